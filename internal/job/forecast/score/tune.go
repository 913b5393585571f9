package score

import (
	"context"
	"fmt"
	"math"
	"slices"
	"strconv"

	"gonum.org/v1/gonum/optimize"

	"github.com/geokern/geokern/internal/base/progress"
	"github.com/geokern/geokern/internal/job/forecast"
	"github.com/geokern/geokern/kernels"
)

const (
	// firstStep is the search's first move in each logarithm: a factor of 2.7.
	firstStep = 1
	// settled is the gain in the logarithm of the error that counts as none.
	settled = 2e-4
	// trialsPerDial bounds a search.
	trialsPerDial = 50
	// reachWidths is the most widths that the search lets lie between a typical
	// sampled reading and its nearest neighbour. Narrower kernels all copy that
	// neighbour, and from 19 widths on are computed in slow float64.
	reachWidths = 8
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

// A dial is one number that the search turns. All but correlations are logarithms.
type dial struct {
	label     string // empty for a dial without a curve
	start     float64
	low, high float64
}

// space is the dials of a kernel, and the kernel that their values give.
type space struct {
	dials  []dial
	kernel func(x []float64) kernels.Kernel
}

func widthDial(label string, start, low, high float64) dial {
	return dial{label, math.Log(min(max(start, low), high)), math.Log(low), math.Log(high)}
}

// spaceOf bounds the widths below by the usual gaps to the nearest reading.
func spaceOf(start kernels.Kernel, nearest gaps) space {
	low := func(gap, floor float64) float64 { return max(gap/reachWidths, floor) }
	km := func(label string, start float64) dial { return widthDial(label, start, low(nearest.km, 0.1), 2e4) }
	days := func(start float64) dial {
		return widthDial("Width in days", start, min(low(nearest.days, 0.1), 100), 1e5)
	}
	hours := func(start float64) dial { return widthDial("Width in hours", start, low(nearest.hours, 0.05), 100) }
	s := space{dials: []dial{km("Width in km", start.Km), days(start.Days), hours(start.Hours)}}
	s.kernel = func(x []float64) kernels.Kernel {
		k := start
		k.Km, k.Days, k.Hours = math.Exp(x[0]), math.Exp(x[1]), math.Exp(x[2])
		return k
	}
	switch widths := s.kernel; start.Form {
	case kernels.Sum: // only the ratios of the factors matter
		factor := func(label string, i int) dial {
			return widthDial(label, start.Mix[i]/max(start.Mix[0], 1e-30), 1e-6, 1e6)
		}
		s.dials = append(s.dials, factor("Mix: date over distance", 1), factor("Mix: hour over distance", 2))
		s.kernel = func(x []float64) kernels.Kernel {
			k := widths(x)
			k.Mix = [3]float64{1, math.Exp(x[3]), math.Exp(x[4])}
			return k
		}
	case kernels.Multivariate:
		width, slants := forecast.SplitCovariance(start)
		s.dials = []dial{km("Width east in km", width[0]), km("Width north in km", width[1]), days(width[2]), hours(width[3])}
		for _, slant := range slants {
			s.dials = append(s.dials, dial{"", min(max(slant, -maxSlant), maxSlant), -maxSlant, maxSlant})
		}
		s.kernel = func(x []float64) kernels.Kernel {
			k := start
			k.Cov = forecast.JoinCovariance(x[:4], x[4:10])
			toWidth := 1 / forecast.Deviation(&k, 1)
			k.Km, k.Days, k.Hours = toWidth*math.Exp((x[0]+x[1])/2), toWidth*math.Exp(x[2]), toWidth*math.Exp(x[3])
			return k
		}
	}
	if start.Years != 0 {
		s.dials = append(s.dials, widthDial("Width in years", start.Years, low(nearest.days/start.YearDays, 0.001), 1000))
		others := s.kernel
		s.kernel = func(x []float64) kernels.Kernel {
			k := others(x)
			k.Years = math.Exp(x[len(x)-1])
			return k
		}
	}
	return s
}

// maxSlant allows correlations of up to 0.89, and keeps the covariance well conditioned.
const maxSlant = 2

// bounded holds x to the dials' ranges, and says how far outside it was.
func (s space) bounded(x []float64) (inside []float64, excess float64) {
	for i, d := range s.dials {
		inside = append(inside, min(max(x[i], d.low), d.high))
		excess += math.Abs(x[i] - inside[i])
	}
	return inside, excess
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
	bar := progress.Start(ctx, fmt.Sprintf("tuning %s, trial", start.Form), 0)
	defer bar.Done()
	var failure error
	least := math.Inf(1)
	rmse := func(k kernels.Kernel) float64 {
		if failure != nil {
			return math.Inf(1)
		}
		scores, err := Kernels(ctx, j, search, k)
		if failure = err; err != nil {
			return math.Inf(1)
		}
		t.Trials, least = t.Trials+1, min(least, scores[0].RMSE)
		bar.Add(1)
		bar.Detail(fmt.Sprintf("RMSE %.3f °C", least))
		return scores[0].RMSE
	}

	// The best product kernel is a multivariate one too, and far quicker to find.
	from := start
	if start.Form == kernels.Multivariate && start.Cov == [4][4]float64{} {
		from.Form = kernels.Product
		product := spaceOf(from, search.usualGaps())
		x, _ := product.minimise(rmse)
		from = product.kernel(x)
		from.Form = start.Form
	}
	s := spaceOf(from, search.usualGaps())
	x, found := s.minimise(rmse)
	if t.Best = rounded(s.kernel(x)); rmse(start) <= found { // it may lie outside the bounds
		t.Best = start
	}
	if curves {
		t.Curves = s.curves(x, found, rmse)
	}
	if failure != nil {
		return nil, failure
	}
	scores, err := Kernels(ctx, j, test, t.Start, t.Best)
	if err != nil {
		return nil, err
	}
	t.Before, t.After = scores[0], scores[1]
	return t, nil
}

// rounded keeps three digits of the widths, which is more than a sample can tell.
func rounded(k kernels.Kernel) kernels.Kernel {
	for _, x := range []*float64{&k.Km, &k.Days, &k.Hours, &k.Years, &k.Mix[1], &k.Mix[2]} {
		*x, _ = strconv.ParseFloat(forecast.ThreeDigits(*x), 64)
	}
	return k
}

// minimise runs the simplex method, and returns the best point that it tried.
func (s space) minimise(rmse func(kernels.Kernel) float64) (best []float64, least float64) {
	for _, d := range s.dials {
		best = append(best, d.start)
	}
	least = math.Inf(1)
	stopped := false
	problem := optimize.Problem{
		Func: func(x []float64) float64 {
			inside, excess := s.bounded(x)
			found := rmse(s.kernel(inside))
			if found < least {
				best, least = inside, found
			}
			stopped = stopped || math.IsInf(found, 1)
			// The slope outside the bounds leads the simplex back.
			return math.Log(max(found, 1e-9)) + excess/100
		},
		Status: func() (optimize.Status, error) {
			if stopped {
				return optimize.Failure, nil
			}
			return optimize.NotTerminated, nil
		},
	}
	settings := &optimize.Settings{
		FuncEvaluations: trialsPerDial * len(s.dials),
		Converger:       &optimize.FunctionConverge{Absolute: settled, Iterations: 5 * len(s.dials)},
	}
	// However the search ends, the best point so far stands; rmse keeps its own errors.
	_, _ = optimize.Minimize(problem, slices.Clone(best), settings, &optimize.NelderMead{SimplexSize: firstStep})
	return best, least
}

func (s space) curves(best []float64, least float64, rmse func(kernels.Kernel) float64) (curves []Curve) {
	for i, d := range s.dials {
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
				found = rmse(s.kernel(x))
			}
			curve.Values, curve.RMSE = append(curve.Values, math.Exp(x[i])), append(curve.RMSE, found)
		}
		curves = append(curves, curve)
	}
	return curves
}
