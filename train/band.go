package train

import (
	"cmp"
	"math"
	"slices"

	"github.com/geokern/geokern/internal/base/calendar"
)

// The band is a split conformal one. On the validation steps, each error is scored as
//
//	(√(count+1) − √(prediction+1)) / unrest
//
// and the scores' 5 % and 95 % points are kept for each of a few classes of prediction. The unrest is the size of the
// place's recent anomalies, so the band widens in a holiday week although validation may have had none.

// Band is the scores that bound 90 % of the counts, for predictions up to some size in the model's units.
type Band struct {
	UpTo float32 `json:"up_to"` // the last band also takes all larger predictions
	Low  float32 `json:"low"`
	High float32 `json:"high"`
}

const (
	bandMisses    = 0.1
	minBandCounts = 200
	maxBandCounts = 1 << 18 // scores, beyond which more change nothing
	// Below this prediction, a count of 0 has a chance of over 5 % even if counts are only Poisson.
	zeroIsLikely = 3
)

// unrest is, for each step, the root of a blend of the place's mean squared anomaly over about the last day and over
// about the last four cycles, as known a lead before. An anomaly that lasts is foreseen, so its change over a lead
// takes its place where that is smaller.
func (r *record) unrest(p int) []float32 {
	s, unrest := &r.series[p], make([]float32, r.steps)
	memory := [2]float32{float32(max(6, r.Step.within(calendar.SecondsPerDay))), float32(max(24, 4*r.season.steps))}
	// Poisson noise has a variance of ¼ in the root, which stands in until the place has a record.
	squares, changes, seen := [2]float32{0.25, 0.25}, [2]float32{0.5, 0.5}, float32(1)
	anomalyAt := func(t int) float32 {
		if t < s.first {
			return 0
		}
		return anomaly(s.counts[t], s.expected(t))
	}
	for t := range unrest {
		if past := t - r.Lead; past >= s.first && known(r.count(p, past)) {
			a := anomalyAt(past)
			change := a - anomalyAt(past-r.Lead)
			seen++
			for i := range squares {
				squares[i] += (a*a + 1e-6 - squares[i]) / min(seen, memory[i])
				changes[i] += (change*change + 1e-6 - changes[i]) / min(seen, memory[i])
			}
		}
		unrest[t] = sqrt((min(squares[0], changes[0])+min(squares[1], changes[1]))/2 + 0.05)
	}
	return unrest
}

// band returns the ends of the band around a prediction. They are NaN if there are no bands.
func (c *CountsInfo) band(bands []Band, value, unrest float32) (low, high float32) {
	if len(bands) == 0 {
		return unknown, unknown
	}
	for len(bands) > 1 && value > bands[0].UpTo {
		bands = bands[1:]
	}
	end := func(score float32) float32 {
		root := max(1, sqrt(value+1)+score*unrest)
		return root*root - 1
	}
	if low = min(value, end(bands[0].Low)); c.Whole && value < zeroIsLikely {
		low = 0
	}
	return low, max(value, end(bands[0].High))
}

// A miss is a prediction beside its count.
type miss struct{ value, count, unrest float32 }

// bands returns those of the predictions, and those of the expected level alone, to which a gap reduces them.
func (c *corrections) bands() (bands, gapBands []Band) {
	var misses, gapMisses []miss
	var unrest []float32
	stride, seen, place := len(c.values)*(c.end-c.first)/maxBandCounts|1, 0, -1
	c.eachKnown(func(p, t int, count, _ float32) {
		if p != place {
			place, unrest = p, c.unrest(p)
		}
		if seen++; seen%stride == 0 {
			misses, gapMisses = append(misses, miss{c.predicted(p, t), count, unrest[t]}), append(gapMisses, miss{c.series[p].expected(t), count, unrest[t]})
		}
	})
	return c.fitBands(misses), c.fitBands(gapMisses)
}

func (c *CountsInfo) fitBands(misses []miss) (bands []Band) {
	// Classes are a factor of 3 wide, from a hundredth of a count up, and are joined until they have enough misses.
	var classes [48][]miss
	for _, m := range misses {
		class := min(len(classes)-1, int(math.Log(max(1, float64(m.value)*100))/math.Log(3)))
		classes[class] = append(classes[class], m)
	}
	var joined []miss
	left := len(misses)
	for _, class := range classes {
		joined, left = append(joined, class...), left-len(class)
		if len(joined) > 0 && (left == 0 || len(joined) >= minBandCounts && left >= minBandCounts) {
			bands, joined = append(bands, c.fitBand(joined)), joined[:0]
		}
	}
	return bands
}

func (c *CountsInfo) fitBand(misses []miss) Band {
	scores := make([]float32, len(misses))
	for i, m := range misses {
		scores[i] = anomaly(m.count, m.value) / m.unrest
	}
	slices.Sort(scores)
	n := float64(len(scores) + 1)
	b := Band{UpTo: slices.MaxFunc(misses, func(a, b miss) int { return cmp.Compare(a.value, b.value) }).value}
	b.Low = scores[max(0, int(n*bandMisses/2)-1)]
	// A band that reaches down to 0 misses nothing there, and may miss the more above.
	allowed := n * bandMisses
	for _, m := range misses {
		if low, _ := c.band([]Band{b}, m.value, m.unrest); m.count < low {
			allowed--
		}
	}
	b.High = scores[len(scores)-max(1, int(allowed))]
	return b
}
