package climate

import (
	"fmt"
	"io"
	"math"
	"reflect"
	"slices"
	"strings"
	"testing"

	"github.com/geokern/geokern/internal/data/ghcn"
	"github.com/geokern/geokern/internal/data/table"
	"github.com/geokern/geokern/internal/dev/realdata"
	"github.com/geokern/geokern/internal/dev/synthetic"
)

// A place is a test station. Its daily mean is normal + warmer[year] in tenths,
// with TMAX 5 °C above that and TMIN 5 °C below, wherever skip allows.
type place struct {
	at       ghcn.Position
	unplaced bool
	normal   int32
	warmer   map[int]int32
	skip     func(v ghcn.Value) bool
}

func steady(first, last int, places map[string]place) *Records {
	r := newRecords()
	r.report.Rows = &table.Report{Rows: 1}
	for id, p := range places {
		if !p.unplaced {
			r.Locate(id, p.at)
		}
		var values []ghcn.Value
		v := ghcn.Value{Station: r.Station(id)}
		for v.Month = ghcn.MonthOf(first, 1); v.Month.Year() <= last; v.Month++ {
			for v.Day = 1; int(v.Day) <= v.Month.Days(); v.Day++ {
				for v.Element = range ghcn.TAVG {
					if v.Amount = p.normal + p.warmer[v.Month.Year()] + 50 - 100*int32(v.Element); p.skip == nil || !p.skip(v) {
						values = append(values, v)
					}
				}
			}
		}
		r.Add(values)
	}
	r.settle()
	return r
}

func before(year int) func(ghcn.Value) bool {
	return func(v ghcn.Value) bool { return v.Month.Year() < year }
}

func curveOf(t *testing.T, r *Records, change func(*Options)) *Curve {
	t.Helper()
	o := DefaultOptions()
	o.Resamples = 200
	if change != nil {
		change(&o)
	}
	curves, err := r.Anomalies(t.Context(), o)
	if err != nil {
		t.Fatal(err)
	}
	return curves[0]
}

func yearOf(c *Curve, year int) Year {
	if i := slices.IndexFunc(c.Years, func(y Year) bool { return y.Year == year }); i >= 0 {
		return c.Years[i]
	}
	return newYear(year, math.NaN(), 0)
}

func TestGriddedWeighsCellsNotStations(t *testing.T) {
	r := steady(1951, 1981, map[string]place{
		"XX1": {at: ghcn.Position{Lat: 0, Lon: 0}, normal: 250, warmer: map[int]int32{1981: 10}},
		"XX2": {at: ghcn.Position{Lat: 4.9, Lon: 4.9}, normal: 100, warmer: map[int]int32{1981: 30}, skip: before(1966)}, // 15 base years
		"XX3": {at: ghcn.Position{Lat: -60.1, Lon: -0.1}, normal: -80, warmer: map[int]int32{1981: 50}},
		"XX4": {at: ghcn.Position{Lat: 30}, warmer: map[int]int32{1981: 200}, skip: before(1967)}, // 14
		"XX5": {unplaced: true, warmer: map[int]int32{1981: 200}},
	})
	c := curveOf(t, r, nil)
	equator, south := math.Cos(2.5*math.Pi/180), math.Cos(62.5*math.Pi/180)
	y := yearOf(c, 1981)
	near(t, "1981", y.Anomaly, (2*equator+5*south)/(equator+south), 1e-12)
	near(t, "1960", yearOf(c, 1960).Anomaly, 0, 1e-12)
	// A quarter of the draws hold only one cell, and a quarter only the other.
	near(t, "low", y.Low, 2, 1e-12)
	near(t, "high", y.High, 5, 1e-12)
	if y.Stations != 3 || y.Cells != 2 || yearOf(c, 1960).Stations != 2 {
		t.Errorf("1981 is %+v", y)
	}
	mentions(t, c.Notes(), "1 station without a baseline (15 years of 1951-1980): XX4")
	mentions(t, c.Warnings(), "1 station without a position in the station list: XX5")
}

