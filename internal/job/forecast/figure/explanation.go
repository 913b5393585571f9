package figure

import (
	"cmp"
	"fmt"
	"maps"
	"math"
	"slices"
	"strings"

	"github.com/geokern/geokern/internal/base/series"
	"github.com/geokern/geokern/internal/job/forecast"
	"github.com/geokern/geokern/internal/job/forecast/explain"
	"github.com/geokern/geokern/internal/report/chart"
)

// Explanation draws, for each kernel, the weight against km, days and
// hours, and the stations that count most.
func Explanation(all []*explain.Explanation, subject *forecast.Subject) chart.Figure {
	const bars = 8
	q := all[0].Query
	figure := chart.Figure{Title: "What the forecast rests on", Subtitle: placeName(q) + ".", Columns: 2}
	if subject.Timing != series.Timeless {
		figure.Title = fmt.Sprintf("What the forecast for %s rests on", longDate(q.Day))
	}
	for _, e := range all {
		line := e.Describe(subject)
		figure.Subtitle += " " + strings.ToUpper(line[:1]) + line[1:] + "."
		title := func(what string) string {
			if len(all) == 1 {
				return strings.ToUpper(what[:1]) + what[1:]
			}
			return kernelTitle(e.Kernel) + ": " + what
		}
		width, _ := forecast.SplitCovariance(e.Kernel)
		days := "Days apart"
		if e.Kernel.Seasonal {
			days += " within the year"
		}
		stations := chart.Bars{Title: title("stations that count most"), X: chart.Axis{Label: "Share of the weight (%)"}}
		for _, s := range e.Stations[:min(bars, len(e.Stations))] {
			name := cmp.Or(s.Name, s.ID, fmt.Sprintf("%g, %g", s.Lat, s.Lon))
			stations.Bars = append(stations.Bars, chart.Bar{Name: name, Value: 100 * s.Share, Label: fmt.Sprintf("%.0f km", s.Km), Colour: chart.Vermilion})
		}
		if e.Kriging != nil {
			figure.Panels = append(append(figure.Panels, krigingWeights(e, subject.Variable, title)...), stations)
			continue
		}
		figure.Panels = append(figure.Panels, weightPlot(title("distance"), "Distance (km)", math.Sqrt(width[0]*width[1]), e.ByKm))
		if subject.Timing != series.Timeless {
			figure.Panels = append(figure.Panels, weightPlot(title("date"), days, width[2], e.ByDays))
		}
		if subject.Timing == series.Instants {
			figure.Panels = append(figure.Panels, weightPlot(title("time of day"), "Hours apart", width[3], e.ByHours))
		}
		figure.Panels = append(figure.Panels, stations)
	}
	figure.Note = kernelNote(subject.Kernels, subject.Timing)
	return figure
}

// weightPlot sets the Gaussian beside the share of the weight that lies within each gap.
func weightPlot(title, label string, deviation float64, shares map[float64]float64) chart.Plot {
	const points = 200
	gaps := slices.Sorted(maps.Keys(shares))
	within := chart.Series{Name: "share of the weight within", Style: chart.Area, Colour: chart.Vermilion}
	sum, end := 0.0, min(3.5*deviation, gaps[len(gaps)-1])
	for _, gap := range gaps {
		if sum < 0.995 {
			end = max(end, gap)
		}
		within.X, within.Y = append(within.X, gap, gap), append(within.Y, sum, sum+shares[gap])
		sum += shares[gap]
	}
	if end == 0 {
		end = min(3.5*deviation, 1)
	}
	within.X, within.Y = append(within.X, max(end, gaps[len(gaps)-1])), append(within.Y, sum)
	gaussian := chart.Series{Name: "Gaussian", Colour: chart.Blue}
	for i := range points + 1 {
		gap := end * math.Pow(float64(i)/points, 2) // closer where a narrow curve falls
		gaussian.X, gaussian.Y = append(gaussian.X, gap), append(gaussian.Y, math.Exp(-gap*gap/deviation/deviation/2))
	}
	return chart.Plot{Title: title, X: chart.Axis{Label: label, Max: end}, Y: chart.Axis{Label: "Weight", Max: 1.03}, Series: []chart.Series{gaussian, within}}
}
