// Package table is the one reader of input files. It opens files, folders,
// archives and standard input, plain or compressed, as delimited text,
// fixed-width lines, Parquet, workbooks or map features, and streams typed
// column batches to a pool of workers while it accounts for every row.
//
// The files go by job:
//
//	input*.go    paths, archives and compression, to a File
//	dialect*.go  the head of a text, to its encoding, separator and header
//	convert*.go  a sheet or a layer of features, to text
//	roles.go     which column holds what; times*.go and places*.go do that for times and positions
//	filter.go    which rows are wanted
//	read.go      a File and the caller's Plan, to tasks for the workers of schedule.go
//	text*.go     a chunk of text, to rows; parquet*.go does that for a row group
//	scan*.go     the delimiters of clean rows, with SIMD
//	cells*.go    a column of clean cells, with SIMD; cell*.go reads any one cell
//	batch.go     what the caller gets; report.go counts the rows
package table

import (
	"fmt"
	"io"
	"maps"
	"math"
	"runtime"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/geokern/geokern/internal/base/calendar"
	"github.com/geokern/geokern/internal/base/notice"
	"github.com/geokern/geokern/internal/data/crs"
)

// Limits on input, far above real use.
const (
	MaxLine    = 1 << 20 // bytes in a line, or in a row with quoted line breaks
	MaxColumns = 16384
)

// Options are the settings that every command shares. The zero value works.
type Options struct {
	Threads   int            // 0 means every core
	Strict    bool           // the first bad row is an error
	DateOrder calendar.Order // for 03/04/2015; Unknown lets the data settle it
	Range     ByteRange      // part of one plain text file
	Stdin     io.Reader      // what "-" reads; nil means os.Stdin
	Level     Level          // instruction set; the zero value takes the best

	Where []Condition    // all must hold for a row
	Zone  *time.Location // the clock that times are moved to; nil takes them as written
	Sheet string         // of a workbook: names or numbers, or "all"; the default is the first table
	Layer string         // of a GeoPackage
	CRS   *crs.System    // of positions, where the file does not say
	Log   *notice.Log    // gets each message once, however often a file is read

	// Progress is told of stored bytes read so far and in all (0 if unknown).
	// Calls do not overlap.
	Progress func(done, total int64)

	// Part, if set, is given each of geokern's own sealed files in place of the
	// plan, wherever it lies among the inputs. See File.Unseal.
	Part func(*File) error

	side bool // so advice must not name the flags that Side clears

	// For tests: where chunk edges fall, and whether to go without the fast path.
	chunkSize int
	careful   bool
}

// Workers returns the number of workers. Batch.Worker is below it.
func (o Options) Workers() int {
	if o.Threads > 0 {
		return o.Threads
	}
	return runtime.GOMAXPROCS(0)
}

// Side returns the options for a file beside the main inputs, such as a station list.
func (o Options) Side() Options {
	o.Where, o.Sheet, o.Layer, o.Range, o.Part, o.Progress = nil, "", "", ByteRange{}, nil, nil
	o.side = true
	return o
}

// Settings returns the choices that parts must share, by flag. Those that are
// not set are left out, as in parts from before there were such flags.
func (o Options) Settings() map[string]string {
	settings := map[string]string{"--where": describe(o.Where), "--sheet": o.Sheet, "--layer": o.Layer}
	if o.Zone != nil {
		settings["--time-zone"] = o.Zone.String()
	}
	if o.CRS != nil {
		settings["--crs"] = o.CRS.String()
	}
	maps.DeleteFunc(settings, func(_, value string) bool { return value == "" })
	return settings
}

func (o Options) note(text string) {
	if !slices.Contains(o.Log.Notes(), text) {
		o.Log.Note(text)
	}
}

func (o Options) warn(text string) {
	if !slices.Contains(o.Log.Warnings(), text) {
		o.Log.Warn(text)
	}
}

// A ByteRange selects the lines that start at an offset in [Start, End), so
// 0-100 and 100-200 share no line and lose none. The zero value selects the
// whole file. It can serve as a flag value.
type ByteRange struct{ Start, End int64 }

// IsSet reports whether the range selects anything other than the whole file.
func (r ByteRange) IsSet() bool { return r != ByteRange{} }

func (r ByteRange) String() string {
	if !r.IsSet() {
		return ""
	}
	return fmt.Sprintf("%d-%d", r.Start, r.End)
}

