package raster

import (
	"bytes"
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"math"
	"slices"

	"github.com/klauspost/compress/zlib"
	"github.com/klauspost/compress/zstd"
	"golang.org/x/image/tiff/lzw"
)

const maxBlockBytes = 1 << 30 // of a tile or strip, unpacked

// The compressions, predictors and sample formats, by their numbers in TIFF.
const (
	uncompressed, lzwCoded, deflated, packBits, oldDeflated, zstandard = 1, 5, 8, 32773, 32946, 50000

	noPredictor, differences, floatDifferences = 1, 2, 3

	unsignedInteger, signedInteger, floating = 1, 2, 3
)

// blocks reads the first band of an image, a tile or a strip at a time.
type blocks struct {
	*directory
	file                           source
	columns, rows                  int // of the image
	width, height, across          int // of a block; blocks in a row of them
	offsets, sizes                 uint16
	size, stride                   int // bytes in a sample; samples in a pixel, if the bands are interleaved
	compression, predictor, format int
}

func newBlocks(d *directory, file source) (*blocks, error) {
	b := &blocks{
		directory: d, file: file, columns: d.small(tagWidth, 0), rows: d.small(tagHeight, 0),
		width: d.small(tagTileWidth, 0), height: d.small(tagTileHeight, 0), offsets: tagTileOffsets, sizes: tagTileSizes,
		size: d.small(tagBits, 1) / 8, stride: d.small(tagSamples, 1),
		compression: d.small(tagCompression, uncompressed), predictor: d.small(tagPredictor, noPredictor), format: d.small(tagSampleFormat, unsignedInteger),
	}
	if b.width == 0 {
		b.width, b.height, b.offsets, b.sizes = b.columns, min(b.rows, d.small(tagStripRows, b.rows)), tagStripOffsets, tagStripSizes
	}
	if d.small(tagPlanar, 1) == 2 {
		b.stride = 1
	}
	if b.compression == uncompressed || b.compression == packBits { // these ignore the tag
		b.predictor = noPredictor
	}
	const advice = "; gdal_translate -ot Float32 -co COMPRESS=DEFLATE -co TILED=YES rewrites it"
	bits := d.small(tagBits, 1)
	switch {
	case min(b.columns, b.rows, b.width, b.height, b.stride) < 1:
		return nil, errCutOff
	case d.small(tagPhotometric, 1) > 1 && bits <= 8 && d.small(tagSamples, 1) > 2:
		return nil, errors.New("it is a picture in colour, not a grid of heights")
	case !slices.Contains([]int{uncompressed, lzwCoded, deflated, packBits, oldDeflated, zstandard}, b.compression):
		return nil, fmt.Errorf("its compression (number %d) is none of deflate, LZW, zstd and PackBits"+advice, b.compression)
	case !slices.Contains([]int{8, 16, 32, 64}, bits) || b.format < unsignedInteger || b.format > floating || b.format == floating && bits < 32:
		return nil, fmt.Errorf("its samples (%d bits, format %d) are no usual integers or floats"+advice, bits, b.format)
	case b.predictor < noPredictor || b.predictor > floatDifferences:
		return nil, fmt.Errorf("its predictor (number %d) is unknown"+advice, b.predictor)
	case float64(b.width)*float64(b.height)*float64(b.stride)*float64(max(b.size, 4)) > maxBlockBytes:
		return nil, fmt.Errorf("its tiles or strips are over the limit of %d MiB"+advice, maxBlockBytes>>20)
	}
	b.across = (b.columns + b.width - 1) / b.width
	count := b.across * ((b.rows + b.height - 1) / b.height)
	if min(d.count(b.offsets), d.count(b.sizes)) < count {
		return nil, errCutOff
	}
	for i := range count {
		if !file.holds(d.integer(b.offsets, i, 0), d.integer(b.sizes, i, 0)) {
			return nil, errCutOff
		}
	}
	return b, nil
}

