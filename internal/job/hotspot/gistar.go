// Package hotspot finds places where events cluster, with the Gi* statistic of Getis and Ord.
// For a cell whose neighbourhood, itself included, has the weights w and the values x,
//
//	z = (Σ wx − x̄W) / (S · √((n·W₂ − W²) / (n − 1))),   W = Σ w,   W₂ = Σ w²,
//
// where x̄ and S are the mean and the population standard deviation of all n cells (Ord and Getis 1995,
// "Local spatial autocorrelation statistics", Geographical Analysis 27). The numerator is how far the sum is from
// what it would be if the values were shuffled over the cells, and the denominator is its standard deviation then.
//
// A fine grid is mostly empty, and all cells that are far from any event and from the edges have the same z.
// So a step's result is a list of runs of equal cells, and time and memory follow the occupied cells.
// Products are wrapped in float64() where a fused multiply-add would make results differ between processors.
package hotspot

import (
	"context"
	"errors"
	"fmt"
	"math"
	"math/bits"
	"sort"

	"github.com/geokern/geokern/internal/base/grid"
)

// Analysis is Gi* over a field. Its methods compute results on demand, and must not run at the same time.
type Analysis struct {
	grid    grid.Grid
	field   grid.Field
	stencil *stencil
	cube    bool
	fdr     bool
	moments []moments // by step; in a cube, all are those of the whole
	scorers []scorer  // one a thread
	cubeCut cuts
	empty   []int // a cube's steps in which every cell is 0
}

// Analyse measures the field's mean and variance, and with fdr the thresholds that a cube's bins need.
func Analyse(ctx context.Context, field grid.Field, n Neighbourhood, fdr bool, threads int) (*Analysis, error) {
	g := field.Grid()
	if err := n.check(); err != nil {
		return nil, err
	}
	a := &Analysis{
		grid: g, field: field, cube: n.Cube, fdr: fdr, cubeCut: plainCuts,
		stencil: newStencil(n, g.Columns, g.Rows, g.Steps),
		moments: make([]moments, g.Steps), scorers: make([]scorer, max(1, min(threads, g.Steps))),
	}
	if a.stencil.undefined() == len(a.stencil.footprints) {
		return nil, fmt.Errorf("the neighbourhood covers the whole grid of %d × %d cells, so there is nothing to compare it with; use a smaller --radius or --cell, or a larger --bbox",
			g.Columns, g.Rows)
	}
	for i := range a.scorers {
		a.scorers[i] = scorer{Analysis: a, held: [3]int{-1, -1, -1}}
	}
	if err := a.measure(ctx); err != nil {
		return nil, err
	}
	if len(a.FlatSteps()) == g.Steps {
		return nil, errors.New("no variance: in each step every cell holds the same value, so there is no z")
	}
	if fdr && n.Cube {
		var err error
		if a.cubeCut, err = a.cubeCuts(ctx); err != nil {
			return nil, err
		}
	}
	return a, nil
}

// Grid returns the cells and steps that were analysed.
func (a *Analysis) Grid() grid.Grid { return a.grid }

// FlatSteps lists the steps that have no variance, and so no z.
func (a *Analysis) FlatSteps() []int {
	var steps []int
	for step, m := range a.moments {
		if math.IsNaN(m.deviation()) {
			steps = append(steps, step)
		}
	}
	return steps
}

// P is the two-sided p-value of z.
func P(z float64) float64 { return math.Erfc(math.Abs(z) / math.Sqrt2) }

type moments struct{ cells, mean, squares float64 } // squares is Σ(x − mean)²

// roundingNoise is the share of the mean below which a deviation is only the rounding of decimal values.
const roundingNoise = 1e-13

// deviation is the population standard deviation, or NaN if there is none.
func (m moments) deviation() float64 {
	if s := math.Sqrt(m.squares / m.cells); s > roundingNoise*math.Abs(m.mean) {
		return s
	}
	return math.NaN()
}

func momentsOf(entries []grid.Entry, cells int) moments {
	m := moments{cells: float64(cells)}
	empty := float64(cells - len(entries))
	for _, e := range entries {
		m.mean += e.Value
	}
	m.mean /= m.cells
	// The second pass also measures the rounding error of the first, which would pass for variance.
	drift := float64(empty * -m.mean)
	m.squares = float64(drift * -m.mean)
	for _, e := range entries {
		d := e.Value - m.mean
		drift += d
		m.squares += float64(d * d)
	}
	m.mean += drift / m.cells
	m.squares -= drift * drift / m.cells
	return m
}

