package kernels_test

import (
	"context"
	"errors"
	"math"
	"strings"
	"testing"

	"github.com/geokern/geokern/kernels"
)

const (
	hour = 3600
	day  = 24 * hour
)

// one is a single reading.
func one(lat, lon float64, time int64) kernels.Readings {
	return kernels.Readings{Lat: []float64{lat}, Lon: []float64{lon}, Time: []int64{time}, Value: []float64{7}}
}

// degreeKernel measures distance in degrees of arc, so that weights can be worked out by hand.
func degreeKernel() kernels.Kernel {
	k := kernels.Default()
	k.EarthKm, k.Km, k.Cutoff = 180/math.Pi, 1, kernels.CutoffNone
	return k
}

func forecast(t *testing.T, r kernels.Readings, k kernels.Kernel, q kernels.Query) kernels.Estimate {
	t.Helper()
	out, err := kernels.Forecast(t.Context(), kernels.Reference{}, r, k, q)
	if err != nil {
		t.Fatal(err)
	}
	return out[0]
}

func near(t *testing.T, what string, got, want, tolerance float64) {
	t.Helper()
	if !(math.Abs(got-want) <= tolerance) {
		t.Errorf("%s is %.10g, want %.10g", what, got, want)
	}
}

func TestWeightsByHand(t *testing.T) {
	type k = kernels.Kernel
	// Two widths north, one width later in the year, and three widths later in the day.
	apart := one(2, 0, 10*day+9*hour)
	for _, c := range []struct {
		name      string
		change    func(*k)
		reading   kernels.Readings
		query     kernels.Query
		logWeight float64
	}{
		{"product", func(*k) {}, apart, kernels.Query{}, -(4 + 1 + 9) / 2},
		{"unit Gaussian", func(k *k) { k.Gaussian = kernels.Unit }, apart, kernels.Query{}, -14},
		{"sum", func(k *k) { k.Form, k.Mix = kernels.Sum, [3]float64{2, 3, 5} }, apart, kernels.Query{},
			math.Log(2*math.Exp(-2) + 3*math.Exp(-0.5) + 5*math.Exp(-4.5))},
		{"multivariate with no covariance", func(k *k) { k.Form = kernels.Multivariate }, apart, kernels.Query{}, -7},
		// u = (2, 1) with correlation ½: (4 − 2 + 1) / (1 − ¼) = 4, and the hours add 9.
		{"north correlated with days", func(k *k) {
			k.Form, k.Cov = kernels.Multivariate, [4][4]float64{{1}, {0, 1, 5}, {0, 5, 100}, {3: 9}}
		}, apart, kernels.Query{}, -6.5},
		// u = (−2, 3): (4 + 6 + 9) / (1 − ¼).
		{"west correlated with hours", func(k *k) {
			k.Form, k.Cov = kernels.Multivariate, [4][4]float64{{1, 0, 0, 1.5}, {1: 1}, {2: 1}, {1.5, 0, 0, 9}}
		}, one(0, -2, 9*hour), kernels.Query{}, -19 / 0.75 / 2},
		{"across the date line", func(*k) {}, one(0, 179, 0), kernels.Query{Lon: -179}, -2},
		{"over the pole", func(*k) {}, one(89, 10, 0), kernels.Query{Lat: 88, Lon: -170}, -4.5},
		{"antipode", func(k *k) { k.Km = 90 }, one(30, 40, 0), kernels.Query{Lat: -30, Lon: -140}, -2},
		{"season wraps", func(*k) {}, one(0, 0, -355*day), kernels.Query{}, -1.02425 * 1.02425 / 2},
		{"another year length", func(k *k) { k.YearDays = 360 }, one(0, 0, -700*day), kernels.Query{}, -2},
		{"not seasonal", func(k *k) { k.Seasonal = false }, one(0, 0, -360*day), kernels.Query{}, -648},
		{"hours wrap", func(*k) {}, one(0, 0, 22*hour), kernels.Query{Hour: 1}, -0.5},
		{"hours do not wrap", func(k *k) { k.HourWrap = false }, one(0, 0, 22*hour), kernels.Query{Hour: 1}, -24.5},
		{"hour 24 keeps the date", func(*k) {}, one(0, 0, 0), kernels.Query{Hour: 24}, 0},
		{"minutes and seconds count", func(k *k) { k.Hours = 0.025 }, one(0, 0, 90), kernels.Query{}, -0.5},
		{"before 1970", func(*k) {}, one(0, 0, -9*day-3*hour), kernels.Query{}, -1},
		{"recency", func(k *k) { k.YearDays, k.Years = 360, 2 }, one(0, 0, -6*360*day), kernels.Query{}, -4.5},
	} {
		k := degreeKernel()
		c.change(&k)
		near(t, c.name, forecast(t, c.reading, k, c.query).LogWeight, c.logWeight, 1e-9)
	}
}

// Nashville to Los Angeles airports is the usual worked example of the haversine
// formula: 2887.26 km on a sphere of 6372.8 km.
func TestDistance(t *testing.T) {
	k := kernels.Kernel{EarthKm: 6372.8}
	near(t, "the distance", k.Distance(36.12, -86.67, 33.94, -118.40), 2887.26, 0.005)
}

func pair() kernels.Readings {
	return kernels.Readings{
		Lat: []float64{0, 0}, Lon: []float64{0, 0}, Time: []int64{0, 0}, Value: []float64{10, 20},
		Elevation: []float64{1000, 0}, Station: []int32{4, 9},
	}
}

