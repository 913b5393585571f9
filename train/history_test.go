package train

import (
	"bytes"
	"errors"
	"fmt"
	"math"
	"math/rand/v2"
	"reflect"
	"slices"
	"strings"
	"testing"

	"github.com/geokern/geokern/cpu"
	"github.com/geokern/geokern/kernels"
)

var hourly = Step{Seconds: 3600}

// wandering is hourly counts about 400 + 100·sin(hour), whose departure keeps 0.9 of itself from step to step and
// gains noise of size 20. The best possible error a step ahead is therefore 20; that of the means is 20/√(1 − 0.9²) = 46.
func wandering(places, days int) *Counts {
	random, c := rand.New(rand.NewPCG(3, 4)), &Counts{Step: hourly, Target: "trips"}
	for p := range places {
		values, departure := make([]float32, 24*days), 0.0
		for t := range values {
			departure = 0.9*departure + 20*random.NormFloat64()
			values[t] = float32(math.Round(400 + 100*math.Sin(float64(t%24)*math.Pi/12) + departure))
		}
		c.Places, c.Values = append(c.Places, Place{Zone: fmt.Sprint(p + 8)}), append(c.Values, values)
	}
	return c
}

func (c *Counts) cut(first, end int) *Counts {
	part := *c
	part.Start, part.Places, part.Values = c.Time(first), slices.Clone(c.Places), nil
	for _, values := range c.Values {
		part.Values = append(part.Values, slices.Clone(values[first:end]))
	}
	return &part
}

func fitCounts(t testing.TB, c *Counts, lead, epochs int) *Model {
	t.Helper()
	prepared, err := Prepare(t.Context(), c, CountOptions{Lead: lead})
	if err != nil {
		t.Fatal(err)
	}
	recipe := History()
	recipe.Epochs = epochs
	m, _, err := prepared.Fit(t.Context(), cpu.Fastest(), Options{Recipe: recipe, Seed: 1})
	if err != nil {
		t.Fatal(err)
	}
	return m
}

func forecast(t testing.TB, m *Model, c *Counts, first, end int) *Outlook {
	t.Helper()
	o, err := m.Forecast(t.Context(), cpu.Fastest(), c, first, end, 0)
	if err != nil {
		t.Fatal(err)
	}
	return o
}

func TestHistoryComesNearTheBestPossibleError(t *testing.T) {
	s := fitCounts(t, wandering(8, 100), 1, 6).Info().Test
	// The last value misses by the noise, a tenth of the departure and the hour's change: √(20² + 4.6² + 18.5²) = 27.6.
	for name, pair := range map[string][2]float64{"network": {s.Network, 20}, "means": {s.Baseline, 48}, "last value": {s.Last, 27.6}} {
		if got := math.Sqrt(pair[0]); !(math.Abs(got/pair[1]-1) < 0.1) {
			t.Errorf("%s: RMSE %.4g, want about %v", name, got, pair[1])
		}
	}
	if !(math.Abs(s.Coverage-0.9) < 0.03) || s.Rows != 8*15*24 {
		t.Errorf("the band holds %v of %d rows", s.Coverage, s.Rows)
	}
}

func TestCountsWithinTheLeadChangeNoPrediction(t *testing.T) {
	for _, lead := range []int{1, 5, 24, 200} {
		c := wandering(4, 60)
		if lead == 5 {
			c.Places = []Place{{Cell: Cell{0, 0}}, {Cell: Cell{1, 0}}, {Cell: Cell{0, 1}}, {Cell: Cell{5, 5}}}
		}
		m, step := fitCounts(t, c, lead, 1), c.Steps()-30
		m.info.Counts.Trust = 1
		predict := func(from int, change func(float32) float32) [3][][]float32 {
			changed := c.cut(0, c.Steps())
			for _, values := range changed.Values {
				for i := from; i < len(values); i++ {
					values[i] = change(values[i])
				}
			}
			o := forecast(t, m, changed, step, step+1)
			return [3][][]float32{o.Value, o.Low, o.High}
		}
		want := predict(c.Steps(), nil)
		for name, change := range map[string]func(float32) float32{
			"tripled": func(v float32) float32 { return 3*v + 1 }, "zero": func(float32) float32 { return 0 }, "unknown": func(float32) float32 { return unknown },
		} {
			if got := predict(step-lead+1, change); !reflect.DeepEqual(got, want) {
				t.Errorf("lead %d, counts %s: %v, want %v", lead, name, got, want)
			}
			if reflect.DeepEqual(predict(step-lead, change), want) {
				t.Errorf("lead %d: the last known count is not used when it is %s", lead, name)
			}
		}
	}
}

