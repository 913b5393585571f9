package kriging

import (
	"math"
	"sync"
)

// walkingPace, in km a second, weighs time against distance in the search for
// neighbours: 15 km an hour, about what weather shows. The choice of neighbours
// is then the same for every covariance, so a fit can keep its own.
const walkingPace = 15.0 / hour

// A view is what one place and time may see.
type view struct {
	at             vector
	time, deadline int64
	omit           bool
	station        int32
	hole           float64 // sites nearer than the root of this, in km, are hidden
	beyond         float64 // and so are readings nearer than the root of this in space and time
}

// A run is consecutive readings of one site.
type run struct {
	at          vector
	first, last int64
	from        int
	count, site int32
}

// A hit is a site with its nearest visible reading.
type hit struct {
	square  float64 // km², time included
	site    int32
	reading int32 // counted from the site's first
}

// A tree is a k-d tree of runs. It only speeds the search: what is found
// depends on the visible readings alone.
type tree struct {
	*record
	runs   []run
	nodes  []node // node i has the children 2i+1 and 2i+2, and each takes half of its runs
	pace   float64
	broken bool // a site may have several runs
}

type node struct {
	low, high   vector
	first, last int64
}

const leafRuns = 16

func newTree(r *record, runs []run, pace float64, broken bool) *tree {
	nodes := 1
	for n := len(runs); n > leafRuns; n = (n + 1) / 2 {
		nodes = 2*nodes + 1
	}
	t := &tree{r, runs, make([]node, nodes), pace, broken}
	if len(runs) > 0 {
		t.build(0, runs)
	}
	return t
}

func (t *tree) build(at int, runs []run) {
	n := node{runs[0].at, runs[0].at, runs[0].first, runs[0].last}
	for i := range runs {
		r := &runs[i]
		for axis, x := range &r.at {
			if x < n.low[axis] {
				n.low[axis] = x
			} else if x > n.high[axis] {
				n.high[axis] = x
			}
		}
		n.first, n.last = min(n.first, r.first), max(n.last, r.last)
	}
	if t.nodes[at] = n; len(runs) <= leafRuns {
		return
	}
	// Time counts by how far the runs' middles can lie apart.
	length := 0.0
	for i := 0; i < len(runs) && t.pace > 0 && n.first < n.last; i++ {
		length += float64(runs[i].last-runs[i].first) / float64(len(runs))
	}
	axis, widest := len(vector{}), t.pace*(float64(n.last-n.first)-2*length)
	for i := range n.low {
		if width := n.high[i] - n.low[i]; width >= widest {
			axis, widest = i, width
		}
	}
	half := len(runs) / 2
	splitAt(runs, half, axis)
	const worthAGoroutine = 1 << 14
	if half < worthAGoroutine {
		t.build(2*at+1, runs[:half])
		t.build(2*at+2, runs[half:])
		return
	}
	var group sync.WaitGroup
	group.Go(func() { t.build(2*at+1, runs[:half]) })
	t.build(2*at+2, runs[half:])
	group.Wait()
}

func (r *run) along(axis int) float64 {
	if axis < len(r.at) {
		return r.at[axis]
	}
	return float64(r.first + r.last)
}

// splitAt puts the k runs that come first along an axis before the others (Hoare's selection).
func splitAt(runs []run, k, axis int) {
	for low, high := 0, len(runs)-1; low < high; {
		pivot, i, j := runs[low+int(scramble(uint64(low+high))%uint64(high-low+1))].along(axis), low, high
		for i <= j {
			for runs[i].along(axis) < pivot {
				i++
			}
			for runs[j].along(axis) > pivot {
				j--
			}
			if i <= j {
				runs[i], runs[j] = runs[j], runs[i]
				i, j = i+1, j-1
			}
		}
		if j < k {
			low = i
		}
		if k < i {
			high = j
		}
	}
}

