package hotspot

import (
	"context"
	"errors"
	"fmt"
	"math"

	"gonum.org/v1/gonum/mathext"
)

// Test is a way to turn a neighbourhood's sum into a p-value.
type Test string

// The tests. Auto, like the zero value, is Exact for sparse counts and else Normal.
const (
	Auto        Test = "auto"
	Normal      Test = "normal"
	Exact       Test = "exact"
	Permutation Test = "permutation"
)

// Under sparseBelow events in a mean neighbourhood, the normal curve is too rough. Under ampleFrom, its far tail still
// is, and a correction for many tests looks just there.
const sparseBelow, ampleFrom = 5, 200

// sparse reports whether counts need the exact test. Between the two limits, that is only those that vary as chance
// makes them (variance ≈ mean): for clustered ones the normal test is the stricter.
func (a *Analysis) sparse(step int) bool {
	m := a.moments[step]
	events := m.mean * a.meanWeight
	return events < sparseBelow || events < ampleFrom && math.Abs(m.deviation()*m.deviation()/m.mean-1) < 0.25
}

func (m Method) check() error {
	switch {
	case m.Test == Exact && m.Inverse:
		return errors.New("--test exact counts the events in a neighbourhood, so it cannot take --weights inverse; use --test permutation")
	case m.Test != Permutation:
	case m.Permutations < MinPermutations || m.Permutations > MaxPermutations:
		return fmt.Errorf("--permutations must be from %d to %d", MinPermutations, MaxPermutations)
	case m.Radius == 0 && !m.Cube:
		return errors.New("--test permutation draws a cell's neighbours, and at --radius 0 it has none")
	}
	return m.Neighbourhood.check()
}

// testOf returns the test that a step gets. In a cube all get the same.
func (a *Analysis) testOf(step int) Test {
	switch t := a.method.Test; {
	case t != Auto && t != "":
		return t
	case a.study.Counted && !a.method.Inverse && a.sparse(step):
		return Exact
	}
	return Normal
}

func (a *Analysis) prepareTest(ctx context.Context) error {
	for _, m := range a.moments {
		if a.method.Test == Exact && (m.broken || a.study.Gaps) {
			return errors.New("--test exact is for numbers of events, and these values are means, shares of zones, or not all whole and positive; use --test permutation")
		}
	}
	if a.method.Test == Permutation {
		return a.prepareDraws(ctx)
	}
	return nil
}

// P is the two-sided p-value of z under the normal curve.
func P(z float64) float64 { return math.Erfc(math.Abs(z) / math.Sqrt2) }

// binomialP is twice the smaller tail at k of a binomial(n, q), at most 1. With I the regularised incomplete beta
// function, P(X ≥ k) = I(q; k, n − k + 1). The median is within 1 of nq, so further out the smaller tail is known.
func binomialP(k, n, q float64) float64 {
	upper, lower := 1.0, 1.0
	if k > 0 && k > n*q-1 {
		upper = mathext.RegIncBeta(k, n-k+1, q)
	}
	if k == 0 {
		lower = math.Exp(n * math.Log1p(-q))
	} else if k < n && k < n*q+1 {
		lower = mathext.RegIncBeta(n-k, k+1, 1-q)
	}
	return min(1, 2*upper, 2*lower)
}

// knownP remembers a p-value, since counts give the same few sums over and over.
type knownP struct {
	z, weight, p float64
	family       int // one more than the step, or 1 in a cube
}

// judge returns the runs of a whole step with their p.
func (s *scorer) judge(ctx context.Context, step int) ([]run, error) {
	runs, err := s.score(ctx, step)
	if err == nil {
		err = s.test(ctx, step)
	}
	return runs, err
}

// test gives a p to each of the runs last scored that has a z.
func (s *scorer) test(ctx context.Context, step int) error {
	const slotBits = 10
	m, test, family := s.moments[step], s.testOf(step), step+1
	switch {
	case math.IsNaN(m.deviation()):
		return nil
	case test == Permutation:
		return s.permute(ctx, step)
	case s.method.Cube:
		family = 1
	}
	if s.known == nil {
		s.known = make([]knownP, 1<<slotBits)
	}
	for i := range s.runs {
		r := &s.runs[i]
		if math.IsNaN(r.z) {
			continue
		}
		known := &s.known[math.Float64bits(r.z)*0x9e3779b97f4a7c15>>(64-slotBits)]
		if known.z != r.z || known.weight != r.weight || known.family != family {
			*known = knownP{r.z, r.weight, P(r.z), family}
			if test == Exact {
				known.p = binomialP(r.sum, m.total, r.weight/m.cells)
			}
		}
		r.p = known.p
	}
	return nil
}
