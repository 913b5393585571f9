// Package demo saves synthetic inputs and runs real command lines on them, which a user can repeat.
package demo

import (
	"context"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"github.com/geokern/geokern/internal/base/words"
	"github.com/geokern/geokern/internal/report/chart"
	"github.com/geokern/geokern/internal/report/output"
)

// A Demo is one run in one folder.
type Demo struct {
	Folder  string
	Out     io.Writer                                      // for its account
	Command func(ctx context.Context, args []string) error // runs a command line

	ctx     context.Context
	hasCity bool
}

// Jobs names the parts of the demo, in order.
func Jobs() (names []string) {
	for _, job := range jobs {
		names = append(names, job.name)
	}
	return names
}

// Run runs the named jobs, or all of them.
func (d *Demo) Run(ctx context.Context, names []string) error {
	if err := os.MkdirAll(d.Folder, 0o777); err != nil {
		return err
	}
	d.ctx = chart.WithNote(ctx, "Synthetic data, not measurements.")
	d.sayf("All data in this demo are synthetic: made up from a seed, not measured.")
	var next []string
	for _, job := range jobs {
		if len(names) > 0 && !slices.Contains(names, job.name) {
			continue
		}
		d.sayf("\n== %s ==", job.title)
		if err := job.run(d); err != nil {
			return fmt.Errorf("the %s demo: %w", job.name, err)
		}
		args := strings.Fields(job.next)
		for i, arg := range args {
			if name, ok := strings.CutPrefix(arg, "@"); ok {
				args[i] = d.path(name)
			}
		}
		next = append(next, commandLine(args))
	}
	d.sayf("\nThe synthetic inputs, the results and the plots are in %s\nNow try:\n", output.Printable(d.Folder))
	for _, line := range next {
		d.sayf("  %s", line)
	}
	return nil
}

func (d *Demo) path(name string) string { return filepath.Join(d.Folder, name) }

// save writes an input file in the demo's folder and returns its path.
func (d *Demo) save(name string, fill func(io.Writer) error) (string, error) {
	return d.path(name), output.Save(d.ctx, d.path(name), fill)
}

func (d *Demo) sayf(format string, args ...any) { fmt.Fprintf(d.Out, format+"\n", args...) }

// geokern shows a command line and runs it.
func (d *Demo) geokern(args ...string) error {
	d.sayf("\n$ %s", commandLine(args))
	return d.Command(d.ctx, args)
}

func commandLine(args []string) string {
	line := "geokern"
	for _, arg := range args {
		line += " " + output.Printable(words.Shell(arg))
	}
	return line
}
