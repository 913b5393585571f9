package geokern

import (
	"errors"
	"fmt"
	"math"
	"slices"
	"strings"

	"github.com/geokern/geokern/internal/base/calendar"
	"github.com/geokern/geokern/internal/base/grid"
	"github.com/geokern/geokern/internal/base/words"
)

// A Box is an area in degrees. Longitudes run from −180 to 180 or from 0 to 360, and a West beyond the East crosses
// their end: 175 to −175 is ten degrees wide. As an option, the zero Box is none.
type Box struct{ West, South, East, North float64 }

// String returns the box as --bbox takes it, or "" for the zero Box.
func (b Box) String() string {
	if b == (Box{}) {
		return ""
	}
	return fmt.Sprintf("%v,%v,%v,%v", b.West, b.South, b.East, b.North)
}

// Check returns an error unless the box is an area on the globe.
func (b Box) Check() error {
	area := grid.NewBox(b.West, b.South, b.East, b.North)
	switch {
	case !(math.Abs(b.South) <= 90 && math.Abs(b.North) <= 90):
		return errors.New("latitudes lie within -90 to 90; the order is west,south,east,north")
	case !(min(b.West, b.East) >= -180 && max(b.West, b.East) <= 360) || area.East-area.West > grid.Circle:
		return errors.New("longitudes lie within -180 to 180, or 0 to 360")
	case area.West >= area.East:
		return errors.New("west and east are the same meridian; the whole globe is -180 to 180")
	case b.West > b.East && b.West-b.East < 90:
		// It would go nearly round the globe, which is far less likely than a slip.
		return errors.New("west must be less than east, unless the box crosses the date line; the order is west,south,east,north")
	case b.South >= b.North:
		return errors.New("south must be less than north; the order is west,south,east,north")
	}
	return nil
}

// parseDay returns the days since 1970 of a flag's date, or nil for "".
func parseDay(flag, text string) (*int64, error) {
	if text == "" {
		return nil, nil
	}
	text = strings.TrimSpace(text)
	day, err := calendar.ParseDate(text, calendar.Unknown)
	second, _ := calendar.ParseTimestamp(text, calendar.Unknown)
	switch {
	case errors.Is(err, calendar.ErrAmbiguous):
		return nil, optionf("%s: %q %w; write year-month-day", flag, text, err)
	case err != nil:
		return nil, optionf("%s: %q %w", flag, text, err)
	case second != day*calendar.SecondsPerDay:
		return nil, optionf("%s: %q has a time of day; give the date alone", flag, text)
	}
	return &day, nil
}

// parseDays returns the ends of a flag's "A..B", both included. One date is a span of one day.
func parseDays(flag, text string) (first, last int64, err error) {
	from, to, isSpan := strings.Cut(text, "..")
	if !isSpan {
		to = from
	}
	start, errStart := parseDay(flag, from)
	end, errEnd := parseDay(flag, to)
	switch {
	case errStart != nil:
		return 0, 0, errStart
	case errEnd != nil:
		return 0, 0, errEnd
	case start == nil || end == nil:
		return 0, 0, optionf("%s: %q is not a date or a span such as 2015-01-01..2015-06-30", flag, text)
	case *end < *start:
		return 0, 0, optionf("%s: the span ends before it starts", flag)
	}
	return *start, *end, nil
}

// choose returns the choice that text names in any letter case, and the first for "".
func choose[T ~string](flag, text string, choices ...T) (T, error) {
	i := slices.IndexFunc(choices, func(c T) bool { return text == "" || strings.EqualFold(string(c), text) })
	if i < 0 {
		return "", optionf("%s %s: use %s", flag, text, words.Or(choices))
	}
	return choices[i], nil
}
