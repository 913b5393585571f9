package ghcn

import (
	"maps"
	"math"
	"regexp"
	"strconv"
	"strings"
	"testing"

	"github.com/geokern/geokern/internal/data/table"
	"github.com/geokern/geokern/internal/dev/realdata"
)

func TestStationLists(t *testing.T) {
	want := map[string]Position{"ITE00000001": {45.5, -9.25}, "AYM00000002": {-90, 180}}
	for name, text := range map[string]string{
		"fixed":     "ITE00000001  45.5000   -9.2500  100.0    SOME PLACE, 1\nAYM00000002 -90.0000  180.0000 -999.9    POLE\n",
		"no header": "ITE00000001,45.5,-9.25,100,SOME\nAYM00000002,-90,180,5,POLE\n",
		"header":    "Longitude;Latitude;ID\n-9,25;45,5;GHCND:ITE00000001\n180;-90;AYM00000002\n",
	} {
		got, _, err := ReadStations(t.Context(), "-", piped(text))
		if err != nil || !maps.Equal(got, want) {
			t.Errorf("%s: %v, %v", name, got, err)
		}
	}
	for text, phrase := range map[string]string{
		"id,lat,lon\nITE00000001,158.4,14\n":               "are the columns swapped?",
		"id,lat,lon\nITE00000001,45,9\nITE00000001,46,9\n": "stands both at",
		samples[Daily]: "not a station list",
	} {
		_, _, err := ReadStations(t.Context(), "-", piped(text))
		wantError(t, err, phrase)
	}
}

func TestFindCountry(t *testing.T) {
	countries := KnownCountries()
	if err := countries.Read(t.Context(), "-", piped("ZZ Atlantis [Greece] \n999 ITALY\n")); err != nil {
		t.Fatal(err)
	}
	for text, want := range map[string]string{"it": "IT", "Australia": "AS", "austria": "AU", "united  states": "US", "Niger": "NG", "atlantis": "ZZ", "101": "101"} {
		if got, err := countries.Find(text); got != want || err != nil {
			t.Errorf("%q is %q, %v; want %q", text, got, err, want)
		}
	}
	for text, phrase := range map[string]string{"Korea": "KN (North Korea) or KS", "Italy": "several codes", "Narnia": "no country", "": "no country"} {
		_, err := countries.Find(text)
		wantError(t, err, phrase)
	}
	wantError(t, countries.Read(t.Context(), "-", piped(samples[Daily])), "stdin:1:")
}

func TestGISTEMPLayouts(t *testing.T) {
	for name, text := range map[string]string{
		"by month": "Invented: Global Means\nYear,Jan,Feb,J-D,D-N\n2000,.1,.2,-.25,***\n2001,.1,.2,1.50,.3\n2002,.1,***,***,***\n",
		"graph":    "An Invented Index (C)\n------------\n\nYear No_Smoothing  Lowess(5)\n----------\n2000     -0.25     -0.08\n2001      1.50      0.10\n",
	} {
		g, err := ReadGISTEMP(t.Context(), "-", piped(text))
		if err != nil || !maps.Equal(g.Anomalies, map[int]float64{2000: -0.25, 2001: 1.5}) {
			t.Errorf("%s: %+v, %v", name, g, err)
		}
	}
	for text, phrase := range map[string]string{
		"Year,J-D\n2000,39\n":          "hundredths",
		"Year,J-D\n2000,.3\n2000,.4\n": "stdin:3: 2000 has a second",
		samples[Export]:                "not a GISTEMP table",
	} {
		_, err := ReadGISTEMP(t.Context(), "-", piped(text))
		wantError(t, err, phrase)
	}
}

// The counts are those of wc -l, less headers and unfinished years.
func TestRealLists(t *testing.T) {
	for name, want := range map[string]int{"ghcnd-stations.txt.gz": 128024, "monthly/the151.inv": 151} {
		got, report, err := ReadStations(t.Context(), realdata.Path(t, "ghcn/"+name), table.Options{})
		if err != nil || len(got) != want || report.BadRows() != 0 {
			t.Errorf("%s: %d stations, %v; want %d", name, len(got), err, want)
		}
	}
	for name, want := range map[string]int{"GLB.Ts.csv": 138, "GLB.Ts+dSST.csv": 145, "gistemp-graph-2020.txt": 141} {
		g, err := ReadGISTEMP(t.Context(), realdata.Path(t, "ghcn/gistemp/"+name), table.Options{})
		if err != nil || len(g.Anomalies) != want {
			t.Errorf("%s: %v; want %d years", name, err, want)
		}
	}
	noaa, known := Countries{}, KnownCountries()
	if err := noaa.Read(t.Context(), realdata.Path(t, "ghcn/ghcnd-countries.txt"), table.Options{}); err != nil || len(noaa) != 219 {
		t.Fatalf("%d countries, %v", len(noaa), err)
	}
	const reworded = "BF CF CG CK FK FM GA KN KS MC VQ"
	for code := range noaa {
		if found, _ := known.Find(noaa.Name(code)); known.Name(code) == "" || found != code && !strings.Contains(reworded, code) {
			t.Errorf("NOAA's %s %q is %q here", code, noaa.Name(code), known[code])
		}
	}
}

func FuzzLists(f *testing.F) {
	for _, text := range samples {
		f.Add(text)
	}
	f.Fuzz(func(t *testing.T, text string) {
		positions, _, _ := ReadStations(t.Context(), "-", piped(text))
		for id, at := range positions {
			if !ValidID(id) || !at.Valid() {
				t.Errorf("station %q at %v", id, at)
			}
		}
		if g, err := ReadGISTEMP(t.Context(), "-", piped(text)); err == nil {
			for year, value := range g.Anomalies {
				if !(math.Abs(value) <= maxAnomaly) {
					t.Errorf("%d has %v", year, value)
				}
			}
		}
		countries := Countries{}
		_ = countries.Read(t.Context(), "-", piped(text))
		if code, err := countries.Find(text); err == nil && !countryCode.MatchString(code) {
			t.Errorf("country code %q", code)
		}
	})
}

func FuzzParseAligned(f *testing.F) {
	for _, seed := range []string{"  -25", "-9999", "    -", " 1 00", "     "} {
		f.Add(seed)
	}
	form := regexp.MustCompile(`^ *-?[0-9]+$`)
	f.Fuzz(func(t *testing.T, field string) {
		field = field[:min(len(field), 9)]
		got, ok := parseAligned([]byte(field))
		want, _ := strconv.Atoi(strings.TrimSpace(field))
		if ok != form.MatchString(field) || ok && int(got) != want {
			t.Errorf("%q is read as %d, %v", field, got, ok)
		}
	})
}
