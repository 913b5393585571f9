package main

import (
	"context"
	"io"
	"os"
	"path/filepath"

	"golang.org/x/sync/errgroup"

	"github.com/geokern/geokern"
	"github.com/geokern/geokern/internal/dev/synthetic"
	"github.com/geokern/geokern/internal/report/output"
)

// loadDemo makes synthetic files, loads them and removes them. The city
// is that of 'geokern demo' with fewer days and epochs, so that it is soon ready.
func (s *serveCommand) loadDemo(ctx context.Context) error {
	notef(s.cmd, "no --model or --readings given, so this serves synthetic demo data: made up from a seed, not measured")
	folder, err := os.MkdirTemp("", "geokern-serve-")
	if err != nil {
		return err
	}
	defer os.RemoveAll(folder)
	path := func(name string) string { return filepath.Join(folder, name) }
	city, sweden := synthetic.City{Seed: 1, Trips: 100_000, Days: 250}, synthetic.Sweden{Seed: 1, Readings: 200_000}

	var group errgroup.Group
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
	table, err := geokern.Hotspots(ctx, geokern.HotspotsOptions{Paths: []string{path("trips.csv")}, Weather: []string{path("weather.csv")}})
	if err == nil {
		err = output.Save(ctx, path("table.parquet"), func(w io.Writer) error { return table.Write(w, "parquet") })
	}
	if err == nil {
		_, err = geokern.Train(ctx, geokern.TrainOptions{Paths: []string{path("table.parquet")}, Epochs: 2, Output: path("model.gkm")})
	}
	if err != nil {
		return err
	}
	s.config.Synthetic, s.model, s.outlines = true, path("model.gkm"), append(s.outlines, path("outline.geojson"))
	s.readings.Paths, s.readings.Stations = []string{path("readings.csv")}, []string{path("stations.csv")}
	return s.load(ctx)
}
