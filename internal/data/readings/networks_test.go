package readings

import (
	"math"
	"os"
	"strings"
	"testing"

	"github.com/geokern/geokern/internal/base/series"
	"github.com/geokern/geokern/internal/dev/realdata"
)

// Forty winter days in °F would pass for °C. Their mean is that of awk.
func TestHeadOfGSODIsInFahrenheit(t *testing.T) {
	content, err := os.ReadFile(realdata.Path(t, "networks/gsod-72429793812.csv"))
	if err != nil {
		t.Fatal(err)
	}
	_, r := load(t, Options{}, save(t, "head.csv", strings.Join(strings.SplitAfter(string(content), "\n")[:41], "")))
	if want := (33.2625 - 32) / 1.8; len(r.Value) != 40 || !(math.Abs(mean(r.Value)-want) < 1e-9) {
		t.Errorf("%d readings with a mean of %v, want %v", len(r.Value), mean(r.Value), want)
	}
}

func mean(values []float64) (sum float64) {
	for _, v := range values {
		sum += v
	}
	return sum / float64(len(values))
}

// The counts and means are those of pandas.
func TestPublishedFilesAsTheyStand(t *testing.T) {
	real := func(name string) Options { return Options{Stations: []string{realdata.Path(t, "networks/"+name)}} }
	vlinder := real("vlinder-stations.csv")
	vlinder.Columns.Station = "Vlinder"
	for _, c := range []struct {
		file     string
		options  Options
		count    int64
		mean     float64
		timing   series.Timing
		warnings []string
	}{
		{file: "networks/asos-new-york.txt.gz", options: listed(t, "id,lat,lon\nJFK,40.64,-73.78\n"), count: 11278, mean: 12.297},
		{file: "networks/stundenwerte_TU_04642_akt.zip", count: 12000, mean: 8.957},
		{file: "networks/stundenwerte_TU_04642_akt.zip", options: real("TU_Stundenwerte_Beschreibung_Stationen.txt.gz"), count: 12000, mean: 8.957},
		{file: "networks/uurgeg_260.txt.gz", options: listed(t, "id,lat,lon\n260,52.10,5.18\n"), count: 8784, mean: 10.896},
		{file: "networks/GHCNh_USW00013967_por.psv", count: 4, mean: 8.450, warnings: []string{"marks as suspect"}},
		{file: "networks/071470-99999-2014.gz", options: real("isd-history.csv.gz"), count: 8486, mean: 12.020, warnings: []string{"longitude -802.333"}},
		{file: "networks/gsod-72429793812.csv", count: 365, mean: 12.928, timing: series.Daily},
		{file: "networks/cdo-long.csv", options: listed(t, "id,lat,lon\nUSW00014732,40.78,-73.88\n"), count: 31, mean: 15.297, timing: series.Daily},
		{file: "networks/vlinder.csv.gz", options: vlinder, count: 18131, mean: 19.526},
		{file: "inmet/southeast-2026.zip", count: 463723, mean: 22.949},
		{file: "inmet/southeast-2026.zip", options: Options{Variable: "humidity"}, count: 437276, mean: 77.591},
	} {
		t.Run(c.file, func(t *testing.T) {
			a, r := load(t, c.options, realdata.Path(t, c.file))
			if n := a.Report().Readings; n != c.count || !(math.Abs(mean(r.Value)-c.mean) <= 0.0005) || a.Timing() != c.timing {
				t.Errorf("%d readings with a mean of %v and timing %q; %q", n, mean(r.Value), a.Timing(), a.Report().Notes())
			}
			wantWarnings(t, a, c.warnings...)
		})
	}
}
