package main

import (
	"context"

	"github.com/spf13/cobra"

	"github.com/geokern/geokern"
)

func init() { register(groupForecast, "evaluate", newEvaluateCommand) }

func newEvaluateCommand() *cobra.Command {
	var o geokern.EvaluateOptions
	cmd := &cobra.Command{
		Use:   "evaluate READINGS...",
		Short: "Measure the forecast's error on held-out readings",
		Long: `Predict a sample of known readings and compare. There is a row for each kernel,
and for two baselines: the mean of all readings, and the nearest reading.

--holdout future hides each reading's date and all later ones, as in a forecast.
--holdout station hides its station, as in a map of a time that has passed.
--lead hides just the readings within it, and adds the last known one as a baseline.
With --params, the default is the holdout that the widths were tuned for.`,
		Example: `  geokern evaluate readings.csv --stations stations.csv --holdout future
  geokern evaluate readings.csv --stations stations.csv --holdout station --params params.json`,
		Args: needInputs("readings"),
	}
	bindHoldout(cmd, &o, 0, "hold out `N` readings (default 20000)")
	bindWeights(cmd, &o.Weights, "sum,product", "cutoff")
	out, plot := addOutputFlags(cmd, tableFormats), addPlotFlag(cmd, "the errors")
	bindJob(cmd, &o, &o.Input, &o.Readings, &o.Backend, func(ctx context.Context) error {
		o.ByLead = *plot != ""
		result, err := geokern.Evaluate(ctx, o)
		return out.deliver(result, err, *plot)
	})
	return cmd
}

func bindHoldout(cmd *cobra.Command, o *geokern.EvaluateOptions, dates int, sampleUsage string) {
	bindChoice(cmd, &o.Holdout, "holdout", "predict each reading from earlier dates, or from the other stations", "future", "station")
	cmd.Flags().StringVar(&o.From, "from", "", "hold out only readings from this `DATE` on; kriging is fitted to those before it")
	cmd.Flags().StringVar(&o.To, "to", "", "hold out only readings up to this `DATE`")
	cmd.Flags().IntVar(&o.Sample, "sample", 0, sampleUsage)
	refuseZero(cmd, "sample")
	cmd.Flags().IntVar(ifGiven(cmd, "sample-dates", &o.SampleDates), "sample-dates", dates, "take them from `N` dates, or from all if 0, as always up to 500000 readings unless given")
	o.Seed = cmd.Flags().Uint64("seed", 1, "`N` picks the sample")
	bindMethod(cmd, &o.Method)
}
