package readings

import (
	"fmt"
	"math"
	"slices"
	"strings"

	"github.com/geokern/geokern/internal/base/series"
	"github.com/geokern/geokern/internal/data/table"
)

// A stationColumn holds one station's values in a wide table.
type stationColumn struct {
	index   int
	station int // its number in the list, or −1
	unit    unit
}

// findWide reports whether the table has a column for each station, as the list tells.
func (l *layout) findWide(a *Archive) bool {
	// Stations may be called X, Y or ID.
	roles := []int{l.station, l.lat, l.lon}
	taken := func(i int) bool { return i >= 0 && a.list.ofHeading(cell(l.header, i), a.subject) < 0 }
	if l.value >= 0 || a.options.Columns.Value+a.options.Columns.Station != "" || slices.ContainsFunc(roles, taken) {
		return false
	}
	var columns []stationColumn
	for i, name := range l.header {
		if name == "" || l.uses(i) && !slices.Contains(roles, i) {
			continue
		}
		station := a.list.ofHeading(name, a.subject)
		if station >= 0 || l.file.Looks(i, table.Float) {
			columns = append(columns, stationColumn{i, station, headingOf(name).unit()})
		}
	}
	if !slices.ContainsFunc(columns, func(c stationColumn) bool { return c.station >= 0 }) {
		return false
	}
	l.station, l.name, l.lat, l.lon, l.elevation = -1, -1, -1, -1, -1
	for _, c := range columns {
		if c.station < 0 {
			l.unlisted = append(l.unlisted, l.header[c.index])
			continue
		}
		if c.unit.dimension == unknown {
			c.unit = l.unitApart(c.index, a.subject)
		}
		if c.unit.dimension == unknown {
			c.unit = unit{}
		} else if l.field.unit == "" {
			l.field.unit = c.unit.symbol
		}
		l.wide = append(l.wide, c)
	}
	if l.findParameter(true); l.parameter >= 0 {
		l.findUnit(a.subject.dimension)
	}
	return true
}

// ofHeading finds the station of a column such as "A", "A (°F)" or "temp_A".
func (l *stationList) ofHeading(name string, s subject) int {
	bare, _, _ := strings.Cut(strings.ReplaceAll(name, "[", "("), "(")
	tries := []string{name, strings.TrimSpace(bare)}
	for i, r := range bare {
		if !strings.ContainsRune("_ .:-", r) {
			continue
		}
		if slices.Contains(s.names, key(bare[:i])) {
			tries = append(tries, strings.TrimSpace(bare[i+1:]))
		}
		if slices.Contains(s.names, key(bare[i+1:])) {
			tries = append(tries, bare[:i])
		}
	}
	for _, id := range tries {
		if station := l.find(id, false); station >= 0 {
			return station
		}
	}
	for _, id := range tries { // a header's letter case is often changed
		if station, ok := l.aliases.folded[strings.ToLower(id)]; ok {
			return station
		}
	}
	return -1
}

// checkWide refuses columns that are not all of the variable.
func (l *layout) checkWide(s subject) error {
	for _, c := range l.wide {
		if s.quantity == temperature && c.unit.dimension != unknown && c.unit.dimension != warmth {
			return fmt.Errorf("%s: the column %q is in %s, so it is no temperature; name what it is, as in --variable level",
				l.file.Name, l.header[c.index], c.unit.symbol)
		}
	}
	return nil
}

// spread lays a wide table's cells out as readings, row by row. Each counts as a row of its own.
func (c *converter) spread(rows *table.Batch, w *converted) {
	n := len(c.wide)
	rows.AddRows(rows.Len() * (n - 1))
	w.values = series.Sized(w.values, len(w.Site))
	missing := 0
	for k, column := range c.wide {
		history := c.list.histories[column.station]
		for row, v := range rows.Floats(len(c.columns) - n + k) {
			i := row*n + k
			if w.values[i], w.Site[i] = v, history.at(w.time(i)); math.IsNaN(v) {
				w.drop(i)
				missing++
			} else if math.IsInf(v, 0) { // the reader has counted it as bad
				w.drop(i)
			}
		}
	}
	w.Value = w.values
	rows.Filter(c.causeMissing, missing)
}
