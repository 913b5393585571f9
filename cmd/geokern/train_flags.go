package main

import (
	"cmp"
	"fmt"
	"strconv"
	"strings"

	"github.com/spf13/cobra"

	"github.com/geokern/geokern/internal/base/grid"
	"github.com/geokern/geokern/internal/job/network"
	"github.com/geokern/geokern/train"
)

// trainingFlags are what train and sweep share: the table, its split, and all of the recipe but its design.
type trainingFlags struct {
	cmd        *cobra.Command
	covariates string
	cell       float64
	spans      [3]dateSpanValue
	recipe     *string
	given      train.Recipe // holds the values of the flags that were set
	seed       uint64
	in         *inputFlags
	backend    *backendFlags
	threads    *int
}

func addTrainingFlags(cmd *cobra.Command) *trainingFlags {
	t, f := &trainingFlags{cmd: cmd}, cmd.Flags()
	f.Var(&t.spans[0], "train", "dates to learn from (default the first 70 %)")
	f.Var(&t.spans[1], "validate", "dates that stop training and choose the weights (default the next 15 %)")
	f.Var(&t.spans[2], "test", "dates that give the score (default the last 15 %)")
	f.StringVar(&t.covariates, "covariates", "", "a `FILE` of numeric columns for each cell, placed by x,y or lon,lat")
	f.Float64Var(&t.cell, "cell", 0, "the cells' size in `DEGREES`, for a table without lon and lat")
	t.recipe = addChoiceFlag(cmd, "recipe", "the defaults of the flags below", "best", "classic")
	return t
}

// addRest adds the flags that follow a command's own flags for the design.
func (t *trainingFlags) addRest() {
	f := t.cmd.Flags()
	f.Float64Var(&t.given.Dropout, "dropout", 0, "the chance `P` of dropping a hidden unit"+byRecipe(func(r train.Recipe) any { return r.Dropout }))
	f.Float64Var(&t.given.Decay, "weight-decay", 0, "each step shrinks the weights by `D` times the rate"+byRecipe(func(r train.Recipe) any { return r.Decay }))
	f.IntVar(&t.given.Batch, "batch", 0, "`N` rows in a step (default 1024; best takes fewer from a small table)")
	f.IntVar(&t.given.Epochs, "epochs", 0, "at most `N` passes over the rows"+byRecipe(func(r train.Recipe) any { return r.Epochs }))
	f.IntVar(&t.given.Patience, "patience", 0, "stop after `N` epochs without a better validation error; 0 never stops and keeps the last weights"+
		byRecipe(func(r train.Recipe) any { return r.Patience }))
	f.Uint64Var(&t.seed, "seed", 1, "the `N` behind every random choice")
	t.in, t.backend, t.threads = addInputFlags(t.cmd), addBackendFlags(t.cmd), addThreadsFlag(t.cmd)
	checkBefore(t.cmd, func() error {
		if f.Changed("batch") && t.given.Batch < 1 {
			return fmt.Errorf("--batch %d is out of range; use 1 or more rows", t.given.Batch)
		}
		if f.Changed("cell") && !(t.cell >= grid.Degrees(grid.MinCell) && t.cell <= grid.Degrees(grid.MaxCell)) {
			return fmt.Errorf("--cell %v is out of range; use %s to %s degrees", t.cell, grid.Format(grid.MinCell), grid.Format(grid.MaxCell))
		}
		return nil
	})
}

func byRecipe(value func(train.Recipe) any) string {
	best, classic := fmt.Sprint(value(train.Best())), fmt.Sprint(value(train.Classic()))
	if best == classic {
		return " (default " + best + ")"
	}
	return fmt.Sprintf(" (best %s, classic %s)", best, classic)
}

// options applies the flags that were set to the chosen recipe, or to the settings of a model that is resumed.
func (t *trainingFlags) options(resume *train.Model) (train.Options, error) {
	changed := t.cmd.Flags().Changed
	o := train.Options{Recipe: train.Best(), Seed: t.seed, Resume: resume}
	if *t.recipe == "classic" {
		o.Recipe = train.Classic()
	}
	if resume != nil {
		was := resume.Info()
		o.Split = was.Split
		if !changed("recipe") || was.Recipe.Name == o.Recipe.Name {
			o.Recipe = was.Recipe
		}
		if !changed("seed") {
			o.Seed = was.Seed
		}
	}
	for i, span := range []**train.Span{&o.Split.Train, &o.Split.Validate, &o.Split.Test} {
		if given := t.spans[i]; given.given {
			*span = &train.Span{First: int32(given.first), Last: int32(given.last)}
		}
	}
	r, given := &o.Recipe, t.given
	if given.Hidden != nil {
		r.Hidden = given.Hidden
	}
	r.Activation, r.Optimizer = cmp.Or(given.Activation, r.Activation), cmp.Or(given.Optimizer, r.Optimizer)
	r.Rate, r.Batch = cmp.Or(given.Rate, r.Rate), cmp.Or(given.Batch, r.Batch)
	if changed("dropout") {
		r.Dropout = given.Dropout
	}
	if changed("weight-decay") {
		r.Decay = given.Decay
	}
	if changed("epochs") {
		r.Epochs = given.Epochs
	}
	if changed("patience") {
		r.Patience = given.Patience
	}
	if err := cmp.Or(r.Check(), o.Split.Check()); err != nil {
		return o, usagef("%w", err)
	}
	return o, nil
}

// readTable reads the table and its covariates, and tells the user what it found.
func (t *trainingFlags) readTable(paths []string) (*train.Table, error) {
	in, err := network.ReadTable(t.cmd.Context(), paths, t.in.options(*t.threads))
	t.in.report("table", in.Report)
	if err != nil {
		return nil, err
	}
	if size := grid.Degrees(grid.Nano(t.cell)); size > 0 {
		if in.Table.CellSize > 0 && in.Table.CellSize != size {
			return nil, usagef("--cell %v disagrees with the table's lon and lat, which give %v", t.cell, in.Table.CellSize)
		}
		in.Table.CellSize = size
	}
	if t.covariates != "" {
		covariates, err := network.ReadCovariates(t.cmd.Context(), t.covariates, t.in.sideOptions(*t.threads), &in.Table)
		t.in.report("covariates", covariates.Report)
		if err != nil {
			return nil, err
		}
		notef(t.cmd, "%s", covariates.Note)
		in.Warnings = append(in.Warnings, covariates.Warnings...)
	}
	for _, warning := range in.Warnings {
		warnf(t.cmd, "%s", warning)
	}
	return &in.Table, nil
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
