package kriging

import (
	"cmp"
	"math"
	"slices"
	"sync"

	"github.com/geokern/geokern/internal/base/series"
)

const (
	// neighbours is the most readings behind one forecast.
	neighbours = 64
	// nearSites are those from which a place takes its height and its climate.
	nearSites = 6
)

// A pick is a reading among a query's neighbours.
type pick struct {
	site    int32
	reading int
}

// A lag says which reading of a site to take, given its one nearest in time.
type lag struct {
	steps   int   // so many readings after that one,
	seconds int64 // or so long after it,
	days    int64 // or at the query's time of day, on the first, second... date before it
	cost    float64
}

// The nearest readings would be one station's last hours, or one hour's
// stations, and either tells little more than its first few. So each lag has a
// cost, which is multiplied by the site's rank, and the cheapest are taken.
var lags = []lag{
	{cost: 1}, {steps: -1, cost: 3}, {steps: 1, cost: 4}, {steps: -2, cost: 10}, {steps: 2, cost: 20}, {steps: -3, cost: 22}, {steps: -5, cost: 40},
	{seconds: -hour, cost: 8}, {seconds: -3 * hour, cost: 14}, {seconds: -6 * hour, cost: 12}, {seconds: -12 * hour, cost: 16},
	{seconds: -day, cost: 7}, {seconds: -day - hour, cost: 18}, {seconds: -day + hour, cost: 30}, {seconds: -2 * day, cost: 17}, {seconds: day, cost: 19},
	{days: 1, cost: 6}, {days: 2, cost: 9}, {days: 3, cost: 13}, {days: 4, cost: 21}, {days: 5, cost: 23}, {days: 7, cost: 15}, {days: 10, cost: 24}, {days: 14, cost: 35},
}

type wish struct {
	rank int
	lag
}

var wishes = sync.OnceValue(func() (all []wish) {
	for rank := range neighbours {
		for _, l := range lags {
			if l.cost *= float64(rank + 1); l.cost <= 4*neighbours {
				all = append(all, wish{rank, l})
			}
		}
	}
	slices.SortStableFunc(all, func(a, b wish) int { return cmp.Compare(a.cost, b.cost) })
	return all
})

// A chooser picks neighbours. It is one goroutine's.
type chooser struct {
	*record
	near       []hit // the sites nearest in space
	hits, thin []hit
	picks      []pick
	limit      int
}

// choose sets near, and at most so many picks. There are none only if no reading is visible.
func (c *chooser) choose(v view, limit int) {
	c.picks, c.limit = c.picks[:0], limit
	if c.timing == series.Timeless {
		c.chooseInSpace(v)
		return
	}
	if c.near = c.places.nearest(&v, nearSites, c.near); len(c.near) == 0 {
		return
	}
	// The nearest site comes first even if its readings are old: it may be the query's own.
	own := c.near[0]
	s := &c.sites[own.site]
	own.reading = int32(c.closest(s.from, c.before(s, v.deadline), min(v.time, v.deadline)) - s.from)
	c.hits = c.runs[0].nearest(&v, limit*3/4, c.hits)
	c.hits = slices.DeleteFunc(c.hits, func(h hit) bool { return h.site == own.site })
	if gap := c.times[s.from+int(own.reading)] - min(v.time, v.deadline); max(gap, -gap) < 40*day {
		c.hits = slices.Insert(c.hits, 0, own)
	}
	c.take(own)
	// A few readings from far off, or long ago, show the level that the others lie around.
	far := v
	for level := 2; level <= 4 && len(c.hits) >= limit/2; level++ {
		far.beyond = max(far.beyond, c.hits[limit/2-1].square)
		c.thin = c.runs[level].nearest(&far, limit/20, c.thin)
		for _, h := range c.thin {
			c.take(h)
			far.beyond = h.square
		}
	}
	for i, all := 0, wishes(); i < len(all) && len(c.picks) < limit; i++ {
		if w := &all[i]; w.rank < len(c.hits) {
			c.takeLag(&v, c.hits[w.rank], &w.lag)
		}
	}
}

func (c *chooser) take(h hit) { c.add(pick{h.site, c.sites[h.site].from + int(h.reading)}) }

func (c *chooser) add(p pick) {
	if len(c.picks) < c.limit && !slices.Contains(c.picks, p) {
		c.picks = append(c.picks, p)
	}
}

func (c *chooser) takeLag(v *view, h hit, l *lag) {
	s := &c.sites[h.site]
	nearest := s.from + int(h.reading)
	i, wanted, slack := nearest+l.steps, c.times[nearest]+l.seconds, int64(32*day*max(l.steps, -l.steps))
	if l.days > 0 {
		wanted = v.time - (max(0, v.time-wanted-1)/day+l.days)*day
	}
	if l.days > 0 || l.seconds != 0 {
		i, slack = c.closest(s.from, s.to, wanted), hour*3/2
		if c.times[i] >= v.deadline {
			i--
		}
	}
	if i >= s.from && i < s.to && c.times[i] < v.deadline && max(c.times[i]-wanted, wanted-c.times[i]) <= slack {
		c.add(pick{h.site, i})
	}
}

// chooseInSpace takes the nearest sites, and then ever farther ones from ever
// thinner samples. In a wide gap the nearest all lie on one side, so each
// sample gives first to the directions that have the fewest so far.
func (c *chooser) chooseInSpace(v view) {
	const sectors = 8
	c.hits = c.runs[0].nearest(&v, c.limit/2, c.hits)
	c.near = append(c.near[:0], c.hits[:min(len(c.hits), nearSites)]...)
	first := min(len(c.hits), c.limit/4)
	f := frameAt(v.at)
	var counts [sectors]int
	sector := func(h hit) int {
		east, north := f.east.dot(&c.sites[h.site].at), f.north.dot(&c.sites[h.site].at)
		n := 0
		for bit, set := range [...]bool{east < 0, north < 0, math.Abs(east) < math.Abs(north)} {
			if set {
				n |= 1 << bit
			}
		}
		return n
	}
	for _, h := range c.hits[:first] {
		c.take(h)
		counts[sector(h)]++
	}
	quota := c.limit / 64 * 2
	for level := 0; level < levels && len(c.picks) < c.limit; level++ {
		from := c.hits
		if quota++; level > 0 {
			c.thin = c.runs[level].nearest(&v, 2*sectors, c.thin)
			from = c.thin
		}
		for _, h := range from {
			if n, before := sector(h), len(c.picks); counts[n] < quota {
				c.take(h)
				counts[n] += len(c.picks) - before
			}
		}
	}
	for _, h := range c.hits[first:] {
		c.take(h)
	}
	if len(c.picks) < c.limit {
		c.hits = c.runs[0].nearest(&v, c.limit, c.hits)
		for _, h := range c.hits {
			c.take(h)
		}
	}
}
