package main

import (
	"encoding/json"
	"fmt"
	"math"
	"math/rand/v2"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
)

var (
	rowOfTen  = []float64{0, 0, 0, 0, 9, 9, 9, 0, 0, 0}
	rowOfTenZ = []float64{-0.981981, -1.285714, -1.285714, 0.142857, 1.571429, 3, 1.571429, 0.142857, -1.285714, -0.981981}
)

// rowFrom writes the row of ten in cells of 1° eastwards from a longitude, which ends at end and goes on 360° less.
func rowFrom(t *testing.T, west, end float64) string {
	text := "lon,lat,kg\n"
	for i, v := range rowOfTen {
		lon := west + float64(i) + 0.5
		if lon > end {
			lon -= 360
		}
		text += fmt.Sprintf("%v,0.5,%v\n", lon, v)
	}
	return tempFile(t, "row.csv", text)
}

func rectangleFeature(properties string, west, south, east, north float64) string {
	return fmt.Sprintf(`{"type":"Feature","properties":{%s},"geometry":{"type":"Polygon","coordinates":[[[%v,%v],[%[2]v,%[5]v],[%[4]v,%[5]v],[%[4]v,%[3]v],[%[2]v,%[3]v]]]}}`+"\n",
		properties, west, south, east, north)
}

// tenZones are the cells of rowFrom(t, 10, 180), named a to j.
func tenZones(t *testing.T) string {
	text := ""
	for i := range 10 {
		text += rectangleFeature(fmt.Sprintf(`"name":"%c"`, 'a'+i), float64(10+i), 0, float64(11+i), 1)
	}
	return tempFile(t, "zones.geojson", text)
}

func hotspotsOf(t *testing.T, file, flags string, more ...string) outcome {
	t.Helper()
	return runGeokern(t, slices.Concat([]string{"hotspots", file}, strings.Fields(flags), more)...)
}

// firstRing returns the outer ring of a GeoJSON result's first feature.
func (o outcome) firstRing() [][2]float64 {
	var got struct {
		Features []struct {
			Geometry struct{ Coordinates [][][2]float64 }
		}
	}
	if err := json.Unmarshal([]byte(o.stdout), &got); err != nil || len(got.Features) == 0 {
		o.t.Fatalf("%v:\n%s", err, o.stdout)
	}
	return got.Features[0].Geometry.Coordinates[0]
}

func TestHotspotsAcrossTheEndOfTheLongitudes(t *testing.T) {
	pacific := []float64{175.5, 176.5, 177.5, 178.5, 179.5, -179.5, -178.5, -177.5, -176.5, -175.5}
	greenwich := []float64{-4.5, -3.5, -2.5, -1.5, -0.5, 0.5, 1.5, 2.5, 3.5, 4.5}
	halves := tempFile(t, "area.geojson", rectangleFeature("", 175, 0, 180, 1)+rectangleFeature("", -180, 0, -175, 1))
	for _, c := range []struct {
		file, flags string
		lons        []float64
	}{
		{rowFrom(t, 175, 180), "", pacific},
		{rowFrom(t, 175, 180), "--bbox 175,0,-175,1", pacific},
		{rowFrom(t, 175, 360), "--bbox 175,0,-175,1", pacific},
		{rowFrom(t, 175, 180), "--area " + halves, pacific},
		{rowFrom(t, 355, 360), "", greenwich},
		{rowFrom(t, 355, 360), "--bbox 355,0,5,1", greenwich},
		{rowFrom(t, 355, 360), "--bbox -5,0,5,1", greenwich},
	} {
		o := hotspotsOf(t, c.file, "--cell 1 --value kg "+c.flags).succeeds("10 × 1 cells")
		o.holdsColumn("z", 6e-7, rowOfTenZ...)
		o.holdsColumn("lon", 0, c.lons...)
		o.holdsColumn("x", 0.5, c.lons...)
	}
	hotspotsOf(t, rowFrom(t, 175, 180), "--cell 0.7 --value kg").succeeds("do not fit round the globe", "--bbox 175")
	if ring := hotspotsOf(t, rowFrom(t, 175, 180), "--cell 111km --value kg --top 1 --format geojson").succeeds().firstRing(); !(ring[0][0] < -179.5 && ring[1][0] > -179.5) {
		t.Errorf("the hottest cell is %v, want one around -179.5", ring)
	}
}

