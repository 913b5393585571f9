// Package units works out the units of a NOAA Climate Data Online export, which the file does not state.
package units

import (
	"errors"
	"fmt"
	"math"
	"strings"
)

// System is a pair of units for temperature and precipitation. The zero value means undecided.
type System int

// The three systems that NOAA has exported.
const (
	Metric System = iota + 1 // °C and mm
	US                       // °F and inches
	Tenths                   // tenths of °C and of mm
)

// ErrAmbiguous says that the values do not settle the units. Callers add the name of their flag.
var ErrAmbiguous = errors.New("the file does not state its units")

// Parse reads "metric", "us" or "tenths".
func Parse(name string) (System, error) {
	switch strings.ToLower(name) {
	case "metric":
		return Metric, nil
	case "us":
		return US, nil
	case "tenths":
		return Tenths, nil
	}
	return 0, fmt.Errorf("units %q are not metric, us or tenths", name)
}

// String names the units for a message.
func (s System) String() string {
	switch s {
	case Metric:
		return "°C and mm"
	case US:
		return "°F and inches"
	case Tenths:
		return "tenths of °C and mm"
	}
	return "unknown units"
}

// Celsius converts a temperature as written.
func (s System) Celsius(v float64) float64 {
	switch s {
	case US:
		return (v - 32) * 5 / 9
	case Tenths:
		return v / 10
	}
	return v
}

// Millimetres converts a day's precipitation as written.
func (s System) Millimetres(v float64) float64 {
	switch s {
	case US:
		return v * 25.4
	case Tenths:
		return v / 10
	}
	return v
}

// Just beyond the world records for air temperature and for rain in a day.
const (
	coldestC  = -90
	hottestC  = 60
	wettestMM = 1900
)

// wetDaysForWhole is how many wet days must all be whole numbers before inches are ruled out.
const wetDaysForWhole = 3

// Evidence gathers what a file's values say about their units. The order of the values does not matter.
type Evidence struct {
	low, high, wettest float64
	wetDays            int
	temperatureDigits  int // most decimals seen, up to 2
	rainDigits         int
}

// Temperature takes a TMAX, TMIN or TAVG as written. Leave out marks for missing values.
func (e *Evidence) Temperature(v float64) {
	e.low, e.high = min(e.low, v), max(e.high, v)
	e.temperatureDigits = max(e.temperatureDigits, decimals(v))
}

// Rain takes a PRCP as written.
func (e *Evidence) Rain(v float64) {
	if v > 0 {
		e.wetDays++
	}
	e.wettest = max(e.wettest, v)
	e.rainDigits = max(e.rainDigits, decimals(v))
}

// Merge adds what another worker saw of the same file.
func (e *Evidence) Merge(o Evidence) {
	e.low, e.high, e.wettest = min(e.low, o.low), max(e.high, o.high), max(e.wettest, o.wettest)
	e.wetDays += o.wetDays
	e.temperatureDigits = max(e.temperatureDigits, o.temperatureDigits)
	e.rainDigits = max(e.rainDigits, o.rainDigits)
}

func decimals(v float64) int {
	switch {
	case v == math.Trunc(v):
		return 0
	case math.Abs(v*10-math.Round(v*10)) < 1e-4:
		return 1
	}
	return 2
}

// Decide returns the one system in which the values are possible, or an error that wraps ErrAmbiguous.
func (e *Evidence) Decide() (System, error) {
	var fits []System
	for _, s := range []System{Metric, US, Tenths} {
		if e.possible(s) {
			fits = append(fits, s)
		}
	}
	if len(fits) == 2 && fits[0] == Metric && fits[1] == US {
		// NOAA writes whole °F with hundredths of an inch, and one decimal for both °C and mm.
		switch {
		case e.temperatureDigits == 0 && e.rainDigits == 2:
			return US, nil
		case e.temperatureDigits == 1 && e.rainDigits < 2:
			return Metric, nil
		}
	}
	switch len(fits) {
	case 0:
		return 0, fmt.Errorf("%w, and some values are impossible in each of NOAA's", ErrAmbiguous)
	case 1:
		return fits[0], nil
	}
	names := make([]string, len(fits))
	for i, s := range fits {
		names[i] = s.String()
	}
	return 0, fmt.Errorf("%w, and its values could be %s", ErrAmbiguous, strings.Join(names, ", or "))
}

func (e *Evidence) possible(s System) bool {
	if s == Tenths && e.temperatureDigits+e.rainDigits > 0 {
		return false
	}
	if s == US && e.rainDigits == 0 && e.wetDays >= wetDaysForWhole {
		return false
	}
	return s.Celsius(e.low) >= coldestC && s.Celsius(e.high) <= hottestC && s.Millimetres(e.wettest) <= wettestMM
}
