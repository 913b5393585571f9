package score

import (
	"math"
	"math/rand/v2"
	"testing"

	"github.com/geokern/geokern/internal/base/progress"
	"github.com/geokern/geokern/internal/job/forecast"
	"github.com/geokern/geokern/kernels"
)

// inHills is weatherByDate where it is 10 °C colder for each km of height. One station has no height.
func inHills() kernels.Readings {
	r, random := weatherByDate(), rand.New(rand.NewPCG(1, 2))
	metres := make([]float64, 25)
	for i := range metres {
		metres[i] = 2000 * random.Float64()
	}
	metres[7] = 1000
	for i, station := range r.Station {
		r.Value[i] -= metres[station] / 100
		if r.Elevation = append(r.Elevation, metres[station]); station == 7 {
			r.Elevation[i] = math.NaN()
		}
	}
	return r
}

func TestTuneLearnsTheLapseAndLeavesInfiniteWidths(t *testing.T) {
	r := inHills()
	for i, metres := range r.Elevation {
		if math.IsNaN(metres) {
			r.Elevation[i] = 1000
		}
	}
	for method, form := range map[forecast.Method]kernels.Form{forecast.Factored: kernels.Product, forecast.Auto: kernels.Multivariate} {
		job := jobOver(t, r, method)
		search, test, err := TuningSamples(t.Context(), job, Sampling{Holdout: forecast.HoldStation, Size: 200})
		if err != nil {
			t.Fatal(err)
		}
		start := forecast.DefaultKernel(form)
		start.Hours = math.Inf(1)
		tuned, err := Tune(t.Context(), job, start, search, test, false)
		if err != nil {
			t.Fatal(err)
		}
		if best := tuned.Best; !(math.Abs(best.Lapse-10) < 0.5 && math.IsInf(best.Hours, 1) && tuned.After.RMSE < 1.25) {
			t.Errorf("%s: %s and a lapse of %g, with an RMSE of %.2f", form, forecast.Widths(best), best.Lapse, tuned.After.RMSE)
		}
	}
}

func TestTheDialsSlopesMatchDifferences(t *testing.T) {
	r := inHills()
	for i := range r.Time {
		r.Time[i] += int64(i%5) * 3600
	}
	job := jobOver(t, r, forecast.Dense)
	sample, err := Draw(t.Context(), job, Sampling{Holdout: forecast.HoldFuture, Size: 100})
	if err != nil {
		t.Fatal(err)
	}
	s := &searcher{ctx: t.Context(), job: job, sample: sample, bar: progress.Start(t.Context(), "", 0)}
	for _, form := range []kernels.Form{kernels.Sum, kernels.Multivariate} {
		start := forecast.DefaultKernel(form)
		start.Years, start.Gaussian = 0.05, kernels.Unit
		in := spaceOf(start, sample.usualGaps(), true)
		var x []float64
		for i, d := range in.dials {
			x = append(x, d.start+0.3*math.Sin(float64(i)))
		}
		_, got := s.slopes(in, x)
		for i := range x {
			const step = 0.01
			x[i] += step
			above := in.kernel(x)
			x[i] -= 2 * step
			found := s.rmse(above, in.kernel(x))
			x[i] += step
			if want := math.Log(found[0]/found[1]) / (2 * step); !(math.Abs(got[i]-want) < 2e-5+0.002*math.Abs(want)) {
				t.Errorf("%s, dial %d: the slope is %.6f, and differences give %.6f (%v)", form, i, got[i], want, s.err)
			}
		}
	}
}
