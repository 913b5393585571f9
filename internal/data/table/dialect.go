package table

import (
	"bytes"
	"errors"
	"slices"
	"strings"

	"github.com/geokern/geokern/internal/base/calendar"
	"github.com/geokern/geokern/internal/base/lazy"
)

const (
	sniffRows  = 300 // room for a long title and plenty of data below it
	sampleRows = 200
)

// A layout is what the head of a file says about its table.
type layout struct {
	separator byte
	decimal   byte // '.', ',' or 0 if no number tells
	title     [][]string
	header    []string
	units     []string // the row of them under the header, if any
	names     []string // the header, normalised
	bareNames []string // the same without remarks in brackets
	sample    [][]string

	width          int
	usualFields    int // in most rows, empty ones included
	alwaysFilled   int // up to the last column that nearly every row fills
	titleHasValues bool
	hashedRows     bool // data rows start with #, so it marks no comment
	bodyOffset     int  // of the first line after the header or title
	bodyLine       int  // the number of lines before it
	err            error
}

// A class is what a field looks like.
type class uint8

const (
	classEmpty class = iota
	classText
	classNumber
	classDate
	classTime
	classes
)

// A record is a row of the head that is not blank.
type record struct {
	fields       []string
	classes      []class
	filled       int  // fields up to the last that is not empty
	values       int  // numbers, dates and times
	quoted       bool // it starts with a quote
	offset, line int
	end, endLine int
}

var errQuotedWhole = errors.New("each row is one field in quotes, as when a spreadsheet has opened the file with another separator; " +
	"use the original file, or split the text into columns and save it again")

func (r record) isQuotedWhole() bool {
	separators := func(s string) int { return strings.Count(s, ",") + strings.Count(s, ";") + strings.Count(s, "\t") }
	return r.filled == 1 && r.quoted && r.classes[0] == classText && separators(r.fields[0]) > 1
}

func classify(field string) class {
	if isMissing(field, Float) {
		return classEmpty
	}
	if !strings.ContainsAny(field, "0123456789") {
		return classText
	}
	var buf [64]byte
	if _, err := scanDecimal(field, anyMark, buf[:0]); err == nil {
		return classNumber
	}
	if _, err := calendar.ParseTime(field); err == nil {
		return classTime
	}
	if _, err := calendar.ParseTimestamp(field, calendar.DayFirst); !errors.Is(err, calendar.ErrDate) && !errors.Is(err, calendar.ErrTime) {
		return classDate
	}
	return classText
}

// readRecords splits the first rows of text, from an offset and line.
func readRecords(text []byte, offset, line int, separator byte) (records []record, err error) {
	var s splitter
	for offset < len(text) && len(records) < sniffRows {
		size, status := s.splitRow(text[offset:], separator)
		row := text[offset : offset+size]
		r := record{quoted: text[offset] == '"', offset: offset, line: line, end: offset + size, endLine: line + bytes.Count(row, []byte("\n"))}
		offset, line = r.end, r.endLine
		if status == splitTooWide {
			return nil, errTooWide
		}
		if status != splitOK { // split it roughly, so that it is seen as a row and later reported
			s.fields = bytes.SplitN(bytes.ReplaceAll(bytes.TrimSpace(row), []byte(`"`), nil), []byte{separator}, MaxColumns)
		}
		if r.filled = s.filled(); r.filled == 0 || isRule(row) {
			continue
		}
		r.fields, r.classes = make([]string, len(s.fields)), make([]class, len(s.fields))
		for i, field := range s.fields {
			r.fields[i] = Decode(field)
			if r.classes[i] = classify(r.fields[i]); r.classes[i] > classText {
				r.values++
			}
		}
		records = append(records, r)
	}
	return records, nil
}

// BADC starts a file in the British archives' BADC-CSV, whose table stands between the lines "data" and "end data".
const BADC = "Conventions,G,BADC-CSV"

var badcData = lazy.MustCompile(`(?m)^data,*\r?\n`)

