package features

import (
	"encoding/hex"
	"encoding/json"
	"errors"
	"strconv"
	"strings"

	"github.com/paulmach/orb"
	"github.com/paulmach/orb/encoding/wkt"

	"github.com/geokern/geokern/internal/data/crs"
)

var errNoShape = errors.New("is no shape in WKT, WKB or GeoJSON")

// ParseShape reads a table's cell that holds well-known text, well-known binary in hexadecimal (as PostGIS writes it)
// or a GeoJSON geometry. An empty shape is nil.
func ParseShape(cell string) (orb.Geometry, error) {
	switch {
	case strings.HasPrefix(cell, "{"):
		if !json.Valid([]byte(cell)) {
			return nil, errNoShape
		}
		return geometryOf(value(cell), 0)
	case strings.HasPrefix(cell, "00"), strings.HasPrefix(cell, "01"):
		blob, err := hex.DecodeString(cell)
		c := cursor{rest: blob, err: err}
		if shape := c.wellKnown(0); c.err == nil && len(c.rest) == 0 {
			return shape, nil
		}
		return nil, errNoShape
	}
	return wellKnownText(strings.ToUpper(cell))
}

func wellKnownText(text string) (orb.Geometry, error) {
	if system, rest, found := strings.Cut(text, ";"); found && strings.HasPrefix(system, "SRID=") {
		text = rest
	}
	kind, rest, _ := strings.Cut(text, "(")
	// Points are the bulk of large files, and orb takes none with a height.
	if inner, closed := strings.CutSuffix(rest, ")"); closed && strings.TrimRight(kind, " ZM") == "POINT" {
		if numbers := strings.Fields(inner); len(numbers) >= 2 && len(numbers) <= 4 {
			x, errX := strconv.ParseFloat(numbers[0], 64)
			y, errY := strconv.ParseFloat(numbers[1], 64)
			if errX == nil && errY == nil {
				return orb.Point{x, y}, nil
			}
		}
		return nil, errNoShape
	}
	if !strings.HasPrefix(kind, "POINT") && !strings.HasPrefix(kind, "MULTI") && !strings.HasPrefix(kind, "POLYGON") && !strings.HasPrefix(kind, "LINESTRING") {
		return nil, errNoShape
	}
	if strings.HasSuffix(kind, " EMPTY") {
		return nil, nil
	}
	shape, err := wkt.Unmarshal(text)
	if err != nil {
		return nil, errNoShape
	}
	return withoutEmpty(shape), nil
}

// FromRecords makes a layer of shapes that were read from a table. Its system may be nil.
func FromRecords(file string, columns []string, records []Record, system *crs.System, o Options) *Layer {
	return &Layer{Format: "table", Columns: columns, System: system, file: file, given: o.CRS, records: func(yield func(Record, error) bool) {
		for _, r := range records {
			if !yield(r, nil) {
				return
			}
		}
	}}
}
