//go:build gpu

package gpu

import (
	"math"
	"math/rand/v2"
	"slices"
	"sync"
	"testing"

	"github.com/geokern/geokern/cpu"
	"github.com/geokern/geokern/gpu/internal/standin"
	"github.com/geokern/geokern/kernels"
)

// scene is random readings over three years, and queries in the last of them.
func scene(readings, queries int) (r kernels.Readings, list []kernels.Query) {
	random := rand.New(rand.NewPCG(uint64(readings), uint64(queries)))
	for range readings {
		r.Lat, r.Lon = append(r.Lat, 55+12*random.Float64()), append(r.Lon, 11+12*random.Float64())
		r.Time, r.Value = append(r.Time, random.Int64N(1100*86400)), append(r.Value, 70*random.Float64()-35)
	}
	for range queries {
		list = append(list, kernels.Query{
			Lat: 55 + 12*random.Float64(), Lon: 11 + 12*random.Float64(), Day: 730 + random.IntN(365), Hour: 24 * random.Float64(),
		})
	}
	return r, list
}

func forecast(t *testing.T, b kernels.Backend, r kernels.Readings, k kernels.Kernel, queries []kernels.Query) []kernels.Estimate {
	t.Helper()
	estimates, err := kernels.Forecast(t.Context(), b, r, k, queries...)
	if err != nil {
		t.Fatal(err)
	}
	return estimates
}

func matrix(t *testing.T, b kernels.Backend, r kernels.Readings, queries []kernels.Query) []float32 {
	t.Helper()
	f, err := kernels.NewForecaster(b, r)
	if err != nil {
		t.Fatal(err)
	}
	defer f.Close()
	weights := make([]float32, len(queries)*len(r.Value))
	if err := f.Matrix(t.Context(), kernels.Default(), queries, weights); err != nil {
		t.Fatal(err)
	}
	return weights
}

func wantNear(t *testing.T, got, want []kernels.Estimate) {
	t.Helper()
	for i, w := range want {
		g := got[i]
		if math.IsNaN(w.Value) && math.IsNaN(g.Value) {
			continue
		}
		if near := math.Abs(g.Value-w.Value) <= 0.001 && math.Abs(g.Spread-w.Spread) <= 0.002 && math.Abs(g.LogWeight-w.LogWeight) <= 0.001; !near {
			t.Fatalf("query %d of %d gives %+v, want %+v", i, len(want), g, w)
		}
	}
}

// A guide from all over keeps a station that is nearer than the last from overturning a total.
func TestReadingsOrderedByStationAreSummedOnce(t *testing.T) {
	standin.Require(t)
	const stations, each = 32, 2048
	r, queries := scene(stations*each, groupPoints)
	for i := range r.Value {
		r.Lat[i], r.Lon[i] = r.Lat[i/each*each], r.Lon[i/each*each]
	}
	b := opened(t)
	for _, form := range []kernels.Form{kernels.Product, kernels.Sum} {
		k := kernels.Default()
		k.Form = form
		var redone int
		work := standin.During("work", func() {
			redone = standin.During("redone", func() { wantNear(t, forecast(t, b, r, k, queries), forecast(t, cpu.Fastest(), r, k, queries)) })
		})
		// One thread that sums a tile again holds up the 128 queries of its warp.
		if t.Logf("%v: %d of %d pairs were summed again", form, redone, work); 128*redone > work/50 {
			t.Fail()
		}
	}
}

func TestBatchesKeepTheThreadsAtWorkAndTheHostAsleep(t *testing.T) {
	standin.Require(t)
	standin.Set(t, "multiprocessors", 68)
	b := opened(t)
	r, queries := scene(20_000, 4096)
	k := kernels.Default()
	k.Km = 50
	var work, room int
	spins := standin.During("spins", func() {
		room = standin.During("room", func() { work = standin.During("work", func() { forecast(t, b, r, k, queries) }) })
	})
	if 10*work < 9*room || work > len(r.Value)*len(queries)/2 || spins != 0 {
		t.Errorf("%d pairs were summed in the time for %d, and %d waits spun", work, room, spins)
	}
}

// Each of these makes the shift or the pivot that one tile leaves wrong for the next.
func TestTilesThatOverturnTheTotal(t *testing.T) {
	const n = 3*8192 + 5
	k := kernels.Default()
	k.Seasonal, k.Days = false, 1
	for name, reading := range map[string]func(i int) (daysBefore, value float64){
		"ever nearer":           func(i int) (float64, float64) { return 15 * float64(n-i) / n, float64(i % 50) },
		"ever further":          func(i int) (float64, float64) { return 15 * float64(i+1) / n, float64(i % 50) },
		"hidden, then seen":     func(i int) (float64, float64) { return float64(i-n+300) / 30, float64(i % 50) },
		"all equal but a faint": func(i int) (float64, float64) { return pick(i < n/2, 14, 1), pick(i < n/2, -900, 900.1) },
		"one late heavy":        func(i int) (float64, float64) { return pick(i == n-700, 1, 6.9), pick(i == n-700, 400.3, -400) },
		"one early heavy":       func(i int) (float64, float64) { return pick(i == 3, 12, 14), pick(i == 3, 400.3, -400) },
	} {
		var r kernels.Readings
		for i := range n {
			days, value := reading(i)
			r.Lat, r.Lon = append(r.Lat, 60), append(r.Lon, 15)
			r.Time, r.Value = append(r.Time, -86400*int64(math.Ceil(days))), append(r.Value, value)
		}
		query := kernels.Query{Lat: 60.1, Lon: 15}
		want := forecast(t, kernels.Reference{}, r, k, []kernels.Query{query})
		t.Run(name, func(t *testing.T) {
			b := opened(t)
			for _, queries := range []int{1, tiledQueries} {
				wantNear(t, forecast(t, b, r, k, slices.Repeat([]kernels.Query{query}, queries)), slices.Repeat(want, queries))
			}
		})
	}
}

