//go:build gpu

package gpu

// #include "layout.h"
import "C"

import (
	"cmp"
	"context"
	"slices"

	"gorgonia.org/cu"
	"gorgonia.org/tensor"

	"github.com/geokern/geokern/kernels"
)

// learner is a network, its state and its examples on one card.
type learner struct {
	*device
	chunk   int
	network kernels.Network
	shape   C.Network
	mirror  []int32 // for each of the layers' parameters, its place in transposed

	rows, stride int
	records      []uint32      // on the host, if table is nil
	table        *tensor.Dense // rows × stride, or nil if it does not fit and is streamed

	// state is the weights, the means and the squares. transposed repeats the
	// layers' weights, so that the backward pass too reads them contiguously.
	state, transposed         *tensor.Dense
	shapeOnCard, mirrorOnCard *tensor.Dense
	closed                    bool
}

// NewLearner puts the network on the card that has the fewest examples.
func (b *backend) NewLearner(network kernels.Network, examples kernels.Examples) (kernels.Learner, error) {
	records, stride, err := examples.Records(network)
	if err != nil {
		return nil, err
	}
	network.Embeddings, network.Hidden = slices.Clone(network.Embeddings), slices.Clone(network.Hidden)
	l := &learner{
		device: slices.MinFunc(b.devices, func(x, y *device) int { return cmp.Compare(x.examples.Load(), y.examples.Load()) }),
		chunk:  b.chunk, network: network, shape: shapeOf(network), mirror: mirrorOf(network),
		rows: len(records) / stride, stride: stride, records: records,
	}
	l.examples.Add(int64(l.rows))
	if err := l.do(context.Background(), l.load); err != nil {
		_ = l.Close() // it can only repeat the cause
		return nil, err
	}
	return l, nil
}

func (l *learner) load() {
	l.shapeOnCard = l.allocate(tensor.Int32, wordsOf[C.Network]())
	l.mirrorOnCard = l.allocate(tensor.Int32, len(l.mirror))
	l.state = l.allocate(tensor.Float32, 3, l.parameters())
	l.transposed = l.allocate(tensor.Float32, len(l.mirror))
	l.upload(l.compute, address(l.shapeOnCard, 0), bytesOf([]C.Network{l.shape}))
	l.upload(l.compute, address(l.mirrorOnCard, 0), bytesOf(l.mirror))
	l.zero(address(l.state, 0), 3*l.parameters())
	l.zero(address(l.transposed, 0), len(l.mirror))

	if l.table = l.allocateIfRoom(tensor.Uint32, l.rows, l.stride); l.table != nil {
		l.upload(l.copies, address(l.table, 0), bytesOf(l.records))
		l.records = nil
	}
}

func (l *learner) do(ctx context.Context, job func()) error {
	if l.closed {
		return errClosed
	}
	return l.run(ctx, job)
}

func (l *learner) Close() error {
	if !l.closed {
		l.examples.Add(-int64(l.rows))
	}
	l.closed = true
	return l.discard(func() { l.free(l.table, l.state, l.transposed, l.shapeOnCard, l.mirrorOnCard) })
}

func (l *learner) parameters() int { return int(l.shape.parameters) }

// sharedBytes is what a block needs for its examples: 42 kB for the largest network.
func (l *learner) sharedBytes() int {
	return C.sizeof_Rows + int(l.shape.features)*C.TILE_ROWS*wordBytes
}

func (l *learner) SetState(state kernels.NetworkState) error {
	if err := state.Check(l.network); err != nil {
		return err
	}
	transposed := make([]float32, len(l.mirror))
	for i, place := range l.mirror {
		transposed[place] = state.Weights[int(l.shape.dense)+i]
	}
	return l.do(context.Background(), func() {
		l.upload(l.compute, address(l.transposed, 0), bytesOf(transposed))
		for i, vector := range [][]float32{state.Weights, state.Mean, state.Square} {
			if at := address(l.state, i*l.parameters()); vector == nil {
				l.zero(at, l.parameters())
			} else {
				l.upload(l.compute, at, bytesOf(vector))
			}
		}
	})
}

func (l *learner) State() (kernels.NetworkState, error) {
	n := l.parameters()
	all := make([]float32, 3*n)
	if err := l.do(context.Background(), func() { l.download(all, address(l.state, 0)) }); err != nil {
		return kernels.NetworkState{}, err
	}
	return kernels.NetworkState{Weights: all[:n:n], Mean: all[n : 2*n : 2*n], Square: all[2*n:]}, nil
}

var activations = map[kernels.Activation]C.int{
	kernels.ReLU: C.RELU, kernels.ReLU6: C.RELU6, kernels.CReLU: C.CRELU, kernels.ELU: C.ELU,
	kernels.Softplus: C.SOFTPLUS, kernels.Softsign: C.SOFTSIGN, kernels.Sigmoid: C.SIGMOID, kernels.Tanh: C.TANH,
}

// shapeOf describes a valid network to the kernels.
func shapeOf(network kernels.Network) (s C.Network) {
	for column, e := range network.Embeddings {
		for i := range e.Width {
			s.input[s.embedded] = C.Input{column: C.int(column), at: s.dense + C.int(i), width: C.int(e.Width)}
			s.embedded++
		}
		s.dense += C.int(e.Keys * e.Width)
	}
	s.embeddings = C.int(len(network.Embeddings))
	for i := range C.int(network.Reals) {
		s.input[s.embedded+i].column = s.embeddings + i
	}
	s.inputs, s.stride = s.embedded+C.int(network.Reals), s.embeddings+C.int(network.Reals)+1

	for _, layer := range network.Layers() {
		s.layer[s.layers] = C.Layer{
			in: C.int(layer.In), out: C.int(layer.Out), activation: activations[network.Activation],
			weights: C.int(layer.Weights), input: s.features, output: s.features + C.int(layer.In),
		}
		s.features += C.int(layer.In)
		s.layers++
	}
	s.layer[s.layers-1].activation = C.LINEAR
	s.features++
	s.parameters = C.int(network.Parameters())
	return s
}

func mirrorOf(network kernels.Network) (mirror []int32) {
	for _, layer := range network.Layers() {
		start := len(mirror)
		for i := range layer.In {
			for unit := range layer.Out {
				mirror = append(mirror, int32(start+unit*layer.In+i))
			}
		}
		for range layer.Out { // biases stay where they are
			mirror = append(mirror, int32(len(mirror)))
		}
	}
	return mirror
}

// Predict takes the table in order, a burst of rows at a time.
func (l *learner) Predict(ctx context.Context) ([]float32, error) {
	out := make([]float32, l.rows)
	err := l.do(ctx, func() {
		burst := min(burstRows, l.chunk, l.rows)
		results := address(l.scratchOf(scratchResults, burst), 0)
		for from := 0; from < l.rows && l.going(); from += burst {
			n := min(burst, l.rows-from)
			predict := func(records cu.DevicePtr) {
				l.launch("predict", grid{x: ceilDiv(n, C.TILE_ROWS), y: 1, sharedBytes: l.sharedBytes()},
					address(l.shapeOnCard, 0), address(l.state, 0), records, n, results)
				l.download(out[from:from+n], results)
			}
			if l.table != nil {
				predict(address(l.table, from*l.stride))
				continue
			}
			l.stream(burst*l.stride, func(at cu.DevicePtr) {
				l.upload(l.copies, at, bytesOf(l.records[from*l.stride:][:n*l.stride]))
			}, predict)
		}
	})
	if err != nil {
		return nil, err
	}
	return out, nil
}