// Ten cells of 36° make a ring, so each has W = 3. With x̄ = 2.7 and S² = 17.01, z = (Σ − 8.1) / 6.3.
func TestHotspotsWrapRoundTheGlobe(t *testing.T) {
	file := tempFile(t, "ring.csv", "lon,lat,kg\n170,1,9\n-170,1,9\n-130,1,9\n")
	z := []float64{3, 11. / 7, 1. / 7, -9. / 7, -9. / 7, -9. / 7, -9. / 7, -9. / 7, 1. / 7, 11. / 7}
	hotspotsOf(t, file, "--bbox -180,0,180,36 --cell 36 --value kg").succeeds().holdsColumn("z", 1e-8, z...)
	hotspotsOf(t, file, "--bbox 0,0,360,36 --cell 36 --value kg").succeeds().holdsColumn("z", 1e-8, slices.Concat(z[5:], z[:5])...)
}

func TestHotspotsInAnArea(t *testing.T) {
	area := tempFile(t, "area.geojson", rectangleFeature("", 10, 0, 20, 1))
	file, beyond := rowFrom(t, 10, 180), tempFile(t, "beyond.csv", "lon,lat,kg\n12.5,1.5,100\n")
	for _, box := range []string{"", "--bbox 5,-3,30,4"} {
		o := hotspotsOf(t, file, "--cell 1 --value kg "+box, "--area", area, beyond).succeeds("outside --area (1)", "10 of them in --area")
		o.holdsColumn("z", 6e-7, rowOfTenZ...)
	}
	// A cell that the area overlaps takes part, but only with the events that are inside.
	half := tempFile(t, "half.geojson", rectangleFeature("", 10, 0, 16.4, 1))
	hotspotsOf(t, file, "--cell 1 --value kg --area", half).succeeds().holdsColumn("value", 0, 0, 0, 0, 0, 9, 9, 0)
	// So it is with a zone's share.
	ids := tempFile(t, "ids.csv", "zone,kg\nb,8\ng,16\nj,5\n")
	quarter := tempFile(t, "quarter.geojson", rectangleFeature("", 10, 0, 16.25, 1))
	hotspotsOf(t, ids, "--cell 1 --value kg", "--zones", tenZones(t), "--area", quarter).succeeds("1 event in zones outside --area: j").
		holdsColumn("value", 1e-9, 0, 8, 0, 0, 0, 0, 4)
	hotspotsOf(t, beyond, "--area", area).exits(statusFailed, "no event is inside the shapes")
}

func TestHotspotsByZone(t *testing.T) {
	zones, points := tenZones(t), rowFrom(t, 10, 180)
	ids := tempFile(t, "ids.csv", "ward,kg\ne,9\nf,4\ng,9\nf,5\nnowhere,1\n")
	byIDs := hotspotsOf(t, ids, "--by zone --value kg --zone-column ward --zones", zones).succeeds("no shape: nowhere", "go by name", "10 zones")
	byIDs.holdsColumn("z", 6e-7, rowOfTenZ...)
	if want := "time,zone,lon,lat,value,z,p,bin\n,a,10.5,0.5,0,"; !strings.HasPrefix(byIDs.stdout, want) {
		t.Errorf("the table starts %.60q, want %q", byIDs.stdout, want)
	}
	for _, flag := range []string{"--zones", "--area"} {
		if o := hotspotsOf(t, points, "--by zone --value kg", flag, zones).succeeds(); o.stdout != byIDs.stdout {
			t.Errorf("points in the zones of %s give\n%s", flag, o.stdout)
		}
	}
	run := func(flags string, more ...string) outcome {
		return hotspotsOf(t, points, "--by zone --value kg --zones "+zones+" "+flags, more...)
	}
	run("--top 1 --radius 2 --weights inverse").succeeds().holdsColumn("z", 1e-8, (27-2.7*4)/math.Sqrt(17.01*(35-16)/9))
	run("--bbox 10,0,15.9,1").succeeds("whose middle is outside").holdsColumn("value", 0, 0, 0, 0, 0, 9, 9)
	run("--radius 9").exits(statusFailed, "holds every zone")
	plot := filepath.Join(t.TempDir(), "map.svg")
	if ring := run("--top 1 --format geojson --plot", plot).succeeds().firstRing(); !slices.Equal(ring, [][2]float64{{15, 0}, {16, 0}, {16, 1}, {15, 1}, {15, 0}}) {
		t.Errorf("the hottest zone is %v, want the sixth, anticlockwise", ring)
	}
	if svg, err := os.ReadFile(plot); err != nil || !strings.Contains(string(svg), "10 zones") {
		t.Errorf("the map does not say what it shows (%v)", err)
	}
}

