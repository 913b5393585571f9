package main

import (
	"encoding/json"
	"fmt"
	"math"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/geokern/geokern/internal/base/calendar"
	"github.com/geokern/geokern/internal/dev/realdata"
)

func historyReport(t *testing.T, args ...string) (report map[string]any, out outcome) {
	t.Helper()
	out = runGeokern(t, append([]string{"train", "--recipe", "history", "--format", "json"}, args...)...).succeeds("table of means", "last known value")
	if err := json.Unmarshal([]byte(out.stdout), &report); err != nil {
		t.Fatalf("%v in %s", err, out.stdout)
	}
	return report, out
}

// The grid has 5 × 5 cells of 10 events a day, and 100 in one corner, through the first 100 days of 2015.
func TestHistoryOnAGrid(t *testing.T) {
	var text strings.Builder
	text.WriteString("time,x,y,lon,lat,value\n")
	for i := range 100 * 25 {
		x, y := i%5, i/5%5
		fmt.Fprintf(&text, "%s,%d,%d,%v,%v,%d\n", calendar.FormatDate(16436+int64(i/25)), x, y, float64(x)+0.5, float64(y)/2+0.25, 10+90*(1-min(1, x+y)))
	}
	table, folder := tempFile(t, "cells.csv", text.String()), t.TempDir()
	model := filepath.Join(folder, "model.gkm")
	report, _ := historyReport(t, table, "--lead", "2d", "--epochs", "2", "-o", model, "--plot", filepath.Join(folder, "loss.svg"))
	if report["top_cells"] != 5.0 || report["top_found"] != 5.0 || report["last_mse"] != 0.0 || report["lead"] != "2d" {
		t.Errorf("%v", report)
	}
	predict := []string{"predict", model, "--history", table}
	out := runGeokern(t, append(predict, "--plot", filepath.Join(folder, "map.svg"))...).succeeds()
	if times := slices.Compact(out.column("time")); !slices.Equal(times, []string{"2015-04-11", "2015-04-12"}) {
		t.Errorf("times %v", times)
	}
	// The corner's 4 cells hold 130 against a mean of 13.6 and a deviation of 17.64: 75.6 / (17.64·√(4·21/24)).
	if value, z := out.numbers("value")[0], out.numbers("z")[0]; !(math.Abs(value-100) < 0.5 && math.Abs(z-2.291) < 0.005) {
		t.Errorf("the corner has the value %v and z %v", value, z)
	}
	if geo := runGeokern(t, append(predict, "--format", "geojson")...).succeeds().stdout; !strings.Contains(geo, "[[[0,0],[1,0],[1,0.5],[0,0.5],[0,0]]]") {
		t.Errorf("GeoJSON %.300s", geo)
	}
	if rows := runGeokern(t, append(predict, "--from", "2015-04-10", "--to", "2015-04-13")...).succeeds("for 25 predictions the history has no value 2d before").column("x"); len(rows) != 4*25 {
		t.Errorf("%d rows", len(rows))
	}
	runGeokern(t, append(predict, "--to", "2014-01-01")...).exits(statusFailed, "from 2015-01-01 to 2015-04-10")
	runGeokern(t, append(predict, "--day", "1")...).exits(statusUsage, "do not go with --history")
	runGeokern(t, "predict", model, "--day", "1", "--temp", "1", "--precip", "0").exits(statusUsage, "--history TABLE")
	runGeokern(t, "predict", "../../testdata/model-v1.gkm", "--history", table).exits(statusUsage, "--recipe history")
	runGeokern(t, "inspect", model).succeeds()
	runGeokern(t, "train", table, "-o", model, "--resume", "--epochs", "3").succeeds("2d ahead")
	runGeokern(t, "train", table, "-o", model, "--lead", "1d").exits(statusUsage, "--recipe history")
	runGeokern(t, "train", table, "-o", model, "--recipe", "history", "--lead", "36h").exits(statusUsage, "use 1d, 2d")
	if last := runGeokern(t, "sweep", table, "--recipe", "history", "--rate", "0.001,0.01", "--epochs", "1").succeeds().numbers("last_mse"); !slices.Equal(last, []float64{0, 0}) {
		t.Errorf("the sweep's last known value scores %v", last)
	}
}

