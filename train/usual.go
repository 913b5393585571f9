package train

import (
	"math"
	"slices"
)

// A place's usual level at a step is the mean of what it counted in that slot of the season, as far as that was known
// a lead before. It is a running mean and not a table of the training rows, so no row's inputs hold its own target,
// the level follows a slow change, and a new place earns its own as its record grows.
//
// With few counts such a mean is noise, so it is drawn towards a wider one as a Poisson rate is towards a gamma prior:
//
//	mean = prior · (Σy + k) / (n·prior + k),   k = priorCounts + priorSteps·prior
//
// The prior of a slot is the place's mean for that part of the day, times the weekday's effect on all places. The prior
// of that is the place's overall mean, times the part of the day's effect on all places.
const (
	priorCounts = 30
	priorSteps  = 0.5
	// Counts fade by a factor e over so many weeks or years.
	memoryWeeks = 26.0
	memoryYears = 4.0
)

// tallies are a series' running sums: Σy and n for all steps, then for each part of the day, then for each slot.
type tallies []float32

func (s season) talliesLen() int { return 2 * (1 + s.dayParts + s.slots()) }

// A tallier knows where a slot's three tallies are, and how fast each fades.
type tallier struct {
	at   [][3]int32 // by slot
	keep [3]float32
}

func newTallier(s season) tallier {
	t := tallier{at: make([][3]int32, s.slots())}
	for slot := range t.at {
		t.at[slot] = [3]int32{0, int32(2 * (1 + slot%s.dayParts)), int32(2 * (1 + s.dayParts + slot))}
	}
	memory := memoryYears
	if s.weekly {
		memory = memoryWeeks
	}
	// A tally fades when it is added to, so a gap forgets nothing.
	for i, shares := range [3]int{1, s.dayParts, s.slots()} {
		t.keep[i] = float32(math.Exp(-1 / (memory * max(1, float64(s.steps)/float64(shares)))))
	}
	return t
}

func (t *tallier) add(sums tallies, slot int32, y float32) {
	for i, at := range t.at[slot] {
		// The floor keeps a long run of zeros from fading the sum into slow subnormal numbers.
		sums[at], sums[at+1] = max(t.keep[i]*sums[at], 1e-20)+y, t.keep[i]*sums[at+1]+1
	}
}

// means returns a series' mean overall, in the slot's part of the day, and in the slot. effects are the last two's
// ratios to the one before in a wider series, and counts is the k of the formula above.
func (t *tallier) means(sums tallies, slot int32, effects [2]float32, counts float32) (means [3]float32) {
	// A hundredth of a count keeps the level of a place above 0 while it has had none.
	means[0] = (sums[0] + 0.01) / sums[1]
	for i, at := range t.at[slot][1:] {
		prior := means[i] * effects[i]
		k := counts + priorSteps*prior
		means[i+1] = prior * ((sums[at] + k) / (sums[at+1]*prior + k))
	}
	return means
}

// A series is a place, or the sum of some, step by step. Values are in the model's units, above its floor.
type series struct {
	counts []float32 // with the gaps filled in; 0 until the place has a count
	usual  []float32 // as known a lead before; until there is one, the count itself
	drift  []float32 // the recent ratio of the counts to the usual, as known a lead before
	first  int       // step that has a usual level
}

// expected is the starting point of a prediction.
func (s *series) expected(t int) float32 { return s.usual[t] * s.drift[t] }

// outageCounts is the usual total of a step above which a total of 0 is taken for a gap in the record.
const outageCounts = 50

// shareEffects runs the mean of the model's places through the tallies, which gives the season's effects on all
// places, and finds the outages.
func (r *record) shareEffects() (kept tallies) {
	totals, places := make([]float64, r.steps), make([]int32, r.steps)
	for _, p := range r.trained {
		for t := range min(r.steps, len(r.values[p])) {
			if y := r.count(p, t); known(y) {
				totals[t] += float64(y)
				places[t]++
			}
		}
	}
	empty := func(t int) bool { return t >= 0 && places[t] > 0 && totals[t] == 0 }
	sums := r.startingTallies(0)
	for t := range r.steps {
		if s := t - r.Lead; s >= 0 {
			// What is empty in every cycle is a closing time, however the record began.
			slot := r.tallier.at[r.slots[s]][2]
			busy := sums[slot+1] > 1.5 && sums[slot]/sums[slot+1]*float32(places[s]) >= outageCounts && !empty(s-r.season.steps)
			if r.outage[s] = empty(s) && (busy || s > 0 && r.outage[s-1]); places[s] > 0 && !r.outage[s] {
				r.tallier.add(sums, r.slots[s], float32(totals[s]/float64(places[s])))
			}
			if s == r.through {
				kept = r.meet(sums, 0)
			}
		}
		if r.effects[t] = [2]float32{1, 1}; sums[1] > 0 {
			means := r.tallier.means(sums, r.slots[t], r.effects[t], priorCounts/float32(len(r.trained)))
			r.effects[t] = [2]float32{means[1] / means[0], means[2] / means[1]}
		}
	}
	return kept
}

