package factored

import (
	"math"
	"math/rand/v2"
	"slices"
	"sync/atomic"
	"testing"
	"time"

	"github.com/geokern/geokern/cpu"
	"github.com/geokern/geokern/internal/data/readings"
	"github.com/geokern/geokern/internal/dev/realdata"
	"github.com/geokern/geokern/internal/store/pack"
	"github.com/geokern/geokern/kernels"
)

// network is twelve stations over three years, with readings and queries every so many seconds of the day.
func network(readingStep, queryStep int) (w world) {
	random, r := rand.New(rand.NewPCG(1, 2)), &w.readings
	const first, days = -400, 1100
	for station := range 12 {
		lat, lon, metres := 58+2*random.Float64(), 14+3*random.Float64(), 900*random.Float64()
		if station == 5 {
			metres = math.NaN()
		}
		for range 700 {
			day := first + random.IntN(days)
			r.Lat, r.Lon, r.Elevation, r.Station = append(r.Lat, lat), append(r.Lon, lon), append(r.Elevation, metres), append(r.Station, int32(station))
			r.Time = append(r.Time, int64(day*86400+random.IntN(86400/readingStep)*readingStep))
			r.Value = append(r.Value, 12*math.Cos(float64(day)/58)+float64(station)+4*random.NormFloat64())
		}
	}
	for range 40 {
		w.queries = append(w.queries, kernels.Query{
			Lat: 58 + 2*random.Float64(), Lon: 14 + 3*random.Float64(), Elevation: 500 * random.Float64(),
			Day: first + days - random.IntN(days/2), Hour: float64(random.IntN(86400/queryStep+1)*queryStep) / 3600,
		})
	}
	return w
}

// swept runs the sweep without its fallback, which would hide a sweep that answers nothing.
func swept(t *testing.T, backend kernels.Backend, a *readings.Archive, k kernels.Kernel, queries []kernels.Query) (out []kernels.Estimate, doubtful []int) {
	r := must(newRequest(a, []kernels.Kernel{k}, queries))(t)
	r.out = [][]kernels.Estimate{make([]kernels.Estimate, len(queries))}
	doubtful = must(r.sweep(t.Context(), backend))(t)
	return r.out[0], doubtful
}

func TestSweepAnswersOrdinaryQueriesItself(t *testing.T) {
	defer func(n int64) { gatherReadings = n }(gatherReadings)
	gatherReadings = 3000
	for name, c := range map[string]struct {
		readingStep, queryStep int
		change                 func(*kernels.Kernel)
	}{
		"default":               {3600, 3600, func(*kernels.Kernel) {}},
		"inclusive":             {3600, 3600, func(k *kernels.Kernel) { k.Cutoff, k.Days = kernels.CutoffInclusive, 2 }},
		"by day, unwrapped":     {3600, 1800, func(k *kernels.Kernel) { k.Cutoff, k.HourWrap = kernels.CutoffDay, false }},
		"no cut-off, a month":   {3600, 3600, func(k *kernels.Kernel) { k.Cutoff, k.Days = kernels.CutoffNone, 26 }},
		"lead":                  {3600, 3600, func(k *kernels.Kernel) { k.Lead, k.Seasonal = 30*time.Hour, false }},
		"heights":               {3600, 3600, func(k *kernels.Kernel) { k.Lapse = 6.5 }},
		"readings at any time":  {1, 3600, func(k *kernels.Kernel) { k.Lead = time.Hour }},
		"queries at any time":   {3600, 1, func(*kernels.Kernel) {}},
		"sets of slots":         {1800, 60, func(*kernels.Kernel) {}},
		"sets of hours":         {60, 60, func(*kernels.Kernel) {}},
		"sum":                   {3600, 3600, func(k *kernels.Kernel) { k.Form, k.Lapse = kernels.Sum, 6.5 }},
		"recency":               {3600, 3600, func(k *kernels.Kernel) { k.Years, k.Gaussian = 1.5, kernels.Unit }},
		"wide season":           {3600, 3600, func(k *kernels.Kernel) { k.Days = 90 }},
		"wide season, lead":     {3600, 60, func(k *kernels.Kernel) { k.Days, k.Lead, k.Gaussian = 60, 200*24*time.Hour, kernels.Unit }},
		"wide season, recency":  {3600, 3600, func(k *kernels.Kernel) { k.Days, k.Years = 90, 2 }},
		"long memory":           {3600, 3600, func(k *kernels.Kernel) { k.Days, k.Seasonal = 2000, false }},
		"a hundred widths away": {3600, 3600, func(k *kernels.Kernel) { k.Km = 0.3 }},
	} {
		t.Run(name, func(t *testing.T) {
			w, k := network(c.readingStep, c.queryStep), kernels.Default()
			c.change(&k)
			a := must(readings.Of(w.readings))(t)
			if err := a.ArrangeWith(t.Context(), &pack.Arranger{BlockReadings: 100}); err != nil {
				t.Fatal(err)
			}
			got, doubtful := swept(t, cpu.Fastest(), a, k, w.queries)
			if len(doubtful) > 0 {
				t.Fatalf("it gave up on queries %v", doubtful)
			}
			agree(t, name, got, must(kernels.Forecast(t.Context(), kernels.Reference{}, w.readings, k, w.queries...))(t), 1e-4)
			if alone, _ := swept(t, must(cpu.New(cpu.Levels()[0], 1))(t), a, k, w.queries); !slices.Equal(alone, got) {
				t.Error("one thread gives other bits")
			}
		})
	}
}

