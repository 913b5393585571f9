package forecast

import (
	"bytes"
	"context"
	"encoding/binary"
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/geokern/geokern/cpu"
	"github.com/geokern/geokern/internal/base/chebyshev"
	"github.com/geokern/geokern/internal/data/readings"
	"github.com/geokern/geokern/kernels"
)

var july4 = kernels.Day(2013, 7, 4)

func jobOver(t testing.TB, r kernels.Readings, method Method) *Job {
	t.Helper()
	archive, err := readings.Of(r)
	if err != nil {
		t.Fatal(err)
	}
	job := New(archive, cpu.Fastest(), method)
	t.Cleanup(func() { job.Close() })
	return job
}

// roughStations have three readings each, with no relation between neighbours.
func roughStations(n int, south, west, side float64) (r kernels.Readings) {
	random := rand.New(rand.NewPCG(1, 2))
	for station := range int32(n) {
		lat, lon, level := south+side*random.Float64(), west+side*random.Float64(), 60*random.Float64()-30
		for day := range 3 {
			r.Lat, r.Lon, r.Station = append(r.Lat, lat), append(r.Lon, lon), append(r.Station, station)
			r.Time, r.Value = append(r.Time, int64(july4-1-day)*86400+40000), append(r.Value, level+random.Float64())
		}
	}
	return r
}

func TestInterpolatedMapsAgreeWithTheReference(t *testing.T) {
	slanted := DefaultKernel(kernels.Multivariate)
	slanted.Cov = JoinCovariance([]float64{5, 4.5, 2, 1}, []float64{1, 0.5, 0, 0, 0, 0})
	for name, c := range map[string]struct {
		kernel            kernels.Kernel
		stations          int
		south, west, side float64
		maskKm            float64
	}{
		"product":      {DefaultKernel(kernels.Product), 12, 56, 12, 6, 120},
		"sum":          {DefaultKernel(kernels.Sum), 12, 56, 12, 6, 0},
		"multivariate": {slanted, 12, 56, 12, 6, 0},
		"sharp edges":  {DefaultKernel(kernels.Product), 3, -6, -6, 12, math.Inf(1)},
		"date line":    {DefaultKernel(kernels.Product), 12, -20, 177, 6, 120},
		"pole":         {DefaultKernel(kernels.Product), 6, 84, 174, 6, 150},
	} {
		r := roughStations(c.stations, c.south, c.west, c.side)
		plane, err := NewRaster(c.west, c.south, c.west+c.side, c.south+c.side, c.side/301)
		if err != nil {
			t.Fatal(err)
		}
		m := Map{Raster: plane, Times: Times{july4, july4, []float64{12}}, Elevation: math.NaN(), MaskKm: c.maskKm}
		var layer *Layer
		if err := jobOver(t, r, Auto).Map(t.Context(), m, []kernels.Kernel{c.kernel}, func(l *Layer) error { layer = l; return nil }); err != nil {
			t.Fatal(err)
		}
		if shown := plane.Places() - layer.Masked; layer.Computed >= shown {
			t.Errorf("%s: %d places were computed for %d cells", name, layer.Computed, shown)
		}
		const stride = 7
		var queries []kernels.Query
		for i := 0; i < plane.Places(); i += stride {
			lon, lat := plane.Centre(plane.XY(i))
			queries = append(queries, kernels.Query{Lat: min(lat, 90), Lon: lon, Day: july4, Hour: 12})
		}
		c.kernel.Lapse = 0
		exact, err := kernels.Forecast(t.Context(), kernels.Reference{}, r, c.kernel, queries...)
		if err != nil {
			t.Fatal(err)
		}
		for i, q := range queries {
			nearest := math.Inf(1)
			for s := 0; s < len(r.Lat); s += 3 {
				nearest = min(nearest, c.kernel.Distance(q.Lat, q.Lon, r.Lat[s], r.Lon[s]))
			}
			value, spread := float64(layer.Value[i*stride]), float64(layer.Spread[i*stride])
			right := math.Abs(value-exact[i].Value) <= 0.001 && math.Abs(spread-exact[i].Spread) <= 0.001
			if nearest > m.ReachKm(c.kernel) {
				right = math.IsNaN(value) && math.IsNaN(spread)
			}
			if !right {
				t.Fatalf("%s: at %g, %g, %.1f km from a station: %g ± %g, want %+v", name, q.Lat, q.Lon, nearest, value, spread, exact[i])
			}
		}
	}
}

