package network

import (
	"fmt"
	"math"
	"slices"

	"github.com/geokern/geokern/internal/report/chart"
	"github.com/geokern/geokern/train"
)

func curve(name string, history []train.Losses, of func(train.Losses) float64) chart.Series {
	s := chart.Series{Name: name}
	for i, losses := range history {
		s.X, s.Y = append(s.X, float64(i+1)), append(s.Y, of(losses))
	}
	if len(history) <= 12 {
		s.Style = chart.LineAndDots
	}
	return s
}

func validationLoss(l train.Losses) float64 { return l.Validation }

// errorPlot has a logarithmic axis only if the errors need one, as they often differ by a few per cent.
func errorPlot(title string, series []chart.Series, baseline *train.Scores) chart.Plot {
	p := chart.Plot{Title: title, X: chart.Axis{Label: "Epoch", Integer: true}, Y: chart.Axis{Label: "Mean squared error"}, Series: series}
	var all []float64
	for _, s := range series {
		all = append(all, s.Y...)
	}
	if baseline != nil {
		first, last := 1.0, 1.0
		for _, s := range series {
			last = max(last, s.X[len(s.X)-1])
		}
		if last == first {
			first, last = 0.5, 1.5
		}
		p.Series = append(p.Series, chart.Series{
			Name: "baseline", X: []float64{first, last}, Y: []float64{baseline.Baseline, baseline.Baseline}, Style: chart.Dashed, Colour: chart.Ink,
		})
	}
	p.Y.Log = slices.Min(all) > 0 && slices.Max(all) > 3*slices.Min(all)
	return p
}

const scaledLossNote = "The errors by epoch are scaled: 1 is that of the usual level, uncorrected, on the training rows."

// baselineOf is nil for a history model, whose losses are not in the units of its scores.
func baselineOf(info train.Info) *train.Scores {
	if info.Counts != nil {
		return nil
	}
	return info.Validation
}

// LossFigure draws the error after each epoch. The two parts have a panel each, as their dates differ in difficulty.
func LossFigure(info train.Info) chart.Figure {
	r := info.Recipe
	figure := chart.Figure{
		Title:    "Error by epoch",
		Subtitle: fmt.Sprintf("Recipe %s (%s, %s, %s): %s", r.Name, Layers(r.Hidden), r.Activation, r.Optimizer, Verdict(info)),
		Note:     "The training error is taken as the epoch goes, with dropout. The baseline is each cell's training mean for the weekday.",
		Panels: []chart.Panel{errorPlot("Training, "+dates(info, info.Split.Train),
			[]chart.Series{curve("network", info.History, func(l train.Losses) float64 { return l.Training })}, nil)},
	}
	if info.ValidateRows > 0 {
		p := errorPlot("Validation, "+dates(info, info.Split.Validate), []chart.Series{curve("network", info.History, validationLoss)}, baselineOf(info))
		p.XMarks = []chart.Tick{{Value: float64(info.KeptEpoch), Label: "kept"}}
		figure.Panels = append(figure.Panels, p)
	}
	if info.Counts != nil {
		figure.Note = scaledLossNote
	}
	if part, s := HeldOutScores(info); info.Counts != nil && s != nil {
		bars := chart.Bars{Title: "Error in " + info.Counts.Target + ", " + part + " dates", X: chart.Axis{Label: "Root mean squared error", Zero: true}}
		for i, mse := range []float64{s.Network, s.Baseline, s.Last} {
			bars.Bars = append(bars.Bars, chart.Bar{Name: predictors[i], Value: math.Sqrt(mse), Label: fmt.Sprintf("%.4g", math.Sqrt(mse)), Colour: chart.Grey})
		}
		bars.Bars[0].Colour = chart.Blue
		figure.Panels = append(figure.Panels, bars)
	}
	return figure
}

// SweepFigure draws a panel for each thing that the sweep varied. A curve is the best run with that choice.
func SweepFigure(ranked []train.Run) chart.Figure {
	const mostCurves = 8 // that can be told apart
	best := ranked[0].Model.Info()
	figure := chart.Figure{
		Title:    "Convergence on the validation rows",
		Subtitle: fmt.Sprintf("Recipe %s, %d runs, validated on %s", best.Recipe.Name, len(ranked), dates(best, best.Split.Validate)),
		Note:     "Each curve is the best run with that choice, and legends go from best to worst. The baseline is each cell's training mean for the weekday.",
		SharedY:  true,
	}
	if best.Counts != nil {
		figure.Note = "Each curve is the best run with that choice, and legends go from best to worst. " + scaledLossNote
	}
	for i, title := range []string{"Hidden layers", "Activation", "Optimiser", "Rate"} {
		var series []chart.Series
		for _, o := range ranked {
			name := fmt.Sprint(designFields(o.Recipe)[i].value)
			if o.Model != nil && len(series) < mostCurves && !slices.ContainsFunc(series, func(s chart.Series) bool { return s.Name == name }) {
				series = append(series, curve(name, o.Model.Info().History, validationLoss))
			}
		}
		if len(series) > 1 || title == "Rate" && figure.Panels == nil {
			figure.Panels = append(figure.Panels, errorPlot(title, series, baselineOf(best)))
		}
	}
	return figure
}
