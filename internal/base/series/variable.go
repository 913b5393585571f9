package series

import (
	"cmp"
	"unicode"
	"unicode/utf8"

	"github.com/geokern/geokern/internal/base/calendar"
)

// A Variable is what readings measure. The zero value is air temperature in °C.
type Variable struct {
	Name string `json:"name,omitempty"` // such as "humidity"; empty for air temperature
	Unit string `json:"unit,omitempty"` // empty for air temperature, and if no file says
}

// IsTemperature reports whether the values are air temperatures in °C, which alone have a lapse rate.
func (v Variable) IsTemperature() bool { return v.Name == "" }

// String is the name, for a sentence.
func (v Variable) String() string { return cmp.Or(v.Name, "temperature") }

// Symbol is the unit to write after a value. It may be empty.
func (v Variable) Symbol() string {
	if v.IsTemperature() {
		return "°C"
	}
	return v.Unit
}

// Label names an axis or a colour bar, as in "Humidity (%)".
func (v Variable) Label() string {
	first, size := utf8.DecodeRuneInString(v.String())
	label := string(unicode.ToUpper(first)) + v.String()[size:]
	if v.Symbol() != "" {
		label += " (" + v.Symbol() + ")"
	}
	return label
}

// Column is the name of the result column.
func (v Variable) Column() string {
	if v.IsTemperature() {
		return "temperature"
	}
	return "value"
}

// Timing says what the times of readings stand for.
type Timing string

// The timings.
const (
	Instants Timing = ""      // each reading has a date and a time of day
	Daily    Timing = "daily" // each is a whole day's value, and stands at EndOfDay
	Timeless Timing = "none"  // all are of one moment, and stand at time 0
)

// EndOfDay is the second at which a daily value stands, so that every cut-off
// hides it until its day is over.
const EndOfDay = calendar.SecondsPerDay - 1

// Format writes a reading's time as far as it has one.
func (t Timing) Format(time int64) string {
	switch t {
	case Daily:
		day, _ := calendar.Split(time)
		return calendar.FormatDate(day)
	case Timeless:
		return ""
	}
	return calendar.FormatTimestamp(time)
}
