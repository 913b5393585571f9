package geokern

import (
	"cmp"
	"context"
	"io"
	"os"

	"github.com/geokern/geokern/internal/data/shapes"
	"github.com/geokern/geokern/internal/job/network"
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
	if err := o.conditions().Check(); err != nil {
		return optionf("--%w", err)
	}
	return o.check(nil)
}

// A PredictResult is a predicted map.
type PredictResult struct {
	Messages
	Model *train.Model
	Z     []float32 // Gi* for each of Model.Cells

	options PredictOptions
}

// Predict gives the hotspot map for a weekday and its weather.
func Predict(ctx context.Context, o PredictOptions) (*PredictResult, error) {
	r, err := o.start(ctx, nil)
	if err = cmp.Or(err, o.Check()); err == nil && o.Model == nil {
		o.Model, err = network.Load(o.Path, cmp.Or[io.Reader](o.Stdin, os.Stdin), r.log)
	}
	if err != nil {
		return nil, err
	}
	switch hours := o.Model.Info().Hours; {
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
	return &PredictResult{r.Messages, o.Model, z, o}, nil
}

// Write writes x,y,lon,lat,z as "table", "csv", "json", "parquet" or "geojson".
func (p *PredictResult) Write(w io.Writer, format string) error {
	if output.Format(format) == output.GeoJSON && p.Model.Info().CellSize == 0 {
		return network.ErrNoPlaces
	}
	layout, fill := network.PredictionTable(p.Model, p.Z)
	return output.Write(w, output.Format(format), layout, fill)
}

// Plot draws the map, beside its change from typical weather, in a .png, .svg or .pdf file.
func (p *PredictResult) Plot(ctx context.Context, path string) (err error) {
	var outline []shapes.Feature
	if p.options.Outline != "" {
		if outline, err = shapes.ReadFile(p.options.Outline); err != nil {
			return err
		}
	}
	figure, err := network.PredictionMap(ctx, p.options.Backend, p.Model, p.options.conditions(), outline)
	if err != nil {
		return err
	}
	return figure.Save(ctx, path)
}
