package ghcn

import (
	"cmp"
	"context"
	"fmt"
	"maps"
	"slices"
	"sync"

	"github.com/geokern/geokern/internal/base/words"
	"github.com/geokern/geokern/internal/data/table"
	"github.com/geokern/geokern/internal/data/weather/units"
)

// An Observation is one station's value for a day.
type Observation struct {
	Station string
	Day     int64 // since 1970
	Element Element
	Value   float64 // °C, or mm of PRCP
}

// ReadWeather returns the TMAX, TMIN, TAVG and PRCP of GHCN-Daily files and
// exports, ordered by day, station and element. Exact repeats are dropped. All
// values are held, at 40 bytes each, so it suits a region and not the archive.
func ReadWeather(ctx context.Context, paths []string, opt table.Options, system units.System) ([]Observation, *Report, error) {
	var all observations
	r := newReader(Options{Table: opt, Units: system, weather: true}, &all)
	r.exports.exact = all.add
	report, err := r.read(ctx, paths)
	if err == nil {
		err = report.Rows.Check()
	}
	if err != nil {
		return nil, nil, err
	}
	slices.SortFunc(all.list, func(a, b Observation) int {
		return cmp.Or(cmp.Compare(a.Day, b.Day), cmp.Compare(a.Station, b.Station), cmp.Compare(a.Element, b.Element), cmp.Compare(a.Value, b.Value))
	})
	return slices.Compact(all.list), report, nil
}

type observations struct {
	ids  table.Names
	mu   sync.Mutex
	list []Observation
}

func (o *observations) Station(id string) uint32 { return uint32(o.ids.Add(id)) }

func (o *observations) Locate(string, Position) {}

func (o *observations) Add(values []Value) {
	for _, v := range values {
		o.add(v, float64(v.Amount)/10)
	}
}

func (o *observations) add(v Value, measured float64) {
	o.mu.Lock()
	defer o.mu.Unlock()
	o.list = append(o.list, Observation{o.ids.Name(int(v.Station)), v.Month.Date(int(v.Day)), v.Element, measured})
}

// Notes returns lines for standard error on the units that were taken and the
// values and files that were left out. Rows.Summary has the row counts.
func (r *Report) Notes() []string {
	var notes []string
	for _, system := range slices.Sorted(maps.Keys(r.Units)) {
		notes = append(notes, fmt.Sprintf("took %s to be in %v; --weather-units overrides that", words.FirstFew(r.Units[system], 1), system))
	}
	if omitted := r.Omitted.String(); omitted != "" {
		notes = append(notes, omitted)
	}
	if len(r.Passed) > 0 {
		notes = append(notes, fmt.Sprintf("passed over %s: not records that this command reads", words.FirstFew(r.Passed, 1)))
	}
	return notes
}
