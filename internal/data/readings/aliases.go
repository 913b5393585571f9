package readings

import (
	"strings"

	"github.com/geokern/geokern/internal/base/lazy"
)

// aliases find a listed station by other texts than its id. A text that would fit two finds neither.
type aliases struct{ ids, names, loose, folded map[string]int }

// looseID drops what publishers write in some files and not in others.
func looseID(id string) string {
	return strings.TrimLeft(strings.ReplaceAll(strings.TrimPrefix(id, "GHCND:"), "-", ""), "0")
}

func (l *stationList) makeAliases() {
	l.aliases = aliases{map[string]int{}, map[string]int{}, map[string]int{}, map[string]int{}}
	add := func(to map[string]int, text string, station int) {
		if _, taken := to[text]; taken {
			station = -1
		}
		if text != "" {
			to[text] = station
		}
	}
	for station, id := range l.ids.All()[:len(l.histories)] {
		add(l.aliases.ids, id, station)
		add(l.aliases.folded, strings.ToLower(id), station)
		add(l.aliases.loose, looseID(id), station)
		if station < len(l.entries) {
			add(l.aliases.names, l.entries[station].periods[0].Name, station)
		}
	}
}

// find returns the number of the station with this id or name, or -1. Ids are
// compared loosely only if the readings or the list are in a publisher's layout.
func (l *stationList) find(text string, published bool) int {
	if !l.placed {
		return -1
	}
	l.aliasOnce.Do(l.makeAliases)
	if station, ok := l.aliases.ids[text]; ok {
		return station
	}
	if station, ok := l.aliases.names[text]; ok {
		return station
	}
	if station, ok := l.aliases.ids[strings.TrimSuffix(text, ":0")]; ok { // MET Norway adds the number of the main sensor
		return station
	}
	if station, ok := l.aliases.loose[looseID(text)]; ok && station >= 0 && (published || station < len(l.entries) && l.entries[station].published) {
		return station
	}
	return -1
}

// ofFile finds the station of a file that has no column for it, or -1.
func (l *stationList) ofFile(name string, idInName *lazy.Regexp) int {
	if idInName != nil && idInName.MatchString(name) {
		found := idInName.FindStringSubmatch(name) // the id is the group, if there is one
		id := found[len(found)-1]
		return max(l.find(id, true), l.find(strings.ToUpper(id), true))
	}
	stem, _, _ := strings.Cut(name, ".")
	if station := l.find(stem, false); station >= 0 {
		return station
	}
	if l.placed && len(l.histories) == 1 {
		return 0
	}
	return -1
}
