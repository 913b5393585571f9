package main

import (
	"errors"

	"github.com/spf13/cobra"

	"github.com/geokern/geokern"
	"github.com/geokern/geokern/internal/base/progress"
	"github.com/geokern/geokern/internal/data/table"
)

// bindInput adds the flags that every job shares, and sends its messages to stderr.
func bindInput(cmd *cobra.Command, in *geokern.Input) {
	flags := cmd.Flags()
	flags.BoolVar(&in.Strict, "strict", false, "stop at the first bad row, where the default is to skip and count it")
	flags.StringVar(&in.DateOrder, "date-order", "", "read dates such as 03/04/2015 day first or month first: `dmy|mdy`")
	flags.IntVar(&in.Threads, "threads", 0, "work on `N` threads; the result does not depend on it (default every core)")
	checkBefore(cmd, func() error {
		in.Stdin, in.Notify = cmd.InOrStdin(), func(m geokern.Message) { notef(cmd, "%s", m) }
		return nil
	})
}

// bindByteRange adds --byte-range, for a job that can reduce rows to a part.
func bindByteRange(cmd *cobra.Command, in *geokern.Input) {
	cmd.Flags().StringVar(&in.ByteRange, "byte-range", "", "read only the lines that start at the offsets `A-B` of one plain text input, B excluded")
}

// inputFlags are --strict, --date-order and, where rows are reduced to a part, --byte-range.
type inputFlags struct {
	cmd    *cobra.Command
	chosen table.Options
	bar    *progress.Bar
}

func addInputFlags(cmd *cobra.Command) *inputFlags {
	in := &inputFlags{cmd: cmd}
	cmd.Flags().BoolVar(&in.chosen.Strict, "strict", false, "stop at the first bad row, where the default is to skip and count it")
	cmd.Flags().Var(&in.chosen.DateOrder, "date-order", "read dates such as 03/04/2015 day first or month first")
	return in
}

// addByteRange adds --byte-range.
func (in *inputFlags) addByteRange() {
	in.cmd.Flags().Var(&in.chosen.Range, "byte-range", "read only the lines that start at these offsets of one plain text input, B excluded")
	checkBefore(in.cmd, func() error {
		if in.chosen.Range.IsSet() && in.cmd.Flags().NArg() != 1 {
			return errors.New("--byte-range takes exactly one input file")
		}
		return nil
	})
}

// options are for the command's main inputs, and show progress on a terminal.
func (in *inputFlags) options(threads int) table.Options {
	options := in.chosen
	options.Threads, options.Stdin, options.Progress = threads, in.cmd.InOrStdin(), in.showProgress
	return options
}

// sideOptions are for a file that is always read whole, such as a station list.
func (in *inputFlags) sideOptions(threads int) table.Options {
	options := in.options(threads)
	options.Range, options.Progress = table.ByteRange{}, nil
	return options
}

func (in *inputFlags) showProgress(done, total int64) {
	if in.bar == nil {
		in.bar = progress.StartBytes(in.cmd.Context(), "reading", total)
	}
	in.bar.Set(done, total)
	if total > 0 && done >= total {
		in.endProgress()
	}
}

func (in *inputFlags) endProgress() {
	in.bar.Done()
	in.bar = nil
}

// report prints the row counts and first bad rows of what was read, such as
// "readings". Call it before returning the reader's error, too; nil prints nothing.
func (in *inputFlags) report(what string, rows *table.Report) {
	in.endProgress()
	if rows == nil {
		return
	}
	for i, line := range rows.Summary() {
		if i == 0 {
			line = what + ": " + line
		}
		notef(in.cmd, "%s", line)
	}
}
