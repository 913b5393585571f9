package readings

import (
	"archive/zip"
	"bytes"
	"fmt"
	"math"
	"strings"
	"testing"
	"time"

	"github.com/geokern/geokern/internal/base/series"
	"github.com/geokern/geokern/internal/data/table"
)

// Invented rows in the publishers' layouts, each with one reading at 52° N, 10° E on 2024-06-01.
var layoutCases = []struct {
	name, text, variable string
	clock                string // of the reading in Berlin, which is UTC+2
	value                float64
	unit                 string
}{
	{"INMET", "ESTACAO:;X\nCODIGO (WMO):;A1\nLATITUDE:;52,0\nLONGITUDE:;10,0\nALTITUDE:;9\nDATA (YYYY-MM-DD);HORA (UTC);TEMPERATURA DO PONTO DE ORVALHO (\xb0C);TEMPERATURA DO AR - BULBO SECO, HORARIA (\xb0C);\n" +
		"2024-06-01;12:00;1,5;,5;\n2024-06-01;13:00;1,5;-9999;\n", "", "14:00:00", 0.5, ""},
	{"DWD", "STATIONS_ID;MESS_DATUM;QN_9;TT_TU;RF_TU;eor\n   44;2024060112;    3;  20.5;  60.0;eor\n   44;2024060113;    3;-999;-999;eor\n", "", "14:00:00", 20.5, ""},
	{"DWD ten minutes", "STATIONS_ID;MESS_DATUM;  QN;PP_10;TT_10;TM5_10;RF_10;TD_10;eor\n44;202406011210;3;999.0;20.5;25;60;9;eor\n", "pressure", "14:10:00", 999, "hPa"},
	{"DWD daily", "STATIONS_ID;MESS_DATUM;QN_3;FX;FM;QN_4;RSK;TMK;TXK;eor\n44;20240601;1;9;3;1;2.5;20.5;25;eor\n", "rain", "23:59:59", 2.5, "mm"},
	{"KNMI", "# STN,YYYYMMDD,   HH,    T,   RH\n\n  260,20240531,   24,  -99,   -1\n  260,20240601,    1,     ,     \n", "", "02:00:00", -9.9, ""},
	{"KNMI trace", "# STN,YYYYMMDD,   HH,    T,   RH\n  260,20240601,   12,  -99,   -1\n", "rain", "14:00:00", 0, "mm"},
	{"KNMI with positions", "# SOURCE: KNMI\n#\n# STN         LON(east)   LAT(north)  ALT(m)      NAME\n# 999         10.000      52.000      1.90        De Plek\n# 998  4.0  51.0  2.0  Elders\n" +
		"# TG : mean (in 0.1 degrees Celsius)\n# STN,YYYYMMDD,   TG,   PG\n  999,20240601,  205, 9999\n", "mslp", "23:59:59", 999.9, "hPa"},
	{"KNMI in degrees", "STN,YYYYMMDD,HH,T\n260,20240601,12,20.5\n", "", "14:00:00", 20.5, ""},
	{"ASOS", "#DEBUG: Format Typ    -> comma\nstation,valid,lon,lat,tmpf,p01i\nXYZ,2024-06-01 12:51,10,52,68.00,T\nXYZ,2024-06-01 13:51,10,52,M,M\n", "", "12:51:00", 20, ""},
	{"ASOS trace", "station,valid,lon,lat,tmpf,p01i\nXYZ,2024-06-01 12:51,10,52,68.00,T\n", "rain", "12:51:00", 0, "in"},
	{"GHCN-Hourly", "STATION|Station_name|DATE|LATITUDE|LONGITUDE|temperature|temperature_Quality_Code|temperature_Source_Code\nZZW00000001|X|2024-06-01T12:00:00|52|10|20.5|1|343\n", "", "14:00:00", 20.5, ""},
	{"ISD-Lite", "2024 06 01 12   -99    48  9999   220    41     7 -9999     6\n2024 06 01 13 -9999    48 -9999   220    41     7 -9999     6\n", "", "14:00:00", -9.9, ""},
	{"ISD", "STATION,DATE,LATITUDE,LONGITUDE,REPORT_TYPE,QUALITY_CONTROL,TMP\n12345099999,2024-06-01T12:00:00,52,10,FM-12,V020,\"+0205,1\"\n" +
		"12345099999,2024-06-01T13:00:00,52,10,FM-12,V020,\"+9999,9\"\n12345099999,2024-06-01T14:00:00,52,10,FM-12,V020,\"+0505,3\"\n", "", "14:00:00", 20.5, ""},
	{"GSOD", "STATION,DATE,TEMP,STP,PRCP,FRSHTT\n12345099999,2024-06-01,50.0,004.9,99.99,000000\n12345099999,2024-06-02,9999.9,999.9,99.99,000000\n", "", "23:59:59", 10, ""},
	{"GSOD pressure", "STATION,DATE,TEMP,STP,FRSHTT\n12345099999,2024-06-01,50.0,004.9,000000\n12345099999,2024-06-02,50,999.9,000000\n", "pressure", "23:59:59", 1004.9, "hPa"},
	{"Local Climatological Data", "STATION,DATE,LATITUDE,LONGITUDE,HourlyDryBulbTemperature\n12345099999,2024-06-01T12:51:00,52,10,68\n12345099999,2024-06-01T13:51:00,52,10,99s\n", "", "12:51:00", 20, ""},
	{"GHCN-Daily", "ZZW00000001,20240601,TAVG,205,,,S,\nZZW00000001,20240601,PRCP,7,,,S,\nZZW00000001,20240602,TAVG,555,,X,S,\n", "", "23:59:59", 20.5, ""},
	{"export in °F", "STATION,DATE,PRCP,TAVG,TMAX\nZZW00000001,2024-06-01,0.12,68,80\n", "", "23:59:59", 20, ""},
	{"export in tenths", "STATION,DATE,PRCP,TAVG,TMAX\nGHCND:ZZW00000001,20240601,12,205,280\n", "rain", "23:59:59", 1.2, "mm"},
	{"long export", "date,datatype,station,attributes,value\n2024-06-01T00:00:00,TMAX,GHCND:ZZW00000001,\",,W,\",25.6\n2024-06-01T00:00:00,TAVG,GHCND:ZZW00000001,\"H,,S,\",20.5\n", "", "23:59:59", 20.5, ""},
	{"a small table above", "latitude,longitude,elevation,timezone\n52.0,10.0,38.0,GMT\n\ntime,temperature_2m (°F),rain (mm)\n2024-06-01T12:00,68,0\n", "", "12:00:00", 20, ""},
	{"comments above", "# Station: Tower\n# lat = 52°00'00\"N, lon = 10.0 E\ntime,PM2.5 (µg/m³)\n2024-06-01 12:00,999\n", "pm25", "12:00:00", 999, "µg/m³"},
	{"a name for an id", "location,time,temp\nOak Hill,2024-06-01 12:00,20\n", "", "12:00:00", 20, ""},
	{"a unit that is a device", "station,unit,time,temp\n44,7,2024-06-01 12:00,20\n", "", "12:00:00", 20, ""},
}

