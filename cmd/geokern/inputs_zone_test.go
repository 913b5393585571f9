package main

import (
	"math"
	"strconv"
	"strings"
	"testing"
)

func TestTimeZoneMovesReadingsAndQueries(t *testing.T) {
	readings := tempFile(t, "r.csv", "station,lat,lon,time,temperature\nA,52,10,2024-06-01T12:00Z,20\n"+
		"B,52,10,2024-06-01T14:00+02:00,22\nB,52,10,2024-06-01T12:00+02:00,16\n")
	forecast := []string{"forecast", readings, "--h-hours", "0.1", "--kernel", "product", "--queries"}
	for _, query := range []string{
		"time\n52,10,2024-06-02T14:00+02:00", "time\n52,10,2024-06-02 12:00", "date,hour\n52,10,2024-06-02,12",
		"date,hour\n52,10,2024-06-03,01:00+13:00", "date,hour (UTC+05:30)\n52,10,2024-06-02,17.5",
	} {
		out := runGeokern(t, append(forecast, tempFile(t, "q.csv", "lat,lon,"+query+"\n"), "--time-zone", "UTC")...).succeeds().stdout
		_, rest, _ := strings.Cut(out, "\n52,10,2024-06-02,12,product,")
		value, _, _ := strings.Cut(rest, ",")
		if got, err := strconv.ParseFloat(value, 64); err != nil || !(math.Abs(got-21) < 1e-3) {
			t.Errorf("%q: want 21 at 12 on 2024-06-02, got\n%s", query, out)
		}
	}
	runGeokern(t, append(forecast, tempFile(t, "q.csv", "lat,lon,date,hour\n52,10,2024-06-02,12\n"))...).succeeds("offsets differ", "--time-zone")
}

func TestTimeZoneAndWhereChooseAnEventsDay(t *testing.T) {
	events := tempFile(t, "e.csv", "time,lon,lat,type\n2024-06-02T02:00Z,0.5,0.5,a\n2024-06-05T02:00Z,0.5,0.5,b\n")
	for zone, day := range map[string]string{"UTC": "2024-06-02", "America/New_York": "2024-06-01"} {
		out := runGeokern(t, "hotspots", events, "--bbox", "0,0,9,1", "--cell", "1", "--step", "1d", "--where", "type=a", "--time-zone", zone).succeeds().stdout
		if !strings.Contains(out, "\n"+day+",0,0,0.5,0.5,1,") || strings.Count(out, "\n") != 10 {
			t.Errorf("%s: want one step on %s, got\n%s", zone, day, out)
		}
	}
	runGeokern(t, "hotspots", events, "--time-zone", "Mars/Olympus").exits(statusUsage, "--time-zone")
}
