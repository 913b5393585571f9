package kernels

import (
	"math"
	"slices"

	"gorgonia.org/tensor"

	"github.com/geokern/geokern/internal/base/pages"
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

// arrange orders the readings in space and time, unless they are too few or too
// close together for any to be skipped.
func (p *Packed) arrange() {
	n := p.Len()
	if p.scales == (scales{}) || n > math.MaxInt32 {
		return
	}
	t, c := &tree{slack: 4e-7 * p.radius}, p.columns()
	t.turn[2], t.turn[0], t.turn[1] = frame(math.Atan2(p.origin[2], math.Hypot(p.origin[0], p.origin[1]))/radians, math.Atan2(p.origin[1], p.origin[0])/radians)
	sample := make([]spot, n/sampleStride)
	for i := range sample {
		const golden = 0x9e3779b9 // a fixed stride could keep step with the readings
		t.spots(c, i*sampleStride+int(uint32(i)*golden>>28), sample[i:i+1])
	}
	weights, ok := p.axisWeights(sample)
	if !ok {
		return
	}
	t.split(t.addLeaf(), 0, sample, &weights)

	places := pages.Make[int32](n)
	t.leavesOf(places, func(from int, spots []spot) { t.spots(c, from, spots) })
	starts := t.rank(places)
	for i := range t.nodes {
		t.nodes[i].start, t.nodes[i].n = starts[i], starts[i+1]-starts[i]
	}
	// Each column moves into the memory that the one before has left.
	spare := pages.Make[int32](n)
	for _, column := range p.tensors() {
		old := recast[int32]((*column).Raw)
		inParallel(n, 16*packGrain, func(from, to int) { scatter(spare, old[from:to], places[from:to]) })
		if (*column).Dtype() == tensor.Float32 {
			*column = tensorOf(recast[float32](spare))
		} else {
			*column = tensorOf(spare)
		}
		spare = old
	}
	for i, place := range places {
		spare[place] = int32(i)
	}
	p.tree, p.order = t, spare
	t.measure(p.columns())
}

// tensors lists the columns that are not nil.
func (p *Packed) tensors() []**tensor.Dense {
	all := []**tensor.Dense{&p.Season, &p.Hour, &p.Date, &p.Key, &p.Value, &p.Bias, &p.Variance}
	for axis := range p.Place {
		all = append(all, &p.Place[axis], &p.PlaceRest[axis])
	}
	return slices.DeleteFunc(all, func(column **tensor.Dense) bool { return *column == nil })
}

// scatter reads in order and writes to a few lines of cache for each leaf, where gathering would miss the cache each time.
func scatter(to, from, places []int32) {
	for i, place := range places[:len(from)] {
		to[place] = from[i]
	}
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

// input is the index among the source's readings of packed reading i.
func (p *Packed) input(i int) int {
	if p.order == nil {
		return i
	}
	return int(p.order[i])
}
