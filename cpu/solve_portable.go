package cpu

import "math"

type covariancesLoop func(out, columns, point []float32, c *covariance, n int)

// solveLoops is one level's inner loops over a workspace. The portable ones have
// one lane, and say what the others must do in each of theirs.
type solveLoops struct {
	spread     func(columns, staged []float32, numbers *[16]int32, rowBytes, n int)
	factor     func(matrix, rows, noise, magnitudes []float32, before int, noiseUnit, sign float32)
	substitute func(matrix, pair []float32, n int)
	totals     func(out, solved, right, values, magnitudes []float32, n int)

	covariances1, covariances2, covariances3, covariances4 covariancesLoop
}

func (l *solveLoops) covariances(terms int) covariancesLoop {
	return [...]covariancesLoop{l.covariances1, l.covariances2, l.covariances3, l.covariances4}[terms-1]
}

// solveRoutines gains the assembly's levels from the generated files.
var solveRoutines = map[Level]*solveLoops{Portable: {
	spreadPortable, factorPortable, substitutePortable, totalsPortable,
	covariancesPortable, covariancesPortable, covariancesPortable, covariancesPortable,
}}

// spreadPortable copies a column for each lane, from n staged rows.
func spreadPortable(columns, staged []float32, _ *[16]int32, rowBytes, n int) {
	for i := range columns[:n] {
		columns[i] = staged[i*rowBytes/4]
	}
}

// covariancesPortable gives a point's covariance with the first n readings. A
// term stops falling at 2⁻³², which keeps slow subnormal numbers out of L.
func covariancesPortable(out, columns, point []float32, c *covariance, n int) {
	out = out[:n]
	clear(out)
	for t := range c.terms {
		var squares [stride]float32
		for axis := range c.axes {
			at, scale := point[axis*stride], c.scale[axis][t]
			for j, x := range columns[axis*stride:][:n] {
				squares[j] += (x - at) * (x - at) * scale
			}
		}
		for j, square := range squares[:n] {
			x := -sqrt(square)
			if x < -32 {
				x = -32
			}
			out[j] += (c.variance[t] + c.slope[t]*x) * exp2(x)
		}
	}
}

// lessDot is sum − a·b.
func lessDot(sum float32, a, b []float32) float32 {
	for k, x := range a {
		sum -= x * b[k]
	}
	return sum
}

// eliminate turns the first n cells of two rows into L⁻¹ times them.
func eliminate(matrix, pair []float32, n int) {
	first, second := pair[:n], pair[stride:][:n]
	for j := 0; j < n; j += 2 {
		upper, lower := matrix[j*stride:][:j+1], matrix[(j+1)*stride:][:j+2]
		a, b, c, d := first[j], first[j+1], second[j], second[j+1]
		for k, u := range upper[:j] {
			x, y, l := first[k], second[k], lower[k]
			a, b, c, d = a-x*u, b-x*l, c-y*u, d-y*l
		}
		a, c = a*upper[j], c*upper[j]
		first[j], first[j+1] = a, (b-a*lower[j])*lower[j+1]
		second[j], second[j+1] = c, (d-c*lower[j])*lower[j+1]
	}
}

// factorPortable turns the next four rows of K into those of L, given the rows
// before. It first adds the noise, if positive and finite, to the diagonal. A
// pivot that has lost 17 bits becomes NaN.
func factorPortable(matrix, rows, noise, magnitudes []float32, before int, noiseUnit, sign float32) {
	eliminate(matrix, rows, before)
	eliminate(matrix, rows[2*stride:], before)
	for i := range side {
		row := rows[i*stride:]
		diagonal := row[before+i] + (max(0, noise[i]*noiseUnit) + 0*noise[i])
		row[before+i] = diagonal
		for j := range i + 1 {
			other := rows[j*stride:]
			sum := lessDot(row[before+j], row[:before], other)
			magnitudes[i] = max(diagonal, -sum)
			sum = lessDot(sign*sum, row[before:before+j], other[before:])
			switch {
			case j < i:
				row[before+j] = sum * other[before+j]
			case sum > 0x1p-17*magnitudes[i]+0x1p-100:
				row[before+j] = 1 / sqrt(sum)
			default:
				row[before+j] = float32(math.NaN())
			}
		}
	}
}

// substitutePortable turns two rows of n cells into K⁻¹ times them.
func substitutePortable(matrix, pair []float32, n int) {
	eliminate(matrix, pair, n)
	first, second := pair[:n], pair[stride:][:n]
	for i := n - side; i < n; i++ {
		first[i], second[i] = -first[i], -second[i]
	}
	for i := n - 1; i >= 0; i-- {
		row := matrix[i*stride:][:i+1]
		x, y := first[i]*row[i], second[i]*row[i]
		first[i], second[i] = x, y
		for j, l := range row[:i] {
			first[j] -= x * l
			second[j] -= y * l
		}
	}
}

// totalsPortable gives seven cells: for both solved rows w, w·values, then w·right,
// then √(w²·magnitudes); and last the largest |value|.
func totalsPortable(out, solved, right, values, magnitudes []float32, n int) {
	var largest float32
	for r := range 2 {
		var mean, explained, square float32
		for i, w := range solved[r*stride:][:n] {
			mean, explained, square = mean+w*values[i], explained+w*right[r*stride+i], square+w*magnitudes[i]*w
			largest = max(largest, values[i], -values[i])
		}
		out[r], out[2+r], out[4+r] = mean, explained, sqrt(square)
	}
	out[6] = largest
}
