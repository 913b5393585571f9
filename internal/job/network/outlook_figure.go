package network

import (
	"fmt"
	"math"
	"slices"

	"github.com/geokern/geokern/internal/base/calendar"
	"github.com/geokern/geokern/internal/data/shapes"
	"github.com/geokern/geokern/internal/job/hotspot"
	"github.com/geokern/geokern/internal/report/chart"
)

// Figure draws the step with the highest predicted total as a map, beside what happened if that is known, and the
// busiest place through time. Places without positions get bars in place of the maps.
func (p *Prediction) Figure(outline []shapes.Feature) (chart.Figure, error) {
	bySteps, byPlaces := make([]float64, p.Steps()), make([]float64, len(p.Places))
	for place, values := range p.Value {
		for step, v := range values {
			if known(v) {
				bySteps[step], byPlaces[place] = bySteps[step]+float64(v), byPlaces[place]+float64(v)
			}
		}
	}
	step, target := slices.Index(bySteps, slices.Max(bySteps)), p.Info.Counts.Target
	figure := chart.Figure{Title: fmt.Sprintf("Predicted %s for %s", target, p.Time(step)), Subtitle: "The model's " + Verdict(p.Info)}
	predicted, observed := column(p.Value, step), column(p.Observed, step)
	if p.Placed() != nil {
		figure.Panels = append(figure.Panels, p.bars(step, predicted))
	} else {
		scale := chart.Scale{Label: target, Max: math.Inf(-1)}
		for _, v := range slices.Concat(predicted, observed) {
			if !math.IsNaN(v) {
				scale.Min, scale.Max = min(scale.Min, v), max(scale.Max, v)
			}
		}
		for i, values := range [][]float64{predicted, observed} {
			if i > 0 && !slices.ContainsFunc(values, func(v float64) bool { return !math.IsNaN(v) }) {
				break
			}
			panel := chart.Map{Title: []string{"Predicted", "What happened"}[i], Scale: scale, Outline: outline}
			if err := p.paint(&panel, values); err != nil {
				return figure, err
			}
			figure.Panels = append(figure.Panels, panel)
		}
	}
	if p.Steps() > 1 {
		figure.Note = fmt.Sprintf("Of the %d steps from %s, this has the highest predicted total.", p.Steps(), p.Time(0))
		figure.Panels = append(figure.Panels, p.course(slices.Index(byPlaces, slices.Max(byPlaces)), step))
	}
	return figure, nil
}

func column(matrix [][]float32, step int) []float64 {
	values := make([]float64, len(matrix))
	for place, row := range matrix {
		values[place] = float64(row[step])
	}
	return values
}

// paint puts a value for each place on a map: as cells, as shapes, or as dots whose area is the value.
func (p *Prediction) paint(m *chart.Map, values []float64) error {
	if cells := p.Cells(); cells != nil {
		plane, err := RasterOf(p.Info, cells, hotspot.MaxMapCells)
		if err != nil {
			return err
		}
		m.Grid = chartGrid(plane, slices.Repeat([]float64{math.NaN()}, plane.Places()))
		for i, cell := range cells {
			m.Grid.Values[plane.Find(int(cell.X), int(cell.Y))] = values[i]
		}
		return nil
	}
	if p.Shapes != nil {
		for i, shape := range p.Shapes.Together() {
			if shape != nil {
				m.Regions = append(m.Regions, chart.Region{Shape: shape, Value: values[i]})
			}
		}
		return nil
	}
	for i, centre := range p.Centres {
		if share := (values[i] - m.Scale.Min) / (m.Scale.Max - m.Scale.Min); share >= 0 && !math.IsNaN(centre.Lon()) {
			m.Places = append(m.Places, chart.Place{Lon: centre.Lon(), Lat: centre.Lat(), Radius: 0.5 + 7*math.Sqrt(share), Colour: chart.Blue})
		}
	}
	m.Title += fmt.Sprintf("; the largest dot is %.3g", m.Scale.Max)
	return nil
}

func (p *Prediction) bars(step int, values []float64) chart.Bars {
	bars := chart.Bars{Title: "The busiest, with their 90 % bands", X: chart.Axis{Label: p.Info.Counts.Target, Zero: true}}
	for _, i := range hottest(values, 12) {
		bars.Bars = append(bars.Bars, chart.Bar{Name: p.Places[i].String(), Value: values[i], Label: fmt.Sprintf("%.4g to %.4g", p.Low[i][step], p.High[i][step])})
	}
	return bars
}

// course draws one place over the steps around one, as many as can be told apart.
func (p *Prediction) course(place, step int) chart.Plot {
	const most = 96
	first := max(0, min(step-most/2, p.Steps()-most))
	predicted, observed := chart.Series{Name: "predicted, with its 90 % band"}, chart.Series{Name: "what happened", Style: chart.Dots, Colour: chart.Ink}
	for t := first; t < min(first+most, p.Steps()); t++ {
		predicted.X, predicted.Y = append(predicted.X, float64(p.Outlook.Time(t))/calendar.SecondsPerDay), append(predicted.Y, float64(p.Value[place][t]))
		predicted.Low, predicted.High = append(predicted.Low, float64(p.Low[place][t])), append(predicted.High, float64(p.High[place][t]))
		observed.X, observed.Y = predicted.X, append(observed.Y, float64(p.Observed[place][t]))
	}
	plot := chart.Plot{
		Title: fmt.Sprintf("The busiest %s, %v", placeKind(p.Places), p.Places[place]), Series: []chart.Series{predicted},
		X: chart.Axis{Dates: true}, Y: chart.Axis{Label: p.Info.Counts.Target, Zero: true},
	}
	if slices.ContainsFunc(observed.Y, func(v float64) bool { return !math.IsNaN(v) }) {
		plot.Series = append(plot.Series, observed)
	}
	if days := predicted.X[len(predicted.X)-1] - predicted.X[0]; days < 2 {
		plot.X = chart.Axis{Label: "Time of day"}
		for i := 0; i < len(predicted.X); i += (len(predicted.X) + 5) / 6 {
			plot.X.Ticks = append(plot.X.Ticks, chart.Tick{Value: predicted.X[i], Label: calendar.FormatTimestamp(p.Outlook.Time(first + i))[11:16]})
		}
	}
	return plot
}
