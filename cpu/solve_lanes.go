package cpu

import (
	"math"
	"sync"

	"github.com/geokern/geokern/kernels"
)

// The layout of a workspace, which generate/solve.go repeats. A cell is a number
// for each lane.
const (
	mostReadings = 64
	mostLanes    = 16
	// side is that of the square of cells that registers hold. Readings are padded
	// to a multiple of it, and drifts to exactly that many.
	side = 4
	// stride is the cells in a row.
	stride = mostReadings + side
	// staging holds a system's rows as they came, and a vector's overrun.
	staging = mostReadings*14 + mostLanes
)

var (
	levelLanes  = map[Level]int{Portable: 1, NEON: 4, AVX2: 8, AVX512: 16}
	laneNumbers = [mostLanes]int32{0, 1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12, 13, 14, 15}
	// A workspace is large enough for Go to put it on a page boundary.
	workspaces = sync.Pool{New: func() any { return new(workspace) }}
)

// workspace holds a group of systems. With the sill as the unit,
//
//	K = [ C  F; Fᵀ  −diag(Ridge) ] = L·S·Lᵀ
//
// where S is diagonal, 1 for a reading and −1 for a drift. A query's weights are
// w = K⁻¹[c; f], its mean is wᵀ[y; 0] and its variance 1 − wᵀ[c; f].
type workspace struct {
	matrix [stride * stride * mostLanes]float32 // K, and then L with 1 over its diagonal
	// columns has a row for each coordinate and drift, the value and the noise. The
	// cell after the last reading's is the query's.
	columns       [16 * stride * mostLanes]float32
	right, solved [2 * stride * mostLanes]float32
	magnitudes    [stride * mostLanes]float32 // of the terms in each pivot
	zeros         [side * mostLanes]float32
	totals        [7 * mostLanes]float32
	ofValues      [7 * mostLanes]float32 // the totals of the first pass
	staged        [mostLanes * staging]float32

	*batch
	group []share
	n     int // readings, padded
}

// at is a table from one cell on.
func (w *workspace) at(table []float32, row, column int) []float32 {
	return table[(row*stride+column)*w.lanes:]
}

func (w *workspace) solve(b *batch, group []share) {
	w.batch, w.group, w.n = b, group, side*group[0].blocks()
	w.load()
	w.factor()
	values := w.at(w.columns[:], w.width-2, 0)[:(w.n+side)*w.lanes]
	clear(w.at(values, 0, w.n))
	for pass := range group[len(group)-1].passes() {
		for slot := range 2 {
			if q := 2*pass + slot - 1; q < 0 {
				copy(w.right[:], values)
			} else {
				w.build(q, w.at(w.right[:], slot, 0))
			}
			copy(w.at(w.solved[:], slot, 0)[:len(values)], w.at(w.right[:], slot, 0))
		}
		w.loops.substitute(w.matrix[:], w.solved[:], w.n+side)
		w.loops.totals(w.totals[:], w.solved[:], w.right[:], values, w.magnitudes[:], w.n+side)
		if pass == 0 {
			w.ofValues = w.totals
		} else {
			w.answer(2*pass-1, 0)
		}
		w.answer(2*pass, 1)
	}
	w.batch, w.group = nil, nil
}

// lane repeats the last share in the lanes that have none.
func (w *workspace) lane(i int) *share { return &w.group[min(i, len(w.group)-1)] }

func (w *workspace) load() {
	for lane := range w.lanes {
		s, to := w.lane(lane), w.staged[lane*staging:][:w.n*w.width]
		to = to[copy(to, w.Readings[s.reading*w.width:][:int(s.readings)*w.width]):]
		for len(to) > 0 {
			to = to[copy(to, w.padding):]
		}
	}
	for column := 0; column < w.width; column += w.lanes {
		w.loops.spread(w.at(w.columns[:], column, 0), w.staged[column:], &laneNumbers, 4*w.width, w.n)
	}
}

// factor builds a few rows at a time, and factors them while they are in the nearest cache.
func (w *workspace) factor() {
	matrix, columns, magnitudes := w.matrix[:], w.columns[:], w.magnitudes[:]
	covariances := w.loops.covariances(w.terms)
	for first := 0; first < w.n; first += side {
		for i := first; i < first+side; i++ {
			covariances(w.at(matrix, i, 0), columns, w.at(columns, 0, i), &w.covariance, first+side)
		}
		w.loops.factor(matrix, w.at(matrix, first, 0), w.at(columns, w.width-1, first), w.at(magnitudes, 0, first), first, float32(1/w.sill), 1)
	}
	for p := range side {
		row, ridge := w.at(matrix, w.n+p, 0)[:(w.n+side)*w.lanes], float32(1)
		if p < len(w.Ridge) {
			clear(row[copy(row, w.at(columns, w.axes+p, 0)[:w.n*w.lanes]):])
			ridge = float32(w.Ridge[p] * w.sill)
		} else {
			clear(row)
		}
		for lane := range w.lanes {
			row[(w.n+p)*w.lanes+lane] = -ridge
		}
	}
	w.loops.factor(matrix, w.at(matrix, w.n, 0), w.zeros[:], w.at(magnitudes, 0, w.n), w.n, 0, -1)
}

// build sets right to [c; f] for each lane's query number q, or for its last.
func (w *workspace) build(q int, right []float32) {
	point, drifts := w.at(w.columns[:], 0, w.n), w.at(right, 0, w.n)[:side*w.lanes]
	clear(drifts)
	lanes, width := w.lanes, w.width-2
	for lane := range lanes {
		s := w.lane(lane)
		row := w.Queries[(s.query+min(q, int(s.queries)-1))*width:][:width]
		for axis, x := range row[:w.axes] {
			point[axis*stride*lanes+lane] = x + (x - x) // NaN for an infinity, which would pass as far away
		}
		for p, x := range row[w.axes:] {
			drifts[p*lanes+lane] = x
		}
	}
	w.loops.covariances(w.terms)(right, w.columns[:], point, &w.covariance, w.n)
}

// rounding bounds the error of an entry of K as it was built and factored, over
// the root of its row's and column's magnitudes.
const rounding = 3e-7

// answer keeps what float32 got right. An error E in K moves the mean by
// wᵀ·E·K⁻¹[y; 0] and the variance by wᵀ·E·w, and one in c likewise with w left
// out. The errors are as good as random, so they add up by their squares.
func (w *workspace) answer(q, slot int) {
	total := func(i, lane int) float64 { return float64(w.totals[i*w.lanes+lane]) }
	for lane, s := range w.group {
		if q >= int(s.queries) {
			continue
		}
		mean, variance := total(slot, lane), max(0, 1-total(2+slot, lane))
		norm, largest := 1+total(4+slot, lane), total(6, lane)
		misfit, valueNorm := max(0, float64(w.ofValues[lane])), float64(w.ofValues[4*w.lanes+lane])
		sound := (largest == 0 || largest > 1e-15 && largest < 1e15) &&
			rounding*norm*valueNorm <= 1e-3*largest &&
			rounding*norm*norm <= 1e-4+1e-3*variance &&
			rounding*valueNorm*valueNorm <= 0.01*(w.sill+misfit)
		if !sound {
			mean = math.NaN()
		}
		w.out[s.query+q] = kernels.Solution{Mean: mean, Variance: variance * w.sill, Misfit: misfit / w.sill}
	}
}
