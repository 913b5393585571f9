package table

import (
	"cmp"
	"errors"
	"fmt"
	"slices"
	"sort"
	"strings"
	"unsafe"
)

// A Position orders batches, and rows, as the input does.
type Position struct {
	File int   // File.Index
	Line int64 // counts from the start of the byte range, if there is one
}

// Compare returns -1, 0 or 1 as p comes before, at or after q.
func (p Position) Compare(q Position) int {
	return cmp.Or(cmp.Compare(p.File, q.File), cmp.Compare(p.Line, q.Line))
}

// A Batch holds consecutive readable rows of one file, at least one. Columns
// are numbered as in Plan.Columns. The slices may be changed, and are reused
// once the callbacks return.
type Batch struct {
	File     *File
	Worker   int      // for state that is kept for each worker, without locks
	Position Position // at or before the first row, and after every earlier batch

	rows   int
	values [][]int64
	buf    []byte // what Text cells point into
	arena  []byte // the same for cells that had to be rewritten

	marks   []lineMark
	dropped []int // rows that were read and then taken out, rising
	faults  []fault
	tally   Report
	caches  map[*Names]*nameCache

	unwanted []verdict // for each row; empty without filters
	verdicts verdicts

	zoned    bool      // some time may carry its offset; see withOffset
	instants [][]int64 // by column; empty where no offset is known
}

// A lineMark says that rows from this one on stand on consecutive lines.
type lineMark struct{ row, line int }

// A fault is a reason to leave a row out, found while the batch is filled.
type fault struct {
	row      int
	cause    string
	value    string // the cell, if err is set
	name     string
	err      error
	filtered bool
	fatal    bool
	ignored  bool // the row is no data row at all
	apart    bool // it spoils only its cell
	unread   bool // its cells were not read
}

// inArena flags a Text cell, which is offset<<32 | length.
const inArena = 1 << 62

// Len returns the number of rows.
func (b *Batch) Len() int { return b.rows }

// Ints returns a column of any kind but Float and Text.
func (b *Batch) Ints(column int) []int64 { return b.values[column][:b.rows] }

// Floats returns a Float column.
func (b *Batch) Floats(column int) []float64 {
	return unsafe.Slice((*float64)(unsafe.Pointer(unsafe.SliceData(b.values[column]))), b.rows)
}

// Text returns one cell of a Text column.
func (b *Batch) Text(column, row int) []byte {
	cell, from := b.values[column][row], b.buf
	if cell&inArena != 0 {
		cell, from = cell&^inArena, b.arena
	}
	end := cell>>32 + int64(uint32(cell))
	return from[cell>>32 : end : end]
}

// Intern returns the number of text in names, as an ID column would. It takes
// no lock and does not allocate once this worker has seen the text.
func (b *Batch) Intern(names *Names, text []byte) int {
	return int(b.cache(names).intern(text))
}

// Line returns the line on which a row starts, or in Parquet its number, from 1.
func (b *Batch) Line(row int) int64 {
	return b.File.linesBeforeRange() + b.lineOf(b.asRead(row))
}

// Errorf returns an error that starts with the row's file and line.
func (b *Batch) Errorf(row int, format string, args ...any) error {
	return fmt.Errorf("%s:%d: %w", b.File.Name, b.Line(row), fmt.Errorf(format, args...))
}

// Reject counts a row as bad; the caller then leaves it out. Rows are counted
// by cause, a short fixed phrase such as "latitude out of range". The message
// is shown after file and line for the first few.
func (b *Batch) Reject(row int, cause, format string, args ...any) {
	b.tally.countBad(cause, 1)
	if line := b.lineOf(b.asRead(row)); b.tally.wants(b.File.Index, line) {
		b.example(line, cause, fmt.Sprintf(format, args...))
	}
}

// Filter counts rows that are readable but not wanted, such as those "outside
// the box". In a hot loop, count them and call it once for the batch.
func (b *Batch) Filter(cause string, rows int) { b.tally.countFiltered(cause, int64(rows)) }

// AddRows raises the row count, for layouts whose lines hold many values that
// are rejected or filtered one by one.
func (b *Batch) AddRows(rows int) { b.tally.Rows += int64(rows) }

