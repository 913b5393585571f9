package cpu_test

import (
	"context"
	"math"
	"math/bits"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/geokern/geokern/cpu"
	"github.com/geokern/geokern/kernels"
)

// A meter counts the pairs that a back end is asked for.
type meter struct {
	kernels.Backend
	kernels.Resident
	readings, pairs int
}

func (m *meter) Load(p *kernels.Packed) (_ kernels.Resident, err error) {
	m.readings = p.Len()
	m.Resident, err = m.Backend.Load(p)
	return m, err
}

func (m *meter) Sums(ctx context.Context, task *kernels.Task, out []kernels.Sums) error {
	m.pairs += m.readings * len(out)
	return m.Resident.Sums(ctx, task, out)
}

func (m *meter) Visit(ctx context.Context, task *kernels.Task, visits [][]kernels.Visit, out []kernels.Sums) error {
	for _, v := range slices.Concat(visits...) {
		for _, word := range v.Points {
			m.pairs += int(v.Len) * bits.OnesCount64(word)
		}
	}
	return m.Resident.(kernels.Visitor).Visit(ctx, task, visits, out)
}

// scatter puts readings at so many stations across the date line, over 30 years.
func scatter(stations int) (r kernels.Readings, queries []kernels.Query) {
	random := rand.New(rand.NewPCG(3, uint64(stations)))
	for i := range 30_000 {
		at := rand.New(rand.NewPCG(uint64(i%stations), 0))
		r.Lat, r.Lon, r.Station = append(r.Lat, 55+6*at.Float64()), append(r.Lon, 176+9*at.Float64()), append(r.Station, int32(i%stations))
		r.Time, r.Value = append(r.Time, random.Int64N(11000*86400)), append(r.Value, 60*random.Float64()-30)
	}
	for i := range 10 {
		queries = append(queries, kernels.Query{Lat: r.Lat[i] + 0.02, Lon: r.Lon[i], Day: 4000 + random.IntN(7000), Hour: 24 * random.Float64(), Station: r.Station[i]})
	}
	return r, queries
}

// Enough points share each tile for it to be moved to an origin of its own.
func TestNarrowWidthsOnCrowdedTiles(t *testing.T) {
	r, queries := scatter(30_000)
	k := kernels.Default()
	k.Km, k.Days = 2, 100
	for i := range queries {
		queries[i].Lat, queries[i].Lon = 57+0.01*float64(i), 180
	}
	want, err := kernels.Forecast(t.Context(), kernels.Reference{}, r, k, queries...)
	got, errFast := kernels.Forecast(t.Context(), cpu.Fastest(), r, k, queries...)
	if err != nil || errFast != nil {
		t.Fatal(err, errFast)
	}
	for i := range want {
		if !(math.Abs(got[i].Value-want[i].Value) <= 2e-4 && math.Abs(got[i].LogWeight-want[i].LogWeight) <= 5e-5) {
			t.Errorf("query %d is %+v, want %+v", i, got[i], want[i])
		}
	}
}