// The counts jump once, in the test dates, and the last known value misses only that step.
func TestHistoryWarnsIfASimplePredictorWins(t *testing.T) {
	text := "date,zone,calls\n"
	for day := range int64(100) {
		text += fmt.Sprintf("%s,=north,%d\n", calendar.FormatDate(16436+day), 10+day/88*500)
	}
	table, model := tempFile(t, "zones.csv", text), filepath.Join(t.TempDir(), "model.gkm")
	report, out := historyReport(t, table, "-o", model, "--epochs", "1")
	if out.succeeds("warning: the last known value beats the network"); math.Abs(report["last_mse"].(float64)-500*500/15.0) > 1e-6 {
		t.Errorf("%v", report)
	}
	runGeokern(t, "predict", model, "--history", table, "--plot", filepath.Join(t.TempDir(), "bars.svg")).succeeds("beats the network")
	runGeokern(t, "predict", model, "--history", table, "--format", "geojson").exits(statusFailed, "--zones")
}

// The bounds are the errors of boosted trees, for each seed, and of scikit-learn's network, for the mean of three.
// A day ahead, not every seed reaches the network's 33.2.
func TestHistoryOnManhattan(t *testing.T) {
	if testing.Short() {
		t.Skip("trains six models on a year of hours")
	}
	table, model := realdata.Path(t, "taxi/manhattan-2019.csv.gz"), filepath.Join(t.TempDir(), "model.gkm")
	for lead, want := range map[string]struct{ most, mean, last float64 }{"1h": {20.5, 20.6, 44.7}, "24h": {33.6, 33.2, 57.4}} {
		mean := 0.0
		for _, seed := range []string{"1", "2", "3"} {
			r, _ := historyReport(t, table, "--lead", lead, "--seed", seed, "-o", model,
				"--train", "2019-01-01..2019-09-30", "--validate", "2019-10-01..2019-10-31", "--test", "2019-11-01..2019-12-31")
			off := func(name string, want float64) float64 { return math.Abs(r[name].(float64) - want) }
			t.Logf("%s ahead, seed %s: RMSE %.2f, and the band holds %.3f", lead, seed, r["test_rmse"], r["coverage"])
			if r["test_rmse"].(float64) > want.most || off("coverage", 0.9) > 0.05 || off("baseline_rmse", 46.8) > 0.1 || off("last_rmse", want.last) > 0.1 {
				t.Errorf("%s ahead, seed %s: %v", lead, seed, r)
			}
			mean += r["test_rmse"].(float64) / 3
		}
		if mean > want.mean {
			t.Errorf("%s ahead, the mean RMSE is %v", lead, mean)
		}
	}
	out := runGeokern(t, "predict", model, "--history", table, "--zones", realdata.Path(t, "taxi/zones.geojson.gz"), "--format", "geojson").succeeds("no shape for 2 zones: 104, 105")
	if !strings.Contains(out.stdout, `"time":"2020-01-01T00:00:00","zone":"4"`) {
		t.Errorf("%.300s", out.stdout)
	}
}

// Ten cells of 0.7°, which does not divide 360°, hold the row of ten plus 1 every week. The last week is cut to a day.
func TestHistoryAcrossTheDateLineWithACutEnd(t *testing.T) {
	text := "date,lon,lat,n\n"
	for day := range int64(7*40 + 1) {
		for i, v := range rowOfTen {
			text += fmt.Sprintf("%s,%.2f,0.35,%v\n", calendar.FormatDate(16436+day), math.Remainder((252.5+float64(i))*0.7, 360), v+1)
		}
	}
	folder := t.TempDir()
	table, model := filepath.Join(folder, "counts.csv"), filepath.Join(folder, "model.gkm")
	hotspotsOf(t, tempFile(t, "events.csv", text), "--cell 0.7 --step 1w --value n -o", table).succeeds()
	runGeokern(t, "train", table, "--recipe", "history", "--epochs", "1", "-o", model).succeeds("adds up to 37, and the 4 like it before to 259", "--where time!=2015-10-08")
	historyReport(t, table, "--epochs", "1", "-o", model, "--where", "time!=2015-10-08")
	out := runGeokern(t, "predict", model, "--history", table, "--where", "time!=2015-10-08").succeeds()
	out.holdsColumn("lon", 1e-9, -179.75, -179.05, -178.35, -177.65, -176.95, 176.75, 177.45, 178.15, 178.85, 179.55)
	out.holdsColumn("z", 0.02, slices.Concat(rowOfTenZ[5:], rowOfTenZ[:5])...)
}
