// Package ghcn reads NOAA's station records in the layouts that NOAA publishes:
// GHCN-Daily by year, by station and as .dly, Climate Data Online exports,
// GHCN-Monthly, and the station and country lists. It also reads NASA's GISTEMP
// tables, which are computed from them.
package ghcn

import (
	"fmt"

	"github.com/geokern/geokern/internal/base/calendar"
)

// Element is the quantity that a value measures.
type Element uint8

// The elements that are read. All others are passed over.
const (
	TMAX Element = iota
	TMIN
	TAVG
	PRCP
	otherElement
)

var elementNames = [...]string{"TMAX", "TMIN", "TAVG", "PRCP", "other"}

func (e Element) String() string { return elementNames[e] }

// Temperatures outside this range, in tenths of a degree Celsius, are left out.
// It holds the extremes ever measured at a station, -89.2 and 56.7 °C.
const (
	Coldest = -900
	Hottest = 700
)

// Dates outside these years are bad rows.
const (
	FirstYear = 1
	LastYear  = 9999
)

// MaxID is the longest station id, in bytes. NOAA's have 11.
const MaxID = 64

// missing is NOAA's mark for an absent value, in every layout and unit.
const missing = -9999

// Month counts months from January of the year 0.
type Month int32

// MonthOf returns the Month for a year and a month from 1 to 12.
func MonthOf(year, month int) Month { return Month(year*12 + month - 1) }

// Year returns the year that m lies in.
func (m Month) Year() int { return int(m) / 12 }

// OfYear returns 1 for January, up to 12 for December.
func (m Month) OfYear() int { return int(m)%12 + 1 }

// Days returns the length of m in the Gregorian calendar.
func (m Month) Days() int { return calendar.DaysInMonth(m.Year(), m.OfYear()) }

// Date returns a day of m, counted from 1, in days since 1970.
func (m Month) Date(day int) int64 { return calendar.Days(m.Year(), m.OfYear(), day) }

func (m Month) String() string { return fmt.Sprintf("%04d-%02d", m.Year(), m.OfYear()) }

// Value is one usable measurement.
type Value struct {
	Station uint32 // as numbered by the Sink
	Month   Month
	// Amount is in tenths of a degree or of a millimetre for a day, and in
	// hundredths of a degree for a whole month.
	Amount  int32
	Day     uint8 // from 1; 0 for a value of the whole month
	Element Element
}

// Position is a place in degrees north and east.
type Position struct{ Lat, Lon float64 }

// A Sink receives what Read finds. Its methods are called from several
// goroutines at once, in no fixed order.
type Sink interface {
	// Station returns the number under which to hand over that station's values.
	Station(id string) uint32
	// Add takes a batch, which is valid only during the call.
	Add(values []Value)
	// Locate takes a position from a station list or an export.
	Locate(id string, at Position)
}

// Omitted counts values of the wanted elements that were read and left out.
type Omitted struct {
	Missing    int64 `json:"missing"`      // marked -9999
	Flagged    int64 `json:"flagged"`      // failed one of NOAA's quality checks
	OutOfRange int64 `json:"out_of_range"` // outside Coldest to Hottest, or negative rain
}

// Add adds the counts of p to o.
func (o *Omitted) Add(p Omitted) {
	o.Missing += p.Missing
	o.Flagged += p.Flagged
	o.OutOfRange += p.OutOfRange
}

// String lists the counts; it is empty if nothing was left out.
func (o Omitted) String() string {
	if o == (Omitted{}) {
		return ""
	}
	return fmt.Sprintf("values left out: %d missing (-9999), %d with a quality flag, %d out of range (%d to %d °C)",
		o.Missing, o.Flagged, o.OutOfRange, Coldest/10, Hottest/10)
}

// CountryOf returns the country code that a station id starts with: two FIPS
// letters, or three digits in version 3 of GHCN-Monthly.
func CountryOf(id string) string {
	n := 2
	if id != "" && isDigit(id[0]) {
		n = 3
	}
	return id[:min(n, len(id))]
}

func isDigit(c byte) bool { return c-'0' <= 9 }
