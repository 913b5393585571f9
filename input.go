package geokern

import (
	"context"
	"io"

	"github.com/geokern/geokern/internal/base/calendar"
	"github.com/geokern/geokern/internal/base/notice"
	"github.com/geokern/geokern/internal/base/progress"
	"github.com/geokern/geokern/internal/data/crs"
	"github.com/geokern/geokern/internal/data/table"
)

// maxThreads bounds the buffers that are taken for each thread.
const maxThreads = 1024

// Input is part of every job's options, and says how its inputs are read.
type Input struct {
	Threads   int           // 0 is every core; no result depends on it
	Strict    bool          // the first bad row is an error, and is not skipped and counted
	DateOrder string        // "dmy" or "mdy", for dates such as 03/04/2015
	ByteRange string        // "A-B": only the lines of one plain text file that start at these offsets
	Where     []string      // "COLUMN=A,B" keeps only those rows of the main inputs, and "COLUMN!=A,B" drops them
	TimeZone  string        // the clock to work in, such as "UTC" or "Europe/Paris"; without it times are as written
	Sheet     string        // of workbooks among the main inputs: names or numbers, or "all"
	Layer     string        // of GeoPackages among the main inputs
	CRS       string        // what projected x and y are in where a file does not say, such as "EPSG:27700"
	Stdin     io.Reader     // what the path "-" reads; nil is os.Stdin
	Notify    func(Message) // if set, it gets each message as it arises, also when the job then fails

	part func(*table.File) error // takes the parts among the main inputs
}

// reading checks the options against the job's main inputs, and returns them for the reader.
func (in Input) reading(paths []string) (table.Options, error) {
	options := table.Options{Threads: in.Threads, Strict: in.Strict, Stdin: in.Stdin, Part: in.part, Sheet: in.Sheet, Layer: in.Layer}
	if in.Threads < 0 || in.Threads > maxThreads {
		return options, optionf("--threads %d is out of range; use 1 to %d, or 0 for every core", in.Threads, maxThreads)
	}
	if in.DateOrder != "" {
		if err := options.DateOrder.Set(in.DateOrder); err != nil {
			return options, optionf("--date-order: %w", err)
		}
	}
	if in.ByteRange != "" {
		if err := options.Range.Set(in.ByteRange); err != nil {
			return options, optionf("--byte-range: %w", err)
		}
		if len(paths) != 1 {
			return options, optionf("--byte-range takes exactly one input file")
		}
	}
	var err error
	if options.Where, err = table.ParseConditions(in.Where); err != nil {
		return options, optionf("--where: %w", err)
	}
	if options.Zone, err = calendar.LoadZone(in.TimeZone); err != nil {
		return options, optionf("--time-zone: %w", err)
	}
	if options.CRS, err = crs.Parse(in.CRS); err != nil {
		return options, optionf("--crs: %w", err)
	}
	return options, nil
}

func (in Input) check(paths []string) error {
	_, err := in.reading(paths)
	return err
}

// A run is what every job starts with.
type run struct {
	Messages
	workers int
	main    table.Options // for the main inputs, with a progress bar if the context has a terminal
	side    table.Options // for a file that is always read whole, such as a station list
}

func (in Input) start(ctx context.Context, paths []string) (run, error) {
	options, err := in.reading(paths)
	options.Log = new(notice.Log)
	r := run{Messages{options.Log}, options.Workers(), options, options.Side()}
	var bar *progress.Bar
	r.main.Progress = func(done, total int64) {
		if bar == nil {
			bar = progress.StartBytes(ctx, "reading", total)
		}
		if bar.Set(done, total); total > 0 && done >= total {
			bar.Done()
			bar = nil
		}
	}
	if in.Notify != nil {
		r.log.Listen = func(m notice.Message) { in.Notify(Message(m)) }
	}
	return r, err
}

// account notes the row counts and first bad rows of what was read, such as
// "readings". Call it before returning the reader's error, too.
func (r run) account(what string, rows *table.Report) {
	if rows != nil {
		lines := rows.Summary()
		lines[0] = what + ": " + lines[0]
		r.log.Note(lines...)
		r.main.WarnOfOffsets(rows)
	}
}
