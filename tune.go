package geokern

import (
	"context"
	"errors"
	"fmt"
	"io"
	"strings"

	"github.com/geokern/geokern/internal/base/series"
	"github.com/geokern/geokern/internal/job/forecast"
	"github.com/geokern/geokern/internal/job/forecast/figure"
	"github.com/geokern/geokern/internal/job/forecast/score"
	"github.com/geokern/geokern/internal/job/kriging"
	"github.com/geokern/geokern/internal/report/chart"
	"github.com/geokern/geokern/kernels"
)

// TuneOptions are the options of [Tune]. The search starts from Weights.
type TuneOptions struct {
	EvaluateOptions
	Curves bool // also measure the error around each best width, which Plot needs
}

// A TuneResult holds the best settings, for Weights.Tuned or a file.
type TuneResult struct {
	Messages
	Params        *Params
	Before, After []Score // of each kernel, on readings that the search did not see
	figure        chart.Figure
	curves        bool
}

// Tune searches for the widths that predict held-out readings best, and fits kriging.
func Tune(ctx context.Context, o TuneOptions) (_ *TuneResult, err error) {
	if err := o.Check(); err != nil {
		return nil, err
	}
	w, err := startWork(ctx, o.Input, o.Readings, o.Weights, o.Backend, o.Method)
	if err != nil {
		return nil, err
	}
	defer func() { err = w.end(err) }()
	sampling, err := o.sampling(ctx, w, 5000, 48)
	if err != nil {
		return nil, err
	}
	// Where a trial may weigh every pair, the default sample shrinks to keep to so
	// many, but no further than leastSample.
	const trialPairs, leastSample = 5_000_000_000, 1000
	if o.Sample == 0 && w.needsEveryPair() {
		sampling.Size = min(sampling.Size, max(leastSample, int(trialPairs/max(1, w.job.Report().Readings))))
	}
	search, test, err := score.TuningSamples(ctx, w.job, sampling)
	if err != nil {
		return nil, err
	}
	if len(w.Kernels) == 1 && w.Kernels[0].Form == kernels.Kriging {
		w.noteSample("held out", test)
	} else {
		w.noteSample("searching on", search)
	}
	r := &TuneResult{Messages: w.Messages, Params: &Params{holdout: sampling.Holdout}}
	var all []*score.Tuned
	var fit *kriging.Fit
	for _, k := range w.Kernels {
		if k.Form == kernels.Kriging {
			if fit, err = w.tuneKriging(ctx, k, sampling, test, r); err != nil {
				return nil, err
			}
			continue
		}
		t, err := score.Tune(ctx, w.job, k, search, test, o.Curves)
		if err != nil {
			return nil, err
		}
		w.noteTuned(t, search.Variable)
		if t.After.RMSE > t.Before.RMSE {
			w.log.Warnf("the %s kernel's starting widths did better there, so they are written; a larger --sample may find better ones", k.Form)
		} else {
			k = t.Best
		}
		all, r.Params.Kernels = append(all, t), append(r.Params.Kernels, k)
		r.Before, r.After = append(r.Before, Score(t.Before)), append(r.After, Score(t.After))
	}
	if r.figure, r.curves = figure.Tuning(search, all), o.Curves; fit != nil && o.Curves {
		byKm, byHours, err := fit.Curves(ctx)
		if err != nil {
			return nil, err
		}
		figure.AddCovariance(&r.figure, search.Variable, byKm, byHours)
	}
	return r, nil
}

func (w *work) noteTuned(t *score.Tuned, variable series.Variable) {
	found := forecast.Widths(t.Best)
	if t.Best.Lapse != t.Start.Lapse {
		found += ", lapse " + forecast.ThreeDigits(t.Best.Lapse)
	}
	amount := func(x float64) string { return strings.TrimSpace(fmt.Sprintf("%.3f %s", x, variable.Symbol())) }
	w.log.Notef("%s kernel after %d trials: %s", t.Best.Form, t.Trials, found)
	w.log.Notef("  RMSE on %d readings that the search did not see: %s, from %s at the start", t.After.N, amount(t.After.RMSE), amount(t.Before.RMSE))
}

// Write writes the parameter file, whose only format is "json".
func (r *TuneResult) Write(w io.Writer, format string) error {
	if _, err := choose("--format", format, "json"); err != nil {
		return err
	}
	return r.Params.Write(w)
}

// Plot draws the error against each width, and kriging's fitted covariance over the measured one.
func (r *TuneResult) Plot(ctx context.Context, path string) error {
	if !r.curves {
		return optionf("the plot needs the option Curves")
	} else if len(r.figure.Panels) == 0 {
		return errors.New("there is nothing to plot: no width is finite, or too few pairs of readings show a covariance")
	}
	return r.figure.Save(ctx, path)
}
