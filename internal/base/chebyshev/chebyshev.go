// Package chebyshev interpolates a smooth function over a patch of a map.
//
// The function is computed only at Nodes × Nodes Chebyshev points, and the cells are
// read off the polynomial through them. With x and y from −1 to 1 across the patch, T
// the Chebyshev polynomials and n the nodes a side, which lie at x_k = cos(π(k + ½)/n),
//
//	f(x, y) ≈ Σ_i Σ_j a_ij·T_i(y)·T_j(x),   a_ij = (2/n)²·Σ_k Σ_l f(x_l, y_k)·T_i(y_k)·T_j(x_l)
//
// with a_ij halved for i = 0 and again for j = 0. For a smooth f the a_ij fall
// geometrically, so the last ones show how far off the polynomial is.
package chebyshev

import "math"

// Nodes is the number a side. Fit and combinePortable have their terms written out for it.
const Nodes = 12

// Polynomial holds the factors of T_i(y)·T_j(x) over the square from −1 to 1.
type Polynomial [Nodes][Nodes]float64

// NodeAt has each node's position from −1 to 1, and atNodes[i][j] is T_j at node i.
var NodeAt, atNodes = func() (at [Nodes]float64, values [Nodes][Nodes]float64) {
	for i := range at {
		at[i] = math.Cos(math.Pi * (float64(i) + 0.5) / Nodes)
		values[i] = chebyshev(at[i])
	}
	return at, values
}()

// chebyshev returns T_0(x), T_1(x) and so on.
func chebyshev(x float64) (t [Nodes]float64) {
	t[0], t[1] = 1, x
	for i := 2; i < Nodes; i++ {
		t[i] = 2*x*t[i-1] - t[i-2]
	}
	return t
}

// Fit interpolates value(row·Nodes + column), given at the nodes.
func Fit(value func(node int) float64) *Polynomial {
	var s Polynomial
	for node := range Nodes * Nodes {
		s[node/Nodes][node%Nodes] = value(node)
	}
	// Each pass is a cosine transform of the rows, written out as columns. Mirrored
	// nodes enter the even degrees by their sum and the odd ones by their difference.
	for range 2 {
		var turned Polynomial
		for i := range s {
			var folded [2][Nodes / 2]float64
			for node := range Nodes / 2 {
				near, far := s[i][node], s[i][Nodes-1-node]
				folded[0][node], folded[1][node] = near+far, near-far
			}
			for degree := range Nodes {
				v, t := &folded[degree%2], &atNodes
				turned[degree][i] = (v[0]*t[0][degree] + v[1]*t[1][degree] + v[2]*t[2][degree] + (v[3]*t[3][degree] + v[4]*t[4][degree] + v[5]*t[5][degree])) * (2.0 / Nodes)
			}
			turned[0][i] /= 2
		}
		s = turned
	}
	return &s
}

// Tails add up the terms of the last two degrees, in x and in y.
func (s *Polynomial) Tails() (x, y float64) {
	for i := range s {
		x += math.Abs(s[i][Nodes-2]) + math.Abs(s[i][Nodes-1])
		y += math.Abs(s[Nodes-2][i]) + math.Abs(s[Nodes-1][i])
	}
	return x, y
}
