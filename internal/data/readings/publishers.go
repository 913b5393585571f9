package readings

import (
	"bytes"
	"math"
	"slices"
	"strconv"
	"strings"

	"github.com/geokern/geokern/internal/base/lazy"
	"github.com/geokern/geokern/internal/data/table"
)

// A publisher's layout is what its files mean and do not say.
type publisher struct {
	name string
	// needs are columns that all of its files have, with | between choices. One of the fields must be there too.
	needs []string
	// ids, if set, must match a station of the first rows, in the first of those columns.
	ids *lazy.Regexp
	// bare names the columns of a layout without a header, if its first line matches.
	bare     string
	bareLine *lazy.Regexp
	idInName *lazy.Regexp // finds the station in the file's name

	times   []string // ways to write the time, each as --time-column takes it; none leaves it to the names
	utc     bool
	daily   bool
	climate bool // `geokern climate` reads it too
	fields  []field

	abridged bool      // the fields give only the start of their columns' names
	missing  []float64 // in every column
	quality  func(f *table.File, value int) int
	flags    func(f *table.File, value int) flags
	// unstated says that each export has the units that its user chose, so the values must tell.
	unstated bool
	beside   *lazy.Regexp // names of files that come with the readings and hold none
}

// A field is one variable in a publisher's layout.
type field struct {
	*quantity        // nil if it has no common name
	columns   string // its names in various years and products, in order of preference, with | between
	unit      string
	tenths    bool // of the unit
	unsettled bool // in a file whose publisher leaves the unit to the values, and they do not tell
	missing   []float64
	words     map[string]float64
	mend      func(float64) float64 // of the value as written
	// parse reads a cell that holds a flag beside its number. NaN is missing.
	parse func(cell string) (value float64, flagged, ok bool)
}

// flags say where the publisher marks values that failed its checks.
type flags struct {
	column int // -1 if nowhere
	failed func(cell []byte) bool
	advice string // if set, such values are kept, and this flag would leave them out
}

var (
	ghcnID = lazy.MustCompile(`^(GHCND:)?[A-Z]{2}[0-9A-Z][\w-]{8}$`)
	trace  = map[string]float64{"T": 0}
)

// traceIsDry reads the −1 that stands for an amount too small to measure.
func traceIsDry(v float64) float64 { return max(v, 0) }

var publishers = slices.Concat(archives, services)

