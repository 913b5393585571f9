// Package kriging forecasts as the usual value plus a kriged anomaly. It fits the
// covariance of the anomalies, picks each query's neighbours, and has a back end
// solve the small systems.
//
// A query's answer depends only on the readings that it may see: not on hidden
// ones, and not on the other queries.
package kriging

import (
	"context"
	"fmt"
	"math"
	"sync"
	"sync/atomic"

	"github.com/geokern/geokern/internal/base/parallel"
	"github.com/geokern/geokern/internal/base/series"
	"github.com/geokern/geokern/internal/data/readings"
	"github.com/geokern/geokern/kernels"
)

// Readings are an archive made ready for kriging, with the fits so far. They are
// read on first use, at 16 bytes each, and are safe for concurrent use.
type Readings struct {
	archive *readings.Archive
	record  memo[struct{}, *record]
	usuals  memo[usualKey, *usual]
	fits    memo[usualKey, *Fit]
}

// New reads nothing yet.
func New(archive *readings.Archive) *Readings { return &Readings{archive: archive} }

// A Fit is a model, and the readings that it was fitted to.
type Fit struct {
	*Model
	Start *Model // the first guess
	usual *usual
}

// A memo makes each value once. It forgets a failure, which may be one caller's cancellation.
type memo[K comparable, V any] struct {
	entries sync.Map
}

func (m *memo[K, V]) get(key K, build func() (V, error)) (_ V, err error) {
	type entry struct {
		sync.Mutex
		value V
		ready bool
	}
	found, ok := m.entries.Load(key)
	if !ok {
		found, _ = m.entries.LoadOrStore(key, new(entry))
	}
	e := found.(*entry)
	e.Lock()
	defer e.Unlock()
	if !e.ready {
		e.value, err = build()
		e.ready = err == nil
	}
	return e.value, err
}

func (r *Readings) load(ctx context.Context) (*record, error) {
	return r.record.get(struct{}{}, func() (*record, error) { return newRecord(ctx, r.archive) })
}

func (r *Readings) usualOf(all *record, key usualKey) *usual {
	u, _ := r.usuals.get(key, func() (*usual, error) { return newUsual(all, key), nil })
	return u
}

// usualFor is the usual value for a view that sees some reading.
func (r *Readings) usualFor(all *record, v *view, lapse float64) *usual {
	key := usualKey{end: all.rung(v.deadline, 1), lapse: lapse}
	if !v.omit {
		return r.usualOf(all, key)
	}
	// A hidden station must not shape the usual value either. In a large network
	// it is left out with a few others, so that a few regressions serve all.
	const folds, manyReadings = 16, 1000
	key.folds, key.fold = folds, v.station%folds
	if u := r.usualOf(all, key); u.count >= manyReadings {
		return u
	}
	key.folds, key.fold = math.MaxInt32, v.station
	if u := r.usualOf(all, key); u.count > 0 {
		return u
	}
	key.end = v.deadline
	return newUsual(all, key)
}

// A Kriger answers queries from readings.
type Kriger struct {
	*Readings
	Backend kernels.Backend
	// Model, if nil, is fitted for each query to readings that it may see.
	Model *Model

	latest atomic.Pointer[Fit]
}

// Latest is the fit to the most readings among those that it has used, or nil.
func (k *Kriger) Latest() *Fit { return k.latest.Load() }

// Fit fits a model to the readings before a time. It is nil if there are none.
func (k *Kriger) Fit(ctx context.Context, kernel kernels.Kernel, before int64) (*Fit, error) {
	all, err := k.load(ctx)
	if err != nil {
		return nil, err
	}
	if all.timing == series.Timeless {
		before = never
	}
	key := usualKey{end: before, lapse: all.lapseOf(&kernel)}
	f, err := k.fits.get(key, func() (*Fit, error) {
		u := k.usualOf(all, key)
		if u.count == 0 {
			return nil, nil
		}
		return fit(ctx, u)
	})
	for err == nil && f != nil {
		if old := k.latest.Load(); old != nil && old.usual.count >= f.usual.count || k.latest.CompareAndSwap(old, f) {
			break
		}
	}
	return f, err
}

func (r *record) lapseOf(k *kernels.Kernel) float64 {
	if !r.heights {
		return 0
	}
	return k.Lapse
}

// Estimate answers queries under the kernel's cut-off and lead. Spread is the
// standard error. LogWeight is 0, or −Inf for a query that sees no reading.
func (k *Kriger) Estimate(ctx context.Context, kernel kernels.Kernel, queries []kernels.Query) ([]kernels.Estimate, error) {
	all, err := k.load(ctx)
	if err != nil {
		return nil, err
	}
	if name := all.archive.Variable().String(); k.Model != nil && k.Model.Variable != name {
		return nil, fmt.Errorf("kriging's parameters were fitted to %.40q, and these readings are of %.40q; tune again, or leave out --params", k.Model.Variable, name)
	}
	// A large share lets more of a map's cells use one factorisation.
	workers, out := all.archive.Workers(), make([]kernels.Estimate, len(queries))
	share := min(max(len(queries)/(4*workers), 64, min(k.systemsAtOnce(), len(queries)/workers)), 1<<15)
	batches := make([]*batch, workers)
	err = parallel.Each(ctx, (len(queries)+share-1)/share, workers, func(job, worker int) error {
		if batches[worker] == nil {
			batches[worker] = newBatch(k, all, kernel)
		}
		from, to := job*share, min(len(queries), (job+1)*share)
		return batches[worker].answer(ctx, queries[from:to], out[from:to])
	})
	return out, err
}

func checkQuery(q *kernels.Query) error {
	switch {
	case !(math.Abs(q.Lat) <= 90 && math.Abs(q.Lon) <= 360):
		return fmt.Errorf("lat %g, lon %g is not on the globe", q.Lat, q.Lon)
	case !(q.Hour >= 0 && q.Hour <= 24):
		return fmt.Errorf("hour %g is not from 0 to 24", q.Hour)
	case math.Abs(q.Elevation) > series.MaxElevation:
		return fmt.Errorf("elevation %g is out of range; it must be in metres", q.Elevation)
	}
	return nil
}
