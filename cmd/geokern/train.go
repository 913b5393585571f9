package main

import (
	"context"
	"errors"
	"fmt"
	"strconv"
	"strings"

	"github.com/spf13/cobra"

	"github.com/geokern/geokern"
	"github.com/geokern/geokern/internal/base/words"
	"github.com/geokern/geokern/internal/job/network"
	"github.com/geokern/geokern/internal/report/output"
	"github.com/geokern/geokern/kernels"
	"github.com/geokern/geokern/train"
)

func init() { register(groupHotspots, "train", newTrainCommand) }

func newTrainCommand() *cobra.Command {
	var o geokern.TrainOptions
	cmd := &cobra.Command{
		Use:   "train TABLE... -o MODEL",
		Short: "Train a network that predicts the next counts, or hotspots from the weather",
		Long: `The recipe history predicts each place's count from the recent counts. It takes the
table that 'hotspots' writes, or a plain one of time, zone and count. The report gives
its error on held-out dates beside a table of means and the last known value.

The recipes best and classic predict Gi* from the weekday and weather alone. They take
the table of 'hotspots --weather', or the columns dayofweek,x,y,avgtemp,precipitation,gi.
Their report also gives the error when the weather is shuffled.

The model is saved after every epoch, and --resume takes an interrupted run up again.`,
		Example: `  geokern train counts.csv --recipe history --lead 1h -o next.gkm
  geokern hotspots trips/ --weather weather.csv -o table.parquet
  geokern train table.parquet -o model.gkm --plot loss.png
  geokern train table.parquet -o classic.gkm --recipe classic --test 2016-02-01..2016-03-31`,
		Args: needInputs("training table"),
	}
	f := cmd.Flags()
	addDestinationFlag(cmd, &o.Output, "output", "o", "write the model to `FILE` (required)")
	f.Func("hidden", "1 to 4 hidden `LAYERS` of 16, 32, 48 or 64 units"+byRecipe(func(r train.Recipe) any { return network.Layers(r.Hidden) }),
		func(text string) (err error) {
			o.Hidden, err = parseLayers(text)
			return err
		})
	f.StringVar(&o.Activation, "activation", "", "`NAME`: "+words.Or(kernels.Activations())+byRecipe(func(r train.Recipe) any { return r.Activation }))
	f.StringVar(&o.Optimizer, "optimizer", "", "`NAME`: "+words.Or(kernels.Optimizers())+byRecipe(func(r train.Recipe) any { return r.Optimizer }))
	f.Float64Var(&o.Rate, "rate", 0, "the learning rate `R`"+byRecipe(func(r train.Recipe) any { return r.Rate }))
	bindTraining(cmd, &o)
	f.BoolVar(&o.Resume, "resume", false, "go on from the last epoch in the model file, with its settings")
	plot, report := addPlotFlag(cmd, "the error by epoch"), outputFlags{cmd: cmd}
	formats := []output.Format{output.Table, output.CSV, output.JSON}
	f.StringVar((*string)(&report.format), "format", "", "`FORMAT` of the report: "+words.Or(formats)+" (default table on a terminal, else csv)")
	checkBefore(cmd, func() error {
		if o.Output == "" || o.Output == "-" {
			return errors.New("name a file for the model with -o, such as -o model.gkm")
		}
		return report.settle(formats)
	})
	bindRun(cmd, &o, &o.Input, &o.Backend, func(ctx context.Context) error {
		result, err := geokern.Train(ctx, o)
		return report.deliver(result, err, *plot)
	})
	return cmd
}

