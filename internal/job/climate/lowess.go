package climate

import (
	"math"
	"slices"
)

// These settings give the curve that NASA publishes as Lowess(5).
const (
	lowessYears  = 10
	lowessPasses = 3
)

// lowess smooths y over ascending, distinct x by Cleveland's method (1979): a
// line through the nearest points with tricube weights, fitted again with less
// weight on the points that it missed by most.
func lowess(x, y []float64) []float64 {
	n := len(x)
	fit := slices.Clone(y)
	if n < 3 {
		return fit
	}
	window := min(lowessYears, n)
	trust := slices.Repeat([]float64{1}, n)
	for pass := 0; ; pass++ {
		left := 0
		for i := range x {
			for left+window < n && x[i]-x[left] > x[left+window]-x[i] {
				left++
			}
			right := left + window
			fit[i] = localLine(x[left:right], y[left:right], trust[left:right], i-left)
		}
		if pass == lowessPasses || !weighResiduals(y, fit, trust) {
			return fit
		}
	}
}

// localLine returns the weighted least-squares line's value at x[at].
func localLine(x, y, trust []float64, at int) float64 {
	radius := max(x[at]-x[0], x[len(x)-1]-x[at])
	var w, wx, wy, wxx, wxy float64
	for j := range x {
		dx := x[j] - x[at]
		u := math.Abs(dx) / radius
		t := 1 - u*u*u
		weight := t * t * t * trust[j]
		w += weight
		wx += weight * dx
		wy += weight * y[j]
		wxx += weight * dx * dx
		wxy += weight * dx * y[j]
	}
	if w <= 0 {
		return y[at]
	}
	meanX, meanY := wx/w, wy/w
	variance := wxx/w - meanX*meanX
	if variance < 1e-9*radius*radius { // one point has all the weight
		return meanY
	}
	return meanY - meanX*(wxy/w-meanX*meanY)/variance
}

// weighResiduals sets bisquare weights that reach 0 at six median residuals. It
// returns false when the fit is exact but for rounding, which must not be weighed.
func weighResiduals(y, fit, trust []float64) bool {
	sizes := make([]float64, len(y))
	for i := range y {
		sizes[i] = math.Abs(y[i] - fit[i])
	}
	slices.Sort(sizes)
	scale := 6 * percentile(sizes, 0.5)
	if scale < 1e-10 {
		return false
	}
	for i := range y {
		u := min(math.Abs(y[i]-fit[i])/scale, 1)
		trust[i] = (1 - u*u) * (1 - u*u)
	}
	return true
}

// percentile interpolates between the order statistics of a sorted sample.
func percentile(sorted []float64, p float64) float64 {
	at := p * float64(len(sorted)-1)
	i := int(at)
	if i+1 == len(sorted) {
		return sorted[i]
	}
	return sorted[i] + (at-float64(i))*(sorted[i+1]-sorted[i])
}
