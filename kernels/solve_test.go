package kernels_test

import (
	"math"
	"testing"

	"github.com/geokern/geokern/kernels"
)

// fortyReadings is one system of 40 readings and 3 queries in x, y and h. Its
// drifts are 1 and, given a second ridge, h.
func fortyReadings(terms []kernels.Covariance, ridge []float64, noise func(i int) float32) *kernels.Systems {
	s := &kernels.Systems{Terms: terms, Ridge: ridge, Sizes: []kernels.SystemSize{{Readings: 40, Queries: 3}}}
	row := func(x, y, h float32) []float32 { return []float32{x, y, h, 1, h}[:3+len(ridge)] }
	for i := range 40 {
		x := float32(i*7%41) / 4
		s.Readings = append(append(s.Readings, row(x, float32(i*i%23)/2, float32(i*5%9)/8)...), float32(i*11%17)/2-3+x/2, noise(i))
	}
	s.Queries = append(append(row(2.5, 3.25, 0.5), row(9, 1.5, 0.25)...), row(-4, 15, 1.5)...)
	return s
}

// The figures are from PyKrige 1.7.3 and scikit-learn 1.9.1, on all 40 readings.
func TestTheSolveAgreesWithOutsideSolvers(t *testing.T) {
	// PyKrige's exponential variogram with psill 3, range 12 and nugget 0.25. Its variance has the nugget in it.
	exponential := []kernels.Covariance{{Variance: 3, Scale: []float64{1.0 / 16, 1.0 / 16, 0}}}
	nugget := func(int) float32 { return 0.25 }
	// 3·Matern([4, 6, 1e9], nu=1.5) + Matern([2, 1, 0.5], nu=0.5) + ConstantKernel(4)
	materns := []kernels.Covariance{{Variance: 3, Smooth: true, Scale: []float64{3.0 / 16, 3.0 / 36, 0}}, {Variance: 1, Scale: []float64{0.25, 1, 4}}}
	for name, c := range map[string]struct {
		systems        *kernels.Systems
		mean, variance [3]float64
		nugget, misfit float64
	}{
		"OrdinaryKriging": {fortyReadings(exponential, []float64{0}, nugget),
			[3]float64{1.65143557, 4.03984090, 3.56547371}, [3]float64{0.99875850, 0.91404179, 3.85514048}, 0.25, 0},
		"UniversalKriging": {fortyReadings(exponential, []float64{0, 0}, nugget),
			[3]float64{1.63545654, 4.16215139, 3.29468619}, [3]float64{0.99991824, 0.98199105, 4.18819442}, 0.25, 0},
		"GaussianProcessRegressor": {fortyReadings(materns, []float64{0.25}, func(i int) float32 { return float32(1+i%3) / 8 }),
			[3]float64{2.13142812, 4.03176365, 2.75418775}, [3]float64{0.89424593, 0.98654044, 4.61319808}, 0, 194.4301148},
	} {
		got, err := kernels.Solve(t.Context(), kernels.Reference{}, c.systems)
		weights, weightsErr := c.systems.Weights()
		if err != nil || weightsErr != nil {
			t.Fatal(err, weightsErr)
		}
		width := len(c.systems.Readings) / 40
		for q, s := range got {
			weighted := 0.0
			for i, w := range weights[q] {
				weighted += w * float64(c.systems.Readings[(i+1)*width-2])
			}
			off := max(math.Abs(s.Mean-c.mean[q]), math.Abs(weighted-c.mean[q]), math.Abs(s.Variance+c.nugget-c.variance[q]))
			if c.misfit != 0 { // only scikit-learn gives it
				off = max(off, math.Abs(s.Misfit-c.misfit))
			}
			if !(off < 1e-7) {
				t.Errorf("%s, query %d: %+v and %g by the weights; want %g with a variance of %g", name, q, s, weighted, c.mean[q], c.variance[q]-c.nugget)
			}
		}
	}
}

// With the mean unknown and no noise, readings at one spot predict their mean, with
// twice the variogram as its variance.
func TestDegenerateSystemsHaveAnAnswer(t *testing.T) {
	apart := 2 * 2 * (1 - math.Exp(-1))
	for name, c := range map[string]struct {
		sill           float64
		readings       []float32 // km, 1, value, noise
		mean, variance float64
	}{
		"one reading":              {2, []float32{0, 1, 5, 0}, 5, apart},
		"two stations at one spot": {2, []float32{0, 1, 4, 0, 0, 1, 8, 0}, 6, apart},
		"constant values":          {2, []float32{0, 1, 7, 0, 1, 1, 7, 0, 3, 1, 7, 0}, 7, 0},
		"no variance at all":       {0, []float32{0, 1, 7, 0, 2, 1, 7, 0}, 7, 0},
	} {
		got, err := kernels.Solve(t.Context(), kernels.Reference{}, &kernels.Systems{
			Terms: []kernels.Covariance{{Variance: c.sill, Scale: []float64{1}}}, Ridge: []float64{0},
			Sizes: []kernels.SystemSize{{Readings: len(c.readings) / 4, Queries: 1}}, Readings: c.readings, Queries: []float32{1, 1},
		})
		if err != nil || !(max(math.Abs(got[0].Mean-c.mean), math.Abs(got[0].Variance-c.variance)) < 1e-5) {
			t.Errorf("%s: %+v (%v), want %g with a variance of %g", name, got, err, c.mean, c.variance)
		}
	}
}
