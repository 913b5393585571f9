package output

import (
	"errors"
	"io"
	"math"
	"unicode/utf8"
)

// jsonEncoder writes an array of objects, one a line. For GeoJSON each object
// is the properties of a feature.
type jsonEncoder struct {
	sink
	fields   []field
	keys     [][]byte // `"name":`, after a comma for all but the first
	started  bool
	features bool
	lon, lat int
	cell     float64
	shape    func([]byte) []byte
}

func newJSON(w io.Writer, layout Layout) *jsonEncoder {
	e := &jsonEncoder{sink: sink{w, []byte("[")}, fields: newFields(layout.Columns)}
	for i, c := range layout.Columns {
		var key []byte
		if i > 0 {
			key = append(key, ',')
		}
		e.keys = append(e.keys, append(appendJSONText(key, c.Name), ':'))
	}
	return e
}

func newGeoJSON(w io.Writer, layout Layout) (*jsonEncoder, error) {
	e := newJSON(w, layout)
	e.buffer = []byte(`{"type":"FeatureCollection","features":[`)
	e.shape = layout.Shape
	e.features, e.lon, e.lat, e.cell = true, layout.index("lon"), layout.index("lat"), layout.Cell
	for _, i := range []int{e.lon, e.lat} {
		if i < 0 || e.fields[i].kind != Float && e.fields[i].kind != Exact {
			return nil, errors.New("these rows have no places, so they cannot be GeoJSON; use --format json")
		}
	}
	return e, nil
}

func (e *jsonEncoder) row(values []value) error {
	b := e.buffer
	if e.started {
		b = append(b, ',')
	}
	e.started = true
	b = append(b, '\n')
	if e.features {
		b = append(b, `{"type":"Feature","geometry":`...)
		b = e.appendGeometry(b, &values[e.lon], &values[e.lat])
		b = append(b, `,"properties":`...)
	}
	b = append(b, '{')
	for i := range values {
		b = append(b, e.keys[i]...)
		switch v, f := &values[i], &e.fields[i]; {
		case v.empty:
			b = append(b, "null"...)
		case f.kind == Text:
			b = appendJSONText(b, v.text)
		case f.kind == Date || f.kind == Timestamp:
			b = append(f.append(append(b, '"'), v), '"')
		default:
			b = f.append(b, v)
		}
	}
	if e.features {
		b = append(b, '}')
	}
	return e.keep(append(b, '}'))
}

func (e *jsonEncoder) appendGeometry(b []byte, lon, lat *value) []byte {
	if e.shape != nil {
		return e.shape(b)
	}
	if lon.empty || lat.empty {
		return append(b, "null"...)
	}
	if !(e.cell > 0) {
		b = append(b, `{"type":"Point","coordinates":`...)
		return append(appendPosition(b, lon.float, lat.float), '}')
	}
	// Edges lie on whole nanodegrees; rounding to them makes neighbours meet exactly.
	edge := func(centre, side float64) float64 { return math.Round((centre+side*e.cell/2)*1e9) / 1e9 }
	west, east := edge(lon.float, -1), edge(lon.float, 1)
	south, north := max(edge(lat.float, -1), -90), min(edge(lat.float, 1), 90)
	b = append(b, `{"type":"Polygon","coordinates":[[`...)
	// Anticlockwise, as RFC 7946 asks of an outer ring.
	for _, corner := range [...][2]float64{{west, south}, {east, south}, {east, north}, {west, north}} {
		b = append(appendPosition(b, corner[0], corner[1]), ',')
	}
	return append(appendPosition(b, west, south), "]]}"...)
}

func appendPosition(b []byte, lon, lat float64) []byte {
	b = appendExact(append(b, '['), lon)
	return append(appendExact(append(b, ','), lat), ']')
}

func (e *jsonEncoder) close() error {
	b := append(e.buffer, "\n]"...)
	if e.features {
		b = append(b, '}')
	}
	return e.flush(append(b, '\n'))
}

func appendJSONText(b []byte, s string) []byte {
	b = append(b, '"')
	if isWord(s) {
		return append(append(b, s...), '"')
	}
	for _, r := range s {
		switch {
		case r == '"' || r == '\\':
			b = append(b, '\\', byte(r))
		case steersTerminal(r):
			b = appendUnicodeEscape(b, r)
		default:
			b = utf8.AppendRune(b, r)
		}
	}
	return append(b, '"')
}
