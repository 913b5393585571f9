package main

import (
	"context"
	"errors"
	"fmt"

	"github.com/spf13/cobra"

	"github.com/geokern/geokern"
)

func init() { register(groupHotspots, "predict", newPredictCommand) }

func newPredictCommand() *cobra.Command {
	var o geokern.PredictOptions
	cmd := &cobra.Command{
		Use:   "predict MODEL (--history TABLE | --day 1..7 --temp C --precip MM)",
		Short: "Predict the next counts, or the hotspots of a weekday and its weather",
		Long: `Predict with a model from 'geokern train'.

A model of the recipe history predicts each step from the rows of --history that are at
least its lead older. The columns are time, the place and value,low,high, where low and
high bound the 90 % band; cells also get z, the Gi* of the predicted values.

Any other model predicts the Gi* of every cell. The columns are x,y,lon,lat,z.`,
		Example: `  geokern predict next.gkm --history counts.csv --zones zones.geojson --plot next.png
  geokern predict model.gkm --day 6 --temp 25 --precip 0 --plot saturday.png -o saturday.geojson
  geokern predict hourly.gkm --day 1 --hour 8 --temp -5 --precip 12`,
		Args: func(_ *cobra.Command, args []string) error {
			if len(args) == 0 || len(args) > 1 && o.History == nil {
				return errors.New("name one model file, as written by 'geokern train'")
			}
			o.Path, o.History = args[0], append(o.History, args[1:]...) // as from --history *.csv
			return nil
		},
	}
	f := cmd.Flags()
	bindHistory(cmd, &o, 0)
	f.IntVar(&o.Day, "day", 0, "the weekday `N`, from 1 for Monday to 7 for Sunday")
	f.IntVar(ifGiven(cmd, "hour", &o.Hour), "hour", 0, "the hour `H`, 0 to 23, for a model of steps shorter than a day")
	f.Float64Var(&o.Temp, "temp", 0, "the day's mean temperature in degrees `C`")
	f.Float64Var(&o.Precip, "precip", 0, "the day's precipitation in `MM`")
	out, plot := addOutputFlags(cmd, placeFormats), addPlotFlag(cmd, "the map, beside its change from typical weather or what happened,")
	f.StringVar(&o.Outline, "outline", "", "draw the shapes of a GeoJSON `FILE` over the map")
	checkBefore(cmd, func() error {
		for _, name := range []string{"day", "temp", "precip"} {
			if !f.Changed(name) && o.History == nil {
				return fmt.Errorf("--%s is missing; give --day, --temp and --precip, or --history for a model of that recipe", name)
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

// bindHistory adds the flags with which a history model predicts.
func bindHistory(cmd *cobra.Command, o *geokern.PredictOptions, recent int) {
	f := cmd.Flags()
	f.StringArrayVar(&o.History, "history", nil, "the `TABLE` of recent counts, for a model of that recipe; may be repeated")
	f.StringVar(&o.From, "from", "", "the `DATE` or time of the first step to predict")
	f.StringVar(&o.To, "to", "", "the `DATE` or time of the last step to predict (default the lead after the history)")
	f.IntVar(&o.Recent, "recent", recent, "without --from, start `N` steps before the one that follows the history")
	f.StringVar(&o.Zones, "zones", "", "`FILE` of the zones' polygons, for maps and GeoJSON")
	f.StringVar(&o.ZoneProperty, "zone-property", "", "`NAME` of the property that holds a zone's id")
	bindCountColumns(cmd, &o.CountColumns)
	checkBefore(cmd, func() error {
		if !f.Changed("recent") && (o.From != "" || o.History == nil) {
			o.Recent = 0
		}
		return nil
	})
}