const layoutStations = "id,name,lat,lon\n00044,a,52,10\n44,b,52,10\n260,c,52,10\n123450-99999,d,52,10\nZZW00000001,Oak Hill,52,10\nelsewhere,e,0,0\n"

func TestLayouts(t *testing.T) {
	berlin, err := time.LoadLocation("Europe/Berlin")
	if err != nil {
		t.Fatal(err)
	}
	for _, c := range layoutCases {
		t.Run(c.name, func(t *testing.T) {
			options := listed(t, layoutStations)
			options.Variable, options.Table.Zone = c.variable, berlin
			a, r := load(t, options, save(t, "123450-99999-2024", c.text))
			wantRows(t, r, row{52, 10, "2024-06-01 " + c.clock, c.value})
			if wantWarnings(t, a); a.Variable() != (series.Variable{Name: c.variable, Unit: c.unit}) || (a.Timing() == series.Daily) != (c.clock == "23:59:59") {
				t.Errorf("%+v, timing %q", a.Variable(), a.Timing())
			}
		})
	}
}

func TestExportThatLeavesDoubt(t *testing.T) {
	options, path := listed(t, layoutStations), save(t, "r.csv", "STATION,DATE,TAVG\nZZW00000001,2024-06-01,50\n")
	if _, _, err := tryLoad(t, options, path); err == nil || !strings.Contains(err.Error(), "--units F") {
		t.Errorf("error %v", err)
	}
	options.Units = Fahrenheit
	_, r := load(t, options, path)
	wantRows(t, r, row{52, 10, "2024-06-01 23:59:59", 10})
}