func TestCellOf(t *testing.T) {
	for at, want := range map[ghcn.Position]int{
		{Lat: -90, Lon: -180}: 0, {Lat: -90, Lon: 180}: 0, {Lat: 90, Lon: 179.9}: 36*72 - 1,
		{Lat: 0, Lon: 0}: 18*72 + 36, {Lat: -0.01, Lon: -0.01}: 17*72 + 35, {Lat: 5, Lon: -5}: 19*72 + 35,
	} {
		if got := cellOf(at); got != want {
			t.Errorf("%v is in cell %d, want %d", at, got, want)
		}
	}
}

func TestMonthNeedsTwentyWholeDaysAndYearTwelveMonths(t *testing.T) {
	r := steady(1951, 1983, map[string]place{"XX1": {normal: 100, skip: func(v ghcn.Value) bool {
		// Either element alone has 25 days or more; together they have 20, then 19.
		return v.Month == ghcn.MonthOf(1981, 1) && (v.Element == ghcn.TMAX && v.Day <= 5 || v.Element == ghcn.TMIN && v.Day > 25) ||
			v.Month == ghcn.MonthOf(1982, 1) && (v.Element == ghcn.TMAX && v.Day <= 6 || v.Element == ghcn.TMIN && v.Day > 25)
	}}})
	c := curveOf(t, r, nil)
	near(t, "1981", yearOf(c, 1981).Anomaly, 0, 1e-12)
	if !math.IsNaN(yearOf(c, 1982).Anomaly) || !math.IsNaN(yearOf(c, 1981).Low) {
		t.Errorf("1982 has a value, or a single cell has a band: %+v", c.Years[30:])
	}
	mentions(t, c.Notes(), "1 station-month with fewer than 20 days", "1 year with fewer than 12 months: 1982", "one 5° cell")
	filled := curveOf(t, r, func(o *Options) { o.Fill = 6 })
	near(t, "1982 when filled", yearOf(filled, 1982).Anomaly, 0, 1e-12)
	mentions(t, filled.Notes(), "interpolated 23 values")
}

func TestFill(t *testing.T) {
	r := load(t, `XX1,19991230,TMAX,0,,,E,
XX1,20000102,TMAX,30,,,E,
XX1,20000106,TMAX,70,,,E,
XX1,20000131,TMIN,0,,,E,
XX1,20000301,TMIN,300,,,E,
`)
	for fill, want := range map[int]int64{1: 0, 2: 2, 3: 5, 28: 5, 29: 34} {
		h := history{records: r, fill: fill}
		months := h.days(&r.stations[0])
		if h.filled != want {
			t.Errorf("--fill %d made %d values, want %d", fill, h.filled, want)
		}
		if fill == 29 {
			near(t, "31 December", months[0].elements[ghcn.TMAX].mean(30), 10, 1e-12)
			near(t, "1 January", months[1].elements[ghcn.TMAX].mean(0), 20, 1e-12)
			near(t, "29 February", months[2].elements[ghcn.TMIN].mean(28), 290, 1e-12)
		}
	}
}

// Country-days: 2000 has IT 10, IT 20 and FR 0; 2001 has IT 12 and FR 6; 2002 has IT 11.
const simpleRows = `ITE1,20000101,TMAX,150,,,E,
ITE2,20000101,TMIN,50,,,E,
ITE1,20000229,TMAX,200,,,E,
FRE1,20000101,TMAX,0,,,E,
ITE1,20010101,TMAX,120,,,E,
FRE1,20010101,TMAX,60,,,E,
ITE1,20020101,TMAX,110,,,E,
`

