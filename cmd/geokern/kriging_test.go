package main

import (
	"math"
	"slices"
	"strings"
	"testing"
)

const krigingParams = "../../testdata/params-v2.json"

func TestKrigingParametersGiveTheBandByHand(t *testing.T) {
	readings := tempFile(t, "r.csv", "lat,lon,time,temperature\n58,15,2013-07-03 12:00,10\n59,15,2013-07-03 12:00,20\n")
	got := runGeokern(t, "forecast", readings, "--params", krigingParams, "--cutoff", "none", "--lat", "58.5", "--lon", "15", "--date", "2013-07-03", "--hours", "12").succeeds()
	// The file's covariance is 1 + 4·exp(−degrees), its nugget 0.1, and its band doubles the variance.
	own, between, toQuery := 5.1, 1+4*math.Exp(-1), 1+4*math.Exp(-0.5)
	spread := math.Sqrt(2 * (own - 2*toQuery*toQuery/(own+between)))
	for column, want := range map[string]float64{"temperature": 15, "spread": spread, "low": 15 - 1.644854*spread, "high": 15 + 1.644854*spread} {
		wantDegrees(t, column, got.numbers(column), 1e-3, want)
	}
}

func TestKrigingSplitsByQueriesAlone(t *testing.T) {
	queries := tempFile(t, "q.csv", "lat,lon,date,hour\n57,15,2013-06-04,3\n64,16,2013-06-09,12\n")
	args := []string{"forecast", tempFile(t, "r.csv", scatteredReadings()), "--queries", queries, "--kernel", "kriging"}
	whole := runGeokern(t, args...).succeeds("kriging: fitted to")
	parts := rangeParts(t, args, "--query-range", 0, 25, 99)
	if joined := runGeokern(t, append([]string{"forecast", "--join"}, parts...)...).succeeds(); joined.stdout != whole.stdout || strings.Count(whole.stdout, "\n") != 3 {
		t.Errorf("the parts give\n%sand the whole\n%s", joined.stdout, whole.stdout)
	}
	tuned := rangeParts(t, slices.Concat(args, []string{"--params", krigingParams}), "--query-range", 25, 99)
	runGeokern(t, "forecast", "--join", parts[0], tuned[0]).exits(statusFailed, "kriging's --params")
	runGeokern(t, append(args, "--byte-range", "0-999", "--partial", parts[0])...).exits(statusUsage, "cannot be split by readings")
}
