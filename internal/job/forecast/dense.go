package forecast

import (
	"cmp"
	"context"
	"math"
	"runtime/debug"
	"slices"

	"github.com/geokern/geokern/internal/base/calendar"
	"github.com/geokern/geokern/internal/base/pages"
	"github.com/geokern/geokern/internal/base/parallel"
	"github.com/geokern/geokern/internal/base/series"
	"github.com/geokern/geokern/kernels"
)

const (
	// stepCost is about a second of dense work, after which progress is shown and rows are written.
	stepCost = 2e9
	// reachWidths is about how far from a query readings cannot be skipped.
	reachWidths = 9
	// leastPairs are in the tiles around a query, however narrow the kernel.
	leastPairs = 5000
	// orderCost is what the host takes to put a reading in order for skipping.
	orderCost = 60
)

// queryCost is about what the dense method takes for one of the queries, in the units of [kernels.Prices].
func (j *Job) queryCost(ks []kernels.Kernel, queries []kernels.Query) (cost float64) {
	p := kernels.PricesOf(j.Backend)
	count, _, _ := j.Archive.Size()
	for _, k := range ks {
		pairs := float64(count)
		switch {
		case k.Form == kernels.Sum:
			pairs *= 2.5
		case !math.IsInf(p.Visit, 1) && count > leastPairs && !j.unordered:
			cost, pairs = cost+p.Visit, min(pairs, leastPairs+pairs*j.shareNear(k, queries))
		}
		if k.Form == kernels.Multivariate {
			pairs *= 3
		}
		cost += pairs * p.Pair
	}
	return cost
}

// shareNear estimates, from a few queries and sites, the share of the readings that cannot be skipped.
func (j *Job) shareNear(k kernels.Kernel, queries []kernels.Query) float64 {
	const fewQueries, fewSites = 8, 256
	_, km := spaceWidths(k)
	sites, near, all := j.Archive.Sites(), 1.0, 1.0
	for q := 0; q < len(queries); q += 1 + len(queries)/fewQueries {
		for s := 0; s < len(sites); s += 1 + len(sites)/fewSites {
			weight := float64(1 + sites[s].Count)
			if all += weight; k.Distance(queries[q].Lat, queries[q].Lon, sites[s].Lat, sites[s].Lon) < reachWidths*km {
				near += weight
			}
		}
	}
	days, span := k.Days, k.YearDays
	if k.Form == kernels.Multivariate && k.Cov[2][2] != 0 {
		days = math.Sqrt(k.Cov[2][2])
	}
	if report := j.Report(); !k.Seasonal && j.Archive.Surveyed() {
		span = float64(report.Last-report.First) / calendar.SecondsPerDay
	}
	return near / all * min(1, 2*reachWidths*days/span)
}

// denseCost is what the dense method would take, after the first reading of the files.
func (j *Job) denseCost(ks []kernels.Kernel, queries []kernels.Query) float64 {
	p := kernels.PricesOf(j.Backend)
	count, _, _ := j.Archive.Size()
	if !j.unordered {
		p.Load += orderCost
	}
	return p.Call + float64(count)*p.Load + float64(len(queries))*j.queryCost(ks, queries)
}

// tooFewToOrder reports that so many queries would sooner meet every reading, at three times the price if the widths are narrow.
func (j *Job) tooFewToOrder(queries int) bool {
	return float64(queries)*3*kernels.PricesOf(j.Backend).Pair < orderCost
}

// denseStep is how many queries to give the back end at a time.
func (j *Job) denseStep(ks []kernels.Kernel, queries []kernels.Query) int {
	return max(1, kernels.PricesOf(j.Backend).Batch, int(min(batchQueries, stepCost/j.queryCost(ks, queries))))
}

