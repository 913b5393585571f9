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

	"github.com/geokern/geokern/internal/base/progress"
	"github.com/geokern/geokern/internal/report/output"
	"github.com/geokern/geokern/kernels"
	"github.com/geokern/geokern/train"
)

// maxRuns bounds a sweep.
const maxRuns = 2000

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

// Sweep trains each recipe and ranks the runs by their validation error, those that diverged last. It calls report
// after each.
func Sweep(ctx context.Context, trainer kernels.Trainer, t *train.Table, options train.Options, recipes []train.Recipe, report func(Outcome)) ([]Outcome, error) {
	bar := progress.Start(ctx, "sweeping", int64(len(recipes)))
	defer bar.Done()
	options.AfterEpoch = func(m *train.Model) error {
		if m.Info().ValidateRows == 0 {
			return errors.New("a sweep ranks by the validation error, and no date is left for validation; give --validate")
		}
		return nil
	}
	var outcomes []Outcome
	for _, options.Recipe = range recipes {
		model, effort, err := train.Fit(ctx, trainer, t, options)
		if err != nil && !errors.Is(err, train.ErrDiverged) {
			return nil, err
		}
		outcomes = append(outcomes, Outcome{options.Recipe, model, effort})
		report(outcomes[len(outcomes)-1])
		bar.Add(1)
	}
	slices.SortStableFunc(outcomes, func(a, b Outcome) int { return cmp.Compare(a.validationError(), b.validationError()) })
	if outcomes[0].Model == nil {
		return nil, fmt.Errorf("%w in every run; lower --rate", train.ErrDiverged)
	}
	return outcomes, nil
}

func (o Outcome) validationError() float64 {
	if o.Model == nil {
		return math.Inf(1)
	}
	return o.info().Validation.Network
}

// String names a sweep's run and gives its validation error.
func (o Outcome) String() string {
	result := "diverged"
	if o.Model != nil {
		result = fmt.Sprintf("validation MSE %.5g", o.validationError())
	}
	return fmt.Sprintf("%s %s %s at %v: %s", Layers(o.Recipe.Hidden), o.Recipe.Activation, o.Recipe.Optimizer, o.Recipe.Rate, result)
}

// WriteSweep writes a row for each run. Those that diverged have no scores. To fit a terminal, the aligned table has
// the baseline and the shuffled weather for one part only.
func WriteSweep(w io.Writer, format output.Format, ranked []Outcome) error {
	rows := make([][]field, len(ranked))
	for i, o := range ranked {
		info, parameters, epochs := o.info(), count("parameters", 0), count("epochs", 0)
		parameters.value, epochs.value = nil, nil
		if o.Model != nil {
			parameters.value, epochs.value = o.Model.Parameters(), len(info.History)
		}
		validation, test := scoreFields("validation_mse", "validation_", info.Validation), scoreFields("test_mse", "", info.Test)
		if format == output.Table && ranked[0].info().Test != nil {
			validation = validation[:1]
		} else if format == output.Table {
			test = nil
		}
		rows[i] = slices.Concat([]field{count("rank", i+1)}, o.designFields(), validation, test, []field{parameters, epochs}, o.effortFields())
	}
	return writeFields(w, format, rows...)
}
