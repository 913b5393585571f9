package readings

import (
	"context"
	"crypto/sha256"
	"fmt"
	"maps"
	"math"
	"slices"
	"sync"

	"github.com/geokern/geokern/internal/base/calendar"
	"github.com/geokern/geokern/internal/base/series"
	"github.com/geokern/geokern/internal/base/words"
	"github.com/geokern/geokern/internal/data/stations"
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

	heeded    []string // the column flags that some list has followed
	placed    bool     // no more stations will come
	aliasOnce sync.Once
	aliases   aliases
}

type listEntry struct {
	file      *table.File
	line      int64
	periods   []stations.Period
	published bool
}

// isStationList is for a file that the user did not call one, and that was refused as readings.
func (a *Archive) isStationList(l *layout, refusal error) bool {
	f := l.file
	list, err := stations.Find(f, a.roles)
	if err != nil || list.Columns == nil {
		return err == nil
	}
	// Events have a "location" or a "code" too.
	loose := f.Header() != nil && !f.Has(a.roles.ID, a.roles.Name) && list.Heeded == nil
	if loose && (l.time.Index >= 0 || list.Columns[0].Index == f.Find(stations.FeatureID) || len(cellsOf(f, list.Columns[0].Index)) < len(f.Sample())) {
		return false
	}
	if l.time.Index >= 0 && 2*len(cellsOf(f, list.Columns[0].Index)) <= len(f.Sample()) { // the same stations at many times
		return false
	}
	return !resemblesReadings(l, refusal) && !f.Has(table.Day, table.Clock, table.Stamp)
}

func (a *Archive) readStations(ctx context.Context) error {
	if len(a.options.Stations) == 0 {
		return nil
	}
	rows, err := table.Read(ctx, a.options.Stations, a.options.Table.Side(), a.planList)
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

func (a *Archive) planList(f *table.File) (*table.Plan, error) {
	list, err := stations.Find(f, a.roles)
	if err != nil {
		return nil, err
	}
	a.list.heeded = append(a.list.heeded, list.Heeded...)
	return list.Plan(func(b *table.Batch, i int, p stations.Period) error { return a.list.addRow(b, i, p, list.Published) }), nil
}

// addTitles lists the stations that stand above the headers of readings, unless a list has them.
func (l *stationList) addTitles(periods []stations.Period) {
	for _, p := range periods {
		if p.ID != "" && l.ids.Add(p.ID) == len(l.entries) {
			l.entries = append(l.entries, listEntry{periods: []stations.Period{p}})
		}
	}
}

// addRow lets the first file that lists a station speak for it.
func (l *stationList) addRow(b *table.Batch, i int, p stations.Period, published bool) error {
	number := l.ids.Add(p.ID)
	if number == len(l.entries) {
		l.entries = append(l.entries, listEntry{file: b.File, line: b.Line(i), published: published})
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
		if other.From == p.From && other.To == p.To && !samePlace(&other.Site, &p.Site) {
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
			fmt.Fprintln(sum, placeText(&p.Site), p.From, p.To)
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
