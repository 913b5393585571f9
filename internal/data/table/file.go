package table

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"slices"
	"strings"
	"sync"
	"unicode"

	"github.com/geokern/geokern/internal/base/calendar"
)

// A Format is the broad kind of a file's content.
type Format uint8

// The formats.
const (
	PlainText Format = iota
	Parquet
	Other // not a table: only Head and Raw are of use
)

// A File is one input as the planning function of Read sees it. Raw may be
// called only during that call; the rest holds afterwards too.
type File struct {
	Name        string // for messages: the path, "stdin", or archive.tar/member
	Path        string // set only for a regular file that is not compressed, so it can be opened again
	Index       int    // place in input order, from 0
	Size        int64  // bytes as stored, or -1
	Found       bool   // met in a folder or an archive, not named by the user
	Compression string // "gzip", "zstd" or ""
	Format      Format
	Origin      string // "xlsx", "GeoJSON", "GeoPackage" or "shapefile", if the content is that turned into CSV
	Sheet       string // of a workbook
	Shapes      bool   // the rows are lines or polygons, each at its centre
	Head        []byte // the first bytes after decompression: 32 KiB, or all there are

	opt       *Options
	rest      io.Reader                     // what follows Head
	at        io.ReaderAt                   // the content, if it allows random access
	stored    string                        // the path, compressed or not, if it can be read twice
	again     func() (io.ReadCloser, error) // the same for a member of a zip archive
	closers   []func()
	refusal   error // why a file of format Other is not a table
	rawTaken  bool
	inDegrees bool // its first two columns are made from geometry

	text    textHead
	parquet *parquetFile

	sniffOnce sync.Once
	sniffed   layout

	rangeOnce  sync.Once
	rangeLines int64
	countLines func() int64
}

// A Dialect is how a text table is written.
type Dialect struct {
	Encoding     string // "UTF-8", "UTF-8 with BOM", "UTF-16LE", "UTF-16BE" or "Windows-1252"
	LineEnd      string // "LF", "CRLF" or "CR"
	Separator    byte   // ' ' stands for runs of spaces
	DecimalComma bool
}

// Raw returns the decompressed content from its first byte, for files that are
// not tables. The planning function reads it and returns a nil Plan.
func (f *File) Raw() io.Reader {
	f.rawTaken = true
	return f.content()
}

func (f *File) content() io.Reader { return io.MultiReader(bytes.NewReader(f.Head), f.rest) }

// CanReopen reports whether Name is a path that gives the same content again.
func (f *File) CanReopen() bool { return f.stored != "" }

// Refusal says why a file of format Other is not a table.
func (f *File) Refusal() error { return f.refusal }

// FirstLines returns up to n of the first lines that are not blank, as a Plan
// with Lines would. It is cheaper than the methods that look for a table.
func (f *File) FirstLines(n int) []string {
	var lines []string
	for line := range bytes.Lines(f.text.lines) {
		if len(lines) == n {
			break
		}
		if !isBlank(line) {
			lines = append(lines, string(bytes.TrimRight(line, "\r\n")))
		}
	}
	return lines
}

// Dialect returns how the file is written, judging by its head.
func (f *File) Dialect() Dialect {
	l := f.layout()
	return Dialect{f.text.encoding, f.text.lineEnd, l.separator, l.decimal == ','}
}

// Title returns the rows above the header, or above the data if there is no
// header, split into fields. Blank rows are left out.
func (f *File) Title() [][]string { return f.layout().title }

// Header returns the column names as written, trimmed, or nil if there are none.
func (f *File) Header() []string { return f.layout().header }

// UnitOf returns a column's cell in the row of units under the header, or "".
func (f *File) UnitOf(index int) string {
	if units := f.layout().units; index >= 0 && index < len(units) {
		return strings.Trim(units[index], "()[]- ")
	}
	return ""
}

// Sample returns some of the first data rows, trimmed, each at least Width
// fields long. Parquet values are written out as text.
func (f *File) Sample() [][]string { return f.layout().sample }

// Width returns the number of columns: the header's, or that of most rows.
func (f *File) Width() int { return f.layout().width }

// Looks reports whether most of a column's sample values can be read as the
// kind, for telling layouts without a header apart. Missing values are not
// counted, and for Timestamp a bare date does not pass. Values that are of the
// kind but leave doubt, such as 7/4/13 or 1,234, pass, so that reading them
// names the cause.
func (f *File) Looks(index int, kind Kind) bool {
	fit, seen := 0, 0
	for _, row := range f.Sample() {
		if index < 0 || index >= len(row) || isMissing(row[index], kind) {
			continue
		}
		seen++
		cell := row[index]
		order := calendar.OrderOf(cell)
		if order == calendar.Unknown {
			order = calendar.DayFirst
		}
		_, err := parseCell(cell, kind, f.layout().decimal, order)
		doubtful := errors.Is(err, errGrouping) || errors.Is(err, calendar.ErrShortYear) || errors.Is(err, calendar.ErrSerial)
		if (err == nil || doubtful) && (kind != Timestamp || hasTime(cell, order)) {
			fit++
		}
	}
	return 2*fit > seen
}

func hasTime(cell string, order calendar.Order) bool {
	seconds, _ := calendar.ParseTimestamp(cell, order)
	return seconds%calendar.SecondsPerDay != 0 || strings.Contains(cell, ":") || len(cell) > 8 && strings.Trim(cell, "0123456789") == ""
}

// Number reads a value from the title or the sample as a Float column would.
func (f *File) Number(s string) (float64, error) {
	v, err := parseFloat(strings.TrimSpace(s), f.layout().decimal)
	if err != nil {
		return 0, fmt.Errorf("%q %w", s, err)
	}
	return v, nil
}

// Normalize keeps only a name's letters and digits, in lower case.
func Normalize(name string) string {
	return strings.Map(func(r rune) rune {
		if unicode.IsLetter(r) || unicode.IsDigit(r) {
			return unicode.ToLower(r)
		}
		return -1
	}, name)
}

func (f *File) layout() *layout {
	f.sniffOnce.Do(func() {
		switch f.Format {
		case PlainText:
			f.sniffed = sniff(f.text.lines, f.Origin != "", f.inDegrees)
		case Parquet:
			f.sniffed = f.parquet.layout()
		}
		f.sniffed.indexNames(f.sniffed.header)
	})
	return &f.sniffed
}

// linesBeforeRange counts the lines that a byte range skips. That means
// reading them, so it waits until a line number is to be shown.
func (f *File) linesBeforeRange() int64 {
	f.rangeOnce.Do(func() {
		if f.countLines != nil {
			f.rangeLines = f.countLines()
		}
	})
	return f.rangeLines
}

func (f *File) close() {
	for _, release := range slices.Backward(f.closers) {
		release()
	}
	f.closers = nil
}

func shorten(s string, limit int) string {
	if len(s) <= limit {
		return s
	}
	return strings.ToValidUTF8(s[:limit], "") + "..."
}