// A model keeps the tallies as they stood at the last training step: first those of all places, then each place's.
// They take the place of a record's own from there on, so a few weeks of history predict as well as all of it.
func (r *record) storedTallies(i int) tallies {
	if size := r.season.talliesLen(); i >= 0 && len(r.model.tallies) > 0 {
		return r.model.tallies[i*size:][:size]
	}
	return nil
}

func (r *record) startingTallies(i int) tallies {
	sums := make(tallies, r.season.talliesLen())
	if r.through < 0 {
		copy(sums, r.storedTallies(i))
	}
	return sums
}

// meet is called at the last training step, and returns the tallies for a new model to keep.
func (r *record) meet(sums tallies, i int) tallies {
	if stored := r.storedTallies(i); stored != nil && stored[1] > 0 {
		copy(sums, stored)
	}
	return slices.Clone(sums)
}

// tamed bounds what one count teaches a slot that has seen a few, so that a holiday does not lower the weeks after it.
// A place whose recent ratio to the usual is far from 1 may have changed for good, and its counts are taken as they are.
func tamed(y, usual, ratio float32) float32 {
	if ratio < 0.5 || ratio > 1.5 {
		return y
	}
	room := 0.15*usual + 2*sqrt(usual+1)
	return max(usual-room, min(y, usual+room))
}

// gapFade is the share of the last known departure from the usual that a missing step inherits from the one before.
const gapFade = 0.8

// follow works out a place's usual level and fills its gaps.
func (r *record) follow(p int) (s series, kept tallies) {
	s = series{counts: make([]float32, r.steps), usual: make([]float32, r.steps), first: r.steps}
	stored := -1
	if r.ordinal[p] >= 0 {
		stored = 1 + r.ordinal[p]
	}
	sums := r.startingTallies(stored)
	var recent, lasting fadingRatio // up to the step itself, and as known a lead before
	departure := float32(1)
	for t := range r.steps {
		if past := t - r.Lead; past >= 0 {
			if y := r.count(p, past); known(y) {
				if past >= s.first {
					if lasting.add(y, s.usual[past], r.driftKeep); sums[r.tallier.at[r.slots[past]][2]+1] > 2.5 {
						y = tamed(y, s.usual[past], lasting.towards(1))
					}
				}
				r.tallier.add(sums, r.slots[past], y)
			}
			if past == r.through {
				kept = r.meet(sums, stored)
			}
		}
		y := r.count(p, t)
		if sums[1] == 0 {
			if known(y) {
				s.counts[t], s.usual[t] = y, y
			}
			continue
		}
		s.first = min(s.first, t)
		usual := r.tallier.means(sums, r.slots[t], r.effects[t], priorCounts)[2]
		if known(y) {
			recent.add(y, usual, r.driftKeep)
			departure = (y + priorCounts) / (usual + priorCounts)
		} else {
			departure = gapFade*departure + (1-gapFade)*recent.towards(1)
			y = usual * departure
		}
		s.counts[t], s.usual[t] = y, usual
	}
	return s, kept
}

// fadingRatio is Σy / Σusual over the recent steps.
type fadingRatio struct{ counts, usual float32 }

func (f *fadingRatio) add(y, usual, keep float32) {
	f.counts, f.usual = max(keep*f.counts, 1e-20)+y, max(keep*f.usual, 1e-20)+usual
}

// towards draws the ratio to a prior, which weighs as much as priorCounts counts.
func (f fadingRatio) towards(prior float32) float32 {
	return (f.counts + priorCounts*prior) / (f.usual + priorCounts)
}

// measureDrift sets a series' drift, drawn towards that of a wider series if there is one.
func (r *record) measureDrift(s, wider *series) {
	s.drift = slices.Grow(s.drift[:0], r.steps)[:r.steps]
	var recent fadingRatio
	for t := range s.drift {
		if past := t - r.Lead; past >= s.first {
			recent.add(s.counts[past], s.usual[past], r.driftKeep)
		}
		if wider == nil {
			s.drift[t] = recent.towards(1)
		} else {
			s.drift[t] = recent.towards(wider.drift[t])
		}
	}
}

// sum makes s the total of some places.
func (r *record) sum(s *series, places []int) {
	s.counts, s.usual = append(s.counts[:0], make([]float32, r.steps)...), append(s.usual[:0], make([]float32, r.steps)...)
	s.first = r.steps
	for _, p := range places {
		counts, usual := r.series[p].counts[:len(s.counts)], r.series[p].usual[:len(s.counts)]
		for t := range s.counts {
			s.counts[t] += counts[t]
			s.usual[t] += usual[t]
		}
		s.first = min(s.first, r.series[p].first)
	}
}
