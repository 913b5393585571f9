package train

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"time"

	"github.com/geokern/geokern/kernels"
)

// ErrDiverged is in the error of a run whose loss or weights stopped being finite.
var ErrDiverged = errors.New("training diverged")

// Options are the choices of a training run.
type Options struct {
	Recipe Recipe
	Split  Split
	Seed   uint64

	// Resume is an earlier model of the same table and options, whose training is taken up where it stopped. On the same
	// back end the result is that of an unbroken run. The number of epochs alone may differ.
	Resume *Model

	// AfterEpoch, if not nil, is given the model after each epoch, to save or report. Its error ends the run.
	AfterEpoch func(*Model) error
}

// Effort is the work that one call of [Fit] did. It is kept out of the model, which is the same in every run.
type Effort struct {
	Rows int64         // counted once in each epoch
	Time time.Duration // in training steps, shuffling included
}

// Run is a recipe with what [Fit] made of it. Model is nil if training diverged.
type Run struct {
	Recipe Recipe
	Model  *Model
	Effort Effort
}

// Fit trains a model. The same table, options and back end give the same model at any thread count.
func Fit(ctx context.Context, trainer kernels.Trainer, table *Table, options Options) (*Model, Effort, error) {
	r, err := prepare(table, options)
	if err == nil {
		err = r.train(ctx, trainer, options)
	}
	if err != nil {
		return nil, r.effort, err
	}
	m := r.model
	if m.info.Validation, err = r.score(ctx, trainer, r.parts[validation]); err == nil {
		m.info.Test, err = r.score(ctx, trainer, r.parts[test])
	}
	if err != nil {
		return nil, r.effort, err
	}
	m.info.Finished = true
	return m, r.effort, nil
}

// run is a model in training.
type run struct {
	model      *Model
	rows, held kernels.Examples // to learn from, and to validate on if there are any
	effort     Effort

	// Of a [Table].
	parts    [3]sample
	baseline []float32
}

func prepare(table *Table, options Options) (r run, err error) {
	if err := errors.Join(options.Recipe.Check(), table.check()); err != nil {
		return r, err
	}
	parts, split, err := options.Split.divide(table, options.Seed)
	if err != nil {
		return r, err
	}
	m, places, err := newModel(table)
	if err != nil {
		return r, err
	}
	for p, rows := range parts {
		r.parts[p] = sample{len(rows), func(i int) (Row, int) { return table.Rows[rows[i]], int(places[rows[i]]) }}
	}
	info := &m.info
	info.Recipe, info.Split = options.Recipe, split
	info.TrainRows, info.ValidateRows, info.TestRows = len(parts[training]), len(parts[validation]), len(parts[test])

	means := m.means(r.parts[training])
	if info.Recipe.Residual {
		m.offsets = means.shrunk
	}
	m.chooseInputs(table, r.parts[training], means.cell)
	if err := m.network().Check(); err != nil {
		return r, fmt.Errorf("a grid of %d by %d cells needs %w", m.sides[0], m.sides[1], err)
	}
	info.Table = table.fingerprint(m.cells)
	m.start(options)
	r.model, r.baseline, r.rows = m, means.baseline, m.examples(r.parts[training])
	if info.ValidateRows > 0 {
		r.held = m.examples(r.parts[validation])
	}
	return r, nil
}

// start settles the recipe and draws the first weights.
func (m *Model) start(options Options) {
	info := &m.info
	info.Recipe, info.Seed = options.Recipe.settled(info.TrainRows), options.Seed
	info.Recipe.Hidden = slices.Clone(info.Recipe.Hidden)
	m.state.Weights = info.Recipe.firstWeights(m.network(), options.Seed)
}

