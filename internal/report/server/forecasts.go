package server

import (
	"context"
	"errors"
	"fmt"
	"math"
	"net/http"
	"slices"
	"strconv"
	"strings"

	"github.com/geokern/geokern/internal/base/calendar"
	"github.com/geokern/geokern/internal/base/grid"
	"github.com/geokern/geokern/internal/base/series"
	"github.com/geokern/geokern/internal/base/words"
	"github.com/geokern/geokern/internal/job/forecast"
	"github.com/geokern/geokern/internal/report/output"
	"github.com/geokern/geokern/kernels"
)

// Limits on the cost of a request.
const (
	maxHours    = 100
	maxMapCells = 250_000
	maxMapPairs = 4e9 // of a cell and a station, or a reading if the kernel does not factor
	// Widths and distances, in any of their units.
	leastWidth, greatestWidth = 0.01, 1e6
)

// Forecasts are the readings to serve, and the defaults for requests.
type Forecasts struct {
	Job     *forecast.Job // arranged in memory
	Sites   []series.Site
	Kernels []kernels.Kernel // those that requests may choose from; maps take the first

	Box    *grid.Box // of the map; nil for the stations' own
	Cell   float64   // degrees; 0 for one that suits the box
	MaskKm float64   // 0 for a distance that suits the stations' spacing
}

// forecasts answers from readings.
type forecasts struct {
	Forecasts
	crew crew
	info forecastInfo
}

// forecastInfo describes the readings in /api/info.
type forecastInfo struct {
	Grid     raster             `json:"grid"`
	MaskKm   float64            `json:"mask_km"`
	Stations int                `json:"stations"`
	Readings int64              `json:"readings"`
	First    string             `json:"first_date"`
	Last     string             `json:"last_date"`
	Kernels  []kernels.Form     `json:"kernels"`
	Widths   map[string]float64 `json:"widths"`
}

func newForecasts(given Forecasts, crew crew) (*forecasts, error) {
	f := &forecasts{Forecasts: given, crew: crew}
	f.Sites = slices.DeleteFunc(slices.Clone(f.Sites), func(s series.Site) bool { return s.Count == 0 })
	if len(f.Sites) == 0 {
		return nil, errors.New("there are no readings to serve")
	}
	k, report := f.Kernels[0], f.Job.Report()
	if f.MaskKm == 0 {
		f.MaskKm = suitedReach(f.Sites, k)
	}
	f.MaskKm = min(f.MaskKm, greatestWidth)
	if f.Box == nil {
		f.Box = boxAround(f.Sites, min(f.MaskKm, 500))
	}
	if f.Cell == 0 {
		f.Cell = suitedCell(*f.Box, min(pageCells, f.mostCells(k)))
	}
	plane, err := f.plane(*f.Box, f.Cell, k)
	if err != nil {
		return nil, fmt.Errorf("--cell %w", err)
	}
	first, _ := calendar.Split(report.First)
	last, _ := calendar.Split(report.Last)
	f.info = forecastInfo{
		Grid: rasterOf(plane), MaskKm: f.MaskKm, Stations: len(f.Sites), Readings: report.Readings,
		First: calendar.FormatDate(first), Last: calendar.FormatDate(last), Widths: map[string]float64{},
	}
	for name, width := range map[string]float64{"h-km": k.Km, "h-days": k.Days, "h-hours": k.Hours} {
		f.info.Widths[name] = min(max(width, leastWidth), greatestWidth)
	}
	for _, k := range f.Kernels {
		f.info.Kernels = append(f.info.Kernels, k.Form)
	}
	return f, nil
}

func (f *forecasts) mostCells(k kernels.Kernel) int {
	sources := float64(len(f.Sites))
	if k.Form == kernels.Multivariate {
		sources = float64(f.Job.Report().Readings)
	}
	return int(min(maxMapCells, maxMapPairs/sources))
}

func (f *forecasts) plane(box grid.Box, cell float64, k kernels.Kernel) (grid.Raster, error) {
	p := grid.Cover(box, max(grid.MinCell, grid.Nano(cell)))
	if most := f.mostCells(k); float64(p.Columns)*float64(p.Rows) > float64(most) {
		return p, fmt.Errorf("%g makes %d × %d cells, and the limit is %d; use larger cells or a smaller box", cell, p.Columns, p.Rows, most)
	}
	return p, nil
}

// kernels reads up to most kernels, and their widths.
func (f *forecasts) kernels(q *query, most int) []kernels.Kernel {
	ks := slices.Clone(f.Kernels[:most])
	if q.has("kernel") {
		q.read("kernel", func(text string) bool {
			var chosen []kernels.Kernel
			for form := range strings.SplitSeq(strings.ToLower(text), ",") {
				i := slices.Index(f.info.Kernels, kernels.Form(form))
				if i < 0 || len(chosen) == most || slices.Contains(chosen, f.Kernels[i]) {
					return false
				}
				chosen = append(chosen, f.Kernels[i])
			}
			ks = chosen
			return true
		}, "at most %d of %s", most, words.And(f.info.Kernels))
	}
	for _, name := range []string{"h-km", "h-days", "h-hours"} {
		if !q.has(name) {
			continue
		}
		width := strconv.FormatFloat(q.number(name, "a width", leastWidth, greatestWidth), 'g', -1, 64)
		for i := range ks {
			if err := forecast.Apply(&ks[i], map[string]string{name: width}); err != nil {
				q.fail(name, "cannot be used: %v", err)
			}
		}
	}
	return ks
}

