package kernels

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"math"
	"slices"
	"sync"
)

const (
	// batchQueries bounds the memory for packed queries, and still fills a GPU.
	batchQueries = 1 << 17
	// keptLayouts lets queries with and without a height take turns. Each is a
	// copy of the readings, so a search over lapse rates must not keep them all.
	keptLayouts = 2
)

// Estimate is a forecast. If the query saw no reading, Value and Spread are NaN
// and LogWeight is −Inf.
type Estimate struct {
	Value     float64 // weighted mean of the readings
	Spread    float64 // their standard deviation under the same weights
	LogWeight float64 // natural logarithm of the total weight
}

// Merge returns the estimate over the readings of both e and other.
func (e Estimate) Merge(other Estimate) Estimate {
	if other.LogWeight > e.LogWeight {
		e, other = other, e
	}
	if math.IsInf(other.LogWeight, -1) {
		return e
	}
	ratio := math.Exp(other.LogWeight - e.LogWeight)
	share, gap := ratio/(1+ratio), other.Value-e.Value
	return Estimate{
		Value:     e.Value + share*gap,
		Spread:    math.Sqrt((1-share)*(e.Spread*e.Spread+share*gap*gap) + share*other.Spread*other.Spread),
		LogWeight: e.LogWeight + math.Log1p(ratio),
	}
}

// Forecaster keeps readings on a back end and answers queries from them. It is
// safe for concurrent use.
type Forecaster struct {
	backend  Backend
	readings Readings
	inOrder  bool // of input

	use    sync.RWMutex // held for reading by every call, so that Close waits
	mu     sync.Mutex
	loaded []*loaded // the one used last comes last
	closed bool

	split sync.Once
	parts [2]*Forecaster // the readings without and with an elevation
}

// NewForecaster checks the readings and ties them to a back end. The slices
// must not change until Close. They are packed and loaded on first use, and
// again only for a kernel with another Seasonal, YearDays, HourWrap or Lapse, with
// much wider or narrower widths, or one that turns the cut-off on or off. Only the
// last two packings are kept.
func NewForecaster(backend Backend, readings Readings) (*Forecaster, error) {
	if backend == nil {
		return nil, errors.New("the back end is nil")
	}
	if err := readings.validate(); err != nil {
		return nil, err
	}
	return &Forecaster{backend: backend, readings: readings}, nil
}

// KeepOrder has f leave the readings in input order, and so skip none. That is
// sooner for a few dozen queries in all, as ordering takes as long as some hundred.
// Call it before any other method.
func (f *Forecaster) KeepOrder() { f.inOrder = true }

// Forecast answers one batch of queries. To ask the same readings again, keep a
// [Forecaster].
func Forecast(ctx context.Context, backend Backend, readings Readings, kernel Kernel, queries ...Query) ([]Estimate, error) {
	f, err := NewForecaster(backend, readings)
	if err != nil {
		return nil, err
	}
	estimates, err := f.Forecast(ctx, kernel, queries)
	return estimates, errors.Join(err, f.Close())
}

// Forecast returns an estimate for each query. It leaves out only readings that
// are proven to hold under 1e-7 of the query's weight between them. Memory grows
// with readings plus queries.
func (f *Forecaster) Forecast(ctx context.Context, kernel Kernel, queries []Query) ([]Estimate, error) {
	if kernel.Lapse != 0 && slices.ContainsFunc(f.readings.Elevation, math.IsNaN) {
		return f.byHeight(ctx, kernel, queries)
	}
	estimates := make([]Estimate, len(queries))
	err := f.withTree(&kernel, queries, func(l *loaded) (err error) {
		for from := 0; from < len(queries) && err == nil; from += batchQueries {
			to := min(from+batchQueries, len(queries))
			err = l.forecast(ctx, &kernel, queries[from:to], estimates[from:to])
		}
		return err
	})
	if err != nil {
		return nil, err
	}
	return estimates, nil
}

