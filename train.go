package geokern

import (
	"cmp"
	"context"
	"errors"
	"io"
	"io/fs"
	"strings"

	"github.com/geokern/geokern/internal/base/grid"
	"github.com/geokern/geokern/internal/job/network"
	"github.com/geokern/geokern/internal/report/output"
	"github.com/geokern/geokern/kernels"
	"github.com/geokern/geokern/train"
)

// TrainOptions say what a network learns from, and how. Settings left at zero are the recipe's, or those of a model
// that is resumed.
type TrainOptions struct {
	Input
	Paths                 []string
	Table                 *train.Table // rows in memory, in place of Paths
	Covariates            string       // a file of numeric columns for each cell
	Cell                  float64      // degrees, for a table without lon and lat
	Train, Validate, Test string       // dates, such as "2015-01-01..2015-12-31"

	Recipe                string // "best" or "classic"
	Hidden                []int
	Activation, Optimizer string
	Rate                  float64
	Batch, Epochs         int
	Dropout, WeightDecay  *float64
	Patience              *int
	Seed                  *uint64

	Output  string // if set, the model is saved here after every epoch
	Resume  bool   // go on from the last epoch in Output
	Backend kernels.Backend
}

// Check returns an [*OptionError] if the options are wrong.
func (o TrainOptions) Check() error {
	_, err := o.settle(nil)
	return err
}

// settle applies the options to their recipe, or to the settings of a model that is resumed.
func (o TrainOptions) settle(resume *train.Model) (s train.Options, err error) {
	name, err := choose("--recipe", o.Recipe, "best", "classic")
	switch {
	case err != nil:
		return s, err
	case (len(o.Paths) == 0) == (o.Table == nil):
		return s, optionf("give the training table either as files or in memory")
	case o.Resume && o.Output == "":
		return s, optionf("--resume needs the model's file")
	case o.Cell != 0 && !(o.Cell >= grid.Degrees(grid.MinCell) && o.Cell <= grid.Degrees(grid.MaxCell)):
		return s, optionf("--cell %v is out of range; use %s to %s degrees", o.Cell, grid.Format(grid.MinCell), grid.Format(grid.MaxCell))
	}
	s = train.Options{Recipe: network.Recipes[name](), Seed: 1, Resume: resume}
	if resume != nil {
		was := resume.Info()
		if s.Split, s.Seed = was.Split, was.Seed; o.Recipe == "" || was.Recipe.Name == name {
			s.Recipe = was.Recipe
		}
	}
	for i, span := range []**train.Span{&s.Split.Train, &s.Split.Validate, &s.Split.Test} {
		if text := []string{o.Train, o.Validate, o.Test}[i]; text != "" {
			first, last, err := parseDays([]string{"--train", "--validate", "--test"}[i], text)
			if err != nil {
				return s, err
			}
			*span = &train.Span{First: int32(first), Last: int32(last)}
		}
	}
	r := &s.Recipe
	if o.Hidden != nil {
		r.Hidden = o.Hidden
	}
	r.Activation = cmp.Or(kernels.Activation(strings.ToLower(o.Activation)), r.Activation)
	r.Optimizer = cmp.Or(kernels.Optimizer(strings.ToLower(o.Optimizer)), r.Optimizer)
	r.Rate, r.Batch, r.Epochs = cmp.Or(o.Rate, r.Rate), cmp.Or(o.Batch, r.Batch), cmp.Or(o.Epochs, r.Epochs)
	r.Dropout, r.Decay = *cmp.Or(o.Dropout, &r.Dropout), *cmp.Or(o.WeightDecay, &r.Decay)
	r.Patience, s.Seed = *cmp.Or(o.Patience, &r.Patience), *cmp.Or(o.Seed, &s.Seed)
	if err := cmp.Or(r.Check(), s.Split.Check()); err != nil {
		return s, &OptionError{err}
	}
	return s, o.check(o.Paths)
}

// read returns the table with its covariates.
func (o TrainOptions) read(ctx context.Context, r run) (t train.Table, err error) {
	if o.Table != nil {
		t = *o.Table
	} else if t, err = network.ReadTable(ctx, o.Paths, r.main, r.log); err != nil {
		return t, err
	}
	size := grid.Degrees(grid.Nano(o.Cell))
	if size > 0 && t.CellSize > 0 && t.CellSize != size {
		return t, optionf("--cell %v disagrees with the table's lon and lat, which give %v", o.Cell, t.CellSize)
	}
	if t.CellSize = cmp.Or(size, t.CellSize); o.Covariates != "" {
		err = network.ReadCovariates(ctx, o.Covariates, r.side, &t, r.log)
	}
	return t, err
}

// A TrainResult is a trained model, whose Info holds its scores.
type TrainResult struct {
	Messages
	train.Run

	backend string
}

// Train fits a network that predicts hotspots. Package [train] describes the method.
func Train(ctx context.Context, o TrainOptions) (*TrainResult, error) {
	r, err := o.start(ctx, o.Paths)
	if err = cmp.Or(err, o.Check()); err != nil {
		return nil, err
	}
	var earlier *train.Model
	if o.Resume {
		if earlier, err = train.Load(o.Output); errors.Is(err, fs.ErrNotExist) { // as when a run was killed in its first epoch
			r.log.Notef("%s does not exist yet, so training starts from the beginning", o.Output)
		} else if err != nil {
			return nil, err
		}
	}
	options, err := o.settle(earlier)
	if err != nil {
		return nil, err
	}
	table, err := o.read(ctx, r)
	if err != nil {
		return nil, err
	}
	backend := r.backend(o.Backend)
	outcome, err := network.Train(ctx, backend, &table, options, o.Output, r.log)
	if err != nil {
		return nil, err
	}
	return &TrainResult{r.Messages, outcome, backend.Name()}, nil
}

// Write writes the scores and settings as "table", "csv" or "json".
func (t *TrainResult) Write(w io.Writer, format string) error {
	return network.WriteReport(w, output.Format(format), t.Run, t.backend)
}

// Plot draws the error by epoch in a .png, .svg or .pdf file.
func (t *TrainResult) Plot(ctx context.Context, path string) error {
	return network.LossFigure(t.Model.Info()).Save(ctx, path)
}
