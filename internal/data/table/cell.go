package table

import (
	"context"
	"errors"
	"fmt"
	"math"
	"slices"
	"strings"

	"github.com/geokern/geokern/internal/base/calendar"
)

// A column is a Column with what has been settled for one file.
type column struct {
	Column
	decimal    byte
	order      calendar.Order
	missing    string // causes, made once
	unreadable string
}

func (s *source) prepareColumns(ctx context.Context) error {
	f := s.file
	l := f.layout()
	if l.err != nil {
		return fmt.Errorf("%s: %w", f.Name, l.err)
	}
	order, err := s.dateOrder(ctx)
	if err != nil {
		return err
	}
	for _, c := range s.plan.Columns {
		if c.Name == "" && c.Index >= 0 && c.Index < len(l.header) {
			c.Name = l.header[c.Index]
		} else if c.Name == "" {
			c.Name = fmt.Sprintf("column %d", c.Index+1)
		}
		switch {
		case c.Kind == ID && c.Names == nil:
			return fmt.Errorf("%s: the ID column %s has no Names", f.Name, c.Name)
		case c.Presence != Optional && (c.Index < 0 || l.header != nil && c.Index >= l.width):
			return fmt.Errorf("%s: there is no %s column", f.Name, c.Name)
		}
		if err := l.checkTwins(c.Index); err != nil && !c.ByPosition {
			return fmt.Errorf("%s: %w", f.Name, err)
		}
		s.typed = s.typed || c.Kind < Code && c.Index >= 0
		s.columns = append(s.columns, column{c, l.decimalOf(c.Index), order, "missing " + c.Name, "unreadable " + c.Name})
	}
	return nil
}

var errSettled = errors.New("the date order is settled")

// dateOrder settles 03/04/2015 by the first date in the file that can be read
// only one way. If the sample has none, the file is searched, where it can be
// read twice.
func (s *source) dateOrder(ctx context.Context) (calendar.Order, error) {
	f := s.file
	if f.opt.DateOrder != calendar.Unknown {
		return f.opt.DateOrder, nil
	}
	var dates []Column
	for _, c := range s.plan.Columns {
		if (c.Kind == Date || c.Kind == Timestamp) && c.Index >= 0 {
			dates = append(dates, Column{Index: c.Index, Kind: Text, Presence: Optional})
		}
	}
	var votes [3]int
	open, dotted := false, false
	for _, row := range f.Sample() {
		for _, c := range dates {
			if c.Index >= len(row) {
				continue
			}
			if cell := row[c.Index]; len(cell) >= 8 && strings.ContainsAny(cell[1:3], "/.-") {
				votes[calendar.OrderOf(cell)]++
				open, dotted = true, strings.Contains(cell[1:3], ".")
			}
		}
	}
	switch day, month := votes[calendar.DayFirst], votes[calendar.MonthFirst]; {
	case day > 10*month, dotted && month == 0: // nobody writes month.day.year
		return calendar.DayFirst, nil
	case month > 10*day:
		return calendar.MonthFirst, nil
	case day > 0:
		return 0, fmt.Errorf("%s: some dates have the day first and some the month; mend them, or say which is right with --date-order dmy|mdy", f.Name)
	case !open:
		return calendar.Unknown, nil
	}
	order := calendar.Unknown
	search := &Plan{Columns: dates, Width: s.plan.Width, InOrder: func(b *Batch) error {
		for i := range b.Len() {
			for c := range dates {
				if order = calendar.OrderOf(view(b.Text(c, i))); order != calendar.Unknown {
					return errSettled
				}
			}
		}
		return nil
	}}
	paths, opt := []string{f.stored}, Options{Threads: f.opt.Threads}
	if f.stored == "" {
		paths, opt.Stdin = []string{"-"}, strings.NewReader(view(f.text.lines))
	}
	if _, err := Read(ctx, paths, opt, func(*File) (*Plan, error) { return search, nil }); err != nil && !errors.Is(err, errSettled) {
		return 0, err
	}
	return order, nil
}

// checkTwins refuses a column whose name stands twice over different values.
func (l *layout) checkTwins(index int) error {
	if index < 0 || index >= len(l.header) || l.names[index] == "" {
		return nil
	}
	for i, name := range l.header {
		if i > index && strings.EqualFold(name, l.header[index]) && slices.ContainsFunc(l.sample, func(row []string) bool { return row[i] != row[index] }) {
			return fmt.Errorf("columns %d and %d are both named %q; rename or remove one", index+1, i+1, name)
		}
	}
	return nil
}

var errAskOrder = fmt.Errorf("%w; say which with --date-order dmy|mdy", calendar.ErrAmbiguous)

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
	value, err := parseCell(view(cell), c.Kind, c.decimal, c.order)
	if err != nil {
		b.unreadableCell(c, row, Decode(cell), err)
	}
	return value
}

func (b *Batch) unreadableCell(c *column, row int, cell string, err error) {
	f := fault{row: row, cause: c.unreadable, name: c.Name, value: shorten(cell, 60), err: err}
	if errors.Is(err, calendar.ErrAmbiguous) {
		f.fatal, f.err = true, errAskOrder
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
		second, err := calendar.ParseTime(cell)
		if err != nil && strings.Contains(cell, ":") {
			// Spreadsheets put a date of their own before a bare time.
			if seconds, err := calendar.ParseTimestamp(cell, calendar.OrderOf(cell)); err == nil {
				_, second = calendar.Split(seconds)
				return second, nil
			}
		}
		return second, err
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
