package readings

import (
	"bytes"
	"path/filepath"
	"reflect"
	"slices"
	"testing"
	"time"

	"github.com/parquet-go/parquet-go"

	"github.com/geokern/geokern/internal/dev/realdata"
	"github.com/geokern/geokern/internal/dev/synthetic"
)

func TestParquet(t *testing.T) {
	type reading struct {
		Station     int32     `parquet:"station"`
		Time        time.Time `parquet:"time"`
		Temperature float64   `parquet:"temperature"`
	}
	var rows []reading
	for i, r := range threeRows {
		at, _ := time.Parse(time.DateTime, r.time)
		rows = append(rows, reading{[]int32{7, 12, 7}[i], at, r.value})
	}
	path := filepath.Join(t.TempDir(), "readings.parquet")
	if err := parquet.WriteFile(path, rows); err != nil {
		t.Fatal(err)
	}
	_, r := load(t, listed(t, twoStations), path)
	wantRows(t, r, threeRows...)
}

func TestManyBatchesKeepTheirOrder(t *testing.T) {
	sweden := synthetic.Sweden{Seed: 4, Stations: 30, Readings: 60_000}
	var stations, text bytes.Buffer
	if sweden.WriteStations(&stations) != nil || sweden.WriteReadings(t.Context(), &text) != nil {
		t.Fatal("cannot write to memory")
	}
	options, path, want := listed(t, stations.String()), save(t, "r.csv", text.String()), sweden.Load()
	for _, options.Table.Threads = range []int{1, 5} {
		a, got := load(t, options, path)
		if wantWarnings(t, a); !reflect.DeepEqual(got, want) {
			t.Errorf("%d threads read something else than was written", options.Table.Threads)
		}
		if r := a.Report(); r.Readings != 60_000 || r.First != slices.Min(want.Time) || r.Last != slices.Max(want.Time) {
			t.Errorf("%+v", r)
		}
	}
	a, _ := load(t, options, path, path)
	wantWarnings(t, a, "60000 duplicate readings")
}

// The counts are those of `grep -c` on lines that start with a date or an id.
func TestRealFiles(t *testing.T) {
	for _, c := range []struct {
		readings, stations string
		rows, sites        int64
	}{
		{"smhi/readings.csv", "smhi/stations.csv", 50_000, 782},
		{"smhi/temps50k.csv", "smhi/stations-latin1.csv", 50_000, 782},
		{"smhi/metobs/boras.csv.gz", "", 143355, 1},
		{"smhi/metobs/lund.csv.gz", "", 57096, 3},
		{"smhi/metobs", "", 143355 + 57096, 4},
		{"molene", "", 31875, 43},
	} {
		var options Options
		if c.stations != "" {
			options.Stations = []string{realdata.Path(t, c.stations)}
		}
		a, r := load(t, options, realdata.Path(t, c.readings))
		wantWarnings(t, a)
		if _, sites, _ := a.Size(); int64(len(r.Value)) != c.rows || a.Report().Table.Rows != c.rows || sites != c.sites {
			t.Errorf("%s: %d readings at %d sites, want %d at %d", c.readings, len(r.Value), sites, c.rows, c.sites)
		}
	}
}
