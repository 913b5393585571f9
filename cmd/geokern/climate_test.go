package main

import (
	"encoding/json"
	"fmt"
	"math"
	"os"
	"path/filepath"
	"reflect"
	"slices"
	"strings"
	"testing"

	"github.com/geokern/geokern/internal/dev/realdata"
)

const climateRows = `ITE00000001,20010314,TMAX,100,,,E,
ITE00000002,20010314,TMAX,-9999,,,E,
ITE00000003,20010314,TMAX,200,,,E,
ITE00000004,20010314,TMAX,550,,X,E,
ASN00000001,20010314,TMIN,-15,,,a,
ASN00000001,20011231,TMIN,33,,,a,
AU000000001,20020101,TMIN,0,,,E,
`

func TestClimateDaily(t *testing.T) {
	rows := tempFile(t, "2001.csv", climateRows)
	const header = "date,country,temperature,count\n"
	got := runGeokern(t, "climate", "daily", rows).succeeds("read 7 rows", "1 missing (-9999), 1 with a quality flag")
	if want := header + "2001-03-14,AS,-1.5,1\n2001-03-14,IT,15,2\n2001-12-31,AS,3.3,1\n2002-01-01,AU,0,1\n"; got.stdout != want {
		t.Errorf("got\n%swant\n%s", got.stdout, want)
	}
	if twice := runGeokern(t, "climate", "daily", rows, rows).succeeds("warning: the inputs overlap: 5 duplicates"); twice.stdout != got.stdout {
		t.Errorf("the file given twice changes the result:\n%s", twice.stdout)
	}
	if got := runGeokern(t, "climate", "daily", rows, "--country", "austria").succeeds("Austria (AU)"); got.stdout != header+"2002-01-01,AU,0,1\n" {
		t.Errorf("Austria:\n%s", got.stdout)
	}
	runGeokern(t, "climate", "daily", rows, "--country", "DE").exits(statusFailed, "no usable temperature for DE", "other countries are", "not ISO")
}

func TestClimateDailyFromTo(t *testing.T) {
	rows := tempFile(t, "2001.csv", climateRows)
	const march, december, january = "2001-03-14,AS,-1.5,1\n2001-03-14,IT,15,2\n", "2001-12-31,AS,3.3,1\n", "2002-01-01,AU,0,1\n"
	for flags, want := range map[string]string{
		"--from 2001-03-15":                 december + january,
		"--from 2001-03-14 --to 2001-03-14": march,
		"--to 2001":                         march + december,
		"--from 2002":                       january,
		"--from 2001-12 --to 2001-12":       december,
	} {
		got := runGeokern(t, append([]string{"climate", "daily", rows}, strings.Fields(flags)...)...).succeeds().stdout
		if got != "date,country,temperature,count\n"+want {
			t.Errorf("%s: got\n%swant\n%s", flags, got, want)
		}
	}
	runGeokern(t, "climate", "daily", rows, "--from", "2003").exits(statusFailed, "run from 2001-03-14 to 2002-01-01")
	runGeokern(t, "climate", "daily", rows, "--to", "2001", "--partial", filepath.Join(t.TempDir(), "p")).exits(statusUsage, "merges the parts")
}

func TestClimateDailyNested(t *testing.T) {
	var got map[string]map[string]map[string]float64
	out := runGeokern(t, "climate", "daily", tempFile(t, "2001.csv", climateRows), "--nested").succeeds().stdout
	want := map[string]map[string]map[string]float64{
		"2001": {"0314": {"AS": -1.5, "IT": 15}, "1231": {"AS": 3.3}},
		"2002": {"0101": {"AU": 0}},
	}
	if err := json.Unmarshal([]byte(out), &got); err != nil || !reflect.DeepEqual(got, want) {
		t.Errorf("%v:\n%s", err, out)
	}
}

func TestClimateUsage(t *testing.T) {
	rows := tempFile(t, "2001.csv", climateRows)
	for flags, phrase := range map[string]string{
		"daily --country Narnia":             "no country is named",
		"daily --from 2002 --to 2001-12":     "is after --to",
		"daily --to 2001-02-30":              "--to",
		"daily --nested --format csv":        "--nested writes JSON",
		"daily --weather-units kelvin":       "metric, us or tenths",
		"anomaly --method median":            "unknown method",
		"anomaly --base 1980-1951":           "ends before it starts",
		"anomaly --base 51-80":               "such as 1961-1990",
		"anomaly --fill 1000":                "--fill 1000",
		"anomaly --from 2000 --to 1990":      "the earlier one first",
		"anomaly --method mean --map m.png":  "need the gridded method",
		"anomaly --trends t.xlsx":            "--trends t.xlsx",
		"anomaly --partial p --trends t.csv": "--partial writes a part",
	} {
		runGeokern(t, slices.Concat([]string{"climate"}, strings.Fields(flags), []string{rows})...).exits(statusUsage, phrase)
	}
}

