package main

import (
	"encoding/json"
	"fmt"
	"math"
	"os"
	"path/filepath"
	"regexp"
	"strings"
	"testing"

	"github.com/geokern/geokern/internal/dev/realdata"
)

// The list has A and B at the place of the query, and W and E a degree to either side.
const caseStations = "id,lat,lon\nA,52,10\nB,52,10\nW,52,9\nE,52,11\n"

func forecastCase(t *testing.T, readings string, flags ...string) outcome {
	t.Helper()
	args := []string{"forecast", tempFile(t, "r.csv", readings), "--stations", tempFile(t, "list.csv", caseStations), "--lat", "52", "--lon", "10", "--date", "2024-06-02", "--hours", "12"}
	return runGeokern(t, append(args, flags...)...)
}

func (o outcome) gives(column string, want float64) {
	o.t.Helper()
	if got := o.succeeds().numbers(column); len(got) != 1 || !(math.Abs(got[0]-want) <= 1e-6*max(100, math.Abs(want))) {
		o.t.Errorf("geokern %s: %s is %v, want %v", strings.Join(o.args, " "), column, got, want)
	}
}

func TestCasesOfReadings(t *testing.T) {
	const long = "station,time,parameter,value\nA,2024-06-01 12:00,temperature_air_mean_2m,20\nA,2024-06-01 12:00,precipitation_height,0\n"
	const daily = "station,date,tavg\nA,2024-06-01,10\nA,2024-06-02,30\n"
	for _, c := range []struct {
		name, readings, flags, column string
		want                          float64
	}{
		{"long", long, "", "temperature", 20},
		{"long, by its name", long, "--variable precipitation_height", "value", 0},
		{"long, by a common name", long, "--variable rain", "value", 0},
		{"long, in a column of any name", strings.Replace(long, "parameter", "what", 1), "", "temperature", 20},
		{"units by row", "station,time,value,unit\nA,2024-06-01 12:00,68,degF\nB,2024-06-01 12:00,20,degC\n", "", "temperature", 20},
		{"units of rain", "station,time,value,unit\nA,2024-06-01 12:00,25.4,mm\nB,2024-06-01 12:00,1,in\nB,2024-06-01 12:00,20,°C\n", "--variable rain", "value", 25.4},
		{"daily", daily, "", "temperature", 10},
		{"daily, as temp", strings.Replace(daily, "tavg", "temp", 1), "", "temperature", 10},
		{"daily, at midnight", strings.ReplaceAll(daily, ",2024-06-01,", ",2024-06-01 00:00:00,"), "", "temperature", 10},
		{"daily, without a cut-off", daily, "--cutoff none --h-days 0.01", "temperature", 30},
		{"monthly", "station,month,tavg\nA,2024-05,10\nA,2024-06,30\n", "", "temperature", 10},
		{"wide", "time,W,E\n2024-06-01 12:00,10,20\n", "", "temperature", 15},
		{"wide, with units and gaps", "time,W (°F),temp_E,X\n2024-06-01 12:00,50,20,99\n2024-06-01 13:00,,,\n", "", "temperature", 15},
		{"time in pieces", "station,year,month,day,hour,temp\nA,2024,6,2,11,10\nA,2024,6,2,13,30\n", "", "temperature", 10},
		{"999 hPa", "station,time,pressure\nA,2024-06-01 12:00,999\nB,2024-06-01 12:00,1001\nB,2024-06-01 13:00,-9999\n", "--variable pressure", "value", 1000},
		{"99999 Pa", "station,time,pressure\nA,2024-06-01 12:00,99999\nB,2024-06-01 12:00,100001\n", "--variable pressure --method dense", "value", 100000},
		{"no lapse", "lat,lon,elevation,time,humidity\n52,10,0,2024-06-01 12:00,80\n", "--variable humidity --elevation 1000", "value", 80},
		{"a column that names its variable", "station,time,temp,humidity\nA,2024-06-01 12:00,20,80\n", "--value-column humidity", "value", 80},
		{"columns by flag", "wo,wann,grad\nA,2024-06-01 12:00,20\n", "--station-column wo --time-column wann --value-column grad", "temperature", 20},
		{"columns by number", "20,A,2024-06-01 12:00\n20,B,2024-06-01 12:00\n", "--station-column 2 --time-column 3 --value-column 1", "temperature", 20},
		{"no times", "lat,lon,temp\n52,9,10\n52,11,20\n", "", "temperature", 15},
	} {
		t.Run(c.name, func(t *testing.T) { forecastCase(t, c.readings, strings.Fields(c.flags)...).gives(c.column, c.want) })
	}
}

