package main

import (
	"fmt"
	"math"
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"testing"

	"github.com/spf13/cobra"

	"github.com/geokern/geokern/internal/dev/realdata"
)

// twoReadings lie a degree of latitude apart, a day before askedPlace's date.
const twoReadings = `station,lat,lon,elevation,date,time,temperature
south,58,15,0,2013-07-03,12:00,10
north,59,15,1000,2013-07-03,12:00,20
`

// degreeKm makes the distance width one degree.
var degreeKm = fmt.Sprint(6371.0088 * math.Pi / 180)

var askedPlace = []string{"--lat", "58", "--lon", "15", "--date", "2013-07-04", "--hours", "12"}

func forecastArgs(command, readings string, flags ...string) []string {
	return slices.Concat([]string{command, readings}, askedPlace, flags)
}

func wantDegrees(t *testing.T, what string, got []float64, tolerance float64, want ...float64) {
	t.Helper()
	if !slices.EqualFunc(got, want, func(a, b float64) bool { return math.Abs(a-b) <= tolerance }) {
		t.Errorf("%s: got %.6f, want %.6f within %g", what, got, want, tolerance)
	}
}

func TestForecastFlagsByHand(t *testing.T) {
	readings := tempFile(t, "r.csv", twoReadings)
	mean := func(south, north, northValue float64) float64 { return (10*south + north*northValue) / (south + north) }
	g, day := math.Exp(-0.5), math.Exp(-0.005)
	for _, c := range []struct {
		flags string
		want  float64
	}{
		{"", mean(1, g, 20)},
		{"--gaussian unit", mean(1, math.Exp(-1), 20)},
		{"--earth-km 12742.0176", mean(1, math.Exp(-2), 20)},
		{"--kernel sum", mean(2+day, 1+g+day, 20)},
		{"--kernel sum --mix 4,0,1", mean(5, 4*g+1, 20)},
		{"--elevation 0", mean(1, g, 26.5)},
		{"--elevation 2000 --lapse 5", mean(1, g, 25) - 10},
		{"--elevation 2000 --lapse 0", mean(1, g, 20)},
	} {
		for _, method := range []string{"dense", "factored"} {
			args := forecastArgs("forecast", readings, append(strings.Fields(c.flags), "--h-km", degreeKm, "--method", method)...)
			got := runGeokern(t, args...).succeeds("back end: ", "method: "+method)
			wantDegrees(t, c.flags+" "+method, got.numbers("temperature"), 1e-4, c.want)
			if noted := strings.Contains(got.stderr, "all-year mean"); noted != strings.Contains(c.flags, "sum") {
				t.Errorf("%s: the note on the sum kernel is shown: %v", c.flags, noted)
			}
		}
	}
	// The readings differ only northwards, so only that variance matters.
	const northKm = 2 * 6371.0088 * math.Pi / 180
	north := northKm * northKm
	got := runGeokern(t, forecastArgs("forecast", readings, "--kernel", "multivariate", "--cov", fmt.Sprintf("1,%g,9,4", north))...).succeeds()
	share := 1 / (1 + math.Exp(0.125))
	wantDegrees(t, "multivariate", got.numbers("temperature"), 1e-4, 10+10*share)
	wantDegrees(t, "spread", got.numbers("spread"), 1e-4, 10*math.Sqrt(share*(1-share)))
}

func TestForecastTimeFlagsByHand(t *testing.T) {
	readings := tempFile(t, "r.csv", "lat,lon,time,temperature\n58,15,2012-07-04 23:00,10\n58,15,2013-07-04 01:00,20\n")
	for flags, logRatio := range map[string]float64{ // of the older reading's weight to the newer's
		"":                                 -0.5,
		"--hour-wrap=false":                -0.5 * 11 * 11,
		"--seasonal=false --h-days 365":    -1,
		"--h-years 0.5":                    -2.5,
		"--cutoff instant":                 math.Inf(1),
		"--cutoff day":                     math.Inf(1),
		"--cutoff none --year-days 375":    -1,
		"--h-hours inf --gaussian=UNIT   ": 0,
	} {
		args := []string{"forecast", readings, "--lat=58", "--lon=15", "--date=2013-07-04", "--hours=1", "--h-hours=2", "--year-days=365", "--cutoff=inclusive"}
		got := runGeokern(t, append(args, strings.Fields(flags)...)...).succeeds()
		wantDegrees(t, flags, got.numbers("temperature"), 1e-4, 10+10/(1+math.Exp(logRatio)))
	}
}

