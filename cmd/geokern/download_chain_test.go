package main

import (
	"archive/tar"
	"bytes"
	"compress/gzip"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/parquet-go/parquet-go"
)

// packed returns what write makes, in gzip.
func packed(t *testing.T, write func(*gzip.Writer) error) string {
	var b bytes.Buffer
	w := gzip.NewWriter(&b)
	if err := errors.Join(write(w), w.Close()); err != nil {
		t.Fatal(err)
	}
	return b.String()
}

func TestDownloadThenForecast(t *testing.T) {
	run, folder := newMirror(t, map[string]string{"/m/parameter/1/station/7/period/corrected-archive/data.csv": "\uFEFF" +
		`Stationsnamn;Stationsnummer;Stationsnät;Mäthöjd (meter över marken)
Ö;7;SMHIs stationsnät;2.0

Parameternamn;Beskrivning;Enhet
Lufttemperatur;momentanvärde, 1 gång/tim;celsius

Tidsperiod (fr.o.m);Tidsperiod (t.o.m);Höjd (meter över havet);Latitud (decimalgrader);Longitud (decimalgrader)
2000-01-01 00:00:00;2020-01-01 00:00:00;10.0;58.0;15.0

Datum;Tid (UTC);Lufttemperatur;Kvalitet;;Tidsutsnitt:
2012-07-04;11:00:00;18.0;G
2012-07-04;13:00:00;22.0;G
`})
	run("smhi", "7").succeeds()
	runGeokern(t, "forecast", filepath.Join(folder, "smhi/metobs"), "--lat", "58", "--lon", "15", "--date", "2013-07-04", "--hours", "12").
		succeeds().holdsColumn("temperature", 1e-3, 20)
}

func TestDownloadThenDailyMeans(t *testing.T) {
	run, folder := newMirror(t, map[string]string{
		"/m/ghcnd-stations.txt":  "SW000000001  58.0000   15.0000   10.0    SOMEWHERE\n",
		"/m/ghcnd-countries.txt": "SW Sweden\n",
		"/m/by_year/2000.csv.gz": packed(t, func(w *gzip.Writer) error {
			_, err := fmt.Fprint(w, "SW000000001,20000704,TMAX,250,,,E,\nSW000000001,20000704,TMIN,110,,,E,\n")
			return err
		}),
	})
	run("ghcn", "2000").succeeds()
	runGeokern(t, "climate", "daily", filepath.Join(folder, "ghcn/by_year")).succeeds().holdsColumn("temperature", 1e-6, 18)
}

func TestDownloadThenWarming(t *testing.T) {
	var records, nasa strings.Builder
	nasa.WriteString("Station: Global Means\nYear,Jan,Feb,Mar,Apr,May,Jun,Jul,Aug,Sep,Oct,Nov,Dec,J-D,D-N,DJF,MAM,JJA,SON\n")
	for year := 1951; year <= 2000; year++ { // 10 °C in the base period, and then 11
		warmer := min(1, max(0, year-1980))
		fmt.Fprintf(&records, "SW000000001%dTAVG%s\n", year, strings.Repeat(fmt.Sprintf("%5d  k", 1000+100*warmer), 12))
		fmt.Fprintf(&nasa, "%d%s\n", year, strings.Repeat(fmt.Sprintf(",%d.00", warmer), 18))
	}
	archive := packed(t, func(w *gzip.Writer) (err error) {
		members := tar.NewWriter(w)
		for _, m := range [][2]string{{"dat", records.String()}, {"inv", "SW000000001  58.0000   15.0000   10.0 SOMEWHERE\n"}} {
			err = errors.Join(err, members.WriteHeader(&tar.Header{Name: "./ghcnm.v4.0.1.20260101/ghcnm.tavg.v4.0.1.20260101.qcf." + m[0], Size: int64(len(m[1]))}))
			_, failed := members.Write([]byte(m[1]))
			err = errors.Join(err, failed)
		}
		return errors.Join(err, members.Close())
	})
	run, folder := newMirror(t, map[string]string{"/m/ghcnm.tavg.latest.qcf.tar.gz": archive, "/m/GLB.Ts.csv": nasa.String()})
	run("ghcn-monthly", "--unadjusted").exits(statusFailed, "qcu.tar.gz")
	fetched := run("ghcn-monthly").succeeds("Menne et al. 2018").column("file")
	run("gistemp", "--land").succeeds()
	runGeokern(t, "climate", "anomaly", fetched[0], "--compare", filepath.Join(folder, "ghcn/gistemp/GLB.Ts.csv")).
		succeeds().holdsColumn("anomaly", 1e-6, append(make([]float64, 30), slices.Repeat([]float64{1}, 20)...)...)
}

func TestDownloadThenHotspots(t *testing.T) {
	type trip struct {
		Pickup     int64 `parquet:"tpep_pickup_datetime,timestamp(microsecond:local)"`
		Dropoff    int64 `parquet:"tpep_dropoff_datetime,timestamp(microsecond:local)"`
		Passengers int64 `parquet:"passenger_count"`
		From       int32 `parquet:"PULocationID"`
		To         int32 `parquet:"DOLocationID"`
	}
	const noon = 1705320000e6 // 15 January 2024
	var trips bytes.Buffer
	zones, err := os.ReadFile("../../internal/data/features/testdata/zones.zip")
	if err = errors.Join(err, parquet.Write(&trips, []trip{{noon, noon, 2, 1, 2}, {noon, noon, 3, 2, 2}})); err != nil {
		t.Fatal(err)
	}
	files := map[string]string{"/m/yellow_tripdata_2024-01.parquet": trips.String()}
	run, _ := newMirror(t, files)
	run("taxi", "2024-01").succeeds("taxi_zones.zip: the server has no such file")
	files["/misc/taxi_zones.zip"] = string(zones[:len(zones)-30])
	run("taxi", "2024-01", "--retries", "0").succeeds("the zip archive is cut off")
	files["/misc/taxi_zones.zip"] = string(zones)
	fetched := run("taxi", "2024-01").succeeds().column("file")
	total := 0.0
	for _, passengers := range runGeokern(t, "hotspots", filepath.Dir(fetched[0]), "--zones", fetched[1]).succeeds().numbers("value") {
		total += passengers
	}
	if total < 4.999 || total > 5.001 {
		t.Errorf("%g passengers were placed, want 5", total)
	}
}