func TestSimpleMethods(t *testing.T) {
	r := load(t, simpleRows)
	for _, c := range []struct {
		method Method
		base   string
		want   []float64
	}{
		{Mean, "2000", []float64{0, -1, 1}},
		{Mean, "min", []float64{1, 0, 2}},
		{Mean, "1990-2001", []float64{0.5, -0.5, 1.5}},
		{Max, "min", []float64{9, 1, 0}},
		{YearOnYear, "2000", []float64{0, 4, 3}},
	} {
		curve := curveOf(t, r, func(o *Options) { o.Methods = []Method{c.method}; o.Base, _ = ParseBase(c.base) })
		if _, got := curve.series(); !slices.Equal(got, c.want) {
			t.Errorf("%s against %s is %v, want %v", c.method, c.base, got, c.want)
		}
		mentions(t, curve.Warnings(), "change a lot (1 to 3 a year", "whole months are missing from 2000-2002")
	}
	late := curveOf(t, r, func(o *Options) { o.Methods, o.Base, o.From = []Method{Mean}, Base{Years: Years{2000, 2000}}, 2002 })
	if _, got := late.series(); !slices.Equal(got, []float64{1}) {
		t.Errorf("from 2002, against 2000: %v", got)
	}
}

func TestTurnoverWarning(t *testing.T) {
	mean := func(o *Options) { o.Methods = []Method{Mean} }
	if c := curveOf(t, steady(1951, 1960, map[string]place{"XX1": {}, "XX2": {}}), mean); len(c.Warnings()) > 0 {
		t.Errorf("a fixed network has warnings: %q", c.Warnings())
	}
	replaced := steady(1951, 1960, map[string]place{"XX1": {skip: before(1956)}, "XX2": {skip: func(v ghcn.Value) bool { return v.Month.Year() >= 1956 }}})
	mentions(t, curveOf(t, replaced, mean).Warnings(), "(1 to 1 a year; 0 of 2 report throughout)")
}

func TestRefusalsSayWhatToDo(t *testing.T) {
	placed := steady(2000, 2001, map[string]place{"XX1": {}})
	for phrase, c := range map[string]struct {
		r      *Records
		change func(*Options)
	}{
		"give --stations":                     {load(t, simpleRows), func(*Options) {}},
		"span 2000-2001: choose --base":       {placed, func(*Options) {}},
		"or --base min":                       {placed, func(o *Options) { o.Methods = []Method{Max} }},
		"no year lies within --from and --to": {placed, func(o *Options) { o.From = 2002 }},
		"two years running":                   {steady(1951, 1951, map[string]place{"XX1": {}}), func(o *Options) { o.Methods = []Method{YearOnYear} }},
		"--fill -1":                           {placed, func(o *Options) { o.Fill = -1 }},
		"no usable temperature":               {load(t, "ITE1,20000101,PRCP,150,,,E,\n"), func(*Options) {}},
	} {
		o := DefaultOptions()
		c.change(&o)
		_, err := c.r.Anomalies(t.Context(), o)
		wantError(t, err, phrase)
	}
}

func TestPlantedTrend(t *testing.T) {
	network := synthetic.Climate{Seed: 9, Stations: 36, FirstYear: 1951, LastYear: 2010, Trend: 0.25, Turnover: true}
	var list strings.Builder
	if err := network.WriteStations(&list); err != nil {
		t.Fatal(err)
	}
	r, err := Load(t.Context(), Inputs{Paths: []string{writeFile(t, "all.dly", written(t, network.WriteDly))}, Stations: writeFile(t, "list", list.String())})
	if err != nil {
		t.Fatal(err)
	}
	gridded := curveOf(t, r, func(o *Options) { o.Threads = 1 })
	near(t, "the gridded trend", gridded.Trend.PerDecade, network.Trend, 0.025)
	if mean := curveOf(t, r, func(o *Options) { o.Methods = []Method{Mean} }); mean.Trend.High > 0 {
		t.Errorf("the plain mean should cool, but has %v", mean.Trend)
	}
	inside := 0
	for _, y := range gridded.Years {
		if !(y.Low < y.Anomaly && y.Anomaly < y.High) {
			t.Errorf("%+v lies outside its band", y)
		}
		if truth := network.Trend * (float64(y.Year) - 1965.5) / 10; y.Low <= truth && truth <= y.High {
			inside++
		}
	}
	// The synthetic weather is shared by whole countries, so the band is on the narrow side.
	if inside < len(gridded.Years)*2/3 {
		t.Errorf("the band holds the truth in only %d of %d years", inside, len(gridded.Years))
	}
	if again := curveOf(t, r, func(o *Options) { o.Threads = 5 }); !reflect.DeepEqual(again.Years, gridded.Years) {
		t.Error("the result depends on the thread count")
	}
	if other := curveOf(t, r, func(o *Options) { o.Seed = 2 }); other.Years[0].Low == gridded.Years[0].Low {
		t.Error("the seed has no effect")
	}
	if err := gridded.MapFigure("test", nil).Write(io.Discard, "svg"); err != nil {
		t.Error(err)
	}
}

