package events

import (
	"cmp"
	"maps"
	"slices"

	"github.com/geokern/geokern/internal/base/calendar"
	"github.com/geokern/geokern/internal/base/grid"
	"github.com/geokern/geokern/internal/base/notice"
	"github.com/geokern/geokern/internal/base/words"
)

// span returns the time steps: the dates that were asked for, or else those of the events less the strays.
func (c *Counts) span(log *notice.Log) grid.Grid {
	if !c.scope.Timed {
		return grid.Grid{End: calendar.SecondsPerDay, Step: calendar.SecondsPerDay, Steps: 1}
	}
	byDay := make(map[int64]uint64)
	for _, l := range []int{inCells, inZones} {
		for period, t := range c.layers[l].periods {
			byDay[grid.Floor(int64(period)*c.settings.Step.Period(), calendar.SecondsPerDay)] += t.events
		}
	}
	first, last := usualDays(byDay)
	first, last = *cmp.Or(c.settings.From, &first), *cmp.Or(c.settings.To, &last)
	var strays uint64
	earliest, latest := first, last
	for day, n := range byDay {
		if day < first || day > last {
			strays, earliest, latest = strays+n, min(earliest, day), max(latest, day)
		}
	}
	if strays > 0 {
		log.Warnf("left out %s with stray dates, far from the others' %s to %s; to count them give --from %s --to %s",
			words.Plural(strays, "event"), calendar.FormatDate(first), calendar.FormatDate(last), calendar.FormatDate(earliest), calendar.FormatDate(latest))
	}
	g := grid.Grid{Timed: true, Start: first * calendar.SecondsPerDay, End: (last + 1) * calendar.SecondsPerDay, Step: int64(c.settings.Step)}
	if c.settings.Step == grid.All {
		g.Step = g.End - g.Start
	}
	g.Steps = int((g.End - g.Start + g.Step - 1) / g.Step)
	if start, end := g.Span(g.Steps - 1); g.Steps > 1 && end-start < g.Step {
		log.Warnf("the last step covers only %v of its %v", grid.Step(end-start), c.settings.Step)
	}
	if g.Step <= calendar.SecondsPerDay {
		c.warnOfThinEnds(byDay, first, last, log)
	}
	return g
}

// usualDays returns the first and last day of the events, less the strays: a few events that stand far apart.
// Up to 1 % at each end are strays beyond a gap of days. Up to 2 %, or five events of a small file, need a year's gap.
func usualDays(eventsByDay map[int64]uint64) (first, last int64) {
	var total uint64
	for _, n := range eventsByDay {
		total += n
	}
	first, last = grownCore(eventsByDay, total/100, 2)
	wideFirst, wideLast := grownCore(eventsByDay, max(total/50, min(5, total/4)), 366)
	return max(first, wideFirst), min(last, wideLast)
}

// grownCore sets a few events aside at each end, and takes them back up to the first wide gap: one that is over ten
// times the mean gap between the remaining days or longer than their span, and longer than leastGap days.
func grownCore(eventsByDay map[int64]uint64, few uint64, leastGap int64) (first, last int64) {
	days := slices.Sorted(maps.Keys(eventsByDay))
	low, high := 0, len(days)-1
	for aside := eventsByDay[days[low]]; aside <= few; aside += eventsByDay[days[low]] {
		low++
	}
	for aside := eventsByDay[days[high]]; aside <= few; aside += eventsByDay[days[high]] {
		high--
	}
	length := days[high] - days[low] + 1
	gap := max(leastGap, min(length, 10*length/int64(high-low+1)))
	for low > 0 && days[low]-days[low-1] <= gap {
		low--
	}
	for high < len(days)-1 && days[high+1]-days[high] <= gap {
		high++
	}
	return days[low], days[high]
}

// warnOfThinEnds points out a first or last day with under a twentieth of a mean day's events, such as the trips that
// end after midnight in a month's file. In so empty a step a single event is a hotspot.
func (c *Counts) warnOfThinEnds(eventsByDay map[int64]uint64, first, last int64, log *notice.Log) {
	var total uint64
	for day, n := range eventsByDay {
		if day >= first && day <= last {
			total += n
		}
	}
	thin := func(day int64) bool { return 20*eventsByDay[day] < total/uint64(last-first+1) }
	if c.settings.From == nil && thin(first) {
		log.Warnf("the first day has only %s, too few for a sound z; --from %s leaves it out", words.Plural(eventsByDay[first], "event"), calendar.FormatDate(first+1))
	}
	if c.settings.To == nil && thin(last) {
		log.Warnf("the last day has only %s, too few for a sound z; --to %s leaves it out", words.Plural(eventsByDay[last], "event"), calendar.FormatDate(last-1))
	}
}
