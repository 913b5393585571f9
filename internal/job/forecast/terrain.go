package forecast

import (
	"cmp"
	"context"
	"fmt"
	"math"
	"slices"

	"github.com/geokern/geokern/internal/base/grid"
	"github.com/geokern/geokern/internal/base/notice"
	"github.com/geokern/geokern/internal/data/crs"
	"github.com/geokern/geokern/internal/data/raster"
	"github.com/geokern/geokern/kernels"
)

// Terrain gives places their heights from a GeoTIFF.
type Terrain struct {
	Path      string
	CRS       *crs.System // if the file does not say
	Otherwise float64     // metres, where the file has no height; NaN for none
	Log       *notice.Log

	cells []float32 // of a map, once they have been looked up
}

// TerrainOf returns the terrain of a map from a query for each cell, or nil if it is flat.
func TerrainOf(cells []kernels.Query) *Terrain {
	if !slices.ContainsFunc(cells, func(q kernels.Query) bool { return cmp.Compare(q.Elevation, cells[0].Elevation) != 0 }) {
		return nil
	}
	t := &Terrain{cells: make([]float32, len(cells))}
	for i := range cells {
		t.cells[i] = float32(cells[i].Elevation)
	}
	return t
}

// Under gives a height to each of the queries that has none of its own.
// The cells of a map and the rows of a file get theirs as they are needed.
func (t *Terrain) Under(ctx context.Context, queries Queries) (Queries, error) {
	dem, err := raster.Open(t.Path, t.CRS)
	if err != nil {
		return nil, err
	}
	defer dem.Close()
	switch q := queries.(type) {
	case Map:
		q.Elevation, q.Terrain = 0, t
		return q, nil
	case *QueryFile:
		return fileOnTerrain{q, t}, nil
	case List:
		missing, err := t.raise(ctx, dem, q)
		if err == nil {
			err = t.judge(dem, len(q), missing, "queries", "get no height correction")
		}
		return q, err
	case Place:
		place := []kernels.Query{{Lat: q.Lat, Lon: q.Lon, Elevation: math.NaN()}}
		if _, err := t.raise(ctx, dem, place); err != nil {
			return nil, err
		}
		if q.Elevation = place[0].Elevation; math.IsNaN(q.Elevation) {
			return nil, t.nowhere(dem, fmt.Sprintf("at lat %g, lon %g", q.Lat, q.Lon))
		}
		t.Log.Notef("elevation: %g m", q.Elevation)
		return q, nil
	}
	return queries, nil
}

// raise sets the elevations that are NaN. It counts those for which the file has none.
func (t *Terrain) raise(ctx context.Context, dem *raster.Raster, queries []kernels.Query) (missing int, err error) {
	var low []*kernels.Query
	for i := range queries {
		if math.IsNaN(queries[i].Elevation) {
			low = append(low, &queries[i])
		}
	}
	heights := make([]float32, len(low))
	err = dem.Sample(ctx, heights, func(i int) (lon, lat float64) { return low[i].Lon, low[i].Lat })
	missing = t.fillGaps(heights)
	for i, q := range low {
		q.Elevation = math.Round(100*float64(heights[i])) / 100
	}
	return missing, err
}

func (t *Terrain) fillGaps(heights []float32) (missing int) {
	for i, height := range heights {
		if math.IsNaN(float64(height)) {
			heights[i], missing = float32(t.Otherwise), missing+1
		}
	}
	return missing
}

// judge speaks of the places that the file misses, and fails if that is all of them.
func (t *Terrain) judge(dem *raster.Raster, asked, missing int, places, fate string) error {
	switch {
	case missing == 0:
	case !math.IsNaN(t.Otherwise):
		t.Log.Notef("%s has no height for %d of %d %s, which are taken to be at %g m", t.Path, missing, asked, places, t.Otherwise)
	case missing == asked:
		return t.nowhere(dem, "for any of the "+places)
	default:
		t.Log.Warnf("%s has no height for %d of %d %s, so they %s; --elevation 0 puts them at sea level", t.Path, missing, asked, places, fate)
	}
	return nil
}

func (t *Terrain) nowhere(dem *raster.Raster, where string) error {
	west, south, east, north := dem.Bounds()
	return fmt.Errorf("%s has no height %s; its corners span %.4f,%.4f,%.4f,%.4f, and --elevation gives one where it has none", t.Path, where, west, south, east, north)
}

// cover looks up the height at each cell's centre. Nil is flat, and needs none.
func (t *Terrain) cover(ctx context.Context, cells grid.Raster) error {
	if t == nil || t.cells != nil {
		return nil
	}
	dem, err := raster.Open(t.Path, t.CRS)
	if err != nil {
		return err
	}
	defer dem.Close()
	heights := make([]float32, cells.Places())
	if err := dem.Sample(ctx, heights, func(i int) (lon, lat float64) { return onGlobe(cells.Centre(cells.XY(i))) }); err != nil {
		return err
	}
	t.cells = heights
	return t.judge(dem, len(heights), t.fillGaps(heights), "cells", "are left empty")
}

// fileOnTerrain is a query file whose rows get their heights as they pass.
type fileOnTerrain struct {
	*QueryFile
	terrain *Terrain
}

func (f fileOnTerrain) Each(ctx context.Context, visit func([]kernels.Query) error) error {
	dem, err := raster.Open(f.terrain.Path, f.terrain.CRS)
	if err != nil {
		return err
	}
	defer dem.Close()
	var allAsked, allMissing int
	err = f.QueryFile.Each(ctx, func(batch []kernels.Query) error {
		missing, err := f.terrain.raise(ctx, dem, batch)
		if allAsked, allMissing = allAsked+len(batch), allMissing+missing; err != nil {
			return err
		}
		return visit(batch)
	})
	if err != nil {
		return err
	}
	return f.terrain.judge(dem, allAsked, allMissing, "queries", "get no height correction")
}

// FileOf is nil unless the queries are read from a file.
func FileOf(queries Queries) *QueryFile {
	if raised, ok := queries.(fileOnTerrain); ok {
		return raised.QueryFile
	}
	file, _ := queries.(*QueryFile)
	return file
}
