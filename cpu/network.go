package cpu

import (
	"context"
	"slices"
	"sync"
	"unsafe"

	"github.com/geokern/geokern/internal/base/pages"
	"github.com/geokern/geokern/kernels"
)

// The training step has three ideas.
//
// A tile of rows goes forward and back through every layer while it is in cache, with a layer's units across the
// SIMD lanes, so that all three matrix products of a layer are one routine with different strides.
//
// An embedding feeds only the first layer's matrix, so the two are multiplied once a step into a table with a row for
// each key. A row of data then costs an addition for each embedding, and no multiplication.
//
// A batch is cut into shards by its size alone, and their gradients are added in a fixed tree, so the result does not
// depend on which thread took which shard.

const (
	lineFloats = 16 // numbers in a cache line, and in the widest vector
	maxUnits   = 64
	// recordWords divides the length of a padded record. The usual one is then a single move from a single cache line.
	recordWords = 8
)

// learner holds a network in the layout of kernels.Network, shifted so that every layer starts on a cache line.
type learner struct {
	routines *networkRoutines
	backend  *Backend
	network  kernels.Network
	records  []uint32
	stride   int

	layers     []kernels.Layer
	embeddings []foldedEmbedding
	parts      []activateFunc // one, or two for an activation that doubles its layer
	unitKeys   [][]uint32     // for dropout, by hidden layer and output
	first      int            // where the parameters start in the vectors below
	realsAt    int            // the first layer's rows for the real inputs
	tablesAt   int            // where the folded tables start, after the parameters
	size       int

	weights      []float32 // the parameters, then the folded tables
	mean, square []float32
	transposed   [][]float32 // for each layer after the first, each part's rows of its matrix, transposed
}

// foldedEmbedding places an embedding, its rows of the first layer's matrix, and the product of the two.
type foldedEmbedding struct {
	kernels.Embedding
	vectors, matrix, table int
}

// NewLearner implements [kernels.Trainer].
func (b *Backend) NewLearner(n kernels.Network, x kernels.Examples) (kernels.Learner, error) {
	records, stride, err := x.PaddedRecords(n, recordWords, pages.Make[uint32])
	if err != nil {
		return nil, err
	}
	l := &learner{routines: networkRoutinesFor(b.level), backend: b, network: n, records: records, stride: stride}
	l.parts = l.routines.activation(n.Activation)
	l.layOut()
	l.weights, l.mean, l.square = alignedFloats(l.size), alignedFloats(l.tablesAt), alignedFloats(l.tablesAt)
	for i, layer := range l.layers[1:] {
		l.transposed = append(l.transposed, alignedFloats(layer.In*layer.Out))
		keys := make([]uint32, layer.In)
		for unit := range keys {
			keys[unit] = kernels.Dropout{}.UnitKey(i, unit)
		}
		l.unitKeys = append(l.unitKeys, keys)
	}
	return l, nil
}

// Divide implements [kernels.DividedTrainer]. Threads that have a network each never wait for one another.
func (b *Backend) Divide(most int) (each kernels.Trainer, networks int) {
	networks = max(1, min(most, b.threads))
	share := *b
	share.threads /= networks
	return &share, networks
}

func (l *learner) layOut() {
	l.layers = l.network.Layers()
	l.first = roundUp(l.layers[0].Weights, lineFloats) - l.layers[0].Weights
	for i := range l.layers {
		l.layers[i].Weights += l.first
		l.layers[i].Bias += l.first
	}
	l.tablesAt = roundUp(l.first+l.network.Parameters(), lineFloats)
	vectors, units := l.first, l.layers[0].Out
	l.realsAt, l.size = l.layers[0].Weights, l.tablesAt
	for _, e := range l.network.Embeddings {
		l.embeddings = append(l.embeddings, foldedEmbedding{Embedding: e, vectors: vectors, matrix: l.realsAt, table: l.size})
		vectors += e.Keys * e.Width
		l.realsAt += e.Width * units
		l.size += e.Keys * units
	}
}

func roundUp(n, multiple int) int { return ceilDiv(n, multiple) * multiple }

