package table

import (
	"bytes"
	"encoding/binary"
	"slices"
	"unsafe"
)

// The fast path rests on one fact: in a clean file, row after row has the same
// sequence of delimiters. The index of such a run is a matrix, which is read
// column by column. Every other row goes through parseRow.

// A shape is what a sequence of delimiters means. They are numbered from 1
// within the row, so that 0 is the line end before it.
type shape struct {
	marks    []byte
	usable   bool
	fields   []span
	touching []int // delimiters that must directly follow the one before
}

// A span is the two delimiters around a field's content.
type span struct{ before, after int }

// derive works out the shape of a row. It is not usable if the row needs care.
func (s *shape) derive(marks []byte, rules *rowRules) {
	s.marks, s.usable = append(s.marks[:0], marks...), false
	s.fields, s.touching = s.fields[:0], s.touching[:0]
	for k := 1; k <= len(marks); k++ {
		field := span{k - 1, k}
		if marks[k-1] == '"' {
			inner := bytes.IndexAny(marks[k:], "\"\r\n")
			if marks[k+inner] != '"' {
				return
			}
			field = span{k, k + inner + 1}
			s.touching = append(s.touching, k, field.after+1)
			k = field.after + 1
		}
		switch marks[k-1] {
		case '"':
			return
		case '\r':
			if k++; k != len(marks) {
				return
			}
			s.touching = append(s.touching, k)
		}
		if len(s.fields) >= rules.most {
			if field.after != field.before+1 {
				return
			}
			s.touching = append(s.touching, field.after)
		}
		s.fields = append(s.fields, field)
	}
	s.usable = len(s.fields) >= rules.least
}

// parseBlock reads the rows that start in the next block of the chunk, and
// returns where it stopped and how many lines that took.
func (w *worker) parseBlock(s *source, c chunk, at, line int) (next, lines int) {
	text := w.buf[at:min(c.end, at+blockSize)]
	if c.unended && at+len(text) == c.end {
		text = text[:len(text)-1] // the last row may be cut, so it needs care
	}
	if s.delimiters != nil {
		text = text[:bytes.LastIndexByte(text, '\n')+1]
	}
	if s.delimiters == nil || len(text) == 0 {
		size, lines := w.parseRow(s, c, at, line)
		return at + size, lines
	}
	x, origin := w.index, at-1
	entries := x.scan(w.run.opt.Level, text, s.delimiters)
	for k := 0; k+1 < entries; {
		if rows := w.measureRun(s, k, entries); rows > 0 {
			w.parseRun(s, origin, k, rows, line+lines)
			k, lines = k+rows*len(w.shape.marks), lines+rows
			at = origin + int(x.ends[k]) + 1
			continue
		}
		size, taken := w.parseRow(s, c, at, line+lines)
		if size == 0 {
			break
		}
		at, lines = at+size, lines+taken
		for k+1 < entries && origin+int(x.ends[k+1]) < at {
			k++
		}
	}
	return at, lines
}

// measureRun returns how many rows after entry k share a usable shape, which
// it leaves in w.shape.
func (w *worker) measureRun(s *source, k, entries int) (rows int) {
	marks := w.index.marks[k+1 : entries]
	stride := bytes.IndexByte(marks, '\n') + 1
	if w.shapeFor != s || !bytes.Equal(w.shape.marks, marks[:stride]) {
		w.shapeFor = s
		w.shape.derive(marks[:stride], &s.rules)
	}
	if !w.shape.usable {
		return 0
	}
	ends := w.index.ends[k:entries]
	for _, i := range w.shape.touching {
		if ends[i]-ends[i-1] != 1 {
			return 0
		}
	}
	rows = 1 + commonPrefix(marks[stride:], marks[:len(marks)-stride])/stride
	for _, i := range w.shape.touching {
		rows = emptyCells(cells{ends: unsafe.Pointer(&ends[i-1]), stride: 2 * stride}, rows)
	}
	return rows
}

// commonPrefix takes slices of equal length.
func commonPrefix(a, b []byte) (n int) {
	if bytes.Equal(a, b) {
		return len(a)
	}
	for n+8 <= len(a) && binary.LittleEndian.Uint64(a[n:]) == binary.LittleEndian.Uint64(b[n:]) {
		n += 8
	}
	for a[n] == b[n] {
		n++
	}
	return n
}

func (w *worker) parseRun(s *source, origin, k, rows, line int) {
	first, faults := w.grow(len(s.columns), rows, line), len(w.faults)
	stride, ends, text := len(w.shape.marks), w.index.ends[k:], w.buf[origin+1:]
	for i := range s.columns {
		c, out := &s.columns[i], w.values[i][first:first+rows]
		if c.Index < 0 || c.Index >= len(w.shape.fields) {
			w.fillMissing(c, out, first)
			continue
		}
		field := w.shape.fields[c.Index]
		all := c.Kind == Text || field.after != field.before+1
		if !all && w.readCells(c, cells{unsafe.Pointer(&text[0]), unsafe.Pointer(&ends[field.before]), 2 * stride}, out) {
			continue
		}
		for row, value := range out {
			if all || value == Missing {
				out[row] = w.readCell(c, first+row, trim(text[ends[row*stride+field.before]:ends[row*stride+field.after]-1]))
			}
		}
	}

	// A blank row, a comment or a repeated header can have the shape of data.
	rowText := func(row int) []byte { return text[ends[row*stride]:ends[(row+1)*stride]] }
	recheck := func(row int, bad bool) {
		if !bad && rowText(row)[0]-'0' <= 9 {
			return
		}
		w.fields.split(rowText(row), s.rules.separator)
		if w.fields.filled() == 0 || bad && w.passOver(s, first+row, rowText(row)) {
			w.faults = append(w.faults, fault{row: first + row, ignored: true})
		}
	}
	for _, f := range w.faults[faults:] {
		recheck(f.row-first, !f.filtered)
	}
	if !slices.ContainsFunc(s.columns, func(c column) bool { return c.Presence != Optional }) {
		for row := range rows {
			recheck(row, false)
		}
	}
}
