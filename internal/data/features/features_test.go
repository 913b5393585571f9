package features

import (
	"archive/zip"
	"bytes"
	"encoding/hex"
	"io"
	"math"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/paulmach/orb"
	"github.com/paulmach/orb/planar"

	"github.com/geokern/geokern/internal/data/crs"
)

func stored(t testing.TB, name string) []byte {
	data, err := os.ReadFile("testdata/" + name)
	if err != nil {
		t.Fatal(err)
	}
	return data
}

// zoneParts returns the files of the shapefile by extension.
func zoneParts(t testing.TB) map[string][]byte {
	data, parts := stored(t, "zones.zip"), map[string][]byte{}
	archive, err := zip.NewReader(bytes.NewReader(data), int64(len(data)))
	for i := 0; err == nil && i < len(archive.File); i++ {
		var member io.Reader
		if member, err = archive.File[i].Open(); err == nil {
			parts[filepath.Ext(archive.File[i].Name)], err = io.ReadAll(member)
		}
	}
	if err != nil {
		t.Fatal(err)
	}
	return parts
}

func loose(t *testing.T, parts map[string][]byte) Source {
	name := filepath.Join(t.TempDir(), "zones")
	for extension, data := range parts {
		if err := os.WriteFile(name+extension, data, 0o600); err != nil {
			t.Fatal(err)
		}
	}
	return Source{Name: "zones.shp", Path: name + ".shp"}
}

func stream(data []byte) Source { return Source{Name: "stream", Content: bytes.NewReader(data)} }

func readAll(source Source, o Options) (all []Record, _ error) {
	layer, err := Open(source, o)
	if err != nil {
		return nil, err
	}
	defer layer.Close()
	for r, err := range layer.Records() {
		if err != nil {
			return nil, err
		}
		r.Values = slices.Clone(r.Values)
		all = append(all, r)
	}
	return all, nil
}

// testdata/generate.py draws the zones in degrees, and has PROJ put each file in another system.
func TestEveryFormatGivesTheSameZones(t *testing.T) {
	undescribed := zoneParts(t)
	delete(undescribed, ".prj")
	feet, _ := crs.FromCode(2263)
	for name, source := range map[string]Source{
		"zip": {Path: "testdata/zones.zip"}, "piped zip": stream(stored(t, "zones.zip")),
		"loose": loose(t, zoneParts(t)), "no .prj": loose(t, undescribed),
		"GeoPackage": {Path: "testdata/both.gpkg"}, "piped GeoPackage": stream(stored(t, "both.gpkg")),
		"GeoJSON": {Path: "testdata/zones.geojson"},
	} {
		zones, err := readAll(source, Options{Layer: "Zones", CRS: feet})
		if err != nil || len(zones) != 2 {
			t.Errorf("%s: %d zones, %v", name, len(zones), err)
			continue
		}
		if values := slices.Concat(zones[0].Values, zones[1].Values); !slices.Equal(values, []string{"1", "Åre", "2", ""}) {
			t.Errorf("%s: values %q", name, values)
		}
		// In square hundredths of a degree, the first is 16 less a hole of 1. The second stands on its western island.
		for i, want := range [][3]float64{{15, -73.98 + 0.005/15, 40.72 + 0.005/15}, {2, -73.945, 40.705}} {
			lon, lat, _ := zones[i].Place()
			if area := 1e4 * planar.Area(zones[i].Geometry); !(math.Abs(area-want[0]) < 1e-3 && math.Hypot(lon-want[1], lat-want[2]) < 9e-6) {
				t.Errorf("%s: zone %d has the area %g about %g, %g, want %v", name, i+1, area, lon, lat, want)
			}
		}
	}
}

func TestPointsMayHaveHeightsOrNoPlace(t *testing.T) {
	events, err := readAll(Source{Path: "testdata/both.gpkg"}, Options{Layer: "events"})
	if err != nil || len(events) != 2 || events[0].Geometry != (orb.Point{-73.97, 40.73}) || events[1].Geometry != nil ||
		events[0].Values[0] != "1.5" || events[1].Values[0] != "12" {
		t.Errorf("%+v, %v", events, err)
	}
}

