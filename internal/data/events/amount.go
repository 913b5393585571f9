package events

import (
	"math"
	"math/bits"
)

// amount is a sum in fixed point, whole + fraction / 2⁶⁴. Adding is exact, so a total does not depend on the
// order of the rows, on the threads or on how the input was split. Values from 2⁻¹² up keep every bit.
type amount struct {
	whole    int64
	fraction uint64
}

// Limits that keep amounts exact.
const (
	maxValue = 1e15    // size of one value
	maxTotal = 1 << 62 // the sizes of all values together
	minScale = 1e-9    // size of the largest value, unless all are zero
)

func amountOf(v float64) amount {
	whole := int64(v)
	rest := v - float64(whole)
	if rest == 0 {
		return amount{whole: whole}
	}
	a := amount{whole, uint64(math.Abs(rest) * 0x1p64)}
	if rest < 0 && a.fraction != 0 {
		a = amount{whole - 1, -a.fraction}
	}
	return a
}

func (a amount) plus(b amount) amount {
	fraction, carry := bits.Add64(a.fraction, b.fraction, 0)
	return amount{a.whole + b.whole + int64(carry), fraction}
}

func (a amount) float() float64 {
	switch {
	case a.fraction == 0:
		return float64(a.whole)
	case a.whole < 0: // from the size, or a small negative sum would be lost against −1
		return -(float64(-a.whole-1) + float64(-a.fraction)*0x1p-64)
	}
	return float64(a.whole) + float64(a.fraction)*0x1p-64
}
