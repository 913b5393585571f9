package factored

import (
	"context"
	"flag"
	"fmt"
	"math"
	"math/rand/v2"
	"testing"
	"time"

	"pgregory.net/rapid"

	"github.com/geokern/geokern/cpu"
	"github.com/geokern/geokern/internal/data/readings"
	"github.com/geokern/geokern/internal/store/pack"
	"github.com/geokern/geokern/kernels"
)

var plans = []struct {
	name string
	run  func(*request, context.Context, kernels.Backend) error
}{{"by date", (*request).byDate}, {"by place", (*request).byPlace}, {"by sweep", (*request).bySweep}}

func backends(t testing.TB) []kernels.Backend {
	all := []kernels.Backend{kernels.Reference{}}
	for _, level := range cpu.Levels() {
		b, err := cpu.New(level, 0)
		if err != nil {
			t.Fatal(err)
		}
		all = append(all, b)
	}
	return all
}

// A world is a few stations, some of which move, and queries near their readings in time.
type world struct {
	readings kernels.Readings
	queries  []kernels.Query
}

func newWorld(seed uint64) (w world) {
	random := rand.New(rand.NewPCG(seed, 0))
	pick := func(choices ...int) int { return choices[random.IntN(len(choices))] }
	reach, days, start := float64(pick(1, 8, 60)), pick(3, 400, 15000), pick(-9000, -2, 15000)
	r := &w.readings
	for station := range 1 + random.IntN(9) {
		for range pick(1, 1, 3) { // positions
			lat, lon, metres := 25+reach*(2*random.Float64()-1), 170+reach*(2*random.Float64()-1), 1500*random.Float64()
			if random.IntN(8) == 0 {
				metres = math.NaN()
			}
			first, length, odd := start+random.IntN(days), 1+random.IntN(days), pick(1, 1, 6, 3600)
			for range pick(1, 20, 120) {
				second := random.IntN(pick(3, 24)*odd) * 3600 / odd
				r.Lat, r.Lon, r.Elevation = append(r.Lat, lat), append(r.Lon, lon), append(r.Elevation, metres)
				r.Time = append(r.Time, int64(first+random.IntN(length))*86400+int64(second))
				r.Value, r.Station = append(r.Value, math.Round(700*random.Float64()-350)/10), append(r.Station, int32(3*station))
			}
		}
	}
	for range 1 + random.IntN(3) {
		i := random.IntN(len(r.Value))
		day := int(math.Floor(float64(r.Time[i]) / 86400))
		hour := float64(r.Time[i]-int64(day)*86400) / 3600
		day += pick(0, 0, 0, -1, 1, 100, -3000)
		for range pick(1, 2, 2, provenPlaces+1) {
			j, away := random.IntN(len(r.Value)), []float64{0, 0.5, 0.5, 4}[random.IntN(4)]
			w.queries = append(w.queries, kernels.Query{
				Lat: r.Lat[j] + away*random.Float64(), Lon: r.Lon[j] - away*random.Float64(), Elevation: 900 * random.Float64(),
				Day: day, Hour: []float64{hour, hour, 0, 24, 13.25}[random.IntN(5)], Station: r.Station[j], Omit: random.IntN(3) == 0,
			})
		}
	}
	return w
}

func drawKernel(t *rapid.T) kernels.Kernel {
	width := func(name string, usual float64) float64 {
		return usual * rapid.SampledFrom([]float64{1, 0.3, 4, 0.01, 50, infinite}).Draw(t, name)
	}
	return kernels.Kernel{
		Form:     rapid.SampledFrom([]kernels.Form{kernels.Product, kernels.Sum}).Draw(t, "form"),
		Gaussian: rapid.SampledFrom([]kernels.Gaussian{kernels.Normal, kernels.Unit}).Draw(t, "gaussian"),
		Cutoff:   rapid.SampledFrom([]kernels.Cutoff{kernels.CutoffInstant, kernels.CutoffInclusive, kernels.CutoffDay, kernels.CutoffNone}).Draw(t, "cutoff"),
		Km:       width("km", 100), Days: width("days", 10), Hours: width("hours", 3),
		Years:    rapid.SampledFrom([]float64{0, 0, 10, 0.2}).Draw(t, "years"),
		Mix:      rapid.SampledFrom([][3]float64{{1, 1, 1}, {0, 2, 0.5}, {3, 0, 0}, {0, 0, 1}}).Draw(t, "mix"),
		EarthKm:  rapid.SampledFrom([]float64{6371.0088, 6367}).Draw(t, "earth"),
		YearDays: rapid.SampledFrom([]float64{365.2425, 365, 360, 7.5}).Draw(t, "year"),
		Seasonal: rapid.Bool().Draw(t, "seasonal"), HourWrap: rapid.Bool().Draw(t, "wrap"),
		Lapse: rapid.SampledFrom([]float64{0, 6.5}).Draw(t, "lapse"),
		Lead:  rapid.SampledFrom([]time.Duration{0, 0, 0, time.Hour, 24 * time.Hour, 100*time.Hour + time.Minute}).Draw(t, "lead"),
	}
}

