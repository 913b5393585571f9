// Package climate turns station records into country-day means and yearly
// temperature anomalies.
package climate

import (
	"cmp"
	"slices"
	"sync"

	"github.com/geokern/geokern/internal/data/ghcn"
)

// Records is the set of distinct temperatures read so far, packed by
// station-month at about 77 bytes each.
//
// Running sums would be smaller, but could not tell a repeated value from a
// revised one, nor take either back out when two partial results overlap. A set
// is the same whatever the order, the splitting and the overlap of its inputs.
type Records struct {
	mu       sync.Mutex
	numbers  map[string]uint32
	stations []station
	months   slab[[2]packedMonth] // TMAX and TMIN
	wide     slab[wideMonth]
	// rivals holds, by number in months, the values that differ from the one that
	// came first for their day.
	rivals    map[uint32][]rival
	positions map[string]ghcn.Position
	repeats   int64 // values that were in the set already
	monthly   bool  // some value is for a whole month

	source
}

type station struct {
	// The month last written to: nearly every value goes to the same one.
	recent       ghcn.Month
	recentNumber uint32
	years        []stationYear // ascending
	means        []monthlyMean // in order of arrival until settle
	id           string
}

type stationYear struct {
	year   int32
	months [12]uint32 // numbers in Records.months; 0 for none
}

// A rival packs element, day and value so that rivals sort in that order.
type rival uint32

func rivalOf(e ghcn.Element, day uint, tenths int32) rival {
	return rival(uint32(e)<<24 | uint32(day)<<16 | uint32(tenths-ghcn.Coldest))
}

func (r rival) parts() (e ghcn.Element, day uint, tenths int32) {
	return ghcn.Element(r >> 24), uint(r >> 16 & 0xff), int32(r&0xffff) + ghcn.Coldest
}

type monthlyMean struct {
	month      ghcn.Month
	hundredths int16
	element    ghcn.Element
}

func newRecords() *Records {
	return &Records{
		numbers:   map[string]uint32{},
		rivals:    map[uint32][]rival{},
		positions: map[string]ghcn.Position{},
	}
}

// Station implements ghcn.Sink.
func (r *Records) Station(id string) uint32 {
	r.mu.Lock()
	defer r.mu.Unlock()
	n, ok := r.numbers[id]
	if !ok {
		n = uint32(len(r.stations))
		r.numbers[id] = n
		r.stations = append(r.stations, station{id: id, recent: -1})
	}
	return n
}

// Locate implements ghcn.Sink. Of two positions for one station the more
// southerly, then westerly, is kept: any rule will do that ignores their order.
func (r *Records) Locate(id string, at ghcn.Position) {
	r.mu.Lock()
	defer r.mu.Unlock()
	old, ok := r.positions[id]
	if !ok || cmp.Or(cmp.Compare(at.Lat, old.Lat), cmp.Compare(at.Lon, old.Lon)) < 0 {
		r.positions[id] = at
	}
}

// Add implements ghcn.Sink. Daily values must be TMAX or TMIN.
func (r *Records) Add(values []ghcn.Value) {
	r.mu.Lock()
	defer r.mu.Unlock()
	for i := range values {
		v := &values[i]
		s := &r.stations[v.Station]
		if v.Day == 0 {
			r.monthly = true
			s.means = append(s.means, monthlyMean{v.Month, int16(v.Amount), v.Element})
			continue
		}
		if s.recent != v.Month {
			s.recent, s.recentNumber = v.Month, r.monthNumber(s, v.Month)
		}
		day := uint(v.Day - 1)
		packed := &r.months.at(s.recentNumber)[v.Element]
		if packed.putNew(day, v.Amount) {
			continue
		}
		held, taken := packed.put(&r.wide, day, v.Amount)
		if taken && (held == v.Amount || !r.addRival(s.recentNumber, rivalOf(v.Element, day, v.Amount))) {
			r.repeats++
		}
	}
}

// addRival reports whether v is new to the month.
func (r *Records) addRival(month uint32, v rival) bool {
	i, found := slices.BinarySearch(r.rivals[month], v)
	if !found {
		r.rivals[month] = slices.Insert(r.rivals[month], i, v)
	}
	return !found
}

func (r *Records) monthNumber(s *station, m ghcn.Month) uint32 {
	// Workers on different files take turns, but a station's years seldom have gaps: count from either end.
	year, i := int32(m.Year()), -1
	if last := len(s.years) - 1; last >= 0 {
		if i = max(0, min(last, last-int(s.years[last].year-year))); s.years[i].year != year {
			i = max(0, min(last, int(year-s.years[0].year)))
		}
	}
	if i < 0 || s.years[i].year != year {
		var found bool
		i, found = slices.BinarySearchFunc(s.years, year, func(y stationYear, year int32) int { return int(y.year - year) })
		if !found {
			if n := len(s.years); n == cap(s.years) { // append would double it
				s.years = append(make([]stationYear, 0, n+n/4+1), s.years...)
			}
			s.years = slices.Insert(s.years, i, stationYear{year: year})
		}
	}
	number := &s.years[i].months[m%12]
	if *number == 0 {
		*number = r.months.add()
	}
	return *number
}

// settle ends the reading: it drops stations without values and repeated monthly
// means, and puts the rest in order, which fixes the order of every later sum.
func (r *Records) settle() {
	r.stations = slices.DeleteFunc(r.stations, func(s station) bool { return len(s.years)+len(s.means) == 0 })
	slices.SortFunc(r.stations, func(a, b station) int { return cmp.Compare(a.id, b.id) })
	clear(r.numbers)
	for i := range r.stations {
		s := &r.stations[i]
		r.numbers[s.id] = uint32(i)
		slices.SortFunc(s.means, func(a, b monthlyMean) int {
			return cmp.Or(cmp.Compare(a.month, b.month), cmp.Compare(a.element, b.element), cmp.Compare(a.hundredths, b.hundredths))
		})
		given := len(s.means)
		s.means = slices.Compact(s.means)
		r.repeats += int64(given - len(s.means))
	}
}

// eachMonth visits a station's months of daily values in order.
func (s *station) eachMonth(visit func(m ghcn.Month, number uint32)) {
	for i := range s.years {
		y := &s.years[i]
		for m, number := range y.months {
			if number != 0 {
				visit(ghcn.MonthOf(int(y.year), m+1), number)
			}
		}
	}
}

// span returns the first and last year with a value.
func (s *station) span() (first, last int) {
	if n := len(s.years); n > 0 {
		return int(s.years[0].year), int(s.years[n-1].year)
	}
	return s.means[0].month.Year(), s.means[len(s.means)-1].month.Year()
}

// Span returns the years from the first to the last value.
func (r *Records) Span() Years {
	all := Years{ghcn.LastYear, ghcn.FirstYear}
	for i := range r.stations {
		first, last := r.stations[i].span()
		all = Years{min(all.First, first), max(all.Last, last)}
	}
	return all
}
