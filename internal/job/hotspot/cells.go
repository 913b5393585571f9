package hotspot

import (
	"context"
	"math"
	"sync/atomic"

	"golang.org/x/sync/errgroup"

	"github.com/geokern/geokern/internal/base/progress"
)

// Cell is the result for one place in one step. Z is NaN where there is none.
type Cell struct {
	Step, Place int
	Value, Z    float64
	Bin         int // ±3, ±2 and ±1 for 99, 95 and 90 % confidence, else 0
}

// each calls work for 0 to n−1 on all threads. Neighbouring numbers mostly share a thread, and so its held steps.
func (a *Analysis) each(ctx context.Context, n int, work func(s *scorer, i int) error) error {
	stride := max(1, min(32, n/(8*len(a.scorers))))
	bar := progress.Start(ctx, "scoring", int64(n))
	defer bar.Done()
	var next atomic.Int64
	group, ctx := errgroup.WithContext(ctx)
	for thread := range a.scorers {
		group.Go(func() error {
			for {
				first := int(next.Add(int64(stride))) - stride
				if first >= n {
					return nil
				}
				for i := first; i < min(n, first+stride); i++ {
					if err := ctx.Err(); err != nil {
						return err
					}
					if err := work(&a.scorers[thread], i); err != nil {
						return err
					}
					bar.Add(1)
				}
			}
		})
	}
	return group.Wait()
}

// inOrder scores the steps on all threads, and hands them to use one at a time, in order.
func (a *Analysis) inOrder(ctx context.Context, use func(step int, runs []run, cut cuts) error) error {
	group, ctx := errgroup.WithContext(ctx)
	bar := progress.Start(ctx, "scoring", int64(a.grid.Steps))
	defer bar.Done()
	threads := len(a.scorers)
	turns := make([]chan struct{}, threads)
	for thread := range turns {
		turns[thread] = make(chan struct{}, 1)
	}
	turns[0] <- struct{}{}
	for thread := range threads {
		group.Go(func() error {
			for step := thread; step < a.grid.Steps; step += threads {
				runs, err := a.scorers[thread].score(ctx, step)
				if err != nil {
					return err
				}
				cut := a.cutsFor(runs)
				select {
				case <-turns[thread]:
				case <-ctx.Done():
					return ctx.Err()
				}
				if err := use(step, runs, cut); err != nil {
					return err
				}
				bar.Add(1)
				turns[(thread+1)%threads] <- struct{}{}
			}
			return nil
		})
	}
	return group.Wait()
}

// Cells yields every cell, ordered by step and place.
func (a *Analysis) Cells(ctx context.Context, yield func(Cell) error) error {
	return a.inOrder(ctx, func(step int, runs []run, cut cuts) error {
		for _, r := range runs {
			if r.place%a.grid.Columns == 0 && ctx.Err() != nil {
				return ctx.Err()
			}
			c := Cell{Step: step, Value: r.value, Z: r.z, Bin: cut.bin(r.z)}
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
	err := a.inOrder(ctx, func(_ int, runs []run, _ cuts) error {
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
