package table

import (
	"bytes"
	"encoding/binary"
	"errors"
	"fmt"
	"hash/crc32"
	"io"
	"math"
	"slices"
	"sync"

	"github.com/andybalholm/brotli"
	"github.com/klauspost/compress/gzip"
	"github.com/klauspost/compress/snappy"
	"github.com/klauspost/compress/zstd"
	"github.com/parquet-go/parquet-go"
	"github.com/parquet-go/parquet-go/encoding/rle"
	"github.com/parquet-go/parquet-go/format"
	"github.com/pierrec/lz4/v4"
)

// values are the decoded contents of a page, without the nulls.
type values struct {
	numbers []int64 // integers, or the bits of a float64
	data    []byte  // byte strings, end to end
	offsets []uint32
}

func (v *values) bytes(i int) []byte { return v.data[v.offsets[i]:v.offsets[i+1]] }

// A pageReader walks one column of one row group.
type pageReader struct {
	field     *field
	file      io.ReaderAt
	at, end   int64
	codec     format.CompressionCodec
	packed    []byte
	unpacked  []byte
	narrow    []int32
	wide      []float64
	converted []int64 // dictionary entries as the column's kind, Missing until known

	dictionary, plain values
	entries           int
	indexed           bool
	indexes           []int32
	present           []byte // a 0 for each null; empty if the column allows none
	rows, row, value  int    // rows in the page, and the places reached
}

func (p *parquetFile) openPages(f *field, group int) (*pageReader, error) {
	chunk := &p.groups[group].Columns[f.leaf]
	meta := &chunk.MetaData
	start := meta.DataPageOffset
	if meta.DictionaryPageOffset > 0 {
		start = min(start, meta.DictionaryPageOffset)
	}
	if start < 4 || start > p.size || meta.TotalCompressedSize < 0 || meta.TotalCompressedSize > p.size-start || chunk.FilePath != "" {
		return nil, corrupt("a column lies outside the file")
	}
	return &pageReader{field: f, file: p.at, at: start, end: start + meta.TotalCompressedSize, codec: meta.Codec}, nil
}

// next returns where the next row's value is, or nil for a null.
func (r *pageReader) next() (*values, int, error) {
	for r.row == r.rows {
		if err := r.readPage(); err != nil {
			return nil, 0, err
		}
	}
	if r.row++; len(r.present) > 0 && r.present[r.row-1] == 0 {
		return nil, 0, nil
	}
	if r.value++; r.indexed {
		return &r.dictionary, int(r.indexes[r.value-1]), nil
	}
	return &r.plain, r.value - 1, nil
}

func (r *pageReader) finished() bool {
	for r.row == r.rows && r.at < r.end && r.readPage() == nil {
		continue // past empty pages
	}
	return r.row == r.rows
}

// read returns the next size bytes, with room behind them for the vector loads
// of the decoders.
func (r *pageReader) read(size int64) ([]byte, error) {
	r.packed = slices.Grow(r.packed[:0], int(size)+pad)[:size]
	_, err := r.file.ReadAt(r.packed, r.at)
	return r.packed, err
}

func (r *pageReader) readHeader() (h format.PageHeader, err error) {
	if r.at >= r.end {
		return h, corrupt("a column ends before its last row")
	}
	for size := int64(512); ; size *= 64 { // statistics can make it long
		data, err := r.read(min(size, r.end-r.at))
		if err != nil {
			return h, err
		}
		h = format.PageHeader{}
		n, err := decodeThrift(data, &h)
		if err == nil {
			r.at += int64(n)
			break
		}
		if size >= r.end-r.at || size > MaxLine {
			return h, corrupt("a page header cannot be read (%v)", err)
		}
	}
	count := max(uint32(h.DataPageHeader.V.NumValues), uint32(h.DataPageHeaderV2.V.NumValues), uint32(h.DictionaryPageHeader.V.NumValues))
	switch size := max(uint32(h.CompressedPageSize), uint32(h.UncompressedPageSize)); {
	case size > maxPage || count > maxPageValues:
		return h, fmt.Errorf("a Parquet page declares %d bytes and %d values; the limits are %d and %d", size, count, maxPage, maxPageValues)
	case int64(h.CompressedPageSize) > r.end-r.at:
		return h, corrupt("a page runs past the end of its column")
	}
	return h, nil
}

func (r *pageReader) readPage() error {
	h, err := r.readHeader()
	if err != nil {
		return err
	}
	data, err := r.read(int64(h.CompressedPageSize))
	if err != nil {
		return err
	}
	r.at += int64(len(data))
	if h.CRC != 0 && crc32.ChecksumIEEE(data) != uint32(h.CRC) {
		return corrupt("a page fails its checksum")
	}
	if err := r.decodePage(&h, data); err != nil {
		return corrupt("%v", err)
	}
	return nil
}

