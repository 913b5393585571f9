package zones

import (
	"context"
	"fmt"
	"maps"
	"math"
	"slices"

	"github.com/paulmach/orb"
	"github.com/paulmach/orb/clip"
	"github.com/paulmach/orb/planar"
	"github.com/paulmach/orb/project"

	"github.com/geokern/geokern/internal/base/grid"
)

// MaxCells bounds the cells under the bounding boxes of the zones that are shared out.
const MaxCells = 50_000_000

// sliver is the share of a cell below which a piece is only the rounding of an edge that runs along the cell's.
const sliver = 1e-9

// Extent returns the box around some zones, all of which have a shape.
func (s Shapes) Extent(ids []int64) grid.Box {
	var all orb.MultiPolygon
	for _, id := range ids {
		all = append(all, s[id]...)
	}
	return boxOf(all.Bound())
}

func boxOf(b orb.Bound) grid.Box {
	west, south := grid.Nano(b.Left()), grid.Nano(b.Bottom())
	return grid.Box{West: west, South: south, East: max(west+1, grid.Nano(b.Right())), North: max(south+1, grid.Nano(b.Top()))}
}

// Shares returns, for each of some zones, the share of its area in each place that it touches, in order of place.
// A zone's shares add up to less than 1 if part of it is outside the box.
func (s Shapes) Shares(ctx context.Context, ids []int64, raster grid.Raster, box grid.Box) (map[int64][]grid.Entry, error) {
	cells := 0
	for _, id := range ids {
		for _, polygon := range s[id] {
			if cells += under(polygon, box, raster.Cell).Places(); cells > MaxCells {
				return nil, fmt.Errorf("the zones cover more than the limit of %d cells; use a larger --cell or a smaller --bbox", MaxCells)
			}
		}
	}
	shares := make(map[int64][]grid.Entry, len(ids))
	for _, id := range ids {
		c := cutter{raster: raster, box: box, areas: make(map[int]float64)}
		whole := 0.0
		for _, polygon := range s[id] {
			flat := flatten(polygon)
			whole += planar.Area(flat)
			c.cut(ctx, flat, under(polygon, box, raster.Cell))
		}
		for _, place := range slices.Sorted(maps.Keys(c.areas)) {
			shares[id] = append(shares[id], grid.Entry{Place: place, Value: c.areas[place] / whole})
		}
	}
	return shares, ctx.Err()
}

// equalArea is Lambert's cylindrical projection, in which cells stay rectangles.
func equalArea(p orb.Point) orb.Point { return orb.Point{p.Lon(), math.Sin(p.Lat() * math.Pi / 180)} }

func flatten(p orb.Polygon) orb.Polygon { return project.Polygon(p.Clone(), equalArea) }

func overlap(a, b grid.Box) grid.Box {
	return grid.Box{West: max(a.West, b.West), South: max(a.South, b.South), East: min(a.East, b.East), North: min(a.North, b.North)}
}

// under returns the cells of the box that a polygon may touch.
func under(polygon orb.Polygon, box grid.Box, cell int64) grid.Raster {
	b := overlap(boxOf(polygon.Bound()), box)
	if b.West >= b.East || b.South >= b.North {
		return grid.Raster{}
	}
	return grid.Cover(b, cell)
}

type cutter struct {
	raster grid.Raster
	box    grid.Box
	areas  map[int]float64 // by place
}

// cut halves the block until it is one cell, so that each vertex is clipped a few times and not once for each cell.
func (c *cutter) cut(ctx context.Context, polygon orb.Polygon, block grid.Raster) {
	if block.Places() == 0 || ctx.Err() != nil {
		return
	}
	b := overlap(block.Box(), c.box)
	bound := orb.Bound{
		Min: equalArea(orb.Point{grid.Degrees(b.West), grid.Degrees(b.South)}),
		Max: equalArea(orb.Point{grid.Degrees(b.East), grid.Degrees(b.North)}),
	}
	piece := clip.Polygon(bound, polygon.Clone())
	if piece == nil {
		return
	}
	first, second := block, block
	switch {
	case block.Places() == 1:
		if area := planar.Area(piece); area > sliver*planar.Area(bound) {
			c.areas[c.raster.Place(block.X, block.Y)] += area
		}
		return
	case block.Columns > block.Rows:
		first.Columns /= 2
		second.X, second.Columns = block.X+first.Columns, block.Columns-first.Columns
	default:
		first.Rows /= 2
		second.Y, second.Rows = block.Y+first.Rows, block.Rows-first.Rows
	}
	c.cut(ctx, piece, first)
	c.cut(ctx, piece, second)
}