func pick(first bool, a, b float64) float64 {
	if first {
		return a
	}
	return b
}

func TestBitsDependOnNothingButTheCall(t *testing.T) {
	standin.Require(t)
	r, queries := scene(2500, 1100)
	results := func(t *testing.T, b *backend) ([]kernels.Estimate, []float32) {
		b.chunk = 1024
		k := kernels.Default()
		return append(forecast(t, b, r, k, queries), forecast(t, b, r, k, queries[:11])...), matrix(t, b, r, queries[:9])
	}
	wantSums, wantWeights := results(t, opened(t))
	wantNear(t, wantSums, forecast(t, cpu.Fastest(), r, kernels.Default(), queries))
	same := func(t *testing.T, b *backend) {
		if sums, weights := results(t, b); !slices.Equal(sums, wantSums) || !slices.Equal(weights, wantWeights) {
			t.Error("the bits differ")
		}
	}

	eachWay(t, func(t *testing.T) { same(t, opened(t)) })
	t.Run("two cards", func(t *testing.T) {
		if standin.During("launches_on_1", func() { same(t, opened(t, 0, 1)) }) == 0 {
			t.Error("the second card did nothing")
		}
	})
	t.Run("short launches", func(t *testing.T) {
		b := opened(t)
		b.devices[0].launchPairs = 1
		same(t, b)
	})
	t.Run("streamed", func(t *testing.T) {
		b := opened(t)
		keepNothing(b)
		same(t, b)
	})
}

func TestReadingsAreUploadedOnce(t *testing.T) {
	standin.Require(t)
	r, queries := scene(5000, 3)
	f, err := kernels.NewForecaster(opened(t), r)
	if err != nil {
		t.Fatal(err)
	}
	ask := func() {
		if _, err := f.Forecast(t.Context(), kernels.Default(), queries); err != nil {
			t.Fatal(err)
		}
	}
	if first, second := standin.During("uploaded", ask), standin.During("uploaded", ask); first-second != 5024*11*4 || second > 5000 {
		t.Errorf("two calls uploaded %d and %d bytes", first, second)
	}
	if freed := -standin.During("allocated", func() { err = f.Close() }); err != nil || freed < 5000*11*4 {
		t.Errorf("closing freed %d bytes: %v", freed, err)
	}
}

// 5 million readings take 220 MB. The card keeps one chunk, and streams four.
func TestReadingsLargerThanTheCard(t *testing.T) {
	standin.Set(t, "memory", 160<<20)
	r, queries := scene(5_000_000, 2)
	want := forecast(t, cpu.Fastest(), r, kernels.Default(), queries)
	if standin.During("overlapped", func() { wantNear(t, forecast(t, opened(t), r, kernels.Default(), queries), want) }) == 0 {
		t.Error("no copy overlapped a kernel")
	}
}

func TestMatricesOfManyPieces(t *testing.T) {
	b := opened(t)
	for _, size := range [][2]int{{3, pieceRows + 17}, {9000, 250}, {chunkRows + 5, 3}} {
		r, queries := scene(size[0], size[1])
		got, want := matrix(t, b, r, queries), matrix(t, cpu.Fastest(), r, queries)
		tolerance := 1e-5 * float64(slices.Max(want))
		for i := range want {
			if near := math.Abs(float64(got[i]-want[i])) <= tolerance; !near {
				t.Fatalf("%d readings: weight %d is %g, want %g", size[0], i, got[i], want[i])
			}
		}
	}
}

func TestSixteenGoroutinesEachGetTheSingleThreadedAnswer(t *testing.T) {
	b := opened(t)
	r, queries := scene(1500, 16*20)
	shared, err := kernels.NewForecaster(b, r)
	if err != nil {
		t.Fatal(err)
	}
	defer shared.Close()
	var want [16][]kernels.Estimate
	for i := range want {
		want[i] = forecast(t, b, r, kernels.Default(), queries[:20*i+1])
	}
	var group sync.WaitGroup
	for i := range want {
		group.Go(func() {
			got, err := shared.Forecast(t.Context(), kernels.Default(), queries[:20*i+1])
			own, ownErr := kernels.Forecast(t.Context(), b, r, kernels.Default(), queries[:20*i+1]...)
			if !slices.Equal(got, want[i]) || !slices.Equal(own, want[i]) {
				t.Errorf("goroutine %d got another answer (errors: %v, %v)", i, err, ownErr)
			}
		})
	}
	group.Wait()
}
