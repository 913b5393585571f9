package main

import (
	"fmt"
	"io"

	"github.com/spf13/cobra"

	"github.com/geokern/geokern/internal/data/ghcn"
	"github.com/geokern/geokern/internal/data/weather/units"
	"github.com/geokern/geokern/internal/job/climate"
)

func init() { register(groupClimate, newClimateCommand) }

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

// climateFlags are the flags that say which records to read, and --partial.
type climateFlags struct {
	cmd                     *cobra.Command
	in                      *inputFlags
	threads                 *int
	partial                 *string
	country, list, unitName string
	countries               ghcn.Countries
}

func addClimateFlags(cmd *cobra.Command) *climateFlags {
	c := &climateFlags{cmd: cmd}
	cmd.Flags().StringVar(&c.country, "country", "", "keep one `COUNTRY`, by name or by the FIPS code that its station ids start with")
	cmd.Flags().StringVar(&c.list, "countries", "", "take more country names from `FILE`, such as ghcnd-countries.txt")
	cmd.Flags().StringVar(&c.unitName, "weather-units", "", "`UNITS` of Climate Data Online exports: metric, us or tenths (default worked out for each file)")
	c.in = addInputFlags(cmd)
	c.in.addByteRange()
	c.partial, c.threads = addPartialFlag(cmd), addThreadsFlag(cmd)
	acceptBackendFlag(cmd)
	return c
}

// load reads the records and gives an account of them.
func (c *climateFlags) load(in climate.Inputs) (*climate.Records, error) {
	ctx := c.cmd.Context()
	var err error
	if c.unitName != "" {
		if in.Units, err = units.Parse(c.unitName); err != nil {
			return nil, usagef("--weather-units: %w", err)
		}
	}
	c.countries = ghcn.KnownCountries()
	if c.list != "" {
		if err := c.countries.Read(ctx, c.list, c.in.sideOptions(*c.threads)); err != nil {
			return nil, err
		}
	}
	if c.cmd.Flags().Changed("country") {
		if in.Country, err = c.countries.Find(c.country); err != nil {
			return nil, usagef("--country: %w", err)
		}
	}
	in.Table = c.in.options(*c.threads)
	records, err := climate.Load(ctx, in)
	c.in.endProgress()
	if err != nil {
		return nil, err
	}
	if *c.partial == "" {
		if err := records.Check(); err != nil {
			return nil, err
		}
	}
	if records.Country() != "" {
		notef(c.cmd, "country: %s", c.region(records))
	}
	printClimateRemarks(c.cmd, "", records.Account())
	if *c.partial == "" {
		warnOfGaps(c.cmd, records.Part())
	}
	return records, nil
}

// region names what was read. It shows both name and code, as FIPS codes surprise.
func (c *climateFlags) region(records *climate.Records) string {
	code := records.Country()
	if code == "" {
		return "all stations"
	}
	if name := c.countries.Name(code); name != "" {
		return fmt.Sprintf("%s (%s)", name, code)
	}
	return code
}

func (c *climateFlags) writePart(records *climate.Records) error {
	return writeResult(c.cmd, *c.partial, func(w io.Writer) error { return records.WritePart(c.cmd.Context(), w) })
}

func printClimateRemarks(cmd *cobra.Command, prefix string, remarks climate.Remarks) {
	for _, note := range remarks.Notes {
		notef(cmd, "%s%s", prefix, note)
	}
	for _, warning := range remarks.Warnings {
		warnf(cmd, "%s%s", prefix, warning)
	}
}
