package server

import (
	"bytes"
	"context"
	"math"
	"net/http"
	"slices"
	"sync"

	"github.com/geokern/geokern"
	"github.com/geokern/geokern/internal/base/grid"
	"github.com/geokern/geokern/internal/job/network"
	"github.com/geokern/geokern/internal/report/output"
	"github.com/geokern/geokern/kernels"
	"github.com/geokern/geokern/train"
)

const (
	maxModelCells = 1_000_000
	// The weather may be anything that a training table can hold.
	maxTemperature, maxPrecipitation = 1000, 100_000
	// weightShift lifts z, so that a heat map shows the cells about the mean too.
	weightShift = 0.2
)

// hotspots answers from a model.
type hotspots struct {
	model   *train.Model
	backend kernels.Backend
	crew    crew
	plane   grid.Raster
	cells   []train.Cell
	info    hotspotsInfo

	squares, points func() (features, error)
}

// hotspotsInfo describes the model in /api/info.
type hotspotsInfo struct {
	Grid          raster      `json:"grid"`
	Cells         int         `json:"cells"`
	Hours         []int       `json:"hours"`
	Temperature   train.Range `json:"temp"`
	Precipitation train.Range `json:"precip"`
	Scores        *scores     `json:"scores"`
	Verdict       string      `json:"verdict"`
	// The ends of the colour scales, which hold still while the weather changes.
	LargestZ      float32 `json:"largest_z"`
	LargestChange float32 `json:"largest_change"`
}

type scores struct {
	Part     string  `json:"part"`
	Network  float64 `json:"mse"`
	Baseline float64 `json:"baseline_mse"`
	Shuffled float64 `json:"shuffled_mse"`
}

func newHotspots(ctx context.Context, model *train.Model, backend kernels.Backend, crew crew) (h *hotspots, err error) {
	h = &hotspots{model: model, backend: backend, crew: crew, cells: model.Cells()}
	info := model.Info()
	if h.plane, err = network.RasterOf(info, h.cells, maxModelCells); err != nil {
		return nil, err
	}
	h.info = hotspotsInfo{
		Grid: rasterOf(h.plane), Cells: len(h.cells), Hours: append([]int{}, info.Hours...),
		Temperature: info.Temperature, Precipitation: info.Precipitation, Verdict: network.Verdict(info),
	}
	if part, s := network.HeldOutScores(info); s != nil {
		h.info.Scores = &scores{part, s.Network, s.Baseline, s.Shuffled}
	}
	h.squares = sync.OnceValues(func() (features, error) {
		return newFeatures(network.PredictionTable(model, blank(len(h.cells))))
	})
	h.points = sync.OnceValues(func() (features, error) { return newFeatures(h.pointTable()) })
	return h, h.fitScales(ctx)
}

func blank(n int) values { return slices.Repeat(values{float32(math.NaN())}, n) }

// fitScales tries each weekday in the corners of the training weather, at hours spread over the day.
func (h *hotspots) fitScales(ctx context.Context) error {
	temperature, rain := h.info.Temperature, h.info.Precipitation
	for i := range 7 * 4 {
		var change []float32
		p, err := h.predict(ctx, geokern.PredictOptions{
			Day: 1 + i/4, Hour: new(i * 5 % 24),
			Temp: float64([]float32{temperature.Min, temperature.Max}[i%2]), Precip: float64([]float32{rain.Min, rain.Max}[i/2%2]),
		}, &change)
		if err != nil {
			return err
		}
		h.info.LargestZ = max(h.info.LargestZ, slices.Max(p.Z), -slices.Min(p.Z))
		h.info.LargestChange = max(h.info.LargestChange, slices.Max(change), -slices.Min(change))
	}
	return nil
}

// predict returns each cell's z and, if change is not nil, stores there its difference from that in typical weather.
func (h *hotspots) predict(ctx context.Context, o geokern.PredictOptions, change *[]float32) (p *geokern.PredictResult, err error) {
	o.Model, o.Backend = h.model, h.backend
	err = h.crew.do(ctx, func(ctx context.Context) error {
		if p, err = geokern.Predict(ctx, o); err != nil || change == nil {
			return err
		}
		o.Temp, o.Precip = float64(h.info.Temperature.Typical), float64(h.info.Precipitation.Typical)
		usual, err := geokern.Predict(ctx, o)
		if err != nil {
			return err
		}
		for i, z := range p.Z {
			*change = append(*change, z-usual.Z[i])
		}
		return nil
	})
	return p, err
}

