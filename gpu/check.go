//go:build gpu

package gpu

import (
	"context"
	"errors"
	"fmt"
	"math"
	"math/rand/v2"

	"gorgonia.org/tensor"

	"github.com/geokern/geokern/kernels"
)

// probe is a small computation whose results must match the reference's.
type probe struct {
	name      string
	tolerance float64
	run       func(kernels.Backend) ([]float64, error)
}

// check runs each schedule, the sweep, the matrix, kriging and the network on one card and on the
// CPU. It is small enough to run on every start; selftest is the thorough one.
func check(b *backend) error {
	card := b.devices[0]
	for _, p := range []probe{
		{"a forecast", 0.001, forecastProbe(kernels.Product, 3, false)},
		{"a batch of forecasts", 0.001, forecastProbe(kernels.Product, tiledQueries, false)},
		{"a map from station totals", 0.001, forecastProbe(kernels.Product, tiledQueries, true)},
		{"a sum-kernel forecast", 0.001, forecastProbe(kernels.Sum, 2, false)},
		{"a multivariate forecast", 0.001, forecastProbe(kernels.Multivariate, 2, false)},
		{"a forecast that skips readings", 0.001, skippingProbe},
		{"a far forecast", 0.001, farProbe},
		{"a sweep", 1e-4, sweepProbe},
		{"a kernel weight", 1e-5, matrixProbe},
		{"a kriged value", 0.001, solveProbe},
		{"a training step", 1e-4, networkProbe},
	} {
		got, err := p.run(b)
		if err != nil {
			return err
		}
		want, err := p.run(kernels.Reference{})
		if err != nil {
			return err
		}
		for i := range want {
			if near := math.Abs(got[i]-want[i]) <= p.tolerance; !near {
				return fmt.Errorf("GPU %d (%s) gives %.7g for %s where the CPU gives %.7g, so it is not used; "+
					"please report this with the card's name and the driver's version", card.Index, card.Name, got[i], p.name, want[i])
			}
		}
	}
	return nil
}

// probeReadings are more than one tile.
const probeReadings = 300

// probeScene has some readings after the cut-off.
func probeScene(readings, queries int) (kernels.Kernel, kernels.Readings, []kernels.Query) {
	random := rand.New(rand.NewPCG(1, 2))
	var r kernels.Readings
	for range readings {
		r.Lat, r.Lon = append(r.Lat, 55+10*random.Float64()), append(r.Lon, 10+10*random.Float64())
		r.Time, r.Value = append(r.Time, random.Int64N(1000*86400)), append(r.Value, 40*random.Float64())
	}
	list := make([]kernels.Query, queries)
	for i := range list {
		list[i] = kernels.Query{Lat: r.Lat[i], Lon: r.Lon[i+1], Day: 600 + i, Hour: float64(i % 24)}
	}
	k := kernels.Default()
	k.Km, k.Days, k.Hours = 400, 60, 6
	return k, r, list
}

// pool makes each reading stand for many, as a station's totals do.
func pool(r *kernels.Readings) {
	for i := range r.Value {
		r.LogWeight, r.Variance = append(r.LogWeight, -float64(i%37)), append(r.Variance, float64(i%5))
	}
}

// forecastProbe answers n queries. With pooled, it is the last stage of the factored method.
func forecastProbe(form kernels.Form, n int, pooled bool) func(kernels.Backend) ([]float64, error) {
	return func(b kernels.Backend) (values []float64, err error) {
		k, readings, queries := probeScene(probeReadings, n)
		k.Form = form
		if pooled {
			pool(&readings)
			k.Days, k.Hours = math.Inf(1), math.Inf(1)
		}
		if _, slow := b.(kernels.Reference); slow && n > 4 { // both ends of the batch will do
			queries = append(queries[:2:2], queries[n-2:]...)
		}
		estimates, err := kernels.Forecast(context.Background(), b, readings, k, queries...)
		for i, e := range estimates {
			if i < 2 || i >= len(estimates)-2 {
				values = append(values, e.Value, e.Spread, e.LogWeight)
			}
		}
		return values, err
	}
}

// skippingProbe has enough readings to be put in a tree.
func skippingProbe(b kernels.Backend) ([]float64, error) {
	k, readings, queries := probeScene(4*kernels.VisitReadings, 1)
	k.Km = 30
	return firstEstimate(kernels.Forecast(context.Background(), b, readings, k, queries...))
}

func farProbe(b kernels.Backend) ([]float64, error) {
	k, readings, queries := probeScene(probeReadings, 1)
	k.Km, queries[0].Lat = 30, 20
	return firstEstimate(kernels.Forecast(context.Background(), b, readings, k, queries...))
}