func (r *pageReader) decodePage(h *format.PageHeader, data []byte) (err error) {
	var levels []byte
	size, packed := int(h.UncompressedPageSize), true
	rows, encoding := int(h.DataPageHeader.V.NumValues), h.DataPageHeader.V.Encoding
	if v2 := &h.DataPageHeaderV2.V; h.Type == format.DataPageV2 {
		n := int(v2.RepetitionLevelsByteLength) + int(v2.DefinitionLevelsByteLength)
		levels, data, size = data[v2.RepetitionLevelsByteLength:n], data[n:], size-n
		rows, encoding, packed = int(v2.NumValues), v2.Encoding, !v2.IsCompressed.Valid || v2.IsCompressed.V
	}
	if packed && r.codec != format.Uncompressed && size != 0 {
		if data, err = r.unpack(data, size); err != nil {
			return err
		}
	}
	switch h.Type {
	case format.DictionaryPage:
		r.entries, r.converted = int(h.DictionaryPageHeader.V.NumValues), nil
		return r.decodeValues(&r.dictionary, format.Plain, data, r.entries)
	case format.DataPage, format.DataPageV2:
	default:
		return nil
	}
	count := rows
	if r.field.RepetitionType.V == format.Optional {
		if h.Type == format.DataPage {
			n := 4 + int(binary.LittleEndian.Uint32(data))
			levels, data = data[4:n], data[n:]
		}
		if levels, err = checkRuns(levels, 1, rows); err != nil {
			return err
		}
		if r.present, err = (&rle.Encoding{BitWidth: 1}).DecodeLevels(r.present[:0], levels); err != nil {
			return err
		}
		count -= bytes.Count(r.present[:rows], []byte{0})
	}
	r.indexed = encoding == format.RLEDictionary || encoding == format.PlainDictionary //nolint:staticcheck // older files have it
	switch {
	case count == 0:
	case r.indexed:
		err = r.decodeIndexes(data, count)
	default:
		err = r.decodeValues(&r.plain, encoding, data, count)
	}
	if err == nil {
		r.rows, r.row, r.value = rows, 0, 0
	}
	return err
}

func (r *pageReader) decodeIndexes(data []byte, count int) error {
	runs, err := checkRuns(data[1:], int(data[0]), count)
	if err != nil {
		return err
	}
	if data[0] == 0 { // a dictionary of one
		r.indexes = append(r.indexes[:0], make([]int32, count)...)
	} else if r.indexes, err = parquet.RLEDictionary.DecodeInt32(r.indexes[:0], data[:1+len(runs)]); err != nil {
		return err
	}
	if len(r.indexes) < count || slices.ContainsFunc(r.indexes[:count], func(i int32) bool { return uint32(i) >= uint32(r.entries) }) {
		return errors.New("a page points outside its dictionary")
	}
	return nil
}

var errCount = errors.New("a page holds another number of values than it declares")

// checkRuns returns the run-length encoded data that holds count values, and
// refuses runs that would unpack to far more.
func checkRuns(data []byte, width, count int) ([]byte, error) {
	at := 0
	for count > 0 {
		header, n := binary.Uvarint(data[min(at, len(data)):])
		run, size := int(header>>1), (width+7)/8
		if header&1 != 0 {
			run, size = 8*run, run*width
		}
		if n <= 0 || width > 32 || header > math.MaxUint32 || run > count+1024 {
			return nil, errCount
		}
		at, count = at+n+size, count-run
	}
	if at > len(data) {
		return nil, errCount
	}
	return data[:at], nil
}

// checkDeltas vets the header of delta-packed integers, and returns their size.
func checkDeltas(data []byte, bits byte, count int) (size int, err error) {
	next := func() int {
		v, n := binary.Uvarint(data[min(size, len(data)):])
		if size += n; n <= 0 {
			err = errCount
		}
		return int(min(v, math.MaxInt32))
	}
	block, parts, total, _ := next(), next(), next(), next()
	if err != nil || total != count || parts == 0 || block < parts || block > 1<<16 {
		return 0, errCount
	}
	for left := total - 1; left > 0 && err == nil; {
		next()
		widths := data[size : size+parts]
		size += parts
		for _, width := range widths {
			if left <= 0 {
				break
			}
			if width > bits {
				return 0, errors.New("a page's differences are wider than its numbers")
			}
			size, left = size+int(width)*(block/parts)/8, left-block/parts
		}
	}
	return size, err
}

// checkPrefixes bounds what strings that share their beginnings unpack to.
func checkPrefixes(data []byte, count int) error {
	size, err := checkDeltas(data, 32, count)
	if err != nil {
		return err
	}
	if _, err := checkDeltas(data[size:], 32, count); err != nil {
		return err
	}
	prefixes, err := parquet.DeltaBinaryPacked.DecodeInt32(nil, data[:size])
	var sum int64
	for _, n := range prefixes {
		sum += int64(uint32(n))
	}
	if sum > maxPage {
		return errCount
	}
	return err
}