// skipPreamble returns the offset and line of the last two in a run of comments
// at the top, which may be the header and its units. Instruments and data portals
// write hundreds, which would outvote the rows.
func skipPreamble(text []byte) (offset, line int) {
	if bytes.HasPrefix(text, []byte(BADC)) {
		if at := badcData.Compiled().FindIndex(text); at != nil {
			return at[1], bytes.Count(text[:at[1]], []byte("\n"))
		}
	}
	var recent [2]int // where the latest comments start
	at, n := 0, 0
	for row := range bytes.Lines(text) {
		if len(row) < 2 || row[0] != '#' || row[1] > ' ' && row[1] != '#' || !isComment(view(row)) {
			break
		}
		recent[0], recent[1] = recent[1], at
		at, n = at+len(row), n+1
	}
	return recent[0], max(0, n-2)
}

// chooseSeparator takes the one that yields the most numbers, dates and times.
// The comma comes late among equals, because it may be a decimal mark.
func chooseSeparator(text []byte) (separator byte, records []record, err error) {
	first := text[:lineLength(text)]
	if hint := bytes.Trim(first, "\"\r\n"); len(hint) >= 5 && bytes.EqualFold(hint[:4], []byte("sep=")) && hint[4] > 0 && hint[4] < 0x80 {
		records, err = readRecords(text, len(first), 1, hint[4])
		return hint[4], records, err
	}
	best := -1
	offset, line := skipPreamble(text)
	for _, candidate := range []byte("\t;|, ") {
		if bytes.IndexByte(text, candidate) < 0 || candidate == ' ' && best >= 0 {
			continue
		}
		rows, err := readRecords(text, offset, line, candidate)
		if err != nil && candidate != ' ' {
			return candidate, nil, err
		}
		split, values := 0, 0
		for _, r := range rows {
			if len(r.fields) > 1 {
				split, values = split+1, values+r.values
			}
		}
		if score := values*sniffRows + split; 2*split >= len(rows) && split > 0 || candidate != ' ' && values > 1 && 4*split >= len(rows) {
			if score > best && (candidate != ' ' || split > 1 && values > split) {
				best, separator, records = score, candidate, rows
			}
		}
	}
	if best < 0 {
		records, err = readRecords(text, offset, line, ',')
		return ',', records, err
	}
	return separator, records, nil
}

// sniff takes text that was converted for comma-separated, and a headed one's first row for its header.
func sniff(text []byte, converted, headed bool) layout {
	var l layout
	var records []record
	if converted {
		l.separator = ','
		records, l.err = readRecords(text, 0, 0, l.separator)
	} else {
		l.separator, records, l.err = chooseSeparator(text)
	}
	if len(records) == 0 {
		return l
	}
	if 2*countFunc(records, record.isQuotedWhole) > len(records) {
		l.err = errQuotedWhole
	}
	header, body := 0, 1
	if !headed {
		header, body = findBody(records)
	}
	above := records[:body]
	if header >= 0 {
		h := records[header]
		above, l.header, l.width = records[:header], h.fields[:h.filled], h.filled
		l.header[0] = strings.TrimSpace(strings.TrimPrefix(l.header[0], "#"))
		if n := unitRows(records[body:]); n > 0 && !headed {
			l.units, h, body = records[body].fields, records[body+n-1], body+n
		}
		l.bodyOffset, l.bodyLine = h.end, h.endLine
	} else {
		l.bodyOffset, l.bodyLine = records[body].offset, records[body].line
	}
	for _, r := range above {
		l.title = append(l.title, r.fields[:r.filled])
		l.titleHasValues = l.titleHasValues || r.values > 2
	}
	rows := slices.DeleteFunc(records[body:], func(r record) bool { return slices.EqualFunc(r.fields[:r.filled], l.header, strings.EqualFold) })
	hashed := func(r record) bool { return isComment(r.fields[0]) }
	if l.hashedRows = 2*countFunc(rows, func(r record) bool { return hashed(r) && r.values > 0 }) > len(rows); !l.hashedRows {
		rows = slices.DeleteFunc(rows, hashed)
	}
	// R's write.table puts a quoted row number first, and gives it no name.
	numbered := func(r record) bool {
		return len(r.fields) == l.width+1 && r.classes[0] == classNumber && r.quoted
	}
	if l.header != nil && len(rows) > 0 && countFunc(rows, numbered) == len(rows) &&
		rows[0].fields[0] == "1" && rows[0].filled > l.width && (len(rows) == 1 || rows[1].fields[0] == "2") {
		l.header, l.width = append([]string{""}, l.header...), l.width+1
	}
	l.measure(rows[:min(len(rows), sampleRows)], text[len(text)-1] != '\n' && len(rows) > 0 && rows[len(rows)-1].end == len(text))
	return l
}

