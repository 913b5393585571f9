package network

import (
	"cmp"
	"errors"
	"fmt"
	"maps"
	"math"
	"slices"

	"github.com/geokern/geokern/internal/base/calendar"
	"github.com/geokern/geokern/internal/base/notice"
	"github.com/geokern/geokern/internal/base/words"
	"github.com/geokern/geokern/train"
)

// A gatherer lays a table's rows out by place and step.
type gatherer struct {
	CountsLayout
	pieces []countPiece
	zones  []string // by number; nil for cells
	strict bool
	log    *notice.Log

	counts  *train.Counts
	steps   map[int64]int // by time; -1 for a time that is no step's start
	numbers map[uint64]int
}

var unknown = float32(math.NaN())

func known(v float32) bool { return !math.IsNaN(float64(v)) }

func (g *gatherer) gather(target string) (t CountsTable, err error) {
	g.counts, g.steps, g.numbers = &train.Counts{Target: target}, map[int64]int{}, map[uint64]int{}
	var width cellWidths
	var height cellSizes
	t = CountsTable{g.counts, map[string][2]float64{}}
	last := int64(math.MinInt64) // of a known value; later rows bring only their weather
	for _, p := range g.pieces {
		for i, r := range p.rows {
			if i == 0 || r.time != p.rows[i-1].time {
				g.steps[r.time] = -1
			}
			if _, ok := g.numbers[r.place]; !ok {
				g.numbers[r.place] = 0
			}
			if known(r.value) {
				last = max(last, r.time)
			}
		}
		for place, centre := range p.centres {
			t.Centres[g.zones[place]] = centre
		}
		width.merge(p.width)
		height.merge(p.height)
	}
	if last == math.MinInt64 {
		return t, fmt.Errorf("no row has a %s", target)
	}
	if t.CellSize, t.CellWidth, err = settleCells(width, height); err != nil {
		return t, err
	}
	end, err := g.layOutTimes()
	if err != nil {
		return t, err
	}
	steps := t.Step.Index(t.Start, last) + 1
	if steps < 1 || len(g.numbers) > train.MaxRows/steps {
		return t, fmt.Errorf("%d places by %d steps of %v are not 1 to %d values; use larger places or longer steps", len(g.numbers), steps, t.Step, train.MaxRows)
	}
	for i, key := range slices.SortedFunc(maps.Keys(g.numbers), func(a, b uint64) int { return g.place(a).Compare(g.place(b)) }) {
		g.numbers[key], t.Places = i, append(t.Places, g.place(key))
	}
	t.Temperature, t.Precipitation = g.weather(0, end), g.weather(1, end)
	return t, g.fill(steps)
}

func (g *gatherer) place(key uint64) train.Place {
	if g.zones != nil {
		return train.Place{Zone: g.zones[key]}
	}
	return train.Place{Cell: train.Cell{X: int32(key >> 32), Y: int32(key)}}
}

// layOutTimes settles the step and the start, numbers the times, and returns the number of steps that they span.
func (g *gatherer) layOutTimes() (int, error) {
	const hint = "to count events by step, run 'geokern hotspots' on them first"
	c, times := g.counts, slices.Sorted(maps.Keys(g.steps))
	if c.Step = stepOf(times); g.Model != nil {
		// A history with a few steps far apart can look like one of longer steps.
		if own := c.Step; own != g.Model.Step && len(times) > 8 && g.absent() != "zero" {
			return 0, fmt.Errorf("the history has steps of %v, and the model steps of %v", own, g.Model.Step)
		}
		c.Step = g.Model.Step
	}
	if c.Step == (train.Step{}) {
		return 0, fmt.Errorf("every row has the time %s, so there is no history to learn from; make the table with a shorter --step", calendar.FormatTimestamp(times[0]))
	}
	anchor := times[len(times)/2]
	var strays []int64
	times = slices.DeleteFunc(times, func(time int64) bool {
		stray := c.Step.After(anchor, c.Step.Index(anchor, time)) != time
		if stray {
			strays = append(strays, time)
		}
		return stray
	})
	if strays != nil {
		fault := fmt.Sprintf("%s not on the steps of %v through %s, first %s", map[bool]string{true: "1 time is", false: fmt.Sprint(len(strays), " times are")}[len(strays) == 1],
			c.Step, calendar.FormatTimestamp(anchor), calendar.FormatTimestamp(strays[0]))
		if g.strict || len(strays) > 1+len(times)/100 {
			return 0, fmt.Errorf("%s; if a clock change has moved them, give --time-zone, and %s", fault, hint)
		}
		g.log.Warnf("%s; those rows are left out", fault)
	}
	c.Start = times[0]
	steps := c.Step.Index(c.Start, times[len(times)-1]) + 1
	if steps > train.MaxSteps || g.Model == nil && steps > 20*len(times) {
		return 0, fmt.Errorf("only %d of the %d steps of %v from %s to %s have a row; look for a wrong date, and %s",
			len(times), steps, c.Step, calendar.FormatTimestamp(c.Start), calendar.FormatTimestamp(times[len(times)-1]), hint)
	}
	for _, time := range times {
		g.steps[time] = c.Step.Index(c.Start, time)
	}
	return steps, nil
}

