package ghcn

import (
	"context"
	"fmt"
	"math"

	"github.com/geokern/geokern/internal/data/stations"
	"github.com/geokern/geokern/internal/data/table"
)

// Valid reports whether p lies on the globe.
func (p Position) Valid() bool { return math.Abs(p.Lat) <= 90 && math.Abs(p.Lon) <= 180 }

// ReadStations reads positions from ghcnd-stations.txt, from the .inv of
// GHCN-Monthly, or from a table of id, latitude and longitude.
func ReadStations(ctx context.Context, path string, opt table.Options) (map[string]Position, *table.Report, error) {
	positions := map[string]Position{}
	add := func(b *table.Batch, row int, id string, at Position) error {
		if old, known := positions[id]; known && old != at {
			return b.Errorf(row, "station %s stands both at %v, %v and at %v, %v; keep one of the rows", id, old.Lat, old.Lon, at.Lat, at.Lon)
		}
		positions[id] = at
		return nil
	}
	opt.Range = table.ByteRange{}
	report, err := table.Read(ctx, []string{path}, opt, func(f *table.File) (*table.Plan, error) { return planStations(f, add) })
	if err != nil {
		return nil, nil, err
	}
	if err := report.Check(); err != nil {
		return nil, nil, fmt.Errorf("%s: %w", path, err)
	}
	return positions, report, nil
}

func planStations(f *table.File, add func(b *table.Batch, row int, id string, at Position) error) (*table.Plan, error) {
	return stations.Plan(f, func(b *table.Batch, row int, p stations.Period) error {
		id, ok := cleanID(p.ID)
		if !ok {
			b.Reject(row, "unreadable station", "station %.70q is not a GHCN id", p.ID)
			return nil
		}
		return add(b, row, id, Position{p.Lat, math.Remainder(p.Lon, 360)})
	})
}
