package zones

import (
	"math"
	"slices"

	"github.com/paulmach/orb"

	"github.com/geokern/geokern/internal/base/grid"
)

// Area is the ground that a study covers: all polygons of a file together.
type Area struct {
	*Locator
	Path   string
	Shapes Shapes
}

// Area takes the file's polygons as one area.
func (f *File) Area() *Area { return &Area{f.shapes.Locator(), f.Path, f.shapes} }

// Fingerprint is the same for the same shapes.
func (a *Area) Fingerprint() string { return a.Shapes.fingerprint() }

// Holds reports whether a position in nanodegrees is in the area.
func (a *Area) Holds(lon, lat int64) bool { return a.Find(grid.Degrees(lon), grid.Degrees(lat)) >= 0 }

// Cells returns the cells of a raster that overlap the area, and those of them that a border runs through.
// A cell overlaps a polygon if an edge passes through its inside, or else if its centre is in the polygon.
func (a *Area) Cells(raster grid.Raster) (all, border grid.Mask) {
	all, border = make(grid.Mask, raster.Rows), make(grid.Mask, raster.Rows)
	box := raster.Box()
	for _, polygon := range slices.Concat(a.Shapes...) {
		for _, turn := range turns {
			if b := boxOf(polygon.Bound()); b.East+grid.Nano(turn) <= box.West || b.West+grid.Nano(turn) >= box.East {
				continue
			}
			// In these units cells are unit squares. Whole nanodegrees keep a border along a cell's side exactly on it.
			inCells := func(p orb.Point) orb.Point {
				return orb.Point{float64(grid.Nano(p[0]+turn)-box.West) / float64(raster.Across()), float64(grid.Nano(p[1])-box.South) / float64(raster.Cell)}
			}
			crossings := make(map[int][]float64) // of each row's middle
			for _, e := range edgesOf(polygon) {
				trace(edge{inCells(e.south), inCells(e.north)}, raster, border, crossings)
			}
			for y, xs := range crossings {
				slices.Sort(xs)
				for i := 0; i+1 < len(xs); i += 2 {
					all[y] = appendSpan(all[y], math.Round(xs[i]), math.Round(xs[i+1]), raster)
				}
			}
		}
	}
	for y := range all {
		border[y] = grid.Join(border[y])
		all[y] = grid.Join(append(all[y], border[y]...))
	}
	return all, border
}

// trace notes the cells that an edge passes through, and where it crosses the middles of their rows.
func trace(e edge, raster grid.Raster, border grid.Mask, crossings map[int][]float64) {
	for y := int(max(0, math.Floor(e.south[1]))); y < int(min(float64(raster.Rows), math.Ceil(e.north[1]))); y++ {
		from, to := e.south[0], e.north[0]
		if e.south[1] < e.north[1] {
			from, to = e.lonAt(max(float64(y), e.south[1])), e.lonAt(min(float64(y+1), e.north[1]))
		}
		border[y] = appendSpan(border[y], math.Floor(min(from, to)+sliver), math.Ceil(max(from, to)-sliver), raster)
		if middle := float64(y) + 0.5; e.spans(middle) {
			crossings[y] = append(crossings[y], e.lonAt(middle))
		}
	}
}

func appendSpan(spans []grid.Span, from, to float64, raster grid.Raster) []grid.Span {
	s := grid.Span{From: int(max(0, from)), To: int(min(float64(raster.Columns), to))}
	if s.From >= s.To || len(spans) > 0 && spans[len(spans)-1] == s {
		return spans
	}
	return append(spans, s)
}

// Trim cuts zones' shares of cells, which end at a box, down to the area. In a cell on its border, the part of a zone
// that is inside is estimated from 16 × 16 points.
func (a *Area) Trim(shares [][]grid.Entry, zones Shapes, raster grid.Raster, box grid.Box, all, border grid.Mask) {
	const side = 16
	for zone, entries := range shares {
		if len(entries) == 0 {
			continue
		}
		own := zones[zone : zone+1].Locator()
		shares[zone] = nil
		for _, e := range entries {
			if border.Has(raster, e.Place) {
				lon, lat := raster.Centre(raster.XY(e.Place))
				var inZone, inBoth float64
				for i := range side * side {
					x := lon + grid.Degrees(raster.Across())*((float64(i%side)+0.5)/side-0.5)
					y := lat + grid.Degrees(raster.Cell)*((float64(i/side)+0.5)/side-0.5)
					if box.Holds(grid.Nano(x), grid.Nano(y)) && own.Find(x, y) >= 0 {
						if inZone++; a.Find(x, y) >= 0 {
							inBoth++
						}
					}
				}
				if inZone > 0 {
					e.Value *= inBoth / inZone
				} else if middle := Middle(zones[zone]); a.Find(middle.Lon(), middle.Lat()) < 0 {
					e.Value = 0 // a piece too small to meet a point goes with the middle of its zone
				}
			}
			if e.Value > 0 && all.Has(raster, e.Place) {
				shares[zone] = append(shares[zone], e)
			}
		}
	}
}
