package kernels

import "math"

// Prices are what a back end's work costs, so that a job can choose a method.
// They are rough, and in nanoseconds of one host core: work that is as fast as
// eight cores, on a host with eight, costs as much as it does on one of them.
// They must not depend on the machine's load or threads, or results would.
type Prices struct {
	Open float64 // once, before any work
	Call float64 // loading a few readings, summing them and freeing them
	Load float64 // a reading, on its way to the back end
	Pair float64 // a query and a reading

	SweepRow  float64 // adding one row of a [Sweep] to another; +Inf rules sweeps out
	SweepPair float64 // a point and a site of a sweep

	// Batch is the fewest queries that keep the back end busy.
	Batch int
}

// Pricer is a [Backend] whose work does not cost what a vector processor's does.
type Pricer interface {
	Prices() Prices
}

// PricesOf returns a back end's own prices, or else those of a vector processor.
func PricesOf(backend Backend) Prices {
	if pricer, ok := backend.(Pricer); ok {
		return pricer.Prices()
	}
	p := Prices{Call: 60_000, Load: 60, Pair: 0.25, SweepRow: 2, SweepPair: 6, Batch: 256}
	if _, ok := backend.(Sweeper); !ok {
		p.SweepRow, p.SweepPair = 50, 100 // the reference does it
	}
	return p
}

// Prices rules out sweeps, whose tables are rounded to float32, so that the
// reference stays a check on them.
func (Reference) Prices() Prices {
	return Prices{Call: 60_000, Load: 60, Pair: 150, SweepRow: math.Inf(1), SweepPair: math.Inf(1), Batch: 1}
}
