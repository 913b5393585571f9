package events

import (
	"fmt"
	"maps"
	"math"
	"slices"

	"github.com/geokern/geokern/internal/base/grid"
	"github.com/geokern/geokern/internal/base/notice"
	"github.com/geokern/geokern/internal/base/words"
)

// reach is the least and greatest cell number along one axis.
type reach struct{ low, high int }

var nowhere = reach{math.MaxInt32, math.MinInt32}

func (r reach) with(n int) reach { return reach{min(r.low, n), max(r.high, n)} }
func (r reach) cells() int       { return r.high - r.low + 1 }
func (r reach) has(n int) bool   { return n >= r.low && n <= r.high }

// padded adds the reach's own length at each end, or the margin if that is more.
func (r reach) padded(margin int) reach {
	margin = max(margin, r.cells())
	return reach{r.low - margin, r.high + margin}
}

// window is a rectangle of cells.
type window [2]reach

const alongX, alongY = 0, 1

var everywhere = window{{math.MinInt32, math.MaxInt32}, {math.MinInt32, math.MaxInt32}}

func (w window) raster(cells grid.Raster) grid.Raster {
	cells.X, cells.Y, cells.Columns, cells.Rows = w[alongX].low, w[alongY].low, w[alongX].cells(), w[alongY].cells()
	return cells
}

func (w window) area() float64 { return float64(w[alongX].cells()) * float64(w[alongY].cells()) }

// cloud is the occupied cells of all steps together.
type cloud []cloudCell

type cloudCell struct {
	at     [2]int
	events uint64
}

func (c *cloudCell) in(w *window) bool {
	return w[alongX].has(c.at[alongX]) && w[alongY].has(c.at[alongY])
}

func newCloud(all packed) (c cloud) {
	for r := range all.records() {
		x, y := r.spot.xy()
		c = append(c, cloudCell{[2]int{x, y}, r.events})
	}
	return c
}

// within returns the least window around the events that another holds, and their number.
func (c cloud) within(w window) (least window, events uint64) {
	x, y := nowhere, nowhere
	for i := range c {
		if cell := &c[i]; cell.in(&w) {
			x, y, events = x.with(cell.at[alongX]), y.with(cell.at[alongY]), events+cell.events
		}
	}
	return window{x, y}, events
}

func (c cloud) whole() window {
	w, _ := c.within(everywhere)
	return w
}

// margin is the occupied columns or rows in order, and the events before each and after the last.
type margin struct {
	at     []int
	before []uint64
}

func (c cloud) margin(axis int, w window) margin {
	events := make(map[int]uint64)
	// A map is slow for every cell of a full grid, so each column or row has a place in a table until another needs it.
	var recent [4096]struct {
		at     int
		events uint64
	}
	for i := range c {
		if cell := &c[i]; cell.in(&w) {
			r := &recent[cell.at[axis]&(len(recent)-1)]
			if r.at != cell.at[axis] && r.events > 0 {
				events[r.at], r.events = events[r.at]+r.events, 0
			}
			r.at, r.events = cell.at[axis], r.events+cell.events
		}
	}
	for _, r := range recent[:] {
		if r.events > 0 {
			events[r.at] += r.events
		}
	}
	m := margin{slices.Sorted(maps.Keys(events)), []uint64{0}}
	for i, at := range m.at {
		m.before = append(m.before, m.before[i]+events[at])
	}
	return m
}

// shortest returns the shortest reach that holds a share of the events.
func (m margin) shortest(share float64) reach {
	needed := max(1, uint64(math.Ceil(share*float64(m.before[len(m.at)]))))
	best, low := everywhere[alongX], 0
	for high := range m.at {
		for m.before[high+1]-m.before[low+1] >= needed {
			low++
		}
		if r := (reach{m.at[low], m.at[high]}); m.before[high+1]-m.before[low] >= needed && r.cells() < best.cells() {
			best = r
		}
	}
	return best
}

// grown widens a reach up to the first gap that is more than twice its length, and more than leastGap.
func (m margin) grown(r reach, leastGap int) reach {
	low, _ := slices.BinarySearch(m.at, r.low)
	high, _ := slices.BinarySearch(m.at, r.high)
	for {
		switch gap := max(leastGap, 2*r.cells()); {
		case low > 0 && r.low-m.at[low-1] <= gap:
			low--
		case high+1 < len(m.at) && m.at[high+1]-r.high <= gap:
			high++
		default:
			return r
		}
		r = reach{m.at[low], m.at[high]}
	}
}

