package geokern

import (
	"cmp"
	"context"
	"io"

	"github.com/geokern/geokern/internal/base/series"
	"github.com/geokern/geokern/internal/base/words"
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
	From, To    string  // the first and the last date to hold out; kriging is fitted to the dates before From
	Sample      int     // readings to hold out; 0 is 20,000, or 5,000 for Tune
	SampleDates *int    // dates to take them from, 0 meaning all; see docs/tuning.md
	Seed        *uint64 // picks the sample; nil is 1
	Method      string  // "auto", "dense" or "factored"
	ByLead      bool    // with a lead, also measure the error at other leads, for Plot
	Backend     kernels.Backend
}

// A Score is the error of a kernel, or of a baseline, on held-out readings.
type Score struct {
	Kernel    string
	RMSE, MAE float64
	Bias      float64 // the mean of prediction minus reading
	N         int
	Cover     float64 // the share of readings in the band at Weights.Level; NaN for a baseline
	CRPS      float64 // continuous ranked probability score, of a normal forecast with that spread
}

// An EvaluateResult has a row for each kernel, and then for each baseline.
type EvaluateResult struct {
	Messages
	Rows   []Score
	figure chart.Figure
	bands  bool // Write adds cover and CRPS
}

// Check reports wrong options, without reading anything.
func (o EvaluateOptions) Check() error {
	_, err := choose("--holdout", o.Holdout, forecast.HoldFuture, forecast.HoldStation)
	if dates := *cmp.Or(o.SampleDates, new(0)); min(o.Sample, dates) < 0 || max(o.Sample, dates) > score.MaxSample {
		err = optionf("--sample must be from 1 to %d, and --sample-dates from 0 to the same", score.MaxSample)
	} else if o.Cutoff != "" {
		err = optionf("the holdout decides the cut-off; leave out Cutoff")
	}
	_, _, periodErr := o.period()
	return cmp.Or(err, periodErr, checkWork(o.Input, o.Readings, o.Weights, o.Method))
}

func (o EvaluateOptions) period() (from, to *int64, err error) {
	from, fromErr := parseDay("--from", o.From)
	to, toErr := parseDay("--to", o.To)
	if err = cmp.Or(fromErr, toErr); err == nil && from != nil && to != nil && *to < *from {
		err = optionf("--to comes before --from")
	}
	return from, to, err
}

// sampling reads and judges the readings, and says how to sample them.
func (o EvaluateOptions) sampling(ctx context.Context, w *work, size, dates int) (score.Sampling, error) {
	if o.Holdout == "" && w.job.Archive.Timing() == series.Timeless {
		o.Holdout = string(forecast.HoldStation)
	}
	s := score.Sampling{Size: cmp.Or(o.Sample, size), Seed: *cmp.Or(o.Seed, new(uint64(1))), Lead: w.Kernels[0].Lead}
	s.Holdout, _ = choose("--holdout", o.Holdout, forecast.HoldFuture, forecast.HoldStation) // Check has seen to both
	s.From, s.To, _ = o.period()
	if s.Lead > 0 && s.Holdout == forecast.HoldStation {
		return s, optionf("--lead hides the latest readings, so it goes with --holdout future, not station")
	}
	err := w.arrange(ctx)
	if w.job.Report().Readings <= score.ManyReadings {
		dates = 0
	}
	s.Dates = *cmp.Or(o.SampleDates, &dates)
	return s, err
}

func (w *work) needsEveryPair() bool {
	return w.method == forecast.Dense || forecast.Factored.Check(w.Kernels) != nil
}

func (w *work) noteSample(verb string, sample *score.Sample) {
	if w.log.Notef("%s %s", verb, sample.Describe()); sample.Twins > 0 {
		w.log.Notef("note: %s at the spot of another, and hidden with it", words.Plural(sample.Twins, "station"))
	}
	if w.judgeHeights() != nil {
		w.log.Notef("note: there is no height correction, as no station has an elevation")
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
	if w.ownCutoff = true; w.Kernels[0].Lead == 0 {
		o.Holdout = cmp.Or(o.Holdout, string(w.holdout))
	}
	sampling, err := o.sampling(ctx, w, 20000, 0)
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
	sample.Level = o.Level
	w.noteSample("held out", sample)
	if err := w.fitBefore(ctx, sampling.From); err != nil {
		return nil, err
	}
	scores, err := score.Kernels(ctx, w.job, sample, w.Kernels...)
	if err != nil {
		return nil, err
	}
	w.noteKernels()
	var curves []score.LeadCurve
	if o.ByLead && sample.Lead > 0 {
		if curves, err = score.ByLead(ctx, w.job, sample, w.Kernels); err != nil {
			return nil, err
		}
	}
	scores = append(scores, sample.Baselines(w.Kernels[0].Lapse)...)
	r := &EvaluateResult{Messages: w.Messages, figure: figure.Scores(sample, w.Kernels, scores, curves)}
	r.bands = sample.Lead > 0 || o.Level != 0 || (&forecast.Subject{Kernels: w.Kernels}).Banded()
	for _, s := range scores {
		r.Rows = append(r.Rows, Score(s))
	}
	return r, nil
}

// Write writes the rows as "csv", "table", "json" or "parquet". Kriging, a lead or a level adds cover and CRPS.
func (r *EvaluateResult) Write(w io.Writer, format string) error {
	layout := output.Layout{Columns: []output.Column{
		{Name: "kernel", Kind: output.Text}, {Name: "rmse", Kind: output.Float, Decimals: 3}, {Name: "mae", Kind: output.Float, Decimals: 3},
		{Name: "bias", Kind: output.Float, Decimals: 3}, {Name: "n", Kind: output.Integer},
	}}
	if r.bands {
		layout.Columns = append(layout.Columns, output.Column{Name: "cover", Kind: output.Float, Decimals: 3}, output.Column{Name: "crps", Kind: output.Float, Decimals: 3})
	}
	return output.Write(w, output.Format(format), layout, func(w *output.Writer) error {
		for _, s := range r.Rows {
			if w.Text(s.Kernel).Float(s.RMSE).Float(s.MAE).Float(s.Bias).Int(int64(s.N)); r.bands {
				w.Float(s.Cover).Float(s.CRPS)
			}
			_ = w.EndRow() // Close returns it
		}
		return nil
	})
}

// Plot draws the errors.
func (r *EvaluateResult) Plot(ctx context.Context, path string) error {
	return r.figure.Save(ctx, path)
}
