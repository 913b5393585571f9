package kernels

import (
	"context"
	"errors"
	"math"

	"gorgonia.org/tensor"
)

// SweepColumns is the width of a sweep's running sums: a warp, or a few vectors.
const SweepColumns = 32

// Sweep is a product kernel for queries on many dates, laid out so that each
// site's readings are taken once, in order of time. Sites are independent.
//
// A row is 3 × SweepColumns sums, of 1, v and v². A site keeps a row for each
// of Nodes, all 0 at first. The row of a day is the sum over its readings of
// Slots[slot][0] times (1, v, v²). To absorb day d, add Spread[d·Band + i] times
// its row to node FirstNode[d] + i, for i below Band.
//
// At a stop, with just the days before Stop.Day absorbed, "past" is the sum of
// the nodes' rows under the stop's Spans. "today" is Stop.Today times the row of
// Stop.Day, made with Slots[slot][1]. The site's three totals for a point are
// past · Hours[hour][0] + today · Hours[hour][1], and [SweepSums] says how they
// are weighed by distance. No weight is negative, so float32 serves for rows.
type Sweep struct {
	Sites    []SweepSite
	Days     []SweepDay // of each site in turn, rising
	Readings []SweepReading

	Nodes, Band int
	FirstNode   []int32   // by day; it need not rise
	Spread      []float32 // Band for each day

	Slots, Hours [][2][SweepColumns]float32

	Stops   []SweepStop // by rising Day
	Spans   []SweepSpan
	Weights []float32 // of spans
	Points  []SweepPoint

	// Space is the natural logarithm's fall for each squared radian of distance.
	Space float64
}

// SweepSite is a place with readings. Their values are Centre + Scale·v, and if
// the site is Level, the point's Lift is added.
type SweepSite struct {
	Place          [3]float64 // on the unit sphere
	Centre, Scale  float64
	FromDay, ToDay int32 // its range of Sweep.Days
	Station        int32
	Level          bool
}

// SweepDay is a day, counted from 0, and a site's range of Sweep.Readings on it, which is not empty.
type SweepDay struct{ Day, From, To int32 }

// SweepReading is a value v, and its time of day as an index to Sweep.Slots.
type SweepReading struct {
	Slot  int32
	Value float32
}

// SweepStop is the points that share a date and the day of their cut-off. They
// follow those of the stop before, and so do its spans. Day may be any number.
type SweepStop struct {
	Day             int32
	Today           float32
	ToSpan, ToPoint int32
}

// SweepSpan gives node Node + i the weight Sweep.Weights[At + i], for i below Len.
type SweepSpan struct{ Node, At, Len int32 }

// SweepPoint is a query. It sees the sites within the squared chord Reach, but
// for those of station Omit.
type SweepPoint struct {
	Place              [3]float64
	Reach, Least, Lift float64
	Hour, Omit         int32 // Hour is an index to Sweep.Hours
}

// SweepSums is a point's totals of w, w·x and w·x² over all readings, with x the
// value. A site θ radians away has its totals multiplied by exp(Least − Space·θ²),
// or 1 if that is less. Where Space·θ² is large, that factor must be found in float64,
// as far points depend on it. Squares is the total of w·(Scale·v)², which bounds the rounding.
type SweepSums struct{ Weight, First, Second, Squares float64 }

// Sweeper is a [Backend] that has its own way to do [Sweep.Run].
type Sweeper interface {
	// Sweep sets out[i] for point i of a valid sweep that has points and readings.
	Sweep(ctx context.Context, sweep *Sweep, out []SweepSums) error
}

// Run gives the totals for each point, as one gorgonia Op. A back end that is no
// [Sweeper] leaves the work to the reference.
func (s *Sweep) Run(ctx context.Context, backend Backend) ([]SweepSums, error) {
	if !s.validReadings() || !s.validStops() {
		return nil, errors.New("the sweep's indexes are out of range or out of order")
	}
	out := make([]SweepSums, len(s.Points))
	if len(s.Points) == 0 || len(s.Days) == 0 {
		return out, nil
	}
	sweeper, ok := backend.(Sweeper)
	if !ok {
		sweeper = Reference{}
	}
	op := &fusedOp{name: "sweep", from: tensor.Uint64, to: tensor.Float64, columns: 4}
	op.do = func(points any) (any, error) {
		fed := *s
		fed.Points = recast[SweepPoint](points.([]uint64))
		return recast[float64](out), sweeper.Sweep(ctx, &fed, out)
	}
	words := recast[uint64](s.Points)
	return out, runOps(tensor.New(tensor.WithShape(len(out), len(words)/len(out)), tensor.WithBacking(words)), op)
}

// fits reports that from, and the n after it, index something of the given length.
func fits(from, n int32, length int) bool { return from >= 0 && n >= 0 && int(from)+int(n) <= length }

func (s *Sweep) validReadings() bool {
	ok := s.Band > 0 && s.Band <= math.MaxInt32 && len(s.Spread) == s.Band*len(s.FirstNode)
	for _, node := range s.FirstNode {
		ok = ok && fits(node, int32(s.Band), s.Nodes)
	}
	for _, site := range s.Sites {
		if site.ToDay < site.FromDay || !fits(site.FromDay, site.ToDay-site.FromDay, len(s.Days)) {
			return false
		}
		before := int32(-1)
		for _, d := range s.Days[site.FromDay:site.ToDay] {
			if d.Day <= before || int(d.Day) >= len(s.FirstNode) || d.To <= d.From || !fits(d.From, d.To-d.From, len(s.Readings)) {
				return false
			}
			before = d.Day
		}
	}
	for _, r := range s.Readings {
		if uint(r.Slot) >= uint(len(s.Slots)) {
			return false
		}
	}
	return ok
}

func (s *Sweep) validStops() bool {
	ok, before := true, SweepStop{Day: math.MinInt32}
	for _, stop := range s.Stops {
		ok, before = ok && stop.Day >= before.Day && stop.ToSpan >= before.ToSpan && stop.ToPoint >= before.ToPoint, stop
	}
	for _, span := range s.Spans {
		ok = ok && fits(span.Node, span.Len, s.Nodes) && fits(span.At, span.Len, len(s.Weights))
	}
	for i := range s.Points {
		ok = ok && fits(s.Points[i].Hour, 1, len(s.Hours))
	}
	return ok && int(before.ToSpan) == len(s.Spans) && int(before.ToPoint) == len(s.Points)
}
