// Package cpu is the [kernels.Backend] for processors: one tiled float32
// algorithm, in Go for any CPU and in assembly for AVX2, AVX-512 and NEON.
package cpu

import (
	"fmt"
	"runtime"
	"slices"

	"github.com/geokern/geokern/kernels"
)

// Level is an instruction set. It is also the name of the back end that uses it.
type Level string

// The levels.
const (
	Portable Level = "portable"
	AVX2     Level = "avx2"
	AVX512   Level = "avx512"
	NEON     Level = "neon"
)

// Levels lists the levels that this machine can run, fastest first.
func Levels() []Level { return append(simdLevels(), Portable) }

// Backend computes on the processor. Its results do not depend on the number of
// threads.
type Backend struct {
	level   Level
	threads int
}

// New returns a back end that uses the given level on so many threads, or on
// every core if threads is 0. A level that this machine lacks is an error.
func New(level Level, threads int) (*Backend, error) {
	if !slices.Contains(Levels(), level) {
		return nil, fmt.Errorf("this processor cannot run %q; it has %v", level, Levels())
	}
	if threads < 0 {
		return nil, fmt.Errorf("%d threads; use 1 or more, or 0 for every core", threads)
	}
	if threads == 0 {
		threads = runtime.GOMAXPROCS(0)
	}
	return &Backend{level, threads}, nil
}

// Fastest returns the back end with this machine's best level, on every core.
func Fastest() *Backend { return &Backend{Levels()[0], runtime.GOMAXPROCS(0)} }

// Name is the back end's level.
func (b *Backend) Name() string { return string(b.level) }

// Prices goes by the level's lanes. Those of AVX-512 were measured, and the others are estimates.
func (b *Backend) Prices() kernels.Prices {
	p := kernels.Prices{Call: 60_000, Load: 40, Visit: 1200, Batch: 8 * groupPoints}
	switch b.level {
	case AVX512:
		p.Pair, p.SweepRow, p.SweepPair = 0.2, 2, 8
	case AVX2:
		p.Pair, p.SweepRow, p.SweepPair = 0.45, 3, 10
	case NEON:
		p.Pair, p.SweepRow, p.SweepPair = 1, 6, 15
	default:
		p.Pair, p.SweepRow, p.SweepPair = 5, 40, 80
	}
	return p
}
