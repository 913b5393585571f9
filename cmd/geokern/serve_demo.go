package main

import (
	"io"
	"os"
	"path/filepath"

	"golang.org/x/sync/errgroup"

	"github.com/geokern/geokern/internal/dev/synthetic"
	"github.com/geokern/geokern/internal/report/output"
)

// withDemo points the command at synthetic files for the time of load. The city
// is that of 'geokern demo' with fewer days and epochs, so that it is soon ready.
func (s *serveCommand) withDemo(load func() error) error {
	notef(s.cmd, "no --model or --readings given, so this serves synthetic demo data: made up from a seed, not measured")
	folder, err := os.MkdirTemp("", "geokern-serve-")
	if err != nil {
		return err
	}
	defer os.RemoveAll(folder)
	path := func(name string) string { return filepath.Join(folder, name) }
	city, sweden := synthetic.City{Seed: 1, Trips: 100_000, Days: 250}, synthetic.Sweden{Seed: 1, Readings: 200_000}

	group, ctx := errgroup.WithContext(s.cmd.Context())
	for name, fill := range map[string]func(io.Writer) error{
		"trips.csv":       func(w io.Writer) error { return city.WriteTrips(ctx, w) },
		"weather.csv":     city.WriteWeather,
		"outline.geojson": city.WriteOutline,
		"readings.csv":    func(w io.Writer) error { return sweden.WriteReadings(ctx, w) },
		"stations.csv":    sweden.WriteStations,
	} {
		group.Go(func() error { return output.Save(ctx, path(name), fill) })
	}
	if err := group.Wait(); err != nil {
		return err
	}
	for _, args := range [][]string{
		{"hotspots", path("trips.csv"), "--weather", path("weather.csv"), "-o", path("table.parquet")},
		{"train", path("table.parquet"), "--epochs", "2", "-o", path("model.gkm")},
	} {
		root := newRootCommand()
		root.SetArgs(args)
		root.SetOut(io.Discard)
		root.SetErr(io.Discard)
		if err := root.ExecuteContext(s.cmd.Context()); err != nil {
			return err
		}
	}
	s.config.Synthetic = true
	s.model, s.paths, s.readings.chosen.Stations = path("model.gkm"), []string{path("readings.csv")}, []string{path("stations.csv")}
	s.outlines = append(s.outlines, path("outline.geojson"))
	return load()
}
