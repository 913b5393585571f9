package grid

import "testing"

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
	for _, seed := range []string{"6h", "2w", "all"} {
		f.Add(seed)
	}
	f.Fuzz(func(t *testing.T, text string) {
		s, err := ParseStep(text)
		if err != nil {
			return
		}
		if again, err := ParseStep(s.String()); s.Period() < int64(Hour) || err == nil && again != s {
			t.Errorf("%q is %d with period %d, and prints as %v", text, s, s.Period(), s)
		}
	})
}
