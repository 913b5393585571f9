package events

import (
	"maps"
	"math"
	"slices"

	"github.com/geokern/geokern/internal/base/grid"
	"github.com/geokern/geokern/internal/base/notice"
	"github.com/geokern/geokern/internal/base/words"
	"github.com/geokern/geokern/internal/data/zones"
)

// reach is the least and greatest cell number along one axis.
type reach struct{ low, high int }

var nowhere = reach{math.MaxInt32, math.MinInt32}

func (r reach) with(n int) reach { return reach{min(r.low, n), max(r.high, n)} }
func (r reach) cells() int       { return r.high - r.low + 1 }

// near reports whether a cell is within the reach's own length of it, or within the margin.
func (r reach) near(n, margin int) bool {
	margin = max(margin, r.cells())
	return n >= r.low-margin && n <= r.high+margin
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
	byX, byY := margins(others)
	_, xs := reaches(byX)
	_, ys := reaches(byY)
	alone := len(cells.periods)+len(c.layers[inZones].periods) == 0
	margin := int(grid.Degree/c.settings.Cell) + 1
	var dropped uint64
	var w packer
	for period, t := range zeros.periods {
		var kept uint64
		for r := range t.pile.sum(&w).records() {
			if x, y := r.spot.xy(); alone || (x != 0 || xs.near(0, margin)) && (y != 0 || ys.near(0, margin)) {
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

// ownExtent returns the box around the occupied cells and some zones, and warns if a few events stretch it.
func ownExtent(steps []packed, cell int64, shapes zones.Shapes, ids []int64, log *notice.Log) grid.Box {
	byX, byY := margins(steps)
	boxOf := func(xs, ys reach) grid.Box {
		return grid.Raster{Cell: cell, X: xs.low, Y: ys.low, Columns: xs.cells(), Rows: ys.cells()}.Box()
	}
	xs, coreX := reaches(byX)
	ys, coreY := reaches(byY)
	if len(ids) > 0 {
		p := grid.Cover(shapes.Extent(ids), cell)
		return boxOf(xs.with(p.X).with(p.X+p.Columns-1), ys.with(p.Y).with(p.Y+p.Rows-1))
	}
	if times := xs.cells() * ys.cells() / (coreX.cells() * coreY.cells()); times >= 100 {
		log.Warnf("a few far events make the grid %d times as large as the rest need, and its empty cells raise every z; --bbox %v holds at least 98 %% of the events",
			times, boxOf(coreX, coreY))
	}
	return boxOf(xs, ys)
}

// margins counts the events in each column and in each row.
func margins(lists []packed) (byX, byY map[int]uint64) {
	byX, byY = make(map[int]uint64), make(map[int]uint64)
	for _, s := range lists {
		for r := range s.records() {
			x, y := r.spot.xy()
			byX[x] += r.events
			byY[y] += r.events
		}
	}
	return byX, byY
}

// reaches returns the reach of all events, and of those left when half a percent is set aside at each end.
func reaches(events map[int]uint64) (all, core reach) {
	var total, before uint64
	for _, n := range events {
		total += n
	}
	all, core = nowhere, nowhere
	for _, at := range slices.Sorted(maps.Keys(events)) {
		all = all.with(at)
		if before+events[at] > total/200 && total-before > total/200 {
			core = core.with(at)
		}
		before += events[at]
	}
	return all, core
}
