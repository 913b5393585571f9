package factored

import (
	"context"
	"math"
	"slices"

	"github.com/geokern/geokern/internal/base/calendar"
	"github.com/geokern/geokern/internal/data/readings"
	"github.com/geokern/geokern/kernels"
)

// Rough nanoseconds of one core for each step. Only their ratios matter, and
// near a tie the choice matters little.
const (
	pairCost     = 0.4    // a query and a row, on a vector back end
	loadCost     = 60     // a reading, on its way to a back end
	readCost     = 20     // a reading, for each pass after the first
	dateCost     = 2.5    // a reading, for a date
	placeCost    = 8      // a reading, for a place
	pooledCost   = 200    // a site or instant, on its way to a back end
	dispatchCost = 60_000 // a call to a back end
)

// unknownDays is the span that is assumed of readings not yet surveyed.
const unknownDays = 75 * 365

type costs struct{ dense, byDate, byPlace float64 }

// Cheaper reports whether Forecast is likely to be faster than evaluating every
// pair. If the readings have positions of their own, it holds them in memory to
// count those.
func Cheaper(ctx context.Context, a *readings.Archive, ks []kernels.Kernel, queries []kernels.Query) (bool, error) {
	if slices.ContainsFunc(ks, func(k kernels.Kernel) bool { return k.Form == kernels.Multivariate }) {
		return false, nil
	}
	r, err := newRequest(a, ks, queries)
	if err != nil {
		return false, err
	}
	if _, _, ok := a.Size(); !ok {
		if err := a.Hold(ctx); err != nil {
			return false, err
		}
	}
	c := r.costs()
	return min(c.byDate, c.byPlace) < c.dense, nil
}

func (r *request) costs() (c costs) {
	count, siteCount, _ := r.archive.Size()
	n, sites, terms, queries := float64(count), float64(max(siteCount, 1)), float64(len(r.terms)), float64(len(r.queries))
	c.dense = n*loadCost + terms*queries*n*pairCost

	days := map[int]bool{}
	for _, m := range r.moments {
		days[m.key.day] = true
	}
	dates, moments := float64(len(days)), float64(len(r.moments))
	c.byDate = (math.Ceil(dates/passDates)-1)*n*readCost + terms*(dates*n*dateCost+moments*(sites*pooledCost+dispatchCost)+queries*sites*pairCost)
	if sites*(hours+terms) > maxCells {
		c.byDate = infinite
	}

	// A place costs more than a date, so there must be fewer of them.
	c.byPlace = infinite
	if places := float64(len(groupBy(r.queries, len(r.moments)/2, placeOf))); places > 0 {
		span := float64(unknownDays)
		if report := r.archive.Report(); r.archive.Surveyed() {
			span = float64(report.Last-report.First)/calendar.SecondsPerDay + 1
		}
		instants := min(n, span*hours)
		c.byPlace = (math.Ceil(places/passPlaces)-1)*n*readCost + terms*(places*(n*placeCost+instants*pooledCost+dispatchCost)+queries*instants*pairCost)
	}
	return c
}
