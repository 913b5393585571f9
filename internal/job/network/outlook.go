package network

import (
	"context"
	"fmt"
	"math"
	"slices"

	"github.com/paulmach/orb"

	"github.com/geokern/geokern/internal/base/calendar"
	"github.com/geokern/geokern/internal/base/grid"
	"github.com/geokern/geokern/internal/base/notice"
	"github.com/geokern/geokern/internal/base/words"
	"github.com/geokern/geokern/internal/data/zones"
	"github.com/geokern/geokern/internal/job/hotspot"
	"github.com/geokern/geokern/internal/report/output"
	"github.com/geokern/geokern/kernels"
	"github.com/geokern/geokern/train"
)

// Prediction is a history model's outlook, with where its places are.
type Prediction struct {
	*train.Outlook
	Info    train.Info
	Centres []orb.Point  // by place; NaN if unknown
	Shapes  zones.Shapes // by place; nil without a file of zones

	plane  grid.Raster // around the cells
	scorer *scorer
}

// Period says which steps to predict. With no From, they start after the history, less Recent steps.
type Period struct {
	From, To *int64 // seconds since 1970; steps that start at either are included
	Recent   int
}

// PredictCounts predicts a period from a history, and warns of what makes that less sure than the model's scores.
func PredictCounts(ctx context.Context, trainer kernels.Trainer, m *train.Model, t CountsTable, period Period, workers int, log *notice.Log) (*Prediction, error) {
	info := m.Info()
	if err := t.Check(); err != nil {
		return nil, err
	}
	if differ := func(a, b float64) bool { return math.Abs(a-b) > 1e-4*b }; info.CellSize > 0 && t.CellSize > 0 && (differ(t.CellSize, info.CellSize) || differ(t.CellWidth, info.CellWidth)) {
		return nil, fmt.Errorf("the history's cells (%v°) are not the model's (%v°); make both tables with the same --cell and --bbox", t.CellSize, info.CellSize)
	}
	first, end, err := period.steps(t.Counts, info.Counts.Lead, log)
	if err != nil {
		return nil, err
	}
	o, err := m.Forecast(ctx, trainer, t.Counts, first, end, workers)
	if err != nil {
		return nil, err
	}
	p := &Prediction{Outlook: o, Info: info, scorer: newScorer(info, o.Places, t.AbsentIsZero)}
	if cells := p.Cells(); cells != nil {
		p.plane = around(info, cells)
	}
	for _, place := range o.Places {
		lon, lat := math.NaN(), math.NaN()
		if centre, ok := t.Centres[place.Zone]; ok {
			lon, lat = centre[0], centre[1]
		} else if place.Zone == "" {
			lon, lat = centreOf(p.plane, place.Cell)
		}
		p.Centres = append(p.Centres, orb.Point{lon, lat})
	}
	log.Notef("predicted %s, from %s to %s", words.Plural(o.Steps(), "step"), p.Time(0), p.Time(o.Steps()-1))
	p.caution(m.Places(), t.Counts, first, log)
	return p, nil
}

func (p Period) steps(c *train.Counts, lead int, log *notice.Log) (first, end int, err error) {
	first, end = c.Steps()-p.Recent, c.Steps()+lead
	if p.To != nil {
		if end = stepFrom(c, *p.To+1); end <= c.Steps() {
			first = 0
		}
	}
	if first = max(first, min(lead, end-1)); p.From != nil {
		if first = stepFrom(c, *p.From); p.To == nil {
			end = max(end, first+1)
		}
	}
	has := fmt.Sprintf("the history has steps of %v from %s to %s", c.Step, FormatTime(c.Start, c.Step), FormatTime(c.Time(c.Steps()-1), c.Step))
	if end <= max(0, first) || end > train.MaxSteps {
		return 0, 0, fmt.Errorf("--from and --to hold no step that can be predicted; %s", has)
	}
	if first < 0 {
		log.Warnf("the steps before the history are left out; %s", has)
	}
	return max(0, first), end, nil
}

