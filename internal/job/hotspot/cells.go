package hotspot

import (
	"cmp"
	"context"
	"math"

	"github.com/geokern/geokern/internal/base/parallel"
	"github.com/geokern/geokern/internal/base/progress"
)

// Cell is the result for one place in one step. Value, Z and P are NaN where there is none.
type Cell struct {
	Step, Place int
	Value, Z, P float64
	Bin         int // ±3, ±2 and ±1 for 99, 95 and 90 % confidence, else 0
}

// each calls work for 0 to n−1 on all threads. Neighbouring numbers mostly share a thread, and so its held steps.
func (a *Analysis) each(ctx context.Context, n int, work func(s *scorer, i int) error) error {
	stride := max(1, min(32, n/(8*len(a.scorers))))
	bar := progress.Start(ctx, "scoring", int64(n))
	defer bar.Done()
	return parallel.Each(ctx, (n+stride-1)/stride, len(a.scorers), func(k, thread int) (err error) {
		for i := k * stride; i < min(n, (k+1)*stride) && err == nil; i++ {
			err = cmp.Or(ctx.Err(), work(&a.scorers[thread], i))
			bar.Add(1)
		}
		return err
	})
}

// inOrder scores a step on each thread, judges them if asked, and hands them to use in order. use runs on the caller's
// goroutine, as it may be the body of the caller's loop.
func (a *Analysis) inOrder(ctx context.Context, judged bool, use func(step int, runs []run, cut cuts) error) (err error) {
	bar := progress.Start(ctx, "scoring", int64(a.grid.Steps))
	defer bar.Done()
	cut := make([]cuts, len(a.scorers))
	for first := 0; first < a.grid.Steps && err == nil; first += len(cut) {
		n := min(len(cut), a.grid.Steps-first)
		err = parallel.Each(ctx, n, n, func(i, _ int) error {
			runs, err := a.scorers[i].score(ctx, first+i)
			if judged && err == nil {
				err = a.scorers[i].test(ctx, first+i)
				cut[i] = a.cutsFor(runs)
			}
			return err
		})
		for i := 0; i < n && err == nil; i++ {
			err = use(first+i, a.scorers[i].runs, cut[i])
			bar.Add(1)
		}
	}
	return err
}

// Cells yields every cell, ordered by step and place.
func (a *Analysis) Cells(ctx context.Context, yield func(Cell) error) error {
	return a.inOrder(ctx, true, func(step int, runs []run, cut cuts) error {
		for i, r := range runs {
			if i%16 == 0 && ctx.Err() != nil {
				return ctx.Err()
			}
			c := Cell{Step: step, Value: r.value, Z: r.z, P: r.p, Bin: cut.bin(r.z, r.p)}
			for c.Place = r.place; c.Place < r.place+r.cells; c.Place++ {
				if err := yield(c); err != nil {
					return err
				}
			}
		}
		return nil
	})
}

// MeanZ returns each place's mean z over the steps in which it has one, or NaN.
func (a *Analysis) MeanZ(ctx context.Context) ([]float64, error) {
	mean, steps := make([]float64, a.grid.Places()), make([]int32, a.grid.Places())
	err := a.inOrder(ctx, false, func(_ int, runs []run, _ cuts) error {
		for _, r := range runs {
			for place := r.place; place < r.place+r.cells && !math.IsNaN(r.z); place++ {
				mean[place] += r.z
				steps[place]++
			}
		}
		return nil
	})
	for place := range mean {
		mean[place] /= float64(steps[place])
	}
	return mean, err
}
