package readings

import (
	"cmp"
	"fmt"
	"math"
	"math/bits"
	"slices"

	"github.com/geokern/geokern/internal/base/calendar"
	"github.com/geokern/geokern/internal/base/pages"
	"github.com/geokern/geokern/internal/base/series"
	"github.com/geokern/geokern/internal/data/table"
)

// A survey counts the first pass's readings by site, and finds duplicates with
// a bit for each station and hour: 1 kB a station-year.
type survey struct {
	archive *Archive
	shelves []*shelf
	sparse  map[sparseKey]uint64 // off the minute, or without an id
	lone    []loneReading        // by site: the first reading of one without an id, until a second comes
	spent   int                  // bytes

	unwanted int64 // readings of packs that the quality filter took out
	file     *converter
	evidence evidence
}

const (
	pageWords = 64
	// surveyBytes bounds the memory. Beyond it, duplicates are found only among
	// the station-hours that are already known.
	surveyBytes = 256 << 20
	sparseBytes = 48
	bookBytes   = 32
)

// A shelf has the books of the readings on one clock, by minute and station.
type shelf struct {
	clock series.Clock
	books [60][]book
}

type page [pageWords]uint64

// A book has a station's pages from some number on.
type book struct {
	start int32
	pages []*page
}

type sparseKey struct {
	station, second, word int32
	clock                 series.Clock
}

// A mark is up to 64 readings of a site that lie whole hours apart.
type mark struct {
	site, second int32 // the second is within the hour
	word         int32 // hours since the calendar's start, over 64
	clock        series.Clock
	hours        uint64
}

// A loneReading is a mark of one hour, on its site's FirstDay.
type loneReading struct {
	second int32 // of the day
	clock  series.Clock
	held   bool
}

func (m *mark) time(bit int) int64 {
	return (int64(m.word)*64+int64(bit))*3600 + int64(m.second) + calendar.FirstDay*calendar.SecondsPerDay
}

func newSurvey(a *Archive) *survey { return &survey{archive: a, sparse: map[sparseKey]uint64{}} }

// appendMarks is the part of the survey that runs in parallel. In a file that
// is sorted by station it leaves little for the serial part.
func appendMarks(marks []mark, b *series.Batch, clocks *[series.MaxQualities]series.Clock) []mark {
	// By minute, so that ten-minute readings do not close each other's: the last mark's number + 1.
	var open [60]int32
	marks = slices.Grow(marks, len(b.Day))
	all, n := marks[len(marks):cap(marks)], int32(0)
	for i, r := 0, 0; i < len(b.Day); {
		for b.End != nil && int(b.End[r]) <= i {
			r++
		}
		if b.End == nil {
			r = i
		}
		site, clock := b.Site[r], clocks[b.Quality[r]]
		hour, second := hourOf(b.Day[i], b.Second[r])
		last, word, bit := &open[second/60], int32(hour/64), uint64(1)<<(hour%64)
		m := &all[max(*last, 1)-1]
		if *last == 0 || m.site != site || m.word != word || m.second != int32(second) || m.clock != clock || m.hours&bit != 0 {
			m = &all[n] // set by field, as a struct that has just been put together is slow to copy
			m.site, m.second, m.word, m.clock, m.hours = site, int32(second), word, clock, 0
			n++
			*last = n
		}
		if m.hours, i = m.hours|bit, i+1; b.End == nil && i < len(b.Day) && b.Site[i] == site {
			i = m.extend(b, i, clocks)
		}
	}
	return marks[:len(marks)+int(n)]
}

// hourOf splits a time into hours since the calendar's start, and the second within that hour.
func hourOf(day, ofDay int32) (hour, second uint32) {
	return uint32(day-calendar.FirstDay)*24 + uint32(ofDay)/3600, uint32(ofDay) % 3600
}

// extend takes the rows from i on while they belong to the mark, as most of a sorted table's do, and returns the next.
func (m *mark) extend(b *series.Batch, i int, clocks *[series.MaxQualities]series.Clock) int {
	days := b.Day
	sites, seconds, qualities := b.Site[:len(days)], b.Second[:len(days)], b.Quality[:len(days)]
	site, second, clock, hours, first := m.site, uint32(m.second), m.clock, m.hours, uint32(m.word)*64
	for ; i < len(days); i++ {
		hour, own := hourOf(days[i], seconds[i])
		if hour -= first; hour >= 64 || own != second || sites[i] != site || clocks[qualities[i]] != clock || hours>>hour&1 != 0 {
			break
		}
		hours |= 1 << hour
	}
	m.hours = hours
	return i
}

func (s *survey) enter(marks []mark, file string) {
	report := &s.archive.report
	for i := range marks {
		m := &marks[i]
		site := &s.archive.sites.all[m.site]
		low, high, n := bits.TrailingZeros64(m.hours), bits.Len64(m.hours)-1, int64(bits.OnesCount64(m.hours))
		day := func(bit int) int32 { return int32((uint32(m.word)*64+uint32(bit))/24) + calendar.FirstDay }
		again := s.see(site, m) & m.hours
		site.Cover(n, day(low), day(high))
		report.cover(n, m.time(low), m.time(high))
		if again != 0 {
			if report.Duplicates == 0 {
				report.Duplicate = fmt.Sprintf("station %s at %s in %s", cmp.Or(site.ID, fmt.Sprint(site.Lat, ",", site.Lon)),
					calendar.FormatTimestamp(m.time(bits.TrailingZeros64(again))), cmp.Or(file, "the readings"))
			}
			report.Duplicates += int64(bits.OnesCount64(again))
		}
	}
}

