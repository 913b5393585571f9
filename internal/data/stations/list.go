// Package stations reads where stations stand: from lists of them, and from the
// lines above the header of their readings.
package stations

import (
	"cmp"
	"errors"
	"fmt"
	"math"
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

// through makes a bare date include its day.
func through(end int64) int64 {
	if end%calendar.SecondsPerDay == 0 {
		return end + calendar.SecondsPerDay - 1
	}
	return end
}

// Roles find the columns that lists and readings have in common.
type Roles struct{ ID, Name, Lat, Lon, Elevation table.Role }

// Choose returns the roles with the user's choices, each a name, a number from 1 or "".
func Choose(id, lat, lon, elevation string) Roles {
	then := func(r table.Role, names string) table.Role {
		r.Names = slices.Concat(r.Names, strings.Split(names, ", "))
		return r
	}
	return Roles{
		then(table.Station.First("src id"), "station code, site code, site number, location id, station abbr, sensor index, num poste, numer sta, climate id, "+
			"staid, stationsid, station identifier, id estacion, cd estacao, codigo estacao, indicativo, bureau of meteorology station number, fmisid").By("--station-column", id),
		then(table.StationName, "stationsname, nom usuel, nome, nombre, naam, location name, dc nome"),
		then(table.Lat, "geobreite, geogr breite, breite, breitengrad, breedtegraad, lat dd, lat deg, latitude deg, vl latitude, site latitude, station latitude, "+
			"station coordinates wgs84 lat").By("--lat-column", lat),
		then(table.Lon, "geolaenge, geogr laenge, laenge, längengrad, lengtegraad, lon dd, lon deg, longitude deg, vl longitude, site longitude, station longitude, "+
			"station coordinates wgs84 lon").By("--lon-column", lon),
		then(table.Elevation, "stationshoehe, höhe, hoehe, hoogte, altitud, alti, elev m, alt m, altitude m, station elevation, vl altitude, station height masl").
			By("--elevation-column", elevation),
	}
}

// LooseIDs name a station's column only where nothing else can, since they may mean other things.
var LooseIDs = []string{"code", "location", "estacion", "estación", "estacao", "estação", "codigo", "código", "icao", "wmo", "wmo id", "device", "source id"}

// FeatureID is the column in which a map feature has its own id.
const FeatureID = "feature id"

// The columns of a list.
const (
	idColumn = iota
	nameColumn
	latColumn
	lonColumn
	elevationColumn
	fromColumn
	toColumn
	suffixColumn // the second half of an id
	listColumns
)

// A List is a file that has been recognised as a list of stations.
type List struct {
	Columns []table.Column // nil if its lines have fixed widths
	Heeded  []string       // the flags whose columns it has
	// Published lists write ids otherwise than their publisher's readings do,
	// with leading zeros or hyphens.
	Published bool

	fixed *fixedLayout
}

// Find finds a list's columns: by the user's choice, by name, or else by their look.
func Find(f *table.File, roles Roles) (*List, error) {
	if layout := fixedLayoutOf(f); layout != nil {
		return &List{fixed: layout, Published: true}, nil
	}
	l := new(List)
	at, err := placesByLook(f)
	if f.Header() != nil {
		at, err = placesByName(f, roles), nil
	}
	if holdsReadings(f) {
		return nil, fmt.Errorf("%s holds readings, not stations", f.Name)
	}
	// A number may be meant for the readings, so it counts only where the list needs it.
	unplaced := at[latColumn] < 0
	for column, role := range []table.Role{idColumn: roles.ID, latColumn: roles.Lat, lonColumn: roles.Lon, elevationColumn: roles.Elevation} {
		_, notNumber := strconv.Atoi(role.Given)
		needed := at[column] < 0 && (column != elevationColumn || unplaced)
		if i, _ := f.Locate(role); role.Given != "" && i >= 0 && (notNumber != nil || needed) {
			at[column], l.Heeded = i, append(l.Heeded, role.Flag)
		}
	}
	switch placed := at[latColumn] >= 0 && at[lonColumn] >= 0; {
	case err != nil && (!placed || at[idColumn] < 0):
		return nil, err
	case !placed:
		return nil, f.Lacks(roles.Lat, roles.Lon)
	case at[idColumn] < 0:
		return nil, f.Lacks(roles.ID)
	}
	position := table.Required
	if l.Published = at[suffixColumn] >= 0 || f.Find("von_datum") >= 0; at[suffixColumn] >= 0 {
		position = table.Filtered // NOAA lists thousands of stations without one
	}
	l.Columns = []table.Column{
		idColumn:        {Name: "station id", Index: at[idColumn], Kind: table.Text},
		nameColumn:      roles.Name.At(at[nameColumn], table.Text, table.Optional),
		latColumn:       roles.Lat.At(at[latColumn], table.Float, position),
		lonColumn:       roles.Lon.At(at[lonColumn], table.Float, position),
		elevationColumn: roles.Elevation.At(at[elevationColumn], table.Float, table.Optional),
		fromColumn:      {Name: "start of the period", Index: at[fromColumn], Kind: table.Timestamp, Presence: table.Optional},
		toColumn:        {Name: "end of the period", Index: at[toColumn], Kind: table.Timestamp, Presence: table.Optional},
		suffixColumn:    {Name: "rest of the id", Index: at[suffixColumn], Kind: table.Text, Presence: table.Optional},
	}
	return l, nil
}

func placesByName(f *table.File, roles Roles) [listColumns]int {
	at := [...]int{
		f.Find(slices.Concat(roles.ID.Names, roles.Name.Names, LooseIDs, []string{FeatureID})...), f.IndexOf(roles.Name), -1, -1, f.IndexOf(roles.Elevation),
		f.Find("readings_from", "from", "valid_from", "start", "start_date", "begin", "Tidsperiod (fr.o.m)", "von_datum"),
		f.Find("readings_to", "to", "valid_to", "end", "end_date", "until", "Tidsperiod (t.o.m)", "bis_datum"),
		-1,
	}
	if code := f.Find("code", "icao", "codigo", "código"); code >= 0 && at[idColumn] == at[nameColumn] {
		at[idColumn] = code // readings that give the name still find it
	}
	if own := f.Find(FeatureID); own >= 0 && f.Origin == "GeoJSON" && at[idColumn] == at[nameColumn] {
		at[idColumn] = own
	}
	if usaf, wban := f.Find("usaf"), f.Find("wban"); usaf >= 0 && wban >= 0 {
		at[idColumn], at[suffixColumn] = usaf, wban
	}
	at[lonColumn], at[latColumn], _ = f.Place(roles.Lon.By("", ""), roles.Lat.By("", ""))
	if at[latColumn] < 0 { // a flag may give the other
		at[lonColumn], at[latColumn] = f.IndexOf(roles.Lon), f.IndexOf(roles.Lat)
	}
	return at
}

func holdsReadings(f *table.File) bool {
	return f.Header() == nil && f.Looks(1, table.Date) && (!f.Looks(1, table.Float) || f.Looks(2, table.TimeOfDay) && !f.Looks(2, table.Float))
}

func placesByLook(f *table.File) ([listColumns]int, error) {
	number := func(i int) bool { return f.Looks(i, table.Float) }
	orNone := func(i int) int {
		if i < f.Width() && number(i) {
			return i
		}
		return -1
	}
	switch {
	case number(3) && number(4) && f.Looks(5, table.Date) && !number(1):
		return [...]int{0, 1, 3, 4, orNone(7), 5, 6, -1}, nil
	case number(1) && number(2) && orNone(4) < 0:
		return [...]int{0, -1, 1, 2, orNone(3), -1, -1, -1}, nil
	case number(2) && number(3) && orNone(5) < 0:
		return [...]int{0, 1, 2, 3, orNone(4), -1, -1, -1}, nil
	}
	return [...]int{-1, -1, -1, -1, -1, -1, -1, -1}, fmt.Errorf("%s: not a station list; it needs a header with id, latitude and longitude, "+
		"or their columns' numbers in --station-column, --lat-column and --lon-column", f.Name)
}

// Add takes a row of a list.
type Add func(b *table.Batch, row int, p Period) error

// Plan is Find and List.Plan, where the user chooses no columns.
func Plan(f *table.File, add Add) (*table.Plan, error) {
	l, err := Find(f, Choose("", "", "", ""))
	if err != nil {
		return nil, err
	}
	return l.Plan(add), nil
}

// Plan reads the list, and gives add each row whose position can be, in order.
func (l *List) Plan(add Add) *table.Plan {
	return &table.Plan{Columns: l.Columns, Lines: l.fixed != nil, Unfiltered: true, InOrder: func(b *table.Batch) error {
		for i := range b.Len() {
			p, err := l.read(b, i)
			cause, message := p.Fault()
			switch {
			case errors.Is(err, errHeading):
				b.AddRows(-1)
			case err != nil:
				b.Reject(i, "unreadable position", "%v", err)
			case cause != "":
				b.Reject(i, cause, "%s", message)
			case l.Published && p.Lat == 0 && p.Lon == 0:
				b.Filter("missing latitude", 1)
			default:
				if err := add(b, i, p); err != nil {
					return err
				}
			}
		}
		return nil
	}}
}

func (l *List) read(b *table.Batch, i int) (Period, error) {
	if l.fixed != nil {
		return l.fixed.read(table.Decode(b.Text(0, i)))
	}
	p := Period{series.Site{
		ID: string(b.Text(idColumn, i)), Name: string(b.Text(nameColumn, i)),
		Lat: b.Floats(latColumn)[i], Lon: b.Floats(lonColumn)[i], Elevation: b.Floats(elevationColumn)[i],
	}, max(b.Ints(fromColumn)[i], sinceEver), forEver}
	if to := b.Ints(toColumn)[i]; to != table.Missing {
		p.To = through(to)
	}
	if l.Columns[suffixColumn].Index >= 0 {
		p.ID = padded(p.ID, 6) + "-" + padded(cmp.Or(string(b.Text(suffixColumn, i)), "99999"), 5)
	}
	return p, nil
}

// padded puts back the zeros that a spreadsheet drops.
func padded(id string, digits int) string { return strings.Repeat("0", max(0, digits-len(id))) + id }
