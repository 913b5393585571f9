package crs

import (
	"math"
	"os"
	"strings"
	"testing"
)

// places returns pyproj's x, y, lon and lat for each code, and the metres allowed.
func places(t testing.TB) map[string][]float64 {
	all := map[string][]float64{}
	for row := range rows(read(t, "testdata/places.csv")) {
		all[row[0]] = numbers(row[1:])
	}
	return all
}

func read(t testing.TB, path string) string {
	text, err := os.ReadFile(path)
	if err != nil {
		t.Fatal(err)
	}
	return string(text)
}

func metresApart(lon, lat, otherLon, otherLat float64) float64 {
	return 111_320 * math.Hypot(math.Remainder(lon-otherLon, 360)*math.Cos(lat*radians), lat-otherLat)
}

func checkPlace(t *testing.T, text string, want []float64) {
	t.Helper()
	s, err := Parse(text)
	if err != nil || want == nil {
		t.Errorf("%.70s: %v, expecting %v", text, err, want)
		return
	}
	lon, lat := s.LonLat(want[0], want[1])
	if apart := metresApart(lon, lat, want[2], want[3]); !(apart <= want[4]) {
		t.Errorf("%.70s is %.2f m from pyproj", text, apart)
	}
	backLon, backLat := s.LonLat(s.XY(lon, lat))
	if apart := metresApart(lon, lat, backLon, backLat); !(apart < 0.05) {
		t.Errorf("%.70s: there and back is %.3f m off", text, apart)
	}
}

func TestCodesAgreeWithPyproj(t *testing.T) {
	all := places(t)
	if len(all) < 100 {
		t.Fatalf("only %d places", len(all))
	}
	for code, want := range all {
		checkPlace(t, "EPSG:"+code, want)
	}
}

func TestEveryDialectAgreesWithPyproj(t *testing.T) {
	want := places(t)
	for line := range strings.Lines(read(t, "testdata/descriptions.csv")) {
		if code, text, _ := strings.Cut(line, ";"); line[0] != '#' {
			checkPlace(t, strings.ReplaceAll(text, `"EPSG"`, `"none"`), want[code]) // from the parameters alone
		}
	}
	for _, text := range []string{"epsg:27700", " EPSG 27700\n", "urn:ogc:def:crs:EPSG::27700", "urn:ogc:def:crs:EPSG:6.6:27700", "http://www.opengis.net/def/crs/EPSG/0/27700"} {
		checkPlace(t, text, want["27700"])
	}
	checkPlace(t, "urn:ogc:def:crs:OGC:1.3:CRS84", want["4326"])
	checkPlace(t, strings.Replace(britishGrid, "]],", "],TOWGS84[446.448,-125.157,542.06,0.15,0.247,0.842,-20.489]],", 1), want["27700"])
	checkPlace(t, `BOUNDCRS[SOURCECRS[`+britishGrid+`],TARGETCRS[GEOGCRS["WGS 84"]],ABRIDGEDTRANSFORMATION["x",METHOD["Coordinate Frame rotation"],
		PARAMETER["x",446.448],PARAMETER["y",-125.157],PARAMETER["z",542.06],PARAMETER["rx",-0.15],PARAMETER["ry",-0.247],PARAMETER["rz",-0.842],PARAMETER["s",0.999979511]]]`, want["27700"])
}

// britishGrid has a datum under a name that nobody knows.
const britishGrid = `PROJCS["Grid",GEOGCS["Old",DATUM["Local_1936",SPHEROID["Airy",6377563.396,299.3249646]],UNIT["Degree",0.0174532925199433]],
	PROJECTION["Transverse_Mercator"],PARAMETER["False_Easting",400000],PARAMETER["False_Northing",-100000],PARAMETER["Central_Meridian",-2],
	PARAMETER["Scale_Factor",0.9996012717],PARAMETER["Latitude_Of_Origin",49],UNIT["Meter",1]]`

func TestRefusalsNameWhatIsUnknown(t *testing.T) {
	known := strings.Replace(britishGrid, "Local", "OSGB", 1)
	for text, phrase := range map[string]string{
		"EPSG:28992": "EPSG:28992 is not",
		"EPSG:26718": "EPSG:26718 is not", // UTM, but NAD27 needs a grid
		"utm":        `"utm" is not a coordinate system`,
		britishGrid:  `datum "Local_1936"`,
		strings.Replace(known, "Transverse_Mercator", "Albers", 1):       `projection "Albers"`,
		strings.Replace(known, "Transverse_Mercator", "Mercator_1SP", 1): `projection "Mercator_1SP"`,
		strings.Replace(known, "Scale_Factor", "Azimuth", 1):             `parameter "Azimuth"`,
		strings.Replace(known, "0.9996012717", "0", 1):                   "make no projection",
		strings.Replace(known, "6377563.396", "6378137", 1):              `datum "OSGB_1936"`,
		known[:len(known)-1]:     "not well-formed",
		`LOCAL_CS["Site plan"]`:  `"Site plan" is neither`,
		strings.Repeat("A[", 99): "not well-formed",
	} {
		if _, err := Parse(text); err == nil || !strings.Contains(err.Error(), phrase) {
			t.Errorf("%.40q: error %v, want %q", text, err, phrase)
		}
	}
}

func TestPlacesOffTheMapAreNaN(t *testing.T) {
	for _, code := range []int{32610, 3035, 3857, 4277} {
		s, _ := FromCode(code)
		if lon, lat := s.LonLat(5e8, 5e8); !math.IsNaN(lon) || !math.IsNaN(lat) {
			t.Errorf("%v: %v, %v", s, lon, lat)
		}
	}
}

func FuzzParse(f *testing.F) {
	for line := range strings.Lines(read(f, "testdata/descriptions.csv")) {
		_, text, _ := strings.Cut(line, ";")
		f.Add(text)
	}
	f.Fuzz(func(t *testing.T, text string) {
		if s, err := Parse(text); err == nil && s.Projected() {
			if lon, lat := s.LonLat(5e5, 5e6); math.Abs(lon) > 180.001 || math.Abs(lat) > 90 {
				t.Errorf("%v, %v", lon, lat)
			}
		}
	})
}
