package geokern

import (
	"cmp"
	"context"
	"io"

	"github.com/geokern/geokern/internal/job/inspect"
)

// InspectOptions are the options of [Inspect].
type InspectOptions struct {
	Input
	Paths  []string
	Format string // "table", or "json" for one object a line
}

// Inspect reads each file through, and writes to w what it is, how it is read
// and which command takes it. It fails at the end if any file cannot be used.
func Inspect(ctx context.Context, o InspectOptions, w io.Writer) error {
	format, errFormat := choose("--format", o.Format, "table", "json")
	run, err := o.start(ctx, o.Paths)
	if err = cmp.Or(errFormat, err); err != nil {
		return err
	}
	return inspect.Write(ctx, w, o.Paths, run.side, format == "json")
}
