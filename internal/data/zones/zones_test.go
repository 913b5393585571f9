package zones

import (
	"fmt"
	"maps"
	"math"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/geokern/geokern/internal/base/grid"
	"github.com/geokern/geokern/internal/dev/realdata"
)

func feature(properties, rings string) string {
	return fmt.Sprintf(`{"type":"Feature","properties":{%s},"geometry":{"type":"Polygon","coordinates":[%s]}}`+"\n", properties, rings)
}

func rectangle(west, south, east, north float64) string {
	return fmt.Sprintf("[[%v,%v],[%v,%[2]v],[%[3]v,%v],[%[1]v,%[4]v]]", west, south, east, north)
}

func readText(t *testing.T, text, property string) (Shapes, error) {
	path := filepath.Join(t.TempDir(), "zones.geojson")
	if err := os.WriteFile(path, []byte(text), 0o666); err != nil {
		t.Fatal(err)
	}
	return Read(path, property)
}

func TestShares(t *testing.T) {
	const id = `"LocationID":"7"`
	for name, c := range map[string]struct {
		text string
		cell float64
		want map[int]float64 // by place in a box of 3 × 3 cells from 0, 0
	}{
		"across an edge":      {feature(id, rectangle(0.005, 0, 0.02, 0.01)), 0.01, map[int]float64{0: 1. / 3, 1: 2. / 3}},
		"triangle":            {feature(id, "[[0,0],[0,0.02],[0.02,0],[0,0]]"), 0.01, map[int]float64{0: 0.5, 1: 0.25, 3: 0.25}},
		"half out of the box": {feature(id, rectangle(-0.01, 0, 0.01, 0.01)), 0.01, map[int]float64{0: 0.5}},
		"out of the box":      {feature(id, rectangle(1, 1, 2, 2)), 0.01, nil},
		"with a hole": {feature(id, rectangle(0, 0, 0.03, 0.03)+","+rectangle(0.01, 0.01, 0.02, 0.02)), 0.01,
			map[int]float64{0: .125, 1: .125, 2: .125, 3: .125, 5: .125, 6: .125, 7: .125, 8: .125}},
		"an id twice, and a feature twice": {feature(id, rectangle(0, 0, 0.01, 0.01)) + strings.Repeat(feature(`"location_id":7.0`, rectangle(0.02, 0.02, 0.025, 0.03)), 2), 0.01,
			map[int]float64{0: 2. / 3, 8: 1. / 3}},
		// On a sphere, half of a hemisphere lies below 30°.
		"to the pole": {feature(id, rectangle(0, 0, 30, 90)), 30, map[int]float64{0: 0.5, 3: (math.Sqrt(3) - 1) / 2, 6: 1 - math.Sqrt(3)/2}},
	} {
		zones, err := readText(t, c.text, "")
		if err != nil {
			t.Fatalf("%s: %v", name, err)
		}
		raster := grid.Raster{Cell: grid.Nano(c.cell), Columns: 3, Rows: 3}
		shares, err := zones.Shares(t.Context(), []int64{7}, raster, raster.Box())
		if err != nil || len(shares[7]) != len(c.want) {
			t.Fatalf("%s: got %v, %v; want %v", name, shares, err, c.want)
		}
		for _, e := range shares[7] {
			if !(math.Abs(e.Value-c.want[e.Place]) < 1e-7) {
				t.Errorf("%s: place %d has %v, want %v", name, e.Place, e.Value, c.want[e.Place])
			}
		}
	}
}

func TestIDs(t *testing.T) {
	square := rectangle(0, 0, 1, 1)
	if zones, err := readText(t, feature(`"id":1,"Tract":"36061000100"`, square), "tract"); err != nil || zones[36061000100] == nil {
		t.Errorf("got %v, %v", zones, err)
	}
	for text, want := range map[string]string{
		feature(`"name":"Docks"`, square):            `--zone-property, out of "name"`,
		feature(`"zone":"Docks"`, square):            `"Docks" is not a whole number`,
		feature(`"id":1`, rectangle(0, 0, 1, 0)):     "no feature is a polygon",
		feature(`"id":1`, "[]"):                      "no feature is a polygon",
		feature(`"id":1`, rectangle(9e5, 2e5, 0, 0)): "EPSG:4326",
	} {
		if _, err := readText(t, text, ""); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%s: got %v, want %q", text, err, want)
		}
	}
}

func TestTooManyCells(t *testing.T) {
	zones, err := readText(t, feature(`"id":1`, rectangle(0, 0, 10, 10)), "")
	if err != nil {
		t.Fatal(err)
	}
	box := zones.Extent([]int64{1})
	if _, err := zones.Shares(t.Context(), []int64{1}, grid.Cover(box, 1e5), box); err == nil {
		t.Error("ten billion cells were accepted")
	}
}

func TestTaxiZonesLoseNothing(t *testing.T) {
	zones, err := Read(realdata.Path(t, "taxi/zones.geojson.gz"), "")
	if err != nil || len(zones) != 260 {
		t.Fatalf("got %d zones, %v; want 260", len(zones), err)
	}
	ids := slices.Sorted(maps.Keys(zones))
	box := zones.Extent(ids)
	shares, err := zones.Shares(t.Context(), ids, grid.Cover(box, 2e6), box)
	if err != nil {
		t.Fatal(err)
	}
	for _, id := range ids {
		total := 0.0
		for _, e := range shares[id] {
			total += e.Value
		}
		if !(math.Abs(total-1) < 1e-7) {
			t.Errorf("the shares of zone %d add up to %v", id, total)
		}
	}
}
