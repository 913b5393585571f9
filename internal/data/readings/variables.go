package readings

import (
	"math"
	"strings"

	"github.com/geokern/geokern/internal/base/lazy"
	"github.com/geokern/geokern/internal/base/series"
	"github.com/geokern/geokern/internal/data/table"
)

// A quantity is a variable that files know by many names.
type quantity struct {
	name      string
	dimension dimension
	// A mark for a missing value, such as −999, counts as one only outside these. They hold in every usual unit.
	low, high float64
	names     []string // as keys, in order of preference
}

func newQuantity(name string, d dimension, low, high float64, names string) *quantity {
	q := &quantity{name, d, low, high, nil}
	for name := range strings.SplitSeq(name+", "+names, ", ") {
		q.names = append(q.names, key(name))
	}
	return q
}

var (
	temperature = newQuantity("temperature", warmth, 0, 0, "air temperature, temp, lufttemperatur, temperatur, air temp, celsius, fahrenheit, kelvin, "+
		"temperature 2m, t2m, temperature air mean 2m, temperature air mean 200, temperature air 2m, air temperature 2m, 2m temperature, temp 2m, temperatuur, temperatura, "+
		"temperatura do ar, temperatura del aire, température de l'air, lämpötila, ilman lämpötila, teplota, dry bulb temperature, dry bulb, temp air, t air, tair, airt, "+
		"outdoor temperature, outside temperature, out temp, temp out, ambient temperature, tmpf, tmpc, tt tu, tre200s0, tre200h0, "+
		"tavg, tmean, tmed, mean temperature, temperature mean, mean temp, temp mean, average temperature, avg temperature, avg temp, temp avg, temperature avg, "+
		"temperature 2m mean, mean air temperature, air temperature mean, tre200d0")
	humidity = newQuantity("humidity", share, -5, 150, "relative humidity, rh, relh, rhum, rel humidity, rel hum, hum, humid, relative humidity 2m, rh2m, "+
		"humidity relative, air humidity, outdoor humidity, out humidity, luftfeuchte, luftfeuchtigkeit, relative feuchte, rel feuchte, rf tu, relativ luftfuktighet, luftfuktighet, "+
		"vochtigheid, luchtvochtigheid, humidité, humidité relative, humedad, humedad relativa, umidade, umidade relativa, umidità, ure200s0, ure200h0")
	precipitation = newQuantity("precipitation", length, -1, 5000, "rain, rainfall, precip, prcp, prec, precipitation height, precipitation amount, precip amount, "+
		"precipitation sum, total precipitation, total precip, rain sum, rainfall amount, niederschlag, niederschlagshöhe, niederschlagshoehe, nederbörd, nederbördsmängd, "+
		"neerslag, neerslagsom, précipitations, pluie, precipitación, lluvia, precipitação, chuva, pioggia, rr, nedbør, sademäärä, total rain")
	pressure = newQuantity("pressure", force, 0, math.Inf(1), "air pressure, station pressure, station level pressure, surface pressure, atmospheric pressure, "+
		"barometric pressure, pressure air site, pres, press, stn press, baro, barometer, luftdruck, lufttryck, luchtdruk, pression, presión, pressão, pressione")
	seaPressure = newQuantity("sea-level pressure", force, 0, math.Inf(1), "mslp, slp, pressure msl, msl pressure, mean sea level pressure, pressure air sea level, "+
		"air pressure at sea level, luchtdruk zeeniveau, lufttryck reducerat havsytans nivå, pmer")
	wind = newQuantity("wind speed", speed, 0, 600, "wind, wind speed 10m, wspd, wind spd, ws, ws10m, mean wind speed, average wind speed, wind speed mean, "+
		"windgeschwindigkeit, vindhastighet, windsnelheid, vitesse du vent, velocidad del viento, velocidade do vento")
	gust      = newQuantity("gust", speed, 0, 600, "wind gust, wind gusts, wind gusts 10m, gust speed, wind gust max, wpgt, windspitze, byvind, rukwind, rafale, rajada")
	direction = newQuantity("wind direction", other, 0, 360, "wind direction 10m, wind dir, wdir, wd, wddir, wind from direction, drct, windrichtung, vindriktning, windrichting")
	dewPoint  = newQuantity("dew point", warmth, -98, 400, "dew point temperature, dew point 2m, dew point temp, temperature dew point mean 2m, dwpt, dewp, dewpt, "+
		"taupunkt, daggpunktstemperatur, dauwpunt")
	highest = newQuantity("maximum temperature", warmth, -98, 900, "tmax, max temperature, temperature max, max temp, temp max, temperature 2m max, temperature air max 2m")
	lowest  = newQuantity("minimum temperature", warmth, -98, 900, "tmin, min temperature, temperature min, min temp, temp min, temperature 2m min, temperature air min 2m")
	snow    = newQuantity("snow depth", length, -1, 9000, "snwd, schneehöhe, snödjup")

	fineDust   = newQuantity("PM2.5", density, -50, math.Inf(1), "pm2.5 concentration, pm2.5 local conditions, daily mean pm2.5 concentration, pm2.5 atm, fine particulate matter")
	coarseDust = newQuantity("PM10", density, -50, math.Inf(1), "pm10 concentration, daily mean pm10 concentration, pm10 atm, pm10.0 atm, pm10 total 0-10um stp")

	quantities = []*quantity{
		temperature, humidity, precipitation, pressure, seaPressure, wind, gust, direction, dewPoint, highest, lowest, snow, fineDust, coarseDust,
		newQuantity("ozone", unknown, -50, math.Inf(1), "o3"),
		newQuantity("NO2", unknown, -50, math.Inf(1), "nitrogen dioxide"),
		newQuantity("SO2", unknown, -50, math.Inf(1), "sulphur dioxide, sulfur dioxide"),
		newQuantity("CO2", unknown, 0, math.Inf(1), "carbon dioxide"),
	}
)

