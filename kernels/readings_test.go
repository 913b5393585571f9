package kernels_test

import (
	"math"
	"strings"
	"testing"

	"github.com/geokern/geokern/kernels"
)

func TestReadingsAtSites(t *testing.T) {
	// The first site has no readings, the second lies 1 km up, and the third has no height.
	sites := kernels.Readings{Lat: []float64{0, 58, 58}, Lon: []float64{0, 14, 14}, Elevation: []float64{math.NaN(), 1000, math.NaN()}}
	k, q := kernels.Default(), kernels.Query{Lat: 58, Lon: 14, Day: 1}
	k.Lapse = 6
	for want, site := range map[float64][]int32{(10 + 6 + 20) / 2: {1, 2}, (10 + 6 + 20 + 6) / 2: {1, 1}} {
		got, err := kernels.Forecast(t.Context(), kernels.Reference{}, sites.At(site, []int64{0, 0}, []float64{10, 20}), k, q)
		if err != nil || math.Abs(got[0].Value-want) > 1e-12 {
			t.Errorf("got %v, %v; want %g", got, err, want)
		}
	}
	_, err := kernels.NewForecaster(kernels.Reference{}, sites.At([]int32{3}, []int64{0}, []float64{1}))
	if err == nil || !strings.Contains(err.Error(), "the site is 3") {
		t.Errorf("a site out of range gave %v", err)
	}
}
