package readings

import (
	"bytes"
	"math"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/geokern/geokern/internal/data/table"
	"github.com/geokern/geokern/internal/store/pack"
	"github.com/geokern/geokern/kernels"
)

const (
	twoStations = "7;Ås;2.0;58.5;14.25;1990-01-01 00:00:00;2016-09-30 23:59:59;120.0\n" +
		"12;Öby;2.0;60.75;17.5;1961-01-01 00:00:00;1999-12-31 23:59:59;8.5\n"
	threeReadings = "7;2013-07-04;06:00:00;14.5;G\n12;1969-12-31;18:31:00;-3.2;Y\n7;2013-07-25;12:00:00;21;G\n"
)

// A row is a reading with its position.
type row struct {
	lat, lon float64
	time     string
	value    float64
}

var threeRows = []row{{58.5, 14.25, "2013-07-04 06:00:00", 14.5}, {60.75, 17.5, "1969-12-31 18:31:00", -3.2}, {58.5, 14.25, "2013-07-25 12:00:00", 21}}

func rowsOf(r kernels.Readings) (rows []row) {
	for i, v := range r.Value {
		rows = append(rows, row{r.Lat[i], r.Lon[i], time.Unix(r.Time[i], 0).UTC().Format(time.DateTime), math.Round(v*1e9) / 1e9})
	}
	return rows
}

func save(t testing.TB, name, content string) string {
	t.Helper()
	path := filepath.Join(t.TempDir(), name)
	if err := os.WriteFile(path, []byte(content), 0o666); err != nil {
		t.Fatal(err)
	}
	return path
}

func listed(t testing.TB, stations string) Options {
	return Options{Stations: []string{save(t, "stations.csv", stations)}}
}

// columns lists the readings in input order. Elevation is nil unless every reading has one.
func columns(t testing.TB, a *Archive) (r kernels.Readings, err error) {
	if !a.Repeatable() {
		if err := a.Hold(t.Context()); err != nil {
			return r, err
		}
	}
	batches, err := a.collect(t.Context())
	for _, b := range batches {
		for reading := range b.All() {
			site := &a.Sites()[reading.Site]
			r.Lat, r.Lon, r.Elevation, r.Station = append(r.Lat, site.Lat), append(r.Lon, site.Lon), append(r.Elevation, site.Elevation), append(r.Station, site.Station)
			r.Time, r.Value = append(r.Time, reading.Time), append(r.Value, reading.Value)
		}
	}
	if slices.ContainsFunc(r.Elevation, math.IsNaN) {
		r.Elevation = nil
	}
	return r, err
}

// tryLoad reads and judges the files, as a command does.
func tryLoad(t testing.TB, options Options, paths ...string) (*Archive, kernels.Readings, error) {
	a, err := Open(t.Context(), paths, options)
	if err != nil {
		return nil, kernels.Readings{}, err
	}
	t.Cleanup(func() { a.Close() })
	r, err := columns(t, a)
	if err == nil {
		err = a.Report().Check()
	}
	return a, r, err
}

func load(t testing.TB, options Options, paths ...string) (*Archive, kernels.Readings) {
	t.Helper()
	a, r, err := tryLoad(t, options, paths...)
	if err != nil {
		t.Fatal(err)
	}
	return a, r
}

func wantRows(t testing.TB, got kernels.Readings, want ...row) {
	t.Helper()
	if rows := rowsOf(got); !slices.Equal(rows, want) {
		t.Errorf("read\n%v, want\n%v", rows, want)
	}
}

// wantWarnings requires one warning for each phrase, and no others.
func wantWarnings(t testing.TB, a *Archive, phrases ...string) {
	t.Helper()
	if got := a.Report().Warnings(); !slices.EqualFunc(got, phrases, strings.Contains) {
		t.Errorf("warnings %q, want %q", got, phrases)
	}
}

func packOf(t testing.TB, options Options, paths ...string) string {
	t.Helper()
	options.Packing = true
	a, err := Open(t.Context(), paths, options)
	if err != nil {
		t.Fatal(err)
	}
	defer a.Close()
	var content bytes.Buffer
	if err := a.Pack(t.Context(), &content, new(pack.Arranger), false, nil); err != nil {
		t.Fatal(err)
	}
	return save(t, "readings.gkp", content.String())
}