// marksMissing also knows the ends of a 16-bit integer, which loggers and gridded files use, and Campbell's marks.
func marksMissing(v float64) bool {
	return table.MarksMissing(v) || v == -32768 || v == -32767 || v == 32767 || v == -7999 || v == -6999
}

// lacks reports whether v is a mark that no value of the quantity can equal.
func (q *quantity) lacks(v float64) bool {
	if q == temperature {
		return marksMissing(v)
	}
	// 999.9 hPa and 99999 Pa are pressures, and 9999.9 is neither.
	return marksMissing(v) && (v < q.low || v > q.high || q.dimension == force && v > 2000 && v < 40000)
}

// isAmount reports whether the quantity has no negative values, not even from a sensor's noise.
func (q *quantity) isAmount() bool {
	return q.dimension == length || q.dimension == speed || q.dimension == force
}

var directionLike = lazy.MustCompile(`(wind|wave|vent|gust).*dir|dir.*(wind|vent)`)

// warnOfAngles says that no job here knows 359° to be next to 1°.
func (r *Report) warnOfAngles(s subject, own *quantity) {
	if s.quantity == direction || own == direction || directionLike.MatchString(key(s.given)) {
		r.warn("directions are averaged as plain numbers, so 350° and 10° give 180°; use the east and north components as two variables")
	}
}

// A heading is a column's name or a long table's parameter, taken apart.
type heading struct {
	whole, bare string // as keys, with and without the remark in brackets
	core        string // bare, less what loggers add
	remark      string
	elsewhere   bool // the remark says that it is not measured in the open air
}

var notOutdoorAir = lazy.MustCompile(`(?i)\b(soil|water|sea|indoors?|inside|internal|panel|road|grass|wet.?bulb|dew.?point|boden|wasser|innen)\b`)

// loggerAffix is what surrounds the names in "AirTC_Avg", "Ch: 1 - Temperature" and "current_temp_f".
var loggerAffix = lazy.MustCompile(`^(ch\d+|current)|(avg|tot)$`)

