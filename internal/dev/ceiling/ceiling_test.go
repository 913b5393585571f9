package ceiling

import (
	"testing"

	"github.com/geokern/geokern/cpu"
)

// A loop that did less than it claims would flatter the ceiling.
func TestLoopsDoTheirWork(t *testing.T) {
	data := make([]float32, 1024)
	for i := range data {
		data[i] = float32(i + 1)
	}
	for _, level := range cpu.Levels() {
		if level == cpu.Portable {
			continue
		}
		if got := byLevel[level].multiplyAdd(1920); got != 1920*0.5*0.25 {
			t.Errorf("%s: 1920 products of 0.5 and 0.25 came to %g", level, got)
		}
		if got := byLevel[level].total(&data[0], 896); got != 896*897/2 {
			t.Errorf("%s: the numbers from 1 to 896 came to %g", level, got)
		}
	}
}
