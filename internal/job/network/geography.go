package network

import (
	"errors"
	"fmt"
	"math"

	"github.com/paulmach/orb"

	"github.com/geokern/geokern/internal/base/grid"
	"github.com/geokern/geokern/internal/base/notice"
	"github.com/geokern/geokern/internal/base/words"
	"github.com/geokern/geokern/internal/data/zones"
	"github.com/geokern/geokern/internal/report/chart"
	"github.com/geokern/geokern/train"
)

// ErrNoPlaces is returned for a map or GeoJSON of a model whose table had no lon and lat.
var ErrNoPlaces = errors.New("the model does not know where its cells are; train it with --cell DEGREES")

// ErrNoShapes is returned for a map or GeoJSON of zones that nothing places.
var ErrNoShapes = errors.New("the table does not say where its zones are; give their shapes with --zones FILE")

// centreOf returns the middle of a raster's cell in degrees, or NaN if the size of the cells is unknown.
func centreOf(plane grid.Raster, cell train.Cell) (lon, lat float64) {
	if plane.Cell == 0 {
		return math.NaN(), math.NaN()
	}
	_, _, lon, lat = plane.Label(plane.Find(int(cell.X), int(cell.Y)))
	return lon, lat
}

func outlineOf(plane grid.Raster, cell train.Cell) orb.MultiPolygon {
	plane.X, plane.Y = plane.XY(plane.Find(int(cell.X), int(cell.Y)))
	plane.Columns, plane.Rows = 1, 1
	box := plane.Box()
	if plane.Signed && box.West+box.East >= grid.Circle {
		box.West, box.East = box.West-grid.Circle, box.East-grid.Circle
	}
	return orb.MultiPolygon{orb.Bound{
		Min: orb.Point{grid.Degrees(box.West), max(-90, grid.Degrees(box.South))}, Max: orb.Point{grid.Degrees(box.East), min(90, grid.Degrees(box.North))},
	}.ToPolygon()}
}

// around returns the smallest rectangle that holds some of a model's cells, which are in order. It may cross the date line.
func around(info train.Info, cells []train.Cell) grid.Raster {
	hold := func(signed bool) grid.Raster {
		size := grid.Raster{Cell: grid.Nano(info.CellSize), Width: grid.Nano(info.CellWidth), Signed: signed}
		west, east := math.MaxInt, math.MinInt
		for _, cell := range cells {
			x := size.Find(int(cell.X), 0)
			west, east = min(west, x), max(east, x)
		}
		south, north := int(cells[0].Y), int(cells[len(cells)-1].Y)
		size.X, size.Y, size.Columns, size.Rows = west, south, east-west+1, north-south+1
		return size
	}
	plain := hold(false)
	// A column or two less is only rounding, on a grid that goes right round the globe.
	if plain.Cell != 0 && plain.Box().East <= grid.Circle/2+plain.Across() {
		if across := hold(true); across.Columns < plain.Columns-2 {
			return across
		}
	}
	return plain
}

// RasterOf returns the smallest rectangle that holds cells of a model, if it has at most limit places.
func RasterOf(info train.Info, cells []train.Cell, limit int) (grid.Raster, error) {
	p := around(info, cells)
	if p.Cell == 0 {
		return p, ErrNoPlaces
	}
	if float64(p.Columns)*float64(p.Rows) > float64(limit) {
		return p, fmt.Errorf("the model's map of %d × %d cells is over the limit of %d; train it on larger cells", p.Columns, p.Rows, limit)
	}
	return p, nil
}

func chartGrid(p grid.Raster, values []float64) chart.Grid {
	box := p.Box()
	return chart.Grid{
		West: grid.Degrees(box.West), South: grid.Degrees(box.South), Cell: grid.Degrees(p.Across()), Height: grid.Degrees(p.Cell),
		Columns: p.Columns, Rows: p.Rows, Values: values,
	}
}

// Locate gives a prediction's zones their shapes. property may be empty.
func (p *Prediction) Locate(file *zones.File, property string, log *notice.Log) error {
	if p.Places[0].Zone == "" {
		return errors.New("the model is of cells, so it has no use for --zones; --outline draws shapes over its map")
	}
	names := make([]string, len(p.Places))
	for i, place := range p.Places {
		names[i] = place.Zone
	}
	set, err := file.Zones(property, "zone", names)
	if err != nil {
		return err
	}
	p.Shapes = make(zones.Shapes, len(names))
	var lacking []string
	for i, name := range names {
		if found := set.Find(name); found >= 0 {
			p.Shapes[i], p.Centres[i] = set.Shapes[found], zones.Middle(set.Shapes[found])
		} else {
			lacking = append(lacking, name)
		}
	}
	if lacking != nil {
		log.Warnf("there is no shape for %s: %s", words.Plural(len(lacking), "zone"), words.FirstFew(lacking, 8))
	}
	return nil
}
