package readings

import (
	"fmt"
	"strings"
	"testing"
	"time"

	"github.com/geokern/geokern/internal/base/calendar"
)

// Invented rows in the shapes of weather services and loggers, each with one reading at 52° N, 10° E on 2024-06-01.
func TestServicesAndLoggers(t *testing.T) {
	const (
		list   = "id,lat,lon\n7,52,10\nBER,52,10\nSN7,52,10\nRidge,52,10\nBURL1,52,10\nelsewhere,0,0\n"
		french = "NUM_POSTE;NOM_USUEL;LAT;LON;ALTI;"
		aqs    = "State Code,Site Num,Latitude,Longitude,Datum,Parameter Name,Date Local,Time Local,Date GMT,Time GMT,Sample Measurement,Units of Measure,Date of Last Change\n"
		buoy   = "#YY  MM DD hh mm WDIR WSPD GST  WVHT   PRES  ATMP\n#yr  mo dy hr mn degT m/s  m/s     m    hPa  degC\n" +
			"2024 06 01 12 50 350  8.5  9.0 99.00  999.0  20.5\n2024 06 01 13 50 999 99.0 99.0 99.00 9999.0 999.0\n2024 06 01 14 50  MM   MM  9.0  1.00     MM    MM\n"
		logger = "TOA5,Ridge,CR1000,1,CR1000.Std.32,CPU:met.CR1,5,Hourly\nTIMESTAMP,RECORD,PTemp_C,AirT_Avg,WS_Avg,Rain_Tot\nTS,RN,Deg C,Deg F,meters/second,inch\n,,Smp,Avg,Avg,Tot\n" +
			"2024-06-01 12:00:00,1,25,23,4,0.5\n2024-06-01 13:00:00,2,25,-7999,NAN,NAN\n"
		endOfDay = "23:59:59"
	)
	berlin, err := time.LoadLocation("Europe/Berlin")
	if err != nil {
		t.Fatal(err)
	}
	for _, c := range []struct {
		name, text, variable string
		clock                string // in Berlin, which is UTC+2
		value                float64
		unit                 string
	}{
		{"Météo-France", french + "AAAAMMJJHH;RR1;T;QT;TN\n01014002;X;52;10;5;2024060112;0.2;20.5;1;4\n", "", "14:00:00", 20.5, ""},
		{"Météo-France overseas", french + "AAAAMMJJHH;RR1;T\n97418110;X;52;10;5;2024060112;0.2;20.5\n", "rain", "12:00:00", 0.2, "mm"},
		{"Météo-France daily", french + "AAAAMMJJ;RR;TN;TX;TM\n01014002;X;52;10;5;20240601;0.2;4;25;20.5\n", "", endOfDay, 20.5, ""},
		{"MeteoSwiss", "station_abbr;reference_timestamp;tre005h0;tre200h0\nBER;01.06.2024 12:00;7;20.5\n", "", "14:00:00", 20.5, ""},
		{"MeteoSwiss daily", "station_abbr;reference_timestamp;tre200d0;rre150d0\nBER;01.06.2024 00:00;7;2.5\n", "rain", endOfDay, 2.5, "mm"},
		{"GeoSphere", "time,station,rr,tl_mittel\n2024-06-01T00:00+00:00,7,-1.0,20\n", "rain", endOfDay, 0, "mm"},
		{"AEMET", "fecha;indicativo;nombre;tmed;prec\n2024-06-01;7;X;20,5;Ip\n2024-06-02;7;X;20,5;Acum\n", "rain", endOfDay, 0, "mm"},
		{"Met Éireann", "Station Name: X\nLatitude:52.0  ,Longitude: 10.0\n\ndate,ind,rain,ind,temp,ind,wetb,wdsp\n01-jun-2024 12:00,0,0.2,0,20.5,0,9,19\n", "wind", "14:00:00", 19, "kn"},
		{"MIDAS", "Conventions,G,BADC-CSV,1\nsrc_id,G,00708\nlocation,G,52.0,10.0\nheight,G,25,m\n" + strings.Repeat("long_name,x,words,1\n", 310) +
			"data\nob_time,id,met_domain_name,src_id,air_temperature\n2024-06-01 12:00:00,03772,SYNOP,708,20.5\nend data\n", "", "14:00:00", 20.5, ""},
		{"NDBC", buoy, "", "14:50:00", 20.5, ""},
		{"NDBC wind", buoy, "wind", "14:50:00", 8.5, "m/s"},
		{"NDBC pressure", buoy, "mslp", "14:50:00", 999, "hPa"},
		{"Sensor.Community", "sensor_id;sensor_type;location;lat;lon;timestamp;P1;P2\n1;SDS011;2;52;10;2024-06-01T12:00:31;20;8\n", "pm2.5", "14:00:31", 8, "µg/m³"},
		{"PurpleAir", "time_stamp,sensor_index,temperature\n2024-06-01T12:00:00Z,7,23\n", "", "14:00:00", -5, ""},
		{"AQS", aqs + "01,23,52,10,WGS84,Outdoor Temperature,2024-06-01,06:00,2024-06-01,12:00,68,Degrees Fahrenheit,2024-09-01\n", "", "14:00:00", 20, ""},
		{"AQS daily", "Date,Site ID,Daily Mean PM2.5 Concentration,Units,Site Latitude,Site Longitude\n2024-06-01,1,8,ug/m3 LC,52,10\n", "pm2.5", endOfDay, 8, "µg/m³"},
		{"BoM", "Product code,Bureau of Meteorology station number,Year,Month,Day,Rainfall amount (millimetres)\nIDCJAC0009,7,2024,06,01,2.5\n", "rain", endOfDay, 2.5, "mm"},
		{"Frost", "sourceId,referenceTime,elementId,value,unit\nSN7:0,2024-06-01T12:00:00.000Z,air_temperature,20.5,degC\n", "", "14:00:00", 20.5, ""},
		{"FMI", "station,Year,m,d,Time,Air temperature (degC)\n7,2024,6,1,12:00,20.5\n", "", "12:00:00", 20.5, ""},
		{"TOA5", logger, "", "12:00:00", -5, ""},
		{"TOA5 rain", logger, "rain", "12:00:00", 0.5, "in"},
		{"HOBO", "station,\"Date Time, GMT-04:00\",Ch: 1 - Temperature (°F)\n7,2024-06-01 08:00,23\n", "", "14:00:00", -5, ""},
		{"a frame's index", ",BER\n2024-06-01 12:00:00,20.5\n", "", "12:00:00", 20.5, ""},
		{"units under the header", "station,time,air_temperature\n,UTC,degree_F\n7,2024-06-01 12:00,23\n", "", "14:00:00", -5, ""},
		{"units under a foreign header", "Zeit;Lufttemperatur;Feuchte;Sensor\nUTC;°F;%;\n2024-06-01 12:00;23;50;7\n", "", "14:00:00", -5, ""},
		{"units under a wide header", "time,BER,SN7\n,°F,°C\n2024-06-01 12:00,23,\n", "", "12:00:00", -5, ""},
		{"units above the header", "# Units: degF\n# Made by hand\n# Checked\nstation,time,temp\n7,2024-06-01 12:00,23\n", "", "12:00:00", -5, ""},
		{"a unit among remarks", "station,time,Air Temp (2 m; °F) (avg)\n7,2024-06-01 12:00,23\n", "", "12:00:00", -5, ""},
		{"a column of scales", "station,time,temp,scale\n7,2024-06-01 12:00,23,F\n", "", "12:00:00", -5, ""},
		{"indoors and soil first", "station,time,Temperature (Indoor),Temperature (Soil) (°C),Temperature (Outdoor)\n7,2024-06-01 12:00,23,9,5\n", "", "12:00:00", 5, ""},
		{"only the water's", "station,time,Temperature (water) (°F)\n7,2024-06-01 12:00,41\n", "", "12:00:00", 5, ""},
		{"a trace of anyone's rain", "station,time,precip\n7,2024-06-01 12:00,T\n", "rain", "12:00:00", 0, ""},
		{"gases in a column of any name", "station,time,type,value\n7,2024-06-01 12:00,NO2,12\n7,2024-06-01 12:00,CO,50\n", "no2", "12:00:00", 12, ""},
		{"units of something else above", "Elevation units: m\nstation,time,rain\n7,2024-06-01 12:00,2\n", "rain", "12:00:00", 2, ""},
	} {
		t.Run(c.name, func(t *testing.T) {
			options := listed(t, list)
			options.Variable, options.Table.Zone = c.variable, berlin
			a, r := load(t, options, save(t, "burl1h2024.txt", c.text))
			wantRows(t, r, row{52, 10, "2024-06-01 " + c.clock, c.value})
			if wantWarnings(t, a); a.Variable().Unit != c.unit || a.Report().Table.BadRows() > 0 {
				t.Errorf("%+v, %+v", a.Variable(), a.Report().Table)
			}
		})
	}
}

