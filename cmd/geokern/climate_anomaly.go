package main

import (
	"cmp"
	"errors"
	"fmt"
	"io"
	"slices"

	"github.com/spf13/cobra"

	"github.com/geokern/geokern/internal/base/words"
	"github.com/geokern/geokern/internal/data/ghcn"
	"github.com/geokern/geokern/internal/data/shapes"
	"github.com/geokern/geokern/internal/job/climate"
	"github.com/geokern/geokern/internal/report/output"
)

type anomalyRun struct {
	cmd     *cobra.Command
	records *climateFlags
	out     *outputFlags
	options climate.Options

	methods                          []string
	base, stations, compare, outline string
	plot                             *string
	cellMap, trends, cells           string
}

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
	a := &anomalyRun{cmd: cmd, options: climate.DefaultOptions()}
	flags, o := cmd.Flags(), &a.options
	flags.StringVar(&a.stations, "stations", "", "take positions from `FILE`: ghcnd-stations.txt, an .inv, or columns id, latitude, longitude")
	flags.StringSliceVar(&a.methods, "method", []string{string(climate.Gridded)}, "`METHODS`: gridded, mean, max, year-on-year, several with commas, or all")
	flags.StringVar(&a.base, "base", o.Base.String(), "the `YEARS` whose mean is zero, or min for the lowest year")
	flags.IntVar(&o.MinBaseYears, "min-base-years", o.MinBaseYears, "a station's calendar month needs `N` years of the base period")
	flags.IntVar(&o.From, "from", 0, "report from this `YEAR` on; the base period may lie before it")
	flags.IntVar(&o.To, "to", 0, "report up to this `YEAR`")
	flags.IntVar(&o.Fill, "fill", 0, "first interpolate gaps of at most `N` days")
	flags.IntVar(&o.Resamples, "resamples", o.Resamples, "draw the cells `N` times for low and high; 0 leaves them empty")
	flags.Uint64Var(&o.Seed, "seed", o.Seed, "seed `N` of those draws")
	flags.StringVar(&a.compare, "compare", "", "compare with the NASA GISTEMP table in `FILE`")
	a.out, a.plot = addOutputFlags(cmd, tableFormats), addPlotFlag(cmd, "the curves and the station counts")
	addDestinationFlag(cmd, &a.cellMap, "map", "", "draw the cells' trends in `FILE` (.png, .svg or .pdf)")
	flags.StringVar(&a.outline, "outline", "", "draw the shapes of this GeoJSON `FILE` on the map")
	addDestinationFlag(cmd, &a.trends, "trends", "", "write the trend over all years and within each decade to `FILE`")
	addDestinationFlag(cmd, &a.cells, "cells", "", "write each cell's trend to `FILE`, which may be GeoJSON")
	a.records = addClimateFlags(cmd)
	checkBefore(cmd, a.check)
	cmd.RunE = a.run
	return cmd
}

func (a *anomalyRun) check() (err error) {
	if a.options.Methods, err = climate.ParseMethods(a.methods); err != nil {
		return fmt.Errorf("--method: %w", err)
	}
	if a.options.Base, err = climate.ParseBase(a.base); err != nil {
		return fmt.Errorf("--base: %w", err)
	}
	a.options.Threads = *a.records.threads
	switch {
	case *a.records.partial != "" && a.cellMap+a.trends+a.cells != "":
		return errors.New("--partial writes a part and no result, so --map, --trends and --cells belong to the run that merges the parts")
	case a.cellMap+a.cells != "" && !slices.Contains(a.options.Methods, climate.Gridded):
		return errors.New("--map and --cells need the gridded method, as only it has cells")
	case a.cellMap != "" && !isPlotName(a.cellMap):
		return fmt.Errorf("--map %s: the name must end in %s", a.cellMap, words.Or(plotExtensions))
	case a.outline != "" && a.cellMap == "":
		return errors.New("--outline is drawn on the map; add --map FILE")
	case !slices.Contains(tableFormats, sideTableFormat(a.trends)):
		return fmt.Errorf("--trends %s: the name must end in .csv, .json or .parquet", a.trends)
	case !slices.Contains(placeFormats, sideTableFormat(a.cells)):
		return fmt.Errorf("--cells %s: the name must end in .csv, .json, .parquet or .geojson", a.cells)
	}
	return a.options.Check()
}

func sideTableFormat(path string) output.Format { return cmp.Or(output.FormatOf(path), output.CSV) }

func (a *anomalyRun) run(cmd *cobra.Command, paths []string) error {
	outline, err := a.readSideFiles()
	if err != nil {
		return err
	}
	defer keepHeapTight()()
	records, err := a.records.load(climate.Inputs{Paths: paths, Stations: a.stations, Options: ghcn.Options{Monthly: true}})
	if err != nil {
		return err
	}
	if *a.records.partial != "" {
		return a.records.writePart(records)
	}
	curves, err := records.Anomalies(cmd.Context(), a.options)
	if err != nil {
		return err
	}
	for _, c := range curves {
		prefix := string(c.Method) + ": "
		printClimateRemarks(cmd, prefix, c.Remarks)
		printClimateRemarks(cmd, prefix, climate.Remarks{Notes: c.Findings()})
	}
	if err := a.writeSideFiles(curves, a.records.region(records), outline); err != nil {
		return err
	}
	table := climate.YearTable(curves)
	return a.out.writeTable(table.Layout, table.Fill)
}

// readSideFiles comes before the records, so that a wrong name fails at once.
func (a *anomalyRun) readSideFiles() (outline []shapes.Feature, err error) {
	if a.compare != "" && *a.records.partial == "" {
		series, err := ghcn.ReadGISTEMP(a.cmd.Context(), a.compare, a.records.in.sideOptions(1))
		if err != nil {
			return nil, err
		}
		if a.options.Compare = series; series.Rows.BadRows() > 0 {
			a.records.in.report(a.compare, series.Rows)
		}
	}
	if a.outline == "" {
		return nil, nil
	}
	return shapes.ReadFile(a.outline)
}

func (a *anomalyRun) writeSideFiles(curves []*climate.Curve, region string, outline []shapes.Feature) error {
	if *a.plot != "" {
		if err := climate.Figure(curves, region).Save(a.cmd.Context(), *a.plot); err != nil {
			return err
		}
	}
	for _, c := range curves {
		if c.Method != climate.Gridded {
			continue
		}
		if a.cellMap != "" {
			if err := c.MapFigure(region, outline).Save(a.cmd.Context(), a.cellMap); err != nil {
				return err
			}
		}
		if err := a.writeSideTable(c.CellTable(), a.cells); err != nil {
			return err
		}
	}
	return a.writeSideTable(climate.TrendTable(curves), a.trends)
}

func (a *anomalyRun) writeSideTable(table climate.Table, path string) error {
	if path == "" {
		return nil
	}
	return writeResult(a.cmd, path, func(w io.Writer) error {
		return output.Write(w, sideTableFormat(path), table.Layout, table.Fill)
	})
}