func TestTestDatesChangeNothingThatIsLearned(t *testing.T) {
	c := wandering(3, 40)
	m := fitCounts(t, c, 2, 2)
	for _, values := range c.Values {
		for i := 24 * int(m.info.Split.Test.First); i < len(values); i++ {
			values[i] += 0.5 + float32(i%7*100)
		}
	}
	if other := fitCounts(t, c, 2, 2); !slices.Equal(m.weights, other.weights) || !slices.Equal(m.tallies, other.tallies) || !reflect.DeepEqual(m.info.Counts, other.info.Counts) {
		t.Error("the model depends on the test dates")
	}
}

func TestGapsShortHistoriesAndNewPlaces(t *testing.T) {
	c := wandering(4, 70)
	m, end := fitCounts(t, c, 1, 4), c.Steps()
	whole := forecast(t, m, c, end, end+1)
	near := func(what string, got, want, within float32) {
		t.Helper()
		if !(got > want-within && got < want+within) {
			t.Errorf("%s: %v, want %v ± %v", what, got, want, within)
		}
	}
	near("two days of history", forecast(t, m, c.cut(end-48, end), 48, 49).Value[0][0], whole.Value[0][0], 20)

	gap := c.cut(0, end)
	for i := end - 30; i < end; i++ {
		gap.Values[0][i] = unknown
	}
	o := forecast(t, m, gap, end, end+1)
	if near("after a gap", o.Value[0][0], 400, 50); o.Stale != 1 || o.High[0][0]-o.Low[0][0] < 1.3*(o.High[1][0]-o.Low[1][0]) {
		t.Errorf("%d stale predictions, with the bands %v to %v", o.Stale, o.Low, o.High)
	}

	// An hour that the clock skips is 0 everywhere, which is not a collapse of demand.
	skipped := c.cut(0, end)
	for _, values := range skipped.Values {
		values[end-1] = 0
	}
	near("after an empty hour", forecast(t, m, skipped, end, end+1).Value[0][0], whole.Value[0][0], 60)

	fresh := c.cut(end-24*21, end)
	fresh.Places[0].Zone = "new"
	o = forecast(t, m, fresh, 24*21, 24*21+1)
	if len(o.Places) != 5 || o.Places[4].Zone != "new" || o.Places[0].Zone != "8" {
		t.Fatal(o.Places)
	}
	near("a new place", o.Value[4][0], whole.Value[0][0], 30)
	near("a place that the history lacks", o.Value[0][0], 400, 50)

	if _, err := Prepare(t.Context(), c.cut(0, 72), CountOptions{Lead: 24}); err == nil || !strings.Contains(err.Error(), "too short") {
		t.Errorf("three days at a lead of one: %v", err)
	}
}

// The regression is switched off, as these counts teach it that no change lasts.
func TestTheExpectedCountFollowsALastingChange(t *testing.T) {
	c := wandering(3, 102)
	m := fitCounts(t, c.cut(0, 24*60), 24, 1)
	m.info.Counts.Trust = 0
	clear(m.info.Counts.Linear)
	for i := 24 * 60; i < c.Steps(); i++ {
		c.Values[0][i], c.Values[1][i] = 4*c.Values[0][i], float32(int(c.Values[1][i]/4))
	}
	o := forecast(t, m, c, c.Steps()-72, c.Steps())
	for p, want := range []float32{1600, 100, 400} {
		var mean float32
		for _, v := range o.Value[p] {
			mean += v / 72
		}
		if !(mean > 0.75*want && mean < 1.25*want) {
			t.Errorf("six weeks on, place %d is predicted at %v, want about %v", p, mean, want)
		}
	}
}

func TestHistoryLearnsTheWeather(t *testing.T) {
	random, c := rand.New(rand.NewPCG(1, 1)), &Counts{Step: Step{Seconds: 86400}, Places: []Place{{Zone: "a"}, {Zone: "b"}}, Values: make([][]float32, 2)}
	for range 1500 {
		warmth := 20 * random.Float32()
		c.Temperature = append(c.Temperature, warmth)
		c.Values[0], c.Values[1] = append(c.Values[0], 100+5*warmth), append(c.Values[1], 200+7*warmth)
	}
	if s := fitCounts(t, c, 1, 8).Info().Test; !(s.Network < s.Baseline/20) {
		t.Errorf("%+v", s)
	}
}

