package kernels_test

import (
	"math"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"gorgonia.org/gorgonia"
	"gorgonia.org/tensor"

	"github.com/geokern/geokern/kernels"
)

// scattered has 40 readings, some without a height, and 6 queries, of which the last sees none.
func scattered() (r kernels.Readings, queries []kernels.Query) {
	random := rand.New(rand.NewPCG(5, 6))
	for i := range 40 {
		r.Lat, r.Lon = append(r.Lat, 58+2*random.Float64()), append(r.Lon, 14+4*random.Float64())
		r.Time, r.Value = append(r.Time, int64(i%2*365*86400)+random.Int64N(20*86400)), append(r.Value, 20*random.Float64())
		r.LogWeight, r.Elevation = append(r.LogWeight, random.Float64()), append(r.Elevation, 900*random.Float64())
		if i%7 == 0 {
			r.Elevation[i] = math.NaN()
		}
	}
	for i := range 6 {
		queries = append(queries, kernels.Query{Lat: r.Lat[i] + 0.1, Lon: r.Lon[i+1], Day: 372 + 3*i, Hour: float64(4 * i), Elevation: 100 * float64(i)})
	}
	queries[5].Day = -1
	return r, queries
}

// difference is the central difference of f against *x.
func difference(x *float64, f func() float64) float64 {
	const step = 1e-5
	start := *x
	*x = start + step
	above := f()
	*x = start - step
	below := f()
	*x = start
	return (above - below) / (2 * step)
}

func wantSlope(t *testing.T, what string, i int, got, want float64) {
	t.Helper()
	if !(math.Abs(got-want) <= 1e-7+1e-6*math.Abs(want)) {
		t.Errorf("the slope against %s %d is %.9g; finite differences give %.9g", what, i, got, want)
	}
}

func TestTheGradientMatchesFiniteDifferences(t *testing.T) {
	readings, queries := scattered()
	slopes := []float64{1, -2, 0.5, 0, 3, 1}
	for _, form := range []kernels.Form{kernels.Product, kernels.Sum, kernels.Multivariate} {
		for _, gaussian := range []kernels.Gaussian{kernels.Normal, kernels.Unit} {
			k := kernels.Default()
			k.Form, k.Gaussian, k.Years, k.Lapse, k.Mix = form, gaussian, 2, 6.5, [3]float64{2, 0.5, 1}
			if gaussian == kernels.Unit {
				k.Mix[1], k.Hours = 0, math.Inf(1)
			}
			loss := func() (sum float64) {
				estimates, err := kernels.Forecast(t.Context(), kernels.Reference{}, readings, k, queries...)
				if err != nil {
					t.Fatal(err)
				}
				for i, e := range estimates[:5] {
					sum += slopes[i] * e.Value
				}
				return sum
			}
			f, _ := kernels.NewForecaster(kernels.Reference{}, readings)
			estimates, _ := f.Forecast(t.Context(), k, queries)
			g, err := f.Gradient(t.Context(), k, queries, estimates, slopes)
			if err != nil {
				t.Fatal(err)
			}
			for i, x := range []*float64{&k.Km, &k.Days, &k.Hours, &k.Years, &k.Mix[0], &k.Mix[1], &k.Mix[2]} {
				start, log := *x, 0.0
				want := difference(&log, func() float64 { *x = start * math.Exp(log); return loss() })
				*x = start
				wantSlope(t, string(form)+" logarithm", i, slices.Concat(g.LogWidths[:], g.LogMix[:])[i], want)
			}
			wantSlope(t, string(form)+" lapse", 0, g.Lapse, difference(&k.Lapse, loss))
			for i := range readings.Value {
				wantSlope(t, string(form)+" value", i, g.Values[i], difference(&readings.Value[i], loss))
			}
		}
	}
}

func variable(graph *gorgonia.ExprGraph, name string, numbers []float64, shape ...int) *gorgonia.Node {
	return gorgonia.NodeFromAny(graph, tensor.New(tensor.WithShape(shape...), tensor.WithBacking(numbers)), gorgonia.WithName(name))
}

func TestGradWorksThroughTheNode(t *testing.T) {
	readings, queries := scattered()
	f, _ := kernels.NewForecaster(kernels.Reference{}, readings)
	for _, form := range []kernels.Form{kernels.Sum, kernels.Multivariate} {
		graph, k := gorgonia.NewGraph(), kernels.Default()
		k.Form = form
		in := kernels.Inputs{LogWidths: variable(graph, "widths", []float64{4, 2, 1, 0.5}, 4), Values: variable(graph, "values", slices.Clone(readings.Value), 40)}
		own := variable(graph, "mix", []float64{0.3, -1, 0}, 3)
		if in.LogMix = own; form == kernels.Multivariate { // with a negative diagonal, and numbers above it that do not count
			own = variable(graph, "factor", []float64{60, 9, 9, 9, 20, -80, 9, 9, 3, -2, 8, 9, 1, 0.5, -1, 4}, 4, 4)
			in.LogMix, in.Factor = nil, own
		}
		// Two nodes on the same inputs must not be taken for one. One has a single query.
		first, err := f.Node(t.Context(), k, queries[:4], in)
		second, secondErr := f.Node(t.Context(), k, queries[4:5], in)
		if err != nil || secondErr != nil {
			t.Fatal(err, secondErr)
		}
		must := gorgonia.Must
		loss := must(gorgonia.Sub(must(gorgonia.Mean(must(gorgonia.Square(first)))), must(gorgonia.Sum(second))))
		inputs := gorgonia.Nodes{in.LogWidths, own, in.Values}
		gradients, err := gorgonia.Grad(loss, inputs...)
		if err != nil {
			t.Fatal(err)
		}
		var value gorgonia.Value
		gorgonia.Read(loss, &value)
		machine := gorgonia.NewTapeMachine(graph)
		run := func() float64 {
			machine.Reset()
			if err := machine.RunAll(); err != nil {
				t.Fatal(err)
			}
			return value.Data().(float64)
		}
		for n, input := range inputs {
			run()
			got, numbers := slices.Clone(gradients[n].Value().Data().([]float64)), input.Value().Data().([]float64)
			if !slices.ContainsFunc(got, func(x float64) bool { return math.Abs(x) > 0.01 }) {
				t.Errorf("%s: the slopes against the %s are %v", form, input.Name(), got)
			}
			for i := range numbers {
				wantSlope(t, string(form)+" "+input.Name(), i, got[i], difference(&numbers[i], run))
			}
		}
	}
}

func TestTheNodeRefusesWrongInputs(t *testing.T) {
	readings, queries := scattered()
	f, _ := kernels.NewForecaster(kernels.Reference{}, readings)
	graph := gorgonia.NewGraph()
	three := variable(graph, "three", make([]float64, 3), 3)
	for want, in := range map[string]kernels.Inputs{
		"at least one input":  {},
		"Values is a":         {Values: three},
		"only the sum kernel": {LogMix: three},
		"must be float64":     {LogWidths: gorgonia.NewVector(graph, tensor.Float32, gorgonia.WithShape(3))},
	} {
		if _, err := f.Node(t.Context(), kernels.Default(), queries, in); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("the error is %v; want one that says %q", err, want)
		}
	}
}
