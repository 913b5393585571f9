package hotspot

import (
	"slices"
	"strconv"

	"github.com/paulmach/orb"

	"github.com/geokern/geokern/internal/base/grid"
)

// Place is a cell or a zone as results name it.
type Place struct {
	X, Y     int
	Zone     string
	Lon, Lat float64 // a cell's centre, or a point in the middle of a zone
}

// Place describes one of the field's places.
func (r *Result) Place(place int) (p Place) {
	if r.middles != nil {
		return Place{Zone: r.counted.IDs[place], Lon: r.middles[place].Lon(), Lat: r.middles[place].Lat()}
	}
	p.X, p.Y, p.Lon, p.Lat = r.grid.Label(place)
	return p
}

// appendShape appends the GeoJSON geometry of a zone, or of a cell that is not square in degrees.
func (r *Result) appendShape(b []byte, place int) []byte {
	if r.middles != nil {
		return AppendShape(b, r.counted.Shapes[place])
	}
	cell := r.grid.Raster
	cell.X, cell.Y = cell.XY(place)
	cell.Columns, cell.Rows = 1, 1
	box := cell.Box()
	if cell.Signed && box.West+box.East >= grid.Circle {
		box.West, box.East = box.West-grid.Circle, box.East-grid.Circle
	}
	bound := orb.Bound{
		Min: orb.Point{grid.Degrees(box.West), max(-90, grid.Degrees(box.South))},
		Max: orb.Point{grid.Degrees(box.East), min(90, grid.Degrees(box.North))},
	}
	return append(appendPolygon(append(b, `{"type":"Polygon","coordinates":`...), bound.ToPolygon()), '}')
}

// AppendShape appends a GeoJSON Polygon, or a MultiPolygon if the shape has several.
func AppendShape(b []byte, shape orb.MultiPolygon) []byte {
	if len(shape) > 1 {
		return append(appendList(append(b, `{"type":"MultiPolygon","coordinates":`...), shape, appendPolygon), '}')
	}
	return append(appendPolygon(append(b, `{"type":"Polygon","coordinates":`...), shape[0]), '}')
}

// appendPolygon writes the outer ring anticlockwise and the holes clockwise, as RFC 7946 asks.
func appendPolygon(b []byte, polygon orb.Polygon) []byte {
	want := orb.CCW
	return appendList(b, polygon, func(b []byte, ring orb.Ring) []byte {
		if ring.Orientation() != want {
			ring = ring.Clone()
			slices.Reverse(ring)
		}
		want = orb.CW
		return appendList(b, ring, func(b []byte, p orb.Point) []byte {
			return appendList(b, p[:], func(b []byte, degrees float64) []byte {
				return strconv.AppendFloat(b, grid.Degrees(grid.Nano(degrees)), 'f', -1, 64)
			})
		})
	})
}

func appendList[T any](b []byte, items []T, appendItem func([]byte, T) []byte) []byte {
	b = append(b, '[')
	for i, item := range items {
		if i > 0 {
			b = append(b, ',')
		}
		b = appendItem(b, item)
	}
	return append(b, ']')
}