func TestForecastWhereBothWeightsUnderflow(t *testing.T) {
	readings := tempFile(t, "r.csv", "lat,lon,time,temperature\n74,15,2013-07-03 12:00,10\n73.9,15,2013-07-03 12:00,20\n")
	for _, method := range []string{"dense", "factored"} {
		got := runGeokern(t, forecastArgs("forecast", readings, "--h-km", degreeKm, "--method", method)...).succeeds("km from the nearest station")
		wantDegrees(t, method, got.numbers("temperature"), 0.001, 18.313184)
	}
	shares := runGeokern(t, forecastArgs("explain", readings, "--h-km", degreeKm)...).succeeds().numbers("share")
	wantDegrees(t, "shares", shares, 1e-5, 0.8313184, 0.1686816)
}

func TestForecastUsageErrors(t *testing.T) {
	readings := tempFile(t, "r.csv", twoReadings)
	for _, flag := range []string{"--h-km", "--h-days", "--h-hours", "--h-years"} {
		for _, width := range []string{"0", "-1", "NaN", "wide"} {
			runGeokern(t, forecastArgs("forecast", readings, flag, width)...).exits(statusUsage, flag, width)
		}
	}
	for flags, phrase := range map[string]string{
		"--kernel mean":           "unknown",
		"--mix 1,2,3":             "belongs to the sum kernel",
		"--cutoff soon":           "instant, inclusive",
		"--date 2013-02-29":       "not a day",
		"--date 03/04/2015":       "year-month-day",
		"--date 2013-07-04T14:00": "time of day",
		"--lat 158":               "swapped",
		"--hours 25":              "0 to 24",
		"--hours 4,...,24":        "two hours before",
		"--cell 1":                "add --bbox",
		"--queries q.csv":         "does not go with --lat",
		"--format tif":            "holds a map",
		"--kernel multivariate --method factored":                 "does not factor",
		"--kernel multivariate --cov 1,2,0,0,1,0,0,1,0,1":         "positive definite",
		"--kernel sum --mix 0,0,0":                                "not all 0",
		"--query-range 0-9":                                       "needs --queries",
		"--join":                                                  "is not one",
		"--hours 4,6,...,23":                                      "do not come to 23",
		"--elevation 1e6":                                         "metres",
		"--date 2013-07-04..2013-07-01":                           "ends before",
		"--kernel multivariate --cov 1,1,1 --method dense":        "4 variances",
		"--kernel multivariate --cov 0,0,0,0 --backend reference": "positive",
	} {
		runGeokern(t, forecastArgs("forecast", readings, strings.Fields(flags)...)...).exits(statusUsage, phrase)
	}
	runGeokern(t, "forecast", readings).exits(statusUsage, "say where and when")
	runGeokern(t, "forecast", readings, "--bbox", "-180,-90,180,90", "--cell", "0.001", "--date", "2013-07-04", "--hours", "1").exits(statusUsage, "limit")
}

func TestForecastWarnsOfSwappedCoordinates(t *testing.T) {
	readings := tempFile(t, "r.csv", twoReadings)
	runGeokern(t, forecastArgs("forecast", readings, "--lat", "15", "--lon", "58")...).succeeds("are latitude and longitude swapped?")
	queries := tempFile(t, "q.csv", "lat,lon,date,hour\n58,15,2013-07-04,1\n0,0,2013-07-04,1\n15,58,2013-07-04,1\n")
	runGeokern(t, "forecast", readings, "--queries", queries).succeeds("lat 15, lon 58 is", "swapped?")
	runGeokern(t, "forecast", readings, "--bbox", "57,14,60,16", "--date", "2013-07-04", "--hours", "1").exits(statusFailed, "swapped?", "every cell")
	if near := runGeokern(t, forecastArgs("forecast", readings)...).succeeds(); strings.Contains(near.stderr, "warning") {
		t.Errorf("a warning for a place at a station:\n%s", near.stderr)
	}
}

