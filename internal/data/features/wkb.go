package features

import (
	"encoding/binary"
	"errors"
	"fmt"
	"math"
	"slices"

	"github.com/paulmach/orb"
)

var errShapeDamaged = errors.New("its shape is damaged")

// A cursor reads numbers from a shape's bytes. After the first failure it gives zeros.
type cursor struct {
	rest  []byte
	order binary.ByteOrder
	err   error
}

func (c *cursor) fail(err error) {
	if c.rest = nil; c.err == nil {
		c.err = err
	}
}

// take gives the next n bytes, which must be few.
func (c *cursor) take(n int) []byte {
	if n > len(c.rest) {
		c.fail(errShapeDamaged)
		return make([]byte, n)
	}
	taken := c.rest[:n]
	c.rest = c.rest[n:]
	return taken
}

func (c *cursor) uint32() uint32 { return c.order.Uint32(c.take(4)) }

// count reads how many items follow, and checks that there are bytes for them.
func (c *cursor) count(itemSize int) int {
	n := c.uint32()
	if int64(n) > int64(len(c.rest)/itemSize) {
		c.fail(errShapeDamaged)
		return 0
	}
	return int(n)
}

// point reads x and y from a vertex of so many bytes.
func (c *cursor) point(size int) orb.Point {
	vertex := c.take(size)
	return orb.Point{math.Float64frombits(c.order.Uint64(vertex)), math.Float64frombits(c.order.Uint64(vertex[8:]))}
}

func (c *cursor) points(n, size int) []orb.Point {
	points := make([]orb.Point, n)
	for i := range points {
		points[i] = c.point(size)
	}
	return points
}

// packageGeometry reads "GP", a version, flags, the system's id, an envelope, and then well-known binary.
func packageGeometry(blob []byte) (orb.Geometry, error) {
	c := cursor{rest: blob}
	header := c.take(8)
	envelope := int(header[3] >> 1 & 7)
	if string(header[:2]) != "GP" || envelope > 4 {
		return nil, errShapeDamaged
	}
	c.take([]int{0, 32, 48, 48, 64}[envelope])
	if shape := c.wellKnown(0); c.err == nil {
		return shape, nil
	}
	return nil, c.err
}

// wellKnown reads one geometry. orb's decoder is not used, as it takes no heights or measures.
func (c *cursor) wellKnown(depth int) orb.Geometry {
	if c.order = binary.ByteOrder(binary.BigEndian); c.take(1)[0] == 1 {
		c.order = binary.LittleEndian
	}
	// ISO adds 1000 to the type for heights and 2000 for measures; older writers set the two top bits.
	code := c.uint32()
	kind, extra := code&0xffff%1000, code&0xffff/1000
	if code&(1<<29) != 0 { // PostGIS puts the system's id here
		c.take(4)
	}
	size := 8 * int(2+extra&1+extra>>1&1+code>>31+code>>30&1)
	switch kind {
	case 1:
		if p := c.point(size); !math.IsNaN(p[0]) || !math.IsNaN(p[1]) {
			return p
		}
	case 2:
		return withoutEmpty(orb.LineString(c.points(c.count(size), size)))
	case 9: // a compound curve holds lines, as a curve polygon holds rings; only their arcs are beyond us
		return withoutEmpty(slices.Concat(members[orb.LineString](c, depth)...))
	case 3:
		polygon := make(orb.Polygon, c.count(4))
		for i := range polygon {
			polygon[i] = closed(c.points(c.count(size), size))
		}
		return withoutEmpty(polygon)
	case 10:
		var polygon orb.Polygon
		for _, line := range members[orb.LineString](c, depth) {
			polygon = append(polygon, closed(line))
		}
		return withoutEmpty(polygon)
	case 4:
		return withoutEmpty(orb.MultiPoint(members[orb.Point](c, depth)))
	case 5, 11:
		return withoutEmpty(orb.MultiLineString(members[orb.LineString](c, depth)))
	case 6, 12:
		return withoutEmpty(orb.MultiPolygon(members[orb.Polygon](c, depth)))
	case 7:
		return withoutEmpty(orb.Collection(members[orb.Geometry](c, depth)))
	default:
		c.fail(fmt.Errorf("its shape has arcs or is a solid (type %d); ogr2ogr -nlt CONVERT_TO_LINEAR straightens arcs", kind))
	}
	return nil
}

func members[Shape orb.Geometry](c *cursor, depth int) (all []Shape) {
	if depth == maxNesting {
		c.fail(errNested)
	}
	for n := c.count(9); n > 0 && c.err == nil; n-- {
		member := c.wellKnown(depth + 1)
		if shape, ok := member.(Shape); ok {
			all = append(all, shape)
		} else if member != nil {
			c.fail(errShapeDamaged)
		}
	}
	return all
}
