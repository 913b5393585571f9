package server

import (
	"encoding/json"
	"fmt"
	"math"
	"net/http"
	"net/http/httptest"
	"slices"
	"strings"
	"testing"

	"github.com/paulmach/orb"
	"github.com/paulmach/orb/geojson"

	"github.com/geokern/geokern"
	"github.com/geokern/geokern/internal/data/shapes"
	"github.com/geokern/geokern/kernels"
	"github.com/geokern/geokern/train"
)

func near(got, want float64) bool { return math.Abs(got-want) < 1e-4 }

func TestPredictionIsASquareForEachCell(t *testing.T) {
	cells := getJSON[geojson.FeatureCollection](t, fixtureServer(t, nil), "/api/predict?"+aSaturday, 200).Features
	if len(cells) != len(fixtureZ) {
		t.Fatalf("%d features", len(cells))
	}
	for _, f := range cells {
		x, y := f.Properties.MustFloat64("x"), f.Properties.MustFloat64("y")
		square := orb.Bound{Min: orb.Point{x / 2, y / 2}, Max: orb.Point{x/2 + 0.5, y/2 + 0.5}}
		if want := fixtureZ[train.Cell{X: int32(x), Y: int32(y)}]; !near(f.Properties.MustFloat64("z"), float64(want)) || f.Geometry.Bound() != square {
			t.Errorf("%v at %v, want z %v", f.Properties, f.Geometry, want)
		}
	}
}

func TestOlderClientsGetPositiveWeights(t *testing.T) {
	points := getJSON[geojson.FeatureCollection](t, fixtureServer(t, nil), "/?"+aSaturday+"&bbox=theirs", 200).Features
	want := map[orb.Point]float64{{10.75, 50.25}: 0.075, {11.25, 50.25}: 0.7, {10.25, 50.75}: 3.2}
	if len(points) != len(want) {
		t.Fatalf("%d points, want %d", len(points), len(want))
	}
	for _, f := range points {
		if !near(f.Properties.MustFloat64("weight"), want[f.Point()]) {
			t.Errorf("%v at %v", f.Properties, f.Point())
		}
	}
}

func TestPredictionGridHasHolesHoursAndWarnings(t *testing.T) {
	s := fixtureServer(t, func(c *Config) { c.Model = fixtureModel(t, 0, 12) })
	got := getJSON[struct {
		raster
		Z        []*float64
		Warnings []string
	}](t, s, "/api/predict/grid?temp=45&precip=0&day=1&hour=13", 200)
	if got.raster != (raster{10, 50, 0.5, 3, 2, 0}) || len(got.Z) != 6 || got.Z[4] != nil || !near(*got.Z[3], 15) || !near(*got.Z[5], 11.75) {
		t.Errorf("%+v", got)
	}
	if len(got.Warnings) != 1 || !strings.Contains(got.Warnings[0], "temperature 45") {
		t.Errorf("warnings %q", got.Warnings)
	}
	if p := getJSON[problem](t, s, "/api/predict?"+aSaturday, 400); p.Parameter != "hour" {
		t.Errorf("without an hour: %+v", p)
	}
}

func TestForecastsMatchHandArithmetic(t *testing.T) {
	s := fixtureServer(t, nil)
	// A degree of latitude is 111.195 km, so with that width the far station weighs g = exp(−½). In the sum kernel both
	// also get 1 for the hour and all but 1 for the date.
	g := math.Exp(-0.5)
	want := []float64{(3*10 + (2+g)*20) / (5 + g), (10 + g*20) / (1 + g)}
	rows := getJSON[[]struct{ Temperature float64 }](t, s, "/api/forecast?"+aPlace+"&hours=12&kernel=sum,product&h-km=111.195&h-days=1000", 200)
	if len(rows) != 2 || !near(rows[0].Temperature, want[0]) || !near(rows[1].Temperature, want[1]) {
		t.Errorf("%v, want %v", rows, want)
	}
	// The cells' centres are at 58.5°N, midway between the stations, and at 59.5°N and 60.5°N.
	layer := getJSON[struct{ Temperature, Spread []*float64 }](t, s, "/api/map/grid?"+aMoment+"&bbox=15,58,16,61&cell=1&mask-km=100", 200)
	if v := layer.Temperature; len(v) != 3 || math.Abs(*v[0]-15) > 0.01 || !(*v[1] > 17) || v[2] != nil || math.Abs(*layer.Spread[0]-5) > 0.01 {
		t.Errorf("%+v", layer)
	}
}

