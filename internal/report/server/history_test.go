package server

import (
	"math"
	"slices"
	"strings"
	"testing"

	"github.com/geokern/geokern"
	"github.com/geokern/geokern/cpu"
	"github.com/geokern/geokern/train"
)

// fixtureHistory has three places that count 10, 20 and 30 every day from 1 January to 1 March 1970, and predicts
// the last two days and the next. As cells they lie in a grid of two by two, whose second cell is missing.
func fixtureHistory(t testing.TB, zones bool) *geokern.PredictResult {
	t.Helper()
	counts := &train.Counts{Step: train.Step{Seconds: 86400}, Target: "calls", CellSize: 0.5, CellWidth: 1}
	for i, cell := range []train.Cell{{X: 20, Y: 100}, {X: 20, Y: 101}, {X: 21, Y: 101}} {
		place := train.Place{Cell: cell}
		if zones {
			place = train.Place{Zone: "abc"[i : i+1]}
		}
		counts.Places, counts.Values = append(counts.Places, place), append(counts.Values, slices.Repeat([]float32{10 * float32(i+1)}, 60))
	}
	trained, err := geokern.Train(t.Context(), geokern.TrainOptions{Counts: counts, Epochs: 1, Backend: cpu.Fastest()})
	if err != nil {
		t.Fatal(err)
	}
	result, err := geokern.Predict(t.Context(), geokern.PredictOptions{Model: trained.Model, Counts: counts, Recent: 2, Backend: cpu.Fastest()})
	if err != nil {
		t.Fatal(err)
	}
	return result
}

func TestHistoryIsServedByStepAndByPlace(t *testing.T) {
	s := fixtureServer(t, func(c *Config) { c.History = fixtureHistory(t, false) })
	info := getJSON[struct{ History historyInfo }](t, s, "/api/info", 200).History
	if want := (raster{West: 20, South: 50, Cell: 0.5, Width: 1, Columns: 2, Rows: 2}); *info.Grid != want || !slices.Equal(info.Times, []string{"1970-02-28", "1970-03-01", "1970-03-02"}) {
		t.Errorf("grid %+v at %v", info.Grid, info.Times)
	}
	const none = -1
	for target, want := range map[string][2][]float64{
		"step?step=0":   {{10, none, 20, 30}, {10, none, 20, 30}},
		"step?step=2":   {{10, none, 20, 30}, {none, none, none, none}},
		"place?place=2": {{20, 20, 20}, {20, 20, none}},
		"place?place=1": {{none, none, none}, {none, none, none}},
	} {
		got := getJSON[map[string][]*float64](t, s, "/api/history/"+target, 200)
		for i, name := range []string{"value", "observed"} {
			if !slices.EqualFunc(got[name], want[i], func(a *float64, b float64) bool { return a == nil && b == none || a != nil && math.Abs(*a-b) < 0.05 }) {
				t.Errorf("%s: %s is not %v: %s", target, name, want[i], ask(s, "GET", "/api/history/"+target).Body)
			}
		}
	}
	getJSON[problem](t, s, "/api/history/step?step=3", 400)
}

func TestZonesWithoutShapesAreServedWithoutAMap(t *testing.T) {
	s := fixtureServer(t, func(c *Config) { c.History = fixtureHistory(t, true) })
	if info := getJSON[struct{ History historyInfo }](t, s, "/api/info", 200).History; info.Grid != nil || !slices.Equal(info.Zones, []string{"a", "b", "c"}) {
		t.Errorf("%+v", info)
	}
	if got := getJSON[problem](t, s, "/api/history?format=geojson", 400); !strings.Contains(got.Message, "--zones") {
		t.Error(got.Message)
	}
	getJSON[problem](t, fixtureServer(t, nil), "/api/history", 404)
}
