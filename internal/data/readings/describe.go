package readings

import (
	"fmt"

	"github.com/geokern/geokern/internal/base/calendar"
	"github.com/geokern/geokern/internal/base/words"
	"github.com/geokern/geokern/internal/data/stations"
	"github.com/geokern/geokern/internal/data/table"
	"github.com/geokern/geokern/internal/store/pack"
)

// The kinds of file that Describe knows.
const (
	KindPack     = "pack of readings"
	KindDownload = "SMHI download"
	KindPlaced   = "readings with their own positions"
	KindReadings = "station readings" // which need a list
	KindStations = "station list"
)

// Describe recognises a file of readings or stations, and returns the columns
// that are read from it. A pack has none; Open it and ask for Facts.
func Describe(f *table.File) (kind string, columns []table.Column, ok bool) {
	if pack.Recognise(f.Head) {
		return KindPack, nil, true
	}
	a := newArchive(Options{Table: table.Options{DateOrder: calendar.DayFirst}})
	l, err := a.layoutOf(f)
	switch {
	case err != nil && a.isStationList(l, err):
		list, _ := stations.Find(f, a.roles)
		return KindStations, list.Columns, true
	case err != nil:
		return "", nil, false
	case l.title != nil:
		kind = KindDownload
	case l.lat >= 0:
		kind = KindPlaced
	default:
		kind = KindReadings
	}
	columns, _ = l.columns("temperature", new(table.Names), new(table.Names), true)
	return kind, columns, true
}

// Facts describes a surveyed archive as pairs of a label and a text.
func (a *Archive) Facts() (facts [][2]string) {
	add := func(label, format string, args ...any) {
		facts = append(facts, [2]string{label, fmt.Sprintf(format, args...)})
	}
	for _, p := range a.packs {
		add("format", "version %d, %s", p.Index.Version, words.Plural(int64(len(p.Blocks)), "block"))
		if p.part != nil {
			add("part", "yes; merge it with the others")
		}
		if len(p.Qualities) > 1 {
			add("quality codes", "%q", p.Qualities[1:])
		}
	}
	add("readings", "%d, in °C", a.report.Readings)
	ids := map[int32]bool{}
	_, sites, _ := a.Size()
	for _, s := range a.sites.all {
		if s.Count > 0 {
			ids[s.Station] = true
		}
	}
	add("stations", "%d, at %s", len(ids), words.Plural(sites, "position"))
	if a.report.Readings > 0 {
		add("time span", "%s to %s", calendar.FormatTimestamp(a.report.First), calendar.FormatTimestamp(a.report.Last))
	}
	if a.report.Duplicates > 0 {
		add("duplicates", "%d", a.report.Duplicates)
	}
	return facts
}
