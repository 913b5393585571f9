package main

import (
	"encoding/json"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/spf13/pflag"

	"github.com/geokern/geokern/internal/dev/describe"
)

func TestDescribeSortsFlagsForACluster(t *testing.T) {
	got := runGeokern(t, "__describe", "hotspots", "--cube", "a.csv", "--bbox", "-1,2,3,4", "--zones=z.json",
		"--weather", "w1", "--weather", "w2", "-o", "hdfs://host/out.csv", "--", "-b.csv").succeeds()
	var line describe.Line
	if err := json.Unmarshal([]byte(got.stdout), &line); err != nil {
		t.Fatal(err)
	}
	want := []describe.Given{
		{Name: "cube", Value: "true", Role: describe.Task},
		{Name: "bbox", Value: "-1,2,3,4", Role: describe.Task},
		{Name: "zones", Value: "z.json", Reads: true, Role: describe.Every},
		{Name: "weather", Value: "w1", Reads: true, Role: describe.Last},
		{Name: "weather", Value: "w2", Reads: true, Role: describe.Last},
		{Name: "output", Value: "hdfs://host/out.csv", Writes: true, Role: describe.Last},
	}
	if !slices.Equal(line.Flags, want) || !slices.Equal(line.Inputs, []string{"a.csv", "-b.csv"}) {
		t.Errorf("described as %s", got.stdout)
	}
	runGeokern(t, "__describe", "hotspots", "a.csv", "--radius", "-1").exits(statusUsage, "--radius must be")
	runGeokern(t, "__describe", "climate", "daily").exits(statusUsage, "no station records given")
	runGeokern(t, "__describe", "pack", "a.csv", "--clean", "-o", "a.gkp").exits(statusUsage, "pack --clean' first")
	input := tempFile(t, "a.csv", "")
	runGeokern(t, "__describe", "hotspots", input, "-o", input).exits(statusUsage, "would overwrite")
	for _, args := range [][]string{{"version"}, {"hotspots", "--help"}, {"climate"}, {"nothing"}, {}} {
		if got := runGeokern(t, append([]string{"__describe"}, args...)...).succeeds(); got.stdout != "null\n" {
			t.Errorf("%v is described as %s", args, got.stdout)
		}
	}
}

func TestEveryFlagHasARoleOnACluster(t *testing.T) {
	root := newRootCommand()
	for _, c := range describe.Commands(root) {
		if cmd, _, _ := root.Find(c.Path); cmd.Flags().Lookup("partial") != nil {
			cmd.Flags().VisitAll(func(f *pflag.Flag) {
				if describe.RoleOf(cmd, f) == "" {
					t.Errorf("say in internal/dev/describe/spread.go which runs on a cluster get %s --%s", cmd.Name(), f.Name)
				}
			})
		}
	}
}

func TestOnlyPlainTextIsSplittable(t *testing.T) {
	var paths []string
	for _, content := range []string{
		"lon,lat\n1,2\n", "\xff\xfel\x00o\x00n\x00\n\x00", "\x1f\x8b\x08", "PAR1\x00", "STATION,DATE,TMAX\nUSW00094728,2015-01-01,39\n",
	} {
		paths = append(paths, tempFile(t, "in.csv", content))
	}
	request, _ := json.Marshal(paths)
	var stdout, stderr strings.Builder
	execute(t.Context(), []string{"__splittable"}, strings.NewReader(string(request)), &stdout, &stderr)
	if stdout.String() != "[true,false,false,false,false]\n" {
		t.Errorf("answered %s%s", &stdout, &stderr)
	}
}

func TestAMissingPartIsNoticed(t *testing.T) {
	days := ""
	for year := 1900; year < 2000; year++ {
		days += fmt.Sprintf("ITE00100554,%d0101,TMAX,10,,,E,\n", year)
	}
	readings := tempFile(t, "in.csv", scatteredReadings())
	for _, job := range [][]string{
		{"hotspots", "--cell=1", "--value=temperature", readings},
		{"climate", "daily", tempFile(t, "in.csv", days)},
		{"forecast", "--lat=58", "--lon=15", "--date=2013-07-04", readings},
		{"pack", readings},
	} {
		parts, merge := rangeParts(t, job, "--byte-range", 0, 1000, 2000, 99999), job[:len(job)-1]
		if job[0] == "pack" {
			merge = []string{"pack", "-o", "-"}
		}
		runGeokern(t, slices.Concat(merge, parts[:1], parts[2:])...).succeeds("warning: no part holds the bytes 1000-2000 of in.csv")
		runGeokern(t, slices.Concat(merge, parts[:2])...).succeeds("no part holds the bytes 2000-")
		if all := runGeokern(t, slices.Concat(merge, parts)...).succeeds(); strings.Contains(all.stderr, "no part") || strings.Contains(all.stderr, "3 files") {
			t.Errorf("%v: %s", job, all.stderr)
		}
	}
}

func TestAMapOfPartsNamesTheirEvents(t *testing.T) {
	job := []string{"hotspots", "--cell=1", "--value=temperature", tempFile(t, "events.csv", scatteredReadings())}
	plot := filepath.Join(t.TempDir(), "map.svg")
	runGeokern(t, slices.Concat([]string{"hotspots", "--plot", plot}, rangeParts(t, job, "--byte-range", 0, 1000, 99999))...).succeeds()
	if drawn, _ := os.ReadFile(plot); !strings.Contains(string(drawn), "events.csv") {
		t.Error("the caption does not name events.csv")
	}
}

func TestForecastTakesAFolderOfParts(t *testing.T) {
	args, folder := forecastArgs("forecast", tempFile(t, "r.csv", scatteredReadings())), t.TempDir()
	for _, span := range []string{"0-2000", "2000-9999"} {
		runGeokern(t, slices.Concat(args, []string{"--byte-range", span, "--partial", filepath.Join(folder, span)})...).succeeds()
	}
	merged := runGeokern(t, "forecast", folder).succeeds("read 200 rows")
	wantDegrees(t, "merged", merged.numbers("temperature"), 1e-4, runGeokern(t, args...).succeeds().numbers("temperature")...)
}

func TestAForecastPartFromAPipeCountsOnce(t *testing.T) {
	var part, stderr strings.Builder
	if execute(t.Context(), forecastArgs("forecast", "-", "--partial", "-"), strings.NewReader(twoReadings), &part, &stderr) != statusDone {
		t.Fatal(&stderr)
	}
	runGeokern(t, "forecast", tempFile(t, "a", part.String()), tempFile(t, "b", part.String())).exits(statusFailed, "twice")
}

// Counting the lines before each range would make the reading of a file quadratic.
func TestBadRowsOfALateRangeAreCountedFromItsStart(t *testing.T) {
	const rows = 1 << 20
	path := tempFile(t, "in.csv", "lon,lat\n"+strings.Repeat("10.5,50\n", rows)+"10.5,north\n")
	args := []string{"hotspots", path, "--byte-range", fmt.Sprint(8*rows, "-", 9*rows), "--partial", "-"}
	// `tail -c +8388608` starts at a line end, then comes one good row.
	runGeokern(t, args...).succeeds("in.csv (from byte 8388608):3: ")
	runGeokern(t, append(args, "--strict")...).exits(statusFailed, fmt.Sprintf("in.csv:%d: ", rows+2))
}
