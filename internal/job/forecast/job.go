// Package forecast is the temperature forecast as a job: it answers streams of
// queries and maps from an archive of readings. The packages below it explain,
// score and draw the answers, and merge partial ones.
//
//	job := forecast.New(archive, backend, forecast.Auto)
//	defer job.Close()
//	day, err := job.Estimate(ctx, []kernels.Kernel{forecast.DefaultKernel(kernels.Product)}, queries)
//
// A query whose Elevation is NaN gets no height correction, whatever the kernel's Lapse.
package forecast

import (
	"context"
	"errors"
	"fmt"
	"iter"
	"maps"
	"math"
	"slices"
	"sync"

	"golang.org/x/sync/errgroup"

	"github.com/geokern/geokern/internal/base/progress"
	"github.com/geokern/geokern/internal/base/series"
	"github.com/geokern/geokern/internal/data/readings"
	"github.com/geokern/geokern/internal/job/factored"
	"github.com/geokern/geokern/kernels"
)

// Method is a way to make the sums. All agree to 0.001 °C, but only Auto may
// interpolate the cells of a map.
type Method string

// The methods.
const (
	Auto     Method = "auto"     // whichever is cheapest
	Dense    Method = "dense"    // every pair of a query and a reading
	Factored Method = "factored" // totals by station, then every pair of a query and a station

	Neighbours Method = "nearest neighbours" // kriging's, whichever of the others is asked for
)

// Check refuses kernels that the method cannot do. Kriging has its own.
func (m Method) Check(ks []kernels.Kernel) error {
	if m == Factored && slices.ContainsFunc(ks, func(k kernels.Kernel) bool { return k.Form == kernels.Multivariate }) {
		return errors.New("the multivariate kernel does not factor; use --method dense or auto")
	}
	return nil
}

func factors(k kernels.Kernel) bool { return k.Form == kernels.Product || k.Form == kernels.Sum }

// A Kriger answers the kernels of the form kernels.Kriging. Spread is then the
// standard error, and LogWeight is −Inf only for a query that saw no reading.
// It gets the kernel and the queries as the caller gave them, NaN elevations
// included, and must be safe for concurrent use.
type Kriger interface {
	Estimate(ctx context.Context, k kernels.Kernel, queries []kernels.Query) ([]kernels.Estimate, error)
}

// A Job answers questions from one archive on one back end. Over an archive
// that is held in memory, it is safe for concurrent use.
type Job struct {
	Archive *readings.Archive
	Backend kernels.Backend
	Kriging Kriger // set it before asking for that form; a copy of the job may have its own
	method  Method
	*prepared
}

// prepared is what the copies of a job share.
type prepared struct {
	mu    sync.Mutex
	dense *kernels.Forecaster // made on first use
	used  map[Method]bool

	arranged  bool // for repeated questions
	unordered bool // the only question is too small to order the readings for
}

// New returns a job, which reads nothing yet. The archive stays the caller's to close.
func New(archive *readings.Archive, backend kernels.Backend, method Method) *Job {
	return &Job{Archive: archive, Backend: backend, method: method, prepared: &prepared{used: map[Method]bool{}}}
}

// Close frees the back end's memory.
func (j *Job) Close() error {
	if j.dense == nil {
		return nil
	}
	return j.dense.Close()
}

// Used lists the methods that have run.
func (j *Job) Used() []Method {
	j.mu.Lock()
	defer j.mu.Unlock()
	return slices.Sorted(maps.Keys(j.used))
}

func (j *Job) use(m Method) {
	j.mu.Lock()
	defer j.mu.Unlock()
	j.used[m] = true
}

// Report accounts for the readings, once a first result is there.
func (j *Job) Report() *readings.Report { return j.Archive.Report() }

// Stations yields the positions that have readings, once a first result is there.
func (j *Job) Stations() iter.Seq[Station] {
	return func(yield func(Station) bool) {
		sites := j.Archive.Sites()
		for i := range sites {
			if s := &sites[i]; s.Count > 0 && !yield(Station{s.Lat, s.Lon, int(s.FirstDay)}) {
				return
			}
		}
	}
}

// Hold readies the archive for many passes. Text is parsed once and kept in
// memory, but a pack is quick enough where it is.
func (j *Job) Hold(ctx context.Context) error {
	if j.Archive.Blocks() != nil {
		return nil
	}
	return j.Archive.Hold(ctx)
}

