package pack

import (
	"encoding/binary"
	"errors"
	"math"
	"slices"

	"github.com/klauspost/compress/zstd"

	"github.com/geokern/geokern/internal/base/calendar"
	"github.com/geokern/geokern/internal/base/series"
)

// maxBlockReadings lets 16 bits number a block's distinct values.
const maxBlockReadings = 1 << 16

// The columns of a block. Each is stored as byte planes, lowest first, because
// the high bytes are nearly constant and the low ones nearly random.
const (
	siteColumn    = iota // for each run: the step from the run before
	hourColumn           // for each run: the step from the run before, modulo 24
	secondColumn         // for each run: the second within the hour
	qualityColumn        // for each run
	lengthColumn         // for each run: readings less one
	dayColumn            // for each reading: the step from the reading before, modulo the block's span of days
	valueColumn          // for each reading: the zigzag step in the dictionary, modulo 2¹⁶
	columns
)

var columnPlanes = [columns]int{3, 1, 2, 1, 2, 3, 2}

// An encoder is one worker's scratch space for writing blocks.
type encoder struct {
	zstd       *zstd.Encoder
	thorough   *zstd.Encoder // if not nil, it tries each plane too
	columns    [columns][]uint32
	numbers    map[uint64]uint32 // of values, in the order they were met
	dictionary []float64
	plane      []byte
	frame      []byte
	rival      []byte
}

func newCompressor(level zstd.EncoderLevel) *zstd.Encoder {
	// These options are valid, so there is no error.
	z, _ := zstd.NewWriter(nil, zstd.WithEncoderLevel(level), zstd.WithEncoderConcurrency(1), zstd.WithEncoderCRC(false),
		zstd.WithAllLitEntropyCompression(true), zstd.WithSingleSegment(true), zstd.WithWindowSize(1<<20))
	return z
}

func (e *encoder) encode(b *series.Batch, extent *series.Extent) []byte {
	if e.zstd == nil {
		e.zstd, e.numbers = newCompressor(zstd.SpeedDefault), map[uint64]uint32{}
	}
	for c := range e.columns {
		e.columns[c] = e.columns[c][:0]
	}
	put := func(column int, value int32) { e.columns[column] = append(e.columns[column], uint32(value)) }
	site, hour, end := extent.FirstSite, int32(0), int32(0)
	for r, second := range b.Second {
		put(siteColumn, b.Site[r]-site)
		put(hourColumn, (second/3600-hour+24)%24)
		put(secondColumn, second%3600)
		put(qualityColumn, int32(b.Quality[r]))
		put(lengthColumn, b.End[r]-end-1)
		site, hour, end = b.Site[r], second/3600, b.End[r]
	}
	before := extent.FirstDay
	for _, day := range b.Day {
		step := day - before
		if step < 0 {
			step += extent.LastDay - extent.FirstDay + 1
		}
		put(dayColumn, step)
		before = day
	}
	e.numberValues(b.Value)

	block := binary.LittleEndian.AppendUint32(nil, uint32(len(b.Site)))
	block = binary.LittleEndian.AppendUint32(block, uint32(len(e.dictionary)))
	e.plane, _ = binary.Append(e.plane[:0], binary.LittleEndian, e.dictionary) // cannot fail for numbers
	block = e.appendFrame(block, true)
	for c, column := range e.columns {
		e.plane = series.Sized(e.plane, len(column))
		for p := range columnPlanes[c] {
			var bits byte
			for i, v := range column {
				e.plane[i] = byte(v >> (8 * p))
				bits |= e.plane[i]
			}
			block = e.appendFrame(block, bits != 0)
		}
	}
	return block
}

// numberValues makes the sorted dictionary and the value column. A dictionary
// keeps every float64 exactly, also those converted from Fahrenheit.
func (e *encoder) numberValues(values []float64) {
	clear(e.numbers)
	e.dictionary = e.dictionary[:0]
	column := series.Sized(e.columns[valueColumn], len(values))
	for i, v := range values {
		number, ok := e.numbers[math.Float64bits(v)]
		if !ok {
			number = uint32(len(e.dictionary))
			e.numbers[math.Float64bits(v)], e.dictionary = number, append(e.dictionary, v)
		}
		column[i] = number
	}
	slices.Sort(e.dictionary)
	ranks := make([]uint16, len(e.dictionary))
	for rank, v := range e.dictionary {
		ranks[e.numbers[math.Float64bits(v)]] = uint16(rank)
	}
	var before uint16
	for i, number := range column {
		step := int16(ranks[number] - before)
		column[i], before = uint32(uint16(step<<1^step>>15)), ranks[number]
	}
	e.columns[valueColumn] = column
}

// appendFrame appends the plane with its length. A plane of zeros has length 0.
func (e *encoder) appendFrame(block []byte, filled bool) []byte {
	if e.frame = e.frame[:0]; filled {
		e.frame = e.zstd.EncodeAll(e.plane, e.frame)
	}
	if filled && e.thorough != nil {
		if e.rival = e.thorough.EncodeAll(e.plane, e.rival[:0]); len(e.rival) < len(e.frame) {
			e.frame, e.rival = e.rival, e.frame
		}
	}
	return append(binary.LittleEndian.AppendUint32(block, uint32(len(e.frame))), e.frame...)
}

// A Decoder is one worker's scratch space for reading blocks. The zero value is ready.
type Decoder struct {
	zstd       *zstd.Decoder
	stored     []byte
	buffers    [columns][3][]byte
	planes     [columns][3][]byte
	raw        []byte
	dictionary []float64
}

