package main

import (
	"github.com/spf13/cobra"

	"github.com/geokern/geokern/internal/dev/machine"
	"github.com/geokern/geokern/kernels"
)

func init() { register(groupOther, "bench", newBenchCommand) }

func newBenchCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "bench",
		Short: "Time this machine's back ends side by side",
		Long: `Measures the processor's ceilings, then times each job on synthetic data on every
back end that works here, or on the one that --backend names.

"share" is a job's rate as a share of its ceiling: the FMA peak for arithmetic,
and the copying of a cached file for reading. A GPU's ceiling is not measured.
"error" is the largest error against float64 as a share of what is allowed; a
back end that fails that check is not timed. Run it on an idle machine.
With a GPU, the table starts with the card, its driver and its selftest.`,
		Example: "  geokern bench -o report.csv\n  geokern bench --backend avx2 --threads 1 --format json",
		Args:    cobra.NoArgs,
	}
	quick := cmd.Flags().Bool("quick", false, "use short runs, for a rough figure")
	threads := addThreadsFlag(cmd)
	choice, out := addBackendFlags(cmd), addOutputFlags(cmd, tableFormats)
	cmd.RunE = func(cmd *cobra.Command, _ []string) error {
		backends, err := choice.each(cmd)
		if err != nil {
			return err
		}
		if choice.cuda != nil && choice.cuda.Emulated {
			notef(cmd, "cuda is emulated, so it is not timed")
		}
		if *choice.name == backendAuto {
			backends = append(backends, kernels.Reference{})
		}
		notef(cmd, "synthetic data, %d threads", *threads)
		name, _ := buildVersion()
		return machine.Bench{Cards: choice.cuda, Version: name, Threads: *threads, Quick: *quick}.Run(cmd.Context(), backends, out.writeTable)
	}
	return cmd
}