func TestQueriesWithTheirTimeInPieces(t *testing.T) {
	readings := tempFile(t, "r.csv", "lat,lon,time,temp\n52,10,2024-06-02 11:00,10\n52,10,2024-06-02 13:00,30\n")
	o := runGeokern(t, "forecast", readings, "--queries", tempFile(t, "q.csv", "lat,lon,year,month,day,hour\n52,10,2024,6,2,12\n"))
	o.gives("temperature", 10)
	o.gives("hour", 12)
}

// At 6.5 °C a km, 20 °C at sea level is 13.5 at 1,000 m. B counts as it stands.
func TestOneStationWithoutAHeight(t *testing.T) {
	o := forecastCase(t, "id,lat,lon,elevation,time,temp\nA,52,10,0,2024-06-01 12:00,20\nB,52,10,,2024-06-01 12:00,15.5\n", "--elevation", "1000")
	o.succeeds("B").gives("temperature", 14.5)
}

func TestClockChangeMakesNoDuplicates(t *testing.T) {
	const rows = "lat,lon,time,temp\n52,10,2023-10-29T02:00+02:00,10\n52,10,2023-10-29T02:00+01:00,20\n"
	for _, zone := range []string{"", "Europe/Berlin", "UTC"} {
		first, second := filepath.Join(t.TempDir(), "1.gkp"), filepath.Join(t.TempDir(), "2.gkp")
		if o := runGeokern(t, "pack", tempFile(t, "r.csv", rows), "--time-zone", zone, "-o", first).succeeds("packed 2 readings"); strings.Contains(o.stderr, "duplicate") {
			t.Error(o.stderr)
		}
		// The pack remembers the offsets, so a correction replaces only the first.
		correction := tempFile(t, "new.csv", "lat,lon,time,temp\n52,10,2023-10-29T02:00+02:00,12\n")
		runGeokern(t, "pack", first, correction, "--time-zone", zone, "-o", second).succeeds("1 duplicate reading")
		runGeokern(t, "pack", first, correction, "--time-zone", zone, "--drop-duplicates", "-o", second).succeeds("packed 2 readings")
		runGeokern(t, "forecast", second, "--lat", "52", "--lon", "10", "--date", "2023-10-30", "--hours", "0.5", "--h-hours", "1e4").gives("temperature", 16)
	}
}

var shellWord = regexp.MustCompile(`'[^']*'|[^\s']+`)

func shellWords(command string) (words []string) {
	for _, word := range shellWord.FindAllString(command, -1) {
		words = append(words, strings.Trim(word, "'"))
	}
	return words
}

// Each message is followed as a user would: the flags that it names are added, with the values that it gives.
func TestAdviceLeadsToTheRightAnswer(t *testing.T) {
	const at = "2024-06-01 12:00"
	for _, c := range []struct {
		readings, flags, says, follow, column string
		status                                int
		want                                  float64
	}{
		{"station,time,parameter,value\nA," + at + ",pm10,30\nA," + at + ",o3,50\n", "", "o3, pm10", "variable", "value", 1, 50},
		{"station,time,Rel. Humidity (%)\nA," + at + ",80\n", "", "no column named temperature", "variable", "value", 1, 80},
		{"station,time,level,value\nA," + at + ",3,4\n", "--variable lvl", "no column named lvl", "variable", "value", 1, 3},
		{"station,time,value (mm)\nA," + at + ",3\n", "", "is in mm", "variable", "value", 1, 3},
		{"station,time,value,unit\nA," + at + ",3,mm\n", "", "not those of temperature", "variable", "value", 1, 3},
		{"Parameter: precipitation\nstation,time,value\nA," + at + ",3\n", "", "holds precipitation", "variable", "value", 1, 3},
		{"time,W (mm),E (mm)\n" + at + ",1,3\n", "", "is in mm", "variable", "value", 1, 2},
		{"station,time,temp,rh\nA," + at + ",20,80\n", "--value-column 4", "holds humidity", "variable", "value", 1, 80},
		{"lat,lon,pm25\n52,10,7\n", "", "no column named temperature", "variable", "value", 1, 7},
		{"station,when,temp\nA," + at + ",20\nA,2024-06-03 12:00,30\n", "", "no column is named date", "time-column", "temperature", 1, 20},
		{"station,time,parameter,value\nA," + at + ",temperature (air),20\nA," + at + ",temperature (soil),9\n", "", "could each be", "variable where", "temperature", 1, 20},
		{"station,time,value,unit\nA," + at + ",3,ppb\nB," + at + ",40,µg/m³\n", "--variable no2", "cannot be converted", "where", "value", 1, 3},
		{"station,date,temp\n" + strings.Repeat("A,2024-06-01,20\n", 400) + "A,2024-06-01 06:00,20\n", "", "has a time of day", "timing", "temperature", 1, 20},
		{"station,time,temp\nA,2024-06-01 00:00,10\nA,2024-06-02 00:00,30\n", "", "all at 00:00", "timing", "temperature", 0, 10},
		{"station,time,temp\nA," + at + ",293.15\n", "", "look like K", "units", "temperature", 0, 20},
		{"station,time,temp\nA," + at + ",187\n", "", "tenths", "units", "temperature", 0, 18.7},
		{"station,time,level\nA," + at + ",3\nB," + at + ",-9999\n", "--variable level", "-9999 is used", "where", "value", 0, 3},
	} {
		t.Run(c.says, func(t *testing.T) {
			flags := strings.Fields(c.flags)
			message := forecastCase(t, c.readings, flags...).exits(c.status, c.says).stderr
			for flag := range strings.FieldsSeq(c.follow) {
				found := regexp.MustCompile(`--` + flag + ` ('[^']*'|[^\s,;]+)`).FindStringSubmatch(message)
				if found == nil {
					t.Fatalf("no --%s in %s", flag, message)
				}
				flags = append(flags, "--"+flag, strings.Trim(found[1], "'"))
			}
			forecastCase(t, c.readings, flags...).gives(c.column, c.want)
		})
	}
}

