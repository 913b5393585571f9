package network

import (
	"context"
	"errors"
	"fmt"
	"io"

	"github.com/geokern/geokern/internal/base/notice"
	"github.com/geokern/geokern/internal/base/progress"
	"github.com/geokern/geokern/internal/store/whole"
	"github.com/geokern/geokern/kernels"
	"github.com/geokern/geokern/train"
)

// Recipes are those that --recipe names.
var Recipes = map[string]func() train.Recipe{"best": train.Best, "classic": train.Classic, "history": train.History}

// Lesson is what networks learn from: a table, or prepared counts.
type Lesson struct {
	Fit   func(context.Context, kernels.Trainer, train.Options) (*train.Model, train.Effort, error)
	Bytes int // about what one run holds while it trains
}

// TableLesson is for the recipes best and classic.
func TableLesson(t *train.Table) Lesson {
	return Lesson{func(ctx context.Context, trainer kernels.Trainer, o train.Options) (*train.Model, train.Effort, error) {
		return train.Fit(ctx, trainer, t, o)
	}, (100 + 8*len(t.CovariateNames)) * len(t.Rows)}
}

// CountsLesson is for the history recipe.
func CountsLesson(ctx context.Context, c *train.Counts, o train.CountOptions) (Lesson, error) {
	prepared, err := train.Prepare(ctx, c, o)
	if err != nil {
		return Lesson{}, err
	}
	values := len(c.Places) * c.Steps()
	return Lesson{prepared.Fit, 300*min(values, 1<<20) + 10*values}, nil
}

// Load reads a model's file, or stdin for "-", and notes how good the model is.
func Load(path string, stdin io.Reader, log *notice.Log) (m *train.Model, err error) {
	if path == "-" {
		m, err = train.Read(stdin, "stdin")
	} else {
		m, err = train.Load(path)
	}
	if err != nil {
		return nil, err
	}
	if log.Notef("model: %s", Verdict(m.Info())); m.Info().CellSize == 0 && m.Cells() != nil {
		log.Notef("lon and lat are empty: %v", ErrNoPlaces)
	}
	return m, nil
}

// Train fits a model and, unless path is empty, saves it after every epoch.
func Train(ctx context.Context, trainer kernels.Trainer, lesson Lesson, options train.Options, path string, log *notice.Log) (run train.Run, err error) {
	saved, atEnd := 0, true // saved counts the epochs in the file
	if path != "" {
		if _, atEnd, err = whole.Resolve(path); err != nil { // a pipe or a device takes only the finished model
			return run, err
		}
	}
	if options.Resume != nil {
		was := options.Resume.Info()
		saved = len(was.History)
		if log.Notef("resuming %s after epoch %d", path, saved); was.Recipe.Cosine && options.Recipe.Epochs != was.Recipe.Epochs {
			log.Warnf("the rate falls over all the epochs, so this differs from an unbroken run of %d", options.Recipe.Epochs)
		}
	}
	bar, first := progress.Start(ctx, "training", int64(options.Recipe.Epochs)), saved+1
	defer bar.Done()
	options.AfterEpoch = func(m *train.Model) error {
		info := m.Info()
		epoch, last := len(info.History), info.History[len(info.History)-1]
		if !atEnd {
			// An epoch that has been paid for is saved even after Ctrl-C.
			if err := m.Save(context.WithoutCancel(ctx), path); err != nil {
				return err
			}
			saved = epoch
		}
		if epoch == first {
			log.Note(describeSplit(info))
		}
		losses := fmt.Sprintf("training %s %.5g", lossName(info), last.Training)
		if info.ValidateRows > 0 {
			losses += fmt.Sprintf(", validation %.5g", last.Validation)
		}
		bar.Set(int64(epoch), int64(info.Recipe.Epochs))
		bar.Detail(losses)
		if tenth := (info.Recipe.Epochs + 9) / 10; bar == nil && (epoch == first || epoch%tenth == 0) {
			log.Notef("epoch %d: %s", epoch, losses)
		}
		return nil
	}
	run.Recipe = options.Recipe
	if run.Model, run.Effort, err = lesson.Fit(ctx, trainer, options); err == nil && path != "" {
		err = run.Model.Save(ctx, path)
	}
	left := "no model was written"
	if saved > 0 {
		left = fmt.Sprintf("%s holds the model as of epoch %d", path, saved)
	}
	switch {
	case err == nil:
		info := run.Model.Info()
		log.Notef("kept epoch %d of %d: %s", info.KeptEpoch, len(info.History), Verdict(info))
		if warnOfPoorFit(info, log); info.Counts != nil {
			noteCounts(info, log)
		}
	case errors.Is(err, train.ErrDiverged):
		err = fmt.Errorf("%w; %s\nTrain again with a lower rate, such as --rate %.1g, and look for extreme values in the table",
			err, left, min(options.Recipe.Rate/10, 0.001))
	case ctx.Err() != nil && saved > 0:
		log.Notef("%s; add --resume to go on", left)
	}
	return run, err
}
