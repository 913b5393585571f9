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

// trainingTable has a row of cells over 200 days of 2015, with z = x·temperature/10.
func trainingTable(t *testing.T, cells int) string {
	var text strings.Builder
	text.WriteString("time,x,y,lon,lat,z,avgtemp,precipitation\n")
	for day := range 200 {
		for x := range cells {
			temperature := float64(day * 13 % 31)
			fmt.Fprintf(&text, "%s,%d,4,%v,2.25,%v,%v,%d\n", calendar.FormatDate(16436+int64(day)), x, float64(x)/2+0.25, float64(x)*temperature/10, temperature, day%3)
		}
	}
	return tempFile(t, "table.csv", text.String())
}

type trainingReport struct {
	Test     float64 `json:"test_mse"`
	Baseline float64 `json:"baseline_mse"`
	Shuffled float64 `json:"shuffled_mse"`
	Steps    int     `json:"steps"`
	Speed    float64 `json:"rows_per_second"`
}

func trainFor(t *testing.T, args ...string) (r trainingReport) {
	t.Helper()
	stdout := runGeokern(t, append([]string{"train", "--format", "json"}, args...)...).succeeds("baseline", "weather shuffled").stdout
	if err := json.Unmarshal([]byte(stdout), &r); err != nil {
		t.Fatalf("%v in %s", err, stdout)
	}
	return r
}

func TestTrainAndPredict(t *testing.T) {
	folder := t.TempDir()
	model := filepath.Join(folder, "model.gkm")
	r := trainFor(t, trainingTable(t, 3), "-o", model, "--batch", "10", "--epochs", "20", "--patience", "0", "--plot", filepath.Join(folder, "loss.svg"),
		"--covariates", tempFile(t, "cells.csv", "x,y,income\n0,4,10\n1,4,20\n2,4,40\n"))
	if r.Steps != 20*140*3/10 || r.Test > 0.05 || r.Baseline < 1 || r.Shuffled < r.Baseline || r.Speed <= 0 {
		t.Errorf("report %+v", r)
	}
	predict := []string{"predict", model, "--day", "3", "--temp", "20", "--precip", "1"}
	out := runGeokern(t, append(predict, "--plot", filepath.Join(folder, "map.svg"))...).succeeds()
	for x, z := range out.numbers("z") {
		if math.Abs(z-2*float64(x)) > 0.3 {
			t.Errorf("cell %d has z = %v, want %d", x, z, 2*x)
		}
	}
	if !slices.Equal(out.numbers("lon"), []float64{0.25, 0.75, 1.25}) || strings.Contains(out.stderr, "warning") {
		t.Errorf("%s%s", out.stdout, out.stderr)
	}
	if geo := runGeokern(t, append(predict, "--format", "geojson")...).succeeds().stdout; strings.Count(geo, `"Polygon"`) != 3 {
		t.Errorf("GeoJSON %s", geo)
	}
	runGeokern(t, append(predict, "--temp", "45", "--precip", "9")...).succeeds("temperature 45 °C is outside the training range, 0 to 30", "precipitation 9 mm")
	for _, wrong := range [][]string{{"--day", "8"}, {"--temp", "NaN"}, {"--precip", "-1"}, {"--hour", "24"}} {
		runGeokern(t, append(predict, wrong...)...).exits(statusUsage, strings.Join(wrong, " "))
	}
	runGeokern(t, predict[:6]...).exits(statusUsage, "--precip is missing")
	runGeokern(t, "predict", "../../testdata/model-v1.gkm", "--day", "1", "--temp", "1", "--precip", "0").exits(statusUsage, "give --hour")
	runGeokern(t, "train", model, "-o", model+"2").exits(statusFailed, "not a table")
}

func TestTrainOnAPlainTable(t *testing.T) {
	table := tempFile(t, "plain.csv", "dayofweek,x,y,avgtemp,precipitation,gi\n"+strings.Repeat("1,0,0,5,0,1\n2,1,0,6,0,3\n", 10))
	model := filepath.Join(t.TempDir(), "model.gkm")
	predict := []string{"predict", model, "--day", "5", "--temp", "5", "--precip", "0"}
	runGeokern(t, "train", table, "-o", model).succeeds("train on 14 rows (random)")
	if out := runGeokern(t, predict...).succeeds("--cell", "no training row is a Friday"); out.stdout != "x,y,lon,lat,z\n0,0,,,1\n1,0,,,3\n" {
		t.Errorf("%s", out.stdout)
	}
	runGeokern(t, append(predict, "--format", "geojson")...).exits(statusFailed, "--cell")
	runGeokern(t, "train", table, "-o", model, "--cell", "2").succeeds()
	runGeokern(t, "train", table, "-o", model, "--resume").succeeds() // keeps the cell size
	if lon := runGeokern(t, predict...).succeeds().numbers("lon"); !slices.Equal(lon, []float64{1, 3}) {
		t.Errorf("lon %v", lon)
	}
	runGeokern(t, "train", table, "-o", model, "--test", "2015-01-01").exits(statusFailed, "no time column")
}

