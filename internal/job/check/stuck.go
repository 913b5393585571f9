package check

import (
	"context"
	"fmt"
	"iter"
	"math"
	"slices"
)

const (
	// A run of one value is long if it has so many readings and seconds, and
	// lasts so many times what 99 in 100 of the network's runs do.
	stuckReadings, stuckSeconds, stuckFactor = 8, 6 * 3600, 4
	// restingShare of all readings at the lowest or highest value makes it one
	// that the weather rests at: no rain, no sunshine, saturated air.
	restingShare = 0.02
	// often is how many returns to a value make it a habit.
	often = 3
	// saturatedSeconds is the longest that fog is taken to last.
	saturatedSeconds = 7 * 86400
)

// runs yields the first and last reading of each run of one value.
func (s *station) runs() iter.Seq2[int, int] {
	return func(yield func(int, int) bool) {
		for first, last := 0, 0; first < len(s.values); first = last + 1 {
			for last = first; last+1 < len(s.values) && s.values[last+1] == s.values[first]; {
				last++
			}
			if !s.doubted[first] && !yield(first, last) {
				return
			}
		}
	}
}

// visits counts the runs that are of one value, and all runs.
func (s *station) visits(value float64) (visits, all int) {
	for first := range s.runs() {
		if all++; s.values[first] == value {
			visits++
		}
	}
	return visits, all
}

// seconds is how long readings first to last were taken for, without the gaps among them.
func (s *station) seconds(first, last int) float64 {
	return float64(min(s.times[last]-s.times[first]+s.step, int64(last-first+1)*s.step))
}

// restingValues returns the ends of the scale that hold a good share of the readings.
func (n *Network) restingValues() (resting []float64) {
	var all []float64
	for _, s := range n.stations {
		all = append(all, sample(s.values)...)
	}
	all = sample(all)
	for _, end := range []float64{0, 1} {
		// The extreme itself may be a fault, so go by a little way in.
		value := quantile(all, math.Abs(end-restingShare/4))
		first, _ := slices.BinarySearch(all, value)
		after, _ := slices.BinarySearch(all, math.Nextafter(value, math.Inf(1)))
		if float64(after-first) >= restingShare*float64(len(all)) && n.widespread(value) {
			resting = append(resting, value)
		}
	}
	return resting
}

// widespread tells a resting value from one that a few stations are stuck at:
// a third of the stations come to it again and again, or never leave it.
func (n *Network) widespread(value float64) bool {
	stations := 0
	for _, s := range n.stations {
		visits, all := s.visits(value)
		if visits >= often || visits == 1 && all == 1 && 2*len(s.values) < stuckReadings {
			stations++
		}
	}
	return 3*stations >= len(n.stations)
}

func (n *Network) findStuck(ctx context.Context) error {
	// Class 0 is the ordinary values, and each resting value has its own.
	resting := n.restingValues()
	class := func(value float64) int { return 1 + slices.Index(resting, value) }
	limits := make([]float64, 1+len(resting))
	for c := range limits {
		usual := slices.Repeat([]float64{math.NaN()}, len(n.stations))
		err := n.each(ctx, func(i int, s *station) {
			var lengths []float64
			for first, last := range s.runs() {
				if class(s.values[first]) == c {
					lengths = append(lengths, s.seconds(first, last))
				}
			}
			// The longest is the one in question, and must not set its own limit.
			if slices.Sort(lengths); len(lengths) > 1 {
				usual[i] = quantile(lengths[:len(lengths)-1], 0.99)
			}
		})
		if err != nil {
			return err
		}
		if limits[c] = stuckFactor * median(usual); !(limits[c] > stuckSeconds) {
			limits[c] = stuckSeconds
		}
	}
	return n.each(ctx, func(_ int, s *station) {
		var expected []float64
		for first, last := range s.runs() {
			value, seconds := s.values[first], s.seconds(first, last)
			if last-first+1 < stuckReadings || seconds <= limits[class(value)] {
				continue
			}
			if expected == nil {
				expected = n.expected(s, 1)
			}
			detail := fmt.Sprintf("%v for %s", value, duration(seconds))
			if around := sample(expected[first : last+1]); 2*len(around) >= min(last-first, mostSampled/2) {
				low, high := quantile(around, 0.05), quantile(around, 0.95)
				if high-low > movement*s.resolution() && !(seconds <= saturatedSeconds && s.saturated(value, median(around), expected)) {
					s.report(Stuck, first, last, fmt.Sprintf("%s, while the neighbours go from %s to %s", detail, brief(low), brief(high)))
				}
			} else if class(value) == 0 && seconds > 2*limits[0] {
				s.report(Stuck, first, last, detail+", with no neighbour to compare")
			}
		}
	})
}

// saturated reports whether value is the end of this sensor's own scale, as 96 % may be for a hygrometer: the
// station comes to it often and hardly passes it, and the neighbours, at around, are on that side of their usual too.
func (s *station) saturated(value, around float64, expected []float64) bool {
	visits, _ := s.visits(value)
	own, usual, step := sample(s.values), median(expected), s.resolution()
	return visits > often && (value+step >= quantile(own, 1-restingShare/4) && around > usual || value-step <= quantile(own, restingShare/4) && around < usual)
}

// movement is how many of a station's finest steps its neighbours must move by.
const movement = 4

// resolution is the station's usual small change of value, or 0 if it never changes.
func (s *station) resolution() float64 {
	var steps []float64
	for i := 1; i < len(s.values); i++ {
		if step := math.Abs(s.values[i] - s.values[i-1]); step > 0 {
			steps = append(steps, step)
		}
	}
	if len(steps) < stuckReadings {
		return 0
	}
	return quantile(sample(steps), 0.1)
}

func duration(seconds float64) string {
	if hours := seconds / 3600; hours < 72 {
		return brief(hours) + " hours"
	}
	return brief(seconds/86400) + " days"
}
