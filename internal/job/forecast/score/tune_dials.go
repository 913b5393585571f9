package score

import (
	"math"
	"slices"

	"github.com/geokern/geokern/internal/job/forecast"
	"github.com/geokern/geokern/kernels"
)

const (
	// reachWidths is the most widths that the search lets lie between a typical
	// sampled reading and its nearest neighbour. Narrower kernels all copy that
	// neighbour, and from 19 widths on are computed in slow float64.
	reachWidths = 8
	// maxSlant allows correlations of up to 0.89, and keeps the covariance well conditioned.
	maxSlant = 2
	// maxLapse bounds the lapse rate, in multiples of where it started.
	maxLapse = 5
	// softness is the stretch over which a dial slows down towards a bound.
	softness = 0.05
	// infinite is the least that counts as an infinite width.
	infinite = forecast.Boundless / 2
)

// A dial is one number that the search turns.
type dial struct {
	label     string // of a logarithm's curve; the others have none
	start     float64
	low, high float64
	set       func(s *setting, x float64)
}

// setting is a kernel while its dials are applied.
type setting struct {
	kernels.Kernel
	logDeviations [4]float64
	slants        []float64
}

// space is the dials of a kernel. An infinite width has none, nor has a lapse rate of 0.
type space struct {
	start setting
	dials []dial
}

// logDial adds a dial for the logarithm of a positive number.
func (s *space) logDial(label string, start, low, high float64, set func(s *setting, value float64)) {
	if start < infinite {
		s.dials = append(s.dials, dial{label, math.Log(min(max(start, low), high)), math.Log(low), math.Log(high),
			func(s *setting, x float64) { set(s, math.Exp(x)) }})
	}
}

// spaceOf bounds the widths below by the usual gaps to the nearest reading.
func spaceOf(start kernels.Kernel, nearest gaps, lapse bool) *space {
	low := func(gap, floor float64) float64 { return max(gap/reachWidths, floor) }
	km, days, hours := low(nearest.km, 0.1), min(low(nearest.days, 0.1), 100), low(nearest.hours, 0.05)
	const mostKm, mostDays, mostHours = 2e4, 1e5, 100
	s := &space{start: setting{Kernel: start}}
	if start.Form == kernels.Multivariate {
		s.covarianceDials([4]float64{km, km, days, hours}, [4]float64{mostKm, mostKm, mostDays, mostHours})
	} else {
		s.logDial("Width in km", start.Km, km, mostKm, func(s *setting, w float64) { s.Km = w })
		s.logDial("Width in days", start.Days, days, mostDays, func(s *setting, w float64) { s.Days = w })
		s.logDial("Width in hours", start.Hours, hours, mostHours, func(s *setting, w float64) { s.Hours = w })
	}
	if start.Form == kernels.Sum { // only the ratios of the factors matter
		s.start.Mix[0] = 1
		for i, label := range []string{"Mix: date over distance", "Mix: hour over distance"} {
			s.logDial(label, min(start.Mix[i+1]/max(start.Mix[0], 1e-30), 1e6), 1e-6, 1e6, func(s *setting, factor float64) { s.Mix[i+1] = factor })
		}
	}
	if start.Years != 0 {
		s.logDial("Width in years", start.Years, low(nearest.days/start.YearDays, 0.001), 1000, func(s *setting, w float64) { s.Years = w })
	}
	if lapse && start.Lapse != 0 {
		s.dials = append(s.dials, dial{"", 1, -maxLapse, maxLapse, func(s *setting, x float64) { s.Lapse = x * start.Lapse }})
	}
	return s
}

func (s *space) covarianceDials(low, high [4]float64) {
	k := s.start.Kernel
	widths, slants := forecast.SplitCovariance(k)
	s.start.slants = make([]float64, len(slants))
	for i, label := range []string{"Width east in km", "Width north in km", "Width in days", "Width in hours"} {
		s.start.logDeviations[i] = math.Log(forecast.Boundless)
		s.logDial(label, widths[i], low[i], high[i], func(s *setting, w float64) { s.logDeviations[i] = math.Log(w) })
		for j := range i {
			if at := i*(i-1)/2 + j; max(widths[i], widths[j]) < infinite {
				s.dials = append(s.dials, dial{"", min(max(slants[at], -maxSlant), maxSlant), -maxSlant, maxSlant, func(s *setting, x float64) { s.slants[at] = x }})
			}
		}
	}
}

// kernel is the one that the dials give at x.
func (s *space) kernel(x []float64) kernels.Kernel {
	k := s.start
	k.slants = slices.Clone(k.slants)
	for i, d := range s.dials {
		d.set(&k, x[i])
	}
	if k.Form == kernels.Multivariate {
		k.Cov = forecast.JoinCovariance(k.logDeviations[:], k.slants)
		width := func(logDeviation float64) float64 {
			if logDeviation > math.Log(infinite) {
				return math.Inf(1)
			}
			return math.Exp(logDeviation) / forecast.Deviation(&k.Kernel, 1)
		}
		k.Km, k.Days, k.Hours = width((k.logDeviations[0]+k.logDeviations[1])/2), width(k.logDeviations[2]), width(k.logDeviations[3])
	}
	return k.Kernel
}

// bounded holds free numbers to the dials' ranges, without the kink at which a line
// search would stall, and gives the slope of each.
func (s *space) bounded(free []float64) (x, slopes []float64) {
	beyond := func(by float64) (excess, slope float64) {
		return max(by, 0) + softness*math.Log1p(math.Exp(-math.Abs(by)/softness)), 1 / (1 + math.Exp(-by/softness))
	}
	for i, d := range s.dials {
		below, belowSlope := beyond(d.low - free[i])
		above, aboveSlope := beyond(free[i] - d.high)
		x, slopes = append(x, free[i]+below-above), append(slopes, 1-belowSlope-aboveSlope)
	}
	return x, slopes
}

// chain turns slopes against a kernel's settings into slopes against the dials at x.
// The settings are smooth functions of the dials in float64, so a central difference is as good as exact.
func (s *space) chain(g *kernels.Gradient, x, slopes []float64) {
	const step = 1e-5
	for i := range x {
		for _, side := range []float64{step, -step} {
			moved := slices.Clone(x)
			moved[i] += side
			slopes[i] += along(g, s.kernel(moved)) / (2 * side)
		}
	}
}

// along is the sum of each finite setting times its slope.
func along(g *kernels.Gradient, k kernels.Kernel) float64 {
	sum := g.Lapse * k.Lapse
	add := func(slope, setting float64) {
		if math.Abs(setting) < infinite {
			sum += slope * setting
		}
	}
	for i, width := range []float64{k.Km, k.Days, k.Hours, k.Years} {
		add(g.LogWidths[i], math.Log(width))
	}
	for i, factor := range k.Mix {
		add(g.LogMix[i], math.Log(factor))
	}
	if k.Form == kernels.Multivariate {
		for i, row := range forecast.CholeskyFactor(k.Cov) {
			for j, x := range row {
				add(g.Factor[i][j], x)
			}
		}
	}
	return sum
}
