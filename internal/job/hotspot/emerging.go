package hotspot

import (
	"context"
	"errors"
	"fmt"
	"math"
	"slices"
)

// MaxEmergingCells bounds places × steps for Emerging, which visits every cell.
const MaxEmergingCells = 4_000_000_000

// bandCells is how many cells Emerging holds at once, at 5 bytes each.
const bandCells = 1 << 24

// Class is a place's pattern over time: positive for hot, the negative of that for cold, and 0 for none.
type Class int8

// The hot classes, from the least to the most settled.
const (
	Historical Class = iota + 1
	Oscillating
	Sporadic
	New
	Consecutive
	Diminishing
	Persistent
	Intensifying
)

var classNames = [...]string{"none", "historical", "oscillating", "sporadic", "new", "consecutive", "diminishing", "persistent", "intensifying"}

// String gives one of 17 names, such as "new hot", "diminishing cold" or "none".
func (c Class) String() string {
	switch {
	case c > 0:
		return classNames[c] + " hot"
	case c < 0:
		return classNames[-c] + " cold"
	}
	return classNames[0]
}

// History sums up one place over the steps in which it has a z. With no such step, MeanZ and Trend are NaN.
type History struct {
	Place            int
	Value            float64 // the total over all steps, or for means the mean of those that have one
	MeanZ            float64
	Trend            float64 // the Mann–Kendall z of the series; positive when it rises
	Steps, Hot, Cold int     // hot and cold at 95 %
	Class            Class
}

// Emerging yields the history of every place, in order.
func (a *Analysis) Emerging(ctx context.Context, yield func(History) error) error {
	return a.emerging(ctx, bandCells, yield)
}

func (a *Analysis) emerging(ctx context.Context, heldCells int, yield func(History) error) error {
	g := a.grid
	switch {
	case g.Steps < 2:
		return errors.New("--emerging follows places over time, but there is only one step; use a shorter --step")
	case g.Cells() > MaxEmergingCells || g.Columns*g.Steps > 16*bandCells:
		return fmt.Errorf("%d × %d cells over %d steps are too many for --emerging (at most %d, and %d in one row); use a larger --cell or --step",
			g.Columns, g.Rows, g.Steps, MaxEmergingCells, 16*bandCells)
	}
	cut, err := a.cutsByStep(ctx)
	if err != nil {
		return err
	}
	totals, err := a.totals(ctx)
	if err != nil {
		return err
	}
	// A History is as large as 12 cells, which matters when steps are few.
	rows := max(1, min(g.Rows, heldCells/(g.Columns*(g.Steps+12))))
	b := band{z: make([]float32, rows*g.Columns*g.Steps), state: make([]int8, rows*g.Columns*g.Steps)}
	histories := make([]History, rows*g.Columns)
	for south := 0; south < g.Rows; south += rows {
		north := min(g.Rows, south+rows)
		b.first, b.places = south*g.Columns, (north-south)*g.Columns
		err := a.each(ctx, g.Steps, func(s *scorer, step int) error {
			runs, err := s.scoreRows(ctx, step, south, north)
			if err == nil {
				err = s.test(ctx, step)
			}
			b.store(step, runs, cut[step])
			return err
		})
		if err != nil {
			return err
		}
		const group = 64 // places that share working memory
		err = a.each(ctx, (b.places+group-1)/group, func(_ *scorer, i int) error {
			var s series
			for k := i * group; k < min(b.places, (i+1)*group); k++ {
				if !a.study.Mask.Has(g.Raster, b.first+k) {
					histories[k].Place = -1
					continue
				}
				total := totals[b.first+k]
				histories[k] = s.load(&b, k, g.Steps).history()
				histories[k].Place, histories[k].Value = b.first+k, total.sum
				if a.study.Gaps {
					histories[k].Value /= total.steps
				}
			}
			return nil
		})
		if err != nil {
			return err
		}
		for _, h := range histories[:b.places] {
			if h.Place < 0 {
				continue
			}
			if err := yield(h); err != nil {
				return err
			}
		}
	}
	return nil
}

type total struct{ sum, steps float64 }

