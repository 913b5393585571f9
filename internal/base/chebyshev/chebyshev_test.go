package chebyshev

import (
	"math"
	"slices"
	"testing"
)

// A polynomial of degree 11 is its own interpolant, so the cells must match it to float32's rounding.
func TestFillGivesBackAPolynomialAtEveryLevel(t *testing.T) {
	f := func(x, y float64) float64 {
		return 1000 + 3*x - 2*y*y + math.Pow(x, 11)*math.Pow(y, 10) - math.Pow(y, 11)
	}
	s := Fit(func(node int) float64 { return f(NodeAt[node%Nodes], NodeAt[node/Nodes]) })
	const rows, low, high = 5, 997, 1002
	all := combiners
	defer func() { combiners = all }()
	for level := range all {
		combiners = all[:level+1]
		for _, columns := range []int{2, 3, 4, 5, 7, 8, 9, 15, 16, 17, 33, MaxCells - 1, MaxCells} {
			stride := columns + 2
			cells := slices.Repeat([]float32{-1}, rows*stride+1)
			s.Fill(Patch{cells[1:], columns, rows, stride}, low, high)
			for i, got := range cells {
				x, y, want := i%stride-1, i/stride, -1.0
				if x >= 0 && x < columns && y < rows {
					want = min(max(f(2*float64(x)/float64(columns-1)-1, 2*float64(y)/(rows-1)-1), low), high)
				}
				if !(math.Abs(float64(got)-want) <= 1.3e-4) { // two steps of float32
					t.Fatalf("level %d, %d columns: cell %d, %d is %v, want %v", level, columns, x, y, got, want)
				}
			}
		}
	}
}
