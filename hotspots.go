package geokern

import (
	"cmp"
	"context"
	"io"
	"strings"
	"time"

	"github.com/geokern/geokern/internal/base/grid"
	"github.com/geokern/geokern/internal/data/events"
	"github.com/geokern/geokern/internal/data/weather/units"
	"github.com/geokern/geokern/internal/job/hotspot"
)

// HotspotsOptions say what is counted, and how cells are compared. What is counted
// comes from the first input if that is a part, unless it is given here.
type HotspotsOptions struct {
	Input
	Paths  []string // event files and parts
	Events []Event  // in place of Paths

	BBox     Box
	Area     string // a file of shapes: only what is inside them takes part
	Cell     string // degrees, or a length such as "500m" or "2km"
	Step     string // such as "15min", "6h", "1d", "2w", "1mo", "1y" or "all"
	From, To string // dates, months or years, both included
	At       string // "dropoff" or "pickup"
	Value    string // a column to add up, or "count"; for Events, "value" adds up their Value

	TimeColumn, LonColumn, LatColumn, ZoneColumn string
	Zones, ZoneProperty                          string

	By        string // "cell", or "zone" to compare the Zones themselves
	Statistic string // "sum" or "mean"

	Radius        *int   // cells, or borders between zones; nil is 1
	Neighbourhood string // "square" or "disc"
	Weights       string // "binary" or "inverse"
	Cube, FDR     bool

	Test         string // what gives p: "auto", "normal", "exact" or "permutation"
	Permutations int    // 0 is 999
	Seed         uint64 // of the permutations

	Top      int  // only so many rows, hottest first
	Emerging bool // Write and Plot give each place's history

	Weather      []string
	WeatherUnits string
	Outline      string // a file of shapes for Plot to draw
}

// Check returns an [*OptionError] if the options are wrong.
func (o HotspotsOptions) Check() error {
	_, err := o.job()
	return err
}

func (o HotspotsOptions) job() (j hotspot.Job, err error) {
	shape, errShape := choose("--neighbourhood", o.Neighbourhood, "square", "disc")
	weights, errWeights := choose("--weights", o.Weights, "binary", "inverse")
	by, errBy := choose("--by", o.By, "cell", "zone")
	statistic, errStatistic := choose("--statistic", o.Statistic, "sum", "mean")
	test, errTest := choose("--test", o.Test, hotspot.Auto, hotspot.Normal, hotspot.Exact, hotspot.Permutation)
	j = hotspot.Job{
		Paths: o.Paths, Zones: o.Zones, ZoneProperty: o.ZoneProperty, Area: o.Area, Weather: o.Weather, Outline: o.Outline,
		ByZone: by == "zone", Mean: statistic == "mean", Top: o.Top, Emerging: o.Emerging,
		Method: hotspot.Method{
			Neighbourhood: hotspot.Neighbourhood{Radius: *cmp.Or(o.Radius, new(1)), Disc: shape == "disc", Inverse: weights == "inverse", Cube: o.Cube},
			FDR:           o.FDR, Test: test, Permutations: cmp.Or(o.Permutations, hotspot.DefaultPermutations), Seed: o.Seed,
		},
	}
	j.Settings, err = o.counting()
	if err = cmp.Or(o.check(o.Paths), errShape, errWeights, errBy, errStatistic, errTest, err); err != nil {
		return j, err
	}
	if (len(o.Paths) == 0) == (len(o.Events) == 0) {
		return j, optionf("give the events either as files or in memory")
	}
	if test != hotspot.Permutation && j.Method.Permutations != hotspot.DefaultPermutations {
		return j, optionf("--permutations needs --test permutation")
	}
	if o.WeatherUnits != "" {
		if j.WeatherUnits, err = units.Parse(o.WeatherUnits); err != nil {
			return j, optionf("--weather-units: %w", err)
		}
	}
	if err := j.Check(); err != nil {
		return j, &OptionError{err}
	}
	return j, nil
}

// counting leaves zero what was not given, for a part to supply.
func (o HotspotsOptions) counting() (s events.Settings, err error) {
	s = events.Settings{At: o.At, Value: o.Value, TimeColumn: o.TimeColumn, LonColumn: o.LonColumn, LatColumn: o.LatColumn, ZoneColumn: o.ZoneColumn}
	if o.Cell != "" {
		size, err := grid.ParseCell(o.Cell)
		if err != nil {
			return s, &OptionError{err}
		}
		s.Cell, s.Metres = size.Height, size.Metres
	}
	if o.Step != "" {
		if s.Step, err = grid.ParseStep(o.Step); err != nil {
			return s, optionf("--step: %w", err)
		}
	}
	if b := o.BBox; b != (Box{}) {
		if err := b.Check(); err != nil {
			return s, optionf("--bbox: %w", err)
		}
		s.Box = new(grid.NewBox(b.West, b.South, b.East, b.North))
	}
	from, _ := datesOf(o.From)
	_, to := datesOf(o.To)
	if s.From, err = parseDay("--from", from); err == nil {
		s.To, err = parseDay("--to", to)
	}
	return s, err
}

// datesOf gives the first and last date of a month or a year, and any other text twice.
func datesOf(text string) (first, last string) {
	for layout, months := range map[string]int{"2006": 12, "2006-01": 1} {
		if t, err := time.Parse(layout, strings.TrimSpace(text)); err == nil {
			return t.Format(time.DateOnly), t.AddDate(0, months, -1).Format(time.DateOnly)
		}
	}
	return text, text
}

func (o HotspotsOptions) begin(ctx context.Context) (hotspot.Job, Messages, error) {
	j, errJob := o.job()
	r, err := o.start(ctx, o.Paths)
	j.Reading, j.Side, j.Log = r.main, r.side, r.log
	if len(o.Events) > 0 {
		j.Paths, j.Reading.Stdin = []string{"-"}, newEventText(o.Events)
	}
	return j, r.Messages, cmp.Or(errJob, err)
}

// Hotspots adds up events in cells or zones and in time steps, and gives each the Gi* of Getis and Ord.
// ctx also governs the result's rows, which are worked out as they are taken.
func Hotspots(ctx context.Context, o HotspotsOptions) (*HotspotsResult, error) {
	j, messages, err := o.begin(ctx)
	if err != nil {
		return nil, err
	}
	found, err := j.Run(ctx)
	if err != nil {
		return nil, err
	}
	return &HotspotsResult{messages, ctx, found}, nil
}

// HotspotsPart counts the events and writes a part, which [Hotspots] takes among its Paths.
func HotspotsPart(ctx context.Context, o HotspotsOptions, w io.Writer) (Messages, error) {
	j, messages, err := o.begin(ctx)
	if err != nil {
		return messages, err
	}
	counts, err := j.Count(ctx)
	if err != nil {
		return messages, err
	}
	j.Log.Note(counts.Summary()...)
	return messages, counts.WritePart(ctx, w)
}
