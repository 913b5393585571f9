package forecast

import (
	"context"
	"fmt"
	"math"
	"slices"

	"github.com/geokern/geokern/internal/report/chart"
	"github.com/geokern/geokern/kernels"
)

// Score is the error of a predictor on a sample, in °C.
type Score struct {
	Name      string
	RMSE, MAE float64
	Bias      float64 // the mean of prediction minus reading
	N         int
}

func (s *Sample) score(name string, predict func(i int) float64) Score {
	score := Score{Name: name, N: len(s.Truth)}
	for i, truth := range s.Truth {
		miss := predict(i) - truth
		score.RMSE, score.MAE, score.Bias = score.RMSE+miss*miss, score.MAE+math.Abs(miss), score.Bias+miss
	}
	n := float64(score.N)
	score.RMSE, score.MAE, score.Bias = math.Sqrt(score.RMSE/n), score.MAE/n, score.Bias/n
	return score
}

// Score predicts the sample with each kernel, under the holdout's cut-off.
func (j *Job) Score(ctx context.Context, s *Sample, ks ...kernels.Kernel) ([]Score, error) {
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

// Cutoff is the rule that goes with the holdout.
func (h Holdout) Cutoff() kernels.Cutoff {
	if h == HoldStation {
		return kernels.CutoffNone
	}
	return kernels.CutoffDay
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
	if s.Holdout == HoldStation {
		from = "from the other stations"
	}
	return fmt.Sprintf("%d readings on %d dates, each predicted %s", len(s.Queries), s.Dates(), from)
}

const errorLabel = "Root mean square error (°C)"

// ScoreFigure draws the errors of the kernels, whose scores come first, and of the baselines.
func ScoreFigure(s *Sample, ks []kernels.Kernel, scores []Score) chart.Figure {
	bars := chart.Bars{X: chart.Axis{Label: errorLabel}}
	for i, score := range scores {
		bar := chart.Bar{Name: score.Name + " kernel", Value: score.RMSE, Label: fmt.Sprintf("%.2f", score.RMSE)}
		if i >= len(ks) {
			bar.Name, bar.Colour = score.Name+" reading", chart.Grey
		}
		bars.Bars = append(bars.Bars, bar)
	}
	ks = slices.Clone(ks)
	ks[0].Cutoff = s.Holdout.Cutoff()
	return chart.Figure{Title: "Error on held-out readings", Subtitle: s.Describe() + ".", Note: kernelNote(ks), Panels: []chart.Panel{bars}}
}

// TuningFigure draws the search's error against each setting that was tuned.
func TuningFigure(search *Sample, all []*Tuned) chart.Figure {
	figure := chart.Figure{
		Title: "Error against each width", SharedY: len(all) == 1,
		Subtitle: search.Describe() + ". In each panel the other settings are at their best.",
	}
	for k, t := range all {
		figure.Note += fmt.Sprintf("On %d readings that the search did not see, the %s kernel's error went from %.2f to %.2f °C. ",
			t.After.N, t.Best.Form, t.Before.RMSE, t.After.RMSE)
		for _, c := range t.Curves {
			figure.Panels = append(figure.Panels, chart.Plot{
				Title: kernelTitle(t.Best), X: chart.Axis{Label: c.Label, Log: true}, Y: chart.Axis{Label: "RMSE (°C)"},
				Series: []chart.Series{{X: c.Values, Y: c.RMSE, Style: chart.LineAndDots, Colour: chart.Colour(k)}},
				XMarks: []chart.Tick{{Value: c.Best, Label: threeDigits(c.Best)}},
			})
		}
	}
	return figure
}
