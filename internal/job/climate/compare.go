package climate

import (
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/stat"

	"github.com/geokern/geokern/internal/base/words"
	"github.com/geokern/geokern/internal/data/ghcn"
)

// A Comparison sets a curve against a published one, over the years they share.
type Comparison struct {
	Name string // of the published file
	// Published has the other curve's value for each of the Curve's years, moved
	// to the same base; NaN where it has none.
	Published    []float64
	Correlation  float64
	RMSE         float64 // °C
	Ours, Theirs Trend
}

// compare sets c against one of NASA's series.
func (c *Curve) compare(series *ghcn.GISTEMP) (*Comparison, error) {
	result := &Comparison{Name: series.Name, Published: make([]float64, len(c.Years))}
	var years, ours, theirs []float64
	for i, y := range c.Years {
		value, ok := series.Anomalies[y.Year]
		if !ok {
			result.Published[i] = math.NaN()
			continue
		}
		result.Published[i] = value
		years, ours, theirs = append(years, float64(y.Year)), append(ours, y.Anomaly), append(theirs, value)
	}
	if len(years) < 3 {
		return nil, fmt.Errorf("%s shares %s with the %s curve (%v), and a comparison needs 3", series.Name, words.Plural(len(years), "year"), c.Method, c.Trend.Span)
	}
	var zero float64 // NASA's tables are relative to DefaultBase already
	if c.Base.Lowest {
		zero = theirs[floats.MinIdx(ours)] - slices.Min(ours)
	} else if c.Base != DefaultBase {
		var base average
		for year := c.Base.Years.First; year <= c.Base.Years.Last; year++ {
			if value, ok := series.Anomalies[year]; ok {
				base.add(value)
			}
		}
		if base.n == 0 {
			return nil, fmt.Errorf("%s has no year in the base period %v, so the two curves have no common zero; choose another --base", series.Name, c.Base)
		}
		zero = base.mean()
	}
	floats.AddConst(-zero, theirs)
	floats.AddConst(-zero, result.Published)
	result.Correlation = stat.Correlation(ours, theirs, nil)
	result.RMSE = floats.Distance(ours, theirs, 2) / math.Sqrt(float64(len(years)))
	result.Ours, result.Theirs = fitTrend(years, ours), fitTrend(years, theirs)
	return result, nil
}
