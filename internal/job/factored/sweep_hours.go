package factored

import (
	"iter"
	"slices"

	"github.com/geokern/geokern/internal/base/calendar"
	"github.com/geokern/geokern/kernels"
)

type hourTable = [2][kernels.SweepColumns]float32

// A clock gives a sweep's columns their meaning. The hour Gaussian has a corner
// where it wraps, so it is not approximated: a column is one of the readings'
// times of day, or else one of the queries'. Either side may then have any number.
type clock struct {
	kernel       *kernels.Kernel
	slots, hours []int32   // seconds of the day, rising: the readings' and the queries'
	logTops      []float64 // by hour: the weight of the nearest slot, which the tables make 1
	hidden       []int32   // by hour: the first second that it may not see of its cut-off's day
}

func newClock(k *kernels.Kernel, slots, hours []int32) *clock {
	c := &clock{k, slots, hours, make([]float64, len(hours)), make([]int32, len(hours))}
	for hour, second := range hours {
		after, _ := slices.BinarySearch(slots, second)
		c.logTops[hour] = -infinite
		for _, slot := range []int{0, max(after-1, 0), min(after, len(slots)-1), len(slots) - 1} {
			c.logTops[hour] = max(c.logTops[hour], c.logWeight(slot, hour))
		}
		if !k.SeesAll() {
			_, hidden := calendar.Split(k.Deadline(moment{second: int(second)}.query()))
			c.hidden[hour] = int32(hidden)
		}
	}
	return c
}

func (c *clock) logWeight(slot, hour int) float64 {
	return c.kernel.LogGaussian(c.kernel.HourGap(int(c.slots[slot]-c.hours[hour])), c.kernel.Hours)
}

// put sets a column to a slot's weight for an hour, on earlier days and on that of the cut-off.
func (c *clock) put(table *hourTable, column, slot, hour int) {
	if table[0][column] = unlessFaint(c.logWeight(slot, hour) - c.logTops[hour]); c.slots[slot] < c.hidden[hour] {
		table[1][column] = table[0][column]
	}
}

func columnSets(n int) int { return (n + kernels.SweepColumns - 1) / kernels.SweepColumns }

// parts yields sweeps that add up to s, each with the numbers in s of its
// points, or nil if it has them all.
func (c *clock) parts(s kernels.Sweep) iter.Seq2[*kernels.Sweep, []int] {
	return func(yield func(*kernels.Sweep, []int) bool) {
		// Every set of slots needs all points, where sets of hours share them out.
		if 2*columnSets(len(c.slots))-1 <= columnSets(len(c.hours)) {
			for first := 0; first < len(c.slots) && yield(c.bySlots(s, first), nil); {
				first += kernels.SweepColumns
			}
			return
		}
		for first := 0; first < len(c.hours) && yield(c.byHours(s, first)); {
			first += kernels.SweepColumns
		}
	}
}

// bySlots gives a column to each of the slots from first on.
func (c *clock) bySlots(s kernels.Sweep, first int) *kernels.Sweep {
	s.Slots, s.Hours = make([]hourTable, len(c.slots)), make([]hourTable, len(c.hours))
	for column := range min(kernels.SweepColumns, len(c.slots)-first) {
		s.Slots[first+column][0][column], s.Slots[first+column][1][column] = 1, 1
		for hour := range s.Hours {
			c.put(&s.Hours[hour], column, first+column, hour)
		}
	}
	return &s
}

// byHours gives a column to each of the hours from first on, and keeps their points.
func (c *clock) byHours(s kernels.Sweep, first int) (*kernels.Sweep, []int) {
	s.Slots, s.Hours = make([]hourTable, len(c.slots)), make([]hourTable, min(kernels.SweepColumns, len(c.hours)-first))
	for column := range s.Hours {
		s.Hours[column][0][column], s.Hours[column][1][column] = 1, 1
		for slot := range s.Slots {
			c.put(&s.Slots[slot], column, slot, first+column)
		}
	}
	if len(s.Hours) == len(c.hours) {
		return &s, nil
	}
	var numbers []int
	all, i := s.Points, 0
	s.Points, s.Stops = nil, slices.Clone(s.Stops)
	for stop := range s.Stops {
		for ; i < int(s.Stops[stop].ToPoint); i++ {
			if p := all[i]; int(p.Hour) >= first && int(p.Hour) < first+len(s.Hours) {
				p.Hour -= int32(first)
				s.Points, numbers = append(s.Points, p), append(numbers, i)
			}
		}
		s.Stops[stop].ToPoint = int32(len(s.Points))
	}
	return &s, numbers
}
