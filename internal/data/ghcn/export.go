package ghcn

import (
	"bytes"
	"fmt"
	"math"
	"slices"
	"sync"
	"sync/atomic"

	"github.com/geokern/geokern/internal/data/table"
	"github.com/geokern/geokern/internal/data/weather/units"
)

// maxUndecided bounds the values, at 24 bytes each, that wait for their file's
// units to be worked out. With the units given, nothing waits.
const maxUndecided = 20_000_000

// Units that were given are refused if over 5 % of the values, and at least so many, are impossible in them.
const fewImpossible = 10

// exports holds the values of Climate Data Online exports as written, since a
// file's units are known only when all of it has been seen.
type exports struct {
	mu    sync.Mutex
	files []*export
	held  int

	converted, impossible atomic.Int64

	// exact, if set, takes converted values in place of the sink, which would
	// need them rounded to tenths.
	exact func(v Value, measured float64)
}

type export struct {
	name     string
	evidence units.Evidence
	batches  [][]written
}

type written struct {
	Value
	number float64
}

// The columns of an export's plan. Each element then has its value and its flags.
const (
	exportStation = iota
	exportDate
	exportLat
	exportLon
	exportElements
)

func (r *reader) planExport(f *table.File) (*table.Plan, error) {
	station := f.Find("station", "station id", "id")
	if station < 0 && !r.weather {
		return nil, fmt.Errorf("%s: the export has no STATION column, whose ids give the country", f.Name)
	}
	columns := []table.Column{
		{Name: "station", Index: station, Kind: table.ID, Names: &r.names},
		{Name: "date", Index: f.Find("date"), Kind: table.Date},
		{Name: "latitude", Index: f.IndexOf(table.Lat), Kind: table.Text, Presence: table.Optional},
		{Name: "longitude", Index: f.IndexOf(table.Lon), Kind: table.Text, Presence: table.Optional},
	}
	if station < 0 {
		columns[exportStation].Presence = table.Optional
	}
	var joined [otherElement]bool
	for e := range otherElement {
		value := f.Find(e.String())
		flags := f.Find(e.String() + "_ATTRIBUTES")
		if joined[e] = flags >= 0; !joined[e] {
			flags = qualityColumn(f.Header(), value)
		}
		columns = append(columns,
			table.Column{Name: e.String(), Index: value, Kind: table.Float, Presence: table.Optional},
			table.Column{Name: e.String() + " flags", Index: flags, Kind: table.Text, Presence: table.Optional, ByPosition: true})
	}
	file := &export{name: f.Name}
	r.exports.files = append(r.exports.files, file)
	return &table.Plan{Columns: columns, Batch: func(b *table.Batch) error {
		w := r.workers[b.Worker]
		values, evidence := w.exportRows(b, joined)
		if r.Units != 0 {
			w.convert(values, r.Units)
			return nil
		}
		return r.exports.hold(file, values, evidence)
	}}, nil
}

// qualityColumn finds the quality flag of an older export, in which the same
// four names follow every element.
func qualityColumn(header []string, value int) int {
	for i := value + 1; value >= 0 && i < len(header); i++ {
		switch table.Normalize(header[i]) {
		case "qualityflag":
			return i
		case "measurementflag", "sourceflag", "timeofobservation":
		default:
			return -1
		}
	}
	return -1
}

// exportMarks stand for no value. Shorter runs of nines are real in tenths.
var exportMarks = []float64{missing, -missing, -9999.9, 9999.9, -999.9, 999.9, -999}

