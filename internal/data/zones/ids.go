package zones

import (
	"cmp"
	"fmt"
	"maps"
	"math"
	"slices"
	"strconv"
	"strings"
	"unicode"

	"github.com/geokern/geokern/internal/base/words"
	"github.com/geokern/geokern/internal/data/table"
)

// Set is zones by their ids, in the order of their file. Features with the same id make one zone.
type Set struct {
	IDs    []string
	Shapes Shapes
	Source string // where the ids are from, for messages

	byID map[string]int // and by the loose spelling; −1 where two zones share that
}

// Find returns the zone that has an id, or −1. If none has it as written, its loose spelling counts.
func (s *Set) Find(id string) int {
	for _, key := range []string{id, "\x00" + loose(id)} {
		if zone, ok := s.byID[key]; ok {
			return zone
		}
	}
	return -1
}

// Fingerprint is the same for the same ids and shapes.
func (s *Set) Fingerprint() string { return s.Shapes.fingerprint(s.IDs...) }

// plain spells a whole number without padding or decimals, and leaves other text alone.
func plain(id string) string {
	digits, decimals, _ := strings.Cut(id, ".")
	if n, err := strconv.ParseInt(digits, 10, 64); err == nil && strings.Trim(decimals, "0") == "" {
		return strconv.FormatInt(n, 10)
	}
	return id
}

// loose is the same for 7, 007 and 7.0, and for names that differ only in case or in what stands between their words.
func loose(id string) string {
	if !strings.ContainsFunc(id, unicode.IsLetter) {
		return plain(id)
	}
	between := func(r rune) bool { return unicode.IsSpace(r) || unicode.IsPunct(r) }
	return strings.Join(strings.FieldsFunc(strings.ToLower(id), between), " ")
}

// usualNames are the properties that hold a zone's id in most files, as table.Normalize spells them.
var usualNames = []string{"locationid", "zoneid", "geoid", "id", "zone"}

const ownIDs = "the features' own ids"

// A naming is one way to give the features ids. An id is "" where a feature has none.
type naming struct {
	source string
	key    string // a property as table.Normalize spells it
	ids    []string
}

func (n naming) distinct() bool {
	return !slices.Contains(n.ids, "") && len(slices.Compact(slices.Sorted(slices.Values(n.ids)))) == len(n.ids)
}

// text drops the decimals that some formats give a whole number, but keeps leading zeros.
func text(value any) string {
	id, _ := value.(string)
	if id = strings.TrimSpace(id); strings.Contains(id, ".") {
		return plain(id)
	}
	return id
}

// namings returns one for each property, and last that of the features' own ids.
func (f *File) namings() (all []naming) {
	byKey, own := make(map[string]naming), naming{source: ownIDs, key: "id"}
	for i, feature := range f.features {
		own.ids = append(own.ids, text(feature.ID))
		for name, value := range feature.Properties {
			key := table.Normalize(name)
			n, ok := byKey[key]
			if !ok {
				n = naming{name, key, make([]string, len(f.features))}
			}
			n.source, n.ids[i] = min(n.source, name), max(n.ids[i], text(value))
			byKey[key] = n
		}
	}
	for _, key := range slices.Sorted(maps.Keys(byKey)) {
		all = append(all, byKey[key])
	}
	return slices.DeleteFunc(append(all, own), func(n naming) bool { return slices.Max(n.ids) == "" })
}

