package main

import (
	"context"
	"io"

	"github.com/geokern/geokern/internal/dev/synthetic"
)

func init() {
	register("sweden", func(o order) error {
		sweden := synthetic.Sweden{Seed: 1, Readings: int(o.rows)}
		if err := o.save("stations.csv", sweden.WriteStations); err != nil {
			return err
		}
		return o.save("readings.csv", func(w io.Writer) error { return sweden.WriteReadings(context.Background(), w) })
	})
}
