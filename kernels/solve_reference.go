package kernels

import (
	"cmp"
	"context"
	"fmt"
	"math"
	"slices"
)

const (
	// leastNoise, as a share of the sill, makes C positive definite in float64
	// even with two readings at one spot.
	leastNoise = 1e-9
	// tinyNoise does the same for a sill of 0.
	tinyNoise = 1e-100
	// collinear is the share of a drift's own term in G below which nothing but
	// rounding is left of it, once the earlier drifts are taken out.
	collinear = 1e-11
)

// system is one of a batch.
type system struct {
	*Systems
	index             int
	readings, queries []float32
	first, count      int // of its queries, among the batch's
}

func (s *Systems) each(yield func(system) bool) {
	readings, first := s.Readings, 0
	for i, size := range s.Sizes {
		n := size.Readings * s.readingWidth()
		if !yield(system{s, i, readings[:n], s.Queries[first*s.queryWidth():][:size.Queries*s.queryWidth()], first, size.Queries}) {
			return
		}
		readings, first = readings[n:], first+size.Queries
	}
}

// solveRest answers in float64 the queries whose Mean is NaN.
func (s *Systems) solveRest(ctx context.Context, out []Solution) error {
	open := func(x Solution) bool { return math.IsNaN(x.Mean) }
	var rest []system
	for one := range s.each {
		if slices.ContainsFunc(out[one.first:][:one.count], open) {
			rest = append(rest, one)
		}
	}
	errs := make([]error, len(rest))
	stopped := eachQuery(ctx, len(rest), func(i int) {
		one := rest[i]
		if errs[i] = cmp.Or(ctx.Err(), one.checkRows()); errs[i] != nil {
			return
		}
		f := one.factor()
		for q := 0; q < one.count && running(ctx, q+1); q++ {
			if open(out[one.first+q]) {
				out[one.first+q] = f.solve(q)
			}
		}
	})
	return cmp.Or(stopped, cmp.Or(errs...))
}

// Weights gives, for each query, the weight of each reading of its system, in
// float64: Mean is the sum of weight × value. They are C⁻¹(c + FG⁻¹u).
func (s *Systems) Weights() ([][]float64, error) {
	if _, err := s.check(); err != nil {
		return nil, err
	}
	var weights [][]float64
	for one := range s.each {
		if err := one.checkRows(); err != nil {
			return nil, err
		}
		f := one.factor()
		for q := range one.count {
			weights = append(weights, f.weights(q))
		}
	}
	return weights, nil
}

func (s system) checkRows() error {
	for _, rows := range [][]float32{s.readings, s.queries} {
		for _, x := range rows {
			if !within(float64(x), -math.MaxFloat32, math.MaxFloat32) {
				return fmt.Errorf("system %d holds the number %g; all must be finite", s.index, x)
			}
		}
	}
	return nil
}

func (s system) size() int               { return len(s.readings) / s.readingWidth() }
func (s system) reading(i int) []float32 { return s.readings[i*s.readingWidth():] }

func (s *Systems) sill() (sum float64) {
	for _, term := range s.Terms {
		sum += term.Variance
	}
	return sum
}

func (s *Systems) covariance(a, b []float32) (sum float64) {
	for _, term := range s.Terms {
		square := 0.0
		for i, scale := range term.Scale {
			gap := float64(a[i]) - float64(b[i])
			square += scale * gap * gap
		}
		r := math.Sqrt(square)
		if term.Smooth {
			sum += term.Variance * (1 + r) * math.Exp(-r)
		} else {
			sum += term.Variance * math.Exp(-r)
		}
	}
	return sum
}

// factored holds the readings and the drifts in one symmetric matrix,
//
//	K = [ C  F; Fᵀ  −diag(Ridge) ] = L·D·Lᵀ
//
// with ones on L's diagonal. Then Mean = [c; f]ᵀK⁻¹[y; 0] and
// Variance = sill − [c; f]ᵀK⁻¹[c; f]. D is positive for readings and negative
// for drifts, so no pivoting is needed.
type factored struct {
	system
	lower   [][]float64 // L, without its diagonal
	inverse []float64   // 1/D, or 0 for a drift that is left out
	values  []float64   // L⁻¹[y; 0]
}

func (s system) factor() *factored {
	f := &factored{system: s}
	n, axes, noise := s.size(), s.axes(), s.queryWidth()+1
	for i := range n {
		row := make([]float64, i)
		for j := range row {
			row[j] = s.covariance(s.reading(i), s.reading(j))
		}
		f.extend(row, s.sill()+max(float64(s.reading(i)[noise]), leastNoise*s.sill(), tinyNoise))
	}
	for p, ridge := range s.Ridge {
		f.extend(f.column(axes+p, n+p), -ridge)
	}
	f.values = f.forward(f.column(s.queryWidth(), len(f.lower)))
	return f
}

// column is one number from each reading, and then zeros up to the length.
func (f *factored) column(at, length int) []float64 {
	column := make([]float64, length)
	for i := range f.size() {
		column[i] = float64(f.reading(i)[at])
	}
	return column
}

// extend adds a row of K, given up to the diagonal.
func (f *factored) extend(row []float64, diagonal float64) {
	pivot, magnitude := diagonal, math.Abs(diagonal)
	for j, x := range f.forward(row) {
		row[j] = x * f.inverse[j]
		pivot -= x * row[j]
		magnitude += math.Abs(x * row[j])
	}
	inverse := 1 / pivot
	if math.Abs(pivot) <= collinear*magnitude {
		inverse = 0
	}
	f.lower, f.inverse = append(f.lower, row), append(f.inverse, inverse)
}

// forward turns x into L⁻¹x.
func (f *factored) forward(x []float64) []float64 {
	for i := range x {
		sum := x[i]
		for j, l := range f.lower[i] {
			sum -= l * x[j]
		}
		x[i] = sum
	}
	return x
}

// query is L⁻¹[c; f].
func (f *factored) query(q int) []float64 {
	row := f.queries[q*f.queryWidth():][:f.queryWidth()]
	x := make([]float64, 0, len(f.lower))
	for i := range f.size() {
		x = append(x, f.covariance(row, f.reading(i)))
	}
	for _, drift := range row[f.axes():] {
		x = append(x, float64(drift))
	}
	return f.forward(x)
}

func (f *factored) solve(q int) Solution {
	mean, variance, misfit := 0.0, f.sill(), 0.0
	for i, x := range f.query(q) {
		mean += x * f.inverse[i] * f.values[i]
		variance -= x * f.inverse[i] * x
		misfit += f.values[i] * f.inverse[i] * f.values[i]
	}
	return Solution{mean, max(variance, 0), max(misfit, 0)}
}

// weights is the readings' part of K⁻¹[c; f].
func (f *factored) weights(q int) []float64 {
	x := f.query(q)
	for i := range x {
		x[i] *= f.inverse[i]
	}
	for i, row := range slices.Backward(f.lower) {
		for j, l := range row {
			x[j] -= l * x[i]
		}
	}
	return x[:f.size()]
}
