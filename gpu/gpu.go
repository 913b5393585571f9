// Package gpu is the [kernels.Backend] for NVIDIA cards. It runs the same tiled
// float32 algorithm as package cpu, and the same training step, in CUDA C.
//
// The kernels are embedded as PTX, so a program needs a driver for CUDA 11 or
// later and no toolkit. The back end is compiled only under the build tag gpu,
// with cgo and the header cuda.h of CUDA 12; docs/gpu.md gives the flags.
// Without the tag, [Open] and [Devices] return [ErrNotBuilt].
//
// The back end has been tested against an emulated driver, and has not run on a
// real card. [Open] therefore checks each card against the CPU.
package gpu

import (
	"errors"
	"fmt"

	"github.com/geokern/geokern/kernels"
)

// ErrNotBuilt is the error of a program that was built without the tag gpu.
var ErrNotBuilt = errors.New("this program was built without CUDA; build it with the tag gpu")

// Backend computes on one or more cards. Queries are shared out among them, and
// so are the networks that are open at one time. Results do not depend on how many cards of
// a model there are, or on whether the data fits their memory.
type Backend interface {
	kernels.Backend
	// Devices describes the cards in use.
	Devices() []Device
	// Close waits for the work that is running, and frees all that the back
	// end holds on the cards. Later calls to it, or to what it made, fail.
	Close() error
}

// Device describes a card.
type Device struct {
	Index        int    // the driver's number for it, which follows CUDA_VISIBLE_DEVICES
	Name         string // such as "NVIDIA GeForce RTX 2080 Ti"
	Memory       int64  // bytes
	Major, Minor int    // compute capability
	Driver       int    // the CUDA version of the driver, such as 12090 for 12.9
	Emulated     bool   // the driver is the stand-in for tests, whose speed means nothing
}

// String gives the description on one line.
func (d Device) String() string {
	return fmt.Sprintf("GPU %d: %s, %.1f GiB, compute capability %d.%d", d.Index, d.Name, float64(d.Memory)/(1<<30), d.Major, d.Minor)
}

// Devices lists the cards that the driver offers. If there is none, the error
// says why.
func Devices() ([]Device, error) { return listDevices() }

// Open returns a back end on the cards with the given indices, or on card 0 if
// none is given. It compares a few small results from each card with the CPU's,
// and fails if they differ.
func Open(devices ...int) (Backend, error) { return openChecked(devices) }
