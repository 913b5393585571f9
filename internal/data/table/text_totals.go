package table

import (
	"bytes"
	"errors"
	"io"
	"slices"
)

// Sums can read as data, even a sum of dates, so a last row that is labelled as
// a total is left out. As the label may also be a real name, the row is counted.
const (
	causeTotals  = "last row holds totals"
	maxBlankTail = 4096 // bytes of blank rows that may follow it
)

func isTotal(fields [][]byte) bool {
	i := slices.IndexFunc(fields, func(field []byte) bool { return len(field) > 0 })
	return isTotalLabel(view(fields[i]))
}

func isTotalLabel(field string) bool {
	return len(field) < 16 && slices.Contains([]string{"total", "totals", "grandtotal", "sum", "summa"}, Normalize(field))
}

// blankTail returns the length of text without the blank rows at its end, and
// how many those are. It leaves the line before them in w.fields, if that can be split.
func (w *worker) blankTail(s *source, text []byte) (size, lines int, split bool) {
	for size = len(text); size > 0 && len(text)-size <= maxBlankTail; lines++ {
		start := bytes.LastIndexByte(text[:size-1], '\n') + 1
		if _, status := w.fields.splitRow(text[start:size], s.rules.separator); status != splitOK || w.fields.filled() > 0 {
			return size, lines, status == splitOK
		}
		size = start
	}
	return size, lines, false
}

// endsInTotals reports whether the last row of text has a label that no other
// of the first rows has, and how many bytes and lines follow it.
func (w *worker) endsInTotals(s *source, text []byte) (after, lines int, ok bool) {
	if !s.typed {
		return 0, 0, false
	}
	size, lines, split := w.blankTail(s, text)
	ok = split && isTotal(w.fields.fields) && countFunc(s.rules.sample, func(row []string) bool { return isTotalLabel(row[0]) }) < 2
	return len(text) - size, lines, ok
}

// lookBeyond sets c.final if the chunk ends in totals and only blank rows
// follow, so that the result does not depend on where chunks end.
func (w *worker) lookBeyond(t *task, c *chunk) {
	if c.err != nil || c.last && !c.more {
		return
	}
	after, _, ok := w.endsInTotals(t.source, w.buf[c.start:c.end])
	if !ok {
		return
	}
	rest := make([]byte, maxBlankTail+1)
	var n int
	var err error
	if s := t.stream; s == nil {
		n, err = fill(io.NewSectionReader(t.file.at, c.next, t.file.Size-c.next), rest)
	} else {
		// What was read ahead goes back, so a failure to read is kept with the chunk.
		s.Reader, s.partial = io.MultiReader(bytes.NewReader(bytes.Clone(s.partial)), s.Reader), s.partial[:0]
		n, err = fill(s, rest)
		s.Reader = io.MultiReader(bytes.NewReader(bytes.Clone(rest[:n])), s.Reader)
	}
	if !errors.Is(err, io.EOF) {
		c.err = err
		return
	}
	size, _, _ := w.blankTail(t.source, t.file.withFeeds(rest[:n]))
	c.final = size == 0 && after+n <= maxBlankTail
}

// leaveOutTotals takes the end of a file, which the batch holds in so many lines.
func (w *worker) leaveOutTotals(s *source, text []byte, lines int) {
	_, blank, ok := w.endsInTotals(s, text)
	for row := 0; ok && row < w.rows; row++ {
		if w.lineOf(row)-w.Position.Line == int64(lines-blank-1) {
			w.faults = append(w.faults, fault{row: row, cause: causeTotals, filtered: true})
		}
	}
}