// totals adds up each occupied place over the steps, in their order.
func (a *Analysis) totals(ctx context.Context) (map[int]total, error) {
	totals := make(map[int]total)
	for step := 0; step < a.grid.Steps && ctx.Err() == nil; step++ {
		for _, e := range a.scorers[0].entries(step) {
			t := totals[e.Place]
			totals[e.Place] = total{t.sum + e.Value, t.steps + 1}
		}
	}
	return totals, ctx.Err()
}

// band holds every step of some rows. Its z are float32, so that two which differ only by rounding count as a tie.
type band struct {
	first, places int
	z             []float32 // by step and place
	state         []int8    // 1 hot, −1 cold, 0 neither
}

func (b *band) store(step int, runs []run, cut cuts) {
	for _, r := range runs {
		state := int8(cut.bin(r.z, r.p) / 2)
		first := step*b.places + r.place - b.first
		for i := first; i < first+r.cells; i++ {
			b.z[i], b.state[i] = float32(r.z), state
		}
	}
}

// series is one place's steps that have a z.
type series struct {
	z, spare []float32
	state    []int8
}

func (s *series) load(b *band, place, steps int) *series {
	s.z, s.state = s.z[:0], s.state[:0]
	for step := range steps {
		if i := step*b.places + place; !math.IsNaN(float64(b.z[i])) {
			s.z, s.state = append(s.z, b.z[i]), append(s.state, b.state[i])
		}
	}
	return s
}

func (s *series) history() History {
	if len(s.z) == 0 {
		return History{MeanZ: math.NaN(), Trend: math.NaN()}
	}
	h := History{Steps: len(s.z), Hot: count(s.state, 1), Cold: count(s.state, -1)}
	for _, z := range s.z {
		h.MeanZ += float64(z)
	}
	h.MeanZ /= float64(h.Steps)
	s.spare = slices.Grow(s.spare[:0], len(s.z))[:len(s.z)]
	h.Trend = mannKendall(s.z, s.spare)
	h.Class = classify(s.state, h.Trend)
	return h
}

func count(states []int8, state int8) int {
	n := 0
	for _, s := range states {
		if s == state {
			n++
		}
	}
	return n
}

func classify(states []int8, trend float64) Class {
	last := states[len(states)-1]
	for _, sign := range []int8{1, -1} {
		if 10*count(states, sign) < 9*len(states) {
			continue
		}
		class := Persistent
		switch outwards := trend * float64(sign); {
		case last != sign:
			class = Historical
		case outwards >= z95:
			class = Intensifying
		case outwards <= -z95:
			class = Diminishing
		}
		return class * Class(sign)
	}
	if last == 0 {
		return 0
	}
	class := Sporadic
	switch n := count(states, last); {
	case slices.Contains(states, -last):
		class = Oscillating
	case n == 1:
		class = New
	case slices.Index(states, last) == len(states)-n:
		class = Consecutive
	}
	return class * Class(last)
}

// mannKendall returns the trend's z, with the corrections for ties and for continuity. It sorts the series.
func mannKendall(series, spare []float32) float64 {
	falls := sortCountingFalls(series, spare)
	pairs := func(n int) int { return n * (n - 1) / 2 }
	n := len(series)
	s, variance := pairs(n)-2*falls, pairs(n)*(2*n+5) // nine times the variance
	for start, i := 0, 1; i <= n; i++ {
		if i == n || series[i] != series[start] {
			tied := i - start
			s -= pairs(tied)
			variance -= pairs(tied) * (2*tied + 5)
			start = i
		}
	}
	if s == 0 {
		return 0
	}
	return float64(s-s/abs(s)) / math.Sqrt(float64(variance)/9)
}

// sortCountingFalls is a merge sort that returns the number of pairs in which the later value is the smaller.
func sortCountingFalls(values, spare []float32) int {
	falls := 0
	if len(values) <= 12 {
		for i, v := range values {
			for ; i > 0 && values[i-1] > v; i-- {
				values[i] = values[i-1]
				falls++
			}
			values[i] = v
		}
		return falls
	}
	half := len(values) / 2
	falls = sortCountingFalls(values[:half], spare) + sortCountingFalls(values[half:], spare)
	early := spare[:copy(spare, values[:half])]
	for out, late := 0, half; len(early) > 0; out++ {
		if late < len(values) && values[late] < early[0] {
			values[out] = values[late]
			falls += len(early)
			late++
		} else {
			values[out], early = early[0], early[1:]
		}
	}
	return falls
}
