package cpu

import (
	"context"
	"errors"
	"math"
	"slices"

	"github.com/geokern/geokern/kernels"
)

// shareQueries is the most queries that one lane answers. A system with more is
// factored again in other lanes, which costs about as much as eight queries.
const shareQueries = 63

// covariance is the terms of a kernels.Systems over their sill. With
// x = −√(Σ scale·gap²), a term is (variance + slope·x)·2^x.
type covariance struct {
	scale           [8][4]float32 // by axis and term
	variance, slope [4]float32
	axes, terms     int
}

// batch is a kernels.Systems with its constants worked out.
type batch struct {
	*kernels.Systems
	covariance
	loops *solveLoops
	lanes int
	sill  float64
	width int // of a reading's row
	// padding is the row of a reading so noisy that it counts for nothing.
	padding []float32
	out     []kernels.Solution
}

// share is a system and some of its queries: the work of one lane.
type share struct {
	reading, query    int // the first of each
	readings, queries int32
}

func (s share) blocks() int { return ceilDiv(int(s.readings), side) }

// passes counts the pairs of right-hand sides. The values come before the queries.
func (s share) passes() int { return int(s.queries)/2 + 1 }

// Solve gives each SIMD lane a system of its own, so that building, factoring and
// substituting need no sums across lanes, and the matrices stay in the cache.
func (b *Backend) Solve(ctx context.Context, systems *kernels.Systems, out []kernels.Solution) error {
	all, ok := newBatch(systems, b.level, out)
	if !ok {
		return errors.ErrUnsupported
	}
	var groups [][]share
	for rest := sortedShares(systems.Sizes); len(rest) > 0; {
		n := 1
		for n < min(all.lanes, len(rest)) && rest[n].blocks() == rest[0].blocks() {
			n++
		}
		groups, rest = append(groups, rest[:n]), rest[n:]
	}
	return b.eachJob(ctx, len(groups), func(job int, _ *tile) {
		w := workspaces.Get().(*workspace)
		defer workspaces.Put(w)
		w.solve(all, groups[job])
	})
}

// newBatch is not ok if a constant is too large or small for float32's products.
func newBatch(systems *kernels.Systems, level Level, out []kernels.Solution) (_ *batch, ok bool) {
	b := &batch{Systems: systems, loops: solveRoutines[level], lanes: levelLanes[level], out: out}
	b.axes, b.terms = len(systems.Terms[0].Scale), len(systems.Terms)
	for _, term := range systems.Terms {
		b.sill += term.Variance
	}
	ok = b.sill > 1e-15 && b.sill < 1e15
	for t, term := range systems.Terms {
		if variance := term.Variance / b.sill; variance > 1e-12 { // less would only make subnormal numbers
			b.variance[t] = float32(variance)
		}
		if term.Smooth {
			b.slope[t] = -b.variance[t] * math.Ln2
		}
		for axis, scale := range term.Scale {
			b.scale[axis][t] = float32(scale * math.Log2E * math.Log2E)
			ok = ok && (scale == 0 || scale > 1e-30 && scale < 1e20)
		}
	}
	b.width = b.axes + len(systems.Ridge) + 2
	b.padding = make([]float32, b.width)
	b.padding[b.width-1] = float32(0x1p60 * b.sill)
	return b, ok
}

// sortedShares puts like work side by side, by a counting sort.
func sortedShares(sizes []kernels.SystemSize) []share {
	shares := make([]share, 0, len(sizes))
	reading, query := 0, 0
	for _, size := range sizes {
		for done := 0; done < size.Queries; done += shareQueries {
			shares = append(shares, share{reading, query + done, int32(size.Readings), int32(min(shareQueries, size.Queries-done))})
		}
		reading, query = reading+size.Readings, query+size.Queries
	}
	const mostPasses = shareQueries/2 + 1
	key := func(s share) int { return (s.blocks()-1)*mostPasses + s.passes() - 1 }
	var next [mostReadings/side*mostPasses + 1]int
	for _, s := range shares {
		next[key(s)+1]++
	}
	for i := range next[1:] {
		next[i+1] += next[i]
	}
	sorted := slices.Clone(shares)
	for _, s := range shares {
		sorted[next[key(s)]] = s
		next[key(s)]++
	}
	return sorted
}
