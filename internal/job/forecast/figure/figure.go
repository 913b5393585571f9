// Package figure draws forecasts, explanations and scores.
package figure

import (
	"cmp"
	"fmt"
	"math"
	"slices"
	"strings"
	"time"

	"github.com/geokern/geokern/internal/base/calendar"
	"github.com/geokern/geokern/internal/base/grid"
	"github.com/geokern/geokern/internal/data/shapes"
	"github.com/geokern/geokern/internal/job/forecast"
	"github.com/geokern/geokern/internal/report/chart"
	"github.com/geokern/geokern/kernels"
)

// Limits on what one figure shows.
const (
	MaxLayers  = 12
	MaxQueries = 1_000_000
)

// maxHourlyDays is the longest curve in which the daily cycle can still be told apart.
const maxHourlyDays = 45

const temperatureLabel = "Temperature (°C)"

// Curve draws the forecasts for one place, a panel for each kernel.
func Curve(b forecast.Batch, ks []kernels.Kernel) chart.Figure {
	order := make([]int, len(b.Queries))
	for i := range order {
		order[i] = i
	}
	days := func(i int) float64 { return float64(b.Queries[i].Day) + b.Queries[i].Hour/24 }
	slices.SortStableFunc(order, func(i, j int) int { return cmp.Compare(days(i), days(j)) })
	first, last := b.Queries[order[0]], b.Queries[order[len(order)-1]]

	figure := chart.Figure{
		Title:    "Temperature forecast for " + longDate(first.Day),
		Subtitle: placeName(first) + ". The band is ± one standard deviation of the weighted readings.",
		Note:     kernelNote(ks), SharedY: true,
	}
	x := chart.Axis{Label: "Time of day", Step: 4, Format: forecast.Clock}
	if span := last.Hour - first.Hour; span <= 8 {
		x.Step = max(1, math.Ceil(span/4))
	}
	if last.Day != first.Day {
		figure.Title += " to " + longDate(last.Day)
		x, figure.Columns = chart.Axis{Dates: true}, 1
	}
	byDay := last.Day-first.Day > maxHourlyDays && len(order) > last.Day-first.Day+1
	if byDay {
		figure.Subtitle = placeName(first) + ". The line is the mean of each day's forecasts, and the band runs from the coldest to the warmest."
	}
	for k, kernel := range ks {
		curve := chart.Series{Style: chart.LineAndDots, Colour: chart.Colour(k)}
		if len(order) > 50 {
			curve.Style = chart.Line
		}
		for _, i := range order {
			at, e := b.Queries[i].Hour, b.Estimates[k][i]
			if x.Dates {
				at = days(i)
			}
			curve.X, curve.Y = append(curve.X, at), append(curve.Y, e.Value)
			curve.Low, curve.High = append(curve.Low, e.Value-e.Spread), append(curve.High, e.Value+e.Spread)
		}
		if byDay {
			curve = dailyRange(curve, func(point int) int { return b.Queries[order[point]].Day })
		}
		figure.Panels = append(figure.Panels, chart.Plot{
			Title: kernelTitle(kernel), X: x, Y: chart.Axis{Label: temperatureLabel}, Series: []chart.Series{curve},
		})
	}
	return figure
}

// dailyRange turns a curve in order of time into a point for each day.
func dailyRange(hourly chart.Series, dayOf func(point int) int) chart.Series {
	daily := chart.Series{Style: chart.Line, Colour: hourly.Colour}
	for from, to := 0, 0; from < len(hourly.Y); from = to {
		sum := 0.0
		for ; to < len(hourly.Y) && dayOf(to) == dayOf(from); to++ {
			sum += hourly.Y[to]
		}
		values := hourly.Y[from:to]
		daily.X, daily.Y = append(daily.X, float64(dayOf(from))+0.5), append(daily.Y, sum/float64(len(values)))
		daily.Low, daily.High = append(daily.Low, slices.Min(values)), append(daily.High, slices.Max(values))
	}
	return daily
}

