package geokern

import (
	"cmp"
	"context"
	"io"

	"github.com/geokern/geokern/internal/data/table"
	"github.com/geokern/geokern/internal/job/inspect"
)

// InspectOptions are the options of [Inspect].
type InspectOptions struct {
	Input
	Paths []string
	// Readings say how tables of readings are read. Their Paths, Rows and Clean are not used.
	Readings Readings
	Format   string // "table", or "json" for one object a line
}

// Inspect reads each file through, and writes to w what it is, how it is read
// and which command takes it. It fails at the end if any file cannot be used.
func Inspect(ctx context.Context, o InspectOptions, w io.Writer) error {
	format, errFormat := choose("--format", o.Format, "table", "json")
	run, err := o.start(ctx, o.Paths)
	how := o.Readings
	how.Paths, how.Rows, how.Clean = []string{""}, nil, false
	options, errReadings := how.options(o.Input)
	if err = cmp.Or(errFormat, err, errReadings); err != nil {
		return err
	}
	options.Table = run.main
	options.Table.Range, options.Table.Progress = table.ByteRange{}, nil
	return inspect.Write(ctx, w, o.Paths, options, format == "json")
}
