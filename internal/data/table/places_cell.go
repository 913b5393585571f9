package table

import (
	"cmp"
	"encoding/json"
	"errors"
	"fmt"
	"math"
	"slices"
	"strconv"
	"strings"

	"github.com/parquet-go/parquet-go/format"

	"github.com/geokern/geokern/internal/base/lazy"
	"github.com/geokern/geokern/internal/data/crs"
	"github.com/geokern/geokern/internal/data/features"
)

// One cell may hold a whole position: as a shape, or as a pair such as "(41.88, -87.63)".

var (
	shapeRole = known("geometry, the geom, geom, wkt, wkb geometry, geo shape, shape")
	// pairPattern needs both decimal points, so that 48,85 is no pair. Portals may put an address before it.
	pairPattern = lazy.MustCompile(`(?:^\[?|\()\s*(-?\d+\.\d+|0)\s*,\s*(-?\d+\.\d+|0)\s*[)\]]?$`)
	lonFirst    = lazy.MustCompile(`(lon|lng).*lat|xy`)

	errNoPosition = errors.New("is no position such as POINT (-87.63 41.88) or (41.88, -87.63)")
)

// positionIn gives a cell's x and y, which are NaN for an empty shape. A pair has its latitude first, as portals write
// it, unless it is in square brackets, is not in degrees, or xFirst is set.
func positionIn(cell string, xFirst bool) (x, y float64, err error) {
	if shape, err := features.ParseShape(cell); err == nil {
		if x, y, ok := (features.Record{Geometry: shape}).Place(); ok {
			return x, y, nil
		}
		return math.NaN(), math.NaN(), nil
	}
	pair := pairPattern.FindStringSubmatch(cell)
	if pair == nil {
		return 0, 0, errNoPosition
	}
	x, _ = strconv.ParseFloat(pair[1], 64)
	y, _ = strconv.ParseFloat(pair[2], 64)
	if xFirst || cell[0] == '[' || math.Abs(x) > 360 {
		return x, y, nil
	}
	return y, x, nil
}

// xFirst reports whether a column's pairs start with the longitude, by its name or by values that no latitude has.
func (f *File) xFirst(index int) bool {
	names := f.layout().names
	return index < len(names) && lonFirst.MatchString(names[index]) || f.most(index, func(cell string) bool {
		_, lat, err := positionIn(cell, false)
		return err == nil && math.Abs(lat) > 90
	})
}

func (f *File) holdsPositions(index int) bool {
	cells := f.sampleOf(index)
	return f.parquet != nil && index >= 0 && f.parquet.fields[index].meaning == geometry ||
		2*countFunc(cells, func(cell string) bool { _, _, err := positionIn(cell, false); return err == nil && len(cell) > 4 }) > len(cells)
}

// positionColumn returns the column of whole positions, or -1. Of several, it takes one that starts with a prefix,
// then one named as shapes are, then the first.
func (f *File) positionColumn(prefixes []string) int {
	var all []int
	for i := range f.layout().names {
		if f.holdsPositions(i) {
			all = append(all, i)
		}
	}
	for _, i := range all {
		if slices.ContainsFunc(prefixes, func(prefix string) bool { return strings.HasPrefix(f.layout().names[i], Normalize(prefix)) }) {
			return i
		}
	}
	if named := f.IndexOf(shapeRole); slices.Contains(all, named) {
		return named
	}
	return append(all, -1)[0]
}

// wholePlace is the answer of Place for a column of whole positions. It notes whether they are lines or polygons.
func (f *File) wholePlace(index int) (lonAt, latAt int, _ error) {
	if cells := f.sampleOf(index); len(cells) > 0 {
		shape, _ := features.ParseShape(cells[0])
		f.Shapes = f.Shapes || shape != nil && shape.Dimensions() > 0
	}
	return index, index, nil
}

// ShapeColumn returns the column that holds shapes, or -1. Its name decides if the rows are too long to be sampled.
func (f *File) ShapeColumn() int {
	if named := f.IndexOf(shapeRole); named >= 0 && len(f.Sample()) < 2 {
		return named
	}
	return f.positionColumn(nil)
}

// SystemOf returns the coordinate system that a GeoParquet file states for a column, or nil.
// One that cannot be used gives way to the user's.
func (f *File) SystemOf(index int) (*crs.System, error) {
	if f.parquet == nil || index >= len(f.parquet.fields) || f.parquet.fields[index].system == "" {
		return nil, nil
	}
	system, err := crs.Parse(f.parquet.fields[index].system)
	if err != nil && f.opt.CRS == nil {
		return nil, fmt.Errorf("%s: %w", f.Name, err)
	}
	return cmp.Or(system, f.opt.CRS), nil
}

// markGeometry finds the columns of well-known binary in GeoParquet's metadata, with the codes of their systems.
func (p *parquetFile) markGeometry(metadata []format.KeyValue) {
	var geo struct {
		Columns map[string]struct {
			CRS struct {
				ID struct {
					Authority string
					Code      json.RawMessage
				}
			}
		}
	}
	for _, entry := range metadata {
		if entry.Key == "geo" {
			_ = json.Unmarshal([]byte(entry.Value), &geo) // what it cannot read stays unstated
		}
	}
	for i := range p.fields {
		f := &p.fields[i]
		if column, ok := geo.Columns[f.Name]; ok && f.meaning == characters {
			if f.meaning = geometry; column.CRS.ID.Authority != "" {
				f.system = column.CRS.ID.Authority + ":" + strings.Trim(string(column.CRS.ID.Code), `"`)
			}
		}
	}
}

// notePositions says which column is read, and how, since a pair does not tell its order.
func (f *File) notePositions(index int, xFirst bool) {
	how := ""
	if cells := f.sampleOf(index); len(cells) > 0 && pairPattern.MatchString(cells[0]) {
		if x, y, err := positionIn(cells[0], xFirst); err == nil {
			how = fmt.Sprintf(", where the first is longitude %.10g and latitude %.10g", x, y)
		}
	}
	if !f.Found || f.Index == 0 {
		f.opt.note(fmt.Sprintf("%s has its positions in column %d%s", f.Name, index+1, how))
	}
}

// splitPositions turns two Text columns, which were read from the same cells, into x and y.
func (b *Batch) splitPositions(s *source, p place) {
	c, xs, ys := &s.columns[p.x], b.Floats(p.x), b.Floats(p.y)
	read := slices.Repeat([]bool{true}, b.rows)
	for _, f := range b.faults { // such a row's cells may be left from an earlier batch
		read[f.row] = read[f.row] && !f.unread
	}
	for row := range xs {
		x, y := math.NaN(), math.NaN()
		if read[row] && b.values[p.x][row] != 0 {
			cell := string(b.Text(p.x, row))
			var err error
			if x, y, err = positionIn(cell, p.xFirst); err != nil {
				b.faults = append(b.faults, fault{row: row, cause: "unreadable position", name: "position", value: shorten(cell, 60), err: err})
			} else if math.IsNaN(x + y) {
				b.missingCell(c, row)
			}
		}
		xs[row], ys[row] = x, y
	}
}
