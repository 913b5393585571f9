package network

import (
	"context"
	"fmt"
	"math"
	"slices"
	"time"

	"github.com/geokern/geokern/internal/base/grid"
	"github.com/geokern/geokern/internal/base/notice"
	"github.com/geokern/geokern/internal/data/shapes"
	"github.com/geokern/geokern/internal/job/hotspot"
	"github.com/geokern/geokern/internal/report/chart"
	"github.com/geokern/geokern/internal/report/output"
	"github.com/geokern/geokern/kernels"
	"github.com/geokern/geokern/train"
)

func warnOfUnfinished(info train.Info, log *notice.Log) {
	if !info.Finished {
		log.Warnf("training stopped after epoch %d of %d; 'geokern train --resume' finishes it", len(info.History), info.Recipe.Epochs)
	}
}

// Caution warns of the ways in which a prediction goes beyond what the model was trained on.
func Caution(info train.Info, c train.Conditions, log *notice.Log) {
	warnOfUnfinished(info, log)
	warnOfPoorFit(info, log)
	outside := func(name string, value float64, r train.Range, unit string) {
		if !r.Holds(value) {
			log.Warnf("%s %v %s is outside the training range, %.4g to %.4g; the map is an extrapolation", name, value, unit, r.Min, r.Max)
		}
	}
	outside("temperature", c.Temperature, info.Temperature, "°C")
	outside("precipitation", c.Precipitation, info.Precipitation, "mm")
	if !slices.Contains(info.Weekdays, c.Weekday) {
		log.Warnf("no training row is a %v, so the map is a guess", time.Weekday(c.Weekday%7))
	}
}

// Typical is c with the median weather of the training rows.
func Typical(info train.Info, c train.Conditions) train.Conditions {
	c.Temperature, c.Precipitation = float64(info.Temperature.Typical), float64(info.Precipitation.Typical)
	return c
}

// PredictionTable lays out what Model.Predict returned.
func PredictionTable(m *train.Model, z []float32) (output.Layout, func(*output.Writer) error) {
	size, written := around(m.Info(), m.Cells()), train.Cell{}
	layout := output.Layout{Cell: grid.Degrees(size.Cell), Columns: []output.Column{
		{Name: "x", Kind: output.Integer}, {Name: "y", Kind: output.Integer},
		{Name: "lon", Kind: output.Exact}, {Name: "lat", Kind: output.Exact}, {Name: "z", Kind: output.Float, Decimals: 3},
	}}
	if size.Width != 0 {
		layout.Shape = func(b []byte) []byte { return hotspot.AppendShape(b, outlineOf(size, written)) }
	}
	return layout, func(w *output.Writer) error {
		for i, cell := range m.Cells() {
			written = cell
			lon, lat := centreOf(size, cell)
			if err := w.Int(int64(cell.X)).Int(int64(cell.Y)).Float(lon).Float(lat).Float(float64(z[i])).EndRow(); err != nil {
				return err
			}
		}
		return nil
	}
}

// PredictionMap draws the predicted z beside its difference from a day of typical weather, since that is too small to
// see on the same scale.
func PredictionMap(ctx context.Context, trainer kernels.Trainer, m *train.Model, c train.Conditions, outline []shapes.Feature) (chart.Figure, error) {
	info, cells := m.Info(), m.Cells()
	plane, err := RasterOf(info, cells, hotspot.MaxMapCells)
	if err != nil {
		return chart.Figure{}, err
	}
	z, err := m.Predict(ctx, trainer, c)
	if err != nil {
		return chart.Figure{}, err
	}
	typical := Typical(info, c)
	usual, err := m.Predict(ctx, trainer, typical)
	if err != nil {
		return chart.Figure{}, err
	}
	panel := func(title, label string, least, knee float64, value func(i int) float32) chart.Map {
		size := least
		values := slices.Repeat([]float64{math.NaN()}, plane.Places())
		for i, cell := range cells {
			v := float64(value(i))
			values[plane.Find(int(cell.X), int(cell.Y))], size = v, max(size, math.Abs(v))
		}
		return chart.Map{
			Title: title, Outline: outline, Scale: chart.Scale{Label: label, Diverging: true, Min: -size, Max: size, Knee: knee},
			Grid: chartGrid(plane, values),
		}
	}
	weather := func(c train.Conditions) string {
		return fmt.Sprintf("%.3g °C and %.3g mm", c.Temperature, c.Precipitation)
	}
	when := time.Weekday(c.Weekday % 7).String()
	if len(info.Hours) > 0 {
		when += fmt.Sprintf(" at %02d:00", c.Hour)
	}
	return chart.Figure{
		Title: fmt.Sprintf("Predicted hotspots for a %s with %s", when, weather(c)), Subtitle: "The model's " + Verdict(info),
		Note: "Red is hot and blue is cold. The two maps have different scales.",
		Panels: []chart.Panel{
			// The least ranges keep noise from looking deep red: 99 % confidence, and a change too small to matter.
			panel("Predicted Gi*", "z", 2.58, 2, func(i int) float32 { return z[i] }),
			panel("Change from a typical "+weather(typical), "change in z", 0.1, 0, func(i int) float32 { return z[i] - usual[i] }),
		},
	}, nil
}