func (h *hotspots) conditions(q *query) geokern.PredictOptions {
	o := geokern.PredictOptions{
		Temp:   q.number("temp", "the day's mean temperature in °C", -maxTemperature, maxTemperature),
		Precip: q.number("precip", "the day's precipitation in mm", 0, maxPrecipitation),
		Day:    q.integer("day", "the weekday with Monday first", 1, 7),
	}
	if q.has("hour") || len(h.info.Hours) > 0 {
		o.Hour = new(q.integer("hour", "the hour of the day", 0, 23))
	}
	return o
}

// table answers /api/predict.
func (h *hotspots) table(w *response, r *http.Request) error {
	q := newQuery(r)
	c, format := h.conditions(q), q.format(output.GeoJSON, output.JSON, output.CSV, output.Parquet)
	if err := q.end(); err != nil {
		return err
	}
	p, err := h.predict(r.Context(), c, nil)
	if err != nil {
		return err
	}
	if w.warn(p.Warnings()...); format != output.GeoJSON {
		return w.result(format, p)
	}
	squares, err := h.squares()
	if err != nil {
		return err
	}
	return squares.send(w, p.Z)
}

// weights answers older map clients, which may add parameters of their own.
func (h *hotspots) weights(w *response, r *http.Request) error {
	q := newQuery(r)
	c := h.conditions(q)
	if q.fault != nil {
		return q.fault
	}
	p, err := h.predict(r.Context(), c, nil)
	if err != nil {
		return err
	}
	w.warn(p.Warnings()...)
	weights := p.Z
	for i, z := range weights {
		if weights[i] = z + weightShift; weights[i] <= 0 {
			weights[i] = float32(math.NaN())
		}
	}
	points, err := h.points()
	if err != nil {
		return err
	}
	return points.send(w, weights)
}

// pointTable has a row without a weight for the centre of each cell.
func (h *hotspots) pointTable() (output.Layout, func(*output.Writer) error) {
	layout := output.Layout{Columns: []output.Column{
		{Name: "lon", Kind: output.Exact}, {Name: "lat", Kind: output.Exact}, {Name: "weight", Kind: output.Float},
	}}
	return layout, func(w *output.Writer) (err error) {
		for _, cell := range h.cells {
			lon, lat := h.plane.Centre(int(cell.X), int(cell.Y))
			err = w.Float(lon).Float(lat).Empty().EndRow()
		}
		return err
	}
}

// grid answers /api/predict/grid.
func (h *hotspots) grid(w *response, r *http.Request) error {
	q := newQuery(r)
	c := h.conditions(q)
	if err := q.end(); err != nil {
		return err
	}
	var change []float32
	p, err := h.predict(r.Context(), c, &change)
	if err != nil {
		return err
	}
	return w.json(struct {
		raster
		Z        values   `json:"z"`
		Change   values   `json:"change"`
		Warnings []string `json:"warnings"`
	}{h.info.Grid, h.spread(p.Z), h.spread(change), append([]string{}, p.Warnings()...)})
}

// spread lays the cells' values over the plane, which the model need not fill.
func (h *hotspots) spread(byCell []float32) values {
	all := blank(h.plane.Places())
	for i, cell := range h.cells {
		all[h.plane.Find(int(cell.X), int(cell.Y))] = byCell[i]
	}
	return all
}

// features is GeoJSON that lacks only the last property of each feature.
// Spelling the coordinates takes far longer than predicting, so it is done once.
type features [][]byte

// newFeatures takes a table whose last column is empty.
func newFeatures(layout output.Layout, fill func(*output.Writer) error) (features, error) {
	var text bytes.Buffer
	if err := output.Write(&text, output.GeoJSON, layout, fill); err != nil {
		return nil, err
	}
	var f features
	for line := range bytes.Lines(text.Bytes()) {
		if start, _, ok := bytes.Cut(line, []byte("null}}")); ok {
			f = append(f, start)
		}
	}
	return f, nil
}

// send leaves out the features whose value is NaN.
func (f features) send(w *response, last []float32) error {
	b := w.begin(geoJSONType)
	*b = append(*b, `{"type":"FeatureCollection","features":[`...)
	separator := "\n"
	for i, value := range last {
		if math.IsNaN(float64(value)) {
			continue
		}
		*b = append(append(*b, separator...), f[i]...)
		*b = append(output.AppendFloat(*b, float64(value)), "}}"...)
		separator = ",\n"
		if err := w.spill(); err != nil {
			return err
		}
	}
	*b = append(*b, "\n]}\n"...)
	return nil
}