// Zones that are a row of cells, and an area that is one, must give what the row gives under every other flag.
func TestHotspotsPlacesAgreeUnderEveryFlag(t *testing.T) {
	r := rand.New(rand.NewPCG(1, 1))
	text := "date,lon,lat,kg,kind\n"
	for range 300 {
		text += fmt.Sprintf("2020-%02d-%02d,%.3f,0.5,%d,%c\n", 1+r.IntN(12), 1+r.IntN(28), 10+9.999*r.Float64()*r.Float64(), r.IntN(9), 'x'+r.IntN(2))
	}
	file, zones := tempFile(t, "events.csv", text), tenZones(t)
	for _, flags := range []string{"--fdr", "--cube --fdr --test exact", "--emerging --where kind=x", "--test permutation --cube --top 9",
		"--value kg --statistic mean --test permutation --weights inverse --radius 2", "--value kg --statistic mean --cube --emerging"} {
		flags += " --step 1mo"
		want := hotspotsOf(t, file, flags+" --cell 1 --bbox 10,0,20,1").succeeds()
		for _, places := range []string{"--by zone --zones", "--cell 1 --bbox 0,-2,30,3 --area"} {
			got := hotspotsOf(t, file, flags+" --threads 3 "+places, zones).succeeds()
			header, _, _ := strings.Cut(want.stdout, "\n")
			for _, column := range strings.Split(header, ",") {
				if column != "x" && column != "y" && !slices.Equal(got.column(column), want.column(column)) {
					t.Errorf("%s %s: %s is %v, want %v", flags, places, column, got.column(column), want.column(column))
				}
			}
		}
	}
}

func TestHotspotsPartsOfPlaces(t *testing.T) {
	zones, folder := tenZones(t), t.TempDir()
	first := tempFile(t, "a.csv", "date,lon,lat,kind\n2020-01-01,10.2,0.5,x\n2020-01-01,14.5,0.9,x\n2020-01-01,14.5,0.5,y\n")
	second := tempFile(t, "b.csv", "date,lon,lat,kind\n2020-03-01,14.4,0.1,x\n2020-02-01,19.5,0.5,x\n")
	a, b := filepath.Join(folder, "a.part"), filepath.Join(folder, "b.part")
	for _, c := range []struct{ counting, merging, without string }{
		{"--cell 50km", "", ""},
		{"--cell 1 --where kind=x --step 3mo", "", ""},
		{"--cell 1 --area " + zones, "--area " + zones, "--area unset"},
		{"--by zone --zones " + zones, "--by zone --zones " + zones, "give --by zone"},
	} {
		hotspotsOf(t, first, c.counting, "--partial", a).succeeds()
		hotspotsOf(t, second, c.counting, "--partial", b).succeeds()
		if hotspotsOf(t, b, c.merging, a).succeeds().stdout != hotspotsOf(t, first, c.counting, second).succeeds().stdout {
			t.Errorf("%s: the parts give another result", c.counting)
		}
		if c.without != "" {
			hotspotsOf(t, a, "").exits(statusFailed, c.without)
		}
	}
	other := tempFile(t, "other.geojson", rectangleFeature(`"name":"a"`, 10, 0, 20, 1))
	hotspotsOf(t, a, "--by zone --zones", other).exits(statusFailed, "other zones")
	hotspotsOf(t, first, "--where kind=x --partial", a).succeeds()
	hotspotsOf(t, a, "--by zone --zones", zones).exits(statusFailed, "counted in cells")
	hotspotsOf(t, a, "--area", zones).exits(statusFailed, "--area")
	hotspotsOf(t, a, "", second).exits(statusFailed, "--where kind=x")
}