func TestSpellingsOfReadings(t *testing.T) {
	for name, text := range map[string]string{
		"SMHI":       threeReadings,
		"no quality": "7;2013-07-04;06:00:00;14.5\n12;1969-12-31;18:31:00;-3.2\n7;2013-07-25;12:00:00;21\n",
		"R": "station_number, date, time, air_temperature, quality\n7,2013-07-04,06:00:00,14.5,G\n12,1969-12-31,18:31:00,-3.2,Y\n" +
			"7,2013-07-25,12:00:00,21,G\n",
		"timestamp":      "Temp,Timestamp,Station\n14.5,2013-07-04T06:00:00Z,7\n-3.2,1969-12-31T18:31:00Z,12\n21,2013-07-25T12:00:00Z,7\n",
		"time alone":     "id,time,value\n7,2013-07-04 06:00,14.5\n12,1969-12-31 18:31,-3.2\n7,2013-07-25 12:00,21\n",
		"bare timestamp": "7,2013-07-04 06:00:00,14.5\n12,1969-12-31 18:31:00,-3.2\n7,2013-07-25 12:00:00,21\n",
		"spreadsheet":    "\ufeffStation;Datum;Tid;Temperatur\r\n7;04/07/2013;6:00;14,5\r\n12;31/12/1969;18:31;-3,2\r\n7;25/07/2013;12:00;21\r\n;;;\r\n",
		"Fahrenheit":     "station,date,time,Temperature (°F)\n7,2013-07-04,06:00,58.1\n12,1969-12-31,18:31,26.24\n7,2013-07-25,12:00,69.8\n",
		"own positions": "lon,lat,date,time,temperature\n14.25,58.5,2013-07-04,06:00,14.5\n17.5,60.75,1969-12-31,18:31,-3.2\n" +
			"14.25,58.5,2013-07-25,12:00,21\n",
	} {
		t.Run(name, func(t *testing.T) {
			a, r := load(t, listed(t, twoStations), save(t, "readings.csv", text))
			wantRows(t, r, threeRows...)
			wantWarnings(t, a)
			if r.Station[0] != r.Station[2] || r.Station[0] == r.Station[1] {
				t.Errorf("stations %v", r.Station)
			}
		})
	}
}

func TestSpellingsOfStations(t *testing.T) {
	for name, text := range map[string]string{
		"SMHI": twoStations,
		"R": "station_number, station_name, measurement_height, latitude, longitude, readings_from, readings_to, elevation\n" +
			"7,\xc5s,2,58.5,14.25,1990-01-01 00:00:00,2016-09-30 23:59:59,120\n12,\xd6by,2,60.75,17.5,1961-01-01 00:00:00,1999-12-31 23:59:59,8.5\n",
		"open data": "\ufeffId;Namn;Latitud;Longitud;Höjd (m);Aktiv\n7;Ås;58.5;14.25;120;Ja\n12;Öby;60.75;17.5;8.5;Nej\n",
		"bare":      "7,Ås,58.5,14.25,120\n12,Öby,60.75,17.5,8.5\n",
	} {
		t.Run(name, func(t *testing.T) {
			readings := save(t, "readings.csv", threeReadings)
			a, r := load(t, listed(t, text), readings)
			wantRows(t, r, threeRows...)
			if s := a.Sites()[1]; s.ID != "12" || s.Name != "Öby" || s.Count != 1 || s.FirstDay != -1 || !slices.Equal(r.Elevation, []float64{120, 8.5, 120}) {
				t.Errorf("site %+v, elevations %v", s, r.Elevation)
			}
			_, r = load(t, Options{}, readings, save(t, "list.csv", text))
			wantRows(t, r, threeRows...)
		})
	}
}

func TestLeadingZerosMakeAnotherStation(t *testing.T) {
	_, r := load(t, listed(t, "id,lat,lon\n00123,55,13\n123,66,20\n"), save(t, "r.csv", "123;2001-02-03;06:00:00;1;G\n00123;2001-02-03;06:00:00;2;G\n"))
	wantRows(t, r, row{66, 20, "2001-02-03 06:00:00", 1}, row{55, 13, "2001-02-03 06:00:00", 2})
	if r.Elevation != nil {
		t.Errorf("elevations %v from a list that has none", r.Elevation)
	}
}

func TestUnknownStationIsSkippedCountedAndNamed(t *testing.T) {
	options, path := listed(t, twoStations), save(t, "r.csv", threeReadings+"99;2013-07-04;06:00:00;30;G\n")
	a, r := load(t, options, path)
	wantRows(t, r, threeRows...)
	wantWarnings(t, a, `not in the list: "99"`)
	if n := a.Report().Table.Filtered["unknown station"]; n != 1 {
		t.Errorf("%d rows of unknown stations", n)
	}
	options.Table.Strict = true
	if _, _, err := tryLoad(t, options, path); err == nil || !strings.Contains(err.Error(), `r.csv:4: station "99"`) {
		t.Errorf("strict: %v", err)
	}
}