func TestAStepIsNotTakenForAPolynomial(t *testing.T) {
	for at := -0.95; at < 1; at += 0.1 {
		if x, _ := chebyshev.Fit(func(node int) float64 { return 0.01 * math.Tanh(50*(chebyshev.NodeAt[node%nodes]-at)) }).Tails(); x <= tolerance {
			t.Errorf("a step of 0.02 °C at %.2f passed", at)
		}
	}
}

func TestGeoTIFFHoldsBandsNorthFirst(t *testing.T) {
	plane, _ := NewRaster(10, 50, 11.5, 51, 0.5)
	var file bytes.Buffer
	raster, err := startGeoTIFF(&file, Map{Raster: plane, Times: Times{july4, july4, []float64{14.5}}}, &Subject{Kernels: []kernels.Kernel{DefaultKernel(kernels.Sum)}})
	if err == nil {
		err = raster.Add(&Layer{Raster: plane, Value: []float32{1, 2, 3, 4, 5, 6}, Spread: []float32{7, 8, 9, 10, 11, 12}})
	}
	if err != nil {
		t.Fatal(err)
	}
	data, order := file.Bytes(), binary.LittleEndian
	read := func(tag uint16, into any) {
		for entry := range slices.Chunk(data[10:][:12*int(order.Uint16(data[8:]))], 12) {
			if order.Uint16(entry) == tag {
				_, _ = binary.Decode(data[order.Uint32(entry[8:]):], order, into)
			}
		}
	}
	var offsets [2]uint32
	var corner [6]float64
	var value, spread [6]float32
	read(273, &offsets)
	read(33922, &corner)
	_, _ = binary.Decode(data[offsets[0]:], order, &value)
	_, _ = binary.Decode(data[offsets[1]:], order, &spread)
	if corner != [6]float64{0, 0, 0, 10, 51, 0} || value != [6]float32{4, 5, 6, 1, 2, 3} || spread != [6]float32{10, 11, 12, 7, 8, 9} {
		t.Errorf("corner %v, bands %v and %v", corner, value, spread)
	}
	if !bytes.Contains(data, []byte("spread 2013-07-04 14:30 sum")) {
		t.Error("the second band has no name")
	}
}

// dayKriger answers each query with its day, and counts its calls.
type dayKriger struct{ calls int }

func (k *dayKriger) Estimate(_ context.Context, _ kernels.Kernel, queries []kernels.Query) (all []kernels.Estimate, _ error) {
	k.calls++
	for _, q := range queries {
		all = append(all, kernels.Estimate{Value: float64(q.Day)})
	}
	return all, nil
}

func TestManyDatesAreAskedForAtOnce(t *testing.T) {
	job, kriger, day := jobOver(t, roughStations(3, 56, 12, 1), Auto), new(dayKriger), july4
	job.Kriging = kriger
	plane, _ := NewRaster(12, 56, 13, 57, 0.1)
	m := Map{Raster: plane, Times: Times{july4, july4 + 364, []float64{12}}, Elevation: math.NaN(), MaskKm: math.Inf(1)}
	err := job.Map(t.Context(), m, []kernels.Kernel{DefaultKernel(kernels.Kriging)}, func(l *Layer) error {
		if l.Day != day || slices.Min(l.Value) != float32(day) || slices.Max(l.Value) != float32(day) {
			t.Errorf("the layer of day %d holds %v, want %d", l.Day, l.Value, day)
		}
		day++
		return nil
	})
	if err != nil || day != july4+365 || kriger.calls != 1 {
		t.Errorf("%d layers from %d calls (%v), want 365 from 1", day-july4, kriger.calls, err)
	}
}
