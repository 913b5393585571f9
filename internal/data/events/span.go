package events

import (
	"cmp"
	"fmt"
	"maps"
	"slices"

	"github.com/geokern/geokern/internal/base/calendar"
	"github.com/geokern/geokern/internal/base/grid"
	"github.com/geokern/geokern/internal/base/notice"
	"github.com/geokern/geokern/internal/base/words"
	"github.com/geokern/geokern/internal/data/table"
)

// span returns the time steps: the dates that were asked for, or else those of the events less the strays.
func (c *Counts) span(log *notice.Log) grid.Grid {
	if !c.scope.Timed {
		if step := c.settings.Step; !c.openStep && step != grid.All && c.settings.TimeColumn != table.NoTime {
			log.Warnf("--step %v is not used, as no column of times was found; name it with --time-column, or several as YEAR,MONTH,DAY", step)
		}
		return grid.Grid{End: calendar.SecondsPerDay, Step: calendar.SecondsPerDay, Steps: 1}
	}
	byDay, hours := make(map[int64]uint64), make(map[int64]bool) // the hours are the periods' starts within their days
	for _, l := range []int{inCells, inZones, inNames} {
		for period, t := range c.layers[l].periods {
			day, second := calendar.Split(int64(period) * c.settings.Step.Period())
			byDay[day], hours[second] = byDay[day]+t.events, true
		}
	}
	if c.settings.Step.Period() < calendar.SecondsPerDay && len(hours) == 1 && len(byDay) >= 7 {
		log.Warnf("every event is in the same %v of its day; if the time of day has a column of its own, give --time-column DATE,TIME", grid.Step(c.settings.Step.Period()))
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
	step, grain := c.settings.Step, grainOf(byDay, first, last, c.scope.Grain)
	switch {
	case grain == 0 || step.Period() < calendar.SecondsPerDay:
	case c.openStep:
		step = grain
		log.Notef("every date is the first of a month, so the steps are of %v", step)
	case step > 0 || step != grid.All && step.Months()%grain.Months() != 0:
		log.Warnf("every date is the first of a month, so steps of %v are filled unevenly; use --step %v", step, grain)
	}
	g := grid.Grid{Timed: true, Start: first * calendar.SecondsPerDay, End: (last + 1) * calendar.SecondsPerDay, Step: int64(step)}
	if grain != 0 && step < 0 && c.settings.To == nil { // the last date stands for its whole month or year
		g.End = min(grid.MonthStart(grid.MonthOf(g.End)+grain.Months()), (calendar.LastDay+1)*calendar.SecondsPerDay)
	}
	switch {
	case step == grid.All:
		g.Step = g.End - g.Start
	case step < 0:
		g.Step, g.Months = 0, step.Months()
		if c.settings.From == nil {
			g.Start = calendarStart(g.Start, g.Months)
		}
	}
	g.Steps = g.StepOf(g.End-1) + 1
	warnOfShortEnds(g, first*calendar.SecondsPerDay, log)
	if step > 0 && step <= grid.Day {
		c.warnOfThinEnds(byDay, first, last, log)
	}
	return g
}

// grainOf returns a month or a year if each of the events' dates is the first day of one, and else 0.
// A single date says nothing, unless the file has stated its grain.
func grainOf(eventsByDay map[int64]uint64, first, last int64, stated grid.Step) grid.Step {
	grain, dates := cmp.Or(stated, grid.Months(12)), 0
	for day := range eventsByDay {
		if day < first || day > last {
			continue
		}
		_, month, date := calendar.Civil(day)
		if dates++; date != 1 {
			return 0
		}
		if month != 1 {
			grain = grid.Months(1)
		}
	}
	if dates < 2 && stated == 0 {
		return 0
	}
	return grain
}

// calendarStart goes back to the start of the month, quarter, half or year, whichever a step is made of.
func calendarStart(second int64, months int) int64 {
	month, unit := grid.MonthOf(second), 12
	if months%12 != 0 {
		unit = months
	}
	if 12%unit == 0 {
		month -= month % unit
	}
	return grid.MonthStart(month)
}

// warnOfShortEnds points out an end step that the events' dates cover only in part. A few days make little of a month.
func warnOfShortEnds(g grid.Grid, first int64, log *notice.Log) {
	warn := func(which string, step int, covered int64, flag string, day int64) {
		if whole := g.Edge(step+1) - g.Edge(step); g.Steps > 1 && covered < whole && (g.Months == 0 || 6*covered < 5*whole) {
			advice := ""
			if g.Step%calendar.SecondsPerDay == 0 {
				advice = fmt.Sprintf("; %s %s leaves it out", flag, calendar.FormatDate(day))
			}
			log.Warnf("the %s step covers only %v of its %v, so its counts are low, which misleads trends and predictions%s", which, grid.Step(covered), g.Length(), advice)
		}
	}
	warn("first", 0, g.Edge(1)-first, "--from", grid.Floor(g.Edge(1), calendar.SecondsPerDay))
	warn("last", g.Steps-1, g.End-g.Edge(g.Steps-1), "--to", grid.Floor(g.Edge(g.Steps-1), calendar.SecondsPerDay)-1)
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
