package forecast

import (
	"math"
	"testing"

	"github.com/geokern/geokern/cpu"
	"github.com/geokern/geokern/internal/base/series"
	"github.com/geokern/geokern/kernels"
)

func TestSuitedKernels(t *testing.T) {
	humidity := series.Variable{Name: "humidity", Unit: "%"}
	twoDays := []int64{series.EndOfDay, 86400 + series.EndOfDay}
	for _, c := range []struct {
		name        string
		variable    series.Variable
		timing      series.Timing
		lapseStated bool
		cutoff      kernels.Cutoff
		times       []int64
		query       kernels.Query
		want        float64
	}{
		{name: "temperature falls with height", times: []int64{0, 0}, query: kernels.Query{Day: 1, Elevation: 1000}, want: 13.5},
		{name: "humidity does not", variable: humidity, times: []int64{0, 0}, query: kernels.Query{Day: 1, Elevation: 1000}, want: 20},
		{name: "unless asked to", variable: humidity, lapseStated: true, times: []int64{0, 0}, query: kernels.Query{Day: 1, Elevation: 1000}, want: 13.5},
		{name: "a day's value is hidden all that day", timing: series.Daily, times: twoDays, query: kernels.Query{Day: 1, Hour: 24}, want: 10},
		{name: "also up to the instant", timing: series.Daily, cutoff: kernels.CutoffInclusive, times: twoDays, query: kernels.Query{Day: 1, Hour: 24}, want: 10},
		{name: "no cut-off shows it", timing: series.Daily, cutoff: kernels.CutoffNone, times: []int64{series.EndOfDay, 2*86400 + series.EndOfDay}, query: kernels.Query{Day: 1, Hour: 3}, want: 20},
		{name: "timeless readings serve an earlier date", timing: series.Timeless, times: []int64{0, 0}, query: kernels.Query{Day: -4000, Hour: 13}, want: 20},
	} {
		for _, form := range []kernels.Form{kernels.Product, kernels.Sum, kernels.Multivariate} {
			k := DefaultKernel(form)
			k.Cov = [4][4]float64{{1e4}, {1: 1e4, 3: 50}, {2: 100, 3: 10}, {1: 50, 2: 10, 3: 9}}
			if c.cutoff != "" {
				k.Cutoff = c.cutoff
			}
			r := kernels.Readings{Lat: []float64{0, 0}, Lon: []float64{0, 0}, Elevation: []float64{0, 0}, Time: c.times, Value: []float64{10, 30}}
			got, err := kernels.Forecast(t.Context(), cpu.Fastest(), r, Suited(k, c.variable, c.timing, c.lapseStated), c.query)
			if err != nil || !(math.Abs(got[0].Value-c.want) < 1e-4) {
				t.Errorf("%s, %s kernel: got %v, %v; want %g", c.name, form, got, err, c.want)
			}
		}
	}
}