// Maps draws layers side by side on one scale.
func Maps(layers []*forecast.Layer, m forecast.Map, stations []forecast.Station, outline []shapes.Feature) chart.Figure {
	var ks []kernels.Kernel
	for _, l := range layers[:len(layers)/m.Times.Len()] {
		ks = append(ks, l.Kernel)
	}
	figure := chart.Figure{Title: "Temperature forecast for " + longDate(m.Times.First), Subtitle: "Dots are stations.", Note: kernelNote(ks)}
	if m.Times.Last != m.Times.First {
		figure.Title += " to " + longDate(m.Times.Last)
	}
	if !math.IsNaN(m.Elevation) {
		figure.Subtitle = fmt.Sprintf("At %g m above sea level. %s", m.Elevation, figure.Subtitle)
	}
	if slices.ContainsFunc(layers, func(l *forecast.Layer) bool { return l.Masked > 0 }) {
		figure.Subtitle += " Grey is too far from all of them."
	}
	box := m.Raster.Box()
	var places []chart.Place
	for _, s := range stations {
		if box.Contains(grid.Nano(s.Lon), grid.Nano(s.Lat)) {
			places = append(places, chart.Place{Lon: s.Lon, Lat: s.Lat, Radius: min(2, max(0.5, 20/math.Sqrt(float64(len(stations)))))})
		}
	}
	scale := chart.Scale{Label: temperatureLabel, Min: math.Inf(1), Max: math.Inf(-1)}
	grids := make([]chart.Grid, len(layers))
	for i, l := range layers {
		grids[i] = layerGrid(l)
		for _, v := range grids[i].Values {
			if !math.IsNaN(v) {
				scale.Min, scale.Max = min(scale.Min, v), max(scale.Max, v)
			}
		}
	}
	for i, l := range layers {
		title := fmt.Sprintf("%s, %s kernel", forecast.Clock(l.Hour), l.Kernel.Form)
		if m.Times.Last != m.Times.First {
			title = calendar.FormatDate(int64(l.Day)) + " " + title
		}
		figure.Panels = append(figure.Panels, chart.Map{Title: title, Grid: grids[i], Scale: scale, Places: places, Outline: outline})
	}
	return figure
}

func layerGrid(l *forecast.Layer) chart.Grid {
	box := l.Box()
	g := chart.Grid{
		West: grid.Degrees(box.West), South: grid.Degrees(box.South), Cell: grid.Degrees(l.Cell),
		Columns: l.Columns, Rows: l.Rows, Values: make([]float64, len(l.Value)),
	}
	for i, v := range l.Value {
		g.Values[i] = float64(v)
	}
	return g
}

func longDate(day int) string {
	return time.Unix(int64(day)*calendar.SecondsPerDay, 0).UTC().Format("2 January 2006")
}

func placeName(q kernels.Query) string {
	degrees := func(x float64, positive, negative string) string {
		if x < 0 {
			return fmt.Sprintf("%g° %s", -x, negative)
		}
		return fmt.Sprintf("%g° %s", x, positive)
	}
	name := degrees(q.Lat, "N", "S") + ", " + degrees(q.Lon, "E", "W")
	if !math.IsNaN(q.Elevation) {
		name += fmt.Sprintf(", at %g m", q.Elevation)
	}
	return name
}

func kernelTitle(k kernels.Kernel) string {
	return strings.ToUpper(string(k.Form[:1])) + string(k.Form[1:]) + " kernel"
}

// kernelNote is the small print that lets a reader repeat a figure.
func kernelNote(ks []kernels.Kernel) string {
	note := "Widths: " + forecast.Widths(ks[0])
	if slices.ContainsFunc(ks, func(k kernels.Kernel) bool { return forecast.Widths(k) != forecast.Widths(ks[0]) }) {
		widths := make([]string, len(ks))
		for i, k := range ks {
			widths[i] = fmt.Sprintf("%s (%s)", forecast.Widths(k), k.Form)
		}
		note = "Widths: " + strings.Join(widths, "; ")
	}
	if ks[0].Seasonal {
		note += ", with dates compared within the year"
	}
	return note + ". " + map[kernels.Cutoff]string{
		kernels.CutoffInstant:   "Only earlier readings are used.",
		kernels.CutoffInclusive: "No later readings are used.",
		kernels.CutoffDay:       "Only readings of earlier dates are used.",
		kernels.CutoffNone:      "Later readings are used too.",
	}[ks[0].Cutoff]
}
