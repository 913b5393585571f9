//go:build gpu

package gpu

// #include "layout.h"
import "C"

import (
	"context"
	"math"

	"gorgonia.org/cu"

	"github.com/geokern/geokern/kernels"
)

const (
	// tiledQueries is the least for the tiled schedule. With fewer, most of its
	// threads would have no query, so they split the readings instead.
	tiledQueries = 256
	// enoughBlocks is a few waves on a large card. A launch with fewer groups of
	// queries than this cuts the readings into spans too.
	enoughBlocks = 1024
	// typicalPairs is a launch on a middling card. Spans are sized by it and not
	// by the card at hand, so the order of summation depends on the sizes alone.
	typicalPairs = 1 << 33
	// spanTiles is the least that is worth a block of its own.
	spanTiles = 4
	// groupPoints is the most queries that one block takes.
	groupPoints = blockThreads * C.NEAR_POINTS
)

// schedule is how one term's pairs are laid out over blocks.
type schedule struct {
	kernel      string
	form        form
	blockPoints int
	span, spans int // readings for a block, and the spans in a whole chunk
}

func (r *readings) schedule(task *kernels.Task, term *kernels.Term) schedule {
	form, name := cheapest(r.partsOf(term, task.Precise), forms)
	s := schedule{kernel: "tiled_" + name, form: form, blockPoints: blockThreads * form.threadPoints()}
	step, least := int(C.TILE_READINGS), spanTiles
	if len(task.Points) < tiledQueries {
		s.kernel, s.blockPoints = "split_"+name, form.threadPoints()
		step, least = blockThreads*C.RUN_READINGS, 1
	}
	chunk := r.chunkAt(0).len
	groups := ceilDiv(min(len(task.Points), typicalPairs/chunk), s.blockPoints)
	s.span = step * max(least, ceilDiv(chunk, step*ceilDiv(enoughBlocks, groups)))
	s.spans = ceilDiv(chunk, s.span)
	return s
}

// Sums gives each card a run of the queries, which it takes a slab at a time.
func (r *readings) Sums(ctx context.Context, task *kernels.Task, out []kernels.Sums) error {
	clear(out)
	return r.share(ctx, len(out), func(card, from, to int) {
		d := r.devices[card]
		slab := min(d.launchPairs/r.chunkAt(0).len, stageBytes/C.sizeof_Sums)
		slab = max(slab/groupPoints, 1) * groupPoints
		for first := from; first < to && d.going(); first += slab {
			last := min(first+slab, to)
			r.sumSlab(card, task, task.Points[first:last], out[first:last])
		}
	})
}

// sumSlab passes every chunk over some queries. Their partial sums, one for each
// term and span, stay on the card until the last chunk is done. A last row holds
// their guides, which are the sums over a sample of the readings.
func (r *readings) sumSlab(card int, task *kernels.Task, points []kernels.Point, out []kernels.Sums) {
	d := r.devices[card]
	var parts form
	schedules, starts := make([]schedule, len(task.Terms)), make([]int, len(task.Terms)+1)
	for i := range task.Terms {
		schedules[i] = r.schedule(task, &task.Terms[i])
		parts |= schedules[i].form
		starts[i+1] = starts[i] + (schedules[i].spans+1)*len(points)*wordsOf[kernels.Sums]()
	}
	partial := d.scratchOf(scratchResults, starts[len(schedules)])
	gaussians, queries := d.uploadTerms(task.Terms), d.uploadPoints(points)
	d.zero(address(partial, 0), starts[len(schedules)])

	sum := func(term int, c chunkOnCard, span int, guides, to cu.DevicePtr) {
		d.launch(schedules[term].kernel, grid{x: ceilDiv(len(points), schedules[term].blockPoints), y: ceilDiv(c.len, span)},
			c.words, c.width, c.len, r.pooled(), span, gaussians[term], address(queries, 0), len(points), guides, to)
	}
	guides := make([]cu.DevicePtr, len(schedules))
	if sample := r.samples[card]; sample != nil {
		n := sample.Shape()[1]
		for i := range schedules {
			guides[i] = address(partial, starts[i+1]-len(points)*wordsOf[kernels.Sums]())
			sum(i, chunkOnCard{words: address(sample, 0), len: n, width: n}, n, 0, guides[i])
		}
	}
	r.eachChunk(card, parts, func(c chunkOnCard) {
		for i, s := range schedules {
			sum(i, c, s.span, guides[i], address(partial, starts[i]))
		}
		d.pace()
	})

	for i, s := range schedules {
		if s.spans > 1 {
			d.launch("merge_spans", grid{x: ceilDiv(len(points), blockThreads), y: 1}, address(partial, starts[i]), len(points), s.spans)
		}
		d.addSums(out, address(partial, starts[i]), task.Terms[i].Offset)
	}
}

// addSums adds a term's totals to out, by the end of the job.
func (d *device) addSums(out []kernels.Sums, from cu.DevicePtr, offset float64) {
	fetchAll(d, from, len(out), func(at int, sums []kernels.Sums) {
		for i, s := range sums {
			out[at+i].Add(normalised(s, offset))
		}
	})
}

// normalised moves a total's size into its shift, where package kernels looks to
// see whether the query was far. The kernels keep a shift as long as it will do.
func normalised(s kernels.Sums, offset float64) kernels.Sums {
	weight, power := math.Frexp(s.Weight)
	return kernels.Sums{
		Shift:  s.Shift - float64(power) + offset,
		Weight: weight, First: math.Ldexp(s.First, -power), Second: math.Ldexp(s.Second, -power),
	}
}