// followInspect runs the last command that inspect gives for readings.
func followInspect(t *testing.T, args ...string) outcome {
	t.Helper()
	var next string
	for line := range strings.Lines(runGeokern(t, append([]string{"inspect", "--format", "json"}, args...)...).succeeds().stdout) {
		var found struct{ Next string }
		if err := json.Unmarshal([]byte(line), &found); err != nil {
			t.Fatal(err)
		}
		if found.Next != "" && !strings.Contains(found.Next, "READINGS") {
			next = found.Next
		}
	}
	if !strings.HasPrefix(next, "geokern forecast ") {
		t.Fatalf("inspect %v proposes %q", args, next)
	}
	return runGeokern(t, append(shellWords(next)[1:], "--hours", "12")...)
}

func TestInspectGivesACommandThatWorks(t *testing.T) {
	const at = "2024-06-01 12:00"
	for readings, c := range map[string]struct {
		column string
		want   float64
		flags  []string
	}{
		"station,time,temp\nA," + at + ",20\n":                                   {"temperature", 20, nil},
		"station,date,tavg\nA,2024-06-01,20\n":                                   {"temperature", 20, nil},
		"Vlinder,time,temp\nA," + at + ",20\n":                                   {"temperature", 20, nil},
		"station,time,Rain FILE (mm)\nA," + at + ",3\n":                          {"value", 3, nil},
		"station,time,parameter,value\nA," + at + ",o3,50\nA," + at + ",no2,5\n": {"value", 50, nil},
		"time,A,B\n" + at + ",10,20\n":                                           {"temperature", 15, nil},
		"lat,lon,humidity\n1,2,80\n":                                             {"value", 80, nil},
		"Latitude: 52.1\nLongitude: 5.2\ntime,temp\n" + at + ",20\n":             {"temperature", 20, nil},
		"station,time,ok,temp\nA," + at + ",y,68\nB," + at + ",n,0\n":            {"temperature", 20, []string{"--where", "ok=y", "--units", "F"}},
	} {
		followInspect(t, append(c.flags, tempFile(t, "my data.csv", readings), tempFile(t, "l.csv", caseStations))...).gives(c.column, c.want)
	}
}

func TestInspectGivesACommandForPublishedFiles(t *testing.T) {
	t.Chdir(realdata.Path(t, "."))
	list := tempFile(t, "l.csv", "id,lat,lon\nJFK,40.64,-73.78\n260,52.10,5.18\nUSW00014732,40.78,-73.88\n")
	for file := range strings.FieldsSeq("asos-new-york.txt.gz stundenwerte_TU_04642_akt.zip uurgeg_260.txt.gz GHCNh_USW00013967_por.psv " +
		"071470-99999-2014.gz gsod-72429793812.csv cdo-long.csv vlinder.csv.gz ../satellite/test.csv.gz") {
		if got := followInspect(t, "networks/"+file, list).succeeds().numbers("temperature"); len(got) != 1 {
			t.Errorf("%s: %v", file, got)
		}
	}
	for args, kind := range map[string]string{
		"events/aggravated_assaults.xlsx": "events", "events/cdmx_car_jacking.gpkg": "events", "events/earthquakes.geojson.gz": "events",
		"events/manchester-burglary.csv.gz": "events", "events/nottingham_burglary.csv.gz": "events", "events/vancouver_thefts.csv.gz --crs EPSG:32610": "events",
		"events/nottingham_wards.gpkg": "GeoPackage shapes", "events/vancouver_neighbourhoods.geojson": "GeoJSON shapes", "taxi/taxi_zones.zip": "shapefile shapes",
		"networks/vlinder-stations.csv --station-column Vlinder": "station list", "networks/isd-history.csv.gz": "station list",
	} {
		inspectShows(t, runGeokern(t, strings.Fields("inspect "+args)...).succeeds(), "kind "+kind)
	}
	inspectShows(t, runGeokern(t, "inspect", "inmet").succeeds(), "layout INMET", "geokern forecast inmet/southeast-2026.zip --lat")
}

