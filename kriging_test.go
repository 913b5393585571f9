package geokern_test

import (
	"bytes"
	"fmt"
	"math"
	"math/rand/v2"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/geokern/geokern"
	"github.com/geokern/geokern/cpu"
	"github.com/geokern/geokern/kernels"
)

var (
	kriged  = geokern.Weights{Kernel: []string{"kriging"}}
	newYear = time.Date(2020, 1, 1, 0, 0, 0, 0, time.UTC)
)

func hoursOn(hours float64) time.Time { return newYear.Add(time.Duration(hours * float64(time.Hour))) }

// travellingWave is weather that comes from the west.
func travellingWave(lat, lon, hours float64) float64 {
	return 10 + 4*math.Sin(lon-hours/10) + math.Cos(2*lat)
}

// waveReadings are of six stations, every third hour, with noise of 0.1.
func waveReadings(hours int) (rows []geokern.Reading) {
	random := rand.New(rand.NewPCG(1, 2))
	for h := 0; h < hours; h += 3 {
		for s := range 6 {
			lat, lon := 50+float64(s%2)/2, float64(s/2)/2
			rows = append(rows, geokern.Reading{
				Station: fmt.Sprint(s), Lat: lat, Lon: lon, Time: hoursOn(float64(h)), Value: travellingWave(lat, lon, float64(h)) + random.NormFloat64()/10,
			})
		}
	}
	return rows
}

func krigedRows(t *testing.T, o geokern.ForecastOptions) (rows []geokern.ForecastRow) {
	t.Helper()
	result, err := geokern.Forecast(t.Context(), o)
	if err != nil {
		t.Fatal(err)
	}
	for row, err := range result.Rows() {
		if err != nil {
			t.Fatal(err)
		}
		if !(row.Low <= row.Value && row.Value <= row.High && row.Spread >= 0 && row.High-row.Low < math.MaxFloat64) {
			t.Fatalf("%+v is no forecast with a band", row)
		}
		rows = append(rows, row)
	}
	return rows
}

func krige(t *testing.T, readings []geokern.Reading, w geokern.Weights, queries ...geokern.Query) []geokern.ForecastRow {
	t.Helper()
	return krigedRows(t, geokern.ForecastOptions{Readings: geokern.Readings{Rows: readings}, Weights: w, Places: geokern.Places{QueryRows: queries}})
}

func TestKrigingSeesNothingAfterTheCutoff(t *testing.T) {
	for name, c := range map[string]struct {
		weights geokern.Weights
		hours   float64 // of the first hidden reading
	}{
		"instant": {kriged, 60},
		"day":     {geokern.Weights{Kernel: kriged.Kernel, Cutoff: "day"}, 48},
		"lead":    {geokern.Weights{Kernel: kriged.Kernel, Lead: "6h"}, 57},
	} {
		readings, query := waveReadings(90), geokern.Query{Lat: 50.2, Lon: 0.4, Time: hoursOn(60)}
		want := krige(t, readings, c.weights, query)[0]
		first := slices.IndexFunc(readings, func(r geokern.Reading) bool { return r.Time.Equal(hoursOn(c.hours)) })
		for i := first; i < len(readings); i++ {
			readings[i].Value -= 25
		}
		readings = append(readings, geokern.Reading{Station: "new", Lat: query.Lat, Lon: query.Lon, Time: hoursOn(c.hours), Value: 40})
		if changed, cut := krige(t, readings, c.weights, query)[0], krige(t, readings[:first], c.weights, query)[0]; changed != want || cut != want {
			t.Errorf("%s: %+v became %+v with other hidden readings, and %+v with none", name, want, changed, cut)
		}
		if readings[first-1].Value++; krige(t, readings, c.weights, query)[0] == want {
			t.Errorf("%s: the last visible reading counts for nothing", name)
		}
	}
}

func TestKrigingDependsOnNoOtherQueryOrOrder(t *testing.T) {
	readings := waveReadings(60)
	var queries []geokern.Query
	for i := range 200 {
		queries = append(queries, geokern.Query{Lat: 50 + float64(i%20)/50, Lon: 0.3, Time: hoursOn(float64(20 + i/100*40))})
	}
	whole := krige(t, readings, kriged, queries...)
	slices.Reverse(readings)
	o := geokern.ForecastOptions{Readings: geokern.Readings{Rows: readings}, Weights: kriged, Input: geokern.Input{Threads: 1}}
	for _, cut := range [][2]int{{0, 7}, {107, 200}} {
		o.QueryRows = queries[cut[0]:cut[1]]
		for i, row := range krigedRows(t, o) {
			if want := whole[cut[0]+i]; math.Abs(row.Value-want.Value) > 1e-4 || math.Abs(row.Spread-want.Spread) > 1e-4 {
				t.Fatalf("query %d gives %+v in a part, and %+v in the whole", cut[0]+i, row, want)
			}
		}
	}
}

