package train

import (
	"context"
	"errors"
	"fmt"
	"hash"
	"hash/crc32"
	"io"
	"time"

	"github.com/chewxy/hm"
	G "gorgonia.org/gorgonia"
	"gorgonia.org/tensor"

	"github.com/geokern/geokern/kernels"
)

// epochGraph is one epoch as a gorgonia graph:
//
//	rates → train → weights → predict → mean((outputs − targets)²)
//
// train and predict are fused Ops that call the back end. train spans the epoch, because a turn of the tape machine
// costs a good part of a step, and because a device can then keep everything to itself until the epoch ends.
type epochGraph struct {
	learners []kernels.Learner // for training, then for validation if there is any
	ops      []*vectorOp
	machine  G.VM
	rates    *G.Node

	ctx   context.Context // these two are set for each run
	epoch kernels.Epoch

	state      kernels.NetworkState
	loss       float64
	validation G.Value
	spent      time.Duration // in training steps, over all runs
}

// build puts the rows and the model's state on the back end. The graph must be closed even if it fails.
func (g *epochGraph) build(trainer kernels.Trainer, m *Model, rows, held kernels.Examples, steps int) error {
	learner, err := g.newLearner(trainer, m.network(), rows)
	if err == nil {
		err = learner.SetState(m.state)
	}
	if err != nil {
		return err
	}
	graph := G.NewGraph()
	g.rates = G.NewVector(graph, tensor.Float64, G.WithShape(steps), G.WithName("rates"))
	weights, err := g.apply(&vectorOp{name: "train", from: tensor.Float64, to: tensor.Float32, length: len(m.state.Weights), do: g.train}, g.rates)
	if err == nil && held.Target != nil {
		err = g.addValidation(trainer, m.network(), held, weights)
	}
	if err == nil {
		g.machine = G.NewTapeMachine(graph)
	}
	return err
}

func (g *epochGraph) addValidation(trainer kernels.Trainer, n kernels.Network, x kernels.Examples, weights *G.Node) error {
	learner, err := g.newLearner(trainer, n, x)
	if err != nil {
		return err
	}
	predict := func(weights *tensor.Dense) (*tensor.Dense, error) {
		z, err := outputs(g.ctx, learner, weights.Float32s())
		if err != nil {
			return nil, err
		}
		return widened(z), nil
	}
	node, err := g.apply(&vectorOp{name: "predict", from: tensor.Float32, to: tensor.Float64, length: x.Target.Size(), do: predict}, weights)
	if err == nil {
		node, err = G.Sub(node, G.NodeFromAny(weights.Graph(), widened(x.Target.Float32s()), G.WithName("targets")))
	}
	if err == nil {
		node, err = G.Square(node)
	}
	if err == nil {
		node, err = G.Mean(node)
	}
	if err == nil {
		G.Read(node, &g.validation)
	}
	return err
}

func widened(values []float32) *tensor.Dense {
	wide := make([]float64, len(values))
	for i, v := range values {
		wide[i] = float64(v)
	}
	return vector(wide)
}

func (g *epochGraph) newLearner(trainer kernels.Trainer, n kernels.Network, x kernels.Examples) (kernels.Learner, error) {
	learner, err := trainer.NewLearner(n, x)
	if err == nil {
		g.learners = append(g.learners, learner)
	}
	return learner, err
}

func (g *epochGraph) apply(op *vectorOp, input *G.Node) (*G.Node, error) {
	g.ops = append(g.ops, op)
	return G.ApplyOp(op, input)
}

func (g *epochGraph) train(rates *tensor.Dense) (weights *tensor.Dense, err error) {
	g.epoch.Rates = rates.Float64s()
	start := time.Now()
	g.loss, err = g.learners[0].Train(g.ctx, g.epoch)
	g.spent += time.Since(start)
	if err == nil {
		g.state, err = g.learners[0].State()
	}
	if err != nil {
		return nil, err
	}
	return vector(g.state.Weights), nil
}

func (g *epochGraph) run(ctx context.Context, epoch kernels.Epoch) (kernels.NetworkState, Losses, error) {
	g.ctx, g.epoch = ctx, epoch
	defer g.machine.Reset()
	err := G.Let(g.rates, vector(epoch.Rates))
	if err == nil {
		err = g.machine.RunAll()
	}
	for _, op := range g.ops {
		if op.err != nil {
			err = op.err
		}
	}
	losses := Losses{Training: g.loss}
	if err == nil && g.validation != nil {
		losses.Validation = g.validation.Data().(float64)
	}
	return g.state, losses, err
}

func (g *epochGraph) close() (err error) {
	if g.machine != nil {
		err = g.machine.Close()
	}
	for _, learner := range g.learners {
		err = errors.Join(err, learner.Close())
	}
	return err
}

// vectorOp is a gorgonia Op from one vector to another.
type vectorOp struct {
	name     string
	from, to tensor.Dtype
	length   int
	do       func(*tensor.Dense) (*tensor.Dense, error)
	err      error // kept, since the tape machine's wrapping hides it from errors.Is
}

func (op *vectorOp) Do(inputs ...G.Value) (G.Value, error) {
	input, ok := inputs[0].(*tensor.Dense)
	if !ok {
		return nil, fmt.Errorf("%s takes a dense vector, not %T", op.name, inputs[0])
	}
	var output *tensor.Dense
	output, op.err = op.do(input)
	return output, op.err
}

func (op *vectorOp) Type() hm.Type {
	return hm.NewFnType(G.TensorType{Dims: 1, Of: op.from}, G.TensorType{Dims: 1, Of: op.to})
}

func (op *vectorOp) InferShape(...G.DimSizer) (tensor.Shape, error) {
	return tensor.Shape{op.length}, nil
}
func (op *vectorOp) String() string        { return op.name }
func (op *vectorOp) WriteHash(h hash.Hash) { _, _ = io.WriteString(h, op.name) }
func (op *vectorOp) Hashcode() uint32      { return crc32.ChecksumIEEE([]byte(op.name)) }
func (*vectorOp) Arity() int               { return 1 }
func (*vectorOp) OverwritesInput() int     { return -1 }
func (*vectorOp) ReturnsPtr() bool         { return false }
func (*vectorOp) CallsExtern() bool        { return false }
