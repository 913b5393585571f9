// Package output streams a typed result table as aligned text, CSV, JSON,
// Parquet or GeoJSON.
//
//	w, err := output.New(os.Stdout, output.CSV, output.Layout{Columns: []output.Column{
//		{Name: "lon", Kind: output.Exact}, {Name: "lat", Kind: output.Exact},
//		{Name: "z", Kind: output.Float, Decimals: 2},
//	}})
//	for _, c := range cells {
//		if err := w.Float(c.Lon).Float(c.Lat).Float(c.Z).EndRow(); err != nil { ... }
//	}
//	err = w.Close()
package output

import (
	"fmt"
	"io"
	"math"
	"slices"
)

// Kind is the type of a column.
type Kind uint8

// The kinds of column. NaN and infinities are written as empty values.
const (
	Text      Kind = iota
	Integer        // int64
	Float          // a computed value: 9 significant digits in text formats, whole numbers in full
	Exact          // a float64 that reads back as the same number: coordinates, sums, echoed input
	Date           // days since 1970, written 2006-01-02
	Timestamp      // seconds since 1970, no time zone, written 2006-01-02T15:04:05
)

// Column describes one column of a result.
type Column struct {
	Name string
	Kind Kind
	// Decimals is how many places the aligned table shows of a Float or Exact;
	// 0 means up to 6 significant digits of a Float and all of an Exact.
	Decimals int
}

// Layout describes a result.
type Layout struct {
	// Columns named lon and lat place the rows, which GeoJSON requires.
	Columns []Column
	// Cell, in degrees, makes GeoJSON features squares centred on lon and lat
	// in place of points.
	Cell float64
	// Shape, if set, appends the GeoJSON geometry of the row that is being ended.
	Shape func([]byte) []byte
}

func (l Layout) index(name string) int {
	return slices.IndexFunc(l.Columns, func(c Column) bool { return c.Name == name })
}

// value is one field of the current row. Only the member of its column's kind is ever set.
type value struct {
	text    string
	integer int64
	float   float64
	empty   bool
}

type encoder interface {
	row([]value) error
	close() error
}

// Writer takes a row as one call for each column, in order, and then EndRow.
// It buffers, allocates nothing for a row, and is not safe for concurrent use.
type Writer struct {
	columns []Column
	row     []value
	next    int
	encoder encoder
	err     error
}

// New starts a table on w. The table is complete only after Close.
func New(w io.Writer, format Format, layout Layout) (*Writer, error) {
	for i, c := range layout.Columns {
		if layout.index(c.Name) != i {
			return nil, fmt.Errorf("the result has two columns named %q", c.Name)
		}
	}
	t := &Writer{columns: layout.Columns, row: make([]value, len(layout.Columns))}
	var err error
	switch format {
	case Table:
		t.encoder = newAligned(w, layout)
	case CSV:
		t.encoder = newCSV(w, layout)
	case JSON:
		t.encoder = newJSON(w, layout)
	case GeoJSON:
		t.encoder, err = newGeoJSON(w, layout)
	case Parquet:
		t.encoder = newParquet(w, layout)
	default:
		err = fmt.Errorf("a table cannot be written as %q", format)
	}
	if err != nil {
		return nil, err
	}
	return t, nil
}

// Write writes a whole table: fill adds the rows, and Write closes it.
func Write(w io.Writer, format Format, layout Layout, fill func(*Writer) error) error {
	t, err := New(w, format, layout)
	if err != nil {
		return err
	}
	if err := fill(t); err != nil {
		return err
	}
	return t.Close()
}

// Text adds the value of a Text column.
func (w *Writer) Text(s string) *Writer {
	w.add(Text, Text).text = s
	return w
}

// Int adds the value of an Integer column.
func (w *Writer) Int(n int64) *Writer {
	w.add(Integer, Integer).integer = n
	return w
}

// Float adds the value of a Float or Exact column.
func (w *Writer) Float(x float64) *Writer {
	v := w.add(Float, Exact)
	v.float, v.empty = x, !(math.Abs(x) <= math.MaxFloat64)
	return w
}

// Date adds the value of a Date column, in days since 1970.
func (w *Writer) Date(day int64) *Writer {
	w.add(Date, Date).integer = day
	return w
}

// Timestamp adds the value of a Timestamp column, in seconds since 1970.
func (w *Writer) Timestamp(second int64) *Writer {
	w.add(Timestamp, Timestamp).integer = second
	return w
}

// Empty leaves a column of any kind without a value.
func (w *Writer) Empty() *Writer {
	w.add(Text, Timestamp).empty = true
	return w
}

// add returns the value of the next column, whose kind must lie in first..last.
func (w *Writer) add(first, last Kind) *value {
	i := w.next
	w.next++
	if i >= len(w.row) {
		return new(value) // EndRow reports it
	}
	if kind := w.columns[i].Kind; (kind < first || kind > last) && w.err == nil {
		w.err = fmt.Errorf("result column %s was given a value of another kind", w.columns[i].Name)
	}
	w.row[i].empty = false
	return &w.row[i]
}

// EndRow completes a row. An error is kept and returned by every later call,
// so a short table may check Close alone.
func (w *Writer) EndRow() error {
	if w.err == nil && w.next != len(w.row) {
		w.err = fmt.Errorf("a result row has %d values for %d columns", w.next, len(w.row))
	}
	w.next = 0
	if w.err == nil {
		w.err = w.encoder.row(w.row)
	}
	return w.err
}

// Close ends the table and flushes it. It does not close the io.Writer.
func (w *Writer) Close() error {
	if w.err == nil && w.next != 0 {
		w.err = fmt.Errorf("the last result row was not ended")
	}
	if w.err == nil {
		w.err = w.encoder.close()
	}
	return w.err
}

// sink gathers encoded rows into writes of the size of a pipe's buffer.
type sink struct {
	w      io.Writer
	buffer []byte
}

// keep takes the buffer back after rows were appended to it.
func (s *sink) keep(buffer []byte) error {
	if len(buffer) < 1<<16 {
		s.buffer = buffer
		return nil
	}
	return s.flush(buffer)
}

func (s *sink) flush(buffer []byte) error {
	s.buffer = buffer[:0]
	_, err := s.w.Write(buffer)
	return err
}
