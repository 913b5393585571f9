package factored

import (
	"math"
	"sync"
	"sync/atomic"

	"github.com/geokern/geokern/internal/base/calendar"
	"github.com/geokern/geokern/kernels"
)

// bandHalvings is the step of a weight's shift. With the usual widths, all days
// of the year lie in the first band, and sums need no rescaling.
const bandHalvings = 256

// A weight is factor·2^−shift, which cannot underflow. The zero value is 0.
type weight struct{ shift, factor float64 }

func weightOf(logWeight float64) weight {
	if math.IsInf(logWeight, -1) {
		return weight{}
	}
	halvings := -logWeight * math.Log2E
	shift := math.Floor(halvings/bandHalvings) * bandHalvings
	return weight{shift, math.Exp((shift - halvings) * math.Ln2)}
}

// of is the totals of one value.
func (w weight) of(value float64) kernels.Sums {
	return kernels.Sums{Shift: w.shift, Weight: w.factor, First: w.factor * value, Second: w.factor * value * value}
}

func (w weight) times(s kernels.Sums) kernels.Sums {
	return kernels.Sums{Shift: s.Shift + w.shift, Weight: w.factor * s.Weight, First: w.factor * s.First, Second: w.factor * s.Second}
}

// add is Sums.Add with the common case inlined.
func add(total *kernels.Sums, s kernels.Sums) {
	if total.Shift != s.Shift {
		total.Add(s)
		return
	}
	total.Weight += s.Weight
	total.First += s.First
	total.Second += s.Second
}

func logTotal(s kernels.Sums) float64 { return math.Log(s.Weight) - s.Shift*math.Ln2 }

// A dayRule weighs readings by the days from the query's date to theirs.
type dayRule struct {
	kernel kernels.Kernel // only the fields that bear on days
	// From dividedGap on, what a query sees depends on its hour, and after lastGap it sees nothing.
	dividedGap, lastGap int

	growing sync.Mutex
	table   atomic.Pointer[dayTable]
}

type dayTable struct {
	first   int // gap
	weights []weight
}

// byTheSecond, as a shift in a day table, marks a day that the cut-off may divide.
const byTheSecond = -2

func dayKernel(k *kernels.Kernel) kernels.Kernel {
	return kernels.Kernel{Gaussian: k.Gaussian, Cutoff: k.Cutoff, Lead: k.Lead, Days: k.Days, Years: k.Years, Seasonal: k.Seasonal, YearDays: k.YearDays}
}

func newDayRule(k kernels.Kernel) *dayRule {
	if k.SeesAll() {
		return &dayRule{kernel: k, dividedGap: math.MaxInt32, lastGap: math.MaxInt32}
	}
	divided, _ := calendar.Split(k.Deadline(kernels.Query{}))
	last, _ := calendar.Split(k.Deadline(kernels.Query{Hour: 24}) - 1)
	return &dayRule{kernel: k, dividedGap: int(divided), lastGap: int(last)}
}

func (r *dayRule) logRecency(gap int) float64 {
	if k := &r.kernel; k.Years != 0 {
		return k.LogGaussian(float64(gap)/k.YearDays, k.Years)
	}
	return 0
}

// logWeight takes no account of the cut-off.
func (r *dayRule) logWeight(gap int) float64 {
	return r.kernel.LogGaussian(r.kernel.DayGap(gap), r.kernel.Days) + r.logRecency(gap)
}

// logBound is at least the log weight of every gap from first to last that the
// cut-off lets through.
func (r *dayRule) logBound(first, last int) float64 {
	if last = min(last, r.lastGap); first > last {
		return math.Inf(-1)
	}
	k, nearest := &r.kernel, min(max(0, first), last)
	days := float64(nearest)
	if k.Seasonal {
		// Away from whole years, the seasonal gap is least at an end.
		days = min(math.Abs(k.DayGap(first)), math.Abs(k.DayGap(last)))
		if math.Floor(float64(first)/k.YearDays) != math.Floor(float64(last)/k.YearDays) {
			days = 0
		}
	}
	return k.LogGaussian(days, k.Days) + r.logRecency(nearest)
}

// weights returns those of the gaps from first to last. All dates and workers
// share the table behind it.
func (r *dayRule) weights(first, last int) []weight {
	t := r.table.Load()
	if t == nil || first < t.first || last >= t.first+len(t.weights) {
		t = r.grow(first, last)
	}
	return t.weights[first-t.first : last-t.first+1]
}

func (r *dayRule) grow(first, last int) *dayTable {
	r.growing.Lock()
	defer r.growing.Unlock()
	old := r.table.Load()
	if old == nil {
		old = &dayTable{first: first}
	}
	// Spare room keeps a file that is sorted by time from growing it at every batch.
	start, end, spare := old.first, old.first+len(old.weights), len(old.weights)/4
	if first < start {
		start = first - spare
	}
	if last >= end {
		end = last + 1 + spare
	}
	t := &dayTable{start, make([]weight, end-start)}
	copy(t.weights[old.first-start:], old.weights)
	for gap := start; gap < end && gap <= r.lastGap; gap++ {
		switch {
		case gap >= old.first && gap < old.first+len(old.weights):
		case gap >= r.dividedGap:
			t.weights[gap-start].shift = byTheSecond
		default:
			t.weights[gap-start] = weightOf(r.logWeight(gap))
		}
	}
	r.table.Store(t)
	return t
}
