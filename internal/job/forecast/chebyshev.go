package forecast

import (
	"math"
	"sync/atomic"
)

// A forecast changes little over a fraction of the kernel's width, so on a fine
// map most cells tell nothing new. A patch is therefore computed only at
// nodes × nodes Chebyshev points, and its cells are read off the polynomial
// through them. With x and y from −1 to 1 across the patch, T the Chebyshev
// polynomials and n the nodes a side, which lie at x_k = cos(π(k + ½)/n),
//
//	f(x, y) ≈ Σ_i Σ_j a_ij·T_i(y)·T_j(x),   a_ij = (2/n)²·Σ_k Σ_l f(x_l, y_k)·T_i(y_k)·T_j(x_l)
//
// with a_ij halved for i = 0 and again for j = 0. For a smooth f the a_ij fall
// geometrically, so the last ones show how far off the polynomial is.
const (
	nodes = 12
	// tolerance, in °C, bounds the sum of the terms of the last two degrees. It
	// is a tenth of what a back end may differ from the reference by.
	tolerance = 1e-4
)

// polynomial holds the factors of T_i(y)·T_j(x) over the square from −1 to 1.
type polynomial [nodes][nodes]float64

// nodeAt is node i's position from −1 to 1, and atNodes[i][j] is T_j there.
var nodeAt, atNodes = func() (at [nodes]float64, values [nodes][nodes]float64) {
	for i := range at {
		at[i] = math.Cos(math.Pi * (float64(i) + 0.5) / nodes)
		values[i] = chebyshev(at[i])
	}
	return at, values
}()

// chebyshev returns T_0(x), T_1(x) and so on.
func chebyshev(x float64) (t [nodes]float64) {
	t[0], t[1] = 1, x
	for i := 2; i < nodes; i++ {
		t[i] = 2*x*t[i-1] - t[i-2]
	}
	return t
}

// fitPolynomial interpolates value(row·nodes + column), given at the nodes.
func fitPolynomial(value func(node int) float64) *polynomial {
	var s polynomial
	for node := range nodes * nodes {
		s[node/nodes][node%nodes] = value(node)
	}
	// Each pass is a cosine transform of the rows, written out as columns. Mirrored
	// nodes enter the even degrees by their sum and the odd ones by their difference.
	for range 2 {
		var turned polynomial
		for i := range s {
			var folded [2][nodes / 2]float64
			for node := range nodes / 2 {
				near, far := s[i][node], s[i][nodes-1-node]
				folded[0][node], folded[1][node] = near+far, near-far
			}
			for degree := range nodes {
				sum := 0.0
				for node, v := range &folded[degree%2] {
					sum += v * atNodes[node][degree]
				}
				turned[degree][i] = sum * (2.0 / nodes)
			}
			turned[0][i] /= 2
		}
		s = turned
	}
	return &s
}

// tails add up the terms of the last two degrees, in x and in y.
func (s *polynomial) tails() (x, y float64) {
	for i := range s {
		x += math.Abs(s[i][nodes-2]) + math.Abs(s[i][nodes-1])
		y += math.Abs(s[nodes-2][i]) + math.Abs(s[nodes-1][i])
	}
	return x, y
}

// evenly is the position from −1 to 1 of cell i among n.
func evenly(i, n int) float64 { return float64(2*i-(n-1)) / float64(max(1, n-1)) }

// bases remembers basisAt, as most patches have one of a few sizes.
var bases [patchCells + 1]atomic.Pointer[[][nodes]float64]

// basisAt holds the polynomials at each of a side's cells.
func basisAt(cells int) [][nodes]float64 {
	if known := bases[cells].Load(); known != nil {
		return *known
	}
	basis := make([][nodes]float64, cells)
	for i := range basis {
		basis[i] = chebyshev(evenly(i, cells))
	}
	bases[cells].Store(&basis)
	return basis
}

// fillRow evaluates the polynomial along a row. Mirrored cells share their even
// terms and have opposite odd terms, which halves the work.
func (s *polynomial) fillRow(row []float32, atY *[nodes]float64, atX [][nodes]float64) {
	var a0, a1, a2, a3, a4, a5, a6, a7, a8, a9, a10, a11 float64
	for i, t := range atY {
		f := &s[i]
		a0, a1, a2, a3, a4, a5 = a0+t*f[0], a1+t*f[1], a2+t*f[2], a3+t*f[3], a4+t*f[4], a5+t*f[5]
		a6, a7, a8, a9, a10, a11 = a6+t*f[6], a7+t*f[7], a8+t*f[8], a9+t*f[9], a10+t*f[10], a11+t*f[11]
	}
	west := atX[:(len(row)+1)/2]
	for i := range west {
		t := &west[i]
		even := a0 + a2*t[2] + a4*t[4] + (a6*t[6] + a8*t[8] + a10*t[10])
		odd := a1*t[1] + a3*t[3] + a5*t[5] + (a7*t[7] + a9*t[9] + a11*t[11])
		row[i], row[len(row)-1-i] = float32(even+odd), float32(even-odd)
	}
}
