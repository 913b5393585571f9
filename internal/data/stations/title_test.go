package stations

import (
	"math"
	"strings"
	"testing"
)

func titleOf(text string) (rows [][]string) {
	for line := range strings.SplitSeq(text, "\n") {
		rows = append(rows, strings.Split(line, ";"))
	}
	return rows
}

var labelledTitles = map[string][3]float64{
	"LATITUDE:;-20,25\nLONGITUDE:;-40,5\nALTITUDE:;9":                       {-20.25, -40.5, 9},
	`lat = 52°06'36"N, lon = 5°30'W, elevation = 1000 ft`:                   {52.11, -5.5, 304.8},
	"Latitude (S): 33.5\nLongitude: 151 E\nSensor height: 2\nElevation: -4": {-33.5, 151, -4},
}

func TestLabelledPositions(t *testing.T) {
	for text, want := range labelledTitles {
		sites, err := inLabels(titleOf(text))
		if err != nil || len(sites) != 1 || !(math.Abs(sites[0].Lat-want[0])+math.Abs(sites[0].Lon-want[1])+math.Abs(sites[0].Elevation-want[2]) < 1e-9) {
			t.Errorf("%q: %+v, %v; want %v", text, sites, err, want)
		}
	}
	for _, doubtful := range []string{"lat: 52 06 36\nlon: 5", "lat: 52\nlon: 5 O", "lat: 52\nlat: 53\nlon: 5"} {
		if sites, err := inLabels(titleOf(doubtful)); err == nil {
			t.Errorf("%q: %+v", doubtful, sites)
		}
	}
}

// A position that is found is a number.
func FuzzTitlesAndFixedLines(f *testing.F) {
	for text := range labelledTitles {
		f.Add(text)
	}
	f.Add("STN LON(east) LAT(north) ALT(m) NAME\n260: 5.18 52.1 1.9 De Bilt")
	f.Add("00003 19500401 20110331   202   50.7827  6.0941 Aachen  NRW")
	f.Fuzz(func(t *testing.T, text string) {
		labelled, _ := inLabels(titleOf(text))
		tabled, _ := inSmallTable(titleOf(text))
		sites := append(labelled, tabled...)
		if p, err := readDWD(text); err == nil {
			sites = append(sites, p.Site)
		}
		for _, s := range sites {
			if math.IsNaN(s.Lat) || math.IsNaN(s.Lon) {
				t.Errorf("%+v", s)
			}
		}
	})
}