func TestArchiveOfDWDWithItsNotes(t *testing.T) {
	var content bytes.Buffer
	z := zip.NewWriter(&content)
	for _, member := range [][2]string{
		{"Metadaten_Geraete_Lufttemperatur_00044.txt", "Stations_ID;Stationsname;Geo. Laenge [Grad];Geo. Breite [Grad];Von_Datum\n44;X;1.0;2.0;20070401\n"},
		{"produkt_tu_stunde_20240601_20240601_00044.txt", layoutCases[1].text},
		{"Metadaten_Geographie_00044.txt", "Stations_id;Stationshoehe;Geogr.Breite;Geogr.Laenge;von_datum;bis_datum;Stationsname\n  44; 45.00; 51.0; 9.0;19450801;20070331;X\n  44; 44.00; 52.0; 10.0;20070401;        ;X\n"},
	} {
		w, err := z.Create(member[0])
		if err == nil {
			_, err = w.Write([]byte(member[1]))
		}
		if err != nil {
			t.Fatal(err)
		}
	}
	if err := z.Close(); err != nil {
		t.Fatal(err)
	}
	a, r := load(t, Options{}, save(t, "stundenwerte.zip", content.String()))
	wantRows(t, r, row{52, 10, "2024-06-01 12:00:00", 20.5})
	wantWarnings(t, a)
}

func TestStationsAsFeaturesAndByFlags(t *testing.T) {
	path := save(t, "r.csv", "station,time,temp\nA,2024-06-01 12:00,20\n")
	point := `{"type":"FeatureCollection","features":[{"type":"Feature",%s,"geometry":{"type":"Point","coordinates":[10,52]}}]}`
	for text, columns := range map[string]Columns{
		strings.Replace(point, "%s", `"properties":{"station_id":"A","elevation":7}`, 1): {},
		strings.Replace(point, "%s", `"id":"A","properties":{"elevation":7}`, 1):         {},
		"kenn,nord,ost,h\nA,52,10,7\n": {Station: "kenn", Lat: "nord", Lon: "ost", Elevation: "h"},
	} {
		options := listed(t, text)
		options.Columns = columns
		_, r := load(t, options, path)
		if wantRows(t, r, row{52, 10, "2024-06-01 12:00:00", 20}); len(r.Elevation) != 1 || r.Elevation[0] != 7 {
			t.Errorf("%s: elevations %v", text, r.Elevation)
		}
	}
}

// The list may come after the table that needs it, and a file's name may be its station.
func TestListExplainsWideTablesAndFileNames(t *testing.T) {
	a, r := load(t, Options{}, save(t, "wide.csv", "date,hour,7,12,99\n2024-06-01,6,1,2,3\n2024-06-01,7,,4,5\n"),
		save(t, "12.csv", "time,temp\n2024-06-01 08:00,6\n"), save(t, "list.csv", twoStations))
	wantRows(t, r, row{58.5, 14.25, "2024-06-01 06:00:00", 1}, row{60.75, 17.5, "2024-06-01 06:00:00", 2},
		row{60.75, 17.5, "2024-06-01 07:00:00", 4}, row{60.75, 17.5, "2024-06-01 08:00:00", 6})
	wantWarnings(t, a, `not in the list: "99"`)
}

func TestBadCellOfAWideTableSpoilsOnlyItself(t *testing.T) {
	text := "time,x,y\n" + strings.Repeat("2024-06-01 06:00,1,2\n", 30) + "2024-06-01 07:00,#DIV/0!,4\n2024-06-01 08:00,err,off\nnever,err,5\n" + strings.Repeat("2024-06-01 09:00,1,2\n", 30)
	a, r := load(t, listed(t, "id,lat,lon\nX,1,1\nY,2,2\n"), save(t, "r.csv", text))
	if rows := a.Report().Table; len(r.Value) != 121 || r.Value[60] != 4 || r.Lat[60] != 2 || rows.Used() != 121 || rows.BadRows() != 4 || rows.Examples[0].Line != 32 {
		t.Errorf("%d readings, %+v", len(r.Value), rows)
	}
}

// A list of one must not claim the rows of other stations.
func TestStationColumnOfAnyName(t *testing.T) {
	a, r := load(t, listed(t, "id,lat,lon\nv1,52,10\n"), save(t, "r.csv", "Vlinder,time,temp\nv1,2024-06-01 12:00,20\nv2,2024-06-01 12:00,30\n"))
	wantRows(t, r, row{52, 10, "2024-06-01 12:00:00", 20})
	wantWarnings(t, a, `"v2"`)
	_, _, err := tryLoad(t, listed(t, "id,lat,lon\n1,52,10\n"), save(t, "r.csv", "nr,time,temp\n1,2024-06-01 12:00,20\n2,2024-06-01 12:00,30\n"))
	if err == nil || !strings.Contains(err.Error(), "--station-column") {
		t.Errorf("error %v", err)
	}
}

