package main

import (
	"bytes"
	"compress/gzip"
	"encoding/json"
	"fmt"
	"io"
	"io/fs"
	"os"
	"slices"
	"strings"
	"testing"

	"github.com/geokern/geokern/internal/data/table"
	"github.com/geokern/geokern/internal/dev/realdata"
)

const (
	inSweden   = " --lat 58.4 --lon 14.8 --date 2016-07-04 --hours 14"
	inBrittany = " --lat 48.4 --lon -3.1 --date 2014-01-20 --hours 14"
	someTrips  = "hotspots taxi/yellow/yellow_tripdata_2015-01.csv.gz --cell 0.1 --top 1"
	byZones    = "hotspots FILE --zones taxi/zones.geojson.gz --top 1"
	rainOnly   = "climate daily FILE --country AS" // fails for want of temperatures
	anomalies  = "climate anomaly ghcn/monthly/the151.dat --stations ghcn/monthly/the151.inv --resamples 0"
)

// A realFile stands for the public files whose paths start in one way.
type realFile struct {
	prefix, kind string
	above        int64 // lines that are not blank and stand above the data
	command      string
}

// The first match holds.
var realFiles = []realFile{
	{"expected/forecasts", "forecast queries", 1, "forecast smhi/readings.csv --stations smhi/stations.csv --queries FILE"},
	{"expected/getis", "events", 1, "hotspots FILE --cell 0.01 --value value"},
	{"ghcn/by_", "GHCN-Daily rows", 0, "climate daily FILE"},
	{"ghcn/dly/ASN00091262", "GHCN-Daily .dly", 0, rainOnly},
	{"ghcn/dly", "GHCN-Daily .dly", 0, "climate daily FILE"},
	{"ghcn/cdo", "Climate Data Online export", 1, "climate daily FILE"},
	{"ghcn/ghcnd-countries", "GHCN country list", 0, "climate daily ghcn/by_year/1800.csv --countries FILE --country Italy"},
	{"ghcn/ghcnd-stations", "GHCN station list", 0, "climate anomaly ghcn/dly/USW00014819.dly.gz ghcn/dly/UK000056225.dly.gz --stations FILE --resamples 0"},
	{"ghcn/monthly/the151.dat", "GHCN-Monthly", 0, "climate anomaly FILE --stations ghcn/monthly/the151.inv --resamples 0"},
	{"ghcn/monthly/the151.inv", "GHCN station list", 0, anomalies + " --stations FILE"},
	{"ghcn/gistemp/GLB.Ts+", "GISTEMP table", 2, anomalies + " --compare FILE"},
	{"ghcn/gistemp/GLB", "GISTEMP table", 1, anomalies + " --compare FILE"},
	{"ghcn/gistemp", "GISTEMP table", 4, anomalies + " --compare FILE"},
	{"molene/readings", "station readings", 0, "forecast FILE --stations molene/stations.csv" + inBrittany},
	{"molene/stations", "station list", 0, "forecast molene/readings.csv --stations FILE" + inBrittany},
	{"smhi/readings", "station readings", 0, "forecast FILE --stations smhi/stations.csv" + inSweden},
	{"smhi/temps", "station readings", 1, "forecast FILE --stations smhi/stations.csv" + inSweden},
	{"smhi/stations.", "station list", 0, "forecast smhi/readings.csv --stations FILE" + inSweden},
	{"smhi/metobs/boras", "SMHI download", 7, "forecast FILE" + inSweden},
	{"smhi/metobs/lund", "SMHI download", 9, "forecast FILE" + inSweden},
	{"smhi/metobs/sites", "station list", 1, "forecast smhi/metobs/lund.csv.gz --stations FILE" + inSweden},
	{"smhi/", "station list", 1, "forecast smhi/readings.csv --stations FILE" + inSweden},
	{"taxi/weather", "Climate Data Online export", 1, someTrips + " --weather FILE"},
	{"taxi/formats/citibike", "events", 1, "hotspots FILE --top 1"},
	{"taxi/formats/green_tripdata_2020", "taxi trips", 0, byZones},
	{"taxi/formats/yellow_tripdata_sample", "taxi trips", 0, byZones},
	{"taxi/formats/yellow_tripdata_2016", "taxi trips", 1, byZones},
	{"taxi/formats", "taxi trips", 1, "hotspots FILE --top 1"},
	{"taxi/yellow", "taxi trips", 1, "hotspots FILE --top 1"},
	{"taxi/manhattan", "table of counts", 1, "hotspots FILE --zones taxi/zones.geojson.gz --by zone --step all --top 1"},
	{"taxi/", "GeoJSON shapes", 0, someTrips + " --outline FILE --plot TEMP/map.svg"},
}

