package figure

import (
	"fmt"
	"math"
	"slices"
	"strings"

	"github.com/geokern/geokern/internal/base/calendar"
	"github.com/geokern/geokern/internal/base/grid"
	"github.com/geokern/geokern/internal/base/series"
	"github.com/geokern/geokern/internal/data/shapes"
	"github.com/geokern/geokern/internal/job/forecast"
	"github.com/geokern/geokern/internal/report/chart"
	"github.com/geokern/geokern/kernels"
)

// maxDots is the most stations that a map shows; more would hide it.
const maxDots = 5000

// Maps draws layers side by side on one scale. Beside each of kriging stands the width of its band.
func Maps(layers []*forecast.Layer, m forecast.Map, s *forecast.Subject, stations []forecast.Station, outline []shapes.Feature) chart.Figure {
	figure := chart.Figure{Title: title(s, m.Times.First, m.Times.Last), Note: kernelNote(s.Kernels, s.Timing)}
	box := m.Raster.Box()
	var places []chart.Place
	for _, at := range stations {
		if box.Holds(grid.Nano(at.Lon), grid.Nano(at.Lat)) {
			places = append(places, chart.Place{Lon: at.Lon, Lat: at.Lat, Radius: min(2, max(0.5, 20/math.Sqrt(float64(len(stations)))))})
		}
	}
	if figure.Subtitle = "Dots are stations."; len(places) > maxDots {
		figure.Subtitle, places = fmt.Sprintf("From %d stations.", len(stations)), nil
	}
	if m.Terrain != nil {
		figure.Subtitle = "At the height of the ground. " + figure.Subtitle
	} else if !math.IsNaN(m.Elevation) {
		figure.Subtitle = fmt.Sprintf("At %g m above sea level. %s", m.Elevation, figure.Subtitle)
	}
	if slices.ContainsFunc(layers, func(l *forecast.Layer) bool { return l.Masked > 0 }) {
		if figure.Subtitle += " Grey is too far from all of them"; m.Terrain != nil {
			figure.Subtitle += ", or has no height"
		}
		figure.Subtitle += "."
	}
	values := chart.Scale{Label: s.Variable.Label(), Min: math.Inf(1), Max: math.Inf(-1)}
	// From 0, so that slight steps between one set of neighbours and the next look slight.
	widths := chart.Scale{Label: withUnit("High less low", s.Variable), Max: math.Inf(-1)}
	var panels []chart.Map
	var scales []*chart.Scale
	add := func(title string, l *forecast.Layer, scale *chart.Scale, value func(i int) float64) {
		g := chart.Grid{
			West: grid.Degrees(box.West), South: grid.Degrees(box.South), Cell: grid.Degrees(l.Cell),
			Columns: l.Columns, Rows: l.Rows, Values: make([]float64, len(l.Value)),
		}
		for i := range g.Values {
			if g.Values[i] = value(i); !math.IsNaN(g.Values[i]) {
				scale.Min, scale.Max = min(scale.Min, g.Values[i]), max(scale.Max, g.Values[i])
			}
		}
		panels, scales = append(panels, chart.Map{Title: title, Grid: g, Places: places, Outline: outline}), append(scales, scale)
	}
	for _, l := range layers {
		add(layerTitle(l, m, s, kernelName(l.Kernel.Form)), l, &values, func(i int) float64 { return float64(l.Value[i]) })
		if l.Kernel.Form == kernels.Kriging {
			add(layerTitle(l, m, s, fmt.Sprintf("width of the %.4g %% band", 100*s.Band.Level)), l, &widths, func(i int) float64 {
				low, high := s.Band.Around(float64(l.Value[i]), float64(l.Spread[i]))
				return high - low
			})
		}
	}
	for i, panel := range panels {
		panel.Scale = *scales[i]
		figure.Panels = append(figure.Panels, panel)
	}
	if s.Banded() && len(s.Kernels) == 1 {
		figure.Columns = 2 * min(2, (len(layers)+2)/3)
	}
	return figure
}

func layerTitle(l *forecast.Layer, m forecast.Map, s *forecast.Subject, what string) string {
	var when []string
	if m.Times.Last != m.Times.First {
		when = append(when, calendar.FormatDate(int64(l.Day)))
	}
	if s.Timing == series.Instants {
		when = append(when, forecast.Clock(l.Hour))
	}
	if when == nil {
		return strings.ToUpper(what[:1]) + what[1:]
	}
	return strings.Join(when, " ") + ", " + what
}

func withUnit(label string, v series.Variable) string {
	if v.Symbol() == "" {
		return label
	}
	return label + " (" + v.Symbol() + ")"
}
