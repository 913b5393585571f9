package kriging

import (
	"context"
	"math"

	"github.com/geokern/geokern/internal/base/parallel"
)

// setBand picks the band whose ends follow the 90 % quantile of the trials' errors
// best, near and far alike: it has the least pinball loss in their logarithms.
func (f *fitter) setBand(ctx context.Context, m *Model, trials []trial) error {
	const level, z = 0.9, 1.6448536269514722
	if len(trials) < leastTrials {
		return nil
	}
	known, logSquares, sill := make([]evidence, len(trials)), make([]float64, len(trials)), m.sill()
	err := parallel.Each(ctx, len(trials), len(f.judges), func(i, worker int) error {
		var o outcome
		f.judges[worker].predict(m, trials[i], &o)
		n := len(trials[i]) - 1
		known[i], logSquares[i] = evidence{o.variance / sill, o.misfit, aheadOf(trials[i][:n]), n}, math.Log(square(o.miss)/sill+1e-12)
		return nil
	})
	if err != nil {
		return err
	}
	excess, least := make([]float64, len(trials)), math.Inf(1)
	try := func(b Band) {
		loss, mean := 0.0, 0.0
		for i, e := range known {
			excess[i] = logSquares[i] - b.shape(e)
			mean += min(math.Exp(excess[i]), 100) / float64(len(excess))
		}
		end := quantile(excess, level, 0)
		for _, x := range excess {
			loss += max(level*(x-end), (1-level)*(end-x))
		}
		// Where nearly all errors are 0, as with rain, the quantile says too little.
		if b.Factor = max(math.Exp(end)/(z*z), mean/2, 1e-6); loss < least {
			m.Band, least = b, loss
		}
	}
	// A small sample can only tell the factor.
	const fewTrials = 300
	try(m.Band)
	var b Band
	turn := func(field *float64, values ...float64) {
		b = m.Band
		for _, *field = range values {
			try(b)
		}
	}
	for round := 0; round < 2 && len(trials) >= fewTrials; round++ {
		turn(&b.Trust, 1, 4, 16, 64, 256)
		turn(&b.Fade, 0, 1, 3, 10)
		if m.Terms[0].Hours > 0 {
			turn(&b.Ahead, 0.7, 0.85, 1, 1.2, 1.4, 1.7, 2)
		}
		turn(&b.Power, 0.7, 0.8, 0.9, 0.95, 1, 1.05, 1.1, 1.2)
	}
	return nil
}
