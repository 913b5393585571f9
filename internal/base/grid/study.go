package grid

import (
	"slices"
	"sort"
)

// Study says which places of a field take part, and what their values are.
type Study struct {
	Mask     Mask
	Touching [][]int // if set, the places are one row of zones, and these are each one's neighbours
	Gaps     bool    // a place without an entry has no value, where it would otherwise hold zero
	Counted  bool    // the values are numbers of events
}

// Span is the columns [From, To) of a row, counted from the raster's west edge.
type Span struct{ From, To int }

// Mask is some of a raster's cells: for each row, spans in order that do not touch. Nil is every cell.
type Mask [][]Span

// Join sorts spans and joins those that overlap or touch, in place.
func Join(spans []Span) []Span {
	slices.SortFunc(spans, func(a, b Span) int { return a.From - b.From })
	joined := spans[:0]
	for _, s := range spans {
		if last := len(joined) - 1; last >= 0 && s.From <= joined[last].To {
			joined[last].To = max(joined[last].To, s.To)
		} else {
			joined = append(joined, s)
		}
	}
	return joined
}

// Filled returns the mask with every row spelled out, also if it is nil.
func (m Mask) Filled(p Raster) Mask {
	if m == nil {
		return slices.Repeat(Mask{{{0, p.Columns}}}, p.Rows)
	}
	return m
}

// From returns the spans of a row that reach a column or lie east of it.
func (m Mask) From(column, row int) []Span {
	spans := m[row]
	return spans[sort.Search(len(spans), func(i int) bool { return spans[i].To > column }):]
}

// Has reports whether a place of the raster is in the mask.
func (m Mask) Has(p Raster, place int) bool {
	if m == nil {
		return true
	}
	spans := m.From(place%p.Columns, place/p.Columns)
	return len(spans) > 0 && spans[0].From <= place%p.Columns
}

// Places counts the cells.
func (m Mask) Places(p Raster) int {
	if m == nil {
		return p.Places()
	}
	n := 0
	for _, row := range m {
		for _, s := range row {
			n += s.To - s.From
		}
	}
	return n
}
