package main

import (
	"encoding/json"
	"fmt"
	"maps"
	"math"
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"testing"
)

// hotspotsRow writes a file with no times and one event in each cell of a row of 0.01°.
func hotspotsRow(t *testing.T, values ...float64) []string {
	text := "lon,lat,kg\n"
	for i, v := range values {
		text += fmt.Sprintf("0.0%d5,0.005,%v\n", i, v)
	}
	return []string{"hotspots", tempFile(t, "row.csv", text), "--cell", "0.01", "--value", "kg"}
}

// occupiedCells maps "time x y" to the value of each cell that is not zero.
func (o outcome) occupiedCells() map[string]float64 {
	o.t.Helper()
	cells := map[string]float64{}
	times, xs, ys := o.column("time"), o.column("x"), o.column("y")
	for i, v := range o.numbers("value") {
		if v != 0 {
			cells[strings.TrimSpace(times[i]+" "+xs[i]+" "+ys[i])] = v
		}
	}
	return cells
}

func (o outcome) holdsCells(want map[string]float64) {
	o.t.Helper()
	if got := o.occupiedCells(); !maps.EqualFunc(got, want, func(a, b float64) bool { return math.Abs(a-b) < 1e-6 }) {
		o.t.Errorf("geokern %s: got cells %v, want %v", strings.Join(o.args, " "), got, want)
	}
}

func (o outcome) holdsColumn(name string, tolerance float64, want ...float64) {
	o.t.Helper()
	if got := o.numbers(name); !slices.EqualFunc(got, want, func(a, b float64) bool { return math.Abs(a-b) <= tolerance }) {
		o.t.Errorf("geokern %s: %s is %v, want %v", strings.Join(o.args, " "), name, got, want)
	}
}

func TestHotspotsRowOfTen(t *testing.T) {
	z := []float64{-0.981981, -1.285714, -1.285714, 0.142857, 1.571429, 3, 1.571429, 0.142857, -1.285714, -0.981981}
	row := hotspotsRow(t, 0, 0, 0, 0, 9, 9, 9, 0, 0, 0)
	o := runGeokern(t, row...).succeeds("no times")
	o.holdsColumn("z", 6e-7, z...)
	o.holdsColumn("bin", 0, 0, 0, 0, 0, 0, 3, 0, 0, 0, 0)
	if want := "time,x,y,lon,lat,value,z,p,bin\n,0,0,0.005,0.005,0,"; !strings.HasPrefix(o.stdout, want) {
		t.Errorf("the table starts %.60q, want %q", o.stdout, want)
	}
	for _, c := range []float64{0, -10, 1e9} {
		shifted := hotspotsRow(t, c, c, c, c, c+9, c+9, c+9, c, c, c)
		runGeokern(t, shifted...).succeeds().holdsColumn("z", 6e-7, z...)
		top := runGeokern(t, append(shifted, "--top", "1")...).succeeds()
		top.holdsColumn("p", 5e-7, 0.002700)
		top.holdsColumn("bin", 0, 3)
	}
	runGeokern(t, append(row, "--top", "3")...).succeeds().holdsColumn("x", 0, 5, 4, 6)
	// Among ten tests, p = 0.0027 is below 0.05 / 10 but not below 0.01 / 10.
	runGeokern(t, append(row, "--top", "1", "--fdr")...).succeeds().holdsColumn("bin", 0, 2)
	// Weights ½ 1 1 1 ½ give W = 4 and W₂ = 3.5; the mean is 2.7 and S² is 17.01.
	runGeokern(t, append(row, "--top", "1", "--radius", "2", "--weights", "inverse")...).succeeds().
		holdsColumn("z", 1e-8, (27-2.7*4)/math.Sqrt(17.01*(35-16)/9))
	runGeokern(t, append(row, "--radius", "9")...).exits(statusFailed, "covers the whole grid")
	if z := runGeokern(t, append(row, "--radius", "5")...).succeeds("some cells have no z").column("z"); z[3] == "" || z[4] != "" {
		t.Errorf("z is %q; only the two middle cells reach the whole row", z)
	}
	low := runGeokern(t, append(hotspotsRow(t, 0, 0, 0, 0, 9, 1, 9, 0, 0, 0), "--top", "1")...).succeeds()
	for column, want := range map[string]float64{"value": 1, "z": 2.444176, "bin": 2} {
		low.holdsColumn(column, 5e-7, want)
	}
	runGeokern(t, hotspotsRow(t, 7, 7, 7, 7, 7, 7, 7, 7, 7, 7)...).exits(statusFailed, "no variance")
}

