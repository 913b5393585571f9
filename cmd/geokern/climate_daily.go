package main

import (
	"errors"
	"io"

	"github.com/spf13/cobra"

	"github.com/geokern/geokern/internal/job/climate"
	"github.com/geokern/geokern/internal/report/output"
)

func newClimateDailyCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "daily FILES...",
		Short: "Average TMAX and TMIN by country and date",
		Long: `Write the mean of all of a country's TMAX and TMIN values for each date, in °C,
and how many values that is. Values that are missing, flagged or out of range are
left out and counted. A value that is given twice counts once.`,
		Example: `  geokern climate daily by_year/2003.csv.gz -o days.csv
  geokern climate daily by_year/ --country Italy --nested -o italy.json`,
		Args: needInputs("station records"),
	}
	nested := cmd.Flags().Bool("nested", false, "write JSON keyed by year, then MMDD, then country")
	checkBefore(cmd, func() error {
		if !*nested {
			return nil
		}
		format, _ := cmd.Flags().GetString("format")
		path, _ := cmd.Flags().GetString("output")
		if format == "" {
			format = string(output.FormatOf(path))
		}
		if format != "" && output.FormatOf("."+format) != output.JSON {
			return errors.New("--nested writes JSON; use a .json file or --format json")
		}
		return nil
	})
	out, plot, flags := addOutputFlags(cmd, tableFormats), addPlotFlag(cmd, "the means of up to six countries"), addClimateFlags(cmd)
	cmd.RunE = func(cmd *cobra.Command, paths []string) error {
		defer keepHeapTight()()
		records, err := flags.load(climate.Inputs{Paths: paths})
		if err != nil {
			return err
		}
		if *flags.partial != "" {
			return flags.writePart(records)
		}
		days, err := records.Daily(cmd.Context())
		if err != nil {
			return err
		}
		if *plot != "" {
			figure, err := days.Figure(flags.countries)
			if err != nil {
				return err
			}
			if err := figure.Save(cmd.Context(), *plot); err != nil {
				return err
			}
		}
		if *nested {
			return out.writeRaw(func(w io.Writer) error { return days.WriteNested(cmd.Context(), w) })
		}
		table := days.Table()
		return out.writeTable(table.Layout, table.Fill)
	}
	return cmd
}