// bindTraining adds what train and sweep share: the table, its split, and all of the recipe but its design.
func bindTraining(cmd *cobra.Command, o *geokern.TrainOptions) {
	f := cmd.Flags()
	bindChoice(cmd, &o.Recipe, "recipe", "the defaults of the network's settings", "best", "classic", "history")
	f.StringVar(&o.Lead, "lead", "", "for history, predict this `TIME` ahead, such as 1h, 1d or 2mo (default one step)")
	bindCountColumns(cmd, &o.CountColumns)
	f.Float64Var(ifGiven(cmd, "dropout", &o.Dropout), "dropout", 0, "the chance `P` of dropping a hidden unit"+byRecipe(func(r train.Recipe) any { return r.Dropout }))
	f.Float64Var(ifGiven(cmd, "weight-decay", &o.WeightDecay), "weight-decay", 0, "each step multiplies the weights by 1 - `D` times the rate"+byRecipe(func(r train.Recipe) any { return r.Decay }))
	f.IntVar(&o.Batch, "batch", 0, "`N` rows in a step, up to 1048576 (default 1024; best and history take fewer from under 262144 rows)")
	f.IntVar(&o.Epochs, "epochs", 0, "at most `N` passes over the rows, up to 10000"+byRecipe(func(r train.Recipe) any { return r.Epochs }))
	f.IntVar(ifGiven(cmd, "patience", &o.Patience), "patience", 0, "stop after `N` epochs without a better validation error; 0 never stops and keeps the last weights"+
		byRecipe(func(r train.Recipe) any { return r.Patience }))
	f.Uint64Var(ifGiven(cmd, "seed", &o.Seed), "seed", 1, "the `N` behind every random choice")
	f.StringVar(&o.Train, "train", "", "dates `A..B` to learn from (default the first 70 %)")
	f.StringVar(&o.Validate, "validate", "", "dates `A..B` that stop training and choose the weights (default the next 15 %)")
	f.StringVar(&o.Test, "test", "", "dates `A..B` that give the score (default the last 15 %)")
	f.StringVar(&o.Covariates, "covariates", "", "a `FILE` of numeric columns for each cell, placed by x,y or lon,lat")
	f.Float64Var(&o.Cell, "cell", 0, "the cells' size in `DEGREES`, for a table without lon and lat")
	checkBefore(cmd, func() error {
		o.Paths = f.Args()
		for _, name := range []string{"rate", "batch", "epochs", "cell"} { // as an option, 0 would mean the default
			if value, err := strconv.ParseFloat(f.Lookup(name).Value.String(), 64); f.Changed(name) && err == nil && value <= 0 {
				return fmt.Errorf("--%s %v is out of range; use a number above 0", name, value)
			}
		}
		return nil
	})
}

// bindCountColumns adds the flags that say how to read a table of counts.
func bindCountColumns(cmd *cobra.Command, c *geokern.CountColumns) {
	f := cmd.Flags()
	f.StringVar(&c.Target, "target", "", "for history, the `COLUMN` to predict (default value, count or the only other number)")
	if shared := f.Lookup("time-column"); shared == nil {
		f.StringVar(&c.TimeColumn, "time-column", "", "for history, the `COLUMN` of the times")
	} else { // with the readings
		checkBefore(cmd, func() error {
			c.TimeColumn = shared.Value.String()
			return nil
		})
	}
	f.StringVar(&c.ZoneColumn, "zone-column", "", "for history, the `COLUMN` that names the place")
	f.StringVar(&c.Absent, "absent", "", "for history, a row that is left out is a `zero|gap` (default zero if the counts start at 1)")
}

// ifGiven returns room for a flag's value, to which the option points only if the flag is given.
func ifGiven[T any](cmd *cobra.Command, name string, option **T) *T {
	value := new(T)
	checkBefore(cmd, func() error {
		if cmd.Flags().Changed(name) {
			*option = value
		}
		return nil
	})
	return value
}

func byRecipe(value func(train.Recipe) any) string {
	best, classic, history := fmt.Sprint(value(train.Best())), fmt.Sprint(value(train.Classic())), fmt.Sprint(value(train.History()))
	if best == classic && best == history {
		return " (default " + best + ")"
	}
	return fmt.Sprintf(" (best %s, classic %s, history %s)", best, classic, history)
}

// parseLayers reads sizes such as 32,32,32.
func parseLayers(text string) (hidden []int, err error) {
	for word := range strings.SplitSeq(text, ",") {
		units, err := strconv.Atoi(strings.TrimSpace(word))
		if err != nil {
			return nil, fmt.Errorf("%q is not a list of layer sizes such as 32,32,32", text)
		}
		hidden = append(hidden, units)
	}
	return hidden, nil
}
