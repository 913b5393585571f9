//go:build gpu

package gpu

// #include "layout.h"
import "C"

import (
	"context"
	"math"
	"unsafe"

	"gorgonia.org/cu"

	"github.com/geokern/geokern/kernels"
)

var (
	_ [C.sizeof_FarTerm]byte  = [unsafe.Sizeof(kernels.FarTerm{})]byte{}
	_ [C.sizeof_FarPoint]byte = [unsafe.Sizeof(kernels.FarPoint{})]byte{}
)

// A tour is one card's share of some visits.
type tour struct {
	terms   []kernels.Term
	points  []kernels.Point
	visits  [][]kernels.Visit
	out     []kernels.Sums
	kernels []string // for each term
	parts   form     // that any of them reads
	members int      // queries for a thread

	// more has tables that only these kernels need, and last makes their last arguments of them.
	more [][]byte
	last func(more []cu.DevicePtr, term int, c chunkOnCard) []any
}

// eachTour gives each card a run of the groups of points.
func (r *readings) eachTour(ctx context.Context, task *kernels.Task, visits [][]kernels.Visit, out []kernels.Sums, prepare func(t *tour, first int)) error {
	return r.share(ctx, len(visits), func(card, from, to int) {
		first, last := from*kernels.VisitPoints, min(to*kernels.VisitPoints, len(out))
		t := &tour{terms: task.Terms, points: task.Points[first:last], visits: visits[from:to], out: out[first:last]}
		prepare(t, first)
		r.walk(card, t)
	})
}

// Visit takes each point's total so far as its guide.
func (r *readings) Visit(ctx context.Context, task *kernels.Task, visits [][]kernels.Visit, out []kernels.Sums) error {
	return r.eachTour(ctx, task, visits, out, func(t *tour, _ int) {
		for i := range t.terms {
			t.parts |= r.partsOf(&t.terms[i], task.Precise)
		}
		var name string
		t.parts, name = cheapest(t.parts, forms[listedForms:])
		t.members = t.parts.threadPoints()
		for _, term := range t.terms {
			guides := make([]kernels.Sums, len(t.out))
			for i, s := range t.out {
				guides[i] = asGuide(s, term.Offset)
			}
			t.kernels, t.more = append(t.kernels, "listed_"+name), append(t.more, bytesOf(guides))
		}
		t.last = func(guides []cu.DevicePtr, term int, _ chunkOnCard) []any { return []any{guides[term]} }
	})
}

// asGuide gives a total the shift that the kernels need: a whole number that float32 holds, without the offset.
func asGuide(s kernels.Sums, offset float64) kernels.Sums {
	s = normalised(s, -offset)
	shift := math.Floor(s.Shift)
	if s.Weight == 0 || math.Abs(shift) > 1<<24 {
		return kernels.Sums{}
	}
	scale := math.Exp2(shift - s.Shift)
	return kernels.Sums{Shift: shift, Weight: scale * s.Weight, First: scale * s.First, Second: scale * s.Second}
}

// Refine gives each thread one query, as float64 needs the registers.
func (r *readings) Refine(ctx context.Context, task *kernels.Task, far *kernels.FarTask, visits [][]kernels.Visit, out []kernels.Sums) error {
	return r.eachTour(ctx, task, visits, out, func(t *tour, first int) {
		t.parts, t.members = C.FORM_PRECISE, 1
		for range t.terms {
			t.kernels = append(t.kernels, "listed_far")
		}
		t.more = [][]byte{bytesOf(far.Terms), bytesOf(far.Points[first:][:len(t.points)]), bytesOf(far.Bias)}
		t.last = func(at []cu.DevicePtr, term int, c chunkOnCard) []any {
			bias := at[2]
			if bias != 0 {
				bias = element[float64](bias, c.from)
			}
			return []any{element[kernels.FarTerm](at[0], term), at[1], bias}
		}
	})
}

// walk takes a tour a list at a time. The points and their totals stay on the
// card throughout, and the host makes one list while the card works on the last.
func (r *readings) walk(card int, t *tour) {
	d := r.devices[card]
	gaussians, at := d.uploadTerms(t.terms), d.uploadTables(scratchPoints, append([][]byte{bytesOf(t.points)}, t.more...)...)
	totalWords := len(t.terms) * len(t.points) * wordsOf[kernels.Sums]()
	totals := address(d.scratchOf(scratchResults, totalWords), 0)
	d.zero(totals, totalWords)

	for l := range lists(t.visits, t.members, r.chunk, d.launchPairs) {
		if !d.going() {
			return
		}
		tables := d.uploadTables(scratchLists, bytesOf(l.runs), bytesOf(l.members), bytesOf(l.starts), bytesOf(l.places))
		sums := address(d.scratchOf(scratchPartial, len(t.terms)*len(l.members)*wordsOf[kernels.Sums]()), 0)
		for chunk := range ceilDiv(r.len, r.chunk) {
			first, items := l.items(chunk)
			if items == 0 {
				continue
			}
			r.withChunk(card, chunk, t.parts, func(c chunkOnCard) {
				for term, kernel := range t.kernels {
					d.launch(kernel, grid{x: ceilDiv(items, blockThreads), y: 1}, append([]any{
						c.words, c.width, r.pooled(), gaussians[term], at[0], element[C.Run](tables[0], first),
						element[int32](tables[1], first*t.members), items, element[kernels.Sums](sums, term*len(l.members)+first*t.members),
					}, t.last(at[1:], term, c)...)...)
				}
			})
		}
		points := min(len(l.starts)-1, len(t.points)-l.firstPoint)
		for term := range t.terms {
			d.launch("merge_listed", grid{x: ceilDiv(points, blockThreads), y: 1}, element[kernels.Sums](sums, term*len(l.members)),
				tables[2], tables[3], points, element[kernels.Sums](totals, term*len(t.points)+l.firstPoint))
		}
	}
	for term := range t.terms {
		d.addSums(t.out, element[kernels.Sums](totals, term*len(t.points)), t.terms[term].Offset)
	}
}