func TestPackKeepsVariableAndTiming(t *testing.T) {
	const rows = "lat,lon,date,Precipitation (mm)\n52,10,2024-06-01,25.4\n52,10,2024-06-02,0\n"
	path := filepath.Join(t.TempDir(), "rain.gkp")
	runGeokern(t, "pack", tempFile(t, "r.csv", rows), "--variable", "rain", "-o", path).succeeds()
	inspectShows(t, runGeokern(t, "inspect", path).succeeds(), "version 2", "2 of rain, in mm", "2024-06-01 to 2024-06-02")
	query := []string{"forecast", "--lat", "52", "--lon", "10", "--date", "2024-06-02", "--hours", "12"}
	runGeokern(t, append(query, path)...).gives("value", 25.4)
	runGeokern(t, append(query, path, tempFile(t, "us.csv", "lat,lon,date,rain_in\n52,10,2024-06-01,3\n"))...).gives("value", 50.8)
	runGeokern(t, append(query, path, "--where", "lat=1")...).succeeds("--where applies to tables alone")
	runGeokern(t, append(query, path, "--variable", "temperature")...).exits(statusFailed, "holds only rain")
	runGeokern(t, append(query, "../../testdata/pack/version1.gkp", path)...).exits(statusFailed, "holds rain, not temperature")

	content, err := os.ReadFile(path)
	if err != nil {
		t.Fatal(err)
	}
	for _, piped := range []string{rows, string(content)} {
		var stdout, stderr strings.Builder
		args := append(query[:len(query):len(query)], "-", "--variable", "precipitation")
		outcome{t, args, execute(t.Context(), args, strings.NewReader(piped), &stdout, &stderr), stdout.String(), stderr.String()}.gives("value", 25.4)
	}
}

func TestPartsKeepVariableAndTiming(t *testing.T) {
	rows, folder := tempFile(t, "r.csv", "lat,lon,date,humidity,temp\n52,10,2024-06-01,60,1\n52,10,2024-06-01,80,1\n52,10,2024-06-02,0,1\n"), t.TempDir()
	query := []string{"forecast", rows, "--lat", "52", "--lon", "10", "--date", "2024-06-02", "--hours", "12"}
	for _, part := range []string{"0-5", "5-40", "40-200"} { // the first has no row
		runGeokern(t, append(query, "--variable", "humidity", "--byte-range", part, "--partial", filepath.Join(folder, part))...).succeeds()
	}
	runGeokern(t, "forecast", folder).gives("value", 70)
	runGeokern(t, "forecast", folder, "--variable", "rain").exits(statusFailed, "--variable")
	runGeokern(t, "forecast", folder, "--clean").exits(statusUsage, "needs all readings at once")
	runGeokern(t, append(query, "--clean", "--byte-range", "0-40")...).exits(statusUsage, "needs all readings at once")
	runGeokern(t, "pack", rows, "--clean", "--partial", filepath.Join(t.TempDir(), "p")).exits(statusUsage, "needs all readings at once")
}

// One reading of nine stations' is 30 °C too warm.
func TestCleanReachesForecastsAndPacks(t *testing.T) {
	rows := "id,lat,lon,time,temp,quality\n"
	for i := range 9 * 96 {
		station, hour := i/96, i%96
		value := 15 + 5*math.Sin(float64(hour)/4) + 0.2*math.Sin(float64(i*i))
		if station == 4 && hour == 60 {
			value += 30
		}
		rows += fmt.Sprintf("S%d,52.%d,10.%d,2024-06-%02d %02d:00,%.1f,G\n", station, station/3, station%3, 1+hour/24, hour%24, value)
	}
	path, packed := tempFile(t, "r.csv", rows), filepath.Join(t.TempDir(), "clean.gkp")
	runGeokern(t, "pack", path, "--clean", "-o", packed).succeeds("S4", "packed 863 readings")
	for _, source := range [][]string{{path}, {path, "--clean"}, {packed, "--quality", "G"}} {
		args := strings.Fields("forecast --lat 52.1 --lon 10.1 --date 2024-06-03 --hours 12 --cutoff none --h-km 5 --h-hours 0.2 --h-days 0.2")
		got := runGeokern(t, append(args, source...)...).succeeds().numbers("temperature")[0]
		if isClean := math.Abs(got-(15+5*math.Sin(15))) < 0.5; isClean != (len(source) > 1) {
			t.Errorf("%v gives %v", source, got)
		}
	}
}
