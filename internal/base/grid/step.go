package grid

import (
	"fmt"
	"strconv"
	"strings"

	"github.com/geokern/geokern/internal/base/calendar"
)

// Step is the length of a time step: seconds if it is positive, and otherwise All or some Months.
type Step int64

// Lengths of steps. All is one step over the whole span.
const (
	Minute Step = 60
	Hour        = 60 * Minute
	Day         = 24 * Hour
	Week        = 7 * Day
	All    Step = -1
)

const maxUnits = 1 << 20 // in one step

// Months is a step of n calendar months.
func Months(n int) Step { return All - Step(n) }

// Months returns the step's calendar months, or 0 if it has a fixed length.
func (s Step) Months() int { return int(max(0, All-s)) }

// Valid reports whether ParseStep could have given the step.
func (s Step) Valid() bool {
	return s < 0 && s >= Months(12*maxUnits) || s > 0 && s%Minute == 0 && s <= maxUnits*Week
}

// ParseStep reads a number of minutes, hours, days, weeks, months or years, such as "6h", or "all".
func ParseStep(text string) (Step, error) {
	name := strings.ToLower(strings.TrimSpace(text))
	if name == "all" {
		return All, nil
	}
	suffix := strings.TrimLeft(name, "0123456789")
	if n, _ := strconv.Atoi(strings.TrimSuffix(name, suffix)); n > 0 && n < maxUnits {
		if unit, ok := map[string]Step{"min": Minute, "h": Hour, "d": Day, "w": Week}[suffix]; ok {
			return Step(n) * unit, nil
		}
		if months, ok := map[string]int{"mo": 1, "y": 12}[suffix]; ok {
			return Months(n * months), nil
		}
	}
	return 0, fmt.Errorf("%q is not a step; write whole minutes, hours, days, weeks, months or years (15min, 6h, 1d, 2w, 1mo, 1y), or all", text)
}

// String prints the step as ParseStep reads it.
func (s Step) String() string {
	switch months := s.Months(); {
	case s == All:
		return "all"
	case months%12 != 0:
		return fmt.Sprintf("%dmo", months)
	case months > 0:
		return fmt.Sprintf("%dy", months/12)
	case s%Day == 0:
		return fmt.Sprintf("%dd", s/Day)
	case s%Hour == 0:
		return fmt.Sprintf("%dh", s/Hour)
	}
	return fmt.Sprintf("%dmin", s/Minute)
}

// Period is the longest time that divides both the step and a day. Events are counted by period, since steps start at
// midnight on a date that is known only when all events have been seen.
func (s Step) Period() int64 {
	if s < 0 {
		return int64(Day)
	}
	a, b := s, Day
	for b != 0 {
		a, b = b, a%b
	}
	return int64(a)
}

// MonthOf numbers the month that holds a second, from January of the year 0.
func MonthOf(second int64) int {
	year, month, _ := calendar.Civil(Floor(second, calendar.SecondsPerDay))
	return 12*year + month - 1
}

// MonthStart returns the first second of a month that MonthOf has numbered.
func MonthStart(month int) int64 {
	return calendar.Days(month/12, month%12+1, 1) * calendar.SecondsPerDay
}