// join pools two sets of cells, as Chan, Golub and LeVeque do.
func (m moments) join(o moments) moments {
	cells, d := m.cells+o.cells, o.mean-m.mean
	return moments{cells, m.mean + d*o.cells/cells, m.squares + o.squares + d*d*m.cells*o.cells/cells}
}

func (a *Analysis) measure(ctx context.Context) error {
	err := a.each(ctx, a.grid.Steps, func(s *scorer, step int) error {
		a.moments[step] = momentsOf(s.entries(step), a.grid.Places())
		return nil
	})
	if a.cube {
		whole := a.moments[0]
		for _, m := range a.moments[1:] {
			whole = whole.join(m)
		}
		for step, m := range a.moments {
			if m.mean == 0 && m.squares == 0 {
				a.empty = append(a.empty, step)
			}
			a.moments[step] = whole
		}
	}
	return err
}

// run is one or more cells of a row with the same value and z.
type run struct {
	place, cells int
	value, z     float64
}

// scorer is one thread's working memory.
type scorer struct {
	*Analysis
	held  [3]int // the step in each of steps, so that a cube reads each step once
	steps [3][]grid.Entry
	sums  []float64 // Σ wx along the current row, at x + radius; zero between rows
	marks []uint64  // a bit for each column with an entry in reach of the current row
	runs  []run
}

func (s *scorer) entries(step int) []grid.Entry {
	i := step % len(s.held)
	if !s.cube {
		i = 0
	}
	if s.held[i] != step {
		s.held[i], s.steps[i] = step, s.field.AppendStep(s.steps[i][:0], step)
	}
	return s.steps[i]
}

// score returns the runs of a whole step. They are valid until the scorer's next call.
func (s *scorer) score(ctx context.Context, step int) ([]run, error) {
	return s.scoreRows(ctx, step, 0, s.grid.Rows)
}

// scoreRows returns the runs of rows [south, north) of a step.
func (s *scorer) scoreRows(ctx context.Context, step, south, north int) ([]run, error) {
	columns, radius := s.grid.Columns, s.stencil.x.radius
	if s.sums == nil {
		s.sums, s.marks = make([]float64, columns+2*radius), make([]uint64, (columns+63)/64)
	}
	before, after := s.stencil.t.reach(s.stencil.t.class(step))
	var layers [3][]grid.Entry // by dt + 1: what is left of the steps in reach
	for dt := before; dt <= after; dt++ {
		layers[dt+1] = from(s.entries(step+dt), (south-radius)*columns)
	}
	own := from(layers[1], south*columns)
	m := s.moments[step]
	deviation := m.deviation()
	s.runs = s.runs[:0]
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
		own = s.emit(own, y, near, s.stencil.row(y, step), m.mean, deviation)
	}
	return s.runs, nil
}

// from drops the entries before a place.
func from(entries []grid.Entry, place int) []grid.Entry {
	return entries[sort.Search(len(entries), func(i int) bool { return entries[i].Place >= place }):]
}

// scatter adds the leading entries that are in reach of row y to its sums, and reports whether there were any.
func (s *scorer) scatter(entries []grid.Entry, y int, weights [][]float64) bool {
	columns, radius := s.grid.Columns, s.stencil.x.radius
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

// emit turns the sums of row y into runs, clears them, and returns the step's entries past that row.
func (s *scorer) emit(own []grid.Entry, y int, near bool, footprints []footprint, mean, deviation float64) []grid.Entry {
	axis := s.stencil.x
	first, x := y*axis.length, 0
	z := func(sum float64) float64 {
		f := footprints[axis.class(x)]
		return (sum - float64(mean*f.weight)) / (deviation * f.spread)
	}
	emptyUntil := func(end int) {
		for x < end {
			next := min(end, axis.classEnd(x))
			s.runs = append(s.runs, run{first + x, next - x, 0, z(0)})
			x = next
		}
	}
	if near {
		for word, marks := range s.marks {
			for ; marks != 0; marks &= marks - 1 {
				marked := 64*word + bits.TrailingZeros64(marks)
				emptyUntil(marked - axis.radius)
				for end := min(axis.length, marked+axis.radius+1); x < end; x++ {
					value := 0.0
					if len(own) > 0 && own[0].Place == first+x {
						value, own = own[0].Value, own[1:]
					}
					s.runs = append(s.runs, run{first + x, 1, value, z(s.sums[x+axis.radius])})
					s.sums[x+axis.radius] = 0
				}
			}
		}
		clear(s.marks)
		clear(s.sums[:axis.radius])
		clear(s.sums[axis.length+axis.radius:])
	}
	emptyUntil(axis.length)
	return own
}
