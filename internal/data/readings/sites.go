package readings

import (
	"cmp"
	"fmt"
	"hash/maphash"
	"math"
	"math/bits"
	"slices"

	"github.com/geokern/geokern/internal/base/series"
	"github.com/geokern/geokern/internal/data/stations"
)

// A siteTable numbers sites in the order they are added.
type siteTable struct {
	all []series.Site
	// slots are an open-addressed table, at most half full, of a key's hash above its site's number + 1.
	// With a position for each reading, a Go map of the keys took most of the time of reading.
	slots    []uint64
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

var idSeed = maphash.MakeSeed()

func (k *siteKey) hash() uint32 {
	var h uint64
	if k.id != "" {
		h = maphash.String(idSeed, k.id)
	}
	for _, v := range [...]float64{k.lat, k.lon, k.elevation} {
		if v == 0 {
			v = 0 // not −0
		}
		high, low := bits.Mul64(h^math.Float64bits(v)^0xa0761d6478bd642f, 0x9e3779b97f4a7c15)
		h = high ^ low
	}
	return uint32(h)
}

// find returns the number of the site with a key.
func (t *siteTable) find(key *siteKey) (number int32, ok bool) {
	hash, mask := key.hash(), uint32(len(t.slots)-1)
	for i := hash & mask; len(t.slots) > 0 && t.slots[i] != 0; i = (i + 1) & mask {
		if number := int32(t.slots[i]) - 1; uint32(t.slots[i]>>32) == hash && keyOf(&t.all[number]) == *key {
			return number, true
		}
	}
	return 0, false
}

func (t *siteTable) enter(slot uint64) {
	mask := uint32(len(t.slots) - 1)
	i := uint32(slot>>32) & mask
	for t.slots[i] != 0 {
		i = (i + 1) & mask
	}
	t.slots[i] = slot
}

// grow doubles the table, where append would copy the sites five times over.
func (t *siteTable) grow() {
	old := t.slots
	t.slots = make([]uint64, max(64, 2*len(old)))
	for _, slot := range old {
		if slot != 0 {
			t.enter(slot)
		}
	}
	t.all = append(make([]series.Site, 0, len(t.slots)/2), t.all...)
}

// add returns the number of a site, which is new unless one has the same id and
// position. A site without an id is a station of its own.
func (t *siteTable) add(s series.Site) (int32, error) {
	key := keyOf(&s)
	if number, ok := t.find(&key); ok {
		return number, nil
	}
	if len(t.all) == series.MaxSites {
		return 0, fmt.Errorf("the readings are at more than the limit of %d positions; round the coordinates or use fewer rows", series.MaxSites)
	}
	if t.stations == nil {
		t.stations = map[string]int32{}
	}
	if 2*len(t.all) == len(t.slots) {
		t.grow()
	}
	var known bool
	if s.Station, known = t.stations[s.ID]; !known {
		if s.Station, t.next = t.next, t.next+1; s.ID != "" {
			t.stations[s.ID] = s.Station
		}
	}
	s.Count, s.FirstDay, s.LastDay = 0, 0, 0
	t.all = append(t.all, s)
	t.enter(uint64(key.hash())<<32 | uint64(len(t.all)))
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
