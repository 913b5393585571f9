package factored

import (
	"context"
	"errors"
	"math"
	"slices"

	"github.com/geokern/geokern/internal/base/calendar"
	"github.com/geokern/geokern/internal/base/pages"
	"github.com/geokern/geokern/internal/base/parallel"
	"github.com/geokern/geokern/internal/base/series"
	"github.com/geokern/geokern/internal/data/readings"
	"github.com/geokern/geokern/kernels"
)

// gatherReadings, at 12 bytes each, are in memory at a time. A pack's blocks hold
// neighbouring sites, so few are read for more than one gathering.
var gatherReadings int64 = 12 << 20

// A gathering is the readings of a run of sites, each site's in order of date.
type gathering struct {
	archive           *readings.Archive
	firstDay, lastDay int32 // later readings are of no use
	values            valueSummary

	sites    []kernels.SweepSite
	sources  []*series.Site
	days     []kernels.SweepDay
	readings []kernels.SweepReading
	seconds  []int32 // by slot

	heaps   []heap // by site of the run
	dates   []int32
	slots   []int32 // by second of the day
	sorters []daySorter
}

// A heap is a site's readings as they came. Slot is the second of the day, and
// Value is taken from pivot, so that float32 keeps what differs.
type heap struct {
	from, to, end int // in the gathering's readings and dates
	pivot         float64

	fromDay, toDay         int32   // in the gathering's days
	mean, squares          float64 // of the values, and about their mean
	least, greatest, scale float64
}

// A valueSummary describes the values that have been gathered.
type valueSummary struct{ count, mean, squares, least, greatest float64 }

func (v *valueSummary) add(h *heap) {
	n, gap := float64(h.to-h.from), h.mean-v.mean
	v.count += n
	v.mean, v.squares = v.mean+gap*n/v.count, v.squares+h.squares+gap*gap*n*(1-n/v.count)
	v.least, v.greatest = min(v.least, h.least), max(v.greatest, h.greatest)
}

func (v *valueSummary) deviation() float64 { return math.Sqrt(v.squares / v.count) }

// newGathering takes a surveyed archive. lastDay counts from its first reading.
func newGathering(a *readings.Archive, lastDay int) *gathering {
	first, _ := calendar.Split(a.Report().First)
	return &gathering{
		archive: a, firstDay: int32(first), lastDay: int32(first) + int32(lastDay), values: valueSummary{least: infinite, greatest: -infinite},
		slots: make([]int32, calendar.SecondsPerDay), sorters: make([]daySorter, a.Workers()),
	}
}

// take gathers as many sites as fit, and returns the number of the next.
func (g *gathering) take(ctx context.Context, from int) (to int, err error) {
	sites, room, days := g.archive.Sites(), 0, int32(0)
	g.heaps = g.heaps[:0]
	for to = from; to < len(sites) && (to == from || int64(room)+sites[to].Count <= gatherReadings); to++ {
		s := &sites[to]
		g.heaps = append(g.heaps, heap{from: room, to: room, end: room + int(s.Count), fromDay: days, toDay: days})
		room, days = room+int(s.Count), days+int32(min(s.Count, int64(g.span(s))))
	}
	if cap(g.dates) < room {
		size := max(room, int(min(gatherReadings, g.archive.Report().Readings)))
		g.dates, g.readings = pages.Make[int32](size), pages.Make[kernels.SweepReading](size)
	}
	g.dates, g.readings, g.days = g.dates[:room], g.readings[:room], series.Sized(g.days, int(days))
	clear(g.slots)

	var wanted []bool
	for _, b := range g.archive.Blocks() {
		wanted = append(wanted, b.FirstDay <= g.lastDay && slices.ContainsFunc(b.Sites, func(site int32) bool { return int(site) >= from && int(site) < to }))
	}
	err = g.archive.Scan(ctx, wanted, func(b *series.Batch) func() error {
		return func() error { return g.add(b, from) }
	})
	if err != nil {
		return 0, err
	}
	g.seconds = g.seconds[:0]
	for second, met := range g.slots {
		if met != 0 {
			g.slots[second], g.seconds = int32(len(g.seconds)), append(g.seconds, int32(second))
		}
	}
	err = parallel.Each(ctx, len(g.heaps), len(g.sorters), func(i, worker int) error {
		return g.sorters[worker].sort(g, &g.heaps[i], &sites[from+i])
	})
	g.list(sites[from:to])
	return to, err
}

