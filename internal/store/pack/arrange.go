package pack

import (
	"cmp"
	"context"
	"encoding/binary"
	"maps"
	"math"
	"slices"

	"github.com/geokern/geokern/internal/base/calendar"
	"github.com/geokern/geokern/internal/base/parallel"
	"github.com/geokern/geokern/internal/base/series"
)

const (
	// seasons slice the year finely enough that a width of 10 days reads well
	// under half of it, and coarsely enough that runs stay long.
	seasons = 24
	// eraDays is 16 years. Eras let a cut-off or a short memory skip whole decades.
	eraDays = 5844
	// blockReadings, once decoded, fit a core's second-level cache.
	blockReadings = 1 << 15
	// smallArchive is read whole in about a millisecond. Slicing it would only
	// make it compress worse.
	smallArchive = 1 << 18
	chunkBytes   = 1 << 16
)

// An Arranger puts readings into the order of a pack: by season, era, site,
// time of day and date. It holds about six bytes a reading. The zero value is ready.
type Arranger struct {
	// DropDuplicates keeps only the last of the readings that share a station and a time.
	DropDuplicates bool
	// BlockReadings, if not 0, makes smaller blocks and slices even a small archive.
	BlockReadings int

	shelves  map[shelfKey]*shelf
	byDay    map[int32]*shelf
	readings int
	stations []int32 // by new site number; without them, duplicates are not looked for
	clocks   [series.MaxQualities]series.Clock
}

type shelfKey struct{ season, era int32 }

// A shelf holds the readings of one season and era in the order they came, as
// variable-length differences.
type shelf struct {
	chunks   [][]byte
	readings int
	site     int32
	time     int64
}

// Add takes a batch. Calls must not overlap.
func (a *Arranger) Add(b *series.Batch) {
	var s *shelf
	day := int32(math.MinInt32)
	for r, site := range b.Site {
		for i, end := b.Run(r); i < end; i++ {
			if b.Day[i] != day {
				day = b.Day[i]
				s = a.shelfOf(day)
			}
			s.add(site, b.Quality[r], int64(day)*calendar.SecondsPerDay+int64(b.Second[r]), b.Value[i])
		}
	}
	a.readings += b.Len()
}

func (a *Arranger) shelfOf(day int32) *shelf {
	if s := a.byDay[day]; s != nil {
		return s
	}
	if a.shelves == nil {
		a.shelves, a.byDay = map[shelfKey]*shelf{}, map[int32]*shelf{}
	}
	const erasBefore1970 = 1 - calendar.FirstDay/eraDays // keeps the division off negative numbers
	key := shelfKey{series.Season(day) * seasons / series.YearSteps, (day + erasBefore1970*eraDays) / eraDays}
	if a.shelves[key] == nil {
		a.shelves[key] = new(shelf)
	}
	a.byDay[day] = a.shelves[key]
	return a.byDay[day]
}

// notTenths stands before a value that is stored in full.
const notTenths = math.MinInt16

func (s *shelf) add(site int32, quality uint8, time int64, value float64) {
	const longest = 2*binary.MaxVarintLen64 + 11
	last := len(s.chunks) - 1
	if last < 0 || cap(s.chunks[last])-len(s.chunks[last]) < longest {
		s.chunks = append(s.chunks, make([]byte, 0, min(chunkBytes, 256+4*s.readings)))
		last++
	}
	chunk := binary.AppendVarint(s.chunks[last], int64(site-s.site))
	chunk = append(binary.AppendVarint(chunk, time-s.time), quality)
	if tenths := math.RoundToEven(value * 10); tenths/10 == value && math.Abs(tenths) <= math.MaxInt16 {
		chunk = binary.LittleEndian.AppendUint16(chunk, uint16(int16(tenths)))
	} else {
		chunk = binary.LittleEndian.AppendUint16(chunk, notTenths&math.MaxUint16)
		chunk = binary.LittleEndian.AppendUint64(chunk, math.Float64bits(value))
	}
	s.chunks[last], s.site, s.time = chunk, site, time
	s.readings++
}

// A record is a reading while it is being sorted.
type record struct {
	keys    [3]int32 // by byDay, bySecond and bySite
	quality uint8
	repeat  bool // of an earlier record's station and time
	value   float64
}

const (
	byDay = iota
	bySecond
	bySite
)

// empty appends the shelf's readings, with their sites renumbered, and frees them.
func (s *shelf) empty(records []record, numbers []int32) []record {
	var site, time int64
	for _, chunk := range s.chunks {
		for len(chunk) > 0 {
			step, n := binary.Varint(chunk)
			wait, m := binary.Varint(chunk[n:])
			site, time, chunk = site+step, time+wait, chunk[n+m:]
			quality, tenths := chunk[0], int16(binary.LittleEndian.Uint16(chunk[1:]))
			value := float64(tenths) / 10
			if chunk = chunk[3:]; tenths == notTenths {
				value, chunk = math.Float64frombits(binary.LittleEndian.Uint64(chunk)), chunk[8:]
			}
			day, second := calendar.Split(time)
			records = append(records, record{[3]int32{int32(day), int32(second), numbers[site]}, quality, false, value})
		}
	}
	s.chunks = nil
	return records
}

