package kernels

import (
	"math"
	"slices"

	"gorgonia.org/tensor"
)

const (
	// VisitReadings is the most readings in a [Visit].
	VisitReadings = 896
	// leastOrdered readings are worth a tree.
	leastOrdered = 4 * VisitReadings
	// The tree is cut to fit one reading in sampleStride, until leafSamples are left.
	// Most leaves then make one visit.
	sampleStride, leafSamples = 16, 48
	// leastWidths is the least gap on an axis that could rule out a reading, in
	// the unit where the exponent is the gap squared.
	leastWidths = 4
)

// The axes of a tree: three of space, turned so that the last points up from the
// readings' centre, and then Season, Hour and Date.
const (
	seasonAxis = 3 + iota
	hourAxis
	dateAxis
	axes
)

// scales is how much a unit of space, Season, Hour and Date counts, to the nearest
// power of 4, so that similar kernels share an order. All 0 keeps input order.
type scales [4]float32

func (f *floor) scales() (s scales) {
	for i, factor := range []float64{f.space, f.season, f.hour, f.date} {
		if factor > 0 {
			s[i] = float32(math.Exp2(2 * math.Round(math.Log2(factor)/4)))
		}
	}
	return s
}

// A tree is a k-d tree over packed readings, in which each leaf's lie together.
// Its cuts are rough, but its boxes are exact, and proofs rest on those alone.
type tree struct {
	nodes []node // a parent comes before its children
	turn  [3]vector
	slack float64 // more than rounding can move a place
}

type node struct {
	low, high [3]float32
	from, to  [3]int32 // the ranges of Season, Hour and Date
	key       int32    // the least; it is unsigned
	oneKey    bool
	children  int32 // the first of two, or 0 in a leaf
	axis      int32
	cut       float32 // the second child has the readings from here up
	start, n  int32   // the readings below it; start is that of a leaf
}

type spot [axes]float32

// columns are a Packed's, as slices.
type columns struct {
	place, rest [3][]float32
	times       [3][]int32
	key         []int32
}

func (p *Packed) columns() *columns {
	c := &columns{times: [3][]int32{p.Season.Int32s(), p.Hour.Int32s(), p.Date.Int32s()}, key: p.Key.Int32s()}
	for axis := range c.place {
		c.place[axis], c.rest[axis] = p.Place[axis].Float32s(), p.PlaceRest[axis].Float32s()
	}
	return c
}

func (t *tree) turned(x, y, z float32) (v vector) {
	for axis := range v {
		row := &t.turn[axis]
		v[axis] = row[0]*float64(x) + row[1]*float64(y) + row[2]*float64(z)
	}
	return v
}

func (t *tree) spot(c *columns, i int) spot {
	v := t.turned(c.place[0][i], c.place[1][i], c.place[2][i])
	return spot{float32(v[0]), float32(v[1]), float32(v[2]), float32(c.times[0][i]), float32(c.times[1][i]), float32(c.times[2][i])}
}

func (t *tree) leaf(s *spot) (n int32) {
	for t.nodes[n].children != 0 {
		// Adding 0 or 1 takes no branch, which could not be predicted.
		at, side := &t.nodes[n], int32(0)
		if s[at.axis] >= at.cut {
			side = 1
		}
		n = at.children + side
	}
	return n
}

// arrange orders the readings in space and time, unless they are too few or too
// close together for any to be skipped.
func (p *Packed) arrange() {
	n := p.Len()
	if p.scales == (scales{}) || n > math.MaxInt32 {
		return
	}
	t, c := &tree{nodes: make([]node, 1), slack: 4e-7 * p.radius}, p.columns()
	t.turn[2], t.turn[0], t.turn[1] = frame(math.Atan2(p.origin[2], math.Hypot(p.origin[0], p.origin[1]))/radians, math.Atan2(p.origin[1], p.origin[0])/radians)
	sample := make([]spot, n/sampleStride)
	for i := range sample {
		const golden = 0x9e3779b9 // a fixed stride could keep step with the readings
		sample[i] = t.spot(c, i*sampleStride+int(uint32(i)*golden>>28))
	}
	weights, ok := p.axisWeights(sample)
	if !ok {
		return
	}
	t.split(0, sample, &weights)

	leaves := make([]int32, n)
	inParallel(n, packGrain, func(from, to int) {
		for i := from; i < to; i++ {
			s := t.spot(c, i)
			leaves[i] = t.leaf(&s)
		}
	})
	var starts []int32
	p.tree, p.order, starts = t, make([]int32, n), make([]int32, len(t.nodes)+1)
	t.bucket(leaves, starts, p.order)
	for i := range t.nodes {
		t.nodes[i].start, t.nodes[i].n = starts[i], starts[i+1]-starts[i]
	}
	for _, column := range slices.Concat(p.Place[:], p.PlaceRest[:], []*tensor.Dense{p.Season, p.Hour, p.Date, p.Key, p.Value, p.Bias, p.Variance}) {
		if column != nil {
			permute(recast[int32](column.Raw), p.order, leaves)
		}
	}
	t.measure(c)
}

