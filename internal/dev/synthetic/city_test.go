package synthetic

import (
	"bytes"
	"encoding/csv"
	"io"
	"math"
	"strconv"
	"testing"
	"time"
)

func cityRecords(t *testing.T, write func(io.Writer) error) [][]string {
	t.Helper()
	var text, again bytes.Buffer
	if err := write(&text); err != nil || write(&again) != nil || !bytes.Equal(text.Bytes(), again.Bytes()) {
		t.Fatalf("two runs differ, or failed: %v", err)
	}
	records, err := csv.NewReader(&text).ReadAll()
	if err != nil {
		t.Fatal(err)
	}
	return records[1:]
}

// The network's demo learns from this city, so the two files must show weekday and weather at work.
func TestCityTripsFollowWeekdayAndWeather(t *testing.T) {
	city := City{Seed: 3, Trips: 20_001, Days: 365}
	number := func(text string) float64 { v, _ := strconv.ParseFloat(text, 64); return v }
	type day struct{ weekend, warm, wet bool }
	days := map[string]day{}
	for _, r := range cityRecords(t, city.WriteWeather) {
		date, _ := time.Parse(time.DateOnly, r[2])
		days[r[2]] = day{date.Weekday()%6 == 0, number(r[4])+number(r[5]) > 40, number(r[3]) > 5}
	}
	trips := cityRecords(t, func(w io.Writer) error { return city.WriteTrips(t.Context(), w) })
	if len(trips) != city.Trips || len(days) != city.Days {
		t.Fatalf("got %d trips and %d days", len(trips), len(days))
	}
	for name, c := range map[string]struct {
		district int
		busy     func(day) bool
	}{
		"offices on workdays":    {0, func(d day) bool { return !d.weekend }},
		"the beach when warm":    {2, func(d day) bool { return d.warm }},
		"the market in the rain": {3, func(d day) bool { return d.wet }},
	} {
		near, all := map[bool]float64{}, map[bool]float64{}
		for _, r := range trips {
			d, busy := cityDistricts[c.district], c.busy(days[r[2][:10]])
			all[busy]++
			if math.Hypot(number(r[9])-d.lon, number(r[10])-d.lat) < 2*d.width {
				near[busy]++
			}
		}
		if times := near[true] / all[true] / (near[false] / all[false]); !(times > 2.5) {
			t.Errorf("%s: only %.1f times the share of other days", name, times)
		}
	}
}
