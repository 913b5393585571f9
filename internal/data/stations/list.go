// Package stations reads where stations stand: from lists of them, and from the
// lines above the header of one station's readings.
package stations

import (
	"errors"
	"fmt"
	"math"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"github.com/geokern/geokern/internal/base/calendar"
	"github.com/geokern/geokern/internal/base/series"
	"github.com/geokern/geokern/internal/data/table"
)

// A Period is a time in which a station stood at one site. Both ends are
// included, in seconds since 1970.
type Period struct {
	series.Site
	From, To int64
}

// The ends of a period that has no dates. They leave room to subtract.
const (
	sinceEver = math.MinInt64 / 4
	forEver   = math.MaxInt64 / 4
)

// The columns of a list.
const (
	idColumn = iota
	nameColumn
	latColumn
	lonColumn
	elevationColumn
	fromColumn
	toColumn
)

// Columns finds a list's columns, by name or else by their look.
func Columns(f *table.File) ([]table.Column, error) {
	var at [toColumn + 1]int
	number := func(i int) bool { return f.Looks(i, table.Float) }
	orNone := func(i int) int {
		if i < f.Width() && number(i) {
			return i
		}
		return -1
	}
	switch dated := f.Looks(1, table.Date) && (!number(1) || f.Looks(2, table.TimeOfDay) && !number(2)); {
	case f.Header() != nil:
		at = [...]int{
			f.IndexOf(table.StationName.First(table.Station.Names...)), f.IndexOf(table.StationName), -1, -1, f.IndexOf(table.Elevation),
			f.Find("readings_from", "from", "valid_from", "start", "start_date", "begin", "Tidsperiod (fr.o.m)"),
			f.Find("readings_to", "to", "valid_to", "end", "end_date", "until", "Tidsperiod (t.o.m)"),
		}
		at[lonColumn], at[latColumn], _ = f.Place(table.Lon, table.Lat)
		if at[idColumn] < 0 || at[latColumn] < 0 {
			return nil, f.Lacks(table.Station, table.Lat, table.Lon)
		}
	case dated:
		return nil, fmt.Errorf("%s holds readings, not stations", f.Name)
	case number(3) && number(4) && f.Looks(5, table.Date) && !number(1):
		at = [...]int{0, 1, 3, 4, orNone(7), 5, 6}
	case number(1) && number(2) && orNone(4) < 0:
		at = [...]int{0, -1, 1, 2, orNone(3), -1, -1}
	case number(2) && number(3) && orNone(5) < 0:
		at = [...]int{0, 1, 2, 3, orNone(4), -1, -1}
	default:
		return nil, fmt.Errorf("%s: not a station list; it needs a header with id, latitude and longitude, "+
			"the columns id;name;sensor height;latitude;longitude;from;to;elevation, or the layout of ghcnd-stations.txt", f.Name)
	}
	return []table.Column{
		idColumn:        {Name: "station id", Index: at[idColumn], Kind: table.Text},
		nameColumn:      table.StationName.At(at[nameColumn], table.Text, table.Optional),
		latColumn:       table.Lat.At(at[latColumn], table.Float, table.Required),
		lonColumn:       table.Lon.At(at[lonColumn], table.Float, table.Required),
		elevationColumn: table.Elevation.At(at[elevationColumn], table.Float, table.Optional),
		fromColumn:      {Name: "start of the period", Index: at[fromColumn], Kind: table.Timestamp, Presence: table.Optional},
		toColumn:        {Name: "end of the period", Index: at[toColumn], Kind: table.Timestamp, Presence: table.Optional},
	}, nil
}

// Plan reads a list, and gives add each row whose position can be, in order.
func Plan(f *table.File, add func(b *table.Batch, row int, p Period) error) (*table.Plan, error) {
	plan, read := &table.Plan{Lines: true}, readLine
	if !IsGHCN(f) {
		columns, err := Columns(f)
		if err != nil {
			return nil, err
		}
		plan, read = &table.Plan{Columns: columns}, readRow
	}
	plan.InOrder = func(b *table.Batch) error {
		for i := range b.Len() {
			if p, err := read(b, i); err != nil {
				b.Reject(i, "unreadable position", "%v", err)
			} else if cause, message := p.Fault(); cause != "" {
				b.Reject(i, cause, "%s", message)
			} else if err := add(b, i, p); err != nil {
				return err
			}
		}
		return nil
	}
	return plan, nil
}

func readRow(b *table.Batch, i int) (Period, error) {
	p := Period{series.Site{
		ID: string(b.Text(idColumn, i)), Name: string(b.Text(nameColumn, i)),
		Lat: b.Floats(latColumn)[i], Lon: b.Floats(lonColumn)[i], Elevation: b.Floats(elevationColumn)[i],
	}, max(b.Ints(fromColumn)[i], sinceEver), b.Ints(toColumn)[i]}
	if p.To == table.Missing {
		p.To = forEver
	} else if p.To%calendar.SecondsPerDay == 0 { // a bare date includes its day
		p.To += calendar.SecondsPerDay - 1
	}
	return p, nil
}

var ghcnLine = regexp.MustCompile(`^[\w-]{11} [ \d-]{2}\d\.[\d ]{4} [ \d-]{3}\d\.\d`)

// IsGHCN recognises ghcnd-stations.txt and the .inv of GHCN-Monthly, also below a title.
func IsGHCN(f *table.File) bool { return slices.ContainsFunc(f.FirstLines(8), ghcnLine.MatchString) }

// readLine reads GHCN's id, latitude and longitude in columns 1-11, 13-20 and 22-30.
func readLine(b *table.Batch, i int) (Period, error) {
	line := string(b.Text(0, i))
	if len(line) < 30 {
		return Period{}, errors.New("the line is too short for an id and a position")
	}
	lat, errLat := strconv.ParseFloat(strings.TrimSpace(line[11:20]), 64)
	lon, errLon := strconv.ParseFloat(strings.TrimSpace(line[20:30]), 64)
	if errLat != nil || errLon != nil {
		return Period{}, fmt.Errorf("%q is not a latitude and a longitude", line[11:30])
	}
	return Period{series.Site{ID: line[:11], Lat: lat, Lon: lon, Elevation: math.NaN()}, sinceEver, forEver}, nil
}
