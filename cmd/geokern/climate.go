package main

import (
	"errors"

	"github.com/spf13/cobra"

	"github.com/geokern/geokern"
)

func init() { register(groupClimate, "climate", newClimateCommand) }

func newClimateCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "climate",
		Short: "Measure warming from NOAA's station records",
		Long: `Read GHCN-Daily (by year, by station or .dly), Climate Data Online exports or
GHCN-Monthly, as files, folders or tar archives, and average them by country and
date or into one anomaly a year.`,
	}
	cmd.AddCommand(newClimateDailyCommand(), newClimateAnomalyCommand())
	return cmd
}

// bindRecords adds the flags that say which records to read, and --partial.
func bindRecords(cmd *cobra.Command, o *geokern.Records) (partial *string) {
	cmd.Flags().StringVar(&o.Country, "country", "", "keep one `COUNTRY`, by name or by the FIPS code that its station ids start with")
	cmd.Flags().StringVar(&o.Countries, "countries", "", "take more country names from `FILE`, such as ghcnd-countries.txt")
	cmd.Flags().StringVar(&o.WeatherUnits, "weather-units", "", "`UNITS` of Climate Data Online exports: metric, us or tenths (default worked out for each file)")
	bindInput(cmd, &o.Input)
	bindByteRange(cmd, &o.Input)
	partial = addPartialFlag(cmd)
	acceptBackendFlag(cmd)
	checkBefore(cmd, func() error {
		if o.Paths = cmd.Flags().Args(); o.Country == "" && cmd.Flags().Changed("country") {
			return errors.New("--country is empty")
		}
		return o.Check()
	})
	return partial
}