// alignedFloats returns zeros that start on a cache line and share no line with anything else.
func alignedFloats(n int) []float32 {
	floats := make([]float32, roundUp(n, lineFloats)+lineFloats)
	skip := int(-uintptr(unsafe.Pointer(&floats[0])) / 4 % lineFloats)
	return floats[skip : skip+n : skip+n]
}

// asFloats views the words of records as the reals that some of them are.
func asFloats(words []uint32) []float32 {
	return unsafe.Slice((*float32)(unsafe.Pointer(unsafe.SliceData(words))), len(words))
}

func (l *learner) SetState(s kernels.NetworkState) error {
	if err := s.Check(l.network); err != nil {
		return err
	}
	clear(l.mean)
	clear(l.square)
	copy(l.weights[l.first:], s.Weights)
	copy(l.mean[l.first:], s.Mean)
	copy(l.square[l.first:], s.Square)
	l.derive()
	return nil
}

func (l *learner) State() (kernels.NetworkState, error) {
	end := l.first + l.network.Parameters()
	return kernels.NetworkState{
		Weights: slices.Clone(l.weights[l.first:end]),
		Mean:    slices.Clone(l.mean[l.first:end]),
		Square:  slices.Clone(l.square[l.first:end]),
	}, nil
}

func (l *learner) Close() error { return nil }

var zeroBias [maxUnits]float32

// derive brings the folded tables and the transposed matrices up to date with the parameters.
func (l *learner) derive() {
	w := l.weights
	for _, e := range l.embeddings {
		l.routines.multiply(assign, w[e.table:], zeroBias[:], byRows(w[e.vectors:], e.Width), w[e.matrix:], e.Keys, e.Width, l.layers[0].Out)
	}
	for i, layer := range l.layers[1:] {
		units := l.layers[i].Out
		for at := 0; at < layer.In*layer.Out; at += units * layer.Out {
			transpose(l.transposed[i][at:], w[layer.Weights+at:], units, layer.Out)
		}
	}
}

// transpose turns a matrix whose rows are a multiple of four in number.
func transpose(to, from []float32, rows, columns int) {
	for r := 0; r < rows; r += 4 {
		r0 := from[r*columns:][:columns]
		r1, r2, r3 := from[(r+1)*columns:][:columns], from[(r+2)*columns:][:columns], from[(r+3)*columns:][:columns]
		for c := range r0 {
			four := (*[4]float32)(to[c*rows+r:])
			four[0], four[1], four[2], four[3] = r0[c], r1[c], r2[c], r3[c]
		}
	}
}

// update turns the gradient of the folded tables into that of their factors, and takes the optimiser's step.
func (l *learner) update(gradient []float32, s *kernels.Step) {
	w, units := l.weights, l.layers[0].Out
	clear(gradient[:l.layers[0].Weights])
	for _, e := range l.embeddings {
		table := gradient[e.table:]
		l.routines.multiply(accumulate, gradient[e.matrix:], nil, byColumns(w[e.vectors:], e.Width), table, e.Width, e.Keys, units)
		for i := range e.Width {
			l.routines.dots(gradient[e.vectors+i:], table, w[e.matrix+i*units:], e.Width, e.Keys, units)
		}
	}
	l.routines.update(w[:l.tablesAt], l.mean, l.square, gradient,
		float32(s.MeanDecay), float32(s.MeanGain), float32(s.SquareDecay), float32(s.SquareGain),
		float32(s.Shrink), float32(s.Rate), float32(s.Epsilon))
	l.derive()
}

func (l *learner) Predict(ctx context.Context) ([]float32, error) {
	const jobRows = 16 * tileRows
	outputs := make([]float32, len(l.records)/l.stride)
	spare := sync.Pool{New: func() any { return l.newTile() }}
	err := l.backend.eachJob(ctx, ceilDiv(len(outputs), jobRows), func(job int, _ *tile) {
		t := spare.Get().(*networkTile)
		defer spare.Put(t)
		for first := job * jobRows; first < min(len(outputs), (job+1)*jobRows); first += tileRows {
			t.predict(outputs[first:min(len(outputs), first+tileRows)], l.records[first*l.stride:])
		}
	})
	if err != nil {
		return nil, err
	}
	return outputs, nil
}
