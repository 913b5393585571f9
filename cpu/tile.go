package cpu

import (
	"math"
	"sync"
	"unsafe"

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
	chosen      [spanTiles * tileLen]uint16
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
	t.take(r, n, task, func(to, column []int32) { copy(to, column[from:]) })
}

// gather is fill for the readings of the given numbers.
func (t *tile) gather(r *readings, numbers []uint16, task *kernels.Task) {
	t.take(r, len(numbers), task, func(to, column []int32) {
		for i, number := range numbers {
			to[i] = column[number]
		}
	})
}

// take has pick choose n readings of each column.
func (t *tile) take(r *readings, n int, task *kernels.Task, pick func(to, column []int32)) {
	t.len, t.padded = n, ceilDiv(n, block)*block
	// The padding is zeros, since another task's leftovers might overflow.
	ints := func(to *[tileLen]int32, column []int32) {
		pick(to[:n], column)
		clear(to[n:t.padded])
	}
	floats := func(to *[tileLen]float32, column []float32) {
		ints((*[tileLen]int32)(unsafe.Pointer(to)), unsafe.Slice((*int32)(unsafe.Pointer(&column[0])), len(column)))
	}
	floats(&t.x, r.place[0])
	floats(&t.y, r.place[1])
	floats(&t.z, r.place[2])
	floats(&t.value, r.value)
	ints(&t.season, r.season)
	ints(&t.hour, r.hour)
	ints(&t.key, r.key)
	if task.Precise {
		floats(&t.xRest, r.rest[0])
		floats(&t.yRest, r.rest[1])
		floats(&t.zRest, r.rest[2])
	}
	if task.Terms[0].Date != 0 {
		ints(&t.date, r.date)
	}
	if r.bias == nil {
		clear(t.start[:n])
		clear(t.variance[:t.padded])
	} else {
		floats(&t.variance, r.variance)
		floats(&t.start, r.bias)
		for i, bias := range t.start[:n] {
			t.start[i] = -bias
		}
	}
	for i := n; i < t.padded; i++ {
		t.start[i] = unseen
	}
}

// unseen is the power of a reading that has no weight.
var unseen = float32(math.Inf(-1))

func ceilDiv(a, b int) int { return (a + b - 1) / b }
