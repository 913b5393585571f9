package main

import (
	"os"
	"runtime"
	"runtime/debug"

	"github.com/geokern/geokern/internal/base/pages"
)

var fence []byte //nolint:unused // it only takes up its place

// readyHeap puts the next 32 MiB of the heap on large pages, and holds off the collector until they
// are full. A map of a million cells fits there, and would otherwise spend a third of its time on page
// faults and early collections. GOGC overrules it.
func readyHeap() {
	if os.Getenv("GOGC") != "" {
		return
	}
	const (
		size      = 32 << 20
		leastGoal = 4 << 20 // the collector's, at 100 %
	)
	before := debug.SetGCPercent(-1)
	pages.Make[byte](size)
	// A larger slice that began among those pages would be cleared as a whole, at once and on small ones.
	fence = make([]byte, 1<<20)
	runtime.GC() // frees them, still untouched, for what follows
	debug.SetGCPercent(100 * size / leastGoal)
	runtime.AddCleanup(new([64]byte), func(percent int) { debug.SetGCPercent(percent) }, before)
}
