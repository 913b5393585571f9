package readings

import (
	"cmp"
	"fmt"
	"math"
	"slices"

	"github.com/geokern/geokern/internal/base/series"
	"github.com/geokern/geokern/internal/data/stations"
)

// A siteTable numbers sites in the order they are added.
type siteTable struct {
	all      []series.Site
	numbers  map[siteKey]int32
	stations map[string]int32
	next     int32 // station number

	// What Open knew. Workers read these while the table grows.
	atOpen    int
	downloads map[string]history // by the text of their title's periods
}

type siteKey struct {
	id                  string
	lat, lon, elevation float64
}

func keyOf(s *series.Site) siteKey {
	if math.IsNaN(s.Elevation) { // NaN would never be found again
		return siteKey{s.ID, s.Lat, s.Lon, math.Inf(1)}
	}
	return siteKey{s.ID, s.Lat, s.Lon, s.Elevation}
}

// add returns the number of a site, which is new unless one has the same id and
// position. A site without an id is a station of its own.
func (t *siteTable) add(s series.Site) (int32, error) {
	key := keyOf(&s)
	if number, ok := t.numbers[key]; ok {
		return number, nil
	}
	if len(t.all) == series.MaxSites {
		return 0, fmt.Errorf("the readings are at more than the limit of %d positions; round the coordinates or use fewer rows", series.MaxSites)
	}
	if t.numbers == nil {
		t.numbers, t.stations = map[siteKey]int32{}, map[string]int32{}
	}
	var known bool
	if s.Station, known = t.stations[s.ID]; !known {
		if s.Station, t.next = t.next, t.next+1; s.ID != "" {
			t.stations[s.ID] = s.Station
		}
	}
	s.Count, s.FirstDay, s.LastDay = 0, 0, 0
	t.numbers[key], t.all = int32(len(t.all)), append(t.all, s)
	return int32(len(t.all) - 1), nil
}

// A history says where a station stood when, in the order of the periods' starts.
type history []stay

type stay struct {
	site     int32
	from, to int64
}

func (t *siteTable) addAll(periods []stations.Period) (h history, err error) {
	for _, p := range periods {
		site, err := t.add(p.Site)
		if err != nil {
			return nil, err
		}
		h = append(h, stay{site, p.From, p.To})
	}
	return h.sorted(), nil
}

func (h history) sorted() history {
	slices.SortStableFunc(h, func(a, b stay) int { return cmp.Compare(a.from, b.from) })
	if !slices.ContainsFunc(h, func(s stay) bool { return s.site != h[0].site }) {
		return h[:min(1, len(h))]
	}
	return h
}

// at returns the site of the period that holds the time, or else of the nearest
// one. Of equals it takes the one that starts last.
func (h history) at(time int64) (site int32) {
	least := int64(math.MaxInt64)
	for _, s := range h {
		if gap := max(0, s.from-time, time-s.to); gap <= least {
			least, site = gap, s.site
		}
	}
	return site
}