func TestKrigingAnswersFromNextToNothing(t *testing.T) {
	at := func(station string, lat, value float64) geokern.Reading {
		return geokern.Reading{Station: station, Lat: lat, Lon: 179.99, Time: newYear, Value: value}
	}
	constant := waveReadings(30)
	for i := range constant {
		constant[i].Value = -3
	}
	for name, c := range map[string]struct {
		readings []geokern.Reading
		want     float64
	}{
		"one reading":     {[]geokern.Reading{at("a", 50, 7)}, 7},
		"two at one spot": {[]geokern.Reading{at("a", 50, 7), at("b", 50, 9)}, 8},
		"one twice":       {[]geokern.Reading{at("a", 50, 7), at("a", 50, 9)}, 8},
		"at the pole":     {[]geokern.Reading{at("a", 90, 0)}, 0},
		"constant":        {constant, -3},
	} {
		for _, backend := range []kernels.Backend{kernels.Reference{}, cpu.Fastest()} {
			queries := []geokern.Query{{Lat: 50, Lon: 179.99, Time: hoursOn(40)}, {Lat: -50, Lon: -0.01, Time: hoursOn(1e5)}}
			o := geokern.ForecastOptions{Readings: geokern.Readings{Rows: c.readings}, Weights: kriged, Places: geokern.Places{QueryRows: queries}, Backend: backend}
			for _, row := range krigedRows(t, o) {
				if math.Abs(row.Value-c.want) > 1e-3 {
					t.Errorf("%s: %+v, want %g", name, row, c.want)
				}
			}
		}
	}
}

func TestKrigingFollowsMovingSensorsOfAnyScale(t *testing.T) {
	random := rand.New(rand.NewPCG(3, 4))
	var readings []geokern.Reading
	var queries []geokern.Query
	pressure := func(lat, lon, hours float64) float64 { return 1e5 + 100*travellingWave(lat, lon, hours) }
	for i := range 300 {
		lat, lon, hours := 50+random.Float64(), random.Float64(), float64(i)/10
		readings = append(readings, geokern.Reading{Lat: lat, Lon: lon, Time: hoursOn(hours), Value: pressure(lat, lon, hours) + 5*random.NormFloat64()})
		queries = append(queries, geokern.Query{Lat: 50 + random.Float64(), Lon: random.Float64(), Time: hoursOn(hours)})
	}
	rows := krigedRows(t, geokern.ForecastOptions{
		Readings: geokern.Readings{Rows: readings, Variable: "pressure"}, Places: geokern.Places{QueryRows: queries},
		Weights: geokern.Weights{Kernel: kriged.Kernel, Cutoff: "none"},
	})
	squares, held := 0.0, 0
	for i, row := range rows {
		truth := pressure(row.Lat, row.Lon, float64(i)/10) + 5*random.NormFloat64()
		if squares += (row.Value - truth) * (row.Value - truth); row.Low <= truth && truth <= row.High {
			held++
		}
	}
	// The field varies by about 250, and the noise alone gives 5.
	if rmse := math.Sqrt(squares / 300); rmse > 12 || held < 246 || held > 291 {
		t.Errorf("RMSE %.1f, with %d of 300 in the 90 %% band", rmse, held)
	}
}

func TestTunedKrigingReadsBackAndExplains(t *testing.T) {
	readings := geokern.Readings{Rows: waveReadings(60)}
	tuned, err := geokern.Tune(t.Context(), geokern.TuneOptions{Curves: true, EvaluateOptions: geokern.EvaluateOptions{Readings: readings, Weights: kriged, Holdout: "station"}})
	if err != nil {
		t.Fatal(err)
	}
	var text bytes.Buffer
	path := filepath.Join(t.TempDir(), "params.json")
	if err := tuned.Write(&text, "json"); err != nil || os.WriteFile(path, text.Bytes(), 0o666) != nil || !strings.Contains(text.String(), `"version": 2`) {
		t.Fatalf("%v:\n%s", err, &text)
	}
	query := geokern.Query{Lat: 50.2, Lon: 0.4, Time: hoursOn(30)}
	want := krige(t, readings.Rows, geokern.Weights{Kernel: kriged.Kernel, Cutoff: "none"}, query)[0]
	if got := krige(t, readings.Rows, geokern.Weights{Params: path, Cutoff: "none"}, query)[0]; got != want || math.Abs(got.Value-travellingWave(50.2, 0.4, 30)) > 0.3 {
		t.Errorf("the file gives %+v, and a new fit %+v", got, want)
	}
	explained, err := geokern.Explain(t.Context(), geokern.ExplainOptions{
		Readings: readings, Weights: geokern.Weights{Tuned: tuned.Params}, Places: geokern.Places{Lat: 50.49, Lon: 1, Date: "2020-01-02"},
	})
	if err != nil || len(explained.Rows) != 6 || explained.Rows[0].ID != "5" {
		t.Fatalf("%v, %+v; want station 5, which is next door, first", err, explained)
	}
	for name, err := range map[string]error{"tune": tuned.Plot(t.Context(), path+".svg"), "explain": explained.Plot(t.Context(), path+".svg")} {
		if err != nil {
			t.Errorf("%s: %v", name, err)
		}
	}
	readings.Variable = "humidity"
	_, err = geokern.Forecast(t.Context(), geokern.ForecastOptions{Readings: readings, Weights: geokern.Weights{Params: path}, Places: geokern.Places{QueryRows: []geokern.Query{query}}})
	if err == nil || !strings.Contains(err.Error(), `fitted to "temperature"`) {
		t.Errorf("another variable's parameters: %v", err)
	}
}
