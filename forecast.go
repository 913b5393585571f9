package geokern

import (
	"cmp"
	"context"
	"errors"
	"io"
	"maps"
	"slices"

	"github.com/geokern/geokern/internal/data/readings"
	"github.com/geokern/geokern/internal/data/table"
	"github.com/geokern/geokern/internal/job/forecast"
	"github.com/geokern/geokern/internal/job/forecast/part"
	"github.com/geokern/geokern/kernels"
)

// ForecastOptions are the options of [Forecast]. Paths may also name parts,
// which are merged, and then need no Weights or Places.
type ForecastOptions struct {
	Input
	Readings
	Weights
	Places
	Archive *Archive // in place of Readings, Method and Backend
	Method  string   // "auto", "dense" or "factored"
	Backend kernels.Backend
	Join    bool   // Paths are parts for different queries, whose rows follow one another
	Outline string // shapes to draw over a map
}

// Errors of Forecast that a server may want to tell apart.
var (
	ErrBeforeReadings = forecast.ErrBeforeReadings
	// ErrAllMasked comes with the result, if that was small enough to be held.
	ErrAllMasked = errors.New("every cell is too far from the stations")
)

// Check reports wrong options, without reading anything.
func (o ForecastOptions) Check() error {
	queries, err := o.queries(table.Options{}, o.Paths)
	if _, isMap := queries.(forecast.Map); o.Outline != "" && queries != nil && !isMap {
		err = cmp.Or(err, optionf("--outline belongs to a map; add --bbox"))
	}
	if o.Archive == nil {
		return cmp.Or(err, checkWork(o.Input, o.Readings, o.Weights, o.Method))
	}
	if len(o.Paths)+len(o.Rows) > 0 || o.Method != "" || o.Backend != nil || o.Join {
		return optionf("an Archive has its own readings, method and back end")
	}
	return err
}

// Forecast estimates the value at some places and times. Up to a million rows
// are computed at once. More, a query file or joined parts are computed under
// ctx as they are taken, which can then be done only once.
func Forecast(ctx context.Context, o ForecastOptions) (*ForecastResult, error) {
	r, parts, err := o.start(ctx)
	if err != nil {
		return nil, err
	}
	switch area, isMap := r.queries.(forecast.Map); {
	case o.Join:
		r.fromJoin(ctx, o, parts)
		return r, nil
	case parts.Len() > 0:
		merged, err := o.merge(ctx, r, parts)
		if err = r.work.end(err); err != nil {
			return nil, err
		}
		r.log.Warn(merged.Gaps()...)
		r.fromPart(merged, o.MaskKm)
	case isMap:
		r.produce = func(visit func(piece) error) error {
			return r.work.end(r.work.job.Map(ctx, area, r.work.Kernels, func(l *forecast.Layer) error { return visit(piece{layer: l}) }))
		}
	default:
		r.produce = func(visit func(piece) error) error {
			err := r.work.job.Forecast(ctx, r.work.Kernels, r.queries, func(b forecast.Batch) error { return visit(piece{Batch: b}) })
			r.queryRows = rowsOf(r.queries)
			return r.work.end(err)
		}
	}
	if o.Queries == "" && r.queries.Len()*int64(len(r.work.Kernels)) <= heldRows {
		if err = r.hold(func(piece) error { return nil }); err != nil && !errors.Is(err, ErrAllMasked) {
			return nil, err
		}
	}
	return r, err
}

// ForecastPart writes to w the forecasts from some of the readings, or for some
// of the queries, in the form that Forecast merges or joins.
func ForecastPart(ctx context.Context, o ForecastOptions, w io.Writer) (Messages, error) {
	if o.Clean {
		return Messages{}, errCleanPart
	}
	if o.Join {
		return Messages{}, optionf("--join writes rows, so it does not go with --partial")
	}
	r, parts, err := o.start(ctx)
	if err != nil {
		return Messages{}, err
	}
	merged, err := o.merge(ctx, r, parts)
	if err = r.work.end(err); err != nil {
		return r.Messages, err
	}
	merged.Report.Tell(r.log)
	r.work.account("queries", merged.Request.Report)
	return r.Messages, merged.Write(w)
}

