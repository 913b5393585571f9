// Package score measures and tunes forecasts on held-out readings.
package score

import (
	"context"
	"fmt"
	"math"
	"slices"

	"github.com/geokern/geokern/internal/job/forecast"
	"github.com/geokern/geokern/kernels"
)

// Score is the error of a predictor on a sample, in °C.
type Score struct {
	Kernel    string
	RMSE, MAE float64
	Bias      float64 // the mean of prediction minus reading
	N         int
}

func (s *Sample) score(name string, predict func(i int) float64) Score {
	score := Score{Kernel: name, N: len(s.Truth)}
	for i, truth := range s.Truth {
		miss := predict(i) - truth
		score.RMSE, score.MAE, score.Bias = score.RMSE+miss*miss, score.MAE+math.Abs(miss), score.Bias+miss
	}
	n := float64(score.N)
	score.RMSE, score.MAE, score.Bias = math.Sqrt(score.RMSE/n), score.MAE/n, score.Bias/n
	return score
}

// Kernels predicts the sample with each kernel, under the holdout's cut-off.
func Kernels(ctx context.Context, j *forecast.Job, s *Sample, ks ...kernels.Kernel) ([]Score, error) {
	ks = slices.Clone(ks)
	for i := range ks {
		ks[i].Cutoff = s.Holdout.Cutoff()
	}
	b, err := j.Estimate(ctx, ks, s.Queries)
	if err != nil {
		return nil, err
	}
	scores := make([]Score, len(ks))
	for k, estimates := range b.Estimates {
		scores[k] = s.score(string(ks[k].Form), func(i int) float64 { return estimates[i].Value })
	}
	return scores, nil
}

// Baselines scores the mean of all the readings that a query may see, and the
// nearest of them, moved to the query's height by the lapse rate.
func (s *Sample) Baselines(lapse float64) []Score {
	return []Score{
		s.score("mean", func(i int) float64 { return s.mean[i] }),
		s.score("nearest", func(i int) float64 {
			if n, q := s.nearest[i], s.Queries[i]; !math.IsNaN(q.Elevation) {
				return n.value + lapse*(n.elevation-q.Elevation)/1000
			}
			return s.nearest[i].value
		}),
	}
}

// Describe says in words what was predicted.
func (s *Sample) Describe() string {
	from := "from earlier dates"
	if s.Holdout == forecast.HoldStation {
		from = "from the other stations"
	}
	return fmt.Sprintf("%d readings on %d dates, each predicted %s", len(s.Queries), s.Dates(), from)
}
