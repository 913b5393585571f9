package factored

import (
	"context"
	"math"
	"math/bits"
	"slices"

	"github.com/geokern/geokern/internal/base/calendar"
	"github.com/geokern/geokern/internal/data/readings"
	"github.com/geokern/geokern/kernels"
)

// Rough nanoseconds of one core for the host's steps; [kernels.Prices] has the
// back end's. Only their ratios matter, and near a tie the choice matters little.
const (
	parseCost  = 20  // a reading, for each pass over a table
	decodeCost = 4   // a reading, for each pass over a pack
	dateCost   = 2   // a reading, for a date
	runCost    = 50  // a pack's run of one site and time of day, for a date
	placeCost  = 8   // a reading, for a place
	pooledCost = 300 // a site or instant, on its way to a back end
	gatherCost = 7   // a reading, on its way into a sweep
	aimCost    = 1   // a query and a site, to find the nearest
	dayCost    = 100 // a day of the record, to lay out a sweep's nodes
	sweepCost  = 1e6 // a sweep, whatever its size
)

// unknownDays is the span that is assumed of readings not yet surveyed.
const unknownDays = 75 * 365

// A plan is a way to fill a request's results.
type plan func(*request, context.Context, kernels.Backend) error

type costs struct{ byDate, byPlace, bySweep float64 }

func (c costs) least() float64 { return min(c.byDate, c.byPlace, c.bySweep) }

func (c costs) plan() plan {
	switch c.least() {
	case c.byDate:
		return (*request).byDate
	case c.byPlace:
		return (*request).byPlace
	}
	return (*request).bySweep
}

// Cost estimates what Forecast would take, in the units of [kernels.Prices] and
// without the first reading of the files. If the readings have positions of their
// own, it holds them in memory to count those.
func Cost(ctx context.Context, backend kernels.Backend, a *readings.Archive, ks []kernels.Kernel, queries []kernels.Query) (float64, error) {
	if slices.ContainsFunc(ks, func(k kernels.Kernel) bool { return k.Form == kernels.Multivariate }) {
		return infinite, nil
	}
	terms, err := termsOf(ks)
	if err != nil {
		return 0, err
	}
	if _, _, ok := a.Size(); !ok {
		if err := a.Hold(ctx); err != nil {
			return 0, err
		}
	}
	return (&request{archive: a, terms: terms, queries: queries}).costs(kernels.PricesOf(backend)).least(), nil
}

// A shape is the sizes that a request's cost depends on. Before a survey, those of the readings are guesses.
type shape struct {
	readings, sites, dates float64
	days                   float64 // from the first reading to the last
	spanDays, siteDays     float64 // the same for each site, added up, and how many of those have readings
}

func (r *request) shape() shape {
	count, sites, _ := r.archive.Size()
	s := shape{readings: float64(count), sites: float64(max(sites, 1)), days: unknownDays}
	if s.dates = distinct(r.queries, func(q *kernels.Query) uint64 { return uint64(q.Day) }); !r.archive.Surveyed() {
		s.spanDays = s.sites * s.days / 2
		s.siteDays = min(s.readings, s.spanDays)
		return s
	}
	report := r.archive.Report()
	s.days = float64(report.Last-report.First)/calendar.SecondsPerDay + 2
	s.spanDays, s.siteDays = float64(r.archive.Usage().SpanDays), float64(r.archive.Usage().Days)
	return s
}

func (r *request) costs(p kernels.Prices) (c costs) {
	s, terms, queries, moments := r.shape(), float64(len(r.terms)), float64(len(r.queries)), distinct(r.queries, momentBits)
	n, again := s.readings, float64(parseCost)
	if r.archive.Blocks() != nil {
		again = decodeCost
	}
	passes := math.Ceil(s.dates / passDates)
	calls := min(moments*p.Call, passes*p.Call+queries*p.Visit)
	c.byDate = (passes-1)*n*again + terms*(calls+moments*s.sites*pooledCost+queries*s.sites*p.Pair)
	c.bySweep = n * gatherCost
	for i := range r.terms {
		k := dayKernel(&r.terms[i].Kernel)
		const shortRun, siteRuns = 4, 500 // readings in a run of sparse data, and the most runs that a date reads of a site
		read := n * r.shareRead(&k, s)
		c.byDate += s.dates * (read*dateCost + min(read/shortRun, s.sites*siteRuns)*runCost)
		if layout := chooseNodes(&k, s); layout == nil {
			c.bySweep = infinite
		} else {
			each := sweepCost + p.Call + s.days*dayCost + n/2*p.SweepRow + queries*s.sites*p.SweepPair
			c.bySweep += float64(layout.sweeps())*each + layout.rows*p.SweepRow + queries*s.sites*aimCost
		}
	}
	if s.sites*(hours+terms) > maxCells {
		c.byDate = infinite
	}

	// A place costs more than a date, so there must be fewer of them.
	c.byPlace = infinite
	if places := distinct(r.queries, placeBits); places > 0 && 2*places <= moments {
		instants := min(n, s.days*hours)
		c.byPlace = (math.Ceil(places/passPlaces)-1)*n*again + terms*(places*(n*placeCost+instants*pooledCost+p.Call)+queries*instants*p.Pair)
	}
	return c
}

func momentBits(q *kernels.Query) uint64 { return uint64(q.Day)<<32 + uint64(q.Second()) }

func placeBits(q *kernels.Query) uint64 {
	p := placeOf(q)
	return math.Float64bits(p.lat) + bits.RotateLeft64(math.Float64bits(p.lon), 21) + uint64(p.omit)<<40
}

// distinct estimates, to about 1 %, how many keys the queries have, far sooner than a map could count
// them. Each sets one of m bits by its hash, and n keys leave m·exp(−n/m) of those clear.
func distinct(queries []kernels.Query, keyOf func(*kernels.Query) uint64) float64 {
	words, set := make([]uint64, 1<<bits.Len(uint(64+len(queries)/16))), 0
	for i := range queries {
		h := keyOf(&queries[i])
		for range 2 {
			high, low := bits.Mul64(h^0xa0761d6478bd642f, 0x9e3779b97f4a7c15)
			h = high ^ low
		}
		words[h/64&uint64(len(words)-1)] |= 1 << (h % 64)
	}
	for _, word := range words {
		set += bits.OnesCount64(word)
	}
	m := float64(64 * len(words))
	return math.Round(-m * math.Log1p(-float64(set)/m))
}

// shareRead is about how much of the readings a date needs, where blocks can be skipped.
func (r *request) shareRead(k *kernels.Kernel, s shape) float64 {
	const widths, blockDays, eraDays = 13, 15, 16 * 365
	switch {
	case r.archive.Blocks() == nil:
		return 1
	case k.Seasonal:
		return min(1, (widths*k.Days+blockDays)/k.YearDays)
	}
	return min(1, (widths*k.Days/2+blockDays)/365) * min(1, (widths*k.Days/2+eraDays)/s.days)
}
