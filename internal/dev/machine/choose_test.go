package machine

import (
	"os"
	"path/filepath"
	"testing"

	"github.com/geokern/geokern"
	"github.com/geokern/geokern/kernels"
)

// 1,000 bytes count as 1,000 readings, so at these prices opening the card costs as much as 1,000 queries.
func TestOnlyJobsKnownToBeSmallAreSlight(t *testing.T) {
	folder := t.TempDir()
	file := filepath.Join(folder, "readings.csv")
	if err := os.WriteFile(file, make([]byte, 1000), 0o666); err != nil {
		t.Fatal(err)
	}
	for _, c := range []struct {
		path   string
		places geokern.Places
		want   bool
	}{
		{file, geokern.Places{Date: "2020-01-01"}, true},
		{folder, geokern.Places{Date: "2020-01-01..2020-03-30"}, true}, // 990 queries
		{folder, geokern.Places{Date: "2020-01-01..2020-03-31"}, false},
		{file, geokern.Places{Queries: file}, true},
		{file, geokern.Places{Queries: "-"}, false},
		{"-", geokern.Places{Date: "2020-01-01"}, false},
		{file, geokern.Places{Hours: []float64{12}, Cell: 1, BBox: geokern.Box{West: 170, East: -170, North: 20}}, true},
		{file, geokern.Places{Hours: []float64{12}, BBox: geokern.Box{West: 170, East: -170, North: 20}}, false},
		{file, geokern.Places{Hours: []float64{12}, Cell: 1, BBox: geokern.Box{West: -180, East: 180, North: 20}}, false},
	} {
		o := &geokern.ForecastOptions{Readings: geokern.Readings{Paths: []string{c.path}}, Places: c.places}
		if got := Slight(o, kernels.Prices{Pair: openPrice / 3e6}); got != c.want {
			t.Errorf("%s with %+v: got %v", c.path, c.places, got)
		}
	}
}