func TestForecastWithNoReadingBeforeTheCutoff(t *testing.T) {
	readings := tempFile(t, "r.csv", twoReadings)
	for _, command := range []string{"forecast", "explain", "matrix"} {
		if got := runGeokern(t, forecastArgs(command, readings, "--date", "2013-07-03")...).exits(statusFailed, "start at 2013-07-03 12:00"); got.stdout != "" {
			t.Errorf("%s wrote %q before failing", command, got.stdout)
		}
	}
	queries := tempFile(t, "q.csv", "lat,lon,date,hour\n58.5,15,1999-01-01,12\n58.5,15,2013-07-04,12\n")
	got := runGeokern(t, "forecast", readings, "--queries", queries).succeeds("warning: 1 of 2 queries have no reading", "2013-07-03").column("temperature")
	if len(got) != 2 || got[0] != "" || got[1] == "" {
		t.Errorf("temperatures %q, want an empty one and then a value", got)
	}
}

func TestForecastKeepsStationsApartAndNamesUnknownOnes(t *testing.T) {
	stations := tempFile(t, "s.csv", "station,lat,lon\n00123,58,15\n123,68,15\n")
	rows := "station,date,time,temperature\n00123,2013-07-03,12:00,10\n77,2013-07-03,12:00,40\n"
	for hour := range 24 {
		rows += fmt.Sprintf("123,2013-07-03,%02d:00,30\n", hour)
	}
	got := runGeokern(t, forecastArgs("forecast", tempFile(t, "r.csv", rows), "--stations", stations)...).succeeds(`"77"`)
	wantDegrees(t, "temperature", got.numbers("temperature"), 1e-4, 10)
}

func TestForecastRowsFollowTheQueries(t *testing.T) {
	readings := tempFile(t, "r.csv", twoReadings)
	got := runGeokern(t, forecastArgs("forecast", readings, "--date", "2013-07-04..2013-07-05", "--hours", "0,12:00,...,24", "--kernel", "sum,product")...).succeeds()
	if !strings.HasPrefix(got.stdout, "lat,lon,date,hour,kernel,temperature,spread\n58,15,2013-07-04,0,sum,") || got.column("date")[6] != "2013-07-05" {
		t.Errorf("the rows are\n%s", got.stdout)
	}
	wantDegrees(t, "hours", got.numbers("hour"), 0, 0, 0, 12, 12, 24, 24, 0, 0, 12, 12, 24, 24)

	// Midway the readings count alike, and only rows with an elevation are corrected.
	for _, text := range []string{
		"lat,lon,date,hour,elevation\n58.5,15,2013-07-04,14.5,0\n58.5,15,2013-07-04,6,\n58.5,15,2013-07-04,0,999\n",
		"Elevation;Time;Longitude;Latitude\r\n0;2013-07-04 14:30;15;58,5\r\n-9999;2013-07-04 06:00;15;58,5\r\n999;2013-07-04 00:00;15;58,5\r\n",
		"58.5\t15\t2013-07-04\t14:30\t0\n58.5\t15\t2013-07-04\t06:00\tNA\n58.5\t15\t2013-07-04\t00:00\t999\n",
	} {
		for _, method := range []string{"dense", "factored"} {
			got := runGeokern(t, "forecast", readings, "--queries", tempFile(t, "q.csv", text), "--method", method).succeeds("queries: read 3 rows")
			wantDegrees(t, text, got.numbers("hour"), 0, 14.5, 6, 0)
			wantDegrees(t, text, got.numbers("temperature"), 1e-4, 18.25, 15, 18.25-6.4935)
		}
	}
}

