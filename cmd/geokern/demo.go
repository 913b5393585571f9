package main

import (
	"fmt"
	"io"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"github.com/spf13/cobra"

	"github.com/geokern/geokern/internal/base/words"
	"github.com/geokern/geokern/internal/report/chart"
	"github.com/geokern/geokern/internal/report/output"
)

func init() { register(groupOther, newDemoCommand) }

// demoRun is what a part of the demo works with. A part saves its synthetic
// inputs and then runs real command lines on them, which a user can repeat.
type demoRun struct {
	cmd    *cobra.Command
	folder string
}

// path names a file in the demo's folder.
func (d *demoRun) path(name string) string { return filepath.Join(d.folder, name) }

// save writes an input file in the demo's folder and returns its path.
func (d *demoRun) save(name string, fill func(io.Writer) error) (string, error) {
	return d.path(name), output.Save(d.cmd.Context(), d.path(name), fill)
}

// sayf adds a line to the demo's account.
func (d *demoRun) sayf(format string, args ...any) {
	fmt.Fprintf(d.cmd.OutOrStdout(), format+"\n", args...)
}

// geokern shows a command line and runs it.
func (d *demoRun) geokern(args ...string) error {
	words := make([]string, len(args))
	for i, arg := range args {
		words[i] = shellWord(arg)
	}
	d.sayf("\n$ geokern %s", output.Printable(strings.Join(words, " ")))
	root := newRootCommand()
	root.SetArgs(args)
	root.SetOut(d.cmd.OutOrStdout())
	root.SetErr(d.cmd.ErrOrStderr())
	return root.ExecuteContext(chart.WithNote(d.cmd.Context(), "Synthetic data, not measurements."))
}

// shellWord quotes text so that a POSIX shell takes it as one word.
func shellWord(text string) string {
	const plain = "abcdefghijklmnopqrstuvwxyzABCDEFGHIJKLMNOPQRSTUVWXYZ0123456789_-+=.,:/@%"
	if text != "" && strings.Trim(text, plain) == "" {
		return text
	}
	return "'" + strings.ReplaceAll(text, "'", `'\''`) + "'"
}

func newDemoCommand() *cobra.Command {
	d := &demoRun{}
	cmd := &cobra.Command{
		Use:   "demo [JOB...]",
		Short: "Run every job on built-in synthetic data, with plots",
		Long: `Make synthetic data from a fixed seed, run each job on it, and leave the inputs,
results and plots in a folder. Each command is shown, to be changed and run again.`,
		Example: "  geokern demo\n  geokern demo forecast --out first-look",
		RunE: func(cmd *cobra.Command, jobs []string) error {
			for _, job := range jobs {
				if !slices.Contains(cmd.ValidArgs, job) {
					return usagef("the demo has no job %q; use %s", job, words.Or(cmd.ValidArgs))
				}
			}
			if err := os.MkdirAll(d.folder, 0o777); err != nil {
				return err
			}
			d.cmd = cmd
			d.sayf("All data in this demo are synthetic: made up from a seed, not measured.")
			for _, part := range demoJobs {
				if len(jobs) > 0 && !slices.Contains(jobs, part.name) {
					continue
				}
				d.sayf("\n== %s ==", part.title)
				if err := part.run(d); err != nil {
					return fmt.Errorf("the %s demo: %w", part.name, err)
				}
			}
			d.sayf("\nThe synthetic inputs, the results and the plots are in %s", output.Printable(d.folder))
			return nil
		},
	}
	for _, part := range demoJobs {
		cmd.ValidArgs = append(cmd.ValidArgs, part.name)
	}
	cmd.Flags().StringVar(&d.folder, "out", "demo", "write the files in `DIR`")
	return cmd
}
