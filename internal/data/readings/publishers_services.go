package readings

import (
	"math"

	"github.com/geokern/geokern/internal/base/lazy"
)

// services are the layouts of weather services' open data and of sensor networks.
var services = []publisher{
	{
		name: "Météo-France", needs: []string{"num_poste", "aaaammjjhh|aaaammjjhhmn"}, times: []string{"aaaammjjhh", "aaaammjjhhmn"}, fields: frenchFields,
		ids: lazy.MustCompile(`^([0-8]?\d|9[0-5])\d{6}$`), utc: true, // overseas departments keep their own clocks
	},
	{
		name: "Météo-France", needs: []string{"num_poste", "aaaammjjhh|aaaammjjhhmn|aaaammjj|aaaamm"}, fields: frenchFields,
		times: []string{"aaaammjjhh", "aaaammjjhhmn", "aaaammjj", "aaaamm"},
	},
	{
		name: "MeteoSwiss", needs: []string{"station_abbr", "reference_timestamp"}, utc: true,
		fields: []field{
			{quantity: temperature, columns: "tre200s0|tre200h0", unit: "°C"},
			{quantity: humidity, columns: "ure200s0|ure200h0", unit: "%"},
			{quantity: precipitation, columns: "rre150z0|rre150h0", unit: "mm"},
			{quantity: pressure, columns: "prestas0|prestah0", unit: "hPa"},
			{quantity: seaPressure, columns: "pp0qffs0|pp0qffh0", unit: "hPa"},
			{quantity: wind, columns: "fkl010z0|fkl010h0", unit: "m/s"},
			{quantity: direction, columns: "dkl010z0|dkl010h0", unit: "°"},
			{quantity: dewPoint, columns: "tde200s0|tde200h0", unit: "°C"},
		},
	},
	{
		name: "MeteoSwiss", needs: []string{"station_abbr", "reference_timestamp"}, daily: true,
		fields: []field{
			{quantity: temperature, columns: "tre200d0", unit: "°C"},
			{quantity: highest, columns: "tre200dx", unit: "°C"},
			{quantity: lowest, columns: "tre200dn", unit: "°C"},
			{quantity: humidity, columns: "ure200d0", unit: "%"},
			{quantity: precipitation, columns: "rre150d0|rka150d0", unit: "mm"},
			{quantity: pressure, columns: "prestad0", unit: "hPa"},
			{quantity: wind, columns: "fkl010d0", unit: "m/s"},
			{quantity: direction, columns: "dkl010d0", unit: "°"},
		},
	},
	{name: "GeoSphere", needs: []string{"station", "time", "tl_mittel"}, ids: numberID, daily: true, fields: austrianFields},
	{name: "GeoSphere", needs: []string{"station", "time", "tl"}, ids: numberID, fields: austrianFields},
	{
		name: "AEMET", needs: []string{"indicativo", "fecha"},
		fields: []field{
			{quantity: temperature, columns: "tmed", unit: "°C"},
			{quantity: highest, columns: "tmax", unit: "°C"},
			{quantity: lowest, columns: "tmin", unit: "°C"},
			{quantity: humidity, columns: "hrMedia", unit: "%"},
			// Too little to measure, and counted with a later day's.
			{quantity: precipitation, columns: "prec", unit: "mm", words: map[string]float64{"Ip": 0, "Acum": math.NaN()}},
			{quantity: wind, columns: "velmedia", unit: "m/s"},
			{quantity: gust, columns: "racha", unit: "m/s"},
		},
	},
	{
		name: "Met Éireann", needs: []string{"date", "ind", "wetb|maxtp|maxt"}, utc: true,
		fields: []field{
			{quantity: temperature, columns: "temp", unit: "°C"},
			{quantity: highest, columns: "maxtp|maxt", unit: "°C"},
			{quantity: lowest, columns: "mintp|mint", unit: "°C"},
			{quantity: humidity, columns: "rhum", unit: "%"},
			{quantity: precipitation, columns: "rain", unit: "mm"},
			{quantity: seaPressure, columns: "msl", unit: "hPa"},
			{quantity: wind, columns: "wdsp", unit: "kn"},
			{quantity: dewPoint, columns: "dewpt", unit: "°C"},
		},
	},
	{
		name: "MIDAS", needs: []string{"met_domain_name", "ob_time|ob_end_time"}, times: []string{"ob_time", "ob_end_time"}, utc: true,
		fields: []field{
			{quantity: temperature, columns: "air_temperature", unit: "°C"},
			{quantity: highest, columns: "max_air_temp", unit: "°C"},
			{quantity: lowest, columns: "min_air_temp", unit: "°C"},
			{quantity: humidity, columns: "rltv_hum", unit: "%"},
			{quantity: precipitation, columns: "prcp_amt", unit: "mm"},
			{quantity: pressure, columns: "stn_pres", unit: "hPa"},
			{quantity: seaPressure, columns: "msl_pressure", unit: "hPa"},
			{quantity: dewPoint, columns: "dewpoint", unit: "°C"},
		},
	},
	{
		name: "NDBC", needs: []string{"yy|yyyy", "dd", "hh", "wspd", "atmp", "wvht"}, utc: true, idInName: lazy.MustCompile(`^(\w{5})h\d{4}\.`),
		fields: []field{
			buoyField(temperature, "ATMP", "°C", 999), buoyField(dewPoint, "DEWP", "°C", 999), buoyField(nil, "WTMP", "°C", 999),
			buoyField(seaPressure, "PRES|BAR", "hPa", 9999), buoyField(wind, "WSPD", "m/s", 99), buoyField(gust, "GST", "m/s", 99),
			buoyField(direction, "WDIR|WD|MWD", "°", 999), buoyField(nil, "WVHT", "m", 99), buoyField(nil, "DPD|APD", "s", 99),
			buoyField(nil, "VIS", "nmi", 99), buoyField(nil, "TIDE", "ft", 99),
		},
	},
	{
		name: "Sensor.Community", needs: []string{"sensor_id", "sensor_type", "location", "lat", "timestamp"}, utc: true,
		fields: []field{
			{quantity: temperature, columns: "temperature", unit: "°C"},
			{quantity: humidity, columns: "humidity", unit: "%"},
			{quantity: pressure, columns: "pressure", unit: "Pa"},
			{quantity: fineDust, columns: "P2", unit: "µg/m³"},
			{quantity: coarseDust, columns: "P1", unit: "µg/m³"},
		},
	},
	{
		name: "PurpleAir", needs: []string{"sensor_index", "time_stamp"},
		fields: []field{
			{quantity: temperature, columns: "temperature|temperature_a", unit: "°F"},
			{quantity: humidity, columns: "humidity|humidity_a", unit: "%"},
			{quantity: pressure, columns: "pressure|pressure_a", unit: "hPa"},
			{quantity: fineDust, columns: "pm2.5_atm|pm2.5_cf_1|pm2.5_alt", unit: "µg/m³"},
			{quantity: coarseDust, columns: "pm10.0_atm|pm10.0_cf_1", unit: "µg/m³"},
		},
	},
}