var archives = []publisher{
	{
		name: "INMET", needs: []string{"data|data medicao"}, utc: true, abridged: true, missing: []float64{-9999},
		times: []string{"data,hora utc", "data,hora", "data medicao,hora medicao", "data medicao", "data"},
		fields: []field{
			{quantity: temperature, columns: "temperatura do ar bulbo seco|temperatura media diaria|temperatura media compensada|temp ins", unit: "°C"},
			{quantity: humidity, columns: "umidade relativa do ar horaria|umidade relativa do ar media|umi ins", unit: "%"},
			{quantity: precipitation, columns: "precipitacao total horario|precipitacao total diario|precipitao total|chuva mm", unit: "mm"},
			{quantity: pressure, columns: "pressao atmosferica ao nivel da estacao|pressao atmosferica media|pressao ins", unit: "hPa"},
			{quantity: seaPressure, columns: "pressao atmosferica reduzida|pressao atmosferica ao nivel do mar", unit: "hPa"},
			{quantity: wind, columns: "vento velocidade horaria|vento velocidade media|vel vento", unit: "m/s"},
			{quantity: gust, columns: "vento rajada maxima|raj vento", unit: "m/s"},
			{quantity: direction, columns: "vento direcao|vento direo|dir vento", unit: "°"},
			{quantity: dewPoint, columns: "temperatura do ponto de orvalho|pto orvalho ins", unit: "°C"},
			{quantity: highest, columns: "temperatura maxima na hora|temperatura maxima diaria", unit: "°C"},
			{quantity: lowest, columns: "temperatura minima na hora|temperatura minima diaria", unit: "°C"},
		},
	},
	{
		name: "DWD", needs: []string{"stations_id", "mess_datum"}, times: []string{"mess_datum"}, utc: true, missing: []float64{-999},
		quality: levelBefore, beside: lazy.MustCompile(`^(Metadaten_(Fehl|Geraete|Parameter|Stationsname)|Beschreibung_).*\.(txt|html)$`),
		fields: []field{
			{quantity: temperature, columns: "TT_TU|TT_10|TT|TT_STD|TT_TER|TMK|TT_ST_10|LUFTTEMPERATUR", unit: "°C"},
			{quantity: humidity, columns: "RF_TU|RF_10|RF_STD|RF_TER|UPM|RF_ST_10|REL_FEUCHTE", unit: "%"},
			{quantity: precipitation, columns: "R1|RWS_10|RS_01|RS_05|RSK|RS|NIEDERSCHLAGSHOEHE", unit: "mm"},
			{quantity: pressure, columns: "P0|PP_10|P_STD|PM|LUFTDRUCK_STATIONSHOEHE", unit: "hPa"},
			{quantity: seaPressure, columns: "P|LUFTDRUCK_REDUZIERT", unit: "hPa"},
			{quantity: wind, columns: "F|FF|FF_10|FM|WINDGESCHWINDIGKEIT", unit: "m/s"},
			{quantity: gust, columns: "FX|FX_10|FX_911|WINDSPITZE_MAXIMUM", unit: "m/s"},
			{quantity: direction, columns: "D|DD|DD_10|WINDRICHTUNG", unit: "°", missing: []float64{990}},
			{quantity: dewPoint, columns: "TD|TD_10|TD_STD", unit: "°C"},
			{quantity: highest, columns: "TXK|TX_10|LUFTTEMPERATUR_MAXIMUM", unit: "°C"},
			{quantity: lowest, columns: "TNK|TN_10|LUFTTEMPERATUR_MINIMUM", unit: "°C"},
			{quantity: snow, columns: "SHK_TAG|SH_TAG|SCHNEEHOEHE", unit: "cm"},
			{columns: "SD_SO|STUNDENSUMME_SONNENSCHEIN", unit: "min"},
			{columns: "SDK|SD_10|SONNENSCHEINDAUER", unit: "h"},
			{columns: "V_N|NM|BEDECKUNGSGRAD", unit: "eighths", missing: []float64{-1}},
			{columns: "V_VV", unit: "m"},
			{columns: "V_TE002|V_TE005|V_TE010|V_TE020|V_TE050|V_TE100|TM5_10|TGK|TF_STD", unit: "°C"},
			{columns: "VPM|VP_STD|DAMPFDRUCK", unit: "hPa"},
			{columns: "GS_10|DS_10|FG_LBERG|FD_LBERG|FG_STRAHL|FD_STRAHL", unit: "J/cm²"},
		},
	},
	{
		name: "KNMI", needs: []string{"stn", "yyyymmdd"}, times: []string{"yyyymmdd,hh", "yyyymmdd,h", "yyyymmdd"}, utc: true,
		fields: []field{
			{quantity: temperature, columns: "T|TG", unit: "°C", tenths: true},
			{quantity: humidity, columns: "U|UG", unit: "%"},
			{quantity: precipitation, columns: "RH|RD", unit: "mm", tenths: true, mend: traceIsDry},
			{quantity: seaPressure, columns: "P|PG", unit: "hPa", tenths: true},
			{quantity: wind, columns: "FF|FH|FG|FHVEC", unit: "m/s", tenths: true},
			{quantity: gust, columns: "FX|FXX", unit: "m/s", tenths: true},
			{quantity: direction, columns: "DD|DDVEC", unit: "°", missing: []float64{0, 990}}, // calm and variable
			{quantity: dewPoint, columns: "TD", unit: "°C", tenths: true},
			{quantity: highest, columns: "TX", unit: "°C", tenths: true},
			{quantity: lowest, columns: "TN", unit: "°C", tenths: true},
			{columns: "T10N|T10", unit: "°C", tenths: true},
			{columns: "FHX|FHN", unit: "m/s", tenths: true},
			{columns: "PX|PN", unit: "hPa", tenths: true},
			{columns: "RHX|EV24", unit: "mm", tenths: true, mend: traceIsDry},
			{columns: "SQ|DR", unit: "h", tenths: true, mend: traceIsDry},
			{columns: "UX|UN|SP", unit: "%"},
			{columns: "N|NG", unit: "eighths", missing: []float64{9}},
			{columns: "Q", unit: "J/cm²"},
		},
	},
	{
		name: "IEM ASOS", needs: []string{"station", "valid"}, times: []string{"valid"}, // on the clock that its user chose
		fields: []field{
			{quantity: temperature, columns: "tmpf", unit: "°F"},
			{quantity: temperature, columns: "tmpc", unit: "°C"},
			{quantity: humidity, columns: "relh", unit: "%"},
			{quantity: precipitation, columns: "p01i", unit: "in", words: trace},
			{quantity: precipitation, columns: "p01m", unit: "mm", words: trace},
			{quantity: seaPressure, columns: "mslp", unit: "hPa"},
			{quantity: wind, columns: "sknt", unit: "kn"},
			{quantity: wind, columns: "sped", unit: "mph"},
			{quantity: gust, columns: "gust", unit: "kn"},
			{quantity: gust, columns: "gust_mph", unit: "mph"},
			{quantity: direction, columns: "drct", unit: "°"},
			{quantity: dewPoint, columns: "dwpf", unit: "°F"},
			{quantity: dewPoint, columns: "dwpc", unit: "°C"},
			{quantity: snow, columns: "snowdepth", unit: "in", words: trace},
			{columns: "alti", unit: "inHg"},
			{columns: "vsby", unit: "mi"},
			{columns: "feel", unit: "°F"},
		},
	},
	{
		name: "GHCN-Hourly", needs: []string{"station_id|station", "temperature_source_code|temperature_report_type"},
		times: []string{"year,month,day,hour,minute", "date"}, utc: true, missing: []float64{-9999},
		quality: func(f *table.File, value int) int { return f.Find(f.Header()[value] + "_Quality_Code") }, flags: legacyCodes,
		fields: []field{
			{quantity: temperature, columns: "temperature", unit: "°C"},
			{quantity: humidity, columns: "relative_humidity", unit: "%"},
			{quantity: precipitation, columns: "precipitation", unit: "mm"},
			{quantity: pressure, columns: "station_level_pressure", unit: "hPa"},
			{quantity: seaPressure, columns: "sea_level_pressure", unit: "hPa"},
			{quantity: wind, columns: "wind_speed", unit: "m/s"},
			{quantity: gust, columns: "wind_gust", unit: "m/s"},
			{quantity: direction, columns: "wind_direction", unit: "°"},
			{quantity: dewPoint, columns: "dew_point_temperature", unit: "°C"},
			{quantity: snow, columns: "snow_depth", unit: "mm"},
			{columns: "wet_bulb_temperature", unit: "°C"},
			{columns: "altimeter|pressure_3hr_change", unit: "hPa"},
			{columns: "precipitation_3_hour|precipitation_6_hour|precipitation_12_hour|precipitation_24_hour", unit: "mm"},
			{columns: "visibility", unit: "km"},
		},
	},
	{
		name: "ISD-Lite", times: []string{"year,month,day,hour"}, utc: true, missing: []float64{-9999},
		bare:     "year,month,day,hour,temperature,dew_point,sea_level_pressure,wind_direction,wind_speed,sky,precipitation,precipitation_6h",
		bareLine: lazy.MustCompile(`^(19|20)\d\d( [ 01]\d)( [ 0-3]\d)( [ 0-2]\d)( +-?\d+){8} *$`), idInName: lazy.MustCompile(`\b\w\d{5}-\d{5}\b`),
		fields: []field{
			{quantity: temperature, columns: "temperature", unit: "°C", tenths: true},
			{quantity: dewPoint, columns: "dew_point", unit: "°C", tenths: true},
			{quantity: seaPressure, columns: "sea_level_pressure", unit: "hPa", tenths: true},
			{quantity: direction, columns: "wind_direction", unit: "°"},
			{quantity: wind, columns: "wind_speed", unit: "m/s", tenths: true},
			{quantity: precipitation, columns: "precipitation|precipitation_6h", unit: "mm", tenths: true, mend: traceIsDry},
		},
	},
	{
		name: "ISD", needs: []string{"station", "date", "report_type", "quality_control"}, times: []string{"date"}, utc: true,
		fields: []field{
			{quantity: temperature, columns: "TMP", unit: "°C", tenths: true, parse: coded(0, 1), missing: []float64{9999}},
			{quantity: dewPoint, columns: "DEW", unit: "°C", tenths: true, parse: coded(0, 1), missing: []float64{9999}},
			{quantity: seaPressure, columns: "SLP", unit: "hPa", tenths: true, parse: coded(0, 1), missing: []float64{99999}},
			{quantity: wind, columns: "WND", unit: "m/s", tenths: true, parse: coded(3, 4), missing: []float64{9999}},
		},
	},
	{
		name: "GSOD", needs: []string{"station|stn", "date|yearmoda", "frshtt|dewp|mxspd|wdsp|sndp|visib|temp_attributes"},
		times: []string{"date", "yearmoda"}, daily: true, missing: []float64{9999.9, 999.9},
		fields: []field{
			{quantity: temperature, columns: "TEMP", unit: "°F"},
			{quantity: precipitation, columns: "PRCP", unit: "in", missing: []float64{99.99}},
			{quantity: pressure, columns: "STP", unit: "hPa", mend: func(v float64) float64 {
				if v < 300 { // the CSV files lose the first digit from 1000 hPa on
					return math.Round(10*v+10000) / 10
				}
				return v
			}},
			{quantity: seaPressure, columns: "SLP", unit: "hPa"},
			{quantity: wind, columns: "WDSP|MXSPD", unit: "kn"},
			{quantity: gust, columns: "GUST", unit: "kn"},
			{quantity: dewPoint, columns: "DEWP", unit: "°F"},
			{quantity: highest, columns: "MAX", unit: "°F"},
			{quantity: lowest, columns: "MIN", unit: "°F"},
			{quantity: snow, columns: "SNDP", unit: "in"},
			{columns: "VISIB", unit: "mi"},
		},
	},
	{
		name: "Local Climatological Data", needs: []string{"station", "date"}, times: []string{"date"},
		ids: ghcnID, fields: localFields("°C", "mm", "hPa", "m/s"),
	},
	{
		name: "Local Climatological Data", needs: []string{"station", "date"}, times: []string{"date"},
		ids: lazy.MustCompile(`^(WBAN:\d+|\w\d{8,10})$`), fields: localFields("°F", "in", "inHg", "mph"),
	},
	{
		name: "GHCN-Daily", needs: []string{"id", "date", "element", "data_value"}, times: []string{"date"}, daily: true, missing: []float64{-9999},
		bare: "id,date,element,data_value,m_flag,q_flag,s_flag,obs_time", bareLine: lazy.MustCompile(`^[A-Z]{2}[\w-]{9},\d{8},[A-Z][\w*]{3},-?\d+,`),
		flags: dailyFlags, fields: dailyFields, climate: true,
	},
	{
		name: "Climate Data Online", needs: []string{"station", "date"}, ids: ghcnID, times: []string{"date"}, daily: true, missing: []float64{-9999, 9999},
		flags: dailyFlags, fields: dailyFields, climate: true, unstated: true,
	},
}

