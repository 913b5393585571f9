package kernels

import (
	"fmt"
	"hash"
	"hash/fnv"
	"unsafe"

	"github.com/chewxy/hm"
	"gorgonia.org/gorgonia"
	"gorgonia.org/tensor"
)

// fusedOp is a gorgonia Op that turns a matrix with a row for each query into
// another, in one call. The readings are not among its inputs: they stay with
// the back end, where the tape machine cannot touch device memory.
type fusedOp struct {
	name    string
	from    tensor.Dtype
	to      tensor.Dtype
	columns int
	do      func(input any) (output any, err error) // on the tensors' backing slices
	err     error                                   // as do gave it, without the tape machine's wrapping
}

func (op *fusedOp) Arity() int           { return 1 }
func (op *fusedOp) ReturnsPtr() bool     { return false }
func (op *fusedOp) CallsExtern() bool    { return false }
func (op *fusedOp) OverwritesInput() int { return -1 }
func (op *fusedOp) String() string       { return op.name }

func (op *fusedOp) WriteHash(h hash.Hash) { fmt.Fprint(h, op.name) }

func (op *fusedOp) Hashcode() uint32 {
	h := fnv.New32a()
	op.WriteHash(h)
	return h.Sum32()
}

func (op *fusedOp) Type() hm.Type {
	return hm.NewFnType(gorgonia.TensorType{Dims: 2, Of: op.from}, gorgonia.TensorType{Dims: 2, Of: op.to})
}

func (op *fusedOp) InferShape(inputs ...gorgonia.DimSizer) (tensor.Shape, error) {
	rows, err := inputs[0].DimSize(0)
	return tensor.Shape{rows, op.columns}, err
}

func (op *fusedOp) Do(inputs ...gorgonia.Value) (gorgonia.Value, error) {
	var output any
	if output, op.err = op.do(inputs[0].Data()); op.err != nil {
		return nil, op.err
	}
	return tensor.New(tensor.WithShape(inputs[0].Shape()[0], op.columns), tensor.WithBacking(output)), nil
}

// runGraph feeds packed queries through a chain of Ops.
func runGraph(points []Point, ops ...*fusedOp) error {
	words := recast[uint32](points)
	return runOps(tensor.New(tensor.WithShape(len(points), len(words)/len(points)), tensor.WithBacking(words)), ops...)
}

// runOps feeds a matrix with a row for each query through a chain of Ops.
func runOps(input *tensor.Dense, ops ...*fusedOp) error {
	graph := gorgonia.NewGraph()
	node := gorgonia.NewMatrix(graph, input.Dtype(), gorgonia.WithShape(input.Shape()...), gorgonia.WithName("queries"))
	err := gorgonia.Let(node, input)
	for i := 0; i < len(ops) && err == nil; i++ {
		node, err = gorgonia.ApplyOp(ops[i], node)
	}
	if err != nil {
		return fmt.Errorf("building the kernel graph: %w", err)
	}
	machine := gorgonia.NewTapeMachine(graph)
	defer machine.Close()
	err = machine.RunAll()
	for _, op := range ops {
		if op.err != nil {
			return op.err
		}
	}
	return err
}

// recast views the rows of a tensor as structs, or the reverse. Both types must
// be made of numbers of one size.
func recast[To, From any](rows []From) []To {
	var from From
	var to To
	n := uintptr(len(rows)) * unsafe.Sizeof(from) / unsafe.Sizeof(to)
	return unsafe.Slice((*To)(unsafe.Pointer(unsafe.SliceData(rows))), n)
}
