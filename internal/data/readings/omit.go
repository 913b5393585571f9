package readings

import (
	"context"
	"slices"

	"github.com/geokern/geokern/internal/base/calendar"
	"github.com/geokern/geokern/internal/base/series"
	"github.com/geokern/geokern/internal/data/table"
)

// A Span is a site's readings from one time to another, both included, in seconds since 1970.
type Span struct {
	Site     int32
	From, To int64
}

// LeaveOut hides the readings in the spans from every later pass, and counts them
// in the report under cause. It takes one pass to count the sites' readings
// again, and must run alone.
func (a *Archive) LeaveOut(ctx context.Context, spans []Span, cause string) error {
	if err := a.Survey(ctx); err != nil || len(spans) == 0 {
		return err
	}
	if a.omitted == nil {
		a.omitted = make(omissions, len(a.sites.all))
	}
	for _, s := range spans {
		a.omitted[s.Site] = append(a.omitted[s.Site], s)
	}
	var left Report
	sites := make([]series.Site, len(a.sites.all))
	err := a.Each(ctx, func(r series.Reading) {
		day, _ := calendar.Split(r.Time)
		sites[r.Site].Cover(1, int32(day), int32(day))
		left.cover(1, r.Time, r.Time)
	})
	if err != nil {
		return err
	}
	for i, s := range sites {
		site := &a.sites.all[i]
		site.Count, site.FirstDay, site.LastDay = s.Count, s.FirstDay, s.LastDay
	}
	a.sumUsage()
	r := &a.report
	r.Table.Merge(&table.Report{Filtered: map[string]int64{cause: r.Readings - left.Readings}})
	r.Readings, r.First, r.Last = left.Readings, left.First, left.Last
	return nil
}

// omissions are the spans to leave out, by site.
type omissions [][]Span

// before returns a visitor that passes on only what is not left out.
func (o omissions) before(visit Visitor) Visitor {
	return func(b *series.Batch) func() error {
		if slices.ContainsFunc(b.Site, func(site int32) bool { return o[site] != nil }) {
			if b = o.without(b); b.Len() == 0 {
				return nil
			}
		}
		return visit(b)
	}
}

// without copies, since a batch may be one that the archive holds.
func (o omissions) without(b *series.Batch) *series.Batch {
	kept := b.Clone()
	runs, n := 0, 0
	for r, site := range b.Site {
		start := n
		for i, end := b.Run(r); i < end; i++ {
			time := int64(b.Day[i])*calendar.SecondsPerDay + int64(b.Second[r])
			if !slices.ContainsFunc(o[site], func(s Span) bool { return s.From <= time && time <= s.To }) {
				kept.Day[n], kept.Value[n] = b.Day[i], b.Value[i]
				n++
			}
		}
		if n == start {
			continue
		}
		if kept.Site[runs], kept.Second[runs], kept.Quality[runs] = site, b.Second[r], b.Quality[r]; b.End != nil {
			kept.End[runs] = int32(n)
		}
		runs++
	}
	if kept.Resize(runs, n); b.End != nil {
		kept.End = kept.End[:runs]
	}
	return kept
}
