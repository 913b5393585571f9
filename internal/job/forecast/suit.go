package forecast

import (
	"math"

	"github.com/geokern/geokern/internal/base/series"
	"github.com/geokern/geokern/kernels"
)

// Suit is [Suited] for the job's readings. It reads none of them.
func (j *Job) Suit(k kernels.Kernel, lapseStated bool) kernels.Kernel {
	return Suited(k, j.Archive.Variable(), j.Archive.Timing(), lapseStated)
}

// Suited fits a kernel to a kind of readings. Only temperature has a lapse rate
// that nobody stated. A daily value has no hour, and is hidden from every query
// of its own date unless there is no cut-off. Timeless readings are of the
// query's moment, whichever that is.
func Suited(k kernels.Kernel, variable series.Variable, timing series.Timing, lapseStated bool) kernels.Kernel {
	const dayAxis, hourAxis = 2, 3
	if !variable.IsTemperature() && !lapseStated {
		k.Lapse = 0
	}
	switch timing {
	case series.Daily:
		if k.Cutoff == kernels.CutoffInstant || k.Cutoff == kernels.CutoffInclusive {
			k.Cutoff = kernels.CutoffDay
		}
		k.Hours = math.Inf(1)
		dropAxis(&k.Cov, hourAxis)
	case series.Timeless:
		k.Cutoff, k.Lead, k.Years = kernels.CutoffNone, 0, 0
		k.Days, k.Hours = math.Inf(1), math.Inf(1)
		dropAxis(&k.Cov, dayAxis)
		dropAxis(&k.Cov, hourAxis)
	}
	return k
}

// dropAxis makes a gap count for nothing in a covariance, if there is one.
func dropAxis(cov *[4][4]float64, axis int) {
	if cov[axis][axis] != 0 {
		scaleAxis(cov, axis, 0)
		cov[axis][axis] = Boundless * Boundless
	}
}
