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

// Shares returns, for each zone, the share of its area in each place that it touches, in order of place.
// A zone's shares add up to less than 1 if part of it is outside the box.
func (s Shapes) Shares(ctx context.Context, raster grid.Raster, box grid.Box) ([][]grid.Entry, error) {
	cells := 0
	for _, polygon := range slices.Concat(s...) {
		for _, turn := range turns {
			if cells += under(polygon, turn, box, raster).Places(); cells > MaxCells {
				return nil, fmt.Errorf("the zones cover more than the limit of %d cells; use a larger --cell or a smaller --bbox", MaxCells)
			}
		}
	}
	shares := make([][]grid.Entry, len(s))
	for zone, shape := range s {
		c := cutter{raster: raster, box: box, areas: make(map[int]float64)}
		whole := 0.0
		for _, polygon := range shape {
			flat := flatten(polygon)
			whole += planar.Area(flat)
			for _, turn := range turns {
				if block := under(polygon, turn, box, raster); block.Places() > 0 {
					c.cut(ctx, turned(flat, turn), block)
				}
			}
		}
		for _, place := range slices.Sorted(maps.Keys(c.areas)) {
			shares[zone] = append(shares[zone], grid.Entry{Place: place, Value: c.areas[place] / whole})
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

// under returns the cells of the box that a polygon may touch once it is turned.
func under(polygon orb.Polygon, turn float64, box grid.Box, raster grid.Raster) grid.Raster {
	b := boxOf(polygon.Bound())
	b.West, b.East = b.West+grid.Nano(turn), b.East+grid.Nano(turn)
	if b = overlap(b, box); b.West >= b.East || b.South >= b.North {
		return grid.Raster{}
	}
	return raster.Over(b)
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
