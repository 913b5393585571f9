package readings

import (
	"cmp"
	"fmt"
	"hash/maphash"
	"math"
	"math/bits"
	"slices"

	"github.com/geokern/geokern/internal/base/pages"
	"github.com/geokern/geokern/internal/base/series"
	"github.com/geokern/geokern/internal/data/stations"
)

// A siteTable numbers sites in the order they are added.
type siteTable struct {
	all []series.Site
	// slots are an open-addressed table, at most two thirds full, of a site's number + 1 under the top bits of its hash.
	// With a position for each reading, a Go map of the keys took most of the time of reading.
	slots    []uint32
	stations map[string]int32
	next     int32 // station number
	rows     int64 // with positions of their own, so far

	// What Open knew. Workers read these while the table grows.
	atOpen    int
	downloads map[string]history // by the text of their title's periods
}

const numberMask = 2*series.MaxSites - 1 // of a slot

// height is the elevation in a form that is equal to itself.
func height(s *series.Site) float64 {
	if math.IsNaN(s.Elevation) {
		return math.Inf(1)
	}
	return s.Elevation
}

func samePlace(a, b *series.Site) bool {
	return a.Lat == b.Lat && a.Lon == b.Lon && height(a) == height(b) && a.ID == b.ID
}

// placeText goes into digests that parts hold, so it must not change.
func placeText(s *series.Site) string {
	return fmt.Sprintf("{%v %v %v %v}", s.ID, s.Lat, s.Lon, height(s))
}

var idSeed = maphash.MakeSeed()

// hashOf is equal for sites at the same place.
func hashOf(s *series.Site) uint32 {
	var h uint64
	if s.ID != "" {
		h = maphash.String(idSeed, s.ID)
	}
	mix := func(h uint64, v float64) uint64 {
		if v == 0 {
			v = 0 // not −0
		}
		high, low := bits.Mul64(h^math.Float64bits(v)^0xa0761d6478bd642f, 0x9e3779b97f4a7c15)
		return high ^ low
	}
	return uint32(mix(mix(mix(h, s.Lat), s.Lon), height(s)))
}

// find returns the number of the site at the same place, and else −1 and the slot that it would take.
func (t *siteTable) find(s *series.Site, hash uint32) (number int32, slot uint32) {
	mask := uint32(len(t.slots) - 1)
	for slot = hash & mask; len(t.slots) > 0 && t.slots[slot] != 0; slot = (slot + 1) & mask {
		if number := int32(t.slots[slot]&numberMask) - 1; t.slots[slot]^hash <= numberMask && samePlace(&t.all[number], s) {
			return number, slot
		}
	}
	return -1, slot
}

// fetch brings a hash's slot into the cache, without waiting for it as find would.
func (t *siteTable) fetch(hash uint32) {
	if len(t.slots) > 0 && t.slots[hash&uint32(len(t.slots)-1)] == math.MaxUint32 {
		panic("a site's number is beyond the limit") // which only keeps the compiler from dropping the read
	}
}

// reserve makes room for so many sites in all.
func (t *siteTable) reserve(sites int) {
	sites = min(sites, series.MaxSites)
	if t.all = pages.Grow(t.all, sites); 3*sites <= 2*len(t.slots) {
		return
	}
	t.slots = pages.Make[uint32](1 << bits.Len(uint(3*sites/2)))
	for i := range t.all {
		hash := hashOf(&t.all[i])
		_, slot := t.find(&t.all[i], hash)
		t.slots[slot] = hash&^numberMask | uint32(i+1)
	}
}

// expect makes room for the sites of some more rows, of about so many in all. Copying
// a large table costs more than filling it, so it grows in a step or two to its likely size.
func (t *siteTable) expect(rows int, inAll int64) {
	const fewSites, longestStep = 1 << 15, 64
	t.rows += int64(rows)
	need := len(t.all) + rows
	if len(t.all) >= fewSites && need > cap(t.all) {
		likely := t.atOpen + int(float64(need-t.atOpen)*float64(inAll)/float64(t.rows))
		t.reserve(max(2*need, min(likely, longestStep*len(t.all))))
	}
}

// add returns the number of a site, which is new unless one has the same id and position.
func (t *siteTable) add(s series.Site) (int32, error) {
	hash := hashOf(&s)
	number, slot := t.find(&s, hash)
	if number >= 0 {
		return number, nil
	}
	return t.insert(&s, hash, slot)
}

// insert adds a site that find has just missed. One without an id is a station of its own.
func (t *siteTable) insert(s *series.Site, hash, slot uint32) (int32, error) {
	if len(t.all) == series.MaxSites {
		return 0, fmt.Errorf("the readings are at more than the limit of %d positions; round the coordinates or use fewer rows", series.MaxSites)
	}
	if len(t.all) == cap(t.all) {
		t.reserve(max(32, 2*len(t.all)))
		return t.add(*s)
	}
	station, known := int32(0), false
	if s.ID != "" {
		if t.stations == nil {
			t.stations = map[string]int32{}
		}
		if station, known = t.stations[s.ID]; !known {
			t.stations[s.ID] = t.next
		}
	}
	if !known {
		station, t.next = t.next, t.next+1
	}
	t.all = t.all[:len(t.all)+1]
	added := &t.all[len(t.all)-1]
	added.ID, added.Name, added.Lat, added.Lon, added.Elevation, added.Station = s.ID, s.Name, s.Lat, s.Lon, s.Elevation, station
	t.slots[slot] = hash&^numberMask | uint32(len(t.all))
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
