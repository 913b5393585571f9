package forecast

import (
	"bytes"
	"cmp"
	"context"
	"fmt"
	"math"
	"slices"

	"github.com/geokern/geokern/internal/base/grid"
	"github.com/geokern/geokern/internal/base/pages"
	"github.com/geokern/geokern/internal/base/progress"
	"github.com/geokern/geokern/kernels"
)

const (
	// MaxMapCells bounds one layer, which is held in memory at 9 bytes a cell.
	MaxMapCells = 100_000_000
	// maskWidths is the default reach of a station: its weight is 1 % there.
	maskWidths = 3
	// passTotals bounds the moments that share a pass over the readings, times the stations.
	passTotals = 1 << 20
	// groupPlaces and groupLayers bound the layers that are computed together.
	groupPlaces, groupLayers = 4 * batchQueries, 512
)

// Map asks for every cell of a raster at some times.
type Map struct {
	Raster    grid.Raster
	Times     Times
	Elevation float64  // of every cell; NaN for no height correction, and 0 on Terrain
	Terrain   *Terrain // gives each cell its own height; one without is masked
	// MaskKm masks the cells that are further than this from every station. 0
	// means three of the kernel's widths, and +Inf masks nothing.
	MaskKm float64
}

// NewRaster returns the cells that a box touches, if they are within the limit.
// Across the date line their longitudes run on past 180.
func NewRaster(west, south, east, north, cell float64) (grid.Raster, error) {
	if !(cell >= grid.Degrees(grid.MinCell) && cell <= 90) {
		return grid.Raster{}, fmt.Errorf("the cell is %g degrees; it must be from %g to 90", cell, grid.Degrees(grid.MinCell))
	}
	raster := grid.Cover(grid.NewBox(west, south, east, north), grid.Nano(cell))
	return raster, CheckCells(raster)
}

// CheckCells refuses a map that is empty or too large.
func CheckCells(p grid.Raster) error {
	if min(p.Columns, p.Rows) < 1 || p.Cell < grid.MinCell {
		return fmt.Errorf("the map has %d × %d cells of %s degrees; use a larger box", p.Columns, p.Rows, grid.Format(p.Cell))
	}
	if max(p.Columns, p.Rows) > grid.MaxSide || p.Places() > MaxMapCells {
		return fmt.Errorf("the map has %d × %d cells, and the limit is %d in all and %d a side; use a larger cell or a smaller box",
			p.Columns, p.Rows, MaxMapCells, grid.MaxSide)
	}
	return nil
}

// Len is the number of cells at all times.
func (m Map) Len() int64 { return int64(m.Raster.Places()) * int64(m.Times.Len()) }

// Each passes on a query for every cell, masked or not, one moment after another.
func (m Map) Each(ctx context.Context, visit func([]kernels.Query) error) error {
	if err := m.Terrain.cover(ctx, m.Raster); err != nil {
		return err
	}
	cells := m.Raster.Places()
	return generate(ctx, int(m.Len()), func(i int) kernels.Query {
		lon, lat := onGlobe(m.Raster.Centre(m.Raster.XY(i % cells)))
		if m.Terrain != nil {
			return m.Times.at(i/cells, lat, lon, float64(m.Terrain.cells[i%cells]))
		}
		return m.Times.at(i/cells, lat, lon, m.Elevation)
	}, visit)
}

// onGlobe spells a place from −180 to 180, and moves the centre of a cell that overhangs a pole to the pole.
func onGlobe(lon, lat float64) (float64, float64) {
	if math.Abs(lon) > 180 {
		lon = grid.Signed(lon)
	}
	return lon, min(max(lat, -90), 90)
}

// ReachKm is the distance from a station beyond which k's cells are masked.
func (m Map) ReachKm(k kernels.Kernel) float64 {
	if m.MaskKm > 0 {
		return m.MaskKm
	}
	_, width := spaceWidths(k)
	return maskWidths * width
}

// Layer is a map of one kernel at one moment. Cells are numbered as in the
// raster, and a masked cell is NaN.
type Layer struct {
	grid.Raster
	Kernel        kernels.Kernel
	Day           int
	Hour          float64
	Value, Spread []float32

	Masked   int // cells too far from every station, or without a height on terrain
	Computed int // places at which the kernel was evaluated
}