// stepOf returns the commonest distance between rising times, or a shorter one that divides it and is not rare.
// It is empty for a single time.
func stepOf(times []int64) train.Step {
	seconds, months := map[int64]int{}, map[int64]int{}
	monthly := 0
	for i := 1; i < len(times); i++ {
		apart := times[i] - times[i-1]
		seconds[apart]++
		if n := int(math.Round(float64(apart) / (30.44 * calendar.SecondsPerDay))); n > 0 && (train.Step{Months: n}).After(times[i-1], 1) == times[i] {
			months[int64(n)]++
			monthly++
		}
	}
	usual := func(seen map[int64]int) (step int64) {
		lengths := slices.Sorted(maps.Keys(seen))
		for _, length := range lengths {
			if seen[length] > seen[step] {
				step = length
			}
		}
		for _, length := range lengths {
			if step%length == 0 && 10*seen[length] >= seen[step] {
				return length
			}
		}
		return step
	}
	if 2*monthly >= len(times) {
		return train.Step{Months: int(usual(months))}
	}
	return train.Step{Seconds: usual(seconds)}
}

// each visits the rows that lie on a step.
func (g *gatherer) each(visit func(p *countPiece, row, step int)) {
	for i := range g.pieces {
		p, step := &g.pieces[i], 0
		for row, r := range p.rows {
			if row == 0 || r.time != p.rows[row-1].time {
				step = g.steps[r.time]
			}
			if step >= 0 {
				visit(p, row, step)
			}
		}
	}
}

// weather returns each step's mean of a weather column, or nil if no file has it.
func (g *gatherer) weather(column, steps int) []float32 {
	if !slices.ContainsFunc(g.pieces, func(p countPiece) bool { return p.weather[column] != nil }) {
		return nil
	}
	sums, means := make([][2]float64, steps), make([]float32, steps)
	g.each(func(p *countPiece, row, step int) {
		if values := p.weather[column]; values != nil && known(values[row]) {
			sums[step] = [2]float64{sums[step][0] + float64(values[row]), sums[step][1] + 1}
		}
	})
	for t, s := range sums {
		means[t] = float32(s[0] / s[1])
	}
	return means
}

