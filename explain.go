package geokern

import (
	"cmp"
	"context"
	"errors"
	"io"
	"math"

	"github.com/geokern/geokern/internal/data/table"
	"github.com/geokern/geokern/internal/job/forecast"
	"github.com/geokern/geokern/internal/job/forecast/explain"
	"github.com/geokern/geokern/internal/job/forecast/figure"
	"github.com/geokern/geokern/internal/report/chart"
	"github.com/geokern/geokern/internal/report/output"
	"github.com/geokern/geokern/kernels"
)

// ExplainOptions are the options of [Explain]. Places are one place, date and hour (12).
type ExplainOptions struct {
	Input
	Readings
	Weights
	Places
	Top     *int // stations for each kernel; nil is 10, and 0 all
	Backend kernels.Backend
}

// A Share is what one station, at one position, adds to one kernel's forecast.
type Share struct {
	Kernel string
	Station
	Km    float64
	Share float64 // of the total weight; kriging's may be negative
	Value float64 // its readings' weighted mean, moved to the place's elevation except by kriging
}

// An ExplainResult lists the stations that count most, kernel by kernel.
type ExplainResult struct {
	Messages
	Rows    []Share
	subject *forecast.Subject
	figure  func() chart.Figure
}

// place takes what ask makes of the options, if that is one place at one time.
func (o ExplainOptions) place(ask func(Places) (forecast.Queries, error)) (forecast.Place, error) {
	if o.Hours == nil && o.Date != "" {
		o.Hours = []float64{12}
	}
	queries, err := ask(o.Places)
	place, ok := queries.(forecast.Place)
	switch {
	case errors.Is(err, errNowhere) || err == nil && !ok:
		err = optionf("say where and when, with --lat, --lon and --date")
	case err == nil && place.Len() != 1:
		err = optionf("explain takes one date and one hour")
	case o.Top != nil && *o.Top < 0:
		err = optionf("--top must be 0 or more")
	}
	return place, err
}

// Check reports wrong options, without reading anything.
func (o ExplainOptions) Check() error {
	_, err := o.place(func(p Places) (forecast.Queries, error) { return p.queries(table.Options{}, nil) })
	return cmp.Or(err, checkWork(o.Input, o.Readings, o.Weights, ""))
}

// Explain says which stations one forecast rests on.
func Explain(ctx context.Context, o ExplainOptions) (_ *ExplainResult, err error) {
	if err := o.Check(); err != nil {
		return nil, err
	}
	w, err := startWork(ctx, o.Input, o.Readings, o.Weights, o.Backend, "dense")
	if err != nil {
		return nil, err
	}
	defer func() { err = w.end(err) }()
	place, err := o.place(func(p Places) (forecast.Queries, error) { return w.ask(p, o.Readings) })
	if err != nil {
		return nil, err
	}
	q := place.Latest()
	q.Lat, q.Lon, q.Elevation = place.Lat, place.Lon, place.Elevation
	var all []*explain.Explanation
	found := forecast.Batch{Queries: []kernels.Query{q}}
	for _, k := range w.Kernels {
		var e *explain.Explanation
		if k.Form == kernels.Kriging {
			e, err = explain.Kriged(ctx, w.kriger, w.job.Archive.Sites, k, q)
		} else {
			e, err = explain.Explain(ctx, w.job, k, q)
		}
		if err != nil {
			return nil, err
		}
		all, found.Estimates = append(all, e), append(found.Estimates, []kernels.Estimate{e.Estimate})
	}
	coverage, err := w.judge(w.job.Report(), w.job.Stations(), &place.Times)
	if err == nil && !math.IsNaN(q.Elevation) {
		err = w.judgeHeights()
	}
	if err != nil {
		return nil, err
	}
	coverage.AddBatch(found)
	w.log.Warn(coverage.Warnings()...)
	subject := &forecast.Subject{Variable: w.job.Report().Variable, Timing: w.job.Report().Timing, Kernels: w.Kernels}
	r := &ExplainResult{Messages: w.Messages, subject: subject, figure: func() chart.Figure { return figure.Explanation(all, subject) }}
	for _, e := range all {
		w.log.Note(e.Describe(subject))
		for _, s := range e.Stations[:min(len(e.Stations), cmp.Or(*cmp.Or(o.Top, new(10)), math.MaxInt))] {
			r.Rows = append(r.Rows, Share{string(e.Kernel.Form), stationOf(s.Site), s.Km, s.Share, s.Temperature})
		}
	}
	w.noteKernels()
	return r, nil
}

// Write writes the rows as "csv", "table", "json", "parquet" or "geojson".
func (r *ExplainResult) Write(w io.Writer, format string) error {
	layout := output.Layout{Columns: []output.Column{
		{Name: "kernel", Kind: output.Text}, {Name: "station", Kind: output.Text}, {Name: "name", Kind: output.Text},
		{Name: "lat", Kind: output.Exact, Decimals: 4}, {Name: "lon", Kind: output.Exact, Decimals: 4},
		{Name: "km", Kind: output.Float, Decimals: 1}, {Name: "share", Kind: output.Float, Decimals: 4},
		{Name: r.subject.Variable.Column(), Kind: output.Float, Decimals: 2},
	}}
	return output.Write(w, output.Format(format), layout, func(w *output.Writer) error {
		for _, s := range r.Rows {
			_ = w.Text(s.Kernel).Text(s.ID).Text(s.Name).Float(s.Lat).Float(s.Lon).Float(s.Km).Float(s.Share).Float(s.Value).EndRow() // Close returns it
		}
		return nil
	})
}

// Plot draws how the weight falls with distance, date and time of day, and where it lies.
func (r *ExplainResult) Plot(ctx context.Context, path string) error {
	return r.figure().Save(ctx, path)
}
