package cpu

import (
	"math"
	"sync"

	"gorgonia.org/tensor"

	"github.com/geokern/geokern/kernels"
)

const (
	// tileLen readings of the columns that a product kernel uses fill most of a
	// 32 kB first-level cache.
	tileLen = kernels.VisitReadings
	// block is the widest unrolled loop. A routine's n is a multiple of it.
	block = 64
)

// tile is a run of readings, copied next to each other so that the routines
// need one pointer, aligned loads and no loop for the tail. The assembly takes
// the offsets of its fields from go_asm.h.
type tile struct {
	x, y, z             [tileLen]float32
	season, hour, key   [tileLen]int32
	value               [tileLen]float32
	start               [tileLen]float32 // −Bias, and −Inf in the padding
	variance            [tileLen]float32
	power               [tileLen]float32 // −exponent: the weight is 2^power
	xRest, yRest, zRest [tileLen]float32
	east, north, weight [tileLen]float32
	date                [tileLen]int32

	len, padded int   // readings held, and that rounded up to whole blocks
	point       point // from the tile's own origin
}

// A tile is large enough for Go to put it on a page boundary.
var tiles = sync.Pool{New: func() any { return new(tile) }}

// readings is the host memory behind a kernels.Packed.
type readings struct {
	*Backend
	routines                *routines
	place, rest             [3][]float32
	season, hour, date, key []int32
	value, bias, variance   []float32
}

// Load keeps the packed tensors where they are.
func (b *Backend) Load(p *kernels.Packed) (kernels.Resident, error) {
	r := &readings{
		Backend: b, routines: forecastRoutines[b.level],
		season: p.Season.Int32s(), hour: p.Hour.Int32s(), date: p.Date.Int32s(), key: p.Key.Int32s(),
		value: floats(p.Value), bias: floats(p.Bias), variance: floats(p.Variance),
	}
	for axis := range r.place {
		r.place[axis], r.rest[axis] = floats(p.Place[axis]), floats(p.PlaceRest[axis])
	}
	return r, nil
}

func (*readings) Close() error { return nil }

func floats(t *tensor.Dense) []float32 {
	if t == nil {
		return nil
	}
	return t.Float32s()
}

func (r *readings) tiles() int { return ceilDiv(len(r.value), tileLen) }

// fill copies the columns that the task needs of tile number i.
func (t *tile) fill(r *readings, i int, task *kernels.Task) {
	t.fillRun(r, i*tileLen, min(tileLen, len(r.value)-i*tileLen), task)
}

func (t *tile) fillRun(r *readings, from, n int, task *kernels.Task) {
	t.len = n
	t.padded = ceilDiv(t.len, block) * block
	t.fillPlaces(r, from)
	fillColumn(t.season[:t.padded], r.season[from:from+n])
	fillColumn(t.hour[:t.padded], r.hour[from:from+n])
	fillColumn(t.key[:t.padded], r.key[from:from+n])
	fillColumn(t.value[:t.padded], r.value[from:from+n])
	if task.Precise {
		fillColumn(t.xRest[:t.padded], r.rest[0][from:from+n])
		fillColumn(t.yRest[:t.padded], r.rest[1][from:from+n])
		fillColumn(t.zRest[:t.padded], r.rest[2][from:from+n])
	}
	if task.Terms[0].Date != 0 {
		fillColumn(t.date[:t.padded], r.date[from:from+n])
	}
	if r.bias == nil {
		clear(t.start[:t.len])
		clear(t.variance[:t.padded])
	} else {
		for i, bias := range r.bias[from:][:t.len] {
			t.start[i] = -bias
		}
		fillColumn(t.variance[:t.padded], r.variance[from:from+n])
	}
	for i := t.len; i < t.padded; i++ {
		t.start[i] = unseen
	}
}

func (t *tile) fillPlaces(r *readings, from int) {
	fillColumn(t.x[:t.padded], r.place[0][from:][:t.len])
	fillColumn(t.y[:t.padded], r.place[1][from:][:t.len])
	fillColumn(t.z[:t.padded], r.place[2][from:][:t.len])
}

// fillColumn pads with zeros, since another task's leftovers might overflow.
func fillColumn[T any](to, from []T) { clear(to[copy(to, from):]) }

// unseen is the power of a reading that has no weight.
var unseen = float32(math.Inf(-1))

func ceilDiv(a, b int) int { return (a + b - 1) / b }
