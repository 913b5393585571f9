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
		slopesLikeReference("counts", gradientCounts),
		slopesLikeReference("conventions", thinned(conventions, 3)),
		slopesLikeReference("poles-and-date-line", thinned(polesAndDateLine, 2)),
		slopesLikeReference("global-distances", thinned(globalDistances, 3)),
		slopesLikeReference("omitted-station", thinned(omittedStation, 2)),
		slopesLikeReference("pooled-rows", thinned(pooledRows, 4)),
		slopesLikeReference("skipped-tiles", func() []scene {
			return []scene{sweden.scene(20_000, 3, inEveryForm(kernel(func(k *kernels.Kernel) { k.Km, k.Days, k.Lapse = 60, 4, 6.5 }))...)}
		}),
		slopesLikeReference("missing-heights", gradientWithoutHeights),
		slopesLikeReference("far-queries", gradientFarQueries),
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

// gradientFarQueries steps out to 30 widths, one query at a time so that no other
// hides its error. Every third reading has no height.
func gradientFarQueries() (scenes []scene) {
	cluster := region{lat: 45, lon: 10, height: 0.2, width: 0.2, firstDay: 15000, days: 20}
	for _, widths := range []float64{3, 6, 7.5, 9, 12, 18, 30} {
		s := cluster.scene(300, 1, inEveryForm(kernel(func(k *kernels.Kernel) { k.Km, k.Lapse = 50, 6.5 }))...)
		s.queries[0].Lat -= widths * 50 / 111
		for i := 0; i < 300; i += 3 {
			s.readings.Elevation[i] = math.NaN()
		}
		scenes = append(scenes, s)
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

func slopesLikeReference(name string, scenes func() []scene) Case {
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
				j.slopes("setting", settingSlopes(got[i], k), settingSlopes(known[n][i], k))
				if j.slopes("value", got[i].Values, known[n][i].Values); j.err != nil {
					return j.worst, fmt.Errorf("%w; %d readings, %d queries, kernel %+v", j.err, len(s.readings.Value), len(s.queries), k)
				}
			}
		}
		return j.worst, nil
	}}
}

func (j *judge) slopes(kind string, got, want []float64) {
	largest := max(slices.Max(want), -slices.Min(want))
	for i := range want {
		j.compare(got[i], want[i], gradientTolerance*largest, "the slope against %s %d", kind, i)
	}
}
