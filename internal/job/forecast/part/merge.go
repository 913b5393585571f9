package part

import (
	"cmp"
	"context"
	"fmt"
	"maps"
	"slices"
	"strings"

	"github.com/geokern/geokern/internal/data/table"
	"github.com/geokern/geokern/internal/job/forecast"
	"github.com/geokern/geokern/internal/store/sealed"
)

// Require names the first of the given settings in which the part differs.
func (p *Part) Require(settings sealed.Settings) error {
	own := sealed.Settings{}
	for key := range settings {
		own[key] = p.Settings[key]
	}
	return sealed.Compare(own, p.Name(), settings, "this run")
}

// Merge merges parts that answer the same queries from different readings.
// first, if not nil, comes before the files.
func Merge(ctx context.Context, first *Part, paths []string) (*Part, error) {
	var ledger sealed.Ledger
	merged := first
	if first != nil {
		if err := ledger.AddPart(first.origin(), first.Part); err != nil {
			return nil, err
		}
	}
	for _, path := range paths {
		p, err := Open(path)
		if err = cmp.Or(err, ctx.Err()); err != nil {
			return nil, err
		}
		if merged != nil && merged.Settings[queriesSetting] != p.Settings[queriesSetting] {
			return nil, fmt.Errorf("%s and %s answer different queries, so they cannot be merged; --join writes such parts one after another", merged.Name(), path)
		}
		if err := ledger.AddPart(p.file, p.Part); err != nil {
			return nil, err
		}
		if merged == nil {
			merged = p
		} else if err := merged.add(p); err != nil {
			return nil, err
		}
	}
	merged.Part = ledger.Part()
	return merged, nil
}

func (p *Part) add(other *Part) error {
	if len(other.Queries) != len(p.Queries) {
		return fmt.Errorf("%s is not a valid part: it has %d queries, not %d", other.Name(), len(other.Queries), len(p.Queries))
	}
	for k, estimates := range p.Estimates {
		for i := range estimates {
			estimates[i] = estimates[i].Merge(other.Estimates[k][i])
		}
	}
	p.Report.Merge(&other.Report)
	stations := slices.Concat(p.Stations, other.Stations)
	slices.SortFunc(stations, func(a, b forecast.Station) int {
		return cmp.Or(cmp.Compare(a.Lat, b.Lat), cmp.Compare(a.Lon, b.Lon), cmp.Compare(a.FirstDay, b.FirstDay))
	})
	p.Stations = slices.CompactFunc(stations, func(a, b forecast.Station) bool { return a.Lat == b.Lat && a.Lon == b.Lon })
	return nil
}

// Join passes on, in the order given, parts that answer different queries
// from the same readings. It returns the account of all their query rows.
func Join(ctx context.Context, paths []string, warn func(string), visit func(*Part) error) (*table.Report, error) {
	var ledger sealed.Ledger
	var report *table.Report
	var readings []sealed.Source
	var gaps []string
	for i, path := range paths {
		p, err := Open(path)
		if err = cmp.Or(err, ctx.Err()); err != nil {
			return nil, err
		}
		if p.Request.Map != nil {
			return nil, fmt.Errorf("%s is part of a map; maps are merged, not joined", path)
		}
		// Here it is the queries that may not count twice.
		queries := sealed.Part{Settings: maps.Clone(p.Settings), Sources: p.Request.Sources}
		delete(queries.Settings, queriesSetting)
		if queries.Sources == nil {
			queries.Sources = []sealed.Source{{Name: "the queries", Fingerprint: p.Settings[queriesSetting]}}
		}
		if err := ledger.AddPart(p.file, queries); err != nil {
			return nil, err
		}
		if i == 0 {
			readings, gaps = coverOf(p.Sources), p.Gaps()
		} else if !slices.Equal(readings, coverOf(p.Sources)) {
			return nil, fmt.Errorf("%s and %s were made from different readings; merge the parts of each run of queries before joining them", paths[0], path)
		}
		if p.Request.Report != nil {
			report = cmp.Or(report, new(table.Report))
			report.Merge(p.Request.Report)
		}
		if err := visit(p); err != nil {
			return nil, err
		}
	}
	for _, line := range append(gaps, ledger.Part().Gaps()...) {
		warn(line)
	}
	return report, nil
}

// coverOf returns the sources in a form in which the same rows compare equal.
func coverOf(sources []sealed.Source) []sealed.Source {
	cover := slices.Clone(sources)
	for i, s := range cover {
		if strings.Contains(s.Fingerprint, "/") { // a pipe, known only by the part that read it
			cover[i].Fingerprint = ""
		}
		if s.To >= s.Size {
			cover[i].To = 0
		}
		cover[i].Size = 0
	}
	return cover
}
