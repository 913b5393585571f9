package events

import (
	"cmp"
	"fmt"
	"slices"
	"strings"

	"github.com/geokern/geokern/internal/base/lazy"
	"github.com/geokern/geokern/internal/data/table"
)

var (
	zoneRole  = table.Role{Name: "zone", Names: []string{"zone id", "location id", "zone"}}
	timeNames = []string{"datetime", "timestamp", "event time", "time", "date", "event date", "created at", "created date"}
	// tallyNames suggest that the rows are totals or measurements, and not single events.
	tallyNames = []string{Count, "counts", "n", "number", "total", "value", "weight", "trips", "cases", "events", "incidents"}
)

// tripEnd holds the names that go with one end of a trip.
type tripEnd struct {
	prefixes   []string // before the name of a position, zone or time
	taxiTimes  []string // of the New York Taxi & Limousine Commission, over the years
	otherTimes []string
	taxiZone   string
}

var tripEnds = map[string]tripEnd{
	Dropoff: {
		[]string{"dropoff", "end", "end station", "dropoff centroid", "destination"},
		[]string{"tpep_dropoff_datetime", "lpep_dropoff_datetime", "trip_dropoff_datetime", "dropoff_datetime"},
		[]string{"ended at", "stop time", "trip end timestamp"}, "DOLocationID",
	},
	Pickup: {
		[]string{"pickup", "start", "start station", "pickup centroid", "origin"},
		[]string{"tpep_pickup_datetime", "lpep_pickup_datetime", "trip_pickup_datetime", "pickup_datetime"},
		[]string{"started at", "trip start timestamp"}, "PULocationID",
	},
}

var otherEnd = map[string]string{Dropoff: Pickup, Pickup: Dropoff}

// of returns the role at this end of a trip.
func (e tripEnd) of(r table.Role) table.Role {
	r.Prefixes = e.prefixes
	return r
}

func (e tripEnd) time() table.Role {
	return e.of(table.Time.First(slices.Concat(e.taxiTimes, e.otherTimes, timeNames)...))
}

const passengers = "passenger_count"

// columns says where a file keeps what, with −1 for what it lacks. It has lon and lat, or else zone.
type columns struct {
	lon, lat, zone int
	time           table.Column
	value          int
	taxi           bool
	valueName      string
	remarks        []string // choices that the user should know of
}

// assumeTaxi gives a header to a file that has none, if its rows have the shape of New York's yellow or green trips.
func assumeTaxi(f *table.File) {
	if f.Header() != nil || f.Width() < 17 || f.Width() > 23 || !f.Looks(1, table.Timestamp) || !f.Looks(2, table.Timestamp) {
		return
	}
	inNewYork := func(lon int) bool {
		return slices.ContainsFunc(f.Sample(), func(row []string) bool {
			return (strings.HasPrefix(row[lon], "-73") || strings.HasPrefix(row[lon], "-74")) && strings.HasPrefix(row[lon+1], "40")
		})
	}
	names := "- pickupdatetime dropoffdatetime "
	switch yellow := f.Looks(3, table.Integer); {
	case yellow && inNewYork(5) && inNewYork(9):
		names += "passengercount - pickuplon pickuplat - - dropofflon dropofflat"
	case !yellow && inNewYork(5) && inNewYork(7):
		names += "- - pickuplon pickuplat dropofflon dropofflat passengercount"
	case yellow && !f.Looks(6, table.Float) && f.Looks(7, table.Integer) && f.Looks(8, table.Integer):
		names += "passengercount - - - pulocationid dolocationid"
	case !yellow && f.Looks(5, table.Integer) && f.Looks(6, table.Integer) && f.Looks(7, table.Integer):
		names += "- - pulocationid dolocationid passengercount"
	default:
		return
	}
	f.Assume(strings.Fields(names)...)
}

