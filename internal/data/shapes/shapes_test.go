package shapes

import (
	"bytes"
	"compress/gzip"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/paulmach/orb"
	"golang.org/x/text/encoding/charmap"
	"golang.org/x/text/encoding/unicode"
	"gonum.org/v1/gonum/floats"

	"github.com/geokern/geokern/internal/dev/realdata"
)

const (
	triangle = `{"type":"Feature","id":7,"properties":{"name":"Åre [{"},"geometry":{"type":"Polygon","coordinates":[[[1,2,99], [3.5, 2],[ 3,4 ]]]}}`
	nowhere  = `{"type":"Feature","properties":null,"geometry":null}`
	both     = `{"type":"FeatureCollection","features":[` + triangle + ",\n" + nowhere + "]}"
)

func zipped(text string) string {
	var b bytes.Buffer
	w := gzip.NewWriter(&b)
	_, _ = w.Write([]byte(text))
	w.Close()
	return b.String()
}

func read(t *testing.T, text string) ([]Feature, error) {
	path := filepath.Join(t.TempDir(), "f")
	if err := os.WriteFile(path, []byte(text), 0o600); err != nil {
		t.Fatal(err)
	}
	return ReadFile(path)
}

func TestEverySpellingGivesTheSameFeatures(t *testing.T) {
	utf16, _ := unicode.UTF16(unicode.LittleEndian, unicode.UseBOM).NewEncoder().String(both)
	latin1, _ := charmap.Windows1252.NewEncoder().String(both)
	for name, text := range map[string]string{
		"collection": both, "gzip": zipped(both), "BOM": "\uFEFF" + both, "UTF-16": utf16, "Latin-1": latin1,
		"lines": triangle + "\r\n\r\n" + nowhere + "\r\n", "sequence": "\x1e" + triangle + "\n\x1e" + nowhere,
	} {
		features, err := read(t, text)
		if err != nil || len(features) != 2 {
			t.Fatalf("%s: %d features, %v", name, len(features), err)
		}
		first, want := features[0], orb.Polygon{{{1, 2}, {3.5, 2}, {3, 4}, {1, 2}}}
		if !orb.Equal(first.Geometry, want) || first.ID != "7" || first.Properties["name"] != "Åre [{" || features[1].Geometry != nil {
			t.Errorf("%s: %v", name, features)
		}
	}
}

func TestRefusals(t *testing.T) {
	point := func(coordinates string) string { return `{"type":"Point","coordinates":` + coordinates + "}" }
	for text, phrase := range map[string]string{
		"":                                       "no feature",
		"lon,lat":                                "is not GeoJSON",
		triangle + "\n" + triangle + "\n{oops}":  "f:3: this is not GeoJSON",
		triangle + "\n\n" + point("[1]") + "\n":  `f:3: feature 2: the coordinates are not those of a Point: "[1]" is not a position`,
		both[:len(both)-3]:                       "f:2: the file is cut off",
		zipped(both)[:len(zipped(both))-4]:       "cut off",
		point("[1,null]"):                        "not those of a Point",
		point("[[1,2],[3,4]]"):                   "not a position",
		point("[987000,212000]"):                 "EPSG:4326",
		`{"type":"Polygon","coordinates":[1,2]}`: "not those of a Polygon",
		`{"type":"Topology"}`:                    "no feature or geometry",
		"[1]":                                    "this is not GeoJSON",
		point("[10,91]"):                         "no place on earth",
		strings.Repeat(`{"type":"GeometryCollection","geometries":[`, 17) + strings.Repeat("]}", 17): "limit of 16",
	} {
		if _, err := read(t, text); err == nil || !strings.Contains(err.Error(), phrase) {
			t.Errorf("%.40q: error %v, want %q", text, err, phrase)
		}
	}
}

// The city publishes 263 taxi zones.
func TestRealZones(t *testing.T) {
	if features, err := ReadFile(realdata.Path(t, "taxi/zones.geojson.gz")); len(features) != 263 {
		t.Errorf("%d features, %v", len(features), err)
	}
}

// The figures are those of geopandas 1.2: total_bounds after to_crs(4326).
func TestRealFormats(t *testing.T) {
	for name, want := range map[string]struct {
		count int
		box   [4]float64
	}{
		"taxi/taxi_zones.zip":                     {263, [4]float64{-74.2555914, 40.4961154, -73.7000091, 40.9155328}},
		"events/nottingham_wards.gpkg":            {20, [4]float64{-1.2468386, 52.8890290, -1.0861151, 53.0186913}},
		"events/cdmx_car_jacking.gpkg":            {2811, [4]float64{-99.3167500, 0.0000000, 0.0000000, 19.5742200}},
		"events/vancouver_neighbourhoods.geojson": {22, [4]float64{-123.2248459, 49.1989365, -123.0232010, 49.2958107}},
		"events/earthquakes.geojson.gz":           {1707, [4]float64{-179.6445000, -65.8617000, 178.8275000, 83.0422000}},
	} {
		features, err := ReadFile(realdata.Path(t, name))
		if err != nil || len(features) != want.count {
			t.Fatalf("%s: %d features, %v", name, len(features), err)
		}
		var all orb.Collection
		for _, feature := range features {
			if feature.Geometry != nil {
				all = append(all, feature.Geometry)
			}
		}
		b := all.Bound()
		if got := []float64{b.Left(), b.Bottom(), b.Right(), b.Top()}; !floats.EqualApprox(got, want.box[:], 1e-7) {
			t.Errorf("%s spans %v, want %v", name, got, want.box)
		}
	}
}
