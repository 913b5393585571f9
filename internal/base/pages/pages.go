// Package pages allocates large slices on 2 MiB pages, where the system allows
// it. On small ones, first touching the memory takes longer than most loops that
// fill it, and nearly every scattered read must walk the page tables.
package pages

import "unsafe"

const small, large = 4 << 10, 2 << 20 // bytes

// Make is make([]T, n).
func Make[T any](n int) []T {
	s := make([]T, n)
	if bytes := uintptr(n) * unsafe.Sizeof(s[0]); bytes >= large {
		enlarge(unsafe.Pointer(&s[0]), bytes)
	}
	return s
}

// Grow returns s, or a copy of it with room for n elements in all.
func Grow[T any](s []T, n int) []T {
	if n <= cap(s) {
		return s
	}
	return append(Make[T](n)[:0], s...)
}

// Soon starts Make beside the caller's work, and has the system hand over the memory
// then, not at its first use. The result waits for the slice, and must be called at most once.
func Soon(n int) func() []float32 {
	made := make(chan []float32, 1)
	go func() {
		s := Make[float32](n)
		for i := 0; i < n; i += small / 4 {
			s[i] = 0
		}
		made <- s
	}()
	return func() []float32 { return <-made }
}
