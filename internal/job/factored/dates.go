package factored

import (
	"cmp"
	"context"
	"slices"
	"sync"

	"github.com/geokern/geokern/internal/base/parallel"
	"github.com/geokern/geokern/internal/base/series"
	"github.com/geokern/geokern/internal/data/readings"
	"github.com/geokern/geokern/kernels"
)

// What one pass may take on: so many dates, and so many cells in all (256 MiB).
const (
	passDates = 64
	passCells = 1 << 23
)

// dateSums is the first stage for one date and one way to weigh days.
type dateSums struct {
	rule  *dayRule
	day   int
	views []*view
	cells cells
	// wanted says which blocks the present scan adds; nil means all.
	wanted []bool
	// remote, if not nil, marks the sites that no place of this date needs.
	remote []bool
}

// A view is one time of day on that date, with one way to weigh hours.
type view struct {
	viewKey
	deadline int64
	totals   []kernels.Sums // by site, once the date is folded
}

type viewKey struct {
	gaussian kernels.Gaussian
	width    float64
	wrap     bool
	second   int
}

func (v *viewKey) weight(second int) weight {
	k := kernels.Kernel{Gaussian: v.gaussian, HourWrap: v.wrap}
	return weightOf(k.LogGaussian(k.HourGap(second-v.second), v.width))
}

// fold sets each view's totals from the cells.
func (d *dateSums) fold(sites int) {
	for i, v := range d.views {
		var weights [hours]weight
		for hour := range weights {
			weights[hour] = v.weight(hour * 3600)
		}
		v.totals = make([]kernels.Sums, sites)
		for site, row := range d.cells.rows {
			if row == nil {
				continue
			}
			var total kernels.Sums
			for hour, w := range weights {
				if row[hour].Weight > 0 {
					add(&total, w.times(row[hour]))
				}
			}
			total.Add(row[hours+i])
			v.totals[site] = total
		}
	}
}

// A datePass makes the sites' totals for some moments and terms.
type datePass struct {
	archive *readings.Archive
	terms   []term
	dates   []*dateSums
	claims  []*claim
	views   map[moment][]*view // by term
}

// newDatePass takes moments in order of date. queries may be nil if the places
// are not yet known.
func newDatePass(a *readings.Archive, terms []term, moments []group[moment], queries []kernels.Query) *datePass {
	p := &datePass{archive: a, terms: terms, views: map[moment][]*view{}}
	rules := map[kernels.Kernel]*dayRule{}
	for len(moments) > 0 {
		n := 1
		for n < len(moments) && moments[n].key.day == moments[0].key.day {
			n++
		}
		start, places := len(p.dates), fewPlaces(moments[:n], queries)
		for t := range terms {
			k := dayKernel(&terms[t].Kernel)
			if rules[k] == nil {
				rules[k] = newDayRule(k)
			}
			i := slices.IndexFunc(p.dates[start:], func(d *dateSums) bool { return d.rule == rules[k] })
			if i < 0 {
				i, p.dates = len(p.dates)-start, append(p.dates, &dateSums{rule: rules[k], day: moments[0].key.day})
			}
			p.addClaim(&claim{term: &terms[t], date: p.dates[start+i], places: places}, moments[:n])
		}
		moments = moments[n:]
	}
	return p
}

func (p *datePass) addClaim(c *claim, moments []group[moment]) {
	for _, m := range moments {
		t := c.term
		v := &view{viewKey: viewKey{t.Gaussian, t.Hours, t.HourWrap, m.key.second}, deadline: t.Deadline(m.key.query())}
		c.views, c.date.views, p.views[m.key] = append(c.views, v), append(c.date.views, v), append(p.views[m.key], v)
	}
	c.date.cells.width = hours + len(c.date.views)
	p.claims = append(p.claims, c)
}

func (p *datePass) run(ctx context.Context) error {
	if p.archive.Blocks() != nil {
		return p.readWhatMatters(ctx)
	}
	return p.scan(ctx, nil)
}

// scan adds the wanted blocks, or everything, and folds the dates.
func (p *datePass) scan(ctx context.Context, wanted []bool) error {
	scratch := make([]cells, p.archive.Workers())
	for i := range scratch {
		scratch[i].scratch = true
		for _, d := range p.dates {
			scratch[i].width = max(scratch[i].width, d.cells.width)
		}
	}
	err := p.archive.Scan(ctx, wanted, func(b *series.Batch) func() error {
		var dates []*dateSums
		for _, d := range p.dates {
			if int(b.FirstDay)-d.day <= d.rule.lastGap && (d.wanted == nil || d.wanted[b.Block]) {
				dates = append(dates, d)
			}
		}
		if scattered(b) {
			return func() error { return p.addDirectly(ctx, dates, b) }
		}
		return addThroughScratch(&scratch[b.Worker], dates, b)
	})
	if err != nil {
		return err
	}
	return parallel.Each(ctx, len(p.dates), p.archive.Workers(), func(i, _ int) error {
		p.dates[i].fold(len(p.archive.Sites()))
		return nil
	})
}

