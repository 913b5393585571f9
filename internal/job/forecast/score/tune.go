package score

import (
	"context"
	"fmt"
	"math"
	"slices"
	"strconv"

	"github.com/geokern/geokern/internal/base/progress"
	"github.com/geokern/geokern/internal/job/forecast"
	"github.com/geokern/geokern/kernels"
)

// curveFactors are the multiples of a tuned value at which its curve is measured.
var curveFactors = []float64{1.0 / 8, 1.0 / 4, 1.0 / 2, 1, 2, 4, 8}

// Tuned is the outcome of a search for one kernel.
type Tuned struct {
	Start, Best kernels.Kernel
	// Before and After score them on readings that the search did not see.
	Before, After Score
	Trials        int
	Curves        []Curve
}

// Curve is the search's error against one setting, with the others at their best.
type Curve struct {
	Label        string
	Best         float64
	Values, RMSE []float64
}

// TuningSamples draws a sample to search on and another to test on, each about
// as large as asked for.
func TuningSamples(ctx context.Context, j *forecast.Job, s Sampling) (search, test *Sample, err error) {
	if err := j.Arrange(ctx); err != nil {
		return nil, nil, err
	}
	// The seed differs from that of a later evaluation with the same flags.
	s.Size, s.Dates, s.Seed = 2*s.Size, 2*s.Dates, ^s.Seed
	both, err := Draw(ctx, j, s)
	if err != nil {
		return nil, nil, err
	}
	return both.halves(s.Dates > 0)
}

// Tune searches for the settings of start's form that predict one sample best,
// and scores them on the other. With curves, it also measures the error around
// the best of each width.
func Tune(ctx context.Context, j *forecast.Job, start kernels.Kernel, search, test *Sample, curves bool) (*Tuned, error) {
	t := &Tuned{Start: start}
	s := &searcher{ctx: ctx, job: j, sample: search, least: math.Inf(1), bar: progress.Start(ctx, fmt.Sprintf("tuning %s, trial", start.Form), 0)}
	defer s.bar.Done()
	lapse := slices.ContainsFunc(search.Queries, func(q kernels.Query) bool { return !math.IsNaN(q.Elevation) })

	// The best product kernel is a multivariate one too, and far quicker to find.
	from := simplest(start)
	if from.Form != start.Form {
		product := spaceOf(from, search.usualGaps(), lapse)
		x, _ := s.minimise(product)
		from = product.kernel(x)
		from.Form = start.Form
		// Each new lapse rate packs the readings again.
		lapse = lapse && j.Report().Readings <= ManyReadings
	}
	in := spaceOf(from, search.usualGaps(), lapse)
	x, found := s.minimise(in)
	if t.Best = rounded(in.kernel(x)); s.rmse(start)[0] <= found { // it may lie outside the bounds
		t.Best = start
	}
	if curves {
		t.Curves = s.curves(in, x, found)
	}
	if t.Trials = s.trials; s.err != nil {
		return nil, s.err
	}
	scores, err := quickly(ctx, j, test, t.Start, t.Best)
	if err != nil {
		return nil, err
	}
	t.Before, t.After = scores[0], scores[1]
	return t, nil
}

// simplest turns a multivariate kernel without a covariance into the product kernel that it is.
func simplest(k kernels.Kernel) kernels.Kernel {
	if k.Form == kernels.Multivariate && k.Cov == [4][4]float64{} {
		k.Form = kernels.Product
	}
	return k
}

// quickly is Kernels, with each in its simplest form.
func quickly(ctx context.Context, j *forecast.Job, s *Sample, ks ...kernels.Kernel) ([]Score, error) {
	var simple []kernels.Kernel
	for _, k := range ks {
		simple = append(simple, simplest(k))
	}
	scores, err := Kernels(ctx, j, s, simple...)
	for i := range scores {
		scores[i].Kernel = string(ks[i].Form)
	}
	return scores, err
}

// rounded keeps three digits of the settings, which is more than a sample can tell.
func rounded(k kernels.Kernel) kernels.Kernel {
	for _, x := range []*float64{&k.Km, &k.Days, &k.Hours, &k.Years, &k.Lapse, &k.Mix[1], &k.Mix[2]} {
		*x, _ = strconv.ParseFloat(forecast.ThreeDigits(*x), 64)
	}
	return k
}

func (s *searcher) curves(in *space, best []float64, least float64) (curves []Curve) {
	for i, d := range in.dials {
		if d.label == "" {
			continue
		}
		curve := Curve{Label: d.label, Best: math.Exp(best[i])}
		for _, factor := range curveFactors {
			x := slices.Clone(best)
			x[i] = min(max(x[i]+math.Log(factor), d.low), d.high)
			if slices.Contains(curve.Values, math.Exp(x[i])) {
				continue
			}
			found := least
			if x[i] != best[i] {
				found = s.rmse(in.kernel(x))[0]
			}
			curve.Values, curve.RMSE = append(curve.Values, math.Exp(x[i])), append(curve.RMSE, found)
		}
		curves = append(curves, curve)
	}
	return curves
}
