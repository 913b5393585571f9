package climate

import (
	"context"
	"encoding/binary"
	"errors"
	"maps"
	"math"
	"math/bits"
	"slices"

	"github.com/geokern/geokern/internal/data/ghcn"
)

// encode writes the values of settled records as varints, in the layout that
// docs/climate.md gives. Equal sets give equal bytes.
func (r *Records) encode(ctx context.Context) ([]byte, error) {
	out := make([]byte, 0, 80*int(r.months.count)+32*len(r.stations))
	put := func(n int) { out = binary.AppendUvarint(out, uint64(n)) }
	for i := range r.stations {
		if err := ctx.Err(); err != nil {
			return nil, err
		}
		s := &r.stations[i]
		put(len(s.id))
		out = append(out, s.id...)
		var previous ghcn.Month
		s.eachMonth(func(m ghcn.Month, number uint32) {
			put(int(m - previous))
			previous = m
			out = r.appendMonth(out, number)
		})
		put(0)
		put(len(s.means))
		previous = 0
		for _, m := range s.means {
			put(int(m.month - previous))
			previous = m.month
			put(int(m.element))
			out = binary.AppendVarint(out, int64(m.hundredths))
		}
	}
	return out, nil
}

func (r *Records) appendMonth(out []byte, number uint32) []byte {
	var tenths [2][31]int32
	var present [2]uint32
	for e := range present {
		present[e] = r.months.at(number)[e].unpack(&r.wide, &tenths[e])
	}
	// Whichever value came first, the lowest is written as the day's own.
	rivals := slices.Clone(r.rivals[number])
	for i, v := range rivals {
		if e, day, t := v.parts(); t < tenths[e][day] {
			rivals[i], tenths[e][day] = rivalOf(e, day, tenths[e][day]), t
		}
	}
	slices.Sort(rivals)
	for e, days := range present {
		out = binary.AppendUvarint(out, uint64(days))
		for previous := int32(0); days != 0; days &= days - 1 {
			t := tenths[e][bits.TrailingZeros32(days)]
			out = binary.AppendVarint(out, int64(t-previous))
			previous = t
		}
	}
	out = binary.AppendUvarint(out, uint64(len(rivals)))
	for _, v := range rivals {
		out = binary.AppendUvarint(out, uint64(v))
	}
	return out
}

var errEncoding = errors.New("its values are not in the layout of a climate part")

// varints reads numbers within bounds. After the first fault it returns the lower
// bound, which ends every loop of decode.
type varints struct {
	data []byte
	bad  bool
}

func (in *varints) unsigned(most int64) int64 {
	n, size := binary.Uvarint(in.data)
	if in.bad = in.bad || size <= 0 || n > uint64(most); in.bad {
		return 0
	}
	in.data = in.data[size:]
	return int64(n)
}

func (in *varints) signed(least, most int32) int32 {
	n, size := binary.Varint(in.data)
	if in.bad = in.bad || size <= 0 || n < int64(least) || n > int64(most); in.bad {
		return least
	}
	in.data = in.data[size:]
	return int32(n)
}

// decode adds encoded values to r.
func (r *Records) decode(ctx context.Context, data []byte) error {
	in := &varints{data: data}
	lastMonth := ghcn.MonthOf(ghcn.LastYear, 12)
	var values []ghcn.Value
	for len(in.data) > 0 {
		if err := ctx.Err(); err != nil {
			return err
		}
		size := int(in.unsigned(ghcn.MaxID))
		if size > len(in.data) || !ghcn.ValidID(string(in.data[:size])) {
			return errEncoding
		}
		v := ghcn.Value{Station: r.Station(string(in.data[:size]))}
		in.data, values = in.data[size:], values[:0]
		for step := in.unsigned(int64(lastMonth)); step != 0; step = in.unsigned(int64(lastMonth - v.Month)) {
			v.Month += ghcn.Month(step)
			values = in.appendMonth(values, v)
		}
		v.Month = 0
		for n := in.unsigned(int64(len(in.data))); n > 0 && !in.bad; n-- {
			v.Month += ghcn.Month(in.unsigned(int64(lastMonth - v.Month)))
			v.Element = ghcn.Element(in.unsigned(int64(ghcn.TAVG)))
			v.Amount = in.signed(10*ghcn.Coldest, 10*ghcn.Hottest)
			values = append(values, v)
		}
		if in.bad || slices.ContainsFunc(values, func(v ghcn.Value) bool { return v.Month.Year() < ghcn.FirstYear }) {
			return errEncoding
		}
		r.Add(values)
	}
	return nil
}

// appendMonth reads the days of the station and month that v names.
func (in *varints) appendMonth(values []ghcn.Value, v ghcn.Value) []ghcn.Value {
	length := v.Month.Days()
	for _, v.Element = range [...]ghcn.Element{ghcn.TMAX, ghcn.TMIN} {
		v.Amount = 0
		for days := uint32(in.unsigned(1<<length - 1)); days != 0; days &= days - 1 {
			v.Day = uint8(bits.TrailingZeros32(days) + 1)
			v.Amount += in.signed(ghcn.Coldest-v.Amount, ghcn.Hottest-v.Amount)
			values = append(values, v)
		}
	}
	for n := in.unsigned(int64(len(in.data))); n > 0 && !in.bad; n-- {
		e, day, tenths := rival(in.unsigned(1<<25 - 1)).parts()
		in.bad = in.bad || int(day) >= length || tenths > ghcn.Hottest
		v.Element, v.Day, v.Amount = e, uint8(day+1), tenths
		values = append(values, v)
	}
	return values
}

func (r *Records) encodePositions() []byte {
	var out []byte
	for _, id := range slices.Sorted(maps.Keys(r.positions)) {
		out = append(binary.AppendUvarint(out, uint64(len(id))), id...)
		out = binary.LittleEndian.AppendUint64(out, math.Float64bits(r.positions[id].Lat))
		out = binary.LittleEndian.AppendUint64(out, math.Float64bits(r.positions[id].Lon))
	}
	return out
}

func (r *Records) decodePositions(data []byte) error {
	for in := (&varints{data: data}); len(in.data) > 0; {
		size := int(in.unsigned(ghcn.MaxID))
		if size == 0 || size+16 > len(in.data) {
			return errEncoding
		}
		at := ghcn.Position{
			Lat: math.Float64frombits(binary.LittleEndian.Uint64(in.data[size:])),
			Lon: math.Float64frombits(binary.LittleEndian.Uint64(in.data[size+8:])),
		}
		if !at.Valid() {
			return errEncoding
		}
		r.Locate(string(in.data[:size]), at)
		in.data = in.data[size+16:]
	}
	return nil
}
