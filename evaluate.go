package geokern

import (
	"cmp"
	"context"
	"io"
	"math"

	"github.com/geokern/geokern/internal/job/forecast"
	"github.com/geokern/geokern/internal/job/forecast/figure"
	"github.com/geokern/geokern/internal/job/forecast/score"
	"github.com/geokern/geokern/internal/report/chart"
	"github.com/geokern/geokern/internal/report/output"
	"github.com/geokern/geokern/kernels"
)

// EvaluateOptions are the options of [Evaluate]. Its usual kernels are the sum
// and the product, and the holdout decides the cut-off.
type EvaluateOptions struct {
	Input
	Readings
	Weights
	Holdout     string  // "future" or "station"; "" is what Params were tuned for, or else future
	Sample      int     // readings to hold out; 0 is 20,000, or 5,000 for Tune
	SampleDates *int    // dates to take them from, 0 meaning all; see docs/tuning.md
	Seed        *uint64 // picks the sample; nil is 1
	Method      string  // "auto", "dense" or "factored"
	Backend     kernels.Backend
}

// A Score is the error of a kernel, or of a baseline, on held-out readings.
type Score struct {
	Kernel    string
	RMSE, MAE float64
	Bias      float64 // the mean of prediction minus reading
	N         int
}

// An EvaluateResult has a row for each kernel, and then for each baseline.
type EvaluateResult struct {
	Messages
	Rows   []Score
	figure chart.Figure
}

// Check reports wrong options, without reading anything.
func (o EvaluateOptions) Check() error {
	_, err := choose("--holdout", o.Holdout, forecast.HoldFuture, forecast.HoldStation)
	if dates := *cmp.Or(o.SampleDates, new(0)); min(o.Sample, dates) < 0 || max(o.Sample, dates) > score.MaxSample {
		err = optionf("--sample must be from 1 to %d, and --sample-dates from 0 to the same", score.MaxSample)
	} else if o.Cutoff != "" {
		err = optionf("the holdout decides the cut-off; leave out Cutoff")
	}
	return cmp.Or(err, checkWork(o.Input, o.Readings, o.Weights, o.Method))
}

// sampling reads and judges the readings, and says how to sample them.
func (o EvaluateOptions) sampling(ctx context.Context, w *work, size, dates int) (score.Sampling, error) {
	err := w.arrange(ctx)
	if w.job.Report().Readings <= score.ManyReadings {
		dates = 0
	}
	holdout, _ := choose("--holdout", o.Holdout, forecast.HoldFuture, forecast.HoldStation)
	return score.Sampling{Holdout: holdout, Size: cmp.Or(o.Sample, size), Dates: *cmp.Or(o.SampleDates, &dates), Seed: *cmp.Or(o.Seed, new(uint64(1)))}, err
}

func (w *work) needsEveryPair() bool {
	return w.method == forecast.Dense || forecast.Factored.Check(w.Kernels) != nil
}

func (w *work) noteSample(verb string, sample *score.Sample) {
	if w.log.Notef("%s %s", verb, sample.Describe()); math.IsNaN(sample.Queries[0].Elevation) && w.Kernels[0].Lapse != 0 {
		w.log.Notef("note: there is no height correction, as not every station has an elevation")
	}
}

// Evaluate predicts a sample of known readings, and compares.
func Evaluate(ctx context.Context, o EvaluateOptions) (_ *EvaluateResult, err error) {
	if err := o.Check(); err != nil {
		return nil, err
	}
	w, err := startWork(ctx, o.Input, o.Readings, o.Weights, o.Backend, o.Method, kernels.Sum, kernels.Product)
	if err != nil {
		return nil, err
	}
	defer func() { err = w.end(err) }()
	o.Holdout, w.ownCutoff = cmp.Or(o.Holdout, string(w.holdout)), true
	sampling, err := o.sampling(ctx, w, 20000, 256)
	if err != nil {
		return nil, err
	}
	// Where every pair is computed, the default sample shrinks to keep to so many
	// pairs, but no further than leastSample.
	const densePairs, leastSample = 100_000_000_000, 1000
	if w.needsEveryPair() && o.Sample == 0 {
		sampling.Size = min(sampling.Size, max(leastSample, int(densePairs/w.job.Report().Readings)))
	}
	sample, err := score.Draw(ctx, w.job, sampling)
	if err != nil {
		return nil, err
	}
	w.noteSample("held out", sample)
	w.noteKernels()
	scores, err := score.Kernels(ctx, w.job, sample, w.Kernels...)
	if err != nil {
		return nil, err
	}
	scores = append(scores, sample.Baselines(w.Kernels[0].Lapse)...)
	r := &EvaluateResult{Messages: w.Messages, figure: figure.Scores(sample, w.Kernels, scores)}
	for _, s := range scores {
		r.Rows = append(r.Rows, Score(s))
	}
	return r, nil
}

// Write writes the rows as "csv", "table", "json" or "parquet".
func (r *EvaluateResult) Write(w io.Writer, format string) error {
	layout := output.Layout{Columns: []output.Column{
		{Name: "kernel", Kind: output.Text}, {Name: "rmse", Kind: output.Float, Decimals: 3}, {Name: "mae", Kind: output.Float, Decimals: 3},
		{Name: "bias", Kind: output.Float, Decimals: 3}, {Name: "n", Kind: output.Integer},
	}}
	return output.Write(w, output.Format(format), layout, func(w *output.Writer) error {
		for _, s := range r.Rows {
			_ = w.Text(s.Kernel).Float(s.RMSE).Float(s.MAE).Float(s.Bias).Int(int64(s.N)).EndRow() // Close returns it
		}
		return nil
	})
}

// Plot draws the errors.
func (r *EvaluateResult) Plot(ctx context.Context, path string) error {
	return r.figure.Save(ctx, path)
}
