package grid

import (
	"testing"

	"github.com/geokern/geokern/internal/base/calendar"
)

func TestCover(t *testing.T) {
	newYork := Cover(Box{Nano(-74.25), Nano(40.5), Nano(-73.7), Nano(40.9)}, Nano(0.009))
	if want := (Raster{Cell: 9_000_000, X: -8250, Y: 4500, Columns: 62, Rows: 45}); newYork != want {
		t.Errorf("got %+v, want %+v", newYork, want)
	}
	if lon, lat := newYork.Centre(newYork.XY(63)); lon != -74.2365 || lat != 40.5135 {
		t.Errorf("the centre of place 63 is %v, %v", lon, lat)
	}
	// The box is half-open, so an edge on a cell's boundary adds no cell.
	if p := Cover(Box{Nano(-0.3), 0, Nano(0.3), Nano(0.1)}, Nano(0.1)); p.X != -3 || p.Columns != 6 || p.Rows != 1 {
		t.Errorf("got %+v, want 6 × 1 cells from x = -3", p)
	}
}

func TestCheckRefusesHugeGrids(t *testing.T) {
	year := Grid{Raster: Raster{Cell: 1e6, Columns: 550, Rows: 400}, Steps: 8760}
	if err := year.Check(); err != nil {
		t.Error(err)
	}
	for _, g := range []Grid{
		{Raster: Cover(World, MinCell), Steps: MaxSteps},
		{Raster: year.Raster, Steps: MaxSteps + 1},
		{Raster: year.Raster, Steps: MaxSteps},
	} {
		if g.Check() == nil {
			t.Errorf("%+v was accepted", g)
		}
	}
}

func TestParseStep(t *testing.T) {
	for text, want := range map[string][2]int64{
		"1h": {3600, 3600}, "5h": {18000, 3600}, "36H": {129600, 43200}, "1d": {86400, 86400}, "2w": {1209600, 86400}, "all": {-1, 86400},
		"15min": {900, 900}, "7min": {420, 60}, "1mo": {int64(Months(1)), 86400}, "2y": {int64(Months(24)), 86400},
	} {
		if s, err := ParseStep(text); err != nil || [2]int64{int64(s), s.Period()} != want {
			t.Errorf("%s: got %d, %v; want step and period %v", text, s, err, want)
		}
	}
	for _, text := range []string{"", "0d", "-1d", "1.5d", "1m", "d", "99999999999999999d"} {
		if _, err := ParseStep(text); err == nil {
			t.Errorf("%q was accepted", text)
		}
	}
}

func FuzzParseStep(f *testing.F) {
	for _, seed := range []string{"6h", "2w", "all", "90min", "18mo", "1y"} {
		f.Add(seed)
	}
	f.Fuzz(func(t *testing.T, text string) {
		s, err := ParseStep(text)
		if err != nil {
			return
		}
		if again, err := ParseStep(s.String()); s.Period() < int64(Minute) || err == nil && again != s {
			t.Errorf("%q is %d with period %d, and prints as %v", text, s, s.Period(), s)
		}
	})
}

func TestStepsOfMonths(t *testing.T) {
	at := func(year, month, day int) int64 { return calendar.Days(year, month, day) * calendar.SecondsPerDay }
	g := Grid{Start: at(1967, 11, 10), End: at(1968, 6, 1), Months: 2}
	for step, want := range [][2]int64{{g.Start, at(1968, 1, 1)}, {at(1968, 1, 1), at(1968, 3, 1)}, {at(1968, 3, 1), at(1968, 5, 1)}, {at(1968, 5, 1), g.End}} {
		if start, end := g.Span(step); [2]int64{start, end} != want || g.StepOf(start) != step || g.StepOf(end-1) != step {
			t.Errorf("step %d covers %d to %d, want %v", step, start, end, want)
		}
	}
}

func TestParseCell(t *testing.T) {
	// A degree of latitude is 111,195.08 m.
	for text, want := range map[string]Size{"0.01": {Height: 1e7}, "500m": {4_496_602, 500}, " 2 KM": {17_986_407, 2000}} {
		if got, err := ParseCell(text); err != nil || got != want {
			t.Errorf("%s: got %v, %v; want %v", text, got, err, want)
		}
	}
	for _, text := range []string{"", "0", "-1m", "NaNm", "0.1m", "1e9km", "181", "3mi"} {
		if _, err := ParseCell(text); err == nil {
			t.Errorf("%q was accepted", text)
		}
	}
	if got := WidthAt(4_496_602, -60*Degree); got != 8_993_000 {
		t.Errorf("500 m are %d nanodegrees wide at 60° S", got)
	}
}
