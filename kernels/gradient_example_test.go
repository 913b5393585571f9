package kernels_test

import (
	"context"
	"fmt"
	"log"
	"math"

	"gorgonia.org/gorgonia"
	"gorgonia.org/tensor"

	"github.com/geokern/geokern/cpu"
	"github.com/geokern/geokern/kernels"
)

// A graph of your own learns the widths. The targets here were made with 40 km,
// 5 days and 2 hours, and the search starts from 100 km, 10 days and 3 hours.
func ExampleForecaster_Node() {
	var readings kernels.Readings
	var queries []kernels.Query
	for i := range 500 {
		x := float64(i)
		readings.Lat, readings.Lon = append(readings.Lat, 58+math.Sin(x)), append(readings.Lon, 15+2*math.Sin(x*x))
		readings.Time, readings.Value = append(readings.Time, int64(i)*5*3600), append(readings.Value, float64(i*i%13))
		if i%10 == 0 {
			queries = append(queries, kernels.Query{Lat: 58 + math.Cos(x), Lon: 15 + math.Cos(x*x), Day: 20 + i/6, Hour: float64(i % 23)})
		}
	}
	check := func(err error) {
		if err != nil {
			log.Fatal(err)
		}
	}
	ctx, kernel := context.Background(), kernels.Default()
	forecaster, err := kernels.NewForecaster(cpu.Fastest(), readings)
	check(err)
	kernel.Km, kernel.Days, kernel.Hours = 40, 5, 2
	estimates, err := forecaster.Forecast(ctx, kernel, queries)
	check(err)
	var targets []float64
	for _, e := range estimates {
		targets = append(targets, e.Value)
	}

	graph := gorgonia.NewGraph()
	vector := func(name string, numbers ...float64) *gorgonia.Node {
		return gorgonia.NodeFromAny(graph, tensor.New(tensor.WithBacking(numbers)), gorgonia.WithName(name))
	}
	logWidths := vector("log widths", math.Log(100), math.Log(10), math.Log(3))
	forecasts, err := forecaster.Node(ctx, kernels.Default(), queries, kernels.Inputs{LogWidths: logWidths})
	check(err)
	misses := gorgonia.Must(gorgonia.Sub(forecasts, vector("targets", targets...)))
	_, err = gorgonia.Grad(gorgonia.Must(gorgonia.Mean(gorgonia.Must(gorgonia.Square(misses)))), logWidths)
	check(err)

	machine := gorgonia.NewTapeMachine(graph, gorgonia.BindDualValues(logWidths))
	solver := gorgonia.NewVanillaSolver(gorgonia.WithLearnRate(0.1))
	for range 100 {
		check(machine.RunAll())
		check(solver.Step(gorgonia.NodesToValueGrads(gorgonia.Nodes{logWidths})))
		machine.Reset()
	}
	check(machine.Close())
	check(forecaster.Close())
	learned := logWidths.Value().Data().([]float64)
	fmt.Printf("%.1f km, %.1f days, %.1f hours\n", math.Exp(learned[0]), math.Exp(learned[1]), math.Exp(learned[2]))
	// Output: 40.0 km, 5.0 days, 2.0 hours
}
