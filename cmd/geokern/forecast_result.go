package main

import (
	"errors"
	"fmt"
	"io"
	"slices"

	"github.com/geokern/geokern/internal/base/grid"
	"github.com/geokern/geokern/internal/base/words"
	"github.com/geokern/geokern/internal/data/readings"
	"github.com/geokern/geokern/internal/data/shapes"
	"github.com/geokern/geokern/internal/data/table"
	"github.com/geokern/geokern/internal/job/forecast"
	"github.com/geokern/geokern/internal/job/forecast/figure"
	"github.com/geokern/geokern/internal/report/output"
	"github.com/geokern/geokern/kernels"
)

// forecastResult writes forecasts, whether a job is making them or parts held them.
type forecastResult struct {
	*forecastCommand
	kernels []kernels.Kernel
	params  forecast.Params
	times   *forecast.Times // nil for a file of queries
	source  interface {
		Report() *readings.Report
		Stations() []forecast.Station
		Used() []forecast.Method
	}
	coverage *forecast.Coverage
}

// checkResult refuses, before any work, a result that could not be written.
func (c *forecastCommand) checkResult(queries forecast.Queries, ks []kernels.Kernel) error {
	area, isMap := queries.(forecast.Map)
	switch raster := c.out.format == rasterFormat; {
	case !isMap && raster:
		return usagef("a GeoTIFF holds a map; add --bbox, or choose another format")
	case isMap && *c.plot != "" && area.Times.Len()*len(ks) > figure.MaxLayers:
		return usagef("--plot draws at most %d maps, and the dates, hours and kernels make %d", figure.MaxLayers, area.Times.Len()*len(ks))
	case isMap && *c.plot != "" && area.Len()*int64(len(ks)) > forecast.MaxMapCells:
		return usagef("--plot draws at most %d cells in all; use a larger --cell", forecast.MaxMapCells)
	case raster:
		if err := forecast.CheckRaster(area, len(ks)); err != nil {
			return usagef("%w", err)
		}
	}
	return nil
}

// begin judges the readings. That waits for the first result, so that one pass
// over them can give both.
func (r *forecastResult) begin() error {
	if r.coverage != nil {
		return nil
	}
	if err := r.readings.report(r.cmd, r.source.Report()); err != nil {
		return err
	}
	if r.times != nil {
		if err := forecast.CheckCutoff(r.source.Report(), r.kernels[0], r.times.Latest()); err != nil {
			return err
		}
	}
	noteKernels(r.cmd, r.kernels, r.params)
	r.coverage = forecast.NewCoverage(r.source.Report(), r.source.Stations(), r.kernels)
	return nil
}

func (r *forecastResult) end() {
	if used := r.source.Used(); len(used) > 0 {
		notef(r.cmd, "method: %s", words.And(used))
	}
	for _, warning := range r.coverage.Warnings() {
		warnf(r.cmd, "%s", warning)
	}
}

// writeRows writes the batches that each passes on. each returns the account of
// the query file, if there is one.
func (r *forecastResult) writeRows(each func(func(forecast.Batch) error) (*table.Report, error)) error {
	run := func(visit func(forecast.Batch) error) error {
		rows, err := each(func(b forecast.Batch) error {
			if err := r.begin(); err != nil {
				return err
			}
			r.coverage.AddBatch(b)
			return visit(b)
		})
		if err == nil {
			err = r.reportQueries(rows)
		}
		if err == nil {
			r.end()
		}
		return err
	}
	if *r.plot != "" {
		all, err := r.plotCurve(run)
		if err != nil {
			return err
		}
		run = func(visit func(forecast.Batch) error) error { return visit(all) }
	}
	return r.out.writeTable(forecast.Layout(), func(w *output.Writer) error {
		return run(func(b forecast.Batch) error { return b.WriteRows(w, r.kernels) })
	})
}

func (r *forecastResult) plotCurve(run func(func(forecast.Batch) error) error) (all forecast.Batch, err error) {
	err = run(func(b forecast.Batch) error {
		all.Append(b)
		if len(all.Queries) > figure.MaxQueries {
			return fmt.Errorf("--plot draws at most %d queries", figure.MaxQueries)
		}
		if slices.ContainsFunc(b.Queries, func(q kernels.Query) bool { return q.Lat != all.Queries[0].Lat || q.Lon != all.Queries[0].Lon }) {
			return errors.New("--plot draws the curve of one place, and the queries are at several; --bbox makes a map")
		}
		return nil
	})
	if err != nil {
		return all, err
	}
	return all, figure.Curve(all, r.kernels).Save(r.cmd.Context(), *r.plot)
}

// writeMap writes the layers that each passes on.
func (r *forecastResult) writeMap(area forecast.Map, each func(func(*forecast.Layer) error) error) error {
	r.times = &area.Times
	run := func(visit func(*forecast.Layer) error) error {
		var masked, computed, cells int64
		err := each(func(l *forecast.Layer) error {
			if err := r.begin(); err != nil {
				return err
			}
			r.coverage.AddLayer(l)
			masked, computed, cells = masked+int64(l.Masked), computed+int64(l.Computed), cells+int64(l.Places())
			return visit(l)
		})
		if err != nil {
			return err
		}
		return r.endMap(area, masked, computed, cells)
	}
	if *r.plot != "" {
		layers, err := r.plotMap(area, run)
		if err != nil {
			return err
		}
		run = func(visit func(*forecast.Layer) error) (err error) {
			for i := 0; i < len(layers) && err == nil; i++ {
				err = visit(layers[i])
			}
			return err
		}
	}
	if r.out.format != rasterFormat {
		return r.out.writeTable(area.Layout(), func(w *output.Writer) error {
			return run(func(l *forecast.Layer) error { return l.WriteRows(w) })
		})
	}
	return r.out.writeRaw(func(w io.Writer) error {
		raster, err := forecast.NewGeoTIFF(w, area, r.kernels)
		if err != nil {
			return err
		}
		return run(raster.Add)
	})
}

func (r *forecastResult) endMap(area forecast.Map, masked, computed, cells int64) error {
	reach := area.ReachKm(r.kernels[0])
	if masked == cells {
		box := area.Raster.Box()
		r.coverage.AddPlace(grid.Degrees(box.South+box.North)/2, grid.Degrees(box.West+box.East)/2)
		r.end()
		return fmt.Errorf("every cell is more than %.4g km from the stations; the order of --bbox is west,south,east,north, and --mask-km sets that distance", reach)
	}
	r.end()
	line := fmt.Sprintf("map: %d × %d cells", area.Raster.Columns, area.Raster.Rows)
	if masked > 0 {
		line += fmt.Sprintf(", %.3g %% masked as more than %.4g km from every station", 100*float64(masked)/float64(cells), reach)
	}
	if computed < cells-masked {
		line += fmt.Sprintf(", interpolated from %d places", computed)
	}
	notef(r.cmd, "%s", line)
	return nil
}

func (r *forecastResult) plotMap(area forecast.Map, run func(func(*forecast.Layer) error) error) (layers []*forecast.Layer, err error) {
	var outline []shapes.Feature
	if r.outline != "" {
		if outline, err = shapes.ReadFile(r.outline); err != nil {
			return nil, err
		}
	}
	err = run(func(l *forecast.Layer) error {
		layers = append(layers, l)
		return nil
	})
	if err != nil {
		return nil, err
	}
	return layers, figure.Maps(layers, area, r.source.Stations(), outline).Save(r.cmd.Context(), *r.plot)
}
