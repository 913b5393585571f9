package conformance

import (
	"context"
	"errors"
	"fmt"
	"math"
	"reflect"
	"slices"

	"golang.org/x/sync/errgroup"

	"github.com/geokern/geokern/kernels"
)

func init() { families = append(families, networkCases) }

func networkCases() (cases []Case) {
	for _, a := range kernels.Activations() {
		cases = append(cases, trainsLikeReference("network-"+string(a), func() []networkProblem { return everyOptimizer(a) }))
	}
	return append(cases,
		trainsLikeReference("network-layers", layerShapes),
		trainsLikeReference("network-inputs", inputShapes),
		trainsLikeReference("network-batches", batchSizes),
		trainsLikeReference("network-extremes", networkExtremes),
		Case{Name: "network-resumed", Run: resumesExactly},
		Case{Name: "network-concurrent", Run: trainsConcurrently},
		Case{Name: "network-failures", Run: reportsFailures},
	)
}

func trainsLikeReference(name string, list func() []networkProblem) Case {
	var wanted []networkOutcome
	return Case{Name: name, Run: func(ctx context.Context, backend kernels.Backend) (float64, error) {
		var j judge
		for i, p := range list() {
			if i == len(wanted) {
				want, err := p.solve(ctx, kernels.Reference{})
				if err != nil {
					return 0, err
				}
				wanted = append(wanted, want)
			}
			got, err := p.solve(ctx, backend)
			if err != nil {
				return 0, err
			}
			p.compare(&j, got, wanted[i])
		}
		return j.worst, j.err
	}}
}

// taxiNetwork has the inputs of the classic recipe on the New York grid.
func taxiNetwork(a kernels.Activation, hidden ...int) kernels.Network {
	embeddings := []kernels.Embedding{{Keys: 7, Width: 3}, {Keys: 62, Width: 7}, {Keys: 45, Width: 7}}
	return kernels.Network{Embeddings: embeddings, Reals: 2, Hidden: hidden, Activation: a}
}

// gradientOf is one step, which leaves the gradient in the state.
func gradientOf(n kernels.Network, rows int) networkProblem {
	return newNetworkProblem(n, rows+3, rows, 1, kernels.SGD)
}

// everyOptimizer takes the gradient of two shapes, and ten steps with each optimiser, the last of them short.
func everyOptimizer(a kernels.Activation) []networkProblem {
	problems := []networkProblem{gradientOf(taxiNetwork(a, 32, 32, 32), 67), gradientOf(taxiNetwork(a, 64, 16, 48, 64), 21)}
	for _, o := range kernels.Optimizers() {
		problems = append(problems, newNetworkProblem(taxiNetwork(a, 32, 16), 107, 11, 10, o))
	}
	return problems
}

// layerShapes has every depth, and every width after every other.
func layerShapes() (problems []networkProblem) {
	for _, hidden := range [][]int{
		{16}, {32}, {48}, {64}, {16, 16}, {48, 48}, {16, 32, 48}, {64, 48, 32},
		{16, 48, 16, 64}, {32, 16, 64, 16}, {48, 64, 32, 64}, {32, 32, 64, 64}, {64, 64, 64, 64},
	} {
		problems = append(problems, gradientOf(taxiNetwork(kernels.ELU, hidden...), 15))
	}
	return problems
}

func inputShapes() (problems []networkProblem) {
	for _, n := range []kernels.Network{
		{Reals: 1},
		{Reals: 128},
		{Embeddings: []kernels.Embedding{{Keys: 1, Width: 1}}, Reals: 9},
		{Embeddings: []kernels.Embedding{{Keys: 5, Width: 128}}},
		{Embeddings: []kernels.Embedding{{Keys: 700, Width: 2}, {Keys: 1, Width: 17}, {Keys: 9, Width: 1}}, Reals: 3},
		{Embeddings: slices.Repeat([]kernels.Embedding{{Keys: 3, Width: 15}}, 8), Reals: 8},
	} {
		n.Hidden, n.Activation = []int{48, 16}, kernels.Tanh
		problems = append(problems, newNetworkProblem(n, 37, 19, 2, kernels.Momentum))
	}
	return problems
}