// Arrange holds the archive in memory, in the form that answers repeated questions soonest.
func (j *Job) Arrange(ctx context.Context) error {
	j.arranged = true
	return j.Archive.Arrange(ctx)
}

// Batch is queries with their results, as Estimates[kernel][query].
type Batch struct {
	Queries   []kernels.Query
	Estimates [][]kernels.Estimate
}

// Append adds the queries of another batch of the same kernels.
func (b *Batch) Append(other Batch) {
	if b.Estimates == nil {
		b.Estimates = make([][]kernels.Estimate, len(other.Estimates))
	}
	b.Queries = append(b.Queries, other.Queries...)
	for k := range b.Estimates {
		b.Estimates[k] = append(b.Estimates[k], other.Estimates[k]...)
	}
}

// Forecast answers a stream of queries, and passes on the results in order. visit
// runs beside the work on the next batch, one call at a time, and may keep the batch.
func (j *Job) Forecast(ctx context.Context, ks []kernels.Kernel, queries Queries, visit func(Batch) error) error {
	bar := progress.Start(ctx, "forecasting", 0)
	defer bar.Done()
	group, ctx := errgroup.WithContext(ctx)
	results := make(chan Batch)
	group.Go(func() error {
		for b := range results {
			if err := visit(b); err != nil {
				return err
			}
		}
		return nil
	})
	group.Go(func() error {
		defer close(results)
		done := int64(0)
		return queries.Each(ctx, func(batch []kernels.Query) error {
			if done == 0 && len(batch) == batchQueries && j.method != Dense {
				if err := j.Hold(ctx); err != nil {
					return err
				}
			}
			if done == 0 && !j.arranged {
				j.unordered = j.tooFewToOrder(len(batch))
			}
			bar.Set(done, max(queries.Len(), done+int64(len(batch))))
			return j.inSteps(ctx, ks, batch, func(b Batch) error {
				done += int64(len(b.Queries))
				bar.Add(int64(len(b.Queries)))
				select {
				case results <- b:
					return nil
				case <-ctx.Done():
					return ctx.Err()
				}
			})
		})
	})
	return group.Wait()
}

// Estimate answers queries that fit in memory.
func (j *Job) Estimate(ctx context.Context, ks []kernels.Kernel, queries []kernels.Query) (all Batch, err error) {
	bar := progress.Start(ctx, "forecasting", int64(len(queries)))
	defer bar.Done()
	err = j.inSteps(ctx, ks, queries, func(b Batch) error {
		bar.Add(int64(len(b.Queries)))
		all.Append(b)
		return nil
	})
	return all, err
}

// inSteps picks a method for each kernel. Factored work is done at once, as
// queries of a date share it, and dense work a step at a time.
func (j *Job) inSteps(ctx context.Context, ks []kernels.Kernel, queries []kernels.Query, visit func(Batch) error) error {
	if err := j.method.Check(ks); err != nil || len(queries) == 0 {
		return err
	}
	if slices.ContainsFunc(ks, isKriging) {
		return j.besideKriging(ctx, ks, queries, visit)
	}
	heights := 0
	for i := range queries {
		if !math.IsNaN(queries[i].Elevation) {
			heights++
		}
	}
	chosen := slices.DeleteFunc(slices.Clone(ks), func(k kernels.Kernel) bool { return j.method == Dense || !factors(k) })
	if len(chosen) > 0 && (len(chosen) < len(ks) || heights > 0 && heights < len(queries)) {
		if err := j.Hold(ctx); err != nil {
			return err
		}
	}
	if j.method == Auto && len(chosen) > 0 {
		cost, err := factored.Cost(ctx, j.Backend, j.Archive, withLapse(chosen, heights > 0), queries)
		if err != nil {
			return err
		}
		if j.denseCost(chosen, queries) < cost {
			chosen = nil
		}
	}
	var ready [][]kernels.Estimate
	if len(chosen) > 0 {
		j.use(Factored)
		var err error
		if ready, err = j.byHeight(ctx, chosen, queries, j.factoredSums); err != nil {
			return err
		}
		if len(chosen) == len(ks) {
			return visit(Batch{queries, ready})
		}
	}
	if _, err := j.forecaster(ctx); err != nil {
		return err
	}
	step := j.denseStep(ks, queries)
	for from := 0; from < len(queries); from += step {
		b := Batch{Queries: queries[from:min(from+step, len(queries))]}
		for _, k := range ks {
			if i := slices.Index(chosen, k); i >= 0 {
				b.Estimates = append(b.Estimates, ready[i][from:][:len(b.Queries)])
				continue
			}
			estimates, err := j.byHeight(ctx, []kernels.Kernel{k}, b.Queries, j.denseSums)
			if err != nil {
				return err
			}
			b.Estimates = append(b.Estimates, estimates[0])
		}
		if err := visit(b); err != nil {
			return err
		}
	}
	return nil
}

