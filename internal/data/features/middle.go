package features

import (
	"cmp"
	"math"
	"slices"

	"github.com/paulmach/orb"
	"github.com/paulmach/orb/planar"
)

// Middle returns a shape's centroid. That of polygons may lie in a neighbour, so they get a point inside: the centroid
// of the largest, or if that is outside it, the middle of its widest stretch at that latitude.
func Middle(shape orb.Geometry) orb.Point {
	if all, ok := shape.(orb.MultiPolygon); ok && len(all) > 0 {
		shape = slices.MaxFunc(all, bySize)
	}
	middle, _ := planar.CentroidArea(shape)
	polygon, _ := shape.(orb.Polygon)
	var crossings []float64
	for _, ring := range polygon {
		for i, a := range ring {
			if b := ring[(i+1)%len(ring)]; (a.Lat() <= middle.Lat()) != (b.Lat() <= middle.Lat()) {
				crossings = append(crossings, a.Lon()+(middle.Lat()-a.Lat())*(b.Lon()-a.Lon())/(b.Lat()-a.Lat()))
			}
		}
	}
	slices.Sort(crossings)
	lon, widest := middle.Lon(), 0.0
	for i := 0; i+1 < len(crossings); i += 2 {
		west, east := crossings[i], crossings[i+1]
		if west < middle.Lon() && middle.Lon() < east {
			return middle
		}
		if east-west > widest {
			lon, widest = (west+east)/2, east-west
		}
	}
	return orb.Point{lon, middle.Lat()}
}

// bySize ranks the western of two polygons higher if their areas differ only by rounding.
func bySize(a, b orb.Polygon) int {
	if x, y := planar.Area(a), planar.Area(b); math.Abs(x-y) > 1e-6*max(x, y) {
		return cmp.Compare(x, y)
	}
	return cmp.Compare(b.Bound().Left(), a.Bound().Left())
}