func TestMissingValuesNeverBecomeNumbers(t *testing.T) {
	text := threeReadings
	for _, mark := range []string{"", "NA", "-9999", "-999.0", "-99.9", "9999.9", "null", "-32768"} {
		text += "12;1980-01-01;06:00:00;" + mark + ";G\n"
	}
	a, r := load(t, listed(t, twoStations), save(t, "r.csv", text))
	wantRows(t, r, threeRows...)
	if rows := a.Report().Table; rows.Filtered["missing temperature"] != 8 || rows.BadRows() != 0 {
		t.Errorf("%+v", rows)
	}
}

func TestHour24IsTheNextMidnight(t *testing.T) {
	_, r := load(t, listed(t, twoStations), save(t, "r.csv", "7;1999-12-31;24:00:00;1;G\n"))
	wantRows(t, r, row{58.5, 14.25, "2000-01-01 00:00:00", 1})
}

func TestQualityIsChosenFromTablesAndPacks(t *testing.T) {
	options, path := listed(t, twoStations), save(t, "r.csv", threeReadings)
	for _, source := range []string{path, packOf(t, options, path)} {
		options.Quality = []string{"g"}
		a, r := load(t, options, source)
		wantRows(t, r, threeRows[0], threeRows[2])
		if report := a.Report(); report.Table.Used() != 2 || report.Readings != 2 || report.First != 1372917600 {
			t.Errorf("%s: %+v", source, report)
		}
	}
}

func TestUnits(t *testing.T) {
	for _, c := range []struct {
		units    Units
		values   [2]string
		first    float64
		warnings []string
	}{
		{Fahrenheit, [2]string{"-40", "86"}, -40, nil},
		{Kelvin, [2]string{"263.15", "290"}, -10, nil},
		{AsHeader, [2]string{"-38.5", "37"}, -38.5, nil},
		{AsHeader, [2]string{"263.15", "290"}, 263.15, []string{"add --units K"}},
		{AsHeader, [2]string{"23", "77"}, 23, []string{"add --units F"}},
		{Kelvin, [2]string{"3.15", "20"}, -270, []string{"add --units C"}},
		{Fahrenheit, [2]string{"-4", "21"}, -20, []string{"add --units C"}},
		{AsHeader, [2]string{"-125", "135"}, -125, []string{"2 values outside -90 to 60"}},
		{AsHeader, [2]string{"-52", "187"}, -52, []string{"tenths of a degree"}},
	} {
		options := listed(t, twoStations)
		options.Units = c.units
		a, r := load(t, options, save(t, "r.csv", "7;2012-01-15;06:00:00;"+c.values[0]+";G\n7;2013-07-15;12:00:00;"+c.values[1]+";G\n"))
		if wantWarnings(t, a, c.warnings...); !(math.Abs(r.Value[0]-c.first) < 1e-9) {
			t.Errorf("%v %v: %v °C, want %v", c.values, c.units, r.Value[0], c.first)
		}
	}
}

func TestElevationsInFeet(t *testing.T) {
	_, own := load(t, Options{}, save(t, "r.csv", "lat,lon,Elevation (ft),time,temp\n58,14,1000,2015-03-04 06:00,1\n"))
	_, fromList := load(t, listed(t, "id,lat,lon,elev_ft\n7,58,14,1000\n"), save(t, "r.csv", "7;2015-03-04;06:00:00;1;G\n"))
	for _, r := range []kernels.Readings{own, fromList} {
		if len(r.Elevation) != 1 || !(math.Abs(r.Elevation[0]-304.8) < 1e-9) {
			t.Errorf("%v m, want 304.8", r.Elevation)
		}
	}
}

func TestDuplicatesAreReportedAndKept(t *testing.T) {
	options, first := listed(t, twoStations), save(t, "first.csv", threeReadings)
	// Two repeat the first file, one of them off the hour, and one repeats its neighbour.
	second := save(t, "second.csv", "7;2013-07-25;12:00:00;21.1;G\n12;1969-12-31;18:31:00;-3.2;G\n12;1969-12-31;18:00:00;-3;G\n"+
		"12;2013-07-25;12:00:00;5;G\n12;2013-07-25;12:00:00;5;G\n")
	for _, paths := range [][]string{{first, second}, {packOf(t, options, first), second}, {packOf(t, options, first), packOf(t, options, second)}} {
		a, r := load(t, options, paths...)
		if wantWarnings(t, a, "3 duplicate readings"); len(r.Value) != 8 || !strings.Contains(a.Report().Duplicate, paths[1]) {
			t.Errorf("%d readings, first duplicate %q", len(r.Value), a.Report().Duplicate)
		}
	}
	a, _ := load(t, Options{}, packOf(t, options, first, second))
	wantWarnings(t, a, "3 duplicate readings")
}