// dailyFields have the units of the archive. Exports may have others.
var dailyFields = []field{
	{quantity: temperature, columns: "TAVG", unit: "°C", tenths: true},
	{quantity: highest, columns: "TMAX", unit: "°C", tenths: true},
	{quantity: lowest, columns: "TMIN", unit: "°C", tenths: true},
	{quantity: dewPoint, columns: "ADPT", unit: "°C", tenths: true},
	{quantity: precipitation, columns: "PRCP", unit: "mm", tenths: true},
	{quantity: wind, columns: "AWND", unit: "m/s", tenths: true},
	{quantity: gust, columns: "WSF5|WSFG", unit: "m/s", tenths: true},
	{quantity: humidity, columns: "RHAV", unit: "%"},
	{quantity: snow, columns: "SNWD", unit: "mm"},
	{columns: "TOBS", unit: "°C", tenths: true},
	{columns: "WSF2", unit: "m/s", tenths: true},
	{columns: "SNOW", unit: "mm"},
}

func localFields(degrees, depth, force, speed string) []field {
	return []field{
		{quantity: temperature, columns: "HourlyDryBulbTemperature|HourlyDryBulbTempF", unit: degrees, parse: suffixed},
		{quantity: dewPoint, columns: "HourlyDewPointTemperature|HourlyDewPointTempF", unit: degrees, parse: suffixed},
		{quantity: humidity, columns: "HourlyRelativeHumidity", unit: "%", parse: suffixed},
		{quantity: precipitation, columns: "HourlyPrecipitation|HourlyPrecip", unit: depth, parse: suffixed},
		{quantity: pressure, columns: "HourlyStationPressure", unit: force, parse: suffixed},
		{quantity: seaPressure, columns: "HourlySeaLevelPressure", unit: force, parse: suffixed},
		{quantity: wind, columns: "HourlyWindSpeed", unit: speed, parse: suffixed},
		{quantity: gust, columns: "HourlyWindGustSpeed", unit: speed, parse: suffixed},
	}
}