// batchSizes straddles blocks, tiles and shards. The second step is shorter, and leaves most shards empty.
func batchSizes() (problems []networkProblem) {
	n := taxiNetwork(kernels.Softsign, 16)
	for _, batch := range slices.Concat(around(2, 8, 32, 64, 128), []int{257, 641, 1024, 4097}) {
		problems = append(problems, newNetworkProblem(n, batch+batch/5+1, batch, 2, kernels.SGD))
	}
	return append(problems, newNetworkProblem(n, 1, 1, 1, kernels.SGD), newNetworkProblem(n, 9, 1000, 1, kernels.SGD))
}

func networkExtremes() (problems []networkProblem) {
	for _, dropout := range []float64{0, 0.75} {
		p := gradientOf(taxiNetwork(kernels.CReLU, 16, 16), 40)
		p.epoch.Dropout = dropout
		problems = append(problems, p)
	}
	// Sums of zero, where slopes jump, and sums whose exponential is out of float32's range.
	for _, a := range kernels.Activations() {
		p := gradientOf(taxiNetwork(a, 16), 9)
		first := p.network.Layers()[0]
		for in := range first.In + 1 {
			p.start.Weights[first.Weights+in*first.Out+2] = 0
		}
		copy(p.start.Weights[first.Bias+3:], []float32{200, -200})
		problems = append(problems, p)
	}
	// At most 5 of 7 keys are used, so some weight moves by the ratio of its mean to epsilon alone.
	p := newNetworkProblem(taxiNetwork(kernels.ELU, 16), 5, 5, 1, kernels.Adam)
	for i := range 7 * 3 {
		p.start.Mean[i], p.start.Square[i] = 1e-7, 0
	}
	return append(problems, p)
}

func smallProblem() networkProblem {
	return newNetworkProblem(taxiNetwork(kernels.ELU, 32, 16), 300, 140, 3, kernels.Adam)
}

// resumesExactly wants the same bits from a second epoch, whether the state stayed on the device or left it.
func resumesExactly(ctx context.Context, backend kernels.Backend) (_ float64, err error) {
	first, second := smallProblem(), smallProblem()
	second.epoch.Done += len(first.epoch.Rates)
	learner, err := backend.NewLearner(first.network, first.examples)
	if err != nil {
		return 0, err
	}
	defer func() { err = errors.Join(err, learner.Close()) }()
	if err = learner.SetState(first.start); err != nil {
		return 0, err
	}
	if _, err = learner.Train(ctx, first.epoch); err != nil {
		return 0, err
	}
	if second.start, err = learner.State(); err != nil {
		return 0, err
	}
	unbroken, err := second.finish(ctx, learner)
	if err != nil {
		return 0, err
	}
	resumed, err := second.solve(ctx, backend)
	if err == nil && !reflect.DeepEqual(resumed, unbroken) {
		err = errors.New("a second epoch differs when it starts from a copied state")
	}
	return 0, err
}

func trainsConcurrently(ctx context.Context, backend kernels.Backend) (float64, error) {
	p := smallProblem()
	alone, err := p.solve(ctx, backend)
	if err != nil {
		return 0, err
	}
	var group errgroup.Group
	for range 4 {
		group.Go(func() error {
			got, err := p.solve(ctx, backend)
			if err == nil && !reflect.DeepEqual(got, alone) {
				err = errors.New("a learner gives other bits when others run beside it")
			}
			return err
		})
	}
	return 0, group.Wait()
}

func reportsFailures(ctx context.Context, backend kernels.Backend) (float64, error) {
	p := smallProblem()
	cancelled, cancel := context.WithCancel(ctx)
	cancel()
	if _, err := p.solve(cancelled, backend); !errors.Is(err, context.Canceled) {
		return 0, fmt.Errorf("a cancelled run does not say so: %s", fmt.Sprint(err))
	}
	p.epoch.Optimizer, p.epoch.Rates = kernels.SGD, []float64{1e20, 1e20, 1e20}
	diverged, err := p.solve(ctx, backend)
	if err != nil {
		return 0, err
	}
	if diverged.loss < math.Inf(1) {
		return 0, fmt.Errorf("a rate of 1e20 gives the finite loss %v", diverged.loss)
	}
	p.start.Weights = p.start.Weights[1:]
	if _, err := p.solve(ctx, backend); err == nil {
		return 0, errors.New("a state of the wrong length is accepted")
	}
	return 0, nil
}
