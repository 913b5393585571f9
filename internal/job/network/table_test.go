package network

import (
	"fmt"
	"math"
	"os"
	"path/filepath"
	"reflect"
	"strings"
	"testing"

	"github.com/geokern/geokern/internal/base/notice"
	"github.com/geokern/geokern/internal/data/table"
	"github.com/geokern/geokern/train"
)

func read(t testing.TB, text string, strict bool) (train.Table, *notice.Log, error) {
	log := new(notice.Log)
	got, err := ReadTable(t.Context(), []string{"-"}, table.Options{Stdin: strings.NewReader(text), Strict: strict, Threads: 1}, log)
	return got, log, err
}

const hotspotHeader = "time,x,y,lon,lat,value,z,p,bin,dayofweek,avgtemp,precipitation\n"

const hotspotRows = `2015-01-02T06:00:00,-8250,4500,-74.2455,40.5045,0,-0.25,0.8,0,5,1.5,0
2015-01-02T06:00:00,-8249,4500,-74.2365,40.5045,3,2.5,0.01,2,5,1.5,0
`

func TestTableLayouts(t *testing.T) {
	dated := train.Table{Dated: true, CellSize: 0.009, Rows: []train.Row{
		{Cell: train.Cell{X: -8250, Y: 4500}, Date: 16437, Weekday: 5, Hour: 6, Temperature: 1.5, Z: -0.25},
		{Cell: train.Cell{X: -8249, Y: 4500}, Date: 16437, Weekday: 5, Hour: 6, Temperature: 1.5, Z: 2.5},
	}}
	plain := train.Table{Rows: []train.Row{
		{Cell: train.Cell{X: 2, Y: 3}, Weekday: 7, Temperature: -4.5, Precipitation: 0.5, Z: 1.25},
		{Cell: train.Cell{X: 1, Y: 3}, Weekday: 1, Temperature: 4, Z: -1},
	}}
	for text, want := range map[string]train.Table{
		hotspotHeader + hotspotRows: dated,
		hotspotRows:                 dated,
		// Out of order, with rounded centres, no weekday, and rows that have no z or no weather.
		"Date;Time;Y;X;Lat;Lon;Z;Precip;Temp\r\n2015-01-02;06:00;4500;-8249;40,505;-74,237;2,5;0;1,5\r\n2015-01-02;06:00;4500;-8250;40,505;-74,246;-0,25;0;1,5\r\n" +
			"2015-01-03;06:00;4500;-8250;40,505;-74,246;;0;1,5\r\n2015-01-04;06:00;4500;-8250;40,505;-74,246;1;0;-9999\r\n": dated,
		"dayofweek,x,y,avgtemp,precipitation,gi\n7,2,3,-4.5,0.5,1.25\n1,1,3,4,0,-1\n": plain,
		"7,2,3,-4.5,0.5,1.25\n1,1.0,3,4,0,-1\n":                                       plain,
	} {
		if got, log, err := read(t, text, true); err != nil || !reflect.DeepEqual(got, want) || log.Warnings() != nil {
			t.Errorf("%s\nis read as %+v, %v, %v", text, got, log.Warnings(), err)
		}
	}
}

func TestTableFaults(t *testing.T) {
	const plain = "dayofweek,x,y,avgtemp,precipitation,gi\n1,1,1,5,0,1\n"
	for text, want := range map[string]string{
		"time,x,y,z\n2015-01-01,1,1,0.5\n":          "hotspots --weather",
		"x,y,avgtemp,precipitation,gi\n1,1,5,0,1\n": "dayofweek",
		plain + "0,1,1,5,0,1\n":                     "stdin:3: dayofweek 0",
		plain + "1,1,1,5,-2,1\n":                    "stdin:3: precipitation -2",
		plain + "1,3000000000,1,5,0,1\n":            "stdin:3: cell 3000000000,1",
		plain + "1,1,1,5,0,1e300\n":                 "stdin:3: z 1e+300",
		hotspotHeader + hotspotRows + "2015-01-03,-7425,4050,-74.245,40.505,0,1,0.3,0,6,1,0\n": "same --cell",
	} {
		if _, _, err := read(t, text, true); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%s\ngives the error %v, want one with %q", text, err, want)
		}
	}
	for text, want := range map[string]string{
		hotspotRows + hotspotRows:                                                "2 rows repeat",
		strings.ReplaceAll(hotspotRows, ",5,", ",6,"):                            "in 2 rows dayofweek",
		plain + "1,1,1,85,0,1\n":                                                 "85, which is not °C",
		hotspotRows + "2015-01-03,-8250,4500,-74.2455,40.5045,0,1,0.3,0,6,1,0\n": "only 75 %",
	} {
		if _, log, err := read(t, text, true); err != nil || len(log.Warnings()) != 1 || !strings.Contains(log.Warnings()[0], want) {
			t.Errorf("%s\ngives %v and the warnings %q, want one with %q", text, err, log.Warnings(), want)
		}
	}
}

