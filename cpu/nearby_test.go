package cpu

import (
	"context"
	"math"
	"math/rand/v2"
	"testing"

	"github.com/geokern/geokern/kernels"
)

// A spy counts the groups of points that are summed over the nearby readings alone.
type spy struct {
	*Backend
	kernels.Resident
	groups int
}

func (s *spy) Load(p *kernels.Packed) (_ kernels.Resident, err error) {
	s.Resident, err = s.Backend.Load(p)
	return s, err
}

func (s *spy) Sums(ctx context.Context, task *kernels.Task, out []kernels.Sums) error {
	if s.Resident.(*readings).sumNearby(new(tile), task, gaussians(task), task.Points, make([]kernels.Sums, len(out))) {
		s.groups++
	}
	return s.Resident.Sums(ctx, task, out)
}

// The queries lie together in the south of a long country, whose southern stations open late.
// On an early date, few or none of the nearby readings can be seen.
func TestNearbyReadingsServeOnlyWhereTheyWeighEnough(t *testing.T) {
	for name, c := range map[string]struct {
		readings int
		km       float64
		pooled   bool
	}{"one tile": {800, 30, false}, "three tiles, pooled": {2500, 30, true}, "precise": {800, 3, false}} {
		random := rand.New(rand.NewPCG(1, 2))
		var r kernels.Readings
		for range c.readings {
			lat := 55 + 14*random.Float64()
			r.Lat, r.Lon, r.Value = append(r.Lat, lat), append(r.Lon, -1+2*random.Float64()), append(r.Value, 20*random.Float64())
			if r.Time = append(r.Time, int64((69-lat)*20*86400)); c.pooled {
				r.LogWeight, r.Variance = append(r.LogWeight, -12*random.Float64()), append(r.Variance, random.Float64())
			}
		}
		k, queries := kernels.Default(), make([]kernels.Query, leastNearbyPoints)
		k.Km, k.Days = c.km, 1000
		for i := range queries {
			queries[i] = kernels.Query{Lat: 55 + 0.3*random.Float64(), Lon: 0.4*random.Float64() - 0.2, Day: 200 + i} // sees from 59° north on, and then more
		}
		queries[0].Day = -1
		want, err := kernels.Forecast(t.Context(), kernels.Reference{}, r, k, queries...)
		if err != nil {
			t.Fatal(err)
		}
		for _, level := range Levels() {
			backend := &spy{Backend: &Backend{level, 1}}
			got, err := kernels.Forecast(t.Context(), backend, r, k, queries...)
			if err != nil || backend.groups != 1 {
				t.Fatalf("%s on %s: %d groups were summed nearby; error %v", name, level, backend.groups, err)
			}
			for i, w := range want {
				if g := got[i]; math.IsNaN(g.Value) != math.IsNaN(w.Value) || max(math.Abs(g.Value-w.Value), math.Abs(g.Spread-w.Spread)/2, math.Abs(g.LogWeight-w.LogWeight)) > 1e-3 {
					t.Errorf("%s on %s: query %d is %+v, want %+v", name, level, i, g, w)
				}
			}
		}
	}
}
