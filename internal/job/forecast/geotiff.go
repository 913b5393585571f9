package forecast

import (
	"encoding/binary"
	"fmt"
	"html"
	"io"
	"math"
	"slices"
	"strings"

	"github.com/geokern/geokern/internal/base/calendar"
	"github.com/geokern/geokern/internal/base/grid"
	"github.com/geokern/geokern/kernels"
)

// A classic TIFF has 32-bit offsets and a 16-bit count of bands.
const (
	maxRasterBytes = 4_000_000_000
	maxBands       = math.MaxUint16
)

// geoTIFF is a map as uncompressed bands in longitude and latitude (EPSG:4326), one for each grid of each layer.
type geoTIFF struct {
	w       io.Writer
	subject *Subject
	buffer  []byte
}

func bandCount(m Map, s *Subject) (bands int) {
	for _, k := range s.Kernels {
		bands += m.Times.Len() * len(s.quantities(k.Form))
	}
	return bands
}

func checkGeoTIFF(m Map, s *Subject) error {
	bands := bandCount(m, s)
	// Each row may be a strip, with 8 bytes in the directory.
	size := float64(bands) * (float64(m.Raster.Rows)*float64(4*m.Raster.Columns+8) + 300)
	if bands > maxBands || size > maxRasterBytes {
		return fmt.Errorf("the raster would have %d bands and %.1f GB, and the limits are %d and %.0f GB; use a larger --cell, fewer dates or hours, or NetCDF",
			bands, size/1e9, maxBands, maxRasterBytes/1e9)
	}
	return nil
}

// tiffField is an entry of the directory; values is a slice of a TIFF type.
type tiffField struct {
	tag    uint16
	values any
}

func startGeoTIFF(w io.Writer, m Map, s *Subject) (MapFile, error) {
	plane, bands := m.Raster, bandCount(m, s)
	stripRows := min(plane.Rows, max(1, bufferBytes/(4*plane.Columns)))
	var sizes []uint32
	for range bands {
		for row := 0; row < plane.Rows; row += stripRows {
			sizes = append(sizes, uint32(4*plane.Columns*min(stripRows, plane.Rows-row)))
		}
	}
	offsets := make([]uint32, len(sizes))
	box, cell := plane.Box(), grid.Degrees(plane.Cell)
	fields := []tiffField{
		{256, []uint32{uint32(plane.Columns)}},
		{257, []uint32{uint32(plane.Rows)}},
		{258, slices.Repeat([]uint16{32}, bands)}, // bits in a sample
		{259, []uint16{1}},                        // not compressed
		{262, []uint16{1}},                        // grey
		{273, offsets},
		{277, []uint16{uint16(bands)}},
		{278, []uint32{uint32(stripRows)}},
		{279, sizes},
		{284, []uint16{2}},                       // band after band
		{338, make([]uint16, bands-1)},           // no band is alpha
		{339, slices.Repeat([]uint16{3}, bands)}, // floating point
		{33550, []float64{cell, cell, 0}},
		{33922, []float64{0, 0, 0, grid.Degrees(box.West), grid.Degrees(box.North), 0}}, // the corner of pixel (0, 0)
		// Three GeoKeys: a geographic model, pixels that are areas, WGS 84.
		{34735, []uint16{1, 1, 0, 3, 1024, 0, 1, 2, 1025, 0, 1, 1, 2048, 0, 1, 4326}},
		{42112, []byte(bandNames(m.Times, s) + "\x00")}, // GDAL's metadata
		{42113, []byte("nan\x00")},                      // GDAL's value for no data
	}
	at := uint32(len(tiffDirectory(fields)))
	for i, size := range sizes {
		offsets[i], at = at, at+size
	}
	_, err := w.Write(tiffDirectory(fields))
	return &geoTIFF{w, s, make([]byte, 0, bufferBytes+4*plane.Columns)}, err
}

// tiffDirectory lays out the file's header, its one directory, and the values
// that do not fit an entry's four bytes.
func tiffDirectory(fields []tiffField) []byte {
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

// bandNames gives each band its name and unit. GDAL escapes such text twice.
func bandNames(times Times, s *Subject) string {
	var xml strings.Builder
	band := 0
	item := func(role, text string) {
		fmt.Fprintf(&xml, `<Item name="%s" sample="%d" role="%s">%s</Item>`, strings.ToUpper(role), band, role, html.EscapeString(html.EscapeString(text)))
	}
	for i := range times.Len() {
		q, when := times.at(i, 0, 0, 0), ""
		if !s.Undated(q.Day, q.Hour) {
			when = calendar.FormatDate(int64(q.Day)) + " " + Clock(q.Hour) + " "
		}
		for _, k := range s.Kernels {
			for _, quantity := range s.quantities(k.Form) {
				if item("description", quantity+" "+when+string(k.Form)); unitName(s.Variable) != "" {
					item("unittype", unitName(s.Variable))
				}
				band++
			}
		}
	}
	return "<GDALMetadata>" + xml.String() + "</GDALMetadata>"
}

// Add writes a layer's bands, north first.
func (t *geoTIFF) Add(layer *Layer) error {
	for _, band := range t.subject.grids(layer) {
		for row := layer.Rows - 1; row >= 0; row-- {
			t.buffer = appendFloats(t.buffer, band[row*layer.Columns:][:layer.Columns])
			if len(t.buffer) >= bufferBytes || row == 0 {
				if _, err := t.w.Write(t.buffer); err != nil {
					return err
				}
				t.buffer = t.buffer[:0]
			}
		}
	}
	return nil
}

// Clock spells an hour as 14:30, with seconds if it has any.
func Clock(hour float64) string {
	second := kernels.Query{Hour: hour}.Second()
	return strings.TrimSuffix(fmt.Sprintf("%02d:%02d:%02d", second/3600, second/60%60, second%60), ":00")
}
