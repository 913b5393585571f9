package factored

import (
	"context"
	"fmt"
	"runtime"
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

	// If sweeps are cheaper than totals, each call goes back to the readings.
	archive *readings.Archive
	kernels []kernels.Kernel
}

// PrepareFor is Prepare, unless sweeps would cost less for about so many queries,
// which come in batches. With 0 queries it is always Prepare.
func PrepareFor(ctx context.Context, backend kernels.Backend, a *readings.Archive, ks []kernels.Kernel, times []kernels.Query, queries, batch int) (*Totals, error) {
	r, err := newRequest(a, ks, times)
	if err != nil {
		return nil, err
	}
	if queries > 0 && a.Blocks() != nil {
		const rounds = 3 // a map comes back for the patches that were too rough
		p := kernels.PricesOf(backend)
		c, calls := r.costs(p), float64(rounds*(1+queries/batch))
		if calls*c.bySweep+float64(queries*len(r.terms))*r.shape().sites*(aimCost+p.SweepPair) < c.byDate {
			return &Totals{terms: r.terms, archive: a, kernels: ks}, nil
		}
	}
	return Prepare(ctx, a, ks, times)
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
	if t.archive != nil {
		out, err := Forecast(ctx, backend, t.archive, t.kernels[kernel:kernel+1], queries)
		if err != nil {
			return nil, err
		}
		return out[0], nil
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
	}
	return out[kernel], (&lastStage{backend, t.terms, t.sites, t.views, queries, out}).run(ctx, moments, runtime.GOMAXPROCS(0))
}
