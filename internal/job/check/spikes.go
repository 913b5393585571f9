package check

import (
	"context"
	"fmt"
	"math"
	"slices"
)

// A spike lies so many of the network's deviations from both its own record and
// its neighbours. With only one of them to go by, it must lie further.
const (
	spikeDeviations = 5
	aloneDeviations = 9
	// It starts and ends with a step of so many. A front has only one such step.
	edgeDeviations = 2
)

// leastToCentre is the residuals that a station needs for its own median to say what is usual for it.
const leastToCentre = 20

// leaps returns how far each reading stands out from those before and after it:
// the lesser of its distances from the medians of three on each side, or 0 if it
// lies between them, as on a front. A reading with no close company is NaN.
func (s *station) leaps() []float64 {
	leaps := slices.Repeat([]float64{math.NaN()}, len(s.values))
	middle := func(v []float64) float64 { return max(min(v[0], v[1]), min(max(v[0], v[1]), v[2])) }
	for i := 3; i+3 < len(s.values); i++ {
		if s.follows(i-3, i) && s.follows(i, i+3) {
			before, after := s.values[i]-middle(s.values[i-3:]), s.values[i]-middle(s.values[i+1:])
			leaps[i] = max(0, min(before, after)) + min(0, max(before, after))
		}
	}
	return leaps
}

// standsOut reports whether readings first to last are entered and left by a step of that size and sign.
func (s *station) standsOut(first, last int, step float64) bool {
	creepsIn := s.follows(first-1, first) && (s.values[first]-s.values[first-1])/step < 1
	creepsOut := s.follows(last, last+1) && (s.values[last]-s.values[last+1])/step < 1
	return !creepsIn && !creepsOut
}

// changes returns the sizes of the steps from one reading to the next.
func (s *station) changes() (changes []float64) {
	for i := 1; i < len(s.values); i++ {
		if s.follows(i-1, i) && !s.doubted[i] {
			changes = append(changes, s.values[i]-s.values[i-1])
		}
	}
	return sizes(changes, 0)
}

// departures are the residuals less the station's usual one.
func (n *Network) departures(s *station) []float64 {
	residuals := n.residuals(s, 2)
	if known := sample(residuals); len(known) >= leastToCentre {
		usual := quantile(known, 0.5)
		for i := range residuals {
			residuals[i] -= usual
		}
	}
	return residuals
}

func (n *Network) findSpikes(ctx context.Context) error {
	inTime, inSpace, highest := make([][]float64, len(n.stations)), make([][]float64, len(n.stations)), make([]float64, len(n.stations))
	err := n.each(ctx, func(i int, s *station) {
		inTime[i], inSpace[i], highest[i] = s.changes(), sizes(n.departures(s), 0), slices.Max(s.values)
	})
	if err != nil {
		return err
	}
	for _, known := range inSpace {
		if len(known) == 0 {
			n.Alone++
		}
	}
	stepSpread, spread, spacing := tailSpread(inTime), tailSpread(inSpace), n.usualSpacing()
	// A shower is a spike in every way, but for being within what other stations get.
	harmless := math.Inf(-1)
	if n.intermittent() {
		harmless = 3 * quantile(highest, 0.75)
	}
	return n.each(ctx, func(i int, s *station) {
		// A station that reports less often than most has larger steps of its own.
		inSteps, inSpreads := max(stepSpread, deviation(inTime[i], 0.9)), spread*s.leeway(spacing)
		leaps, departures := s.leaps(), n.departures(s)
		spike := func(i int) bool {
			leap, departure := leaps[i]/inSteps, departures[i]/inSpreads
			switch {
			case s.doubted[i] || s.values[i] >= 0 && s.values[i] <= harmless || math.IsInf(leap+departure, 0):
				return false
			case math.IsNaN(departure):
				return math.Abs(leap) > aloneDeviations
			}
			return math.Abs(departure) > aloneDeviations || leap*departure > 0 && min(math.Abs(leap), math.Abs(departure)) > spikeDeviations
		}
		for first, last := 0, 0; first < len(s.values); first = last + 1 {
			if last = first; !spike(first) {
				continue
			}
			for s.follows(last, last+1) && spike(last+1) {
				last++
			}
			switch {
			case s.times[last]-s.times[first] >= offsetDays*86400: // left for findOffsets
			case !math.IsNaN(departures[first]) && !s.standsOut(first, last, math.Copysign(edgeDeviations*inSteps, departures[first])):
			case math.IsNaN(departures[first]):
				s.report(Spike, first, last, fmt.Sprintf("%v is %s the readings before and after", s.values[first], side(leaps[first])))
			default:
				s.report(Spike, first, last, fmt.Sprintf("%v is %s what the neighbours suggest", s.values[first], side(departures[first])))
			}
		}
	})
}

// intermittent reports whether the variable is mostly 0, as rain is.
func (n *Network) intermittent() bool {
	var zeros, all int
	for _, s := range n.stations {
		for _, v := range s.values {
			if all++; v == 0 {
				zeros++
			}
		}
	}
	return 3*zeros > all
}