func headingOf(text string) heading {
	h := heading{whole: key(text), bare: key(text)}
	if i := strings.IndexAny(text, "(["); i > 0 {
		h.bare, h.remark = key(text[:i]), text[i+1:]
		if last := strings.LastIndexAny(text, "(["); unitOf(text[last:]).dimension != unknown {
			h.remark = text[last+1:]
		}
		h.remark = strings.TrimSpace(strings.TrimRight(h.remark, ")] "))
		// The unit may be one of several remarks, as in "Temp (2 m; °F) (avg)".
		for part := range strings.FieldsFuncSeq(text[i:], func(r rune) bool { return strings.ContainsRune("()[];,", r) }) {
			if unitOf(h.remark).dimension == unknown && unitOf(part).dimension != unknown && len(strings.TrimSpace(part)) > 1 {
				h.remark = strings.TrimSpace(part)
			}
		}
		h.elsewhere = notOutdoorAir.MatchString(text[i:])
	}
	h.core = loggerAffix.Compiled().ReplaceAllString(h.bare, "")
	return h
}

// is reports whether the heading is the name, with or without a unit after it, as in "temp_f".
func (h heading) is(name string, d dimension) (u unit, ok bool) {
	if h.bare == name {
		if name == "fahrenheit" || name == "kelvin" {
			return unitOf(name), true
		}
		return h.unit(), true
	}
	// Short names run into other words: "ws" and "m" make no wind speed.
	if rest, found := strings.CutPrefix(h.bare, name); found && len(name)+len(rest) > 2 && len(rest) > 0 {
		if u = unitOf(rest); u.dimension != unknown && (u.dimension == d || d == unknown && len(rest) > 1) {
			return u, true
		}
	}
	return h.unit(), h.whole == name
}

// unit takes a remark that is no known unit for one only if it is as short as units are.
func (h heading) unit() unit {
	if u := unitOf(h.remark); u.dimension != unknown || len(h.remark) <= 12 && !strings.ContainsAny(h.remark[:min(1, len(h.remark))], "0123456789") {
		return u
	}
	return unit{}
}

// find returns the first of the headings with the most preferred of the quantity's names, or -1.
func (q *quantity) find(headings ...heading) (int, unit) {
	for _, trim := range []bool{false, true} {
		for _, name := range q.names {
			for i, h := range headings {
				if trim {
					h.bare = h.core
				}
				if u, ok := h.is(name, q.dimension); ok && (q != temperature || !h.elsewhere) {
					if name == "tmpf" {
						u = unitOf("F")
					}
					return i, u
				}
			}
		}
	}
	return -1, unit{}
}

// quantityOf returns the quantity that a text names, with any unit in it, or nil.
func quantityOf(text string) (*quantity, unit) {
	h := headingOf(text)
	for _, q := range quantities {
		if i, u := q.find(h); i == 0 {
			return q, u
		}
	}
	return nil, unit{}
}

// A subject is the variable that is asked for.
type subject struct {
	*quantity        // one is made up for a name that is not known
	given     string // by the user
}

func subjectOf(given string) subject {
	q, _ := quantityOf(given)
	switch {
	case given == "":
		q = temperature
	case q == nil:
		q = &quantity{given, unknown, math.Inf(-1), math.Inf(1), []string{key(given)}}
	}
	return subject{q, given}
}

// identity is the same for all names of a variable.
func (q *quantity) identity() string { return q.names[0] }

// variable keeps the user's word for it, unless that word means something else.
func (s subject) variable() series.Variable {
	switch {
	case s.quantity == temperature:
		return series.Variable{}
	case subjectOf(s.given).identity() == s.identity():
		return series.Variable{Name: s.given}
	}
	return series.Variable{Name: s.name}
}

func sameVariable(a, b series.Variable) bool {
	return subjectOf(a.Name).identity() == subjectOf(b.Name).identity()
}
