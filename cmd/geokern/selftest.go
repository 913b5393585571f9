package main

import (
	"fmt"

	"github.com/spf13/cobra"

	"github.com/geokern/geokern/internal/base/progress"
	"github.com/geokern/geokern/internal/dev/conformance"
	"github.com/geokern/geokern/internal/report/output"
	"github.com/geokern/geokern/kernels"
)

func init() { register(groupOther, newSelftestCommand) }

func newSelftestCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "selftest",
		Short: "Check every back end on this machine against the float64 reference",
		Long: `Runs the conformance suite on every back end that works here, or on the one that
--backend names. The column "worst" is a back end's largest error as a share of
what is allowed. The exit status is 1 if any case fails.`,
		Example: "  geokern selftest\n  geokern selftest --backend cuda --quick",
		Args:    cobra.NoArgs,
	}
	quick := cmd.Flags().Bool("quick", false, "skip the large cases, which need a gigabyte of memory")
	addThreadsFlag(cmd)
	choice, out := addBackendFlags(cmd), addOutputFlags(cmd, tableFormats)
	cmd.RunE = func(cmd *cobra.Command, _ []string) error {
		backends, err := choice.each(cmd)
		if err != nil {
			return err
		}
		if choice.cuda != nil && choice.cuda.emulated {
			notef(cmd, "cuda is emulated: this says nothing of a real card")
		}
		return runSelftest(cmd, out, backends, conformance.Cases(), *quick)
	}
	return cmd
}

var selftestLayout = output.Layout{Columns: []output.Column{
	{Name: "backend"}, {Name: "passed", Kind: output.Integer}, {Name: "failed", Kind: output.Integer},
	{Name: "skipped", Kind: output.Integer}, {Name: "worst", Kind: output.Float, Decimals: 3}, {Name: "worst_case"},
}}

// selftestTally is one back end's row.
type selftestTally struct {
	passed, failed, skipped int64
	worst                   float64
	worstCase               string
}

func runSelftest(cmd *cobra.Command, out *outputFlags, backends []kernels.Backend, cases []conformance.Case, quick bool) error {
	ctx := cmd.Context()
	bar := progress.Start(ctx, "checking", int64(len(backends)*len(cases)))
	defer bar.Done()
	tallies := make([]selftestTally, len(backends))
	failures := 0
	for i, backend := range backends {
		tally := &tallies[i]
		for _, c := range cases {
			bar.Add(1)
			if c.Large && quick {
				tally.skipped++
				continue
			}
			worst, err := c.Run(ctx, backend)
			switch {
			case ctx.Err() != nil:
				return ctx.Err()
			case err != nil:
				notef(cmd, "FAIL %s, %s: %v", backend.Name(), c.Name, err)
				tally.failed++
				failures++
			default:
				tally.passed++
				if worst > tally.worst {
					tally.worst, tally.worstCase = worst, c.Name
				}
			}
		}
	}
	bar.Done()
	err := out.writeTable(selftestLayout, func(w *output.Writer) error {
		for i, t := range tallies {
			if err := w.Text(backends[i].Name()).Int(t.passed).Int(t.failed).Int(t.skipped).Float(t.worst).Text(t.worstCase).EndRow(); err != nil {
				return err
			}
		}
		return nil
	})
	if failures > 0 {
		return fmt.Errorf("%d checks failed; do not trust the back ends named above", failures)
	}
	return err
}
