package climate

import (
	"cmp"
	"fmt"
	"maps"
	"math"
	"slices"

	"github.com/geokern/geokern/internal/data/ghcn"
	"github.com/geokern/geokern/internal/report/chart"
)

const maxPlotCountries = 6

// Figure draws each country's daily means in a panel of its own.
func (d *Days) Figure(names ghcn.Countries) (chart.Figure, error) {
	curves := map[string]*chart.Series{}
	for day := range d.All {
		s := curves[day.Country]
		if s == nil {
			if len(curves) == maxPlotCountries {
				return chart.Figure{}, fmt.Errorf("--plot draws at most %d countries; choose one with --country", maxPlotCountries)
			}
			s = &chart.Series{Style: chart.Thin, Colour: chart.Colour(len(curves))}
			curves[day.Country] = s
		}
		date := float64(day.Month.Date(day.Day))
		if n := len(s.X); n > 0 && date > s.X[n-1]+1 { // no line across missing days
			s.X, s.Y = append(s.X, date-1), append(s.Y, math.NaN())
		}
		s.X, s.Y = append(s.X, date), append(s.Y, day.Celsius)
	}
	figure := chart.Figure{
		Title: "Daily mean temperature", Subtitle: "The mean of all of a country's TMAX and TMIN values for each date.",
		Note: "Stations come and go, so this does not measure warming; geokern climate anomaly does.", Columns: 1, SharedY: true,
	}
	for _, country := range slices.Sorted(maps.Keys(curves)) {
		s := *curves[country]
		if len(s.X) <= 62 {
			s.Style = chart.LineAndDots
		}
		figure.Panels = append(figure.Panels, chart.Plot{
			Title: cmp.Or(names.Name(country), country), X: chart.Axis{Dates: true}, Y: chart.Axis{Label: "Temperature (°C)"}, Series: []chart.Series{s},
		})
	}
	return figure, nil
}
