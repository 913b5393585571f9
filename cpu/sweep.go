package cpu

import (
	"context"
	"math"
	"sync"
	"unsafe"

	"github.com/geokern/geokern/internal/base/pages"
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
	// roughBlocks are weighed at a time, whatever their stops.
	roughBlocks = 32
	// A worker takes sites whose nodes fill groupBytes through legPoints at a time, so that both stay in the second-level cache.
	groupBytes, legPoints = 400 << 10, 2048
)

// A sweepWorker is one thread's scratch space.
type sweepWorker struct {
	parts       [2]sweepRow // past and today
	totals      [stopPoints][4]float32
	hours, rows [stopPoints]int32
	factors     [stopPoints]float64
	today       float32

	// rough has sweepFactors' answers for the site, from the block roughFrom on.
	rough     [roughBlocks * blockPoints]float32
	roughFrom int32
	blocks    []sweepBlock

	*kernels.Sweep
	*sweepLoops
	group []runningSite
	sums  []kernels.SweepSums
}

// A runningSite is a site on its way through time.
type runningSite struct {
	*kernels.SweepSite
	near      sweepPlace
	days      []kernels.SweepDay // not yet absorbed
	nodes     []sweepRow
	low, high int32 // only the nodes between these are not 0
}

// Sweep takes a site at a time through many stops, so that its nodes stay in the first-level cache.
// The columns lie in the vectors' lanes.
func (b *Backend) Sweep(ctx context.Context, s *kernels.Sweep, out []kernels.SweepSums) error {
	clear(out)
	jobs := min(sweepJobs, ceilDiv(len(s.Sites), sweepJobSites))
	blocks, together := sweepBlocks(s), max(1, min(ceilDiv(len(s.Sites), jobs), groupBytes/(s.Nodes*int(unsafe.Sizeof(sweepRow{})))))
	workers := sync.Pool{New: func() any {
		return &sweepWorker{Sweep: s, sweepLoops: sweepRoutines[b.level], group: make([]runningSite, together), blocks: blocks, sums: pages.Make[kernels.SweepSums](len(out))}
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
		for i := job; i < len(s.Sites) && ctx.Err() == nil; {
			n := 0
			for ; n < together && i < len(s.Sites); n, i = n+1, i+jobs {
				w.group[n].start(s, &s.Sites[i])
			}
			w.sweepGroup(ctx, w.group[:n])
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

func (r *runningSite) start(s *kernels.Sweep, site *kernels.SweepSite) {
	if r.nodes == nil {
		r.nodes = make([]sweepRow, s.Nodes)
	}
	clear(r.nodes[min(r.low, r.high):r.high])
	r.SweepSite, r.near, r.days, r.low, r.high = site, placeOf(site, s.Space), s.Days[site.FromDay:site.ToDay], math.MaxInt32, 0
}

func (w *sweepWorker) sweepGroup(ctx context.Context, sites []runningSite) {
	for stops, before := w.Stops, (kernels.SweepStop{}); len(stops) > 0 && ctx.Err() == nil; {
		n := 1
		for n < len(stops) && stops[n].ToPoint <= before.ToPoint+legPoints {
			n++
		}
		for i := range sites {
			w.sweepSite(&sites[i], before, stops[:n])
		}
		stops, before = stops[n:], stops[n-1]
	}
}

func (w *sweepWorker) sweepSite(site *runningSite, before kernels.SweepStop, stops []kernels.SweepStop) {
	w.roughFrom = -roughBlocks
	for _, stop := range stops {
		summed := false
		for from := before.ToPoint; from < stop.ToPoint; from += stopPoints {
			if site.high == 0 && (len(site.days) == 0 || site.days[0].Day > stop.Day) {
				break // the site has not opened
			}
			n := w.choose(site, from, min(from+stopPoints, stop.ToPoint))
			if n == 0 {
				continue
			}
			if !summed {
				w.advance(site, stop, w.Spans[before.ToSpan:stop.ToSpan])
				summed = true
			}
			w.sweepTotals(w.totals[:n], &w.parts, w.Hours, w.hours[:n], n)
			w.add(site.SweepSite, n)
		}
		before = stop
	}
}

// advance absorbs the days before a stop, and sets parts.
func (w *sweepWorker) advance(site *runningSite, stop kernels.SweepStop, spans []kernels.SweepSpan) {
	days := site.days
	for ; len(days) > 0 && days[0].Day < stop.Day; days = days[1:] {
		d := days[0]
		first := w.FirstNode[d.Day]
		site.low, site.high = min(site.low, first), max(site.high, first+int32(w.Band))
		w.sweepDay(&site.nodes[first], &w.Spread[int(d.Day)*w.Band], w.Band, &w.Readings[d.From], int(d.To-d.From), &w.Slots[0][0])
	}
	w.parts = [2]sweepRow{}
	for _, span := range spans {
		// Summing a few hundred rows apart keeps float32's rounding small.
		const run = 256
		for from, to := max(span.Node, site.low), min(span.Node+span.Len, site.high); from < to; from += run {
			w.sweepNodes(&w.parts[0], &site.nodes[from], &w.Weights[span.At+from-span.Node], int(min(run, to-from)))
		}
	}
	if site.days = days; len(days) > 0 && days[0].Day == stop.Day {
		w.today = stop.Today
		w.sweepDay(&w.parts[1], &w.today, 1, &w.Readings[days[0].From], int(days[0].To-days[0].From), &w.Slots[0][1])
	}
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