// start opens the inputs, and sets the parts among them aside.
func (o ForecastOptions) start(ctx context.Context) (r *ForecastResult, parts *part.Inputs, err error) {
	if err := o.Check(); err != nil {
		return nil, nil, err
	}
	r, parts = &ForecastResult{outline: o.Outline, level: o.Level}, new(part.Inputs)
	if o.part = parts.Add; o.Archive == nil {
		r.work, err = startWork(ctx, o.Input, o.Readings, o.Weights, o.Backend, o.Method)
	} else {
		r.work, err = o.Archive.startWork(ctx, o.Input, o.Weights)
	}
	if err != nil {
		return nil, nil, err
	}
	r.Messages = r.work.Messages
	parts.Close(r.log)
	raw := parts.Len() == 0 || !r.work.job.Archive.Empty()
	if raw {
		r.queries, err = r.work.ask(o.Places, o.Readings)
	}
	switch {
	case err != nil:
	case o.Join && raw:
		err = optionf("--join takes parts, and one of the inputs is not one")
	case o.ByteRange != "" && r.subject().Banded():
		err = asOption(part.ErrKriging)
	case parts.Len() > 0 && o.ByteRange != "":
		err = optionf("--byte-range needs a plain text file, and %s is a part", o.Paths[0])
	case raw && r.queries == nil:
		err = errNowhere
	}
	if err != nil {
		return nil, nil, r.work.end(err)
	}
	return r, parts, nil
}

// merge adds the parts to the forecasts from the other inputs, if there are any.
func (o ForecastOptions) merge(ctx context.Context, r *ForecastResult, parts *part.Inputs) (*part.Part, error) {
	if parts.Len() == 0 || !r.work.job.Archive.Empty() {
		own, err := part.New(ctx, r.work.job, r.work.Kernels, r.queries)
		if err != nil {
			return nil, err
		}
		if w := r.work; w.model != nil {
			own.Settings[modelSetting] = w.model.Digest()
		}
		return parts.Merge(ctx, own)
	}
	merged, err := parts.Merge(ctx, nil)
	if err == nil {
		r.queries, err = o.queriesFor(r.work.side, o.Paths, merged.Report.Timing, readings.Columns{})
	}
	if err == nil && r.queries != nil && o.Queries != "-" {
		err = merged.RequireQueries(ctx, r.queries)
	}
	if err != nil {
		return nil, err
	}
	return merged, o.require(merged, r.work.Params)
}

// require refuses a part that contradicts what the options state.
func (o ForecastOptions) require(p *part.Part, stated *Params) error {
	ks, model := stated.Kernels, stated.model
	options, _ := o.options(o.Input) // Check has seen to it
	settings, usual := options.Settings(), readings.Options{}.Settings()
	maps.DeleteFunc(settings, func(name, value string) bool { return usual[name] == value })
	if o.Params == "" && o.Tuned == nil {
		if o.Kernel != nil {
			settings["--kernel"] = forecast.KernelSettings(ks)["--kernel"]
		}
		lead := ks[0].Lead
		ks = slices.Clone(p.Kernels)
		for i := range ks {
			if err := forecast.Apply(&ks[i], o.given()); err != nil {
				return optionf("--%w", err)
			}
			ks[i].Lead = cmp.Or(lead, ks[i].Lead)
		}
	}
	if model != nil {
		settings[modelSetting] = model.Digest()
	}
	for name, value := range forecast.KernelSettings(ks) {
		settings[name] = cmp.Or(settings[name], value)
	}
	return p.Require(settings)
}

func (r *ForecastResult) fromPart(p *part.Part, maskKm float64) {
	r.part, r.work.Params, r.queryRows, r.queries = p, &Params{Kernels: p.Kernels}, p.Request.Report, p.Asked(maskKm)
	r.produce = func(visit func(piece) error) error {
		if area, isMap := r.queries.(forecast.Map); isMap {
			return p.Layers(area, func(l *forecast.Layer) error { return visit(piece{layer: l}) })
		}
		return visit(piece{Batch: p.Batch})
	}
}

func (r *ForecastResult) fromJoin(ctx context.Context, o ForecastOptions, parts *part.Inputs) {
	stated := r.work.Params
	r.queries = forecast.List{}
	r.produce = func(visit func(piece) error) (err error) {
		r.queryRows, err = parts.Join(ctx, r.log, func(p *part.Part) error {
			r.part, r.work.Params = p, &Params{Kernels: p.Kernels}
			if err := o.require(p, stated); err != nil {
				return err
			}
			return visit(piece{Batch: p.Batch})
		})
		return r.work.end(err)
	}
}
