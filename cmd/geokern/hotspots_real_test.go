package main

import (
	"fmt"
	"math"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/stat"

	"github.com/geokern/geokern/internal/dev/realdata"
)

func TestHotspotsGetisAndOrd1996(t *testing.T) {
	z := runGeokern(t, "hotspots", realdata.Path(t, "expected/getis-ord-1996.csv"),
		"--bbox", "0,0,0.16,0.16", "--cell", "0.01", "--value", "value", "--neighbourhood", "disc").succeeds().numbers("z")
	if got := z[7*16+7]; !(math.Abs(got-1.45078) < 5e-6) {
		t.Errorf("cell (7, 7) has z = %v; the manual of spdep gives 1.45078", got)
	}
}

// The figures are from esda's G_Local(star=True, transform="B") on sums made by DuckDB.
// The benchmark compares every cell.
func TestHotspotsRealDayAgreesWithEsda(t *testing.T) {
	z := runGeokern(t, "hotspots", realdata.Path(t, "taxi/yellow/yellow_tripdata_2015-01.csv.gz"), "--from", "2015-01-15", "--to", "2015-01-15").
		succeeds().numbers("z")
	for row, want := range map[int]float64{0: -0.23429305, 1: -0.28705226, 63: -0.35175536, 1043: 0.56586732, 1394: 1.63642713, 1765: 34.28850109, 1839: 1.17761578} {
		if !(math.Abs(z[row]-want) < 1e-6) {
			t.Errorf("row %d has z = %v, want %v", row, z[row], want)
		}
	}
	if got := floats.Dot(z, z); !(math.Abs(got-15288.073583) < 1e-4) {
		t.Errorf("the squares of z add up to %v, want 15288.073583", got)
	}
}

func TestHotspotsMidtownIsHottest(t *testing.T) {
	zones := realdata.Path(t, "taxi/zones.geojson.gz")
	var byCoordinates []float64
	for _, name := range []string{"yellow", "formats/yellow_tripdata_2016-07.csv.gz", "formats/yellow_tripdata_sample.parquet"} {
		o := runGeokern(t, "hotspots", realdata.Path(t, "taxi/"+name), "--step", "all", "--zones", zones).succeeds()
		z := o.numbers("z")
		lon, lat := o.numbers("lon")[floats.MaxIdx(z)], o.numbers("lat")[floats.MaxIdx(z)]
		if lon < -73.995 || lon > -73.97 || lat < 40.745 || lat > 40.765 {
			t.Errorf("%s: the hottest cell is at %v, %v", name, lon, lat)
		}
		if byCoordinates == nil {
			byCoordinates = z
			// DuckDB counts the same rows, and passengers in the box.
			if got := floats.Sum(o.succeeds("read 430662 rows").numbers("value")); got != 711328 {
				t.Errorf("the cells hold %v passengers, want 711328", got)
			}
		} else if r := stat.Correlation(z, byCoordinates, nil); !(r > 0.98) {
			t.Errorf("%s: z by zones and by coordinates have a correlation of only %v", name, r)
		}
	}
}

// Rows were counted by wc and DuckDB.
func TestHotspotsRealLayouts(t *testing.T) {
	for name, rows := range map[string]int{
		"citibike-2021-02.csv.gz": 4881, "green_tripdata_2014-01.csv.gz": 1586,
		"yellow_tripdata_2009-01.csv.gz": 10000, "yellow_tripdata_2010-02.csv.gz": 22291,
		"first-1024-bytes-2009-01.csv": 5, "first-1024-bytes-2014-01.csv": 5, "first-1024-bytes-2015-01.csv": 5,
	} {
		runGeokern(t, "hotspots", realdata.Path(t, "taxi/formats/"+name), "--top", "1").succeeds(fmt.Sprintf("read %d rows", rows))
	}
	runGeokern(t, "hotspots", realdata.Path(t, "taxi/formats/green_tripdata_2020-04.parquet"), "--top", "1", "--zones", realdata.Path(t, "taxi/zones.geojson.gz")).
		succeeds("read 35644 rows", "stray dates", "31 steps", "no shape: 57, 264, 265")
}

// The two exports are of one station in different units, and differ only by their rounding,
// which in the old one is up to 0.12 °C.
func TestHotspotsBothWeatherExportsAgree(t *testing.T) {
	run := func(name, units string) outcome {
		return runGeokern(t, "hotspots", realdata.Path(t, "taxi/yellow/yellow_tripdata_2015-01.csv.gz"), "--cell", "0.1",
			"--weather", realdata.Path(t, "taxi/weather/"+name)).succeeds(units)
	}
	old, current := run("central-park-old-export.csv", "tenths"), run("central-park.csv", "°F and inches")
	for _, column := range []string{"avgtemp", "precipitation"} {
		if want := current.numbers(column); slices.Max(want) < 5 {
			t.Errorf("%s never reaches 5", column)
		} else {
			old.holdsColumn(column, 0.15, want...)
		}
	}
}
