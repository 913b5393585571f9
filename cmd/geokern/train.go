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

func init() { register(groupHotspots, newTrainCommand) }

func newTrainCommand() *cobra.Command {
	var o geokern.TrainOptions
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
	bindChoice(cmd, &o.Recipe, "recipe", "the defaults of the network's settings", "best", "classic")
	f.Float64Var(ifGiven(cmd, "dropout", &o.Dropout), "dropout", 0, "the chance `P` of dropping a hidden unit"+byRecipe(func(r train.Recipe) any { return r.Dropout }))
	f.Float64Var(ifGiven(cmd, "weight-decay", &o.WeightDecay), "weight-decay", 0, "each step multiplies the weights by 1 - `D` times the rate"+byRecipe(func(r train.Recipe) any { return r.Decay }))
	f.IntVar(&o.Batch, "batch", 0, "`N` rows in a step, up to 1048576 (default 1024; best takes fewer from under 262144 rows)")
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
	best, classic := fmt.Sprint(value(train.Best())), fmt.Sprint(value(train.Classic()))
	if best == classic {
		return " (default " + best + ")"
	}
	return fmt.Sprintf(" (best %s, classic %s)", best, classic)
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
