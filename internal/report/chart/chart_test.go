package chart

import (
	"bytes"
	"encoding/xml"
	"errors"
	"image"
	"image/color"
	"image/png"
	"io"
	"math"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
)

func render(t *testing.T, f Figure, format string) []byte {
	t.Helper()
	var file bytes.Buffer
	if err := f.Write(&file, format); err != nil {
		t.Fatal(err)
	}
	return file.Bytes()
}

func TestTicks(t *testing.T) {
	for _, c := range []struct {
		axis Axis
		most int
		want string
	}{
		{Axis{Min: -0.35, Max: 0.62}, 5, "−0.2 0.0 0.2 0.4 0.6"},
		{Axis{Min: 1951, Max: 2013, Integer: true}, 4, "1960 1980 2000"},
		{Axis{Min: 0.9, Max: 3.1, Integer: true}, 10, "1 2 3"},
		{Axis{Min: 3.6, Max: 24.4, Step: 4}, 8, "4 8 12 16 20 24"},
		{Axis{Min: 0, Max: 45000}, 3, "0 20,000 40,000"},
		{Axis{Min: 0, Max: 3e6}, 3, "0 1M 2M 3M"},
		{Axis{Min: 0.08, Max: 6, Log: true}, 6, "0.1 0.2 0.5 1 2 5"},
		{Axis{Min: 1e-9, Max: 1, Log: true}, 3, "1e−9 1e−6 1e−3 1"},
		{Axis{Min: 0, Max: 364, Dates: true}, 4, "Jan 1970 Apr 1970 Jul 1970 Oct 1970"},
		{Axis{Min: -74.25, Max: -73.7, Format: degrees("W", "E")}, 3, "74.2°W 74°W 73.8°W"},
	} {
		var labels []string
		for _, tick := range c.axis.ticks(c.most) {
			labels = append(labels, tick.Label)
		}
		if got := strings.Join(labels, " "); got != c.want {
			t.Errorf("%v to %v: %s, want %s", c.axis.Min, c.axis.Max, got, c.want)
		}
	}
}

func TestTextStaysTextInSVG(t *testing.T) {
	const name = `Åre <script>"&'</script> 東京`
	svg := render(t, Figure{Title: name, Note: "bell\a \xff \uFFFF", Panels: []Panel{Bars{Bars: []Bar{{Name: name, Value: 1}}}}}, "svg")
	var texts []string
	for decoder := xml.NewDecoder(bytes.NewReader(svg)); ; {
		token, err := decoder.Token()
		if errors.Is(err, io.EOF) {
			break
		}
		if err != nil {
			t.Fatal(err)
		}
		if text, ok := token.(xml.CharData); ok {
			texts = append(texts, string(text))
		}
	}
	if !slices.Contains(texts, name) || !slices.Contains(texts, "bell\\x07 \\xff \uFFFD") || bytes.Contains(svg, []byte("<script")) {
		t.Errorf("texts: %q", texts)
	}
}

func TestSaveAddsTheContextsNote(t *testing.T) {
	path := filepath.Join(t.TempDir(), "a.SVG")
	err := Figure{Note: "Own note.", Panels: []Panel{Plot{}}}.Save(WithNote(t.Context(), "Synthetic."), path)
	if svg, _ := os.ReadFile(path); err != nil || !bytes.Contains(svg, []byte(">Synthetic. Own note.<")) {
		t.Errorf("the notes are missing (%v)", err)
	}
}

func boundsOf(picture image.Image, want color.Color) (bounds image.Rectangle) {
	for y := range picture.Bounds().Dy() {
		for x := range picture.Bounds().Dx() {
			// The legend's swatches are in the right fifth.
			if x < picture.Bounds().Dx()*4/5 && color.NRGBAModel.Convert(picture.At(x, y)) == want {
				bounds = bounds.Union(image.Rect(x, y, x+1, y+1))
			}
		}
	}
	return bounds
}