// Type names the flag's value in help text.
func (ByteRange) Type() string { return "A-B" }

// Set reads "A-B".
func (r *ByteRange) Set(s string) error {
	a, b, _ := strings.Cut(s, "-")
	start, errStart := strconv.ParseInt(a, 10, 64)
	end, errEnd := strconv.ParseInt(b, 10, 64)
	if errStart != nil || errEnd != nil || end <= start {
		return fmt.Errorf("byte range %q is not A-B with A below B, such as 0-1000000", s)
	}
	*r = ByteRange{start, end}
	return nil
}

// A Kind is the type that a column is read as.
type Kind uint8

// Float columns come from Batch.Floats, Text from Batch.Text, and all others
// from Batch.Ints.
const (
	Float       Kind = iota // finite; NaN when missing
	Integer                 // 3.0 is read as 3
	Nanodegrees             // the number times 1e9, rounded exactly, halves away from zero
	Date                    // days since 1970; a time of day after the date is dropped
	TimeOfDay               // seconds, 0 to 86400
	Timestamp               // seconds since 1970, on the clock of Options.Zone; a bare date is its midnight
	Code                    // the first 8 bytes as by CodeOf, for flags; 0 when missing
	ID                      // the text's number in Column.Names
	Text                    // trimmed UTF-8; empty when missing
)

// Missing stands in Batch.Ints for an Optional value that is not there.
const Missing = math.MinInt64

// Presence says what becomes of a row whose cell is empty or holds a mark
// such as NA or null. A cell that cannot be read always makes the row bad.
type Presence uint8

// The choices for a missing value.
const (
	Required Presence = iota // the row is bad
	Filtered                 // the row is left out as "missing <name>", and is not bad
	Optional                 // the row is kept
)

// A Column asks for one field of every row. A field may be asked for twice.
type Column struct {
	Name     string // for messages, such as "temperature"
	Index    int    // from 0, as File.Find gives it; -1 makes every value missing
	Kind     Kind
	Presence Presence
	Names    *Names   // for ID
	Parts    []Column // for a Timestamp that stands in several fields, as File.Time gives it

	Words      map[string]float64 // for Float: what cells such as "T" stand for
	UTC        bool               // for a Timestamp: times that state no offset are in UTC
	Apart      bool               // for Float: a cell that cannot be read is +Inf and counts as bad, and its row is kept
	ByPosition bool               // chosen by its place, so its name may stand twice in the header

	role string // the Name of the Role that made it
}

// A Plan says how to read one file. Batch and InOrder may each be nil.
type Plan struct {
	Columns []Column

	// Filters leave rows out before their other cells are judged. Those of
	// Options.Where come first, unless the file is Unfiltered.
	Filters    []Filter
	Unfiltered bool

	// Lines takes the place of Columns for fixed-width files: Batch.Text(0, i)
	// is then each line that is not blank, untrimmed and without its line end.
	Lines bool

	// Width is the number of fields in a known layout without a header. If it
	// is 0, the first rows decide. A row with values beyond it is bad.
	Width int

	// Batch is called on all workers at once, in no fixed order. The batches
	// themselves are the same at any thread count.
	Batch func(*Batch) error

	// InOrder is called after Batch, on the same worker with the same batch,
	// but one call at a time and in input order, across files too. It costs
	// some speed, as compressed files are then unpacked one after another.
	InOrder func(*Batch) error
}

// CodeOf packs the first 8 bytes of s as a Code column does: the first byte
// lowest, zeros above the last.
func CodeOf(s string) int64 {
	var code int64
	for i := range min(len(s), 8) {
		code |= int64(s[i]) << (8 * i)
	}
	return code
}

// CodeText is the inverse of CodeOf.
func CodeText(code int64) string {
	var text []byte
	for v := uint64(code); v != 0; v >>= 8 {
		text = append(text, byte(v))
	}
	return Decode(text)
}

// MarksMissing reports whether v is one of the numbers that weather files use
// for "no value". Float columns pass them on, as elsewhere they are real values.
func MarksMissing(v float64) bool {
	switch v {
	case -9999, -9999.9, -999, -999.9, -999.99, -99.9, -99.99, -99, 999, 999.9, 9999, 9999.9, 99999, -99999:
		return true
	}
	return false
}
