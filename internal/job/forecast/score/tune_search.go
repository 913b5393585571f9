package score

import (
	"context"
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/optimize"

	"github.com/geokern/geokern/internal/base/progress"
	"github.com/geokern/geokern/internal/job/forecast"
	"github.com/geokern/geokern/kernels"
)

const (
	// settled is the gain in the logarithm of the error that counts as none, once
	// settledSteps steps in a row have not made it.
	settled, settledSteps = 1e-4, 3
	// mostSlopes bounds a search.
	mostSlopes = 80
	// differenceStep is far above the methods' rounding, and far below what a sample can tell.
	differenceStep = 0.005
)

// searcher measures kernels on one sample. After a failure it measures nothing.
type searcher struct {
	ctx    context.Context
	job    *forecast.Job
	sample *Sample
	bar    *progress.Bar

	trials int
	least  float64
	err    error
}

func (s *searcher) note(rmse float64) {
	s.trials, s.least = s.trials+1, min(s.least, rmse)
	s.bar.Add(1)
	s.bar.Detail(fmt.Sprintf("RMSE %.3f %s", s.least, s.sample.Variable.Symbol()))
}

func (s *searcher) rmse(ks ...kernels.Kernel) []float64 {
	found := slices.Repeat([]float64{math.Inf(1)}, len(ks))
	if s.err == nil {
		var scores []Score
		scores, s.err = quickly(s.ctx, s.job, s.sample, ks...)
		for i, score := range scores {
			found[i] = score.RMSE
		}
		s.note(found[0])
	}
	return found
}

// slopes gives the error at x, and the slopes of its logarithm. They come from the
// back end's backward pass or, where the factored method is cheaper, from differences.
func (s *searcher) slopes(in *space, x []float64) (rmse float64, slopes []float64) {
	k, slopes := in.kernel(x), make([]float64, len(x))
	if !s.job.Differentiates(k, len(s.sample.Queries)) {
		ks := []kernels.Kernel{k}
		for i := range x {
			moved := slices.Clone(x)
			moved[i] += differenceStep
			ks = append(ks, in.kernel(moved))
		}
		found := s.rmse(ks...)
		for i := range slopes {
			slopes[i] = math.Log(found[i+1]/found[0]) / differenceStep
		}
		return found[0], slopes
	}
	squares := 0.0
	gradients, err := s.job.Gradient(s.ctx, s.sample.Hiding(k), s.sample.Queries, func(i int, forecast float64) float64 {
		miss := forecast - s.sample.Truth[i]
		squares += miss * miss
		return miss
	})
	if s.err = err; err != nil {
		return math.Inf(1), slopes
	}
	for _, g := range gradients {
		in.chain(g, x, slopes)
	}
	floats.Scale(1/squares, slopes)
	rmse = math.Sqrt(squares / float64(len(s.sample.Queries)))
	s.note(rmse)
	return rmse, slopes
}

// minimise runs L-BFGS on the logarithm of the error, and returns the best point that it tried.
func (s *searcher) minimise(in *space) (best []float64, least float64) {
	for _, d := range in.dials {
		best = append(best, d.start)
	}
	if len(best) == 0 || s.err != nil {
		return best, s.rmse(in.kernel(best))[0]
	}
	least = math.Inf(1)
	bestFree := slices.Clone(best)
	var at, gradient []float64
	var rmse float64
	// One pass gives both the error and its slopes, which gonum asks for apart.
	visit := func(free []float64) {
		if slices.Equal(free, at) {
			return
		}
		x, inner := in.bounded(free)
		at = slices.Clone(free)
		if rmse, gradient = s.slopes(in, x); rmse < least {
			best, bestFree, least = x, at, rmse
		}
		floats.Mul(gradient, inner)
	}
	problem := optimize.Problem{
		Func: func(free []float64) float64 { visit(free); return math.Log(rmse) },
		Grad: func(slopes, free []float64) { visit(free); copy(slopes, gradient) },
		Status: func() (optimize.Status, error) {
			if at != nil && (s.err != nil || !(rmse > 0) || floats.HasNaN(gradient)) {
				return optimize.Failure, nil
			}
			return optimize.NotTerminated, nil
		},
	}
	// A line search fails at a cliff, such as where a width starts to reach the next
	// date. The search then starts afresh from its best point, as long as that gains.
	// However it ends, that point stands; the searcher keeps its own errors.
	for end, before := s.trials+mostSlopes, math.Inf(1); s.trials < end; before = least {
		settings := &optimize.Settings{
			FuncEvaluations: end - s.trials, GradientThreshold: settled / 10,
			Converger: &optimize.FunctionConverge{Absolute: settled, Iterations: settledSteps},
		}
		method := &optimize.LBFGS{Linesearcher: &optimize.MoreThuente{DecreaseFactor: 1e-4, StepTolerance: 0.1}}
		if _, err := optimize.Minimize(problem, slices.Clone(bestFree), settings, method); err == nil || !(math.Log(before/least) > settled) {
			break
		}
	}
	return best, least
}