func TestBadParametersAreNamed(t *testing.T) {
	s := fixtureServer(t, nil)
	cases := map[string]string{
		"/api/forecast?lat=91&lon=15&date=2013-07-04":                      "lat",
		"/api/forecast?lat=58&lon=15&date=2013-02-30":                      "date",
		"/api/forecast?lat=58&lon=15&date=04/07/2013":                      "date",
		"/api/forecast?lat=58&lon=15&date=2012-07-03":                      "date", // before the first reading
		"/api/forecast?" + aPlace + "&hours=25":                            "hours",
		"/api/forecast?" + aPlace + "&hours=1" + strings.Repeat(",1", 100): "hours",
		"/api/forecast?" + aPlace + "&h-km=0":                              "h-km",
		"/api/forecast?" + aPlace + "&h_km=5":                              "h_km",
		"/api/forecast?" + aPlace + "&kernel=sum,sum":                      "kernel",
		"/api/forecast?" + aPlace + "&kernel=multivariate":                 "kernel",
		"/api/map?" + aMoment + "&kernel=sum,product":                      "kernel",
		"/api/map?" + aMoment + "&bbox=16,58,15,59":                        "bbox",
		"/api/map?" + aMoment + "&bbox=-180,-90,180,90&cell=0.000001":      "cell",
		"/api/map?" + aMoment + "&cell=0.001":                              "cell",
		"/api/predict?" + aSaturday + "&model=other.gkm":                   "model",
	}
	for query, name := range map[string]string{
		"temp=NaN&precip=0&day=1": "temp", "temp=Inf&precip=0&day=1": "temp", "temp=&precip=0&day=1": "temp",
		"temp=%zz&precip=0&day=1": "temp", "temp=1&temp=2&precip=0&day=1": "temp", "precip=0&day=1": "temp",
		"temp=1&precip=-1&day=1": "precip", "temp=1&precip=1e999&day=1": "precip", "temp=1": "precip",
		"temp=1&precip=0&day=8": "day", "temp=1&precip=0&day=0": "day", "temp=1&precip=0&day=1.5": "day",
		aSaturday + "&hour=24": "hour",
	} {
		cases["/api/predict?"+query], cases["/?"+query] = name, name
	}
	for target, name := range cases {
		if p := getJSON[problem](t, s, target, 400); p.Parameter != name || !strings.HasPrefix(p.Message, name+" ") {
			t.Errorf("%s: %+v, want the name %s", target, p, name)
		}
	}
}

func TestWhatIsNotServedNamesItsFlag(t *testing.T) {
	s := fixtureServer(t, func(c *Config) { c.Model, c.Forecasts = nil, nil })
	for target, phrase := range map[string]string{
		"/?" + aSaturday: "--model", "/api/predict": "--model", "/api/map": "--readings", "/api/stations": "--readings",
		"/static/": "nothing", "/static/index.html": "nothing", "/go.mod": "nothing",
	} {
		if p := getJSON[problem](t, s, target, 404); !strings.Contains(p.Message, phrase) {
			t.Errorf("%s: %q lacks %q", target, p.Message, phrase)
		}
	}
}

func TestUsersTextStaysText(t *testing.T) {
	const name = `=1+1 <b>"Å"</b>`
	s := fixtureServer(t, func(c *Config) {
		c.Outline = []shapes.Feature{{Geometry: orb.Point{1, 2}, Properties: map[string]any{"owner": "private"}}, {}}
	})
	s.forecasts.sites[0].Name = name
	if got := getJSON[[]struct{ Name string }](t, s, "/api/stations?format=json", 200); got[0].Name != name {
		t.Errorf("JSON has %q", got[0].Name)
	}
	if text := ask(s, "GET", "/api/stations?format=csv").Body.String(); !strings.Contains(text, "1+1") || strings.Contains(text, `,"=`) {
		t.Errorf("a spreadsheet would take a formula from\n%s", text)
	}
	if text := ask(s, "GET", "/api/outline").Body.String(); !strings.Contains(text, "[1,2]") || strings.Contains(text, "private") {
		t.Errorf("the outline is %s", text)
	}
}

