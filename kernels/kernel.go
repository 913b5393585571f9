package kernels

import (
	"errors"
	"fmt"
	"math"
	"slices"
	"time"

	"gonum.org/v1/gonum/mat"
)

// Form says how the Gaussians over distance, date and hour make one weight.
type Form string

// The forms of kernel.
const (
	Product      Form = "product"      // g·g·g
	Sum          Form = "sum"          // a·g + b·g + c·g, with a, b and c from Kernel.Mix
	Multivariate Form = "multivariate" // exp(−½ δᵀΣ⁻¹δ), with Σ from Kernel.Cov

	// Kriging solves for the weights, so they are no formula of one reading and
	// a [Forecaster] refuses it. Package geokern forecasts with it.
	Kriging Form = "kriging"
)

// Gaussian says what a width means. With u = gap / width:
type Gaussian string

// The two Gaussians in common use.
const (
	Normal Gaussian = "normal" // exp(−u²/2)
	Unit   Gaussian = "unit"   // exp(−u²)
)

// Cutoff says which readings a query may see.
type Cutoff string

// The cut-off rules.
const (
	CutoffInstant   Cutoff = "instant"   // readings before the query's date and hour
	CutoffInclusive Cutoff = "inclusive" // readings up to and at it
	CutoffDay       Cutoff = "day"       // readings on earlier dates
	CutoffNone      Cutoff = "none"      // all readings
)

// minWidth keeps every exponent inside float32's range.
const minWidth = 1e-9

// Kernel is a weighting formula. Start from [Default] and change what differs.
type Kernel struct {
	Form     Form
	Gaussian Gaussian
	Cutoff   Cutoff

	// Km, Days and Hours are the widths. +Inf makes that Gaussian 1 everywhere.
	Km, Days, Hours float64
	// Years, if not 0, multiplies the weight by a Gaussian of that width over
	// the years between the dates, so that recent readings count more.
	Years float64
	// Mix holds the sum kernel's factors for distance, date and hour.
	Mix [3]float64
	// Cov is the multivariate kernel's covariance of (east km, north km, days,
	// hours), each taken as reading minus query. East and north split the
	// great-circle distance by its bearing at the query. Left at zero, it is
	// the diagonal matrix that gives the product kernel's weights.
	Cov [4][4]float64

	EarthKm  float64 // radius of the sphere
	Seasonal bool    // compare dates within the year, whatever the year
	YearDays float64 // length of a year
	HourWrap bool    // 23:00 and 01:00 are 2 hours apart, not 22

	// Lapse, if not 0, is the fall of the value for each km of height. Every
	// reading that has an elevation is then moved to the query's before it is
	// weighted.
	Lapse float64

	// Lead, if not 0, also hides the readings that are less than that long before
	// the query, and all later ones. One exactly Lead before it is seen.
	Lead time.Duration
}

// Default returns the seasonal product kernel with widths of 100 km, 10 days
// and 3 hours.
func Default() Kernel {
	return Kernel{
		Form: Product, Gaussian: Normal, Cutoff: CutoffInstant,
		Km: 100, Days: 10, Hours: 3, Mix: [3]float64{1, 1, 1},
		EarthKm: 6371.0088, Seasonal: true, YearDays: 365.2425, HourWrap: true,
	}
}

// Check reports the first setting that cannot be used.
func (k Kernel) Check() error {
	switch {
	case !slices.Contains([]Form{Product, Sum, Multivariate, Kriging}, k.Form):
		return fmt.Errorf("unknown kernel %q; use product, sum, multivariate or kriging", k.Form)
	case k.Gaussian != Normal && k.Gaussian != Unit:
		return fmt.Errorf("unknown Gaussian %q; use normal or unit", k.Gaussian)
	case !slices.Contains([]Cutoff{CutoffInstant, CutoffInclusive, CutoffDay, CutoffNone}, k.Cutoff):
		return fmt.Errorf("unknown cut-off %q; use instant, inclusive, day or none", k.Cutoff)
	case !within(k.EarthKm, 1e-3, 1e6):
		return fmt.Errorf("the Earth's radius is %g km; it must be from 0.001 to 1000000", k.EarthKm)
	case !within(k.YearDays, 1, 1e5):
		return fmt.Errorf("the year is %g days long; it must be from 1 to 100000", k.YearDays)
	case !within(k.Lapse, -1e6, 1e6):
		return fmt.Errorf("the lapse rate is %g; it must be from -1000000 to 1000000", k.Lapse)
	case k.Lead < 0:
		return fmt.Errorf("the lead is %v; it must not be negative", k.Lead)
	}
	units := []string{"km", "days", "hours", "years"}
	for i, width := range []float64{k.Km, k.Days, k.Hours, k.yearWidth()} {
		if !within(width, minWidth, math.Inf(1)) {
			return fmt.Errorf("the width in %s is %g; it must be positive (at least %g)", units[i], width, minWidth)
		}
	}
	switch k.Form {
	case Sum:
		if !within(min(k.Mix[0], k.Mix[1], k.Mix[2]), 0, 1e30) || !within(max(k.Mix[0], k.Mix[1], k.Mix[2]), 1e-30, 1e30) {
			return fmt.Errorf("the mix is %g; it needs three factors from 0 to 1e30, not all 0", k.Mix)
		}
	case Multivariate:
		_, err := k.whitening()
		return err
	}
	return nil
}

// within is false for NaN.
func within(x, low, high float64) bool { return x >= low && x <= high }

func (k *Kernel) yearWidth() float64 {
	if k.Years == 0 {
		return math.Inf(1)
	}
	return k.Years
}

// whitening returns the lower triangular W with ½ δᵀΣ⁻¹δ = |Wδ|².
func (k *Kernel) whitening() (w [4][4]float64, err error) {
	if k.Cov == [4][4]float64{} {
		for i, width := range []float64{k.Km, k.Km, k.Days, k.Hours} {
			w[i][i] = math.Sqrt(-k.LogGaussian(1, width))
		}
		return w, nil
	}
	// Factoring the correlations keeps the units from spoiling the condition number.
	var width [4]float64
	for i := range width {
		width[i] = math.Sqrt(k.Cov[i][i])
		if !within(width[i], minWidth, math.MaxFloat64) {
			return w, fmt.Errorf("the covariance has the variance %g in row %d; it must be positive", k.Cov[i][i], i+1)
		}
	}
	correlation := mat.NewSymDense(4, nil)
	for i := range 4 {
		for j := range i + 1 {
			r := k.Cov[i][j] / width[i] / width[j]
			if !within(r-k.Cov[j][i]/width[i]/width[j], -1e-9, 1e-9) {
				return w, fmt.Errorf("the covariance is not symmetric: row %d, column %d is %g, and its mirror is %g",
					i+1, j+1, k.Cov[i][j], k.Cov[j][i])
			}
			correlation.SetSym(i, j, r)
		}
	}
	var factors mat.Cholesky
	var lower, inverse mat.TriDense
	if !factors.Factorize(correlation) || factors.Cond() > 1e6 {
		return w, errors.New("the covariance is not positive definite; make the terms off the diagonal smaller")
	}
	factors.LTo(&lower)
	if err := inverse.InverseTri(&lower); err != nil {
		return w, fmt.Errorf("the covariance cannot be inverted: %w", err)
	}
	for i := range 4 {
		for j := range i + 1 {
			w[i][j] = inverse.At(i, j) / width[j] / math.Sqrt2
		}
	}
	return w, nil
}
