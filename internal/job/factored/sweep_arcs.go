package factored

import (
	"math"

	"gonum.org/v1/gonum/mat"

	"github.com/geokern/geokern/kernels"
)

// A seasonal weight goes by the nearest year's date, so it has a corner half a year
// away. If the width is over a twelfth of the year, Gaussian nodes cannot follow that.
//
// The year is then cut into arcs. On all but the one with the corner, the weight is
// smooth, and with t from 0 to 1 along the arc it is close to a polynomial of p terms:
//
//	g(d − D) ≈ Σ_j B_j(t(d)) · c_j(D),   B_j(t) = C(p−1, j) · tʲ · (1 − t)^(p−1−j)
//
// Bernstein's B_j are never negative, nor are the c_j of a weight that changes so little.
// An arc has a node for each j. The arc with the corner is read in a second sweep, day by day.
const (
	arcError           = 1e-6 // relative
	mostArcs, arcTerms = 1 << 10, 8
)

// arcs is a nodeLayout for such a kernel, without recency.
type arcs struct {
	count, terms int
	year, sigma  float64 // days
}

// chooseArcs returns the arcs for which a site and date read the fewest rows, and that number. It is +Inf if none will do.
func chooseArcs(year, sigma, days float64) (best arcs, rows float64) {
	rows = infinite
	for count := 4; count <= mostArcs; count += 1 + count/8 {
		// At Chebyshev points the error is 2·(h/4)ᵖ/p! times the pth derivative, and that
		// is at most (slope + √p/σ)ᵖ of the weight, where the slope of its logarithm is steepest.
		h, slope := year/float64(count), year/2/(sigma*sigma)
		for terms := 2; terms <= arcTerms && h*(slope+1/sigma) < 1.5; terms++ {
			p := float64(terms)
			bound := 2 * math.Pow(h/4*(slope+math.Sqrt(p)/sigma), p) / math.Gamma(p+1) * math.Exp(h*slope)
			if n := float64(count*terms) + days/float64(count); bound <= arcError && n < rows {
				best, rows = arcs{count, terms, year, sigma}, n
			}
		}
	}
	return best, rows
}

// at gives the arc of a time in days, and how far along it that lies.
func (a arcs) at(day float64) (arc int, t float64) {
	t = (day/a.year - math.Floor(day/a.year)) * float64(a.count)
	arc = min(int(t), a.count-1)
	return arc, t - float64(arc)
}

func (a arcs) corner(date int) int {
	arc, _ := a.at(float64(date) + a.year/2)
	return arc
}

func (a arcs) bernstein(t float64) (b [arcTerms]float64) {
	b[0] = 1
	for n := 1; n < a.terms; n++ {
		for j := n; j > 0; j-- {
			b[j] = (1-t)*b[j] + t*b[j-1]
		}
		b[0] *= 1 - t
	}
	return b
}

// laySmooth gives each arc its nodes, and a date the weights of all arcs but its corner's.
func (a arcs) laySmooth(s *kernels.Sweep, days int) (addSpans func(date, stop int)) {
	s.Nodes, s.Band, s.FirstNode = a.count*a.terms, a.terms, make([]int32, days)
	for day := range days {
		arc, t := a.at(float64(day))
		s.FirstNode[day] = int32(arc * a.terms)
		b := a.bernstein(t)
		for _, weight := range b[:a.terms] {
			s.Spread = append(s.Spread, float32(weight))
		}
	}
	points, fit := make([]float64, a.terms), mat.NewDense(a.terms, a.terms, nil) // fit takes the weights at the points to the c_j
	for i := range points {
		points[i] = (1 - math.Cos(math.Pi*(float64(i)+0.5)/float64(a.terms))) / 2
		b := a.bernstein(points[i])
		fit.SetRow(i, b[:a.terms])
	}
	_ = fit.Inverse(fit) // the points differ
	weights, factors := mat.NewVecDense(a.terms, nil), mat.NewVecDense(a.terms, nil)
	return func(date, _ int) {
		s.Spans = append(s.Spans, kernels.SweepSpan{At: int32(len(s.Weights)), Len: int32(s.Nodes)})
		for arc, corner := 0, a.corner(date); arc < a.count; arc++ {
			for i, t := range points {
				gap := math.Remainder((float64(arc)+t)*a.year/float64(a.count)-float64(date), a.year) / a.sigma
				weights.SetVec(i, math.Exp(-gap*gap/2))
			}
			if factors.MulVec(fit, weights); arc == corner {
				factors.Zero()
			}
			for j := range a.terms {
				s.Weights = append(s.Weights, float32(factors.AtVec(j)))
			}
		}
	}
}

// layCorners gives each day a node, arc by arc, and a date the weights of those in its corner's arc.
func (a arcs) layCorners(s *kernels.Sweep, rule *dayRule, days int) (addSpans func(date, stop int)) {
	byArc := make([][]int, a.count)
	for day := range days {
		arc, _ := a.at(float64(day))
		byArc[arc] = append(byArc[arc], day)
	}
	s.Band, s.FirstNode, s.Spread = 1, make([]int32, days), make([]float32, days)
	for _, own := range byArc {
		for _, day := range own {
			s.FirstNode[day], s.Spread[day], s.Nodes = int32(s.Nodes), 1, s.Nodes+1
		}
	}
	return func(date, stop int) {
		own, span := byArc[a.corner(date)], kernels.SweepSpan{At: int32(len(s.Weights))}
		for ; int(span.Len) < len(own) && own[span.Len] < stop; span.Len++ {
			s.Weights = append(s.Weights, unlessFaint(rule.logWeight(own[span.Len]-date)))
		}
		if span.Len > 0 {
			span.Node = s.FirstNode[own[0]]
			s.Spans = append(s.Spans, span)
		}
	}
}
