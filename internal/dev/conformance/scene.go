package conformance

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"math"
	"math/rand/v2"
	"slices"

	"github.com/geokern/geokern/kernels"
)

// Tolerances against the reference.
const (
	valueTolerance  = 0.001 // °C
	spreadTolerance = 0.002 // °C
	weightTolerance = 1e-5  // of a row's largest weight
	logTolerance    = 1e-3  // of the logarithm of the total weight
)

const daySeconds = 86400

// scene is readings, and queries to put to them with some kernels.
type scene struct {
	readings kernels.Readings
	queries  []kernels.Query
	kernels  []kernels.Kernel
	noMatrix bool
	degree   float64 // what stands for 1 °C in the values' unit, if not 1
}

// region is where and when a scene's readings and queries lie.
type region struct {
	lat, lon       float64 // the middle
	height, width  float64 // degrees
	firstDay, days int
}

var (
	sweden = region{lat: 62, lon: 17, height: 13, width: 12, firstDay: -3000, days: 20000}
	globe  = region{height: 180, width: 360, firstDay: -3000, days: 20000}
)

func (r region) place(random *rand.Rand) (lat, lon float64) {
	lat, lon = r.lat+r.height*(random.Float64()-0.5), r.lon+r.width*(random.Float64()-0.5)
	return lat, math.Remainder(lon, 360)
}

// scene scatters readings of −30 to 35 °C over at most 500 stations.
func (r region) scene(readings, queries int, with ...kernels.Kernel) scene {
	random := rand.New(rand.NewPCG(uint64(readings), uint64(queries)))
	stations := make([][3]float64, min(500, (readings+1)/2))
	for i := range stations {
		stations[i][0], stations[i][1] = r.place(random)
		stations[i][2] = 1500 * random.Float64()
	}
	s := scene{kernels: with, readings: kernels.Readings{
		Lat: make([]float64, readings), Lon: make([]float64, readings), Elevation: make([]float64, readings),
		Time: make([]int64, readings), Value: make([]float64, readings), Station: make([]int32, readings),
	}}
	for i := range readings {
		to, station := &s.readings, random.IntN(len(stations))
		to.Lat[i], to.Lon[i], to.Elevation[i] = stations[station][0], stations[station][1], stations[station][2]
		to.Station[i], to.Value[i] = int32(station), 65*random.Float64()-30
		to.Time[i] = int64(r.firstDay)*daySeconds + random.Int64N(int64(r.days)*daySeconds)
		if i%2 == 0 { // real readings are on the hour, which makes ties
			to.Time[i] -= to.Time[i] % 3600
		}
	}
	for i := range queries {
		q := kernels.Query{Day: r.firstDay + r.days - random.IntN(r.days/2+1), Hour: float64(random.IntN(49)) / 2}
		if i == 0 { // sees every reading
			q.Day = r.firstDay + r.days + 1
		}
		q.Lat, q.Lon = r.place(random)
		q.Elevation = 1000 * random.Float64()
		s.queries = append(s.queries, q)
	}
	return s
}

// answers is what one back end makes of a scene with one kernel.
type answers struct {
	estimates []kernels.Estimate
	weights   []float32
}

func (s scene) answer(ctx context.Context, backend kernels.Backend) (all []answers, err error) {
	f, err := kernels.NewForecaster(backend, s.readings)
	if err != nil {
		return nil, err
	}
	defer func() { err = errors.Join(err, f.Close()) }()
	all = make([]answers, len(s.kernels))
	for i, kernel := range s.kernels {
		if all[i].estimates, err = f.Forecast(ctx, kernel, s.queries); err != nil {
			return nil, err
		}
		if s.noMatrix {
			continue
		}
		// NaN shows an entry that was never written.
		all[i].weights = slices.Repeat([]float32{float32(math.NaN())}, len(s.queries)*len(s.readings.Value))
		if err = f.Matrix(ctx, kernel, s.queries, all[i].weights); err != nil {
			return nil, err
		}
	}
	return all, nil
}

// againstReference makes a case of scenes, which are built when it runs. The
// reference's answers are kept for the next back end.
func againstReference(name string, scenes func() []scene) Case {
	var known [][]answers
	return Case{Name: "forecast/" + name, Run: func(ctx context.Context, backend kernels.Backend) (float64, error) {
		var j judge
		for n, s := range scenes() {
			if n == len(known) {
				want, err := s.answer(ctx, kernels.Reference{})
				if err != nil {
					return 0, err
				}
				known = append(known, want)
			}
			want := known[n]
			got, err := s.answer(ctx, backend)
			if err != nil {
				return 0, err
			}
			for i, kernel := range s.kernels {
				j.estimates(s.inDegrees(got[i].estimates), s.inDegrees(want[i].estimates))
				j.weights(got[i].weights, want[i].weights, len(s.readings.Value))
				if j.err != nil {
					return j.worst, fmt.Errorf("%w; %d readings, %d queries, kernel %+v", j.err, len(s.readings.Value), len(s.queries), kernel)
				}
			}
		}
		return j.worst, nil
	}}
}

func (s scene) inDegrees(estimates []kernels.Estimate) []kernels.Estimate {
	estimates, degree := slices.Clone(estimates), cmp.Or(s.degree, 1)
	for i := range estimates {
		estimates[i].Value /= degree
		estimates[i].Spread /= degree
	}
	return estimates
}

func (j *judge) estimates(got, want []kernels.Estimate) {
	for i, w := range want {
		g := got[i]
		j.compare(g.LogWeight, w.LogWeight, logTolerance, "the log weight of query %d", i)
		if math.IsInf(w.LogWeight, -1) && math.IsNaN(g.Value) && math.IsNaN(g.Spread) {
			continue // it rightly saw no reading
		}
		j.compare(g.Value, w.Value, valueTolerance, "the forecast of query %d", i)
		j.compare(g.Spread, w.Spread, spreadTolerance, "the spread of query %d", i)
	}
}

func (j *judge) weights(got, want []float32, columns int) {
	for row := range len(want) / columns {
		got, want := got[row*columns:][:columns], want[row*columns:][:columns]
		tolerance := weightTolerance * float64(slices.Max(want))
		worst, at := -1.0, 0
		for i := range want {
			if gap := math.Abs(float64(got[i]) - float64(want[i])); gap > worst || math.IsNaN(gap) {
				worst, at = gap, i
			}
		}
		j.compare(float64(got[at]), float64(want[at]), tolerance, "the weight at row %d, column %d", row, at)
	}
}
