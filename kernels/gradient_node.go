package kernels

import (
	"context"
	"errors"
	"fmt"
	"hash"
	"hash/fnv"
	"math"
	"slices"
	"sync/atomic"

	"github.com/chewxy/hm"
	"gorgonia.org/gorgonia"
	"gorgonia.org/tensor"
)

// Inputs are the settings that a [Forecaster.Node] takes from a graph, as float64
// nodes. One that is nil stays as the kernel or the readings have it.
type Inputs struct {
	// LogWidths is a vector of the natural logarithms of Km, Days and Hours, and if
	// it has four numbers of Years.
	LogWidths *gorgonia.Node
	// LogMix is a vector of the three natural logarithms of Mix.
	LogMix *gorgonia.Node
	// Factor is a 4 × 4 matrix L that makes Cov L·Lᵀ. Only its lower triangle is read.
	Factor *gorgonia.Node
	// Values is a vector with a number for each reading.
	Values *gorgonia.Node
}

// Node returns the vector of the queries' forecasts as a node in the graph of the
// inputs. [gorgonia.Grad] works through it, with one pass over the pairs for all
// inputs. Run it on a tape machine, while ctx lasts and the forecaster is open. A
// query that sees no reading has the forecast NaN.
func (f *Forecaster) Node(ctx context.Context, kernel Kernel, queries []Query, inputs Inputs) (*gorgonia.Node, error) {
	n := &forecastNode{ctx: ctx, forecaster: f, kernel: kernel, queries: slices.Clone(queries)}
	var nodes gorgonia.Nodes
	for _, in := range inputs.list(len(f.readings.Value)) {
		if in.node == nil {
			continue
		}
		of, ok := in.node.Type().(gorgonia.TensorType)
		fits := func(shape tensor.Shape) bool { return slices.Equal(shape, in.node.Shape()) }
		if !ok || of.Of != tensor.Float64 || !slices.ContainsFunc(in.shapes, fits) {
			return nil, fmt.Errorf("%s is a %v of shape %v; it must be float64, with a shape from %v", in.name, in.node.Type(), in.node.Shape(), in.shapes)
		}
		n.inputs, nodes = append(n.inputs, in), append(nodes, in.node)
	}
	switch {
	case len(nodes) == 0 || len(queries) == 0:
		return nil, errors.New("a forecast node needs at least one input and one query")
	case inputs.LogMix != nil && kernel.Form != Sum:
		return nil, errors.New("only the sum kernel has a mix; leave out LogMix")
	case inputs.Factor != nil && kernel.Form != Multivariate:
		return nil, errors.New("only the multivariate kernel has a factor; leave out Factor")
	}
	return gorgonia.ApplyOp(forecastOp{newNodeOp("kernel forecast", nodes, tensor.Shape{len(queries)}, n.forward), n}, nodes...)
}

// input is one of the Inputs: how it sets a trial, and what its gradient is.
type input struct {
	name   string
	node   *gorgonia.Node
	shapes []tensor.Shape
	set    func(x []float64, k *Kernel, r *Readings)
	slopes func(x []float64, g *Gradient) []float64
}

func (in Inputs) list(readings int) []input {
	exponentials := func(x []float64, to ...*float64) {
		for i := range x {
			*to[i] = math.Exp(x[i])
		}
	}
	return []input{
		{"LogWidths", in.LogWidths, []tensor.Shape{{3}, {4}},
			func(x []float64, k *Kernel, _ *Readings) { exponentials(x, &k.Km, &k.Days, &k.Hours, &k.Years) },
			func(x []float64, g *Gradient) []float64 { return g.LogWidths[:len(x)] }},
		{"LogMix", in.LogMix, []tensor.Shape{{3}},
			func(x []float64, k *Kernel, _ *Readings) { exponentials(x, &k.Mix[0], &k.Mix[1], &k.Mix[2]) },
			func(_ []float64, g *Gradient) []float64 { return g.LogMix[:] }},
		{"Factor", in.Factor, []tensor.Shape{{4, 4}}, setFactor, factorSlopes},
		{"Values", in.Values, []tensor.Shape{{readings}},
			func(x []float64, _ *Kernel, r *Readings) { r.Value = x },
			func(_ []float64, g *Gradient) []float64 { return g.Values }},
	}
}

func setFactor(x []float64, k *Kernel, _ *Readings) {
	k.Cov = [4][4]float64{}
	for i := range 4 {
		for j := range 4 {
			for m := range min(i, j) + 1 {
				k.Cov[i][j] += x[4*i+m] * x[4*j+m]
			}
		}
	}
	if k.Cov == [4][4]float64{} { // which would stand for the widths
		k.Cov[0][0] = math.NaN()
	}
}

// factorSlopes allows for columns whose diagonal is negative, which give the same covariance.
func factorSlopes(x []float64, g *Gradient) []float64 {
	slopes := make([]float64, len(x))
	for i := range 4 {
		for j := range i + 1 {
			slopes[4*i+j] = g.Factor[i][j] * math.Copysign(1, x[4*j+j])
		}
	}
	return slopes
}

// forecastNode is what the Ops of one node share.
type forecastNode struct {
	ctx        context.Context
	forecaster *Forecaster
	kernel     Kernel
	queries    []Query
	inputs     []input
	estimates  []Estimate // of the last forward pass
}

