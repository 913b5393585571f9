package network

import (
	"fmt"
	"strings"
	"testing"

	"github.com/geokern/geokern/internal/base/notice"
	"github.com/geokern/geokern/internal/data/table"
)

// readCounts spells what a table holds, or its error, followed by the messages.
func readCounts(t testing.TB, text string, layout CountsLayout) string {
	log := new(notice.Log)
	c, err := ReadCounts(t.Context(), []string{"-"}, layout, table.Options{Stdin: strings.NewReader(strings.ReplaceAll(text, "|", "\n") + "\n")}, log)
	if err != nil {
		return err.Error()
	}
	return fmt.Sprint(c.Target, " ", c.Step, " ", FormatTime(c.Start, c.Step), " ", c.Places, c.Values, c.Temperature, c.CellSize, c.CellWidth, log.Warnings())
}

func TestCountLayouts(t *testing.T) {
	var clockChange strings.Builder
	for hour := range 12 {
		fmt.Fprintf(&clockChange, "|2019-11-03 %02d:00,a,4", hour)
	}
	for _, c := range []struct {
		text   string
		layout CountsLayout
		want   string
	}{
		{text: "time,zone,trips|2019-01-01 01:00,10,3|2019-01-01 00:00,9,0|2019-01-01 00:00,10,2", want: "trips 1h 2019-01-01 00:00:00 [9 10] [[0 NaN] [2 3]]"},
		{text: "date;calls;hood|2019-01-01;1;b|2019-01-02;2;a|2019-01-04;3;a", want: "calls 1d 2019-01-01 [a b] [[0 2 0 3] [1 0 0 0]]"},
		{"date,zone,n|2019-01-01,a,1|2019-01-02,a,2|2019-01-04,a,3", CountsLayout{Absent: "gap"}, "[[1 2 NaN 3]]"},
		{text: "date,zone,n|2019-01-01,a,1|2019-01-02,a,|2019-01-03,a,-9999|2019-01-04,a,3", want: "[[1 NaN NaN 3]]"},
		{text: "month,ward,count|2019-01,a,5|2019-02,a,6|2019-03,a,7", want: "1mo 2019-01-01 [a] [[5 6 7]]"},
		{text: "year,country,cases|2001,a,5|2002,a,6|2003,a,7", want: "cases 1y 2001-01-01 [a] [[5 6 7]]"},
		{text: "date,sales|2019-03-31,5|2019-06-30,6|2019-09-30,7", want: "sales 3mo 2019-03-31 [all] [[5 6 7]]"},
		{text: "date,hour,station,count|2019-01-01,23,a,5|2019-01-02,0,a,6", want: "1h 2019-01-01 23:00:00 [a] [[5 6]]"},
		{text: "time,zone,value,avgtemp|2019-01-01,a,5,1|2019-01-02,a,6,2|2019-01-03,a,,3", want: "[[5 6]] [1 2 3]"},
		{"time,x,y,lon,lat,value,z|2019-01-01,-3,4,-1.25,1.125,5,-1|2019-01-08,-3,4,-1.25,1.125,6,2", CountsLayout{Target: "z"}, "z 7d 2019-01-01 [-3,4] [[-1 2]] [] 0.25 0.5"},
		{text: "time,zone,trips|2019-11-03 01:00,a,8" + clockChange.String(), want: "[[4 6 4 4 4 4 4 4 4 4 4 4]] [] 0 0 [1 pair of a time and a place"},
		{text: "time,zone,trips|2019-11-03 01:07,a,8" + clockChange.String(), want: "first 2019-11-03 01:07:00; those rows are left out"},
		{text: "time,zone,trips|1919-11-03 01:00,a,8" + clockChange.String(), want: "look for a wrong date"},
		{text: "date,zone,kind,count|2019-01-01,a,x,5|2019-01-01,a,y,6|2019-01-02,a,x,7", want: "--where"},
		{text: "date,zone,in,out|2019-01-01,a,5,6|2019-01-02,a,7,8", want: "--target"},
		{text: "date,from,to,count|2019-01-01,a,b,6|2019-01-02,a,b,8", want: "--zone-column"},
		{text: "zone,count|a,6|b,8", want: "--time-column"},
		{text: "date,zone,count|2019-01-01,a,6|2019-01-01,b,8", want: "every row has the time"},
	} {
		if got := readCounts(t, c.text, c.layout); !strings.Contains(got, c.want) {
			t.Errorf("%s\ngives %s\nwant  %s", c.text, got, c.want)
		}
	}
}

func TestHottestKeepsTheEarlierOfEqualPlaces(t *testing.T) {
	if got := fmt.Sprint(hottest([]float64{1, -5, 3, 1, 2, 1}, 4), hottest([]float64{0, 2}, 4)); got != "[2 4 0 3] [1]" {
		t.Error(got)
	}
}