// bucket lists in order the indexes of leaves, sorted by leaf, and sets where each node's start.
func (t *tree) bucket(leaves, starts, order []int32) {
	for _, leaf := range leaves {
		starts[leaf+1]++
	}
	for i := range t.nodes {
		starts[i+1] += starts[i]
	}
	next := slices.Clone(starts)
	for i, leaf := range leaves {
		order[next[leaf]] = int32(i)
		next[leaf]++
	}
}

func permute(column, order, spare []int32) {
	copy(spare, column)
	inParallel(len(order), 16*packGrain, func(from, to int) {
		for i := from; i < to; i++ {
			column[i] = spare[order[i]]
		}
	})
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

// axisWeights says what a unit of each axis counts in choosing where to cut.
func (p *Packed) axisWeights(sample []spot) (weights spot, worthCutting bool) {
	low, high := extent(sample)
	for axis := range weights {
		scale, gap := p.scales[max(0, axis-2)], high[axis]-low[axis]
		if axis >= seasonAxis {
			gap = min(gap, 1<<31) // half of a cycle
		}
		if scale*gap >= leastWidths {
			weights[axis], worthCutting = scale, true
		}
	}
	// A cut or two by date lets the cut-off rule out leaves.
	if span := high[dateAxis] - low[dateAxis]; !p.byStation && span > 0 {
		weights[dateAxis] = max(weights[dateAxis], leastWidths/span)
	}
	return weights, worthCutting
}

// split cuts a node at about the median of its longest axis, and so on down.
func (t *tree) split(at int32, sample []spot, weights *spot) {
	if len(sample) <= leafSamples {
		return
	}
	const probes = 63
	probed := make([]spot, min(probes, len(sample)))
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
	values := make([]float32, len(probed))
	for i := range probed {
		values[i] = probed[i][axis]
	}
	slices.Sort(values)
	middle := len(values) / 2
	for values[middle] == values[0] { // neither side may be empty
		middle++
	}
	below := 0
	for i := range sample {
		if sample[i][axis] < values[middle] {
			sample[i], sample[below] = sample[below], sample[i]
			below++
		}
	}
	children := int32(len(t.nodes))
	t.nodes[at] = node{children: children, axis: int32(axis), cut: values[middle]}
	t.nodes = append(t.nodes, node{}, node{})
	t.split(children, sample[:below], weights)
	t.split(children+1, sample[below:], weights)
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
	low := t.turned(c.place[0][from], c.place[1][from], c.place[2][from])
	high := low
	for i := from; i < to; i++ {
		for axis, x := range t.turned(c.place[0][i], c.place[1][i], c.place[2][i]) {
			if x < low[axis] {
				low[axis] = x
			}
			if x > high[axis] {
				high[axis] = x
			}
		}
	}
	for axis := range 3 {
		n.low[axis], n.high[axis] = float32(low[axis]-t.slack), float32(high[axis]+t.slack)
		n.from[axis], n.to[axis] = slices.Min(c.times[axis][from:to]), slices.Max(c.times[axis][from:to])
	}
	keys := recast[uint32](c.key[from:to])
	n.key = int32(slices.Min(keys))
	n.oneKey = !slices.ContainsFunc(keys, func(key uint32) bool { return key != keys[0] })
}

// input is the index among the source's readings of packed reading i.
func (p *Packed) input(i int) int {
	if p.order == nil {
		return i
	}
	return int(p.order[i])
}
