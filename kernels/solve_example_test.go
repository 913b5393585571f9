package kernels_test

import (
	"context"
	"fmt"
	"log"

	"github.com/geokern/geokern/cpu"
	"github.com/geokern/geokern/kernels"
)

// Ordinary kriging along a line: two readings 10 km apart, and two places to
// estimate from them.
func ExampleSolve() {
	systems := &kernels.Systems{
		Terms: []kernels.Covariance{{Variance: 1, Scale: []float64{1.0 / (10 * 10)}}},
		Ridge: []float64{0}, // the mean is unknown
		Sizes: []kernels.SystemSize{{Readings: 2, Queries: 2}},
		Readings: []float32{ // km, 1, value, noise
			0, 1, 4, 0,
			10, 1, 8, 0,
		},
		Queries: []float32{ // km, 1
			5, 1,
			10, 1,
		},
	}
	solutions, err := kernels.Solve(context.Background(), cpu.Fastest(), systems)
	if err != nil {
		log.Fatal(err)
	}
	for _, s := range solutions {
		fmt.Printf("%.2f, with a variance of %.2f\n", s.Mean, s.Variance)
	}
	// Output:
	// 6.00, with a variance of 0.47
	// 8.00, with a variance of 0.00
}