// checkCutoff comes last, as it needs valid times.
func (f *forecasts) checkCutoff(q *query, k kernels.Kernel, times forecast.Times) error {
	if q.end() == nil && forecast.CheckCutoff(f.Job.Report(), k, times.Latest()) != nil {
		q.fail("date", "%s has no earlier reading; the readings start at %s",
			calendar.FormatDate(int64(times.First)), calendar.FormatTimestamp(f.Job.Report().First))
	}
	return q.fault
}

// day answers /api/forecast.
func (f *forecasts) day(w *response, r *http.Request) error {
	q := newQuery(r)
	lat, lon, date := q.number("lat", "a latitude", -90, 90), q.number("lon", "a longitude", -180, 360), q.date("date")
	times := forecast.Times{First: date, Last: date, Hours: forecast.DayHours()}
	if q.has("hours") {
		times.Hours = q.hours("hours", maxHours)
	}
	ks, format := f.kernels(q, len(f.Kernels)), q.format(output.JSON, output.GeoJSON, output.CSV, output.Parquet)
	if err := f.checkCutoff(q, ks[0], times); err != nil {
		return err
	}
	var day forecast.Batch
	err := f.crew.do(r.Context(), func(ctx context.Context) error {
		return forecast.Place{Lat: lat, Lon: lon, Elevation: math.NaN(), Times: times}.Each(ctx, func(queries []kernels.Query) error {
			batch, err := f.Job.Estimate(ctx, ks, queries)
			day.Append(batch)
			return err
		})
	})
	if err != nil {
		return err
	}
	coverage := forecast.NewCoverage(f.Job.Report(), f.Job.Stations(), ks)
	coverage.AddBatch(day)
	w.warn(coverage.Warnings()...)
	return w.table(format, forecast.Layout(), func(w *output.Writer) error { return day.WriteRows(w, ks) })
}

// layer makes the map that the parameters ask for.
func (f *forecasts) layer(ctx context.Context, w *response, q *query) (area forecast.Map, layer *forecast.Layer, err error) {
	date := q.date("date")
	area = forecast.Map{Times: forecast.Times{First: date, Last: date, Hours: q.hours("hour", 1)}, Elevation: math.NaN(), MaskKm: f.MaskKm}
	ks, box, cell := f.kernels(q, 1), *f.Box, f.Cell
	if q.has("bbox") {
		q.read("bbox", func(text string) bool { return parseBox(text, &box) }, "west,south,east,north in degrees, such as 11,55,24,69")
	}
	if q.has("cell") {
		cell = q.number("cell", "a cell's side in degrees", grid.Degrees(grid.MinCell), 90)
	} else if box != *f.Box {
		cell = suitedCell(box, min(pageCells, f.mostCells(ks[0])))
	}
	if q.has("mask-km") {
		area.MaskKm = q.number("mask-km", "a distance", leastWidth, greatestWidth)
	}
	if q.fault == nil {
		if area.Raster, err = f.plane(box, cell, ks[0]); err != nil {
			q.fail("cell", "%v", err)
		}
	}
	if err := f.checkCutoff(q, ks[0], area.Times); err != nil {
		return area, nil, err
	}
	err = f.crew.do(ctx, func(ctx context.Context) error {
		return f.Job.Map(ctx, area, ks, func(l *forecast.Layer) error {
			layer = l
			return nil
		})
	})
	if err != nil {
		return area, nil, err
	}
	coverage := forecast.NewCoverage(f.Job.Report(), nil, ks) // a layer is judged by its date, not by the stations
	coverage.AddLayer(layer)
	w.warn(coverage.Warnings()...)
	if layer.Masked == layer.Places() {
		w.warn("every cell is too far from the stations; the order of bbox is west,south,east,north")
	}
	return area, layer, nil
}

// mapTable answers /api/map.
func (f *forecasts) mapTable(w *response, r *http.Request) error {
	q := newQuery(r)
	format := q.format(output.GeoJSON, output.JSON, output.CSV, output.Parquet, geoTIFF)
	area, layer, err := f.layer(r.Context(), w, q)
	if err != nil {
		return err
	}
	if format != geoTIFF {
		return w.table(format, area.Layout(), layer.WriteRows)
	}
	w.begin(mediaTypes[format])
	image, err := forecast.NewGeoTIFF(w, area, []kernels.Kernel{layer.Kernel})
	if err != nil {
		return err
	}
	return image.Add(layer)
}

// mapGrid answers /api/map/grid.
func (f *forecasts) mapGrid(w *response, r *http.Request) error {
	_, layer, err := f.layer(r.Context(), w, newQuery(r))
	if err != nil {
		return err
	}
	return w.json(struct {
		raster
		Temperature values `json:"temperature"`
		Spread      values `json:"spread"`
	}{rasterOf(layer.Raster), layer.Value, layer.Spread})
}

// stations answers /api/stations.
func (f *forecasts) stations(w *response, r *http.Request) error {
	q := newQuery(r)
	format := q.format(output.GeoJSON, output.JSON, output.CSV, output.Parquet)
	if err := q.end(); err != nil {
		return err
	}
	layout := output.Layout{Columns: []output.Column{
		{Name: "station", Kind: output.Text}, {Name: "name", Kind: output.Text},
		{Name: "lat", Kind: output.Exact}, {Name: "lon", Kind: output.Exact}, {Name: "elevation", Kind: output.Exact},
		{Name: "readings", Kind: output.Integer}, {Name: "first_date", Kind: output.Date}, {Name: "last_date", Kind: output.Date},
	}}
	return w.table(format, layout, func(w *output.Writer) error {
		for _, s := range f.Sites {
			w.Text(s.ID).Text(s.Name).Float(s.Lat).Float(s.Lon).Float(s.Elevation).Int(s.Count)
			if err := w.Date(int64(s.FirstDay)).Date(int64(s.LastDay)).EndRow(); err != nil {
				return err
			}
		}
		return nil
	})
}
