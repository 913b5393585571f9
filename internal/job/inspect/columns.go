package inspect

import (
	"fmt"
	"math"
	"slices"
	"strings"

	"github.com/geokern/geokern/internal/base/calendar"
	"github.com/geokern/geokern/internal/base/words"
	"github.com/geokern/geokern/internal/data/readings"
	"github.com/geokern/geokern/internal/data/table"
)

var separatorNames = map[byte]string{',': "comma", ';': "semicolon", '\t': "tab", '|': "bar", ' ': "spaces"}

// An extent is the range of a column's values. A float64 holds seconds and
// nanodegrees exactly.
type extent struct {
	low, high float64
	missing   int64
}

func (e *extent) include(v float64) {
	if math.IsNaN(v) {
		e.missing++
	} else {
		e.low, e.high = min(e.low, v), max(e.high, v)
	}
}

// readTable reads the columns that a command would, and lists their ranges.
// width is that of a known layout, or 0.
func (s *subject) readTable(columns []table.Column, width int, filters ...table.Filter) (err error) {
	s.describeLayout()
	columns = slices.DeleteFunc(slices.Clone(columns), func(c table.Column) bool { return c.Index < 0 })
	if i := slices.IndexFunc(columns, func(c table.Column) bool { return c.Parts != nil }); i >= 0 {
		columns = slices.Replace(columns, i, i+1, columns[i].Parts...)
	}
	plan := &table.Plan{Columns: columns, Filters: filters, Unfiltered: s.Kind == readings.KindStations, Width: width}
	if len(columns) == 0 {
		plan.Columns = []table.Column{{Kind: table.Text, Presence: table.Optional, ByPosition: true}}
	}
	extents := slices.Repeat([]extent{{low: math.Inf(1), high: math.Inf(-1)}}, len(columns))
	plan.InOrder = func(b *table.Batch) error {
		for i, c := range columns {
			measure(b, i, c, &extents[i])
		}
		return nil
	}
	s.Rows, err = table.Read(s.ctx, []string{s.path}, s.opt, func(*table.File) (*table.Plan, error) { return plan, nil })
	if err != nil {
		return err
	}
	const mostShown = 16
	for i, c := range columns[:min(len(columns), mostShown)] {
		place := fmt.Sprintf("column %d", c.Index+1)
		if header := s.file.Header(); c.Index < len(header) {
			place += " (" + header[c.Index] + ")"
		}
		s.add("reads", "%s from %s%s", c.Name, place, extents[i].describe(c))
	}
	return nil
}

// readLines counts the rows of a file whose lines have fixed widths.
func (s *subject) readLines() (err error) {
	s.add("layout", "fixed width")
	s.Rows, err = table.Read(s.ctx, []string{s.path}, s.opt, func(*table.File) (*table.Plan, error) { return &table.Plan{Lines: true, Unfiltered: true}, nil })
	return err
}

func measure(b *table.Batch, i int, c table.Column, e *extent) {
	switch c.Kind {
	case table.Code, table.ID, table.Text:
	case table.Float:
		for _, v := range b.Floats(i) {
			e.include(v)
		}
	default:
		for _, v := range b.Ints(i) {
			if v == table.Missing {
				e.missing++
			} else {
				e.include(float64(v))
			}
		}
	}
}

func (e extent) describe(c table.Column) string {
	show := func(v float64) string {
		switch c.Kind {
		case table.Nanodegrees:
			return fmt.Sprintf("%.7g°", v/1e9)
		case table.Date:
			return calendar.FormatDate(int64(v))
		case table.Timestamp:
			return calendar.FormatTimestamp(int64(v))
		case table.TimeOfDay:
			return fmt.Sprintf("%02d:%02d", int(v)/3600, int(v)/60%60)
		}
		return fmt.Sprintf("%.10g", v)
	}
	var parts []string
	if c.Kind == table.ID {
		parts = append(parts, fmt.Sprintf("%d different", c.Names.Len()))
	} else if e.low <= e.high {
		parts = append(parts, show(e.low)+" to "+show(e.high))
	}
	if e.missing > 0 {
		parts = append(parts, fmt.Sprintf("%d missing", e.missing))
	}
	if len(parts) == 0 {
		return ""
	}
	return ": " + strings.Join(parts, ", ")
}

func (s *subject) describeLayout() {
	f := s.file
	if d := f.Dialect(); f.Format == table.PlainText && f.Origin == "" {
		separator, known := separatorNames[d.Separator]
		if !known {
			separator = fmt.Sprintf("%q", d.Separator)
		}
		if d.DecimalComma {
			separator += ", with decimal commas"
		}
		s.add("separator", "%s", separator)
	}
	if title := f.Title(); len(title) > 0 {
		var rows []string
		for _, row := range title {
			rows = append(rows, fmt.Sprintf("%.60q", strings.Join(row, " ")))
		}
		s.add("title", "%s", words.FirstFew(rows, 2))
	}
	if f.Header() == nil {
		s.add("columns", "%d, with no header", f.Width())
	} else {
		s.add("columns", "%s", words.FirstFew(f.Header(), 40))
	}
}
