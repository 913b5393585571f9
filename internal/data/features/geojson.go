package features

import (
	"bytes"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"iter"
	"strconv"
	"unicode/utf8"

	"github.com/paulmach/orb"
	"golang.org/x/text/encoding/charmap"
	"golang.org/x/text/encoding/unicode"

	"github.com/geokern/geokern/internal/base/lazy"
	"github.com/geokern/geokern/internal/data/crs"
)

// GeoJSON is held in memory. A stream has the lower limit, as a small compressed file can unpack to any size.
const maxPlainText, maxStreamedText = 1 << 30, 128 << 20

var geoJSONMember = lazy.MustCompile(`"type"\s*:\s*"(Feature|(Multi)?(Point|LineString|Polygon)|GeometryCollection)`)

func looksLikeGeoJSON(head []byte) bool {
	if !bytes.HasPrefix(bytes.TrimLeft(head, "\x00\x1e\t\r\n \xef\xbb\xbf\xfe\xff"), []byte("{")) {
		return false
	}
	head = bytes.ReplaceAll(head, []byte{0}, nil) // UTF-16
	return geoJSONMember.Compiled().Match(head) || bytes.Contains(head, []byte(`"coordinates"`))
}

// readText gives the content as UTF-8, from that, UTF-16 or Windows-1252.
func readText(content io.Reader, limit int) ([]byte, error) {
	text, err := io.ReadAll(io.LimitReader(content, int64(limit)+1))
	switch {
	case err != nil:
		return nil, err
	case len(text) > limit:
		return nil, fmt.Errorf("the text is over the limit of %d MiB; a plain file may have %d, and a GeoPackage any size", limit>>20, maxPlainText>>20)
	case len(text) > 1 && (text[0] == 0 || text[0] == 0xfe):
		return unicode.UTF16(unicode.BigEndian, unicode.UseBOM).NewDecoder().Bytes(text)
	case len(text) > 1 && (text[1] == 0 || text[0] == 0xff):
		return unicode.UTF16(unicode.LittleEndian, unicode.UseBOM).NewDecoder().Bytes(text)
	}
	if text = bytes.TrimPrefix(text, []byte("\uFEFF")); !utf8.Valid(text) {
		return charmap.Windows1252.NewDecoder().Bytes(text)
	}
	return text, nil
}

// A document is a feature collection, one feature a line (RFC 8142 too), or bare geometries.
type document []byte

// roots yields the values at the top level, valid or not.
func (d document) roots() iter.Seq[value] {
	return func(yield func(value) bool) {
		for rest := skipSeparators(d); len(rest) > 0; rest = skipSeparators(rest) {
			var root value
			if root, rest = cut(rest); !yield(root) {
				return
			}
		}
	}
}

func (d document) features() iter.Seq[value] {
	return func(yield func(value) bool) {
		for root := range d.roots() {
			list := root.member("features")
			if list == nil && !yield(root) {
				return
			}
			for feature := range list.elements() {
				if !yield(feature) {
					return
				}
			}
		}
	}
}

// offset gives where a value of this document starts: both slices end with the same array.
func (d document) offset(v value) int { return cap(d) - cap(v) }

func (d document) failAt(offset int, err error) error {
	return lineError{1 + bytes.Count(d[:min(offset, len(d))], []byte("\n")), err}
}

func (d document) check(root value) error {
	if json.Valid(root) {
		return nil
	}
	e, _ := errors.AsType[*json.SyntaxError](json.Unmarshal(root, new(struct{})))
	at := d.offset(root) + max(0, int(e.Offset)-1)
	if root.startsWith('{') && e.Error() == "unexpected end of JSON input" {
		return d.failAt(at, errors.New("the file is cut off"))
	}
	return d.failAt(at, fmt.Errorf("this is not GeoJSON (%w), a GeoPackage or a shapefile; ogr2ogr converts other formats", e))
}

