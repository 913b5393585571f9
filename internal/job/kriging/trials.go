package kriging

import (
	"cmp"
	"context"
	"math"
	"slices"

	"github.com/geokern/geokern/internal/base/parallel"
	"github.com/geokern/geokern/internal/base/series"
)

// A gatherer turns a query's neighbours into points. It is one goroutine's.
type gatherer struct {
	chooser
	clock  clock
	last   snapshot
	frame  frame
	height float64 // the neighbours' mean
}

// gather appends the picks as seen from a view.
func (g *gatherer) gather(u *usual, v *view, points []point) []point {
	g.frame, g.height = frameAt(v.at), 0
	for _, p := range g.picks {
		g.height += g.sites[p.site].height / float64(len(g.picks))
	}
	for _, p := range g.picks {
		points = append(points, g.point(u, p, v.time))
	}
	return points
}

func (g *gatherer) point(u *usual, p pick, now int64) point {
	s, time := &g.sites[p.site], g.times[p.reading]
	east, north := g.frame.project(&s.at)
	a := *g.clock.at(time)
	return point{east, north, s.height - g.height, float64(time-now) / hour, a.dayCos, a.daySin, g.anomaly(u, p)}
}

// anomaly is in units of the swing.
func (g *gatherer) anomaly(u *usual, p pick) float64 {
	residual, swing := g.residual(u, p)
	return residual / swing
}

func (g *gatherer) residual(u *usual, p pick) (residual, swing float64) {
	s, now := &g.sites[p.site], g.usualAt(u, g.times[p.reading])
	f := u.slopesAt(&s.at, s.height)
	return g.values[p.reading] - now.plane.at(f) - u.local(p.site, &now.waves), now.swings.swing(f)
}

// A snapshot is a usual value at one time.
type snapshot struct {
	usual         *usual
	time          int64
	waves         [allWaves]float64
	plane, swings plane
}

// usualAt keeps the last, since neighbours often share their time.
func (g *gatherer) usualAt(u *usual, time int64) *snapshot {
	if s := &g.last; s.usual != u || s.time != time {
		u.wavesAt(&g.clock, time, &s.waves)
		s.usual, s.time, s.plane, s.swings = u, time, u.planeAt(&s.waves), u.swingAt(&s.waves)
	}
	return &g.last
}

// A draw is a reading with its place in a random order.
type draw struct {
	pick
	key uint64
}

// sample draws at most n of the usual value's readings. Which they are does not depend on their order.
func (u *usual) sample(n int) (drawn []draw) {
	rate := (1.2*float64(n) + 100) / u.mass
	for i := range u.sites {
		s := &u.sites[i]
		for reading, end := s.from, u.before(s, u.end); reading < end; reading++ {
			if key := scramble(scramble(s.key) + uint64(u.times[reading])); fraction(key)*float64(s.crowd) < rate {
				drawn = append(drawn, draw{pick{int32(i), reading}, key})
			}
		}
	}
	// The keys of crowded sites are all small, so they cannot give the order as they are.
	slices.SortFunc(drawn, func(a, b draw) int {
		return cmp.Or(cmp.Compare(scramble(a.key+1), scramble(b.key+1)), cmp.Compare(u.values[a.reading], u.values[b.reading]))
	})
	return drawn[:min(n, len(drawn))]
}

// hide says what a drawn reading is predicted from. The covariance is fitted to
// the questions that it will be asked: half of the readings are predicted from
// the other stations, some across a gap, and half from up to three days before.
func (u *usual) hide(d draw, turn int) view {
	s := &u.sites[d.site]
	v := view{at: s.at, time: u.times[d.reading], deadline: u.end}
	chance := fraction(scramble(d.key))
	if turn%2 == 1 && u.timing != series.Timeless {
		const shortest, longest = hour / 4, 3 * day
		v.deadline = v.time - int64(shortest*math.Pow(longest/shortest, chance)) + shortest
		return v
	}
	// A moving sensor's own track stays, or it might be alone.
	v.omit, v.station, v.hole = u.before(s, u.end)-s.from > 1, u.station(d.site), 1e-12
	if turn%3 != 0 {
		const narrowest = 1.0 / 256
		widest := 0.25
		if u.timing == series.Timeless { // where gaps are all that is asked
			widest = 0.6
		}
		v.hole = square(u.radius * narrowest * math.Pow(widest/narrowest, chance))
	}
	return v
}

// trials makes a trial of each drawn reading that has neighbours, with at most so many.
func (u *usual) trials(ctx context.Context, drawn []draw, limit int) ([]trial, error) {
	trials, workers := make([]trial, len(drawn)), u.archive.Workers()
	gatherers := make([]gatherer, workers)
	err := parallel.Each(ctx, len(drawn), workers, func(i, worker int) error {
		g := &gatherers[worker]
		g.record = u.record
		for turn := i; turn < i+2 && trials[i] == nil; turn++ {
			v := u.hide(drawn[i], turn)
			if g.choose(v, limit); len(g.picks) > 0 {
				trials[i] = append(g.gather(u, &v, make([]point, 0, len(g.picks)+1)), g.point(u, drawn[i].pick, v.time))
			}
		}
		return nil
	})
	return slices.DeleteFunc(trials, func(t trial) bool { return t == nil }), err
}