// exportRows returns the wanted values, and the evidence of all of them: rain
// and other countries' stations also tell the units. joined says for each element
// whether its flags stand in one cell, as "measurement,quality,source".
func (w *worker) exportRows(b *table.Batch, joined [otherElement]bool) (values []written, evidence units.Evidence) {
	located := int64(-1)
	for row, name := range b.Ints(exportStation) {
		if name == table.Missing {
			name = int64(w.names.Add(b.File.Name))
		}
		station := w.station(name)
		if station < 0 {
			w.leaveOut(b, row, name)
		} else if name != located || !samePlace(b, row) {
			located = name
			w.locate(b, row, name)
		}
		month, day := w.days.split(b.Ints(exportDate)[row])
		for e := range otherElement {
			number, quality := b.Floats(exportElements + 2*int(e))[row], b.Text(exportElements+2*int(e)+1, row)
			if joined[e] {
				_, quality, _ = bytes.Cut(quality, []byte(","))
				quality, _, _ = bytes.Cut(quality, []byte(","))
			}
			wanted, omitted := station > 0 && w.wants(e), &Omitted{}
			if wanted {
				omitted = &w.omitted
			}
			switch {
			case math.IsNaN(number):
			case slices.Contains(exportMarks, number):
				omitted.Missing++
			case len(bytes.TrimSpace(quality)) > 0:
				omitted.Flagged++
			default:
				switch {
				case table.MarksMissing(number): // real in tenths, but a stray 999 must not decide for them
				case e == PRCP:
					evidence.Rain(number)
				default:
					evidence.Temperature(number)
				}
				if wanted {
					values = append(values, written{Value{Station: uint32(station - 1), Month: month, Day: day, Element: e}, number})
				}
			}
		}
	}
	return values, evidence
}

func samePlace(b *table.Batch, row int) bool {
	return bytes.Equal(b.Text(exportLat, row), b.Text(exportLat, row-1)) && bytes.Equal(b.Text(exportLon, row), b.Text(exportLon, row-1))
}

// locate passes over a position that is not there: older exports write "unknown".
func (w *worker) locate(b *table.Batch, row int, name int64) {
	lat, errLat := b.File.Number(string(b.Text(exportLat, row)))
	lon, errLon := b.File.Number(string(b.Text(exportLon, row)))
	if at := (Position{lat, lon}); errLat == nil && errLon == nil && at.Valid() {
		id, _ := cleanID(w.names.Name(int(name)))
		w.sink.Locate(id, at)
	}
}

func (x *exports) hold(file *export, values []written, evidence units.Evidence) error {
	x.mu.Lock()
	defer x.mu.Unlock()
	if x.held += len(values); x.held > maxUndecided {
		return fmt.Errorf("%s: the exports have more than %d values, too many to hold while their units are worked out; give --weather-units metric|us|tenths", file.name, maxUndecided)
	}
	file.evidence.Merge(evidence)
	if len(values) > 0 {
		file.batches = append(file.batches, values)
	}
	return nil
}

// settleExports decides each export's units and hands on its values.
func (r *reader) settleExports() (map[units.System][]string, error) {
	if wrong, all := r.exports.impossible.Load(), r.exports.converted.Load(); wrong >= fewImpossible && wrong*20 > all {
		return nil, fmt.Errorf("%s: %d of the %d exported values are impossible in %v; leave out --weather-units to have the units worked out",
			r.exports.files[0].name, wrong, all, r.Units)
	}
	taken := map[units.System][]string{}
	for _, file := range r.exports.files {
		if len(file.batches) == 0 {
			continue
		}
		system, err := file.evidence.Decide()
		if err != nil {
			return nil, fmt.Errorf("%s: %w; say which with --weather-units metric|us|tenths", file.name, err)
		}
		taken[system] = append(taken[system], file.name)
		for _, values := range file.batches {
			r.workers[0].convert(values, system)
		}
		file.batches = nil
	}
	return taken, nil
}

// convert rounds to tenths as NOAA does, so that an export in °F gives the same
// values as the archive that it was made from.
func (w *worker) convert(values []written, system units.System) {
	w.exports.converted.Add(int64(len(values)))
	for _, v := range values {
		measured := system.Celsius(v.number)
		if v.Element == PRCP {
			measured = system.Millimetres(v.number)
		}
		tenths := int64(max(-1e9, min(1e9, math.Round(10*measured))))
		switch {
		case !w.admit(tenths, dailyLimits[v.Element], false):
			w.exports.impossible.Add(1)
		case w.exports.exact != nil:
			w.exports.exact(v.Value, measured)
		default:
			w.keep(v.Station, v.Month, v.Day, v.Element, tenths)
		}
	}
	w.flush()
}
