package main

import (
	"io"

	"github.com/geokern/geokern/internal/dev/synthetic"
)

func init() { registerDemo("hotspots", "Hotspots in a synthetic city's taxi trips", demoHotspots) }

func demoHotspots(d *demoRun) error {
	city := synthetic.City{Seed: 1, Trips: 300_000, Days: 365}
	trips, err := d.save("synthetic-trips.csv.zst", func(w io.Writer) error { return city.WriteTrips(d.cmd.Context(), w) })
	if err != nil {
		return err
	}
	weather, err := d.save("synthetic-weather.csv", city.WriteWeather)
	if err != nil {
		return err
	}
	outline, err := d.save("synthetic-outline.geojson", city.WriteOutline)
	if err != nil {
		return err
	}
	for _, flags := range [][]string{
		{"--cube", "--top", "5", "--format", "table"},
		{"--weather", weather, "-o", d.path("hotspots.parquet"), "--plot", d.path("hotspots.png"), "--outline", outline},
		{"--step", "7d", "--to", "2015-12-30", "--emerging", "-o", d.path("emerging.geojson"), "--plot", d.path("emerging.png"), "--outline", outline},
	} {
		if err := d.geokern(append([]string{"hotspots", trips}, flags...)...); err != nil {
			return err
		}
	}
	return nil
}