// Zones names the features by a property. If none is given, it takes one that holds the ids which the events use,
// from the column of that name, or for events without ids one that tells the features apart.
func (f *File) Zones(property, column string, used []string) (*Set, error) {
	all := f.namings()
	var sources []string
	for _, n := range all {
		if n.source != ownIDs {
			sources = append(sources, n.source)
		}
	}
	advice := fmt.Sprintf("name the property that holds the zones' ids with --zone-property, out of %.400q", strings.Join(sources, ", "))
	named := func(names ...string) (found []naming) {
		for _, name := range names {
			found = append(found, slices.DeleteFunc(slices.Clone(all), func(n naming) bool { return n.key != table.Normalize(name) })...)
		}
		return found
	}
	candidates := named(property)
	switch {
	case property != "" && len(candidates) == 0:
		return nil, fmt.Errorf("%s: no feature has the property %s; %s", f.Path, property, advice)
	case len(used) == 0 && property != "":
		return f.zonesBy(candidates[0], advice)
	case len(used) == 0:
		return f.zonesBy(f.label(all), advice)
	case property == "":
		candidates = named(slices.Concat([]string{column}, usualNames)...)
	}
	for _, n := range candidates {
		if n.matches(used) > 0 {
			return f.zonesBy(n, advice)
		}
	}
	all = slices.DeleteFunc(all, func(n naming) bool { return property != "" || n.matches(used) == 0 })
	slices.SortStableFunc(all, func(a, b naming) int { return b.matches(used) - a.matches(used) })
	switch {
	case len(all) == 0:
		return nil, fmt.Errorf("none of the events' zones (%s) has a shape in %s; %s", words.FirstFew(used, 8), f.Path, advice)
	case len(all) > 1 && !slices.Equal(all[0].ids, all[1].ids) && 2*all[1].matches(used) > all[0].matches(used):
		return nil, fmt.Errorf("%s: both %s and %s hold ids of the events' zones; %s", f.Path, all[0].source, all[1].source, advice)
	}
	return f.zonesBy(all[0], advice)
}

// matches counts the ids that name a feature.
func (n naming) matches(ids []string) (count int) {
	own := make(map[string]bool, len(n.ids))
	for _, id := range n.ids {
		own[loose(id)] = true
	}
	for _, id := range ids {
		if own[loose(id)] {
			count++
		}
	}
	return count
}

// label picks ids for people to read. Only those with a usual name may repeat, as a repeat joins two features.
func (f *File) label(all []naming) naming {
	rank := func(n naming) int {
		usual := slices.Index(usualNames, n.key)
		switch {
		case slices.Contains(n.ids, ""):
		case n.source == ownIDs:
			if n.distinct() {
				return 20
			}
		case usual >= 0 && (n.distinct() || usual < slices.Index(usualNames, "id")):
			return usual
		case !n.distinct():
		case slices.Contains([]string{"fid", "objectid", "ogcfid"}, n.key):
			return 21
		default:
			for i, suffix := range []string{"code", "cd", "id", "name", "nm"} {
				if strings.HasSuffix(n.key, suffix) {
					return 10 + i
				}
			}
			if _, err := strconv.ParseFloat(n.ids[0], 64); err != nil && !strings.ContainsAny(n.ids[0], "[{") {
				return 19
			}
		}
		return math.MaxInt
	}
	byPlace := naming{source: "their places in the file"}
	for _, number := range f.numbers {
		byPlace.ids = append(byPlace.ids, strconv.Itoa(number))
	}
	return slices.MinFunc(append([]naming{byPlace}, all...), func(a, b naming) int { return cmp.Compare(rank(a), rank(b)) })
}

func (f *File) zonesBy(n naming, advice string) (*Set, error) {
	s := &Set{Source: n.source, byID: make(map[string]int)}
	for i, id := range n.ids {
		if id == "" {
			return nil, fmt.Errorf("%s: feature %d has no %s; %s", f.Path, f.numbers[i], n.source, advice)
		}
		zone, ok := s.byID[id]
		if !ok {
			zone = len(s.IDs)
			s.byID[id], s.IDs, s.Shapes = zone, append(s.IDs, id), append(s.Shapes, nil)
			key := "\x00" + loose(id)
			if _, taken := s.byID[key]; taken {
				s.byID[key] = -1
			} else {
				s.byID[key] = zone
			}
		}
		before := s.Shapes[zone]
		for _, polygon := range f.shapes[i] {
			// Some exports repeat a whole feature, which must not double its area.
			if !slices.ContainsFunc(before, polygon.Equal) {
				s.Shapes[zone] = append(s.Shapes[zone], polygon)
			}
		}
	}
	return s, nil
}
