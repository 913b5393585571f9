package readings

import (
	"context"
	"crypto/sha256"
	"fmt"
	"maps"
	"math"
	"slices"

	"github.com/geokern/geokern/internal/base/calendar"
	"github.com/geokern/geokern/internal/base/series"
	"github.com/geokern/geokern/internal/base/words"
	"github.com/geokern/geokern/internal/data/table"
)

// A stationList tells where the station with a given id stood.
type stationList struct {
	ids     table.Names
	entries []listEntry // by the id's number

	histories []history
	// fixed is the site of each station that never moved, and else −1.
	fixed  []int32
	digest string
}

type listEntry struct {
	file    *table.File
	line    int64
	periods []period
}

// The columns of a station list.
const (
	listID = iota
	listName
	listLat
	listLon
	listElevation
	listFrom
	listTo
)

// stationColumns finds a station list's columns, by name or else by their look.
func stationColumns(f *table.File) ([]table.Column, error) {
	var at [listTo + 1]int
	number := func(i int) bool { return f.Looks(i, table.Float) }
	orNone := func(i int) int {
		if i < f.Width() && number(i) {
			return i
		}
		return -1
	}
	switch dated := f.Looks(1, table.Date) && (!number(1) || f.Looks(2, table.TimeOfDay) && hasColon(f, 2)); {
	case f.Header() != nil:
		lon, lat, _ := f.Place(table.Lon, table.Lat)
		at = [...]int{
			f.IndexOf(table.Station), f.IndexOf(table.StationName), lat, lon, f.IndexOf(table.Elevation),
			f.Find("readings_from", "from", "valid_from", "start", "start_date", "begin", "Tidsperiod (fr.o.m)"),
			f.Find("readings_to", "to", "valid_to", "end", "end_date", "until", "Tidsperiod (t.o.m)"),
		}
		if at[listID] < 0 {
			at[listID] = at[listName]
		}
		if at[listID] < 0 {
			return nil, f.Lacks(table.Station)
		} else if lat < 0 {
			return nil, f.Lacks(table.Lat, table.Lon)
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
		return nil, fmt.Errorf("%s: this is not a list of stations; it needs a header with id, latitude and longitude, "+
			"or the columns id;name;sensor height;latitude;longitude;from;to;elevation", f.Name)
	}
	return []table.Column{
		listID:        {Name: "station id", Index: at[listID], Kind: table.Text},
		listName:      {Name: "name", Index: at[listName], Kind: table.Text, Presence: table.Optional},
		listLat:       table.Lat.At(at[listLat], table.Float, table.Required),
		listLon:       table.Lon.At(at[listLon], table.Float, table.Required),
		listElevation: table.Elevation.At(at[listElevation], table.Float, table.Optional),
		listFrom:      {Name: "start of the period", Index: at[listFrom], Kind: table.Timestamp, Presence: table.Optional},
		listTo:        {Name: "end of the period", Index: at[listTo], Kind: table.Timestamp, Presence: table.Optional},
	}, nil
}

// isStationList is for a file that the user did not call one.
func isStationList(f *table.File) bool {
	_, err := stationColumns(f)
	return err == nil && !resemblesReadings(f) && !f.Has(table.Day, table.Clock, table.Stamp)
}

func (a *Archive) readStations(ctx context.Context, options table.Options) error {
	if len(a.options.Stations) == 0 {
		return nil
	}
	rows, err := table.Read(ctx, a.options.Stations, options, a.list.plan)
	if err != nil {
		return err
	}
	if err := rows.Check(); err != nil {
		return fmt.Errorf("stations: %w", err)
	}
	return a.noteStations(rows)
}

func (a *Archive) noteStations(rows *table.Report) error {
	if rows.BadRows() == 0 {
		return nil
	}
	if err := rows.Check(); err != nil {
		return fmt.Errorf("stations: %w", err)
	}
	a.report.warn(fmt.Sprintf("skipped %s of the station list, the first at %v", words.Plural(rows.BadRows(), "bad row"), rows.Examples[0]))
	return nil
}

func (l *stationList) plan(f *table.File) (*table.Plan, error) {
	columns, err := stationColumns(f)
	if err != nil {
		return nil, err
	}
	return &table.Plan{Columns: columns, InOrder: func(b *table.Batch) error {
		for i := range b.Len() {
			if err := l.addRow(b, i); err != nil {
				return err
			}
		}
		return nil
	}}, nil
}

// addRow lets the first file that lists a station speak for it.
func (l *stationList) addRow(b *table.Batch, i int) error {
	p := period{series.Site{
		ID: string(b.Text(listID, i)), Name: string(b.Text(listName, i)),
		Lat: b.Floats(listLat)[i], Lon: b.Floats(listLon)[i], Elevation: b.Floats(listElevation)[i],
	}, max(b.Ints(listFrom)[i], sinceEver), b.Ints(listTo)[i]}
	if p.to == table.Missing {
		p.to = forEver
	} else if p.to%calendar.SecondsPerDay == 0 { // a bare date includes its day
		p.to += calendar.SecondsPerDay - 1
	}
	if cause, message := checkPosition(&p.Site); cause != "" {
		b.Reject(i, cause, "%s", message)
		return nil
	}
	number := l.ids.Add(p.ID)
	if number == len(l.entries) {
		l.entries = append(l.entries, listEntry{file: b.File, line: b.Line(i)})
	}
	e := &l.entries[number]
	if e.file != b.File {
		return nil
	}
	const maxPeriods = 1000
	if len(e.periods) == maxPeriods {
		return b.Errorf(i, "station %s has more than the limit of %d periods; give each reading its own latitude and longitude", p.ID, maxPeriods)
	}
	for _, other := range e.periods {
		if other.from == p.from && other.to == p.to && keyOf(&other.Site) != keyOf(&p.Site) {
			return b.Errorf(i, "station %s is also on line %d, at another position; remove one, or give each its period in columns from and to", p.ID, e.line)
		}
	}
	e.periods = append(e.periods, p)
	return nil
}

// place adds the listed stations to the table of sites.
func (l *stationList) place(sites *siteTable) error {
	sum := sha256.New()
	for _, e := range l.entries {
		h, err := sites.addAll(e.periods)
		if err != nil {
			return err
		}
		l.append(h)
		for _, p := range e.periods {
			fmt.Fprintln(sum, keyOf(&p.Site), p.from, p.to)
		}
	}
	if len(l.entries) > 0 {
		l.digest = fmt.Sprintf("%x", sum.Sum(nil)[:6])
	}
	return nil
}

func (l *stationList) append(h history) {
	l.histories, l.fixed = append(l.histories, h), append(l.fixed, -1)
	if len(h) == 1 {
		l.fixed[len(l.fixed)-1] = h[0].site
	}
}

// borrow lists the packs' stations too, so that new readings can join a pack
// without the station file.
func (l *stationList) borrow(packs []*packed) {
	histories := map[string]history{}
	for _, p := range packs {
		for i, s := range p.Sites {
			if s.ID != "" && s.Count > 0 {
				from, to := int64(s.FirstDay)*calendar.SecondsPerDay, int64(s.LastDay+1)*calendar.SecondsPerDay-1
				histories[s.ID] = append(histories[s.ID], stay{p.sites[i], from, to})
			}
		}
	}
	for _, id := range slices.Sorted(maps.Keys(histories)) {
		if l.ids.Add(id) == len(l.histories) {
			l.append(histories[id].sorted())
		}
	}
}

// complete takes the name, and an elevation that a row lacks, from the list, if
// that has the station at the same position.
func (l *stationList) complete(id int64, site *series.Site) {
	if id >= int64(len(l.entries)) {
		return
	}
	const sameDegrees = 1e-3 // about 100 m, which allows for rounding
	for _, p := range l.entries[id].periods {
		if math.Abs(p.Lat-site.Lat) <= sameDegrees && math.Abs(p.Lon-site.Lon) <= sameDegrees {
			if site.Name = p.Name; math.IsNaN(site.Elevation) {
				site.Elevation = p.Elevation
			}
			return
		}
	}
}

var elevationOf = table.Height
