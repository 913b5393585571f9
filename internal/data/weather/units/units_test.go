package units

import (
	"errors"
	"math"
	"testing"
)

func TestDecide(t *testing.T) {
	for name, c := range map[string]struct {
		temperatures, rain []float64
		want               System // 0 where the user must be asked
	}{
		"winter in °F":             {[]float64{35, 21, 40}, []float64{0, 0.27}, US},
		"summer in °F":             {[]float64{88, 71}, []float64{0.5}, US},
		"°F with decimals":         {[]float64{88.3, 71.2}, nil, US},
		"°C":                       {[]float64{3.9, -2.2}, []float64{0, 6.9}, Metric},
		"dry days in °C":           {[]float64{23.9, 12}, []float64{0}, Metric},
		"summer in tenths":         {[]float64{283, 172}, []float64{0}, Tenths},
		"hard frost in tenths":     {[]float64{-20, -211}, nil, Tenths},
		"wet winter in tenths":     {[]float64{72, 11}, []float64{3, 41, 15}, Tenths},
		"dry and whole":            {[]float64{50, 30}, []float64{0}, 0},
		"dry, whole and over 60":   {[]float64{85, 61}, []float64{0}, 0},
		"whole with one decimal":   {[]float64{35, 21}, []float64{0.5}, 0},
		"decimals with hundredths": {[]float64{35.5, 21}, []float64{0.25}, 0},
		"kelvin":                   {[]float64{283.15}, nil, 0},
		"nothing":                  {nil, nil, 0},
	} {
		var e, other Evidence
		for _, v := range c.temperatures {
			e.Temperature(v)
		}
		for _, v := range c.rain {
			other.Rain(v)
		}
		e.Merge(other)
		got, err := e.Decide()
		if got != c.want || errors.Is(err, ErrAmbiguous) != (c.want == 0) {
			t.Errorf("%s: got %v, %v; want %v", name, got, err, c.want)
		}
	}
}

func TestConversions(t *testing.T) {
	for _, c := range []struct {
		name              string
		temperature, rain float64
	}{{"metric", 10, 25.4}, {"US", 50, 1}, {"tenths", 100, 254}} {
		s, err := Parse(c.name)
		if err != nil {
			t.Fatal(err)
		}
		if c, mm := s.Celsius(c.temperature), s.Millimetres(c.rain); !(math.Abs(c-10)+math.Abs(mm-25.4) < 1e-12) {
			t.Errorf("%v: got %v °C and %v mm, want 10 and 25.4", s, c, mm)
		}
	}
	if _, err := Parse("kelvin"); err == nil {
		t.Error("kelvin was accepted")
	}
}