func firstEstimate(all []kernels.Estimate, err error) ([]float64, error) {
	if err != nil {
		return nil, err
	}
	return []float64{all[0].Value, all[0].Spread, all[0].LogWeight}, nil
}

// sweepProbe has one site, with a day before the cut-off and a day on it.
func sweepProbe(b kernels.Backend) ([]float64, error) {
	table := [][2][kernels.SweepColumns]float32{{{3: 0.5, 31: 1}, {3: 0.25, 31: 2}}}
	s := kernels.Sweep{
		Sites:    []kernels.SweepSite{{Place: [3]float64{1, 0, 0}, Centre: 1, Scale: 2, ToDay: 2}},
		Days:     []kernels.SweepDay{{Day: 0, To: 2}, {Day: 1, From: 2, To: 3}},
		Readings: []kernels.SweepReading{{Value: 0.3}, {Value: -0.7}, {Value: 0.9}},
		Nodes:    2, Band: 2, FirstNode: []int32{0, 0}, Spread: []float32{0.5, 0.1, 0.2, 0.3}, Slots: table, Hours: table,
		Stops: []kernels.SweepStop{{Day: 1, Today: 0.25, ToSpan: 1, ToPoint: 1}}, Spans: []kernels.SweepSpan{{Len: 2}}, Weights: []float32{0.5, 0.7},
		Points: []kernels.SweepPoint{{Place: [3]float64{0.6, 0.8, 0}, Reach: 5, Omit: -1}}, Space: 1,
	}
	sums, err := s.Run(context.Background(), b)
	if err != nil {
		return nil, err
	}
	return []float64{sums[0].Weight, sums[0].First, sums[0].Second}, nil
}

func matrixProbe(b kernels.Backend) ([]float64, error) {
	k, readings, queries := probeScene(probeReadings, 2)
	f, err := kernels.NewForecaster(b, readings)
	if err != nil {
		return nil, err
	}
	weights := make([]float32, len(queries)*len(readings.Value))
	err = f.Matrix(context.Background(), k, queries, weights)
	return widened(weights), errors.Join(err, f.Close())
}

// solveProbe kriges along a line, from more readings than a warp has threads. A
// card is asked directly, as kernels.Solve would mend its NaN.
func solveProbe(b kernels.Backend) ([]float64, error) {
	s := &kernels.Systems{
		Terms: []kernels.Covariance{{Variance: 2, Smooth: true, Scale: []float64{0.25}}}, Ridge: []float64{0},
		Sizes: []kernels.SystemSize{{Readings: 40, Queries: 1}}, Queries: []float32{34.5, 1},
	}
	for i := range 40 {
		s.Readings = append(s.Readings, float32(i), 1, float32(i%7), 0.5)
	}
	out := make([]kernels.Solution, 1)
	var err error
	if card, ok := b.(kernels.Solver); ok {
		err = card.Solve(context.Background(), s, out)
	} else if out, err = kernels.Solve(context.Background(), b, s); err != nil {
		return nil, err
	}
	return []float64{out[0].Mean, out[0].Variance}, err
}

// networkProbe takes one step over more than one block, and predicts.
func networkProbe(b kernels.Backend) (_ []float64, err error) {
	const rows = 20
	random := rand.New(rand.NewPCG(3, 4))
	uniform := func(n int) []float32 {
		values := make([]float32, n)
		for i := range values {
			values[i] = random.Float32() - 0.5
		}
		return values
	}
	keys := make([]int32, rows)
	for i := range keys {
		keys[i] = random.Int32N(5)
	}
	column := func(values any) *tensor.Dense { return tensor.New(tensor.WithShape(rows), tensor.WithBacking(values)) }
	network := kernels.Network{Embeddings: []kernels.Embedding{{Keys: 5, Width: 3}}, Reals: 1, Hidden: []int{32}, Activation: kernels.ELU}
	l, err := b.NewLearner(network, kernels.Examples{
		Keys: []*tensor.Dense{column(keys)}, Reals: []*tensor.Dense{column(uniform(rows))}, Target: column(uniform(rows)),
	})
	if err != nil {
		return nil, err
	}
	defer func() { err = errors.Join(err, l.Close()) }()

	if err := l.SetState(kernels.NetworkState{Weights: uniform(network.Parameters())}); err != nil {
		return nil, err
	}
	loss, err := l.Train(context.Background(), kernels.Epoch{Batch: rows, Rates: []float64{0.1}, Optimizer: kernels.SGD, Dropout: 0.1})
	if err != nil {
		return nil, err
	}
	state, err := l.State()
	if err != nil {
		return nil, err
	}
	outputs, err := l.Predict(context.Background())
	return append(widened(append(outputs, state.Mean...)), loss), err
}

func widened(values []float32) []float64 {
	wide := make([]float64, len(values))
	for i, value := range values {
		wide[i] = float64(value)
	}
	return wide
}