type fatal interface {
	Helper()
	Fatal(...any)
	Fatalf(string, ...any)
}

func must[T any](value T, err error) func(fatal) T {
	return func(t fatal) T {
		if t.Helper(); err != nil {
			t.Fatal(err)
		}
		return value
	}
}

// agree fails on NaN, unless both sides saw no reading.
func agree(t fatal, what string, got, want []kernels.Estimate, tolerance float64) {
	t.Helper()
	if len(got) != len(want) {
		t.Fatalf("%s: %d estimates, want %d", what, len(got), len(want))
	}
	for i, w := range want {
		g := got[i]
		same := math.Abs(g.Value-w.Value) <= tolerance && math.Abs(g.Spread-w.Spread) <= 1e-3 &&
			math.Abs(g.LogWeight-w.LogWeight) <= 1e-3+1e-9*math.Abs(w.LogWeight)
		if math.IsInf(w.LogWeight, -1) {
			same = math.IsInf(g.LogWeight, -1) && math.IsNaN(g.Value)
		}
		if !same {
			t.Fatalf("%s: query %d is %+v, want %+v", what, i, g, w)
		}
	}
}

// The float64 back end shows what the first stage and skipping lose; the
// others, in turn, add their rounding.
func TestAgreesWithDense(t *testing.T) {
	seedRapid(t)
	all, turn := backends(t), 0
	rapid.Check(t, func(t *rapid.T) {
		w, ks := newWorld(rapid.Uint64().Draw(t, "world")), []kernels.Kernel{drawKernel(t), drawKernel(t)}
		for i := range w.queries {
			w.queries[i].Omit = w.queries[i].Omit && ks[0].SeesAll()
		}
		if ks[0].SeesAll() {
			ks[1].Cutoff, ks[1].Lead = kernels.CutoffNone, 0
		}
		a := must(readings.Of(w.readings))(t)
		if size := rapid.SampledFrom([]int{0, 3, 40}).Draw(t, "block"); size > 0 {
			if err := a.ArrangeWith(t.Context(), &pack.Arranger{BlockReadings: size}); err != nil {
				t.Fatal(err)
			}
		}
		var want [][]kernels.Estimate
		for _, k := range ks {
			want = append(want, must(kernels.Forecast(t.Context(), kernels.Reference{}, w.readings, k, w.queries...))(t))
		}
		totals := must(Prepare(t.Context(), a, ks, w.queries))(t)
		turn++
		for i, backend := range []kernels.Backend{all[0], all[1+turn%(len(all)-1)]} {
			tolerance := 1e-3
			if i == 0 {
				tolerance = 100 * meanTolerance
			}
			for _, plan := range plans {
				got := must(must(newRequest(a, ks, w.queries))(t).answer(t.Context(), backend, plan.run))(t)
				for k := range ks {
					tolerance := tolerance
					if plan.name == "by sweep" { // its tables are in float32
						tolerance = max(tolerance, 2e-4)
					}
					agree(t, fmt.Sprintf("%s on %s, kernel %d", plan.name, backend.Name(), k), got[k], want[k], tolerance)
				}
			}
			agree(t, "prepared on "+backend.Name(), must(totals.Forecast(t.Context(), backend, 1, w.queries))(t), want[1], tolerance)
		}
	})
}

// seedRapid makes the cases the same in every run, unless -rapid.seed is given.
func seedRapid(t *testing.T) {
	if seed := flag.Lookup("rapid.seed"); seed.Value.String() == "0" {
		if err := seed.Value.Set("1"); err != nil {
			t.Fatal(err)
		}
	}
}
