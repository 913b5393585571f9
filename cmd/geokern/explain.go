package main

import (
	"context"

	"github.com/spf13/cobra"

	"github.com/geokern/geokern"
)

func init() { register(groupForecast, "explain", newExplainCommand) }

func newExplainCommand() *cobra.Command {
	var o geokern.ExplainOptions
	cmd := &cobra.Command{
		Use:   "explain READINGS...",
		Short: "Show which stations and readings a forecast rests on",
		Long: `List the stations that count most in one forecast, with each one's share of the
weight and the weighted mean of its readings. The plot shows how the weight falls
with distance, date and time of day, and where it really lies. Kriging's weights
may be negative, and are drawn reading by reading.`,
		Example: "  geokern explain readings.csv --stations stations.csv --lat 58.4274 --lon 14.826 --date 2013-07-04 --hours 14 --plot why.png",
		Args:    needInputs("readings"),
	}
	bindPlace(cmd, &o.Places)
	cmd.Flags().Lookup("date").Usage = "the `DATE`, such as 2013-07-04"
	cmd.Flags().Lookup("hours").Usage = "the `HOUR` of the day, such as 14 or 6:30 (default 12)"
	o.Top = cmd.Flags().Int("top", 10, "list `N` stations for each kernel; 0 lists all")
	bindWeights(cmd, &o.Weights, "product")
	out, plot := addOutputFlags(cmd, placeFormats), addPlotFlag(cmd, "the weights")
	bindJob(cmd, &o, &o.Input, &o.Readings, &o.Backend, func(ctx context.Context) error {
		result, err := geokern.Explain(ctx, o)
		return out.deliver(result, err, *plot)
	})
	return cmd
}
