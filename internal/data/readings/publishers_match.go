package readings

import (
	"math"
	"path"
	"slices"
	"strings"

	"github.com/geokern/geokern/internal/data/table"
	"github.com/geokern/geokern/internal/data/weather/units"
)

// publisherOf recognises a known layout, and returns the columns' names, which
// are nil for a file without a header in no such layout.
func publisherOf(f *table.File) (*publisher, []string) {
	for i := range publishers {
		p := &publishers[i]
		if lines := f.FirstLines(1); p.bareLine != nil && len(lines) == 1 && p.bareLine.MatchString(lines[0]) {
			names := strings.Split(p.bare, ",")
			f.Assume(names...)
			return p, names
		}
		if p.matches(f) {
			return p, f.Header()
		}
	}
	return new(publisher), f.Header()
}

func (p *publisher) matches(f *table.File) bool {
	if p.needs == nil || slices.ContainsFunc(p.needs, func(choices string) bool { return f.Find(strings.Split(choices, "|")...) < 0 }) {
		return false
	}
	names := slices.Concat(f.Header(), cellsOf(f, f.Find("element", "datatype")))
	return slices.ContainsFunc(names, func(name string) bool { return p.fieldNamed(name) != nil }) &&
		(p.ids == nil || slices.ContainsFunc(cellsOf(f, f.Find(p.needs[0])), p.ids.MatchString))
}

// isBeside reports whether a file is one that comes with a publisher's readings and holds none.
func isBeside(f *table.File) bool {
	name := path.Base(f.Name)
	return f.Found && slices.ContainsFunc(publishers, func(p publisher) bool { return p.beside != nil && p.beside.MatchString(name) })
}

func (p *publisher) isCalled(written, column string) bool {
	return written == key(column) || p.abridged && strings.HasPrefix(written, key(column))
}

// fieldNamed returns the field of a column or a parameter, or nil.
func (p *publisher) fieldNamed(name string) *field {
	name = key(name)
	for i, f := range p.fields {
		for column := range strings.SplitSeq(f.columns, "|") {
			if p.isCalled(name, column) {
				return &p.fields[i]
			}
		}
	}
	return nil
}

func (p *publisher) fieldOf(s subject) *field {
	if f := p.fieldNamed(s.given); f != nil {
		return f
	}
	if i := slices.IndexFunc(p.fields, func(f field) bool { return f.quantity == s.quantity }); i >= 0 {
		return &p.fields[i]
	}
	return nil
}

func (p *publisher) columnOf(q *quantity, header []string) int {
	for _, f := range p.fields {
		for column := range strings.SplitSeq(f.columns, "|") {
			if f.quantity != q {
				break
			}
			if i := slices.IndexFunc(header, func(name string) bool { return p.isCalled(key(name), column) }); i >= 0 {
				return i
			}
		}
	}
	return -1
}

// settleUnit lets the first rows correct what the publisher's layout implies.
func (l *layout) settleUnit() {
	if !l.field.tenths && !l.publisher.unstated || l.field.parse != nil {
		return
	}
	if !l.publisher.unstated { // someone has already divided by ten
		l.field.tenths = !slices.ContainsFunc(cellsOf(l.file, l.value), func(cell string) bool {
			v, _ := l.file.Number(cell)
			return v != math.Trunc(v) && !marksMissing(v)
		})
		return
	}
	switch l.exportSystem() {
	case units.Tenths:
	case units.Metric:
		l.field.tenths = false
	case units.US:
		l.field.unit, l.field.tenths = map[string]string{"°C": "°F", "mm": "in", "m/s": "mph", "%": "%"}[l.field.unit], false
	default:
		l.field.unit, l.field.tenths, l.field.unsettled = "", false, true
	}
}

// exportSystem judges an export of Climate Data Online by its first rows. It is 0 if they leave doubt.
func (l *layout) exportSystem() units.System {
	var e units.Evidence
	for i, name := range l.header {
		own := l.publisher.fieldNamed(name)
		for _, row := range l.file.Sample() {
			if i == l.value && l.parameter >= 0 {
				own = l.publisher.fieldNamed(row[l.parameter])
			}
			if own == nil {
				continue
			}
			switch v, err := l.file.Number(row[i]); {
			case err != nil || slices.Contains(l.publisher.missing, v):
			case own.unit == "°C":
				e.Temperature(v)
			case own.quantity == precipitation:
				e.Rain(v)
			}
		}
	}
	system, _ := e.Decide()
	return system
}
