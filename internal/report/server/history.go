package server

import (
	"context"
	"encoding/json"
	"fmt"
	"math"
	"net/http"

	"github.com/paulmach/orb"
	"github.com/paulmach/orb/geojson"

	"github.com/geokern/geokern"
	"github.com/geokern/geokern/internal/job/network"
	"github.com/geokern/geokern/internal/report/output"
	"github.com/geokern/geokern/train"
)

// history answers from what a history model predicted at the start.
type history struct {
	result *geokern.PredictResult
	crew   crew
	info   historyInfo
	zones  []byte // GeoJSON

	// An answer's arrays go by zone, or over the whole rectangle of cells.
	slots  []int // of each place
	places []int // in each slot, or −1
}

// historyInfo describes the prediction in /api/info.
type historyInfo struct {
	Target   string         `json:"target"`
	Lead     string         `json:"lead"`
	Times    []string       `json:"times"`
	Grid     *raster        `json:"grid"`  // for zones, one cell around them; nil if nothing places them
	Zones    []string       `json:"zones"` // empty for cells
	Least    float32        `json:"least"` // the ends of the colour scale, which holds still through the steps
	Largest  float32        `json:"largest"`
	Scores   *historyScores `json:"scores"`
	Warnings []string       `json:"warnings"`
}

type historyScores struct {
	Part     string  `json:"part"`
	Network  float64 `json:"rmse"`
	Baseline float64 `json:"baseline_rmse"`
	Last     float64 `json:"last_rmse"`
	Coverage float64 `json:"coverage"`
}

func newHistory(result *geokern.PredictResult, crew crew) (*history, error) {
	info, o := result.Model.Info(), result.Outlook
	h := &history{result: result, crew: crew, info: historyInfo{
		Target: info.Counts.Target, Lead: o.Step.Times(info.Counts.Lead).String(), Zones: []string{}, Warnings: append([]string{}, result.Warnings()...),
	}}
	if part, s := network.HeldOutScores(info); s != nil {
		h.info.Scores = &historyScores{part, math.Sqrt(s.Network), math.Sqrt(s.Baseline), math.Sqrt(s.Last), s.Coverage}
	}
	for step := range o.Steps() {
		h.info.Times = append(h.info.Times, network.FormatTime(o.Time(step), o.Step))
	}
	for p := range o.Places {
		for _, series := range [][]float32{o.Value[p], o.Observed[p]} {
			for _, v := range series {
				if !math.IsNaN(float64(v)) {
					h.info.Least, h.info.Largest = min(h.info.Least, v), max(h.info.Largest, v)
				}
			}
		}
	}
	if o.Places[0].Zone == "" {
		return h, h.layOutCells(info)
	}
	return h, h.layOutZones()
}

func (h *history) layOutCells(info train.Info) (err error) {
	var cells []train.Cell
	for _, place := range h.result.Outlook.Places {
		cells = append(cells, place.Cell)
	}
	plane, err := network.RasterOf(info, cells, maxModelCells)
	if err != nil {
		return err
	}
	h.info.Grid, h.places = new(rasterOf(plane)), make([]int, plane.Places())
	for slot := range h.places {
		h.places[slot] = -1
	}
	for p, cell := range cells {
		h.slots = append(h.slots, plane.Find(int(cell.X), int(cell.Y)))
		h.places[h.slots[p]] = p
	}
	h.zones, err = geojson.NewFeatureCollection().MarshalJSON()
	return err
}

func (h *history) layOutZones() (err error) {
	var all orb.Collection
	features := geojson.NewFeatureCollection()
	for p, place := range h.result.Outlook.Places {
		h.slots, h.places, h.info.Zones = append(h.slots, p), append(h.places, p), append(h.info.Zones, place.Zone)
		var geometry *geojson.Geometry
		if err := json.Unmarshal(h.result.Geometry(p), &geometry); err != nil {
			return fmt.Errorf("the zone %s: %w", place.Zone, err)
		}
		if geometry != nil {
			feature := geojson.NewFeature(geometry.Geometry())
			feature.Properties["place"], all = p, append(all, feature.Geometry)
			features.Append(feature)
		}
	}
	if all != nil {
		b := all.Bound()
		b = b.Pad(0.002 + 0.02*(b.Top()-b.Bottom()))
		h.info.Grid = &raster{West: b.Left(), South: b.Bottom(), Cell: b.Top() - b.Bottom(), Width: b.Right() - b.Left(), Columns: 1, Rows: 1}
	}
	h.zones, err = features.MarshalJSON()
	return err
}

// table answers /api/history.
func (h *history) table(w *response, r *http.Request) error {
	q := newQuery(r)
	format := q.format(output.JSON, output.CSV, output.Parquet, output.GeoJSON)
	if format == output.GeoJSON && h.info.Grid == nil {
		q.fail("format", "cannot be geojson: %v", network.ErrNoShapes)
	}
	if err := q.end(); err != nil {
		return err
	}
	w.warn(h.info.Warnings...)
	return w.result(format, h.result)
}

func (h *history) zoneShapes(w *response, _ *http.Request) error {
	w.begin(geoJSONType)
	_, err := w.Write(h.zones)
	return err
}

// course is a prediction beside what happened, over the places in a step or the steps of a place.
type course struct {
	Value    values `json:"value"`
	Low      values `json:"low"`
	High     values `json:"high"`
	Observed values `json:"observed"`
	Z        values `json:"z,omitempty"`
}

// step answers /api/history/step.
func (h *history) step(w *response, r *http.Request) error {
	q := newQuery(r)
	step := q.integer("step", "the number of one of the times in /api/info", 0, len(h.info.Times)-1)
	if err := q.end(); err != nil {
		return err
	}
	across := func(matrix [][]float32) values {
		all := blank(len(h.places))
		for p, slot := range h.slots {
			all[slot] = matrix[p][step]
		}
		return all
	}
	o := h.result.Outlook
	var answer course
	err := h.crew.do(r.Context(), func(context.Context) error {
		answer = course{Value: across(o.Value), Low: across(o.Low), High: across(o.High), Observed: across(o.Observed)}
		if z := h.result.StepZ(step); z != nil {
			answer.Z = blank(len(h.places))
			for p, slot := range h.slots {
				answer.Z[slot] = float32(z[p])
			}
		}
		return nil
	})
	if err != nil {
		return err
	}
	return w.json(answer)
}

// place answers /api/history/place.
func (h *history) place(w *response, r *http.Request) error {
	q := newQuery(r)
	slot := q.integer("place", "the number of a zone or cell", 0, len(h.places)-1)
	if err := q.end(); err != nil {
		return err
	}
	o, p := h.result.Outlook, h.places[slot]
	if p < 0 {
		none := blank(o.Steps())
		return w.json(course{Value: none, Low: none, High: none, Observed: none})
	}
	return w.json(course{Value: o.Value[p], Low: o.Low[p], High: o.High[p], Observed: o.Observed[p]})
}
