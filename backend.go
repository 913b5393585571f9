package geokern

import (
	"github.com/geokern/geokern/cpu"
	"github.com/geokern/geokern/kernels"
)

// backend returns the given back end or, for nil, the processor's fastest.
func (r run) backend(given kernels.Backend) kernels.Backend {
	if given == nil {
		given, _ = cpu.New(cpu.Levels()[0], r.workers) // the machine has that level
	}
	return given
}
