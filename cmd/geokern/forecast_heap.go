package main

import (
	"os"
	"runtime"
	"runtime/debug"
)

// delayCollection holds off the collector for the first 32 MiB. A map of a million cells fits
// there, and would otherwise spend a quarter of its time on early collections. GOGC overrules it.
func delayCollection() {
	if os.Getenv("GOGC") != "" {
		return
	}
	const (
		size      = 32 << 20
		leastGoal = 4 << 20 // the collector's, at 100 %
	)
	before := debug.SetGCPercent(100 * size / leastGoal)
	runtime.AddCleanup(new([64]byte), func(percent int) { debug.SetGCPercent(percent) }, before)
}
