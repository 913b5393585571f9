package part

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"maps"
	"slices"
	"strings"

	"github.com/geokern/geokern/internal/base/notice"
	"github.com/geokern/geokern/internal/data/table"
	"github.com/geokern/geokern/internal/job/forecast"
	"github.com/geokern/geokern/internal/store/sealed"
	"github.com/geokern/geokern/kernels"
)

// ErrKriging refuses to split kriging by readings.
var ErrKriging = errors.New("kriging weighs each reading against all its neighbours, so it cannot be split by readings; give every part all of them, split the queries with --query-range, and --join the parts")

// Inputs are the parts among a run's inputs. They are read one at a time, when merged or joined.
type Inputs struct {
	open          []func(*Part) (*sealed.File, error)
	names, others []string
	closed        bool
}

// Add is for table.Options.Part.
func (in *Inputs) Add(f *table.File) error {
	switch kind := sealed.KindIn(f.Head); {
	case in.closed && !slices.Contains(in.names, f.Name) && !slices.Contains(in.others, f.Name):
		return fmt.Errorf("%s: a part cannot come through a pipe; save it to a file", f.Name)
	case in.closed:
	case f.Found && kind != "" && kind != partFormat.Kind:
		in.others = append(in.others, f.Name)
	case f.Path != "":
		in.names, in.open = append(in.names, f.Name), append(in.open, func(p *Part) (*sealed.File, error) { return partFormat.Open(f.Path, &p.partHeader) })
	default: // it is in an archive, and cannot be opened later
		var header partHeader
		file, err := f.Unseal(partFormat, &header)
		in.names, in.open = append(in.names, f.Name), append(in.open, func(p *Part) (*sealed.File, error) { p.partHeader = header; return file, nil })
		return err
	}
	return nil
}

// Close ends the list. Later passes over the inputs meet the same parts again.
func (in *Inputs) Close(log *notice.Log) {
	in.closed = true
	for _, name := range in.others {
		log.Warnf("passed over %s, which is no part of a forecast", name)
	}
}

// Len is the number of parts.
func (in *Inputs) Len() int { return len(in.open) }

func (in *Inputs) read(ctx context.Context, i int) (*Part, error) {
	p := new(Part)
	file, err := in.open[i](p)
	if err = cmp.Or(err, ctx.Err()); err != nil {
		return nil, err
	}
	if err := p.decode(file); err != nil {
		return nil, fmt.Errorf("%s is not a valid part: %w", file.Name, err)
	}
	return p, nil
}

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
func (in *Inputs) Merge(ctx context.Context, first *Part) (*Part, error) {
	var ledger sealed.Ledger
	merged := first
	if first != nil {
		if err := ledger.AddPart(first.origin(), first.Part); err != nil {
			return nil, err
		}
	}
	for i, path := range in.names {
		p, err := in.read(ctx, i)
		if err != nil {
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
	if slices.ContainsFunc(p.Kernels, func(k kernels.Kernel) bool { return k.Form == kernels.Kriging }) {
		return fmt.Errorf("%s and %s cannot be merged: %w", p.Name(), other.Name(), ErrKriging)
	}
	if len(other.Queries) != len(p.Queries) {
		return fmt.Errorf("%s is not a valid part: it has %d queries, not %d", other.Name(), len(other.Queries), len(p.Queries))
	}
	for k, estimates := range p.Estimates {
		for i := range estimates {
			estimates[i] = estimates[i].Merge(other.Estimates[k][i])
		}
	}
	p.Report.Merge(&other.Report)
	p.Piped = slices.Sorted(slices.Values(slices.Concat(p.Piped, other.Piped)))
	stations := slices.Concat(p.Stations, other.Stations)
	slices.SortFunc(stations, func(a, b forecast.Station) int {
		return cmp.Or(cmp.Compare(a.Lat, b.Lat), cmp.Compare(a.Lon, b.Lon), cmp.Compare(a.FirstDay, b.FirstDay))
	})
	p.Stations = slices.CompactFunc(stations, func(a, b forecast.Station) bool { return a.Lat == b.Lat && a.Lon == b.Lon })
	return nil
}

// Join passes on, in the order given, parts that answer different queries
// from the same readings. It returns the account of all their query rows.
func (in *Inputs) Join(ctx context.Context, log *notice.Log, visit func(*Part) error) (*table.Report, error) {
	var ledger sealed.Ledger
	var report *table.Report
	var first partHeader
	for i, path := range in.names {
		p, err := in.read(ctx, i)
		if err != nil {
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
			first = p.partHeader
		} else if !first.sameReadings(&p.partHeader) {
			return nil, fmt.Errorf("%s and %s were made from different readings; merge the parts of each run of queries before joining them", in.names[0], path)
		}
		if p.Request.Report != nil {
			report = cmp.Or(report, new(table.Report))
			report.Merge(p.Request.Report)
		}
		if err := visit(p); err != nil {
			return nil, err
		}
	}
	log.Warn(append(first.Gaps(), ledger.Part().Gaps()...)...)
	return report, nil
}

// sameReadings goes by the files and, as a pipe has no fingerprint, by what was read.
func (h *partHeader) sameReadings(other *partHeader) bool {
	a, b := &h.Report, &other.Report
	return slices.Equal(coverOf(h.Sources), coverOf(other.Sources)) && slices.Equal(h.Piped, other.Piped) &&
		a.Readings == b.Readings && a.First == b.First && a.Last == b.Last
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
