package factored

import (
	"context"
	"fmt"
	"math"
	"slices"

	"github.com/geokern/geokern/internal/base/calendar"
	"github.com/geokern/geokern/internal/base/parallel"
	"github.com/geokern/geokern/internal/base/series"
	"github.com/geokern/geokern/kernels"
)

// A lastStage weighs the sites' totals by distance, for each kernel that has room in out.
type lastStage struct {
	backend kernels.Backend
	terms   []term
	sites   []series.Site
	views   map[moment][]*view // by term
	queries []kernels.Query
	out     [][]kernels.Estimate
}

// togetherRows bounds the totals that go to the back end at once.
const togetherRows = 1 << 20

func (s *lastStage) run(ctx context.Context, moments []group[moment], workers int) error {
	var calls [][]group[moment]
	var small []group[moment]
	prices := kernels.PricesOf(s.backend)
	for i, m := range moments {
		if float64(len(m.rows))*prices.Visit < prices.Call { // not worth a call of its own
			small = append(small, m)
		} else {
			calls = append(calls, moments[i:i+1])
		}
	}
	calls = slices.AppendSeq(calls, slices.Chunk(small, max(1, togetherRows/max(1, len(s.sites)))))
	return parallel.Each(ctx, len(calls), workers, func(call, _ int) error {
		for i := range s.terms {
			if s.out[s.terms[i].owner] == nil {
				continue
			}
			if err := s.together(ctx, i, calls[call]); err != nil {
				return err
			}
		}
		return nil
	})
}

// together answers several moments in one call. Each is given a date of its own,
// and a width in days so narrow that the back end skips the others' totals.
func (s *lastStage) together(ctx context.Context, term int, moments []group[moment]) error {
	const narrowest, astray = 1e-9, -1e15 // a day apart has the log weight −5e17
	t := &s.terms[term]
	alone := func(m *group[moment]) ([]kernels.Estimate, error) {
		return atPlaces(ctx, s.backend, t, s.sites, s.views[m.key][term].totals, gather(s.queries, m.rows))
	}
	if len(moments) == 1 {
		estimates, err := alone(&moments[0])
		t.addTo(s.out[t.owner], moments[0].rows, estimates)
		return err
	}
	var all pooled
	var queries []kernels.Query
	tops := make([]float64, len(moments))
	for i, m := range moments {
		day := 2 * i // the bound on a tile allows a day for rounding, so it cannot rule out the next
		from := len(all.Value)
		all.addSites(s.sites, s.views[m.key][term].totals, int64(day)*calendar.SecondsPerDay, t.Lapse != 0)
		tops[i] = relative(all.LogWeight[from:])
		for _, row := range m.rows {
			queries = append(queries, s.queries[row])
			queries[len(queries)-1].Day = day
		}
	}
	k := t.overSites()
	k.Days, k.Seasonal = narrowest, false
	estimates, err := all.forecast(ctx, s.backend, k, queries)
	for i := 0; i < len(moments) && err == nil; i++ {
		m := &moments[i]
		own := estimates[:len(m.rows)]
		if estimates = estimates[len(own):]; slices.ContainsFunc(own, func(e kernels.Estimate) bool { return e.LogWeight < astray }) {
			own, err = alone(m) // it may have no readings
			tops[i] = 0
		}
		for j := range own {
			own[j].LogWeight += tops[i]
		}
		t.addTo(s.out[t.owner], m.rows, own)
	}
	return err
}

// overSites is the term's weight for distance alone.
func (t *term) overSites() kernels.Kernel {
	k := t.Kernel
	k.Days, k.Hours, k.Years, k.Cutoff, k.Lead = infinite, infinite, 0, kernels.CutoffNone, 0
	return k
}

// pooled is readings of which each row stands for many.
type pooled struct{ kernels.Readings }

func (p *pooled) add(lat, lon float64, time int64, s kernels.Sums) {
	mean := s.First / s.Weight
	p.Lat, p.Lon, p.Time = append(p.Lat, lat), append(p.Lon, lon), append(p.Time, time)
	p.Value, p.Variance = append(p.Value, mean), append(p.Variance, max(0, s.Second/s.Weight-mean*mean))
	p.LogWeight = append(p.LogWeight, logTotal(s))
}

func (p *pooled) addSites(sites []series.Site, totals []kernels.Sums, time int64, heights bool) {
	for i, s := range totals {
		if s.Weight > 0 {
			p.add(sites[i].Lat, sites[i].Lon, time, s)
			if p.Station = append(p.Station, sites[i].Station); heights {
				p.Elevation = append(p.Elevation, sites[i].Elevation)
			}
		}
	}
}

// relative takes the greatest off some log weights, and returns it.
func relative(logWeights []float64) (top float64) {
	const lowest = -1e30 // that the back ends take; only widths near 1e-9 go below it
	if len(logWeights) > 0 {
		top = slices.Max(logWeights)
	}
	for i, w := range logWeights {
		logWeights[i] = max(w-top, lowest)
	}
	return top
}

// forecast is the last stage.
func (p *pooled) forecast(ctx context.Context, backend kernels.Backend, k kernels.Kernel, queries []kernels.Query) ([]kernels.Estimate, error) {
	if len(p.Value) == 0 {
		return slices.Repeat([]kernels.Estimate{nothing}, len(queries)), nil
	}
	top := relative(p.LogWeight)
	estimates, err := kernels.Forecast(ctx, backend, p.Readings, k, queries...)
	for i := range estimates {
		estimates[i].LogWeight += top
	}
	return estimates, err
}

// atPlaces weighs the sites' totals by distance.
func atPlaces(ctx context.Context, backend kernels.Backend, t *term, sites []series.Site, totals []kernels.Sums, queries []kernels.Query) ([]kernels.Estimate, error) {
	var p pooled
	p.addSites(sites, totals, 0, t.Lapse != 0)
	k := t.overSites()
	if !math.IsInf(k.Km, 1) || slices.ContainsFunc(p.Elevation, math.IsNaN) || slices.ContainsFunc(queries, func(q kernels.Query) bool { return q.Omit }) {
		return p.forecast(ctx, backend, k, queries)
	}
	// Every place gives the same weights, so only the elevation tells them apart.
	atSea, err := p.forecast(ctx, backend, k, []kernels.Query{{Lat: queries[0].Lat, Lon: queries[0].Lon}})
	if err != nil {
		return nil, err
	}
	return lowered(slices.Repeat(atSea, len(queries)), k.Lapse, queries)
}

// lowered moves estimates from sea level to the queries' elevations.
func lowered(estimates []kernels.Estimate, lapse float64, queries []kernels.Query) ([]kernels.Estimate, error) {
	if lapse == 0 {
		return estimates, nil
	}
	for i := range queries {
		metres := queries[i].Elevation
		if math.IsNaN(metres) || math.IsInf(metres, 0) {
			return nil, fmt.Errorf("elevation %g cannot be used with a lapse rate", metres)
		}
		estimates[i].Value -= lapse * metres / 1000
	}
	return estimates, nil
}
