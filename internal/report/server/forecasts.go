package server

import (
	"context"
	"errors"
	"fmt"
	"net/http"
	"slices"
	"strings"
	"time"

	"github.com/geokern/geokern"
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
	solvePairs  = 1e5 // as many pairs take about as long as kriging one cell
	// Widths and distances, in any of their units.
	leastWidth, greatestWidth = 0.01, 1e6
)

// Forecasts are the readings to serve, and the defaults for requests.
type Forecasts struct {
	Archive *geokern.Archive
	Params  *geokern.Params // the kernels that requests may choose from; maps take the first

	Box    geokern.Box // of the map; zero for the stations' own
	Cell   float64     // degrees; 0 for one that suits the box
	MaskKm float64     // 0 for a distance that suits the stations' spacing
	Level  float64     // of kriging's band; 0 for the usual one
}

// forecasts answers from readings.
type forecasts struct {
	Forecasts
	crew  crew
	sites []geokern.Station
	info  forecastInfo
}

// forecastInfo describes the readings in /api/info.
type forecastInfo struct {
	Grid     raster             `json:"grid"`
	MaskKm   float64            `json:"mask_km"`
	Stations int                `json:"stations"`
	Readings int64              `json:"readings"`
	First    string             `json:"first_date"`
	Last     string             `json:"last_date"`
	Kernels  []string           `json:"kernels"`
	Widths   map[string]float64 `json:"widths"`
	Variable string             `json:"variable"`
	Unit     string             `json:"unit"`
	Timing   string             `json:"timing"`
	Level    float64            `json:"level"`
}

func newForecasts(given Forecasts, crew crew) (*forecasts, error) {
	f := &forecasts{Forecasts: given, crew: crew, sites: given.Archive.Stations()}
	if len(f.sites) == 0 {
		return nil, errors.New("there are no readings to serve")
	}
	k := f.Params.Kernels[0]
	if f.MaskKm == 0 {
		f.MaskKm = suitedReach(f.sites, k)
	}
	if f.MaskKm = min(f.MaskKm, greatestWidth); f.Box == (geokern.Box{}) {
		f.Box = boxAround(f.sites, min(f.MaskKm, 500))
	}
	first, last, readings := f.Archive.Span()
	f.info = forecastInfo{
		MaskKm: f.MaskKm, Stations: len(f.sites), Readings: readings,
		First: first.Format(time.DateOnly), Last: last.Format(time.DateOnly), Widths: map[string]float64{},
		Timing: f.Archive.Timing(), Level: forecast.NewBand(f.Level, series.Variable{}).Level,
	}
	f.info.Variable, f.info.Unit = f.Archive.Variable()
	if f.Cell == 0 {
		f.Cell = suitedCell(f.Box, min(pageCells, f.mostCells(string(k.Form))))
	}
	if err := f.checkCells(f.Box, f.Cell, string(k.Form)); err != nil {
		return nil, fmt.Errorf("--cell %w", err)
	}
	f.info.Grid = rasterOf(cover(f.Box, f.Cell))
	for name, width := range map[string]float64{"h-km": k.Km, "h-days": k.Days, "h-hours": k.Hours} {
		f.info.Widths[name] = min(max(width, leastWidth), greatestWidth)
	}
	for _, k := range f.Params.Kernels {
		f.info.Kernels = append(f.info.Kernels, string(k.Form))
	}
	return f, nil
}

func (f *forecasts) mostCells(kernel string) int {
	sources := float64(len(f.sites))
	switch kernels.Form(kernel) {
	case kernels.Multivariate:
		sources = float64(f.info.Readings)
	case kernels.Kriging:
		sources += solvePairs
	}
	return int(min(maxMapCells, maxMapPairs/sources))
}

func (f *forecasts) checkCells(box geokern.Box, cell float64, kernel string) error {
	if r, most := cover(box, cell), f.mostCells(kernel); float64(r.Columns)*float64(r.Rows) > float64(most) {
		return fmt.Errorf("%g makes %d × %d cells, and the limit is %d; use larger cells or a smaller box", cell, r.Columns, r.Rows, most)
	}
	return nil
}

// weights reads up to most kernels, and their widths.
func (f *forecasts) weights(q *query, most int) geokern.Weights {
	w := geokern.Weights{Tuned: f.Params, Kernel: f.info.Kernels[:most], Level: f.Level}
	if q.has("kernel") {
		q.read("kernel", func(text string) bool {
			w.Kernel = strings.Split(strings.ToLower(text), ",")
			known := slices.DeleteFunc(slices.Clone(f.info.Kernels), func(name string) bool { return !slices.Contains(w.Kernel, name) })
			return len(known) == len(w.Kernel) && len(known) <= most
		}, "at most %d of %s", most, words.And(f.info.Kernels))
	}
	for i, name := range []string{"h-km", "h-days", "h-hours"} {
		if q.has(name) {
			*[]*float64{&w.HKm, &w.HDays, &w.HHours}[i] = q.number(name, "a width", leastWidth, greatestWidth)
			if _, err := w.Resolve(); err != nil {
				q.fail(name, "cannot be used: %v", err)
			}
		}
	}
	return w
}

