package geokern

import (
	"cmp"
	"context"
	"io"

	"github.com/geokern/geokern/internal/job/network"
	"github.com/geokern/geokern/internal/report/output"
	"github.com/geokern/geokern/kernels"
	"github.com/geokern/geokern/train"
)

// SweepOptions list the choices to try, in every combination. With no list at all, a sweep changes one thing at a time.
type SweepOptions struct {
	TrainOptions // what the runs share, without Output and Resume
	Layers       [][]int
	Activations  []kernels.Activation
	Optimizers   []kernels.Optimizer
	Rates        []float64
}

// Check returns an [*OptionError] if the options are wrong.
func (o SweepOptions) Check() error {
	_, _, err := o.recipes()
	return err
}

func (o SweepOptions) recipes() (shared train.Options, recipes []train.Recipe, err error) {
	if o.Output != "" {
		return shared, nil, optionf("a sweep saves no model; save those of its runs that you want")
	}
	if shared, err = o.settle(nil); err != nil {
		return shared, nil, err
	}
	choices := network.Choices{Hidden: o.Layers, Activations: o.Activations, Optimizers: o.Optimizers, Rates: o.Rates}
	if recipes, err = choices.Recipes(shared.Recipe); err != nil {
		err = &OptionError{err}
	}
	return shared, recipes, err
}

// A SweepResult holds the runs in the order of their validation error.
type SweepResult struct {
	Messages
	Runs []train.Run
}

// Sweep trains many networks on one table, and ranks them.
func Sweep(ctx context.Context, o SweepOptions) (*SweepResult, error) {
	r, startErr := o.start(ctx, o.Paths)
	options, recipes, err := o.recipes()
	if err = cmp.Or(err, startErr); err != nil {
		return nil, err
	}
	lesson, _, err := o.lesson(ctx, r, options)
	if err != nil {
		return nil, err
	}
	ranked, err := network.Sweep(ctx, r.backend(o.Backend), lesson, options, recipes, r.log)
	if err != nil {
		return nil, err
	}
	return &SweepResult{r.Messages, ranked}, nil
}

// Write writes a row for each run as "table", "csv", "json" or "parquet".
func (s *SweepResult) Write(w io.Writer, format string) error {
	return network.WriteSweep(w, output.Format(format), s.Runs)
}

// Plot draws the validation error by epoch in a .png, .svg or .pdf file.
func (s *SweepResult) Plot(ctx context.Context, path string) error {
	return network.SweepFigure(s.Runs).Save(ctx, path)
}