func TestForecastAccountsForBadQueries(t *testing.T) {
	readings, out := tempFile(t, "r.csv", twoReadings), filepath.Join(t.TempDir(), "out.csv")
	const bad = "lat,lon,date,hour\n158.4,15,2013-07-04,12\n58,15,2013-07-04,25\n"
	few := tempFile(t, "q.csv", bad+strings.Repeat("58,15,2013-07-04,12\n", 60))
	if got := runGeokern(t, "forecast", readings, "--queries", few).succeeds("q.csv:2: latitude 158.4", "q.csv:3: hour 25"); len(got.column("lat")) != 60 {
		t.Errorf("%d rows, want 60", len(got.column("lat")))
	}
	runGeokern(t, "forecast", readings, "--queries", few, "--strict").exits(statusFailed, "q.csv:2")
	runGeokern(t, "forecast", readings, "--queries", tempFile(t, "q.csv", bad+"58,15,2013-07-04,12\n"), "-o", out).exits(statusFailed, "more than 5 %")
	if _, err := os.Stat(out); err == nil {
		t.Error("a failed run left its result")
	}
	runGeokern(t, "forecast", readings, "--queries", tempFile(t, "q.csv", "lat,lon,date,hour\n")).exits(statusFailed, "queries: the input has no data rows")
	runGeokern(t, "forecast", readings, "--queries", tempFile(t, "q.csv", "lat,lon,date\n58,15,2013-07-04\n")).exits(statusFailed, "date and hour")
	flat := tempFile(t, "r.csv", "station,lat,lon,time,temperature\nhill,58,15,2013-07-03 12:00,10\n")
	runGeokern(t, forecastArgs("forecast", flat, "--elevation", "5")...).exits(statusFailed, `"hill"`, "--lapse 0")
}

func TestForecastParamsYieldToFlags(t *testing.T) {
	readings := tempFile(t, "r.csv", twoReadings)
	params := tempFile(t, "p.json", `{"format": "geokern-params", "version": 1, "kernels": [{"kernel": "sum", "mix": [1, 0, 0], "gaussian": "unit", "h-km": `+degreeKm+`}]}`)
	got := runGeokern(t, forecastArgs("forecast", readings, "--params", params)...).succeeds()
	wantDegrees(t, "the file", got.numbers("temperature"), 1e-4, 10+10/(1+math.E))
	if got.column("kernel")[0] != "sum" {
		t.Errorf("the kernel is %s, not the file's", got.column("kernel"))
	}
	got = runGeokern(t, forecastArgs("forecast", readings, "--gaussian", "normal", "--params", params)...).succeeds()
	wantDegrees(t, "a flag at its default", got.numbers("temperature"), 1e-4, 10+10/(1+math.Exp(0.5)))
}

func TestMatrixAndExplainByHand(t *testing.T) {
	readings := tempFile(t, "r.csv", twoReadings)
	args := forecastArgs("matrix", readings, "--h-km", degreeKm, "--date", "2013-07-03", "--hours", "12,15")
	var weights []float64
	text := runGeokern(t, args...).succeeds("2 queries × 2 readings").stdout
	for field := range strings.FieldsFuncSeq(text, func(r rune) bool { return r == ',' || r == '\n' }) {
		weight, _ := strconv.ParseFloat(field, 64)
		weights = append(weights, weight)
	}
	if wantDegrees(t, "weights", weights, 1e-6, 0, 0, math.Exp(-0.5), math.Exp(-1)); !strings.HasPrefix(text, "0,0\n") {
		t.Errorf("the CSV is %q", text)
	}
	npy := runGeokern(t, append(args, "--format", "npy", "--h-hours", "inf", "--h-km", "inf")...).succeeds().stdout
	header := "\x93NUMPY\x01\x00\x76\x00{'descr': '<f4', 'fortran_order': False, 'shape': (2, 2), }"
	if want := header + strings.Repeat(" ", 127-len(header)) + "\n\x00\x00\x00\x00\x00\x00\x00\x00"; len(npy) != 128+16 || !strings.HasPrefix(npy, want) {
		t.Errorf("the .npy is %q", npy)
	}
	runGeokern(t, append(args, "--max-gb", "1e-8")...).exits(statusFailed, "limit")

	plot := filepath.Join(t.TempDir(), "why.svg")
	got := runGeokern(t, forecastArgs("explain", readings, "--h-km", degreeKm, "--elevation", "0", "--plot", plot)...).succeeds()
	south := 1 / (1 + math.Exp(-0.5))
	wantDegrees(t, "shares", got.numbers("share"), 1e-5, south, 1-south)
	wantDegrees(t, "temperatures", got.numbers("temperature"), 1e-5, 10, 26.5)
	wantDegrees(t, "km", got.numbers("km"), 1e-3, 0, 111.195)
	if svg, _ := os.ReadFile(plot); !strings.Contains(string(svg), "north") {
		t.Error("the plot does not name the stations")
	}
}

