package readings

import (
	"errors"
	"fmt"
	"strings"

	"github.com/geokern/geokern/internal/base/words"
	"github.com/geokern/geokern/internal/data/table"
)

// Units are those of a table's temperatures. They can serve as a flag value.
type Units byte

// The units. AsHeader takes those that the column's name gives, or else °C.
const (
	AsHeader   Units = 0
	Celsius    Units = 'C'
	Fahrenheit Units = 'F'
	Kelvin     Units = 'K'
)

func (u Units) String() string {
	if u == AsHeader {
		return ""
	}
	return string(rune(u))
}

// Type names the flag's values in help text.
func (Units) Type() string { return "C|F|K" }

// Set reads C, F or K.
func (u *Units) Set(text string) error {
	switch table.Normalize(text) {
	case "c", "celsius":
		*u = Celsius
	case "f", "fahrenheit":
		*u = Fahrenheit
	case "k", "kelvin":
		*u = Kelvin
	default:
		return errors.New("use C, F or K")
	}
	return nil
}

func (u Units) symbol() string {
	if u == Kelvin {
		return "K"
	}
	return "°" + u.String()
}

func (u Units) celsius(v float64) float64 {
	switch u {
	case Fahrenheit:
		return (v - 32) / 1.8
	case Kelvin:
		return v - 273.15
	}
	return v
}

// unitsOf reads a column name such as "temp_f" or "Temperature (°F)".
func unitsOf(f *table.File, column int) Units {
	if f.Header() == nil {
		return Celsius
	}
	name := table.Normalize(f.Header()[column])
	for _, word := range []string{"lufttemperatur", "air", "temperature", "temperatur", "temp", "value", "2m", "t2m", "in", "degrees", "deg", "º"} {
		name = strings.TrimPrefix(name, word)
	}
	var u Units
	if u.Set(name) != nil {
		return Celsius
	}
	return u
}

// marksMissing also knows the ends of a 16-bit integer, which loggers and gridded files use.
func marksMissing(v float64) bool {
	return table.MarksMissing(v) || v == -32768 || v == -32767 || v == 32767
}

// Air temperatures on record lie within these, in °C.
const coldest, hottest = -90, 60

// evidence sums up a file's values as they are written.
type evidence struct {
	count, implausible int64
	beyondFahrenheit   int64 // of the implausible
	sum                float64
	firstDay, lastDay  int32
}

func (e *evidence) merge(other evidence) {
	if e.count == 0 {
		*e = other
	} else if other.count > 0 {
		e.count, e.implausible, e.sum = e.count+other.count, e.implausible+other.implausible, e.sum+other.sum
		e.beyondFahrenheit += other.beyondFahrenheit
		e.firstDay, e.lastDay = min(e.firstDay, other.firstDay), max(e.lastDay, other.lastDay)
	}
}

// doubt says why the values do not seem to be in these units, if they do not.
func (e *evidence) doubt(u Units) string {
	mean := e.sum / float64(e.count)
	likely := u
	switch {
	case mean > 200 && mean < 330:
		likely = Kelvin
	case u == Celsius && e.beyondFahrenheit*20 > e.count && mean > -500 && mean <= 200:
		return fmt.Sprintf("the values, with a mean of %.1f, were read as °C but look like tenths of a degree; if so, divide them by 10", mean)
	// No place has a mean of 38 °C for long, and hot days in °F pass 60.
	case u != Fahrenheit && mean < 110 && (mean > 38 || u == Celsius && mean > 25 && e.implausible*100 > e.count):
		likely = Fahrenheit
	// Only polar stations stay under 20 °F through most of a year.
	case u == Kelvin && mean < 38, u == Fahrenheit && mean < 20 && e.lastDay-e.firstDay > 300:
		likely = Celsius
	}
	switch {
	case likely != u:
		return fmt.Sprintf("the values, with a mean of %.1f, were read as %s but look like %s; if so, add --units %s", mean, u.symbol(), likely.symbol(), likely)
	case e.implausible > 0:
		return fmt.Sprintf("%s outside %d to %d °C, and used as given; check --units and the marks for missing values",
			words.Plural(e.implausible, "value"), coldest, hottest)
	}
	return ""
}
