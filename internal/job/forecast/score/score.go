// Package score measures and tunes forecasts on held-out readings.
package score

import (
	"cmp"
	"context"
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/stat/distuv"

	"github.com/geokern/geokern/internal/base/series"
	"github.com/geokern/geokern/internal/base/words"
	"github.com/geokern/geokern/internal/job/forecast"
	"github.com/geokern/geokern/kernels"
)

// Score is the error of a predictor on a sample, in the readings' unit.
type Score struct {
	Kernel    string
	RMSE, MAE float64
	Bias      float64 // the mean of prediction minus reading
	N         int
	Cover     float64 // the share of readings within the band; NaN for a baseline
	CRPS      float64
}

// score is for a predictor without a band, whose CRPS is its mean absolute error.
func (s *Sample) score(name string, predict func(i int) float64) Score {
	score := Score{Kernel: name, N: len(s.Truth), Cover: math.NaN()}
	for i, truth := range s.Truth {
		miss := predict(i) - truth
		score.RMSE, score.MAE, score.Bias = score.RMSE+miss*miss, score.MAE+math.Abs(miss), score.Bias+miss
	}
	n := float64(score.N)
	score.RMSE, score.MAE, score.Bias, score.CRPS = math.Sqrt(score.RMSE/n), score.MAE/n, score.Bias/n, score.MAE/n
	return score
}

// crps is the continuous ranked probability score of a normal forecast that misses by so
// much: σ·(z·(2Φ(z) − 1) + 2φ(z) − 1/√π), with z = miss/σ (Gneiting and others, 2005).
func crps(miss, sigma float64) float64 {
	if !(sigma > 0) {
		return math.Abs(miss)
	}
	z := miss / sigma
	return sigma * (z*math.Erf(z/math.Sqrt2) + 2*distuv.UnitNormal.Prob(z) - 1/math.SqrtPi)
}

// Kernels predicts the sample with each kernel, under the holdout's cut-off.
func Kernels(ctx context.Context, j *forecast.Job, s *Sample, ks ...kernels.Kernel) ([]Score, error) {
	ks = slices.Clone(ks)
	for i := range ks {
		ks[i] = s.Hiding(ks[i])
	}
	b, err := j.Estimate(ctx, ks, s.Queries)
	if err != nil {
		return nil, err
	}
	scores, band := make([]Score, len(ks)), forecast.NewBand(s.Level, s.Variable)
	for k, estimates := range b.Estimates {
		score := s.score(string(ks[k].Form), func(i int) float64 { return estimates[i].Value })
		covered, sum := 0, 0.0
		for i, e := range estimates {
			if low, high := band.Around(e.Value, e.Spread); low <= s.Truth[i] && s.Truth[i] <= high {
				covered++
			}
			sum += crps(e.Value-s.Truth[i], e.Spread)
		}
		score.Cover, score.CRPS = float64(covered)/float64(score.N), sum/float64(score.N)
		scores[k] = score
	}
	return scores, nil
}

// Baselines scores the mean of all the readings that a query may see, and the
// nearest of them, moved to the query's height by the lapse rate. With a lead it
// adds the last that is known of the query's own station, or else the nearest.
func (s *Sample) Baselines(lapse float64) []Score {
	nearest := func(i int) float64 {
		if rise := s.nearest[i].elevation - s.Queries[i].Elevation; !math.IsNaN(rise) {
			return s.nearest[i].value + lapse*rise/1000
		}
		return s.nearest[i].value
	}
	scores := []Score{s.score("mean", func(i int) float64 { return s.mean[i] }), s.score("nearest", nearest)}
	if s.last == nil {
		return scores
	}
	return append(scores, s.score("last", func(i int) float64 {
		if math.IsNaN(s.last[i]) {
			return nearest(i)
		}
		return s.last[i]
	}))
}

// Describe says in words what was predicted.
func (s *Sample) Describe() string {
	from, dates := "", fmt.Sprintf(" on %d dates", s.Dates())
	if s.Holdout == forecast.HoldStation {
		from = "from the other stations"
	} else if s.Lead > 0 {
		from = words.Duration(s.Lead) + " ahead"
	}
	if s.Timing == series.Timeless {
		dates = ""
	}
	return fmt.Sprintf("%d readings%s, each predicted %s", len(s.Queries), dates, cmp.Or(from, "from earlier dates"))
}
