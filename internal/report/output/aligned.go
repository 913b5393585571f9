package output

import (
	"io"
	"math"
	"strconv"
	"unicode"
	"unicode/utf8"

	"golang.org/x/text/width"
)

// alignedRows is how many rows are measured before any is written. Columns
// only ever widen from one such page to the next.
const alignedRows = 4096

type alignedEncoder struct {
	sink
	columns []Column
	fields  []field
	widths  []int
	page    []byte // the cells of the waiting rows, end to end
	ends    []int
}

func newAligned(w io.Writer, layout Layout) *alignedEncoder {
	e := &alignedEncoder{
		sink: sink{w: w}, columns: layout.Columns,
		fields: newFields(layout.Columns), widths: make([]int, len(layout.Columns)),
	}
	for i, c := range layout.Columns {
		e.addCell(i, appendPrintable(e.page, c.Name))
	}
	return e
}

func (e *alignedEncoder) addCell(column int, page []byte) {
	e.widths[column] = max(e.widths[column], displayWidth(page[len(e.page):]))
	e.page, e.ends = page, append(e.ends, len(page))
}

func (e *alignedEncoder) row(values []value) error {
	for i := range values {
		page := e.page
		switch v, c := &values[i], e.columns[i]; {
		case v.empty:
			page = append(page, '-')
		case c.Kind == Text:
			page = appendPrintable(page, v.text)
		case (c.Kind == Float || c.Kind == Exact) && c.Decimals > 0 && math.Abs(v.float) < 1e15:
			page = strconv.AppendFloat(page, v.float, 'f', c.Decimals, 64)
		case c.Kind == Float && (math.Abs(v.float) < 1e5 || math.Abs(v.float) >= 1e15):
			page = strconv.AppendFloat(page, v.float, 'g', 6, 64)
		case c.Kind == Float:
			page = strconv.AppendFloat(page, v.float, 'f', 0, 64)
		default:
			page = e.fields[i].append(page, v)
		}
		e.addCell(i, page)
	}
	if len(e.ends) < alignedRows*len(e.columns) {
		return nil
	}
	return e.close()
}

// close writes the waiting rows: text to the left of its column, the rest to the right.
func (e *alignedEncoder) close() error {
	b, start := e.buffer, 0
	for k, end := range e.ends {
		i, cell := k%len(e.columns), e.page[start:end]
		start = end
		padding, last := e.widths[i]-displayWidth(cell), i == len(e.columns)-1
		if e.columns[i].Kind == Text {
			b = append(b, cell...)
		} else {
			b, padding = append(appendSpaces(b, padding), cell...), 0
		}
		if last {
			b = append(b, '\n')
		} else {
			b = appendSpaces(b, padding+2)
		}
	}
	e.page, e.ends = e.page[:0], e.ends[:0]
	return e.flush(b)
}

func appendSpaces(b []byte, n int) []byte {
	for range n {
		b = append(b, ' ')
	}
	return b
}

// displayWidth counts terminal columns: none for a combining mark, two for a wide letter.
func displayWidth(cell []byte) (columns int) {
	for len(cell) > 0 {
		r, size := utf8.DecodeRune(cell)
		cell = cell[size:]
		if r < utf8.RuneSelf {
			columns++
		} else if kind := width.LookupRune(r).Kind(); kind == width.EastAsianWide || kind == width.EastAsianFullwidth {
			columns += 2
		} else if !unicode.In(r, unicode.Mn, unicode.Me, unicode.Cf) {
			columns++
		}
	}
	return columns
}
