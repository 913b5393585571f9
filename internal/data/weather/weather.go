// Package weather turns NOAA's station values into one temperature and one precipitation for each time step.
package weather

import (
	"math"

	"github.com/geokern/geokern/internal/base/calendar"
	"github.com/geokern/geokern/internal/base/grid"
	"github.com/geokern/geokern/internal/data/ghcn"
)

// Day is the weather of a day, or the mean day of a longer step. What is not known is NaN.
type Day struct {
	Temperature   float64 // °C
	Precipitation float64 // mm
}

// Record is the weather of each day, as the mean over the stations that reported.
type Record struct {
	Stations    int
	First, Last int64 // days since 1970
	days        map[int64]Day
}

type mean struct{ sum, n float64 }

func (m *mean) add(v float64) {
	if !math.IsNaN(v) {
		m.sum, m.n = m.sum+v, m.n+1
	}
}

// value is NaN if nothing was added.
func (m mean) value() float64 { return m.sum / m.n }

// Average takes each station's TAVG, or else the middle of its TMAX and TMIN. A station counts once on a day,
// however many files hold it. There must be at least one observation, in the order of ghcn.ReadWeather.
func Average(observations []ghcn.Observation) Record {
	r := Record{First: observations[0].Day, Last: observations[len(observations)-1].Day, days: make(map[int64]Day)}
	stations := make(map[string]bool)
	var temperature, precipitation mean
	var station [ghcn.PRCP + 1]mean // by element
	for i, o := range observations {
		station[o.Element].add(o.Value)
		dayEnds := i+1 == len(observations) || observations[i+1].Day != o.Day
		if dayEnds || observations[i+1].Station != o.Station {
			if station[ghcn.TAVG].n > 0 {
				temperature.add(station[ghcn.TAVG].value())
			} else {
				temperature.add((station[ghcn.TMAX].value() + station[ghcn.TMIN].value()) / 2)
			}
			precipitation.add(station[ghcn.PRCP].value())
			stations[o.Station] = true
			clear(station[:])
		}
		if dayEnds {
			r.days[o.Day] = Day{temperature.value(), precipitation.value()}
			temperature, precipitation = mean{}, mean{}
		}
	}
	r.Stations = len(stations)
	return r
}

// Gaps are the days of a grid that lack a temperature or a precipitation, in order.
type Gaps struct{ Temperature, Precipitation []int64 }

// BySteps returns the weather of each step: the mean over those of its days that have a value.
func (r Record) BySteps(g grid.Grid) ([]Day, Gaps) {
	steps := make([]Day, g.Steps)
	var gaps Gaps
	gap := func(days []int64, day int64, v float64) []int64 {
		if math.IsNaN(v) && (len(days) == 0 || days[len(days)-1] != day) {
			return append(days, day)
		}
		return days
	}
	for step := range steps {
		start, end := g.Span(step)
		var temperature, precipitation mean
		for day, _ := calendar.Split(start); day*calendar.SecondsPerDay < end; day++ {
			d, ok := r.days[day]
			if !ok {
				d = Day{math.NaN(), math.NaN()}
			}
			temperature.add(d.Temperature)
			precipitation.add(d.Precipitation)
			gaps = Gaps{gap(gaps.Temperature, day, d.Temperature), gap(gaps.Precipitation, day, d.Precipitation)}
		}
		steps[step] = Day{temperature.value(), precipitation.value()}
	}
	return steps, gaps
}
