package main

import (
	"bytes"
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/geokern/geokern/internal/dev/realdata"
	"github.com/geokern/geokern/internal/dev/synthetic"
	"github.com/geokern/geokern/internal/store/pack"
)

func packInputs(t *testing.T, count int) (readings, stations string) {
	sweden := synthetic.Sweden{Seed: 5, Stations: 6, Readings: count}
	var rows, list strings.Builder
	if sweden.WriteReadings(t.Context(), &rows) != nil || sweden.WriteStations(&list) != nil {
		t.Fatal("cannot write to memory")
	}
	return tempFile(t, "readings.csv", rows.String()), tempFile(t, "stations.csv", list.String())
}

func packBytes(t *testing.T, path string) []byte {
	t.Helper()
	content, err := os.ReadFile(path)
	if err != nil {
		t.Fatal(err)
	}
	return content
}

// packSections is a pack's sites and blocks with their checksums, without the names of its inputs.
func packSections(t *testing.T, path string) string {
	t.Helper()
	content := packBytes(t, path)
	f, err := pack.Open(path, bytes.NewReader(content), int64(len(content)))
	if err != nil {
		t.Fatal(err)
	}
	return fmt.Sprint(f.Readings, f.Qualities, f.Sites, f.Blocks)
}

func TestPackPartsMergeToTheWhole(t *testing.T) {
	readings, stations := packInputs(t, 3000)
	folder := t.TempDir()
	at := func(name string) string { return filepath.Join(folder, name) }
	part := func(name, bytes string, more ...string) {
		runGeokern(t, append([]string{"pack", readings, "--stations", stations, "--byte-range", bytes, "--partial", at(name)}, more...)...).succeeds()
	}
	runGeokern(t, "pack", readings, "--stations", stations, "-o", at("whole.gkp")).succeeds("packed 3000 readings")
	part("a", "0-40001")
	part("empty", "40001-40002")
	part("b", "40002-9999999")
	runGeokern(t, "pack", at("b"), at("empty"), "--partial", at("tree")).succeeds()
	runGeokern(t, "pack", at("tree"), at("a"), "-o", at("merged.gkp")).succeeds("read 3000 rows")
	if packSections(t, at("merged.gkp")) != packSections(t, at("whole.gkp")) {
		t.Error("the merged parts differ from the whole")
	}

	part("approved", "40002-9999999", "--quality", "G")
	for phrase, inputs := range map[string][]string{
		"are the same pack":  {at("a"), at("a")},
		"hold the same rows": {at("tree"), at("b")},
		"would count twice":  {at("whole.gkp"), readings},
		"--quality G":        {at("a"), at("approved")},
		"no data rows":       {at("empty")},
	} {
		runGeokern(t, append([]string{"pack", "-o", at("refused.gkp")}, inputs...)...).exits(statusFailed, phrase)
	}
	if _, err := os.Stat(at("refused.gkp")); err == nil {
		t.Error("a refused merge left a file")
	}
}

func TestPackJudgesBadRowsOnTheMergedWhole(t *testing.T) {
	path := tempFile(t, "r.csv", "lat,lon,time,temp\n58,14,2020-01-01 06:00,1\n58,14,2020-01-02 06:00,2\n58,14,2020-01-03 06:00,warm\n")
	part := filepath.Join(t.TempDir(), "part")
	runGeokern(t, "pack", path, "--partial", part).succeeds("r.csv:4")
	runGeokern(t, "pack", part, "-o", part+".gkp").exits(statusFailed, "more than 5 %", "r.csv:4")
}

func TestPackTakesNewReadings(t *testing.T) {
	folder := t.TempDir()
	old, updated := filepath.Join(folder, "old.gkp"), filepath.Join(folder, "new.gkp")
	runGeokern(t, "pack", tempFile(t, "old.csv", "7;2020-01-01;06:00:00;1;Y\n"), "--stations", tempFile(t, "s.csv", "id,lat,lon\n7,58,14\n"), "-o", old).succeeds()
	latest := tempFile(t, "latest.csv", "7;2020-01-01;06:00:00;3;G\n7;2020-01-02;06:00:00;5;G\n")
	runGeokern(t, "pack", old, latest, "-o", updated).succeeds("1 duplicate reading", "station 7 at 2020-01-01 06:00:00", "packed 3 readings")
	runGeokern(t, "pack", old, latest, "--drop-duplicates", "-o", updated).succeeds("packed 2 readings")
	// With equal weights the mean is of 3 and 5. Keeping the old 1 would make it 3.
	got := runGeokern(t, "forecast", updated, "--lat", "58", "--lon", "14", "--date", "2020-06-01", "--hours", "6", "--h-days", "1e9").succeeds().numbers("temperature")
	if len(got) != 1 || !(got[0] > 3.999 && got[0] < 4.001) {
		t.Errorf("forecast %v, want 4", got)
	}
}

// A station list and a download seldom agree on a position to the last digit.
func TestPackKnowsDuplicatesAtAnotherPosition(t *testing.T) {
	const header = "station,lat,lon,time,temp\n"
	old := tempFile(t, "old.csv", header+"7,58.001,14,2020-01-01 06:00,1\n8,58,14,2020-01-01 06:00,5\n")
	latest := tempFile(t, "latest.csv", header+"7,57.999,14,2020-01-01 06:00,3\n")
	out := filepath.Join(t.TempDir(), "out.gkp")
	query := []string{"forecast", out, "--lat", "58", "--lon", "14", "--date", "2020-01-02", "--hours", "6"}
	runGeokern(t, "pack", old, latest, "-o", out).succeeds("packed 3 readings")
	wantDegrees(t, "all kept", runGeokern(t, query...).succeeds("1 duplicate reading").numbers("temperature"), 0.001, 3)
	runGeokern(t, "pack", old, latest, "--drop-duplicates", "-o", out).succeeds("dropped 1 of 3", "packed 2 readings")
	wantDegrees(t, "the last kept", runGeokern(t, query...).succeeds().numbers("temperature"), 0.001, 4)
}

func TestPackUsage(t *testing.T) {
	readings, stations := packInputs(t, 10)
	out := filepath.Join(t.TempDir(), "out.gkp")
	for phrase, args := range map[string][]string{
		"-o FILE.gkp":           {},
		"already compressed":    {"-o", out + ".gz"},
		"use C, F, K or tenths": {"-o", out, "--units", "R"},
		"--quality needs":       {"-o", out, "--quality", ""},
		"would overwrite":       {"-o", stations},
	} {
		runGeokern(t, append([]string{"pack", readings, "--stations", stations}, args...)...).exits(statusUsage, phrase)
	}
}

func TestPackIsATenthOfTheRealSample(t *testing.T) {
	readings, stations := realdata.Path(t, "smhi/readings.csv"), realdata.Path(t, "smhi/stations.csv")
	out := filepath.Join(t.TempDir(), "sweden.gkp")
	runGeokern(t, "pack", readings, "--stations", stations, "-o", out).succeeds("packed 50000 readings, 1941-08-31 to 2016-07-01")
	if size, csv := len(packBytes(t, out)), len(packBytes(t, readings)); size*10 > csv {
		t.Errorf("%d bytes from %d", size, csv)
	}
}
