package main

import (
	"context"
	"errors"
	"fmt"
	"slices"

	"github.com/spf13/cobra"

	"github.com/geokern/geokern"
)

func init() { register(groupForecast, "forecast", newForecastCommand) }

func newForecastCommand() *cobra.Command {
	var o geokern.ForecastOptions
	cmd := &cobra.Command{
		Use:   "forecast READINGS...",
		Short: "Forecast readings for a place, a file of queries or a map",
		Long: `Forecast the temperature, or another --variable, as a weighted mean of readings. A
reading counts more the nearer it is in distance, in date and in time of day. That
says what is usual; --kernel kriging follows the weather, and gives an error band.

READINGS are tables, packs, folders of them, or - for standard
input. They may also be parts that --partial wrote, which are then merged.`,
		Example: `  geokern forecast readings.csv --stations stations.csv --lat 58.4274 --lon 14.826 --date 2013-07-04 --plot day.png
  geokern forecast sweden.gkp --queries queries.csv --kernel sum,product -o forecasts.csv
  geokern forecast sweden.gkp --bbox 11,55,24,69 --cell 0.02 --date 2013-07-04 --hours 14 -o map.tif`,
		Args: needInputs("readings"),
	}
	bindPlace(cmd, &o.Places)
	flags := cmd.Flags()
	flags.Var((*boxFlag)(&o.BBox), "bbox", "make a map of this box, in degrees")
	bindPositive(cmd, &o.Cell, "cell", "side of the map's cells, in `DEGREES` (default 0.02)")
	bindPositive(cmd, &o.MaskKm, "mask-km", "leave out the cells further than `KM` from every station; inf keeps all (default 3 widths)")
	bindWeights(cmd, &o.Weights, "product")
	bindMethod(cmd, &o.Method)
	out, plot := addOutputFlags(cmd, append(slices.Clone(placeFormats), "tif", "nc")), addPlotFlag(cmd, "the curve or the map")
	flags.StringVar(&o.Outline, "outline", "", "draw the shapes of this `FILE` over the map")
	partial := addPartialFlag(cmd)
	bindByteRange(cmd, &o.Input)
	flags.StringVar(&o.QueryRange, "query-range", "", "answer only the lines of --queries that start at the offsets `A-B`, B excluded")
	flags.BoolVar(&o.Join, "join", false, "the inputs are parts for different queries; write their rows in the order given")
	checkBefore(cmd, func() error {
		switch other := firstGiven(cmd, "partial", "plot"); {
		case o.Outline != "" && *plot == "":
			return errors.New("--outline is drawn on a plot; add --plot")
		case o.Join && other != "":
			return fmt.Errorf("--join writes rows, so it does not go with --%s", other)
		}
		return nil
	})
	bindJob(cmd, &o, &o.Input, &o.Readings, &o.Backend, func(ctx context.Context) error {
		if *partial != "" {
			return writePart(cmd, *partial, geokern.ForecastPart, o)
		}
		result, err := geokern.Forecast(ctx, o)
		return out.deliver(result, err, *plot)
	})
	return cmd
}