const rawDownload = "\ufeffStationsnamn;Stationsnummer;Stationsnät;Mäthöjd (meter över marken)\nÅs;7;Övriga;2.0\n\n" +
	"Parameternamn;Beskrivning;Enhet\nLufttemperatur;varje timme;celsius\n\n" +
	"Tidsperiod (fr.o.m);Tidsperiod (t.o.m);Höjd (meter över havet);Latitud (decimalgrader);Longitud (decimalgrader)\n" +
	"1990-01-01 00:00:00;1999-12-31 23:59:59;30.0;56.5;13.5\n1970-01-01 00:00:00;1979-12-31 23:59:59;10.0;56.25;13.25\n\n" +
	"Datum;Tid (UTC);Lufttemperatur;Kvalitet;;Tidsutsnitt:\n" +
	"1969-06-01;06:00:00;1.0;G;;En anmärkning\n1979-12-31;23:00:00;2.0;G;;\n1981-01-01;06:00:00;3.0;Y;;Ännu en, med komma\n" +
	"1989-01-01;06:00:00;4.0;G\n1990-01-01;00:00:00;5.0;G\n2005-01-01;06:00:00;6.0;G\n"

// A reading outside every period goes to the nearest.
func TestStationThatMoved(t *testing.T) {
	list := "id,lat,lon,elevation,from,to\n7,56.5,13.5,30,1990-01-01,1999-12-31\n7,56.25,13.25,10,1970-01-01,1979-12-31\n"
	plain := "7;1969-06-01;06:00:00;1\n7;1979-12-31;23:00:00;2\n7;1981-01-01;06:00:00;3\n7;1989-01-01;06:00:00;4\n7;1990-01-01;00:00:00;5\n7;2005-01-01;06:00:00;6\n"
	_, raw := load(t, Options{}, save(t, "raw.csv", rawDownload))
	_, piped := load(t, Options{Table: table.Options{Stdin: strings.NewReader(rawDownload)}}, "-")
	_, fromList := load(t, listed(t, list), save(t, "r.csv", plain))
	for _, r := range []kernels.Readings{raw, piped, fromList} {
		if !slices.Equal(r.Elevation, []float64{10, 10, 10, 30, 30, 30}) || !slices.Equal(r.Value, []float64{1, 2, 3, 4, 5, 6}) ||
			r.Lat[2] != 56.25 || r.Lon[3] != 13.5 || slices.Max(r.Station) != slices.Min(r.Station) {
			t.Errorf("%+v", r)
		}
	}
}

func TestMovingSensorIsOneStation(t *testing.T) {
	a, r := load(t, Options{}, save(t, "r.csv", "sensor,timestamp,lat,lon,temp\nbus,2020-05-01 08:00:07,59.1,18.1,9\nbus,2020-05-01 08:00:37,59.2,18.3,8\n"))
	wantRows(t, r, row{59.1, 18.1, "2020-05-01 08:00:07", 9}, row{59.2, 18.3, "2020-05-01 08:00:37", 8})
	if len(a.Sites()) != 2 || r.Station[0] != r.Station[1] {
		t.Errorf("%+v", a.Sites())
	}
}

// A pack's readings come by latitude, time of day and date, at the pack's place
// among the inputs. It lends its stations to the tables.
func TestInputOrderWithPacksAndPipes(t *testing.T) {
	packed := packOf(t, listed(t, twoStations), save(t, "r.csv", threeReadings))
	options := Options{Table: table.Options{Stdin: strings.NewReader("12;2000-01-01;00:00:00;1;G\n")}}
	_, r := load(t, options, "-", packed, save(t, "new.csv", "7;2000-01-01;00:00:00;2;G\n"))
	if want := []float64{1, 14.5, 21, -3.2, 2}; !slices.Equal(r.Value, want) || r.Lat[0] != 60.75 {
		t.Errorf("values %v, want %v; latitudes %v", r.Value, want, r.Lat)
	}
	content, err := os.ReadFile(packed)
	if err != nil {
		t.Fatal(err)
	}
	_, r = load(t, Options{Table: table.Options{Stdin: bytes.NewReader(content)}}, "-")
	wantRows(t, r, threeRows[0], threeRows[2], threeRows[1])
}