// At 60° north a degree of longitude is half as long as one of latitude.
func TestMapHasNorthUpAndTrueAspect(t *testing.T) {
	m := Map{
		Grid:  Grid{West: 10, South: 59, Cell: 1, Columns: 3, Rows: 2, Values: []float64{0, 1, 3, 2, math.NaN(), 3}},
		Scale: Scale{Classes: []Class{{Label: "a"}, {Label: "b"}, {Label: "c"}, {Label: "d"}}},
	}
	picture, err := png.Decode(bytes.NewReader(render(t, Figure{Panels: []Panel{m}}, "png")))
	if err != nil {
		t.Fatal(err)
	}
	first, east, north := boundsOf(picture, Blue), boundsOf(picture, Vermilion), boundsOf(picture, Green)
	if east.Min.X < first.Max.X || north.Max.Y > first.Min.Y || east.Empty() || north.Empty() {
		t.Errorf("cell (0,0) is at %v, (1,0) at %v and (0,1) at %v", first, east, north)
	}
	if aspect := float64(first.Dx()) / float64(first.Dy()); !(math.Abs(aspect-0.5) < 0.01) {
		t.Errorf("a cell's width is %.3f of its height, want 0.5", aspect)
	}
}

func TestEveryCellFallsInOnePixel(t *testing.T) {
	next := 0
	for _, cells := range pixelCells(Axis{Min: 5, Max: 15}, 123, 5, 0.001, 10000) {
		if cells[0] != next || cells[1] <= cells[0] {
			t.Fatalf("cells %v follow %d", cells, next)
		}
		next = cells[1]
	}
	if next != 10000 {
		t.Errorf("the last pixel ends at cell %d", next)
	}
}

func TestDivergingScaleIsPaleAtZero(t *testing.T) {
	s := Scale{Diverging: true, Min: -2, Max: 10}
	if zero, top := s.colourOf(0), s.colourOf(99); zero != rgb(0xf7f7f7) || top != rgb(0x67001f) || s.colourOf(-2) != rgb(0xd1e5f0) {
		t.Errorf("0 is %v, 99 is %v and -2 is %v", zero, top, s.colourOf(-2))
	}
}

func TestAwkwardDataGiveTheSameValidFileTwice(t *testing.T) {
	nan, inf := math.NaN(), math.Inf(1)
	f := Figure{Title: "Łódź 😀", PanelWidth: 150, PanelHeight: 110, Panels: []Panel{
		Plot{},
		Plot{Series: []Series{{Name: "one", X: []float64{1}, Y: []float64{2}, Low: []float64{1}, High: []float64{3}}}},
		Plot{Y: Axis{Log: true}, Series: []Series{{X: []float64{1, 2, 3, nan}, Y: []float64{0, -1, inf, 1}, Style: Area}}},
		Plot{X: Axis{Min: 1, Max: 2}, Series: []Series{{X: []float64{-1e308, 1.5, 1e200}, Y: []float64{1e-320, 0, 1e299}, Style: Dashed}}},
		Bars{Bars: []Bar{{Value: nan}, {Value: -1}}},
		Bars{},
		Map{Grid: Grid{South: 89, Cell: 1, Columns: 1, Rows: 1, Values: []float64{nan}}},
		Map{Grid: Grid{Cell: 1, Columns: 3, Rows: 1, Values: []float64{7, 7, 7}}, Scale: Scale{Diverging: true, Knee: 1}},
		Map{Places: []Place{{Lon: 1, Lat: 2, Label: "x"}, {Lon: nan}}},
	}}
	for format, magic := range map[string]string{"png": "\x89PNG", "svg": "<?xml", "pdf": "%PDF"} {
		file := render(t, f, format)
		if !bytes.HasPrefix(file, []byte(magic)) || !bytes.Equal(file, render(t, f, format)) {
			t.Errorf("the %s is invalid, or differs from run to run", format)
		}
		if format == "svg" && (bytes.Contains(file, []byte("NaN,")) || bytes.Contains(file, []byte(`"NaN`)) || bytes.Contains(file, []byte("+Inf"))) {
			t.Error("the SVG has a coordinate that is not finite")
		}
	}
}

func TestRefusals(t *testing.T) {
	for phrase, panels := range map[string][]Panel{
		"nothing to plot":  nil,
		"differ in length": {Plot{Series: []Series{{X: []float64{1}, Y: []float64{1, 2}}}}},
		"has 1 values":     {Map{Grid: Grid{Cell: 1, Columns: 2, Rows: 2, Values: []float64{1}}}},
	} {
		if err := (Figure{Panels: panels}).Write(io.Discard, "svg"); err == nil || !strings.Contains(err.Error(), phrase) {
			t.Errorf("error %v, want %q", err, phrase)
		}
	}
}
