package raster

import (
	"encoding/binary"
	"fmt"
	"html"
	"io"
	"math"
	"slices"
	"strings"
	"unsafe"

	"github.com/geokern/geokern/internal/base/grid"
)

const (
	// A classic TIFF has 32-bit offsets and a 16-bit count of bands.
	maxWrittenBytes = 4_000_000_000
	maxWrittenBands = math.MaxUint16
	stripBytes      = 1 << 18
)

// A Band is one of a file's grids. Unit may be empty.
type Band struct{ Name, Unit string }

// A Writer streams a GeoTIFF of uncompressed float32 bands in longitude and latitude (EPSG:4326).
type Writer struct {
	w       io.Writer
	columns int
	buffer  []byte
}

// CheckSize refuses a file that would be too large.
func CheckSize(cells grid.Raster, bands int) error {
	// Each row may be a strip, with 8 bytes in the directory.
	size := float64(bands) * (float64(cells.Rows)*float64(4*cells.Columns+8) + 300)
	if bands > maxWrittenBands || size > maxWrittenBytes {
		return fmt.Errorf("the raster would have %d bands and %.1f GB, and the limits are %d and %.0f GB", bands, size/1e9, maxWrittenBands, maxWrittenBytes/1e9)
	}
	return nil
}

// An entry is a field to be written; values is a slice of a TIFF type.
type entry struct {
	tag    uint16
	values any
}

// NewWriter writes what comes before the bands, each of which must then be added. w may be a pipe.
func NewWriter(w io.Writer, cells grid.Raster, bands []Band) (*Writer, error) {
	if err := CheckSize(cells, len(bands)); err != nil {
		return nil, err
	}
	stripRows := min(cells.Rows, max(1, stripBytes/(4*cells.Columns)))
	var sizes []uint32
	for range bands {
		for row := 0; row < cells.Rows; row += stripRows {
			sizes = append(sizes, uint32(4*cells.Columns*min(stripRows, cells.Rows-row)))
		}
	}
	offsets := make([]uint32, len(sizes))
	box, cell := cells.Box(), grid.Degrees(cells.Cell)
	fields := []entry{
		{tagWidth, []uint32{uint32(cells.Columns)}},
		{tagHeight, []uint32{uint32(cells.Rows)}},
		{tagBits, slices.Repeat([]uint16{32}, len(bands))},
		{tagCompression, []uint16{1}}, // none
		{tagPhotometric, []uint16{1}}, // grey
		{tagStripOffsets, offsets},
		{tagSamples, []uint16{uint16(len(bands))}},
		{tagStripRows, []uint32{uint32(stripRows)}},
		{tagStripSizes, sizes},
		{tagPlanar, []uint16{2}}, // band after band
	}
	if len(bands) > 1 {
		fields = append(fields, entry{tagExtraSamples, make([]uint16, len(bands)-1)}) // none is alpha
	}
	fields = append(fields, []entry{
		{tagSampleFormat, slices.Repeat([]uint16{3}, len(bands))}, // floating point
		{tagPixelScale, []float64{cell, cell, 0}},
		{tagTiePoints, []float64{0, 0, 0, grid.Degrees(box.West), grid.Degrees(box.North), 0}}, // the corner of pixel (0, 0)
		// A geographic model, pixels that are areas, WGS 84.
		{tagGeoKeys, []uint16{1, 1, 0, 3, keyModel, 0, 1, 2, keyPixelKind, 0, 1, 1, keyGeographic, 0, 1, 4326}},
		{tagMetadata, []byte(metadata(bands) + "\x00")},
		{tagNoData, []byte("nan\x00")},
	}...)
	at := uint32(len(layOut(fields)))
	for i, size := range sizes {
		offsets[i], at = at, at+size
	}
	_, err := w.Write(layOut(fields))
	return &Writer{w, cells.Columns, make([]byte, 0, stripBytes+4*cells.Columns)}, err
}

// layOut lays out the file's header, its one directory, and the values
// that do not fit an entry's four bytes.
func layOut(fields []entry) []byte {
	order := binary.LittleEndian
	head := order.AppendUint16([]byte("II*\x00\x08\x00\x00\x00"), uint16(len(fields)))
	tail := make([]byte, 2) // brings the values to a multiple of four bytes
	tailStart := len(head) + 12*len(fields) + 4
	for _, field := range fields {
		var kind, size uint16
		switch field.values.(type) {
		case []byte:
			kind, size = 2, 1
		case []uint16:
			kind, size = 3, 2
		case []uint32:
			kind, size = 4, 4
		case []float64:
			kind, size = 12, 8
		}
		data, _ := binary.Append(nil, order, field.values) // cannot fail for these types
		head = order.AppendUint32(order.AppendUint16(order.AppendUint16(head, field.tag), kind), uint32(len(data)/int(size)))
		if data = append(data, make([]byte, -len(data)&3)...); len(data) == 4 {
			head = append(head, data...)
		} else {
			head, tail = order.AppendUint32(head, uint32(tailStart+len(tail))), append(tail, data...)
		}
	}
	return append(order.AppendUint32(head, 0), tail...)
}

// metadata gives each band its name and unit. GDAL escapes such text twice.
func metadata(bands []Band) string {
	var xml strings.Builder
	for i, band := range bands {
		for _, item := range [][2]string{{"description", band.Name}, {"unittype", band.Unit}} {
			if role, text := item[0], item[1]; text != "" {
				fmt.Fprintf(&xml, `<Item name="%s" sample="%d" role="%s">%s</Item>`, strings.ToUpper(role), i, role, html.EscapeString(html.EscapeString(text)))
			}
		}
	}
	return "<GDALMetadata>" + xml.String() + "</GDALMetadata>"
}

// Add writes the next band, whose cells are given from the south-west. NaN is no data.
func (w *Writer) Add(band []float32) error {
	for start := len(band) - w.columns; start >= 0; start -= w.columns {
		w.buffer = AppendFloats(binary.LittleEndian, w.buffer, band[start:][:w.columns])
		if len(w.buffer) >= stripBytes || start == 0 {
			if _, err := w.w.Write(w.buffer); err != nil {
				return err
			}
			w.buffer = w.buffer[:0]
		}
	}
	return nil
}

// AppendFloats appends a grid's values in a byte order.
func AppendFloats(order binary.AppendByteOrder, b []byte, values []float32) []byte {
	if binary.NativeEndian.Uint16(order.AppendUint16(nil, 1)) == 1 { // a plain copy is several times faster
		return append(b, unsafe.Slice((*byte)(unsafe.Pointer(unsafe.SliceData(values))), 4*len(values))...)
	}
	for _, bits := range unsafe.Slice((*uint32)(unsafe.Pointer(unsafe.SliceData(values))), len(values)) {
		b = order.AppendUint32(b, bits)
	}
	return b
}