// see enters a mark, and returns the hours of its word that had a reading on a clock that may be the same.
func (s *survey) see(site *series.Site, m *mark) (before uint64) {
	// Most such sites have one reading, which cannot be a duplicate.
	if site.ID == "" {
		if sites := s.archive.sites.all; int(m.site) >= len(s.lone) {
			s.lone = pages.Grow(s.lone, cap(sites))[:cap(sites)]
		}
		switch first := &s.lone[m.site]; {
		case site.Count == 0 && bits.OnesCount64(m.hours) == 1:
			hour := (uint32(m.word)*64 + uint32(bits.TrailingZeros64(m.hours))) % 24
			first.second, first.clock, first.held = int32(hour)*3600+m.second, m.clock, true
			return 0
		case first.held:
			hour, second := hourOf(site.FirstDay, first.second)
			s.shelve(site, &mark{m.site, int32(second), int32(hour / 64), first.clock, 1 << (hour % 64)})
			first.held = false
		}
	}
	return s.shelve(site, m)
}

func (s *survey) shelve(site *series.Site, m *mark) (before uint64) {
	entered := false
	for _, shelf := range s.shelves {
		if shelf.clock == m.clock {
			before, entered = before|s.set(shelf, site, m, m.hours), true
		} else if shelf.clock.MayBe(m.clock) {
			before |= s.set(shelf, site, m, 0)
		}
	}
	if !entered {
		s.shelves = append(s.shelves, &shelf{clock: m.clock})
		s.set(s.shelves[len(s.shelves)-1], site, m, m.hours)
	}
	return before
}

// set sets bits of the mark's word, and returns it as it was.
func (s *survey) set(shelf *shelf, site *series.Site, m *mark, hours uint64) (before uint64) {
	if m.second%60 == 0 && site.ID != "" {
		if p := s.page(&shelf.books[m.second/60], site.Station, m.word/pageWords); p != nil {
			before = p[m.word%pageWords]
			p[m.word%pageWords] |= hours
		}
		return before
	}
	key := sparseKey{site.Station, m.second, m.word, shelf.clock}
	before, known := s.sparse[key]
	if known || s.afford(sparseBytes) {
		s.sparse[key] = before | hours
	}
	return before
}

func (s *survey) afford(bytes int) bool {
	if s.spent+bytes > surveyBytes {
		s.archive.report.Uncounted = true
		return false
	}
	s.spent += bytes
	return true
}

func (s *survey) page(books *[]book, station, number int32) *page {
	if missing := int(station) + 1 - len(*books); missing > 0 {
		if !s.afford(bookBytes * missing) {
			return nil
		}
		*books = append(*books, make([]book, missing)...)
	}
	pages, start := (*books)[station].pages, (*books)[station].start
	if i := number - start; uint32(i) < uint32(len(pages)) && pages[i] != nil {
		return pages[i]
	}
	if pages == nil {
		start = number
	}
	before, after := max(0, start-number), max(0, number-start+1-int32(len(pages)))
	if !s.afford(8 * (pageWords + int(before+after))) {
		return nil
	}
	if before > 0 {
		pages, start = append(make([]*page, before), pages...), number
	}
	pages = append(pages, make([]*page, after)...)
	pages[number-start] = new(page)
	(*books)[station] = book{start, pages}
	return pages[number-start]
}

// sign adds a batch to the archive's digest, in a way that no order or cut changes.
func (s *survey) sign(b *series.Batch) {
	if !s.archive.unnamed {
		return
	}
	for r := range b.All() {
		x := (uint64(r.Time)<<24+uint64(r.Site))*0x9e3779b97f4a7c15 ^ math.Float64bits(r.Value)
		high, low := bits.Mul64(x, x^0xbf58476d1ce4e5b9)
		s.archive.digest += high ^ low
	}
}

// enterRows takes what a table's batch says besides its readings.
func (s *survey) enterRows(file *converter, w *converted) {
	if file != s.file {
		s.endFile()
		s.file = file
		for _, id := range file.unlisted {
			s.archive.report.nameUnknown(id)
		}
	}
	s.evidence.merge(w.evidence)
	if len(w.unknown) > 0 {
		ids := s.archive.list.ids.All()
		for _, id := range w.unknown {
			s.archive.report.nameUnknown(ids[id])
		}
	}
}

func (s *survey) endFile() {
	if s.evidence.count == 0 {
		return
	}
	s.file.tell(s.evidence, &s.archive.report)
	s.evidence = evidence{}
}

func (s *survey) finish() {
	s.endFile()
	s.archive.report.Table.Merge(&table.Report{Filtered: map[string]int64{causeQuality: s.unwanted}})
}
