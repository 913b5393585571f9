package network

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"math"
	"reflect"
	"slices"
	"sync/atomic"

	"github.com/geokern/geokern/internal/base/notice"
	"github.com/geokern/geokern/internal/base/progress"
	"github.com/geokern/geokern/internal/report/output"
	"github.com/geokern/geokern/kernels"
	"github.com/geokern/geokern/train"
)

const (
	maxRuns = 2000
	// sweepBytes bounds the memory of the runs that train side by side, as each has its own copy of the rows.
	sweepBytes = 2 << 30
)

// Choices are the values that a sweep tries.
type Choices struct {
	Hidden      [][]int
	Activations []kernels.Activation
	Optimizers  []kernels.Optimizer
	Rates       []float64
}

// Architectures are one to four equal layers of 16, 32 or 48 units.
func Architectures() (all [][]int) {
	for depth := 1; depth <= 4; depth++ {
		for _, units := range []int{16, 32, 48} {
			all = append(all, slices.Repeat([]int{units}, depth))
		}
	}
	return all
}

// Recipes returns every combination of the choices, with the base recipe's value where there are none. With no choices
// at all, it changes one thing at a time: the architecture, the activation and the optimiser.
func (c Choices) Recipes(base train.Recipe) ([]train.Recipe, error) {
	lists := []Choices{c}
	if reflect.ValueOf(c).IsZero() {
		lists = []Choices{{Hidden: Architectures()}, {Activations: kernels.Activations()}, {Optimizers: kernels.Optimizers()}}
	}
	if runs := float64(max(1, len(c.Hidden))) * float64(max(1, len(c.Activations))) * float64(max(1, len(c.Optimizers))) * float64(max(1, len(c.Rates))); runs > maxRuns {
		return nil, fmt.Errorf("these choices make %.0f runs; the limit is %d", runs, maxRuns)
	}
	var all []train.Recipe
	for _, c := range lists {
		recipes := vary([]train.Recipe{base}, c.Hidden, func(r *train.Recipe) *[]int { return &r.Hidden })
		recipes = vary(recipes, c.Activations, func(r *train.Recipe) *kernels.Activation { return &r.Activation })
		recipes = vary(recipes, c.Optimizers, func(r *train.Recipe) *kernels.Optimizer { return &r.Optimizer })
		for _, r := range vary(recipes, c.Rates, func(r *train.Recipe) *float64 { return &r.Rate }) {
			if err := r.Check(); err != nil {
				return nil, err
			}
			if !slices.ContainsFunc(all, func(other train.Recipe) bool { return reflect.DeepEqual(r, other) }) {
				all = append(all, r)
			}
		}
	}
	return all, nil
}

func vary[T any](recipes []train.Recipe, values []T, field func(*train.Recipe) *T) (varied []train.Recipe) {
	if len(values) == 0 {
		return recipes
	}
	for _, r := range recipes {
		for _, value := range values {
			*field(&r) = value
			varied = append(varied, r)
		}
	}
	return varied
}

// Sweep trains the recipes side by side and ranks the runs by their validation error, those that diverged last.
func Sweep(ctx context.Context, trainer kernels.Trainer, lesson Lesson, options train.Options, recipes []train.Recipe, log *notice.Log) ([]train.Run, error) {
	bar := progress.Start(ctx, "sweeping", int64(len(recipes)))
	defer bar.Done()
	options.AfterEpoch = func(m *train.Model) error {
		if m.Info().ValidateRows == 0 {
			return errors.New("a sweep ranks by the validation error, and no date is left for validation; give --validate")
		}
		return nil
	}
	outcomes := make([]train.Run, len(recipes))
	// The largest go first, so that no core is left with one at the end.
	order := make([]int, len(recipes))
	for i := range order {
		order[i] = i
	}
	size := func(i int) int {
		return kernels.Network{Reals: 16, Hidden: recipes[i].Hidden, Activation: recipes[i].Activation}.Parameters()
	}
	slices.SortStableFunc(order, func(a, b int) int { return size(b) - size(a) })
	var finished atomic.Int64
	err := sideBySide(ctx, trainer, len(recipes), sweepBytes/max(1, lesson.Bytes), func(ctx context.Context, trainer kernels.Trainer, turn int) error {
		own, r := options, recipes[order[turn]]
		own.Recipe = r
		model, effort, err := lesson.Fit(ctx, trainer, own)
		result := "diverged"
		if err == nil && model.Info().Validation == nil {
			return errors.New("a sweep ranks by the validation error, and no validation row can be scored; give a longer --validate")
		} else if err == nil {
			result = fmt.Sprintf("validation MSE %.5g", model.Info().Validation.Network)
		} else if !errors.Is(err, train.ErrDiverged) {
			return err
		}
		outcomes[order[turn]] = train.Run{Recipe: r, Model: model, Effort: effort}
		log.Notef("run %d of %d: %s %s %s at %v: %s", finished.Add(1), len(recipes), Layers(r.Hidden), r.Activation, r.Optimizer, r.Rate, result)
		bar.Add(1)
		return nil
	})
	if err != nil {
		return nil, err
	}
	slices.SortStableFunc(outcomes, func(a, b train.Run) int { return cmp.Compare(validationError(a), validationError(b)) })
	if outcomes[0].Model == nil {
		return nil, fmt.Errorf("%w in every run; lower --rate", train.ErrDiverged)
	}
	best := outcomes[0].Model.Info()
	log.Note(describeSplit(best), "first in rank: "+Verdict(best))
	warnOfPoorFit(best, log)
	return outcomes, nil
}

func validationError(o train.Run) float64 {
	if o.Model == nil {
		return math.Inf(1)
	}
	return o.Model.Info().Validation.Network
}

// WriteSweep writes a row for each run. Those that diverged have no scores. To fit a terminal, the aligned table has
// what the network is compared with for one part only.
func WriteSweep(w io.Writer, format output.Format, ranked []train.Run) error {
	rows, best := make([][]field, len(ranked)), ranked[0].Model.Info()
	for i, o := range ranked {
		info, parameters, epochs := train.Info{}, count("parameters", 0), count("epochs", 0)
		parameters.value, epochs.value = nil, nil
		if o.Model != nil {
			info = o.Model.Info()
			parameters.value, epochs.value = o.Model.Parameters(), len(info.History)
		}
		validation, test := scoreFields(best, "validation_mse", "validation_", info.Validation), scoreFields(best, "test_mse", "", info.Test)
		if format == output.Table && best.Test != nil {
			validation = validation[:1]
		} else if format == output.Table {
			test = nil
		}
		rows[i] = slices.Concat([]field{count("rank", i+1)}, designFields(o.Recipe), validation, test, []field{parameters, epochs}, effortFields(o.Effort))
	}
	return writeFields(w, format, rows...)
}
