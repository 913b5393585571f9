package main

import (
	"errors"
	"io"

	"github.com/spf13/cobra"

	"github.com/geokern/geokern"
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
	var o geokern.DailyOptions
	cmd.Flags().StringVar(&o.From, "from", "", "report from this `DATE` on, which may be a year or a month")
	cmd.Flags().StringVar(&o.To, "to", "", "report up to the end of this `DATE`, month or year")
	out, plot := addOutputFlags(cmd, tableFormats), addPlotFlag(cmd, "the means of up to six countries")
	partial := bindRecords(cmd, &o.Records)
	cmd.RunE = func(cmd *cobra.Command, _ []string) error {
		defer keepHeapTight()()
		if *partial != "" {
			return writePart(cmd, *partial, geokern.DailyPart, o)
		}
		result, err := geokern.Daily(cmd.Context(), o)
		if err == nil && *plot != "" {
			err = result.Plot(cmd.Context(), *plot)
		}
		switch {
		case err != nil:
			return err
		case *nested:
			return out.writeRaw(result.WriteNested)
		}
		return out.writeRaw(func(w io.Writer) error { return result.Write(w, string(out.format)) })
	}
	return cmd
}
