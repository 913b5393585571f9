package main

import (
	"cmp"
	"context"
	"io"
	"strconv"

	"github.com/geokern/geokern/internal/dev/synthetic"
)

func init() { register("trips", writeTrips) }

// writeTrips takes the option days, which is 31 if not given.
func writeTrips(o order) error {
	days, err := strconv.Atoi(cmp.Or(o.options["days"], "31"))
	if err != nil {
		return err
	}
	city := synthetic.City{Seed: 1, Trips: int(o.rows), Days: days}
	if err := o.save("weather.csv", city.WriteWeather); err != nil {
		return err
	}
	return o.save("trips.csv", func(w io.Writer) error { return city.WriteTrips(context.Background(), w) })
}
