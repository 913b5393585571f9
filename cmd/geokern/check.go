package main

import (
	"github.com/spf13/cobra"

	"github.com/geokern/geokern"
)

func init() { register(groupForecast, "check", newCheckCommand) }

func newCheckCommand() *cobra.Command {
	var o geokern.CheckOptions
	cmd := &cobra.Command{
		Use:   "check READINGS...",
		Short: "Find faulty stations",
		Long: `Compare each station with its own record and its neighbours, and write a row for
each fault: stuck, spike, offset, twin or position. The exit status is 0 either
way. With --clean, the other commands leave out the readings found here.`,
		Example: `  geokern check readings.csv --stations stations.csv --plot suspects.png
  geokern check inmet.zip --variable humidity -o faults.csv`,
		Args: needInputs("readings"),
	}
	bindInput(cmd, &o.Input)
	bindReadings(cmd, &o.Readings)
	acceptBackendFlag(cmd)
	out, plot := addOutputFlags(cmd, tableFormats), addPlotFlag(cmd, "each suspect station beside its neighbours")
	checkBefore(cmd, func() error { return o.Check() })
	cmd.RunE = func(cmd *cobra.Command, _ []string) error {
		result, err := geokern.Check(cmd.Context(), o)
		return out.deliver(result, err, *plot)
	}
	return cmd
}