// nearest returns, in the room of hits, the k sites whose nearest visible
// reading is nearest in space and time, in that order.
func (t *tree) nearest(v *view, k int, hits []hit) []hit {
	s := search{tree: t, view: v, now: min(v.time, v.deadline), k: k, hits: hits[:0], reach: math.MaxFloat64}
	if len(t.runs) > 0 && k > 0 {
		s.visit(0, t.runs)
	}
	return s.hits
}

type search struct {
	*tree
	*view
	now   int64
	k     int
	hits  []hit
	reach float64 // the square that a hit must not exceed
}

// apart is the squared distance that stands for the gap to a span of time.
func (s *search) apart(first, last int64) float64 {
	gap := s.pace * float64(max(0, first-s.now, s.now-last))
	return gap * gap
}

// bound is no more than the square of any hit in a node.
func (s *search) bound(n *node) float64 {
	if n.first >= s.deadline {
		return math.Inf(1)
	}
	// x + |x| is twice x or 0, without a branch.
	outside := func(axis int) float64 {
		below, above := n.low[axis]-s.at[axis], s.at[axis]-n.high[axis]
		return below + math.Abs(below) + (above + math.Abs(above))
	}
	const underRounding = 1 - 1e-12
	x, y, z := outside(0), outside(1), outside(2)
	return underRounding * ((x*x+y*y+z*z)/4 + s.apart(n.first, n.last))
}

func (s *search) visit(at int, runs []run) {
	if len(runs) <= leafRuns {
		for i := range runs {
			if square := runs[i].at.square(&s.at); square <= s.reach && square >= s.hole {
				s.consider(&runs[i], square)
			}
		}
		return
	}
	near, far, nearRuns, farRuns := 2*at+1, 2*at+2, runs[:len(runs)/2], runs[len(runs)/2:]
	nearBound, farBound := s.bound(&s.nodes[near]), s.bound(&s.nodes[far])
	if farBound < nearBound {
		near, far, nearRuns, farRuns, nearBound, farBound = far, near, farRuns, nearRuns, farBound, nearBound
	}
	if nearBound <= s.reach {
		s.visit(near, nearRuns)
	}
	if farBound <= s.reach {
		s.visit(far, farRuns)
	}
}

func (s *search) consider(r *run, square float64) {
	if r.first >= s.deadline || s.omit && s.record.station(r.site) == s.station {
		return
	}
	h := hit{square: square, site: r.site}
	if s.pace > 0 && (r.first != s.now || r.count > 1) {
		if square+s.apart(r.first, r.last) > s.reach {
			return
		}
		i := s.closest(r.from, r.from+int(r.count), s.now)
		if s.times[i] >= s.deadline {
			i--
		}
		h.square, h.reading = square+s.apart(s.times[i], s.times[i]), int32(i-s.sites[r.site].from)
	}
	if h.square > s.reach || h.square < s.beyond {
		return
	}
	hits, i := s.hits, len(s.hits)
	for j := 0; s.broken && j < len(hits); j++ {
		if hits[j].site == h.site {
			i = j
		}
	}
	switch {
	case i == len(hits) && i < s.k:
		hits = append(hits, h)
	case i == len(hits):
		i--
		fallthrough
	default:
		if !s.precedes(h, hits[i]) {
			return
		}
	}
	for ; i > 0 && (h.square < hits[i-1].square || h.square == hits[i-1].square && s.precedes(h, hits[i-1])); i-- {
		hits[i] = hits[i-1]
	}
	if hits[i], s.hits = h, hits; len(hits) == s.k {
		s.reach = hits[s.k-1].square
	}
}

// precedes orders hits, and breaks ties in a way that the tree's shape has no part in.
func (s *search) precedes(a, b hit) bool {
	switch {
	case a.square != b.square:
		return a.square < b.square
	case a.site == b.site:
		return a.reading < b.reading
	case s.sites[a.site].key != s.sites[b.site].key:
		return s.sites[a.site].key < s.sites[b.site].key
	}
	all := s.archive.Sites()
	x, y := &all[s.sites[a.site].number], &all[s.sites[b.site].number]
	return x.ID < y.ID || x.ID == y.ID && a.site < b.site
}