func TestHotspotsSteps(t *testing.T) {
	file := tempFile(t, "events.csv", `time,lon,lat
2015-04-01 00:00:00,0.5,0.5
2015-04-01 05:59:59,0.5,0.5
2015-04-01 06:00:00,0.5,0.5
2015-04-03 23:59:59,4.5,0.5
2015-04-04 00:00:00,4.5,0.5
`)
	run := func(flags ...string) outcome {
		return runGeokern(t, append([]string{"hotspots", file, "--cell", "1"}, flags...)...)
	}
	daily := run().succeeds("no variance, and so no z, in 1 of 4 steps", "2015-04-02")
	daily.holdsCells(map[string]float64{"2015-04-01 0 0": 3, "2015-04-03 4 0": 1, "2015-04-04 4 0": 1})
	if !strings.Contains(daily.stdout, "\n2015-04-02,0,0,0.5,0.5,0,,,\n") || len(daily.column("z")) != 20 {
		t.Errorf("want 20 rows, with no z, p or bin on the empty day:\n%s", daily.stdout)
	}
	run("--step", "6h").succeeds().holdsCells(map[string]float64{
		"2015-04-01T00:00:00 0 0": 2, "2015-04-01T06:00:00 0 0": 1, "2015-04-03T18:00:00 4 0": 1, "2015-04-04T00:00:00 4 0": 1})
	run("--step", "36h").succeeds("the last step covers only 1d").holdsCells(map[string]float64{
		"2015-04-01T00:00:00 0 0": 3, "2015-04-02T12:00:00 4 0": 1, "2015-04-04T00:00:00 4 0": 1})
	run("--step", "1w", "--from", "2015-03-27").succeeds().holdsCells(map[string]float64{"2015-03-27 0 0": 3, "2015-04-03 4 0": 2})
	run("--step", "all", "--to", "2015-04-03").succeeds("outside --from and --to (1)").holdsCells(map[string]float64{"2015-04-01 0 0": 3, "2015-04-01 4 0": 1})
	run("--time-column", "none").succeeds().holdsCells(map[string]float64{"0 0": 3, "4 0": 2})
	// The first cell has W = 4 of 20 cells whose mean is ¼ and whose S² is 11/20 − 1/16.
	run("--cube", "--top", "1").succeeds().holdsColumn("z", 1e-8, (3-0.25*4)/math.Sqrt(0.4875*(80-16)/19))
	run("--from", "2016-01-01").exits(statusFailed, "no event is between --from and --to")
	run("--bbox", "10,10,20,20").exits(statusFailed, "no event is inside the box", "--bbox")
	run("--bbox", "0,0,90,90", "--cell", "0.001").exits(statusFailed, "the limit is 400000000", "--top")
	run("--bbox", "0,0,90,90", "--cell", "0.000001", "--top", "1").exits(statusFailed, "the limit is 1000000 a side")
	run("--from", "1015-01-01", "--step", "1h").exits(statusFailed, "time steps, and the limit")
}

func TestHotspotsEmerging(t *testing.T) {
	// An event alone in its step makes its own cell hot at radius 0, with z = 3.
	text := "date,lon,lat\n"
	for day, x := range []int{0, 0, 0, 0, 0, 0, 0, 0, 0, 9} {
		text += fmt.Sprintf("2015-04-%02d,%d.5,0.5\n", day+1, x)
	}
	args := []string{"hotspots", tempFile(t, "events.csv", text), "--cell", "1", "--radius", "0", "--emerging", "--test", "normal"}
	o := runGeokern(t, args...).succeeds()
	if want := slices.Concat([]string{"historical hot"}, slices.Repeat([]string{"none"}, 8), []string{"new hot"}); !slices.Equal(o.column("class"), want) {
		t.Errorf("got %v, want %v", o.column("class"), want)
	}
	top := runGeokern(t, append(args, "--top", "2")...).succeeds()
	top.holdsColumn("value", 0, 9, 1)
	top.holdsColumn("hot_steps", 0, 9, 1)
	top.holdsColumn("trend_z", 1e-8, -8/math.Sqrt(33), 8/math.Sqrt(33)) // S = ∓9; the variance is (10·9·25 − 9·8·23) / 18
	runGeokern(t, append(args, "--step", "2w")...).exits(statusFailed, "only one step")
}

func TestHotspotsGeoJSONAndMap(t *testing.T) {
	plot := filepath.Join(t.TempDir(), "map.svg")
	o := runGeokern(t, append(hotspotsRow(t, 0, 0, 0, 0, 9, 9, 9, 0, 0, 0), "--top", "1", "--format", "geojson", "--plot", plot)...).succeeds()
	var got struct {
		Features []struct {
			Geometry   struct{ Coordinates [][][2]float64 }
			Properties struct{ Z float64 }
		}
	}
	if err := json.Unmarshal([]byte(o.stdout), &got); err != nil || len(got.Features) != 1 {
		t.Fatalf("%v:\n%s", err, o.stdout)
	}
	ring := got.Features[0].Geometry.Coordinates[0]
	if got.Features[0].Properties.Z != 3 || len(ring) != 5 || !slices.Contains(ring, [2]float64{0.05, 0}) || !slices.Contains(ring, [2]float64{0.06, 0.01}) {
		t.Errorf("want the square of the sixth cell, with z = 3:\n%s", o.stdout)
	}
	if svg, err := os.ReadFile(plot); err != nil || !strings.Contains(string(svg), "sum of kg") {
		t.Errorf("the map does not say what it shows (%v)", err)
	}
}

