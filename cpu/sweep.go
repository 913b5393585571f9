package cpu

import (
	"context"
	"math"
	"sync"

	"github.com/geokern/geokern/kernels"
)

const (
	// sweepJobs is the most runs of sites that a sweep is cut into. Each has its
	// own totals, which are added in order.
	sweepJobs = 64
	// sweepJobSites makes adding those a small part of the work.
	sweepJobSites = 12
	// stopPoints of a stop are taken at a time.
	stopPoints = 128
)

// A sweepWorker is one thread's scratch space.
type sweepWorker struct {
	parts       [2]sweepRow // past and today
	totals      [stopPoints][4]float32
	hours, rows [stopPoints]int32
	factors     [stopPoints]float64

	*kernels.Sweep
	*sweepLoops
	nodes     []sweepRow
	factor    float32
	low, high int32 // only the nodes between these are not 0
	sums      []kernels.SweepSums
}

// Sweep takes a site at a time, so that its nodes stay in the first-level cache.
// The columns lie in the vectors' lanes.
func (b *Backend) Sweep(ctx context.Context, s *kernels.Sweep, out []kernels.SweepSums) error {
	clear(out)
	jobs := min(sweepJobs, ceilDiv(len(s.Sites), sweepJobSites))
	workers := sync.Pool{New: func() any {
		return &sweepWorker{Sweep: s, sweepLoops: sweepRoutines[b.level], nodes: make([]sweepRow, s.Nodes), sums: make([]kernels.SweepSums, len(out))}
	}}
	// Jobs start in order, so the one that a job waits for is always under way.
	added := make([]chan struct{}, jobs+1)
	for i := range added {
		added[i] = make(chan struct{})
	}
	close(added[0])
	return b.eachJob(ctx, jobs, func(job int, _ *tile) {
		w := workers.Get().(*sweepWorker)
		defer workers.Put(w)
		// Neighbouring sites are alike, so taking every so many evens out the jobs.
		for i := job; i < len(s.Sites) && ctx.Err() == nil; i += jobs {
			w.sweepSite(&s.Sites[i])
		}
		<-added[job]
		for i, sum := range w.sums {
			o := &out[i]
			o.Weight, o.First, o.Second, o.Squares = o.Weight+sum.Weight, o.First+sum.First, o.Second+sum.Second, o.Squares+sum.Squares
		}
		close(added[job+1])
		clear(w.sums)
	})
}

func (w *sweepWorker) sweepSite(site *kernels.SweepSite) {
	clear(w.nodes[min(w.low, w.high):w.high])
	w.low, w.high = math.MaxInt32, 0
	days, before := w.Days[site.FromDay:site.ToDay], kernels.SweepStop{}
	for _, stop := range w.Stops {
		summed := false
		for from := before.ToPoint; from < stop.ToPoint; from += stopPoints {
			if w.high == 0 && (len(days) == 0 || days[0].Day > stop.Day) {
				break // the site has not opened
			}
			n := w.choose(site, from, min(from+stopPoints, stop.ToPoint))
			if n == 0 {
				continue
			}
			if !summed {
				days, summed = w.advance(days, stop, w.Spans[before.ToSpan:stop.ToSpan]), true
			}
			w.sweepTotals(w.totals[:n], &w.parts, w.Hours, w.hours[:n], n)
			w.add(site, n)
		}
		before = stop
	}
}

// advance absorbs the days before a stop, sets parts, and returns the days that are left.
func (w *sweepWorker) advance(days []kernels.SweepDay, stop kernels.SweepStop, spans []kernels.SweepSpan) []kernels.SweepDay {
	for ; len(days) > 0 && days[0].Day < stop.Day; days = days[1:] {
		d := days[0]
		first := w.FirstNode[d.Day]
		w.low, w.high = min(w.low, first), max(w.high, first+int32(w.Band))
		w.sweepDay(&w.nodes[first], &w.Spread[int(d.Day)*w.Band], w.Band, &w.Readings[d.From], int(d.To-d.From), &w.Slots[0][0])
	}
	w.parts = [2]sweepRow{}
	for _, span := range spans {
		// Summing a few hundred rows apart keeps float32's rounding small.
		const run = 256
		for from, to := max(span.Node, w.low), min(span.Node+span.Len, w.high); from < to; from += run {
			w.sweepNodes(&w.parts[0], &w.nodes[from], &w.Weights[span.At+from-span.Node], int(min(run, to-from)))
		}
	}
	if len(days) > 0 && days[0].Day == stop.Day {
		w.factor = stop.Today
		w.sweepDay(&w.parts[1], &w.factor, 1, &w.Readings[days[0].From], int(days[0].To-days[0].From), &w.Slots[0][1])
	}
	return days
}

// choose lists the points that see a site, with their hours and factors.
func (w *sweepWorker) choose(site *kernels.SweepSite, from, to int32) (n int) {
	points := w.Points[from:to]
	for i := range points {
		p := &points[i]
		x, y, z := p.Place[0]-site.Place[0], p.Place[1]-site.Place[1], p.Place[2]-site.Place[2]
		chord := x*x + y*y + z*z
		w.rows[n], w.hours[n], w.factors[n] = from+int32(i), p.Hour, chord
		// Counting without a branch, since this one cannot be predicted.
		seen := 0
		if chord <= p.Reach {
			seen = 1
		}
		if p.Omit == site.Station {
			seen = 0
		}
		n += seen
	}
	for i, c := range w.factors[:n] {
		p := &w.Points[w.rows[i]]
		squared := c * (1 + c*(1.0/12) + c*c*(1.0/90+c*(1.0/560)+c*c*(1.0/3150+c*(1.0/16632)))) // θ², to 2e-13
		if c > 0.05 {
			x, y, z := p.Place[0]+site.Place[0], p.Place[1]+site.Place[1], p.Place[2]+site.Place[2]
			angle := 2 * math.Atan2(math.Sqrt(c), math.Sqrt(x*x+y*y+z*z))
			squared = angle * angle
		}
		w.factors[i] = decay(w.Space*squared - p.Least)
	}
	return n
}

// add weighs a site's totals for the chosen points.
func (w *sweepWorker) add(site *kernels.SweepSite, n int) {
	scale, squareScale := site.Scale, site.Scale*site.Scale
	for i, row := range w.rows[:n] {
		t, f, sum, centre := &w.totals[i], w.factors[i], &w.sums[row], site.Centre
		if site.Level {
			centre += w.Points[row].Lift
		}
		weight, first, squares := f*float64(t[0]), f*scale*float64(t[1]), f*squareScale*float64(t[2])
		moved := first + centre*weight
		sum.Weight += weight
		sum.First += moved
		sum.Second += squares + centre*(first+moved)
		sum.Squares += squares
	}
}

const decaySteps = 32

// decays holds exp(−x) at the middle of each step.
var decays = func() (table [64 * decaySteps]float64) {
	for i := range table {
		table[i] = math.Exp(-(float64(i) + 0.5) / decaySteps)
	}
	return table
}()

// decay is exp(−x) to 3e-9, and 1 if x is negative. From 64 on it is 0.
func decay(x float64) float64 {
	if !(x > 0) {
		return 1
	}
	if x >= 64 {
		return 0
	}
	step := int(x * decaySteps)
	r := (float64(step)+0.5)*(1.0/decaySteps) - x
	return decays[step&(len(decays)-1)] * (1 + r + r*r*(0.5+r*(1.0/6)))
}
