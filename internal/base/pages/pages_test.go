package pages

import (
	"runtime"
	"slices"
	"testing"
)

func TestSlicesStartAsZerosAndLeaveTheirNeighboursAlone(t *testing.T) {
	var kept [][]byte
	for i, n := range []int{0, 1, large - 1, large, large + 1, 3*large + 9000, 100_000, 5 * large / 2, 8*large + 9000, 2 * large} {
		copy(Make[byte](n), slices.Repeat([]byte{0xff}, n)) // garbage, for a later slice to reuse
		runtime.GC()
		s := Make[byte](n)
		if len(s) != n || slices.ContainsFunc(s, func(b byte) bool { return b != 0 }) {
			t.Fatalf("Make(%d) has length %d, or is not zeros", n, len(s))
		}
		copy(s, slices.Repeat([]byte{byte(i + 1)}, n))
		kept = append(kept, s)
	}
	for i, s := range kept {
		if slices.ContainsFunc(s, func(b byte) bool { return b != byte(i+1) }) {
			t.Errorf("slice %d has changed", i)
		}
	}
}

func TestGrowKeepsTheElements(t *testing.T) {
	s := Grow([]string{"a", "b"}, large)
	if !slices.Equal(s, []string{"a", "b"}) || cap(s) < large || &Grow(s, 5)[0] != &s[0] {
		t.Errorf("got %q with room for %d", s, cap(s))
	}
}
