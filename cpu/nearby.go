package cpu

import (
	"math"

	"github.com/geokern/geokern/kernels"
)

// A few thousand readings are too few for a tree to pay, yet a group of points that lie
// together, as on a map, is far from most of them. The group then sums just the readings near
// its box. A point keeps that total if all the others cannot weigh 2^−negligible of it.
const (
	negligible = 34 // under 1e-10, the share that a Forecaster may always leave out
	// A point's total may be 2^−thin, as if from one reading 4.4 widths away, before it must be summed again.
	thin = 14
	// Choosing takes as long as summing some 20 points, and pays only where it leaves whole blocks out.
	leastNearbyPoints, leastNearbyReadings = 100, 4 * block
)

// sumNearby sets the totals of some points, and reports false if it is of no use for them.
func (r *readings) sumNearby(t *tile, task *kernels.Task, terms []gaussian, points []kernels.Point, sums []kernels.Sums) bool {
	n, g := len(r.value), &terms[0]
	if len(terms) > 1 || g.term.Space == 0 || len(points) < leastNearbyPoints || n < leastNearbyReadings || r.tiles() > spanTiles {
		return false
	}
	// No angle is less than its chord, and the other parts of an exponent are never negative.
	const rounding = 1e-6
	reach := float32(math.Sqrt((negligible+thin+math.Log2(float64(n)))/float64(g.term.Space))) + rounding
	near := r.nearBox(t.chosen[:0], points, reach)
	if 3*len(near) > 2*n || len(near) > tileLen || len(near) == 0 {
		return false
	}
	t.gather(r, near, task)
	var again []int
	for j := range points {
		total := &sums[j]
		if r.addTile(t, (*point)(&points[j]), g, total); total.Shift != g.term.Offset || total.Weight < 1.0/(1<<thin) {
			if !(math.Log2(total.Weight)+g.term.Offset-total.Shift >= -thin) {
				*total, again = kernels.Sums{}, append(again, j)
			}
		}
	}
	for i := 0; i < r.tiles() && again != nil; i++ {
		t.fill(r, i, task)
		for _, j := range again {
			r.addTile(t, (*point)(&points[j]), g, &sums[j])
		}
	}
	return true
}

// nearBox appends the readings that are within a chord of the box around the points.
func (r *readings) nearBox(near []uint16, points []kernels.Point, reach float32) []uint16 {
	var low, high [3]float32
	for axis := range low {
		least, greatest := int32(math.MaxInt32), int32(math.MinInt32)
		for i := range points {
			rank := flipped(int32(math.Float32bits(points[i].Place[axis])))
			least, greatest = min(least, rank), max(greatest, rank)
		}
		low[axis], high[axis] = math.Float32frombits(uint32(flipped(least))), math.Float32frombits(uint32(flipped(greatest)))
	}
	near, kept := near[:len(r.value)], 0
	xs, ys, zs := r.place[0][:len(near)], r.place[1][:len(near)], r.place[2][:len(near)]
	for i := range near {
		x, y, z := outside(xs[i], low[0], high[0]), outside(ys[i], low[1], high[1]), outside(zs[i], low[2], high[2])
		step := 0
		if x*x+y*y+z*z <= reach*reach {
			step = 1
		}
		near[kept] = uint16(i)
		kept += step
	}
	return near[:kept]
}

// flipped turns a float32's bits into an integer in the same order, and back. Their min and max take no branch.
func flipped(bits int32) int32 { return bits ^ bits>>31&math.MaxInt32 }

// outside is how far x lies beyond a range. At most one gap is positive, and so has the greater bits as an int32.
func outside(x, low, high float32) float32 {
	return math.Float32frombits(uint32(max(int32(math.Float32bits(low-x)), int32(math.Float32bits(x-high)), 0)))
}