func TestSkippingDoesLessAndChangesNothing(t *testing.T) {
	const own = 30_000
	for name, c := range map[string]struct {
		stations int
		change   func(*kernels.Kernel, *kernels.Query)
	}{
		"narrow in space": {own, func(k *kernels.Kernel, _ *kernels.Query) { k.Km = 3 }},
		"within the year": {own, func(k *kernels.Kernel, _ *kernels.Query) { k.Days = 2 }},
		"within the day":  {own, func(k *kernels.Kernel, _ *kernels.Query) { k.Days, k.Hours = 200, 0.1 }},
		"not seasonal":    {own, func(k *kernels.Kernel, _ *kernels.Query) { k.Seasonal, k.HourWrap = false, false }},
		"recency":         {own, func(k *kernels.Kernel, _ *kernels.Query) { k.Days, k.Years = 200, 0.3 }},
		"lone term": {own, func(k *kernels.Kernel, _ *kernels.Query) {
			k.Form, k.Mix, k.Km = kernels.Sum, [3]float64{50, 0, 0}, 3
		}},
		"multivariate": {own, func(k *kernels.Kernel, _ *kernels.Query) {
			k.Form, k.Cov = kernels.Multivariate, [4][4]float64{{9, 10, 12, 0}, {10, 25, 5, 3}, {12, 5, 100, 0}, {0, 3, 0, 9}}
		}},
		"far away":   {own, func(k *kernels.Kernel, q *kernels.Query) { k.Km, q.Lat = 3, q.Lat-40 }},
		"much later": {own, func(k *kernels.Kernel, q *kernels.Query) { k.Seasonal, q.Day = false, q.Day+9000 }},
		"one omitted": {25, func(k *kernels.Kernel, q *kernels.Query) {
			k.Km, k.Days, k.Cutoff, q.Omit = 5, 200, kernels.CutoffNone, true
		}},
	} {
		t.Run(name, func(t *testing.T) {
			r, queries := scatter(c.stations)
			k, m := kernels.Default(), &meter{Backend: cpu.Fastest()}
			for i := range queries {
				c.change(&k, &queries[i])
			}
			forecast := func(backend kernels.Backend) []kernels.Estimate {
				out, err := kernels.Forecast(t.Context(), backend, r, k, queries...)
				if err != nil {
					t.Fatal(err)
				}
				return out
			}
			got := forecast(m)
			for i, want := range forecast(kernels.Reference{}) {
				if g := got[i]; !(math.Abs(g.Value-want.Value) <= 1e-3 && math.Abs(g.Spread-want.Spread) <= 2e-3 && math.Abs(g.LogWeight-want.LogWeight) <= 1e-3) {
					t.Errorf("query %d is %+v, want %+v", i, g, want)
				}
			}
			if share := float64(m.pairs) / float64(len(queries)*len(r.Value)); share > 0.3 {
				t.Errorf("it took %.2f of the pairs", share)
			}
			if alone, _ := cpu.New(cpu.Levels()[0], 1); !slices.Equal(forecast(alone), got) {
				t.Error("one thread gives other bits")
			}
		})
	}
}

// Readings that weigh 1e-8 of the rest are all the spread there is, if the rest are alike.
func TestFaintReadingsGiveTheSpreadOfEqualOnes(t *testing.T) {
	const n, faint, apart = 21_000, 1e-8, 1000.0
	k := kernels.Default()
	k.Km, k.Cutoff = 1, kernels.CutoffNone
	north := math.Sqrt(math.Log(faint)/k.LogGaussian(1, k.Km)) / k.EarthKm * 180 / math.Pi
	var r kernels.Readings
	for i := range n {
		r.Lat, r.Value = append(r.Lat, []float64{0, north, 1}[i%3]), append(r.Value, float64(i%3%2)*apart) // the third place is worth a tree
	}
	r.Lon, r.Time = make([]float64, n), make([]int64, n)
	got, err := kernels.Forecast(t.Context(), cpu.Fastest(), r, k, kernels.Query{})
	if want := apart * math.Sqrt(faint); err != nil || !(math.Abs(got[0].Spread-want) <= 1e-5*apart) {
		t.Errorf("got %+v and %v, want the spread %v", got, err, want)
	}
}

// Jobs take more groups of queries the fewer the threads, which must not change a bit.
func TestManyQueriesOnAnyThreads(t *testing.T) {
	r, _ := scatter(30_000)
	k := kernels.Default()
	k.Km = 2
	queries := make([]kernels.Query, 12_000)
	for i := range queries {
		queries[i] = kernels.Query{Lat: r.Lat[i] + 0.01 + float64(i%97/96)*9, Lon: r.Lon[i], Day: 6000 + i%5000}
	}
	var first []kernels.Estimate
	for _, threads := range []int{1, 2, 16} {
		backend, _ := cpu.New(cpu.Levels()[0], threads)
		got, err := kernels.Forecast(t.Context(), backend, r, k, queries...)
		if first == nil {
			first = got
		}
		if err != nil || !slices.Equal(got, first) {
			t.Fatalf("%d threads give other bits, or the error %v", threads, err)
		}
	}
	for i := 0; i < len(queries); i += 1212 {
		want, err := kernels.Forecast(t.Context(), kernels.Reference{}, r, k, queries[i])
		if err != nil || !(math.Abs(first[i].Value-want[0].Value) <= 1e-3) {
			t.Errorf("query %d is %+v, want %+v (%v)", i, first[i], want, err)
		}
	}
}
