package conformance

import (
	"context"
	"errors"
	"math/bits"
	"slices"
	"time"

	"github.com/geokern/geokern/kernels"
)

// Workload is a job that can be timed on any back end, at a size that suits it.
type Workload struct {
	Name string
	Unit string // what a rate counts, such as "pairs"
	// Flops is the arithmetic for one unit in the fused algorithm, with a
	// multiply-add as two, or 0 if that is not counted.
	Flops float64

	check Case
	sizes int // the size doubles at most so many times
	start func(backend kernels.Backend, size int) (timedJob, error)
}

type timedJob struct {
	units float64
	run   func(context.Context) error
	close func() error
}

// Workloads returns the jobs that `geokern bench` times.
func Workloads() []Workload {
	const (
		distance, gap, weight, sums = 16, 3, 10, 5 // operations in each part of the fused loop
		productFlops                = distance + 2*gap + weight + sums
		sumFlops                    = distance + 2*gap + 3*(weight+sums)
		multivariateFlops           = 56 + 24 + weight + sums // 56 for the offsets, 24 for the quadratic form
	)
	forms := inEveryForm(widths(1000, 200, 12))
	many := func(size int) scene { return sweden.scene(50_000, 16<<size) }
	few := func(size int) scene { return sweden.scene(1<<(16+size), 11) }
	return []Workload{
		forecastWorkload("forecast, product", productFlops, forms[0], many, 16),
		forecastWorkload("forecast, sum", sumFlops, forms[1], many, 16),
		forecastWorkload("forecast, multivariate", multivariateFlops, forms[2], many, 16),
		forecastWorkload("forecast, 11 queries", productFlops, forms[0], few, 6),
		forecastWorkload("forecast, skipping", 0, widths(30, 3, 1), many, 12),
		sweepWorkload(),
		gradientWorkload(forms[0], many),
		solveWorkload(),
		trainingWorkload("training, classic", 1),
		trainingWorkload("training, 16 networks", 16),
	}
}

func forecastWorkload(name string, flops float64, k kernels.Kernel, sized func(size int) scene, sizes int) Workload {
	check := againstReference(name, func() []scene {
		s := sized(0)
		s.kernels, s.noMatrix = []kernels.Kernel{k}, true
		return []scene{s}
	})
	return Workload{Name: name, Unit: "pairs", Flops: flops, check: check, sizes: sizes,
		start: func(backend kernels.Backend, size int) (timedJob, error) {
			s := sized(size)
			f, err := kernels.NewForecaster(backend, s.readings)
			if err != nil {
				return timedJob{}, err
			}
			return timedJob{float64(len(s.queries)) * float64(len(s.readings.Value)), func(ctx context.Context) error {
				_, err := f.Forecast(ctx, k, s.queries)
				return err
			}, f.Close}, nil
		}}
}

func gradientWorkload(k kernels.Kernel, sized func(size int) scene) Workload {
	check := slopesLikeReference("gradient", func() []scene { return []scene{sweden.scene(2000, 16, k)} })
	return Workload{Name: "forecast and gradient", Unit: "pairs", check: check, sizes: 14,
		start: func(backend kernels.Backend, size int) (timedJob, error) {
			s := sized(size)
			f, err := kernels.NewForecaster(backend, s.readings)
			if err != nil {
				return timedJob{}, err
			}
			return timedJob{float64(len(s.queries)) * float64(len(s.readings.Value)), func(ctx context.Context) error {
				estimates, err := f.Forecast(ctx, k, s.queries)
				if err == nil {
					_, err = f.Gradient(ctx, k, s.queries, estimates, slices.Repeat([]float64{1}, len(estimates)))
				}
				return err
			}, f.Close}, nil
		}}
}

// sweepWorkload has ten years of readings at each site, and a stop every tenth day.
func sweepWorkload() Workload {
	sized := func(size int) sweepShape {
		return sweepShape{sites: 2 << size, days: 3650, daily: 5, nodes: 85, band: 22, stops: 365, points: 8, space: 2, reach: 5}
	}
	return Workload{Name: "sweep", Unit: "readings", check: sweepCase("workload", []sweepShape{sized(0)}), sizes: 9,
		start: func(backend kernels.Backend, size int) (timedJob, error) {
			s := sized(size).sweep()
			return timedJob{float64(len(s.Readings)), func(ctx context.Context) error {
				_, err := s.Run(ctx, backend)
				return err
			}, func() error { return nil }}, nil
		}}
}

// trainingWorkload is the classic recipe's network at batch 1024, several times over.
func trainingWorkload(name string, networks int) Workload {
	const batch = 1024
	sized := func(size int) networkProblem {
		return newNetworkProblem(taxiNetwork(kernels.ELU, 32, 32, 32), batch<<size, batch, 1<<size, kernels.RMSProp)
	}
	// Three passes over the weights that remain once the embeddings are folded into the first layer.
	const flops = 12736
	return Workload{Name: name, Unit: "rows", Flops: flops, sizes: 13 - bits.Len(uint(networks)),
		check: trainsLikeReference("training", func() []networkProblem { return []networkProblem{sized(1)} }),
		start: func(backend kernels.Backend, size int) (timedJob, error) {
			problems := slices.Repeat([]networkProblem{sized(size)}, networks)
			learners, err := openLearners(backend, problems)
			if err != nil {
				return timedJob{}, err
			}
			return timedJob{float64(networks * batch << size), func(ctx context.Context) error {
				_, err := trainTogether(ctx, backend, learners, problems)
				return err
			}, func() error { return closeLearners(learners) }}, nil
		}}
}

// Measure first checks the back end on this very job, and then gives its best
// rate in units a second, over runs that each last about the given time. worst
// is as in Case.Run.
func (w Workload) Measure(ctx context.Context, backend kernels.Backend, each time.Duration) (rate, worst float64, err error) {
	if worst, err = w.check.Run(ctx, backend); err != nil {
		return 0, worst, err
	}
	for size := 0; ; {
		job, err := w.start(backend, size)
		if err != nil {
			return 0, worst, err
		}
		took, err := job.fastest(ctx, 2) // the first run packs and uploads
		enough := took >= each/2 || size == w.sizes
		if err == nil && enough {
			took, err = job.fastest(ctx, 5)
		}
		if err = errors.Join(err, job.close()); err != nil || enough {
			return job.units / took.Seconds(), worst, err
		}
		for ; took < each/2 && size < w.sizes; took *= 2 {
			size++
		}
	}
}

func (j timedJob) fastest(ctx context.Context, runs int) (time.Duration, error) {
	best := time.Hour
	for range runs {
		start := time.Now()
		if err := j.run(ctx); err != nil {
			return 0, err
		}
		best = min(best, max(time.Since(start), time.Microsecond))
	}
	return best, nil
}