func TestRefusals(t *testing.T) {
	changed := func(extension string, change func([]byte) []byte) Source {
		parts := zoneParts(t)
		parts[extension] = change(parts[extension])
		return loose(t, parts)
	}
	half := func(b []byte) []byte { return b[:len(b)/2] }
	for phrase, source := range map[string]Source{
		"choose with --layer":           stream(stored(t, "both.gpkg")),
		"SQLite file is cut off":        stream(half(stored(t, "both.gpkg"))),
		"zip archive is cut off":        stream(half(stored(t, "zones.zip"))),
		"needs the files beside it":     stream(zoneParts(t)[".shp"]),
		"zones.shp: the file is cut":    changed(".shp", half),
		"different numbers of features": changed(".dbf", func(b []byte) []byte { b[4]++; return b }),
		"looks projected":               changed(".prj", func([]byte) []byte { return nil }),
		`projection "Albers`:            changed(".prj", func(b []byte) []byte { return bytes.Replace(b, []byte(`ION["Lambert`), []byte(`ION["Albers`), 1) }),
	} {
		if _, err := readAll(source, Options{}); err == nil || !strings.Contains(err.Error(), phrase) {
			t.Errorf("error %v, want %q", err, phrase)
		}
	}
}

// onEarth reads a layer to its end or its first error. What it passes on must be fit to use.
func onEarth(t *testing.T, l *Layer) {
	defer l.Close()
	for r, err := range l.Records() {
		if err != nil {
			return
		}
		if r.Geometry != nil {
			if b := r.Geometry.Bound(); !(b.Left() >= -360 && b.Right() <= 360 && b.Bottom() > -91 && b.Top() < 91) {
				t.Errorf("feature %d spans %v", r.Number, b)
			}
			r.Place()
		}
		if len(r.Values) > len(l.Columns) {
			t.Errorf("feature %d has %d values for %d columns", r.Number, len(r.Values), len(l.Columns))
		}
	}
}

func FuzzAnyFormat(f *testing.F) {
	for _, name := range []string{"zones.zip", "zones.geojson", "both.gpkg"} {
		f.Add(stored(f, name))
	}
	f.Add([]byte(`{"type":"Feature","id":1,"properties":{"a":[1]},"geometry":{"type":"GeometryCollection","geometries":[{"type":"Point","coordinates":[1,2]}]}}`))
	f.Fuzz(func(t *testing.T, data []byte) {
		if l, err := Open(stream(data), Options{Layer: "zones"}); err == nil {
			onEarth(t, l)
		}
	})
}

// A zip's checksums would stop nearly every change, so the parts are given as they are.
func FuzzShapefile(f *testing.F) {
	parts := zoneParts(f)
	f.Add(parts[".shp"], parts[".dbf"], parts[".cpg"])
	f.Fuzz(func(t *testing.T, shp, dbf, cpg []byte) {
		var l Layer
		err := l.openShapefile(func(extension string) (io.ReadCloser, error) {
			part := map[string][]byte{".shp": shp, ".dbf": dbf, ".cpg": cpg, ".prj": parts[".prj"]}[extension]
			return io.NopCloser(bytes.NewReader(part)), nil
		})
		if err == nil {
			onEarth(t, &l)
		}
	})
}

func FuzzPackageGeometry(f *testing.F) {
	const point = "0101000000000000000000f03f0000000000000040"
	for _, wellKnown := range []string{point, "010700000001000000" + point, "01030000000100000001000000" + point[10:]} {
		blob, _ := hex.DecodeString("47500001e6100000" + wellKnown)
		f.Add(blob)
	}
	f.Fuzz(func(t *testing.T, blob []byte) {
		onEarth(t, &Layer{records: func(yield func(Record, error) bool) {
			shape, fault := packageGeometry(blob)
			yield(Record{Geometry: shape, Fault: fault}, nil)
		}})
	})
}
