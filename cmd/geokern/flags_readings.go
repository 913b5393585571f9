package main

import (
	"github.com/spf13/cobra"

	"github.com/geokern/geokern"
)

// bindReadings adds the flags that say how readings are read. The arguments become their Paths, unless a flag gave those.
func bindReadings(cmd *cobra.Command, r *geokern.Readings) {
	flags := cmd.Flags()
	flags.StringArrayVar(&r.Stations, "stations", nil, "take the stations' positions from `FILE`; packs and files that hold positions need none")
	flags.StringSliceVar(&r.Quality, "quality", nil, "use only readings with these quality `CODES`, such as G or G,Y (default all)")
	flags.StringVar(&r.Units, "units", "", "units of the readings' temperatures: `C|F|K|tenths` (default C, unless the file says otherwise)")
	flags.StringVar(&r.Variable, "variable", "", "read the variable `NAME`, such as humidity, rain or pm2.5, or a column or parameter as written (default temperature)")
	flags.StringVar(&r.ValueColumn, "value-column", "", "the values are in `COLUMN`, a name or a number from 1")
	flags.StringVar(&r.StationColumn, "station-column", "", "the station is in `COLUMN`, of the readings, the station list or both")
	flags.StringVar(&r.TimeColumn, "time-column", "", "the time is in `COLUMNS`, such as when, date,hour or none")
	flags.StringVar(&r.LatColumn, "lat-column", "", "the latitude is in `COLUMN`")
	flags.StringVar(&r.LonColumn, "lon-column", "", "the longitude is in `COLUMN`")
	flags.StringVar(&r.ElevationColumn, "elevation-column", "", "the station's height is in `COLUMN`")
	flags.StringVar(&r.Timing, "timing", "", "each value is a whole day's or an instant's: `daily|instant` (default daily if there is no time of day)")
	if cmd.Name() != "check" && cmd.Name() != "inspect" {
		flags.BoolVar(&r.Clean, "clean", false, "leave out the readings that 'geokern check' finds faulty")
	}
	checkBefore(cmd, func() error {
		if r.Paths == nil {
			r.Paths = flags.Args()
		}
		return nil
	})
}