// levelBefore finds DWD's quality level, which stands before the columns that it speaks for.
func levelBefore(f *table.File, value int) int {
	for i, name := range slices.Backward(f.Header()[:value]) {
		if name = key(name); strings.HasPrefix(name, "qn") || name == "qualitaetsniveau" {
			return i
		}
	}
	return -1
}

// suspectCodes are NOAA's for suspect and erroneous hourly values.
const suspectCodes = "2367"

func legacyCodes(f *table.File, value int) flags {
	name := f.Header()[value] + "_Quality_Code"
	return flags{f.Find(name), func(cell []byte) bool { return len(cell) == 1 && strings.Contains(suspectCodes, string(cell)) }, "--where '" + name + "!=2,3,6,7'"}
}

// dailyFlags finds GHCN's quality flag, which is blank if a value passed. It is
// second in a cell of attributes, or in a column after the value.
func dailyFlags(f *table.File, value int) flags {
	joined := f.Find("attributes")
	if value < len(f.Header()) {
		joined = f.Find(f.Header()[value]+"_ATTRIBUTES", "attributes")
	}
	if joined >= 0 {
		return flags{column: joined, failed: func(cell []byte) bool {
			_, cell, _ = bytes.Cut(cell, []byte(","))
			cell, _, _ = bytes.Cut(cell, []byte(","))
			return len(bytes.TrimSpace(cell)) > 0
		}}
	}
	own := flags{column: f.Find("q_flag"), failed: func(cell []byte) bool { return len(cell) > 0 }}
	if after := value + 2; after < len(f.Header()) && key(f.Header()[after]) == "qualityflag" && key(f.Header()[value+1]) == "measurementflag" {
		own.column = after
	}
	return own
}

// coded reads a cell such as "+0056,1", whose parts hold a number and its quality code.
func coded(number, code int) func(string) (float64, bool, bool) {
	return func(cell string) (float64, bool, bool) {
		parts := strings.Split(cell, ",")
		if len(parts) != code+1 {
			return 0, false, false
		}
		v, err := strconv.Atoi(parts[number])
		return float64(v), strings.ContainsAny(parts[code], suspectCodes), err == nil
	}
}

// suffixed reads a number that an s may mark as suspect, a T for a trace, or a * for none.
func suffixed(cell string) (value float64, flagged, ok bool) {
	switch cell, flagged = strings.CutSuffix(cell, "s"); cell {
	case "T":
		return 0, flagged, true
	case "*", "M", "":
		return math.NaN(), false, true
	}
	value, err := strconv.ParseFloat(cell, 64)
	return value, flagged, err == nil && !math.IsInf(value, 0)
}
