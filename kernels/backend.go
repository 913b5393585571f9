package kernels

import (
	"context"
	"math"
)

// Backend does the arithmetic behind the graphs. Its methods may be called from
// many goroutines at once, and the same call gives the same bits every time.
type Backend interface {
	// Name is the back end's name on the command line, such as "avx2".
	Name() string
	// Load puts the readings where the back end computes.
	Load(readings *Packed) (Resident, error)
	Trainer
}

// Resident is a set of readings that a back end holds.
type Resident interface {
	// Sums sets out[i] to the totals over all readings and terms for
	// task.Points[i].
	Sums(ctx context.Context, task *Task, out []Sums) error
	// Weights sets out, a row for each point and a column for each reading, to
	// the sum over the terms of 2^−(exponent + Offset). Its tasks are Precise.
	Weights(ctx context.Context, task *Task, out []float32) error
	// Close frees the back end's memory.
	Close() error
}

// Sums holds one query's totals, scaled by 2^Shift so that they cannot
// underflow. With w a weight and v a packed value, Weight is Σw, First is Σwv
// and Second is Σw(v² + variance). The zero value is the empty sum.
type Sums struct {
	Shift, Weight, First, Second float64
}

// Add merges other into s.
func (s *Sums) Add(other Sums) {
	if other.Weight == 0 {
		return
	}
	if s.Weight == 0 {
		*s = other
		return
	}
	if other.Shift < s.Shift {
		*s, other = other, *s
	}
	scale := halvings(other.Shift - s.Shift)
	s.Weight += scale * other.Weight
	s.First += scale * other.First
	s.Second += scale * other.Second
}

// halvings is 2^−n for n ≥ 0. Back ends shift by whole numbers, which need no
// exponential.
func halvings(n float64) float64 {
	if n > 1000 {
		return 0
	}
	if whole := int64(n); float64(whole) == n {
		return math.Float64frombits(uint64(1023-whole) << 52)
	}
	return math.Exp(-n * math.Ln2) // several times as fast as Exp2
}