// resume takes over an earlier model's progress.
func (m *Model) resume(earlier *Model) error {
	was, now := earlier.info, m.info
	if was.Table != now.Table {
		return errors.New("cannot resume: the model was trained on another table or other covariates")
	}
	for _, setting := range [][3]any{
		{"recipe", was.Recipe.Name, now.Recipe.Name},
		{"lead in steps", was.lead(), now.lead()},
		{"seed", was.Seed, now.Seed},
		{"train", was.Split.Train, now.Split.Train},
		{"validate", was.Split.Validate, now.Split.Validate},
		{"test", was.Split.Test, now.Split.Test},
		{"hidden", was.Recipe.Hidden, now.Recipe.Hidden},
		{"activation", was.Recipe.Activation, now.Recipe.Activation},
		{"optimizer", was.Recipe.Optimizer, now.Recipe.Optimizer},
		{"rate", was.Recipe.Rate, now.Recipe.Rate},
		{"cosine", was.Recipe.Cosine, now.Recipe.Cosine},
		{"dropout", was.Recipe.Dropout, now.Recipe.Dropout},
		{"weight decay", was.Recipe.Decay, now.Recipe.Decay},
		{"batch", was.Recipe.Batch, now.Recipe.Batch},
		{"patience", was.Recipe.Patience, now.Recipe.Patience},
		{"residual", was.Recipe.Residual, now.Recipe.Residual},
	} {
		if fmt.Sprint(setting[1]) != fmt.Sprint(setting[2]) {
			return fmt.Errorf("cannot resume: the model's %s is %v, and this run's is %v", setting[0], setting[1], setting[2])
		}
	}
	if len(was.History) > now.Recipe.Epochs {
		return fmt.Errorf("cannot resume: the model has had %d epochs, and this run has only %d", len(was.History), now.Recipe.Epochs)
	}
	m.weights, m.state = earlier.weights, earlier.state
	m.info.CellSize = cmp.Or(now.CellSize, was.CellSize)
	m.info.CellWidth = cmp.Or(now.CellWidth, was.CellWidth)
	m.info.History, m.info.KeptEpoch, m.info.Steps = was.History, was.KeptEpoch, was.Steps
	return nil
}

func (info *Info) lead() int {
	if info.Counts == nil {
		return 0
	}
	return info.Counts.Lead
}

func (info *Info) stopsEarly() bool { return info.Recipe.Patience > 0 && info.ValidateRows > 0 }

func (info *Info) trained() bool {
	epochs := len(info.History)
	return epochs >= info.Recipe.Epochs || info.stopsEarly() && epochs-info.KeptEpoch >= info.Recipe.Patience
}

func (r *run) train(ctx context.Context, trainer kernels.Trainer, options Options) (err error) {
	m, info := r.model, &r.model.info
	if options.Resume != nil {
		if err := m.resume(options.Resume); err != nil {
			return err
		}
	}
	steps := (info.TrainRows + info.Recipe.Batch - 1) / info.Recipe.Batch
	var graph epochGraph
	defer func() { err = errors.Join(err, graph.close()) }()
	if err := graph.build(trainer, m, r.rows, r.held, steps); err != nil {
		return err
	}
	r.rows, r.held = kernels.Examples{}, kernels.Examples{} // the back end has its own copy
	for !info.trained() {
		state, losses, err := graph.run(ctx, info.Recipe.epoch(info.Seed, info.Steps, info.Recipe.rates(len(info.History), steps)))
		if err != nil {
			return err
		}
		r.effort = Effort{r.effort.Rows + int64(info.TrainRows), graph.spent}
		if loss := losses.Training + losses.Validation; loss-loss != 0 || !finite(state.Weights, state.Mean, state.Square) {
			return fmt.Errorf("%w in epoch %d: the loss or a weight is not a finite number", ErrDiverged, len(info.History)+1)
		}
		m.state, info.Steps = state, info.Steps+steps
		info.History = append(slices.Clip(info.History), losses)
		if !info.stopsEarly() || info.KeptEpoch == 0 || losses.Validation < info.History[info.KeptEpoch-1].Validation {
			m.weights, info.KeptEpoch = state.Weights, len(info.History)
		}
		if options.AfterEpoch != nil {
			snapshot := *m
			if info.Counts != nil {
				snapshot.info.Counts = new(*info.Counts)
			}
			if err := options.AfterEpoch(&snapshot); err != nil {
				return err
			}
		}
	}
	return nil
}

func (r *run) score(ctx context.Context, trainer kernels.Trainer, rows sample) (*Scores, error) {
	if rows.len == 0 {
		return nil, nil
	}
	donors := rand.New(rand.NewPCG(r.model.info.Seed, weatherStream)).Perm(rows.len)
	plain, err := r.model.predict(ctx, trainer, rows)
	if err != nil {
		return nil, err
	}
	shuffled, err := r.model.predict(ctx, trainer, sample{rows.len, func(i int) (Row, int) {
		row, place := rows.at(i)
		donor, _ := rows.at(donors[i])
		row.Temperature, row.Precipitation = donor.Temperature, donor.Precipitation
		return row, place
	}})
	if err != nil {
		return nil, err
	}
	if !finite(plain, shuffled) {
		return nil, fmt.Errorf("%w: a prediction is not a finite number", ErrDiverged)
	}
	var s Scores
	for i := range rows.len {
		row, place := rows.at(i)
		share := func(z float32) float64 { return math.Pow(float64(z)-float64(row.Z), 2) / float64(rows.len) }
		s.Network += share(plain[i])
		s.Shuffled += share(shuffled[i])
		s.Baseline += share(r.baseline[r.model.slot(place, row)])
	}
	return &s, nil
}
