package ghcn

import (
	"context"
	"fmt"
	"math"
	"strconv"
	"strings"

	"github.com/geokern/geokern/internal/data/table"
)

// Valid reports whether p lies on the globe.
func (p Position) Valid() bool { return math.Abs(p.Lat) <= 90 && math.Abs(p.Lon) <= 180 }

// ReadStations reads positions from ghcnd-stations.txt, from the .inv of
// GHCN-Monthly, or from a table of id, latitude and longitude.
func ReadStations(ctx context.Context, path string, opt table.Options) (map[string]Position, *table.Report, error) {
	positions := map[string]Position{}
	var conflict error
	add := func(b *table.Batch, id string, at Position) {
		if old, ok := positions[id]; ok && old != at && conflict == nil {
			conflict = fmt.Errorf("%s: station %s stands both at %v, %v and at %v, %v; keep one of the rows", b.File.Name, id, old.Lat, old.Lon, at.Lat, at.Lon)
		}
		positions[id] = at
	}
	opt.Range = table.ByteRange{}
	report, err := table.Read(ctx, []string{path}, opt, func(f *table.File) (*table.Plan, error) {
		plan := planStationLines(add)
		if KindOf(f) != StationList {
			var err error
			if plan, err = planStationTable(f, add); err != nil {
				return nil, err
			}
		}
		plan.Batch, plan.InOrder = nil, plan.Batch
		return plan, nil
	})
	if err != nil {
		return nil, nil, err
	}
	if err := report.Check(); err != nil {
		return nil, nil, fmt.Errorf("%s: %w", path, err)
	}
	return positions, report, conflict
}

func planStationLines(add func(*table.Batch, string, Position)) *table.Plan {
	return &table.Plan{Lines: true, Batch: func(b *table.Batch) error {
		for row := range b.Len() {
			id, at, fault := parseStationLine(string(b.Text(0, row)))
			if fault != nil {
				b.Reject(row, fault.cause, "%s", fault.message)
				continue
			}
			add(b, id, at)
		}
		return nil
	}}
}

// parseStationLine reads the id, latitude and longitude in columns 1-11, 13-20 and 22-30.
func parseStationLine(line string) (id string, at Position, fault *lineFault) {
	if len(line) < 30 {
		return "", at, faultf("wrong line length", "the line has %d characters, too few for an id and a position", len(line))
	}
	lat, errLat := strconv.ParseFloat(strings.TrimSpace(line[idWidth:20]), 64)
	lon, errLon := strconv.ParseFloat(strings.TrimSpace(line[20:30]), 64)
	if errLat != nil || errLon != nil {
		return "", at, faultf("unreadable position", "%q is not a latitude and a longitude", line[idWidth:30])
	}
	return checkStation(line[:idWidth], Position{lat, lon})
}

func checkStation(text string, at Position) (string, Position, *lineFault) {
	id, ok := cleanID(text)
	switch {
	case !ok:
		return "", at, faultf("unreadable station", "station %.70q is not a GHCN id", text)
	case !at.Valid():
		return "", at, faultf("position out of range", "latitude %v, longitude %v is out of range; are the columns swapped?", at.Lat, at.Lon)
	}
	return id, at, nil
}

func planStationTable(f *table.File, add func(*table.Batch, string, Position)) (*table.Plan, error) {
	id, lat, lon := f.Find("id", "station", "station id"), f.IndexOf(table.Lat), f.IndexOf(table.Lon)
	if f.Header() == nil && f.Looks(1, table.Float) && f.Looks(2, table.Float) && KindOf(f) == Unknown {
		id, lat, lon = 0, 1, 2
	}
	if min(id, lat, lon) < 0 {
		return nil, fmt.Errorf("%s: not a station list; expected ghcnd-stations.txt, an .inv file, or the columns id, latitude and longitude", f.Name)
	}
	return &table.Plan{
		Columns: []table.Column{
			{Name: "station", Index: id, Kind: table.Text},
			table.Lat.At(lat, table.Float, table.Required),
			table.Lon.At(lon, table.Float, table.Required),
		},
		Batch: func(b *table.Batch) error {
			for row := range b.Len() {
				id, at, fault := checkStation(string(b.Text(0, row)), Position{b.Floats(1)[row], b.Floats(2)[row]})
				if fault != nil {
					b.Reject(row, fault.cause, "%s", fault.message)
					continue
				}
				add(b, id, at)
			}
			return nil
		},
	}, nil
}
