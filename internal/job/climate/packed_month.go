package climate

import "github.com/geokern/geokern/internal/data/ghcn"

// A packedMonth holds one element of one station-month in 36 bytes: nine bits a day,
// as an offset in a 51 °C window centred on the first value that arrived. Code 0
// is a day without a value. A month that leaves its window moves to a wideMonth,
// whose number then stands in high.
type packedMonth struct {
	low    [31]uint8
	window uint8  // 0 while empty; else see origin
	high   uint32 // the ninth bit of each day, or widened plus the wideMonth's number
}

// A wideMonth holds tenths - ghcn.Coldest + 1 for each day, and 0 for no value.
type wideMonth [31]uint16

const (
	widened    = 1 << 31
	windowStep = 8 // tenths; the 201 windows from Coldest to Hottest fit a byte
	wideOrigin = ghcn.Coldest - 1
)

// origin is the temperature, in tenths, that code 0 would stand for.
func (s *packedMonth) origin() int32 { return int32(s.window)*windowStep + ghcn.Coldest - 260 }

func (s *packedMonth) code(day uint) int32 { return int32(s.low[day]) | int32(s.high>>day&1)<<8 }

// putNew is the usual case of put, small enough to be inlined: it stores a value that fits the window on a free
// day, and reports whether it did.
func (s *packedMonth) putNew(day uint, tenths int32) bool {
	code := uint32(tenths - s.origin())
	if code-1 >= 511 || s.window == 0 || uint32(s.low[day])|s.high&(widened|1<<(day&31)) != 0 {
		return false
	}
	s.low[day] = uint8(code)
	s.high |= code >> 8 << (day & 31)
	return true
}

// put stores a value for a day counted from 0, unless the day has one: then it
// returns that one.
func (s *packedMonth) put(wide *slab[wideMonth], day uint, tenths int32) (held int32, taken bool) {
	if s.high&widened == 0 {
		if code := s.code(day); code != 0 {
			return code + s.origin(), true
		}
		if s.window == 0 {
			s.window = uint8((tenths-ghcn.Coldest)/windowStep + 1)
		}
		if code := tenths - s.origin(); code > 0 && code < 512 {
			s.low[day] = uint8(code)
			s.high |= uint32(code>>8) << day
			return 0, false
		}
		s.widen(wide)
	}
	w := wide.at(s.high &^ widened)
	if w[day] != 0 {
		return int32(w[day]) + wideOrigin, true
	}
	w[day] = uint16(tenths - wideOrigin)
	return 0, false
}

func (s *packedMonth) widen(wide *slab[wideMonth]) {
	n := wide.add()
	w := wide.at(n)
	for day := range w {
		if code := s.code(uint(day)); code != 0 {
			w[day] = uint16(code + s.origin() - wideOrigin)
		}
	}
	s.high = widened | n
}

// unpack writes the days' values and returns a bit for each day that has one.
func (s *packedMonth) unpack(wide *slab[wideMonth], tenths *[31]int32) (present uint32) {
	if s.high&widened != 0 {
		for day, code := range wide.at(s.high &^ widened) {
			tenths[day] = int32(code) + wideOrigin
			present |= uint32(-int32(code)) >> 31 << day
		}
		return present
	}
	origin := s.origin()
	for day := range uint(31) {
		code := s.code(day)
		tenths[day] = code + origin
		present |= uint32(-code) >> 31 << day
	}
	return present
}

// addTo adds each day's value to its sum, and counts it.
func (s *packedMonth) addTo(wide *slab[wideMonth], sums *[31]float64, counts *[31]int32) {
	add := func(day int, code, origin int32) {
		if code != 0 {
			sums[day] += float64(code + origin)
			counts[day]++
		}
	}
	if s.high&widened != 0 {
		for day, code := range wide.at(s.high &^ widened) {
			add(day, int32(code), wideOrigin)
		}
		return
	}
	origin, high := s.origin(), s.high
	for day := range s.low {
		add(day, int32(s.low[day])|int32(high&1)<<8, origin)
		high >>= 1
	}
}

// A slab numbers items from 1 and grows by pages, so that growing copies nothing
// and leaves no garbage.
type slab[T any] struct {
	pages []*[pageItems]T
	count uint32
}

const pageItems = 4096

func (s *slab[T]) add() uint32 {
	s.count++
	if int(s.count/pageItems) == len(s.pages) {
		s.pages = append(s.pages, new([pageItems]T))
	}
	return s.count
}

func (s *slab[T]) at(n uint32) *T { return &s.pages[n/pageItems][n%pageItems] }
