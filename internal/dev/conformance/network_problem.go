package conformance

import (
	"context"
	"errors"
	"fmt"
	"math"
	"math/rand/v2"
	"slices"

	"gorgonia.org/tensor"

	"github.com/geokern/geokern/kernels"
)

// networkTolerance is the error allowed in an output or a gradient, as a share of the largest in its matrix.
const networkTolerance = 1e-4

// networkProblem is a network with seeded rows and weights, and an epoch to train it for.
type networkProblem struct {
	network  kernels.Network
	examples kernels.Examples
	start    kernels.NetworkState
	epoch    kernels.Epoch
}

func newNetworkProblem(n kernels.Network, rows, batch, steps int, o kernels.Optimizer) networkProblem {
	random := rand.New(rand.NewPCG(uint64(n.Parameters()), uint64(rows)))
	normal := func(values []float32, spread float64) []float32 {
		for i := range values {
			values[i] = float32(spread * random.NormFloat64())
		}
		return values
	}
	column := func(values any) *tensor.Dense { return tensor.New(tensor.WithShape(rows), tensor.WithBacking(values)) }

	weights := normal(make([]float32, n.Parameters()), 1)
	p := networkProblem{network: n, start: kernels.NetworkState{Weights: weights}}
	if o != kernels.SGD {
		// From moments of zero, an adaptive step follows the sign of a gradient that may be all rounding.
		p.start.Mean, p.start.Square = normal(make([]float32, len(weights)), 0.01), slices.Repeat([]float32{0.01}, len(weights))
	}
	for _, layer := range n.Layers() {
		normal(weights[layer.Weights:layer.Bias], 1/math.Sqrt(float64(layer.In)))
	}
	// These put sums far out on both sides, and on either side of relu6's upper corner.
	copy(weights[n.Layers()[0].Bias:], []float32{6, -9})
	for _, e := range n.Embeddings {
		keys := make([]int32, rows)
		for i := range keys {
			keys[i] = random.Int32N(int32(e.Keys))
		}
		p.examples.Keys = append(p.examples.Keys, column(keys))
	}
	for range n.Reals {
		p.examples.Reals = append(p.examples.Reals, column(normal(make([]float32, rows), 1)))
	}
	p.examples.Target = column(normal(make([]float32, rows), 2))
	p.epoch = kernels.Epoch{Seed: 1<<40 + 7, Done: 3, Batch: batch, Optimizer: o, Dropout: 0.1, Decay: 0.05}
	for step := range steps {
		p.epoch.Rates = append(p.epoch.Rates, 0.002/(1+0.1*float64(step)))
	}
	return p
}

// networkOutcome is all that a learner shows of a problem.
type networkOutcome struct {
	outputs []float32 // before training
	loss    float64
	state   kernels.NetworkState
}

func (p networkProblem) solve(ctx context.Context, trainer kernels.Trainer) (o networkOutcome, err error) {
	learner, err := trainer.NewLearner(p.network, p.examples)
	if err != nil {
		return o, err
	}
	defer func() { err = errors.Join(err, learner.Close()) }()
	if err = learner.SetState(p.start); err != nil {
		return o, err
	}
	return p.finish(ctx, learner)
}

// finish predicts and trains from the learner's present state.
func (p networkProblem) finish(ctx context.Context, learner kernels.Learner) (o networkOutcome, err error) {
	if o.outputs, err = learner.Predict(ctx); err != nil {
		return o, err
	}
	if o.loss, err = learner.Train(ctx, p.epoch); err != nil {
		return o, err
	}
	o.state, err = learner.State()
	return o, err
}

// compare judges every output, the loss, and every weight and moment. After one step of sgd, the mean is the gradient.
func (p networkProblem) compare(j *judge, got, want networkOutcome) {
	name := fmt.Sprintf("%v, %s, batch %d", p.network, p.epoch.Optimizer, p.epoch.Batch)
	parameters := len(want.state.Weights)
	if len(got.outputs) != len(want.outputs) ||
		len(got.state.Weights) != parameters || len(got.state.Mean) != parameters || len(got.state.Square) != parameters {
		j.fail(fmt.Errorf("%s: the outputs or the state have the wrong length", name))
		return
	}
	vector := func(what string, got, want []float32, first, end int) {
		largest := 0.0
		for _, v := range want[first:end] {
			largest = max(largest, math.Abs(float64(v)))
		}
		for i := first; i < end; i++ {
			j.compare(float64(got[i]), float64(want[i]), networkTolerance*largest, "%s: %s %d", name, what, i)
		}
	}
	vector("output", got.outputs, want.outputs, 0, len(want.outputs))
	j.compare(got.loss, want.loss, networkTolerance*want.loss, "%s: the loss", name)

	// The embeddings, and then each layer, are judged alone, so that a large gradient elsewhere hides nothing.
	first, ends := 0, []int{p.network.Layers()[0].Weights}
	for _, layer := range p.network.Layers() {
		ends = append(ends, layer.Bias+layer.Out)
	}
	for _, end := range ends {
		vector("mean", got.state.Mean, want.state.Mean, first, end)
		vector("square", got.state.Square, want.state.Square, first, end)
		furthest := 0.0
		for i := first; i < end; i++ {
			furthest = max(furthest, math.Abs(float64(want.state.Weights[i]-p.start.Weights[i])))
		}
		for i := first; i < end; i++ {
			w := float64(want.state.Weights[i])
			rounding := 0x1p-22 * math.Abs(w) * float64(len(p.epoch.Rates))
			j.compare(float64(got.state.Weights[i]), w, networkTolerance*furthest+rounding, "%s: weight %d", name, i)
		}
		first = end
	}
}
