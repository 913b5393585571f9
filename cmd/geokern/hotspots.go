package main

import (
	"errors"

	"github.com/spf13/cobra"

	"github.com/geokern/geokern"
)

func init() { register(groupHotspots, "hotspots", newHotspotsCommand) }

func newHotspotsCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "hotspots EVENTS...",
		Short: "Find where trips or other events cluster, with Getis-Ord Gi*",
		Long: `Add up events in grid cells or zones and in time steps, and give each a z-score
that says how much its neighbourhood stands out.

New York taxi files are recognised by their header, and default to drop-offs,
passengers and the box -74.25,40.5,-73.7,40.9. Other files need a longitude and a
latitude column, and default to counts and their own extent. Give --area where
events cannot happen everywhere in it, or the sea counts as a quiet district.`,
		Example: `  geokern hotspots yellow_tripdata_2015-01.csv --cube --top 50
  geokern hotspots yellow_tripdata_2024-01.parquet --zones zones.geojson --step all --plot map.png
  geokern hotspots trips/ --weather central-park.csv -o table.parquet
  geokern hotspots crimes.csv --area city.gpkg --cell 250m --step 1mo --emerging -o classes.geojson
  geokern hotspots crimes.csv --by zone --zones wards.zip --step all --test permutation`,
		Args: needInputs("events"),
	}
	var o geokern.HotspotsOptions
	f := cmd.Flags()
	f.Var((*boxFlag)(&o.BBox), "bbox", "the grid's edges, in degrees; it may cross the date line (default New York for taxi files, else the events' extent)")
	f.StringVar(&o.Area, "area", "", "keep to the polygons of a GeoJSON, GeoPackage or shapefile `FILE`")
	bindChoice(cmd, &o.By, "by", "the places to compare", "cell", "zone")
	f.StringVar(&o.Cell, "cell", "", "`SIDE` of a cell in degrees, or such as 500m or 2km (default 0.009, about 1 km)")
	f.StringVar(&o.Step, "step", "", "`LENGTH` of a time step, such as 15min, 6h, 1d, 2w, 1mo or 1y, or all (default 1d, or 1mo for dates that are months)")
	f.StringVar(&o.From, "from", "", "the first `DATE` (default that of the events, less stray dates)")
	f.StringVar(&o.To, "to", "", "the last `DATE`, included")
	bindChoice(cmd, &o.At, "at", "which end of a trip counts", "dropoff", "pickup")
	f.StringVar(&o.Value, "value", "", "`COLUMN` to add up, or count (default passengers for taxi files, else count)")
	bindChoice(cmd, &o.Statistic, "statistic", "a place's value, of its events' values", "sum", "mean")
	f.StringVar(&o.TimeColumn, "time-column", "", "`COLUMN` of the times, by name or number; several as DATE,TIME or YEAR,MONTH,DAY; or none")
	f.StringVar(&o.LonColumn, "lon-column", "", "`COLUMN` of the longitudes")
	f.StringVar(&o.LatColumn, "lat-column", "", "`COLUMN` of the latitudes")
	f.StringVar(&o.ZoneColumn, "zone-column", "", "`COLUMN` of the zone ids")
	f.StringVar(&o.Zones, "zones", "", "`FILE` of the zones' polygons, for --by zone or to share events with zone ids among cells")
	f.StringVar(&o.ZoneProperty, "zone-property", "", "`NAME` of the property that holds a zone's id")
	o.Radius = f.Int("radius", 1, "the neighbourhood reaches `N` cells each way, or across N borders of zones")
	bindChoice(cmd, &o.Neighbourhood, "neighbourhood", "its shape", "square", "disc")
	bindChoice(cmd, &o.Weights, "weights", "its weights, all 1 or by inverse distance", "binary", "inverse")
	f.BoolVar(&o.Cube, "cube", false, "let neighbours reach one step back and forward, and compare with all steps")
	f.IntVar(&o.Top, "top", 0, "write only the `N` hottest cells, hottest first (default every cell)")
	bindChoice(cmd, &o.Test, "test", "what gives p; auto is exact for sparse counts, else normal", "auto", "normal", "exact", "permutation")
	f.IntVar(&o.Permutations, "permutations", 999, "`N` draws for --test permutation")
	f.Uint64Var(&o.Seed, "seed", 0, "`N` that picks the draws")
	f.BoolVar(&o.FDR, "fdr", false, "correct bin for the false discovery rate")
	f.BoolVar(&o.Emerging, "emerging", false, "write each place's trend and class over time")
	f.StringArrayVar(&o.Weather, "weather", nil, "add weekday and weather from a NOAA export or GHCN `FILE` or folder; may be repeated")
	f.StringVar(&o.WeatherUnits, "weather-units", "", "`UNITS` of the export, if its values leave them open: metric, us or tenths")
	out, plot := addOutputFlags(cmd, placeFormats), addPlotFlag(cmd, "the map")
	f.StringVar(&o.Outline, "outline", "", "draw the shapes of a `FILE` over the map (default those of --area)")
	partial := addPartialFlag(cmd)
	bindInput(cmd, &o.Input)
	bindByteRange(cmd, &o.Input)
	acceptBackendFlag(cmd)
	checkBefore(cmd, func() error {
		if o.Paths = f.Args(); o.Outline != "" && *plot == "" {
			return errors.New("--outline needs --plot")
		}
		if o.Permutations == 0 {
			return errors.New("--permutations cannot be 0; --test normal draws none")
		}
		return o.Check()
	})
	cmd.RunE = func(cmd *cobra.Command, _ []string) error {
		if *partial != "" {
			return writePart(cmd, *partial, geokern.HotspotsPart, o)
		}
		result, err := geokern.Hotspots(cmd.Context(), o)
		return out.deliver(result, err, *plot)
	}
	return cmd
}
