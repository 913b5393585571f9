package main

import (
	"io"

	"github.com/geokern/geokern/internal/dev/synthetic"
)

func init() { registerDemo("forecast", "Forecast: temperatures in a synthetic Sweden", demoForecast) }

func demoForecast(d *demoRun) error {
	sweden := synthetic.Sweden{Seed: 1, Readings: 200_000}
	stations, err := d.save("synthetic-stations.csv", sweden.WriteStations)
	if err != nil {
		return err
	}
	readings, err := d.save("synthetic-readings.csv", func(w io.Writer) error { return sweden.WriteReadings(d.cmd.Context(), w) })
	if err != nil {
		return err
	}
	for _, step := range []struct {
		say  string
		args []string
	}{
		{"A July day at one place, by two kernels.", []string{
			"forecast", "--lat", "58.4274", "--lon", "14.826", "--date", "2013-07-04", "--kernel", "sum,product",
			"--format", "table", "--plot", d.path("synthetic-day.png"),
		}},
		{"Which kernel is right? Predict readings that were held back.", []string{"evaluate", "--holdout", "future", "--sample", "2000", "--format", "table"}},
		{"The whole country at 14:00, as a picture and as a raster for QGIS.", []string{
			"forecast", "--bbox", "10.5,55,24.5,69.5", "--date", "2013-07-04", "--hours", "14", "--mask-km", "60",
			"-o", d.path("synthetic-map.tif"), "--plot", d.path("synthetic-map.png"),
		}},
	} {
		d.sayf("\n%s", step.say)
		if err := d.geokern(append([]string{step.args[0], readings, "--stations", stations}, step.args[1:]...)...); err != nil {
			return err
		}
	}
	return nil
}
