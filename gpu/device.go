//go:build gpu

package gpu

import (
	"context"
	"errors"
	"fmt"
	"runtime"
	"sync"
	"sync/atomic"
	"unsafe"

	"gorgonia.org/cu"
	"gorgonia.org/tensor"
)

var errClosed = errors.New("the GPU back end, or the data that it held, has been closed")

// device is one open card. A CUDA context belongs to an OS thread, so all work
// is done as jobs, one at a time, on a goroutine that is locked to one.
//
// Within a job, the first failure is kept in err and turns the later steps into
// no-ops, so that a job reads as the plain list of what it queues.
type device struct {
	Device
	jobs      chan func()
	stopped   chan struct{}
	closeOnce sync.Once
	examples  atomic.Int64 // in the learners that are open on it

	// The rest belongs to the device's goroutine.
	ctx context.Context // of the running job
	err error

	card     cu.Device
	retained bool
	// launchPairs query–reading pairs take about 25 ms. A launch cannot be
	// interrupted, and a card that drives a display ends it after a few seconds.
	launchPairs int
	launches    int             // so far
	launched    map[string]bool // the kernels, and with " in rows" those that had more than one row of blocks
	reserve     int64           // bytes that data which could be streamed leaves free

	modules         []cu.Module
	functions       map[string]function
	compute, copies cu.Stream
	streams         []*cu.Stream
	busy            map[cu.Stream]bool // it has been given work since it was last waited for
	events          []*cu.Event
	idle            cu.Event
	outbox, inbox   ring
	slots           [2]slot
	nextSlot        int

	tensors map[*tensor.Dense]struct{}
	scratch map[scratchName]*tensor.Dense
}

func openDevice(info Device) (*device, error) {
	if info.Major*10+info.Minor < oldestCapability {
		return nil, fmt.Errorf("GPU %d (%s) has compute capability %d.%d; the kernels need %d.%d or more",
			info.Index, info.Name, info.Major, info.Minor, oldestCapability/10, oldestCapability%10)
	}
	d := &device{
		Device: info, jobs: make(chan func()), stopped: make(chan struct{}),
		reserve:  min(512<<20, info.Memory/2),
		launched: make(map[string]bool), busy: make(map[cu.Stream]bool),
		tensors: make(map[*tensor.Dense]struct{}), scratch: make(map[scratchName]*tensor.Dense),
	}
	go d.serve()
	if err := d.run(context.Background(), d.start); err != nil {
		_ = d.close() // it can only repeat the cause
		return nil, err
	}
	return d, nil
}

func (d *device) serve() {
	runtime.LockOSThread() // never unlocked: the thread ends with the goroutine
	for {
		select {
		case job := <-d.jobs:
			job()
		case <-d.stopped:
			return
		}
	}
}

// run does a job, and returns when the card has finished all that it queued.
func (d *device) run(ctx context.Context, job func()) error {
	done := make(chan error, 1)
	whole := func() {
		d.ctx, d.err = ctx, ctx.Err()
		job()
		d.finish()
		if d.err != nil {
			d.dropScratch()
		}
		done <- d.err
	}
	select {
	case d.jobs <- whole:
		return <-done
	case <-d.stopped:
		return errClosed
	case <-ctx.Done():
		return ctx.Err()
	}
}

// call makes a driver call unless the job has already failed.
func (d *device) call(doing string, call func() error) {
	if d.err == nil {
		d.note(doing, call())
	}
}

// note keeps the result of a driver call if it is the job's first failure.
func (d *device) note(doing string, err error) {
	if err != nil {
		d.fail(fmt.Errorf("GPU %d (%s): %w", d.Index, d.Name, explain(doing, err)))
	}
}

func (d *device) fail(err error) {
	if d.err == nil {
		d.err = err
	}
}

// going reports whether the job should queue more.
func (d *device) going() bool {
	d.fail(d.ctx.Err())
	return d.err == nil
}

func (d *device) start() {
	var primary cu.CUContext
	var multiprocessors, kilohertz int
	d.call("opening the card", func() (err error) { d.card, err = cu.GetDevice(d.Index); return err })
	d.call("opening the card", func() (err error) { primary, err = d.card.RetainPrimaryCtx(); return err })
	d.retained = d.err == nil
	d.call("opening the card", func() error { return cu.SetCurrentContext(primary) })
	d.call("sizing the card", func() (err error) { multiprocessors, err = d.card.Attribute(cu.MultiprocessorCount); return err })
	d.call("sizing the card", func() (err error) { kilohertz, err = d.card.Attribute(cu.ClockRate); return err })
	d.launchPairs = multiprocessors * kilohertz * 25 * 3 // at 3 pairs a cycle

	for _, stream := range []*cu.Stream{&d.compute, &d.copies} {
		d.call("making a stream", func() (err error) { *stream, err = cu.MakeStream(cu.NonBlocking); return err })
		if d.err == nil {
			d.streams = append(d.streams, stream)
		}
	}
	for i := range 2 {
		d.makeStage(&d.outbox.stages[i])
		d.makeStage(&d.inbox.stages[i])
		d.makeEvent(&d.slots[i].filled)
		d.makeEvent(&d.slots[i].spent)
	}
	d.makeEvent(&d.idle)
	d.loadKernels()
}

func (d *device) makeEvent(event *cu.Event) {
	d.call("making an event", func() (err error) { *event, err = cu.MakeEvent(cu.DisableTiming | cu.BlockingSyncEvent); return err })
	if d.err == nil {
		d.events = append(d.events, event)
	}
}

// close frees everything, going on past failures. After a kernel has crashed,
// every call fails, and the release of the context is all that is left to do.
func (d *device) close() (err error) {
	d.closeOnce.Do(func() {
		done := make(chan struct{})
		d.jobs <- func() {
			defer close(done)
			d.err = nil
			d.release()
			err = d.err
			close(d.stopped)
			// Goexit ends serve here, so that no job that is waiting can follow this one.
			runtime.Goexit()
		}
		<-done
	})
	return err
}

func (d *device) release() {
	const doing = "closing the card"
	for t := range d.tensors {
		d.free(t)
	}
	for _, s := range append(d.outbox.stages[:], d.inbox.stages[:]...) {
		if s.memory != nil {
			d.note(doing, cu.MemFreeHost(unsafe.Pointer(&s.memory[0])))
		}
	}
	for _, event := range d.events {
		d.note(doing, cu.DestroyEvent(event))
	}
	for _, stream := range d.streams {
		d.note(doing, stream.Destroy())
	}
	for _, module := range d.modules {
		d.note(doing, module.Unload())
	}
	if d.retained {
		d.note(doing, cu.SetCurrentContext(cu.CUContext{}))
		d.note(doing, d.card.ReleasePrimaryCtx())
	}
}
