package figure

import (
	"fmt"
	"slices"

	"github.com/geokern/geokern/internal/job/forecast"
	"github.com/geokern/geokern/internal/job/forecast/score"
	"github.com/geokern/geokern/internal/report/chart"
	"github.com/geokern/geokern/kernels"
)

const errorLabel = "Root mean square error (°C)"

// Scores draws the errors of the kernels, whose scores come first, and of the baselines.
func Scores(s *score.Sample, ks []kernels.Kernel, scores []score.Score) chart.Figure {
	bars := chart.Bars{X: chart.Axis{Label: errorLabel}}
	for i, score := range scores {
		bar := chart.Bar{Name: score.Kernel + " kernel", Value: score.RMSE, Label: fmt.Sprintf("%.2f", score.RMSE)}
		if i >= len(ks) {
			bar.Name, bar.Colour = score.Kernel+" reading", chart.Grey
		}
		bars.Bars = append(bars.Bars, bar)
	}
	ks = slices.Clone(ks)
	ks[0].Cutoff = s.Holdout.Cutoff()
	return chart.Figure{Title: "Error on held-out readings", Subtitle: s.Describe() + ".", Note: kernelNote(ks), Panels: []chart.Panel{bars}}
}

// Tuning draws the search's error against each setting that was tuned.
func Tuning(search *score.Sample, all []*score.Tuned) chart.Figure {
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
				XMarks: []chart.Tick{{Value: c.Best, Label: forecast.ThreeDigits(c.Best)}},
			})
		}
	}
	return figure
}