// checkValues returns what may be handed to the decoder, which trusts the sizes in it. An
// encoding that the format does not define for the type would be laid out otherwise than is checked.
func checkValues(kind format.Type, encoding format.Encoding, data []byte, count int) (vetted []byte, err error) {
	switch {
	case encoding == format.Plain:
	case encoding == format.ByteStreamSplit && kind != format.Boolean && kind != format.Int96 && kind != format.ByteArray:
	case encoding == format.DeltaBinaryPacked && kind == format.Int64:
		_, err = checkDeltas(data, 64, count)
	case encoding == format.DeltaBinaryPacked && kind == format.Int32, encoding == format.DeltaLengthByteArray && kind == format.ByteArray:
		_, err = checkDeltas(data, 32, count)
	case encoding == format.DeltaByteArray && (kind == format.ByteArray || kind == format.FixedLenByteArray):
		err = checkPrefixes(data, count)
	case encoding == format.RLE && kind == format.Boolean:
		runs, err := checkRuns(data[4:], 1, count)
		return append(binary.LittleEndian.AppendUint32(nil, uint32(len(runs))), runs...), err
	default:
		err = fmt.Errorf("a page of %v values has the encoding %v", kind, encoding)
	}
	return data, err
}

func (r *pageReader) decodeValues(v *values, encoding format.Encoding, data []byte, count int) (err error) {
	if count == 0 {
		return nil
	}
	if data, err = checkValues(r.field.Type.V, encoding, data, count); err != nil {
		return err
	}
	decoder := parquet.LookupEncoding(encoding)
	v.numbers, v.offsets = v.numbers[:0], v.offsets[:0]
	switch r.field.Type.V {
	case format.Boolean:
		v.data, err = decoder.DecodeBoolean(v.data[:0], data)
		for i := range min(count, 8*len(v.data)) {
			v.numbers = append(v.numbers, int64(v.data[i/8]>>(i%8)&1))
		}
	case format.Int32:
		r.narrow, err = decoder.DecodeInt32(r.narrow[:0], data)
		for _, n := range r.narrow {
			if r.field.meaning == unsigned {
				v.numbers = append(v.numbers, int64(uint32(n)))
			} else {
				v.numbers = append(v.numbers, int64(n))
			}
		}
	case format.Int64:
		v.numbers, err = decoder.DecodeInt64(v.numbers, data)
	case format.Float:
		var floats []float32
		floats, err = decoder.DecodeFloat(nil, data)
		for _, x := range floats {
			v.numbers = append(v.numbers, int64(math.Float64bits(float64(x))))
		}
	case format.Double:
		r.wide, err = decoder.DecodeDouble(r.wide[:0], data)
		for _, x := range r.wide {
			v.numbers = append(v.numbers, int64(math.Float64bits(x)))
		}
	case format.Int96: // nanoseconds of the day and the Julian day, always plain
		for ; len(data) >= 12; data = data[12:] {
			day := int64(binary.LittleEndian.Uint32(data[8:])) - 2440588
			v.numbers = append(v.numbers, day*86400+int64(binary.LittleEndian.Uint64(data))/1e9)
		}
	case format.ByteArray:
		v.data, v.offsets, err = decoder.DecodeByteArray(v.data[:0], data, v.offsets)
	case format.FixedLenByteArray:
		width := max(1, int(r.field.TypeLength.V))
		v.data, err = decoder.DecodeFixedLenByteArray(v.data[:0], data, width)
		for i := range min(count, len(v.data)/width) + 1 {
			v.offsets = append(v.offsets, uint32(i*width))
		}
	}
	if err == nil && max(len(v.numbers), len(v.offsets)-1) < count {
		return errCount
	}
	return err
}

var pageZstd = sync.OnceValues(func() (*zstd.Decoder, error) {
	return zstd.NewReader(nil, zstd.WithDecoderConcurrency(0), zstd.WithDecodeAllCapLimit(true), zstd.WithDecoderMaxMemory(maxPage))
})

// unpack never produces more than the declared size.
func (r *pageReader) unpack(data []byte, size int) (out []byte, err error) {
	r.unpacked = slices.Grow(r.unpacked[:0], size+pad)
	out = r.unpacked[:size]
	var stream io.Reader
	n := 0
	switch r.codec {
	case format.Snappy:
		if n, err = snappy.DecodedLen(data); err == nil && n == size {
			_, err = snappy.Decode(out, data)
		}
	case format.Zstd:
		var decoder *zstd.Decoder
		if decoder, err = pageZstd(); err == nil {
			out, err = decoder.DecodeAll(data, out[:0])
			n = len(out)
		}
	case format.Lz4Raw:
		n, err = lz4.UncompressBlock(data, out)
	case format.Gzip:
		stream, err = gzip.NewReader(bytes.NewReader(data))
	case format.Brotli:
		stream = brotli.NewReader(bytes.NewReader(data))
	default:
		err = fmt.Errorf("its compression, %v, is not supported", r.codec)
	}
	if err == nil && stream != nil {
		if n, err = fill(stream, out[:size+1]); errors.Is(err, io.EOF) {
			err = nil
		}
	}
	if err == nil && n != size {
		err = errors.New("a page unpacks to another size than it declares")
	}
	return out, err
}
