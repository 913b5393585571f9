package table

import (
	"bytes"
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/geokern/geokern/internal/base/lazy"
)

const (
	causeCut   = "last row cut off"
	causeShort = "too few fields"
	causeLong  = "too many fields"
	causeQuote = "unclosed quote"
)

// rowRules say which rows fit a file's table.
type rowRules struct {
	*layout
	least int // a shorter row has lost fields, not just empty ones at its end
	most  int // a value beyond this means that columns have shifted
	usual int // a shorter last row without a line end was cut
}

func newRowRules(l *layout, width int, columns []column) rowRules {
	r := rowRules{layout: l, least: l.alwaysFilled, most: l.width, usual: l.usualFields}
	if l.header == nil {
		if width > 0 {
			r.most = width
		}
		for _, c := range columns {
			r.most = max(r.most, c.Index+1)
		}
	}
	r.least = min(r.least, r.most)
	for slices.ContainsFunc(columns, func(c column) bool { return c.Index >= 0 && c.Index == r.least-1 && c.Presence != Required }) {
		r.least--
	}
	for _, c := range columns {
		if c.Presence == Required {
			r.least = max(r.least, c.Index+1)
		}
	}
	r.usual = max(r.usual, r.least)
	return r
}

// parse fills the batch from a chunk. It returns the number of lines read, and
// the offset of a last row that is still inside quotes, or else c.end.
func (w *worker) parse(s *source, c chunk) (lines, rest int) {
	w.reset(s.file, len(s.columns))
	if s.plan.Lines {
		return w.parseLines(c), c.end
	}
	at := c.start
	for at < c.end {
		next, n := w.parseBlock(s, c, at, lines)
		if next == at {
			break
		}
		at, lines = next, lines+n
	}
	if (c.final || c.last && !c.more) && at == c.end {
		w.leaveOutTotals(s, w.buf[c.start:c.end], lines)
	}
	return lines, at
}

func (w *worker) parseLines(c chunk) (lines int) {
	for at := c.start; at < c.end; lines++ {
		size := lineLength(w.buf[at:c.end])
		start, end := at, at+size-1
		at += size
		for end > start && w.buf[end-1] == '\r' {
			end--
		}
		if bytes.HasPrefix(w.buf[start:end], []byte(byteOrderMark)) {
			start += len(byteOrderMark)
		}
		if !isBlank(w.buf[start:end]) {
			row := w.grow(1, 1, lines)
			w.values[0][row] = int64(start)<<32 | int64(end-start)
		}
	}
	return lines
}

// parseRow reads one row with full care. It returns the bytes and lines taken,
// or zeros if the row goes on in the next chunk.
func (w *worker) parseRow(s *source, c chunk, at, line int) (size, lines int) {
	text := w.buf[at:c.end]
	if bytes.HasPrefix(text, []byte(byteOrderMark)) {
		size, lines = w.parseRow(s, c, at+len(byteOrderMark), line)
		if size > 0 {
			size += len(byteOrderMark)
		}
		return size, lines
	}
	size, status := w.fields.splitRow(text, s.rules.separator)
	if status == splitOpen && (!c.last || c.more) {
		return 0, 0
	}
	lines = bytes.Count(text[:size], []byte("\n"))
	fields, filled := w.fields.fields, w.fields.filled()
	if lines > 1 && swallowsRows(text[:size], &s.rules) {
		size, lines, status = lineLength(text), 1, splitBadQuote
	}
	if status == splitOK && filled == 0 {
		return size, lines
	}

	row := w.grow(len(s.columns), 1, line)
	faults := len(w.faults)
	reject := func(cause string, err error) {
		w.faults = append(w.faults, fault{row: row, cause: cause, err: err, unread: true})
	}
	switch cut := c.unended && at+size == c.end; {
	case status == splitTooWide:
		w.faults = append(w.faults, fault{row: row, fatal: true, err: errTooWide, unread: true})
		return size, lines
	case cut && (status == splitOpen || status == splitOK && len(fields) < max(s.rules.least, min(s.rules.usual, s.rules.alwaysFilled))):
		reject(causeCut, errors.New("the file ends in the middle of this row"))
	case status != splitOK:
		reject(causeQuote, errors.New("a field starts with a quote that is not properly closed"))
		return size, lines
	case filled > s.rules.most:
		reject(causeLong, fieldCount{filled, s.rules.most})
	case len(fields) < s.rules.least:
		reject(causeShort, fieldCount{len(fields), s.rules.usual})
	default:
		for i := range s.columns {
			col := &s.columns[i]
			var cell []byte
			if col.Index >= 0 && col.Index < len(fields) {
				cell = fields[col.Index]
			}
			w.values[i][row] = w.readCell(col, row, cell)
		}
	}
	bad := slices.ContainsFunc(w.faults[faults:], func(f fault) bool { return !f.filtered })
	if status == splitOK && (bad || !s.typed) && w.passOver(s, row, text[:size]) {
		w.faults = append(w.faults, fault{row: row, ignored: true})
	}
	return size, lines
}