func TestHotspotsMean(t *testing.T) {
	text := "lon,lat,kg\n4.5,0.5,49\n4.5,0.5,69\n"
	for i, v := range strings.Fields("50 50 NA 50 59 59 59 50 50 50") {
		text += fmt.Sprintf("%d.5,0.5,%s\n", i, v)
	}
	file := tempFile(t, "row.csv", text)
	o := hotspotsOf(t, file, "--cell 1 --value kg --statistic mean").succeeds("mean of kg")
	if lines := strings.Split(o.stdout, "\n"); lines[3] != ",2,0,2.5,0.5,,,," {
		t.Errorf("the cell without a value is %q", lines[3])
	}
	hotspotsOf(t, file, "--cell 1 --value kg --statistic mean --top 10").succeeds().
		holdsColumn("z", 6e-7, 2.828427, 1.414214, 1.414214, 0.534522, 0, -1.069045, -1.069045, -1.069045, -1.414214)
	hotspotsOf(t, file, "--cell 1 --value kg").succeeds("1 row with no value", "--statistic mean")
	hotspotsOf(t, file, "--cell 1 --statistic mean").exits(statusFailed, "--value")
	// Half of each of two zones lies in one cell, whose mean goes by their events.
	ids := tempFile(t, "ids.csv", "zone,kg\na,1\na,1\nb,4\ng,0\nj,7\n")
	hotspotsOf(t, ids, "--cell 2 --value kg --statistic mean --top 9 --radius 0 --zones", tenZones(t)).succeeds().holdsColumn("value", 1e-9, 7, 2, 0)
}

func TestHotspotsOfSparseCounts(t *testing.T) {
	r := rand.New(rand.NewPCG(1, 1))
	text := "lon,lat\n"
	for range 20 {
		text += fmt.Sprintf("%.5f,%.5f\n", 1+r.Float64(), 1+r.Float64())
	}
	file := tempFile(t, "random.csv", text)
	run := func(flags string) outcome { return hotspotsOf(t, file, "--bbox 1,1,2,2 --cell 0.01 --fdr "+flags) }
	exact, normal := run("").succeeds("exact binomial"), run("--test normal").succeeds("normal curve")
	if slices.Max(exact.numbers("bin")) != 0 || slices.Max(normal.numbers("bin")) != 3 || !slices.Equal(exact.column("z"), normal.column("z")) {
		t.Error("want the same z, with hot cells only by the normal curve")
	}
	if !slices.ContainsFunc(exact.numbers("p"), func(p float64) bool { return math.Abs(p-0.035694) < 5e-7 }) {
		t.Error("no cell has the p of one event in 3 × 3 cells")
	}
	drawn := run("--test permutation --threads 1").succeeds("999 permutations", "--permutations 99999")
	if run("--test permutation --threads 3").stdout != drawn.stdout || run("--test permutation --seed 1").stdout == drawn.stdout {
		t.Error("the permutations must follow the seed and nothing else")
	}
	run("--value lon").succeeds("use --test permutation")
	run("--value lon --test exact").exits(statusFailed, "numbers of events")
}

func TestHotspotsStraysOfAnyNumber(t *testing.T) {
	r := rand.New(rand.NewPCG(2, 2))
	events := func(n int, format string, spread float64) (text string) {
		for range n {
			text += fmt.Sprintf(format, 5.1+spread*(r.Float64()-0.5), 52.1+spread*(r.Float64()-0.5))
		}
		return text
	}
	const straight, swapped = "%.4f,%.4f\n", "%.4[2]f,%.4[1]f\n"
	const box = "--bbox 5,52,5.2,52.2"
	town := "lon,lat\n" + events(200, straight, 0.199)
	run := func(more, flags string) outcome {
		return hotspotsOf(t, tempFile(t, "events.csv", town+more), "--cell 0.05 --top 1 "+flags)
	}
	want := run("", "").succeeds()
	for _, n := range []int{1, 3, 30, 150} {
		strays := events(n, swapped, 0.199)
		run(strays, "").succeeds(fmt.Sprintf("look swapped in %d event", n), box)
		if run(strays, box).succeeds().stdout != want.stdout {
			t.Errorf("the box does not leave out %d strays", n)
		}
	}
	strewn := run(events(40, straight, 60), "").succeeds("far events (", "--bbox ")
	if strings.Contains(want.stderr, "far events") || strings.Contains(strewn.stderr, "swapped") {
		t.Errorf("a false alarm:\n%s%s", want.stderr, strewn.stderr)
	}
}

