package table

import (
	"context"
	"errors"
	"fmt"
	"strings"

	"github.com/geokern/geokern/internal/base/calendar"
)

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
	for _, c := range s.columns {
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
	paths, opt := []string{f.stored}, Options{Threads: f.opt.Threads, Sheet: f.Sheet, Layer: f.opt.Layer, CRS: f.opt.CRS}
	if f.stored == "" {
		paths, opt.Stdin = []string{"-"}, strings.NewReader(view(f.text.lines))
	}
	if f.again != nil {
		content, err := f.again()
		if err != nil {
			return 0, named(f.Name, err)
		}
		defer content.Close()
		opt.Stdin = content
	}
	if _, err := Read(ctx, paths, opt, func(*File) (*Plan, error) { return search, nil }); err != nil && !errors.Is(err, errSettled) {
		return 0, err
	}
	return order, nil
}
