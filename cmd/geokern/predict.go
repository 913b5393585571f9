package main

import (
	"context"
	"errors"
	"fmt"

	"github.com/spf13/cobra"

	"github.com/geokern/geokern"
)

func init() { register(groupHotspots, newPredictCommand) }

func newPredictCommand() *cobra.Command {
	var o geokern.PredictOptions
	cmd := &cobra.Command{
		Use:   "predict MODEL --day 1..7 --temp C --precip MM",
		Short: "Predict the hotspot map for a weekday and its weather",
		Long:  "Predict the Gi* z of every cell with a model from 'geokern train'. The columns are x,y,lon,lat,z.",
		Example: `  geokern predict model.gkm --day 6 --temp 25 --precip 0 --plot saturday.png -o saturday.geojson
  geokern predict hourly.gkm --day 1 --hour 8 --temp -5 --precip 12`,
		Args: func(_ *cobra.Command, args []string) error {
			if len(args) != 1 {
				return errors.New("name one model file, as written by 'geokern train'")
			}
			o.Path = args[0]
			return nil
		},
	}
	f := cmd.Flags()
	f.IntVar(&o.Day, "day", 0, "the weekday `N`, from 1 for Monday to 7 for Sunday")
	f.IntVar(ifGiven(cmd, "hour", &o.Hour), "hour", 0, "the hour `H`, 0 to 23, for a model of steps shorter than a day")
	f.Float64Var(&o.Temp, "temp", 0, "the day's mean temperature in degrees `C`")
	f.Float64Var(&o.Precip, "precip", 0, "the day's precipitation in `MM`")
	out, plot := addOutputFlags(cmd, placeFormats), addPlotFlag(cmd, "the map, beside its change from typical weather,")
	f.StringVar(&o.Outline, "outline", "", "draw the shapes of a GeoJSON `FILE` over the map")
	checkBefore(cmd, func() error {
		for _, name := range []string{"day", "temp", "precip"} {
			if !f.Changed(name) {
				return fmt.Errorf("--%s is missing; give --day, --temp and --precip", name)
			}
		}
		if o.Outline != "" && *plot == "" {
			return errors.New("--outline needs --plot")
		}
		return nil
	})
	bindRun(cmd, &o, &o.Input, &o.Backend, func(ctx context.Context) error {
		result, err := geokern.Predict(ctx, o)
		return out.deliver(result, err, *plot)
	})
	return cmd
}
