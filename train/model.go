package train

import (
	"context"
	"errors"
	"fmt"
	"slices"

	"github.com/geokern/geokern/kernels"
)

// Model maps a weekday and its weather to a z for every cell or, if its [Info] has Counts, recent counts to the next.
// It never changes, so it is safe for concurrent use.
type Model struct {
	info    Info
	cells   []Cell
	traits  []float32 // scaled real inputs that belong to the cell, by input and then cell
	offsets []float32 // by slot: where a residual network starts, or the baseline of a history model
	weights []float32 // those of info.KeptEpoch
	state   kernels.NetworkState

	// Of a history model.
	places    []Place
	tallies   []float32 // see [record.storedTallies]
	placeKeys []int32
	alike     []int32 // the numbers of each zone's neighbours, or -1

	keys     [2][]int32 // each cell's keys for x and y
	sides    [2]int     // how many there are of each
	hourKeys [24]int32
}

// Info describes a model. It is also the header of the model's file.
type Info struct {
	Recipe   Recipe  `json:"recipe"`
	Seed     uint64  `json:"seed"`
	Table    string  `json:"table"`     // a SHA-256 of the rows and covariates
	CellSize float64 `json:"cell_size"` // degrees; 0 if unknown
	Hours    []int   `json:"hours"`     // at which the day's steps start; empty if the hour is not an input

	CellWidth float64     `json:"cell_width,omitempty"` // degrees of longitude, if they are not CellSize
	Counts    *CountsInfo `json:"counts,omitempty"`     // nil unless the model was fitted to [Counts]

	Weekdays      []int   `json:"weekdays"` // those of the training rows
	Inputs        []Input `json:"inputs"`
	Temperature   Range   `json:"temperature"`   // °C, in the training rows
	Precipitation Range   `json:"precipitation"` // mm

	Split        Split `json:"split"` // all nil if it was random
	TrainRows    int   `json:"train_rows"`
	ValidateRows int   `json:"validate_rows"`
	TestRows     int   `json:"test_rows"`

	History   []Losses `json:"history"`    // for each epoch so far
	KeptEpoch int      `json:"kept_epoch"` // whose weights predict, from 1
	Steps     int      `json:"steps"`
	Finished  bool     `json:"finished"`

	// The scores are nil until training has finished, and for a part without rows.
	Validation *Scores `json:"validation"`
	Test       *Scores `json:"test"`
}

// Input is a real input of the network, which sees (value − Mean) / Deviation.
type Input struct {
	Name      string  `json:"name"`
	Mean      float64 `json:"mean"`
	Deviation float64 `json:"deviation"`
}

// Range is the least, the median and the greatest of some values.
type Range struct {
	Min     float32 `json:"min"`
	Typical float32 `json:"typical"`
	Max     float32 `json:"max"`
}

// Holds reports whether a value is within the range.
func (r Range) Holds(value float64) bool { return float32(value) >= r.Min && float32(value) <= r.Max }

// Losses are an epoch's mean squared errors.
type Losses struct {
	Training   float64 `json:"training"`   // as the epoch went, with dropout
	Validation float64 `json:"validation"` // at its end; 0 if there are no validation rows
}

// Scores are mean squared errors on rows that were not trained on.
type Scores struct {
	Network  float64 `json:"network"`
	Baseline float64 `json:"baseline"` // of each cell's training mean for the weekday and hour
	Shuffled float64 `json:"shuffled"` // of the network, with the weather shuffled among these rows; 0 for a history model

	// Of a history model.
	Last     float64 `json:"last,omitempty"`     // of the latest value that is at least the lead old
	Coverage float64 `json:"coverage,omitempty"` // the share of the rows that lie within their band
	Rows     int     `json:"rows,omitempty"`
}

// Info describes the model. What it points to must not be changed.
func (m *Model) Info() Info { return m.info }

// Cells returns the cells of the table that the model was made from, ordered by Y and then X.
func (m *Model) Cells() []Cell { return slices.Clone(m.cells) }

// Places returns the cells or zones of a history model, in order.
func (m *Model) Places() []Place { return slices.Clone(m.places) }

func (m *Model) setPlaces(places []Place) {
	if m.places = places; places[0].Zone == "" {
		m.cells = make([]Cell, len(places))
		for i, place := range places {
			m.cells[i] = place.Cell
		}
	}
}

// Parameters returns the number of the network's weights.
func (m *Model) Parameters() int { return len(m.weights) }

// Conditions are what a map is predicted for.
type Conditions struct {
	Weekday       int     // 1 is Monday
	Hour          int     // 0 to 23; it picks the step that holds it, in a model that has Hours
	Temperature   float64 // the day's mean, °C
	Precipitation float64 // the day's total, mm
}

// Check reports conditions that cannot occur.
func (c Conditions) Check() error {
	switch {
	case c.Weekday < 1 || c.Weekday > 7:
		return fmt.Errorf("day %d is not a weekday; use 1 for Monday to 7 for Sunday", c.Weekday)
	case c.Hour < 0 || c.Hour > 23:
		return fmt.Errorf("hour %d is out of range; use 0 to 23", c.Hour)
	case !usable(float32(c.Temperature)):
		return fmt.Errorf("temp %v is not a temperature", c.Temperature)
	case !usable(float32(c.Precipitation)) || c.Precipitation < 0:
		return fmt.Errorf("precip %v is not an amount of rain; use 0 or more millimetres", c.Precipitation)
	}
	return nil
}

// Predict returns z for each of [Model.Cells].
func (m *Model) Predict(ctx context.Context, trainer kernels.Trainer, c Conditions) ([]float32, error) {
	if m.info.Counts != nil {
		return nil, errors.New("the model predicts from recent counts, not from a weekday and its weather")
	}
	if err := c.Check(); err != nil {
		return nil, err
	}
	row := Row{Weekday: uint8(c.Weekday), Hour: uint8(c.Hour), Temperature: float32(c.Temperature), Precipitation: float32(c.Precipitation)}
	z, err := m.predict(ctx, trainer, sample{len(m.cells), func(place int) (Row, int) { return row, place }})
	if err == nil && !finite(z) {
		return nil, errors.New("the model's output overflows; train it again with a lower rate")
	}
	return z, err
}

func (m *Model) predict(ctx context.Context, trainer kernels.Trainer, rows sample) (z []float32, err error) {
	if z, err = predictOnce(ctx, trainer, m.network(), m.examples(rows), m.weights); err != nil {
		return nil, err
	}
	for i := range z {
		row, place := rows.at(i)
		z[i] += m.offset(place, row)
	}
	return z, nil
}

func predictOnce(ctx context.Context, trainer kernels.Trainer, n kernels.Network, x kernels.Examples, weights []float32) (_ []float32, err error) {
	learner, err := trainer.NewLearner(n, x)
	if err != nil {
		return nil, err
	}
	defer func() { err = errors.Join(err, learner.Close()) }()
	return outputs(ctx, learner, weights)
}

func outputs(ctx context.Context, learner kernels.Learner, weights []float32) ([]float32, error) {
	if err := learner.SetState(kernels.NetworkState{Weights: weights}); err != nil {
		return nil, err
	}
	return learner.Predict(ctx)
}

func finite(vectors ...[]float32) bool {
	return !slices.ContainsFunc(vectors, func(values []float32) bool {
		return slices.ContainsFunc(values, func(v float32) bool { return v-v != 0 })
	})
}
