package zones

import (
	"fmt"
	"math"
	"math/rand/v2"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/paulmach/orb"
	"github.com/paulmach/orb/clip"
	"github.com/paulmach/orb/planar"

	"github.com/geokern/geokern/internal/base/grid"
	"github.com/geokern/geokern/internal/data/shapes"
	"github.com/geokern/geokern/internal/dev/realdata"
)

func feature(properties, rings string) string {
	return fmt.Sprintf(`{"type":"Feature","properties":{%s},"geometry":{"type":"Polygon","coordinates":[%s]}}`+"\n", properties, rings)
}

func rectangle(west, south, east, north float64) string {
	return fmt.Sprintf("[[%v,%v],[%v,%[2]v],[%[3]v,%v],[%[1]v,%[4]v]]", west, south, east, north)
}

func fileOf(t *testing.T, text string) (*File, error) {
	path := filepath.Join(t.TempDir(), "zones.geojson")
	if err := os.WriteFile(path, []byte(text), 0o666); err != nil {
		t.Fatal(err)
	}
	return Read(path, shapes.Options{})
}

func readText(t *testing.T, text, property string, used ...string) (*Set, error) {
	f, err := fileOf(t, text)
	if err != nil {
		return nil, err
	}
	return f.Zones(property, "", used)
}

func shapesOf(t *testing.T, polygons ...string) *File {
	t.Helper()
	text := ""
	for _, rings := range polygons {
		text += feature("", rings)
	}
	f, err := fileOf(t, text)
	if err != nil {
		t.Fatal(err)
	}
	return f
}

func TestShares(t *testing.T) {
	const id = `"LocationID":"7"`
	for name, c := range map[string]struct {
		text string
		cell float64
		want map[int]float64 // by place in a box of 3 × 3 cells from 0, 0
	}{
		"across an edge":        {feature(id, rectangle(0.005, 0, 0.02, 0.01)), 0.01, map[int]float64{0: 1. / 3, 1: 2. / 3}},
		"triangle":              {feature(id, "[[0,0],[0,0.02],[0.02,0],[0,0]]"), 0.01, map[int]float64{0: 0.5, 1: 0.25, 3: 0.25}},
		"half out of the box":   {feature(id, rectangle(-0.01, 0, 0.01, 0.01)), 0.01, map[int]float64{0: 0.5}},
		"spelled from 0 to 360": {feature(id, rectangle(359.99, 0, 360, 0.01)) + feature(id, rectangle(-360, 0, -359.99, 0.01)), 0.01, map[int]float64{0: 0.5}},
		"out of the box":        {feature(id, rectangle(1, 1, 2, 2)), 0.01, nil},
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
		shares, err := zones.Shapes.Shares(t.Context(), raster, raster.Box())
		if err != nil || len(shares[0]) != len(c.want) {
			t.Fatalf("%s: got %v, %v; want %v", name, shares, err, c.want)
		}
		for _, e := range shares[0] {
			if !(math.Abs(e.Value-c.want[e.Place]) < 1e-7) {
				t.Errorf("%s: place %d has %v, want %v", name, e.Place, e.Value, c.want[e.Place])
			}
		}
	}
}

func TestIDs(t *testing.T) {
	square := rectangle(0, 0, 1, 1)
	two := func(a, b string) string { return feature(a, square) + feature(b, rectangle(1, 0, 2, 1)) }
	wards := two(`"area":1.5,"kind":"w","ward_code":"E01","ward_name":"Docks"`, `"area":2.5,"kind":"w","ward_code":"E02","ward_name":"Hill"`)
	for _, c := range []struct {
		text, property string
		used           []string
		want           string
	}{
		{feature(`"id":1,"Tract":"06061000100"`, square), "tract", nil, "[06061000100]"},
		{wards, "", nil, "[E01 E02]"},
		{wards, "", []string{"Hill"}, "[Docks Hill]"},
		{wards, "kind", nil, "[w]"},
		{two(`"zone":"R1"`, `"zone":"R1"`), "", nil, "[1 2]"},
		{two(`"OBJECTID":56,"LocationID":56`, `"OBJECTID":57,"LocationID":56`), "", []string{"56", "57"}, "[56]"},
		{two(`"a":1,"b":2`, `"a":2,"b":1`), "", []string{"1", "2"}, "both a and b hold ids"},
		{wards, "", []string{"7"}, `--zone-property, out of "area, kind, ward_code, ward_name"`},
		{wards, "ward", nil, "no feature has the property ward"},
		{two(`"id":1`, ""), "id", nil, "feature 2 has no id"},
		{feature(`"id":1`, rectangle(0, 0, 1, 0)), "", nil, "no feature is a polygon"},
		{feature(`"id":1`, "[]"), "", nil, "no feature is a polygon"},
		{feature(`"id":1`, rectangle(9e5, 2e5, 0, 0)), "", nil, "--crs"},
	} {
		set, err := readText(t, c.text, c.property, c.used...)
		if got := fmt.Sprint(err); err != nil && !strings.Contains(got, c.want) || err == nil && fmt.Sprint(set.IDs) != c.want {
			t.Errorf("%s: got %v, %v; want %s", c.text, set, err, c.want)
		}
	}
	set, _ := readText(t, two(`"id":"007"`, `"id":"7"`)+feature(`"id":"01001"`, square), "")
	for id, want := range map[string]int{"007": 0, "7": 1, "07": -1, "1001": 2, "1001.0": 2, "x": -1} {
		if got := set.Find(id); got != want {
			t.Errorf("%s is zone %d, want %d", id, got, want)
		}
	}
}