func TestMeanAndSpreadByHand(t *testing.T) {
	r, k := pair(), degreeKernel()
	r.LogWeight = []float64{math.Log(4), 0}
	got := forecast(t, r, k, kernels.Query{})
	near(t, "the mean", got.Value, 12, 1e-12)
	near(t, "the spread", got.Spread, 4, 1e-12)

	r.Variance = []float64{10, 5}
	near(t, "the pooled spread", forecast(t, r, k, kernels.Query{}).Spread, 5, 1e-12) // 16 + 8 + 1

	near(t, "without station 4", forecast(t, pair(), k, kernels.Query{Omit: true, Station: 4}).Value, 20, 1e-12)

	k.Lapse = 6.5 // at 200 m the readings are 15.2 and 18.7
	got = forecast(t, pair(), k, kernels.Query{Elevation: 200})
	near(t, "the mean at 200 m", got.Value, 16.95, 1e-12)
	near(t, "the spread at 200 m", got.Spread, 1.75, 1e-12)
}

func TestMerge(t *testing.T) {
	a := kernels.Estimate{Value: 10, Spread: math.Sqrt(10), LogWeight: math.Log(4) - 5000}
	b := kernels.Estimate{Value: 20, Spread: math.Sqrt(5), LogWeight: -5000}
	empty := kernels.Estimate{Value: math.NaN(), Spread: math.NaN(), LogWeight: math.Inf(-1)}
	for _, got := range []kernels.Estimate{a.Merge(b), b.Merge(a), empty.Merge(a).Merge(empty).Merge(b)} {
		near(t, "the mean", got.Value, 12, 1e-9)
		near(t, "the spread", got.Spread, 5, 1e-9)
		near(t, "the log weight", got.LogWeight, math.Log(5)-5000, 1e-9)
	}
}

func TestBadRequests(t *testing.T) {
	type request struct {
		kernels.Kernel
		r kernels.Readings
		q kernels.Query
	}
	nan := math.NaN()
	for want, change := range map[string]func(*request){
		"width in km is 0":       func(x *request) { x.Km = 0 },
		"width in days is -1":    func(x *request) { x.Days = -1 },
		"width in hours is NaN":  func(x *request) { x.Hours = nan },
		"width in years is -2":   func(x *request) { x.Years = -2 },
		`unknown kernel "cubic"`: func(x *request) { x.Form = "cubic" },
		"the mix is [0 0 0]":     func(x *request) { x.Form, x.Mix = kernels.Sum, [3]float64{} },
		"the mix is [1 NaN 1]":   func(x *request) { x.Form, x.Mix[1] = kernels.Sum, nan },
		"not positive definite": func(x *request) {
			x.Form, x.Cov = kernels.Multivariate, [4][4]float64{{1, 2}, {2, 1}, {2: 1}, {3: 1}}
		},
		"not symmetric": func(x *request) {
			x.Form, x.Cov = kernels.Multivariate, [4][4]float64{{1, 0.5}, {0, 1}, {2: 1}, {3: 1}}
		},
		"no readings":             func(x *request) { x.r = kernels.Readings{} },
		"but Lon has 1":           func(x *request) { x.r.Lon = x.r.Lon[:1] },
		"reading 1: Value is NaN": func(x *request) { x.r.Value[1] = nan },
		"reading 0: Lat is 91":    func(x *request) { x.r.Lat[0] = 91 },
		"query 0: hour 25":        func(x *request) { x.q.Hour = 25 },
		"query 0: latitude NaN":   func(x *request) { x.q.Lat = nan },
		"is it in seconds":        func(x *request) { x.q.Day = 1372896000 },
		"readings' elevations":    func(x *request) { x.Lapse, x.r.Elevation = 6.5, nil },
		"needs CutoffNone":        func(x *request) { x.q.Omit = true },
	} {
		x := request{Kernel: kernels.Default(), r: pair()}
		change(&x)
		if _, err := kernels.Forecast(t.Context(), kernels.Reference{}, x.r, x.Kernel, x.q); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got the error %v, want one with %q", err, want)
		}
	}
}

func TestCancelAndClose(t *testing.T) {
	f, err := kernels.NewForecaster(kernels.Reference{}, pair())
	if err != nil {
		t.Fatal(err)
	}
	ctx, cancel := context.WithCancel(t.Context())
	cancel()
	if _, err := f.Forecast(ctx, kernels.Default(), make([]kernels.Query, 1)); !errors.Is(err, context.Canceled) {
		t.Errorf("a cancelled forecast gave %v", err)
	}
	if err := f.Close(); err != nil {
		t.Fatal(err)
	}
	if _, err := f.Forecast(t.Context(), kernels.Default(), make([]kernels.Query, 1)); err == nil {
		t.Error("a closed forecaster answered")
	}
}

// counting is a back end, and its residents, that counts the copies of the readings.
type counting struct {
	kernels.Reference
	kernels.Resident
	copies *int
}

func (c counting) Load(p *kernels.Packed) (_ kernels.Resident, err error) {
	*c.copies++
	c.Resident, err = c.Reference.Load(p)
	return c, err
}

func (c counting) Close() error { *c.copies--; return nil }

func TestLapseRatesDoNotPileUp(t *testing.T) {
	backend, k := counting{copies: new(0)}, degreeKernel()
	f, _ := kernels.NewForecaster(backend, pair())
	for k.Lapse = 0; k.Lapse < 20; k.Lapse++ {
		got, err := f.Forecast(t.Context(), k, make([]kernels.Query, 1))
		if err != nil || *backend.copies > 2 {
			t.Fatalf("%d copies at the lapse rate %g; error %v", *backend.copies, k.Lapse, err)
		}
		near(t, "the mean at sea level", got[0].Value, 15+k.Lapse/2, 1e-12)
	}
	if err := f.Close(); err != nil || *backend.copies != 0 {
		t.Errorf("%d copies after Close; error %v", *backend.copies, err)
	}
}
