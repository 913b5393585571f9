package forecast

import (
	"math/rand/v2"
	"slices"
	"strings"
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

func TestEveryOneOfManyStationsCounts(t *testing.T) {
	stations := append(make([]Station, 3*firstStations), Station{Lat: 40})
	c := NewCoverage(new(readings.Report), slices.Values(stations), []kernels.Kernel{DefaultKernel(kernels.Product)})
	if c.AddPlace(40, 1); c.Warnings() != nil {
		t.Errorf("a place by the last station has %q", c.Warnings())
	}
	// Ten degrees of a meridian are 1,112 km.
	if c.AddPlace(50, 0); len(c.Warnings()) != 1 || !strings.Contains(c.Warnings()[0], "is 1112 km from") {
		t.Errorf("a far place has %q", c.Warnings())
	}
}
