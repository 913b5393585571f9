package kriging

import (
	"context"
	"math"

	"github.com/geokern/geokern/kernels"
)

// An Explanation takes one forecast apart. Unless the variable's bounds step in,
// its Value is Usual plus the sum of Weight × Anomaly over the neighbours.
type Explanation struct {
	kernels.Estimate
	Usual      float64
	Neighbours []Neighbour
}

// A Neighbour is a reading behind a forecast.
type Neighbour struct {
	Site           int32   // in the archive
	Hours          float64 // after the query
	Value, Anomaly float64
	Weight         float64 // negative where nearer readings screen it, or to carry a trend on
}

// Explain has no neighbours for a query that sees no reading.
func (k *Kriger) Explain(ctx context.Context, kernel kernels.Kernel, q kernels.Query) (*Explanation, error) {
	queries := []kernels.Query{q}
	estimates, err := k.Estimate(ctx, kernel, queries)
	if err != nil {
		return nil, err
	}
	e := &Explanation{Estimate: estimates[0], Usual: math.NaN()}
	all, _ := k.load(ctx) // Estimate has
	b := newBatch(k, all, kernel)
	if err := b.group(queries); err != nil || len(b.groups) == 0 {
		return e, err
	}
	m, err := b.modelFor(ctx, b.groups[0].deadline)
	if err != nil {
		return nil, err
	}
	b.begin(m)
	b.add(&b.groups[0], queries)
	weights, err := b.systems.Weights()
	if err != nil {
		return nil, err
	}
	e.Usual = b.waiting[0].usual
	for i, p := range b.picks {
		anomaly, swing := b.residual(b.last.usual, p)
		weight := weights[0][i] * b.waiting[0].swing / swing
		e.Neighbours = append(e.Neighbours, Neighbour{b.sites[p.site].number, b.points[i].hours, b.values[p.reading], anomaly, weight})
	}
	return e, nil
}
