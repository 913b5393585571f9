package kernels

import (
	"context"
	"errors"
	"fmt"
	"math"
	"slices"
	"strings"

	"gorgonia.org/tensor"
)

// Trainer is the part of a back end that trains and evaluates networks.
type Trainer interface {
	// NewLearner copies the examples to the device, beside a state of zeros. It is safe for concurrent use.
	NewLearner(Network, Examples) (Learner, error)
}

// Learner is a network, its state and one table of examples, all kept on a device.
// Its methods must not be called concurrently.
type Learner interface {
	// SetState copies a state to the device. Nil moments stand for zeros.
	SetState(NetworkState) error
	// State copies the state from the device.
	State() (NetworkState, error)
	// Train takes every step of the epoch, and returns the mean squared error of the rows that it visited, each
	// taken with dropout and before its step's update. A loss that is not finite is a result, not an error.
	// After an error the state is undefined.
	Train(context.Context, Epoch) (loss float64, err error)
	// Predict returns the output for every row, in the table's order and without dropout.
	Predict(context.Context) ([]float32, error)
	// Close frees the device's memory.
	Close() error
}

// Activation is the function applied to a hidden layer's sums. At a corner the slope is that of the flat side.
type Activation string

// The activations.
const (
	ReLU     Activation = "relu"     // max(x, 0)
	ReLU6    Activation = "relu6"    // min(max(x, 0), 6)
	CReLU    Activation = "crelu"    // max(x, 0) of every unit, then max(−x, 0) of every unit: twice the outputs
	ELU      Activation = "elu"      // x if x > 0, else exp(x) − 1
	Softplus Activation = "softplus" // log(1 + exp(x))
	Softsign Activation = "softsign" // x / (1 + |x|)
	Sigmoid  Activation = "sigmoid"  // 1 / (1 + exp(−x))
	Tanh     Activation = "tanh"
)

// Activations lists every activation.
func Activations() []Activation {
	return []Activation{ReLU, ReLU6, CReLU, ELU, Softplus, Softsign, Sigmoid, Tanh}
}

// The bounds let a GPU keep a row's values on chip, and a row's number fit 31 bits.
const (
	maxEmbeddings = 8
	maxInputs     = 128
	maxHidden     = 4
	maxKeys       = 1 << 16 // in all embeddings together
	maxExamples   = 1 << 30
)

// Embedding gives each key from 0 to Keys−1 a learned vector of Width numbers.
type Embedding struct {
	Keys, Width int
}

// Network is a multilayer perceptron with one linear output, trained on the mean squared error. Its input is the
// embeddings' vectors, in order, followed by the real inputs: at most 8 embeddings, 65,536 keys and 128 numbers.
//
// The parameters are one vector without padding: each embedding as a Keys × Width matrix, then each [Layer].
// Matrices are stored row by row.
type Network struct {
	Embeddings []Embedding
	Reals      int
	Hidden     []int // 1 to 4 layers of 16, 32, 48 or 64 units
	Activation Activation
}

// Layer places a layer in the parameter vector: an In × Out matrix at Weights, directly followed by Out numbers at Bias.
type Layer struct {
	In, Out       int
	Weights, Bias int
}

// Layers returns the hidden layers and then the output layer.
func (n Network) Layers() []Layer {
	at, in := 0, n.Reals
	for _, e := range n.Embeddings {
		at += e.Keys * e.Width
		in += e.Width
	}
	layers := make([]Layer, 0, len(n.Hidden)+1)
	for _, out := range append(slices.Clip(n.Hidden), 1) {
		layers = append(layers, Layer{In: in, Out: out, Weights: at, Bias: at + in*out})
		at += (in + 1) * out
		in = out
		if n.Activation == CReLU {
			in *= 2
		}
	}
	return layers
}

// Parameters returns the length of the parameter vector.
func (n Network) Parameters() int {
	return n.Layers()[len(n.Hidden)].Bias + 1
}

// Check reports a shape that the back ends do not run.
func (n Network) Check() error {
	if !slices.Contains(Activations(), n.Activation) {
		return fmt.Errorf("unknown activation %q; choose from %s", n.Activation, listNames(Activations()))
	}
	if len(n.Hidden) < 1 || len(n.Hidden) > maxHidden {
		return fmt.Errorf("%d hidden layers; use 1 to %d", len(n.Hidden), maxHidden)
	}
	for _, units := range n.Hidden {
		if units < 16 || units > 64 || units%16 != 0 {
			return fmt.Errorf("a hidden layer of %d units; use 16, 32, 48 or 64", units)
		}
	}
	if len(n.Embeddings) > maxEmbeddings {
		return fmt.Errorf("%d embeddings; the limit is %d", len(n.Embeddings), maxEmbeddings)
	}
	keys := 0
	for _, e := range n.Embeddings {
		if e.Keys < 1 || e.Keys > maxKeys-keys || e.Width < 1 || e.Width > maxInputs {
			return fmt.Errorf("an embedding of %d keys by %d numbers; use 1 to %d numbers, and at most %d keys in all",
				e.Keys, e.Width, maxInputs, maxKeys)
		}
		keys += e.Keys
	}
	if in := n.Layers()[0].In; n.Reals < 0 || in < 1 || in > maxInputs {
		return fmt.Errorf("%d inputs, %d of them real; use 1 to %d", in, n.Reals, maxInputs)
	}
	return nil
}

