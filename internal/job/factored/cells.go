package factored

import (
	"fmt"

	"github.com/geokern/geokern/internal/base/calendar"
	"github.com/geokern/geokern/internal/base/series"
	"github.com/geokern/geokern/kernels"
)

const (
	hours = 24
	// maxCells is 1 GiB of totals for one date.
	maxCells = 1 << 25
	// maxCachedWeights bounds the hour weights that are kept for odd times of day.
	maxCachedWeights = 1 << 20
	// untouched is the shift of an empty cell. As no weight has it, one
	// comparison in the inner loop finds both new cells and those to rescale.
	untouched = -1
)

var errTooManySites = fmt.Errorf("the readings are at too many positions for the factored method, whose limit is %d totals; use --method dense", maxCells)

// cells holds a row of totals for each site that has been met.
//
// The first 24 cells of a row have the readings on each whole hour, weighted by
// their date only, and serve every hour that is asked for. After them comes a
// cell for each view, with the readings that need more: those off the hour, and
// those on a day that the cut-off divides.
type cells struct {
	rows      [][]kernels.Sums
	width     int
	allocated int

	scratch bool // list the cells that are touched
	touched []cellAt

	// Rows that are off the hour but on a minute wait here, by minute of the day,
	// until the site changes. Ten-minute readings then cost little more than hourly ones.
	minutes     []kernels.Sums
	waiting     []int32
	waitingSite int32

	hourWeights map[oddSecond][]weight
	cached      int
}

type cellAt struct{ site, cell int32 }

type oddSecond struct {
	date   *dateSums
	second int32
}

// A change is what one batch adds to a cell.
type change struct {
	cellAt
	kernels.Sums
}

func (c *cells) reserve(sites int) {
	if n := sites - len(c.rows); n > 0 {
		c.rows = append(c.rows, make([][]kernels.Sums, n)...)
	}
}

func (c *cells) overflowed() bool { return c.allocated > maxCells }

func (c *cells) add(at cellAt, s kernels.Sums) {
	if c.rows[at.site] == nil {
		if c.allocated += c.width; c.overflowed() {
			return
		}
		row := make([]kernels.Sums, c.width)
		for i := range row {
			row[i].Shift = untouched
		}
		c.rows[at.site] = row
	}
	cell := &c.rows[at.site][at.cell]
	if cell.Shift != untouched {
		add(cell, s)
		return
	}
	if *cell = s; c.scratch {
		c.touched = append(c.touched, at)
	}
}

// drain empties scratch cells, and appends what they held.
func (c *cells) drain(changes []change) []change {
	for _, at := range c.touched {
		cell := &c.rows[at.site][at.cell]
		changes, *cell = append(changes, change{at, *cell}), kernels.Sums{Shift: untouched}
	}
	c.touched = c.touched[:0]
	return changes
}

// addBatch adds a batch as the given date weighs it.
func (c *cells) addBatch(d *dateSums, b *series.Batch) {
	c.reserve(b.Sites)
	weights := d.rule.weights(int(b.FirstDay)-d.day, int(b.LastDay)-d.day)
	if b.End == nil {
		c.addRows(d, b, weights)
		return
	}
	from := int32(0)
	for r, end := range b.End {
		if d.remote == nil || !d.remote[b.Site[r]] {
			c.addRun(d, b.Site[r], b.Second[r], b.Day[from:end], b.Value[from:end], weights, b.FirstDay)
		}
		from = end
	}
}

