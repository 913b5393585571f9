package table

import (
	"errors"
	"io"
	"iter"
	"strconv"
	"strings"

	"github.com/geokern/geokern/internal/data/features"
)

// Sheets and layers are written out as CSV while they are read, so that every
// rule for text holds for them too.

// A rowText is the text of rows that are made on demand.
type rowText struct {
	appendRow func(text []byte) ([]byte, error)
	text      []byte
	taken     int
	err       error
}

func (r *rowText) Read(p []byte) (int, error) {
	for r.taken == len(r.text) {
		if r.err != nil {
			return 0, r.err
		}
		if r.text, r.err = r.appendRow(r.text[:0]); r.err != nil {
			r.text = nil
		}
		r.taken = 0
	}
	n := copy(p, r.text[r.taken:])
	r.taken += n
	return n, nil
}

// maxCell is what a spreadsheet's cell can hold. No job uses more of a longer property.
const maxCell = 32767

var cellEscapes = strings.NewReplacer(`"`, `""`, "\r\n", " ", "\n", " ", "\r", " ")

// appendCell keeps a cell on one line, so that lines count rows.
func appendCell(text []byte, cell string) []byte {
	if cell = shorten(cell, maxCell); !strings.ContainsAny(cell, ",\"\r\n") {
		return append(text, cell...)
	}
	return append(append(append(text, '"'), cellEscapes.Replace(cell)...), '"')
}

// convert makes the rows the file's content.
func (f *File) convert(origin string, appendRow func([]byte) ([]byte, error)) error {
	f.Origin, f.Path, f.at, f.rest = origin, "", nil, &rowText{appendRow: appendRow}
	if err := f.unpack(); err != nil {
		return err
	}
	return f.openText("")
}

// refuse leaves it to the plan whether a file that cannot be read matters.
func (f *File) refuse(err error) {
	f.Format, f.refusal, f.rest = Other, named(f.Name, err), strings.NewReader("")
}

// A namedError starts with the name of its file already.
type namedError struct{ error }

func (e namedError) Unwrap() error { return e.error }

// openFeatures presents a layer as the columns longitude, latitude, its
// properties and "feature id".
func (f *File) openFeatures(content io.Reader) {
	if err := f.convertFeatures(content); err != nil {
		f.refuse(err)
	}
}

func (f *File) convertFeatures(content io.Reader) error {
	layer, err := features.Open(features.Source{Name: f.Name, Path: f.Path, Content: content}, features.Options{Layer: f.opt.Layer, CRS: f.opt.CRS})
	if err != nil {
		return namedError{err}
	}
	next, stop := iter.Pull2(layer.Records())
	f.closers, f.inDegrees = append(f.closers, layer.Close, stop), true
	record, err, more := next()
	f.Shapes = record.Geometry != nil && record.Geometry.Dimensions() > 0
	header, hasIDs := featureHeader(layer.Columns), record.ID != ""
	if hasIDs {
		header = append(header, ",feature id"...)
	}
	return f.convert(string(layer.Format), func(text []byte) ([]byte, error) {
		switch {
		case err != nil:
			return nil, namedError{err}
		case header != nil:
			text, header = append(text, header...), nil
		case !more:
			return nil, io.EOF
		default:
			if text = appendFeature(text, record); hasIDs {
				text = appendCell(append(text, ','), record.ID)
			}
			record, err, more = next()
		}
		return append(text, '\n'), nil
	})
}

func featureHeader(properties []string) []byte {
	header := []byte(Lon.Name + "," + Lat.Name)
	for _, name := range properties {
		if n := Normalize(name); n == Lon.Name || n == Lat.Name {
			name += " (property)"
		}
		header = appendCell(append(header, ','), name)
	}
	return header
}

func appendFeature(text []byte, r features.Record) []byte {
	lon, lat, placed := r.Place()
	switch {
	case r.Fault != nil: // in place of a number, it makes the row bad and says why
		text = append(appendCell(text, r.Fault.Error()), ',')
	case placed:
		text = strconv.AppendFloat(append(strconv.AppendFloat(text, lon, 'f', -1, 64), ','), lat, 'f', -1, 64)
	default:
		text = append(text, ',')
	}
	for _, value := range r.Values {
		text = appendCell(append(text, ','), value)
	}
	return text
}

func isNamed(err error) bool {
	_, ok := errors.AsType[namedError](err)
	return ok
}
