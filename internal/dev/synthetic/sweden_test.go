package synthetic

import (
	"slices"
	"testing"

	"github.com/geokern/geokern/internal/base/calendar"
)

func TestSwedenHasExactlyTheReadingsAskedFor(t *testing.T) {
	// One station has fewer hours than the last case has readings.
	for _, s := range []Sweden{{1, 0, 1}, {2, 0, 2000}, {3, 2, 50_000}, {4, 1, 700_000}} {
		r := s.Load()
		for i := range r.Value {
			if r.Lat[i] < 55 || i > 0 && r.Station[i] == r.Station[i-1] && r.Time[i] <= r.Time[i-1] {
				t.Fatalf("%+v: reading %d is unset or out of order", s, i)
			}
		}
		if len(r.Value) != s.Readings || slices.Min(r.Value) < -55 || slices.Max(r.Value) > 40 {
			t.Errorf("%+v: %d readings from %v to %v °C", s, len(r.Value), slices.Min(r.Value), slices.Max(r.Value))
		}
	}
}

func TestSwedenHasAClimate(t *testing.T) {
	r := Sweden{Seed: 1, Readings: 50_000}.Load()
	mean := func(keep func(month, hour int, i int) bool) float64 {
		sum, n := 0.0, 0.0
		for i, v := range r.Value {
			day, second := calendar.Split(r.Time[i])
			if _, month, _ := calendar.Civil(day); keep(month, int(second/3600), i) {
				sum, n = sum+v, n+1
			}
		}
		return sum / n
	}
	for _, c := range []struct {
		name       string
		warm, cold func(month, hour, i int) bool
		least      float64
	}{
		{"July over January", func(m, _, _ int) bool { return m == 7 }, func(m, _, _ int) bool { return m == 1 }, 18},
		{"noon over midnight", func(_, h, _ int) bool { return h == 12 }, func(_, h, _ int) bool { return h == 0 }, 3},
		{"south over north", func(_, _, i int) bool { return r.Lat[i] < 57 }, func(_, _, i int) bool { return r.Lat[i] > 66 }, 5},
		{"low over high", func(_, _, i int) bool { return r.Lat[i] > 64 && r.Elevation[i] < 200 }, func(_, _, i int) bool { return r.Lat[i] > 64 && r.Elevation[i] > 600 }, 2},
	} {
		if gap := mean(c.warm) - mean(c.cold); !(gap > c.least) {
			t.Errorf("%s: %.1f °C, want over %v", c.name, gap, c.least)
		}
	}
}
