package forecast

import (
	"context"
	"math"

	"github.com/geokern/geokern/kernels"
)

// gradientPairs is the most pairs at which the dense method's two passes cost no
// more than a factored pass for each setting.
const gradientPairs = 500_000_000

// Differentiates reports whether Gradient is the cheapest way to the slopes of so many forecasts.
func (j *Job) Differentiates(k kernels.Kernel, queries int) bool {
	return !factors(k) || j.method == Dense || j.method == Auto && j.Report().Readings*int64(queries) <= gradientPairs
}

// Gradient forecasts by the dense method, and gives the slopes of a loss that is a
// sum over the queries. slope gives a query's, against its forecast. Each gradient
// is of some of the queries, and together they are of all.
func (j *Job) Gradient(ctx context.Context, k kernels.Kernel, queries []kernels.Query, slope func(query int, forecast float64) float64) (all []*kernels.Gradient, err error) {
	dense, err := j.forecaster(ctx)
	if err != nil {
		return nil, err
	}
	for _, high := range []bool{true, false} {
		var rows []int
		var part []kernels.Query
		for i, q := range queries {
			if math.IsNaN(q.Elevation) != high {
				rows, part = append(rows, i), append(part, q)
			}
		}
		if len(part) == 0 {
			continue
		}
		k := withLapse([]kernels.Kernel{k}, high && j.Archive.Usage().Heights)[0]
		estimates, err := dense.Forecast(ctx, k, part)
		if err != nil {
			return nil, err
		}
		slopes := make([]float64, len(part))
		for i, e := range estimates {
			slopes[i] = slope(rows[i], e.Value)
		}
		g, err := dense.Gradient(ctx, k, part, estimates, slopes)
		if err != nil {
			return nil, err
		}
		all = append(all, g)
	}
	return all, nil
}
