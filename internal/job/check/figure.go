package check

import (
	"cmp"
	"fmt"
	"math"
	"slices"

	"github.com/geokern/geokern/internal/base/calendar"
	"github.com/geokern/geokern/internal/base/series"
	"github.com/geokern/geokern/internal/base/words"
	"github.com/geokern/geokern/internal/report/chart"
)

// mostPanels bounds the stations in a figure.
const mostPanels = 24

// Name is a site's id, or its position if it has none.
func Name(s *series.Site) string { return cmp.Or(s.ID, fmt.Sprintf("%v %v", s.Lat, s.Lon)) }

func (s *station) name() string { return Name(&s.Site) }

// Figure draws each suspect station beside its neighbours, around its longest
// fault, and then a map. label names the variable.
func (n *Network) Figure(label string) chart.Figure {
	suspects := slices.DeleteFunc(slices.Clone(n.stations), func(s *station) bool { return s.faults == nil })
	slices.SortStableFunc(suspects, func(a, b *station) int { return bySize(b.worst(), a.worst()) })
	figure := chart.Figure{
		Title:    fmt.Sprintf("%d of %s look faulty", len(suspects), words.Plural(len(n.stations), "station")),
		Subtitle: "Each is in blue, with its suspect readings in orange. Grey lines are its nearest neighbours, moved to its height.",
		Columns:  2,
	}
	if len(suspects) == 0 {
		figure.Title, figure.Subtitle = "No faults were found in "+words.Plural(len(n.stations), "station"), ""
	}
	if len(suspects) > mostPanels {
		figure.Note = fmt.Sprintf("The %d with the longest faults are drawn.", mostPanels)
	}
	overview := chart.Map{Title: "Where they stand"}
	for i, s := range suspects {
		place := chart.Place{Lon: s.Lon, Lat: s.Lat, Radius: 3, Colour: chart.Colour(1)}
		if i < mostPanels {
			place.Label = s.name()
			if len(s.times) > 1 {
				figure.Panels = append(figure.Panels, n.panel(s, label))
			}
		}
		overview.Places = append(overview.Places, place)
	}
	for _, s := range n.stations {
		if s.faults == nil {
			overview.Places = append(overview.Places, chart.Place{Lon: s.Lon, Lat: s.Lat, Colour: chart.Grey})
		}
	}
	figure.Panels, figure.PanelWidth, figure.PanelHeight = append(figure.Panels, overview), 380, 240
	return figure
}

// bySize orders faults by the readings that they put in doubt.
func bySize(a, b Fault) int {
	size := func(f Fault) int {
		if f.Harmless {
			return 0
		}
		return f.Readings
	}
	return cmp.Compare(size(a), size(b))
}

func (s *station) worst() Fault { return slices.MaxFunc(s.faults, bySize) }

func (n *Network) panel(s *station, label string) chart.Plot {
	const mostSteps, leastMargin = 1000, 48
	worst := s.worst()
	margin := max((worst.To-worst.From)/3, leastMargin*s.step)
	// Of a long fault, the start says most.
	from, to := worst.From-min(margin, mostSteps/4*s.step), min(worst.To+margin, worst.From+mostSteps*s.step)
	plot := chart.Plot{Title: s.name(), X: chart.Axis{Dates: true}, Y: chart.Axis{Label: label}}
	if s.Name != "" {
		plot.Title += " " + s.Name
	}
	if plot.Title += ": " + string(worst.Problem); len(s.faults) > 1 {
		plot.Title += fmt.Sprintf(", and %d more", len(s.faults)-1)
	}
	for _, other := range s.neighbours {
		if line := other.line(from, to, n.slope*s.rise(other.station), false); len(line.X) > 0 && len(plot.Series) < witnesses {
			line.Style, line.Colour = chart.Thin, chart.Grey
			plot.Series = append(plot.Series, line)
		}
	}
	own, doubted := s.line(from, to, 0, false), s.line(from, to, 0, true)
	own.Colour, doubted.Colour = chart.Blue, chart.Colour(1)
	if worst.Readings < leastMargin {
		doubted.Style = chart.LineAndDots
	}
	plot.Series = append(plot.Series, own, doubted)
	return plot
}

// line is the readings from one time to another, or only the doubted ones, broken at gaps.
func (s *station) line(from, to int64, shift float64, onlyDoubted bool) (line chart.Series) {
	for i, last := s.span(from, to); i <= last; i++ {
		x, y := float64(s.times[i])/calendar.SecondsPerDay, s.values[i]+shift
		if len(line.X) > 0 && !s.follows(i-1, i) {
			line.X, line.Y = append(line.X, x), append(line.Y, math.NaN())
		}
		if onlyDoubted && !s.doubted[i] {
			y = math.NaN()
		}
		line.X, line.Y = append(line.X, x), append(line.Y, y)
	}
	return line
}
