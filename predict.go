package geokern

import (
	"cmp"
	"context"
	"io"
	"os"

	"github.com/geokern/geokern/internal/data/shapes"
	"github.com/geokern/geokern/internal/job/network"
	"github.com/geokern/geokern/internal/report/chart"
	"github.com/geokern/geokern/internal/report/output"
	"github.com/geokern/geokern/kernels"
	"github.com/geokern/geokern/train"
)

// PredictOptions name a model, and what it is to predict.
type PredictOptions struct {
	Input
	Path  string       // of the model's file
	Model *train.Model // in place of Path

	Day          int     // 1 is Monday
	Hour         *int    // for a model of steps shorter than a day
	Temp, Precip float64 // the day's mean in °C, and its total in mm

	// For a model of the history recipe, in place of the day and its weather.
	CountColumns
	History             []string      // tables of time, place and count
	Counts              *train.Counts // in memory, in place of History
	From, To            string        // dates or times of the first and last step; the default is the steps that follow the history
	Recent              int           // without From, also predict so many of the history's last steps
	Zones, ZoneProperty string        // a file of the zones' shapes, and the property that names them

	Outline string // a file of shapes for Plot to draw
	Backend kernels.Backend
}

func (o PredictOptions) conditions() train.Conditions {
	return train.Conditions{Weekday: o.Day, Hour: *cmp.Or(o.Hour, new(0)), Temperature: o.Temp, Precipitation: o.Precip}
}

// Check returns an [*OptionError] if the options are wrong.
func (o PredictOptions) Check() error {
	if (o.Path == "") == (o.Model == nil) {
		return optionf("give the model either as a file or in memory")
	}
	if o.hasHistory() {
		_, err := o.checkHistory()
		return cmp.Or(err, o.check(o.History))
	}
	if o.From != "" || o.To != "" || o.Recent != 0 || o.Zones != "" || o.ZoneProperty != "" || o.CountColumns != (CountColumns{}) {
		return optionf("dates, zones and columns need --history TABLE")
	}
	if err := o.conditions().Check(); err != nil {
		return optionf("--%w", err)
	}
	return o.check(nil)
}

// A PredictResult is a predicted map, or from a history a map for each step.
type PredictResult struct {
	Messages
	Model   *train.Model
	Z       []float32      // Gi* for each of Model.Cells; nil for a history model
	Outlook *train.Outlook // of a history model

	options PredictOptions
	counts  *network.Prediction
}

// Predict gives the hotspot map for a weekday and its weather, or the counts that follow a history.
func Predict(ctx context.Context, o PredictOptions) (*PredictResult, error) {
	r, err := o.start(ctx, o.History)
	if err = cmp.Or(err, o.Check()); err == nil && o.Model == nil {
		o.Model, err = network.Load(o.Path, cmp.Or[io.Reader](o.Stdin, os.Stdin), r.log)
	}
	if err != nil {
		return nil, err
	}
	switch hours := o.Model.Info().Hours; {
	case o.Model.Info().Counts == nil && o.hasHistory():
		return nil, optionf("the model predicts from --day, --temp and --precip; for --history, train one with --recipe history")
	case o.Model.Info().Counts != nil && !o.hasHistory():
		return nil, optionf("the model predicts from recent counts; give them with --history TABLE")
	case o.hasHistory():
		return o.predictCounts(ctx, r)
	case len(hours) > 0 && o.Hour == nil:
		return nil, optionf("the model has steps that start at the hours %s; give --hour", network.Layers(hours))
	case len(hours) == 0 && o.Hour != nil:
		r.log.Warnf("the model was trained on whole days, so --hour changes nothing")
	}
	network.Caution(o.Model.Info(), o.conditions(), r.log)
	o.Backend = r.backend(o.Backend)
	z, err := o.Model.Predict(ctx, o.Backend, o.conditions())
	if err != nil {
		return nil, err
	}
	return &PredictResult{Messages: r.Messages, Model: o.Model, Z: z, options: o}, nil
}

// Write writes x,y,lon,lat,z as "table", "csv", "json", "parquet" or "geojson". From a history it writes time, the
// place and value,low,high, and for cells also z.
func (p *PredictResult) Write(w io.Writer, format string) error {
	if p.counts != nil {
		if err := p.counts.Placed(); err != nil && output.Format(format) == output.GeoJSON {
			return err
		}
		layout, fill := p.counts.Table()
		return output.Write(w, output.Format(format), layout, fill)
	}
	if output.Format(format) == output.GeoJSON && p.Model.Info().CellSize == 0 {
		return network.ErrNoPlaces
	}
	layout, fill := network.PredictionTable(p.Model, p.Z)
	return output.Write(w, output.Format(format), layout, fill)
}

// Plot draws the map, beside its change from typical weather or what happened, in a .png, .svg or .pdf file.
func (p *PredictResult) Plot(ctx context.Context, path string) (err error) {
	var outline []shapes.Feature
	if p.options.Outline != "" {
		if outline, err = shapes.ReadFile(p.options.Outline); err != nil {
			return err
		}
	}
	var figure chart.Figure
	if p.counts != nil {
		figure, err = p.counts.Figure(outline)
	} else {
		figure, err = network.PredictionMap(ctx, p.options.Backend, p.Model, p.options.conditions(), outline)
	}
	if err != nil {
		return err
	}
	return figure.Save(ctx, path)
}