func TestMonthlySeasonsAndValuesBelowZero(t *testing.T) {
	c := &Counts{Step: Step{Months: 1}, Places: []Place{{Zone: "a"}}, Values: make([][]float32, 1)}
	for month := range 240 {
		c.Values[0] = append(c.Values[0], float32(month%12)/10-0.5)
	}
	o := forecast(t, fitCounts(t, c, 3, 8), c, 240, 243)
	if o.Time(1) != (20*365+5+31)*86400 {
		t.Errorf("February 1990 starts at %d", o.Time(1))
	}
	for month, got := range o.Value[0] {
		if want := float32(month)/10 - 0.5; !(got > want-0.1 && got < want+0.1) {
			t.Errorf("month %d: %v, want %v", month+1, got, want)
		}
	}
}

func TestHistoryGivesTheSameBytesOnAnyThreadsAndWhenResumed(t *testing.T) {
	c, stop := wandering(3, 30), errors.New("stop")
	want, recipe := bytesOf(t, fitCounts(t, c, 2, 3)), History()
	recipe.Epochs = 3
	backend, _ := cpu.New(cpu.Levels()[0], 3)
	prepared, err := Prepare(t.Context(), c, CountOptions{Lead: 2, Threads: 3})
	if err != nil {
		t.Fatal(err)
	}
	var saved []byte
	if _, _, err = prepared.Fit(t.Context(), backend, Options{Recipe: recipe, Seed: 1, AfterEpoch: func(m *Model) error {
		saved = bytesOf(t, m)
		return stop
	}}); !errors.Is(err, stop) {
		t.Fatal(err)
	}
	earlier, err := Read(bytes.NewReader(saved), "m.gkm")
	if err != nil {
		t.Fatal(err)
	}
	m, _, err := prepared.Fit(t.Context(), backend, Options{Recipe: recipe, Seed: 1, Resume: earlier})
	if err != nil || !bytes.Equal(bytesOf(t, m), want) {
		t.Fatalf("the resumed model differs; %v", err)
	}
	exact, err := m.Forecast(t.Context(), kernels.Reference{}, c, 700, 701, 1)
	if err != nil || !(math.Abs(float64(exact.Value[2][0]-forecast(t, m, c, 700, 701).Value[2][0])) < 1e-2) {
		t.Errorf("the reference back end predicts otherwise; %v", err)
	}
}

const sampleHistoryModel = "../testdata/model-v2.gkm"

// The sample has two zones, daily steps and weights that were set by hand. Its usual levels are 15 and 35 on every
// weekday, as sums so large that a few more days do not move them. Its 16 ReLUs are all zero but one,
//
//	max(0, √(yesterday + 1) − √(expected + 1))
//
// the regression adds half of that anomaly, and the bands are −1 to 1.
func TestVersion2ModelStillOpens(t *testing.T) {
	m, err := Load(sampleHistoryModel)
	if err != nil {
		t.Fatal(err)
	}
	o := forecast(t, m, &Counts{Start: 100 * 86400, Step: Step{Seconds: 86400}, Places: []Place{{Zone: "7"}, {Zone: "Åre"}}, Values: [][]float32{{24}, {26}}}, 1, 2)
	// The total is as usual, so the drifts are (24 + 30)/(15 + 30) and (26 + 30)/(35 + 30). Zone 7 expects 18, and its
	// spread has a quarter of what yesterday was over 18 + 2. Its unrest blends ¼ with the anomaly 5 − 4 = 1.
	value := 18 + 1.5*math.Sqrt(18+1+0.02)*(5-math.Sqrt(19))
	expected := 35 * 56.0 / 65
	high := math.Pow(math.Sqrt(value+1)+math.Sqrt((0.25+1)/2+0.05), 2) - 1
	for i, pair := range [][2]float64{{float64(o.Value[0][0]), value}, {float64(o.High[0][0]), high}, {float64(o.Value[1][0]), expected + 0.5*math.Sqrt(expected+0.02)*(math.Sqrt(27)-math.Sqrt(expected+1))}} {
		if !(math.Abs(pair[0]-pair[1]) < 0.01) {
			t.Errorf("figure %d is %v, want %v", i, pair[0], pair[1])
		}
	}
	for want, spoil := range map[string]func(*Model){
		"the window":         func(m *Model) { m.info.Counts.Windows[0].Lag = 0 },
		"section tallies":    func(m *Model) { m.tallies = m.tallies[1:] },
		"section alike":      func(m *Model) { m.alike[0] = 2 },
		"section place-keys": func(m *Model) { m.placeKeys[1] = 1 },
		"section offsets":    func(m *Model) { m.offsets = nil },
		"out of order":       func(m *Model) { m.places[1] = m.places[0] },
		"a step of 0":        func(m *Model) { m.info.Counts.Step = Step{} },
	} {
		m, _ := Load(sampleHistoryModel)
		spoil(m)
		if _, err := Read(bytes.NewReader(bytesOf(t, m)), "m.gkm"); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("error %v, want one with %q", err, want)
		}
	}
}
