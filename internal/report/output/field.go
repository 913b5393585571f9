package output

import (
	"encoding/binary"
	"math"
	"math/bits"
	"strconv"
	"strings"
	"time"
	"unicode"
	"unicode/utf8"
)

// field spells the numbers and times of one column.
type field struct {
	kind Kind
	// Results are ordered by time and place, so a value often repeats the one above.
	last     uint64
	spelling []byte
}

func newFields(columns []Column) []field {
	fields := make([]field, len(columns))
	for i, c := range columns {
		fields[i].kind = c.Kind
	}
	return fields
}

// append spells a value that is neither empty nor text.
func (f *field) append(b []byte, v *value) []byte {
	if key := uint64(v.integer) | math.Float64bits(v.float); key != f.last {
		f.last, f.spelling = key, f.spelling[:0]
		return f.spell(b, v)
	}
	if len(f.spelling) == 0 {
		f.spelling = f.spell(f.spelling, v)
	}
	return append(b, f.spelling...)
}

func (f *field) spell(b []byte, v *value) []byte {
	switch f.kind {
	case Float:
		return AppendFloat(b, v.float)
	case Exact:
		return appendExact(b, v.float)
	case Date:
		return appendDate(b, v.integer)
	case Timestamp:
		return time.Unix(v.integer, 0).UTC().AppendFormat(b, "2006-01-02T15:04:05")
	}
	return strconv.AppendInt(b, v.integer, 10)
}

// appendDate is AppendFormat with time.DateOnly, which would read its layout again for every row.
func appendDate(b []byte, days int64) []byte {
	date := time.Unix(days*86400, 0).UTC()
	year, month, day := date.Date()
	if year < 0 || year > 9999 {
		return date.AppendFormat(b, time.DateOnly)
	}
	var d [8]byte
	binary.LittleEndian.PutUint64(d[:], eightDigits(uint64(year*10000+int(month)*100+day))|zeros)
	return append(b, d[0], d[1], d[2], d[3], '-', d[4], d[5], '-', d[6], d[7])
}

// zeros turns eight digits into their characters.
const zeros = 0x3030303030303030

var powersOfTen = [...]float64{1, 1e1, 1e2, 1e3, 1e4, 1e5, 1e6, 1e7, 1e8, 1e9, 1e10, 1e11, 1e12, 1e13, 1e14, 1e15, 1e16}

// AppendFloat writes 9 significant digits, which keeps every float32, and
// all the digits before the point. It scales to an integer, which can differ
// from strconv only on a near tie in the last digit.
func AppendFloat(b []byte, x float64) []byte {
	size := math.Abs(x)
	switch {
	case size == 0:
		return append(b, '0')
	case size < 1e-4 || size >= 1e15:
		return strconv.AppendFloat(b, x, 'g', 9, 64)
	}
	decimals := 8
	for size*powersOfTen[decimals] < 1e8 && decimals < 12 {
		decimals++
	}
	for decimals > 0 && size*powersOfTen[decimals] >= 1e9 {
		decimals--
	}
	return appendScaled(b, x < 0, uint64(size*powersOfTen[decimals]+0.5), decimals)
}

// appendExact writes the shortest digits that read back as x.
func appendExact(b []byte, x float64) []byte {
	size := math.Abs(x)
	// Coordinates are whole nanodegrees. Below 1e6 they have at most 15 digits,
	// so no shorter decimal gives the same float64.
	if size < 1e6 {
		if nano := uint64(size*1e9 + 0.5); float64(nano)/1e9 == size {
			return appendScaled(b, x < 0, nano, 9)
		}
	}
	if size < 1e-6 || size >= 1e21 {
		return strconv.AppendFloat(b, x, 'e', -1, 64)
	}
	return strconv.AppendFloat(b, x, 'f', -1, 64)
}

// appendScaled writes n / 10^decimals without trailing zeros. It has no loop over digits, whose count the processor
// could not predict.
func appendScaled(b []byte, negative bool, n uint64, decimals int) []byte {
	if negative {
		b = append(b, '-')
	}
	var whole, fraction uint64
	switch decimals { // dividing by a constant is a multiplication
	case 7:
		whole, fraction = n/1e7, n%1e7*1e9
	case 8:
		whole, fraction = n/1e8, n%1e8*1e8
	case 9:
		whole, fraction = n/1e9, n%1e9*1e7
	default:
		unit := uint64(powersOfTen[decimals])
		whole, fraction = n/unit, n%unit*uint64(powersOfTen[16-decimals])
	}
	if whole < 1e8 {
		digits := eightDigits(whole)
		unused := bits.TrailingZeros64(digits|1<<56) / 8
		b = binary.LittleEndian.AppendUint64(b, (digits|zeros)>>(8*unused))
		b = b[:len(b)-unused]
	} else {
		b = strconv.AppendUint(b, whole, 10)
	}
	if fraction == 0 {
		return b
	}
	first, second := eightDigits(fraction/1e8), eightDigits(fraction%1e8)
	unused := bits.LeadingZeros64(second) / 8
	if second == 0 {
		unused += bits.LeadingZeros64(first) / 8
	}
	b = binary.LittleEndian.AppendUint64(append(b, '.'), first|zeros)
	b = binary.LittleEndian.AppendUint64(b, second|zeros)
	return b[:len(b)-unused]
}

// eightDigits puts the digits of n < 10⁸ in a byte each, the first lowest, by halving all groups of digits at once.
func eightDigits(n uint64) uint64 {
	fours := n/10000 | n%10000<<32
	high := fours * 10486 >> 20 & 0x7f0000007f // each ÷ 100
	twos := high | (fours-100*high)<<16
	high = twos * 103 >> 10 & 0x000f000f000f000f // each ÷ 10
	return high | (twos-10*high)<<8
}

// Printable makes text safe for one line of a terminal: control characters,
// direction overrides and invalid UTF-8 become visible escapes.
func Printable(s string) string {
	if utf8.ValidString(s) && !strings.ContainsFunc(s, steersTerminal) {
		return s
	}
	return string(appendPrintable(nil, s))
}

func steersTerminal(r rune) bool {
	return unicode.IsControl(r) || r > unicode.MaxLatin1 && unicode.In(r, unicode.Bidi_Control, unicode.Zl, unicode.Zp)
}

const hexDigits = "0123456789abcdef"

func appendPrintable(b []byte, s string) []byte {
	for len(s) > 0 {
		r, size := utf8.DecodeRuneInString(s)
		switch {
		case size == 1 && (r == utf8.RuneError || steersTerminal(r)):
			b = append(b, '\\', 'x', hexDigits[s[0]>>4], hexDigits[s[0]&15])
		case steersTerminal(r):
			b = appendUnicodeEscape(b, r)
		default:
			b = append(b, s[:size]...)
		}
		s = s[size:]
	}
	return b
}

func appendUnicodeEscape(b []byte, r rune) []byte {
	return append(b, '\\', 'u', hexDigits[r>>12&15], hexDigits[r>>8&15], hexDigits[r>>4&15], hexDigits[r&15])
}
