package table

import (
	"errors"
	"fmt"
	"math"
	"slices"
	"strings"

	"github.com/geokern/geokern/internal/base/calendar"
)

var (
	errAskOrder   = fmt.Errorf("%w; say which with --date-order dmy|mdy", calendar.ErrAmbiguous)
	errAskCentury = fmt.Errorf("%w, or if it stands last and is from 1969 on, add --date-order dmy|mdy", calendar.ErrShortYear)
)

// readCell reads a trimmed cell with full care, and notes any fault.
func (b *Batch) readCell(c *column, row int, cell []byte) int64 {
	switch {
	case isMissing(view(cell), c.Kind):
		return b.missingCell(c, row)
	case c.Kind == Text:
		return b.keepText(cell)
	case c.Kind == ID:
		return b.cache(c.Names).intern(cell)
	}
	value, err := b.parse(c, view(cell))
	if errors.Is(err, calendar.ErrShortYear) && c.clock.yearLast {
		value, err = b.parse(c, withCentury(view(cell)))
	}
	if err != nil {
		if v, ok := c.Words[string(cell)]; ok {
			return int64(math.Float64bits(v))
		}
		if c.role == month.Name && calendar.MonthNamed(view(cell)) > 0 {
			return int64(calendar.MonthNamed(view(cell)))
		}
		if b.unreadableCell(c, row, Decode(cell), err); c.Apart {
			return int64(math.Float64bits(math.Inf(1)))
		}
	}
	return value
}

func (b *Batch) parse(c *column, cell string) (int64, error) {
	if c.Kind == Timestamp || c.Kind == TimeOfDay {
		return b.readTime(c, cell)
	}
	return parseCell(cell, c.Kind, c.decimal, c.order)
}

func (b *Batch) unreadableCell(c *column, row int, cell string, err error) {
	f := fault{row: row, cause: c.unreadable, name: c.Name, value: shorten(cell, 60), err: err, apart: c.Apart}
	if errors.Is(err, calendar.ErrAmbiguous) {
		f.fatal, f.err = true, errAskOrder
	} else if errors.Is(err, calendar.ErrShortYear) {
		f.err = errAskCentury
	}
	b.faults = append(b.faults, f)
}

func (b *Batch) missingCell(c *column, row int) int64 {
	if c.Presence != Optional {
		b.faults = append(b.faults, fault{row: row, cause: c.missing, filtered: c.Presence == Filtered})
	}
	switch c.Kind {
	case Float:
		return int64(math.Float64bits(math.NaN()))
	case Code, Text:
		return 0
	}
	return Missing
}

// parseCell returns the bits that a batch holds for a cell. Any text is a good
// ID or Text.
func parseCell(cell string, kind Kind, decimal byte, order calendar.Order) (int64, error) {
	switch kind {
	case Float:
		v, err := parseFloat(cell, decimal)
		return int64(math.Float64bits(v)), err
	case Integer:
		return parseInteger(cell, decimal)
	case Nanodegrees:
		return parseNanodegrees(cell)
	case Date:
		return calendar.ParseDate(cell, order)
	case Timestamp:
		return calendar.ParseTimestamp(cell, order)
	case TimeOfDay:
		t, err := parseClock(cell)
		return t.Second, err
	}
	return CodeOf(cell), nil
}

var (
	missingWords = []string{"na", "n/a", "nan", "null", "none"}
	missingMarks = []string{"-", "--", "---", ".", "..", "?", "m", "nat", "nil", "-nan", "n.a.", "#n/a", "<na>", `\n`, "missing", "\u2013", "\u2014"}
)

// isMissing knows fewer marks for text than for numbers, as M or - can be a flag.
func isMissing(cell string, kind Kind) bool {
	if cell == "" {
		return true
	}
	if len(cell) > 7 || cell[len(cell)-1]-'0' <= 9 {
		return false
	}
	same := func(mark string) bool { return len(mark) == len(cell) && strings.EqualFold(cell, mark) }
	return slices.ContainsFunc(missingWords, same) ||
		kind < Code && (slices.ContainsFunc(missingMarks, same) || strings.Trim(cell, "*") == "")
}
