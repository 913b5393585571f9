package demo

import (
	"cmp"
	"errors"
	"io"
	"io/fs"
	"os"

	"github.com/geokern/geokern/internal/dev/synthetic"
)

// jobs has the main job first, and the network after the table it learns from.
var jobs = []struct {
	name, title string
	run         func(*Demo) error
	next        string // a command to try afterwards, with @ before each file of the demo
}{
	{"forecast", "Forecast: what is usual in a synthetic Sweden", demoForecast,
		"explain @synthetic-readings.csv --stations @synthetic-stations.csv --lat 59.33 --lon 18.07 --date 2013-12-24 --hours 15"},
	{"kriging", "Kriging: one hour's weather in synthetic highlands", demoKriging,
		"forecast @synthetic-highlands.csv --variable humidity --kernel kriging --lat 46.6 --lon 9 --date 2024-06-22 --plot @tomorrow.png"},
	{"hotspots", "Hotspots in a synthetic city's taxi trips", demoHotspots,
		"hotspots @synthetic-trips.csv.zst --area @synthetic-outline.geojson --cell 500m --step all --at pickup --top 5"},
	{"network", "A network that predicts the synthetic city's hotspots", demoNetwork,
		"predict @model.gkm --day 1 --temp 2 --precip 15 -o @wet-monday.csv --plot @wet-monday.png"},
	{"history", "A network that predicts the synthetic city's next hours", demoHistory,
		"predict @next.gkm --history @counts.parquet --from 2015-12-31 -o @last-day.csv --plot @last-day.png"},
	{"climate", "Warming from station records", demoClimate,
		"climate anomaly @climate-records.dly.zst --stations @climate-stations.txt --base 1961-1990 --from 2011"},
}

func demoForecast(d *Demo) error {
	sweden := synthetic.Sweden{Seed: 1, Readings: 200_000}
	stations, err := d.save("synthetic-stations.csv", sweden.WriteStations)
	if err != nil {
		return err
	}
	readings, err := d.save("synthetic-readings.csv", func(w io.Writer) error { return sweden.WriteReadings(d.ctx, w) })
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

func demoKriging(d *Demo) error {
	highlands := synthetic.Highlands{Seed: 1}
	readings, err := d.save("synthetic-highlands.csv", highlands.WriteReadings)
	if err != nil {
		return err
	}
	terrain, err := d.save("synthetic-terrain.tif", highlands.WriteTerrain)
	if err != nil {
		return err
	}
	d.sayf("Three of these stations have a fault.")
	if err := d.geokern("check", readings, "--format", "table", "--plot", d.path("suspects.png")); err != nil {
		return err
	}
	d.sayf("\nA map without their faulty readings, which follows the terrain.")
	return d.geokern("forecast", readings, "--clean", "--kernel", "kriging", "--cutoff", "none", "--bbox", "8,46,10,47.2", "--cell", "0.01",
		"--date", "2024-06-16", "--hours", "14", "--elevation-raster", terrain, "-o", d.path("kriged.nc"), "--plot", d.path("kriged.png"))
}

// city saves the synthetic city's files, once in a run.
func (d *Demo) city() (trips, weather, outline string, err error) {
	trips, weather, outline = "synthetic-trips.csv.zst", "synthetic-weather.csv", "synthetic-outline.geojson"
	if city := (synthetic.City{Seed: 1, Trips: 300_000, Days: 365}); !d.hasCity {
		_, tripsErr := d.save(trips, func(w io.Writer) error { return city.WriteTrips(d.ctx, w) })
		_, weatherErr := d.save(weather, city.WriteWeather)
		_, outlineErr := d.save(outline, city.WriteOutline)
		d.hasCity, err = true, cmp.Or(tripsErr, weatherErr, outlineErr)
	}
	return d.path(trips), d.path(weather), d.path(outline), err
}

func demoHotspots(d *Demo) error {
	trips, weather, outline, err := d.city()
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

func demoNetwork(d *Demo) error {
	table, model := d.path("hotspots.parquet"), d.path("model.gkm")
	if _, err := os.Stat(table); errors.Is(err, fs.ErrNotExist) {
		d.sayf("The network learns from a table of hotspots, so that comes first.")
		if err := demoHotspots(d); err != nil {
			return err
		}
	}
	if err := d.geokern("train", table, "-o", model, "--plot", d.path("loss.png"), "--format", "table"); err != nil {
		return err
	}
	return d.geokern("predict", model, "--day", "6", "--temp", "24", "--precip", "0",
		"-o", d.path("predicted.geojson"), "--plot", d.path("predicted.png"), "--outline", d.path("synthetic-outline.geojson"))
}

func demoHistory(d *Demo) error {
	trips, _, outline, err := d.city()
	if err != nil {
		return err
	}
	counts, model := d.path("counts.parquet"), d.path("next.gkm")
	for _, args := range [][]string{
		{"hotspots", trips, "--area", outline, "--cell", "3km", "--step", "3h", "-o", counts},
		{"train", counts, "--recipe", "history", "--lead", "3h", "-o", model, "--format", "table"},
		{"predict", model, "--history", counts, "-o", d.path("next.csv"), "--plot", d.path("next.png")},
	} {
		if err := d.geokern(args...); err != nil {
			return err
		}
	}
	return nil
}

func demoClimate(d *Demo) error {
	network := synthetic.Climate{Seed: 1, Stations: 96, FirstYear: 1951, LastYear: 2020, Trend: 0.2, Turnover: true}
	d.sayf("%d synthetic stations, each warming by %.2f °C a decade. Cold ones open late and warm ones close early.",
		network.Stations, network.Trend)
	records, err := d.save("climate-records.dly.zst", func(w io.Writer) error { return network.WriteDly(d.ctx, w) })
	if err != nil {
		return err
	}
	stations, err := d.save("climate-stations.txt", network.WriteStations)
	if err != nil {
		return err
	}
	err = d.geokern("climate", "anomaly", records, "--stations", stations, "--method", "gridded,mean,year-on-year",
		"--plot", d.path("climate.png"), "--map", d.path("climate-map.png"), "-o", d.path("climate.csv"))
	if err == nil {
		d.sayf("\ngridded finds the planted %+.2f °C a decade; the plain mean follows the stations instead.", network.Trend)
	}
	return err
}