func TestHotspotsUsage(t *testing.T) {
	for flags, phrase := range map[string]string{
		"--cell 0": "--cell", "--cell -1": "--cell", "--cell NaN": "--cell", "--cell 1e300": "--cell",
		"--step 1m": "--step", "--top -1": "--top", "--radius -1": "--radius", "--radius 201": "--radius",
		"--from 2015-02-01 --to 2015-01-01": "before --from", "--bbox 0,0,1e-12,1": "same meridian",
		"--weather w.csv --weather-units kelvin": "metric, us or tenths", "--weather-units us": "needs --weather",
		"--emerging --weather w.csv": "cannot take --weather", "--emerging --step all": "--step all",
		"--outline o.geojson": "needs --plot", "--zone-column z --lon-column x": "not both",
	} {
		runGeokern(t, append([]string{"hotspots", "events.csv"}, strings.Fields(flags)...)...).exits(statusUsage, phrase)
	}
}

func TestHotspotsWeather(t *testing.T) {
	events := tempFile(t, "events.csv", "time,lon,lat\n2015-04-05 10:00,0.5,0.5\n2015-04-06 10:00,4.5,0.5\n2015-04-07 10:00,4.5,0.5\n")
	run := func(weather string, flags ...string) outcome {
		return runGeokern(t, append([]string{"hotspots", events, "--cell", "1", "--weather", tempFile(t, "weather.csv", weather)}, flags...)...)
	}
	check := func(o outcome, want ...string) {
		t.Helper()
		var got []string
		days, temperatures, rain := o.column("dayofweek"), o.column("avgtemp"), o.column("precipitation")
		for i := 0; i < len(days); i += 5 {
			got = append(got, days[i]+" "+temperatures[i]+" "+rain[i])
		}
		if !slices.Equal(got, want) {
			t.Errorf("got %q, want %q; stderr:\n%s", got, want, o.stderr)
		}
	}
	const us = `"STATION","NAME","DATE","PRCP","TMAX","TMIN"
"USC00000001","PARK, NY US","2015-04-05","0.25","59","41"
"USC00000001","PARK, NY US","2015-04-06","0.00","77","59"
`
	check(run(us).succeeds("°F and inches", "no weather for 1 of 3 days", "2015-04-07"), "7 10 6.35", "1 20 0", "2  ")
	check(run(us, "--step", "3d").succeeds(), "7 15 3.175")
	check(run(us, "--step", "12h", "--to", "2015-04-06", "--bbox", "0,0,5,1").succeeds(), "7 10 6.35", "7 10 6.35", "1 20 0", "1 20 0")
	check(run(`STATION,STATION_NAME,DATE,PRCP,TMAX,TMIN
GHCND:USC00000001,PARK NY US,20150405,64,150,50
GHCND:USC00000001,PARK NY US,20150406,-9999,250,150
GHCND:USC00000001,PARK NY US,20150407,0,250,-9999
`).succeeds("tenths", "no temperature for 1 of 3", "no precipitation for 1 of 3"), "7 10 6.4", "1 20 ", "2  0")
	// TAVG comes before TMAX and TMIN, station by station.
	check(run(`STATION,DATE,PRCP,TAVG,TMAX,TMIN
USC00000001,2015-04-05,1.5,8.5,20.1,10.1
USC00000002,2015-04-05,2.5,,14.5,10.5
USC00000003,2015-04-05,,,30.5,
`).succeeds("°C and mm", "3 stations"), "7 10.5 2", "1  ", "2  ")
	check(run("USC00000001,20150406,TMAX,200,,,7,\nUSC00000001,20150406,TMIN,100,,,7,\nUSC00000001,20150406,PRCP,550,,X,7,\nUSC00000001,20150407,PRCP,12,,,7,\n").
		succeeds(), "7  ", "1 15 ", "2  1.2")
	const open = "STATION,DATE,PRCP,TMAX,TMIN\nUSC00000001,2015-04-05,0,59,41\n"
	run(open).exits(statusFailed, "--weather-units")
	for units, want := range map[string]float64{"us": 10, "metric": 50, "tenths": 5} {
		if got, _ := strconv.ParseFloat(run(open, "--weather-units", units).succeeds().column("avgtemp")[0], 64); got != want {
			t.Errorf("in %s units the day has %v °C, want %v", units, got, want)
		}
	}
	run(strings.ReplaceAll(us, "2015", "2014")).exits(statusFailed, "2014-04-05 to 2014-04-06", "no value for any day")
	run(us, "--time-column", "none").exits(statusFailed, "no times")
}
