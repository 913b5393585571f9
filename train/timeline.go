package train

import (
	"fmt"
	"math"

	"github.com/geokern/geokern/internal/base/calendar"
)

const (
	secondsPerWeek = 7 * calendar.SecondsPerDay
	secondsPerYear = 365.2425 * calendar.SecondsPerDay
	// maxDayParts bounds the tables of means: steps under a quarter of an hour share an entry.
	maxDayParts = 96
)

// Step is the length of a time step: some seconds, or some calendar months. The other field is 0.
type Step struct {
	Seconds int64 `json:"seconds,omitempty"`
	Months  int   `json:"months,omitempty"`
}

func (s Step) check() error {
	if (s.Seconds == 0) == (s.Months == 0) || s.Seconds < 0 || s.Months < 0 || s.length() > 100*secondsPerYear {
		return fmt.Errorf("a step of %d seconds and %d months; give one of the two, up to 100 years", s.Seconds, s.Months)
	}
	return nil
}

// String spells the step as 15min, 1h, 7d, 3mo or 1y.
func (s Step) String() string {
	switch {
	case s.Months > 0 && s.Months%12 == 0:
		return fmt.Sprintf("%dy", s.Months/12)
	case s.Months > 0:
		return fmt.Sprintf("%dmo", s.Months)
	case s.Seconds%calendar.SecondsPerDay == 0:
		return fmt.Sprintf("%dd", s.Seconds/calendar.SecondsPerDay)
	case s.Seconds%3600 == 0:
		return fmt.Sprintf("%dh", s.Seconds/3600)
	case s.Seconds%60 == 0:
		return fmt.Sprintf("%dmin", s.Seconds/60)
	}
	return fmt.Sprintf("%ds", s.Seconds)
}

// Times returns n steps as one.
func (s Step) Times(n int) Step { return Step{s.Seconds * int64(n), s.Months * n} }

// After returns the time n steps after another, both in seconds since 1970. Months keep the day of the month as far as
// they have it, and the last day of one month leads to the last day of another.
func (s Step) After(time int64, n int) int64 {
	if s.Months == 0 {
		return time + int64(n)*s.Seconds
	}
	date, second := calendar.Split(time)
	year, month, day := calendar.Civil(date)
	if day == calendar.DaysInMonth(year, month) {
		day = 31
	}
	months := max(0, 12*year+month-1+n*s.Months)
	year, month = months/12, months%12+1
	return calendar.Days(year, month, min(day, calendar.DaysInMonth(year, month)))*calendar.SecondsPerDay + second
}

// Index returns the number of the step that holds a time, where step 0 begins at start. It may be negative.
func (s Step) Index(start, time int64) int {
	n := int(math.Floor(float64(time-start) / s.length()))
	if s.Months == 0 {
		return n
	}
	// Months differ in length, so the estimate may be one out.
	if s.After(start, n) > time {
		return n - 1
	} else if s.After(start, n+1) <= time {
		return n + 1
	}
	return n
}

// length is in seconds, with the mean length for a month.
func (s Step) length() float64 { return float64(s.Seconds) + float64(s.Months)*secondsPerYear/12 }

// within is the nearest whole number of steps in so many seconds, and at least 1.
func (s Step) within(seconds float64) int { return max(1, int(math.Round(seconds/s.length()))) }

// A season is the cycle in which counts repeat: the week for steps shorter than that, and otherwise the year.
// It is cut into slots, each a part of the day on a weekday, or a month.
type season struct {
	step     Step
	weekly   bool
	dayParts int
	days     int // the weekdays, or the months that a step can start in
	steps    int // in a cycle
}

func seasonOf(step Step) season {
	if step.length() < secondsPerWeek {
		return season{step, true, min(maxDayParts, step.within(calendar.SecondsPerDay)), 7, step.within(secondsPerWeek)}
	}
	steps := step.within(secondsPerYear)
	return season{step, false, 1, min(12, steps), steps}
}

func (s season) slots() int { return s.days * s.dayParts }

// slot numbers a time's day and then its part of the day.
func (s season) slot(time int64) int {
	date, second := calendar.Split(time)
	if !s.weekly {
		_, month, _ := calendar.Civil(date)
		return (month - 1) * s.days / 12
	}
	return (calendar.Weekday(date)-1)*s.dayParts + int(second)*s.dayParts/calendar.SecondsPerDay
}

// wave returns the sine or the cosine of each part of the day.
func (s season) wave(name string) []float32 {
	values := make([]float32, s.dayParts)
	for part := range values {
		sin, cos := math.Sincos(2 * math.Pi * float64(part) / float64(s.dayParts))
		if values[part] = float32(cos); name == "sin" {
			values[part] = float32(sin)
		}
	}
	return values
}
