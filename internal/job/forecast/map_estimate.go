package forecast

import (
	"context"
	"math"
	"slices"

	"github.com/geokern/geokern/internal/job/factored"
	"github.com/geokern/geokern/kernels"
)

// estimator answers queries of one kernel at one moment.
type estimator func(context.Context, []kernels.Query) ([]kernels.Estimate, error)

// estimators returns one for each kernel, good for any place at the given moments.
// About so many places will be asked for at each, or 0 if that is not known.
func (j *Job) estimators(ctx context.Context, ks []kernels.Kernel, moments []kernels.Query, places int) ([]estimator, error) {
	ks = withLapse(ks, !math.IsNaN(moments[0].Elevation))
	if _, _, known := j.Archive.Size(); slices.ContainsFunc(ks, isKriging) || j.method == Auto && !known {
		if err := j.Hold(ctx); err != nil {
			return nil, err
		}
	}
	count, sites, _ := j.Archive.Size()
	// Where a station has hardly more than one reading, there is nothing to factor.
	dense := j.method == Dense || j.method == Auto && j.Archive.Surveyed() && count < 2*sites
	chosen := slices.DeleteFunc(slices.Clone(ks), func(k kernels.Kernel) bool { return dense || !factors(k) })
	var totals *factored.Totals
	var err error
	if len(chosen) > 0 {
		j.use(Factored)
		totals, err = factored.PrepareFor(ctx, j.Backend, j.Archive, chosen, moments, places*len(moments), batchQueries)
	}
	if err == nil && slices.ContainsFunc(ks, func(k kernels.Kernel) bool { return !isKriging(k) && !slices.Contains(chosen, k) }) {
		_, err = j.forecaster(ctx)
	}
	if err != nil {
		return nil, err
	}
	var all []estimator
	for _, k := range ks {
		all = append(all, func(ctx context.Context, queries []kernels.Query) ([]kernels.Estimate, error) {
			if isKriging(k) {
				return j.krige(ctx, k, queries)
			}
			if i := slices.Index(chosen, k); i >= 0 {
				return totals.Forecast(ctx, j.Backend, i, queries)
			}
			estimates, err := j.denseSums(ctx, []kernels.Kernel{k}, queries)
			if err != nil {
				return nil, err
			}
			return estimates[0], nil
		})
	}
	return all, nil
}
