package kernels

import (
	"math"
	"slices"
)

// A probe is a point, as a tree sees it.
type probe struct {
	place       [3]int64 // in steps
	limit       float64  // of the exponents that matter
	least       float64  // at the last node
	times       [3]int32
	base, below int32 // a key is seen if key − base < below
	except      int32 // a leaf that needs no visit, or −1
}

func (p *Packed) probe(point *Point, limit float64) probe {
	east, north, up := p.tree.turned(point.Place[0], point.Place[1], point.Place[2])
	eastRest, northRest, upRest := p.tree.turned(point.PlaceRest[0], point.PlaceRest[1], point.PlaceRest[2])
	place := [3]int64{inSteps(east + eastRest), inSteps(north + northRest), inSteps(up + upRest)}
	return probe{place, limit, 0, [3]int32{point.Season, point.Hour, point.Date}, point.Base, point.Limit, -1}
}

// A search finds the leaves that a group of probes must visit.
type search struct {
	*tree
	*floor
	timed  bool // the keys are times
	probes []probe
	visits []Visit
	lists  [][VisitPoints]uint8 // by depth, the probes that have come so far
}

func (p *Packed) search(f *floor) *search {
	return &search{tree: p.tree, floor: f, timed: !p.byStation, lists: make([][VisitPoints]uint8, p.tree.depth+2)}
}

const (
	// A range this long leaves no gap worth finding.
	wholeCycle = 1 << 32 / 8 * 7
	// A squared chord under this is within 0.01 % of the squared angle.
	shortChord = steps * steps / 1000
)

// bound sets, for each of the chosen probes, an exponent that none of a node's readings is under, or +Inf if all are hidden.
func (s *search) bound(n *node, chosen []uint8) {
	probes, mayHide := s.probes, s.timed || n.oneKey
	hourly, simple := uint32(n.to[1]-n.from[1]) < wholeCycle, s.blend == 1 && s.date == 0
	offset, space, bySeason, byHour := s.offset, s.space/steps/steps, s.season, s.hour
	for _, i := range chosen {
		p := &probes[i]
		x, y, z := n.apart(p, 0), n.apart(p, 1), n.apart(p, 2)
		chord, season, hour := x*x+y*y+z*z, n.gap(p, 0, 1), 0.0
		if hourly {
			hour = n.gap(p, 1, 1)
		}
		p.least = offset + space*float64(chord) + bySeason*season*season + byHour*hour*hour
		if chord > shortChord || !simple {
			p.least = s.at(float64(chord)/steps/steps, season, hour, n.gap(p, 2, 0))
		}
		if mayHide && n.key-p.base >= p.below {
			p.least = math.Inf(1)
		}
	}
}

// least is the bound for one probe.
func (s *search) least(probe uint8, at int32) float64 {
	s.bound(&s.nodes[at], []uint8{probe})
	return s.probes[probe].least
}

// apart is the steps from the probe to the node's box on an axis of space.
func (n *node) apart(p *probe, axis int) int64 {
	return max(n.low[axis]-p.place[axis], p.place[axis]-n.high[axis], 0)
}

// gap is the least from the probe to the node's range on an axis of time, either way round, less what rounding may have added.
func (n *node) gap(p *probe, axis int, rounding int64) float64 {
	at, from, to := p.times[axis], n.from[axis], n.to[axis]
	past := int64(uint32(at - from))
	return float64(max(min(past-int64(uint32(to-from)), 1<<32-past)-rounding, 0))
}

// nearest returns the leaf with the least exponent, or −1 if all are hidden. It is most often the one that the probe lies in.
func (s *search) nearest(p uint8, home int32) int32 {
	best, bestLeast := home, s.least(p, home)
	if math.IsInf(bestLeast, 1) {
		best = -1
	}
	best, _ = s.nearer(p, 0, s.least(p, 0), best, bestLeast)
	return best
}

// nearer returns the best leaf so far, or a better one below a node whose own least exponent is given.
func (s *search) nearer(p uint8, at int32, least float64, best int32, bestLeast float64) (int32, float64) {
	// Within a halving, one leaf serves as well as another.
	if least+1 >= bestLeast {
		return best, bestLeast
	}
	a := s.nodes[at].children
	if a == 0 {
		return at, least
	}
	b, leastA, leastB := a+1, s.least(p, a), s.least(p, a+1)
	if leastB < leastA {
		a, b, leastA, leastB = b, a, leastB, leastA
	}
	best, bestLeast = s.nearer(p, a, leastA, best, bestLeast)
	return s.nearer(p, b, leastB, best, bestLeast)
}

// visitEach has probe i visit leaves[i], unless that is −1.
func (s *search) visitEach(leaves []int32) {
	for i, leaf := range leaves {
		if leaf < 0 || i > 0 && leaf == leaves[i-1] || slices.Contains(leaves[:i], leaf) {
			continue
		}
		chosen := s.lists[0][:0]
		for j := i; j < len(leaves); j++ {
			if leaves[j] == leaf {
				chosen = append(chosen, uint8(j))
			}
		}
		s.visit(leaf, chosen)
	}
}

// visitWithin has each probe visit the leaves that may have an exponent under its limit.
// They go down the tree together, so that the tests of a node make one loop without a branch to guess.
func (s *search) visitWithin() {
	all := s.lists[0][:len(s.probes)]
	for i := range all {
		all[i] = uint8(i)
	}
	s.descend(0, 1, all)
}

func (s *search) descend(at int32, depth int, from []uint8) {
	n, list, kept := &s.nodes[at], &s.lists[depth], 0
	// A large node around the first and the last probe would keep nearly all, so its children may as well be asked.
	if len(from) > 4 && n.n > 8*VisitReadings && s.least(from[0], at) <= s.offset && s.least(from[len(from)-1], at) <= s.offset {
		kept, from = copy(list[:], from), nil
	}
	s.bound(n, from)
	for _, i := range from {
		p, step := &s.probes[i], 0
		if !(p.least > p.limit) {
			step = 1
		}
		list[uint8(kept)] = i
		kept += step
	}
	switch {
	case kept == 0:
	case n.children == 0:
		s.visit(at, list[:kept])
	default:
		s.descend(n.children, depth+1, list[:kept])
		s.descend(n.children+1, depth+1, list[:kept])
	}
}

func (s *search) visit(leaf int32, chosen []uint8) {
	var v Visit
	for _, i := range chosen {
		if s.probes[i].except != leaf {
			v.Points[i/64] |= 1 << (i % 64)
		}
	}
	n := &s.nodes[leaf]
	for done := int32(0); done < n.n && v.Points != (Visit{}).Points; done += VisitReadings {
		v.From, v.Len = n.start+done, min(VisitReadings, n.n-done)
		s.visits = append(s.visits, v)
	}
}
