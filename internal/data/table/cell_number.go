package table

import (
	"errors"
	"math"
	"strconv"
	"strings"
)

var (
	errNumber   = errors.New("is not a number")
	errWhole    = errors.New("is not a whole number")
	errLarge    = errors.New("is too large")
	errGrouping = errors.New("could hold a decimal mark or a thousands separator; save numbers without thousands separators")
)

// anyMark as the decimal mark takes a lone comma or point for the decimal mark.
const anyMark = 1

// A decimal is ±digits × 10^exponent.
type decimal struct {
	negative bool
	digits   []byte
	exponent int
}

// scanDecimal reads a number with either decimal mark and with thousands
// grouped by the other mark, spaces or apostrophes. A lone mark before three
// digits, as in 1,234, is decimal only if it is the column's mark; with mark 0
// only a point is. The digits are appended to buf.
func scanDecimal(s string, mark byte, buf []byte) (decimal, error) {
	d := decimal{digits: buf}
	if rest, ok := strings.CutPrefix(s, "\u2212"); ok {
		s, d.negative = rest, true
	} else if s != "" && (s[0] == '-' || s[0] == '+') {
		s, d.negative = s[1:], s[0] == '-'
	}
	var last byte    // the latest mark
	var group byte   // the mark between thousands
	marks, n := 0, 0 // n counts digits since the latest mark
	grouped := true  // every mark so far could stand between thousands
	for s != "" && s[0]|0x20 != 'e' {
		c, size := s[0], 1
		if c-'0' <= 9 {
			d.digits, s, n = append(d.digits, c), s[1:], n+1
			continue
		}
		switch {
		case c == '.' || c == ',' || c == ' ' || c == '\'':
		case strings.HasPrefix(s, "\u00a0"):
			c, size = ' ', 2
		case strings.HasPrefix(s, "\u202f"):
			c, size = ' ', 3
		default:
			return d, errNumber
		}
		if marks == 0 {
			group, grouped = c, n >= 1 && n <= 3 && d.digits[0] != '0'
		} else if !grouped || last != group || n != 3 {
			return d, errNumber
		}
		last, marks, n, s = c, marks+1, 0, s[size:]
	}
	isPoint := last == '.' || last == ','
	switch {
	case len(d.digits) == 0:
		return d, errNumber
	case marks == 0:
	case isPoint && marks == 1:
		if grouped && n == 3 && s == "" && mark != anyMark && last != mark && (mark != 0 || last == ',') {
			return d, errGrouping
		}
		d.exponent = -n
	case isPoint && last != group:
		d.exponent = -n
	case last != group || !grouped || n != 3:
		return d, errNumber
	}
	if s != "" {
		e, err := strconv.ParseInt(s[1:], 10, 32)
		if err != nil {
			return d, errNumber
		}
		d.exponent += int(e)
	}
	return d, nil
}

func parseFloat(s string, mark byte) (float64, error) {
	var buf [64]byte
	d, err := scanDecimal(s, mark, buf[:0])
	if err != nil {
		return 0, err
	}
	var v float64
	if len(d.digits) <= 15 && d.exponent <= 0 && -d.exponent < len(powersOfTen) {
		// Both are exact, so the quotient is correctly rounded.
		for _, c := range d.digits {
			v = v*10 + float64(c-'0')
		}
		v /= powersOfTen[-d.exponent]
	} else if v, err = strconv.ParseFloat(view(strconv.AppendInt(append(d.digits, 'e'), int64(d.exponent), 10)), 64); err != nil {
		return 0, errLarge
	}
	if d.negative {
		v = -v
	}
	return v, nil
}

var powersOfTen = [16]float64{1, 1e1, 1e2, 1e3, 1e4, 1e5, 1e6, 1e7, 1e8, 1e9, 1e10, 1e11, 1e12, 1e13, 1e14, 1e15}

// round returns the nearest integer, halves away from zero, and whether that
// is the exact value.
func (d decimal) round() (value int64, exact bool, err error) {
	whole := len(d.digits) + d.exponent
	for i := 0; i < whole && (i < len(d.digits) || value != 0); i++ {
		if value >= math.MaxInt64/10 {
			return 0, false, errLarge
		}
		if value *= 10; i < len(d.digits) {
			value += int64(d.digits[i] - '0')
		}
	}
	dropped := d.digits[min(max(whole, 0), len(d.digits)):]
	if whole >= 0 && len(dropped) > 0 && dropped[0] >= '5' {
		value++
	}
	if d.negative {
		value = -value
	}
	return value, strings.Trim(view(dropped), "0") == "", nil
}

func parseInteger(s string, mark byte) (int64, error) {
	var buf [64]byte
	d, err := scanDecimal(s, mark, buf[:0])
	if err != nil {
		return 0, err
	}
	value, exact, err := d.round()
	if err == nil && !exact {
		return 0, errWhole
	}
	return value, err
}

func parseNanodegrees(s string) (int64, error) {
	var buf [64]byte
	d, err := scanDecimal(strings.TrimSuffix(s, "°"), anyMark, buf[:0])
	if err != nil {
		return 0, err
	}
	d.exponent += 9
	value, _, err := d.round()
	return value, err
}
