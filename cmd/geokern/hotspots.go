package main

import (
	"errors"
	"fmt"
	"io"

	"github.com/spf13/cobra"

	"github.com/geokern/geokern/internal/base/grid"
	"github.com/geokern/geokern/internal/data/events"
	"github.com/geokern/geokern/internal/data/shapes"
	"github.com/geokern/geokern/internal/data/weather/units"
	"github.com/geokern/geokern/internal/job/hotspot"
)

func init() { register(groupHotspots, newHotspotsCommand) }

type hotspotsFlags struct {
	job                  hotspot.Job
	box                  boxValue
	from, to             dateValue
	cell                 float64
	step, units, outline string
	top                  int
	emerging             bool
	at, shape, weights   *string
	plot, partial        *string
	out                  *outputFlags
}

func newHotspotsCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "hotspots EVENTS...",
		Short: "Find where trips or other events cluster, with Getis-Ord Gi*",
		Long: `Add up events in grid cells and time steps, and give each cell a z-score that says
how much its neighbourhood stands out.

New York taxi files are recognised by their header, and default to drop-offs,
passengers and the box ` + events.NewYork.String() + `. Other files need a longitude and a
latitude column, and default to counts and their own extent.`,
		Example: `  geokern hotspots yellow_tripdata_2015-01.csv --cube --top 50
  geokern hotspots yellow_tripdata_2024-01.parquet --zones zones.geojson --step all --plot map.png
  geokern hotspots trips/ --weather central-park.csv -o table.parquet
  geokern hotspots crimes.csv --cell 0.005 --step 1w --emerging -o classes.geojson`,
		Args: needInputs("events"),
	}
	h := &hotspotsFlags{}
	f, s := cmd.Flags(), &h.job.Settings
	f.Var(&h.box, "bbox", "the area, in degrees (default New York for taxi files, else the events' extent)")
	f.Float64Var(&h.cell, "cell", grid.Degrees(events.DefaultCell), "side of a cell in `DEGREES`")
	f.StringVar(&h.step, "step", events.DefaultStep.String(), "`LENGTH` of a time step: hours, days or weeks, such as 6h, 1d or 2w, or all")
	f.Var(&h.from, "from", "the first day (default that of the events, less stray dates)")
	f.Var(&h.to, "to", "the last day, included")
	h.at = addChoiceFlag(cmd, "at", "which end of a trip counts", events.Dropoff, events.Pickup)
	f.StringVar(&s.Value, "value", "", "`COLUMN` to add up, or count (default passengers for taxi files, else count)")
	f.StringVar(&s.TimeColumn, "time-column", "", "`COLUMN` of the times, by name or number; two as DATE,TIME; or none")
	f.StringVar(&s.LonColumn, "lon-column", "", "`COLUMN` of the longitudes")
	f.StringVar(&s.LatColumn, "lat-column", "", "`COLUMN` of the latitudes")
	f.StringVar(&s.ZoneColumn, "zone-column", "", "`COLUMN` of the zone ids")
	f.StringVar(&h.job.Zones, "zones", "", "GeoJSON `FILE` of the zones, whose events are shared among cells by area")
	f.StringVar(&h.job.ZoneProperty, "zone-property", "", "`NAME` of the property that holds a zone's id")
	f.IntVar(&h.job.Neighbourhood.Radius, "radius", 1, "the neighbourhood reaches `N` cells each way")
	h.shape = addChoiceFlag(cmd, "neighbourhood", "its shape", "square", "disc")
	h.weights = addChoiceFlag(cmd, "weights", "its weights, all 1 or by inverse distance", "binary", "inverse")
	f.BoolVar(&h.job.Neighbourhood.Cube, "cube", false, "let neighbours reach one step back and forward, and compare with all steps")
	f.IntVar(&h.top, "top", 0, "write only the `N` hottest cells, hottest first (default every cell)")
	f.BoolVar(&h.job.FDR, "fdr", false, "correct bin for the false discovery rate")
	f.BoolVar(&h.emerging, "emerging", false, "write each place's trend and class over time")
	f.StringArrayVar(&h.job.Weather, "weather", nil, "add weekday and weather from a NOAA export or GHCN `FILE` or folder; may be repeated")
	f.StringVar(&h.units, "weather-units", "", "`UNITS` of the export, if its values leave them open: metric, us or tenths")
	h.out = addOutputFlags(cmd, placeFormats)
	h.plot = addPlotFlag(cmd, "the map")
	f.StringVar(&h.outline, "outline", "", "draw the shapes of a GeoJSON `FILE` over the map")
	h.partial = addPartialFlag(cmd)
	in := addInputFlags(cmd)
	in.addByteRange()
	threads := addThreadsFlag(cmd)
	acceptBackendFlag(cmd)
	checkBefore(cmd, func() error { return h.settle(cmd) })
	cmd.RunE = func(cmd *cobra.Command, paths []string) error {
		h.job.Paths = paths
		h.job.Reading = in.options(*threads)
		defer in.endProgress()
		return h.run(cmd)
	}
	return cmd
}

