package readings

import (
	"cmp"
	"errors"
	"fmt"
	"path"
	"slices"
	"strconv"
	"strings"

	"github.com/geokern/geokern/internal/base/series"
	"github.com/geokern/geokern/internal/data/stations"
	"github.com/geokern/geokern/internal/data/table"
)

var qualityNames = []string{"quality", "kvalitet", "quality_code", "quality_flag", "qc"}

// A layout says where a table of readings has its columns, and what they mean; −1 means nowhere.
type layout struct {
	file      *table.File
	publisher *publisher // the zero one if the layout is nobody's
	header    []string   // the file's, or the publisher's for a file without one

	value, quality  int
	parameter, unit int   // of a long table
	field           field // what the values mean; its unit is the header's if no publisher knows better
	wide            []stationColumn
	unlisted        []string // the columns of a wide table that are no listed station

	time    table.Column
	timing  series.Timing
	period  table.Grain // that a value of daily timing stands for
	guessed bool        // the timing is judged by the first rows

	station, name       int
	lat, lon, elevation int
	title               []stations.Period // the positions above the header
	sole                int               // the listed station of a file that has no column for it

	width int // for table.Plan
}

// layoutOf works out a table's layout. Until the station list is placed, it
// refuses those that only the list explains.
func (a *Archive) layoutOf(f *table.File) (*layout, error) {
	l := &layout{file: f, value: -1, quality: -1, parameter: -1, unit: -1, station: -1, name: -1, lat: -1, lon: -1, elevation: -1, sole: -1}
	chosen := a.options.Columns
	if l.publisher, l.header = publisherOf(f); l.header == nil && (chosen.Value == "" || chosen.Time == "" && isBare(f)) {
		err := cmp.Or(l.findBare(), l.override(a))
		if l.findTiming(a.options.Timing); l.value < 0 {
			l.time = table.Column{}
		}
		return l, err
	}
	errPlace, errTime := l.findPlace(a), l.findTime(chosen.Time)
	errValue := l.findValue(a)
	errTime = cmp.Or(errTime, l.checkHalfDays())
	if errValue != nil && errTime == nil && l.findWide(a) {
		l.findTiming(a.options.Timing)
		return l, l.checkWide(a.subject)
	}
	if err := cmp.Or(errValue, errTime, errPlace); err != nil {
		return l, err
	}
	if l.quality = f.Find(qualityNames...); l.publisher.quality != nil {
		l.quality = l.publisher.quality(f, l.value)
	}
	l.findTiming(a.options.Timing)
	return l, l.findStation(a)
}

// findPlace finds the columns of the station and its position. A flag whose
// column is not here may have been meant for the station list.
func (l *layout) findPlace(a *Archive) error {
	f, roles := l.file, a.roles
	for _, r := range []*table.Role{&roles.ID, &roles.Lat, &roles.Lon, &roles.Elevation} {
		_, notNumber := strconv.Atoi(r.Given)
		if i, _ := f.Locate(*r); slices.Contains(a.list.heeded, r.Flag) && (i < 0 || notNumber == nil && r != &roles.ID) {
			r.Given = ""
		}
	}
	var errs [3]error
	l.name = f.IndexOf(roles.Name)
	l.station, errs[0] = f.Locate(roles.ID)
	l.lon, l.lat, errs[1] = f.Place(roles.Lon, roles.Lat)
	if l.elevation, errs[2] = f.Locate(roles.Elevation); l.lat < 0 {
		l.elevation = -1
	}
	if l.station < 0 {
		l.station = l.name
	}
	if l.lat < 0 && roles.Lat.Given+roles.Lon.Given != "" {
		errs[1] = cmp.Or(errs[1], f.Lacks(roles.Lat, roles.Lon))
	}
	return cmp.Or(errs[:]...)
}

// findStation looks further for the station of rows that have no position:
// above the header, in the file's name, and in a list of one.
func (l *layout) findStation(a *Archive) (err error) {
	f := l.file
	if l.lat >= 0 {
		return nil
	}
	l.title, err = stations.InTitle(f, a.options.Table.DateOrder)
	if l.station < 0 && l.title == nil {
		l.station = f.Find(stations.LooseIDs...)
	}
	if l.station < 0 && l.title == nil {
		l.station = l.columnOfIDs(a.list)
	}
	several := slices.ContainsFunc(l.title, func(p stations.Period) bool { return p.ID != l.title[0].ID || p.ID == "" && p.Lat != l.title[0].Lat })
	switch {
	case l.station >= 0 && (len(l.title) == 0 || l.title[0].ID != "" || len(a.options.Stations) > 0 || several):
		return nil // a title that cannot be read does no harm
	case err != nil:
		return err
	case several:
		return fmt.Errorf("%s: several stations stand above the header; name the column that tells them apart with --station-column; %s", f.Name, f.Choices())
	case l.title != nil:
		l.station = -1
		return nil
	}
	if title := f.Title(); len(title) > 0 && cell(title[0], 0) == "TOA5" { // a Campbell logger gives its name next
		if l.sole = a.list.find(cell(title[0], 1), false); l.sole >= 0 {
			return nil
		}
	}
	if l.sole = a.list.ofFile(path.Base(f.Name), l.publisher.idInName); l.sole >= 0 && !l.numbersStations(a.list.ids.Name(l.sole)) {
		return nil
	}
	if l.sole = -1; l.publisher.idInName != nil {
		return fmt.Errorf("%s: %s files have their station only in their name, and no list has it; %w", f.Name, l.publisher.name, errNoList)
	}
	return fmt.Errorf("%s: the readings need a station column, or latitude and longitude: choose with --station-column, or --lat-column and --lon-column; %s\n"+
		"for one station's file, give --stations a list that has only that station, or has the file's name as an id", f.Name, f.Choices())
}

