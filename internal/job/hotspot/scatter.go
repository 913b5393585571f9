package hotspot

import (
	"context"
	"math"
	"math/bits"
	"slices"
	"sort"

	"github.com/geokern/geokern/internal/base/grid"
)

// run is one or more cells of a row with the same value and neighbourhood. Only scorer.test sets p.
type run struct {
	place, cells int
	value, z, p  float64
	sum, weight  float64 // Σ wx and W
}

// scorer is one thread's working memory.
type scorer struct {
	*Analysis
	held  [3]int // the step in each of steps, so that a cube reads each step once
	steps [3][]grid.Entry
	sums  []float64 // Σ wx along the current row, at x + radius; zero between rows
	marks []uint64  // a bit for each column with an entry in reach of the current row
	runs  []run

	around   []neighbour
	known    []knownP
	shuffler shuffler
}

func (s *scorer) entries(step int) []grid.Entry {
	i := step % len(s.held)
	if !s.method.Cube {
		i = 0
	}
	if s.held[i] != step {
		s.held[i], s.steps[i] = step, s.field.AppendStep(s.steps[i][:0], step)
	}
	return s.steps[i]
}

// reach gives the first and last step of a step's neighbourhoods.
func (a *Analysis) reach(step int) (first, last int) {
	if !a.method.Cube {
		return step, step
	}
	return max(0, step-1), min(a.grid.Steps-1, step+1)
}

// score returns the runs of a whole step. They are valid until the scorer's next call.
func (s *scorer) score(ctx context.Context, step int) ([]run, error) {
	return s.scoreRows(ctx, step, 0, s.grid.Rows)
}

// scoreRows returns the runs of rows [south, north) of a step.
func (s *scorer) scoreRows(ctx context.Context, step, south, north int) ([]run, error) {
	if s.runs = s.runs[:0]; s.study.Gaps || s.links != nil {
		return s.gatherRows(ctx, step, south, north)
	}
	columns, radius := s.grid.Columns, s.stencil.radius
	if s.sums == nil {
		s.sums, s.marks = make([]float64, columns+2*radius), make([]uint64, (columns+63)/64)
	}
	first, last := s.reach(step)
	var layers [3][]grid.Entry // by dt + 1: what is left of the steps in reach
	for other := first; other <= last; other++ {
		layers[other-step+1] = from(s.entries(other), (south-radius)*columns)
	}
	own := from(layers[1], south*columns)
	m := s.moments[step]
	deviation := m.deviation()
	for y := south; y < north; y++ {
		if y%16 == 0 && ctx.Err() != nil {
			return nil, ctx.Err()
		}
		near := false
		for i := range layers {
			for len(layers[i]) > 0 && layers[i][0].Place < (y-radius)*columns {
				layers[i] = layers[i][1:]
			}
			near = s.scatter(layers[i], y, s.stencil.weights[abs(i-1)]) || near
		}
		if near && s.stencil.wraps() {
			s.wrap()
		}
		if own = s.emit(own, y, near, last-first, m.mean, deviation); near {
			clear(s.sums[:radius])
			clear(s.sums[columns+radius:])
		}
	}
	return s.runs, nil
}

// from drops the entries before a place.
func from(entries []grid.Entry, place int) []grid.Entry {
	return entries[sort.Search(len(entries), func(i int) bool { return entries[i].Place >= place }):]
}

// scatter adds the leading entries that are in reach of row y to its sums, and reports whether there were any.
func (s *scorer) scatter(entries []grid.Entry, y int, weights [][]float64) bool {
	columns, radius := s.grid.Columns, s.stencil.radius
	i := 0
	for i < len(entries) && entries[i].Place < (y+radius+1)*columns {
		row := entries[i].Place / columns
		first, stencilRow := row*columns, weights[abs(row-y)]
		for ; i < len(entries) && entries[i].Place < first+columns; i++ {
			x, value := uint(entries[i].Place-first), entries[i].Value
			s.marks[x/64] |= 1 << (x % 64)
			sums := s.sums[x:][:len(stencilRow)]
			for k, w := range stencilRow {
				sums[k] += float64(w * value)
			}
		}
	}
	return i > 0
}

// wrap carries what fell beyond each end of the row round the globe to its other end.
func (s *scorer) wrap() {
	columns, radius := s.grid.Columns, s.stencil.radius
	for i := range radius {
		s.sums[columns+i] += s.sums[i]
		s.sums[radius+i] += s.sums[columns+radius+i]
	}
	s.marks[0] |= 1
	s.marks[(columns-1)/64] |= 1 << ((columns - 1) % 64)
}

// emit turns the sums and marks of row y into runs, clears them, and returns the step's entries past that row.
func (s *scorer) emit(own []grid.Entry, y int, near bool, otherSteps int, mean, deviation float64) []grid.Entry {
	columns, radius := s.grid.Columns, s.stencil.radius
	w := rowWalk{scorer: s, own: own, segments: s.stencil.segments[y], first: y * columns, otherSteps: otherSteps, mean: mean, deviation: deviation}
	if near {
		until := 0 // the end of the stretch that the marks so far reach
		for word, marks := range s.marks {
			for ; marks != 0; marks &= marks - 1 {
				marked := 64*word + bits.TrailingZeros64(marks)
				if marked-radius > until {
					w.advance(until, true)
					w.advance(marked-radius, false)
				}
				until = min(columns, marked+radius+1)
			}
		}
		w.advance(until, true)
		clear(s.marks)
	}
	w.advance(columns, false)
	return w.own
}

// rowWalk is what is left of a row, from column x on.
type rowWalk struct {
	*scorer
	own                  []grid.Entry
	segments             []segment
	first, x, otherSteps int
	mean, deviation      float64
}

// advance takes the cells before end that are in a segment: one by one if an entry is in their reach.
func (w *rowWalk) advance(end int, reached bool) {
	x, own, sums := w.x, w.own, w.sums[w.stencil.radius:]
	for x < end && len(w.segments) > 0 {
		f, stop := w.segments[0].footprints[w.otherSteps], min(end, w.segments[0].To)
		expected, scale := float64(w.mean*f.weight), w.deviation*f.spread
		x = max(x, min(stop, w.segments[0].From))
		if reached {
			runs := w.moreRuns(stop - x)
			for i, sum := range sums[x:stop] {
				place, value := w.first+x+i, 0.0
				if len(own) > 0 && own[0].Place == place {
					value, own = own[0].Value, own[1:]
				}
				runs[i].set(place, 1, value, (sum-expected)/scale, sum, f.weight)
			}
		} else if x < stop {
			w.moreRuns(1)[0].set(w.first+x, stop-x, 0, (0-expected)/scale, 0, f.weight)
		}
		if x = stop; x == w.segments[0].To {
			w.segments = w.segments[1:]
		}
	}
	if x = max(x, end); reached {
		clear(sums[w.x:x])
	}
	w.x, w.own = x, own
}

// moreRuns lengthens the runs by n, and returns those.
func (s *scorer) moreRuns(n int) []run {
	before := len(s.runs)
	if before+n > cap(s.runs) {
		s.runs = slices.Grow(s.runs, n)
	}
	s.runs = s.runs[:before+n]
	return s.runs[before:]
}

// set writes in place: a literal of this size is built on the stack and copied, which stalls the processor.
func (r *run) set(place, cells int, value, z, sum, weight float64) {
	r.place, r.cells, r.value, r.z, r.p, r.sum, r.weight = place, cells, value, z, math.NaN(), sum, weight
}
