package factored

import (
	"cmp"
	"context"
	"math"
	"slices"

	"github.com/geokern/geokern/internal/base/calendar"
	"github.com/geokern/geokern/internal/base/parallel"
	"github.com/geokern/geokern/kernels"
)

const (
	// faint is the weight below which a sweep drops a reading, for its date, its
	// hour or its site, where the most that each can be is 1.
	faint = 1e-15
	// A query keeps the sweep's answer if what was dropped cannot move its mean by
	// sweptMean of the values' range, nor that or rounding its spread by sweptSpread
	// of their standard deviation: about 1e-4 and 9e-4 °C in Sweden.
	sweptMean, sweptSpread = 2e-6, 1e-4
	// rowRounding is the relative error of a sum of squares in float32 rows.
	rowRounding = 2e-6
)

// bySweep takes each site's readings once, in order of time, and answers the
// queries as it passes their cut-offs; see [kernels.Sweep]. Its errors are
// absolute, so queries that find very little weight are done again another way.
func (r *request) bySweep(ctx context.Context, backend kernels.Backend) error {
	doubtful, err := r.sweep(ctx, backend)
	if err != nil || len(doubtful) == 0 {
		return err
	}
	rest := &request{archive: r.archive, kernels: r.kernels, terms: r.terms, queries: gather(r.queries, doubtful)}
	if rest.moments, err = groupByMoment(rest.queries); err != nil {
		return err
	}
	c := rest.costs(kernels.PricesOf(backend))
	c.bySweep = infinite
	out, err := rest.answer(ctx, backend, c.plan())
	for k := range out {
		for i, row := range doubtful {
			r.out[k][row] = out[k][i]
		}
	}
	return err
}

// sweep answers what it can, and returns the rows of the other queries.
func (r *request) sweep(ctx context.Context, backend kernels.Backend) (doubtful []int, err error) {
	if r.archive.Blocks() == nil {
		if err := r.archive.Hold(ctx); err != nil {
			return nil, err
		}
	}
	sites, lastDay := r.archive.Sites(), math.MinInt32
	courses := make([]*course, len(r.terms))
	for i := range r.terms {
		if courses[i], err = r.newCourse(ctx, &r.terms[i]); err != nil {
			return nil, err
		}
		if courses[i] == nil {
			all := make([]int, len(r.queries))
			for row := range all {
				all[row] = row
			}
			return all, nil
		}
		lastDay = max(lastDay, int(courses[i].Stops[len(courses[i].Stops)-1].Day))
	}
	g := newGathering(r.archive, lastDay)
	for from, to := 0, 0; from < len(sites); from = to {
		if to, err = g.take(ctx, from); err != nil {
			return nil, err
		}
		for _, c := range courses {
			if err := c.run(ctx, backend, g); err != nil {
				return nil, err
			}
		}
	}
	unproven := make([]bool, len(r.queries))
	for _, c := range courses {
		estimates := make([]kernels.Estimate, len(c.rows))
		for i, row := range c.rows {
			var proven bool
			estimates[i], proven = c.estimate(i, &g.values)
			unproven[row] = unproven[row] || !proven
		}
		c.term.addTo(r.out[c.term.owner], c.rows, estimates)
	}
	for row, again := range unproven {
		if again {
			doubtful = append(doubtful, row)
		}
	}
	return doubtful, nil
}

// A course is one term's sweep, but for the readings and the times of day, which
// differ from one gathering of sites to the next.
type course struct {
	*kernels.Sweep
	sweeps  []kernels.Sweep // that one, and any with other nodes for the same points
	term    *term
	rows    []int   // of the queries, by point
	seconds []int32 // the points' distinct times of day, rising; Hour is an index to it
	metres  float64 // the most that two elevations differ by
	centre  float64 // taken off the values, so that their squares do not cancel
	started bool

	sums []kernels.SweepSums
	// lost is, by point, the most weight that can be dropped or added if an hour
	// weighs 1, and then hourTops is, by hour, the most that it does weigh.
	lost, hourTops []float64
}