// Two columns that may each be the time, or a date of bookkeeping, are left to the user.
func TestDoubtfulTimeIsNotGuessed(t *testing.T) {
	for _, text := range []string{
		"lat,lon,sent_time,got_time,temp\n52,10,2024-06-01 12:00,2024-06-01 13:00,20\n",
		"lat,lon,obs_date,tod,temp\n52,10,2024-06-01,13:00,20\n",
		"lat,lon,install_date,temp\n52,10,2024-06-01,20\n",
	} {
		if _, _, err := tryLoad(t, Options{}, save(t, "r.csv", text)); err == nil || !strings.Contains(err.Error(), "--time-column") {
			t.Errorf("%s: error %v", text, err)
		}
	}
}

func TestDoubtsAboutValues(t *testing.T) {
	const at = "\n52,10,2024-06-01 12:00,"
	for _, c := range []struct {
		variable string
		texts    []string
		warnings []string
	}{
		{"wind_dir_deg", []string{"lat,lon,time,wind_dir_deg" + at + "350\n"}, []string{"350° and 10°"}},
		{"DD", []string{"NUM_POSTE,LAT,LON,AAAAMMJJHH,DD\n01014002,52,10,2024060112,350\n"}, []string{"350° and 10°"}},
		{"rain", []string{"lat,lon,time,rr" + at + "-1\n"}, []string{"-1 is used as a value"}},
		{"rain", []string{"lat,lon,time,rain" + at + "25\n", "lat,lon,time,rain (in)\n53,10,2024-06-01 12:00,1\n"}, []string{"that of the other readings (in)"}},
		{"", []string{"lat,lon,time,tz,temp" + at + "UTC,20\n53,10,2024-06-01 12:00,+05:00,10\n"}, []string{"several clocks"}},
		{"", []string{"lat,lon,temp\n52,10,44\n53,10,46\n"}, []string{"look like °F"}},
	} {
		var paths []string
		for _, text := range c.texts {
			paths = append(paths, save(t, "r.csv", text))
		}
		a, _ := load(t, Options{Variable: c.variable}, paths...)
		wantWarnings(t, a, c.warnings...)
	}
	pack := packOf(t, Options{Variable: "wd"}, save(t, "r.csv", "lat,lon,time,wd"+at+"350\n"))
	a, _ := load(t, Options{}, pack)
	wantWarnings(t, a, "350° and 10°")
}

