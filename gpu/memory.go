//go:build gpu

package gpu

import (
	"context"
	"errors"
	"fmt"
	"unsafe"

	"gorgonia.org/cu"
	"gorgonia.org/tensor"
)

// wordBytes is the size of an element of every tensor on a card.
const wordBytes = 4

// grain words are as aligned as any type of the kernels'.
const grain = 4

// deviceEngine marks a tensor's memory as out of the host's reach, so that
// gorgonia's own operations refuse it instead of reading it.
type deviceEngine struct{ tensor.StdEng }

func (deviceEngine) AllocAccessible() bool { return false }

// address is where a word of a device tensor lies. A tensor is nil only in a job
// that has failed, which uses no address.
func address(t *tensor.Dense, word int) cu.DevicePtr {
	if t == nil {
		return 0
	}
	return cu.DevicePtr(t.Uintptr()) + cu.DevicePtr(word*wordBytes)
}

// element is where element i of a table of Ts lies.
func element[T any](table cu.DevicePtr, i int) cu.DevicePtr {
	return table + cu.DevicePtr(i*wordsOf[T]()*wordBytes)
}

func bytesOf[T any](values []T) []byte {
	var value T
	return unsafe.Slice((*byte)(unsafe.Pointer(unsafe.SliceData(values))), len(values)*int(unsafe.Sizeof(value)))
}

// wordsOf is the size of a T in words.
func wordsOf[T any]() int {
	var value T
	return int(unsafe.Sizeof(value)) / wordBytes
}

func (d *device) newTensor(of tensor.Dtype, shape tensor.Shape) (*tensor.Dense, error) {
	bytes := shape.TotalSize() * wordBytes
	memory, err := cu.MemAlloc(int64(bytes))
	if err != nil {
		return nil, err
	}
	t := tensor.New(tensor.Of(of), tensor.WithShape(shape...), tensor.WithEngine(deviceEngine{}),
		tensor.FromMemory(uintptr(memory), uintptr(bytes)))
	d.tensors[t] = struct{}{}
	return t, nil
}

// allocate returns a tensor on the card. Its contents are undefined.
func (d *device) allocate(of tensor.Dtype, shape ...int) (t *tensor.Dense) {
	doing := fmt.Sprintf("taking %d kB", ceilDiv(tensor.Shape(shape).TotalSize()*wordBytes, 1000))
	d.call(doing, func() (err error) { t, err = d.newTensor(of, shape); return err })
	return t
}

// allocateIfRoom is allocate for data that can be streamed instead. It returns
// nil rather than take the room that scratch memory and other programs need.
func (d *device) allocateIfRoom(of tensor.Dtype, shape ...int) *tensor.Dense {
	var free int64
	d.call("asking for the free memory", func() (err error) { free, _, err = cu.MemInfo(); return err })
	if d.err != nil || free-int64(tensor.Shape(shape).TotalSize()*wordBytes) < d.reserve {
		return nil
	}
	t, err := d.newTensor(of, shape)
	if !errors.Is(err, cu.OutOfMemory) { // the driver does not promise all that it calls free
		d.note("taking memory", err)
	}
	return t
}

// free gives tensors back, also in a job that has failed. It skips nil ones.
func (d *device) free(tensors ...*tensor.Dense) {
	d.synchronize()
	for _, t := range tensors {
		if _, live := d.tensors[t]; live {
			delete(d.tensors, t)
			d.note("freeing memory", cu.MemFree(address(t, 0)))
		}
	}
}

// discard runs a job that frees memory. A closed device has freed it already.
func (d *device) discard(job func()) error {
	if err := d.run(context.Background(), job); !errors.Is(err, errClosed) {
		return err
	}
	return nil
}

// scratchName names memory that jobs use for a while and leave for the next.
type scratchName int

const (
	scratchSettings scratchName = iota
	scratchPoints
	scratchPulls
	scratchLists
	scratchPartial
	scratchResults
	scratchSlot // and the next
)

// scratchOf returns the named scratch memory, with room for so many words.
func (d *device) scratchOf(name scratchName, words int) *tensor.Dense {
	t := d.scratch[name]
	if t == nil || t.DataSize() < words {
		if t != nil {
			words = max(words, t.DataSize()*5/4) // freeing stalls the card, so it must be rare
			d.free(t)
		}
		t = d.allocate(tensor.Uint32, ceilDiv(words, grain)*grain)
		d.scratch[name] = t
	}
	return t
}

func (d *device) dropScratch() {
	for name, t := range d.scratch {
		d.free(t)
		delete(d.scratch, name)
	}
}

// zero queues the clearing of so many words.
func (d *device) zero(at cu.DevicePtr, words int) {
	d.busy[d.compute] = true
	d.call("clearing memory", func() error { return cu.MemsetD32Async(at, 0, int64(words), d.compute) })
}