// newCourse is nil if the term's days cannot be laid out.
func (r *request) newCourse(ctx context.Context, t *term) (*course, error) {
	type stop struct {
		day, date int
		moment    *group[moment]
	}
	report := r.archive.Report()
	first, _ := calendar.Split(report.First)
	last, _ := calendar.Split(report.Last)
	stops, c := make([]stop, len(r.moments)), &course{term: t}
	for i := range r.moments {
		m := &r.moments[i]
		day, _ := calendar.Split(min(t.Deadline(m.key.query()), (last+1)*calendar.SecondsPerDay))
		stops[i], c.seconds = stop{int(max(day, first-1) - first), m.key.day - int(first), m}, append(c.seconds, int32(m.key.second))
	}
	slices.Sort(c.seconds)
	c.seconds = slices.Compact(c.seconds)
	slices.SortFunc(stops, func(x, y stop) int {
		return cmp.Or(x.day-y.day, x.date-y.date, x.moment.key.second-y.moment.key.second)
	})

	rule := newDayRule(dayKernel(&t.Kernel))
	layout := chooseNodes(&rule.kernel, r.shape())
	if layout == nil {
		return nil, nil
	}
	c.sweeps = make([]kernels.Sweep, layout.sweeps())
	c.Sweep = &c.sweeps[0]
	addSpans := make([]func(date, stop int), len(c.sweeps))
	for i := range addSpans {
		addSpans[i] = layout.lay(i, &c.sweeps[i], rule, int(last-first)+1)
	}
	c.Points = make([]kernels.SweepPoint, 0, len(r.queries))
	for i, s := range stops {
		hour, _ := slices.BinarySearch(c.seconds, int32(s.moment.key.second))
		for _, row := range s.moment.rows {
			c.rows, c.Points = append(c.rows, row), append(c.Points, kernels.SweepPoint{Hour: int32(hour)})
		}
		if i+1 == len(stops) || stops[i+1].day != s.day || stops[i+1].date != s.date {
			today := unlessFaint(rule.logWeight(s.day - s.date))
			for j := range c.sweeps {
				addSpans[j](s.date, s.day)
				to := &c.sweeps[j]
				to.Stops, today = append(to.Stops, kernels.SweepStop{Day: int32(s.day), Today: today, ToSpan: int32(len(to.Spans)), ToPoint: int32(len(c.Points))}), 0
			}
		}
	}
	c.sums, c.lost, c.hourTops = make([]kernels.SweepSums, len(c.rows)), make([]float64, len(c.rows)), make([]float64, len(c.seconds))
	return c, c.place(ctx, r, int(first), layout.overlap)
}

// unlessFaint is a weight in float32, or 0.
func unlessFaint(logWeight float64) float32 {
	if w := math.Exp(logWeight); w >= faint {
		return float32(w)
	}
	return 0
}

func unitVector(lat, lon float64) [3]float64 {
	sinLat, cosLat := math.Sincos(lat * (math.Pi / 180))
	sinLon, cosLon := math.Sincos(lon * (math.Pi / 180))
	return [3]float64{cosLat * cosLon, cosLat * sinLon, sinLat}
}

func squaredChord(a, b *[3]float64) float64 {
	x, y, z := a[0]-b[0], a[1]-b[1], a[2]-b[2]
	return x*x + y*y + z*z
}

// An opening is a site, from the day of its first reading.
type opening struct {
	place   [3]float64
	day     int32
	station int32
	count   float64
}

// place scales each point's weights by those of the nearest site that has opened,
// so that a far point loses no more than a near one.
func (c *course) place(ctx context.Context, r *request, firstDay int, overlap float64) error {
	var sites []opening
	for _, s := range r.archive.Sites() {
		if s.Count > 0 {
			sites = append(sites, opening{unitVector(s.Lat, s.Lon), s.FirstDay - int32(firstDay), s.Station, float64(s.Count)})
		}
	}
	slices.SortFunc(sites, func(x, y opening) int { return int(x.day - y.day) })
	c.Space, c.metres = -c.term.LogGaussian(c.term.EarthKm, c.term.Km), elevationRange(r.archive.Sites())
	readings := float64(r.archive.Report().Readings)
	return parallel.Each(ctx, len(c.Stops), r.archive.Workers(), func(i, _ int) error {
		open, _ := slices.BinarySearchFunc(sites, c.Stops[i].Day+1, func(s opening, day int32) int { return int(s.day - day) })
		from := int32(0)
		if i > 0 {
			from = c.Stops[i-1].ToPoint
		}
		for j := from; j < c.Stops[i].ToPoint; j++ {
			q, p := &r.queries[c.rows[j]], &c.Points[j]
			if _, err := lowered([]kernels.Estimate{{}}, c.term.Lapse, r.queries[c.rows[j]:][:1]); err != nil {
				return err
			}
			if p.Place, p.Omit = unitVector(q.Lat, q.Lon), placeOf(q).omit; c.term.Lapse != 0 {
				p.Lift = c.term.Lapse * q.Elevation / 1000
			}
			if c.aim(p, sites[:open]) {
				c.lost[j] = 3*faint*readings + overlap*c.mass(p, sites[:open], overlap)
			}
		}
		return nil
	})
}

