package kernels

import "math"

// Prices are what a back end's work costs, so that a job can choose a method.
// They are rough, and in nanoseconds of one host core: work that takes as long as
// a nanosecond's worth shared among the host's cores costs 1. They must not depend
// on the machine's load or on the threads, or results would.
type Prices struct {
	Call float64 // loading a few readings, summing them and freeing them
	Load float64 // a reading, on its way to the back end
	Pair float64 // a query and a reading
	// Visit is what skipping adds for a query, or +Inf if a [Resident] is no [Visitor].
	Visit float64

	SweepRow  float64 // adding one row of a [Sweep] to another; +Inf rules sweeps out
	SweepPair float64 // a point and a site of a sweep

	// Batch is the fewest queries that keep the back end busy.
	Batch int
}

// Pricer is a [Backend] that knows what its work costs.
type Pricer interface {
	Prices() Prices
}

// PricesOf returns a back end's own prices, or else those of a vector processor
// that leaves sweeps to the reference.
func PricesOf(backend Backend) Prices {
	if pricer, ok := backend.(Pricer); ok {
		return pricer.Prices()
	}
	return Prices{Call: 60_000, Load: 60, Pair: 0.25, Visit: math.Inf(1), SweepRow: 50, SweepPair: 100, Batch: 256}
}

// Prices rules out sweeps, whose tables are rounded to float32, so that the
// reference stays a check on them.
func (Reference) Prices() Prices {
	return Prices{Call: 60_000, Load: 60, Pair: 150, Visit: math.Inf(1), SweepRow: math.Inf(1), SweepPair: math.Inf(1), Batch: 1}
}