func TestTouching(t *testing.T) {
	f := shapesOf(t,
		rectangle(0, 0, 1, 1),
		rectangle(1, 1, 2, 2),               // at a corner of the first
		rectangle(1.0000003, 0.2, 1.5, 0.4), // 3 cm from its side, with no vertex in common
		rectangle(0.2, 1.0001, 0.4, 1.5),    // 11 m away
		rectangle(0.4, 0.4, 0.5, 0.5),       // inside it
		"[[1.4,0.9],[1.6,0.9],[1.5,2.5]]",   // across the second
		rectangle(179, 0, 180, 1), rectangle(-180, 0.5, -179, 2))
	got, err := f.shapes.Locator().Touching(t.Context())
	if want := "[[1 2 4] [0 5] [0] [] [0] [1] [7] [6]]"; err != nil || fmt.Sprint(got) != want {
		t.Errorf("got %v, %v; want %s", got, err, want)
	}
}

// Random stars with a hole, against orb's point in polygon and against the areas that clipping gives.
func TestLocatorAndCellsAgreeWithOrb(t *testing.T) {
	r := rand.New(rand.NewPCG(1, 1))
	raster := grid.Raster{Cell: 1e8, Width: 1.5e8, X: -8, Y: -9, Columns: 17, Rows: 20}
	for trial := range 40 {
		var ring []string
		for i, n := 0, 6+r.IntN(40); i < n; i++ {
			sin, cos := math.Sincos(2 * math.Pi * float64(i) / float64(n))
			length := 0.5 + r.Float64()
			ring = append(ring, fmt.Sprintf("[%.2f,%.2f]", length*cos, length*sin))
		}
		area := shapesOf(t, "["+strings.Join(ring, ",")+"],"+rectangle(-0.15, -0.2, 0.15, 0.13)).Area()
		for range 300 {
			if at := (orb.Point{4*r.Float64() - 2, 4*r.Float64() - 2}); (area.Find(at[0]+360, at[1]) == 0) != planar.MultiPolygonContains(area.Shapes[0], at) {
				t.Fatalf("trial %d: %v is on the wrong side", trial, at)
			}
		}
		all, _ := area.Cells(raster)
		for place := range raster.Places() {
			cell := raster
			cell.X, cell.Y = raster.XY(place)
			cell.Columns, cell.Rows = 1, 1
			b := cell.Box()
			bound := orb.Bound{Min: orb.Point{grid.Degrees(b.West), grid.Degrees(b.South)}, Max: orb.Point{grid.Degrees(b.East), grid.Degrees(b.North)}}
			if overlap := planar.Area(clip.Polygon(bound, area.Shapes[0][0].Clone())); (overlap > 1e-12) != all.Has(raster, place) {
				t.Fatalf("trial %d: the cell %v overlaps by %v", trial, b, overlap)
			}
		}
	}
}

func TestABorderHasOneOwner(t *testing.T) {
	l := shapesOf(t, "[[0,0],[0.3,0],[0.7,1],[0,1]]", "[[0.3,0],[1,0],[1,1],[0.7,1]]").shapes.Locator()
	for i := range 100 {
		if lat := float64(i) / 100; l.Find(0.3+0.4*lat, lat) < 0 {
			t.Errorf("a point on the border at latitude %v is in neither zone", lat)
		}
	}
}

func TestShapesAcrossTheDateLine(t *testing.T) {
	for _, f := range []*File{
		shapesOf(t, rectangle(175, 0, 185, 1)),
		shapesOf(t, rectangle(-185, 0, -175, 1)),
		shapesOf(t, rectangle(175, 0, 180, 1), rectangle(-180, 0, -175, 1)),
		shapesOf(t, "[[175,0],[179,0],[-175,0],[-175,1],[179,1],[175,1]]"),
	} {
		area := f.Area()
		box := area.Shapes.Extent()
		raster := grid.Cover(box, grid.Degree)
		if all, _ := area.Cells(raster); box != grid.NewBox(175, 0, -175, 1) || all.Places(raster) != 10 || area.Find(-176, 0.5) < 0 || area.Find(0, 0.5) >= 0 {
			t.Errorf("%v gives the box %v and the cells %v", f.shapes, box, all)
		}
	}
}

func TestMiddleIsInside(t *testing.T) {
	ring := shapesOf(t, rectangle(0, 0, 10, 10)+","+rectangle(1, 1, 7, 9)).shapes[0]
	if got := Middle(ring); got != (orb.Point{8.5, 5}) {
		t.Errorf("got %v, want the middle of the wider side", got)
	}
}

func TestTooManyCells(t *testing.T) {
	zones := shapesOf(t, rectangle(0, 0, 10, 10)).shapes
	if _, err := zones.Shares(t.Context(), grid.Cover(zones.Extent(), 1e5), zones.Extent()); err == nil {
		t.Error("ten billion cells were accepted")
	}
}

func TestTaxiZonesLoseNothing(t *testing.T) {
	f, err := Read(realdata.Path(t, "taxi/zones.geojson.gz"), shapes.Options{})
	if err != nil {
		t.Fatal(err)
	}
	zones, err := f.Zones("", "", nil)
	if err != nil || len(zones.IDs) != 260 {
		t.Fatalf("got %v; want 260 zones", err)
	}
	box := zones.Shapes.Extent()
	shares, err := zones.Shapes.Shares(t.Context(), grid.Cover(box, 2e6), box)
	if err != nil {
		t.Fatal(err)
	}
	for zone, id := range zones.IDs {
		total := 0.0
		for _, e := range shares[zone] {
			total += e.Value
		}
		if !(math.Abs(total-1) < 1e-7) {
			t.Errorf("the shares of zone %s add up to %v", id, total)
		}
	}
}
