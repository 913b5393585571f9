package kriging

import (
	"cmp"
	"math"
	"math/rand/v2"
	"slices"
	"strconv"
	"testing"

	"github.com/geokern/geokern/internal/base/series"
	"github.com/geokern/geokern/internal/data/readings"
	"github.com/geokern/geokern/kernels"
)

// scattered is n readings at random ones of 40 stations, over so many days.
func scattered(t *testing.T, n, days int, value func(s *series.Site, time int64, noise float64) float64) *Kriger {
	random := rand.New(rand.NewPCG(1, 1))
	sites, rows := make([]series.Site, 40), make([]readings.Row, n)
	for i := range sites {
		sites[i] = series.Site{ID: strconv.Itoa(i), Lat: 45 + 3*random.Float64(), Lon: 3 * random.Float64(), Elevation: 1500 * random.Float64()}
	}
	for i := range rows {
		s, time := &sites[random.IntN(len(sites))], hour*random.Int64N(int64(days)*24)
		rows[i] = readings.Row{Site: *s, Time: time, Value: value(s, time, random.NormFloat64())}
	}
	archive, err := readings.OfRows(t.Context(), n, func(i int) readings.Row { return rows[i] }, readings.Options{})
	if err != nil {
		t.Fatal(err)
	}
	return &Kriger{Readings: New(archive), Backend: kernels.Reference{}}
}

func justNoise(_ *series.Site, _ int64, noise float64) float64 { return noise }

func loaded(t *testing.T, k *Kriger) *record {
	all, err := k.load(t.Context())
	if err != nil {
		t.Fatal(err)
	}
	return all
}

func plainModel() *Model {
	return &Model{
		Variable: "temperature", Nugget: 0.1, Level: 2, Slope: 3, Stretch: 1.2, Shear: 0.3, Velocity: [2]float64{10, -5},
		Band: Band{Factor: 1, Power: 1, Ahead: 1, Trust: 1e9},
		Terms: []Term{
			{Variance: 4, Smooth: true, Moving: true, Km: 200, Metres: 3000, Hours: 20, Cycle: 5},
			{Variance: 1, Km: 30, Metres: 500, Hours: 100, Cycle: 2},
		},
	}
}

func TestTheTreeFindsWhatAFullSearchFinds(t *testing.T) {
	all := loaded(t, scattered(t, 2000, 200, justNoise))
	for i := range 50 {
		v := view{at: vectorOf(44+float64(i)/10, 1), time: int64(i) * 4 * day, deadline: []int64{never, int64(i) * 4 * day}[i%2], omit: i%3 == 0, station: int32(i % 40)}
		var want []hit
		for number, s := range all.sites {
			best := hit{square: math.Inf(1)}
			for n, time := range all.times[s.from:s.to] {
				if x := v.at.square(&s.at) + square(walkingPace*float64(time-v.time)); x < best.square && time < v.deadline {
					best = hit{x, int32(number), int32(n)}
				}
			}
			if best.square < math.Inf(1) && (!v.omit || all.station(best.site) != v.station) {
				want = append(want, best)
			}
		}
		slices.SortFunc(want, func(a, b hit) int { return cmp.Compare(a.square, b.square) })
		got := all.runs[0].nearest(&v, 10, nil)
		if !slices.EqualFunc(got, want[:min(10, len(want))], func(a, b hit) bool { return a.site == b.site && a.reading == b.reading }) {
			t.Fatalf("view %d: found %v, want %v", i, got, want)
		}
	}
}

func TestTheGradientIsTheLikelihoodsSlope(t *testing.T) {
	u := newUsual(loaded(t, scattered(t, 600, 3, justNoise)), usualKey{end: never})
	drawn := u.sample(40)
	trials, err := u.trials(t.Context(), drawn, 12)
	f := &fitter{judges: make([]judge, 1)}
	if err != nil || !f.guess(u, drawn, trials) {
		t.Fatal("nothing to fit", err)
	}
	at := f.start
	at[atStretch], at[atShear], at[atVelocity], at[atVelocity+1] = 0.1, 0.2, 0.5, -0.3
	here, _ := f.slopeAt(t.Context(), trials, &at)
	for i, got := range here.gradient {
		const step = 1e-3
		above, below := at, at
		above[i], below[i] = at[i]+step, at[i]-step
		high, _ := f.slopeAt(t.Context(), trials, &above)
		low, _ := f.slopeAt(t.Context(), trials, &below)
		if want := (high.loss - low.loss) / (2 * step); !(math.Abs(got-want) < 2e-3+1e-3*math.Abs(want)) {
			t.Errorf("number %d: gradient %g, and by differences %g", i, got, want)
		}
	}
}

