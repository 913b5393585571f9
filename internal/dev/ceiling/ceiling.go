// Package ceiling measures the most that this machine can compute and read, so
// that a job's speed can be given as a share of it.
package ceiling

import (
	"io"
	"os"
	"slices"
	"time"

	"golang.org/x/sync/errgroup"

	"github.com/geokern/geokern/cpu"
)

// loops is one level's pair of assembly routines.
type loops struct {
	multiplyAdd func(n int) float32
	total       func(first *float32, n int) float32
}

// byLevel is filled in for each architecture that has assembly.
var byLevel map[cpu.Level]loops

// FMA returns the float32 operations a second, two for each multiply-add, of the
// machine's best SIMD level on so many threads. It is 0 without SIMD.
func FMA(threads int) float64 {
	l, ok := byLevel[cpu.Levels()[0]]
	if !ok {
		return 0
	}
	const n = 1 << 30
	seconds, _ := fastest(threads, func(int) error { l.multiplyAdd(n); return nil })
	return 2 * n * float64(threads) / seconds
}

// Memory returns the bytes a second that so many threads read from an array
// that is larger than the caches. It is 0 without SIMD.
func Memory(threads int) float64 {
	l, ok := byLevel[cpu.Levels()[0]]
	if !ok {
		return 0
	}
	each := (1 << 27) / threads &^ 127
	data := slices.Repeat([]float32{1}, each*threads)
	seconds, _ := fastest(threads, func(thread int) error { l.total(&data[thread*each], each); return nil })
	return 4 * float64(len(data)) / seconds
}

// File returns the bytes a second at which so many threads copy a file out of
// the system's cache, looking at none of it.
func File(path string, threads int) (float64, error) {
	file, err := os.Open(path)
	if err != nil {
		return 0, err
	}
	defer file.Close()
	size, err := file.Seek(0, io.SeekEnd)
	if err != nil {
		return 0, err
	}
	const chunk = 256 << 10
	seconds, err := fastest(threads, func(thread int) error {
		buffer := make([]byte, chunk)
		for at := int64(thread) * chunk; at < size; at += int64(threads) * chunk {
			if _, err := file.ReadAt(buffer[:min(chunk, size-at)], at); err != nil {
				return err
			}
		}
		return nil
	})
	return float64(size) / seconds, err
}

// fastest is the least of several times for all threads to do their work.
func fastest(threads int, work func(thread int) error) (seconds float64, err error) {
	var times []float64
	for range 7 {
		var group errgroup.Group
		start := time.Now()
		for thread := range threads {
			group.Go(func() error { return work(thread) })
		}
		if err := group.Wait(); err != nil {
			return 0, err
		}
		times = append(times, time.Since(start).Seconds())
	}
	return slices.Min(times), nil
}