func (j *Job) denseSums(ctx context.Context, ks []kernels.Kernel, queries []kernels.Query) ([][]kernels.Estimate, error) {
	dense, err := j.forecaster(ctx)
	if err != nil {
		return nil, err
	}
	if dense == nil {
		return noEstimates(len(ks), len(queries)), nil
	}
	all := make([][]kernels.Estimate, len(ks))
	for i, k := range withLapse(ks, j.Archive.Usage().Heights) {
		if all[i], err = dense.Forecast(ctx, k, queries); err != nil {
			return nil, err
		}
	}
	return all, nil
}

// forecaster loads the readings for the dense method. It is nil if there are none.
func (j *Job) forecaster(ctx context.Context) (*kernels.Forecaster, error) {
	j.mu.Lock()
	defer j.mu.Unlock()
	j.used[Dense] = true
	if j.dense != nil {
		return j.dense, nil
	}
	all, err := j.load(ctx)
	if err != nil || len(all.Value) == 0 {
		return nil, err
	}
	// Packing is about to take twice as much again, and what reading left behind is in pieces too small for it.
	const worthFreeing = 1 << 21
	if len(all.Value) > worthFreeing {
		debug.FreeOSMemory()
	}
	if j.dense, err = kernels.NewForecaster(j.Backend, all); err == nil && j.unordered {
		j.dense.KeepOrder()
	}
	return j.dense, err
}

// A stretch is readings that came together from one input.
type stretch struct{ input, from, to int }

// load returns the readings in input order, at 20 bytes each. Those of a pack come in the pack's order.
func (j *Job) load(ctx context.Context) (kernels.Readings, error) {
	if !j.Archive.Repeatable() {
		if err := j.Archive.Hold(ctx); err != nil {
			return kernels.Readings{}, err
		}
	}
	guess, _, _ := j.Archive.Size()
	if !j.Archive.Surveyed() {
		guess += guess / 4 // room that is never touched costs nothing, and moving all would
	}
	site, time, value := pages.Make[int32](int(guess))[:0], pages.Make[int64](int(guess))[:0], pages.Make[float64](int(guess))[:0]
	var stretches []stretch
	err := j.Archive.Scan(ctx, nil, func(b *series.Batch) func() error {
		return func() error {
			stretches = append(stretches, stretch{b.Input, len(value), len(value) + b.Len()})
			if need := len(value) + b.Len(); need > cap(value) {
				site, time, value = pages.Grow(site, need+need/2), pages.Grow(time, need+need/2), pages.Grow(value, need+need/2)
			}
			sites, times := site, time // which can stay in registers
			for r := range b.All() {
				sites, times = append(sites, r.Site), append(times, r.Time)
			}
			site, time = sites, times
			value = append(value, b.Value...)
			return nil
		}
	})
	if byInput := func(x, y stretch) int { return cmp.Compare(x.input, y.input) }; !slices.IsSortedFunc(stretches, byInput) {
		slices.SortStableFunc(stretches, byInput)
		site, time, value = joined(site, stretches), joined(time, stretches), joined(value, stretches)
	}
	sites := j.Archive.Sites()
	n := len(sites)
	r := kernels.Readings{Lat: pages.Make[float64](n), Lon: pages.Make[float64](n), Station: pages.Make[int32](n)}
	if j.Archive.Usage().Heights {
		r.Elevation = pages.Make[float64](n)
	}
	const together = 1 << 16
	err = cmp.Or(err, parallel.Each(ctx, (n+together-1)/together, j.Archive.Workers(), func(part, _ int) error {
		for i := part * together; i < min(n, (part+1)*together); i++ {
			if r.Lat[i], r.Lon[i], r.Station[i] = sites[i].Lat, sites[i].Lon, sites[i].Station; r.Elevation != nil {
				r.Elevation[i] = sites[i].Elevation
			}
		}
		return nil
	}))
	return r.At(site, time, value), err
}

func joined[T any](column []T, stretches []stretch) []T {
	all := make([]T, 0, len(column))
	for _, s := range stretches {
		all = append(all, column[s.from:s.to]...)
	}
	return all
}