// Two stations in two cells warm by 0.1 and 0.3 °C a year.
func climateMonthly(t *testing.T) (records, list string) {
	var text strings.Builder
	for station, rate := range []int{10, 30} {
		for year := 1971; year <= 1990; year++ {
			fmt.Fprintf(&text, "XXM0000000%d%dTAVG%s\n", station, year, strings.Repeat(fmt.Sprintf("%5d   ", 1000*station+rate*(year-1971)), 12))
		}
	}
	return tempFile(t, "monthly.dat", text.String()), tempFile(t, "list.csv", "id,lat,lon\nXXM00000000,2,2\nXXM00000001,-2,2\n")
}

func TestClimateAnomalyWritesEveryFile(t *testing.T) {
	records, list := climateMonthly(t)
	in := func(name string) string { return filepath.Join(filepath.Dir(records), name) }
	nasa := tempFile(t, "nasa.csv", "Year,J-D\n1971,0\n1972,.1\n1973,.2\n1974,.3\n")
	got := runGeokern(t, "climate", "anomaly", records, "--stations", list, "--base", "1971", "--compare", nasa, "--method", "gridded,max",
		"--plot", in("curve.svg"), "--map", in("map.svg"), "--trends", in("trends.csv"), "--cells", in("cells.geojson")).
		succeeds("gridded: trend 1971-1990: +2.000 °C per decade", "r = 1.000", "NASA's series:  +1.000")
	if anomalies := got.numbers("anomaly"); len(anomalies) != 40 || math.Abs(anomalies[19]-3.8) > 1e-7 || got.column("low")[19] != "1.9" || got.column("high")[19] != "5.7" {
		t.Errorf("stdout:\n%s", got.stdout)
	}
	for name, phrase := range map[string]string{
		"curve.svg": "NASA nasa", "map.svg": "per decade", "trends.csv": "\ngridded,1980,1989,10,2,", "cells.geojson": "Polygon",
	} {
		if text, err := os.ReadFile(in(name)); err != nil || !strings.Contains(string(text), phrase) {
			t.Errorf("%s lacks %q (%v)", name, phrase, err)
		}
	}
}

func TestClimateParts(t *testing.T) {
	records, list := climateMonthly(t)
	for _, c := range []struct{ command, input, flags string }{
		{"daily", tempFile(t, "2001.csv", climateRows), "--country IT"},
		{"anomaly", records, "--base 1971-1985 --stations " + list},
	} {
		folder := t.TempDir()
		command := slices.Clip(append([]string{"climate", c.command}, strings.SplitN(c.flags, " ", 4)...))
		for _, span := range []string{"0-50", "50-150", "150-99999"} {
			runGeokern(t, append(command, c.input, "--byte-range", span, "--partial", filepath.Join(folder, span))...).succeeds()
		}
		whole := runGeokern(t, append(command, c.input)...).succeeds()
		if merged := runGeokern(t, append(command, folder)...).succeeds(); merged.stdout != whole.stdout {
			t.Errorf("%s from parts:\n%s\nwhole:\n%s", c.command, merged.stdout, whole.stdout)
		}
	}
}

func TestClimateWhere(t *testing.T) {
	rows := tempFile(t, "2001.csv", "id,date,element,value\nITE00000001,20010314,TMAX,100\nITE00000001,20010314,TMIN,20\n")
	list := tempFile(t, "list.csv", "id,latitude,longitude\nITE00000001,45,9\n")
	part := filepath.Join(t.TempDir(), "part")
	runGeokern(t, "climate", "anomaly", rows, "--stations", list, "--where", "element=TMAX", "--partial", part).succeeds()
	if got := runGeokern(t, "climate", "daily", part).succeeds().stdout; !strings.HasSuffix(got, "\n2001-03-14,IT,10,1\n") {
		t.Errorf("got\n%s", got)
	}
	runGeokern(t, "climate", "daily", part, tempFile(t, "more.csv", climateRows)).exits(statusFailed, "--where element=TMAX")
}

// The row counts are those of wc -l, less headers, and the value counts awk's.
func TestClimateRealFiles(t *testing.T) {
	for _, c := range []struct {
		name         string
		rows, values int
	}{
		{"ghcn/by_year/1750.csv.gz", 344589, 92245},
		{"ghcn/by_year/1800.csv", 1825, 1449},
		{"ghcn/by_year/1872.csv.gz", 134036, 39121},
		{"ghcn/by_year/2003-01-01-part.csv", 12570, 3714},
		{"ghcn/by_station/USC00478589.csv.gz", 194551, 61314},
		{"ghcn/dly", 170759, 1314337},
		{"ghcn/cdo/Seattle2014.csv", 365, 730},
		{"ghcn/cdo/sitka_weather_2021_full.csv", 365, 729},
		{"taxi/weather/central-park-old-export.csv", 2556, 5112},
		{"taxi/weather/central-park.csv", 5538, 11076},
	} {
		got := runGeokern(t, "climate", "daily", realdata.Path(t, c.name), "--strict").succeeds(fmt.Sprintf("read %d rows", c.rows))
		values := 0
		for _, n := range got.numbers("count") {
			values += int(n)
		}
		if values != c.values || strings.Contains(got.stderr, "impossible year") != strings.Contains(c.name, "1750") {
			t.Errorf("%s: %d values, want %d; stderr:\n%s", c.name, values, c.values, got.stderr)
		}
	}
}
