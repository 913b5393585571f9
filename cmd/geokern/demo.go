package main

import (
	"context"
	"slices"

	"github.com/spf13/cobra"

	"github.com/geokern/geokern/internal/base/words"
	"github.com/geokern/geokern/internal/dev/demo"
)

func init() { register(groupOther, "demo", newDemoCommand) }

func newDemoCommand() *cobra.Command {
	d := new(demo.Demo)
	cmd := &cobra.Command{
		Use:   "demo [JOB...]",
		Short: "Run every job on built-in synthetic data, with plots",
		Long: `Make synthetic data from a fixed seed, run each job on it, and leave the inputs,
results and plots in a folder. Each command is shown, to be changed and run again.`,
		Example:   "  geokern demo\n  geokern demo forecast --out first-look",
		ValidArgs: demo.Jobs(),
		RunE: func(cmd *cobra.Command, jobs []string) error {
			for _, job := range jobs {
				if !slices.Contains(cmd.ValidArgs, job) {
					return usagef("the demo has no job %q; use %s", job, words.Or(cmd.ValidArgs))
				}
			}
			d.Out, d.Command = cmd.OutOrStdout(), func(ctx context.Context, args []string) error {
				root := newRootCommand()
				root.SetArgs(args)
				root.SetOut(cmd.OutOrStdout())
				root.SetErr(cmd.ErrOrStderr())
				return root.ExecuteContext(ctx)
			}
			return d.Run(cmd.Context(), jobs)
		},
	}
	cmd.Flags().StringVar(&d.Folder, "out", "demo", "write the files in `DIR`")
	return cmd
}
