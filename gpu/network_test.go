//go:build gpu

package gpu

import (
	"context"
	"errors"
	"math"
	"math/rand/v2"
	"reflect"
	"slices"
	"testing"

	"gorgonia.org/tensor"

	"github.com/geokern/geokern/cpu"
	"github.com/geokern/geokern/gpu/internal/standin"
	"github.com/geokern/geokern/kernels"
)

func classic() kernels.Network {
	return kernels.Network{
		Embeddings: []kernels.Embedding{{Keys: 7, Width: 3}, {Keys: 62, Width: 7}, {Keys: 45, Width: 7}},
		Reals:      2, Hidden: []int{32, 32, 32}, Activation: kernels.ELU,
	}
}

// lesson is a network, a start and a table whose target can be learned.
type lesson struct {
	network  kernels.Network
	examples kernels.Examples
	start    kernels.NetworkState
	epoch    kernels.Epoch
	epochs   int
}

func newLesson(network kernels.Network, rows, batch, epochs int) lesson {
	random := rand.New(rand.NewPCG(5, 6))
	column := func(values any) *tensor.Dense { return tensor.New(tensor.WithShape(rows), tensor.WithBacking(values)) }
	l := lesson{network: network, epochs: epochs}
	target := make([]float32, rows)
	for _, e := range network.Embeddings {
		keys := make([]int32, rows)
		for i := range keys {
			keys[i] = random.Int32N(int32(e.Keys))
			target[i] += float32(math.Sin(float64(keys[i])))
		}
		l.examples.Keys = append(l.examples.Keys, column(keys))
	}
	for range network.Reals {
		reals := make([]float32, rows)
		for i := range reals {
			reals[i] = float32(random.NormFloat64())
			target[i] += reals[i] / float32(network.Reals)
		}
		l.examples.Reals = append(l.examples.Reals, column(reals))
	}
	l.examples.Target = column(target)
	for range network.Parameters() {
		l.start.Weights = append(l.start.Weights, 0.1*float32(random.NormFloat64()))
	}
	l.epoch = kernels.Epoch{
		Seed: 7, Batch: batch, Rates: slices.Repeat([]float64{0.003}, ceilDiv(rows, batch)), Optimizer: kernels.RMSProp, Dropout: 0.1,
	}
	return l
}

type learned struct {
	losses  []float64
	state   kernels.NetworkState
	outputs []float32
}

func (l lesson) learn(ctx context.Context, b kernels.Backend) (out learned, err error) {
	learner, err := b.NewLearner(l.network, l.examples)
	if err != nil {
		return out, err
	}
	defer func() { err = errors.Join(err, learner.Close()) }()
	err = learner.SetState(l.start)
	for i := 0; i < l.epochs && err == nil; i++ {
		out.losses = append(out.losses, 0)
		out.losses[i], err = learner.Train(ctx, l.epoch)
		l.epoch.Done += len(l.epoch.Rates)
	}
	if err == nil {
		out.state, err = learner.State()
	}
	if err == nil {
		out.outputs, err = learner.Predict(ctx)
	}
	return out, err
}

func (l lesson) on(t *testing.T, b kernels.Backend) learned {
	t.Helper()
	out, err := l.learn(t.Context(), b)
	if err != nil {
		t.Fatal(err)
	}
	return out
}

func furthest(got, want []float64) (most float64) {
	for i := range want {
		most = max(most, math.Abs(got[i]-want[i])) // max keeps a NaN
	}
	return most
}

func TestAShortTrainingRunMatchesTheCPU(t *testing.T) {
	l := newLesson(classic(), 6000, 256, 5)
	got, want := l.on(t, opened(t)), l.on(t, cpu.Fastest())
	losses, outputs := furthest(got.losses, want.losses), furthest(widened(got.outputs), widened(want.outputs))
	t.Logf("losses %.5f; they differ by %.2g and the predictions by %.2g", got.losses, losses, outputs)
	if match := losses <= 1e-4 && outputs <= 1e-3 && got.losses[4] < got.losses[0]/3; !match {
		t.Errorf("the CPU's losses are %.5f", want.losses)
	}
}

// The first has the most shared memory. The second has blocks that take several tiles.
func TestGradientsAtTheLimits(t *testing.T) {
	largest := kernels.Network{
		Embeddings: slices.Repeat([]kernels.Embedding{{Keys: 8192, Width: 15}}, 8),
		Reals:      8, Hidden: []int{64, 64, 64, 64}, Activation: kernels.CReLU,
	}
	for _, l := range []lesson{newLesson(largest, 300, 300, 1), newLesson(classic(), 9000, 9000, 1)} {
		l.epoch.Optimizer = kernels.SGD
		want := widened(l.on(t, cpu.Fastest()).state.Mean)
		eachWay(t, func(t *testing.T) {
			most := furthest(widened(l.on(t, opened(t)).state.Mean), want)
			if near := most <= 1e-4*max(slices.Max(want), -slices.Min(want)); !near {
				t.Errorf("a gradient is off by %g", most)
			}
		})
	}
}

func TestTrainingBitsDependOnNothingButTheCall(t *testing.T) {
	l := newLesson(classic(), 1500, 21, 1)
	want := l.on(t, opened(t))
	eachWay(t, func(t *testing.T) {
		streamed := opened(t)
		streamed.chunk = 100
		keepNothing(streamed)
		if !reflect.DeepEqual(l.on(t, opened(t)), want) || !reflect.DeepEqual(l.on(t, streamed), want) {
			t.Error("the bits differ")
		}
	})
}

func TestAnEpochCopiesOnlyItsShuffleAndItsLoss(t *testing.T) {
	standin.Require(t)
	l := newLesson(classic(), 3000, 16, 1)
	learner, err := opened(t).NewLearner(l.network, l.examples)
	if err != nil {
		t.Fatal(err)
	}
	defer learner.Close()
	var downloads int
	uploaded := standin.During("uploaded", func() {
		downloads = standin.During("downloads", func() { _, err = learner.Train(t.Context(), l.epoch) })
	})
	if err != nil || uploaded != 96+48*len(l.epoch.Rates) || downloads != 1 {
		t.Errorf("an epoch uploaded %d bytes and made %d downloads: %v", uploaded, downloads, err)
	}
}

func TestAGroupTrainsOnBothCardsInTheLaunchesOfOne(t *testing.T) {
	standin.Require(t)
	b, l := opened(t, 0, 1), newLesson(classic(), 200, 50, 1)
	var learners []kernels.Learner
	for range 6 {
		learner, err := b.NewLearner(l.network, l.examples)
		if err != nil {
			t.Fatal(err)
		}
		defer learner.Close()
		learners = append(learners, learner)
	}
	if _, err := b.TrainGroup(t.Context(), learners, slices.Repeat([]kernels.Epoch{l.epoch}, 6)); err != nil {
		t.Fatal(err)
	}
	for _, d := range b.devices {
		if d.launches != 2*4 {
			t.Errorf("GPU %d made %d launches for 4 steps", d.Index, d.launches)
		}
	}
	_, err := b.TrainGroup(t.Context(), []kernels.Learner{learners[0], learners[0]}, []kernels.Epoch{l.epoch, l.epoch})
	wantError(t, err, "given twice")
}
