package shapes

import (
	"bytes"
	"compress/gzip"
	"encoding/json"
	"strings"
	"testing"

	"github.com/paulmach/orb"
	"golang.org/x/text/encoding/charmap"
	"golang.org/x/text/encoding/unicode"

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

func TestEverySpellingGivesTheSameFeatures(t *testing.T) {
	utf16, _ := unicode.UTF16(unicode.LittleEndian, unicode.UseBOM).NewEncoder().String(both)
	latin1, _ := charmap.Windows1252.NewEncoder().String(both)
	for name, text := range map[string]string{
		"collection": both, "gzip": zipped(both), "BOM": "\uFEFF" + both, "UTF-16": utf16, "Latin-1": latin1,
		"lines": triangle + "\r\n\r\n" + nowhere + "\r\n", "sequence": "\x1e" + triangle + "\n\x1e" + nowhere,
	} {
		features, err := Read(strings.NewReader(text), name)
		if err != nil || len(features) != 2 {
			t.Fatalf("%s: %d features, %v", name, len(features), err)
		}
		first, want := features[0], orb.Polygon{{{1, 2}, {3.5, 2}, {3, 4}, {1, 2}}}
		if !orb.Equal(first.Geometry, want) || first.ID != json.Number("7") || first.Properties["name"] != "Åre [{" || features[1].Geometry != nil {
			t.Errorf("%s: %v", name, features)
		}
	}
}

func TestRefusals(t *testing.T) {
	point := func(coordinates string) string { return `{"type":"Point","coordinates":` + coordinates + "}" }
	for text, phrase := range map[string]string{
		"":                                       "no feature",
		"lon,lat":                                "f:1: this is not GeoJSON",
		triangle + "\n" + triangle + "\n{oops}":  "f:3: this is not GeoJSON",
		triangle + "\n\n" + point("[1]") + "\n":  `f:3: feature 2: "[1]" is not a position`,
		both[:len(both)-3]:                       "f:2: the file is cut off",
		zipped(both)[:len(zipped(both))-4]:       "cut off",
		point("[1,null]"):                        "not those of a Point",
		point("[[1,2],[3,4]]"):                   "not a position",
		point("[987000,212000]"):                 "EPSG:4326",
		`{"type":"Polygon","coordinates":[1,2]}`: "not those of a Polygon",
		`{"type":"Topology"}`:                    "not a GeoJSON type",
		"[1]":                                    "JSON array",
		strings.Repeat("[", 33):                  "limit of 32",
		strings.Repeat("{}", maxObjects+1):       "objects",
	} {
		if _, err := Read(strings.NewReader(text), "f"); err == nil || !strings.Contains(err.Error(), phrase) {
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

func FuzzRead(f *testing.F) {
	for _, seed := range []string{both, zipped(triangle), `{"type":"GeometryCollection","geometries":[null,{"type":"MultiPoint","coordinates":[[1,2]]}]}`} {
		f.Add(seed)
	}
	f.Fuzz(func(t *testing.T, text string) {
		features, _ := Read(strings.NewReader(text), "f")
		for _, feature := range features {
			if feature.Geometry == nil {
				continue
			}
			if b := feature.Geometry.Bound(); !(b.Min.Lon() >= -360 && b.Max.Lat() <= 90.001) {
				t.Errorf("a shape spans %v", b)
			}
		}
	})
}
