package main

import (
	"context"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"strings"

	"github.com/spf13/cobra"

	"github.com/geokern/geokern/internal/base/progress"
	"github.com/geokern/geokern/internal/base/words"
	"github.com/geokern/geokern/internal/job/network"
	"github.com/geokern/geokern/internal/report/output"
	"github.com/geokern/geokern/internal/store/whole"
	"github.com/geokern/geokern/kernels"
	"github.com/geokern/geokern/train"
)

func init() { register(groupHotspots, newTrainCommand) }

type trainCommand struct {
	*trainingFlags
	path   string
	resume bool
	plot   *string
	report outputFlags
	saved  int // epochs in the file at path, from this run or the one that it resumes
}

func newTrainCommand() *cobra.Command {
	t := new(trainCommand)
	cmd := &cobra.Command{
		Use:   "train TABLE... -o MODEL",
		Short: "Train a network that predicts hotspots from the weekday and weather",
		Long: `Train a network on the table that 'hotspots --weather' writes, or on a plain table
with the columns dayofweek,x,y,avgtemp,precipitation,gi.

The report gives the error on held-out rows beside a baseline, each cell's mean for
the weekday, and beside the network's error when the weather is shuffled.
The model is saved after every epoch, and --resume takes an interrupted run up again.`,
		Example: `  geokern hotspots trips/ --weather weather.csv -o table.parquet
  geokern train table.parquet -o model.gkm --plot loss.png
  geokern train table.parquet -o classic.gkm --recipe classic --test 2016-02-01..2016-03-31`,
		Args: needInputs("training table"),
		RunE: t.run,
	}
	f := cmd.Flags()
	addDestinationFlag(cmd, &t.path, "output", "o", "write the model to `FILE` (required)")
	t.trainingFlags = addTrainingFlags(cmd)
	f.Func("hidden", "1 to 4 hidden `LAYERS` of 16, 32, 48 or 64 units"+byRecipe(func(r train.Recipe) any { return network.Layers(r.Hidden) }),
		func(text string) (err error) {
			t.given.Hidden, err = parseLayers(text)
			return err
		})
	f.Func("activation", "`NAME`: "+words.Or(kernels.Activations())+byRecipe(func(r train.Recipe) any { return r.Activation }),
		func(text string) error {
			t.given.Activation = kernels.Activation(strings.ToLower(text))
			return nil
		})
	f.Func("optimizer", "`NAME`: "+words.Or(kernels.Optimizers())+byRecipe(func(r train.Recipe) any { return r.Optimizer }),
		func(text string) error {
			t.given.Optimizer = kernels.Optimizer(strings.ToLower(text))
			return nil
		})
	f.Float64Var(&t.given.Rate, "rate", 0, "the learning rate `R`"+byRecipe(func(r train.Recipe) any { return r.Rate }))
	t.addRest()
	f.BoolVar(&t.resume, "resume", false, "go on from the last epoch in the model file, with its settings")
	t.plot = addPlotFlag(cmd, "the error by epoch")
	formats := []output.Format{output.Table, output.CSV, output.JSON}
	t.report.cmd = cmd
	f.StringVar((*string)(&t.report.format), "format", "", "`FORMAT` of the report: "+words.Or(formats)+" (default table on a terminal, else csv)")
	checkBefore(cmd, func() error {
		if t.path == "" || t.path == "-" {
			return errors.New("name a file for the model with -o, such as -o model.gkm")
		}
		if f.Changed("rate") && t.given.Rate == 0 {
			return errors.New("--rate 0 learns nothing; use a number above 0, such as 0.001")
		}
		return t.report.settle(formats)
	})
	return cmd
}