func (p *Prediction) caution(trained []train.Place, c *train.Counts, first int, log *notice.Log) {
	info, kind := p.Info, placeKind(p.Places)
	warnOfUnfinished(info, log)
	warnOfPoorFit(info, log)
	var fresh []string
	for _, place := range p.Places {
		if _, found := slices.BinarySearchFunc(trained, place, train.Place.Compare); !found {
			fresh = append(fresh, place.String())
		}
	}
	if fresh != nil {
		log.Warnf("the model was not trained on %s, whose usual level comes from this history alone: %s", words.Plural(len(fresh), kind), words.FirstFew(fresh, 5))
	}
	if p.Stale > 0 {
		log.Warnf("for %s the history has no value %v before; they lean on the usual level, and have a wider band", words.Plural(p.Stale, "prediction"), leadOf(info))
	}
	if cycle := c.Step.Index(0, 7*calendar.SecondsPerDay); c.Steps() < cycle {
		log.Warnf("the history is shorter than a week, and what lies before it counts as usual; four weeks or more predict better")
	}
	if span := info.Split.Train; int64(span.First)*calendar.SecondsPerDay <= p.Outlook.Time(p.Steps()-1) && p.Start <= info.Counts.Through {
		log.Notef("the model was trained on %v, so it will look better there than it is", span)
	}
	lacking := 0
	for t := first; info.Counts.Weather && t < first+p.Steps(); t++ {
		if has := func(weather []float32) bool { return t < len(weather) && known(weather[t]) }; !has(c.Temperature) && !has(c.Precipitation) {
			lacking++
		}
	}
	if lacking > 0 {
		log.Notef("average weather stands in for that of %s; to give a forecast, add rows with the weather and no value", words.Plural(lacking, "step"))
	}
}

// Time spells the start of a step.
func (p *Prediction) Time(step int) string { return FormatTime(p.Outlook.Time(step), p.Step) }

// Z returns the Gi* of each cell's predicted value in a step, or nil for zones.
func (p *Prediction) Z(step int) []float64 {
	if p.scorer == nil {
		return nil
	}
	return p.scorer.z(p.Value, step)
}

// Cells returns the places as cells, or nil if they are zones.
func (p *Prediction) Cells() []train.Cell {
	if p.Places[0].Zone != "" {
		return nil
	}
	return cellsOf(p.Places)
}

// Placed returns an error if no place has a position.
func (p *Prediction) Placed() error {
	switch {
	case slices.ContainsFunc(p.Centres, func(c orb.Point) bool { return !math.IsNaN(c.Lon()) }):
		return nil
	case p.Places[0].Zone == "":
		return ErrNoPlaces
	}
	return ErrNoShapes
}

// AppendGeometry appends a place as GeoJSON: its shape, else its centre, else null.
func (p *Prediction) AppendGeometry(b []byte, place int) []byte {
	switch centre := p.Centres[place]; {
	case p.Shapes != nil && p.Shapes[place] != nil:
		return hotspot.AppendShape(b, p.Shapes[place])
	case math.IsNaN(centre.Lon()):
		return append(b, "null"...)
	case p.Places[place].Zone == "":
		return hotspot.AppendShape(b, outlineOf(p.plane, p.Places[place].Cell))
	default:
		return fmt.Appendf(b, `{"type":"Point","coordinates":[%v,%v]}`, centre.Lon(), centre.Lat())
	}
}

// Table lays out the rows by time and then place.
func (p *Prediction) Table() (output.Layout, func(*output.Writer) error) {
	cells, written := p.Places[0].Zone == "", 0
	placed, days := cells || p.Placed() == nil, wholeDays(p.Start, p.Step)
	columns := []output.Column{{Name: "time", Kind: output.Timestamp}, {Name: "zone", Kind: output.Text}}
	if days {
		columns[0].Kind = output.Date
	}
	if cells {
		columns = append(columns[:1], output.Column{Name: "x", Kind: output.Integer}, output.Column{Name: "y", Kind: output.Integer})
	}
	if placed {
		columns = append(columns, output.Column{Name: "lon", Kind: output.Exact}, output.Column{Name: "lat", Kind: output.Exact})
	}
	for _, name := range []string{"value", "low", "high"} {
		columns = append(columns, output.Column{Name: name, Kind: output.Float})
	}
	if cells {
		columns = append(columns, output.Column{Name: "z", Kind: output.Float, Decimals: 3})
	}
	return output.Layout{Columns: columns, Shape: func(b []byte) []byte { return p.AppendGeometry(b, written) }}, func(w *output.Writer) error {
		for step := range p.Steps() {
			time, z := p.Outlook.Time(step), p.Z(step)
			for i, place := range p.Places {
				if written = i; days {
					w.Date(time / calendar.SecondsPerDay)
				} else {
					w.Timestamp(time)
				}
				if cells {
					w.Int(int64(place.X)).Int(int64(place.Y))
				} else {
					w.Text(place.Zone)
				}
				if placed {
					w.Float(p.Centres[i].Lon()).Float(p.Centres[i].Lat())
				}
				if w.Float(float64(p.Value[i][step])).Float(float64(p.Low[i][step])).Float(float64(p.High[i][step])); z != nil {
					w.Float(z[i])
				} else if cells {
					w.Empty()
				}
				if err := w.EndRow(); err != nil {
					return err
				}
			}
		}
		return nil
	}
}
