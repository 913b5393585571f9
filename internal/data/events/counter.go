package events

import (
	"math"
	"math/bits"
	"slices"

	"github.com/geokern/geokern/internal/base/grid"
	"github.com/geokern/geokern/internal/data/table"
	"github.com/geokern/geokern/internal/data/zones"
)

// Why rows are left out.
const (
	outsideBox   = "outside the box"
	outsideArea  = "outside --area"
	outsideZones = "in no zone"
	outsideDates = "outside --from and --to"
)

// divider rounds a division down with a multiplication, which is several times as fast on many processors.
type divider struct {
	by, inverse  uint64
	base, lowest int64 // a multiple of the divisor at or below every dividend, and its quotient
}

func newDivider(by, least int64) divider {
	lowest := grid.Floor(least, by)
	return divider{uint64(by), math.MaxUint64 / uint64(by), lowest * by, lowest}
}

func (d *divider) floor(n int64) int64 {
	above := uint64(n - d.base)
	q, _ := bits.Mul64(above, d.inverse) // at most 1 too low
	if above-q*d.by >= d.by {
		q++
	}
	return d.lowest + int64(q)
}

// rules say how one file's batches are counted.
type rules struct {
	ids                 int // the layer for a file with zone ids, or inCells
	boxed               bool
	box                 grid.Box
	area                *zones.Area
	zones               *zones.Locator // puts positions in zones, not cells
	zoneNames           []spot         // of its zones
	start, end          int64          // seconds
	latest              int64          // the last second that has a period
	column, row, period divider
	time, value         int // columns of the batch, or −1
}

// counter is one worker's state.
type counter struct {
	counts *Counts
	bins   [layers]bins
	arrays *arrays
	sizes  sizes

	rows  []int     // of a batch, those that arrays did not take
	zeros []int64   // times for a file that has none
	ones  []float64 // values for counting
}

func (c *counter) count(b *table.Batch, r *rules) {
	if c.bins[0].layer == nil { // the box and the dates are the same for all files
		for l := range c.bins {
			c.bins[l].layer = &c.counts.layers[l]
		}
		if r.boxed && r.area == nil {
			c.arrays = newArrays(c.bins[inCells].layer, &c.sizes, r.box, c.counts.settings, r.start, min(r.end, r.latest))
		}
	}
	places, times, values := b.Ints(lonOrZoneColumn), c.times(b, r), c.values(b, r)
	var lats []int64
	if r.ids == inCells {
		lats = b.Ints(latColumn)
	}
	if c.rows = c.rows[:0]; c.arrays != nil && lats != nil {
		c.rows = c.arrays.take(c.rows, places, lats, times, values)
	} else {
		for i := range places {
			c.rows = append(c.rows, i)
		}
	}
	var offBox, offArea, offZones, offDates int
	for _, i := range c.rows {
		layer, at := r.ids, spot(places[i])
		if lats != nil {
			lon, lat := places[i], lats[i]
			if !r.box.Contains(lon, lat) {
				if !r.boxed {
					rejectPosition(b, i, lon, lat)
					continue
				}
				if !grid.World.Contains(lon, lat) || !r.box.Holds(lon, lat) {
					offBox++
					continue
				}
				lon = r.box.Turn(lon)
			}
			at = cellSpot(r.column.floor(lon), r.row.floor(lat))
			switch {
			case r.zones != nil:
				zone := r.zones.Find(grid.Degrees(lon), grid.Degrees(lat))
				if zone < 0 {
					offZones++
					continue
				}
				layer, at = inNames, r.zoneNames[zone]
			case r.area != nil && !r.area.Holds(lon, lat):
				offArea++
				continue
			case !r.boxed && (lon == 0 || lat == 0):
				layer = atZero
			}
		}
		switch size := math.Abs(values[i]); {
		case times[i] < r.start || times[i] >= r.end:
			offDates++
		case times[i] > r.latest:
			b.Reject(i, "date too late", "steps of minutes reach only to the year 6000")
		case !(size <= maxValue):
			b.Reject(i, "value too large", "value %g is beyond the limit of ±%g", values[i], maxValue)
		default:
			if size > c.sizes.Largest {
				c.sizes.Largest = size
			}
			c.sizes.Total = min(maxTotal, c.sizes.Total+uint64(int64(size))+1)
			c.bins[layer].add(int32(r.period.floor(times[i])), at, amountOf(values[i]))
		}
	}
	if r.area != nil && c.counts.settings.Box == nil { // the box is only that around the area
		offBox, offArea = 0, offBox+offArea
	}
	b.Filter(outsideBox, offBox)
	b.Filter(outsideArea, offArea)
	b.Filter(outsideZones, offZones)
	b.Filter(outsideDates, offDates)
}

func (c *counter) times(b *table.Batch, r *rules) []int64 {
	if r.time < 0 {
		if len(c.zeros) < b.Len() {
			c.zeros = make([]int64, 2*b.Len())
		}
		return c.zeros
	}
	return b.Ints(r.time)
}

func (c *counter) values(b *table.Batch, r *rules) []float64 {
	if r.value >= 0 {
		return b.Floats(r.value)
	}
	if len(c.ones) < b.Len() {
		c.ones = slices.Repeat([]float64{1}, 2*b.Len())
	}
	return c.ones
}

// finish hands everything over to the counts. Workers finish one at a time.
func (c *counter) finish() {
	for l := range c.bins {
		c.bins[l].flush()
	}
	if c.arrays != nil {
		c.arrays.flush()
	}
	c.counts.sizes.add(c.sizes)
}

func rejectPosition(b *table.Batch, row int, lon, lat int64) {
	const cause = "position out of range"
	if grid.World.Contains(lat, lon) {
		b.Reject(row, cause, "latitude %s is out of range; are the columns swapped?", grid.Format(lat))
	} else {
		b.Reject(row, cause, "longitude %s and latitude %s are not a place in degrees", grid.Format(lon), grid.Format(lat))
	}
}
