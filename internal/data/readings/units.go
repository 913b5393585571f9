package readings

import (
	"errors"
	"strings"
	"unicode"

	"golang.org/x/text/unicode/norm"
)

// Units are those of a table's temperatures. They can serve as a flag value.
type Units byte

// The units. AsHeader takes those that the file gives, or else °C.
const (
	AsHeader   Units = 0
	Celsius    Units = 'C'
	Fahrenheit Units = 'F'
	Kelvin     Units = 'K'
	Tenths     Units = 'T' // of °C
)

func (u Units) String() string {
	switch u {
	case AsHeader:
		return ""
	case Tenths:
		return "tenths"
	}
	return string(rune(u))
}

// Set reads C, F, K or tenths.
func (u *Units) Set(text string) error {
	if *u = unitOf(text).degrees; *u == AsHeader {
		return errors.New("use C, F, K or tenths")
	}
	return nil
}

func (u Units) symbol() string { return unitOf(u.String()).symbol }

func (u Units) celsius(v float64) float64 {
	switch u {
	case Fahrenheit:
		return (v - 32) / 1.8
	case Kelvin:
		return v - 273.15
	case Tenths:
		return v / 10
	}
	return v
}

// A dimension is what units must share to be converted into each other.
type dimension uint8

const (
	unknown dimension = iota
	warmth
	share
	length
	force // on an area
	speed
	density
	mixing
	other // known, and converted into nothing
)

// A unit is known if it has a dimension. One that is not has the file's text as
// its symbol, and the zero value is that of a file that does not say.
type unit struct {
	symbol    string
	dimension dimension
	size      float64 // in the dimension's first unit
	degrees   Units   // in place of the size, for warmth
}

var unitsByKey = func() map[string]unit {
	all := map[string]unit{}
	for _, u := range []struct {
		unit
		spellings string
	}{
		{unit{"°C", warmth, 0, Celsius}, "oc celsius centigrade cel"},
		{unit{"°F", warmth, 0, Fahrenheit}, "of fahrenheit"},
		{unit{"K", warmth, 0, Kelvin}, "kelvin"},
		{unit{"0.1 °C", warmth, 0, Tenths}, "tenths tenthsc tenthsofc tenthsofdegreesc tenthsofadegree 01degc 01degreesc 01degreescelsius 110c decicelsius"},
		{unit{"%", share, 1, 0}, "percent pct perc procent %rh rh%"},
		{unit{"mm", length, 1, 0}, "millimeter millimeters millimetre millimetres kgm2 lm2"},
		{unit{"cm", length, 10, 0}, "centimeter centimeters centimetre centimetres"},
		{unit{"m", length, 1000, 0}, "meter meters metre metres"},
		{unit{"km", length, 1e6, 0}, ""},
		{unit{"in", length, 25.4, 0}, "inch inches"},
		{unit{"ft", length, 304.8, 0}, "feet"},
		{unit{"mi", length, 1609344, 0}, "miles"},
		{unit{"Pa", force, 1, 0}, "pascal"},
		{unit{"hPa", force, 100, 0}, "mb mbar millibar millibars hectopascal hektopascal"},
		{unit{"kPa", force, 1000, 0}, ""},
		{unit{"inHg", force, 3386.389, 0}, ""},
		{unit{"mmHg", force, 133.3224, 0}, ""},
		{unit{"m/s", speed, 1, 0}, "ms1 mps msec meterpersecond meterspersecond metrespersecond"},
		{unit{"km/h", speed, 1 / 3.6, 0}, "kph kmph kmhr kmh1"},
		{unit{"kn", speed, 1852.0 / 3600, 0}, "kt kts knot knots"},
		{unit{"mph", speed, 0.44704, 0}, ""},
		{unit{"µg/m³", density, 1, 0}, "ugm3lc microgramscubicmeter microgramscubicmeterlc"},
		{unit{"mg/m³", density, 1000, 0}, ""},
		{unit{"ppb", mixing, 1, 0}, "partsperbillion"},
		{unit{"ppm", mixing, 1000, 0}, "partspermillion"},
		{unit{"W/m²", other, 1, 0}, ""},
	} {
		for _, spelling := range append(strings.Fields(u.spellings), key(u.symbol)) {
			all[spelling] = u.unit
		}
	}
	return all
}()

// unitOf reads a unit however it is spelled, as in "°F", "deg_C" or "ug/m3".
func unitOf(text string) unit {
	k := strings.TrimPrefix(key(text), "wmounit")
	if u, known := unitsByKey[k]; known {
		return u
	}
	k = strings.TrimPrefix(k, "in")
	if u, known := unitsByKey[k]; known {
		return u
	}
	for _, word := range []string{"degrees", "degree", "deg", "graden", "grader", "grad", "a"} { // a is what is left of Â°
		if u := unitsByKey[strings.TrimPrefix(k, word)]; u.dimension == warmth {
			return u
		}
	}
	return unit{symbol: strings.TrimSpace(text)}
}

// to returns the conversion of values into another unit, or nil if there is none.
func (u unit) to(target unit) func(float64) float64 {
	switch {
	case key(u.symbol) == key(target.symbol):
		return func(v float64) float64 { return v }
	case u.dimension != target.dimension || u.dimension == unknown || u.dimension == other:
		return nil
	case u.dimension != warmth:
		return func(v float64) float64 { return v * u.size / target.size }
	}
	zero := target.degrees.celsius(0)
	size := map[Units]float64{Celsius: 1, Kelvin: 1, Fahrenheit: 1 / 1.8, Tenths: 0.1}[target.degrees]
	return func(v float64) float64 { return (u.degrees.celsius(v) - zero) / size }
}

// key keeps a name's letters, digits and per cent signs, in lower case and without accents.
func key(name string) string {
	return strings.Map(func(r rune) rune {
		switch {
		case r == 'μ':
			return 'u'
		case unicode.IsLetter(r) || unicode.IsDigit(r) || r == '%':
			return unicode.ToLower(r)
		}
		return -1
	}, norm.NFKD.String(name))
}
