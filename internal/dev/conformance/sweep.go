package conformance

import (
	"context"
	"fmt"
	"math"
	"math/rand/v2"

	"github.com/geokern/geokern/kernels"
)

func init() { families = append(families, sweepCases) }

// sweepTolerance is relative to a point's total weight, for values of about 1.
const sweepTolerance = 5e-6

// A sweepShape is the sizes of a random sweep.
type sweepShape struct {
	sites, days, daily int // each site has up to daily readings on some of the days
	nodes, band        int
	stops, points      int // each stop has up to so many points
	space, reach       float64
}

func sweepCases() []Case {
	usual := sweepShape{sites: 5, days: 60, daily: 5, nodes: 30, band: 22, stops: 12, points: 5, space: 2, reach: 5}
	vary := func(change func(s *sweepShape, n int), sizes ...int) (shapes []sweepShape) {
		for _, n := range sizes {
			s := usual
			change(&s, n)
			shapes = append(shapes, s)
		}
		return shapes
	}
	return []Case{
		{Name: "sweep/by-hand", Run: sweepByHand},
		sweepCase("site-counts", vary(func(s *sweepShape, n int) { s.sites, s.days = n, 12 }, 1, 12, 13, 33, 800)),
		sweepCase("point-counts", vary(func(s *sweepShape, n int) { s.stops, s.points = 3, n }, around(2, 32, 128, 256)...)),
		sweepCase("many-stops", vary(func(s *sweepShape, n int) { s.stops = n }, 1, 300)),
		sweepCase("bands", vary(func(s *sweepShape, n int) { s.band = n }, 1, 2, 30)),
		sweepCase("many-nodes", vary(func(s *sweepShape, n int) { s.nodes, s.days, s.band = n, n, 1 }, 257, 1500)),
		sweepCase("busy-days", vary(func(s *sweepShape, n int) { s.days, s.daily = 4, n }, 1, 300)),
		sweepCase("far-points", vary(func(s *sweepShape, n int) { s.space = float64(n) }, 0, 1e6)),
		sweepCase("short-reach", vary(func(s *sweepShape, n int) { s.sites, s.reach = n, 0.5 }, 40)),
	}
}

// sweepByHand has readings 2 and 4 on day 0, and 8 on day 1. The point gives the
// first two 0.5·0.5 and the last 0.25·2: a weight of 1, Σwv = 5.5 and Σwv² = 37.
// The values are 10 + v, and a quarter turn away the factor is e⁻¹.
func sweepByHand(ctx context.Context, backend kernels.Backend) (float64, error) {
	s := kernels.Sweep{
		Sites:    []kernels.SweepSite{{Place: [3]float64{1, 0, 0}, Centre: 10, Scale: 1, ToDay: 2}},
		Days:     []kernels.SweepDay{{Day: 0, To: 2}, {Day: 1, From: 2, To: 3}},
		Readings: []kernels.SweepReading{{Value: 2}, {Value: 4}, {Value: 8}},
		Nodes:    1, Band: 1, FirstNode: []int32{0, 0}, Spread: []float32{0.5, 0.5},
		Slots: [][2][kernels.SweepColumns]float32{{{31: 1}, {31: 1}}}, Hours: [][2][kernels.SweepColumns]float32{{{31: 1}, {31: 2}}},
		Stops: []kernels.SweepStop{{Day: 1, Today: 0.25, ToSpan: 1, ToPoint: 1}}, Spans: []kernels.SweepSpan{{Len: 1}}, Weights: []float32{0.5},
		Points: []kernels.SweepPoint{{Place: [3]float64{0, 1, 0}, Reach: 5, Omit: -1}}, Space: 4 / (math.Pi * math.Pi),
	}
	got, err := s.Run(ctx, backend)
	if err != nil {
		return 0, err
	}
	var j judge
	j.sweepSums(got, []kernels.SweepSums{{Weight: 1 / math.E, First: 15.5 / math.E, Second: 247 / math.E, Squares: 37 / math.E}})
	return j.worst, j.err
}

func sweepCase(name string, shapes []sweepShape) Case {
	known := make([][]kernels.SweepSums, len(shapes))
	return Case{Name: "sweep/" + name, Run: func(ctx context.Context, backend kernels.Backend) (float64, error) {
		var j judge
		for i, shape := range shapes {
			s := shape.sweep()
			got, err := s.Run(ctx, backend)
			if err == nil && known[i] == nil {
				known[i], err = s.Run(ctx, kernels.Reference{})
			}
			if err != nil {
				return 0, err
			}
			if j.sweepSums(got, known[i]); j.err != nil {
				return j.worst, fmt.Errorf("%w; %+v", j.err, shape)
			}
		}
		return j.worst, nil
	}}
}