var numberID = lazy.MustCompile(`^\d+$`)

var frenchFields = []field{
	{quantity: temperature, columns: "T|TM", unit: "°C"},
	{quantity: highest, columns: "TX", unit: "°C"},
	{quantity: lowest, columns: "TN", unit: "°C"},
	{quantity: humidity, columns: "U|UM", unit: "%"},
	{quantity: precipitation, columns: "RR1|RR", unit: "mm"},
	{quantity: pressure, columns: "PSTAT", unit: "hPa"},
	{quantity: seaPressure, columns: "PMER|PMERM", unit: "hPa"},
	{quantity: wind, columns: "FF|FFM", unit: "m/s"},
	{quantity: gust, columns: "FXI", unit: "m/s"},
	{quantity: direction, columns: "DD|DXY|DXI", unit: "°"},
	{quantity: dewPoint, columns: "TD", unit: "°C"},
	{quantity: snow, columns: "NEIGETOT", unit: "cm"},
}

var austrianFields = []field{
	{quantity: temperature, columns: "tl|tl_mittel", unit: "°C"},
	{quantity: highest, columns: "tlmax", unit: "°C"},
	{quantity: lowest, columns: "tlmin", unit: "°C"},
	{quantity: humidity, columns: "rf|rf_mittel", unit: "%"},
	{quantity: precipitation, columns: "rr", unit: "mm", missing: []float64{-999, -9999}, mend: traceIsDry}, // −1 is no rain at all
	{quantity: pressure, columns: "p|p_mittel", unit: "hPa"},
	{quantity: wind, columns: "ff|vv_mittel", unit: "m/s"},
	{quantity: direction, columns: "dd", unit: "°"},
}

// buoyField has a missing value as nines in the yearly files, and as MM in the latest days'.
func buoyField(q *quantity, columns, unit string, nines float64) field {
	return field{quantity: q, columns: columns, unit: unit, missing: []float64{nines}, words: map[string]float64{"MM": math.NaN()}}
}