// As pyarrow counts them.
var realParquetRows = map[string]int64{"green_tripdata_2020-04.parquet": 35644, "yellow_tripdata_sample.parquet": 5000}

// Rows are counted here as lines, without the table reader.
func TestEveryRealFileLoadsInInspectAndInItsCommand(t *testing.T) {
	t.Chdir(realdata.Path(t, "."))
	err := fs.WalkDir(os.DirFS("."), ".", func(name string, entry fs.DirEntry, err error) error {
		if err != nil || entry.IsDir() || !strings.Contains(name, "/") {
			return err
		}
		if folder, _, _ := strings.Cut(name, "/"); slices.Contains([]string{"events", "inmet", "networks", "satellite"}, folder) || strings.HasSuffix(name, ".zip") {
			return nil // not counted by lines; TestInspectGivesACommandForPublishedFiles has these
		}
		t.Run(name, func(t *testing.T) {
			i := slices.IndexFunc(realFiles, func(f realFile) bool { return strings.HasPrefix(name, f.prefix) })
			if i < 0 {
				t.Fatal("the file is not in the list")
			}
			rows, counted := realParquetRows[entry.Name()]
			if !counted {
				rows = int64(len(filledLines(t, name))) - realFiles[i].above
			}
			realFiles[i].loads(t, name, rows)
		})
		return nil
	})
	if err != nil {
		t.Fatal(err)
	}
}

func (want realFile) loads(t *testing.T, name string, rows int64) {
	var found struct {
		Kind  string
		Facts [][2]string
		Rows  table.Report
	}
	if err := json.Unmarshal([]byte(runGeokern(t, "inspect", name, "--format", "json").succeeds().stdout), &found); err != nil {
		t.Fatal(err)
	}
	if !strings.HasPrefix(found.Kind, want.kind) {
		t.Errorf("kind %q, want %q", found.Kind, want.kind)
	}
	args := strings.Fields(want.command)
	for i := range args {
		args[i] = strings.NewReplacer("FILE", name, "TEMP", t.TempDir()).Replace(args[i])
	}
	// Commands give no count for these unless a row is bad, so --strict stands in for it.
	uncounted := strings.HasSuffix(want.kind, " list") || want.kind == "GISTEMP table"
	if uncounted {
		args = append(args, "--strict")
	}
	run := runGeokern(t, args...)
	if want.command == rainOnly {
		run.exits(statusFailed, "no usable temperature for")
	} else {
		run.succeeds()
	}
	if want.kind == "GeoJSON shapes" {
		features := bytes.Count(bytes.Join(filledLines(t, name), nil), []byte(`"geometry"`))
		if !slices.Contains(found.Facts, [2]string{"features", fmt.Sprint(features)}) {
			t.Errorf("want %d features: %v", features, found.Facts)
		}
		return
	}
	if cut := int64(strings.Count(name, "first-1024")); found.Rows.Rows != rows || found.Rows.BadRows() != cut {
		t.Errorf("inspect says %v, want %d rows and %d bad", found.Rows.Summary(), rows, cut)
	}
	if !uncounted {
		run.exits(run.status, fmt.Sprintf("read %d rows", rows))
	}
}

func filledLines(t *testing.T, path string) [][]byte {
	text, err := os.ReadFile(path)
	if z, notPacked := gzip.NewReader(bytes.NewReader(text)); notPacked == nil {
		text, err = io.ReadAll(z)
	}
	if err != nil {
		t.Fatal(err)
	}
	return slices.DeleteFunc(bytes.Split(text, []byte("\n")), func(line []byte) bool { return len(bytes.TrimSpace(line)) == 0 })
}