func TestForecastMap(t *testing.T) {
	readings, plot := tempFile(t, "r.csv", twoReadings), filepath.Join(t.TempDir(), "map.svg")
	args := []string{"forecast", readings, "--bbox", "14.9,58.4,15,62", "--cell", "1", "--date", "2013-07-04", "--hours", "12", "--h-km", degreeKm, "--mask-km", "200"}
	got := runGeokern(t, append(args, "--plot", plot)...).succeeds("1 × 4 cells", "25 % masked")
	wantDegrees(t, "latitudes", got.numbers("lat"), 0, 58.5, 59.5, 60.5, 61.5)
	if values := got.column("temperature"); values[3] != "" {
		t.Errorf("the cell 278 km from the nearest station has the value %s", values[3])
	}
	// The centres lie half a degree west of the stations, which hardly changes the ratio of the weights.
	got = runGeokern(t, append(args, "--mask-km", "inf")...).succeeds()
	wantDegrees(t, "temperatures", got.numbers("temperature"), 0.005, 15, 10+10/(1+math.Exp(-1)), 10+10/(1+math.Exp(-2)), 10+10/(1+math.Exp(-3)))
	if squares := strings.Count(runGeokern(t, append(args, "--format", "geojson")...).succeeds().stdout, `"Polygon"`); squares != 4 {
		t.Errorf("%d squares in the GeoJSON, want 4", squares)
	}
}

func TestEvaluateByHand(t *testing.T) {
	readings := tempFile(t, "r.csv", twoReadings+"south,58,15,0,2013-07-04,12:00,13\n")
	// Only the last reading has earlier ones.
	got := runGeokern(t, "evaluate", readings, "--holdout", "future", "--h-km", degreeKm, "--kernel", "product").succeeds()
	if names := got.column("kernel"); !slices.Equal(names, []string{"product", "mean", "nearest"}) {
		t.Errorf("the rows are %v", names)
	}
	wantDegrees(t, "bias", got.numbers("bias"), 1e-4, 10+16.5/(1+math.Exp(0.5))-13, 2, -3)
	wantDegrees(t, "n", got.numbers("n"), 0, 1, 1, 1)

	// The misses are 10, 7 and −8.5 from the mean, and 10, 7 and −10 from the nearest.
	got = runGeokern(t, "evaluate", readings, "--holdout", "station", "--lapse", "0", "--h-days", "inf", "--kernel", "product").succeeds()
	wantDegrees(t, "mae", got.numbers("mae"), 1e-4, 8.5, 8.5, 9)
	wantDegrees(t, "rmse", got.numbers("rmse"), 1e-4, math.Sqrt(221.25/3), math.Sqrt(221.25/3), math.Sqrt(83))
	runGeokern(t, "evaluate", tempFile(t, "r.csv", twoReadings)).exits(statusFailed, "of one date")
}

// machineBackends names the reference and every back end that works here; in a
// build with the gpu tag that includes cuda.
func machineBackends(t *testing.T) []string {
	cmd, flags := new(cobra.Command), new(backendFlags)
	cmd.SetErr(t.Output())
	names := append(flags.available(cmd), backendReference)
	if flags.cuda != nil {
		if err := flags.cuda.Close(); err != nil {
			t.Fatal(err)
		}
	}
	return names
}