// findColumns also tries the name of the zones' id property for a column of zone ids.
func findColumns(f *table.File, s Settings, property string, zoned bool) (columns, error) {
	assumeTaxi(f)
	c := columns{lon: -1, lat: -1, zone: -1, value: -1, valueName: Count}
	for _, end := range tripEnds {
		c.taxi = c.taxi || f.Find(end.taxiTimes...) >= 0 && f.Find(end.taxiZone, passengers) >= 0
	}
	err := c.findPlace(f, s, property, zoned)
	if err == nil {
		err = cmp.Or(c.findTime(f, s), c.findValue(f, s))
	}
	return c, err
}

func (c *columns) findPlace(f *table.File, s Settings, property string, zoned bool) (err error) {
	end, other := tripEnds[s.At], tripEnds[otherEnd[s.At]]
	zone := end.of(zoneRole.First(end.taxiZone, cmp.Or(property, end.taxiZone))).By("--zone-column", s.ZoneColumn)
	if zone.Given != "" {
		c.zone, err = f.Locate(zone)
		return err
	}
	lon, lat := end.of(table.Lon).By("--lon-column", s.LonColumn), end.of(table.Lat).By("--lat-column", s.LatColumn)
	if c.lon, c.lat, err = f.Place(lon, lat); err != nil {
		return err
	}
	// A position that was found by its look gives way to zone ids that have shapes, and must not be of the other end.
	guessed := c.lon >= 0 && lon.Given+lat.Given == "" && (c.lon == c.lat || strings.Contains(table.Normalize(nameOf(f, c.lat)), "lat")) && c.lon != f.IndexOf(lon)
	if c.lon >= 0 && (!guessed || (!zoned || !f.Has(zone)) && c.lon != f.IndexOf(other.of(table.Lon))) {
		return nil
	}
	c.lon, c.lat = -1, -1
	if c.zone = f.IndexOf(zone); c.zone >= 0 && lon.Given+lat.Given == "" {
		return nil
	}
	if f.IndexOf(other.of(table.Lon.First(other.taxiZone))) != f.IndexOf(table.Lon) {
		return fmt.Errorf("%s has no %s positions; use --at %s", f.Name, s.At, otherEnd[s.At])
	}
	return f.Lacks(lon, lat)
}

func (c *columns) findTime(f *table.File, s Settings) (err error) {
	if c.time, err = f.Time(tripEnds[s.At].time().By("--time-column", s.TimeColumn)); c.time.Index >= 0 || s.TimeColumn != "" {
		return err
	}
	if c.time, err = f.Time(tripEnds[otherEnd[s.At]].time()); c.time.Index < 0 {
		return c.findTimeByValues(f)
	}
	c.remarks = append(c.remarks, fmt.Sprintf("has no %s times, so its %s times are used", s.At, otherEnd[s.At]))
	return err
}

// findTimeByValues takes the one column that holds dates, whatever its name. An id can look like Unix seconds, so
// plain numbers count only under a name that speaks of time, and if no dates are written out.
func (c *columns) findTimeByValues(f *table.File) error {
	var dates, numbers, clocks []int
	for i := range f.Width() {
		written := func(marks string) bool {
			return slices.ContainsFunc(f.Sample(), func(row []string) bool { return strings.ContainsAny(strings.TrimLeft(row[i], "-"), marks) })
		}
		switch {
		case i == c.lon || i == c.lat || i == c.zone:
		case f.Looks(i, table.Date) && (written("-/ ") || !f.Looks(i, table.Float)):
			dates = append(dates, i)
		case timeWord.MatchString(nameOf(f, i)) && (f.Looks(i, table.Date) || f.Looks(i, table.Timestamp)) && isLong(f, i):
			numbers = append(numbers, i)
		case f.Looks(i, table.TimeOfDay) && written(":"):
			clocks = append(clocks, i)
		}
	}
	if len(dates) == 0 {
		dates = numbers
	}
	switch {
	case len(dates) > 1:
		return fmt.Errorf("%s: columns %d and %d both hold dates; choose with --time-column, or give --time-column %s; %s",
			f.Name, dates[0]+1, dates[1]+1, table.NoTime, f.Choices())
	case len(dates) == 1:
		c.time = table.TimeIn(dates[0], -1)
		c.remarks = append(c.remarks, fmt.Sprintf("has dates in column %d, which are taken as the events' times; --time-column %s ignores them", dates[0]+1, table.NoTime))
		if len(clocks) == 1 && !f.Looks(dates[0], table.Timestamp) {
			c.time = table.TimeIn(dates[0], clocks[0])
		}
	}
	return nil
}

