//go:build gpu

package gpu

// #include "layout.h"
import "C"

import (
	"context"
	"math"
	"unsafe"

	"github.com/geokern/geokern/kernels"
)

var _ [C.SLOPE_SUMS * 8]byte = [unsafe.Sizeof(kernels.TermSlopes{})]byte{}

// slopePairs is a launch of the backward pass, whose pairs cost about four times the
// forecast's. It is the same on every card, so the order of summation is too.
const slopePairs = typicalPairs / 4

// Slopes runs on the first card, since every query adds to every reading's slope.
func (r *readings) Slopes(ctx context.Context, task *kernels.Task, pulls []kernels.Pull, terms []kernels.TermSlopes, values []float64) error {
	d, widest := r.devices[0], r.chunkAt(0).len
	return d.run(ctx, func() {
		slab, groups := slopePairs/widest, ceilDiv(widest, blockThreads)
		// Few readings fill the card by cutting the queries into runs.
		runs := min(ceilDiv(enoughBlocks, groups), ceilDiv(min(slab, len(pulls)), C.SLOPE_POINTS))
		sumWords := runs * groups * wordsOf[kernels.TermSlopes]()
		results := d.scratchOf(scratchResults, sumWords+runs*widest)
		gaussians := d.uploadTerms(task.Terms)
		for first := 0; first < len(pulls) && d.going(); first += slab {
			n := min(slab, len(pulls)-first)
			points, onCard := d.uploadPoints(task.Points[first:][:n]), d.scratchOf(scratchPulls, len(terms)*n*wordsOf[C.Pull]())
			d.upload(d.compute, address(onCard, 0), bytesOf(narrowPulls(task.Terms, pulls[first:][:n])))
			r.eachChunk(0, C.FORM_PRECISE, func(c chunkOnCard) {
				blocks := grid{x: ceilDiv(c.len, blockThreads), y: runs}
				for t := range terms {
					d.launch("slopes", blocks, c.words, c.width, c.len, r.pooled(), gaussians[t], address(points, 0),
						address(onCard, t*n*wordsOf[C.Pull]()), n, ceilDiv(n, runs), address(results, sumWords), address(results, 0))
					fetch(d, address(results, 0), blocks.x*blocks.y, func(sums []kernels.TermSlopes) {
						for _, s := range sums {
							terms[t].Add(s)
						}
					})
					fetch(d, address(results, sumWords), runs*c.len, func(slopes []float32) {
						for i, x := range slopes {
							values[c.from+i%c.len] += float64(x)
						}
					})
				}
			})
		}
	})
}

// narrowPulls gives each term its own pulls, with its offset in their shifts. The
// scale takes what rounding the shift to float32 loses.
func narrowPulls(terms []kernels.Term, pulls []kernels.Pull) (narrow []C.Pull) {
	for _, term := range terms {
		for _, p := range pulls {
			shift := max(p.Shift-term.Offset, -1000)
			lost := shift - float64(float32(shift))
			narrow = append(narrow, C.Pull{shift: C.float(shift), pivot: C.float(p.Pivot), scale: C.float(p.Scale * (1 + math.Ln2*lost))})
		}
	}
	return narrow
}
