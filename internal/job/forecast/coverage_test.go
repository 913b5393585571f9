package forecast

import (
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/geokern/geokern/internal/data/readings"
	"github.com/geokern/geokern/kernels"
)

func TestRememberedCellsNeverHideAFarPlace(t *testing.T) {
	k := DefaultKernel(kernels.Product)
	k.Km = 1 // so that the reach is the least, 100 km
	c, random := NewCoverage(new(readings.Report), slices.Values([]Station{{Lat: 0.1, Lon: 179.9}}), []kernels.Kernel{k}), rand.New(rand.NewPCG(1, 1))
	for range 20_000 {
		lat, lon := 2.4*random.Float64()-1.2, 178.7+2.4*random.Float64()
		if km := k.Distance(lat, lon, 0.1, 179.9); c.near(lat, lon) != (km <= leastFarKm) {
			t.Fatalf("lat %g, lon %g, %.1f km away, is misjudged", lat, lon, km)
		}
	}
}