func TestCompareMovesToTheSameBase(t *testing.T) {
	r := steady(2000, 2003, map[string]place{"XX1": {warmer: map[int]int32{2001: 10, 2002: 20, 2003: 90}}})
	series := &ghcn.GISTEMP{Name: "nasa", Anomalies: map[int]float64{2000: 5, 2001: 7, 2002: 9}}
	for _, base := range []string{"2000", "min"} {
		c := curveOf(t, r, func(o *Options) { o.Compare = series; o.Base, _ = ParseBase(base) }).Comparison
		near(t, "r", c.Correlation, 1, 1e-12)
		near(t, "RMSE", c.RMSE, math.Sqrt(5.0/3), 1e-12) // 0, 1, 2 against 0, 2, 4
		near(t, "our trend", c.Ours.PerDecade, 10, 1e-9)
		near(t, "their trend", c.Theirs.PerDecade, 20, 1e-9)
		if got := fmt.Sprint(c.Published); got != "[0 2 4 NaN]" {
			t.Errorf("base %s: published values %s", base, got)
		}
	}
}

// The figures are from an independent calculation on the same files.
func TestRealMonthlyFollowsNASA(t *testing.T) {
	r, err := Load(t.Context(), Inputs{Paths: []string{realdata.Path(t, "ghcn/monthly")}, Options: ghcn.Options{Monthly: true}})
	if err != nil {
		t.Fatal(err)
	}
	nasa, err := ghcn.ReadGISTEMP(t.Context(), realdata.Path(t, "ghcn/gistemp/GLB.Ts.csv"), table.Options{})
	if err != nil {
		t.Fatal(err)
	}
	gridded := curveOf(t, r, func(o *Options) { o.From, o.To, o.Compare = 1951, 2013, nasa })
	near(t, "r of gridded", gridded.Comparison.Correlation, 0.951, 0.0005)
	near(t, "1998", yearOf(gridded, 1998).Anomaly, 0.8249, 0.00005)
	mean := curveOf(t, r, func(o *Options) { o.From, o.To, o.Compare, o.Methods = 1951, 2013, nasa, []Method{Mean} })
	near(t, "r of the plain mean", mean.Comparison.Correlation, 0, 0.005)
}

func TestEmptyCountryNamesThoseOfTheInput(t *testing.T) {
	for want, text := range map[string]string{
		"for Austria (AU); its other countries are AS, IT (FIPS": "ITE1,20000101,TMAX,150,,,E,\nASN1,20000101,TMAX,150,,,E,\nASN2,20000101,TMAX,1,,,E,\n",
		"version 3, so give --country one of 603":                "603110350001990TAVG" + strings.Repeat(" 1000  1", 12) + "\n",
	} {
		reading := ghcn.Options{Monthly: true, Country: "AU", Table: table.Options{Stdin: strings.NewReader(text)}}
		r, err := Load(t.Context(), Inputs{Paths: []string{"-"}, Options: reading})
		if err != nil {
			t.Fatal(err)
		}
		wantError(t, r.Check(), want)
	}
}
