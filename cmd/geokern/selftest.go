package main

import (
	"github.com/spf13/cobra"

	"github.com/geokern/geokern/internal/base/notice"
	"github.com/geokern/geokern/internal/dev/conformance"
	"github.com/geokern/geokern/internal/dev/machine"
)

func init() { register(groupOther, "selftest", newSelftestCommand) }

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
		if choice.cuda != nil && choice.cuda.Emulated {
			notef(cmd, "cuda is emulated: this says nothing of a real card")
		}
		log := &notice.Log{Listen: func(m notice.Message) { notef(cmd, "%s", m.Text) }}
		return machine.Selftest(cmd.Context(), backends, conformance.Cases(), *quick, log, out.writeTable)
	}
	return cmd
}
