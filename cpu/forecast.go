package cpu

import (
	"context"
	"math"

	"github.com/geokern/geokern/kernels"
)

const (
	// groupPoints share one copy of a tile.
	groupPoints = kernels.VisitPoints
	// enoughJobs keeps a large machine busy. Fewer groups than this each split
	// the readings into spans too. The split depends on the sizes alone, so the
	// order of summation does not change with the number of threads.
	enoughJobs = 512
	// spanTiles is the least that is worth a job of its own.
	spanTiles = 4
	// Unshifted weights are wrong below 2⁻¹⁰⁰, so they serve only for a total of
	// 2^−ample or more.
	ample = 24
	// A tile whose largest weight is 2^−faint of an earlier one is left out.
	// 10¹² such readings weigh under 1e-7 of the total.
	faint = ample + 64
)

// Sums walks the readings a tile at a time. For each point, one loop finds
// distance, cut-off and weight and sums in float32, and the result is added to
// a float64 total.
func (r *readings) Sums(ctx context.Context, task *kernels.Task, out []kernels.Sums) error {
	terms := gaussians(task)
	groups := ceilDiv(len(out), groupPoints)
	spans := max(1, min(enoughJobs/groups, r.tiles()/spanTiles))
	totals := out
	if spans > 1 {
		totals = make([]kernels.Sums, spans*len(out))
	}

	err := r.eachJob(ctx, groups*spans, func(job int, t *tile) {
		first, span := job/spans*groupPoints, job%spans
		points := task.Points[first:min(first+groupPoints, len(out))]
		// Neighbouring jobs' totals share cache lines, so sum on the stack.
		var sums [groupPoints]kernels.Sums
		done := r.sumNearby(t, task, terms, points, sums[:len(points)])
		for i := r.tiles() * span / spans; !done && i < r.tiles()*(span+1)/spans && ctx.Err() == nil; i++ {
			t.fill(r, i, task)
			for j := range points {
				for k := range terms {
					r.addTile(t, (*point)(&points[j]), &terms[k], &sums[j])
				}
			}
		}
		copy(totals[span*len(out)+first:], sums[:len(points)])
	})
	addSpans(out, totals)
	return err
}

// addSpans sets out to the sum of the spans' totals, in order.
func addSpans(out, totals []kernels.Sums) {
	for rest := totals[copy(out, totals):]; len(rest) > 0; rest = rest[len(out):] {
		for i := range out {
			out[i].Add(rest[i])
		}
	}
}

// addTile tries the single loop first. No weight is above 1, so it cannot
// overflow, and the result shows whether it underflowed.
func (r *readings) addTile(t *tile, p *point, g *gaussian, total *kernels.Sums) {
	if empty := total.Weight == 0; empty || total.Shift <= g.term.Offset+ample {
		if weight, first, second, ok := r.unshifted(t, p, g); ok && (!empty || weight >= 1.0/(1<<ample)) {
			if sum := added(*total, g.term.Offset, 0, weight, first, second); !cancels(sum) {
				*total = sum
				return
			}
		}
	}
	r.addShifted(t, p, g, total)
}

// addShifted finds the tile's largest weight, and sums the weights relative to it.
func (r *readings) addShifted(t *tile, p *point, g *gaussian, total *kernels.Sums) {
	top := float32(math.Ceil(float64(r.powers(t, p, g))))
	shift := g.term.Offset - float64(top)
	if top == unseen || total.Weight != 0 && shift > total.Shift+faint {
		return
	}
	weight, first, second := r.routines.moments(t, top, 0)
	sum := added(*total, shift, 0, weight, first, second)
	if cancels(sum) {
		mean := first / weight
		weight, first, second = r.routines.moments(t, top, mean)
		sum = added(*total, shift, mean, weight, first, second)
	}
	*total = sum
}

// added is total plus a tile's moments about a pivot.
func added(total kernels.Sums, shift float64, pivot, weight, first, second float32) kernels.Sums {
	c, w, a, b := float64(pivot), float64(weight), float64(first), float64(second)
	total.Add(kernels.Sums{Shift: shift, Weight: w, First: a + c*w, Second: b + c*(2*a+c*w)})
	return total
}

// cancels reports that a few like readings hold all the weight. Their variance
// is then lost in the rounding of their squares, unless they are summed about
// their mean.
func cancels(s kernels.Sums) bool { return s.First*s.First > 0.999*s.Second*s.Weight }
