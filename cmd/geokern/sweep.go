package main

import (
	"context"
	"strings"

	"github.com/spf13/cobra"

	"github.com/geokern/geokern"
	"github.com/geokern/geokern/internal/base/words"
	"github.com/geokern/geokern/internal/job/network"
	"github.com/geokern/geokern/kernels"
)

func init() { register(groupHotspots, "sweep", newSweepCommand) }

func newSweepCommand() *cobra.Command {
	var o geokern.SweepOptions
	cmd := &cobra.Command{
		Use:   "sweep TABLE...",
		Short: "Rank architectures, activations and optimisers for the hotspot network",
		Long: `Train many networks on one table, and rank them by their validation error.

Every combination of --hidden, --activation, --optimizer and --rate is tried, with the
recipe's value for those not given. With none of them, the sweep changes one thing at
a time: 12 architectures, 8 activations and 5 optimisers.`,
		Example: `  geokern sweep table.parquet --recipe classic --epochs 5 --plot sweep.png
  geokern sweep table.parquet --hidden 16 --hidden 32,32 --activation all --rate 0.001,0.01`,
		Args: needInputs("training table"),
	}
	f := cmd.Flags()
	f.Func("hidden", "hidden `LAYERS` to try, such as 32,32; repeat the flag for more, or give all", func(text string) error {
		if strings.EqualFold(text, "all") {
			o.Layers = append(o.Layers, network.Architectures()...)
			return nil
		}
		hidden, err := parseLayers(text)
		o.Layers = append(o.Layers, hidden)
		return err
	})
	addNamesFlag(cmd, "activation", &o.Activations, kernels.Activations())
	addNamesFlag(cmd, "optimizer", &o.Optimizers, kernels.Optimizers())
	f.Float64SliceVar(&o.Rates, "rate", nil, "a `LIST` of learning rates to try")
	bindTraining(cmd, &o.TrainOptions)
	out, plot := addOutputFlags(cmd, tableFormats), addPlotFlag(cmd, "the validation error by epoch")
	bindRun(cmd, &o, &o.Input, &o.Backend, func(ctx context.Context) error {
		result, err := geokern.Sweep(ctx, o)
		return out.deliver(result, err, *plot)
	})
	return cmd
}

// addNamesFlag adds a flag that takes a list of names, or "all".
func addNamesFlag[S ~string](cmd *cobra.Command, name string, chosen *[]S, all []S) {
	cmd.Flags().Func(name, "a `LIST` to try, or all: "+words.Or(all), func(text string) error {
		for word := range strings.SplitSeq(strings.ToLower(text), ",") {
			if word = strings.TrimSpace(word); word == "all" {
				*chosen = append(*chosen, all...)
			} else {
				*chosen = append(*chosen, S(word))
			}
		}
		return nil
	})
}