// measure takes the sample, and finds how many fields rows have and fill.
func (l *layout) measure(rows []record, unended bool) {
	whole := rows
	if unended && (len(rows) > 1 || l.header != nil) && len(rows) > 0 { // the last may be cut
		whole = rows[:len(rows)-1]
	}
	l.usualFields, l.alwaysFilled = l.width, l.width
	if len(whole) > 0 {
		l.usualFields = mostCommon(whole, func(r record) int { return len(r.fields) })
		if l.header == nil {
			l.width = l.usualFields
		}
		for l.alwaysFilled = l.width; l.alwaysFilled > 0; l.alwaysFilled-- {
			filling := countFunc(whole, func(r record) bool { return r.filled >= l.alwaysFilled })
			if 10*filling >= 9*len(whole) {
				break
			}
		}
	}
	// What stands right of a nameless, empty column is notes, not data.
	for i := 1; i < len(l.header); i++ {
		if l.header[i] == "" && !slices.ContainsFunc(rows, func(r record) bool { return i < len(r.fields) && r.fields[i] != "" }) {
			l.alwaysFilled = min(l.alwaysFilled, i)
		}
	}
	for _, r := range rows {
		l.sample = append(l.sample, append(r.fields, make([]string, max(0, l.width-len(r.fields)))...))
	}
	l.decimal = l.decimalIn(0, l.width)
	if l.decimal == 0 && l.separator == ';' && slices.ContainsFunc(rows, func(r record) bool {
		return slices.ContainsFunc(r.fields, func(f string) bool { return strings.Contains(f, ",") && classify(f) == classNumber })
	}) {
		l.decimal = ','
	}
}

// decimalIn returns the decimal mark of most numbers in some columns, leaving
// out those like 1,234 that could be either.
func (l *layout) decimalIn(from, to int) byte {
	var buf [64]byte
	points, commas := 0, 0
	for _, row := range l.sample {
		for _, field := range row[min(from, len(row)):min(to, len(row))] {
			i := strings.LastIndexAny(field, ".,")
			if i < 0 {
				continue
			}
			if d, err := scanDecimal(field, '.'+','-field[i], buf[:0]); err != nil || d.exponent == 0 {
				continue
			}
			if field[i] == '.' {
				points++
			} else {
				commas++
			}
		}
	}
	switch {
	case commas > points:
		return ','
	case points > 0:
		return '.'
	}
	return 0
}

func (l *layout) decimalOf(index int) byte {
	if index >= 0 {
		if mark := l.decimalIn(index, index+1); mark != 0 {
			return mark
		}
	}
	return l.decimal
}

func (l *layout) indexNames(header []string) {
	l.names, l.bareNames = nil, nil
	for _, name := range header {
		l.names = append(l.names, Normalize(name))
		if i := strings.IndexAny(name, "(["); i > 0 {
			name = name[:i]
		}
		l.bareNames = append(l.bareNames, Normalize(name))
	}
}

func countFunc[T any](items []T, match func(T) bool) (n int) {
	for _, item := range items {
		if match(item) {
			n++
		}
	}
	return n
}

// mostCommon returns the most frequent measure, the larger of equals.
func mostCommon(records []record, measure func(record) int) (best int) {
	counts := map[int]int{}
	for _, r := range records {
		m := measure(r)
		if counts[m]++; counts[m] > counts[best] || counts[m] == counts[best] && m > best {
			best = m
		}
	}
	return best
}
