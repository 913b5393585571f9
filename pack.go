package geokern

import (
	"context"
	"io"

	"github.com/geokern/geokern/internal/store/pack"
)

// PackOptions are the options of [Pack].
type PackOptions struct {
	Input
	Readings
	// DropDuplicates keeps the last of the readings with the same station and
	// time. Tables count as later than packs.
	DropDuplicates bool
}

// Check returns an [*OptionError] if the options are wrong.
func (o PackOptions) Check() error { return o.checkWith(o.Input) }

// Pack writes readings and their stations to w as one small file, which every
// job takes among its Paths and reads faster than a table.
func Pack(ctx context.Context, o PackOptions, w io.Writer) (Messages, error) {
	return o.write(ctx, w, o.ByteRange != "") // a byte range is a part, whoever asks for it
}

// PackPart is [Pack] for some of the readings. Their bad rows are judged by the
// Pack that merges the parts.
func PackPart(ctx context.Context, o PackOptions, w io.Writer) (Messages, error) {
	return o.write(ctx, w, true)
}

func (o PackOptions) write(ctx context.Context, w io.Writer, part bool) (Messages, error) {
	if part && o.Clean {
		return Messages{}, errCleanPart
	}
	run, archive, err := o.openFor(ctx, o.Input, true)
	if err != nil {
		return run.Messages, err
	}
	defer archive.Close()
	return run.Messages, archive.Pack(ctx, w, &pack.Arranger{DropDuplicates: o.DropDuplicates}, part, run.log)
}
