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
// So a step's result is a list of runs of equal cells, and time and memory follow the occupied cells: scatter.go.
// Zones, and means, which only occupied cells have, look up their neighbours one by one: gather.go.
// Products are wrapped in float64() where a fused multiply-add would make results differ between processors.
package hotspot

import (
	"context"
	"errors"
	"fmt"
	"math"

	"github.com/geokern/geokern/internal/base/grid"
)

// Method says how cells are compared and judged.
type Method struct {
	Neighbourhood
	FDR          bool
	Test         Test
	Permutations int
	Seed         uint64
}

// Analysis is Gi* over a field. Its methods compute results on demand, and must not run at the same time.
type Analysis struct {
	method     Method
	grid       grid.Grid
	field      grid.Field
	study      grid.Study
	places     int // that take part
	stencil    *stencil
	links      [][]link  // by zone, in place of the stencil
	meanWeight float64   // of a neighbourhood, if no cell lacks a value
	moments    []moments // by step; in a cube, all are those of the whole
	before     []int     // in a cube, the cells of all earlier steps
	scorers    []scorer  // one a thread
	cubeCut    cuts
	cubeDraws  *draws
	longest    int   // cells in one draw
	empty      []int // a cube's steps in which every cell is 0
	saturated  bool  // some neighbourhoods hold every cell
}

// Analyse measures the field's mean and variance, and with FDR the thresholds that a cube's bins need.
func Analyse(ctx context.Context, field grid.Field, m Method, threads int) (*Analysis, error) {
	g, study := field.Grid(), field.Study()
	if err := m.check(); err != nil {
		return nil, err
	}
	a := &Analysis{
		method: m, grid: g, field: field, study: study, places: study.Mask.Places(g.Raster), cubeCut: plainCuts,
		moments: make([]moments, g.Steps), scorers: make([]scorer, max(1, min(threads, g.Steps))),
	}
	for i := range a.scorers {
		a.scorers[i] = scorer{Analysis: a, held: [3]int{-1, -1, -1}}
	}
	for _, prepare := range []func(context.Context) error{a.layOut, a.measure, a.checkContrast, a.prepareTest, a.findCubeCuts} {
		if err := prepare(ctx); err != nil {
			return nil, err
		}
	}
	return a, nil
}

// layOut fits the neighbourhood to the cells or zones.
func (a *Analysis) layOut(ctx context.Context) (err error) {
	var mean [2]float64
	steps := 1.0
	if a.method.Cube {
		steps = float64(a.grid.Steps)
	}
	if a.study.Touching != nil {
		a.links, mean, err = linksOf(ctx, a.study.Touching, a.method.Neighbourhood)
	} else if a.stencil = newStencil(a.method.Neighbourhood, a.grid.Raster, a.study.Mask); !a.study.Gaps {
		mean, err = a.stencil.measure(ctx, float64(a.places)*steps)
	}
	a.meanWeight = mean[0] + mean[1]*2*(steps-1)/steps
	return err
}

// checkContrast refuses a field in which no cell has a z.
func (a *Analysis) checkContrast(ctx context.Context) error {
	contrast, most := false, float64(a.mostNeighbours()+1)
	for step := 0; step < a.grid.Steps && (!contrast || step < 2); step++ {
		cells := a.moments[step].cells
		if cells > most {
			contrast = true
			continue
		}
		runs, err := a.scorers[0].score(ctx, step)
		if err != nil {
			return err
		}
		for _, r := range runs {
			contrast, a.saturated = contrast || r.weight < cells, a.saturated || r.weight >= cells
		}
	}
	switch {
	case !contrast && a.links != nil:
		return errors.New("each zone's neighbourhood holds every zone that has a value, so there is nothing to compare it with; use a smaller --radius, or more zones")
	case !contrast && a.study.Gaps:
		return errors.New("the neighbourhood covers every cell that has a value, so there is nothing to compare it with; use a smaller --radius or --cell, or a longer --step")
	case !contrast:
		return fmt.Errorf("the neighbourhood covers the whole grid of %d × %d cells, so there is nothing to compare it with; use a smaller --radius or --cell, or a larger --bbox",
			a.grid.Columns, a.grid.Rows)
	case len(a.FlatSteps()) == a.grid.Steps:
		return errors.New("no variance: in each step every place holds the same value, so there is no z")
	}
	return nil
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

type moments struct {
	cells, mean, squares float64 // squares is Σ(x − mean)²
	total, largest       float64 // Σx and the greatest |x|
	broken               bool    // some value is negative or has a fraction, and so is no count
}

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
	if cells == 0 {
		return m
	}
	empty := float64(cells - len(entries))
	for _, e := range entries {
		m.total += e.Value
		if size := math.Abs(e.Value); size > m.largest {
			m.largest = size
		}
		m.broken = m.broken || e.Value < 0 || e.Value != float64(int64(e.Value))
	}
	m.mean = m.total / m.cells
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
	if cells == 0 {
		return m
	}
	return moments{cells, m.mean + d*o.cells/cells, m.squares + o.squares + d*d*m.cells*o.cells/cells,
		m.total + o.total, max(m.largest, o.largest), m.broken || o.broken}
}

func (a *Analysis) measure(ctx context.Context) error {
	err := a.each(ctx, a.grid.Steps, func(s *scorer, step int) error {
		entries, cells := s.entries(step), a.places
		if a.study.Gaps {
			cells = len(entries)
		}
		a.moments[step] = momentsOf(entries, cells)
		return nil
	})
	if a.method.Cube {
		whole := a.moments[0]
		for _, m := range a.moments[1:] {
			whole = whole.join(m)
		}
		a.before = make([]int, 1, a.grid.Steps+1)
		for step, m := range a.moments {
			a.before = append(a.before, a.before[step]+int(m.cells))
			if m.largest == 0 && !a.study.Gaps {
				a.empty = append(a.empty, step)
			}
			a.moments[step] = whole
		}
	}
	return err
}
