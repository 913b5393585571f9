// Package check finds faulty stations by comparing each with its own past and
// with its neighbours. Every threshold is a multiple of the network's own
// spread, so that one rule serves temperature, pressure and rain.
package check

import (
	"cmp"
	"context"
	"slices"

	"github.com/geokern/geokern/internal/base/parallel"
	"github.com/geokern/geokern/internal/base/series"
	"github.com/geokern/geokern/internal/data/readings"
)

// A Problem is a kind of fault.
type Problem string

// The problems, in the order in which they are looked for. What one finds is
// hidden from the later ones, so that a fault is named once and misleads no neighbour.
const (
	Twin     Problem = "twin"     // the same series as another id
	Stuck    Problem = "stuck"    // one value for long, while the neighbours move
	Spike    Problem = "spike"    // far from the readings before and after, and from the neighbours
	Offset   Problem = "offset"   // days on end far from what the neighbours predict
	Position Problem = "position" // far from all others, or without a height
)

// A Fault is a span of one site's readings.
type Fault struct {
	Site     int32
	Problem  Problem
	From, To int64 // seconds since 1970, both included
	Readings int
	Detail   string
	Harmless bool // the values are not in doubt, so cleaning keeps them
}

// A station is the readings of one site, in the order of time.
type station struct {
	series.Site
	number  int32
	times   []int64
	values  []float64
	doubted []bool // a fault covers the reading
	step    int64  // the usual seconds between readings; 0 if there is one

	neighbours []neighbour // nearest first
	faults     []Fault
}

// A Network is the stations of an archive, with their faults.
type Network struct {
	Faults []Fault // by station, then time
	Alone  int     // stations that no other has readings at the same times to compare with

	stations []*station // those with readings, in the order of their ids
	workers  int
	slope    float64 // of the value with height, for each metre
}

// Find reads the archive into memory, and looks for every problem.
func Find(ctx context.Context, archive *readings.Archive) (*Network, error) {
	n, err := load(ctx, archive)
	if err != nil {
		return nil, err
	}
	for _, step := range []func(context.Context) error{
		n.findTwins, n.link, n.fitSlope, n.findStuck, n.findSpikes, n.findOffsets, n.findPositions,
	} {
		if err := step(ctx); err != nil {
			return nil, err
		}
		n.doubt()
	}
	for _, s := range n.stations {
		slices.SortStableFunc(s.faults, func(a, b Fault) int { return cmp.Compare(a.From, b.From) })
		n.Faults = append(n.Faults, s.faults...)
	}
	return n, nil
}

// Stations is the number of positions that have readings.
func (n *Network) Stations() int { return len(n.stations) }

// Suspects is the number of those that have a fault.
func (n *Network) Suspects() int {
	return len(slices.CompactFunc(slices.Clone(n.Faults), func(a, b Fault) bool { return a.Site == b.Site }))
}

func load(ctx context.Context, archive *readings.Archive) (*Network, error) {
	if err := archive.Hold(ctx); err != nil {
		return nil, err
	}
	n, bySite := &Network{workers: archive.Workers()}, make([]*station, len(archive.Sites()))
	for i, site := range archive.Sites() {
		if site.Count > 0 {
			bySite[i] = &station{Site: site, number: int32(i), times: make([]int64, 0, site.Count), values: make([]float64, 0, site.Count)}
			n.stations = append(n.stations, bySite[i])
		}
	}
	// No result may depend on the order of the files.
	slices.SortFunc(n.stations, func(a, b *station) int {
		return cmp.Or(cmp.Compare(a.ID, b.ID), cmp.Compare(a.FirstDay, b.FirstDay), cmp.Compare(a.Lat, b.Lat), cmp.Compare(a.Lon, b.Lon))
	})
	err := archive.Each(ctx, func(r series.Reading) {
		s := bySite[r.Site]
		s.times, s.values = append(s.times, r.Time), append(s.values, r.Value)
	})
	if err != nil {
		return nil, err
	}
	return n, n.each(ctx, func(_ int, s *station) { s.order() })
}

// each visits the stations on all workers. visit may change only its own station's faults.
func (n *Network) each(ctx context.Context, visit func(i int, s *station)) error {
	return parallel.Each(ctx, len(n.stations), n.workers, func(i, _ int) error {
		visit(i, n.stations[i])
		return nil
	})
}

func (s *station) order() {
	all := make([]series.Reading, len(s.times))
	for i := range all {
		all[i].Time, all[i].Value = s.times[i], s.values[i]
	}
	slices.SortFunc(all, func(a, b series.Reading) int {
		return cmp.Or(cmp.Compare(a.Time, b.Time), cmp.Compare(a.Value, b.Value))
	})
	var gaps []float64
	for i, r := range all {
		if s.times[i], s.values[i] = r.Time, r.Value; i > 0 && r.Time > all[i-1].Time {
			gaps = append(gaps, float64(r.Time-all[i-1].Time))
		}
	}
	if s.doubted = make([]bool, len(all)); gaps != nil {
		s.step = int64(quantile(gaps, 0.5))
	}
}

// report adds a fault over the readings first to last.
func (s *station) report(problem Problem, first, last int, detail string) *Fault {
	first, last = s.span(s.times[first], s.times[last]) // with other readings of the same times
	s.faults = append(s.faults, Fault{Site: s.number, Problem: problem, From: s.times[first], To: s.times[last], Readings: last - first + 1, Detail: detail})
	return &s.faults[len(s.faults)-1]
}

// span returns the first and the last reading from one time to another.
func (s *station) span(from, to int64) (first, last int) {
	first, _ = slices.BinarySearch(s.times, from)
	end, _ := slices.BinarySearch(s.times, to+1)
	return first, end - 1
}

// doubt marks the readings that the faults so far cover. It runs between the
// steps, so that no station sees another's faults while they are being found.
func (n *Network) doubt() {
	for _, s := range n.stations {
		for _, f := range s.faults {
			for i, last := s.span(f.From, f.To); i <= last && !f.Harmless; i++ {
				s.doubted[i] = true
			}
		}
	}
}

// follows reports whether reading j comes soon enough after reading i to be compared with it.
func (s *station) follows(i, j int) bool {
	const slack = 3 // for missed readings, and records with no night hours
	return i >= 0 && j < len(s.times) && s.times[j]-s.times[i] <= slack*int64(j-i)*s.step
}
