package main

import (
	"fmt"
	"slices"
	"strconv"
	"testing"

	"github.com/geokern/geokern/internal/dev/realdata"
)

func TestCheckFindsFaultsPlantedInBrittany(t *testing.T) {
	stations := realdata.Path(t, "molene/stations.csv")
	clean := runGeokern(t, "check", realdata.Path(t, "molene/readings.csv"), "--stations", stations).succeeds()
	if named := slices.Compact(clean.column("station")); len(named) > 4 {
		t.Errorf("the clean file has the suspects %v", named)
	}
	faulty := molene(t, "readings.csv", func(f []string) [][]string {
		value, _ := strconv.ParseFloat(f[3], 64)
		switch id, date := f[0], f[1]; {
		case id == "22016001" && date >= "2014-01-10" && date <= "2014-01-13":
			value = 8.1
		case id == "22092001" && date == "2014-01-20" && f[2] == "09:00:00":
			value += 15
		case id == "22113006" && date >= "2014-01-08" && date <= "2014-01-21":
			value += 6
		}
		f[3] = fmt.Sprintf("%.1f", value)
		return [][]string{f}
	})
	o := runGeokern(t, "check", faulty, "--stations", stations).succeeds()
	for station, problem := range map[string]string{"22016001": "stuck", "22092001": "spike", "22113006": "offset"} {
		if i := slices.Index(o.column("station"), station); i < 0 || o.column("problem")[i] != problem {
			t.Errorf("station %s is not named as %s:\n%s", station, problem, o.stdout)
		}
	}
}