func TestPublishedForecastsOnEveryBackend(t *testing.T) {
	text, err := os.ReadFile(realdata.Path(t, "expected/forecasts.csv"))
	if err != nil {
		t.Fatal(err)
	}
	published := outcome{t: t, stdout: string(text)}
	cases, sums, products := published.column("case"), published.numbers("sum"), published.numbers("product")
	if len(cases) != 22 {
		t.Fatalf("%d published rows, want 22 with two values each", len(cases))
	}
	flags := map[string]string{
		"A": "--h-km 30 --h-days 360 --h-hours 10 --gaussian unit --seasonal=false",
		"B": "--h-km 100 --h-days 11 --h-hours 1.15 --year-days 365.25",
	}
	for _, backend := range machineBackends(t) {
		t.Run(backend, func(t *testing.T) {
			for readings, stations := range map[string]string{"smhi/readings.csv": "smhi/stations.csv", "smhi/temps50k.csv": "smhi/stations-latin1.csv"} {
				for _, method := range []string{"dense", "factored"} {
					for first := 0; first < len(cases); first += 11 {
						var want []float64
						for i := range 11 {
							want = append(want, sums[first+i], products[first+i])
						}
						args := append(strings.Fields("forecast --earth-km 6378.137 --cutoff day --kernel sum,product "+flags[cases[first]]),
							realdata.Path(t, readings), "--stations", realdata.Path(t, stations), "--backend", backend, "--method", method,
							"--lat", published.column("lat")[first], "--lon", published.column("lon")[first], "--date", published.column("date")[first])
						got := runGeokern(t, args...).succeeds("back end: "+backend, "method: "+method)
						wantDegrees(t, fmt.Sprint(readings, " ", method, " case ", cases[first]), got.numbers("temperature"), 0.001, want...)
					}
				}
			}
		})
	}
}

func TestTuningMeetsItsTargetsOnRealData(t *testing.T) {
	if testing.Short() {
		t.Skip("a search takes some seconds")
	}
	productError := func(folder, holdout string) (usual, tuned float64) {
		params := filepath.Join(t.TempDir(), "params.json")
		data := []string{realdata.Path(t, folder+"/readings.csv"), "--stations", realdata.Path(t, folder+"/stations.csv"), "--holdout", holdout, "--kernel", "product"}
		runGeokern(t, append([]string{"tune", "-o", params}, data...)...).succeeds("the search did not see")
		return runGeokern(t, append([]string{"evaluate"}, data...)...).succeeds().numbers("rmse")[0],
			runGeokern(t, append([]string{"evaluate", "--params", params}, data...)...).succeeds().numbers("rmse")[0]
	}
	if usual, tuned := productError("molene", "station"); !(tuned <= 0.97 && usual > 2) {
		t.Errorf("Molène: RMSE %.3f tuned and %.3f with the usual widths; want at most 0.97, and over 2", tuned, usual)
	}
	if usual, tuned := productError("smhi", "future"); !(tuned <= usual) {
		t.Errorf("SMHI: RMSE %.3f tuned is worse than %.3f with the usual widths", tuned, usual)
	}
}

// A scan takes packs before tables, whatever their order.
func TestMatrixKeepsTheOrderOfTablesAndPacks(t *testing.T) {
	const header = "lat,lon,time,temperature\n"
	packed := filepath.Join(t.TempDir(), "later.gkp")
	runGeokern(t, "pack", tempFile(t, "later.csv", header+"58,15,2020-01-01 12:00,1\n"), "-o", packed).succeeds()
	earlier := tempFile(t, "earlier.csv", header+"58,15,2013-07-04 12:00,1\n")
	got := runGeokern(t, "matrix", earlier, packed, "--lat", "58", "--lon", "15", "--date", "2013-07-04", "--hours", "12", "--cutoff", "inclusive").succeeds()
	if got.stdout != "1,0\n" {
		t.Errorf("the matrix is %q", got.stdout)
	}
}