func TestHotspotsAdviceNamesItsFlag(t *testing.T) {
	r := rand.New(rand.NewPCG(4, 4))
	events := func(n int, side float64, keep func(x, y float64) bool) string {
		text := "lon,lat\n"
		for range n {
			if x, y := r.Float64(), r.Float64(); keep(x, y) {
				text += fmt.Sprintf("%.4f,%.4f\n", 1+side*x, 1+side*y)
			}
		}
		return tempFile(t, "events.csv", text)
	}
	all := func(_, _ float64) bool { return true }
	even, coast := events(1000, 0.999, all), events(2000, 0.999, func(x, y float64) bool { return x < y })
	hotspotsOf(t, events(200, 60, all), "--top 1").succeeds("such as --cell 0.5")
	hotspotsOf(t, coast, "--cell 0.1").succeeds("45 % of the cells never hold an event", "--area")
	hotspotsOf(t, even, "--cell 0.05 --fdr").succeeds("exact binomial")
	hotspotsOf(t, coast, "--cell 0.1 --fdr").succeeds("normal curve")
	if o := hotspotsOf(t, even, "--cell 0.05 --fdr --test exact").succeeds(); strings.Contains(o.stderr, "--") {
		t.Errorf("advice without cause:\n%s", o.stderr)
	}
	totals := tempFile(t, "totals.csv", "zone,Trips\n"+strings.Repeat("a,5\nb,7\n", 15))
	hotspotsOf(t, totals, "--by zone --zones", tenZones(t)).succeeds("column named Trips", "--value 2", "no event is in 8 of 10 zones")
}

// The centroid of the C lies in the zone that it embraces, and that of the two islands in the zone between them.
func TestHotspotsPolygonsKeepTheirOwnValues(t *testing.T) {
	file := tempFile(t, "zones.geojson",
		`{"type":"Feature","properties":{"v":1},"geometry":{"type":"Polygon","coordinates":[[[1,1],[4,1],[4,1.2],[1.2,1.2],[1.2,3.8],[4,3.8],[4,4],[1,4],[1,1]]]}}
{"type":"Feature","properties":{"v":2},"geometry":{"type":"MultiPolygon","coordinates":[[[[4,1],[5,1],[5,4],[4,4],[4,1]]],[[[6,1],[7,1],[7,4],[6,4],[6,1]]]]}}
`+rectangleFeature(`"v":4`, 1.2, 1.2, 4, 3.8)+rectangleFeature(`"v":8`, 5, 1, 6, 4))
	hotspotsOf(t, file, "--by zone --value v --statistic mean --zones", file).succeeds().holdsColumn("value", 0, 1, 2, 4, 8)
}

func TestHotspotsZoneNamesAreSpelledLoosely(t *testing.T) {
	text := ""
	for i, name := range []string{"St. Ann's", "Arbutus-Ridge", "ab", "AB", "1-2", "007"} {
		text += rectangleFeature(fmt.Sprintf(`"name":%q`, name), float64(i), 0, float64(i+1), 1)
	}
	ids := tempFile(t, "ids.csv", "zone,kg\nST ANN’S,1\narbutus ridge,2\nAB,4\nAb,8\n1 2,16\n7,32\n")
	hotspotsOf(t, ids, "--by zone --value kg --zones", tempFile(t, "zones.geojson", text)).succeeds("no shape: Ab, 1 2").
		holdsColumn("value", 0, 1, 2, 0, 4, 0, 32)
}

func TestHotspotsCellsInMetres(t *testing.T) {
	// At 60°, 0.1° of latitude and 0.2° of longitude are both 11.12 km. The cells start at the equator and at Greenwich.
	file := tempFile(t, "square.csv", "lon,lat\n10,59.95\n10.2,60.05\n10.1,60\n10.1,60.001\n")
	own := hotspotsOf(t, file, "--cell 1km").succeeds("13 × 12 cells of 1km")
	if boxed := hotspotsOf(t, file, "--cell 1000m --bbox 10,59.95,10.2001,60.0501").succeeds(); boxed.stdout != own.stdout {
		t.Errorf("the box around the events gives other cells:\n%s", boxed.stderr)
	}
	ring := hotspotsOf(t, file, "--cell 1km --top 1 --format geojson").succeeds().firstRing()
	if wide, high := (ring[2][0]-ring[0][0])*111195/2, (ring[2][1]-ring[0][1])*111195; math.Abs(wide-1000) > 0.1 || math.Abs(high-1000) > 0.1 {
		t.Errorf("a cell is %v m by %v m", wide, high)
	}
}