func isKriging(k kernels.Kernel) bool { return k.Form == kernels.Kriging }

// besideKriging adds kriging's estimates to each step of the other kernels'.
func (j *Job) besideKriging(ctx context.Context, ks []kernels.Kernel, queries []kernels.Query, visit func(Batch) error) error {
	complete := func(b Batch) error {
		for i, k := range ks {
			if isKriging(k) {
				estimates, err := j.krige(ctx, k, b.Queries)
				if err != nil {
					return err
				}
				b.Estimates = slices.Insert(b.Estimates, i, estimates)
			}
		}
		return visit(b)
	}
	others := slices.DeleteFunc(slices.Clone(ks), isKriging)
	if len(others) == 0 {
		return complete(Batch{Queries: queries})
	}
	if err := j.Hold(ctx); err != nil {
		return err
	}
	return j.inSteps(ctx, others, queries, complete)
}

func (j *Job) krige(ctx context.Context, k kernels.Kernel, queries []kernels.Query) ([]kernels.Estimate, error) {
	if j.Kriging == nil {
		return nil, errors.New("kriging has not been fitted to these readings")
	}
	j.use(Neighbours)
	return j.Kriging.Estimate(ctx, k, queries)
}

// sums is a method at work.
type sums func(context.Context, []kernels.Kernel, []kernels.Query) ([][]kernels.Estimate, error)

// byHeight answers the queries that have no elevation apart, without a lapse rate.
func (j *Job) byHeight(ctx context.Context, ks []kernels.Kernel, queries []kernels.Query, sums sums) ([][]kernels.Estimate, error) {
	high := func(q kernels.Query) bool { return !math.IsNaN(q.Elevation) }
	first := high(queries[0])
	if !slices.ContainsFunc(queries, func(q kernels.Query) bool { return high(q) != first }) {
		return sums(ctx, withLapse(ks, first), queries)
	}
	all := noEstimates(len(ks), len(queries))
	for _, want := range []bool{true, false} {
		part, err := sums(ctx, withLapse(ks, want), slices.DeleteFunc(slices.Clone(queries), func(q kernels.Query) bool { return high(q) != want }))
		if err != nil {
			return nil, err
		}
		for k, estimates := range part {
			for i, q := range queries {
				if high(q) == want {
					all[k][i], estimates = estimates[0], estimates[1:]
				}
			}
		}
	}
	return all, nil
}

func withLapse(ks []kernels.Kernel, keep bool) []kernels.Kernel {
	ks = slices.Clone(ks)
	for i := range ks {
		if !keep && !isKriging(ks[i]) {
			ks[i].Lapse = 0
		}
	}
	return ks
}

// noEstimates is the result of queries that saw no reading.
func noEstimates(kernelCount, queries int) [][]kernels.Estimate {
	all := make([][]kernels.Estimate, kernelCount)
	for k := range all {
		all[k] = slices.Repeat([]kernels.Estimate{{Value: math.NaN(), Spread: math.NaN(), LogWeight: math.Inf(-1)}}, queries)
	}
	return all
}

func (j *Job) factoredSums(ctx context.Context, ks []kernels.Kernel, queries []kernels.Query) ([][]kernels.Estimate, error) {
	return factored.Forecast(ctx, j.Backend, j.Archive, ks, queries)
}

// WithoutHeight names, once a first result is there, the stations that a height
// correction leaves as they stand. all reports that no station has an elevation.
func (j *Job) WithoutHeight() (names []string, all bool) {
	all, named := true, map[string]bool{}
	sites := j.Archive.Sites()
	for i := range sites {
		switch s := &sites[i]; {
		case s.Count == 0:
		case !math.IsNaN(s.Elevation):
			all = false
		case !named[siteName(s)]:
			names, named[siteName(s)] = append(names, siteName(s)), true
		}
	}
	return names, all
}

func siteName(s *series.Site) string {
	if s.ID == "" {
		return fmt.Sprintf("the one at lat %g, lon %g", s.Lat, s.Lon)
	}
	return fmt.Sprintf("station %.40q", s.ID)
}
