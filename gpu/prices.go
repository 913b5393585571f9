//go:build gpu

package gpu

import "github.com/geokern/geokern/kernels"

// Prices are estimates, as nothing has run on a card: an RTX 2080 Ti beside a host
// of eight cores, so a nanosecond of the card's costs 8. They are the same for any
// number of cards, or results would not be.
func (*backend) Prices() kernels.Prices {
	return kernels.Prices{
		Call:      4e6,  // some 30 driver calls, an allocation and three waits
		Load:      75,   // packing, and 44 bytes at 10 GB/s
		Pair:      0.05, // half the rate that the instruction counts allow
		Visit:     2000, // the host plans it
		SweepRow:  1.5,
		SweepPair: 4,
		Batch:     16384, // 32 full blocks for each span
	}
}
