package geokern

import (
	"context"
	"io"
	"slices"
	"time"

	"github.com/geokern/geokern/internal/base/notice"
	"github.com/geokern/geokern/internal/base/series"
	"github.com/geokern/geokern/internal/base/words"
	"github.com/geokern/geokern/internal/data/readings"
	"github.com/geokern/geokern/internal/job/check"
	"github.com/geokern/geokern/internal/report/output"
)

// CheckOptions are the options of [Check].
type CheckOptions struct {
	Input
	Readings
}

// Check reports wrong options, without reading anything.
func (o CheckOptions) Check() error { return o.checkWith(o.Input) }

// A Fault is a span of one station's readings that looks wrong.
type Fault struct {
	Station  string    // its id, or else its position
	Problem  string    // "stuck", "spike", "offset", "twin" or "position"
	From, To time.Time // both included
	Readings int
	Detail   string // in words, which may change between releases
}

// A CheckResult has a row for each fault, by station and time.
type CheckResult struct {
	Messages
	Rows    []Fault
	network *check.Network
	report  *readings.Report
}

// Check finds faulty stations, by comparing each with its own record and with
// its neighbours. Readings.Clean leaves out what it finds.
func Check(ctx context.Context, o CheckOptions) (*CheckResult, error) {
	run, archive, err := o.open(ctx, o.Input)
	if err != nil {
		return nil, err
	}
	defer archive.Close()
	r := &CheckResult{Messages: run.Messages, report: archive.Report()}
	if r.network, err = check.Find(ctx, archive); err != nil {
		return nil, err
	}
	if err := r.report.Judge(run.log); err != nil {
		return nil, err
	}
	for _, f := range r.network.Faults {
		r.Rows = append(r.Rows, Fault{
			check.Name(&archive.Sites()[f.Site]), string(f.Problem), time.Unix(f.From, 0).UTC(), time.Unix(f.To, 0).UTC(), f.Readings, f.Detail,
		})
	}
	run.log.Notef("check: %s at %d of %s", words.Plural(len(r.Rows), "fault"), r.network.Suspects(), words.Plural(r.network.Stations(), "station"))
	warnOfLoneStations(r.network, run.log)
	return r, nil
}

func warnOfLoneStations(n *check.Network, log *notice.Log) {
	if n.Alone > 0 {
		log.Warnf("for %d of %s, fewer than two neighbours have readings at the same times, so only their own records could be checked",
			n.Alone, words.Plural(n.Stations(), "station"))
	}
}

// clean leaves out the readings that Check puts in doubt.
func clean(ctx context.Context, archive *readings.Archive, log *notice.Log) error {
	network, err := check.Find(ctx, archive)
	if err != nil {
		return err
	}
	var spans []readings.Span
	var names []string
	for _, f := range network.Faults {
		if !f.Harmless {
			spans = append(spans, readings.Span{Site: f.Site, From: f.From, To: f.To})
			names = append(names, check.Name(&archive.Sites()[f.Site]))
		}
	}
	if warnOfLoneStations(network, log); spans == nil {
		log.Note("clean: no readings look faulty")
		return nil
	}
	log.Notef("clean: %s at %s; 'geokern check' lists them", words.Plural(len(spans), "fault"), words.FirstFew(slices.Compact(names), 5))
	return archive.LeaveOut(ctx, spans, "faulty")
}

// Write writes the rows as "csv", "table", "json" or "parquet".
func (r *CheckResult) Write(w io.Writer, format string) error {
	kind, moment := output.Timestamp, func(w *output.Writer, t time.Time) { w.Timestamp(t.Unix()) }
	switch r.report.Timing {
	case series.Daily:
		kind, moment = output.Date, func(w *output.Writer, t time.Time) { w.Date(t.Truncate(24*time.Hour).Unix() / 86400) }
	case series.Timeless:
		moment = func(w *output.Writer, _ time.Time) { w.Empty() }
	}
	layout := output.Layout{Columns: []output.Column{
		{Name: "station", Kind: output.Text}, {Name: "problem", Kind: output.Text}, {Name: "from", Kind: kind}, {Name: "to", Kind: kind},
		{Name: "readings", Kind: output.Integer}, {Name: "detail", Kind: output.Text},
	}}
	return output.Write(w, output.Format(format), layout, func(w *output.Writer) error {
		for _, f := range r.Rows {
			moment(w.Text(f.Station).Text(f.Problem), f.From)
			moment(w, f.To)
			_ = w.Int(int64(f.Readings)).Text(f.Detail).EndRow() // Close returns it
		}
		return nil
	})
}

// Plot draws each suspect station beside its neighbours, and a map.
func (r *CheckResult) Plot(ctx context.Context, path string) error {
	return r.network.Figure(r.report.Variable.Label()).Save(ctx, path)
}