func TestRefusals(t *testing.T) {
	for _, c := range []struct{ readings, stations, want string }{
		{threeReadings, "", "--stations"},
		{twoStations, "", "holds stations and no readings"},
		{twoStations, threeReadings, "holds readings, not stations"},
		{threeReadings, "id,lat,lon\n7,158.4,14\n12,60,17\n", "stations.csv:2: latitude 158.4 is out of range; are the columns swapped?"},
		{threeReadings, "id,lat,lon\n7,58,14\n7,60,17\n", "stations.csv:3: station 7 is also on line 2"},
		{threeReadings, "id,lat,lon\n1,58,14\n", `not in the list: "7", "12"`},
		{threeReadings + "7;2013-02-30;06:00:00;1;G\n", twoStations, "r.csv:4: date"},
		{threeReadings + "7;2013-02-03;06:00:00;1e30;G\n", twoStations, "r.csv:4: temperature 1e+30 is out of range"},
		{"station,date,time,temp\n7,03/04/2015,06:00,1\n7,05/04/2015,06:00,1\n", twoStations, "--date-order"},
		{"station,date,time,pressure\n7,2015-03-04,06:00,1013\n", twoStations, "no column named temperature"},
		{"date,time,temp\n2015-03-04,06:00,1\n", twoStations, "need a station column"},
		{"lat,lon,time,temp\n95,10,2015-03-04 06:00,1\n", "", "r.csv:2: latitude 95"},
		{strings.Replace(rawDownload, "56.25", "north", 1), "", "position 2 of station 7: latitude"},
		{"", twoStations, "no data rows"},
	} {
		var options Options
		if c.stations != "" {
			options = listed(t, c.stations)
		}
		if _, _, err := tryLoad(t, options, save(t, "r.csv", c.readings)); err == nil || !strings.Contains(err.Error(), c.want) {
			t.Errorf("%q with %q: error %v, want %q", c.readings, c.stations, err, c.want)
		}
	}
}

func TestFileThatChangesBetweenPasses(t *testing.T) {
	path := save(t, "r.csv", threeReadings)
	a, _ := load(t, listed(t, twoStations), path)
	if err := os.WriteFile(path, []byte(threeReadings+threeReadings), 0o666); err != nil {
		t.Fatal(err)
	}
	if _, err := columns(t, a); err == nil || !strings.Contains(err.Error(), "changed") {
		t.Error(err)
	}
}

func TestDescribe(t *testing.T) {
	for path, want := range map[string]string{
		save(t, "a", threeReadings):                                   KindReadings,
		save(t, "b", twoStations):                                     KindStations,
		save(t, "c", rawDownload):                                     KindDownload,
		save(t, "d", "time,lat,lon,temp\n2020-05-01 08:00,59,18,9\n"): KindPlaced,
		save(t, "e", "time,lon,lat\n2020-05-01 08:00,18,59\n"):        "",
		save(t, "f", "XX000000001,20200501,TMAX,100,,,S,\n"):          KindReadings,
		packOf(t, Options{}, save(t, "g", rawDownload)):               KindPack,
	} {
		got := "not planned"
		_, err := table.Read(t.Context(), []string{path}, table.Options{}, func(f *table.File) (*table.Plan, error) {
			got = Describe(t.Context(), f, Options{}, func() []string { return nil }).Kind
			return nil, nil
		})
		if err != nil || got != want {
			t.Errorf("%s is %q (%v), want %q", filepath.Base(path), got, err, want)
		}
	}
}

// Whatever is accepted must be fit for the kernels, and every row accounted for.
func FuzzReadings(f *testing.F) {
	f.Add(threeReadings, twoStations)
	f.Add(rawDownload, "id,lat,lon,from,to\n7,1,2,1990-01-01,\n7,3,4,,1989-12-31\n")
	f.Add("id,time,lat,lon,elevation,temp_f,quality\na,2020-05-01 24:00,59,18,,9,ok\n", "a,59,18,4\n")
	f.Fuzz(func(t *testing.T, readings, stations string) {
		options := listed(t, stations)
		options.Table.Stdin, options.Table.Threads = strings.NewReader(readings), 1
		if strings.Contains(readings, "quality") {
			options.Quality = []string{"ok"}
		}
		a, r, err := tryLoad(t, options, "-")
		if err != nil {
			return
		}
		if _, err := kernels.NewForecaster(kernels.Reference{}, r); err != nil {
			t.Error(err)
		}
		if n := int64(len(r.Value)); n != a.Report().Readings || n != a.Report().Table.Used() {
			t.Errorf("%d readings, but the report is %+v", n, a.Report())
		}
	})
}