// Each of 500 positions comes three times, the last time as a duplicate of the first.
func TestManyPositionsWithoutIDs(t *testing.T) {
	text := "lat,lon,time,temp\n"
	for i := range 1500 {
		text += fmt.Sprintf("%d,%s%d,2024-06-01 %s,1\n", i%500/20, map[bool]string{true: "-"}[i%20 == 0 && i >= 500], i%20, []string{"06:00", "06:30"}[i/500%2])
	}
	if a, _ := load(t, Options{}, save(t, "r.csv", text)); len(a.Sites()) != 500 || a.Report().Duplicates != 500 {
		t.Errorf("%d sites, %d duplicates", len(a.Sites()), a.Report().Duplicates)
	}
}

// The variable's rows come after the first rows, in two units, over many batches.
func TestFirstUnitDoesNotDependOnThreads(t *testing.T) {
	rows := func(rest string) string { return strings.Repeat("7,2024-06-01 12:00,"+rest+"\n", 20_000) }
	options := listed(t, twoStations)
	options.Variable, options.Table.Threads = "pressure", 4
	a, r := load(t, options, save(t, "r.csv", "station,time,parameter,value,unit\n"+rows("rain,1,mm")+rows("pressure,1000,hPa")+rows("pressure,100000,Pa")))
	if a.Variable().Unit != "hPa" || len(r.Value) != 40_000 || r.Value[0] != 1000 || r.Value[39_999] != 1000 {
		t.Errorf("%+v, %d readings", a.Variable(), len(r.Value))
	}
}

func TestKindsOfTimesTogether(t *testing.T) {
	hourly := save(t, "h.csv", "lat,lon,time,temp\n52,10,2024-06-01 12:00,20\n")
	a, r := load(t, Options{}, save(t, "d.csv", "lat,lon,date,temp\n52,10,2024-06-01,15\n"), hourly)
	wantRows(t, r, row{52, 10, "2024-06-01 23:59:59", 15}, row{52, 10, "2024-06-01 12:00:00", 20})
	if wantWarnings(t, a, "daily values are mixed"); a.Timing() != series.Instants {
		t.Errorf("timing %q", a.Timing())
	}
	if _, _, err := tryLoad(t, Options{}, hourly, save(t, "n.csv", "lat,lon,temp\n52,10,15\n")); err == nil || !strings.Contains(err.Error(), "n.csv has no times") {
		t.Errorf("error %v", err)
	}
}

// Whatever the layout, each reading is finite and counted, and Describe copes.
func FuzzLayouts(f *testing.F) {
	for _, c := range layoutCases {
		f.Add(c.text, layoutStations, c.variable)
	}
	f.Add("time,parameter,44,260 (in)\n2024-06-01,rain,1,\n", layoutStations, "rain")
	f.Add("id,time,value,unit\n3,2024-06-01T02:00+02:00,68,F\n", "Stations_id von_datum\n00003 19500401 20110331   202   50.7827  6.0941 Aachen  NRW\n", "")
	f.Fuzz(func(t *testing.T, readings, stations, variable string) {
		options, path := listed(t, stations), save(t, "r.csv", readings)
		options.Variable, options.Table.Threads = variable, 1
		_, _ = table.Read(t.Context(), []string{path}, options.Table, func(f *table.File) (*table.Plan, error) {
			Describe(t.Context(), f, Options{}, func() []string { return options.Stations })
			return nil, nil
		})
		a, r, err := tryLoad(t, options, path)
		if err != nil {
			return
		}
		for i, v := range r.Value {
			if !(math.Abs(v) <= series.MaxValue && math.Abs(r.Lat[i]) <= 90) {
				t.Fatalf("%v at latitude %v", v, r.Lat[i])
			}
		}
		if n := int64(len(r.Value)); n != a.Report().Readings || n != a.Report().Table.Used() {
			t.Errorf("%d readings, but the report is %+v", n, a.Report())
		}
	})
}

// A pack stores a variable's name and unit, which must read back as the same.
func FuzzNamesAndUnits(f *testing.F) {
	for _, text := range []string{"Temperature (°F)", "rain_in", "PM2.5 [µg/m³]", "wind (10 m) (km/h)", "+0056,1"} {
		f.Add(text)
	}
	f.Fuzz(func(t *testing.T, text string) {
		s := subjectOf(text)
		if again := subjectOf(s.variable().Name); again.identity() != s.identity() {
			t.Errorf("%q is %s, and then %s", text, s.name, again.name)
		}
		if u := headingOf(text).unit(); unitOf(u.symbol) != u {
			t.Errorf("%q has the unit %+v, and then %+v", text, u, unitOf(u.symbol))
		}
		if v, _, ok := coded(0, 1)(text); ok && math.IsNaN(v) {
			t.Errorf("%q is read as NaN", text)
		}
	})
}
