package readings

import (
	"fmt"
	"slices"
	"strings"

	"github.com/geokern/geokern/internal/base/calendar"
	"github.com/geokern/geokern/internal/data/stations"
	"github.com/geokern/geokern/internal/data/table"
)

// Column names, in order of preference.
var (
	qualityNames = []string{"quality", "kvalitet", "quality_code", "quality_flag", "qc"}
	valueNames   = []string{
		"temperature", "air_temperature", "temp", "lufttemperatur", "temperatur", "air_temp",
		"temperature_c", "temp_c", "celsius", "temperature_f", "temp_f", "fahrenheit", "temperature_k", "temp_k", "kelvin",
		"temperature_celsius", "temperature_fahrenheit", "temperature_kelvin", "air_temperature_c", "air_temperature_f", "air_temperature_k",
		"temperature_2m", "t2m", "value",
	}
)

// A layout says where a table of readings has its columns; −1 means nowhere.
type layout struct {
	station, name       int
	time                table.Column
	value, quality      int
	lat, lon, elevation int
	width               int               // for table.Plan
	download            []stations.Period // if the title names the station
}

// resemblesReadings is true also for readings that lack something.
func resemblesReadings(f *table.File) bool { return f.Find(valueNames...) >= 0 }

func layoutOf(f *table.File, order calendar.Order) (*layout, error) {
	if f.Header() == nil {
		return bareLayout(f)
	}
	l := &layout{station: f.IndexOf(table.Station), name: f.IndexOf(table.StationName), quality: f.Find(qualityNames...)}
	var err error
	if l.value, err = f.Require(table.Role{Name: "temperature", Names: valueNames}); err != nil {
		return nil, err
	}
	if l.time, err = wholeTime(f); err != nil {
		return nil, err
	}
	if l.station < 0 {
		l.station = l.name
	}
	if l.lon, l.lat, err = f.Place(table.Lon, table.Lat); l.lat >= 0 || err != nil {
		l.elevation = f.IndexOf(table.Elevation)
		return l, err
	}
	l.elevation = -1
	if l.station >= 0 {
		return l, nil
	}
	if l.download, err = stations.InTitle(f, order); err == nil && l.download == nil {
		err = fmt.Errorf("%s: the readings need a station column, or latitude and longitude; %s", f.Name, f.Choices())
	}
	return l, err
}

// wholeTime refuses a date or a time of day that is spread over columns.
func wholeTime(f *table.File) (table.Column, error) {
	time, err := f.Time(table.Time)
	switch hour := f.Find("hour"); {
	case time.Index < 0 && f.Find("day") >= 0 && f.Find("month") >= 0:
		err = fmt.Errorf("%s: the date is spread over several columns; join them into one, as in 2013-07-04", f.Name)
	case time.Index < 0:
		err = f.Lacks(table.Day)
	case time.Parts != nil && time.Parts[1].Index == hour && f.Find("minute", "minutes") >= 0 && !hasColon(f, hour):
		err = fmt.Errorf("%s: the time of day is spread over several columns; join them into one, as in 14:30", f.Name)
	}
	return time, err
}

// bareLayout knows station;date;time;value;quality, also with one timestamp or
// without the quality.
func bareLayout(f *table.File) (*layout, error) {
	l := &layout{station: 0, name: -1, time: table.TimeIn(1, 2), value: 3, quality: 4, lat: -1, lon: -1, elevation: -1}
	if f.Looks(1, table.Timestamp) && !hasColon(f, 2) {
		l.time, l.value, l.quality = table.TimeIn(1, -1), 2, 3
	}
	l.width = l.quality + 1
	if !f.Looks(1, table.Date) || l.time.Parts != nil && !f.Looks(2, table.TimeOfDay) || f.Width() <= l.value || f.Looks(l.width, table.Float) {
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
		timeColumn:      l.time,
		stationColumn:   {Name: "station", Index: l.station, Kind: table.ID, Names: ids},
		qualityColumn:   {Name: "quality", Index: l.quality, Kind: table.Code, Presence: table.Optional},
		latColumn:       table.Lat.At(l.lat, table.Float, table.Required),
		lonColumn:       table.Lon.At(l.lon, table.Float, table.Required),
		elevationColumn: table.Elevation.At(l.elevation, table.Float, table.Optional),
		nameColumn:      {Name: "name", Index: l.name, Kind: table.Text, Presence: table.Optional},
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
