package main

import (
	"errors"
	"slices"
	"strings"

	"github.com/spf13/cobra"

	"github.com/geokern/geokern"
	"github.com/geokern/geokern/internal/data/readings"
)

// bindReadings adds the flags that say how readings are read. The arguments become their Paths.
func bindReadings(cmd *cobra.Command, r *geokern.Readings) {
	flags := cmd.Flags()
	flags.StringArrayVar(&r.Stations, "stations", nil, "take the stations' positions from `FILE`; packs, SMHI downloads and readings with coordinates need none")
	flags.StringSliceVar(&r.Quality, "quality", nil, "use only readings with these quality `CODES`, such as G or G,Y (default all)")
	flags.StringVar(&r.Units, "units", "", "units of the readings' temperatures: `C|F|K` (default C, unless the header says otherwise)")
	checkBefore(cmd, func() error {
		if flags.NArg() > 0 {
			r.Paths = flags.Args()
		}
		return nil
	})
}

// readingsFlags are --stations, --quality and --units.
type readingsFlags struct {
	in     *inputFlags
	chosen readings.Options
}

func addReadingsFlags(cmd *cobra.Command, in *inputFlags) *readingsFlags {
	r := &readingsFlags{in: in}
	flags := cmd.Flags()
	flags.StringArrayVar(&r.chosen.Stations, "stations", nil, "take the stations' positions from `FILE`; packs, SMHI downloads and readings with coordinates need none")
	flags.StringSliceVar(&r.chosen.Quality, "quality", nil, "use only readings with these quality `CODES`, such as G or G,Y (default all)")
	flags.Var(&r.chosen.Units, "units", "units of the readings' temperatures (default C, unless the header says otherwise)")
	checkBefore(cmd, func() error {
		blank := func(code string) bool { return strings.TrimSpace(code) == "" }
		if flags.Changed("quality") && (len(r.chosen.Quality) == 0 || slices.ContainsFunc(r.chosen.Quality, blank)) {
			return errors.New("--quality needs codes, such as G or G,Y")
		}
		if slices.Contains(r.chosen.Stations, "-") && slices.Contains(flags.Args(), "-") {
			return errors.New("standard input cannot hold both the stations and the readings")
		}
		return nil
	})
	return r
}

func (r *readingsFlags) options(threads int) readings.Options {
	options := r.chosen
	options.Table = r.in.options(threads)
	return options
}

// open looks at the inputs without reading them through. Close the archive.
func (r *readingsFlags) open(cmd *cobra.Command, paths []string, threads int) (*readings.Archive, error) {
	return readings.Open(cmd.Context(), paths, r.options(threads))
}

// report judges the rows of a whole input and, if they pass, prints their account.
func (r *readingsFlags) report(cmd *cobra.Command, report *readings.Report) error {
	r.in.endProgress()
	if err := report.Check(); err != nil {
		return err
	}
	r.reportPart(cmd, report)
	return nil
}

// reportPart prints the account of a part, which is not judged alone.
func (r *readingsFlags) reportPart(cmd *cobra.Command, report *readings.Report) {
	r.in.endProgress()
	for _, line := range report.Notes() {
		notef(cmd, "%s", line)
	}
	for _, line := range report.Warnings() {
		warnf(cmd, "%s", line)
	}
}