// bulk returns the window of the events that belong together. It grows from the densest half of them, or failing
// that the densest quarter, up to a wide gap. Strays that are strewn all over leave no gap: they are told by lying
// far beyond the densest four fifths.
func (c cloud) bulk(cells grid.Raster) window {
	const leastGap = grid.Degree / 20 // about 5 km
	gaps := [2]int{int(max(8, leastGap/cells.Across())), int(max(8, leastGap/cells.Cell))}
	whole := c.whole()
	best := whole
	for _, share := range []float64{0.5, 0.25} {
		w := everywhere
		for _, axis := range []int{alongX, alongY, alongX} {
			m := c.margin(axis, w)
			w[axis] = m.grown(m.shortest(share), gaps[axis])
		}
		if best, _ = c.within(w); best != whole {
			break
		}
	}
	var fence window
	for axis := range fence {
		fence[axis] = c.margin(axis, everywhere).shortest(0.8).padded(gaps[axis])
	}
	if core, _ := c.within(fence); best.area() >= 100*core.area() {
		return core
	}
	return best
}

// warnOfStrays points out events that stretch the raster far beyond the rest, and reports whether there are any.
func (c cloud) warnOfStrays(raster grid.Raster, log *notice.Log) bool {
	bulk := c.bulk(raster)
	_, inside := c.within(bulk)
	_, all := c.within(everywhere)
	times := float64(raster.Columns) * float64(raster.Rows) / bulk.area()
	if inside == all || inside < 5 || times < 3 {
		return false
	}
	box := bulk.raster(raster).Box()
	near := window{bulk[alongX].padded(8), bulk[alongY].padded(8)}.raster(raster).Box()
	var swapped uint64
	for _, cell := range c {
		if lon, lat := raster.Centre(cell.at[alongX], cell.at[alongY]); !cell.in(&bulk) && near.Holds(grid.Nano(lat), grid.Nano(grid.Signed(lon))) {
			swapped += cell.events
		}
	}
	many, cause := "many", ""
	if all-inside <= max(9, all/50) {
		many = "a few"
	}
	if swapped > 0 {
		cause = fmt.Sprintf("latitude and longitude look swapped in %s; ", words.Plural(swapped, "event"))
	}
	log.Warnf("%s%s far events (%d of %d) make the grid %.0f times as large as the rest need, and its empty cells raise every z; --bbox %v leaves them out",
		cause, many, all-inside, all, times, box)
	return true
}

// settleZeros decides about events at longitude or latitude 0, which is what many meters write when they have no
// position. Such an event is kept if it is near the bulk of the others, as in Greenwich, or if there are no others.
func (c *Counts) settleZeros(log *notice.Log) {
	zeros, cells := &c.layers[atZero], &c.layers[inCells]
	if len(zeros.periods) == 0 {
		return
	}
	var others []packed
	for _, t := range cells.periods {
		others = append(others, t.pile...)
	}
	alone := len(cells.periods)+len(c.layers[inZones].periods)+len(c.layers[inNames].periods) == 0
	nearZero := [2]bool{alone, alone}
	if rest, counted := newCloud(total(others...)), c.settings.cells(nil); len(rest) > 0 {
		for axis, size := range []int64{counted.Across(), counted.Cell} {
			near := rest.margin(axis, everywhere).shortest(0.99).padded(int(grid.Degree/size) + 1)
			nearZero[axis] = near.has(0) || axis == alongX && near.low > 0 && near.has(int(grid.Circle/size))
		}
	}
	var dropped uint64
	var w packer
	for period, t := range zeros.periods {
		var kept uint64
		for r := range t.pile.sum(&w).records() {
			if x, y := r.spot.xy(); (x != 0 || nearZero[alongX]) && (y != 0 || nearZero[alongY]) {
				w.add(r)
				kept += r.events
			}
		}
		if dropped += t.events - kept; kept > 0 {
			cells.add(period, w.take(), kept, &w)
		}
	}
	if zeros.periods = nil; dropped > 0 {
		log.Warnf("left out %s at longitude or latitude 0, far from the others, as having no position; a --bbox around them counts them", words.Plural(dropped, "event"))
	}
}
