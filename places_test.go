package geokern_test

import (
	"math"
	"testing"
	"time"

	"github.com/geokern/geokern"
)

// The readings are at 12:00 and 14:00 UTC, and the query at the second, each written on another clock.
func TestRowsMoveToTheTimeZone(t *testing.T) {
	at := func(hour, offset int) time.Time {
		return time.Date(2024, 6, 1, hour+offset, 0, 0, 0, time.FixedZone("", offset*3600))
	}
	o := geokern.ForecastOptions{
		Readings: geokern.Readings{Rows: []geokern.Reading{{Lat: 52, Lon: 10, Time: at(12, 0), Value: 10}, {Lat: 52, Lon: 10, Time: at(14, 5), Value: 20}}},
		Places:   geokern.Places{QueryRows: []geokern.Query{{Lat: 52, Lon: 10, Time: at(14, -2).AddDate(0, 0, 1)}}},
	}
	// Two hours are 2/3 of the width, and seven 7/3; the dates are equally far.
	weighted := func(hours float64) float64 { return math.Exp(-hours * hours / 18) }
	for zone, want := range map[string]float64{
		"Europe/Paris": (10*weighted(2) + 20) / (weighted(2) + 1),
		"":             (10 + 20*weighted(7)) / (1 + weighted(7)),
	} {
		o.TimeZone = zone
		result, err := geokern.Forecast(t.Context(), o)
		if err != nil {
			t.Fatal(err)
		}
		got := math.NaN()
		for row, err := range result.Rows() {
			if got = row.Value; err != nil {
				t.Fatal(err)
			}
		}
		if !(math.Abs(got-want) < 1e-4) {
			t.Errorf("zone %q: %v, want %v", zone, got, want)
		}
	}
}
