package factored

import (
	"context"
	"fmt"
	"math"
	"slices"

	"github.com/geokern/geokern/internal/base/series"
	"github.com/geokern/geokern/internal/data/readings"
	"github.com/geokern/geokern/kernels"
)

// Totals is the first stage for some dates and hours. It answers for any places
// without going back to the readings, and is safe for concurrent use.
type Totals struct {
	sites []series.Site
	terms []term
	views map[moment][]*view
}

// Prepare makes the totals for the dates and hours of times, whose places do not matter.
func Prepare(ctx context.Context, a *readings.Archive, ks []kernels.Kernel, times []kernels.Query) (*Totals, error) {
	r, err := newRequest(a, ks, times)
	if err != nil {
		return nil, err
	}
	t := &Totals{terms: r.terms, views: map[moment][]*view{}}
	if len(r.terms) == 0 || len(times) == 0 {
		return t, a.Survey(ctx)
	}
	if _, sites, _ := a.Size(); sites*int64(len(r.terms)*len(r.moments)) > maxCells {
		return nil, fmt.Errorf("%d times at %d positions are over the limit of %d totals; ask for fewer times at once", len(r.moments), sites, maxCells)
	}
	err = eachPass(ctx, a, r.terms, r.moments, nil, func(p *datePass, _ []group[moment]) error {
		for m, views := range p.views {
			t.views[m] = views
		}
		return nil
	})
	if err != nil {
		return nil, err
	}
	t.sites = a.Sites()
	return t, nil
}

// Forecast answers queries at the prepared times, with the kernel of the given number.
func (t *Totals) Forecast(ctx context.Context, backend kernels.Backend, kernel int, queries []kernels.Query) ([]kernels.Estimate, error) {
	if !slices.ContainsFunc(t.terms, func(term term) bool { return term.owner == kernel }) {
		return nil, fmt.Errorf("kernel %d was not prepared", kernel)
	}
	moments, err := groupByMoment(queries)
	if err != nil {
		return nil, err
	}
	out := make([][]kernels.Estimate, t.terms[len(t.terms)-1].owner+1)
	out[kernel] = make([]kernels.Estimate, len(queries))
	for _, m := range moments {
		if t.views[m.key] == nil {
			return nil, fmt.Errorf("query %d: its date and hour were not prepared", m.rows[0])
		}
		if err := atMoment(ctx, backend, t.terms, t.sites, t.views[m.key], queries, m.rows, out); err != nil {
			return nil, err
		}
	}
	return out[kernel], nil
}

// atMoment answers the given rows of queries, which share a date and an hour,
// for each kernel that has room in out. There is a view for each term.
func atMoment(ctx context.Context, backend kernels.Backend, terms []term, sites []series.Site, views []*view,
	queries []kernels.Query, rows []int, out [][]kernels.Estimate) error {
	queries = gather(queries, rows)
	for i, v := range views {
		if t := &terms[i]; out[t.owner] != nil {
			estimates, err := atPlaces(ctx, backend, t, sites, v.totals, queries)
			if err != nil {
				return err
			}
			t.addTo(out[t.owner], rows, estimates)
		}
	}
	return nil
}

// pooled is readings of which each row stands for many.
type pooled struct{ kernels.Readings }

func (p *pooled) add(lat, lon float64, time int64, s kernels.Sums) {
	mean := s.First / s.Weight
	p.Lat, p.Lon, p.Time = append(p.Lat, lat), append(p.Lon, lon), append(p.Time, time)
	p.Value, p.Variance = append(p.Value, mean), append(p.Variance, max(0, s.Second/s.Weight-mean*mean))
	p.LogWeight = append(p.LogWeight, logTotal(s))
}

// forecast is the last stage.
func (p *pooled) forecast(ctx context.Context, backend kernels.Backend, k kernels.Kernel, queries []kernels.Query) ([]kernels.Estimate, error) {
	if len(p.Value) == 0 {
		return slices.Repeat([]kernels.Estimate{nothing}, len(queries)), nil
	}
	const lowest = -1e30 // that the back ends take; only widths near 1e-9 go below it
	top := slices.Max(p.LogWeight)
	for i, w := range p.LogWeight {
		p.LogWeight[i] = max(w-top, lowest)
	}
	estimates, err := kernels.Forecast(ctx, backend, p.Readings, k, queries...)
	for i := range estimates {
		estimates[i].LogWeight += top
	}
	return estimates, err
}

// atPlaces weighs the sites' totals by distance.
func atPlaces(ctx context.Context, backend kernels.Backend, t *term, sites []series.Site, totals []kernels.Sums, queries []kernels.Query) ([]kernels.Estimate, error) {
	var p pooled
	for i, s := range totals {
		if s.Weight > 0 {
			p.add(sites[i].Lat, sites[i].Lon, 0, s)
			if p.Station = append(p.Station, sites[i].Station); t.Lapse != 0 {
				p.Elevation = append(p.Elevation, sites[i].Elevation)
			}
		}
	}
	k := t.Kernel
	k.Days, k.Hours, k.Years, k.Cutoff, k.Lead = infinite, infinite, 0, kernels.CutoffNone, 0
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
