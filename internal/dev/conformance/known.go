package conformance

import (
	"context"
	"fmt"
	"math"
	"sync"

	"github.com/geokern/geokern/kernels"
)

// knownCases have answers that do not come from the reference, so they test it too.
func knownCases() []Case {
	return []Case{
		{Name: "forecast/underflow", Run: underflow},
		{Name: "forecast/at-the-cut-off", Run: atTheCutoff},
		{Name: "forecast/sixteen-callers", Run: sixteenCallers},
	}
}

// underflow has readings of 10 and 20 at 16 and 15.9 widths. Their weights, which
// float32 cannot hold, are in the ratio 1 : exp((16² − 15.9²)/2).
func underflow(ctx context.Context, backend kernels.Backend) (float64, error) {
	k := kernel(func(k *kernels.Kernel) { k.Cutoff = kernels.CutoffNone })
	width := k.Km / k.EarthKm * 180 / math.Pi
	readings := kernels.Readings{
		Lat: []float64{16 * width, 15.9 * width}, Lon: []float64{0, 0}, Time: []int64{0, 0}, Value: []float64{10, 20},
	}
	got, err := kernels.Forecast(ctx, backend, readings, k, kernels.Query{})
	if err != nil {
		return 0, err
	}
	var j judge
	j.compare(got[0].Value, 18.313184, valueTolerance, "the forecast")
	return j.worst, j.err
}

// atTheCutoff gives every reading the same weight, so the forecast is the plain
// mean of those that are seen. They lie a second either side of midnight and noon.
func atTheCutoff(ctx context.Context, backend kernels.Backend) (float64, error) {
	var j judge
	for _, day := range []int{kernels.Day(2013, 7, 4), 0, kernels.Day(1890, 1, 1)} {
		for _, firstDay := range []int{day - 2, day - 60000} { // a short record, and one too long to count in seconds
			midnight := int64(day) * daySeconds
			noon := midnight + daySeconds/2
			readings := kernels.Readings{
				Lat: make([]float64, 7), Lon: make([]float64, 7), Value: []float64{0, 2, 4, 6, 8, 10, 12},
				Time: []int64{int64(firstDay) * daySeconds, midnight - 1, midnight, noon - 1, noon, noon + 1, midnight + daySeconds},
			}
			queries := []kernels.Query{{Day: day}, {Day: day, Hour: 12}, {Day: day, Hour: 24}, {Day: firstDay - 1}}
			for _, rule := range []struct {
				cutoff kernels.Cutoff
				means  []float64
			}{
				{kernels.CutoffInstant, []float64{1, 3, 5}},
				{kernels.CutoffInclusive, []float64{2, 4, 6}},
				{kernels.CutoffDay, []float64{1, 1, 1}},
				{kernels.CutoffNone, []float64{6, 6, 6, 6}},
			} {
				k := widths(100, math.Inf(1), math.Inf(1))
				k.Cutoff = rule.cutoff
				got, err := kernels.Forecast(ctx, backend, readings, k, queries...)
				if err != nil {
					return 0, err
				}
				for i, want := range rule.means {
					j.compare(got[i].Value, want, valueTolerance, "query %d with the cut-off %s on day %d", i, k.Cutoff, day)
				}
				if len(rule.means) == 3 && !math.IsNaN(got[3].Value) {
					j.fail(fmt.Errorf("a query before every reading gave %g with the cut-off %s", got[3].Value, k.Cutoff))
				}
			}
		}
	}
	return j.worst, j.err
}

// sixteenCallers asks for the same bits from calls made at once as from one alone.
func sixteenCallers(ctx context.Context, backend kernels.Backend) (float64, error) {
	s := sweden.scene(9000, 32)
	f, err := kernels.NewForecaster(backend, s.readings)
	if err != nil {
		return 0, err
	}
	ask := func(caller int) ([]kernels.Estimate, error) {
		return f.Forecast(ctx, widths(100+float64(caller), 10, 3), s.queries[2*caller:][:2])
	}
	var together [16][]kernels.Estimate
	var errs [16]error
	var group sync.WaitGroup
	for caller := range together {
		group.Go(func() { together[caller], errs[caller] = ask(caller) })
	}
	group.Wait()

	var j judge
	for caller, got := range together {
		alone, err := ask(caller)
		j.fail(errs[caller])
		j.fail(err)
		for i := 0; i < len(alone) && j.err == nil; i++ {
			j.compare(got[i].Value, alone[i].Value, 0, "forecast %d of caller %d", i, caller)
		}
	}
	j.fail(f.Close())
	return j.worst, j.err
}