// Centre gives the middle of a cell as rows spell it, from −180 to 180.
func (l *Layer) Centre(x, y int) (lon, lat float64) {
	lon, lat = l.Raster.Centre(x, y)
	return grid.Signed(lon), lat
}

// LayerOf masks the estimates of every cell at one moment.
func (m Map) LayerOf(moment int, k kernels.Kernel, stations []Station, cells []kernels.Estimate) *Layer {
	layer, mask := (&masks{Map: m, kernel: k, stations: stations}).newLayer(m.Times.at(moment, 0, 0, 0))
	layer.Value, layer.Spread, layer.Computed = make([]float32, len(cells)), make([]float32, len(cells)), len(cells)
	for i, e := range cells {
		layer.Value[i], layer.Spread[i] = float32(e.Value), float32(e.Spread)
	}
	layer.hide(mask, patch{0, 0, m.Raster.Columns, m.Raster.Rows})
	return layer
}

// hide blanks the masked cells of a patch.
func (l *Layer) hide(m *mask, p patch) {
	for y := range p.rows {
		start := m.start(p, y)
		for row := m.row(p, y); len(row) > 0; {
			n := bytes.IndexByte(row, 1-row[0])
			if n < 0 {
				n = len(row)
			}
			for done := 0; row[0] == 0 && done < n; done += len(blanks) {
				copy(l.Value[start+done:start+n], blanks)
				copy(l.Spread[start+done:start+n], blanks)
			}
			row, start = row[n:], start+n
		}
	}
}

var blanks = slices.Repeat([]float32{float32(math.NaN())}, patchCells)

// Map passes on a layer for each date, hour and kernel, in that order. With the
// method Auto, cells that are much finer than the kernel are interpolated.
func (j *Job) Map(ctx context.Context, m Map, ks []kernels.Kernel, visit func(*Layer) error) error {
	if err := cmp.Or(CheckCells(m.Raster), j.method.Check(ks)); err != nil {
		return err
	}
	if err := m.Terrain.cover(ctx, m.Raster); err != nil {
		return err
	}
	firstCells := pages.Soon(2 * m.Raster.Places())
	const fewMoments = 48 // fit in a pass whatever the stations
	passMoments, places := fewMoments, 0
	if m.Times.Len() > fewMoments || j.method == Auto && len(ks) > 1 {
		if err := j.Hold(ctx); err != nil {
			return err
		}
		_, sites, _ := j.Archive.Size()
		passMoments = min(max(fewMoments, int(passTotals/max(1, sites))), groupLayers)
		if len(ks) > 0 {
			places = j.newPainter(m, ks[0], nil).places()
		}
	}
	bar := progress.Start(ctx, "mapping", m.Len()*int64(len(ks)))
	defer bar.Done()
	painters := make([]*painter, len(ks))
	for first := 0; first < m.Times.Len(); first += passMoments {
		moments := make([]kernels.Query, min(passMoments, m.Times.Len()-first))
		for i := range moments {
			moments[i] = m.Times.at(first+i, 0, 0, m.Elevation)
		}
		estimators, err := j.estimators(ctx, ks, moments, places)
		if err != nil {
			return err
		}
		for k := range painters {
			if painters[k] == nil {
				painters[k] = j.newPainter(m, ks[k], bar)
				painters[k].firstCells, firstCells = firstCells, nil
			}
			painters[k].estimate = estimators[k]
		}
		if err := paintLayers(ctx, painters, moments, visit); err != nil {
			return err
		}
	}
	return nil
}

// paintLayers computes the moments in groups, and passes on their layers in order.
func paintLayers(ctx context.Context, painters []*painter, moments []kernels.Query, visit func(*Layer) error) (err error) {
	places := 1
	for _, p := range painters {
		places += max(p.places(), p.Raster.Places()/128) // each may need a mask of its own
	}
	for group := range slices.Chunk(moments, max(1, groupPlaces/places)) {
		drafts := make([][]*draft, len(painters))
		for k, p := range painters {
			if drafts[k], err = p.draft(ctx, group); err != nil {
				return err
			}
		}
		for i := range group {
			for k, p := range painters {
				d := drafts[k][i]
				drafts[k][i] = nil
				if err := p.paint(ctx, d); err != nil {
					return err
				}
				if err := visit(d.Layer); err != nil {
					return err
				}
			}
		}
	}
	return nil
}