func TestTrainRefusesWrongFlags(t *testing.T) {
	table, model := trainingTable(t, 1), filepath.Join(t.TempDir(), "model.gkm")
	for flags, want := range map[string]string{
		"--hidden 40": "16, 32, 48 or 64", "--hidden 16,,": "layer sizes", "--activation gelu": "softsign", "--optimizer lion": "adagrad",
		"--rate 0": "above 0", "--rate NaN": "above 0", "--dropout 1": "less than 1", "--batch 0": "--batch 0", "--epochs 0": "--epochs 0",
		"--patience -1": "patience", "--weight-decay -1": "weight decay", "--cell 0": "--cell 0", "--cell 1": "disagrees",
		"--train 2015-01-01..2015-03-01 --test 2015-03-01": "overlap",
	} {
		runGeokern(t, append([]string{"train", table, "-o", model}, strings.Fields(flags)...)...).exits(statusUsage, want)
	}
	runGeokern(t, "train", table).exits(statusUsage, "-o model.gkm")
	runGeokern(t, "train", table, "-o", table).exits(statusUsage, "overwrite")
}

func TestDivergenceLeavesTheLastGoodModel(t *testing.T) {
	model := filepath.Join(t.TempDir(), "model.gkm")
	runGeokern(t, "train", trainingTable(t, 3), "-o", model, "--recipe", "classic", "--optimizer", "sgd", "--rate", "1").
		exits(statusFailed, "diverged", "holds the model as of epoch", "lower rate")
	runGeokern(t, "predict", model, "--day", "1", "--temp", "5", "--precip", "0").succeeds("training stopped after epoch")
}

func TestSweepRanksRuns(t *testing.T) {
	table := trainingTable(t, 3)
	out := runGeokern(t, "sweep", table, "--hidden", "16", "--hidden", "32,16", "--optimizer", "sgd", "--rate", "1e-9,1e9,0.02", "--epochs", "4",
		"--plot", filepath.Join(t.TempDir(), "sweep.svg")).succeeds("run 6 of 6", "diverged")
	if rates, scores := out.numbers("rate"), out.column("validation_mse"); !slices.Equal(rates, []float64{0.02, 0.02, 1e-9, 1e-9, 1e9, 1e9}) || scores[5] != "" {
		t.Errorf("%s", out.stdout)
	}
	if scores := runGeokern(t, "sweep", table, "--epochs", "1").succeeds().numbers("validation_mse"); len(scores) != 12+7+4 || !slices.IsSorted(scores) {
		t.Errorf("scores %v", scores)
	}
	if baselines := out.column("validation_baseline_mse"); baselines[0] == "" || baselines[0] != baselines[3] {
		t.Errorf("validation baselines %q", baselines)
	}
	runGeokern(t, "sweep", table, "--activation", "elu,gelu").exits(statusUsage, `"gelu"`)
}

func TestTrainOnNewYork(t *testing.T) {
	if testing.Short() {
		t.Skip("trains on a million rows")
	}
	folder := t.TempDir()
	table := filepath.Join(folder, "table.parquet")
	runGeokern(t, "hotspots", realdata.Path(t, "taxi/yellow"), "--weather", realdata.Path(t, "taxi/weather/central-park.csv"), "--to", "2016-03-31", "-o", table).succeeds()
	for recipe, most := range map[string]float64{"best": 0.0889, "classic": 0.105} {
		r := trainFor(t, table, "-o", filepath.Join(folder, "model.gkm"), "--recipe", recipe,
			"--train", "2015-01-01..2015-12-31", "--validate", "2016-01-01..2016-01-31", "--test", "2016-02-01..2016-03-31")
		if !(r.Test <= most) || math.Abs(r.Baseline-0.0889) > 0.00005 {
			t.Errorf("%s: test MSE %v with a baseline of %v, want at most %v and 0.0889", recipe, r.Test, r.Baseline, most)
		}
	}
}
