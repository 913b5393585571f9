package main

import (
	"cmp"
	"errors"
	"fmt"
	"io"
	"slices"

	"github.com/spf13/cobra"

	"github.com/geokern/geokern"
	"github.com/geokern/geokern/internal/base/words"
	"github.com/geokern/geokern/internal/job/climate"
	"github.com/geokern/geokern/internal/report/output"
)

func newClimateAnomalyCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "anomaly FILES...",
		Short: "Compute each year's temperature anomaly, its smooth curve and the trend",
		Long: `Write one temperature anomaly a year, in °C, with a LOWESS curve and a 95 % band.

The gridded method measures each station against its own normals and averages 5°
cells, so stations that open and close do not move the curve. mean, max and
year-on-year average the readings as they are; they are here to be compared with it.`,
		Example: `  geokern climate anomaly by_year/ --stations ghcnd-stations.txt --plot warming.png
  geokern climate anomaly monthly.dat --stations monthly.inv --compare GLB.Ts.csv --from 1951
  geokern climate anomaly ghcnd_all.tar.gz --stations ghcnd-stations.txt --country Italy --method all`,
		Args: needInputs("station records"),
	}
	o, flags := geokern.AnomalyOptions{}, cmd.Flags()
	var cellMap, trends, cells string
	flags.StringVar(&o.Stations, "stations", "", "take positions from `FILE`: ghcnd-stations.txt, an .inv, or columns id, latitude, longitude")
	flags.StringSliceVar(&o.Methods, "method", []string{"gridded"}, "`METHODS`: gridded, mean, max, year-on-year, several with commas, or all")
	flags.StringVar(&o.Base, "base", "1951-1980", "the `YEARS` whose mean is zero, or min for the lowest year")
	flags.IntVar(&o.MinBaseYears, "min-base-years", 15, "a station's calendar month needs `N` years of the base period")
	flags.IntVar(&o.From, "from", 0, "report from this `YEAR` on; the base period may lie before it")
	flags.IntVar(&o.To, "to", 0, "report up to this `YEAR`")
	flags.IntVar(&o.Fill, "fill", 0, "first interpolate gaps of at most `N` days")
	o.Resamples = flags.Int("resamples", 1000, "draw the cells `N` times for low and high; 0 leaves them empty")
	o.Seed = flags.Uint64("seed", 1, "seed `N` of those draws")
	flags.StringVar(&o.Compare, "compare", "", "compare with the NASA GISTEMP table in `FILE`")
	out, plot := addOutputFlags(cmd, tableFormats), addPlotFlag(cmd, "the curves and the station counts")
	addDestinationFlag(cmd, &cellMap, "map", "", "draw the cells' trends in `FILE` (.png, .svg or .pdf)")
	flags.StringVar(&o.Outline, "outline", "", "draw the shapes of this GeoJSON `FILE` on the map")
	addDestinationFlag(cmd, &trends, "trends", "", "write the trend over all years and within each decade to `FILE`")
	addDestinationFlag(cmd, &cells, "cells", "", "write each cell's trend to `FILE`, which may be GeoJSON")
	partial := bindRecords(cmd, &o.Records)
	checkBefore(cmd, func() error {
		methods, err := climate.ParseMethods(o.Methods)
		switch {
		case err != nil: // Check reports it
		case len(methods) == 0 || o.MinBaseYears == 0 || o.Base == "":
			return errors.New("--method, --base and --min-base-years cannot be empty or 0")
		case *partial != "" && cellMap+trends+cells != "":
			return errors.New("--partial writes a part and no result, so --map, --trends and --cells belong to the run that merges the parts")
		case cellMap+cells != "" && !slices.Contains(methods, climate.Gridded):
			return errors.New("--map and --cells need the gridded method, as only it has cells")
		case cellMap != "" && !isPlotName(cellMap):
			return fmt.Errorf("--map %s: the name must end in %s", cellMap, words.Or(plotExtensions))
		case o.Outline != "" && cellMap == "":
			return errors.New("--outline is drawn on the map; add --map FILE")
		case !slices.Contains(tableFormats, sideTableFormat(trends)):
			return fmt.Errorf("--trends %s: the name must end in .csv, .json or .parquet", trends)
		case !slices.Contains(placeFormats, sideTableFormat(cells)):
			return fmt.Errorf("--cells %s: the name must end in .csv, .json, .parquet or .geojson", cells)
		}
		return o.Check()
	})
	cmd.RunE = func(cmd *cobra.Command, _ []string) error {
		defer keepHeapTight()()
		if *partial != "" {
			return writePart(cmd, *partial, geokern.AnomalyPart, o)
		}
		result, err := geokern.Anomaly(cmd.Context(), o)
		if err == nil && *plot != "" {
			err = result.Plot(cmd.Context(), *plot)
		}
		if err == nil && cellMap != "" {
			err = result.PlotMap(cmd.Context(), cellMap)
		}
		if err == nil {
			err = cmp.Or(writeSideTable(cmd, cells, result.WriteCells), writeSideTable(cmd, trends, result.WriteTrends))
		}
		if err != nil {
			return err
		}
		return out.writeRaw(func(w io.Writer) error { return result.Write(w, string(out.format)) })
	}
	return cmd
}

func sideTableFormat(path string) output.Format { return cmp.Or(output.FormatOf(path), output.CSV) }

func writeSideTable(cmd *cobra.Command, path string, write func(io.Writer, string) error) error {
	if path == "" {
		return nil
	}
	return writeResult(cmd, path, func(w io.Writer) error { return write(w, string(sideTableFormat(path))) })
}