func TestSweepGivesUpWhereThereIsLittleWeight(t *testing.T) {
	w, k := network(3600, 3600), kernels.Default()
	k.Seasonal = false
	w.queries[3].Day, w.queries[7].Day = 800, -1000 // ten widths after the last reading, and before the first
	got, doubtful := swept(t, cpu.Fastest(), must(readings.Of(w.readings))(t), k, w.queries)
	if !slices.Equal(doubtful, []int{3}) || !math.IsNaN(got[7].Value) {
		t.Errorf("it gave up on %v, and says %+v before the first reading", doubtful, got[7])
	}
}

// Errors follow the values' variation, not their size or unit.
func TestSweepInOtherUnits(t *testing.T) {
	for name, unit := range map[string]struct{ zero, degree float64 }{"pressure in Pa": {101325, 100}, "a trace gas": {4e-18, 1e-20}} {
		w, k := network(3600, 3600), kernels.Default()
		want := must(kernels.Forecast(t.Context(), kernels.Reference{}, w.readings, k, w.queries...))(t)
		for i, v := range w.readings.Value {
			w.readings.Value[i] = unit.zero + unit.degree*v
		}
		got, doubtful := swept(t, cpu.Fastest(), must(readings.Of(w.readings))(t), k, w.queries)
		for i := range got {
			got[i].Value, got[i].Spread = (got[i].Value-unit.zero)/unit.degree, got[i].Spread/unit.degree
		}
		if agree(t, name, got, want, 1e-4); len(doubtful) > 0 {
			t.Errorf("%s: it gave up on queries %v", name, doubtful)
		}
	}
}

// A loadCounter counts the calls that a back end gets.
type loadCounter struct {
	*cpu.Backend
	loads atomic.Int32
}

func (c *loadCounter) Load(p *kernels.Packed) (kernels.Resident, error) {
	c.loads.Add(1)
	return c.Backend.Load(p)
}

func TestManyMomentsMakeFewCalls(t *testing.T) {
	w, ks := network(3600, 3600), []kernels.Kernel{kernels.Default()}
	a := must(readings.Of(w.readings))(t)
	if err := a.Arrange(t.Context()); err != nil {
		t.Fatal(err)
	}
	want := must(kernels.Forecast(t.Context(), kernels.Reference{}, w.readings, ks[0], w.queries...))(t)
	times := slices.Clone(w.queries)
	for day := range 700 {
		times = append(times, kernels.Query{Day: day})
	}
	for _, expected := range []int{0, len(times)} { // totals, and then sweeps
		backend := &loadCounter{Backend: cpu.Fastest()}
		totals := must(PrepareFor(t.Context(), backend, a, ks, times, expected, 1000))(t)
		if expected > 0 && totals.archive == nil {
			t.Fatal("it made totals for 700 dates")
		}
		if agree(t, "prepared", must(totals.Forecast(t.Context(), backend, 0, w.queries))(t), want, 1e-3); backend.loads.Load() > 1 {
			t.Errorf("%d loads for %d moments", backend.loads.Load(), len(w.queries))
		}
	}
}

func TestSweepOnRealReadings(t *testing.T) {
	a := open(t, readings.Options{}, realdata.Path(t, "smhi/readings.csv"), realdata.Path(t, "smhi/stations.csv"))
	random, k := rand.New(rand.NewPCG(5, 6)), kernels.Default()
	var queries []kernels.Query
	for range 200 {
		queries = append(queries, kernels.Query{
			Lat: 55.5 + 13*random.Float64(), Lon: 12 + 11*random.Float64(), Elevation: 800 * random.Float64(),
			Day: kernels.Day(1980, 1, 1) + random.IntN(13000), Hour: float64(random.IntN(49)) / 2,
		})
	}
	k.Lapse, k.Lead = 6.5, 6*time.Hour
	got, doubtful := swept(t, cpu.Fastest(), a, k, queries)
	if len(doubtful) > 0 {
		t.Fatalf("it gave up on queries %v", doubtful)
	}
	agree(t, "the sweep", got, must(Forecast(t.Context(), kernels.Reference{}, a, []kernels.Kernel{k}, queries))(t)[0], 1e-4)
}

// Between them, the two sweeps must give every day its weight, and no node a negative one.
func TestArcsGiveEachDayItsWeight(t *testing.T) {
	const days = 3000
	for _, c := range []struct{ year, width float64 }{{365.2425, 30.5}, {365.2425, 45}, {365.2425, 100}, {365.2425, 5000}, {7, 0.7}, {29.53, 6}} {
		k := kernels.Default()
		k.YearDays, k.Days = c.year, c.width
		arcs, rows := chooseArcs(c.year, c.width, days)
		if rows > days/4 {
			t.Fatalf("%v: a date reads %v rows", c, rows)
		}
		var sweeps [2]kernels.Sweep
		adders := [2]func(date, stop int){arcs.laySmooth(&sweeps[0], days), arcs.layCorners(&sweeps[1], newDayRule(k), days)}
		for date := -400; date < 4000; date += 37 {
			got := make([]float64, days)
			for i := range sweeps {
				s := &sweeps[i]
				s.Spans = nil
				adders[i](date, days)
				byNode := make([]float32, s.Nodes)
				for _, span := range s.Spans {
					copy(byNode[span.Node:], s.Weights[span.At:][:span.Len])
				}
				if min(slices.Min(byNode), slices.Min(s.Spread)) < 0 {
					t.Fatalf("%v: date %d has a negative weight", c, date)
				}
				for at, spread := range s.Spread {
					got[at/s.Band] += float64(spread) * float64(byNode[int(s.FirstNode[at/s.Band])+at%s.Band])
				}
			}
			for day := range got {
				gap := math.Remainder(float64(day-date), c.year) / c.width
				if want := math.Exp(-gap * gap / 2); math.Abs(got[day]/want-1) > 1.2e-6 {
					t.Fatalf("%v: for date %d, day %d weighs %v, want %v", c, date, day, got[day], want)
				}
			}
		}
	}
}
