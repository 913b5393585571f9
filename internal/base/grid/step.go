package grid

import (
	"fmt"
	"strconv"
	"strings"
)

// Step is the length of a time step in seconds.
type Step int64

// Lengths of steps. All is one step over the whole span.
const (
	Hour Step = 3600
	Day       = 24 * Hour
	Week      = 7 * Day
	All  Step = -1
)

// ParseStep reads a number of hours, days or weeks, such as "6h", or "all".
func ParseStep(text string) (Step, error) {
	name := strings.ToLower(strings.TrimSpace(text))
	if name == "all" {
		return All, nil
	}
	for suffix, unit := range map[string]Step{"h": Hour, "d": Day, "w": Week} {
		if digits, ok := strings.CutSuffix(name, suffix); ok {
			if n, err := strconv.ParseUint(digits, 10, 20); err == nil && n > 0 {
				return Step(n) * unit, nil
			}
		}
	}
	return 0, fmt.Errorf("%q is not a step; write whole hours, days or weeks (6h, 1d, 2w), or all", text)
}

// String prints the step as ParseStep reads it.
func (s Step) String() string {
	switch {
	case s == All:
		return "all"
	case s%Day == 0:
		return fmt.Sprintf("%dd", s/Day)
	}
	return fmt.Sprintf("%dh", s/Hour)
}

// Period is the longest time that divides both the step and a day. Events are counted by period, since steps start at
// midnight on a date that is known only when all events have been seen.
func (s Step) Period() int64 {
	if s == All {
		return int64(Day)
	}
	a, b := s, Day
	for b != 0 {
		a, b = b, a%b
	}
	return int64(a)
}