// The fit and the forecast state the covariance apart: one in float64, and one as a back end's coordinates.
func TestTheFitAndTheBackEndKrigeAlike(t *testing.T) {
	k := scattered(t, 600, 3, justNoise)
	k.Model = plainModel()
	q := kernels.Query{Lat: 46, Lon: 1, Day: 2, Hour: 5, Elevation: 700}
	e, err := k.Explain(t.Context(), kernels.Default(), q)
	if err != nil || len(e.Neighbours) != neighbours {
		t.Fatal(e, err)
	}
	b := newBatch(k, loaded(t, k), kernels.Default())
	_ = b.group([]kernels.Query{q})
	b.begin(k.Model)
	b.add(&b.groups[0], []kernels.Query{q})
	now, at := b.clock.at(2*day+5*hour), vectorOf(q.Lat, q.Lon)
	p := point{height: 0.7 - b.height, cos: now.dayCos, sin: now.daySin}
	p.east, p.north = b.frame.project(&at)
	var o outcome
	new(judge).predict(k.Model, append(b.points, p), &o)
	sum := e.Usual
	for _, n := range e.Neighbours {
		sum += n.Weight * n.Anomaly
	}
	if !(math.Abs(e.Value-(e.Usual-o.miss)) < 1e-4 && math.Abs(e.Spread-math.Sqrt(o.variance)) < 1e-4 && math.Abs(e.Value-sum) < 1e-4) {
		t.Errorf("%g ± %g; the fit has %g ± %g, and the weights add up to %g", e.Value, e.Spread, e.Usual-o.miss, math.Sqrt(o.variance), sum)
	}
}

func TestALongRecordGivesTheSeasonsAndTheirSwing(t *testing.T) {
	winter := func(time int64) float64 { return math.Cos(2 * math.Pi * float64(time) / yearSeconds) }
	k := scattered(t, 8000, 3000, func(s *series.Site, time int64, noise float64) float64 {
		return 12 - 8*winter(time) - 0.005*s.Elevation + (2+winter(time))*noise
	})
	k.Model = plainModel()
	// Years after the last reading, nothing but the usual value is left.
	const january, july = 7305, 7305 + 183
	found, err := k.Estimate(t.Context(), kernels.Default(), []kernels.Query{{Lat: 46, Lon: 1, Day: january, Elevation: 1000}, {Lat: 46, Lon: 1, Day: july, Elevation: 1000}})
	if err != nil || !(math.Abs(found[0].Value+1) < 1 && math.Abs(found[1].Value-15) < 1 && math.Abs(found[0].Spread/found[1].Spread-3) < 0.8) {
		t.Errorf("%+v (%v); want −1 and 15, the first with three times the spread", found, err)
	}
}

func TestAHiddenStationCountsForNothing(t *testing.T) {
	answer := func(offset float64) kernels.Estimate {
		k := scattered(t, 600, 3, func(s *series.Site, _ int64, noise float64) float64 {
			if s.ID == "7" {
				return noise + offset
			}
			return noise
		})
		k.Model = plainModel()
		sites, kernel := loaded(t, k).archive.Sites(), kernels.Default()
		s := sites[slices.IndexFunc(sites, func(s series.Site) bool { return s.ID == "7" })]
		kernel.Cutoff = kernels.CutoffNone
		found, err := k.Estimate(t.Context(), kernel, []kernels.Query{{Lat: s.Lat, Lon: s.Lon, Day: 1, Elevation: s.Elevation, Omit: true, Station: s.Station}})
		if err != nil {
			t.Fatal(err)
		}
		return found[0]
	}
	if a, b := answer(0), answer(30); a != b {
		t.Errorf("%+v became %+v", a, b)
	}
}