func (c *cells) addRows(d *dateSums, b *series.Batch, weights []weight) {
	sites, rows, first := b.Site, c.rows, b.FirstDay
	seconds, days, values := b.Second[:len(sites)], b.Day[:len(sites)], b.Value[:len(sites)]
	for i, site := range sites {
		w, v, row, hour := weights[days[i]-first], values[i], rows[site], uint32(seconds[i])/3600
		if hour*3600 == uint32(seconds[i]) && int(hour) < len(row) && row[hour].Shift == w.shift {
			cell, weighted := &row[hour], w.factor*v
			cell.Weight += w.factor
			cell.First += weighted
			cell.Second += weighted * v
		} else if w.shift == byTheSecond {
			c.addDivided(d, site, seconds[i], days[i], v)
		} else if hour*3600 != uint32(seconds[i]) && seconds[i]%60 == 0 && w.factor != 0 {
			c.addMinute(d, site, seconds[i]/60, w.of(v))
		} else {
			c.addAt(d, site, seconds[i], w.of(v))
		}
	}
	c.flushMinutes(d)
}

func (c *cells) addMinute(d *dateSums, site, minute int32, s kernels.Sums) {
	if c.minutes == nil {
		c.minutes = make([]kernels.Sums, hours*60)
	}
	if site != c.waitingSite {
		c.flushMinutes(d)
		c.waitingSite = site
	}
	if c.minutes[minute].Weight == 0 {
		c.waiting = append(c.waiting, minute)
	}
	add(&c.minutes[minute], s)
}

func (c *cells) flushMinutes(d *dateSums) {
	for _, minute := range c.waiting {
		c.addAt(d, c.waitingSite, minute*60, c.minutes[minute])
		c.minutes[minute] = kernels.Sums{}
	}
	c.waiting = c.waiting[:0]
}

func (c *cells) addRun(d *dateSums, site, second int32, days []int32, values []float64, weights []weight, first int32) {
	for len(days) > 0 {
		n := 1
		if shift := weights[days[0]-first].shift; shift == byTheSecond {
			c.addDivided(d, site, second, days[0], values[0])
		} else {
			var s kernels.Sums
			s, n = sumBand(shift, days, values, weights, first)
			c.addAt(d, site, second, s)
		}
		days, values = days[n:], values[n:]
	}
}

// sumBand totals the leading readings whose weights have the given shift.
func sumBand(shift float64, days []int32, values []float64, weights []weight, firstDay int32) (s kernels.Sums, n int) {
	var total, first, second float64
	values = values[:len(days)]
	for ; n < len(days); n++ {
		w := weights[days[n]-firstDay]
		if w.shift != shift {
			break
		}
		weighted := w.factor * values[n]
		total, first, second = total+w.factor, first+weighted, second+weighted*values[n]
	}
	return kernels.Sums{Shift: shift, Weight: total, First: first, Second: second}, n
}

// addAt takes totals that every view may see.
func (c *cells) addAt(d *dateSums, site, second int32, s kernels.Sums) {
	switch {
	case s.Weight == 0:
	case second%3600 == 0:
		c.add(cellAt{site, second / 3600}, s)
	default:
		for v, w := range c.weightsAt(d, second) {
			c.add(cellAt{site, int32(hours + v)}, w.times(s))
		}
	}
}

// addDivided takes a reading that only some views may see.
func (c *cells) addDivided(d *dateSums, site, second, day int32, value float64) {
	s := weightOf(d.rule.logWeight(int(day) - d.day)).of(value)
	time := int64(day)*calendar.SecondsPerDay + int64(second)
	for v, w := range c.weightsAt(d, second) {
		if time < d.views[v].deadline {
			c.add(cellAt{site, int32(hours + v)}, w.times(s))
		}
	}
}

// weightsAt returns each view's weight for a time of day.
func (c *cells) weightsAt(d *dateSums, second int32) []weight {
	weights := c.hourWeights[oddSecond{d, second}]
	if weights != nil {
		return weights
	}
	if c.cached += len(d.views); c.hourWeights == nil || c.cached > maxCachedWeights {
		c.hourWeights, c.cached = map[oddSecond][]weight{}, 0
	}
	weights = make([]weight, len(d.views))
	for v := range weights {
		weights[v] = d.views[v].weight(int(second))
	}
	c.hourWeights[oddSecond{d, second}] = weights
	return weights
}