func (t *trainCommand) run(cmd *cobra.Command, paths []string) error {
	ctx := cmd.Context()
	earlier, err := t.earlierModel()
	if err != nil {
		return err
	}
	options, err := t.options(earlier)
	if err != nil {
		return err
	}
	backend, err := t.backend.open(cmd)
	if err != nil {
		return err
	}
	table, err := t.readTable(paths)
	if err != nil {
		return err
	}
	outcome, err := t.fit(ctx, backend, table, options)
	if err != nil {
		return t.advise(ctx, err, options.Recipe)
	}
	info := outcome.Model.Info()
	notef(cmd, "kept epoch %d of %d: %s", info.KeptEpoch, len(info.History), network.Verdict(info))
	if poor := network.PoorFit(info); poor != "" {
		warnf(cmd, "%s", poor)
	}
	if *t.plot != "" {
		if err := network.LossFigure(info).Save(ctx, *t.plot); err != nil {
			return err
		}
	}
	return t.report.writeRaw(func(w io.Writer) error { return outcome.WriteReport(w, t.report.format, backend.Name()) })
}

// earlierModel returns nil if training starts afresh, as it does when a run was killed in its first epoch.
func (t *trainCommand) earlierModel() (*train.Model, error) {
	if !t.resume {
		return nil, nil
	}
	if _, err := os.Stat(t.path); errors.Is(err, fs.ErrNotExist) {
		notef(t.cmd, "%s does not exist yet, so training starts from the beginning", t.path)
		return nil, nil
	}
	model, err := train.Load(t.path)
	if err != nil {
		return nil, err
	}
	was := model.Info()
	t.saved = len(was.History)
	notef(t.cmd, "resuming %s after epoch %d", t.path, t.saved)
	if was.Recipe.Cosine && t.cmd.Flags().Changed("epochs") && t.given.Epochs != was.Recipe.Epochs {
		warnf(t.cmd, "the rate falls over all the epochs, so this differs from an unbroken run of %d", t.given.Epochs)
	}
	return model, nil
}

func (t *trainCommand) fit(ctx context.Context, backend kernels.Backend, table *train.Table, options train.Options) (network.Outcome, error) {
	_, stream, err := whole.Resolve(t.path) // a pipe or a device takes only the finished model
	if err != nil {
		return network.Outcome{}, err
	}
	bar := progress.Start(ctx, "training", int64(options.Recipe.Epochs))
	defer bar.Done()
	first := t.saved + 1
	options.AfterEpoch = func(m *train.Model) error {
		info := m.Info()
		epoch, last := len(info.History), info.History[len(info.History)-1]
		if !stream {
			// An epoch that has been paid for is saved even after Ctrl-C.
			if err := m.Save(context.WithoutCancel(ctx), t.path); err != nil {
				return err
			}
			t.saved = epoch
		}
		if epoch == first {
			notef(t.cmd, "%s", network.DescribeSplit(info))
		}
		losses := fmt.Sprintf("training MSE %.5g", last.Training)
		if info.ValidateRows > 0 {
			losses += fmt.Sprintf(", validation %.5g", last.Validation)
		}
		bar.Set(int64(epoch), int64(info.Recipe.Epochs))
		bar.Detail(losses)
		if tenth := (info.Recipe.Epochs + 9) / 10; bar == nil && (epoch == first || epoch%tenth == 0) {
			notef(t.cmd, "epoch %d: %s", epoch, losses)
		}
		return nil
	}
	model, effort, err := train.Fit(ctx, backend, table, options)
	if err == nil {
		err = model.Save(ctx, t.path)
	}
	return network.Outcome{Recipe: options.Recipe, Model: model, Effort: effort}, err
}

// advise says what a failed run has left, and what to do next.
func (t *trainCommand) advise(ctx context.Context, err error, recipe train.Recipe) error {
	left := "no model was written"
	if t.saved > 0 {
		left = fmt.Sprintf("%s holds the model as of epoch %d", t.path, t.saved)
	}
	switch {
	case errors.Is(err, train.ErrDiverged):
		return fmt.Errorf("%w; %s\nTrain again with a lower rate, such as --rate %.1g, and look for extreme values in the table",
			err, left, min(recipe.Rate/10, 0.001))
	case ctx.Err() != nil && t.saved > 0:
		notef(t.cmd, "%s; add --resume to go on", left)
	}
	return err
}
