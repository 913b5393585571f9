package main

import (
	"path/filepath"
	"strings"
	"testing"
)

func inspectShows(t *testing.T, o outcome, phrases ...string) {
	t.Helper()
	shown := strings.Join(strings.Fields(o.stdout), " ")
	for _, phrase := range phrases {
		if !strings.Contains(shown, phrase) {
			t.Errorf("no %q in:\n%s", phrase, o.stdout)
		}
	}
}

func TestInspectTables(t *testing.T) {
	rows := "7;24/07/2013;06:00;-3,5;G\r\n" + strings.Repeat("8;01/08/2013;18:30;21,0;Y\r\n", 30) + "8;02/08/2013;06:00;varm;G\r\n"
	inspectShows(t, runGeokern(t, "inspect", tempFile(t, "it's mine.csv", rows)).succeeds(),
		"kind station readings", "CRLF", "semicolon, with decimal commas", "5, with no header", "2 different", "2013-07-24 to 2013-08-01",
		"06:00 to 18:30", "-3.5 to 21", "read 32 rows, used 31", `mine.csv:32: temperature "varm"`, `it'\''s mine.csv' --stations`)
	for kind, text := range map[string]string{
		"events":                 "time,lon,lat\n2015-04-01 00:00:00,-73.95,40.71,,\n",
		"forecast queries":       "lat,lon,date,hour\n58,14,2013-07-04,14\n",
		"training table":         "dayofweek,x,y,avgtemp,precipitation,gi\n1,2,3,4.5,0,1.5\n",
		"GHCN-Daily rows":        "ZZ000000001,20030101,TMAX,100,,,a,\n",
		"table of no known kind": "apples,pears\n1,2\n",
	} {
		inspectShows(t, runGeokern(t, "inspect", tempFile(t, "in.csv", text)).succeeds(), "kind "+kind, "read 1 row")
	}
}

func TestInspectOwnFiles(t *testing.T) {
	folder := t.TempDir()
	events := tempFile(t, "events.csv", "time,lon,lat\n2015-04-01 00:00:00,-73.95,40.71\n")
	readings := tempFile(t, "readings.csv", "lat,lon,date,time,temperature\n58,14,2013-07-04,06:00,12.5\n58,14,2013-07-05,06:00,13\n")
	runGeokern(t, "hotspots", events, "--cell", "0.5", "--partial", filepath.Join(folder, "a")).succeeds()
	runGeokern(t, "pack", readings, "-o", filepath.Join(folder, "b.gkp")).succeeds()
	runGeokern(t, "climate", "daily", tempFile(t, "in.csv", "IT000000001,20030101,TMAX,100,,,a,\n"), "--partial", filepath.Join(folder, "c")).succeeds()
	runGeokern(t, "forecast", readings, "--lat", "58", "--lon", "14", "--date", "2013-07-06", "--partial", filepath.Join(folder, "d")).succeeds()
	inspectShows(t, runGeokern(t, "inspect", folder).succeeds(), "partial hotspot counts", "--cell 0.5", "events.csv",
		"pack of readings", "2013-07-04 06:00:00 to 2013-07-05 06:00:00", "partial climate sums", "partial forecast sums")

	model := filepath.Join(t.TempDir(), "model.gkm")
	rows := "dayofweek,x,y,avgtemp,precipitation,gi\n" + strings.Repeat("1,2,3,4.5,0,1.5\n2,3,3,9,2,-0.5\n", 50)
	runGeokern(t, "train", tempFile(t, "table.csv", rows), "-o", model, "--epochs", "1").succeeds()
	inspectShows(t, runGeokern(t, "inspect", model).succeeds(), "kind hotspot model", "4.5 to 9 °C", "geokern predict")
}

func TestInspectGoesOnAfterABadFile(t *testing.T) {
	o := runGeokern(t, "inspect", tempFile(t, "a.xlsx", "PK\x03\x04"), tempFile(t, "b.csv", ""), tempFile(t, "c.csv", "lon,lat\n1,2\nx,3\n"), tempFile(t, "d.csv", "lon,lat\n1,2\n"))
	inspectShows(t, o.exits(1, "3 of 4 files"), "cut off or corrupt", "the file is empty", "more than 5 %", "c.csv:3", "d.csv --top")
}
