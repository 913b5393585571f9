package table

import (
	"cmp"
	"fmt"
	"slices"
	"strconv"
	"strings"
	"unicode"

	"github.com/geokern/geokern/internal/base/calendar"
)

// NoTime, given for the role Time, says that the rows have none.
const NoTime = "none"

// Time is the role for File.Time, which seeks it in the others. Names that a job adds to it are tried first.
var (
	Time  = Role{Name: "time"}
	Stamp = known("timestamp, datetime, datum tid, tidpunkt, datetime utc, timestamp utc, valid time, observed at, valid, mess datum, " +
		"obs time, observation time, phenomenon time, reference timestamp, zeitstempel, fecha hora, data hora, date heure")
	Day   = known("date, datum, event date, day, data, fecha, yyyymmdd, dato, date utc")
	Clock = known("time, tid, time utc, time of day, event time, hour, klockslag, hora, hora utc, tijd, hh, hhmm, hr, " +
		"zeit, uhrzeit, stunde, heure, uur, ora, hour utc, hrmn")
)

// The pieces of a time that stands in several columns.
var (
	year       = known("year, yyyy, yr, yy, jahr, jaar, ano, año, anno, année, annee, år, an")
	month      = known("month, mo, mm, mon, monat, maand, mes, mês, mese, mois, månad")
	dayOfMonth = known("day, dd, dy, day of month, tag, dag, dia, día, giorno, jour")
	dayOfYear  = known("day of year, doy, yday, jday, julian day")
	minute     = known("minute, minutes, min, mn, mi, minuto, minuut, minut")
	second     = known("second, seconds, sec, ss")
	yearMonth  = known("month, year month, yyyymm, month year, period")
)

// TimeIn returns the Timestamp column of a date and a time of day. If clock is -1, date holds both.
func TimeIn(date, clock int) Column {
	if clock < 0 {
		return Time.At(date, Timestamp, Required)
	}
	return joined([]Role{Day, Clock}, date, clock)
}

// TimeOf returns the Timestamp column of a year, month, day, hour, minute and
// second. It ends at the first that is left off or -1.
func TimeOf(indexes ...int) Column {
	return joined([]Role{year, month, dayOfMonth, Clock, minute, second}, indexes...)
}

func joined(roles []Role, indexes ...int) Column {
	c := Time.At(indexes[0], Timestamp, Required)
	for i, index := range indexes[:min(len(indexes), len(roles))] {
		if index < 0 {
			break
		}
		part := roles[i].At(index, Integer, Required)
		switch part.role {
		case Day.Name:
			part.Kind = Date
		case Clock.Name:
			part.Kind = TimeOfDay
		default:
			part.ByPosition = true // MM and mm are month and minute
		}
		c.Parts = append(c.Parts, part)
	}
	return c
}

// Time finds the rows' times, in one column or several. The Index is -1 if there are none.
func (f *File) Time(r Role) (Column, error) {
	switch {
	case r.Given == NoTime:
		return TimeIn(-1, -1), nil
	case r.Given != "":
		return f.givenTime(r)
	}
	find := func(piece Role) int { return f.IndexOf(Role{Names: piece.Names, Prefixes: r.Prefixes}) }
	own, stamp, date, clock := find(r), find(Stamp), find(Day), find(Clock)
	isDate := func(i int) bool { return i >= 0 && (f.Looks(i, Date) || f.holdsMonths(i) || len(f.Sample()) == 0) }
	if (date == f.Find("day") || date == f.Find("data")) && !isDate(date) { // of the week or the month, or not Portuguese
		date = -1
	}
	if date == f.Find("datum") && !isDate(date) && f.most(date, func(cell string) bool { return unicode.IsLetter(rune(cell[0])) }) { // as WGS84
		date = -1
	}
	if stamp == f.Find("valid") && !isDate(stamp) { // a flag
		stamp = -1
	}
	// Spreadsheets put a date of their own before a bare time, so a clock can look like both.
	paired := date >= 0 && clock >= 0 && (own < 0 && stamp < 0 || isDate(date)) &&
		(f.Looks(clock, TimeOfDay) && !f.holdsMonths(clock) || own < 0 && !f.Looks(clock, Date))
	switch {
	case paired && !f.Looks(own, Timestamp):
		return joined([]Role{Day, Clock, minute, second}, append([]int{date}, f.clockAt(clock, find)...)...), nil
	case own >= 0 && (isDate(own) || !f.Looks(own, TimeOfDay)):
		date = own
	case stamp >= 0:
		date = stamp
	case isDate(clock):
		date = clock
	}
	if date < 0 {
		return f.timeInPieces(clock, find), nil
	}
	return TimeIn(date, -1), nil
}

// clockAt returns the column of the time of day and, if that holds bare hours,
// those of the minute and the second.
func (f *File) clockAt(clock int, find func(Role) int) []int {
	if !f.holdsWhole(clock, 0, 24) {
		return []int{clock}
	}
	minuteAt, secondAt := find(minute), find(second)
	if next := clock + 1; minuteAt < 0 && next < len(f.layout().names) && f.layout().names[next] == "mm" {
		minuteAt = next
	}
	// Elsewhere in the row, "min" is the least value and "minutes" a duration.
	if minuteAt != clock+1 && minuteAt != find(known("minute")) || !f.holdsWhole(minuteAt, 0, 59) {
		minuteAt = -1
	}
	if secondAt != minuteAt+1 || !f.holdsWhole(secondAt, 0, 60) {
		secondAt = -1
	}
	return []int{clock, minuteAt, secondAt}
}

