package hotspot

import (
	"fmt"
	"math"
	"slices"

	"github.com/geokern/geokern/internal/base/grid"
	"github.com/geokern/geokern/internal/base/words"
)

// advise says which test was used, and what may mislead.
func (r *Result) advise() {
	g, log := r.grid, r.job.Log
	name := func(step int) string { return stepName(g, step) }
	r.noteTest()
	if flat := r.FlatSteps(); len(flat) > 0 {
		log.Warnf("no variance, and so no z, in %d of %d steps, where every %s is empty or holds the same value: %s", len(flat), g.Steps, r.place(), firstFew(flat, name))
	}
	if len(r.empty) > 0 {
		log.Warnf("%d of %d steps are empty; they count as zeros in the cube, which raises the z of the others: %s", len(r.empty), g.Steps, firstFew(r.empty, name))
	}
	if r.saturated {
		log.Warnf("some %ss have no z, as their neighbourhood holds all the others; use a smaller --radius", r.place())
	}
	if r.stencil != nil && g.Box().Global() && !r.stencil.wraps() {
		log.Warnf("the neighbourhood is wider than the globe, so it stops at the grid's edge; use a smaller --radius or --cell")
	}
	var islands []string
	for zone, others := range r.study.Touching {
		if len(others) == 0 {
			islands = append(islands, r.counted.IDs[zone])
		}
	}
	if len(islands) > 0 {
		log.Warnf("no neighbour touches %s, whose z rests on their own value alone: %s", words.Plural(len(islands), "zone"), words.FirstFew(islands, 8))
	}
	r.warnOfThinSteps()
	r.warnOfUnevenCells()
}

// stepsBy counts the steps with a z that get a test.
func (a *Analysis) stepsBy(test Test) (n int) {
	for step, m := range a.moments {
		if !math.IsNaN(m.deviation()) && a.testOf(step) == test {
			n++
		}
	}
	return n
}

func (r *Result) noteTest() {
	m, log := r.method, r.job.Log
	exact, normal := r.stepsBy(Exact), r.stepsBy(Normal)
	perNeighbourhood := float64(r.counted.Events) / float64(r.places*r.grid.Steps) * r.meanWeight
	switch {
	case m.Test == Permutation:
		least := 2 / float64(1+m.Permutations)
		log.Notef("p is from %d permutations with seed %d, so none is under %.2g", m.Permutations, m.Seed, least)
		if share := least / plainCuts[1]; m.FDR && share > 0.01 && share*r.moments[0].cells > 1 {
			log.Warnf("--fdr can then find nothing at 95 %% unless %.2g %% of the %ss stand out; --permutations 99999 is finer", min(99, 100*share), r.place())
		}
	case m.Test == Exact:
		log.Notef("p is from the exact binomial test")
	case normal == 0:
		log.Notef("p is from the exact binomial test, as the counts are small")
	case exact > 0:
		log.Notef("p is from the exact binomial test in %s of small counts, and from the normal curve in %d", words.Plural(exact, "step"), normal)
	case m.Test != Normal && !r.study.Gaps && perNeighbourhood < 1 && m.Radius > 0:
		log.Warnf("p is from the normal curve, which finds too many hotspots where a neighbourhood holds only %.2g events on average; use --test permutation", perNeighbourhood)
	default:
		log.Notef("p is from the normal curve")
	}
}

// warnOfThinSteps proposes a longer step where a few events would decide each step's map.
func (r *Result) warnOfThinSteps() {
	const fewest, ample = 25, 50 // events in a step
	g, events := r.grid, float64(r.counted.Events)
	each := events / float64(g.Steps)
	if g.Steps == 1 || r.method.Cube || r.study.Gaps || each >= min(fewest, float64(r.places)/2) {
		return
	}
	longer := grid.All
	for _, step := range []grid.Step{grid.Hour, 6 * grid.Hour, grid.Day, grid.Week, grid.Months(1), grid.Months(3), grid.Months(12)} {
		seconds := float64(step)
		if step < 0 {
			seconds = float64(step.Months()) * 30.44 * float64(grid.Day)
		}
		if steps := math.Ceil(float64(g.End-g.Start) / seconds); steps > 1 && steps < float64(g.Steps) && (events/steps >= ample || r.job.Emerging) {
			if longer = step; events/steps >= ample {
				break
			}
		}
	}
	advice := fmt.Sprintf("use a longer step, such as --step %v", longer)
	if longer == grid.All && r.job.Emerging {
		advice = "use --step all without --emerging"
	}
	r.job.Log.Warnf("a step of %v holds only %.2g events on average, too few for its z to mean much; %s", g.Length(), each, advice)
}

// warnOfUnevenCells points out cells in metres that cannot keep their width over the grid's latitudes.
func (r *Result) warnOfUnevenCells() {
	g, size := r.grid, r.counted.Cell
	if size.Metres == 0 || r.links != nil {
		return
	}
	var widths []float64
	for y := g.Y; y < g.Y+g.Rows; y++ {
		_, lat := g.Centre(g.X, y)
		widths = append(widths, size.Metres*float64(g.Across())/float64(g.Cell)*max(0, math.Cos(lat*math.Pi/180)))
	}
	if least, most := slices.Min(widths), slices.Max(widths); least < 0.8*size.Metres || most > 1.2*size.Metres {
		r.job.Log.Warnf("cells of %v are from %.0f to %.0f m wide over so many latitudes; a smaller --bbox keeps them alike", size, least, most)
	}
}