func listNames[S ~string](names []S) string {
	words := make([]string, len(names))
	for i, name := range names {
		words[i] = string(name)
	}
	return strings.Join(words, ", ")
}

// NetworkState is all that training changes. Each vector is laid out like the parameters.
type NetworkState struct {
	Weights      []float32
	Mean, Square []float32 // the optimiser's moments of the gradient; see [Step]
}

// Check reports a state that does not fit the network.
func (s NetworkState) Check(n Network) error {
	p := n.Parameters()
	if len(s.Weights) != p || (s.Mean != nil && len(s.Mean) != p) || (s.Square != nil && len(s.Square) != p) {
		return fmt.Errorf("a state of %d weights with moments of %d and %d, for a network of %d parameters",
			len(s.Weights), len(s.Mean), len(s.Square), p)
	}
	return nil
}

// Examples is a table of inputs and targets, a vector for each column.
type Examples struct {
	Keys   []*tensor.Dense // int32, one for each embedding
	Reals  []*tensor.Dense // float32
	Target *tensor.Dense   // float32; nil stands for zeros, when only predictions are wanted
}

// Records checks the network and the table, and returns the table row by row, so that a shuffled row is one read:
// the keys, the bits of the reals, then the bits of the target. Each row is stride words long.
func (x Examples) Records(n Network) (words []uint32, stride int, err error) {
	return x.PaddedRecords(n, 1, func(words int) []uint32 { return make([]uint32, words) })
}

// PaddedRecords is [Examples.Records] with a stride that is a multiple of some number, in zeros that allocate returns.
func (x Examples) PaddedRecords(n Network, multiple int, allocate func(words int) []uint32) (words []uint32, stride int, err error) {
	if err := n.Check(); err != nil {
		return nil, 0, err
	}
	rows, err := x.rows(n)
	if err != nil {
		return nil, 0, err
	}
	stride = (len(x.Keys) + len(x.Reals) + multiple) / multiple * multiple
	words = allocate(rows * stride)
	var keys [][]int32
	var floats [][]float32
	for _, column := range x.Keys {
		keys = append(keys, column.Int32s())
	}
	for _, column := range x.floats() {
		floats = append(floats, column.Float32s())
	}
	// A block of records stays in cache while every column is written into it.
	const block = 128
	for first := 0; first < rows; first += block {
		end, to := min(rows, first+block), words[first*stride:]
		for c, column := range keys {
			for r, key := range column[first:end] {
				if key < 0 || int(key) >= n.Embeddings[c].Keys {
					return nil, 0, fmt.Errorf("row %d: key %d is outside embedding %d, which has %d keys", first+r, key, c, n.Embeddings[c].Keys)
				}
				to[r*stride+c] = uint32(key)
			}
		}
		for c, column := range floats {
			for r, v := range column[first:end] {
				if v-v != 0 {
					return nil, 0, fmt.Errorf("row %d: column %d holds %v", first+r, len(keys)+c, v)
				}
				to[r*stride+len(keys)+c] = math.Float32bits(v)
			}
		}
	}
	return words, stride, nil
}

func (x Examples) floats() []*tensor.Dense {
	if x.Target == nil {
		return x.Reals
	}
	return append(slices.Clip(x.Reals), x.Target)
}

// rows returns the length that all columns share.
func (x Examples) rows(n Network) (int, error) {
	if len(x.Keys) != len(n.Embeddings) || len(x.Reals) != n.Reals {
		return 0, fmt.Errorf("%d key and %d real columns for a network that takes %d and %d",
			len(x.Keys), len(x.Reals), len(n.Embeddings), n.Reals)
	}
	rows := 0
	for c, column := range slices.Concat(x.Keys, x.floats()) {
		want := tensor.Float32
		if c < len(x.Keys) {
			want = tensor.Int32
		}
		if column == nil || column.Dtype() != want || column.Dims() != 1 || column.DataSize() != column.Size() {
			return 0, fmt.Errorf("column %d is not a contiguous vector of %v", c, want)
		}
		if c == 0 {
			rows = column.Size()
		}
		if column.Size() != rows {
			return 0, errors.New("the columns differ in length")
		}
	}
	if rows < 1 || rows > maxExamples {
		return 0, fmt.Errorf("%d rows; use 1 to %d", rows, maxExamples)
	}
	return rows, nil
}