func TestALargeAnswerIsStreamedWhole(t *testing.T) {
	w := ask(fixtureServer(t, nil), "GET", "/api/map?"+aMoment+"&bbox=15,58,16,59&cell=0.01")
	var got struct{ Features []json.RawMessage }
	if err := json.Unmarshal(w.Body.Bytes(), &got); err != nil || len(got.Features) != 10_000 || w.Body.Len() < 2*heldBytes {
		t.Errorf("%d features in %d bytes: %v", len(got.Features), w.Body.Len(), err)
	}
	if length := w.Header().Get("Content-Length"); length != "" {
		t.Errorf("Content-Length is %s", length)
	}
}

func TestTheMapSuitsTheStations(t *testing.T) {
	var row []geokern.Station // 0.1°, or 11.1 km, apart
	for i := range 30 {
		row = append(row, geokern.Station{ID: fmt.Sprint(i), Lat: float64(i) / 10, Lon: 350})
	}
	if many, one := suitedReach(row, kernels.Default()), suitedReach(row[:1], kernels.Default()); many != 23 || one != 300 {
		t.Errorf("the reach is %v km for a row and %v km for one station", many, one)
	}
	box := boxAround(row[:1], kmPerDegree)
	if want := (geokern.Box{West: -11, South: -1, East: -9, North: 1}); box != want || suitedCell(box, 1600) != 0.05 || suitedCell(box, 1599) != 0.1 {
		t.Errorf("the box is %v, with cells of %v", box, suitedCell(box, 1600))
	}
}

func FuzzQuery(f *testing.F) {
	s := fixtureServer(f, func(c *Config) { c.Forecasts.Cell = 1 })
	paths := []string{"/", "/api/predict", "/api/predict/grid", "/api/forecast", "/api/map/grid", "/api/stations"}
	for i, query := range []string{aSaturday, aSaturday + "&format=csv", aSaturday + "&hour=3", aPlace + "&hours=1,2&h-km=5", aMoment + "&bbox=1,2,3,4&cell=1", "format=json"} {
		f.Add(uint8(i), query)
	}
	f.Fuzz(func(t *testing.T, path uint8, query string) {
		target := paths[int(path)%len(paths)] + "?" + query
		w := ask(s, "GET", target)
		if !slices.Contains([]int{http.StatusOK, http.StatusBadRequest}, w.Code) || isJSON(w) && !json.Valid(w.Body.Bytes()) {
			t.Errorf("%q: status %d: %.200s", target, w.Code, w.Body)
		}
	})
}

func isJSON(w *httptest.ResponseRecorder) bool {
	return strings.HasSuffix(w.Header().Get("Content-Type"), "json")
}

func TestDoubtfulAnswersHaveAWarningHeader(t *testing.T) {
	s := fixtureServer(t, nil)
	for target, want := range map[string]string{
		"/api/forecast?hours=12&" + aPlace:            "",
		"/api/predict?temp=10&precip=0&day=6":         "",
		"/api/map?" + aMoment:                         "",
		"/api/forecast?lat=15&lon=58&date=2013-07-04": "swapped",
		"/api/forecast?lat=58&lon=15&date=2013-01-04": "no reading that is near",
		"/api/predict?temp=75&precip=0&day=1":         "temperature 75 C is outside",
		"/api/map?date=2013-01-04&hour=12":            "181 days from",
		"/api/map?bbox=57,14,60,16&" + aMoment:        "west,south,east,north",
	} {
		w := ask(s, http.MethodGet, target)
		if got := w.Header().Get(warningHeader); w.Code != http.StatusOK || !strings.Contains(got, want) || (got == "") != (want == "") {
			t.Errorf("%s: status %d and warning %q, want %q", target, w.Code, got, want)
		}
	}
}