var (
	errBlock  = errors.New("its content does not fit its index")
	zeroPlane [maxBlockReadings]byte
)

func newDecompressor() *zstd.Decoder {
	// These options are valid, so there is no error.
	z, _ := zstd.NewReader(nil, zstd.WithDecoderConcurrency(1), zstd.WithDecodeAllCapLimit(true), zstd.WithDecoderMaxWindow(maxSiteBytes))
	return z
}

// unpack decompresses frames that must hold exactly size bytes.
func unpack(z *zstd.Decoder, frame []byte, size int, buffer *[]byte) ([]byte, error) {
	const slack = 64 // lets zstd copy whole words
	*buffer = series.Sized(*buffer, size+slack)
	plain, err := z.DecodeAll(frame, (*buffer)[:0])
	if err != nil || len(plain) != size {
		return nil, errBlock
	}
	return plain, nil
}

// next takes the next plane off the block.
func (d *Decoder) next(block *[]byte, size int, buffer *[]byte) ([]byte, error) {
	if len(*block) < 4 {
		return nil, errBlock
	}
	length, rest := int64(binary.LittleEndian.Uint32(*block)), (*block)[4:]
	if length > int64(len(rest)) || length == 0 && size > len(zeroPlane) {
		return nil, errBlock
	}
	if *block = rest[length:]; length == 0 {
		return zeroPlane[:size], nil
	}
	return unpack(d.zstd, rest[:length], size, buffer)
}

// decode fills b. Whatever the bytes, b keeps to the extent's sites, days and values.
func (d *Decoder) decode(block []byte, extent *series.Extent, qualities int, b *series.Batch) (err error) {
	if d.zstd == nil {
		d.zstd = newDecompressor()
	}
	if len(block) < 8 {
		return errBlock
	}
	n := uint32(extent.Readings)
	runs, values := binary.LittleEndian.Uint32(block), binary.LittleEndian.Uint32(block[4:])
	if block = block[8:]; runs > n || values > n {
		return errBlock
	}
	raw, err := d.next(&block, 8*int(values), &d.raw)
	if err != nil {
		return err
	}
	d.dictionary = series.Sized(d.dictionary, int(values))
	for i := range d.dictionary {
		v := math.Float64frombits(binary.LittleEndian.Uint64(raw[8*i:]))
		if d.dictionary[i] = v; !within(v, extent.Least, extent.Greatest) {
			return errBlock
		}
	}
	for c := range columns {
		size := runs
		if c >= dayColumn {
			size = n
		}
		for p := range columnPlanes[c] {
			if d.planes[c][p], err = d.next(&block, int(size), &d.buffers[c][p]); err != nil {
				return err
			}
		}
	}
	b.Resize(int(runs), int(n))
	b.End, b.FirstDay, b.LastDay = series.Sized(b.End, int(runs)), extent.FirstDay, extent.LastDay
	if len(block) != 0 || !d.decodeRuns(extent, qualities, b) || !decodeDays(&d.planes[dayColumn], b) ||
		!decodeValues(&d.planes[valueColumn], d.dictionary, b.Value) {
		return errBlock
	}
	return nil
}

func (d *Decoder) decodeRuns(extent *series.Extent, qualities int, b *series.Batch) bool {
	sites, hours, seconds, lengths := d.planes[siteColumn], d.planes[hourColumn][0], d.planes[secondColumn], d.planes[lengthColumn]
	copy(b.Quality, d.planes[qualityColumn][0])
	site, hour, end := extent.FirstSite, int32(0), int32(0)
	for r := range b.Site {
		site += int32(sites[0][r]) | int32(sites[1][r])<<8 | int32(sites[2][r])<<16
		hour = (hour + int32(hours[r])) % 24
		second := hour*3600 + (int32(seconds[0][r]) | int32(seconds[1][r])<<8)
		end += 1 + (int32(lengths[0][r]) | int32(lengths[1][r])<<8)
		if site > extent.LastSite || second >= calendar.SecondsPerDay || end > extent.Readings || int(b.Quality[r]) >= qualities {
			return false
		}
		b.Site[r], b.Second[r], b.End[r] = site, second, end
	}
	return end == extent.Readings
}

// decodeDays lets the day wrap round only at the start of a run.
func decodeDays(planes *[3][]byte, b *series.Batch) bool {
	day, last, from := int64(b.FirstDay), int64(b.LastDay), int32(0)
	for _, end := range b.End {
		days := b.Day[from:end]
		low, middle, high := planes[0][from:][:len(days)], planes[1][from:][:len(days)], planes[2][from:][:len(days)]
		if day+(int64(low[0])|int64(middle[0])<<8|int64(high[0])<<16) > last {
			day -= last - int64(b.FirstDay) + 1
		}
		for i := range days {
			day += int64(low[i]) | int64(middle[i])<<8 | int64(high[i])<<16
			days[i] = int32(day)
		}
		if from = end; day > last {
			return false
		}
	}
	return true
}

func decodeValues(planes *[3][]byte, dictionary, values []float64) bool {
	low, high := planes[0][:len(values)], planes[1][:len(values)]
	var rank uint16
	for i := range values {
		step := uint16(low[i]) | uint16(high[i])<<8
		if rank += step>>1 ^ -(step & 1); int(rank) >= len(dictionary) {
			return false
		}
		values[i] = dictionary[rank]
	}
	return true
}

// within is false for NaN.
func within[T int32 | int64 | float64](x, low, high T) bool { return x >= low && x <= high }
