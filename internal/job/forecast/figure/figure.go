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
	"github.com/geokern/geokern/internal/base/series"
	"github.com/geokern/geokern/internal/base/words"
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

// Curve draws the forecasts for one place, a panel for each kernel.
func Curve(b forecast.Batch, s *forecast.Subject) chart.Figure {
	order := make([]int, len(b.Queries))
	for i := range order {
		order[i] = i
	}
	days := func(i int) float64 { return float64(b.Queries[i].Day) + b.Queries[i].Hour/24 }
	slices.SortStableFunc(order, func(i, j int) int { return cmp.Compare(days(i), days(j)) })
	first, last := b.Queries[order[0]], b.Queries[order[len(order)-1]]

	figure := chart.Figure{
		Title: title(s, first.Day, last.Day), Subtitle: placeName(first) + ". " + bandNote(s), Note: kernelNote(s.Kernels, s.Timing), SharedY: true,
	}
	x := chart.Axis{Label: "Time of day", Step: 4, Format: forecast.Clock}
	if span := last.Hour - first.Hour; span <= 8 {
		x.Step = max(1, math.Ceil(span/4))
	}
	if last.Day != first.Day {
		x, figure.Columns = chart.Axis{Dates: true}, 1
	}
	byDay := last.Day-first.Day > maxHourlyDays && len(order) > last.Day-first.Day+1
	if byDay {
		figure.Subtitle = placeName(first) + ". The line is the mean of each day's forecasts, and the band runs from the lowest to the highest."
	}
	for k, kernel := range s.Kernels {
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
			low, high := e.Value-e.Spread, e.Value+e.Spread
			if kernel.Form == kernels.Kriging {
				low, high = s.Band.Around(e.Value, e.Spread)
			}
			curve.Low, curve.High = append(curve.Low, low), append(curve.High, high)
		}
		if byDay {
			curve = dailyRange(curve, func(point int) int { return b.Queries[order[point]].Day })
		}
		figure.Panels = append(figure.Panels, chart.Plot{
			Title: kernelTitle(kernel), X: x, Y: chart.Axis{Label: s.Variable.Label()}, Series: []chart.Series{curve},
		})
	}
	return figure
}

func title(s *forecast.Subject, first, last int) string {
	name, _, _ := strings.Cut(s.Variable.Label(), " (")
	switch {
	case s.Timing == series.Timeless:
		return name
	case first == last:
		return name + " forecast for " + longDate(first)
	}
	return name + " forecast for " + longDate(first) + " to " + longDate(last)
}

func bandNote(s *forecast.Subject) string {
	const spread = "± one standard deviation of the weighted readings."
	switch holds := fmt.Sprintf("band should hold %.4g %% of what happens", 100*s.Band.Level); {
	case !s.Banded():
		return "The band is " + spread
	case len(s.Kernels) == 1:
		return "The " + holds + "."
	default:
		return "Kriging's " + holds + "; any other is " + spread
	}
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

func kernelName(form kernels.Form) string {
	if form == kernels.Kriging {
		return string(form)
	}
	return string(form) + " kernel"
}

func kernelTitle(k kernels.Kernel) string {
	name := kernelName(k.Form)
	return strings.ToUpper(name[:1]) + name[1:]
}

// kernelNote is the small print that lets a reader repeat a figure.
func kernelNote(ks []kernels.Kernel, timing series.Timing) string {
	seen := map[kernels.Cutoff]string{
		kernels.CutoffInstant:   "Only earlier readings are used.",
		kernels.CutoffInclusive: "No later readings are used.",
		kernels.CutoffDay:       "Only readings of earlier dates are used.",
		kernels.CutoffNone:      "Later readings are used too.",
	}[ks[0].Cutoff]
	timeless := timing == series.Timeless
	if timeless {
		seen = ""
	} else if ks[0].Lead > 0 {
		seen = "Only readings at least " + words.Duration(ks[0].Lead) + " earlier are used."
	}
	if ks = slices.DeleteFunc(slices.Clone(ks), func(k kernels.Kernel) bool { return k.Form == kernels.Kriging }); len(ks) == 0 {
		return seen
	}
	note := "Widths: " + forecast.Widths(ks[0])
	if slices.ContainsFunc(ks, func(k kernels.Kernel) bool { return forecast.Widths(k) != forecast.Widths(ks[0]) }) {
		widths := make([]string, len(ks))
		for i, k := range ks {
			widths[i] = fmt.Sprintf("%s (%s)", forecast.Widths(k), k.Form)
		}
		note = "Widths: " + strings.Join(widths, "; ")
	}
	if ks[0].Seasonal && !timeless {
		note += ", with dates compared within the year"
	}
	return note + ". " + seen
}
