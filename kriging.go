package geokern

import (
	"cmp"
	"context"
	"errors"
	"math"
	"slices"

	"github.com/geokern/geokern/internal/base/calendar"
	"github.com/geokern/geokern/internal/job/forecast/score"
	"github.com/geokern/geokern/internal/job/kriging"
	"github.com/geokern/geokern/kernels"
)

// modelSetting names, in a part, the model that came from a parameter file. One
// that was fitted follows from the readings, which the part names anyway.
const modelSetting = "kriging's --params"

// startKriging gives the work its own copy of the job, as an Archive's calls may differ in their models.
func (w *work) startKriging(readings *kriging.Readings) {
	job := *w.job
	w.kriger = &kriging.Kriger{Readings: readings, Backend: job.Backend, Model: w.model}
	w.job, job.Kriging = &job, w.kriger
}

// fitBefore settles kriging's model on the readings before a day, if there is
// such a day, some reading before it, and no model yet.
func (w *work) fitBefore(ctx context.Context, day *int64) error {
	i := slices.IndexFunc(w.Kernels, func(k kernels.Kernel) bool { return k.Form == kernels.Kriging })
	if i < 0 || day == nil || w.model != nil {
		return nil
	}
	fit, err := w.kriger.Fit(ctx, w.Kernels[i], *day*calendar.SecondsPerDay)
	if err == nil && fit != nil {
		w.kriger.Model = fit.Model
	}
	return err
}

// tuneKriging fits kriging to the readings before the sampling's first date, or
// else up to its last, and scores the first guess and the fit.
func (w *work) tuneKriging(ctx context.Context, k kernels.Kernel, s score.Sampling, test *score.Sample, r *TuneResult) (*kriging.Fit, error) {
	before := int64(math.MaxInt64)
	if s.From != nil {
		before = *s.From * calendar.SecondsPerDay
	} else if s.To != nil {
		before = (*s.To + 1) * calendar.SecondsPerDay
	}
	fit, err := w.kriger.Fit(ctx, k, before)
	if err != nil || fit == nil {
		return nil, cmp.Or(err, errors.New("kriging is fitted to the readings before --from, and there are none; to end the fit at a date, give --to alone"))
	}
	var scores []score.Score
	for _, w.kriger.Model = range []*kriging.Model{fit.Start, fit.Model} {
		found, err := score.Kernels(ctx, w.job, test, k)
		if err != nil {
			return nil, err
		}
		scores = append(scores, found...)
	}
	w.noteKriging()
	w.log.Notef("  RMSE on %d held-out readings: %.4g, from %.4g at the start; the 90 %% band holds %.0f %%", scores[1].N, scores[1].RMSE, scores[0].RMSE, 100*scores[1].Cover)
	r.Params.Kernels, r.Params.model = append(r.Params.Kernels, k), fit.Model
	r.Before, r.After = append(r.Before, Score(scores[0])), append(r.After, Score(scores[1]))
	return fit, nil
}

// noteKriging says what the fit found.
func (w *work) noteKriging() {
	if fit := w.kriger.Latest(); fit != nil {
		w.log.Note(fit.Describe()...)
		w.log.Warn(fit.Warnings()...)
	}
}
