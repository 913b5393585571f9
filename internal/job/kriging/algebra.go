package kriging

import "math"

// These small routines are the fit's inner loops, where gonum's checks and
// calls would cost more than the arithmetic.

func dot(a, b []float64) float64 {
	var even, odd float64
	b = b[:len(a)]
	i := 1
	for ; i < len(a); i += 2 {
		even, odd = even+a[i-1]*b[i-1], odd+a[i]*b[i]
	}
	if i == len(a) {
		even += a[i-1] * b[i-1]
	}
	return even + odd
}

// cholesky turns the lower triangle of an n × n matrix into L, with LLᵀ the
// matrix, and keeps the inverses of L's diagonal in its place. A row that the
// earlier ones explain gets 0 there, which leaves it out of a solution.
func cholesky(a []float64, n int) {
	finish := func(row []float64, i int) {
		pivot := row[i] - dot(row[:i], row)
		if pivot > 1e-13*row[i] {
			row[i] = 1 / math.Sqrt(pivot)
		} else {
			row[i] = 0
		}
	}
	i := 0
	for ; i+4 <= n; i += 4 { // four rows share each load of an earlier one
		r0, r1, r2, r3 := a[i*n:][:n], a[(i+1)*n:][:n], a[(i+2)*n:][:n], a[(i+3)*n:][:n]
		for j := range i {
			earlier := a[j*n:][:j]
			s0, s1, s2, s3 := r0[j], r1[j], r2[j], r3[j]
			for k, x := range earlier {
				s0, s1, s2, s3 = s0-x*r0[k], s1-x*r1[k], s2-x*r2[k], s3-x*r3[k]
			}
			d := a[j*n+j]
			r0[j], r1[j], r2[j], r3[j] = s0*d, s1*d, s2*d, s3*d
		}
		for m := i; m < i+4; m++ {
			row := a[m*n:][:n]
			for j := i; j < m; j++ {
				row[j] = (row[j] - dot(row[:j], a[j*n:])) * a[j*n+j]
			}
			finish(row, m)
		}
	}
	for ; i < n; i++ {
		row := a[i*n:][:n]
		for j := range i {
			row[j] = (row[j] - dot(row[:j], a[j*n:])) * a[j*n+j]
		}
		finish(row, i)
	}
}

// solve turns x into (LLᵀ)⁻¹x, given what cholesky left.
func solve(l, x []float64) {
	n := len(x)
	for i := range x {
		x[i] = (x[i] - dot(x[:i], l[i*n:])) * l[i*n+i]
	}
	for i := n - 1; i >= 0; i-- {
		x[i] *= l[i*n+i]
		xi := x[i]
		for j, y := range l[i*n:][:i] {
			x[j] -= xi * y
		}
	}
}

const decaySteps, decayReach = 64, 32

var decayTable = func() (t [decaySteps * decayReach]float64) {
	for i := range t {
		t[i] = math.Exp(-float64(i) / decaySteps)
	}
	return t
}()

// decay is exp(−r) for r ≥ 0, within 3e-9.
func decay(r float64) float64 {
	if !(r < decayReach) {
		return 0
	}
	i := int(r * decaySteps)
	x := float64(i)*(1.0/decaySteps) - r
	return decayTable[i&(len(decayTable)-1)] * (1 + x*(1+x*(1.0/2+x*(1.0/6))))
}