// span is the days from a site's first reading to the last that is of use.
func (g *gathering) span(s *series.Site) int {
	return max(0, int(min(s.LastDay, g.lastDay)-s.FirstDay)+1)
}

var errMiscounted = errors.New("the readings do not match their index; copy or make the pack again")

func (g *gathering) add(b *series.Batch, firstSite int) error {
	for r, site := range b.Site {
		i := int(site) - firstSite
		if uint(i) >= uint(len(g.heaps)) {
			continue
		}
		from, to := b.Run(r)
		for to > from && b.Day[to-1] > g.lastDay {
			to--
		}
		h, second := &g.heaps[i], b.Second[r]
		if h.to+to-from > h.end {
			return errMiscounted
		}
		if h.to == h.from {
			h.pivot = b.Value[from]
		}
		values, pivot := b.Value[from:to], h.pivot
		readings := g.readings[h.to:][:len(values)]
		for j, v := range values {
			readings[j] = kernels.SweepReading{Slot: second, Value: float32(v - pivot)}
		}
		h.to += copy(g.dates[h.to:], b.Day[from:to])
		g.slots[second] = 1
	}
	return nil
}

func (g *gathering) list(sites []series.Site) {
	g.sites, g.sources = g.sites[:0], g.sources[:0]
	for i := range g.heaps {
		h, site := &g.heaps[i], &sites[i]
		if h.toDay == h.fromDay {
			continue
		}
		g.values.add(h)
		g.sources = append(g.sources, site)
		g.sites = append(g.sites, kernels.SweepSite{
			Place: unitVector(site.Lat, site.Lon), Centre: h.mean, Scale: h.scale, FromDay: h.fromDay, ToDay: h.toDay, Station: site.Station,
		})
	}
}

// A daySorter is one worker's scratch space.
type daySorter struct {
	starts []int32
	copied []kernels.SweepReading
}

// sort orders a heap by date, by counting. It numbers the slots, and brings the
// values to within 1 of 0, so that no unit makes their squares underflow.
func (s *daySorter) sort(g *gathering, h *heap, site *series.Site) error {
	readings, dates := g.readings[h.from:h.to], g.dates[h.from:h.to]
	clear(g.readings[h.to:h.end])
	if len(dates) == 0 {
		return nil
	}
	first := site.FirstDay
	s.copied, s.starts = append(s.copied[:0], readings...), series.Sized(s.starts, g.span(site))
	starts := s.starts
	clear(starts)
	for _, date := range dates {
		if uint(date-first) >= uint(len(starts)) {
			return errMiscounted
		}
		starts[date-first]++
	}
	sum, squares, least, greatest := summarise(readings)
	mean := float32(sum / float64(len(dates)))
	h.mean, h.squares = h.pivot+float64(mean), max(0, squares-sum*sum/float64(len(dates)))
	h.least, h.greatest = h.pivot+least, h.pivot+greatest
	_, power := math.Frexp(max(greatest-least, 1e-30))
	h.scale = math.Ldexp(1, power)

	at := int32(0)
	for day, n := range starts {
		if starts[day] = at; n > 0 {
			g.days[h.toDay] = kernels.SweepDay{Day: first + int32(day) - g.firstDay, From: int32(h.from) + at, To: int32(h.from) + at + n}
			h.toDay, at = h.toDay+1, at+n
		}
	}
	shrink, slots := float32(1/h.scale), g.slots
	for i, r := range s.copied[:len(dates)] {
		start := &starts[dates[i]-first]
		readings[*start] = kernels.SweepReading{Slot: slots[r.Slot], Value: (r.Value - mean) * shrink}
		*start++
	}
	return nil
}

// summarise takes values of which one is 0.
func summarise(readings []kernels.SweepReading) (sum, squares, least, greatest float64) {
	for i := range readings {
		v := float64(readings[i].Value)
		if sum, squares = sum+v, squares+v*v; v < least || v > greatest {
			least, greatest = min(least, v), max(greatest, v)
		}
	}
	return sum, squares, least, greatest
}
