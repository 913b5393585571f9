package raster

import (
	"bytes"
	"math"
	"os"
	"strings"
	"testing"
)

// places are what testdata/generate.py printed, with GDAL 3.10.3.
var places = map[string][2]float64{
	"plain":   {12.02500000, 58.22500000},
	"lzw":     {12.02500000, 58.22500000},
	"deflate": {12.02500000, 58.22500000},
	"big":     {12.02500000, 58.22500000},
	"bands":   {12.02500000, 58.22500000},
	"planes":  {12.02500000, 58.22500000},
	"scaled":  {12.02500000, 58.22500000},
	"feet":    {-73.94227790, 40.72179174},
	"british": {-0.95749319, 52.88313289},
	"turned":  {9.09955580, 52.96428611},
	"pacific": {181.02500000, -16.77500000},
	"conic":   {1.95554714, 46.73588018},
	"utm":     {-43.82871110, -22.76291020},
}

func heightsAt(t *testing.T, r *Raster, places ...[2]float64) ([]float32, error) {
	heights := make([]float32, len(places))
	return heights, r.Sample(t.Context(), heights, func(i int) (lon, lat float64) { return places[i][0], places[i][1] })
}

func stored(t testing.TB, name string) []byte {
	data, err := os.ReadFile("testdata/" + name + ".tif")
	if err != nil {
		t.Fatal(err)
	}
	return data
}

func openBytes(data []byte) (*Raster, error) {
	return open(bytes.NewReader(data), int64(len(data)), nil)
}

func TestEveryLayoutThatGDALWrites(t *testing.T) {
	for name, place := range places {
		r, err := openBytes(stored(t, name))
		if err != nil {
			t.Errorf("%s: %v", name, err)
			continue
		}
		asked, want := [][2]float64{place, {math.Remainder(place[0], 360), place[1]}, {place[0] + 5, place[1]}}, []float64{176.75, 176.75, math.NaN()}
		for pixel := range 24 * 20 {
			column, row := float64(pixel%24), float64(pixel/24)
			lon, lat := r.system.LonLat(r.toMap.apply(column+0.5, row+0.5))
			height := 100 + 10*column - 7*row
			if pixel == 3*24+5 || name == "bands" && height == 0 {
				height = math.NaN()
			}
			asked, want = append(asked, [2]float64{lon, lat}), append(want, height)
		}
		heights, err := heightsAt(t, r, asked...)
		for i, got := range heights {
			if err != nil || math.IsNaN(float64(got)) != math.IsNaN(want[i]) || math.Abs(float64(got)-want[i]) > 0.05 {
				t.Errorf("%s: %v m at %v (%v), want %v", name, got, asked[i], err, want[i])
				break
			}
		}
	}
}

func TestNoDataIsNotBlendedIn(t *testing.T) {
	r, _ := openBytes(stored(t, "plain"))
	// Just inside the pixel west of the hole, just inside the hole, and on the raster's corner.
	got, _ := heightsAt(t, r, [2]float64{10.499, 59.65}, [2]float64{10.501, 59.65}, [2]float64{10, 60})
	if got[0] != 119 || !math.IsNaN(float64(got[1])) || got[2] != 100 {
		t.Errorf("heights %v, want 119, NaN and 100", got)
	}
}

func TestRefusals(t *testing.T) {
	deflate := stored(t, "utm")
	for phrase, data := range map[string][]byte{
		`projection "Albers"`:    stored(t, "albers"),
		"compression (number 7)": stored(t, "jpeg"),
		"not a GeoTIFF":          []byte("ncols 24"),
		"cut off":                stored(t, "plain")[:900],
		"where on earth":         bytes.Replace(deflate, []byte("\x0e\x83\x0c\x00"), []byte("\x0f\x83\x0c\x00"), 1),
		"--crs":                  bytes.Replace(deflate, []byte("\xaf\x87\x03\x00"), []byte("\xae\x87\x03\x00"), 1),
	} {
		if _, err := openBytes(data); err == nil || !strings.Contains(err.Error(), phrase) {
			t.Errorf("error %v, want %q", err, phrase)
		}
	}
	r, _ := openBytes(deflate)
	deflate[r.blocks.integer(tagStripOffsets, 0, 0)+r.blocks.integer(tagStripSizes, 0, 0)-1]++
	if _, err := heightsAt(t, r, places["utm"]); err == nil || !strings.Contains(err.Error(), "damaged") {
		t.Errorf("a wrong checksum gives %v", err)
	}
}

func FuzzOpen(f *testing.F) {
	for name := range places {
		f.Add(stored(f, name))
	}
	f.Fuzz(func(t *testing.T, data []byte) {
		r, err := openBytes(data)
		if err != nil {
			return
		}
		west, south, east, north := r.Bounds()
		heights, _ := heightsAt(t, r, [2]float64{west, north}, [2]float64{east, south}, [2]float64{(west + east) / 2, (south + north) / 2})
		for _, height := range heights {
			if height < lowest || height > highest {
				t.Errorf("%v m", height)
			}
		}
	})
}
