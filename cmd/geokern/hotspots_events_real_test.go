package main

import (
	"math"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"gonum.org/v1/gonum/floats"

	"github.com/geokern/geokern/internal/dev/realdata"
)

// The figures in this file's first two tests are from esda 2.9.0, G_Local(star=True, transform="B"), on counts and
// queen's neighbours by GeoPandas and libpysal.
func nottingham(t *testing.T, flags string) outcome {
	return hotspotsOf(t, realdata.Path(t, "events/nottingham_burglary.csv.gz"), "--step all --test permutation --permutations 9999 "+flags,
		"--area", realdata.Path(t, "events/nottingham_wards.gpkg")).succeeds()
}

// holdsTails compares p with the number of another 9,999 draws that were as extreme, to four standard errors.
func (o outcome) holdsTails(extreme map[int]float64) {
	o.t.Helper()
	p := o.numbers("p")
	for row, draws := range extreme {
		ours, theirs := p[row]/2, min(0.5, (1+draws)/10_000)
		if q := (ours + theirs) / 2; !(math.Abs(ours-theirs) < 4*math.Sqrt(2*q*(1-q)/9999)) {
			o.t.Errorf("row %d has p = %v, want about %v", row, p[row], 2*theirs)
		}
	}
}

func TestHotspotsWardsAgreeWithEsda(t *testing.T) {
	o := nottingham(t, "--by zone")
	o.holdsColumn("value", 0, 63, 64, 113, 77, 79, 121, 35, 199, 80, 41, 71, 231, 41, 105, 65, 48, 112, 146, 70, 34)
	o.holdsColumn("z", 1e-6, -1.1854044, 0.06169627, 0.42034923, -1.19598837, -1.50292344, -0.58392847, -0.65620601, 2.51856796, -0.82554949, -0.89963727,
		0.78460832, 2.18636872, 0.29146169, -0.4282675, 1.45505502, 0.14910002, 2.33915938, 2.5738086, -0.58417878, -1.05839679)
	extreme := make(map[int]float64)
	for row, draws := range []float64{1446, 4217, 3824, 970, 131, 858, 5014, 161, 2087, 3669, 1695, 374, 3023, 3288, 583, 2989, 178, 204, 3800, 3251} {
		extreme[row] = draws
	}
	o.holdsTails(extreme)
}

func TestHotspotsCellsInWardsAgreeWithEsda(t *testing.T) {
	o := nottingham(t, "--cell 0.005")
	z := o.numbers("z")
	if got := floats.Dot(z, z); len(z) != 476 || !(math.Abs(got-1910.305998) < 1e-5) {
		t.Fatalf("the squares of %d z add up to %v, want 476 and 1910.305998", len(z), got)
	}
	for row, want := range map[int]float64{0: -1.02339411, 18: -1.4430822, 100: -0.62516482, 200: -1.15664119, 226: 11.30889554, 400: -0.72179688, 475: -1.15248795} {
		if !(math.Abs(z[row]-want) < 1e-6) {
			t.Errorf("row %d has z = %v, want %v", row, z[row], want)
		}
	}
	o.holdsTails(map[int]float64{0: 1014, 18: 10, 100: 3493, 200: 855, 226: 0, 400: 2197, 475: 334})
}

// The numbers of events are by pandas and GeoPandas, and the places are from general knowledge of the maps.
func TestHotspotsMapEveryFileOfEvents(t *testing.T) {
	t.Chdir(realdata.Path(t, "events"))
	for _, c := range []struct {
		command          string
		events           float64
		place            string
		lon, lat, within float64
	}{
		{"aggravated_assaults.xlsx --sheet Austin", 8694, "downtown Austin", -97.74, 30.27, 0.02},
		{"cdmx_car_jacking.gpkg", 2811 - 152, "Mexico City", -99.13, 19.43, 0.1},
		{"earthquakes.geojson.gz --cell 2", 1707, "California", -119.5, 37, 4},
		{"manchester-burglary.csv.gz", 92666, "inner Manchester", -2.24, 53.47, 0.04},
		{"nottingham_burglary.csv.gz --cell 300m --area nottingham_wards.gpkg", 1795, "central Nottingham", -1.15, 52.955, 0.02},
		{"vancouver_thefts.csv.gz --crs EPSG:32610 --cell 250m", 21918, "downtown Vancouver", -123.12, 49.283, 0.01},
		{"vancouver_thefts.csv.gz --crs EPSG:32610 --by zone --zones vancouver_neighbourhoods.geojson", 21873, "the inner neighbourhoods", -123.12, 49.28, 0.04},
	} {
		file, flags, _ := strings.Cut(c.command, " ")
		plot := filepath.Join(t.TempDir(), "map.svg")
		o := hotspotsOf(t, file, flags+" --step all --plot", plot).succeeds()
		top := floats.MaxIdx(o.numbers("z"))
		if lon, lat := o.numbers("lon")[top], o.numbers("lat")[top]; !(math.Abs(lon-c.lon) < c.within && math.Abs(lat-c.lat) < c.within) {
			t.Errorf("%s: the hottest place is at %v, %v, want %s", c.command, lon, lat, c.place)
		}
		if got := floats.Sum(o.numbers("value")); got != c.events {
			t.Errorf("%s: %v events, want %v", c.command, got, c.events)
		}
		if svg, err := os.ReadFile(plot); err != nil || !strings.Contains(string(svg), file) {
			t.Errorf("%s: the map does not name its input (%v)", c.command, err)
		}
	}
}

func TestHotspotsZonesAsPublishedAgreeWithGeoJSON(t *testing.T) {
	cells := func(zones string) []float64 {
		return hotspotsOf(t, realdata.Path(t, "taxi/formats/yellow_tripdata_2016-07.csv.gz"), "--step all --zones", realdata.Path(t, zones)).succeeds().numbers("value")
	}
	published, converted := cells("taxi/taxi_zones.zip"), cells("taxi/zones.geojson.gz")
	moved := floats.Distance(published, converted, 1) / 2 / floats.Sum(converted)
	if t.Logf("%.4f %% of the passengers are in other cells", 100*moved); !(moved < 1e-4) {
		t.Errorf("%v of the passengers are in other cells", moved)
	}
}
