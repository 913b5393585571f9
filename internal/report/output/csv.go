package output

import (
	"io"
	"strings"
	"unicode"
	"unicode/utf8"
)

type csvEncoder struct {
	sink
	fields []field
}

func newCSV(w io.Writer, layout Layout) *csvEncoder {
	e := &csvEncoder{sink: sink{w: w}, fields: newFields(layout.Columns)}
	for i, c := range layout.Columns {
		if i > 0 {
			e.buffer = append(e.buffer, ',')
		}
		e.buffer = appendCSVText(e.buffer, c.Name)
	}
	e.buffer = append(e.buffer, '\n')
	return e
}

func (e *csvEncoder) row(values []value) error {
	b := e.buffer
	for i := range values {
		if i > 0 {
			b = append(b, ',')
		}
		switch v := &values[i]; {
		case v.empty:
		case e.fields[i].kind == Text:
			b = appendCSVText(b, v.text)
		default:
			b = e.fields[i].append(b, v)
		}
	}
	if len(b) == len(e.buffer) {
		b = append(b, `""`...) // readers skip a blank line
	}
	return e.keep(append(b, '\n'))
}

func (e *csvEncoder) close() error { return e.flush(e.buffer) }

// appendCSVText puts an apostrophe before anything that a spreadsheet would
// evaluate. Where the list separator is a semicolon or a tab, a spreadsheet
// starts a cell after those and ignores our quotes, so they count as starts too.
func appendCSVText(b []byte, s string) []byte {
	if isWord(s) {
		return append(b, s...)
	}
	quoted := strings.ContainsAny(s, ",\";\t\r\n")
	if quoted {
		b = append(b, '"')
	}
	for start := true; len(s) > 0; {
		if start && isFormula(s) {
			b = append(b, '\'')
		}
		r, size := utf8.DecodeRuneInString(s)
		start = r == ';' || r == '\t' || r == '\r' || r == '\n'
		switch {
		case r == '"':
			b = append(b, '"', '"')
		case start || r >= ' ' && r < 0x7f:
			b = append(b, s[0])
		default:
			b = appendPrintable(b, s[:size])
		}
		s = s[size:]
	}
	if quoted {
		b = append(b, '"')
	}
	return b
}

// isWord is true for ASCII letters and digits alone, which no format needs to escape.
func isWord(s string) bool {
	for i := range len(s) {
		if c := s[i]; (c|0x20)-'a' >= 26 && c-'0' >= 10 {
			return false
		}
	}
	return true
}

// isFormula is false for a signed number such as -12.5, which stays as it is.
func isFormula(s string) bool {
	s = strings.TrimLeftFunc(s, func(r rune) bool { return r == '"' || unicode.Is(unicode.Zs, r) })
	switch r, _ := utf8.DecodeRuneInString(s); r {
	case '=', '@', '＝', '＠', '＋', '－':
		return true
	case '+', '-':
		return strings.TrimLeft(s[1:], "0123456789.") != ""
	}
	return false
}
