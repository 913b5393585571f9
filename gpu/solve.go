//go:build gpu

package gpu

// #include "layout.h"
import "C"

import (
	"context"
	"errors"
	"math"
	"unsafe"

	"gorgonia.org/cu"

	"github.com/geokern/geokern/kernels"
)

var _ [C.sizeof_Solution]byte = [unsafe.Sizeof(kernels.Solution{})]byte{}

// solveSlab is the shares of one launch. They count their rows from the slab's first.
type solveSlab struct {
	shares            []C.SolveShare
	reading, query    int // the first of each in the batch
	readings, queries int
	tallest           int // the most rows that a share has
}

// Solve gives each card a run of slabs, and each block a system. The host copies
// one slab to a stage while the card works on the one before.
func (b *backend) Solve(ctx context.Context, systems *kernels.Systems, out []kernels.Solution) error {
	c, ok := covariancesOf(systems)
	if !ok {
		return errors.ErrUnsupported
	}
	queryWidth := int(c.axes + c.drifts)
	readingWidth := queryWidth + 2
	// A slab's rows about fill a stage.
	slabs := solveSlabs(systems.Sizes, len(systems.Ridge), b.chunk/max(readingWidth, wordsOf[kernels.Solution]()))
	words, answers := 0, 0
	for _, s := range slabs {
		words = max(words, len(s.shares)*wordsOf[C.SolveShare]()+s.readings*readingWidth+s.queries*queryWidth)
		answers = max(answers, s.queries)
	}
	return b.share(ctx, len(slabs), func(card, from, to int) {
		d := b.devices[card]
		settings := address(d.scratchOf(scratchSettings, wordsOf[C.Covariances]()), 0)
		results := address(d.scratchOf(scratchResults, answers*wordsOf[kernels.Solution]()), 0)
		d.upload(d.compute, settings, bytesOf([]C.Covariances{c}))
		for i := from; i < to && d.going(); i++ {
			s := slabs[i]
			var at [3]cu.DevicePtr
			d.stream(words, func(next cu.DevicePtr) {
				for part, data := range [][]byte{
					bytesOf(s.shares),
					bytesOf(systems.Readings[s.reading*readingWidth:][:s.readings*readingWidth]),
					bytesOf(systems.Queries[s.query*queryWidth:][:s.queries*queryWidth]),
				} {
					d.upload(d.copies, next, data)
					at[part], next = next, next+cu.DevicePtr(len(data))
				}
			}, func(cu.DevicePtr) {
				shared := C.sizeof_SolveSpace + s.tallest*C.SOLVE_STRIDE*wordBytes
				d.launch("solve", grid{x: len(s.shares), y: 1, sharedBytes: shared}, settings, at[0], at[1], at[2], results)
			})
			fetch(d, results, s.queries, func(solutions []kernels.Solution) { copy(out[s.query:], solutions) })
		}
	})
}

// solveSlabs cuts a batch into slabs of about so many readings and queries. A
// system with more queries than a block has threads for is factored several times.
func solveSlabs(sizes []kernels.SystemSize, drifts, rows int) (slabs []*solveSlab) {
	var s *solveSlab
	reading, query := 0, 0
	for _, size := range sizes {
		above := size.Readings + drifts + 1
		for left := size.Queries; left > 0; {
			n := min(left, blockThreads-above)
			if s == nil || s.readings+s.queries+size.Readings+n > rows {
				s = &solveSlab{reading: reading, query: query}
				slabs = append(slabs, s)
			}
			s.shares = append(s.shares, C.SolveShare{
				reading: C.int(reading - s.reading), readings: C.int(size.Readings), query: C.int(s.queries), queries: C.int(n),
			})
			s.readings, s.queries, s.tallest = reading+size.Readings-s.reading, s.queries+n, max(s.tallest, above+n)
			left, query = left-n, query+n
		}
		reading += size.Readings
	}
	return slabs
}

// covariancesOf is not ok if a constant is too large or small for float32's products.
func covariancesOf(systems *kernels.Systems) (c C.Covariances, ok bool) {
	sill := 0.0
	for _, term := range systems.Terms {
		sill += term.Variance
	}
	c.axes, c.terms, c.drifts = C.int(len(systems.Terms[0].Scale)), C.int(len(systems.Terms)), C.int(len(systems.Ridge))
	c.sill, c.noise_unit = C.float(sill), C.float(1/sill)
	ok = sill > 1e-15 && sill < 1e15
	for t, term := range systems.Terms {
		if c.variance[t] = C.float(term.Variance / sill); term.Smooth {
			c.slope[t] = -c.variance[t] * math.Ln2
		}
		for axis, scale := range term.Scale {
			c.scale[axis][t] = C.float(scale * math.Log2E * math.Log2E)
			ok = ok && (scale == 0 || scale > 1e-30 && scale < 1e20)
		}
	}
	for p, ridge := range systems.Ridge {
		c.ridge[p] = C.float(ridge * sill)
	}
	return c, ok
}