func TestHotspotsCalendarSteps(t *testing.T) {
	months := tempFile(t, "months.csv", "Month,lon,lat\n2016-02,0.5,0.5\n2016-03,4.5,0.5\n2017-01,4.5,0.5\n")
	each := map[string]float64{"2016-02-01 0 0": 1, "2016-03-01 4 0": 1, "2017-01-01 4 0": 1}
	hotspotsOf(t, months, "--cell 1").succeeds("12 steps of 1mo", "to 2017-01-31").holdsCells(each)
	hotspotsOf(t, months, "--cell 1 --step 1w").succeeds("use --step 1mo")
	hotspotsOf(t, months, "--cell 1 --step 3mo").succeeds().holdsCells(map[string]float64{"2016-01-01 0 0": 1, "2016-01-01 4 0": 1, "2017-01-01 4 0": 1})
	hotspotsOf(t, months, "--cell 1 --step 1y --from 2016-02 --to 2017").succeeds("2016-02-01 to 2017-12-31").
		holdsCells(map[string]float64{"2016-02-01 0 0": 1, "2016-02-01 4 0": 2})
	times := tempFile(t, "times.csv", "time,lon,lat\n2016-02-01 00:14:59,0.5,0.5\n2016-02-01 00:15,4.5,0.5\n2016-03-01 23:59,4.5,0.5\n")
	hotspotsOf(t, times, "--cell 1").succeeds("30 steps of 1d")
	hotspotsOf(t, times, "--cell 1 --step 15min").succeeds().
		holdsCells(map[string]float64{"2016-02-01T00:00:00 0 0": 1, "2016-02-01T00:15:00 4 0": 1, "2016-03-01T23:45:00 4 0": 1})
}

func TestHotspotsThinStepsAreTold(t *testing.T) {
	r := rand.New(rand.NewPCG(3, 3))
	text := "date,lon,lat\n"
	for range 1000 {
		text += fmt.Sprintf("2020-%02d-%02d,%.4f,%.4f\n", 1+r.IntN(12), 1+r.IntN(28), 5+r.Float64()/5, 52+r.Float64()/5)
	}
	file := tempFile(t, "events.csv", text)
	hotspotsOf(t, file, "--top 1").succeeds("holds only 2.8 events on average", "--step 1mo")
	if o := hotspotsOf(t, file, "--top 1 --step 1mo").succeeds(); strings.Contains(o.stderr, "warning") {
		t.Errorf("the advice leads to another warning:\n%s", o.stderr)
	}
}

// pyproj 3.7 puts 490320.299, 5458606.9208 in EPSG:32610 at -123.133088, 49.280140.
func TestHotspotsProjectedColumns(t *testing.T) {
	file := tempFile(t, "utm.csv", "x,y\n490320.299,5458606.9208\n0,0\n")
	hotspotsOf(t, file, "").exits(statusFailed, "look projected", "--crs")
	hotspotsOf(t, file, "--crs EPSG:32610 --cell 0.0001 --bbox -123.14,49.28,-123.13,49.281").succeeds().holdsCells(map[string]float64{"-1231331 492801": 1})
}

func TestAHeaderMayCountDegreesWestAndSouth(t *testing.T) {
	for _, header := range []string{"Latitude (S),Longitude (W)", "lat (°S),lon (deg W)"} {
		events := tempFile(t, "events.csv", header+"\n23.5,46.5\n-23.5,-46.5\n23.5,44.5\n")
		top := hotspotsOf(t, events, "--cell 1 --radius 0 --top 1").succeeds()
		top.holdsColumn("lon", 0, -46.5)
		top.holdsColumn("lat", 0, -23.5)
		top.holdsColumn("value", 0, 2)
	}
}