// scattered reports whether a batch has so few readings for each cell that
// summing it apart would save the commit no work.
func scattered(b *series.Batch) bool {
	if b.End != nil {
		return b.Len() < 4*len(b.End)
	}
	const probes = 32
	changes := 0
	for probe := range probes {
		if i := (b.Len() - 1) * probe / probes; b.Site[i] != b.Site[min(i+1, b.Len()-1)] {
			changes++
		}
	}
	return changes > 2
}

func (p *datePass) addDirectly(ctx context.Context, dates []*dateSums, b *series.Batch) error {
	const worthSharing = 1 << 16 // additions
	workers := 1
	if len(dates)*b.Len() > worthSharing {
		workers = p.archive.Workers()
	}
	return parallel.Each(ctx, len(dates), workers, func(i, _ int) error {
		if dates[i].cells.addBatch(dates[i], b); dates[i].cells.overflowed() {
			return errTooManySites
		}
		return nil
	})
}

// spareChanges holds lists that have been committed.
var spareChanges = sync.Pool{New: func() any { return new([]change) }}

func addThroughScratch(scratch *cells, dates []*dateSums, b *series.Batch) (commit func() error) {
	changes := make([]*[]change, len(dates))
	for i, d := range dates {
		scratch.addBatch(d, b)
		changes[i] = spareChanges.Get().(*[]change)
		*changes[i] = scratch.drain((*changes[i])[:0])
	}
	overflowed := scratch.overflowed()
	return func() error {
		for i, d := range dates {
			d.cells.reserve(b.Sites)
			for _, c := range *changes[i] {
				d.cells.add(c.cellAt, c.Sums)
			}
			spareChanges.Put(changes[i])
			if overflowed || d.cells.overflowed() {
				return errTooManySites
			}
		}
		return nil
	}
}

// splitPasses sorts the moments and shares them out, so that no pass takes too much memory.
func splitPasses(a *readings.Archive, terms int, moments []group[moment]) (passes [][]group[moment]) {
	slices.SortFunc(moments, func(x, y group[moment]) int {
		return cmp.Or(cmp.Compare(x.key.day, y.key.day), cmp.Compare(x.key.second, y.key.second))
	})
	_, sites, _ := a.Size()
	room := passCells / max(sites, 64) / int64(terms)
	from, dates, taken := 0, 0, int64(0)
	for i, m := range moments {
		if dates == passDates && m.key.day != moments[i-1].key.day || i > from && taken > room {
			passes, from, dates, taken = append(passes, moments[from:i]), i, 0, 0
		}
		if i == from || m.key.day != moments[i-1].key.day {
			dates, taken = dates+1, taken+hours
		}
		taken += 2 // a view's cell and its total
	}
	return append(passes, moments[from:])
}

// eachPass runs as many passes as the moments need.
func eachPass(ctx context.Context, a *readings.Archive, terms []term, moments []group[moment], queries []kernels.Query, use func(*datePass, []group[moment]) error) error {
	passes := splitPasses(a, len(terms), moments)
	if len(passes) > 1 {
		if err := prepareForPasses(ctx, a); err != nil {
			return err
		}
	}
	for _, share := range passes {
		p := newDatePass(a, terms, share, queries)
		if err := p.run(ctx); err != nil {
			return err
		}
		if err := use(p, share); err != nil {
			return err
		}
	}
	return nil
}

// prepareForPasses holds a pipe, which cannot be read twice. It changes nothing
// in a surveyed archive, which others may be using.
func prepareForPasses(ctx context.Context, a *readings.Archive) error {
	if a.Repeatable() {
		return nil
	}
	return a.Hold(ctx)
}

func (r *request) byDate(ctx context.Context, backend kernels.Backend) error {
	return eachPass(ctx, r.archive, r.terms, r.moments, r.queries, func(p *datePass, moments []group[moment]) error {
		return (&lastStage{backend, r.terms, r.archive.Sites(), p.views, r.queries, r.out}).run(ctx, moments, r.archive.Workers())
	})
}
