package main

import (
	"github.com/spf13/cobra"

	"github.com/geokern/geokern"
)

// bindReadings adds the flags that say how readings are read. The arguments become their Paths, unless a flag gave those.
func bindReadings(cmd *cobra.Command, r *geokern.Readings) {
	flags := cmd.Flags()
	flags.StringArrayVar(&r.Stations, "stations", nil, "take the stations' positions from `FILE`; packs, SMHI downloads and readings with coordinates need none")
	flags.StringSliceVar(&r.Quality, "quality", nil, "use only readings with these quality `CODES`, such as G or G,Y (default all)")
	flags.StringVar(&r.Units, "units", "", "units of the readings' temperatures: `C|F|K` (default C, unless the header says otherwise)")
	checkBefore(cmd, func() error {
		if r.Paths == nil {
			r.Paths = flags.Args()
		}
		return nil
	})
}
