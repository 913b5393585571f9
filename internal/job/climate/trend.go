package climate

import (
	"fmt"
	"math"

	"gonum.org/v1/gonum/stat"
	"gonum.org/v1/gonum/stat/distuv"
)

// A Trend is a least-squares slope in °C per decade. What the years cannot
// settle is NaN.
type Trend struct {
	Span      Years
	Years     int // with a value
	PerDecade float64
	Low, High float64 // the 95 % interval
	// Autocorrelation is that of the residuals from one year to the next.
	Autocorrelation float64
}

// fitTrend needs ascending years. A warm year tends to follow a warm year, so n
// years are worth only n(1-r)/(1+r) independent ones (Santer et al. 2000); the
// interval uses that number for both the error and the degrees of freedom. A
// negative r is not allowed to narrow it.
func fitTrend(years, values []float64) Trend {
	n, nan := len(years), math.NaN()
	t := Trend{Years: n, PerDecade: nan, Low: nan, High: nan, Autocorrelation: nan}
	if n > 0 {
		t.Span = Years{int(years[0]), int(years[n-1])}
	}
	if n < 2 {
		return t
	}
	intercept, slope := stat.LinearRegression(years, values, nil, false)
	t.PerDecade = 10 * slope
	var squares, lagged, previous float64
	for i, year := range years {
		residual := values[i] - intercept - slope*year
		squares += residual * residual
		if i > 0 && year-years[i-1] == 1 {
			lagged += residual * previous
		}
		previous = residual
	}
	t.Autocorrelation = 0
	if squares > 1e-18 { // below that the residuals are rounding
		t.Autocorrelation = lagged / squares
	}
	r := max(t.Autocorrelation, 0)
	freedom := float64(n)*(1-r)/(1+r) - 2
	if freedom < 1 {
		return t
	}
	spread := stat.Variance(years, nil) * float64(n-1)
	half := 10 * math.Sqrt(squares/freedom/spread) * distuv.StudentsT{Sigma: 1, Nu: freedom}.Quantile(0.975)
	t.Low, t.High = t.PerDecade-half, t.PerDecade+half
	return t
}

func (t Trend) String() string {
	switch {
	case math.IsNaN(t.PerDecade):
		return "no trend from a single year"
	case math.IsNaN(t.Low):
		return fmt.Sprintf("%+.3f °C per decade (too few independent years for an interval)", t.PerDecade)
	}
	return fmt.Sprintf("%+.3f °C per decade (95 %% interval %+.3f to %+.3f)", t.PerDecade, t.Low, t.High)
}

// minDecadeYears is how many of a decade's years must have a value for its trend.
const minDecadeYears = 5

// decadeTrends returns the trend within each calendar decade, such as 1990-1999.
func (c *Curve) decadeTrends() []Trend {
	years, values := c.series()
	var trends []Trend
	for start := 0; start < len(years); {
		end := start
		for end < len(years) && int(years[end])/10 == int(years[start])/10 {
			end++
		}
		if end-start >= minDecadeYears {
			trends = append(trends, fitTrend(years[start:end], values[start:end]))
		}
		start = end
	}
	return trends
}