// at calls use with the kernel and the readings that the inputs' values give.
func (n *forecastNode) at(x [][]float64, use func(*Forecaster, Kernel) error) error {
	k, readings := n.kernel, n.forecaster.readings
	for i, in := range n.inputs {
		in.set(x[i], &k, &readings)
	}
	if &readings.Value[0] == &n.forecaster.readings.Value[0] {
		return use(n.forecaster, k)
	}
	f, err := NewForecaster(n.forecaster.backend, readings)
	if err != nil {
		return err
	}
	return errors.Join(use(f, k), f.Close())
}

func (n *forecastNode) forward(x [][]float64) (values []float64, err error) {
	err = n.at(x, func(f *Forecaster, k Kernel) (err error) {
		n.estimates, err = f.Forecast(n.ctx, k, n.queries)
		return err
	})
	for _, e := range n.estimates {
		values = append(values, e.Value)
	}
	return values, err
}

// backward takes the inputs, the forecasts and the slopes against them, and gives
// the inputs' gradients end to end.
func (n *forecastNode) backward(x [][]float64) (all []float64, err error) {
	err = n.at(x, func(f *Forecaster, k Kernel) error {
		g, err := f.Gradient(n.ctx, k, n.queries, n.estimates, x[len(x)-1])
		for i := 0; i < len(n.inputs) && err == nil; i++ {
			all = append(all, n.inputs[i].slopes(x[i], g)...)
		}
		return err
	})
	return all, err
}

// forecastOp is the forward Op, with its derivative.
type forecastOp struct {
	*nodeOp
	node *forecastNode
}

func (forecastOp) DiffWRT(inputs int) []bool { return slices.Repeat([]bool{true}, inputs) }

func (op forecastOp) SymDiff(inputs gorgonia.Nodes, output, grad *gorgonia.Node) (gorgonia.Nodes, error) {
	ends := []int{0}
	for i, in := range inputs {
		ends = append(ends, ends[i]+in.Shape().TotalSize())
	}
	needs := append(slices.Clone(inputs), output, grad)
	all, err := gorgonia.ApplyOp(newNodeOp("kernel gradient", needs, tensor.Shape{ends[len(inputs)]}, op.node.backward), needs...)
	gradients := make(gorgonia.Nodes, len(inputs))
	for i := 0; i < len(inputs) && err == nil; i++ {
		part := func(x [][]float64) ([]float64, error) { return x[0][ends[i]:ends[i+1]], nil }
		gradients[i], err = gorgonia.ApplyOp(newNodeOp("part of the gradient", gorgonia.Nodes{all}, inputs[i].Shape(), part), all)
	}
	return gradients, err
}

// nodeOp is a gorgonia Op on float64 tensors of fixed shapes.
type nodeOp struct {
	name   string
	serial int64 // gorgonia takes two Ops with one hash for the same
	dims   []int // of the inputs
	shape  tensor.Shape
	do     func(inputs [][]float64) ([]float64, error) // on copies
}

var nodeOps atomic.Int64

func newNodeOp(name string, inputs gorgonia.Nodes, shape tensor.Shape, do func([][]float64) ([]float64, error)) *nodeOp {
	op := &nodeOp{name: name, serial: nodeOps.Add(1), shape: slices.Clone(shape), do: do}
	for _, in := range inputs {
		op.dims = append(op.dims, in.Dims())
	}
	return op
}

func (op *nodeOp) Arity() int            { return len(op.dims) }
func (op *nodeOp) ReturnsPtr() bool      { return false }
func (op *nodeOp) CallsExtern() bool     { return false }
func (op *nodeOp) OverwritesInput() int  { return -1 }
func (op *nodeOp) String() string        { return op.name }
func (op *nodeOp) WriteHash(h hash.Hash) { fmt.Fprint(h, op.name, op.serial) }

func (op *nodeOp) Hashcode() uint32 {
	h := fnv.New32a()
	op.WriteHash(h)
	return h.Sum32()
}

func (op *nodeOp) Type() hm.Type {
	var types []hm.Type
	for _, dims := range append(slices.Clone(op.dims), len(op.shape)) {
		types = append(types, gorgonia.TensorType{Dims: dims, Of: tensor.Float64})
	}
	return hm.NewFnType(types...)
}

func (op *nodeOp) InferShape(...gorgonia.DimSizer) (tensor.Shape, error) {
	return slices.Clone(op.shape), nil
}

func (op *nodeOp) Do(inputs ...gorgonia.Value) (gorgonia.Value, error) {
	x := make([][]float64, len(inputs))
	for i, in := range inputs {
		if t, ok := in.(tensor.Tensor); ok {
			in = tensor.Materialize(t)
		}
		switch data := in.Data().(type) {
		case []float64:
			x[i] = slices.Clone(data)
		case float64:
			x[i] = []float64{data}
		default:
			return nil, fmt.Errorf("input %d of the %s holds %T, not float64", i, op.name, data)
		}
	}
	out, err := op.do(x)
	if err != nil {
		return nil, err
	}
	return tensor.New(tensor.WithShape(op.shape...), tensor.WithBacking(out)), nil
}