var timeWord = lazy.MustCompile(`(?i)date|datum|fecha|time|epoch|(^|[^a-z])(dat|dt|ts)$`)

// isLong reports whether a column has a value of eight digits or more, unlike a duration or a spreadsheet's day number.
func isLong(f *table.File, column int) bool {
	return slices.ContainsFunc(f.Sample(), func(row []string) bool { whole, _, _ := strings.Cut(row[column], "."); return len(whole) >= 8 })
}

// nameOf is empty in a file without a header.
func nameOf(f *table.File, column int) string {
	if column >= len(f.Header()) {
		return ""
	}
	return f.Header()[column]
}

func (c *columns) findValue(f *table.File, s Settings) (err error) {
	name := s.Value
	switch {
	case name == "" && c.taxi && f.Find(passengers) >= 0:
		name = passengers
	case name == Count && f.Find(Count) >= 0:
		c.remarks = append(c.remarks, fmt.Sprintf("has a column named count, but --value count counts rows; --value %d adds up that column", f.Find(Count)+1))
		return nil
	case name == "" && !c.taxi && f.Find(tallyNames...) >= 0:
		c.remarks = append(c.remarks, fmt.Sprintf("has a column named %s, but each row counts as one event; --value %d adds up that column",
			f.Header()[f.Find(tallyNames...)], f.Find(tallyNames...)+1))
		return nil
	case name == "", strings.EqualFold(name, Count) && f.Find(Count) < 0:
		return nil
	}
	c.valueName = name
	if strings.EqualFold(name, Count) {
		c.valueName = "the column " + name
	}
	c.value, err = f.Locate(table.Role{}.By("--value", name))
	return err
}

// The first columns of a batch.
const (
	lonOrZoneColumn = iota
	latColumn
)

// plan lists the columns to read, and returns the places in that list of time and value, or −1.
// A row with no position or value is left out but not bad, as real files have many; under strict it is bad.
func (c columns) plan(strict bool, names *table.Names) (list []table.Column, time, value int) {
	wanted := table.Filtered
	if strict {
		wanted = table.Required
	}
	add := func(column table.Column) int {
		if column.Index < 0 {
			return -1
		}
		list = append(list, column)
		return len(list) - 1
	}
	add(table.Lon.At(c.lon, table.Nanodegrees, wanted))
	add(table.Lat.At(c.lat, table.Nanodegrees, wanted))
	zone := zoneRole.At(c.zone, table.Integer, wanted)
	if !c.taxi {
		zone.Kind, zone.Names = table.ID, names
	}
	add(zone)
	amount := table.Column{Name: "value", Index: c.value, Kind: table.Float, Presence: wanted}
	if c.valueName == passengers {
		amount.Name, amount.Presence = passengers, table.Filtered
	}
	time, value = add(c.time), add(amount)
	return list, time, value
}

// Describe says what kind of event file this is, and which columns would be read from it by default.
// A table with no more than coordinates also passes, so try other kinds of file first.
func Describe(f *table.File) (kind string, list []table.Column, ok bool) {
	c, err := findColumns(f, defaults, "", false)
	if err != nil {
		if c, err = findColumns(f, Settings{At: Pickup}, "", false); err != nil {
			return "", nil, false
		}
	}
	kind = "events"
	if c.taxi {
		kind = "taxi trips"
	}
	if c.zone >= 0 {
		kind += " with zone ids"
	}
	list, _, _ = c.plan(false, new(table.Names))
	return kind, list, true
}
