package climate

import (
	"fmt"
	"math"
	"path/filepath"
	"strings"

	"github.com/geokern/geokern/internal/data/shapes"
	"github.com/geokern/geokern/internal/report/chart"
)

var methodTitles = map[Method]string{
	Gridded:    "Gridded station anomalies",
	Mean:       "Plain mean",
	Max:        "Highest mean of any country",
	YearOnYear: "Running sum of year-on-year changes",
}

// Figure draws each curve with its smooth line and band, and then the number of
// stations. region names what was read, such as "Italy".
func Figure(curves []*Curve, region string) chart.Figure {
	figure := chart.Figure{
		Title:    "Temperature anomaly: " + region,
		Subtitle: "Relative to " + curves[0].Base.String() + ". Dots are years; the line is LOWESS over the nearest ten.",
		Columns:  1, PanelWidth: 620, PanelHeight: 230,
	}
	if len(curves) > 1 {
		figure.Columns, figure.PanelWidth = 2, 420
	}
	span := curves[0].Trend.Span
	for _, c := range curves {
		span = Years{min(span.First, c.Trend.Span.First), max(span.Last, c.Trend.Span.Last)}
	}
	years := chart.Axis{Integer: true, Min: float64(span.First - 1), Max: float64(span.Last + 1)}
	stations := chart.Plot{Title: "Stations behind each year", X: years, Y: chart.Axis{Label: "Stations", Integer: true, Zero: true}}
	counted := map[bool]bool{} // the simple methods all use the same stations
	for _, c := range curves {
		figure.Panels = append(figure.Panels, c.panel(years))
		if gridded := c.Method == Gridded; !counted[gridded] {
			counted[gridded] = true
			count := c.line(func(i int) float64 { return float64(c.Years[i].Stations) })
			count.Name, count.Colour = "with any value", chart.Grey
			if gridded {
				count.Name, count.Colour = "with a baseline and a position", chart.Blue
			}
			if len(c.Years) < 20 {
				count.Style = chart.LineAndDots
			}
			stations.Series = append(stations.Series, count)
		}
	}
	figure.Panels = append(figure.Panels, stations)
	return figure
}

func (c *Curve) panel(years chart.Axis) chart.Plot {
	dots := c.line(func(i int) float64 { return c.Years[i].Anomaly })
	dots.Style, dots.Colour = chart.Dots, chart.Grey
	smooth := c.line(func(i int) float64 { return c.Years[i].Lowess })
	smooth.Name, smooth.Colour = string(c.Method), chart.Blue
	if len(c.Cells) > 1 && c.hasBand() {
		smooth.Name += ", with 95 % band"
		smooth.Low = c.line(func(i int) float64 { return c.Years[i].LowessLow }).Y
		smooth.High = c.line(func(i int) float64 { return c.Years[i].LowessHigh }).Y
	}
	plot := chart.Plot{
		Title: methodTitles[c.Method], X: years, Y: chart.Axis{Label: "°C"},
		Series: []chart.Series{dots, smooth}, YMarks: []chart.Tick{{Value: 0}},
	}
	if !math.IsNaN(c.Trend.PerDecade) {
		plot.Title += fmt.Sprintf(": %+.2f °C per decade", c.Trend.PerDecade)
	}
	if other := c.Comparison; other != nil {
		published := c.line(func(i int) float64 { return other.Published[i] })
		published.Name = fmt.Sprintf("NASA %s (r = %.2f)", strings.TrimSuffix(other.Name, filepath.Ext(other.Name)), other.Correlation)
		published.Style, published.Colour = chart.Thin, chart.Vermilion
		plot.Series = append(plot.Series, published)
	}
	return plot
}

func (c *Curve) hasBand() bool {
	for _, y := range c.Years {
		if !math.IsNaN(y.Low) {
			return true
		}
	}
	return false
}

// line has a point for each of the curve's years, and a break where years are missing.
func (c *Curve) line(value func(i int) float64) chart.Series {
	var s chart.Series
	for i, y := range c.Years {
		if i > 0 && y.Year > c.Years[i-1].Year+1 {
			s.X, s.Y = append(s.X, float64(y.Year-1)), append(s.Y, math.NaN())
		}
		s.X, s.Y = append(s.X, float64(y.Year)), append(s.Y, value(i))
	}
	return s
}

// mapYears is how many whole years a cell needs to be coloured, unless that is
// over half of the curve: shorter trends are mostly weather.
const mapYears = 30

// MapFigure draws the trend of each cell of a Gridded curve.
func (c *Curve) MapFigure(region string, outline []shapes.Feature) chart.Figure {
	needed := max(2, min(mapYears, len(c.Years)/2))
	west, south, east, north := 180.0, 90.0, -180.0, -90.0
	for _, cell := range c.Cells {
		west, east = min(west, cell.Lon), max(east, cell.Lon)
		south, north = min(south, cell.Lat), max(north, cell.Lat)
	}
	const margin = 1.5 * CellDegrees // from a centre to the far side of the next cell
	west, east, south, north = max(west-margin, -180), min(east+margin, 180), max(south-margin, -90), min(north+margin, 90)
	if east-west > 180 { // the whole world is easier to recognise than most of it
		west, east, south, north = -180, 180, -90, 90
	}
	grid := chart.Grid{
		West: west, South: south, Cell: CellDegrees,
		Columns: int(east-west) / CellDegrees, Rows: int(north-south) / CellDegrees,
	}
	grid.Values = make([]float64, grid.Columns*grid.Rows)
	for i := range grid.Values {
		grid.Values[i] = math.NaN()
	}
	for _, cell := range c.Cells {
		if cell.Trend.Years >= needed {
			grid.Values[int(cell.Lat-south)/CellDegrees*grid.Columns+int(cell.Lon-west)/CellDegrees] = cell.Trend.PerDecade
		}
	}
	return chart.Figure{
		Title: fmt.Sprintf("Temperature trend by %d° cell: %s", CellDegrees, region),
		Subtitle: fmt.Sprintf("Each cell over its own whole years within %v. Grey cells have fewer than %d of them, or no station.",
			c.Trend.Span, needed),
		Panels: []chart.Panel{chart.Map{Grid: grid, Outline: outline, Scale: chart.Scale{Label: "°C per decade", Diverging: true}}},
	}
}