// read gives a block's values row by row, after convert. It gives nil for a block that a sparse file leaves out.
func (b *blocks) read(number int, convert func(float64) float32) ([]float32, error) {
	stored := b.integer(b.sizes, number, 0)
	if stored == 0 {
		return nil, nil
	}
	rowBytes, rows := b.width*b.stride*b.size, min(b.height, b.rows-number/b.across*b.height)
	data, err := b.unpack(io.NewSectionReader(b.file, int64(b.integer(b.offsets, number, 0)), int64(stored)), rows*rowBytes)
	if err != nil {
		return nil, fmt.Errorf("tile or strip %d is damaged (%w)", number+1, err)
	}
	values := make([]float32, 0, rows*b.width)
	for row := range slices.Chunk(data, rowBytes) {
		order, step, bits := b.order, b.stride*b.size, uint64(0)
		if b.predictor == floatDifferences {
			row, order = b.joinPlanes(row), binary.BigEndian
		}
		for at := 0; at < len(row); at += step {
			if b.predictor != differences {
				bits = 0
			}
			bits += unsigned(order, row[at:at+b.size])
			values = append(values, convert(b.value(bits)))
		}
	}
	return values, nil
}

// value reads a sample from the low bits.
func (b *blocks) value(bits uint64) float64 {
	switch spare := 64 - 8*b.size; {
	case b.format == signedInteger:
		return float64(int64(bits<<spare) >> spare)
	case b.format == unsignedInteger:
		return float64(bits << spare >> spare)
	case b.size == 4:
		return float64(math.Float32frombits(uint32(bits)))
	}
	return math.Float64frombits(bits)
}

// joinPlanes undoes the predictor for floats, which stores a row as all the most significant bytes,
// then all the next, and so on, each byte as the difference from the pixel before.
func (b *blocks) joinPlanes(row []byte) []byte {
	for i := b.stride; i < len(row); i++ {
		row[i] += row[i-b.stride]
	}
	joined, samples := make([]byte, len(row)), len(row)/b.size
	for plane := range b.size {
		for i, v := range row[plane*samples:][:samples] {
			joined[i*b.size+plane] = v
		}
	}
	return joined
}

// unpack gives the first want bytes. Memory grows with what the data really hold, not with what they claim.
func (b *blocks) unpack(stored io.Reader, want int) (_ []byte, err error) {
	content := stored
	switch b.compression {
	case lzwCoded:
		content = lzw.NewReader(stored, lzw.MSB, 8)
	case deflated, oldDeflated:
		if content, err = zlib.NewReader(stored); err != nil {
			return nil, err
		}
	case zstandard:
		z, err := zstd.NewReader(stored, zstd.WithDecoderConcurrency(1), zstd.WithDecoderMaxWindow(128<<20))
		if err != nil {
			return nil, err
		}
		defer z.Close()
		content = z
	case packBits:
		if content, err = expandRuns(stored, want); err != nil {
			return nil, err
		}
	}
	data := bytes.NewBuffer(make([]byte, 0, min(want, 4<<20)+bytes.MinRead))
	if _, err := io.CopyN(data, content, int64(want)); err != nil {
		return nil, err
	}
	if b.compression == deflated || b.compression == oldDeflated { // the checksum comes last
		_, err = io.Copy(io.Discard, io.LimitReader(content, maxBlockBytes))
	}
	return data.Bytes(), err
}

// expandRuns reads PackBits: a signed byte n, then n+1 bytes as they stand, or one byte to be repeated 1−n times.
func expandRuns(stored io.Reader, want int) (io.Reader, error) {
	packed, err := io.ReadAll(io.LimitReader(stored, 2*int64(want)+2))
	var data []byte
	for len(packed) > 1 && len(data) < want {
		switch n := int(int8(packed[0])); {
		case n >= 0:
			end := min(n+2, len(packed))
			data, packed = append(data, packed[1:end]...), packed[end:]
		case n == math.MinInt8:
			packed = packed[1:]
		default:
			data, packed = append(data, bytes.Repeat(packed[1:2], 1-n)...), packed[2:]
		}
	}
	return bytes.NewReader(data), err
}
