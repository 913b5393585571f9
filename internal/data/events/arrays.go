package events

import (
	"math"
	"math/bits"
	"slices"

	"github.com/geokern/geokern/internal/base/grid"
)

// arrays is one worker's short cut for the usual job: a box of few cells, and small whole values such as passengers.
// A busy period gets an array over all cells, so that a row costs a few multiplications and one addition. Rows that do
// not fit are left to bins. Both end in the same exact sums, so it never matters which way a row went.
type arrays struct {
	layer   *layer
	sizes   *sizes
	raster  grid.Raster
	ring    []periodArray // a power of two, indexed by the period's low bits
	cells   []uint64      // by place in the ring and in the raster: events × oneEvent + sum
	events  int           // since all were last spilled
	offsets []int32       // in cells, of a batch's rows
	writer  packer

	box                          grid.Box
	west, south                  int64  // the raster's corner
	start, end                   int64  // seconds that are counted
	perColumn, perRow, perPeriod uint64 // 2⁶⁴ / size, rounded up
	firstPeriod                  int64
}

type periodArray struct {
	period int64 // since firstPeriod, or −1
	missed int   // rows of other periods since this one came
}

const (
	ringCells  = 1 << 21 // in a worker's ring: 16 MB, of which only the part in use is ever touched
	oneEvent   = 1 << 36 // above any sum of ringEvents values of one byte
	ringEvents = 1 << 27
)

// newArrays returns nil if the box is too large.
func newArrays(l *layer, s *sizes, box grid.Box, settings Settings, start, end int64) *arrays {
	raster, period := settings.cells(&box).Over(box), settings.Step.Period()
	outer := raster.Box()
	// A rounded-up reciprocal divides n by d exactly while n × d < 2⁶⁴, as it is for all seconds and periods.
	overflow, _ := bits.Mul64(uint64(max(outer.East-outer.West, outer.North-outer.South)), uint64(max(raster.Across(), raster.Cell)))
	if overflow != 0 || raster.Places() > ringCells/32 {
		return nil
	}
	ring := slices.Repeat([]periodArray{{period: -1}}, 1<<min(12, bits.Len(uint(ringCells/raster.Places()))-1))
	return &arrays{
		layer: l, sizes: s, raster: raster, ring: ring, cells: make([]uint64, len(ring)*raster.Places()),
		box: box, west: outer.West, south: outer.South, start: start, end: end, firstPeriod: start / period,
		perColumn: math.MaxUint64/uint64(raster.Across()) + 1, perRow: math.MaxUint64/uint64(raster.Cell) + 1,
		perPeriod: math.MaxUint64/uint64(period) + 1,
	}
}

// take counts the rows that it can, and appends the numbers of the others to rest.
func (p *arrays) take(rest []int, lons, lats, times []int64, values []float64) []int {
	if p.events += len(lons); p.events > ringEvents {
		p.flush()
		p.events = len(lons)
	}
	p.offsets = slices.Grow(p.offsets[:0], len(lons))[:len(lons)]
	p.locate(p.offsets, lons, lats, times)
	cells, first, largest := p.cells, len(rest), int64(0)
	for i, offset := range p.offsets {
		if value := int64(values[i]) & 0xff; offset >= 0 && float64(value) == values[i] {
			cells[offset] += oneEvent + uint64(value)
			largest = max(largest, value)
		} else {
			rest = append(rest, i)
		}
	}
	p.sizes.add(sizes{Largest: float64(largest)})
	for _, i := range rest[first:] {
		if p.offsets[i] < 0 && p.box.Contains(lons[i], lats[i]) && times[i] >= p.start && times[i] < p.end {
			period, _ := bits.Mul64(uint64(times[i]-p.start), p.perPeriod)
			p.miss(int64(period))
		}
	}
	return rest
}

// locate gives −1 for a row that has no cell here. It is a loop of its own so that the addresses of the additions
// are known early, which lets their cache misses overlap.
func (p *arrays) locate(offsets []int32, lons, lats, times []int64) {
	lons, lats, times = lons[:len(offsets)], lats[:len(offsets)], times[:len(offsets)]
	for i := range offsets {
		lon, lat, second := lons[i], lats[i], times[i]
		x, _ := bits.Mul64(uint64(lon-p.west), p.perColumn)
		y, _ := bits.Mul64(uint64(lat-p.south), p.perRow)
		period, _ := bits.Mul64(uint64(second-p.start), p.perPeriod)
		slot := period & uint64(len(p.ring)-1)
		// Each term is negative where the row does not fit.
		unfit := (lon - p.box.West) | (p.box.East - 1 - lon) | (lat - p.box.South) | (p.box.North - 1 - lat) |
			(second - p.start) | (p.end - 1 - second) | -((p.ring[slot].period ^ int64(period)) & math.MaxInt64)
		offsets[i] = int32((slot*uint64(p.raster.Rows)+y)*uint64(p.raster.Columns)+x) | int32(unfit>>63)
	}
}

// miss hands an array over to a period once enough rows have gone past it to pay for a visit to each of its cells.
func (p *arrays) miss(period int64) {
	slot := int(period) & (len(p.ring) - 1)
	if p.ring[slot].missed++; p.ring[slot].missed > p.raster.Places()/8+16 {
		p.spill(slot)
		p.ring[slot] = periodArray{period: period}
	}
}

func (p *arrays) spill(slot int) {
	if p.ring[slot].period < 0 {
		return
	}
	cells := p.cells[slot*p.raster.Places():][:p.raster.Places()]
	var events uint64
	for place, cell := range cells {
		if cell != 0 {
			x, y := p.raster.XY(place)
			p.writer.add(&record{cellSpot(int64(x), int64(y)), cell / oneEvent, amount{whole: int64(cell % oneEvent)}})
			p.sizes.add(sizes{Total: cell/oneEvent + cell%oneEvent})
			events += cell / oneEvent
		}
	}
	if events > 0 {
		p.layer.add(int32(p.firstPeriod+p.ring[slot].period), p.writer.take(), events, &p.writer)
		clear(cells)
	}
}

// flush moves all that was counted to the layer.
func (p *arrays) flush() {
	for slot := range p.ring {
		p.spill(slot)
	}
}
