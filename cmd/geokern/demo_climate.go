package main

import (
	"io"

	"github.com/geokern/geokern/internal/dev/synthetic"
)

func init() { registerDemo("climate", "Warming from station records", demoClimate) }

func demoClimate(d *demoRun) error {
	network := synthetic.Climate{Seed: 1, Stations: 96, FirstYear: 1951, LastYear: 2020, Trend: 0.2, Turnover: true}
	d.sayf("%d synthetic stations, each warming by %.2f °C a decade. Cold ones open late and warm ones close early.",
		network.Stations, network.Trend)
	records, err := d.save("climate-records.dly.zst", func(w io.Writer) error { return network.WriteDly(d.cmd.Context(), w) })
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
