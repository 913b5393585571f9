package main

import (
	"fmt"
	"math"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/geokern/geokern/internal/dev/realdata"
)

// ramp has two stations that warm by a degree an hour for two days.
func ramp(t *testing.T) string {
	text := "station,lat,lon,time,temperature\n"
	for hour := range 48 {
		for station := range 2 {
			text += fmt.Sprintf("%d,52,%d,2024-06-%02d %02d:00,%d\n", station, 10+station, 1+hour/24, hour%24, hour+5*station-20)
		}
	}
	return tempFile(t, "ramp.csv", text)
}

func TestEvaluateHidesExactlyTheLead(t *testing.T) {
	readings := ramp(t)
	for lead, hours := range map[string]int{"1h": 1, "61min": 2, "6h": 6, "1d": 24} {
		// So narrow a kernel copies the station's latest reading that it may see.
		o := runGeokern(t, "evaluate", readings, "--lead", lead, "--kernel", "product", "--h-km", "5", "--h-days", "inf", "--h-hours", "inf", "--h-years", "0.00002").succeeds("ahead")
		last := slices.Index(o.column("kernel"), "last")
		if bias, n := o.numbers("bias")[last], o.numbers("n")[last]; bias != float64(-hours) || n != float64(2*(48-hours)) || o.numbers("crps")[last] != float64(hours) {
			t.Errorf("--lead %s:\n%s", lead, o.stdout)
		}
		if o.numbers("bias")[0] > float64(-hours)+0.001 {
			t.Errorf("--lead %s: the kernel saw a hidden reading:\n%s", lead, o.stdout)
		}
	}
	plot := filepath.Join(t.TempDir(), "lead.svg")
	o := runGeokern(t, "evaluate", readings, "--lead", "3h", "--from", "2024-06-02", "--plot", plot).succeeds("48 readings on 1 dates")
	if svg, _ := os.ReadFile(plot); !strings.Contains(string(svg), "Hours ahead") || len(o.column("cover")) != 5 {
		t.Errorf("the plot lacks the error against the lead, or the rows are wrong:\n%s", o.stdout)
	}
	runGeokern(t, "evaluate", readings, "--lead", "3d").exits(statusFailed, "shorter")
	runGeokern(t, "evaluate", readings, "--from", "2024-07-01").exits(statusFailed, "2024-06-02", "--from")
	runGeokern(t, "evaluate", readings, "--lead", "1h", "--holdout", "station").exits(statusUsage, "--holdout future")
}

func TestOneStationWithoutAHeightIsNamed(t *testing.T) {
	readings := tempFile(t, "r.csv", "station,lat,lon,elevation,time,temperature\nlow,52,10,0,2024-06-01 12:00,20\nlost,52,10,,2024-06-01 12:00,10\n")
	o := runGeokern(t, "forecast", readings, "--lat", "52", "--lon", "10", "--date", "2024-06-02", "--hours", "12", "--elevation", "1000").succeeds(`passes over station "lost"`)
	if got := o.numbers("temperature")[0]; !(math.Abs(got-(13.5+10)/2) < 0.001) {
		t.Errorf("got %g", got)
	}
}

func TestPartsKeepTheLead(t *testing.T) {
	args := []string{"forecast", ramp(t), "--lat", "52", "--lon", "10", "--date", "2024-06-02", "--hours", "12"}
	part := filepath.Join(t.TempDir(), "a.part")
	runGeokern(t, append(args, "--lead", "6h", "--partial", part)...).succeeds()
	if got, want := runGeokern(t, "forecast", part).succeeds().stdout, runGeokern(t, append(args, "--lead", "6h")...).succeeds().stdout; got != want {
		t.Errorf("the part gives\n%s\nand the whole\n%s", got, want)
	}
	runGeokern(t, "forecast", part, "--lead", "1h").exits(statusFailed, "--lead")
}

// molene returns the lines of a file, after change has had the fields of each.
func molene(t *testing.T, name string, change func(fields []string) [][]string) string {
	content, err := os.ReadFile(realdata.Path(t, "molene/"+name))
	if err != nil {
		t.Fatal(err)
	}
	var text strings.Builder
	for line := range strings.Lines(string(content)) {
		for _, fields := range change(strings.Split(strings.TrimSpace(line), ";")) {
			text.WriteString(strings.Join(fields, ";") + "\n")
		}
	}
	return tempFile(t, name, text.String())
}

func TestTwinsAreHiddenTogether(t *testing.T) {
	twice := func(fields []string) [][]string {
		return [][]string{fields, append([]string{"twin" + fields[0]}, fields[1:]...)}
	}
	args := []string{"--holdout", "station", "--kernel", "product", "--sample", "2000", "--h-days", "0.3", "--h-hours", "0.5", "--h-km", "25"}
	want := runGeokern(t, append([]string{"evaluate", realdata.Path(t, "molene/readings.csv"), "--stations", realdata.Path(t, "molene/stations.csv")}, args...)...).succeeds()
	got := runGeokern(t, append([]string{"evaluate", molene(t, "readings.csv", twice), "--stations", molene(t, "stations.csv", twice)}, args...)...).succeeds("43 stations at the spot of another")
	for i, rmse := range got.numbers("rmse") {
		if !(math.Abs(rmse-want.numbers("rmse")[i]) < 1e-4) {
			t.Fatalf("with twins:\n%s\nwithout:\n%s", got.stdout, want.stdout)
		}
	}
}
