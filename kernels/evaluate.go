package kernels

import (
	"context"
	"math"
	"slices"
	"sync/atomic"

	"gorgonia.org/tensor"

	"github.com/geokern/geokern/internal/base/pages"
)

// loaded is the readings as one layout packs them.
type loaded struct {
	*Packed
	resident Resident
	exact    bool         // the back end computes in float64
	holders  atomic.Int32 // the running calls, and the forecaster while it keeps this layout
}

// release frees the back end's memory once the last holder has let go.
func (l *loaded) release() error {
	if l.holders.Add(-1) > 0 {
		return nil
	}
	return l.resident.Close()
}

// task packs queries, and says for each whether it needs a Precise task.
func (l *loaded) task(k *Kernel, queries []Query) (*Task, []bool) {
	task := &Task{Terms: l.terms(k), Points: pages.Make[Point](len(queries)), kernel: k, queries: queries}
	precise := make([]bool, len(queries))
	inParallel(len(queries), packGrain, func(from, to int) {
		for i := from; i < to; i++ {
			precise[i] = l.point(k, &queries[i], &task.Points[i])
		}
	})
	return task, precise
}

// forecast runs the precise queries apart, so that one far query does not slow
// the rest.
func (l *loaded) forecast(ctx context.Context, k *Kernel, queries []Query, out []Estimate) error {
	task, precise := l.task(k, queries)
	if !slices.Contains(precise, !precise[0]) {
		task.Precise = precise[0]
		return l.estimates(ctx, task, out)
	}
	for _, want := range []bool{false, true} {
		var rows []int32
		for i := range queries {
			if precise[i] == want {
				rows = append(rows, int32(i))
			}
		}
		part := task.part(rows)
		part.Precise = want
		estimates := make([]Estimate, len(rows))
		if err := l.estimates(ctx, part, estimates); err != nil {
			return err
		}
		for i, row := range rows {
			out[row] = estimates[i]
		}
	}
	return nil
}

// estimates evaluates the graph queries → kernel sums → weighted mean.
func (l *loaded) estimates(ctx context.Context, task *Task, out []Estimate) error {
	sums := &fusedOp{name: "kernel sums", from: tensor.Uint32, to: tensor.Float64, columns: 4}
	sums.do = func(points any) (any, error) {
		task.Points = recast[Point](points.([]uint32))
		totals := make([]Sums, len(task.Points))
		err := l.sums(ctx, task, totals)
		if err == nil && !l.exact {
			err = l.refineSums(ctx, task, totals)
		}
		return recast[float64](totals), err
	}
	mean := &fusedOp{name: "weighted mean", from: tensor.Float64, to: tensor.Float64, columns: 3}
	mean.do = func(sums any) (any, error) {
		totals := recast[Sums](sums.([]float64))
		inParallel(len(totals), packGrain, func(from, to int) {
			for i := from; i < to; i++ {
				out[i] = l.estimate(totals[i], &task.queries[i])
			}
		})
		return recast[float64](out), nil
	}
	return runGraph(task.Points, sums, mean)
}

func (l *loaded) estimate(s Sums, q *Query) Estimate {
	if s.Weight == 0 {
		return Estimate{math.NaN(), math.NaN(), math.Inf(-1)}
	}
	mean := s.First / s.Weight
	return Estimate{
		Value:     l.centre + mean - lift(l.lapse, q.Elevation),
		Spread:    math.Sqrt(max(0, s.Second/s.Weight-mean*mean)),
		LogWeight: math.Log(s.Weight) - s.Shift*math.Ln2,
	}
}

// matrix evaluates the graph queries → kernel matrix.
func (l *loaded) matrix(ctx context.Context, k *Kernel, queries []Query, out []float32) error {
	task, _ := l.task(k, queries)
	task.Precise = true
	weights := &fusedOp{name: "kernel matrix", from: tensor.Uint32, to: tensor.Float32, columns: l.Len()}
	weights.do = func(points any) (any, error) {
		task.Points = recast[Point](points.([]uint32))
		err := l.resident.Weights(ctx, task, out)
		if err == nil && !l.exact {
			err = l.refineWeights(ctx, task, out)
		}
		return out, err
	}
	return runGraph(task.Points, weights)
}
