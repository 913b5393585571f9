// Package zones takes polygons as zones with ids or as a study area. It finds the polygon that holds a point, the
// zones that touch, the cells that an area overlaps, and each zone's share of each cell.
package zones

import (
	"crypto/sha256"
	"encoding/binary"
	"fmt"
	"math"
	"slices"

	"github.com/paulmach/orb"
	"github.com/paulmach/orb/planar"

	"github.com/geokern/geokern/internal/base/grid"
	"github.com/geokern/geokern/internal/data/features"
	"github.com/geokern/geokern/internal/data/shapes"
)

// Shapes are the polygons of some zones, in degrees. Each has an area.
type Shapes []orb.MultiPolygon

// File is the features of a file that have an area.
type File struct {
	Path     string
	features []shapes.Feature
	numbers  []int // of the features in the file, from 1
	shapes   Shapes
}

// Read keeps the features of a file that are polygons, of which there must be one.
func Read(path string, o shapes.Options) (*File, error) {
	all, err := shapes.ReadFileWith(path, o)
	if err != nil {
		return nil, err
	}
	f := &File{Path: path}
	for i, feature := range all {
		if polygons := polygonsOf(feature.Geometry); len(polygons) > 0 {
			f.features, f.numbers, f.shapes = append(f.features, feature), append(f.numbers, i+1), append(f.shapes, polygons)
		}
	}
	if f.shapes == nil {
		advice := ""
		if o.Layer != "" {
			advice = "; to choose another layer than that of --layer, write " + path + ":LAYER"
		}
		return nil, fmt.Errorf("%s: no feature is a polygon with an area%s", path, advice)
	}
	return f, nil
}

func polygonsOf(geometry orb.Geometry) (all orb.MultiPolygon) {
	switch g := geometry.(type) {
	case orb.Polygon:
		g = slices.DeleteFunc(g.Clone(), func(r orb.Ring) bool { return len(r) == 0 })
		if unwrap(g); planar.Area(flatten(g)) > 0 {
			all = append(all, g)
		}
	case orb.MultiPolygon:
		for _, member := range g {
			all = append(all, polygonsOf(member)...)
		}
	case orb.Collection:
		for _, member := range g {
			all = append(all, polygonsOf(member)...)
		}
	}
	return all
}

// unwrap lets a polygon that jumps from one end of the longitudes to the other run on past that end. A plain
// rectangle may mean its long edges, and so may an edge from end to end, which closes a shape around a pole.
func unwrap(polygon orb.Polygon) {
	if len(polygon) == 0 || len(polygon[0]) <= 5 {
		return
	}
	outer, jumps, turns := polygon[0], 0, 0.0
	for i := 1; i < len(outer); i++ {
		if d := outer[i].Lon() - outer[i-1].Lon(); math.Abs(d) > 270 && math.Abs(d) < 360 {
			jumps, turns = jumps+1, turns+math.Copysign(1, d)
		}
	}
	if jumps == 0 || turns != 0 {
		return
	}
	for _, ring := range polygon {
		last := outer[0].Lon()
		for i := range ring {
			ring[i][0] -= 360 * math.Round((ring[i][0]-last)/360)
			last = ring[i][0]
		}
	}
}

// turns are the shifts that give a meridian's other spellings.
var turns = [...]float64{0, 360, -360}

func turned(polygon orb.Polygon, degrees float64) orb.Polygon {
	if degrees == 0 {
		return polygon
	}
	polygon = polygon.Clone()
	for _, ring := range polygon {
		for i := range ring {
			ring[i][0] += degrees
		}
	}
	return polygon
}

func boxOf(b orb.Bound) grid.Box {
	west, south := grid.Nano(b.Left()), grid.Nano(b.Bottom())
	return grid.Box{West: west, South: south, East: max(west+1, grid.Nano(b.Right())), North: max(south+1, grid.Nano(b.Top()))}
}

// Boxes returns the box around each polygon.
func (s Shapes) Boxes() (boxes []grid.Box) {
	for _, polygon := range slices.Concat(s...) {
		boxes = append(boxes, boxOf(polygon.Bound()))
	}
	return boxes
}

// Extent returns the box around the shapes, which goes the short way round the globe.
func (s Shapes) Extent() grid.Box {
	b, _ := grid.Around(s.Boxes())
	if b.West < grid.World.West {
		b.West, b.East = b.West+grid.Circle, b.East+grid.Circle
	}
	b.East, b.South, b.North = min(b.East, b.West+grid.Circle), max(b.South, -90*grid.Degree), min(b.North, 90*grid.Degree)
	return b
}

// Together returns the shapes with their longitudes spelled so that they lie side by side on a map.
func (s Shapes) Together() Shapes {
	extent := s.Extent()
	all := make(Shapes, len(s))
	for i, shape := range s {
		for _, polygon := range shape {
			middle := grid.Nano(polygon.Bound().Center().Lon())
			all[i] = append(all[i], turned(polygon, grid.Degrees(extent.Turn(middle)-middle)))
		}
	}
	return all
}

// fingerprint is the same for the same names and shapes, to about a centimetre.
func (s Shapes) fingerprint(names ...string) string {
	data := fmt.Appendf(nil, "%q", names)
	for _, shape := range s {
		data = binary.AppendUvarint(data, uint64(len(shape)))
		for _, point := range slices.Concat(slices.Concat(shape...)...) {
			data = binary.AppendVarint(binary.AppendVarint(data, int64(math.Round(point[0]*1e7))), int64(math.Round(point[1]*1e7)))
		}
	}
	sum := sha256.Sum256(data)
	return fmt.Sprintf("shapes-%x", sum[:6])
}

// Middle returns a point inside a shape, to about a centimetre.
func Middle(shape orb.MultiPolygon) orb.Point {
	middle := features.Middle(shape)
	return orb.Point{math.Round(grid.Signed(middle.Lon())*1e7) / 1e7, math.Round(middle.Lat()*1e7) / 1e7}
}
