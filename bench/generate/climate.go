package main

import (
	"context"
	"fmt"
	"io"

	"github.com/geokern/geokern/internal/dev/synthetic"
)

func init() {
	register("ghcn-year", writeGHCNYear)
	register("ghcn-decades", writeGHCNDecades)
}

// ghcnDays is the rows that a station writes in a year for each element, after gaps.
const ghcnDays = 364

// writeGHCNYear writes one plain by-year file with five elements.
func writeGHCNYear(o order) error {
	network := synthetic.Climate{Seed: 1, Stations: int(o.rows/(5*ghcnDays)) + 1, FirstYear: 2020, LastYear: 2020, Rain: true}
	return o.save("2020.csv", func(w io.Writer) error { return network.WriteByDate(context.Background(), w) })
}

// writeGHCNDecades writes 1951-1990 as four files and a station list. Every row
// is a TMAX or a TMIN, which is the worst case for memory. The option order is
// date or station.
func writeGHCNDecades(o order) error {
	network := synthetic.Climate{Seed: 1, Stations: int(o.rows/(40*2*ghcnDays)) + 1}
	for first := 1951; first < 1990; first += 10 {
		network.FirstYear, network.LastYear = first, first+9
		write := network.WriteByDate
		if o.options["order"] == "station" {
			write = network.WriteByStation
		}
		if err := o.save(fmt.Sprintf("%d.csv.zst", first), func(w io.Writer) error { return write(context.Background(), w) }); err != nil {
			return err
		}
	}
	return o.save("stations.txt", network.WriteStations)
}