func TestHotGroundIsNotFahrenheit(t *testing.T) {
	var text strings.Builder
	text.WriteString("lat,lon,temperature\n")
	for i := range mostStations + 1 {
		fmt.Fprintf(&text, "35.%03d,-95.%03d,44.5\n", i/100, i%100)
	}
	a, _ := load(t, Options{}, save(t, "r.csv", text.String()))
	wantWarnings(t, a)
}

func TestTwoDigitYearsNeedTheOrder(t *testing.T) {
	for _, c := range []struct {
		cells, want string
		order       calendar.Order
	}{
		{"06/05/24 01:00:00 PM,", "2024-06-05 13:00:00", calendar.MonthFirst},
		{"06.05.98,13:00", "1998-05-06 13:00:00", calendar.DayFirst},
		{"6-May-24,", "2024-05-06 23:59:59", calendar.DayFirst},
	} {
		header := map[bool]string{true: "date,note", false: "date,time"}[strings.HasSuffix(c.cells, ",")]
		var options Options
		path := save(t, "r.csv", header+",lat,lon,temp\n"+c.cells+",52,10,20\n")
		if _, _, err := tryLoad(t, options, path); err == nil || !strings.Contains(err.Error(), "--date-order") {
			t.Errorf("%s: error %v", c.cells, err)
		}
		options.Table.DateOrder = c.order
		_, r := load(t, options, path)
		wantRows(t, r, row{52, 10, c.want, 20})
	}
}

func TestAfternoonIsNotReadAsMorning(t *testing.T) {
	_, _, err := tryLoad(t, Options{}, save(t, "r.csv", "lat,lon,date,time,AM/PM,temp\n52,10,2024-06-01,3:00,PM,20\n"))
	if err == nil || !strings.Contains(err.Error(), "column 5") {
		t.Errorf("error %v", err)
	}
}

func TestFeetUnderTheHeader(t *testing.T) {
	_, r := load(t, Options{}, save(t, "r.csv", "lat,lon,elevation,time,temp\n,,ft,,°C\n52,10,1000,2024-06-01 12:00,20\n"))
	if len(r.Elevation) != 1 || !(r.Elevation[0] > 304.79 && r.Elevation[0] < 304.81) {
		t.Errorf("elevations %v", r.Elevation)
	}
}
