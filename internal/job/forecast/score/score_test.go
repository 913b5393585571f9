package score

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"
	"time"

	"github.com/geokern/geokern/cpu"
	"github.com/geokern/geokern/internal/data/readings"
	"github.com/geokern/geokern/internal/dev/synthetic"
	"github.com/geokern/geokern/internal/job/forecast"
	"github.com/geokern/geokern/kernels"
)

// weatherByDate is alike everywhere on a date, and unrelated between dates.
func weatherByDate() (r kernels.Readings) {
	random := rand.New(rand.NewPCG(3, 4))
	for day := range 40 {
		weather := 5 * random.NormFloat64()
		for station := range 25 {
			r.Lat, r.Lon = append(r.Lat, 58+float64(station/5)), append(r.Lon, 12+2*float64(station%5))
			r.Time, r.Station = append(r.Time, int64(day)*86400), append(r.Station, int32(station))
			r.Value = append(r.Value, weather+random.NormFloat64())
		}
	}
	return r
}

func TestTuneFindsThatOnlyTheDateMatters(t *testing.T) {
	job := jobOver(t, weatherByDate(), forecast.Dense)
	search, test, err := TuningSamples(t.Context(), job, Sampling{Holdout: forecast.HoldStation, Size: 150})
	if err != nil {
		t.Fatal(err)
	}
	if slices.ContainsFunc(search.keys, func(key uint64) bool { return slices.Contains(test.keys, key) }) {
		t.Error("the search sees readings of the test")
	}
	for _, form := range []kernels.Form{kernels.Product, kernels.Sum, kernels.Multivariate} {
		tuned, err := Tune(t.Context(), job, forecast.DefaultKernel(form), search, test, form == kernels.Product)
		if err != nil {
			t.Fatal(err)
		}
		// The mean of the 24 other stations on the date misses by √(1 + 1/24).
		if tuned.Best.Days > 0.5 || !(tuned.After.RMSE < 1.25 && tuned.Before.RMSE > 3) {
			t.Errorf("%s: %s, RMSE from %.2f to %.2f", form, forecast.Widths(tuned.Best), tuned.Before.RMSE, tuned.After.RMSE)
		}
		if form == kernels.Product && (len(tuned.Curves) != 3 || slices.Max(tuned.Curves[1].RMSE) < 2) {
			t.Errorf("the curves are %+v", tuned.Curves)
		}
	}
}

func TestBaselinesAgreeWithPlainLoops(t *testing.T) {
	r := synthetic.Sweden{Seed: 2, Stations: 30, Readings: 3000}.Load()
	job := jobOver(t, r, forecast.Auto)
	for _, sampling := range []Sampling{
		{Holdout: forecast.HoldFuture}, {Holdout: forecast.HoldStation}, {Holdout: forecast.HoldFuture, Dates: 9}, {Holdout: forecast.HoldFuture, Lead: 30 * time.Hour},
	} {
		sampling.Size, sampling.Seed = 100, 1
		s, err := Draw(t.Context(), job, sampling)
		if err != nil {
			t.Fatal(err)
		}
		if n, dates := len(s.Queries), s.Dates(); sampling.Dates == 0 && n != 100 || sampling.Dates > 0 && dates != 9 {
			t.Errorf("%+v gave %d readings on %d dates", sampling, n, dates)
		}
		for i, q := range s.Queries {
			var seen total
			least, last, lastTime := math.Inf(1), math.NaN(), int64(math.MinInt64)
			for j, time := range r.Time {
				day := int(math.Floor(float64(time) / 86400))
				hidden := q.Omit && r.Station[j] == q.Station || !q.Omit && day >= q.Day
				if sampling.Lead > 0 {
					hidden = int64(q.Day)*86400+int64(q.Second())-time < 30*3600
				}
				if hidden {
					continue
				}
				if r.Station[j] == q.Station && time > lastTime {
					last, lastTime = r.Value[j], time
				}
				seen.add(total{1, r.Value[j]})
				km := yardstick.EarthKm * forecast.ChordOf(yardstick.Distance(q.Lat, q.Lon, r.Lat[j], r.Lon[j]), yardstick.EarthKm)
				hours := yardstick.HourGap(int(time-int64(day)*86400) - q.Second())
				least = min(least, square(km/100)+square(float64(day-q.Day)/10)+square(hours/3))
			}
			if sampling.Lead > 0 && s.last[i] != last && !(math.IsNaN(last) && math.IsNaN(s.last[i])) {
				t.Fatalf("query %d: the last known reading is %g, want %g", i, s.last[i], last)
			}
			if !(math.Abs(s.mean[i]-seen.sum/float64(seen.count)) < 1e-9 && math.Abs(s.nearest[i].distance-least) < 1e-6) {
				t.Fatalf("%+v, query %d: mean %g and distance %g, want %g and %g", sampling, i, s.mean[i], s.nearest[i].distance, seen.sum/float64(seen.count), least)
			}
		}
	}
}

func TestTheSampleIgnoresTheOrderOfReadings(t *testing.T) {
	r, sampling := weatherByDate(), Sampling{Holdout: forecast.HoldFuture, Size: 50, Dates: 5, Seed: 7}
	first, err := Draw(t.Context(), jobOver(t, r, forecast.Auto), sampling)
	if err != nil {
		t.Fatal(err)
	}
	slices.Reverse(r.Lat)
	slices.Reverse(r.Lon)
	slices.Reverse(r.Time)
	slices.Reverse(r.Value)
	second, err := Draw(t.Context(), jobOver(t, r, forecast.Auto), sampling)
	if err != nil || len(first.Truth) != 50 || !slices.Equal(first.Truth, second.Truth) {
		t.Errorf("the samples are %v and %v (%v)", first.Truth, second.Truth, err)
	}
}

// The figures are the integral of (Φ((x − μ)/σ) − [x ≥ y])² over x, by the midpoint rule.
func TestCRPSIsItsIntegral(t *testing.T) {
	for _, c := range [][2]float64{{0, 1}, {1.5, 0.5}, {-3, 2}} {
		want := 0.0
		for x := -30 + 0.0005; x < 30; x += 0.001 {
			gap := (1 + math.Erf((x-c[0])/c[1]/math.Sqrt2)) / 2
			if x >= 0 {
				gap--
			}
			want += gap * gap * 0.001
		}
		if got := crps(c[0], c[1]); !(math.Abs(got-want) < 1e-6) {
			t.Errorf("a miss of %g with spread %g scores %g, want %g", c[0], c[1], got, want)
		}
	}
}

func jobOver(t testing.TB, r kernels.Readings, method forecast.Method) *forecast.Job {
	t.Helper()
	archive, err := readings.Of(r)
	if err != nil {
		t.Fatal(err)
	}
	return forecast.New(archive, cpu.Fastest(), method)
}
