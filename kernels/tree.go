package kernels

import (
	"math"
	"slices"
)

// The axes of a tree: three of space, turned so that the last points up from the
// readings' centre, and then Season, Hour and Date.
const (
	seasonAxis = 3 + iota
	hourAxis
	dateAxis
	axes
)

// A tree is a k-d tree over packed readings, in which each leaf's lie together.
// Its cuts are rough, but its boxes are exact, and proofs rest on those alone.
type tree struct {
	nodes []node // a parent comes before its children
	cuts  []cut  // by node
	depth int    // the most cuts above a leaf
	turn  [3]vector
	slack float64 // more than rounding can move a place
}

type node struct {
	low, high [3]int64 // in steps
	from, to  [3]int32 // the ranges of Season, Hour and Date
	key       int32    // the least; it is unsigned
	oneKey    bool
	children  int32 // the first of two, or 0 in a leaf
	start, n  int32 // the readings below it; start is that of a leaf
}

// steps are in the radius of the globe. Gaps in whole steps need no branch and few instructions.
const steps = 1 << 30

// inSteps is under a step off, for which the boxes allow.
func inSteps(x float64) int64 { return int64(x * steps) }

// A cut sends a spot to the node next, or from at on to the one after that. A leaf's sends all to itself.
type cut struct {
	at         float32
	axis, next int32
}

type spot [axes]float32

// turned returns numbers and not a vector, which the compiler would keep in memory.
func (t *tree) turned(x, y, z float32) (east, north, up float64) {
	a, b, c, m := float64(x), float64(y), float64(z), &t.turn
	return m[0][0]*a + m[0][1]*b, m[1][0]*a + m[1][1]*b + m[1][2]*c, m[2][0]*a + m[2][1]*b + m[2][2]*c
}

// spots sets out to the spots of the readings from some number on.
func (t *tree) spots(c *columns, from int, out []spot) {
	for j := range out {
		i, s := from+j, &out[j]
		east, north, up := t.turned(c.place[0][i], c.place[1][i], c.place[2][i])
		s[0], s[1], s[2] = float32(east), float32(north), float32(up)
		s[seasonAxis], s[hourAxis], s[dateAxis] = float32(c.times[0][i]), float32(c.times[1][i]), float32(c.times[2][i])
	}
}

// leavesOf sets the leaf of each of some spots. Many go down together, as each step waits for the one before.
func (t *tree) leavesOf(leaves []int32, fill func(from int, spots []spot)) {
	inParallel(len(leaves), packGrain, func(from, to int) {
		var spots [64]spot
		for ; from < to; from += len(spots) {
			at := leaves[from:min(from+len(spots), to)]
			fill(from, spots[:len(at)])
			clear(at)
			for moved := int32(1); moved != 0; {
				moved = 0
				for i, n := range at {
					// Adding 0 or 1 takes no branch, which could not be predicted.
					c, side := &t.cuts[n], int32(0)
					if spots[i][c.axis] >= c.at {
						side = 1
					}
					at[i], moved = c.next+side, moved|(c.next-n)
				}
			}
		}
	})
}

// rank turns each item's leaf into its place in a stable order by leaf, and returns where each node's items start.
func (t *tree) rank(leaves []int32) (starts []int32) {
	starts = make([]int32, len(t.nodes)+1)
	for _, leaf := range leaves {
		starts[leaf+1]++
	}
	for i := range t.nodes {
		starts[i+1] += starts[i]
	}
	next := slices.Clone(starts)
	for i, leaf := range leaves {
		leaves[i] = next[leaf]
		next[leaf]++
	}
	return starts
}

func extent(sample []spot) (low, high spot) {
	low, high = sample[0], sample[0]
	for i := range sample {
		for axis, x := range &sample[i] {
			low[axis], high[axis] = min(low[axis], x), max(high[axis], x)
		}
	}
	return low, high
}

func (t *tree) addLeaf() int32 {
	at := int32(len(t.nodes))
	t.nodes, t.cuts = append(t.nodes, node{}), append(t.cuts, cut{at: float32(math.Inf(1)), next: at})
	return at
}

// split cuts a node at about the median of its longest axis, and so on down.
func (t *tree) split(at int32, depth int, sample []spot, weights *spot) {
	if t.depth = max(t.depth, depth); len(sample) <= leafSamples {
		return
	}
	const probes = 63
	var room [probes]spot
	probed := room[:min(probes, len(sample))]
	for i := range probed {
		probed[i] = sample[i*len(sample)/len(probed)]
	}
	low, high := extent(probed)
	axis, longest := 0, float32(0)
	for i, weight := range weights {
		if length := weight * (high[i] - low[i]); length > longest {
			axis, longest = i, length
		}
	}
	if longest == 0 {
		return
	}
	values := make([]float32, probes)[:len(probed)]
	for i := range probed {
		values[i] = probed[i][axis]
	}
	slices.Sort(values)
	middle := len(values) / 2
	for values[middle] == values[0] { // neither side may be empty
		middle++
	}
	below, cutAt := 0, values[middle]
	for i := range sample { // swapping every time takes no branch
		step := 0
		if sample[i][axis] < cutAt {
			step = 1
		}
		sample[i], sample[below] = sample[below], sample[i]
		below += step
	}
	first, second := t.addLeaf(), t.addLeaf()
	t.nodes[at].children, t.cuts[at] = first, cut{cutAt, int32(axis), first}
	t.split(first, depth+1, sample[:below], weights)
	t.split(second, depth+1, sample[below:], weights)
}

// measure sets the boxes. No leaf is empty, as each has some of the sample.
func (t *tree) measure(c *columns) {
	inParallel(len(t.nodes), 16, func(from, to int) {
		for i := from; i < to; i++ {
			if t.nodes[i].children == 0 {
				t.measureLeaf(&t.nodes[i], c)
			}
		}
	})
	for i := len(t.nodes) - 1; i >= 0; i-- {
		if n := &t.nodes[i]; n.children != 0 {
			a, b := &t.nodes[n.children], &t.nodes[n.children+1]
			for axis := range 3 {
				n.low[axis], n.high[axis] = min(a.low[axis], b.low[axis]), max(a.high[axis], b.high[axis])
				n.from[axis], n.to[axis] = min(a.from[axis], b.from[axis]), max(a.to[axis], b.to[axis])
			}
			n.key, n.n = int32(min(uint32(a.key), uint32(b.key))), a.n+b.n
			n.oneKey = a.oneKey && b.oneKey && a.key == b.key
		}
	}
}

func (t *tree) measureLeaf(n *node, c *columns) {
	from, to := int(n.start), int(n.start+n.n)
	b := emptyBox()
	for i := from; i < to; i++ {
		b.cover(t.turned(c.place[0][i], c.place[1][i], c.place[2][i]))
	}
	for axis := range 3 {
		n.low[axis], n.high[axis] = inSteps(b.low[axis]-t.slack)-2, inSteps(b.high[axis]+t.slack)+2
		n.from[axis], n.to[axis] = slices.Min(c.times[axis][from:to]), slices.Max(c.times[axis][from:to])
	}
	keys := recast[uint32](c.key[from:to])
	n.key = int32(slices.Min(keys))
	n.oneKey = !slices.ContainsFunc(keys, func(key uint32) bool { return key != keys[0] })
}