// byHeight merges the estimates from the readings that can be moved to the
// query's elevation and from those that cannot.
func (f *Forecaster) byHeight(ctx context.Context, kernel Kernel, queries []Query) ([]Estimate, error) {
	f.split.Do(func() {
		for i := range f.parts {
			f.parts[i] = &Forecaster{backend: f.backend, inOrder: f.inOrder, readings: f.readings.where(func(j int) bool {
				return math.IsNaN(f.readings.Elevation[f.readings.site(j)]) == (i == 0)
			})}
		}
	})
	flat := kernel
	flat.Lapse = 0
	estimates, err := f.parts[0].Forecast(ctx, flat, queries)
	if err != nil || f.parts[1].readings.Value == nil {
		return estimates, err
	}
	moved, err := f.parts[1].Forecast(ctx, kernel, queries)
	for i := range moved {
		moved[i] = moved[i].Merge(estimates[i])
	}
	return moved, err
}

// Matrix fills weights with a row for each query and a column for each reading,
// in input order. A reading that the query may not see has weight 0. To stream
// a large matrix, ask for a few rows at a time.
func (f *Forecaster) Matrix(ctx context.Context, kernel Kernel, queries []Query, weights []float32) error {
	if n := len(f.readings.Value); len(weights) != len(queries)*n {
		return fmt.Errorf("the matrix has room for %d weights, not %d queries × %d readings", len(weights), len(queries), n)
	}
	kernel.Lapse = 0 // it moves values, not weights
	return f.with(&kernel, queries, func(l *loaded) error { return l.matrix(ctx, &kernel, queries, weights) })
}

// Close waits for running calls and frees the back end's memory.
func (f *Forecaster) Close() (err error) {
	f.use.Lock()
	defer f.use.Unlock()
	for _, l := range f.loaded {
		err = errors.Join(err, l.release())
	}
	for _, part := range f.parts {
		if part != nil {
			err = errors.Join(err, part.Close())
		}
	}
	f.loaded, f.closed = nil, true
	return err
}

// with checks a request, and calls use on the readings as it needs them packed, in input order.
func (f *Forecaster) with(k *Kernel, queries []Query, use func(*loaded) error) error {
	return f.withScales(k, queries, scales{}, use)
}

// withTree is with, for readings that may be ordered for skipping.
func (f *Forecaster) withTree(k *Kernel, queries []Query, use func(*loaded) error) error {
	if _, exact := f.backend.(Reference); exact || f.inOrder || len(f.readings.Value) < leastOrdered {
		return f.with(k, queries, use)
	}
	return f.withScales(k, queries, newFloor(k).scales(), use)
}

func (f *Forecaster) withScales(k *Kernel, queries []Query, s scales, use func(*loaded) error) error {
	if err := k.Check(); err != nil {
		return err
	}
	if k.Form == Kriging {
		return errors.New("kriging solves for its weights, so a Forecaster cannot sum them; use geokern.Forecast")
	}
	if k.Lapse != 0 && f.readings.Elevation == nil {
		return errors.New("a lapse rate needs the readings' elevations")
	}
	for i := range queries {
		if err := queries[i].validate(k, &f.readings); err != nil {
			return fmt.Errorf("query %d: %w", i, err)
		}
	}
	f.use.RLock()
	defer f.use.RUnlock()
	want := k.layout()
	want.scales = s
	l, err := f.acquire(want)
	if err != nil {
		return err
	}
	if len(queries) > 0 {
		err = use(l)
	}
	return cmp.Or(err, l.release())
}

// acquire returns the readings in a layout, which the caller must release.
func (f *Forecaster) acquire(want layout) (*loaded, error) {
	f.mu.Lock()
	defer f.mu.Unlock()
	if f.closed {
		return nil, errors.New("the forecaster is closed")
	}
	if i := slices.IndexFunc(f.loaded, func(l *loaded) bool { return l.layout == want }); i >= 0 {
		l := f.loaded[i]
		l.holders.Add(1)
		f.loaded = append(slices.Delete(f.loaded, i, i+1), l)
		return l, nil
	}
	if len(f.loaded) == keptLayouts { // first, so that a card has room for the next
		oldest := f.loaded[0]
		f.loaded = slices.Delete(f.loaded, 0, 1)
		if err := oldest.release(); err != nil {
			return nil, err
		}
	}
	l := &loaded{Packed: pack(&f.readings, want)}
	var err error
	if l.resident, err = f.backend.Load(l.Packed); err != nil {
		return nil, err
	}
	_, l.exact = l.resident.(referenceReadings)
	l.holders.Store(2)
	f.loaded = append(f.loaded, l)
	return l, nil
}
