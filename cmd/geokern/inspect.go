package main

import (
	"io"

	"github.com/spf13/cobra"

	"github.com/geokern/geokern"
)

func init() { register(groupData, "inspect", newInspectCommand) }

func newInspectCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "inspect FILE...",
		Short: "Say what a file is, how it is read and what to run next",
		Long: `Inspect reads each file through. It shows the kind of file, its encoding and
separator, the columns that are used and their ranges, the units, the bad rows,
and a command that takes it. The status is 1 if any file cannot be used.`,
		Example: `  geokern inspect readings.csv stations.csv
  geokern inspect downloads/ --format json`,
		Args: needInputs("files"),
	}
	var o geokern.InspectOptions
	bindChoice(cmd, &o.Format, "format", "a table to read, or one JSON object a line", "table", "json")
	bindInput(cmd, &o.Input)
	bindReadings(cmd, &o.Readings)
	cmd.RunE = func(cmd *cobra.Command, args []string) error {
		o.Paths = args
		return writeResult(cmd, "", func(w io.Writer) error {
			return geokern.Inspect(cmd.Context(), o, w)
		})
	}
	return cmd
}
