package geokern

import (
	"context"
	"slices"

	"github.com/geokern/geokern/internal/base/calendar"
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

// noteKriging says what the fit found.
func (w *work) noteKriging() {
	if fit := w.kriger.Latest(); fit != nil {
		w.log.Note(fit.Describe()...)
		w.log.Warn(fit.Warnings()...)
	}
}
