package explain

import (
	"math"
	"slices"
	"testing"

	"github.com/geokern/geokern/cpu"
	"github.com/geokern/geokern/internal/data/readings"
	"github.com/geokern/geokern/internal/job/forecast"
	"github.com/geokern/geokern/kernels"
)

func TestExplanationAddsUpAcrossBlocks(t *testing.T) {
	// The second block's station is at the query, and the first's is one width away.
	var r kernels.Readings
	for i := range 2 * explainReadings {
		station := i / explainReadings
		r.Lat, r.Lon, r.Time = append(r.Lat, float64(59-station)), append(r.Lon, 15), append(r.Time, 0)
		r.Value = append(r.Value, float64(10*station))
	}
	k := forecast.DefaultKernel(kernels.Product)
	k.Km = k.EarthKm * math.Pi / 180
	archive, err := readings.Of(r)
	if err != nil {
		t.Fatal(err)
	}
	e, err := Explain(t.Context(), forecast.New(archive, cpu.Fastest(), forecast.Dense), k, kernels.Query{Lat: 58, Lon: 15, Day: 1, Elevation: math.NaN()})
	if err != nil {
		t.Fatal(err)
	}
	share := 1 / (1 + math.Exp(-0.5))
	got := []float64{e.Stations[0].Share, e.Stations[1].Share, e.Value / 10, e.ByDays[1], explainReadings / e.Effective}
	want := []float64{share, 1 - share, share, 1, share*share + (1-share)*(1-share)}
	if !slices.EqualFunc(got, want, func(a, b float64) bool { return math.Abs(a-b) < 1e-5 }) {
		t.Errorf("got %v, want %v", got, want)
	}
}
