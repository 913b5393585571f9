package main

import (
	"fmt"
	"math"
	"path/filepath"
	"slices"
	"strings"
	"testing"
)

// scatteredReadings has a station at each whole latitude from 56 to 65.
func scatteredReadings() string {
	rows := "station,lat,lon,time,temperature\n"
	for i := range 200 {
		rows += fmt.Sprintf("s%d,%d,15,2013-06-%02d %02d:00,%d\n", i/20, 56+i/20, 1+i%20, i*7%24, i*i%31)
	}
	return rows
}

// rangeParts runs a command line on each range between the edges, and returns the parts.
func rangeParts(t *testing.T, args []string, flag string, edges ...int) (parts []string) {
	for i := range len(edges) - 1 {
		parts = append(parts, filepath.Join(t.TempDir(), "part"))
		runGeokern(t, slices.Concat(args, []string{flag, fmt.Sprint(edges[i], "-", edges[i+1]), "--partial", parts[i]})...).succeeds()
	}
	return parts
}

func TestForecastPartsMergeToTheWhole(t *testing.T) {
	readings := tempFile(t, "r.csv", scatteredReadings())
	for name, where := range map[string][]string{
		// At 5 km, every part but one has weights that underflow float64.
		"place":   {"--lat", "56.1", "--lon", "15", "--date", "2013-06-10", "--h-km", "5"},
		"queries": {"--queries", tempFile(t, "q.csv", "lat,lon,date,hour\n57,15,2013-06-02,3\n64,16,2013-07-01,12\n")},
		"map":     {"--bbox", "14,56,16,65", "--cell", "1", "--date", "2013-06-10", "--hours", "6,12"},
	} {
		flags := append(where, "--kernel", "sum,product")
		whole := runGeokern(t, append([]string{"forecast", readings}, flags...)...).succeeds()
		parts := rangeParts(t, append([]string{"forecast", readings}, flags...), "--byte-range", 0, 10, 2000, 4000, 9999) // the first has no row
		branch := filepath.Join(t.TempDir(), "branch")
		runGeokern(t, "forecast", parts[2], parts[0], "--partial", branch).succeeds()
		for _, stated := range [][]string{nil, flags} {
			merged := runGeokern(t, append([]string{"forecast", parts[1], branch, parts[3]}, stated...)...).succeeds("read 200 rows")
			for _, column := range []string{"lat", "hour", "temperature", "spread"} {
				wantDegrees(t, name+" "+column, merged.numbers(column), 1e-4, whole.numbers(column)...)
			}
		}
		runGeokern(t, "forecast", parts[0]).exits(statusFailed, "no data rows")
		runGeokern(t, "forecast", parts[2], branch).exits(statusFailed, "twice")
		runGeokern(t, append([]string{"forecast", parts[2], readings}, flags...)...).exits(statusFailed, "twice")
		runGeokern(t, "forecast", parts[1], "--h-days", "4").exits(statusFailed, "--h-days 10", "--h-days 4")
		runGeokern(t, forecastArgs("forecast", parts[1])...).exits(statusFailed, "the queries")
	}
	args := forecastArgs("forecast", readings)
	first := rangeParts(t, args, "--byte-range", 0, 2000)[0]
	for flag, phrase := range map[string]string{"--h-km=30": "--h-km 30", "--kernel=sum": "--kernel sum", "--lat=59": "different queries", "--units=F": "--units"} {
		runGeokern(t, "forecast", first, rangeParts(t, append(args, flag), "--byte-range", 2000, 9999)[0]).exits(statusFailed, phrase)
	}
}

func TestForecastJoinsPartsOfTheQueries(t *testing.T) {
	readings := tempFile(t, "r.csv", scatteredReadings())
	rows := "lat,lon,date,hour\n57,15,2013-06-30,noon\n"
	for i := range 40 {
		rows += fmt.Sprintf("%d,15,2013-06-30,%d\n", 56+i%9, i%24)
	}
	args := []string{"forecast", readings, "--queries", tempFile(t, "q.csv", rows), "--method", "dense"}
	whole := runGeokern(t, args...).succeeds()
	parts := rangeParts(t, args, "--query-range", 0, 30, 400, 9999) // the first has only the bad row
	if joined := runGeokern(t, append([]string{"forecast", "--join"}, parts...)...).succeeds("queries: read 41 rows"); joined.stdout != whole.stdout {
		t.Errorf("joined:\n%s\nwhole:\n%s", joined.stdout, whole.stdout)
	}
	runGeokern(t, "forecast", parts[1], parts[2]).exits(statusFailed, "--join")
	runGeokern(t, "forecast", "--join", parts[1], parts[1]).exits(statusFailed, "twice")
	fewer := rangeParts(t, append(args, "--byte-range", "0-2000"), "--query-range", 400, 9999)[0]
	runGeokern(t, "forecast", "--join", parts[1], fewer).exits(statusFailed, "different readings")
}

// The samples are of twoReadings and askedPlace, with a width of one degree.
func TestForecastFilesOfVersion1StillOpen(t *testing.T) {
	want := 10 + 10/(1+math.Exp(0.5))
	got := runGeokern(t, "forecast", "../../testdata/forecast-v1.part").succeeds("read 2 rows")
	if wantDegrees(t, "the part", got.numbers("temperature"), 1e-4, want); !strings.Contains(got.stdout, "58,15,2013-07-04,12,product") {
		t.Errorf("the part gives\n%s", got.stdout)
	}
	got = runGeokern(t, forecastArgs("forecast", tempFile(t, "r.csv", twoReadings), "--params", "../../testdata/params-v1.json")...).succeeds()
	wantDegrees(t, "the parameters", got.numbers("temperature"), 1e-4, want)
}

func TestForecastMergesAPartBesideATable(t *testing.T) {
	header, rows, _ := strings.Cut(twoReadings, "\n")
	south, north, _ := strings.Cut(rows, "\n")
	folder := filepath.Dir(tempFile(t, "south.csv", header+"\n"+south))
	runGeokern(t, forecastArgs("forecast", tempFile(t, "r.csv", header+"\n"+north), "--h-km", degreeKm, "--partial", filepath.Join(folder, "north"))...).succeeds()
	got := runGeokern(t, forecastArgs("forecast", folder, "--h-km", degreeKm)...).succeeds("read 2 rows")
	wantDegrees(t, "temperature", got.numbers("temperature"), 1e-4, 10+10/(1+math.Exp(0.5)))
}

func TestJoinTellsPipedReadingsApart(t *testing.T) {
	piped := func(readings, hour string) string {
		part := filepath.Join(t.TempDir(), "part")
		if execute(t.Context(), forecastArgs("forecast", "-", "--hours", hour, "--partial", part), strings.NewReader(readings), t.Output(), t.Output()) != statusDone {
			t.FailNow()
		}
		return part
	}
	first := piped(twoReadings, "1")
	runGeokern(t, "forecast", "--join", first, piped(twoReadings, "2")).succeeds()
	runGeokern(t, "forecast", "--join", first, piped(strings.Replace(twoReadings, ",20\n", ",21\n", 1), "2")).exits(statusFailed, "different readings")
}
