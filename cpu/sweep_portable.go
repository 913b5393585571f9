package cpu

import (
	"unsafe"

	"github.com/geokern/geokern/kernels"
)

type (
	sweepColumns = [kernels.SweepColumns]float32
	sweepRow     [3]sweepColumns
	sweepReading = kernels.SweepReading
	// A sweepTable is a row of Slots or Hours.
	sweepTable = [2]sweepColumns
)

// sweepLoops is one level's inner loops. Every count is at least 1. They take
// pointers, as slices would cost more to pass than a short day's work.
type sweepLoops struct {
	sweepDay     func(nodes *sweepRow, spread *float32, band int, readings *sweepReading, n int, slots *sweepColumns)
	sweepNodes   func(sum, nodes *sweepRow, weights *float32, n int)
	sweepTotals  func(out [][4]float32, rows *[2]sweepRow, tables []sweepTable, hours []int32, n int)
	sweepFactors func(out *float32, blocks *sweepBlock, n int, site *sweepPlace)
}

// sweepRoutines gains the assembly's levels from the generated files.
var sweepRoutines = map[Level]*sweepLoops{Portable: {sweepDayPortable, sweepNodesPortable, sweepTotalsPortable, sweepFactorsPortable}}

func (r *sweepRow) add(weight float32, other *sweepRow) {
	for c := range r[0] {
		r[0][c] += weight * other[0][c]
		r[1][c] += weight * other[1][c]
		r[2][c] += weight * other[2][c]
	}
}

// sweepDayPortable makes the row of n readings, and adds it to band nodes under
// their weights. slots points to one half of the first slot's table.
func sweepDayPortable(nodes *sweepRow, spread *float32, band int, readings *sweepReading, n int, slots *sweepColumns) {
	var row sweepRow
	for _, r := range unsafe.Slice(readings, n) {
		weights, square := (*sweepColumns)(unsafe.Add(unsafe.Pointer(slots), uintptr(r.Slot)*unsafe.Sizeof(sweepTable{}))), r.Value*r.Value
		for c, w := range weights {
			row[0][c] += w
			row[1][c] += w * r.Value
			row[2][c] += w * square
		}
	}
	to := unsafe.Slice(nodes, band)
	for i, weight := range unsafe.Slice(spread, band) {
		to[i].add(weight, &row)
	}
}

// sweepNodesPortable sums n nodes under their weights, and adds that to sum.
func sweepNodesPortable(sum, nodes *sweepRow, weights *float32, n int) {
	var row sweepRow
	from := unsafe.Slice(nodes, n)
	for i, weight := range unsafe.Slice(weights, n) {
		row.add(weight, &from[i])
	}
	sum.add(1, &row)
}

// sweepTotalsPortable sets the first three of out[i] to the products of two rows
// with the two halves of tables[hours[i]].
func sweepTotalsPortable(out [][4]float32, rows *[2]sweepRow, tables []sweepTable, hours []int32, n int) {
	for i, hour := range hours[:n] {
		var weight, first, second float32
		for half := range rows {
			row := &rows[half]
			for c, w := range &tables[hour][half] {
				weight, first, second = weight+w*row[0][c], first+w*row[1][c], second+w*row[2][c]
			}
		}
		out[i] = [4]float32{weight, first, second}
	}
}

// sweepFactorsPortable sets the factor for distance of each point in n blocks: 0 out of reach, or else maybe notEasy.
func sweepFactorsPortable(out *float32, blocks *sweepBlock, n int, site *sweepPlace) {
	factors, all, s := unsafe.Slice(out, n*blockPoints), unsafe.Slice(blocks, n), &site.series
	for i := range factors {
		b, lane, c := &all[i/blockPoints], i%blockPoints, float32(0)
		for axis := range site.place {
			gap := (b.place[axis][lane] - site.place[axis]) + (b.rest[axis][lane] - site.rest[axis])
			c += gap * gap
		}
		switch {
		case c < b.easy[lane]:
			factors[i] = exp2(min(0, b.least[lane]-c*(s[0]+c*(s[1]+c*(s[2]+c*s[3])))))
		case c < b.reach[lane]:
			factors[i] = notEasy
		default:
			factors[i] = 0
		}
	}
}
