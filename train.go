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

	// For the recipe "history".
	CountColumns
	Counts *train.Counts // in memory, in place of Paths
	Lead   string        // how far ahead to predict, such as "1h" or "2mo"; the default is one step

	Recipe                string // "best", "classic" or "history"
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
	name, err := choose("--recipe", o.Recipe, "best", "classic", "history")
	if o.Recipe == "" && (o.Counts != nil || resume != nil && resume.Info().Counts != nil) {
		name = "history"
	}
	// Until the model that is resumed has been read, its recipe is not known.
	history, open := name == "history", o.Recipe == "" && o.Resume && resume == nil
	switch {
	case err != nil:
		return s, err
	case (len(o.Paths) == 0) == (o.Table == nil && o.Counts == nil):
		return s, optionf("give the training table either as files or in memory")
	case history && (o.Table != nil || o.Covariates != ""):
		return s, optionf("the history recipe learns each place from its own counts, and takes no covariates or table of z")
	case !history && !open && (o.Counts != nil || o.Lead != "" || o.CountColumns != CountColumns{}):
		return s, optionf("--lead, --target, --absent, --time-column and --zone-column need --recipe history")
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
	_, err = parseStep(o.Lead)
	return s, cmp.Or(err, o.checkAbsent(), o.check(o.Paths))
}

// lesson reads what the recipe learns from. The counts are nil unless it is the history recipe.
func (o TrainOptions) lesson(ctx context.Context, r run, s train.Options) (lesson network.Lesson, counts *train.Counts, err error) {
	if s.Recipe.Name == "history" {
		return o.countsLesson(ctx, r, s)
	}
	var t train.Table
	if o.Table != nil {
		t = *o.Table
	} else if t, err = network.ReadTable(ctx, o.Paths, r.main, r.log); err != nil {
		return lesson, nil, err
	}
	if err = o.settleCell(&t.CellSize); err == nil && o.Covariates != "" {
		err = network.ReadCovariates(ctx, o.Covariates, r.side, &t, r.log)
	}
	return network.TableLesson(&t), nil, err
}

// settleCell applies Cell to the size that a table gives, which is 0 if it gives none.
func (o TrainOptions) settleCell(size *float64) error {
	given := grid.Degrees(grid.Nano(o.Cell))
	if given > 0 && *size > 0 && *size != given {
		return optionf("--cell %v disagrees with the table's lon and lat, which give %v", o.Cell, *size)
	}
	*size = cmp.Or(given, *size)
	return nil
}

// A TrainResult is a trained model, whose Info holds its scores.
type TrainResult struct {
	Messages
	train.Run

	top     *network.TopFound
	backend string
}

// Train fits a network that predicts hotspots, or with the recipe "history" the next counts.
// Package [train] describes the method.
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
	lesson, counts, err := o.lesson(ctx, r, options)
	if err != nil {
		return nil, err
	}
	backend := r.backend(o.Backend)
	result := &TrainResult{Messages: r.Messages, backend: backend.Name()}
	if result.Run, err = network.Train(ctx, backend, lesson, options, o.Output, r.log); err == nil && counts != nil {
		result.top, err = network.FindTop(ctx, backend, result.Model, counts, r.workers, r.log)
	}
	if err != nil {
		return nil, err
	}
	return result, nil
}

// Write writes the scores and settings as "table", "csv" or "json".
func (t *TrainResult) Write(w io.Writer, format string) error {
	return network.WriteReport(w, output.Format(format), t.Run, t.top, t.backend)
}

// Plot draws the error by epoch in a .png, .svg or .pdf file.
func (t *TrainResult) Plot(ctx context.Context, path string) error {
	return network.LossFigure(t.Model.Info()).Save(ctx, path)
}
