package events

import (
	"cmp"
	"fmt"
	"slices"
	"strconv"
	"strings"

	"github.com/geokern/geokern/internal/data/table"
)

// NoTime as Settings.TimeColumn puts all events in one step.
const NoTime = "none"

// Column names, compared without case, spaces and punctuation. The first that a file has is taken.
var (
	lonNames  = []string{"lon", "longitude", "lng", "long", "decimal longitude"}
	latNames  = []string{"lat", "latitude", "decimal latitude"}
	zoneNames = []string{"zone id", "location id", "zone"}
	timeNames = []string{"datetime", "timestamp", "event time", "time", "date", "event date", "created at", "created date"}
)

// tripEnd holds the names that go with one end of a trip.
type tripEnd struct {
	prefixes   []string // before any name above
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

func (e tripEnd) before(names []string) (all []string) {
	for _, prefix := range e.prefixes {
		for _, name := range names {
			all = append(all, prefix+" "+name)
		}
	}
	return all
}

func (e tripEnd) times() []string {
	return slices.Concat(e.taxiTimes, e.otherTimes, e.before(timeNames))
}

const passengers = "passenger_count"

// columns says where a file keeps what, with −1 for what it lacks. It has lon and lat, or else zone.
type columns struct {
	lon, lat, zone int
	time, clock    int // clock is a time of day beside a date
	value          int
	taxi           bool
	valueName      string
	remark         string // a choice that the user should know of
}

// header finds columns by name, also in a taxi file that has lost its first line.
type header struct {
	*table.File
	assumed []string
}

func (h header) find(names ...string) int {
	for _, name := range names {
		if i := slices.Index(h.assumed, table.Normalize(name)); i >= 0 {
			return i
		}
	}
	return h.Find(names...)
}

// assumeTaxi gives a header to a file that has none, if its rows have the shape of New York's yellow or green trips.
func assumeTaxi(f *table.File) []string {
	if f.Header() != nil || f.Width() < 17 || f.Width() > 23 || !f.Looks(1, table.Timestamp) || !f.Looks(2, table.Timestamp) {
		return nil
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
		return nil
	}
	return strings.Fields(names)
}

// named finds the column that a flag gives by name or by number.
func (h header) named(flag, name string) (int, error) {
	if i := slices.Index(h.Header(), name); i >= 0 {
		return i, nil
	}
	if i := h.find(name); i >= 0 {
		return i, nil
	}
	if n, err := strconv.Atoi(name); err == nil && n >= 1 && n <= h.Width() {
		return n - 1, nil
	}
	return -1, fmt.Errorf("%s: %s %s is not a column; %s", h.Name, flag, name, h.choices())
}

func (h header) choices() string {
	if h.Header() == nil {
		return fmt.Sprintf("the file has no header, so its columns go by the numbers 1 to %d", h.Width())
	}
	return fmt.Sprintf("the columns are %.600s", strings.Join(h.Header(), ", "))
}

func findColumns(f *table.File, s Settings) (columns, error) {
	h := header{f, assumeTaxi(f)}
	c := columns{lon: -1, lat: -1, zone: -1, time: -1, clock: -1, value: -1, valueName: Count}
	for _, end := range tripEnds {
		c.taxi = c.taxi || h.find(end.taxiTimes...) >= 0 && (h.find(end.taxiZone) >= 0 || h.find(passengers) >= 0)
	}
	for _, find := range []func(header, Settings) error{c.findPlace, c.findTime, c.findValue} {
		if err := find(h, s); err != nil {
			return c, err
		}
	}
	return c, nil
}

func (c *columns) findPlace(h header, s Settings) (err error) {
	if s.ZoneColumn != "" {
		c.zone, err = h.named("--zone-column", s.ZoneColumn)
		return err
	}
	end := tripEnds[s.At]
	c.lon, c.lat = h.find(append(end.before(lonNames), lonNames...)...), h.find(append(end.before(latNames), latNames...)...)
	if c.lon < 0 && c.lat < 0 {
		c.lon, c.lat = h.find("x"), h.find("y")
	}
	if s.LonColumn != "" {
		if c.lon, err = h.named("--lon-column", s.LonColumn); err != nil {
			return err
		}
	}
	if s.LatColumn != "" {
		if c.lat, err = h.named("--lat-column", s.LatColumn); err != nil {
			return err
		}
	}
	if c.lon >= 0 && c.lat >= 0 {
		if c.lon == c.lat {
			return fmt.Errorf("%s: longitude and latitude are both column %d; check --lon-column and --lat-column", h.Name, c.lon+1)
		}
		return nil
	}
	if s.LonColumn+s.LatColumn == "" {
		if c.zone = h.find(slices.Concat([]string{end.taxiZone}, end.before(zoneNames), zoneNames)...); c.zone >= 0 {
			c.lon, c.lat = -1, -1
			return nil
		}
	}
	if other := tripEnds[otherEnd[s.At]]; h.find(append(other.before(lonNames), other.taxiZone)...) >= 0 {
		return fmt.Errorf("%s has no %s positions; use --at %s", h.Name, s.At, otherEnd[s.At])
	}
	return fmt.Errorf("%s: cannot tell which columns hold longitude and latitude; give them with --lon-column and --lat-column; %s", h.Name, h.choices())
}

func (c *columns) findTime(h header, s Settings) (err error) {
	switch date, clock, both := strings.Cut(s.TimeColumn, ","); {
	case s.TimeColumn == NoTime:
		return nil
	case both && !slices.Contains(h.Header(), s.TimeColumn):
		var errClock error
		c.time, err = h.named("--time-column", date)
		c.clock, errClock = h.named("--time-column", clock)
		return cmp.Or(err, errClock)
	case s.TimeColumn != "":
		c.time, err = h.named("--time-column", s.TimeColumn)
		return err
	}
	c.time = h.find(append(tripEnds[s.At].times(), timeNames...)...)
	if c.time < 0 {
		if c.time = h.find(tripEnds[otherEnd[s.At]].times()...); c.time >= 0 {
			c.remark = fmt.Sprintf("has no %s times, so its %s times are used", s.At, otherEnd[s.At])
		}
	}
	if c.time < 0 {
		return c.findTimeByValues(h)
	}
	if !h.Looks(c.time, table.Timestamp) { // a bare date, or a bare time of day
		end := tripEnds[s.At]
		date := h.find(append(end.before([]string{"date"}), "date", "event date")...)
		clock := h.find(append(end.before([]string{"time"}), "time", "event time", "hour")...)
		if date >= 0 && clock >= 0 && h.Looks(clock, table.TimeOfDay) && !h.Looks(clock, table.Date) {
			c.time, c.clock = date, clock
		} else if !h.Looks(c.time, table.Date) && h.Looks(c.time, table.TimeOfDay) {
			return c.findTimeByValues(h)
		}
	}
	return nil
}

// findTimeByValues takes the one column that holds dates, whatever its name. Plain numbers do not count, as an id
// can look like Unix seconds.
func (c *columns) findTimeByValues(h header) error {
	var dates, clocks []int
	for i := range h.Width() {
		written := func(marks string) bool {
			return slices.ContainsFunc(h.Sample(), func(row []string) bool { return strings.ContainsAny(strings.TrimLeft(row[i], "-"), marks) })
		}
		switch {
		case i == c.lon || i == c.lat || i == c.zone:
		case h.Looks(i, table.Date) && (written("-/ ") || !h.Looks(i, table.Float)):
			dates = append(dates, i)
		case h.Looks(i, table.TimeOfDay) && written(":"):
			clocks = append(clocks, i)
		}
	}
	switch {
	case len(dates) > 1:
		return fmt.Errorf("%s: columns %d and %d both hold dates; choose with --time-column, or give --time-column %s; %s",
			h.Name, dates[0]+1, dates[1]+1, NoTime, h.choices())
	case len(dates) == 1:
		c.time = dates[0]
		c.remark = fmt.Sprintf("has dates in column %d, which are taken as the events' times; --time-column %s ignores them", c.time+1, NoTime)
		if len(clocks) == 1 && !h.Looks(c.time, table.Timestamp) {
			c.clock = clocks[0]
		}
	}
	return nil
}

func (c *columns) findValue(h header, s Settings) (err error) {
	name := s.Value
	switch {
	case name == "" && c.taxi && h.find(passengers) >= 0:
		name = passengers
	case name == Count && h.find(Count) >= 0:
		c.remark = fmt.Sprintf("has a column named count, but --value count counts rows; --value %d adds up that column", h.find(Count)+1)
		return nil
	case name == "", strings.EqualFold(name, Count) && h.find(Count) < 0:
		return nil
	}
	c.valueName = name
	if strings.EqualFold(name, Count) {
		c.valueName = "the column " + name
	}
	c.value, err = h.named("--value", name)
	return err
}

// The first columns of a batch.
const (
	lonOrZoneColumn = iota
	latColumn
)

// plan lists the columns to read, and returns the places in that list of time, clock and value, or −1.
// A row with no position or value is left out but not bad, as real files have many; under strict it is bad.
func (c columns) plan(strict bool) (list []table.Column, time, clock, value int) {
	wanted := table.Filtered
	if strict {
		wanted = table.Required
	}
	add := func(name string, index int, kind table.Kind, presence table.Presence) int {
		if index < 0 {
			return -1
		}
		list = append(list, table.Column{Name: name, Index: index, Kind: kind, Presence: presence})
		return len(list) - 1
	}
	add("longitude", c.lon, table.Nanodegrees, wanted)
	add("latitude", c.lat, table.Nanodegrees, wanted)
	add("zone", c.zone, table.Integer, wanted)
	if c.clock >= 0 {
		time = add("date", c.time, table.Date, table.Required)
	} else {
		time = add("time", c.time, table.Timestamp, table.Required)
	}
	clock = add("time of day", c.clock, table.TimeOfDay, table.Required)
	if c.valueName == passengers {
		value = add(passengers, c.value, table.Float, table.Filtered)
	} else {
		value = add("value", c.value, table.Float, wanted)
	}
	return list, time, clock, value
}

// Describe says what kind of event file this is, and which columns would be read from it by default.
// A table with no more than coordinates also passes, so try other kinds of file first.
func Describe(f *table.File) (kind string, list []table.Column, ok bool) {
	if isPart(f) {
		return "partial hotspot counts", nil, true
	}
	c, err := findColumns(f, defaults)
	if err != nil {
		if c, err = findColumns(f, Settings{At: Pickup}); err != nil {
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
	list, _, _, _ = c.plan(false)
	return kind, list, true
}
