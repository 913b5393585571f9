package network

import (
	"context"
	"errors"
	"slices"
	"testing"

	"github.com/geokern/geokern/cpu"
	"github.com/geokern/geokern/kernels"
	"github.com/geokern/geokern/train"
)

// card stands in for a back end that takes three epochs at once.
type card struct {
	kernels.Trainer
	groups []int
	fault  error
}

func (*card) GroupSize() int { return 3 }

func (c *card) TrainGroup(ctx context.Context, learners []kernels.Learner, epochs []kernels.Epoch) ([]float64, error) {
	c.groups = append(c.groups, len(learners))
	losses, errs := make([]float64, len(learners)), make([]error, len(learners))
	for i, learner := range learners {
		losses[i], errs[i] = learner.Train(ctx, epochs[i])
	}
	return losses, errors.Join(append(errs, c.fault)...)
}

func TestASweepSideBySideGivesTheModelsOfSingleRuns(t *testing.T) {
	table := &train.Table{Dated: true}
	for day := range int32(100) {
		table.Rows = append(table.Rows, train.Row{Date: day, Weekday: uint8(1 + day%7), Temperature: float32(day % 11), Z: float32(day%11) / 3})
	}
	var recipes []train.Recipe
	var want []float64
	for i := range 5 {
		r := train.Classic()
		r.Hidden, r.Epochs = []int{16 + 16*(i%2)}, 1+i
		m, _, err := train.Fit(t.Context(), cpu.Fastest(), table, train.Options{Recipe: r})
		if err != nil {
			t.Fatal(err)
		}
		recipes, want = append(recipes, r), append(want, m.Info().Validation.Network)
	}
	slices.Sort(want)
	threads, _ := cpu.New(cpu.Levels()[0], 4)
	grouped := &card{Trainer: cpu.Fastest()}
	for _, trainer := range []kernels.Trainer{threads, grouped} {
		runs, err := Sweep(t.Context(), trainer, TableLesson(table), train.Options{}, recipes, nil)
		if err != nil || !slices.EqualFunc(runs, want, func(r train.Run, mse float64) bool { return validationError(r) == mse }) {
			t.Errorf("%T: the errors are not %v; %v", trainer, want, err)
		}
	}
	if _, networks := threads.Divide(5); networks != 4 || grouped.groups[0] != 3 {
		t.Errorf("%d networks on 4 threads, and groups of %v", networks, grouped.groups)
	}
	grouped.fault = errors.New("the card failed")
	if _, err := Sweep(t.Context(), grouped, TableLesson(table), train.Options{}, recipes, nil); !errors.Is(err, grouped.fault) {
		t.Error(err)
	}
}
