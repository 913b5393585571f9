package figure

import (
	"fmt"
	"image/color"
	"slices"
	"strings"
	"time"

	"github.com/geokern/geokern/internal/base/series"
	"github.com/geokern/geokern/internal/job/forecast"
	"github.com/geokern/geokern/internal/job/forecast/score"
	"github.com/geokern/geokern/internal/report/chart"
	"github.com/geokern/geokern/kernels"
)

// Scores draws the errors of the kernels, whose scores come first, and of the
// baselines. Beside them stands the error against the lead, if there are curves.
func Scores(s *score.Sample, ks []kernels.Kernel, scores []score.Score, curves []score.LeadCurve) chart.Figure {
	errors := chart.Axis{Label: withUnit("Root mean square error", s.Variable), Zero: true}
	style := func(i int, name string) (string, color.Color) {
		switch {
		case i >= len(ks):
			return name + " reading", chart.Grey
		case curves == nil:
			return kernelName(kernels.Form(name)), chart.Blue
		}
		return kernelName(kernels.Form(name)), chart.Colour(i)
	}
	bars := chart.Bars{X: errors}
	for i, score := range scores {
		bar := chart.Bar{Value: score.RMSE, Label: fmt.Sprintf("%.2f", score.RMSE)}
		if bar.Name, bar.Colour = style(i, score.Kernel); !s.Variable.IsTemperature() {
			bar.Label = forecast.ThreeDigits(score.RMSE)
		}
		bars.Bars = append(bars.Bars, bar)
	}
	ks = slices.Clone(ks)
	ks[0] = s.Hiding(ks[0])
	figure := chart.Figure{Title: "Error on held-out readings", Subtitle: s.Describe() + ".", Note: kernelNote(ks, s.Timing), Panels: []chart.Panel{bars}}
	if curves == nil {
		return figure
	}
	unit, label := time.Hour, "Hours ahead"
	if s.Timing == series.Daily || s.Lead > 72*time.Hour {
		unit, label = 24*time.Hour, "Days ahead"
	}
	plot := chart.Plot{X: chart.Axis{Label: label, Zero: true}, Y: errors, XMarks: []chart.Tick{{Value: float64(s.Lead) / float64(unit)}}}
	for i, c := range curves {
		line := chart.Series{Y: c.RMSE, Style: chart.LineAndDots}
		line.Name, line.Colour = style(i, c.Kernel)
		for _, lead := range c.Leads {
			line.X = append(line.X, float64(lead)/float64(unit))
		}
		plot.Series = append(plot.Series, line)
	}
	figure.Panels = append(figure.Panels, plot)
	return figure
}

// Tuning draws the search's error against each setting that was tuned.
func Tuning(search *score.Sample, all []*score.Tuned) chart.Figure {
	figure := chart.Figure{
		Title: "Error against each width", SharedY: len(all) == 1,
		Subtitle: search.Describe() + ". In each panel the other settings are at their best.",
	}
	for k, t := range all {
		figure.Note += fmt.Sprintf("On %d readings that the search did not see, the %s kernel's error went from %.2f to %s. ",
			t.After.N, t.Best.Form, t.Before.RMSE, strings.TrimSpace(fmt.Sprintf("%.2f %s", t.After.RMSE, search.Variable.Symbol())))
		for _, c := range t.Curves {
			figure.Panels = append(figure.Panels, chart.Plot{
				Title: kernelTitle(t.Best), X: chart.Axis{Label: c.Label, Log: true}, Y: chart.Axis{Label: withUnit("RMSE", search.Variable)},
				Series: []chart.Series{{X: c.Values, Y: c.RMSE, Style: chart.LineAndDots, Colour: chart.Colour(k)}},
				XMarks: []chart.Tick{{Value: c.Best, Label: forecast.ThreeDigits(c.Best)}},
			})
		}
	}
	return figure
}