// A sorter is one worker's scratch space.
type sorter struct {
	records, spare []record
	starts         []int
	after          []int // by station: one more than the place of its latest record
	batch          series.Batch
}

// sortBy is a stable counting sort.
func (s *sorter) sortBy(key int) {
	low, high := int32(math.MaxInt32), int32(math.MinInt32)
	for i := range s.records {
		low, high = min(low, s.records[i].keys[key]), max(high, s.records[i].keys[key])
	}
	s.spare, s.starts = series.Sized(s.spare, len(s.records)), series.Sized(s.starts, int(high-low)+2)
	clear(s.starts)
	for i := range s.records {
		s.starts[s.records[i].keys[key]-low+1]++
	}
	for i := 1; i < len(s.starts); i++ {
		s.starts[i] += s.starts[i-1]
	}
	for i := range s.records {
		start := &s.starts[s.records[i].keys[key]-low]
		s.spare[*start] = s.records[i]
		*start++
	}
	s.records, s.spare = s.spare, s.records
}

// findRepeats takes records in which those of one time lie together, as they
// came. It marks each that repeats a station, or puts it in the earlier one's place.
func (s *sorter) findRepeats(stations []int32, clocks *[series.MaxQualities]series.Clock, replace bool) {
	kept, first := s.records[:0], 0 // first is where the present time starts
	clear(s.after)
	for _, r := range s.records {
		if first < len(kept) && (kept[first].keys[byDay] != r.keys[byDay] || kept[first].keys[bySecond] != r.keys[bySecond]) {
			first = len(kept)
		}
		station := stations[r.keys[bySite]]
		after := &s.after[station]
		earlier := *after // one more than the place of the record that it repeats, which is the latest unless clocks differ
		for earlier > first && (stations[kept[earlier-1].keys[bySite]] != station || !clocks[kept[earlier-1].quality].MayBe(clocks[r.quality])) {
			earlier--
		}
		if repeat := earlier > first; repeat && replace {
			kept[earlier-1] = r
		} else {
			r.repeat, *after = repeat, len(kept)+1
			kept = append(kept, r)
		}
	}
	s.records = kept
}

// block lays out records from..to as runs, and counts the repeats.
func (s *sorter) block(from, to int) (duplicates int) {
	b := &s.batch
	b.Resize(0, to-from)
	b.End = b.End[:0]
	for i := from; i < to; i++ {
		r, before := &s.records[i], &s.records[max(i-1, 0)]
		if r.repeat {
			duplicates++
		}
		if i == from || r.keys[bySite] != before.keys[bySite] || r.keys[bySecond] != before.keys[bySecond] || r.quality != before.quality {
			b.Site, b.Second = append(b.Site, r.keys[bySite]), append(b.Second, r.keys[bySecond])
			b.Quality, b.End = append(b.Quality, r.quality), append(b.End, 0)
		}
		b.Day[i-from], b.Value[i-from], b.End[len(b.End)-1] = r.keys[byDay], r.value, int32(i-from+1)
	}
	return duplicates
}

// Blocks empties the arranger. Site i becomes site numbers[i]. visit is called
// on all workers with a batch that is valid during the call; the functions that
// it returns are called one at a time, in the order of the blocks.
func (a *Arranger) Blocks(ctx context.Context, workers int, numbers []int32, visit func(b *series.Batch, duplicates int) func() error) error {
	var groups [][]*shelf
	for _, key := range slices.SortedFunc(maps.Keys(a.shelves), func(x, y shelfKey) int {
		return cmp.Or(cmp.Compare(x.season, y.season), cmp.Compare(x.era, y.era))
	}) {
		if len(groups) == 0 || a.readings > smallArchive || a.BlockReadings != 0 {
			groups = append(groups, nil)
		}
		groups[len(groups)-1] = append(groups[len(groups)-1], a.shelves[key])
	}
	a.shelves, a.byDay, a.readings = nil, nil, 0

	sorters := make([]sorter, workers)
	return parallel.InOrder(ctx, len(groups), workers, func(i, worker, _ int) (func() error, error) {
		s, readings := &sorters[worker], 0
		for _, shelf := range groups[i] {
			readings += shelf.readings
		}
		s.records = series.Sized(s.records, readings)[:0]
		for _, shelf := range groups[i] {
			s.records = shelf.empty(s.records, numbers)
		}
		s.sortBy(byDay)
		s.sortBy(bySecond)
		if a.stations != nil {
			s.after = series.Sized(s.after, len(a.stations))
			s.findRepeats(a.stations, &a.clocks, a.DropDuplicates)
		}
		s.sortBy(bySite)
		n := len(s.records)
		commits := make([]func() error, (n-1)/cmp.Or(a.BlockReadings, blockReadings)+1)
		for j := range commits {
			if err := ctx.Err(); err != nil {
				return nil, err
			}
			duplicates := s.block(n*j/len(commits), n*(j+1)/len(commits))
			s.batch.Worker = worker
			commits[j] = visit(&s.batch, duplicates)
		}
		return func() error {
			for _, commit := range commits {
				if err := commit(); err != nil {
					return err
				}
			}
			return nil
		}, nil
	})
}