// columnOfIDs returns the first column of text that holds a listed station, or -1.
func (l *layout) columnOfIDs(list *stationList) int {
	for i := range l.file.Width() {
		if !l.uses(i) && i != l.parameter && i != l.unit && i != l.quality && !l.file.Looks(i, table.Float) &&
			slices.ContainsFunc(cellsOf(l.file, i), func(id string) bool { return list.find(id, false) >= 0 }) {
			return i
		}
	}
	return -1
}

// numbersStations reports whether some column of unknown meaning holds an id among others.
func (l *layout) numbersStations(id string) bool {
	for i, name := range l.header {
		if q, _ := quantityOf(name); q == nil && name != "" && i != l.value && !l.uses(i) && l.publisher.name == "" {
			if cells := cellsOf(l.file, i); len(cells) > 1 && slices.Contains(cells, id) {
				return true
			}
		}
	}
	return false
}

var errNoList = errors.New("name the list of their stations with --stations")

// needsList reports whether the positions must come from another file.
func (l *layout) needsList() bool { return l.lat < 0 && l.title == nil }

func isBare(f *table.File) bool { return f.Header() == nil && (&layout{file: f}).findBare() == nil }

// findBare knows station;date;time;value;quality, also with one timestamp or
// without the quality.
func (l *layout) findBare() error {
	f := l.file
	l.station, l.time, l.value, l.quality = 0, table.TimeIn(1, 2), 3, 4
	if f.Looks(1, table.Timestamp) && !hasColon(f, 2) {
		l.time, l.value, l.quality = table.TimeIn(1, -1), 2, 3
	}
	l.width = l.quality + 1
	if !f.Looks(1, table.Date) || l.time.Parts != nil && !f.Looks(2, table.TimeOfDay) || f.Width() <= l.value || f.Looks(l.width, table.Float) {
		l.value = -1
		return fmt.Errorf("%s: these are not readings; they need a header, or the columns station;date;time;value;quality, "+
			"or their columns' numbers in --station-column, --time-column and --value-column", f.Name)
	}
	if f.Width() <= l.quality {
		l.quality = -1
	}
	return nil
}

// override applies the user's choices to a bare layout.
func (l *layout) override(a *Archive) (err error) {
	if l.value < 0 {
		return nil
	}
	var errs [3]error
	if role := valueRole(a); role.Given != "" {
		l.value, errs[0] = l.file.Locate(role)
	}
	if given := a.options.Columns.Time; given != "" {
		errs[1] = l.findTime(given)
	}
	if errs[2] = l.findPlace(a); l.station < 0 {
		l.station = 0
	}
	return cmp.Or(errs[:]...)
}

func hasColon(f *table.File, column int) bool {
	return slices.ContainsFunc(cellsOf(f, column), func(cell string) bool { return strings.Contains(cell, ":") })
}

// cellsOf returns the different texts that the first rows have in a column.
func cellsOf(f *table.File, column int) (cells []string) {
	for _, row := range f.Sample() {
		if column >= 0 && column < len(row) && row[column] != "" && !slices.Contains(cells, row[column]) {
			cells = append(cells, row[column])
		}
	}
	return cells
}

// uses reports whether a column already has a meaning other than that of the values.
func (l *layout) uses(column int) bool {
	return slices.Contains([]int{l.station, l.name, l.lat, l.lon, l.elevation, l.time.Index}, column) ||
		slices.ContainsFunc(l.time.Parts, func(part table.Column) bool { return part.Index == column })
}

// The columns of a table of readings. Those that it lacks are left out, so
// converter.at says where each one ended up. Those of a wide table's stations follow.
const (
	valueColumn = iota
	timeColumn
	idColumn
	qualityColumn
	latColumn
	lonColumn
	elevationColumn
	nameColumn
	parameterColumn
	unitColumn
	readingColumns
)

// columns names the values after the variable. Parameters and units are numbered in labels.
func (l *layout) columns(variable string, ids, labels *table.Names, withQuality bool) (columns []table.Column, at [readingColumns]int) {
	all := [readingColumns]table.Column{
		valueColumn:     {Name: variable, Index: l.value, Kind: table.Float, Presence: table.Filtered, Words: l.field.words},
		timeColumn:      l.time,
		idColumn:        {Name: "station", Index: l.station, Kind: table.ID, Names: ids},
		qualityColumn:   {Name: "quality", Index: l.quality, Kind: table.Code, Presence: table.Optional, ByPosition: l.publisher.quality != nil},
		latColumn:       table.Lat.At(l.lat, table.Float, table.Required),
		lonColumn:       table.Lon.At(l.lon, table.Float, table.Required),
		elevationColumn: table.Elevation.At(l.elevation, table.Float, table.Optional),
		nameColumn:      {Name: "name", Index: l.name, Kind: table.Text, Presence: table.Optional},
		parameterColumn: {Name: "parameter", Index: l.parameter, Kind: table.ID, Presence: table.Optional, Names: labels},
		unitColumn:      {Name: "unit", Index: l.unit, Kind: table.ID, Presence: table.Optional, Names: labels},
	}
	if l.field.parse != nil {
		all[valueColumn].Kind = table.Text
	}
	if l.lat >= 0 {
		all[idColumn].Presence = table.Optional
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
	for _, s := range l.wide {
		columns = append(columns, table.Column{Name: variable, Index: s.index, Kind: table.Float, Presence: table.Optional, Apart: true})
	}
	return columns, at
}