func (b *Batch) example(line int64, cause, message string) {
	b.tally.addExample(Problem{File: b.File.Name, Line: line, Cause: cause, Message: message, file: b.File})
}

// asRead maps a row to its number before the dropped rows were taken out.
func (b *Batch) asRead(row int) int {
	return row + sort.Search(len(b.dropped), func(i int) bool { return b.dropped[i]-i > row })
}

func (b *Batch) lineOf(row int) int64 {
	mark := b.marks[sort.Search(len(b.marks), func(i int) bool { return b.marks[i].row > row })-1]
	return b.Position.Line + int64(mark.line+row-mark.row)
}

func (b *Batch) reset(f *File, columns int) {
	b.File, b.rows, b.zoned, b.unwanted = f, 0, false, b.unwanted[:0]
	for len(b.values) < columns {
		b.values = append(b.values, nil)
	}
	b.arena, b.marks, b.dropped, b.faults = b.arena[:0], b.marks[:0], b.dropped[:0], b.faults[:0]
}

// grow adds n rows that start at line, counted from the batch's first, and
// returns the first of them.
func (b *Batch) grow(columns, n, line int) int {
	first := b.rows
	b.rows += n
	for c, values := range b.values[:columns] {
		if len(values) < b.rows {
			b.values[c] = make([]int64, 2*b.rows)
			copy(b.values[c], values)
		}
	}
	if k := len(b.marks) - 1; k < 0 || b.marks[k].line+first-b.marks[k].row != line {
		b.marks = append(b.marks, lineMark{first, line})
	}
	return first
}

func (b *Batch) keepText(text []byte) int64 {
	start := len(b.arena)
	b.arena = appendDecoded(b.arena, text)
	return inArena | int64(start)<<32 | int64(len(b.arena)-start)
}

// settle counts the rows, and takes out those with a fault. A row is counted
// once: under its first fault that makes it bad, or else as filtered.
func (b *Batch) settle(columns int) error {
	b.tally.Rows += int64(b.rows)
	slices.SortStableFunc(b.faults, func(x, y fault) int { return cmp.Or(x.row-y.row, x.rank()-y.rank()) })
	for i, f := range b.faults {
		if i > 0 && f.row == b.faults[i-1].row && (!f.apart || len(b.dropped) > 0 && b.dropped[len(b.dropped)-1] == f.row) || b.isUnwanted(f.row) {
			continue
		}
		if !f.apart {
			b.dropped = append(b.dropped, f.row)
		}
		line := b.lineOf(f.row)
		switch {
		case f.fatal:
			return fmt.Errorf("%s:%d: %s", b.File.Name, b.File.linesBeforeRange()+line, f.message())
		case f.ignored:
			b.tally.Rows--
		case f.filtered:
			b.tally.countFiltered(f.cause, 1)
		default:
			if b.File.inDegrees && f.name == Lon.Name && strings.Contains(f.value, " ") { // see appendFeature
				f.cause, f.name, f.err = "unreadable geometry", "", errors.New(f.value)
			}
			b.tally.countBad(f.cause, 1)
			if b.tally.wants(b.File.Index, line) {
				b.example(line, f.cause, f.message())
			}
		}
	}
	if b.dropUnwanted(); len(b.dropped) == 0 {
		return nil
	}
	for _, values := range b.values[:columns] {
		to := b.dropped[0]
		for i, row := range b.dropped {
			end := b.rows
			if i+1 < len(b.dropped) {
				end = b.dropped[i+1]
			}
			to += copy(values[to:], values[row+1:end])
		}
	}
	b.rows -= len(b.dropped)
	return nil
}

func (f fault) rank() int {
	switch {
	case f.ignored:
		return 0
	case f.fatal:
		return 1
	case f.filtered:
		return 3
	case f.apart:
		return 4
	}
	return 2
}

func (f fault) message() string {
	switch {
	case f.err == nil:
		return f.cause
	case f.name == "":
		return f.err.Error()
	}
	return fmt.Sprintf("%s %q %v", f.name, f.value, f.err)
}