var errTooWide = fmt.Errorf("the row has more than the limit of %d columns", MaxColumns)

type fieldCount struct{ got, want int }

func (c fieldCount) Error() string {
	if c.got > c.want {
		return fmt.Sprintf("the row has %d fields where %d are expected; is there a separator or a decimal comma without quotes?", c.got, c.want)
	}
	return fmt.Sprintf("the row has only %d of %d fields", c.got, c.want)
}

// swallowsRows reports whether a row with line breaks inside quotes is more
// likely whole rows between two stray quotes: each line has a row's separators.
func swallowsRows(text []byte, rules *rowRules) bool {
	for line := range bytes.Lines(text) {
		if bytes.Count(line, []byte{rules.separator}) != rules.usual-1 {
			return false
		}
	}
	return rules.usual > 2
}

// passOver reports whether a row that did not read as data is no data at all:
// a comment, a total, or the title or header again where files were joined. A header
// that moves the columns, or brings a new title block, ends the reading.
func (w *worker) passOver(s *source, row int, text []byte) bool {
	fields, l := w.fields.fields[:w.fields.filled()], s.rules.layout
	if isComment(view(text)) && !l.hashedRows && (s.typed || len(fields) < s.rules.least) || isRule(text) || s.typed && isTotal(fields) {
		return true
	}
	if !s.typed && l.header != nil && !bytes.EqualFold(fields[0], []byte(l.header[0])) {
		return false
	}
	stop := func(message string) bool {
		w.faults = append(w.faults, fault{row: row, fatal: true, err: errors.New(message), unread: true})
		return false
	}
	for _, title := range l.title {
		if slices.EqualFunc(fields, title, func(a []byte, b string) bool { return Decode(a) == b }) {
			return true
		}
	}
	named, moved := 0, 0
	for i, field := range fields {
		if len(field) == 0 || field[0]-'+' <= '9'-'+' {
			continue
		}
		if name := Normalize(Decode(field)); name != "" && slices.Contains(l.names, name) {
			if named++; i >= len(l.names) || l.names[i] != name {
				moved++
			}
		}
	}
	switch {
	case 2*named <= len(fields) || !s.typed && named < len(fields):
		return false
	case moved > 0:
		return stop("a second header with other columns starts here; give the joined files as separate inputs")
	case l.titleHasValues:
		return stop("a second table with its own title block starts here; give the joined files as separate inputs")
	}
	return true
}

// splitRow is split, and also handles fields set apart by runs of spaces.
func (s *splitter) splitRow(text []byte, separator byte) (int, splitStatus) {
	size, status := s.split(text, separator)
	if separator == ' ' && status == splitOK {
		s.fields = s.fields[:max(1, s.filled())]
	}
	return size, status
}

// spreadsheetError matches what stands in a cell whose formula failed or whose
// column was too narrow: #DIV/0!, #NAME?, #N/A and ####, in any language.
var spreadsheetError = lazy.MustCompile(`^#([\p{Lu}/0¡¿]+[!?]|N/?[AVDB]|SAKNAS|##+)([,;|\t]|$)`)

// isComment reports whether a row starts with a # that is not part of a value.
func isComment(row string) bool {
	return strings.HasPrefix(row, "#") && !spreadsheetError.MatchString(row)
}

// isRule reports whether a line only underlines a header or fences pasted text or a BADC table.
func isRule(line []byte) bool {
	if bytes.HasPrefix(line, []byte("```")) || bytes.HasPrefix(line, []byte("end data")) && string(bytes.TrimRight(line, ",\r\n")) == "end data" {
		return true
	}
	return len(bytes.Trim(line, "-=+|,; \t\r\n")) == 0 && (bytes.Contains(line, []byte("---")) || bytes.Contains(line, []byte("===")))
}
