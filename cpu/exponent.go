package cpu

import "github.com/geokern/geokern/kernels"

// routines is one level's inner loops. Each covers t.padded readings. The
// portable ones in forecast_portable.go say what the others must do.
type routines struct {
	product   func(t *tile, p *point, g *gaussian) (top float32)
	near      func(t *tile, p *point, g *gaussian) (top float32)
	axis      func(t *tile, p *point, column *[tileLen]int32, at int32, scale float32, from *[tileLen]float32) (top float32)
	offsets   func(t *tile, p *point, g *gaussian)
	quadratic func(t *tile, p *point, g *gaussian) (top float32)
	moments   func(t *tile, top, pivot float32) (weight, first, second float32)
	weights   func(t *tile, top float32)
	move      func(t *tile, origin *point) (top float32)

	productSums func(t *tile, p *point, g *gaussian) (weight, first, second float32)
	nearSums    func(t *tile, p *point, g *gaussian) (weight, first, second float32)
	axisSums    func(t *tile, p *point, column *[tileLen]int32, at int32, scale float32) (weight, first, second float32)
}

// shape is the parts of the exponent that a term needs, besides recency.
type shape int

const (
	productShape shape = iota
	nearShape
	seasonShape
	hourShape
	preciseShape
)

func shapeOf(term kernels.Term, precise bool) shape {
	switch {
	case term.Whiten != nil || precise && term.Space != 0:
		return preciseShape
	case term.Space == 0 && term.Season == 0:
		return hourShape
	case term.Space == 0 && term.Hour == 0:
		return seasonShape
	case term.Season == 0 && term.Hour == 0:
		return nearShape
	}
	return productShape
}

// point is declared here so that go_asm.h has the offsets of its fields.
type point kernels.Point

// gaussian is a kernels.Term with its constants worked out.
type gaussian struct {
	near         [4]float32 // the series for Space·θ²
	season, hour float32
	far          [9]float32
	whiten       [4][4]float32 // of a Precise task, whatever its kernel

	term  kernels.Term
	shape shape
}

func gaussians(task *kernels.Task) []gaussian {
	all := make([]gaussian, len(task.Terms))
	for i, term := range task.Terms {
		g := gaussian{
			near: kernels.NearSeries(), far: kernels.FarSeries(), season: term.Season, hour: term.Hour,
			term: term, shape: shapeOf(term, task.Precise),
		}
		for j := range g.near {
			g.near[j] *= term.Space
		}
		if term.Whiten != nil {
			g.whiten = *term.Whiten
		} else {
			root := sqrt(term.Space)
			g.whiten = [4][4]float32{{0: root}, {1: root}, {2: term.Season}, {3: term.Hour}}
		}
		all[i] = g
	}
	return all
}

// powers sets t.power for one point, and returns the greatest.
func (r *readings) powers(t *tile, p *point, g *gaussian) (top float32) {
	switch g.shape {
	case productShape:
		top = r.routines.product(t, p, g)
	case nearShape:
		top = r.routines.near(t, p, g)
	case seasonShape:
		top = r.routines.axis(t, p, &t.season, p.Season, g.season, &t.start)
	case hourShape:
		top = r.routines.axis(t, p, &t.hour, p.Hour, g.hour, &t.start)
	case preciseShape:
		r.routines.offsets(t, p, g)
		top = r.routines.quadratic(t, p, g)
	}
	if g.term.Date != 0 {
		top = r.routines.axis(t, p, &t.date, p.Date, g.term.Date, &t.power)
	}
	return top
}

// unshifted sums a tile in one loop. It is not ok for a term that has no such loop.
func (r *readings) unshifted(t *tile, p *point, g *gaussian) (weight, first, second float32, ok bool) {
	switch {
	case g.term.Date != 0:
		return 0, 0, 0, false
	case g.shape == productShape && r.variance == nil:
		weight, first, second = r.routines.productSums(t, p, g)
	case g.shape == nearShape:
		weight, first, second = r.routines.nearSums(t, p, g)
	case g.shape == seasonShape:
		weight, first, second = r.routines.axisSums(t, p, &t.season, p.Season, g.season)
	case g.shape == hourShape:
		weight, first, second = r.routines.axisSums(t, p, &t.hour, p.Hour, g.hour)
	default:
		return 0, 0, 0, false
	}
	return weight, first, second, true
}
