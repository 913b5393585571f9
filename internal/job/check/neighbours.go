package check

import (
	"cmp"
	"context"
	"math"
	"slices"

	"gonum.org/v1/gonum/spatial/kdtree"

	"github.com/geokern/geokern/internal/base/calendar"
	"github.com/geokern/geokern/internal/job/forecast"
	"github.com/geokern/geokern/kernels"
)

const (
	// Of the nearest stations that were open at the same time, the first few
	// with a reading speak. Their median outvotes two faulty ones.
	candidates, witnesses = 16, 5
	// mostSkew is how far apart in seconds two readings may be and still be of one time.
	mostSkew = 1800
)

var earthKm = kernels.Default().EarthKm

type neighbour struct {
	*station
	km float64
}

// link gives each station its neighbours.
func (n *Network) link(ctx context.Context) error {
	// The tree has one point for each position, and gives back coordinates alone.
	at, points := map[forecast.Point][]*station{}, kdtree.Points{}
	for _, s := range n.stations {
		p := forecast.PointAt(s.Lat, s.Lon)
		if at[p] = append(at[p], s); len(at[p]) == 1 {
			points = append(points, p[:])
		}
	}
	tree := kdtree.New(points, false)
	return n.each(ctx, func(_ int, s *station) {
		here := forecast.PointAt(s.Lat, s.Lon)
		// In a long record most of the nearest stations belong to other years.
		for wanted := candidates + 1; len(s.neighbours) < candidates && wanted <= 32*candidates; wanted *= 4 {
			found := kdtree.NewNKeeper(wanted)
			tree.NearestSet(found, kdtree.Point(here[:]))
			s.neighbours = s.neighbours[:0]
			for _, f := range found.Heap {
				for _, other := range at[forecast.Point(f.Comparable.(kdtree.Point))] {
					if other.Station != s.Station && other.FirstDay <= s.LastDay && other.LastDay >= s.FirstDay && slices.Contains(other.doubted, false) {
						s.neighbours = append(s.neighbours, neighbour{other, 2 * earthKm * math.Asin(min(1, math.Sqrt(f.Dist)/2))})
					}
				}
			}
			// The tree is shaped at random, so which of the equally far ones it found last is chance.
			if len(found.Heap) == wanted {
				edge := 2 * earthKm * math.Asin(min(1, math.Sqrt(found.Heap[wanted-1].Dist)/2))
				s.neighbours = slices.DeleteFunc(s.neighbours, func(o neighbour) bool { return o.km >= edge })
			} else {
				break
			}
		}
		slices.SortFunc(s.neighbours, func(a, b neighbour) int {
			return cmp.Or(cmp.Compare(a.km, b.km), cmp.Compare(a.ID, b.ID), cmp.Compare(a.Lat, b.Lat), cmp.Compare(a.Lon, b.Lon))
		})
		s.neighbours = slices.Clone(s.neighbours[:min(len(s.neighbours), candidates)])
	})
}

// A cursor walks through a station's readings while time goes forward.
type cursor struct {
	*station
	next int
}

// at returns the trusted reading nearest to a time, if there is one within half a step.
func (c *cursor) at(time int64) (float64, bool) {
	if c.next+8 < len(c.times) && c.times[c.next+8] <= time {
		c.next, _ = c.span(time, time)
		c.next = max(0, c.next-1)
	}
	for c.next+1 < len(c.times) && c.times[c.next+1]-time <= time-c.times[c.next] {
		c.next++
	}
	gap := max(time-c.times[c.next], c.times[c.next]-time)
	return c.values[c.next], !c.doubted[c.next] && gap <= min(cmp.Or(c.step/2, mostSkew), mostSkew)
}

// rise is how much higher s stands than other, or 0 if that is not known.
func (s *station) rise(other *station) float64 {
	if rise := s.Elevation - other.Elevation; !math.IsNaN(rise) {
		return rise
	}
	return 0
}

// fitSlope finds how the value changes with height: the median, over pairs of
// neighbours, of their usual difference over their difference in height. Pairs
// weigh by that height, since between level stations the ratio is noise.
func (n *Network) fitSlope(ctx context.Context) error {
	type pair struct{ slope, weight float64 }
	found := make([][]pair, len(n.stations))
	err := n.each(ctx, func(i int, s *station) {
		for _, other := range s.neighbours[:min(len(s.neighbours), witnesses)] {
			var differences []float64
			walk, rise := cursor{station: other.station}, s.rise(other.station)
			for j := 0; j < len(s.times) && rise != 0; j += len(s.times)/1000 | 1 {
				if v, ok := walk.at(s.times[j]); ok {
					differences = append(differences, s.values[j]-v)
				}
			}
			if differences != nil {
				found[i] = append(found[i], pair{quantile(differences, 0.5) / rise, math.Abs(rise)})
			}
		}
	})
	pairs, half := slices.Concat(found...), 0.0
	slices.SortFunc(pairs, func(a, b pair) int { return cmp.Or(cmp.Compare(a.slope, b.slope), cmp.Compare(a.weight, b.weight)) })
	for _, p := range pairs {
		half += p.weight / 2
	}
	for i := 0; i < len(pairs) && half > 0; i++ {
		n.slope, half = pairs[i].slope, half-pairs[i].weight
	}
	return err
}

// expected returns, for each of the station's readings, the median of its
// neighbours' at that time, moved to its height, or NaN with fewer than least of
// them. Two neighbours have no majority, so a value between theirs stands.
func (n *Network) expected(s *station, least int) []float64 {
	walks := make([]cursor, len(s.neighbours))
	for i, other := range s.neighbours {
		walks[i].station = other.station
	}
	expected, votes := make([]float64, len(s.times)), make([]float64, 0, witnesses)
	for i, time := range s.times {
		votes = votes[:0]
		for j := 0; j < len(walks) && len(votes) < witnesses; j++ {
			if v, ok := walks[j].at(time); ok {
				votes = append(votes, v+n.slope*s.rise(walks[j].station))
			}
		}
		switch expected[i] = quantile(votes, 0.5); {
		case len(votes) < least:
			expected[i] = math.NaN()
		case len(votes) == 2:
			expected[i] = min(max(s.values[i], votes[0]), votes[1])
		}
	}
	return expected
}

// residuals are the station's trusted readings less what is expected, and NaN for the others.
func (n *Network) residuals(s *station, least int) []float64 {
	residuals := n.expected(s, least)
	for i, v := range s.values {
		if residuals[i] = v - residuals[i]; s.doubted[i] {
			residuals[i] = math.NaN()
		}
	}
	return residuals
}

// spacing is the distance to the second neighbour, since the first may be on the same mast.
func (s *station) spacing() float64 {
	if len(s.neighbours) == 0 {
		return math.NaN()
	}
	return s.neighbours[min(1, len(s.neighbours)-1)].km
}

func (n *Network) usualSpacing() float64 {
	all := make([]float64, len(n.stations))
	for i, s := range n.stations {
		all[i] = s.spacing()
	}
	return median(all)
}

// leeway widens the limits of a station whose neighbours are unusually far, as a
// difference grows with the root of the distance.
func (s *station) leeway(usualSpacing float64) float64 {
	if ratio := s.spacing() / usualSpacing; ratio > 1 && usualSpacing > 0 {
		return math.Sqrt(ratio)
	}
	return 1
}

func dayOf(time int64) int64 {
	day, _ := calendar.Split(time)
	return day
}
