package table

import (
	"cmp"
	"context"
	"fmt"
	"math"
	"slices"
	"strings"

	"github.com/geokern/geokern/internal/base/calendar"
)

// A column is a Column with what has been settled for one file.
type column struct {
	Column
	parts      []int // where the Parts are in a batch
	clock      clockRules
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
	// A column's first part is read in its place, and the others after the plan's columns.
	for _, c := range s.plan.Columns {
		s.columns = append(s.columns, column{Column: c})
	}
	for i, c := range s.plan.Columns {
		for k, part := range c.Parts {
			if part.Presence = c.Presence; k == 0 {
				s.columns[i] = column{Column: part, parts: []int{i}}
			} else {
				s.columns[i].parts = append(s.columns[i].parts, len(s.columns))
				s.columns = append(s.columns, column{Column: part})
			}
		}
	}
	s.prepareTimes()
	if err := cmp.Or(s.preparePlaces(), s.prepareFilters()); err != nil {
		return err
	}
	order, err := s.dateOrder(ctx)
	if err != nil {
		return err
	}
	for i := range s.columns {
		c := &s.columns[i]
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
		c.decimal, c.order, c.missing, c.unreadable = l.decimalOf(c.Index), order, "missing "+c.Name, "unreadable "+c.Name
	}
	return nil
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

// finish makes the plan's columns out of the cells that have been read.
func (b *Batch) finish(s *source) {
	b.filter(s)
	b.project(s)
	for i := range s.plan.Columns {
		switch c := &s.columns[i]; {
		case c.parts != nil:
			b.joinTime(s, c)
		case c.role == Elevation.Name && c.Index >= 0:
			toMetres(b.Floats(i), b.File, c.Index)
		}
	}
}

func toMetres(heights []float64, f *File, index int) {
	unit, name := 1.0, f.UnitOf(index)
	if names := f.layout().names; index < len(names) {
		name += " " + names[index]
	}
	if strings.Contains(name, "ft") || strings.Contains(name, "feet") {
		unit = 0.3048
	}
	for i, h := range heights {
		heights[i] = Height(h) * unit
	}
}

// Height returns NaN for an elevation that marks a missing one. 999 m is a real height.
func Height(h float64) float64 {
	if (h < -500 || h > 9000) && MarksMissing(h) {
		return math.NaN()
	}
	return h
}
