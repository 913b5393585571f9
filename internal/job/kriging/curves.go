package kriging

import (
	"context"
	"maps"
	"math"
	"slices"
)

// A Curve is the covariance of two readings' anomalies against their gap.
// Measured is the model's variance less half the pairs' mean squared difference,
// which an unknown level does not disturb. Fitted is the model's for the same pairs.
type Curve struct{ Gaps, Measured, Fitted []float64 }

// Curves are against km, for pairs of about the same time, and against hours, for
// pairs at about the same place. Either is empty if there are too few such pairs.
func (f *Fit) Curves(ctx context.Context) (byKm, byHours Curve, err error) {
	const readings, sameHours = 1000, 0.5
	trials, err := f.usual.trials(ctx, f.usual.sample(readings), neighbours)
	sameKm := math.Inf(1)
	for _, t := range f.Terms {
		sameKm = min(sameKm, t.Km/10)
	}
	var j judge
	km, hours, variance := bins{}, bins{}, f.sill()+f.Nugget
	for _, t := range trials {
		j.cover(f.Model, t)
		p := 0
		for i, a := range t {
			for _, b := range t[:i] {
				apart, late := math.Hypot(a.east-b.east, a.north-b.north), math.Abs(a.hours-b.hours)
				measured := variance - square(a.anomaly-b.anomaly)/2
				fitted := j.sums[p] - f.Level - f.Slope*(square(a.height)+square(b.height))/2
				if p++; apart > 0 && late <= sameHours {
					km.add(apart, measured, fitted)
				}
				if late > 0 && apart <= sameKm {
					hours.add(late, measured, fitted)
				}
			}
		}
	}
	return km.curve(), hours.curve(), err
}

// bins are of equal width in the gap's logarithm.
type bins map[int]struct{ count, gap, measured, fitted float64 }

func (all bins) add(gap, measured, fitted float64) {
	const toDouble = 2
	key := int(math.Round(toDouble * math.Log2(gap)))
	b := all[key]
	b.count, b.gap, b.measured, b.fitted = b.count+1, b.gap+gap, b.measured+measured, b.fitted+fitted
	all[key] = b
}

func (all bins) curve() (c Curve) {
	const leastPairs, leastShare = 30, 0.002
	total := 0.0
	for _, b := range all {
		total += b.count
	}
	for _, key := range slices.Sorted(maps.Keys(all)) {
		if b := all[key]; b.count >= max(leastPairs, leastShare*total) {
			c.Gaps, c.Measured, c.Fitted = append(c.Gaps, b.gap/b.count), append(c.Measured, b.measured/b.count), append(c.Fitted, b.fitted/b.count)
		}
	}
	return c
}
