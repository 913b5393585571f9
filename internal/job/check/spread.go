package check

import (
	"math"
	"slices"
	"strconv"

	"gonum.org/v1/gonum/stat/distuv"
)

// mostSampled bounds the values of one station that a quantile is taken from.
const mostSampled = 20_000

// quantile sorts the values, and interpolates between them. It is NaN if there are none.
func quantile(values []float64, share float64) float64 {
	if len(values) == 0 {
		return math.NaN()
	}
	slices.Sort(values)
	whole, part := math.Modf(share * float64(len(values)-1))
	i := int(whole)
	return values[i] + part*(values[min(i+1, len(values)-1)]-values[i])
}

// sample copies the values that are not NaN, thinned evenly if there are many.
func sample(values []float64) (kept []float64) {
	// An odd stride does not fall on the same hour of every day.
	for i, stride := 0, len(values)/mostSampled|1; i < len(values); i += stride {
		if !math.IsNaN(values[i]) {
			kept = append(kept, values[i])
		}
	}
	return kept
}

func median(values []float64) float64 { return quantile(sample(values), 0.5) }

// sizes returns a sample of the distances from a centre.
func sizes(values []float64, centre float64) []float64 {
	values = sample(values)
	for i, v := range values {
		values[i] = math.Abs(v - centre)
	}
	return values
}

// deviation is the standard deviation of a normal distribution that has the
// given share of its values as near to the centre as these sizes are.
func deviation(sizes []float64, share float64) float64 {
	return quantile(sizes, share) / distuv.UnitNormal.Quantile(0.5+share/2)
}

// tailSpread is the network's deviation, measured in the tails: weather has
// fronts and showers, which the middle of the distribution knows nothing of.
// The median over the stations keeps the faulty ones out of it. Where the
// records are too short for that, they are pooled, and measured less far out.
func tailSpread(byStation [][]float64) float64 {
	const enough = 200
	var own, pooled []float64
	for _, sizes := range byStation {
		if len(sizes) >= enough {
			own = append(own, deviation(sizes, 0.99))
		} else {
			pooled = append(pooled, sizes...)
		}
	}
	if len(own)*enough > len(pooled) {
		return quantile(own, 0.5)
	}
	return 1.3 * deviation(pooled, 0.95)
}

// brief spells a number with three significant digits, and all before the point.
func brief(x float64) string {
	if math.Abs(x) >= 1000 {
		return strconv.FormatFloat(x, 'f', 0, 64)
	}
	return strconv.FormatFloat(x, 'g', 3, 64)
}

// side words a difference, as in "6.1 above".
func side(difference float64) string {
	if difference < 0 {
		return brief(-difference) + " below"
	}
	return brief(difference) + " above"
}
