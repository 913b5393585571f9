//go:build gpu

package gpu

// #include "layout.h"
import "C"

import (
	_ "embed"
	"fmt"
	"math"
	"strings"
	"unsafe"

	"gorgonia.org/cu"
)

// oldestCapability is the PTX's target, sm_52. The driver compiles it for any later card.
const oldestCapability = 52

const blockThreads = C.BLOCK_THREADS

var (
	//go:embed ptx/forecast.ptx
	forecastPTX string
	//go:embed ptx/matrix.ptx
	matrixPTX string
	//go:embed ptx/network.ptx
	networkPTX string
	//go:embed ptx/gradient.ptx
	gradientPTX string
	//go:embed ptx/solve.ptx
	solvePTX string
	//go:embed ptx/sweep.ptx
	sweepPTX string
	//go:embed ptx/far.ptx
	farPTX string
)

type function struct {
	cu.Function
	parameters []string // their PTX types
	rows       bool     // it looks at the row of its block
}

func (d *device) loadKernels() {
	d.functions = make(map[string]function)
	for _, ptx := range []string{forecastPTX, matrixPTX, networkPTX, solvePTX, gradientPTX, sweepPTX, farPTX} {
		if d.err != nil {
			return
		}
		module, err := cu.LoadData(ptx)
		if d.note("compiling the kernels", err); err != nil {
			if log := compilerLog(ptx, err); log != "" {
				d.err = fmt.Errorf("%w; the driver's log:\n%s", d.err, log)
			}
			return
		}
		d.modules = append(d.modules, module)
		for _, entry := range strings.Split(ptx, ".entry ")[1:] {
			name, rest, _ := strings.Cut(entry, "(")
			list, _, _ := strings.Cut(rest, ")")
			f := function{rows: strings.Contains(rest, "%ctaid.y")}
			for parameter := range strings.SplitSeq(list, ",") {
				f.parameters = append(f.parameters, strings.Fields(parameter)[1])
			}
			d.call("finding the kernel "+name, func() (err error) { f.Function, err = module.Function(name); return err })
			d.functions[name] = f
		}
	}
}

// grid is the shape of a launch. Every block has blockThreads threads.
type grid struct {
	x, y        int
	sharedBytes int // beyond what the kernel declares
}

// launch queues a kernel on the compute stream. The driver cannot tell how many
// arguments it was given, or of what type, so they are compared with the PTX here.
func (d *device) launch(name string, g grid, arguments ...any) {
	if d.err != nil {
		return
	}
	f := d.functions[name]
	if len(arguments) != len(f.parameters) {
		d.fail(fmt.Errorf("the kernel %s takes %d arguments, not %d", name, len(f.parameters), len(arguments)))
		return
	}
	// cu copies 8 bytes for each argument, and the driver reads a narrower one from their low end.
	values, pointers := make([]uint64, len(arguments)), make([]unsafe.Pointer, len(arguments))
	for i, argument := range arguments {
		var kind string
		if values[i], kind = encode(argument); kind != f.parameters[i] {
			d.fail(fmt.Errorf("argument %d of the kernel %s is a %s, which cannot hold %T(%v)", i, name, f.parameters[i], argument, argument))
			return
		}
		pointers[i] = unsafe.Pointer(&values[i])
	}
	d.launches++
	if d.launched[name], d.busy[d.compute] = true, true; g.y > 1 {
		d.launched[name+" in rows"] = true
	}
	if err := f.Launch(g.x, g.y, 1, blockThreads, 1, 1, g.sharedBytes, d.compute, pointers); err != nil {
		d.note("launching the kernel "+name, err)
	}
}

func encode(argument any) (bits uint64, kind string) {
	switch value := argument.(type) {
	case cu.DevicePtr:
		return uint64(value), ".u64"
	case int:
		if value == int(int32(value)) {
			return uint64(uint32(value)), ".u32"
		}
	case uint32:
		return uint64(value), ".u32"
	case float64:
		return uint64(math.Float32bits(float32(value))), ".f32"
	}
	return 0, ""
}