func (l *Layer) openGeoJSON(content io.Reader, limit int) error {
	text, err := readText(content, limit)
	if err != nil {
		return err
	}
	d := document(text)
	for root := range d.roots() {
		if err := d.check(root); err != nil {
			return err
		}
		// The member is from before RFC 7946, but GDAL and ArcGIS still write it.
		if name := root.member("crs").member("properties").member("name"); name != nil && l.System == nil {
			if err := l.describe(crs.Parse(string(name.text()))); err != nil {
				return err
			}
		}
	}
	columns := map[string]int{}
	for feature := range d.features() {
		if kind := string(feature.member("type").text()); kind != "Feature" && kind != "GeometryCollection" && decoders[kind] == nil {
			return d.failAt(d.offset(feature), fmt.Errorf("this is not GeoJSON: %.40q is no feature or geometry", feature))
		}
		for key := range feature.member("properties").members() {
			if _, seen := columns[string(key)]; !seen {
				columns[string(key)], l.Columns = len(l.Columns), append(l.Columns, string(key))
			}
			if len(columns) > maxColumns {
				return fmt.Errorf("the features have more than the limit of %d different properties", maxColumns)
			}
		}
	}
	l.Format, l.records = GeoJSON, d.records(columns)
	return nil
}

func (d document) records(columns map[string]int) iter.Seq2[Record, error] {
	return func(yield func(Record, error) bool) {
		values, line, counted := make([]string, len(columns)), 1, 0
		for feature := range d.features() {
			clear(values)
			line, counted = line+bytes.Count(d[counted:d.offset(feature)], []byte("\n")), d.offset(feature)
			r := Record{Line: line, Values: values}
			var shape value
			for key, member := range feature.members() {
				switch string(key) {
				case "id":
					r.ID = string(member.text())
				case "geometry":
					shape = member
				case "coordinates", "geometries":
					shape = feature
				case "properties":
					for key, property := range member.members() {
						if i, ok := columns[string(key)]; ok {
							values[i] = string(property.text())
						}
					}
				}
			}
			if r.Geometry, r.Fault = geometryOf(shape, 0); !yield(r, nil) {
				return
			}
		}
	}
}

// decoders read each type's coordinates. orb's own are not used, as they read a missing or null coordinate as zero.
var decoders = map[string]func(value) (orb.Geometry, error){
	"Point":           boxed(position),
	"MultiPoint":      boxed(each[orb.MultiPoint](position)),
	"LineString":      boxed(each[orb.LineString](position)),
	"MultiLineString": boxed(each[orb.MultiLineString](each[orb.LineString](position))),
	"Polygon":         boxed(each[orb.Polygon](ring)),
	"MultiPolygon":    boxed(each[orb.MultiPolygon](each[orb.Polygon](ring))),
}

func geometryOf(v value, depth int) (orb.Geometry, error) {
	if v.isNull() {
		return nil, nil
	}
	kind := string(v.member("type").text())
	if decode := decoders[kind]; decode != nil {
		coordinates := v.member("coordinates")
		if coordinates.startsWith('[') && len(coordinates.inside('[')) == 0 { // RFC 7946 allows this for "no shape"
			return nil, nil
		}
		shape, err := decode(coordinates)
		if err != nil {
			return nil, fmt.Errorf("the coordinates are not those of a %s: %w", kind, err)
		}
		return withoutEmpty(shape), nil
	}
	if kind != "GeometryCollection" {
		return nil, fmt.Errorf("%.40q is not a GeoJSON type", kind)
	}
	if depth == maxNesting {
		return nil, errNested
	}
	members, err := each[orb.Collection](func(v value) (orb.Geometry, error) { return geometryOf(v, depth+1) })(v.member("geometries"))
	return withoutEmpty(members), err
}

var errNested = fmt.Errorf("collections are nested deeper than the limit of %d", maxNesting)

func boxed[Shape orb.Geometry](decode func(value) (Shape, error)) func(value) (orb.Geometry, error) {
	return func(v value) (orb.Geometry, error) { return decode(v) }
}

func each[List ~[]Item, Item any](decode func(value) (Item, error)) func(value) (List, error) {
	return func(v value) (list List, _ error) {
		if !v.startsWith('[') {
			return nil, fmt.Errorf("%.40q is not a list", v)
		}
		for element := range v.elements() {
			item, err := decode(element)
			if err != nil {
				return nil, err
			}
			list = append(list, item)
		}
		return list, nil
	}
}

func ring(v value) (orb.Ring, error) {
	points, err := each[orb.Ring](position)(v)
	return closed(points), err
}

// position reads [x, y], ignoring any height.
func position(v value) (p orb.Point, err error) {
	rest := v.inside('[')
	for i := range p {
		var number value
		number, rest = cut(skipSeparators(rest))
		if p[i], err = strconv.ParseFloat(string(number), 64); err != nil {
			return p, fmt.Errorf("%.40q is not a position [longitude, latitude]", bytes.Join(bytes.Fields(v), nil))
		}
	}
	return p, nil
}