// forecast answers a query that has been read to its end.
func (f *forecasts) forecast(ctx context.Context, w *response, q *query, o geokern.ForecastOptions) (result *geokern.ForecastResult, err error) {
	if o.Archive = f.Archive; q.end() != nil {
		return nil, q.fault
	}
	err = f.crew.do(ctx, func(ctx context.Context) (err error) {
		result, err = geokern.Forecast(ctx, o)
		return err
	})
	switch {
	case errors.Is(err, geokern.ErrBeforeReadings):
		first, _, _ := f.Archive.Span()
		q.fail("date", "%s has no earlier reading; the readings start at %s", o.Date, first.Format(time.DateTime))
		return nil, q.fault
	case errors.Is(err, geokern.ErrAllMasked):
		w.warn("every cell is too far from the stations; the order of bbox is west,south,east,north")
	case err != nil:
		return nil, err
	}
	w.warn(result.Warnings()...)
	return result, nil
}

// date may be left out if the readings have no times.
func (f *forecasts) date(q *query) string {
	if f.info.Timing == string(series.Timeless) && !q.has("date") {
		return ""
	}
	return q.date("date")
}

// day answers /api/forecast.
func (f *forecasts) day(w *response, r *http.Request) error {
	q := newQuery(r)
	place := geokern.Places{Lat: q.number("lat", "a latitude", -90, 90), Lon: q.number("lon", "a longitude", -180, 360), Date: f.date(q)}
	if q.has("hours") {
		place.Hours = q.hours("hours", maxHours)
	}
	weights, format := f.weights(q, len(f.info.Kernels)), q.format(output.JSON, output.GeoJSON, output.CSV, output.Parquet)
	result, err := f.forecast(r.Context(), w, q, geokern.ForecastOptions{Places: place, Weights: weights})
	if err != nil {
		return err
	}
	return w.result(format, result)
}

// layer makes the map that the parameters ask for.
func (f *forecasts) layer(ctx context.Context, w *response, q *query) (*geokern.ForecastResult, error) {
	area := geokern.Places{Date: f.date(q), BBox: f.Box, Cell: f.Cell, MaskKm: f.MaskKm}
	if f.info.Timing == "instants" || q.has("hour") {
		area.Hours = q.hours("hour", 1)
	}
	weights := f.weights(q, 1)
	if q.has("bbox") {
		q.read("bbox", func(text string) bool { return parseBox(text, &area.BBox) }, "west,south,east,north in degrees, such as 11,55,24,69")
	}
	if q.has("cell") {
		area.Cell = q.number("cell", "a cell's side in degrees", grid.Degrees(grid.MinCell), 90)
	} else if q.fault == nil && (area.BBox != f.Box || f.checkCells(f.Box, f.Cell, weights.Kernel[0]) != nil && weights.Kernel[0] == string(kernels.Kriging)) {
		area.Cell = suitedCell(area.BBox, min(pageCells, f.mostCells(weights.Kernel[0])))
	}
	if q.has("mask-km") {
		area.MaskKm = q.number("mask-km", "a distance", leastWidth, greatestWidth)
	}
	if q.fault == nil {
		if err := f.checkCells(area.BBox, area.Cell, weights.Kernel[0]); err != nil {
			q.fail("cell", "%v", err)
		}
	}
	return f.forecast(ctx, w, q, geokern.ForecastOptions{Places: area, Weights: weights})
}

// mapTable answers /api/map.
func (f *forecasts) mapTable(w *response, r *http.Request) error {
	q := newQuery(r)
	format := q.format(output.GeoJSON, output.JSON, output.CSV, output.Parquet, geoTIFF)
	result, err := f.layer(r.Context(), w, q)
	if err != nil {
		return err
	}
	return w.result(format, result)
}

// mapGrid answers /api/map/grid.
func (f *forecasts) mapGrid(w *response, r *http.Request) error {
	result, err := f.layer(r.Context(), w, newQuery(r))
	if err != nil {
		return err
	}
	for l, err := range result.Layers() {
		if err != nil {
			return err
		}
		answer := struct {
			raster
			Temperature values `json:"temperature,omitempty"`
			Value       values `json:"value,omitempty"`
			Spread      values `json:"spread"`
		}{raster: raster{l.West, l.South, l.Cell, l.Columns, l.Rows, 0}, Value: l.Value, Spread: l.Spread}
		if f.info.Variable == (series.Variable{}).String() {
			answer.Temperature, answer.Value = l.Value, nil
		}
		return w.json(answer)
	}
	return errors.New("the map has no layer")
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
		for _, s := range f.sites {
			w.Text(s.ID).Text(s.Name).Float(s.Lat).Float(s.Lon).Float(s.Elevation).Int(s.Readings)
			if err := w.Date(s.First.Unix() / calendar.SecondsPerDay).Date(s.Last.Unix() / calendar.SecondsPerDay).EndRow(); err != nil {
				return err
			}
		}
		return nil
	})
}
