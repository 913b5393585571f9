package table

import (
	"cmp"
	"slices"
	"strings"

	"github.com/geokern/geokern/internal/base/calendar"
)

// NoTime, given for the role Time, says that the rows have none.
const NoTime = "none"

// Time is the role for File.Time, which seeks it in the others. Names that a job adds to it are tried first.
var (
	Time  = Role{Name: "time"}
	Stamp = known("timestamp, datetime, datum tid, tidpunkt, datetime utc, timestamp utc, valid time, observed at")
	Day   = known("date, datum, event date, day")
	Clock = known("time, tid, time utc, time of day, event time, hour, klockslag")
)

// TimeIn returns the Timestamp column of a date and a time of day. If clock is -1, date holds both.
func TimeIn(date, clock int) Column {
	c := Time.At(date, Timestamp, Required)
	if clock >= 0 {
		c.Parts = []Column{Day.At(date, Date, Required), Clock.At(clock, TimeOfDay, Required)}
	}
	return c
}

// Time finds the rows' times, in one column or several. The Index is -1 if there are none.
func (f *File) Time(r Role) (Column, error) {
	switch date, clock, both := strings.Cut(r.Given, ","); {
	case r.Given == NoTime:
		return TimeIn(-1, -1), nil
	case both && !slices.Contains(f.Header(), r.Given):
		dateAt, dateErr := f.Require(r.By(r.Flag, date))
		clockAt, clockErr := f.Require(r.By(r.Flag, clock))
		return TimeIn(dateAt, clockAt), cmp.Or(dateErr, clockErr)
	case r.Given != "":
		at, err := f.Locate(r)
		return TimeIn(at, -1), err
	}
	find := func(piece Role) int { return f.IndexOf(Role{Names: piece.Names, Prefixes: r.Prefixes}) }
	own, stamp, date, clock := find(r), find(Stamp), find(Day), find(Clock)
	isDate := func(i int) bool { return i >= 0 && (f.Looks(i, Date) || len(f.Sample()) == 0) }
	if date == f.Find("day") && !isDate(date) { // of the week or the month
		date = -1
	}
	// Spreadsheets put a date of their own before a bare time, so a clock can look like both.
	paired := date >= 0 && clock >= 0 && (own < 0 && stamp < 0 || isDate(date)) &&
		(f.Looks(clock, TimeOfDay) || own < 0 && !f.Looks(clock, Date))
	switch {
	case paired && !f.Looks(own, Timestamp):
		return TimeIn(date, clock), nil
	case own >= 0 && (isDate(own) || !f.Looks(own, TimeOfDay)):
		date = own
	case stamp >= 0:
		date = stamp
	case isDate(clock):
		date = clock
	}
	return TimeIn(date, -1), nil
}

// joinTime adds the times of day, in the column after the plan's own, to the days in column i.
func (b *Batch) joinTime(i int, c *column) {
	times := b.Ints(i)
	for row, second := range b.Ints(c.parts)[:len(times)] {
		if c.Presence == Optional && (times[row] == Missing || second == Missing) {
			times[row] = Missing
		} else {
			times[row] = times[row]*calendar.SecondsPerDay + second
		}
	}
}