// aim sets a point's Least and Reach, and reports whether there is any site for it.
func (c *course) aim(p *kernels.SweepPoint, sites []opening) bool {
	least, nearest := infinite, -1
	for i := range sites {
		if chord := squaredChord(&p.Place, &sites[i].place); chord < least && sites[i].station != p.Omit {
			if least, nearest = chord, i; c.Space*chord < 1 { // so near that it may as well be at the point
				least = 0
				break
			}
		}
	}
	if p.Reach = -1; nearest < 0 {
		return false
	}
	opposite := [3]float64{-p.Place[0], -p.Place[1], -p.Place[2]}
	angle := 2 * math.Atan2(math.Sqrt(least), math.Sqrt(squaredChord(&opposite, &sites[nearest].place)))
	p.Least, p.Reach = c.Space*angle*angle, 5 // beyond the antipode
	if reach := math.Sqrt(angle*angle - math.Log(faint)/c.Space); reach < 3 {
		chord := 2 * math.Sin(reach/2)
		p.Reach = chord * chord * (1 + 1e-9)
	}
	return true
}

// mass is at least the readings' total weight by distance alone.
func (c *course) mass(p *kernels.SweepPoint, sites []opening, overlap float64) (total float64) {
	if overlap == 0 {
		return 0
	}
	for i := range sites {
		if chord := squaredChord(&p.Place, &sites[i].place); chord <= p.Reach {
			total += sites[i].count * math.Exp(min(0, p.Least-c.Space*chord)) // no arc is shorter than its chord
		}
	}
	return total
}

// run adds the gathered sites to the sums.
func (c *course) run(ctx context.Context, backend kernels.Backend, g *gathering) error {
	if len(g.sites) == 0 {
		return nil
	}
	sites := slices.Clone(g.sites)
	if !c.started {
		c.centre, c.started = sites[0].Centre, true
	}
	for i, site := range g.sources {
		to := &sites[i]
		to.Centre -= c.centre
		if to.Level = c.term.Lapse != 0 && math.IsNaN(site.Elevation); c.term.Lapse != 0 && !to.Level {
			to.Centre += c.term.Lapse * site.Elevation / 1000
		}
	}
	clock := newClock(&c.term.Kernel, g.seconds, c.seconds)
	for hour, top := range clock.logTops {
		c.hourTops[hour] = max(c.hourTops[hour], math.Exp(top))
	}
	for _, s := range c.sweeps {
		s.Sites, s.Days, s.Readings, s.Points, s.Space = sites, g.days, g.readings, c.Points, c.Space
		if err := c.add(ctx, backend, clock, s); err != nil {
			return err
		}
	}
	return nil
}

func (c *course) add(ctx context.Context, backend kernels.Backend, clock *clock, s kernels.Sweep) error {
	for part, points := range clock.parts(s) {
		sums, err := part.Run(ctx, backend)
		if err != nil {
			return err
		}
		for i, sum := range sums {
			if points != nil {
				i = points[i]
			}
			top, to := math.Exp(clock.logTops[c.Points[i].Hour]), &c.sums[i]
			to.Weight, to.First = to.Weight+top*sum.Weight, to.First+top*sum.First
			to.Second, to.Squares = to.Second+top*sum.Second, to.Squares+top*sum.Squares
		}
	}
	return nil
}

// estimate is the answer for a point, and whether it is proven to be close enough.
func (c *course) estimate(i int, values *valueSummary) (kernels.Estimate, bool) {
	s, p := &c.sums[i], &c.Points[i]
	if p.Reach < 0 {
		return nothing, true
	}
	// Beyond these, float64 itself runs short.
	const leastWeight, greatestExponent = 1e-200, 1e8
	if s.Weight < leastWeight || p.Least > greatestExponent {
		return nothing, false
	}
	mean := s.First / s.Weight
	spread := math.Sqrt(max(0, s.Second/s.Weight-mean*mean))
	e := kernels.Estimate{Value: c.centre + mean - p.Lift, Spread: spread, LogWeight: math.Log(s.Weight) - p.Least}

	// See skip.go for what a share of the weight can do to the mean and the variance.
	share, width := c.lost[i]*c.hourTops[p.Hour]/s.Weight, values.greatest-values.least+math.Abs(c.term.Lapse)*c.metres/1000
	tolerance := sweptSpread * values.deviation()
	moved := share*width*width + rowRounding*s.Squares/s.Weight + 1e-15*s.Second/s.Weight
	return e, share <= sweptMean && moved <= tolerance*max(tolerance, 2*spread-tolerance)
}
