package figure

import (
	"slices"

	"github.com/geokern/geokern/internal/base/series"
	"github.com/geokern/geokern/internal/job/forecast/explain"
	"github.com/geokern/geokern/internal/job/kriging"
	"github.com/geokern/geokern/internal/report/chart"
)

// krigingWeights draws each neighbour's weight against its distance, its time and its anomaly.
func krigingWeights(e *explain.Explanation, v series.Variable, title func(string) string) (panels []chart.Panel) {
	var km, hours, anomalies, weights []float64
	for _, n := range e.Kriging.Neighbours {
		site := &e.Sites[n.Site]
		km, hours = append(km, e.Kernel.Distance(e.Query.Lat, e.Query.Lon, site.Lat, site.Lon)), append(hours, n.Hours)
		anomalies, weights = append(anomalies, n.Anomaly), append(weights, n.Weight)
	}
	add := func(what, label string, x []float64) {
		panels = append(panels, chart.Plot{
			Title: title(what), X: chart.Axis{Label: label}, Y: chart.Axis{Label: "Weight of a reading", Zero: true}, YMarks: []chart.Tick{{}},
			Series: []chart.Series{{X: x, Y: weights, Style: chart.Dots, Colour: chart.Vermilion}},
		})
	}
	if add("distance", "Distance (km)", km); slices.ContainsFunc(hours, func(h float64) bool { return h != 0 }) {
		add("time", "Hours from the query", hours)
	}
	add("anomaly", withUnit("Reading less its usual value", v), anomalies)
	return panels
}

// AddCovariance draws kriging's fitted covariance over the measured one, after the figure's panels.
func AddCovariance(figure *chart.Figure, v series.Variable, byKm, byHours kriging.Curve) {
	if len(figure.Panels) == 0 {
		figure.Title, figure.Subtitle = "Covariance of the anomalies", "How two readings stray together from their usual values."
	}
	figure.SharedY = len(figure.Panels) == 0
	figure.Note += "The measured covariance is the fitted variance less half the mean squared difference of pairs of neighbours."
	y := chart.Axis{Label: "Covariance", Zero: true}
	if unit := v.Symbol(); unit != "" {
		y.Label += " (" + unit + " squared)"
	}
	add := func(title, label string, c kriging.Curve) {
		if len(c.Gaps) > 0 {
			figure.Panels = append(figure.Panels, chart.Plot{Title: title, X: chart.Axis{Label: label, Log: true}, Y: y, Series: []chart.Series{
				{Name: "measured", X: c.Gaps, Y: c.Measured, Style: chart.Dots, Colour: chart.Vermilion},
				{Name: "fitted", X: c.Gaps, Y: c.Fitted, Colour: chart.Blue},
			}})
		}
	}
	add("Kriging: at one time", "Distance (km)", byKm)
	add("Kriging: at one place", "Hours apart", byHours)
}
