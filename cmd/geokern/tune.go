package main

import (
	"context"

	"github.com/spf13/cobra"

	"github.com/geokern/geokern"
	"github.com/geokern/geokern/internal/report/output"
)

func init() { register(groupForecast, "tune", newTuneCommand) }

func newTuneCommand() *cobra.Command {
	var o geokern.TuneOptions
	cmd := &cobra.Command{
		Use:   "tune READINGS...",
		Short: "Find the widths that predict held-out readings best",
		Long: `Search for the widths with the least error on a sample of held-out readings, and
write them for --params. The search starts from the flags' widths. It also turns
the lapse rate, the sum kernel's mix, the multivariate kernel's covariance, and
--h-years if that is given. The result is scored on other readings, which the
search did not see.

Kriging's covariance is fitted by its likelihood, the same for any holdout or lead.`,
		Example: `  geokern tune readings.csv --stations stations.csv --holdout station -o params.json --plot widths.png
  geokern forecast readings.csv --stations stations.csv --params params.json --queries queries.csv`,
		Args: needInputs("readings"),
	}
	bindHoldout(cmd, &o.EvaluateOptions, 48, "search on about `N` held-out readings, and score on as many others (default 5000)")
	bindWeights(cmd, &o.Weights, "product", "cutoff", "level")
	out, plot := addOutputFlags(cmd, []output.Format{output.JSON}), addPlotFlag(cmd, "the error against each width, or kriging's covariance")
	bindJob(cmd, &o, &o.Input, &o.Readings, &o.Backend, func(ctx context.Context) error {
		o.Curves = *plot != ""
		result, err := geokern.Tune(ctx, o)
		return out.deliver(result, err, *plot)
	})
	return cmd
}