// timeInPieces finds the times of a file that has no column of dates. A year
// alone is not taken unasked.
func (f *File) timeInPieces(clock int, find func(Role) int) Column {
	if at := find(yearMonth); f.holdsMonths(at) || f.Looks(at, Date) && !f.Looks(at, Integer) {
		return TimeIn(at, -1)
	}
	yearAt, monthAt, dayAt := find(year), find(month), find(dayOfMonth)
	if !f.Looks(clock, TimeOfDay) && len(f.Sample()) > 0 {
		clock = -1
	}
	if !f.holdsWhole(dayAt, 1, 31) { // of the week
		dayAt = -1
	}
	named := f.most(monthAt, func(cell string) bool { return calendar.MonthNamed(cell) > 0 })
	switch ordinal := find(dayOfYear); {
	case !f.holdsWhole(yearAt, 0, 9999):
	case dayAt < 0 && f.holdsWhole(ordinal, 1, 366):
		return joined([]Role{year, dayOfYear, Clock, minute, second}, append([]int{yearAt, ordinal}, f.clockAt(clock, find)...)...)
	case named || f.holdsWhole(monthAt, 1, 12):
		return TimeOf(append([]int{yearAt, monthAt, dayAt}, f.clockAt(clock, find)...)...)
	}
	return TimeIn(-1, -1)
}

// givenTime takes a column, or a list that starts with a date or a year.
func (f *File) givenTime(r Role) (Column, error) {
	names := []string{r.Given}
	if !slices.Contains(f.Header(), r.Given) {
		names = strings.Split(r.Given, ",")
	}
	at := make([]int, len(names))
	for i, name := range names {
		var err error
		if at[i], err = f.Require(r.By(r.Flag, strings.TrimSpace(name))); err != nil {
			return TimeIn(-1, -1), err
		}
	}
	roles := []Role{Day, Clock, minute, second}
	switch isYear := at[0] == f.IndexOf(year) || f.Looks(at[0], Integer) && f.holdsWhole(at[0], 1000, 2999); {
	case isYear && len(at) > 1 && (at[1] == f.IndexOf(dayOfYear) || len(f.Sample()) > 0 && f.holdsWhole(at[1], 13, 366)):
		roles = []Role{year, dayOfYear, Clock, minute, second}
	case isYear:
		roles = []Role{year, month, dayOfMonth, Clock, minute, second}
	case len(at) == 1:
		return TimeIn(at[0], -1), nil
	}
	if len(at) > len(roles) {
		return TimeIn(-1, -1), fmt.Errorf("%s: %s %s names too many columns; give DATE,TIME or YEAR,MONTH,DAY,HOUR,MINUTE,SECOND or the first of them",
			f.Name, r.Flag, r.Given)
	}
	return joined(roles, at...), nil
}

// sampleOf returns a column's first cells that are not missing.
func (f *File) sampleOf(index int) (cells []string) {
	for _, row := range f.Sample() {
		if index >= 0 && index < len(row) && !isMissing(row[index], Float) {
			cells = append(cells, row[index])
		}
	}
	return cells
}

// most reports whether nine in ten of a column's first cells fit, and there are any.
func (f *File) most(index int, fits func(cell string) bool) bool {
	cells := f.sampleOf(index)
	return len(cells) > 0 && 10*countFunc(cells, fits) >= 9*len(cells)
}

// holdsWhole reports whether a column is there, and most of its first cells are whole numbers in a range.
func (f *File) holdsWhole(index int, least, greatest int) bool {
	cells := f.sampleOf(index)
	return index >= 0 && 3*countFunc(cells, func(cell string) bool {
		n, err := strconv.Atoi(strings.TrimSuffix(cell, ".0"))
		return err == nil && n >= least && n <= greatest
	}) >= 2*len(cells) && (len(cells) > 0 || len(f.Sample()) == 0)
}

func (f *File) holdsMonths(index int) bool {
	cells := f.sampleOf(index)
	return 2*countFunc(cells, func(cell string) bool { _, ok := calendar.ParseMonth(cell); return ok }) > len(cells)
}

// A Grain is how finely a column gives its times.
type Grain uint8

// The grains. A month or a year is read as its first midnight.
const (
	Moments   Grain = iota
	Midnights       // times of day are written, but the first rows span several days and have no other
	Days
	Months
	Years
)

// Grain judges a Timestamp column by the first rows.
func (f *File) Grain(c Column) Grain {
	if c.Parts != nil {
		switch c.Parts[len(c.Parts)-1].role {
		case year.Name:
			return Years
		case month.Name:
			return Months
		case dayOfMonth.Name, dayOfYear.Name, Day.Name:
			return Days
		}
		return Moments
	}
	if f.holdsMonths(c.Index) {
		return Months
	}
	days, timed, firsts := map[int64]bool{}, false, true
	for _, cell := range f.sampleOf(c.Index) {
		t, err := calendar.ParseStamp(withCentury(cell), cmp.Or(f.opt.DateOrder, calendar.OrderOf(cell), calendar.DayFirst))
		if err != nil {
			continue
		}
		if t.Second != 0 {
			return Moments
		}
		_, _, day := calendar.Civil(t.Days)
		days[t.Days], timed, firsts = true, timed || t.Timed, firsts && day == 1
	}
	switch {
	case len(days) > 0 && firsts && c.Index == f.IndexOf(yearMonth):
		return Months
	case len(days) > 0 && !timed:
		return Days
	case len(days) > 1:
		return Midnights
	}
	return Moments
}
