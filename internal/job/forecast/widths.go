package forecast

import (
	"fmt"
	"math"
	"strconv"

	"github.com/geokern/geokern/kernels"
)

// Boundless is the deviation that stands for an infinite width in a covariance, which must be finite.
const Boundless = 1e15

// spaceWidths returns the least and the greatest standard deviation of the
// weight along the ground, in km.
func spaceWidths(k kernels.Kernel) (least, greatest float64) {
	if k.Form != kernels.Multivariate || k.Cov == [4][4]float64{} {
		return Deviation(&k, k.Km), Deviation(&k, k.Km)
	}
	// At a fixed date and hour, the weight is a Gaussian with the conditional covariance.
	c := k.Cov
	for _, given := range []int{3, 2} {
		for i := range given {
			for j := range given {
				c[i][j] -= c[i][given] * c[given][j] / c[given][given]
			}
		}
	}
	eigenvalue := func(c [4][4]float64, sign float64) float64 {
		return (c[0][0]+c[1][1])/2 + sign*math.Hypot((c[0][0]-c[1][1])/2, c[0][1])
	}
	return math.Sqrt(eigenvalue(c, -1)), math.Sqrt(eigenvalue(k.Cov, 1))
}

// JoinCovariance makes a covariance from the logarithms of its deviations and
// six slants. These fill a lower triangle under a diagonal of ones; with its
// rows scaled to length 1, that is the Cholesky factor of the correlations. So
// any slants give a valid covariance.
func JoinCovariance(logWidths, slants []float64) (cov [4][4]float64) {
	var factor [4][4]float64
	for i := range factor {
		slants = slants[copy(factor[i][:i], slants):]
		factor[i][i] = 1
		scale := math.Exp(logWidths[i]) / math.Sqrt(dot(factor[i], factor[i]))
		for j := range factor[i] {
			factor[i][j] *= scale
		}
	}
	for i := range cov {
		for j := range cov {
			cov[i][j] = dot(factor[i], factor[j])
		}
	}
	return cov
}

// SplitCovariance is the inverse of JoinCovariance, without the logarithms.
func SplitCovariance(k kernels.Kernel) (widths [4]float64, slants []float64) {
	if k.Form != kernels.Multivariate || k.Cov == [4][4]float64{} {
		return [4]float64{Deviation(&k, k.Km), Deviation(&k, k.Km), Deviation(&k, k.Days), Deviation(&k, k.Hours)}, make([]float64, 6)
	}
	factor := CholeskyFactor(k.Cov)
	for i := range factor {
		widths[i] = math.Sqrt(k.Cov[i][i])
		for j := range i {
			slants = append(slants, factor[i][j]/factor[i][i])
		}
	}
	return widths, slants
}

// CholeskyFactor is the lower triangular L whose L·Lᵀ is a valid covariance.
func CholeskyFactor(cov [4][4]float64) (factor [4][4]float64) {
	for i := range factor {
		for j := range i {
			factor[i][j] = (cov[i][j] - dot(factor[i], factor[j])) / factor[j][j]
		}
		factor[i][i] = math.Sqrt(cov[i][i] - dot(factor[i], factor[i]))
	}
	return factor
}

func dot(a, b [4]float64) float64 { return a[0]*b[0] + a[1]*b[1] + a[2]*b[2] + a[3]*b[3] }

// Widths describes a kernel's widths in a few words.
func Widths(k kernels.Kernel) string {
	text := fmt.Sprintf("%s km, %s days, %s hours", ThreeDigits(k.Km), ThreeDigits(k.Days), ThreeDigits(k.Hours))
	if k.Form == kernels.Multivariate && k.Cov != [4][4]float64{} {
		width := func(axis int) string {
			if k.Cov[axis][axis] > Boundless*Boundless/4 {
				return ThreeDigits(math.Inf(1))
			}
			return ThreeDigits(math.Sqrt(k.Cov[axis][axis]))
		}
		text = fmt.Sprintf("%s km east, %s km north, %s days, %s hours", width(0), width(1), width(2), width(3))
	}
	if k.Years != 0 {
		text += ", " + ThreeDigits(k.Years) + " years"
	}
	if k.Form == kernels.Sum && k.Mix != [3]float64{1, 1, 1} {
		text += fmt.Sprintf(", mixed %.3g : %.3g : %.3g", k.Mix[0], k.Mix[1], k.Mix[2])
	}
	return text
}

// ThreeDigits rounds to three significant digits, and writes no exponent.
func ThreeDigits(x float64) string {
	rounded, _ := strconv.ParseFloat(strconv.FormatFloat(x, 'g', 3, 64), 64)
	return strconv.FormatFloat(rounded, 'f', -1, 64)
}