func (j *judge) sweepSums(got, want []kernels.SweepSums) {
	const lost = 1e-20 // a factor under e⁻⁶⁴ may count as 0
	for i, w := range want {
		tolerance := sweepTolerance*(w.Weight+w.Second+w.Squares) + lost
		j.compare(got[i].Weight, w.Weight, sweepTolerance*w.Weight+lost, "the weight of point %d", i)
		j.compare(got[i].First, w.First, tolerance, "the first sum of point %d", i)
		j.compare(got[i].Second, w.Second, tolerance, "the second sum of point %d", i)
		j.compare(got[i].Squares, w.Squares, tolerance, "the squares of point %d", i)
	}
}

func (shape sweepShape) sweep() *kernels.Sweep {
	random := rand.New(rand.NewPCG(uint64(shape.sites*shape.days), uint64(shape.stops*shape.points)))
	s := &kernels.Sweep{Nodes: shape.nodes, Band: shape.band, Space: shape.space}
	weights := func(n int) (all []float32) {
		for range n {
			all = append(all, random.Float32())
		}
		return all
	}
	tables := func(n int) (all [][2][kernels.SweepColumns]float32) {
		for range n {
			all = append(all, [2][kernels.SweepColumns]float32{[32]float32(weights(32)), [32]float32(weights(32))})
		}
		return all
	}
	s.Slots, s.Hours, s.Spread, s.Weights = tables(40), tables(35), weights(shape.days*shape.band), weights(2*shape.nodes)
	for range shape.days {
		s.FirstNode = append(s.FirstNode, random.Int32N(int32(shape.nodes-shape.band+1)))
	}
	for range shape.sites {
		shape.addSite(s, random)
	}
	for stop := range shape.stops {
		for range random.IntN(4) {
			node := random.Int32N(int32(shape.nodes/4 + 1))
			s.Spans = append(s.Spans, kernels.SweepSpan{Node: node, At: random.Int32N(int32(shape.nodes)), Len: random.Int32N(int32(shape.nodes) - node + 1)})
		}
		for range max(shape.points*(stop%3)/2, 1-stop) {
			shape.addPoint(s, random)
		}
		// The stops run from before the first day to after the last.
		day := int32((stop+1)*(shape.days+4)/shape.stops - 3)
		s.Stops = append(s.Stops, kernels.SweepStop{Day: day, Today: random.Float32(), ToSpan: int32(len(s.Spans)), ToPoint: int32(len(s.Points))})
	}
	return s
}

// onSphere gives some places close together, and the others anywhere.
func onSphere(random *rand.Rand) [3]float64 {
	x, y, z := random.NormFloat64()+15*float64(random.IntN(2)), random.NormFloat64(), random.NormFloat64()
	length := math.Sqrt(x*x + y*y + z*z)
	return [3]float64{x / length, y / length, z / length}
}

func (shape sweepShape) addSite(s *kernels.Sweep, random *rand.Rand) {
	site := kernels.SweepSite{
		Place: onSphere(random), Centre: random.NormFloat64(), Scale: 0.5 + random.Float64(),
		FromDay: int32(len(s.Days)), Station: random.Int32N(4), Level: random.IntN(3) == 0,
	}
	for day := random.IntN(shape.days/2 + 1); day < shape.days; day += 1 + random.IntN(2) {
		from := int32(len(s.Readings))
		for range 1 + random.IntN(shape.daily) {
			s.Readings = append(s.Readings, kernels.SweepReading{Slot: random.Int32N(int32(len(s.Slots))), Value: 2*random.Float32() - 1})
		}
		s.Days = append(s.Days, kernels.SweepDay{Day: int32(day), From: from, To: int32(len(s.Readings))})
	}
	site.ToDay = int32(len(s.Days))
	s.Sites = append(s.Sites, site)
}

// addPoint gives some site a factor of about 1, however far it is.
func (shape sweepShape) addPoint(s *kernels.Sweep, random *rand.Rand) {
	p := kernels.SweepPoint{Place: onSphere(random), Reach: shape.reach, Lift: random.Float64(), Hour: random.Int32N(int32(len(s.Hours))), Omit: random.Int32N(8) - 1}
	site := s.Sites[random.IntN(len(s.Sites))].Place
	angle := math.Acos(p.Place[0]*site[0] + p.Place[1]*site[1] + p.Place[2]*site[2])
	p.Least = s.Space*angle*angle - random.Float64()
	s.Points = append(s.Points, p)
}
