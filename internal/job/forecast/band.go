package forecast

import (
	"cmp"
	"math"

	"github.com/geokern/geokern/internal/base/series"
)

// A Band turns a forecast and its standard error into the range that holds a share of the truth.
type Band struct {
	Level                  float64 // that share
	errors, floor, ceiling float64
}

// NewBand takes the errors to be normal, and stops at what the variable cannot pass. Level 0 is 0.9.
func NewBand(level float64, v series.Variable) Band {
	b := Band{Level: cmp.Or(level, 0.9)}
	b.errors = math.Sqrt2 * math.Erfinv(b.Level)
	b.floor, b.ceiling = v.Bounds()
	return b
}

// Around returns the band's ends. They always hold the value between them.
func (b Band) Around(value, spread float64) (low, high float64) {
	return min(value, max(b.floor, value-b.errors*spread)), max(value, min(b.ceiling, value+b.errors*spread))
}
