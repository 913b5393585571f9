package geokern

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"slices"

	"github.com/geokern/geokern/internal/data/shapes"
	"github.com/geokern/geokern/internal/job/forecast"
	"github.com/geokern/geokern/internal/job/forecast/figure"
	"github.com/geokern/geokern/internal/report/output"
	"github.com/geokern/geokern/kernels"
)

// Write writes the rows as "csv", "table", "json", "parquet" or "geojson", or a map as
// "tif" (GeoTIFF) or "nc" (CF NetCDF).
func (r *ForecastResult) Write(w io.Writer, format string) error {
	area, isMap := r.queries.(forecast.Map)
	grids, isGrids := forecast.MapFormats[format]
	if !isGrids {
		return r.writeRows(w, output.Format(format), area.Raster.Cell)
	}
	if !isMap {
		return optionf("a %s holds a map; add --bbox, or choose another format", grids.Name)
	}
	if err := grids.Check(area, r.subject()); err != nil {
		return asOption(err)
	}
	var file forecast.MapFile
	return r.each(func(p piece) (err error) {
		if file == nil { // only now is the unit known
			if file, err = grids.Start(w, area, p.subject); err != nil {
				return err
			}
		}
		return file.Add(p.layer)
	})
}

// writeRows starts the table at the first piece, as joined parts tell only then what they hold.
func (r *ForecastResult) writeRows(to io.Writer, format output.Format, cell int64) error {
	if _, err := output.New(io.Discard, format, r.subject().Layout(cell)); err != nil {
		return err
	}
	var w *output.Writer
	start := func() {
		if w == nil {
			w, _ = output.New(to, format, r.subject().Layout(cell)) // as tried above
		}
	}
	err := r.each(func(p piece) error {
		if start(); p.layer != nil {
			return p.subject.WriteLayer(w, p.layer)
		}
		return p.subject.WriteBatch(w, p.Batch)
	})
	if err != nil {
		return err
	}
	start()
	return w.Close()
}

// Plot draws the curve of one place, or the map, as PNG, SVG or PDF. It keeps
// the rows in memory, so call it before taking them.
func (r *ForecastResult) Plot(ctx context.Context, path string) error {
	if area, isMap := r.queries.(forecast.Map); isMap {
		return r.plotMap(ctx, area, path)
	}
	var all forecast.Batch
	err := r.hold(func(p piece) error {
		if all.Append(p.Batch); len(all.Queries) > figure.MaxQueries {
			return fmt.Errorf("--plot draws at most %d queries", figure.MaxQueries)
		}
		if slices.ContainsFunc(p.Queries, func(q kernels.Query) bool { return q.Lat != all.Queries[0].Lat || q.Lon != all.Queries[0].Lon }) {
			return errors.New("--plot draws the curve of one place, and the queries are at several; --bbox makes a map")
		}
		return nil
	})
	if err != nil || len(all.Queries) == 0 {
		return cmp.Or(err, errors.New("there are no queries to draw"))
	}
	return figure.Curve(all, r.subject()).Save(ctx, path)
}

func (r *ForecastResult) plotMap(ctx context.Context, area forecast.Map, path string) (err error) {
	var outline []shapes.Feature
	switch count := area.Times.Len() * len(r.work.Kernels); {
	case count > figure.MaxLayers:
		return optionf("--plot draws at most %d maps, and the dates, hours and kernels make %d", figure.MaxLayers, count)
	case area.Len()*int64(len(r.work.Kernels)) > forecast.MaxMapCells:
		return optionf("--plot draws at most %d cells in all; use a larger --cell", forecast.MaxMapCells)
	case r.outline != "":
		if outline, err = shapes.ReadFile(r.outline); err != nil {
			return err
		}
	}
	var layers []*forecast.Layer
	if err := r.hold(func(p piece) error { layers = append(layers, p.layer); return nil }); err != nil {
		return err
	}
	_, stations := r.source()
	return figure.Maps(layers, area, r.subject(), slices.Collect(stations), outline).Save(ctx, path)
}
