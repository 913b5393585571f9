package readings

import (
	"fmt"
	"slices"
	"strings"

	"github.com/geokern/geokern/internal/base/calendar"
	"github.com/geokern/geokern/internal/data/table"
)

// Column names, in order of preference.
var (
	stationNames = []string{
		"station", "station_id", "station_number", "id", "station_no", "station_nr", "stationsnummer", "klimatnummer", "stations_id",
		"sensor", "sensor_id", "site", "site_id", "device_id", "stid", "stn", "number",
	}
	nameNames      = []string{"name", "station_name", "namn", "stationsnamn", "site_name"}
	latNames       = []string{"latitude", "lat", "latitud", "station_lat", "y"}
	lonNames       = []string{"longitude", "lon", "long", "lng", "longitud", "station_lon", "x"}
	elevationNames = []string{"elevation", "elev", "altitude", "alt", "höjd", "elevation_m", "height", "elevation_ft", "elev_ft", "altitude_ft"}
	dateNames      = []string{"date", "datum", "day"}
	timeNames      = []string{"time", "tid", "time_utc", "time_of_day", "hour", "klockslag"}
	timestampNames = []string{"timestamp", "datetime", "date_time", "datum tid", "tidpunkt", "datetime_utc", "timestamp_utc", "valid_time", "observed_at"}
	qualityNames   = []string{"quality", "kvalitet", "quality_code", "quality_flag", "qc"}
	valueNames     = []string{
		"temperature", "air_temperature", "temp", "lufttemperatur", "temperatur", "air_temp",
		"temperature_c", "temp_c", "celsius", "temperature_f", "temp_f", "fahrenheit", "temperature_k", "temp_k", "kelvin",
		"temperature_celsius", "temperature_fahrenheit", "temperature_kelvin", "air_temperature_c", "air_temperature_f", "air_temperature_k",
		"temperature_2m", "t2m", "value",
	}
)

// A layout says where a table of readings has its columns; −1 means nowhere.
type layout struct {
	station, name       int
	date, time          int // without a time, date is a timestamp
	value, quality      int
	lat, lon, elevation int
	width               int       // for table.Plan
	download            *download // if the title names the station
}

// resemblesReadings is true also for readings that lack something.
func resemblesReadings(f *table.File) bool { return f.Find(valueNames...) >= 0 }

func layoutOf(f *table.File, order calendar.Order) (*layout, error) {
	if f.Header() == nil {
		return bareLayout(f)
	}
	l := &layout{
		station: f.Find(stationNames...), name: f.Find(nameNames...), date: f.Find(dateNames...), time: f.Find(timeNames...),
		quality: f.Find(qualityNames...), lat: f.Find(latNames...), lon: f.Find(lonNames...), elevation: f.Find(elevationNames...),
	}
	var err error
	if l.value, err = f.Need(valueNames...); err != nil {
		return nil, err
	}
	switch stamp := f.Find(timestampNames...); {
	case l.date >= 0 && l.time >= 0 && (stamp < 0 || f.Looks(l.date, table.Date)):
	case stamp >= 0:
		l.date, l.time = stamp, -1
	case l.time >= 0 && (f.Looks(l.time, table.Date) || len(f.Sample()) == 0):
		l.date, l.time = l.time, -1
	case l.date < 0:
		_, err := f.Need("date", "timestamp")
		return nil, err
	}
	if err := l.checkWholeTimes(f); err != nil {
		return nil, err
	}
	if l.station < 0 {
		l.station = l.name
	}
	if l.lat >= 0 && l.lon >= 0 {
		return l, nil
	}
	l.lat, l.lon, l.elevation = -1, -1, -1
	if l.station >= 0 {
		return l, nil
	}
	if l.download, err = downloadOf(f, order); err == nil && l.download == nil {
		err = fmt.Errorf("%s: the readings need a station column, or latitude and longitude; the columns are %s",
			f.Name, strings.Join(f.Header()[:min(len(f.Header()), 30)], ", "))
	}
	return l, err
}

// checkWholeTimes refuses a date or a time of day that is spread over columns.
func (l *layout) checkWholeTimes(f *table.File) error {
	switch {
	case l.date == f.Find("day") && f.Find("month") >= 0 && !f.Looks(l.date, table.Date):
		return fmt.Errorf("%s: the date is spread over several columns; join them into one, as in 2013-07-04", f.Name)
	case l.time >= 0 && l.time == f.Find("hour") && f.Find("minute", "minutes") >= 0 && !hasColon(f, l.time):
		return fmt.Errorf("%s: the time of day is spread over several columns; join them into one, as in 14:30", f.Name)
	}
	return nil
}

// bareLayout knows station;date;time;value;quality, also with one timestamp or
// without the quality.
func bareLayout(f *table.File) (*layout, error) {
	l := &layout{station: 0, name: -1, date: 1, time: 2, value: 3, quality: 4, lat: -1, lon: -1, elevation: -1}
	if f.Looks(1, table.Timestamp) && !hasColon(f, 2) {
		l.time, l.value, l.quality = -1, 2, 3
	}
	l.width = l.quality + 1
	if !f.Looks(1, table.Date) || l.time >= 0 && !f.Looks(l.time, table.TimeOfDay) || f.Width() <= l.value || f.Looks(l.width, table.Float) {
		return nil, fmt.Errorf("%s: these are not readings; they need a header that names station, date, time and temperature, "+
			"or the columns station;date;time;temperature;quality", f.Name)
	}
	if f.Width() <= l.quality {
		l.quality = -1
	}
	return l, nil
}

func hasColon(f *table.File, column int) bool {
	return slices.ContainsFunc(f.Sample(), func(row []string) bool { return column < len(row) && strings.Contains(row[column], ":") })
}

// The columns of a table of readings. Those that it lacks are left out, so
// converter.at says where each one ended up.
const (
	valueColumn = iota
	dateColumn
	timeColumn
	stationColumn
	qualityColumn
	latColumn
	lonColumn
	elevationColumn
	nameColumn
	readingColumns
)

func (l *layout) columns(ids *table.Names, withQuality bool) (columns []table.Column, at [readingColumns]int) {
	all := [readingColumns]table.Column{
		valueColumn:     {Name: "temperature", Index: l.value, Kind: table.Float, Presence: table.Filtered},
		dateColumn:      {Name: "date", Index: l.date, Kind: table.Date},
		timeColumn:      {Name: "time", Index: l.time, Kind: table.TimeOfDay},
		stationColumn:   {Name: "station", Index: l.station, Kind: table.ID, Names: ids},
		qualityColumn:   {Name: "quality", Index: l.quality, Kind: table.Code, Presence: table.Optional},
		latColumn:       {Name: "latitude", Index: l.lat, Kind: table.Float},
		lonColumn:       {Name: "longitude", Index: l.lon, Kind: table.Float},
		elevationColumn: {Name: "elevation", Index: l.elevation, Kind: table.Float, Presence: table.Optional},
		nameColumn:      {Name: "name", Index: l.name, Kind: table.Text, Presence: table.Optional},
	}
	if l.time < 0 {
		all[dateColumn].Name, all[dateColumn].Kind = "time", table.Timestamp
	}
	if l.lat >= 0 {
		all[stationColumn].Presence = table.Optional
	} else {
		all[nameColumn].Index = -1
	}
	if !withQuality {
		all[qualityColumn].Index = -1
	}
	for i, c := range all {
		if at[i] = -1; c.Index >= 0 {
			at[i], columns = len(columns), append(columns, c)
		}
	}
	return columns, at
}
