package table

import (
	"encoding/hex"
	"math"
	"math/big"
	"slices"
	"strconv"
	"time"

	"github.com/parquet-go/parquet-go/deprecated"
	"github.com/parquet-go/parquet-go/format"

	"github.com/geokern/geokern/internal/base/calendar"
)

// A meaning is how a Parquet field's stored values are to be understood.
type meaning uint8

const (
	signed meaning = iota
	unsigned
	single
	double
	scaled // a decimal, stored as an integer
	scaledBytes
	characters
	dayCount
	dayTicks
	epochTicks
	geometry // well-known binary
)

func meaningOf(e *format.SchemaElement) (m meaning, scale int64) {
	isBytes := e.Type.V == format.ByteArray || e.Type.V == format.FixedLenByteArray
	perSecond := func(unit format.TimeUnit) int64 { return int64(time.Second / unit.Value.Duration()) }
	switch logical := e.LogicalType.Value.(type) {
	case *format.DecimalType:
		m, scale = scaled, int64(logical.Scale)
	case *format.DateType:
		m = dayCount
	case *format.TimeType:
		m, scale = dayTicks, perSecond(logical.Unit)
	case *format.TimestampType:
		m, scale = epochTicks, perSecond(logical.Unit)
	case *format.IntType:
		if !logical.IsSigned {
			m = unsigned
		}
	default:
		if e.ConvertedType.Valid {
			m, scale = convertedMeaning(e)
		}
	}
	switch {
	case isBytes && m == scaled:
		return scaledBytes, scale
	case isBytes:
		return characters, 0
	case e.Type.V == format.Float:
		return single, 0
	case e.Type.V == format.Double:
		return double, 0
	case e.Type.V == format.Int96:
		return epochTicks, 1
	}
	return m, scale
}

// isUTC reports whether a timestamp is an instant, and not the face of some clock.
// All were before the format had a flag for it.
func (f *field) isUTC() bool {
	logical, flagged := f.LogicalType.Value.(*format.TimestampType)
	return f.meaning == epochTicks && (!flagged || logical.IsAdjustedToUTC)
}

// convertedMeaning reads the annotations of writers from before 2018.
func convertedMeaning(e *format.SchemaElement) (meaning, int64) {
	switch e.ConvertedType.V {
	case deprecated.Decimal:
		return scaled, int64(e.Scale.V)
	case deprecated.Date:
		return dayCount, 0
	case deprecated.TimeMillis:
		return dayTicks, 1e3
	case deprecated.TimeMicros:
		return dayTicks, 1e6
	case deprecated.TimestampMillis:
		return epochTicks, 1e3
	case deprecated.TimestampMicros:
		return epochTicks, 1e6
	case deprecated.Uint32, deprecated.Uint64:
		return unsigned, 0
	}
	return signed, 0
}

// text writes a value as a CSV file would hold it, reusing buf.
func (f *field) text(buf []byte, v *values, i int) []byte {
	switch buf = buf[:0]; f.meaning {
	case characters:
		return trim(v.bytes(i))
	case geometry:
		return hex.AppendEncode(buf, v.bytes(i))
	case scaledBytes:
		digits := v.bytes(i)
		if len(digits) > 32 { // beyond the widest decimal type
			return append(buf, "overlong decimal"...)
		}
		n := new(big.Int).SetBytes(digits)
		if len(digits) > 0 && digits[0] >= 0x80 {
			n.Sub(n, new(big.Int).Lsh(big.NewInt(1), uint(8*len(digits))))
		}
		return placePoint(n.Append(buf, 10), f.scale)
	}
	switch n := v.numbers[i]; f.meaning {
	case unsigned:
		return strconv.AppendUint(buf, uint64(n), 10)
	case single:
		return strconv.AppendFloat(buf, math.Float64frombits(uint64(n)), 'f', -1, 32)
	case double:
		return strconv.AppendFloat(buf, math.Float64frombits(uint64(n)), 'f', -1, 64)
	case scaled:
		return placePoint(strconv.AppendInt(buf, n, 10), f.scale)
	case dayCount:
		return append(buf, calendar.FormatDate(n)...)
	case dayTicks:
		return time.Unix(n/f.scale, 0).UTC().AppendFormat(buf, time.TimeOnly)
	case epochTicks:
		return append(buf, calendar.FormatTimestamp(floorDivide(n, f.scale))...)
	default:
		return strconv.AppendInt(buf, n, 10)
	}
}

func placePoint(digits []byte, places int64) []byte {
	sign := 0
	if digits[0] == '-' {
		sign = 1
	}
	switch {
	case places == 0:
		return digits
	case places < 0 || places > 80:
		return strconv.AppendInt(append(digits, 'e'), -places, 10)
	}
	for len(digits)-sign <= int(places) {
		digits = slices.Insert(digits, sign, '0')
	}
	return slices.Insert(digits, len(digits)-int(places), '.')
}

func floorDivide(n, by int64) int64 {
	if n < 0 {
		return (n+1)/by - 1
	}
	return n / by
}

// convert returns a value as a kind where that is quick and sure to equal
// reading its text, and otherwise Missing.
func (f *field) convert(v *values, i int, kind Kind) int64 {
	if f.meaning == characters || f.meaning == scaledBytes || f.meaning == geometry {
		return Missing
	}
	n := v.numbers[i]
	switch f.meaning {
	case signed:
		switch kind {
		case Integer:
			return n
		case Float:
			return int64(math.Float64bits(float64(n)))
		}
	case double:
		x := math.Float64frombits(uint64(n))
		switch nano := x * 1e9; {
		case kind == Float && x-x == 0:
			return n
		case kind == Integer && math.Abs(x) < 1e15 && x == math.Trunc(x):
			return int64(x)
		case kind == Nanodegrees && math.Abs(x) < 1000 && math.Abs(nano-math.RoundToEven(nano)) < 0.499:
			return int64(math.RoundToEven(nano))
		}
	case dayCount, epochTicks:
		second := int64(0)
		if f.meaning == epochTicks {
			n, second = calendar.Split(floorDivide(n, f.scale))
		}
		switch {
		case n < calendar.FirstDay || n > calendar.LastDay:
		case kind == Date:
			return n
		case kind == Timestamp:
			return n*calendar.SecondsPerDay + second
		case kind == TimeOfDay && f.meaning == epochTicks:
			return second
		}
	case dayTicks:
		if kind == TimeOfDay && n >= 0 && n/f.scale <= calendar.SecondsPerDay {
			return n / f.scale
		}
	}
	return Missing
}

func (b *Batch) fillMissing(c *column, out []int64, firstRow int) {
	for i := range out {
		out[i] = b.missingCell(c, firstRow+i)
	}
}

func (b *Batch) fillFromPages(c *column, r *pageReader, out []int64) error {
	buf := make([]byte, 0, 64)
	for row := range out {
		v, i, err := r.next()
		switch {
		case err != nil:
			return err
		case v == nil:
			out[row] = b.missingCell(c, row)
			continue
		case r.indexed && r.converted == nil:
			r.converted = slices.Repeat([]int64{Missing}, r.entries)
		case r.indexed && r.converted[i] != Missing:
			out[row] = r.converted[i]
			continue
		}
		faults := len(b.faults)
		if out[row] = r.field.convert(v, i, c.Kind); out[row] == Missing {
			out[row] = b.readCell(c, row, r.field.text(buf, v, i))
		}
		if r.indexed && c.Kind != Text && len(b.faults) == faults {
			r.converted[i] = out[row]
		}
	}
	return nil
}
