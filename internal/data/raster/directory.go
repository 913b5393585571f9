package raster

import (
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"math"
	"strings"
)

// The tags that are read or written.
const (
	tagWidth          = 256
	tagHeight         = 257
	tagBits           = 258
	tagCompression    = 259
	tagPhotometric    = 262
	tagStripOffsets   = 273
	tagSamples        = 277
	tagStripRows      = 278
	tagStripSizes     = 279
	tagPlanar         = 284
	tagPredictor      = 317
	tagTileWidth      = 322
	tagTileHeight     = 323
	tagTileOffsets    = 324
	tagTileSizes      = 325
	tagExtraSamples   = 338
	tagSampleFormat   = 339
	tagPixelScale     = 33550
	tagTiePoints      = 33922
	tagTransformation = 34264
	tagGeoKeys        = 34735
	tagGeoNumbers     = 34736
	tagGeoText        = 34737
	tagMetadata       = 42112 // GDAL's
	tagNoData         = 42113 // GDAL's
)

const maxDirectoryBytes = 256 << 20 // enough to list ten million tiles

var errCutOff = errors.New("the file is cut off or damaged; fetch or copy it again")

// A directory describes a TIFF's first image, which is the one at full size.
type directory struct {
	order  binary.ByteOrder
	fields map[uint16]field
}

// A field is a list of values of one TIFF type.
type field struct {
	kind uint16
	data []byte
}

// typeSizes has the bytes of each type that may be of use: bytes, text, unsigned integers and doubles.
var typeSizes = map[uint16]uint64{1: 1, 2: 1, 3: 2, 4: 4, 12: 8, 16: 8}

// A source is a file whose size is known, so that no length in it is trusted.
type source struct {
	io.ReaderAt
	size uint64
}

func (s source) holds(offset, length uint64) bool { return offset <= s.size && length <= s.size-offset }

func (s source) read(offset, length uint64) ([]byte, error) {
	if !s.holds(offset, length) {
		return nil, errCutOff
	}
	data := make([]byte, length)
	if n, err := s.ReadAt(data, int64(offset)); n < len(data) {
		return nil, err
	}
	return data, nil
}

func readDirectory(file source) (*directory, error) {
	head, err := file.read(0, min(16, file.size))
	if err != nil {
		return nil, err
	}
	// A classic TIFF has offsets of 4 bytes and counts its entries in 2; a BigTIFF has 8 for both.
	d, word, counter := &directory{binary.LittleEndian, map[uint16]field{}}, uint64(4), uint64(2)
	switch string(head[:min(4, len(head))]) {
	case "II*\x00", "MM\x00*":
	case "II+\x00", "MM\x00+":
		word, counter = 8, 8
	default:
		return nil, errors.New("this is not a GeoTIFF; gdal_translate converts other rasters")
	}
	if len(head) < 16 {
		return nil, errCutOff
	}
	if head[0] == 'M' {
		d.order = binary.BigEndian
	}
	at := unsigned(d.order, head[word:2*word])
	count, err := file.read(at, counter)
	if err != nil {
		return nil, err
	}
	entrySize := 4 + 2*word
	entries, err := file.read(at+counter, min(unsigned(d.order, count), math.MaxUint16)*entrySize)
	for room := uint64(maxDirectoryBytes); len(entries) > 0 && err == nil; entries = entries[entrySize:] {
		f, value := field{kind: d.order.Uint16(entries[2:])}, entries[4+word:entrySize]
		length := min(unsigned(d.order, entries[4:4+word]), maxDirectoryBytes+1) * typeSizes[f.kind]
		switch {
		case length == 0:
			continue
		case length <= word:
			f.data = value[:length]
		case length > room && file.holds(0, length):
			return nil, fmt.Errorf("its directory is over the limit of %d MiB", maxDirectoryBytes>>20)
		default:
			f.data, err = file.read(unsigned(d.order, value), length)
			room -= length
		}
		d.fields[d.order.Uint16(entries)] = f
	}
	return d, err
}

func unsigned(order binary.ByteOrder, b []byte) uint64 {
	switch len(b) {
	case 1:
		return uint64(b[0])
	case 2:
		return uint64(order.Uint16(b))
	case 4:
		return uint64(order.Uint32(b))
	}
	return order.Uint64(b)
}

func (d *directory) count(tag uint16) int {
	f := d.fields[tag]
	return len(f.data) / int(max(1, typeSizes[f.kind]))
}

// integer gives a tag's value number i, or otherwise if it has none.
func (d *directory) integer(tag uint16, i int, otherwise uint64) uint64 {
	if i >= d.count(tag) {
		return otherwise
	}
	f := d.fields[tag]
	size := int(typeSizes[f.kind])
	return unsigned(d.order, f.data[i*size:][:size])
}

// small gives a tag's first value, held below 2³¹ so that products cannot overflow.
func (d *directory) small(tag uint16, otherwise int) int {
	return int(min(d.integer(tag, 0, uint64(otherwise)), math.MaxInt32))
}

// number gives a tag's double number i, or NaN.
func (d *directory) number(tag uint16, i int) float64 {
	return math.Float64frombits(d.integer(tag, i, math.Float64bits(math.NaN())))
}

func (d *directory) text(tag uint16) string { return strings.Trim(string(d.fields[tag].data), " \x00") }