func withCovariates(t testing.TB, text string) (*train.Table, *notice.Log, error) {
	cells := &train.Table{CellSize: 0.5, Rows: []train.Row{{Cell: train.Cell{X: -1, Y: 2}}, {Cell: train.Cell{X: 0, Y: 2}}}}
	log := new(notice.Log)
	return cells, log, ReadCovariates(t.Context(), "-", table.Options{Stdin: strings.NewReader(text), Threads: 1}, cells, log)
}

func TestCovariates(t *testing.T) {
	for _, text := range []string{
		"x,y,name,income,age\n-1,2,West,999,30\n0,2,East,20,NA\n5,5,Away,1,1\n",
		"id;lat;lon;age;income\n1;1,2;-0,1;30;998\n2;1,4;-0,5;;1000\n3;1;0;-9999;20\n",
	} {
		got, c, err := withCovariates(t, text)
		if err != nil {
			t.Fatal(err)
		}
		west, east := got.Covariates[train.Cell{X: -1, Y: 2}], got.Covariates[train.Cell{X: 0, Y: 2}]
		if !reflect.DeepEqual(west, []float32{30, 999}) || east[1] != 20 || !math.IsNaN(float64(east[0])) ||
			!strings.Contains(c.Notes()[1], "using age, income; not using") || len(c.Warnings()) != 1 || !strings.Contains(c.Warnings()[0], "1 of 2 cells have no age") {
			t.Errorf("%s\nis read as %v, with %+v", text, got.Covariates, c.Warnings())
		}
	}
	for text, want := range map[string]string{
		"x,y,income\n0,2,1\n0,2,3\n":        "stdin:3: cell 0,2 is also on line 2",
		"x,y,income\n2,0,1\n":               "columns swapped",
		"x,y,name\n0,2,East\n":              "0 numeric columns",
		"zip,income\n10001,5\n":             "x and y, or lon and lat",
		"x,y,income,age\n0,2,1,\n9,9,1,3\n": "age has no value",
	} {
		if _, _, err := withCovariates(t, text); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%s\ngives the error %v, want one with %q", text, err, want)
		}
	}
}

func TestFolderOfTablesMayHoldAModel(t *testing.T) {
	folder := t.TempDir()
	model, err := os.ReadFile("../../../testdata/model-v1.gkm")
	if err != nil {
		t.Fatal(err)
	}
	for name, data := range map[string][]byte{"a.csv": []byte(hotspotHeader + hotspotRows), "model.gkm": model} {
		if err := os.WriteFile(filepath.Join(folder, name), data, 0o666); err != nil {
			t.Fatal(err)
		}
	}
	if got, err := ReadTable(t.Context(), []string{folder}, table.Options{}, nil); err != nil || len(got.Rows) != 2 {
		t.Errorf("%d rows, %v", len(got.Rows), err)
	}
}

func FuzzReaders(f *testing.F) {
	for _, seed := range []string{hotspotHeader + hotspotRows, "7,2,3,-4.5,0.5,1.25\n", "lon,lat,income\n0.1,1.2,5\n", "x;y;a;b\n0;2;1,5;\n"} {
		f.Add(seed)
	}
	f.Fuzz(func(t *testing.T, text string) {
		if got, log, err := read(t, text, false); err == nil && !strings.Contains(log.Notes()[0], fmt.Sprint(len(got.Rows))) {
			t.Errorf("%d rows, but the report says %q", len(got.Rows), log.Notes())
		}
		if cells, _, err := withCovariates(t, text); err == nil && len(cells.Covariates) == 0 {
			t.Error("no covariates, and no error")
		}
	})
}
