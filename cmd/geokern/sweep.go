package main

import (
	"io"
	"strings"

	"github.com/spf13/cobra"

	"github.com/geokern/geokern/internal/base/words"
	"github.com/geokern/geokern/internal/job/network"
	"github.com/geokern/geokern/kernels"
)

func init() { register(groupHotspots, newSweepCommand) }

type sweepCommand struct {
	*trainingFlags
	choices network.Choices
	out     *outputFlags
	plot    *string
}

func newSweepCommand() *cobra.Command {
	s := new(sweepCommand)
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
		RunE: s.run,
	}
	f := cmd.Flags()
	s.trainingFlags = addTrainingFlags(cmd)
	f.Func("hidden", "hidden `LAYERS` to try, such as 32,32; repeat the flag for more, or give all", func(text string) error {
		if strings.EqualFold(text, "all") {
			s.choices.Hidden = append(s.choices.Hidden, network.Architectures()...)
			return nil
		}
		hidden, err := parseLayers(text)
		s.choices.Hidden = append(s.choices.Hidden, hidden)
		return err
	})
	addNamesFlag(cmd, "activation", &s.choices.Activations, kernels.Activations())
	addNamesFlag(cmd, "optimizer", &s.choices.Optimizers, kernels.Optimizers())
	f.Float64SliceVar(&s.choices.Rates, "rate", nil, "a `LIST` of learning rates to try")
	s.addRest()
	s.out, s.plot = addOutputFlags(cmd, tableFormats), addPlotFlag(cmd, "the validation error by epoch")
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

func (s *sweepCommand) run(cmd *cobra.Command, paths []string) error {
	options, err := s.options(nil)
	if err != nil {
		return err
	}
	recipes, err := s.choices.Recipes(options.Recipe)
	if err != nil {
		return usagef("%w", err)
	}
	backend, err := s.backend.open(cmd)
	if err != nil {
		return err
	}
	table, err := s.readTable(paths)
	if err != nil {
		return err
	}
	done := 0
	ranked, err := network.Sweep(cmd.Context(), backend, table, options, recipes, func(o network.Outcome) {
		done++
		notef(cmd, "run %d of %d: %v", done, len(recipes), o)
	})
	if err != nil {
		return err
	}
	best := ranked[0].Model.Info()
	notef(cmd, "%s\nfirst in rank: %s", network.DescribeSplit(best), network.Verdict(best))
	if *s.plot != "" {
		if err := network.SweepFigure(ranked).Save(cmd.Context(), *s.plot); err != nil {
			return err
		}
	}
	return s.out.writeRaw(func(w io.Writer) error { return network.WriteSweep(w, s.out.format, ranked) })
}
