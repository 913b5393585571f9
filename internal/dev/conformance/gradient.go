package conformance

import (
	"context"
	"errors"
	"fmt"
	"math"
	"slices"

	"github.com/geokern/geokern/kernels"
)

// gradientTolerance is a share of the largest slope of a kind: the settings', or the values'.
const gradientTolerance = 1e-4

func init() { families = append(families, gradientCases) }

func gradientCases() []Case {
	return []Case{
		slopesLikeReference("counts", 1, gradientCounts),
		slopesLikeReference("conventions", 1, thinned(conventions, 3)),
		slopesLikeReference("poles-and-date-line", 1, thinned(polesAndDateLine, 2)),
		slopesLikeReference("global-distances", 1, thinned(globalDistances, 3)),
		slopesLikeReference("omitted-station", 1, thinned(omittedStation, 2)),
		slopesLikeReference("pooled-rows", 1, func() []scene {
			s := thinned(pooledRows, 4)()[0]
			s.kernels = slices.DeleteFunc(s.kernels, func(k kernels.Kernel) bool { return k.Km < 100 }) // as far queries
			return []scene{s}
		}),
		slopesLikeReference("skipped-tiles", 1, func() []scene {
			return []scene{sweden.scene(20_000, 3, inEveryForm(kernel(func(k *kernels.Kernel) { k.Km, k.Days, k.Lapse = 60, 4, 6.5 }))...)}
		}),
		slopesLikeReference("missing-heights", 1, gradientWithoutHeights),
		// A slope is a small difference of exponents, which are in the hundreds here.
		slopesLikeReference("far-queries", 10, func() []scene {
			pooled := pooledRows()[0]
			pooled.kernels = slices.DeleteFunc(pooled.kernels, func(k kernels.Kernel) bool { return k.Km >= 100 })
			return []scene{thinned(farQueries, 10)()[0], pooled}
		}),
	}
}

// thinned keeps every n-th query of the forecast's scenes, to spare the reference.
func thinned(scenes func() []scene, n int) func() []scene {
	return func() []scene {
		all := scenes()
		for i, s := range all {
			all[i].queries = nil
			for run := range slices.Chunk(s.queries, n) {
				all[i].queries = append(all[i].queries, run[0])
			}
		}
		return all
	}
}

func gradientCounts() (scenes []scene) {
	for _, n := range around(16, 64, 128, 896, 2*896) {
		scenes = append(scenes, sweden.scene(n, 3, inEveryForm(widths(500, 100, 8))...))
	}
	for _, n := range around(2, 64, 256, 512) {
		scenes = append(scenes, sweden.scene(37, n, widths(500, 100, 8)))
	}
	return scenes
}

func gradientWithoutHeights() []scene {
	s := sweden.scene(500, 8, inEveryForm(kernel(func(k *kernels.Kernel) { k.Lapse, k.Days, k.Km = 6.5, 50, 300 }))...)
	for i := 0; i < 500; i += 3 {
		s.readings.Elevation[i] = math.NaN()
	}
	return []scene{s}
}

// gradients gives, for each kernel, the slopes of a fixed mixture of the forecasts.
func (s scene) gradients(ctx context.Context, backend kernels.Backend) (all []*kernels.Gradient, err error) {
	f, err := kernels.NewForecaster(backend, s.readings)
	if err != nil {
		return nil, err
	}
	defer func() { err = errors.Join(err, f.Close()) }()
	slopes := make([]float64, len(s.queries))
	for i := range slopes {
		slopes[i] = 3 * math.Cos(float64(i))
	}
	for _, k := range s.kernels {
		estimates, err := f.Forecast(ctx, k, s.queries)
		if err != nil {
			return nil, err
		}
		g, err := f.Gradient(ctx, k, s.queries, estimates, slopes)
		if err != nil {
			return nil, err
		}
		all = append(all, g)
	}
	return all, nil
}

// settingSlopes lists the slopes against a kernel's settings in like units: a row
// of the factor is measured in its own width.
func settingSlopes(g *kernels.Gradient, k kernels.Kernel) []float64 {
	all := slices.Concat(g.LogWidths[:], g.LogMix[:], []float64{g.Lapse})
	for i, row := range g.Factor {
		for _, slope := range row {
			all = append(all, slope*math.Sqrt(k.Cov[i][i]))
		}
	}
	return all
}

func slopesLikeReference(name string, slack float64, scenes func() []scene) Case {
	var known [][]*kernels.Gradient
	return Case{Name: "gradient/" + name, Run: func(ctx context.Context, backend kernels.Backend) (float64, error) {
		var j judge
		for n, s := range scenes() {
			if n == len(known) {
				want, err := s.gradients(ctx, kernels.Reference{})
				if err != nil {
					return 0, err
				}
				known = append(known, want)
			}
			got, err := s.gradients(ctx, backend)
			if err != nil {
				return 0, err
			}
			for i, k := range s.kernels {
				j.slopes("setting", settingSlopes(got[i], k), settingSlopes(known[n][i], k), slack)
				if j.slopes("value", got[i].Values, known[n][i].Values, slack); j.err != nil {
					return j.worst, fmt.Errorf("%w; %d readings, %d queries, kernel %+v", j.err, len(s.readings.Value), len(s.queries), k)
				}
			}
		}
		return j.worst, nil
	}}
}

func (j *judge) slopes(kind string, got, want []float64, slack float64) {
	largest := max(slices.Max(want), -slices.Min(want))
	for i := range want {
		j.compare(got[i], want[i], slack*gradientTolerance*largest, "the slope against %s %d", kind, i)
	}
}
