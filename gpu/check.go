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

// check runs both schedules, the matrix, kriging and the network on one card and on the
// CPU. It is small enough to run on every start; selftest is the thorough one.
func check(b *backend) error {
	card := b.devices[0]
	for _, p := range []probe{
		{"a forecast", 0.001, forecastProbe(kernels.Product, 3, false)},
		{"a batch of forecasts", 0.001, forecastProbe(kernels.Product, tiledQueries, false)},
		{"a map from station totals", 0.001, forecastProbe(kernels.Product, tiledQueries, true)},
		{"a sum-kernel forecast", 0.001, forecastProbe(kernels.Sum, 2, false)},
		{"a multivariate forecast", 0.001, forecastProbe(kernels.Multivariate, 2, false)},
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

// probeScene has readings for more than one tile, some of them after the cut-off.
func probeScene(queries int) (kernels.Kernel, kernels.Readings, []kernels.Query) {
	random := rand.New(rand.NewPCG(1, 2))
	var r kernels.Readings
	for range 300 {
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
		k, readings, queries := probeScene(n)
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

func matrixProbe(b kernels.Backend) ([]float64, error) {
	k, readings, queries := probeScene(2)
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
