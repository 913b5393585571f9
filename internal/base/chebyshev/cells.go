package chebyshev

import (
	"math"
	"sync"
	"sync/atomic"
)

// MaxCells is the most on a side of a patch. It is a multiple of every processor's vector.
const MaxCells = 256

type (
	row     [MaxCells]float32
	rows    [Nodes]row
	factors [Nodes]float32
)

// A combiner sets out[x] to Σ_i by[i]·from[i][x], held from low to high, for x below n
// and maybe up to a whole vector more. It adds the small last terms first.
type combiner func(out *row, n int, from *rows, by *factors, low, high float32)

// combiners are those that this processor can run, fastest last. All but the first give the same bits.
var combiners = []combiner{combinePortable}

func combinePortable(out *row, n int, from *rows, by *factors, low, high float32) {
	for x := range out[:n] {
		sum := by[11]*from[11][x] + by[10]*from[10][x] + by[9]*from[9][x] + by[8]*from[8][x] + by[7]*from[7][x] + by[6]*from[6][x]
		sum += by[5]*from[5][x] + by[4]*from[4][x] + by[3]*from[3][x] + by[2]*from[2][x] + by[1]*from[1][x]
		out[x] = min(max(sum+by[0]*from[0][x], low), high)
	}
}

// A basis has the polynomials at each of a side's cells, both ways round.
type basis struct {
	byDegree rows
	byCell   []factors
}

// bases remembers basisAt, as most patches have one of a few sizes.
var bases [MaxCells + 1]atomic.Pointer[basis]

func basisAt(cells int) *basis {
	if known := bases[cells].Load(); known != nil {
		return known
	}
	b := &basis{byCell: make([]factors, cells)}
	for cell := range cells {
		for degree, t := range chebyshev(float64(2*cell-(cells-1)) / float64(max(1, cells-1))) {
			b.byDegree[degree][cell], b.byCell[cell][degree] = float32(t), float32(t)
		}
	}
	bases[cells].Store(b)
	return b
}

// A Patch is a rectangle among a map's cells, whose outermost lie at −1 and 1.
type Patch struct {
	Cells                 []float32 // from its first on
	Columns, Rows, Stride int
}

type scratch struct {
	sums rows
	out  row
}

var scratches = sync.Pool{New: func() any { return new(scratch) }}

// Fill sets the cells to the polynomial, held from low to high, within a few roundings to float32.
// It first sums over the degrees in x, so that a cell takes one term for each degree in y.
func (s *Polynomial) Fill(p Patch, low, high float32) {
	combine, atX, work := combiners[len(combiners)-1], basisAt(p.Columns), scratches.Get().(*scratch)
	defer scratches.Put(work)
	var by factors
	for i := range s {
		for j, a := range &s[i] {
			by[j] = float32(a)
		}
		combine(&work.sums[i], p.Columns, &atX.byDegree, &by, -math.MaxFloat32, math.MaxFloat32)
	}
	for y, atY := 0, basisAt(p.Rows).byCell; y < p.Rows; y++ {
		combine(&work.out, p.Columns, &work.sums, &atY[y], low, high)
		copy(p.Cells[y*p.Stride:], work.out[:p.Columns])
	}
}
