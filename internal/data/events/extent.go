package events

import (
	"context"
	"fmt"
	"slices"

	"github.com/geokern/geokern/internal/base/grid"
	"github.com/geokern/geokern/internal/base/notice"
	"github.com/geokern/geokern/internal/base/words"
	"github.com/geokern/geokern/internal/data/zones"
)

// layCells settles the raster and which of its cells take part, and returns each zone's shares of them.
func (c *Counts) layCells(ctx context.Context, f *Field, z zoned, threads int, log *notice.Log) ([][]grid.Entry, error) {
	for zone, n := range z.events {
		if n == 0 {
			z.Shapes[zone] = nil
		}
	}
	box := c.scope.Box
	if box != nil {
		f.grid.Raster = c.settings.cells(box).Over(*box)
		f.grid.Signed = box.East > grid.Circle/2 && !box.Global()
	} else if err := c.ownExtent(ctx, f, z.Shapes, threads, log); err != nil {
		return nil, err
	} else {
		box = new(f.grid.Box())
	}
	if err := f.grid.Check(); err != nil {
		return nil, err
	}
	shares, err := z.Shapes.Shares(ctx, f.grid.Raster, *box)
	if err != nil {
		return nil, err
	}
	region := "the box"
	if c.area != nil {
		region = "--area"
		if err := c.keepToArea(ctx, f, z, shares, threads, log); err != nil {
			return nil, err
		}
	}
	var outside leftOut
	for zone, n := range z.events {
		if len(shares[zone]) == 0 {
			outside.add(z.IDs[zone], n)
		}
	}
	for _, s := range f.cells {
		for r := (unpacker{rest: s}); r.next(); {
			f.Events += r.events
		}
	}
	switch {
	case f.Events == 0 && !slices.ContainsFunc(shares, func(s []grid.Entry) bool { return len(s) > 0 }):
		return nil, fmt.Errorf("no event's zone is inside %s (%v); change --bbox or --area", region, box)
	case outside.events > 0:
		log.Notef("left out %s", outside.in("outside "+region))
	}
	return shares, nil
}

// keepToArea masks the cells outside the area.
func (c *Counts) keepToArea(ctx context.Context, f *Field, z zoned, shares [][]grid.Entry, threads int, log *notice.Log) error {
	p := f.grid.Raster
	all, border := c.area.Cells(p)
	f.study.Mask = all
	c.area.Trim(shares, z.Shapes, p, *c.scope.Box, all, border)
	// An event on the very border may lie in a cell that the area only touches.
	kept := func(r *record) (spot, bool) { return r.spot, all.Has(p, p.Place(r.spot.xy())) }
	var dropped uint64
	for r := range total(f.cells...).records() {
		if _, ok := kept(r); !ok {
			dropped += r.events
		}
	}
	if dropped == 0 {
		return nil
	}
	log.Notef("left out %s on the border of --area, in cells that it does not overlap", words.Plural(dropped, "event"))
	return moveAll(ctx, f.cells, threads, kept)
}

// ownExtent gives the field the raster around its occupied cells and some zones, the short way round the globe.
func (c *Counts) ownExtent(ctx context.Context, f *Field, shapes zones.Shapes, threads int, log *notice.Log) error {
	counted := c.settings.cells(nil)
	all := total(f.cells...)
	around, turned := grid.Around(append(shapes.Boxes(), boxesOf(all, counted)...))
	cells := counted
	if c.settings.Metres > 0 {
		middle := (around.South + around.North) / 2
		if len(all) > 0 { // strays must not set the cells' shape
			rows := newCloud(all).margin(alongY, everywhere).shortest(0.5)
			middle = int64(rows.low+rows.high+1) * cells.Cell / 2
		}
		cells.Width = grid.WidthAt(cells.Cell, middle)
	}
	if turned || cells != counted {
		move := func(r *record) (spot, bool) {
			x, y := r.spot.xy()
			west := int64(x) * counted.Across()
			lon := west + counted.Across()/2
			if turned && (west >= around.East || west+counted.Across() <= around.West) {
				lon = around.Turn(lon)
			}
			return cellSpot(grid.Floor(lon, cells.Across()), int64(y)), true
		}
		if err := moveAll(ctx, f.cells, threads, move); err != nil {
			return err
		}
		before := all
		if all = new(packer).moved(all, move); grid.Circle%counted.Across() != 0 && !slices.Equal(all, before) {
			log.Warnf("cells of %v° do not fit round the globe, so events beyond the end of the longitudes are placed only to within half a cell; --bbox %v places them exactly",
				c.settings.size(), around)
		}
	}
	f.grid.Raster = cells.Over(around)
	if len(all) > 0 {
		occupied := newCloud(all)
		reached := occupied.whole().raster(cells).Box()
		if turned && len(shapes) == 0 && !around.Global() { // a cell that was moved must not leave an empty one at the edge
			around.West, around.East = reached.West, reached.East
		}
		around.West, around.East = min(around.West, reached.West), max(around.East, reached.East)
		if f.grid.Raster = cells.Over(around); len(shapes) == 0 && !occupied.warnOfStrays(f.grid.Raster, log) {
			occupied.adviseOnEmptyCells(f, log)
		}
	}
	f.grid.Signed = turned && !around.Global()
	return nil
}

// plenty is a mean number of events at which chance alone leaves few places empty: e⁻³, or 5 %.
const plenty = 3

// adviseOnEmptyCells points out an extent that is too large for the default cell, or that has much dead ground.
func (c cloud) adviseOnEmptyCells(f *Field, log *notice.Log) {
	const manyCells, proposedSide = 1_000_000, 200
	raster := f.grid.Raster
	places := uint64(raster.Places())
	_, events := c.within(everywhere)
	switch empty := 1 - float64(len(c))/float64(places); {
	case f.Cell == (grid.Size{Height: DefaultCell}) && places > max(manyCells, 100*events):
		longer, cell := int64(max(raster.Columns, raster.Rows))*raster.Cell, int64(0)
		for _, hundredths := range []int64{5, 10, 20, 50, 100, 200} { // each goes round the globe evenly
			if cell = hundredths * grid.Degree / 100; longer <= proposedSide*cell {
				break
			}
		}
		log.Warnf("cells of %v° are small for events so far apart, and nearly all are empty; use larger ones, such as --cell %s", f.Cell, grid.Format(cell))
	case !f.study.Gaps && events >= plenty*places && empty > 1.0/3:
		log.Notef("%.0f %% of the cells never hold an event; if they are sea or beyond the data's reach, they raise the z of the rest, and --area leaves them out", 100*empty)
	}
}

// boxesOf returns boxes around the occupied cells, one for each degree of longitude.
func boxesOf(all packed, cells grid.Raster) []grid.Box {
	byDegree := make(map[int64]window)
	for r := range all.records() {
		x, y := r.spot.xy()
		degree := grid.Floor(int64(x)*cells.Across(), grid.Degree)
		w, ok := byDegree[degree]
		if !ok {
			w = window{nowhere, nowhere}
		}
		byDegree[degree] = window{w[alongX].with(x), w[alongY].with(y)}
	}
	var boxes []grid.Box
	for _, w := range byDegree {
		boxes = append(boxes, w.raster(cells).Box())
	}
	return boxes
}
