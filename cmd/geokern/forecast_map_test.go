package main

import (
	"encoding/binary"
	"math"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/geokern/geokern/internal/data/raster"
)

// The raster has cells of 0.1° from 179° E and 15° S, whose height is 100 + 10·column − 7·row, but for a hole at (5, 3).
const pacificTerrain = "../../internal/data/raster/testdata/pacific.tif"

// overPacific forecasts from one station, which has 20 °C at sea level, with 10 °C less for each km of height.
func overPacific(t *testing.T, flags string, more ...string) outcome {
	readings := tempFile(t, "readings.csv", "lat,lon,elevation,time,temperature\n-15.2,-179.9,500,2012-07-04 12:00,15\n")
	return runGeokern(t, slices.Concat([]string{"forecast", readings, "--lapse", "10", "--elevation-raster", pacificTerrain}, strings.Fields(flags), more)...)
}

const (
	overTheDateLine = "--bbox 179.9,-15.2,-179.8,-15 --cell 0.1"
	atNoon          = " --date 2013-07-04 --hours 12"
)

// From the south-west, those cells are 183, 193, 203, 190, 200 and 210 m up.
var pacificCells = []float64{18.17, 18.07, 17.97, 18.1, 18, 17.9}

func TestAMapFollowsTheTerrainOverTheDateLine(t *testing.T) {
	for _, method := range []string{"auto", "dense", "factored"} {
		o := overPacific(t, overTheDateLine+atNoon, "--method", method).succeeds()
		o.holdsColumn("lon", 0, 179.95, -179.95, -179.85, 179.95, -179.95, -179.85)
		o.holdsColumn("temperature", 1e-3, pacificCells...)
	}
	part := filepath.Join(t.TempDir(), "part")
	overPacific(t, overTheDateLine+atNoon, "--partial", part).succeeds()
	runGeokern(t, "forecast", part).succeeds().holdsColumn("temperature", 1e-3, pacificCells...)

	const overTheHole = "--bbox 179.5,-15.4,179.7,-15.3 --cell 0.1" + atNoon
	if got := overPacific(t, overTheHole).succeeds("no height for 1 of 2 cells", "or without a height").column("temperature"); got[0] != "" || got[1] == "" {
		t.Errorf("the hole and its neighbour are %q", got)
	}
	overPacific(t, overTheHole+" --elevation 0").succeeds().holdsColumn("temperature", 1e-3, 20, 18.61)
	overPacific(t, "--bbox 170,-16,171,-15"+atNoon).exits(statusFailed, "no height for any of the cells")
}

func TestPlacesTakeTheirHeightsFromTheTerrain(t *testing.T) {
	overPacific(t, "--lat -15.05 --lon -179.95"+atNoon).succeeds("200 m").holdsColumn("temperature", 1e-3, 18)
	queries := tempFile(t, "queries.csv", "lat,lon,date,hour,elevation\n-15.05,-179.95,2013-07-04,12,\n-15.05,-179.95,2013-07-04,12,1000\n-14,179,2013-07-04,12,\n")
	overPacific(t, "--queries", queries).succeeds("no height for 1 of 3").holdsColumn("temperature", 1e-3, 18, 10, 15)
}

func TestAGeoTIFFOverTheDateLineIsInOnePiece(t *testing.T) {
	path := filepath.Join(t.TempDir(), "map.tif")
	overPacific(t, overTheDateLine+atNoon, "-o", path).succeeds()
	file, err := raster.Open(path, nil)
	if err != nil {
		t.Fatal(err)
	}
	defer file.Close()
	got := make([]float32, len(pacificCells))
	err = file.Sample(t.Context(), got, func(i int) (lon, lat float64) { return 179.95 + 0.1*float64(i%3), -15.15 + 0.1*float64(i/3) })
	if err != nil || !slices.EqualFunc(got, pacificCells, func(a float32, b float64) bool { return math.Abs(float64(a)-b) < 1e-3 }) {
		t.Errorf("the cells are %v (%v), want %v", got, err, pacificCells)
	}
}

// readNetCDF follows the grammar of the 64-bit offset format. It gives each variable's numbers, and text attributes as "variable:name".
func readNetCDF(file []byte) (numbers map[string][]float64, texts map[string]string) {
	numbers, texts = map[string][]float64{}, map[string]string{}
	rest := file[4:]
	take := func(n int) (taken []byte) { taken, rest = rest[:n], rest[(n+3)&^3:]; return taken }
	integer := func() int { return int(binary.BigEndian.Uint32(take(4))) }
	name := func() string { return string(take(integer())) }
	list := func() int { integer(); return integer() }
	sizes := map[int]int{2: 1, 4: 4, 5: 4, 6: 8}
	attributes := func(of string) {
		for range list() {
			key, kind := name(), integer()
			texts[of+":"+key] = string(take(sizes[kind] * integer()))
		}
	}
	records, recordSize := integer(), 0
	var lengths []int
	for range list() {
		name()
		lengths = append(lengths, integer())
	}
	attributes("")
	for range list() {
		variable, count := name(), 1
		for range integer() {
			if lengths[integer()] == 0 {
				count = records
			}
		}
		attributes(variable)
		width, size, begin := sizes[integer()], integer(), integer()<<32+integer()
		if count > 1 {
			recordSize += size
		}
		defer func() { // once the size of a record is known
			for record := range count {
				for b := range slices.Chunk(file[begin+record*recordSize:][:size], width) {
					value := float64(math.Float32frombits(binary.BigEndian.Uint32(b)))
					if width == 8 {
						value = math.Float64frombits(binary.BigEndian.Uint64(b))
					}
					numbers[variable] = append(numbers[variable], value)
				}
			}
		}()
	}
	return numbers, texts
}

// bench/map.py also opens such a file with xarray.
func TestNetCDFHoldsEachKernelAtEachTime(t *testing.T) {
	file := overPacific(t, overTheDateLine+" --date 2013-07-04..2013-07-05 --hours 6,14.5 --kernel sum,product --format nc").succeeds().stdout
	numbers, texts := readNetCDF([]byte(file))
	for name, want := range map[string][]float64{
		"time": {6 * 3600, 14.5 * 3600, 30 * 3600, 38.5 * 3600}, "lat": {-15.15, -15.05}, "lon": {179.95, 180.05, 180.15},
		"temperature_sum": slices.Repeat(pacificCells, 4), "temperature_product": slices.Repeat(pacificCells, 4), "spread_product": make([]float64, 24),
	} {
		if !slices.EqualFunc(numbers[name], want, func(a, b float64) bool { return math.Abs(a-b) < 2e-3 }) {
			t.Errorf("%s is %v, want %v", name, numbers[name], want)
		}
	}
	if file[:4] != "CDF\x02" || texts["time:units"] != "seconds since 2013-07-04 00:00:00" || texts["spread_sum:units"] != "degC" {
		t.Errorf("the file starts %q and has the attributes %q", file[:4], texts)
	}
}