// settle checks the flags and completes the job. Settings that were not given stay zero, for a part to supply.
func (h *hotspotsFlags) settle(cmd *cobra.Command) (err error) {
	given, s, n := cmd.Flags().Changed, &h.job.Settings, &h.job.Neighbourhood
	n.Disc, n.Inverse = *h.shape == "disc", *h.weights == "inverse"
	if given("cell") {
		if s.Cell = -1; h.cell >= grid.Degrees(grid.MinCell) && h.cell <= grid.Degrees(grid.MaxCell) {
			s.Cell = grid.Nano(h.cell)
		}
	}
	if given("step") {
		if s.Step, err = grid.ParseStep(h.step); err != nil {
			return fmt.Errorf("--step: %w", err)
		}
	}
	if given("at") {
		s.At = *h.at
	}
	if b := h.box; b.given {
		s.Box = &grid.Box{West: grid.Nano(b.west), South: grid.Nano(b.south), East: grid.Nano(b.east), North: grid.Nano(b.north)}
	}
	if h.from.given {
		s.From = &h.from.day
	}
	if h.to.given {
		s.To = &h.to.day
	}
	if given("weather-units") {
		if h.job.WeatherUnits, err = units.Parse(h.units); err != nil {
			return fmt.Errorf("--weather-units: %w", err)
		}
	}
	for _, pair := range [][2]string{{"weather-units", "weather"}, {"zone-property", "zones"}, {"outline", "plot"}} {
		if given(pair[0]) && !given(pair[1]) {
			return fmt.Errorf("--%s needs --%s", pair[0], pair[1])
		}
	}
	switch {
	case n.Radius < 0 || n.Radius > hotspot.MaxRadius:
		return fmt.Errorf("--radius must be from 0 to %d cells", hotspot.MaxRadius)
	case h.top < 0 || h.top > hotspot.MaxTop:
		return fmt.Errorf("--top must be from 1 to %d, or 0 for every cell", hotspot.MaxTop)
	case h.emerging && given("weather"):
		return errors.New("--emerging has a row for each place and none for a day, so it cannot take --weather")
	case h.emerging && s.Step == grid.All:
		return errors.New("--emerging follows places from step to step, so it cannot take --step all")
	}
	return s.Check()
}

func (h *hotspotsFlags) run(cmd *cobra.Command) (err error) {
	ctx := cmd.Context()
	h.job.Log = events.Log{
		Notef: func(format string, args ...any) { notef(cmd, format, args...) },
		Warnf: func(format string, args ...any) { warnf(cmd, format, args...) },
	}
	if *h.partial != "" {
		counts, err := h.job.Count(ctx)
		if err != nil {
			return err
		}
		for _, line := range counts.Summary() {
			notef(cmd, "%s", line)
		}
		return writeResult(cmd, *h.partial, func(w io.Writer) error { return counts.WritePart(ctx, w) })
	}
	var outline []shapes.Feature
	if h.outline != "" {
		if outline, err = shapes.ReadFile(h.outline); err != nil {
			return err
		}
	}
	result, err := h.job.Run(ctx)
	if err != nil {
		return err
	}
	tabulate, draw := result.CellTable, result.Map
	if h.emerging {
		tabulate, draw = result.EmergingTable, result.EmergingMap
	}
	rows, err := tabulate(ctx, h.top)
	if err != nil {
		return err
	}
	if *h.plot != "" {
		figure, err := draw(ctx, outline)
		if err != nil {
			return err
		}
		if err := figure.Save(ctx, *h.plot); err != nil {
			return err
		}
	}
	return h.out.writeTable(rows.Layout, rows.Fill)
}
