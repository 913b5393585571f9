package main

import (
	"context"
	"errors"
	"fmt"
	"io"
	"path/filepath"
	"runtime"
	"slices"
	"strings"
	"syscall"

	"github.com/spf13/cobra"

	"github.com/geokern/geokern"
	"github.com/geokern/geokern/internal/base/progress"
	"github.com/geokern/geokern/internal/base/words"
	"github.com/geokern/geokern/internal/report/output"
)

// The formats for rows without and with lon and lat columns.
var (
	tableFormats = []output.Format{output.Table, output.CSV, output.JSON, output.Parquet}
	placeFormats = []output.Format{output.Table, output.CSV, output.JSON, output.Parquet, output.GeoJSON}
)

// outputFlags are --format and -o.
type outputFlags struct {
	cmd  *cobra.Command
	path string // empty for stdout
	// format is settled before RunE: by --format, else the extension, else table
	// on a terminal, else CSV.
	format output.Format
}

// addOutputFlags adds --format and -o. formats is tableFormats, placeFormats or
// the command's own list, in which a format such as "npy" is also its extension.
func addOutputFlags(cmd *cobra.Command, formats []output.Format) *outputFlags {
	o := &outputFlags{cmd: cmd}
	addDestinationFlag(cmd, &o.path, "output", "o", "write the result to `FILE`; the extension picks the format, and .gz or .zst compresses")
	usage := "`FORMAT` of the result: " + words.Or(formats)
	if slices.Contains(formats, output.Table) {
		usage += " (default table on a terminal, else csv)"
	}
	cmd.Flags().StringVar((*string)(&o.format), "format", "", usage)
	checkBefore(cmd, func() error { return o.settle(formats) })
	return o
}

func (o *outputFlags) settle(formats []output.Format) error {
	if o.path == "-" {
		o.path = ""
	}
	terminal := o.path == "" && progress.IsTerminal(o.cmd.OutOrStdout())
	extension := output.FormatOf(o.path)
	switch o.format = output.Format(strings.ToLower(string(o.format))); {
	case o.format != "":
		if !slices.Contains(formats, o.format) {
			return fmt.Errorf("--format %s is not available here; use %s", o.format, words.Or(formats))
		}
	case slices.Contains(formats, extension):
		o.format = extension
	case extension != "":
		return fmt.Errorf("-o %s: .%s is not a format of this result; use the extension or --format of %s",
			o.path, extension, words.Or(formats))
	case terminal && slices.Contains(formats, output.Table):
		o.format = output.Table
	case slices.Contains(formats, output.CSV):
		o.format = output.CSV
	default:
		o.format = formats[0]
	}
	if terminal && slices.Contains([]output.Format{output.Parquet, "npy", "tif", "nc"}, o.format) {
		return fmt.Errorf("%s is binary and would garble the terminal; add -o FILE", o.format)
	}
	return nil
}

// writeTable writes the rows that fill adds, in the chosen format and place.
func (o *outputFlags) writeTable(layout output.Layout, fill func(*output.Writer) error) error {
	return o.writeRaw(func(w io.Writer) error { return output.Write(w, o.format, layout, fill) })
}

// writeRaw is for a result that is not a table. Writes fail once the run is
// interrupted. Standard output is not buffered.
func (o *outputFlags) writeRaw(fill func(io.Writer) error) error {
	return writeResult(o.cmd, o.path, fill)
}

// writeResult writes to path, or to stdout if path is "" or "-".
func writeResult(cmd *cobra.Command, path string, fill func(io.Writer) error) error {
	var err error
	if path == "" || path == "-" {
		err = fill(resultStream{cmd})
	} else {
		err = output.Save(cmd.Context(), path, fill)
	}
	// Windows has two codes of its own: ERROR_BROKEN_PIPE and ERROR_NO_DATA.
	if errors.Is(err, syscall.EPIPE) ||
		runtime.GOOS == "windows" && (errors.Is(err, syscall.Errno(109)) || errors.Is(err, syscall.Errno(232))) {
		return errReaderGone
	}
	return err
}

// errReaderGone ends a run quietly and with status 0, as in `geokern ... | head`.
// A command therefore writes its plot and other files before its result.
var errReaderGone = errors.New("the reader closed the pipe")

type resultStream struct{ cmd *cobra.Command }

func (s resultStream) Write(p []byte) (int, error) {
	ctx := s.cmd.Context()
	if err := ctx.Err(); err != nil {
		return 0, err
	}
	return progress.Around(ctx, s.cmd.OutOrStdout()).Write(p)
}

var plotExtensions = []string{".png", ".svg", ".pdf"}

// addPlotFlag adds --plot; what completes "draw ...". The path is empty if no plot is wanted.
func addPlotFlag(cmd *cobra.Command, what string) *string {
	path := new(string)
	addDestinationFlag(cmd, path, "plot", "", "draw "+what+" in `FILE` (.png, .svg or .pdf)")
	checkBefore(cmd, func() error {
		if *path != "" && !isPlotName(*path) {
			return fmt.Errorf("--plot %s: the name must end in %s", *path, words.Or(plotExtensions))
		}
		return nil
	})
	return path
}

func isPlotName(path string) bool {
	return slices.Contains(plotExtensions, strings.ToLower(filepath.Ext(path)))
}

// addPartialFlag adds --partial. The path is empty if the result itself is wanted.
// Write the part with writeResult, so that "-" means stdout.
func addPartialFlag(cmd *cobra.Command) *string {
	path := new(string)
	addDestinationFlag(cmd, path, "partial", "", "write a mergeable part to `FILE` in place of the result; give parts as inputs to merge them")
	checkBefore(cmd, func() error {
		if *path == "" {
			return nil
		}
		for _, name := range []string{"output", "plot"} {
			if cmd.Flags().Changed(name) {
				return fmt.Errorf("--partial writes a part and no result, so --%s belongs to the run that merges the parts", name)
			}
		}
		if extension := strings.ToLower(filepath.Ext(*path)); extension == ".gz" || extension == ".zst" {
			return fmt.Errorf("--partial %s: parts are not compressed; leave out %s", *path, extension)
		}
		return nil
	})
	return path
}

// deliver takes what a job returned. It draws the plot, if one is wanted, and then writes the result.
func (o *outputFlags) deliver(result interface {
	Write(w io.Writer, format string) error
	Plot(ctx context.Context, path string) error
}, err error, plot string) error {
	if err == nil && plot != "" {
		err = result.Plot(o.cmd.Context(), plot)
	}
	if err != nil {
		return err
	}
	return o.writeRaw(func(w io.Writer) error { return result.Write(w, string(o.format)) })
}

// writePart writes a job's part to path, or to stdout for "-".
func writePart[O any](cmd *cobra.Command, path string, job func(context.Context, O, io.Writer) (geokern.Messages, error), options O) error {
	return writeResult(cmd, path, func(w io.Writer) error {
		_, err := job(cmd.Context(), options, w)
		return err
	})
}