// fill places the values. Rows that share a time and a place give their mean.
func (g *gatherer) fill(steps int) error {
	c := g.counts
	values, present := slices.Repeat([]float32{unknown}, len(c.Places)*steps), make([]bool, len(c.Places)*steps)
	repeats, rows, least, whole := map[int][]float32{}, 0, float32(math.Inf(1)), true
	g.each(func(p *countPiece, row, step int) {
		if step >= steps {
			return
		}
		at, value := g.numbers[p.rows[row].place]*steps+step, p.rows[row].value
		if !present[at] {
			present[at], rows = true, rows+1
		}
		switch {
		case !known(value):
			return
		case known(values[at]):
			repeats[at] = append(repeats[at], value)
		default:
			values[at] = value
		}
		least, whole = min(least, value), whole && value == float32(int64(value))
	})
	if err := g.merge(values, steps, repeats, rows); err != nil {
		return err
	}
	// A count by GROUP BY has ones and no zeros.
	c.AbsentIsZero = g.absent() == "zero" || g.absent() == "" && whole && least == 1 && rows < len(values)
	gaps := 0
	for at, value := range values {
		if !present[at] && c.AbsentIsZero {
			values[at] = 0
		} else if !known(value) {
			gaps++
		}
	}
	c.Values = slices.Collect(slices.Chunk(values, steps))
	g.log.Notef("%s: %s by %s of %v, from %s to %s", c.Target, words.Plural(len(c.Places), placeKind(c.Places)), words.Plural(steps, "step"), c.Step,
		FormatTime(c.Start, c.Step), FormatTime(c.Time(steps-1), c.Step))
	if absent := len(values) - rows; absent > 0 && c.AbsentIsZero {
		g.log.Notef("%s that the table leaves out count as 0; --absent gap takes them as unknown", words.Plural(absent, "row"))
	}
	if gaps > 0 {
		g.log.Notef("%s of %d are unknown: they are not learned or scored, and as inputs they are estimated from the steps before", words.Plural(gaps, "value"), len(values))
	}
	g.warnOfCutEnd()
	return nil
}

// warnOfCutEnd points out a last step of a day or more that holds far less than each of those before it, as when an export
// ends within it. Days are set beside the same weekday. The shortfall must be over three Poisson deviations.
func (g *gatherer) warnOfCutEnd() {
	const compared = 4
	c, stride := g.counts, 1
	if c.Step.Seconds == calendar.SecondsPerDay {
		stride = 7
	}
	last := c.Steps() - 1
	if last < compared*stride || c.Step.Seconds%calendar.SecondsPerDay != 0 {
		return
	}
	var totals [1 + compared]float64
	for _, values := range c.Values {
		for i := range totals {
			if v := values[last-i*stride]; known(v) && known(values[last]) {
				totals[i] += float64(v)
			}
		}
	}
	if least := slices.Min(totals[1:]); totals[0] < 0.7*least && least-totals[0] > 3*math.Sqrt(least) {
		g.log.Warnf("the last step adds up to %.6g, and the %d like it before to %.6g or more; if the data end within it, leave it out with --where time!=%s",
			totals[0], compared, least, FormatTime(c.Time(last), c.Step))
	}
}

func (g *gatherer) merge(values []float32, steps int, repeats map[int][]float32, rows int) error {
	if len(repeats) == 0 {
		return nil
	}
	differing := 0
	for at, others := range repeats {
		all, sum := slices.Sorted(slices.Values(append(others, values[at]))), 0.0
		for _, value := range all {
			sum += float64(value)
		}
		if values[at] = float32(sum / float64(len(all))); all[0] != all[len(all)-1] {
			differing++
		}
	}
	first := slices.MinFunc(slices.Collect(maps.Keys(repeats)), func(a, b int) int { return cmp.Or(a%steps-b%steps, a-b) })
	fault := fmt.Sprintf("%s of a time and a place have several rows, first %s at %s", words.Plural(len(repeats), "pair"),
		g.counts.Places[first/steps], FormatTime(g.counts.Time(first%steps), g.counts.Step))
	if differing > rows/10 || g.strict && differing > 0 {
		return errors.New(fault + "; name the place with --zone-column, choose one kind of row with --where, or add the rows up")
	}
	g.log.Warnf("%s, as when files overlap or the clock is put back; each takes their mean", fault)
	return nil
}

func placeKind(places []train.Place) string {
	if places[0].Zone == "" {
		return "cell"
	}
	return "zone"
}

// FormatTime spells the start of a step, as a plain date if the steps are whole days.
func FormatTime(time int64, step train.Step) string {
	if day, _ := calendar.Split(time); wholeDays(time, step) {
		return calendar.FormatDate(day)
	}
	return calendar.FormatTimestamp(time)
}

func wholeDays(time int64, step train.Step) bool {
	return time%calendar.SecondsPerDay == 0 && step.Seconds%calendar.SecondsPerDay == 0
}
