package hotspot

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"path/filepath"
	"slices"
	"strings"

	"github.com/geokern/geokern/internal/base/calendar"
	"github.com/geokern/geokern/internal/base/grid"
	"github.com/geokern/geokern/internal/base/notice"
	"github.com/geokern/geokern/internal/base/words"
	"github.com/geokern/geokern/internal/data/events"
	"github.com/geokern/geokern/internal/data/ghcn"
	"github.com/geokern/geokern/internal/data/shapes"
	"github.com/geokern/geokern/internal/data/table"
	"github.com/geokern/geokern/internal/data/weather"
	"github.com/geokern/geokern/internal/data/weather/units"
	"github.com/geokern/geokern/internal/data/zones"
)

// Job goes from files of events to their Gi*.
type Job struct {
	Paths         []string      // event files and parts
	Reading, Side table.Options // for Paths, and for the other files
	Settings      events.Settings

	Zones, Outline string // files of shapes
	ZoneProperty   string

	Weather      []string
	WeatherUnits units.System // 0 to tell by the values

	Neighbourhood Neighbourhood
	FDR, Emerging bool
	Top           int // 0 for every row
	Log           *notice.Log
}

// Check refuses a job that no input could satisfy.
func (j Job) Check() error {
	switch {
	case j.WeatherUnits != 0 && len(j.Weather) == 0:
		return errors.New("--weather-units needs --weather")
	case j.ZoneProperty != "" && j.Zones == "":
		return errors.New("--zone-property needs --zones")
	case j.Top < 0 || j.Top > MaxTop:
		return fmt.Errorf("--top must be from 1 to %d, or 0 for every cell", MaxTop)
	case j.Emerging && len(j.Weather) > 0:
		return errors.New("--emerging has a row for each place and none for a day, so it cannot take --weather")
	case j.Emerging && j.Settings.Step == grid.All:
		return errors.New("--emerging follows places from step to step, so it cannot take --step all")
	}
	return cmp.Or(j.Neighbourhood.check(), j.Settings.Check())
}

// Result is what a Job found. Its tables and maps are worked out when they are asked for.
type Result struct {
	*Analysis
	job     Job
	outline []shapes.Feature
	source  string        // the inputs, for a caption
	value   string        // what was summed
	weather []weather.Day // by step, or nil
}

// Count reads the events and stops there, for a part.
func (j Job) Count(ctx context.Context) (*events.Counts, error) {
	return events.Read(ctx, events.Input{Paths: j.Paths, Options: j.Reading, Zoned: j.Zones != ""}, j.Settings, j.Log)
}

// Run reads the small files first, so that a fault in one does not waste the reading of the events.
func (j Job) Run(ctx context.Context) (*Result, error) {
	var zoned zones.Shapes
	var record weather.Record
	var err error
	r := &Result{job: j}
	if j.Outline != "" {
		if r.outline, err = shapes.ReadFile(j.Outline); err != nil {
			return nil, err
		}
	}
	if j.Zones != "" {
		if zoned, err = zones.Read(j.Zones, j.ZoneProperty); err != nil {
			return nil, err
		}
	}
	if len(j.Weather) > 0 {
		if record, err = j.readWeather(ctx); err != nil {
			return nil, err
		}
	}
	counts, err := j.Count(ctx)
	if err != nil {
		return nil, err
	}
	field, err := counts.Field(ctx, zoned, j.Reading.Workers(), j.Log)
	if err != nil {
		return nil, err
	}
	origins := counts.Origins()
	if origins == nil {
		origins = j.Paths
	}
	r.source, r.value = firstFew(origins, filepath.Base), field.Value
	g := field.Grid()
	j.Log.Notef("%s in %d × %d cells of %s° that cover %v; %s", r.measure(), g.Columns, g.Rows, grid.Format(g.Cell), g.Box(), describeSteps(g))
	if len(j.Weather) > 0 {
		if r.weather, err = j.matchWeather(record, g); err != nil {
			return nil, err
		}
	}
	if r.Analysis, err = Analyse(ctx, field, j.Neighbourhood, j.FDR, j.Reading.Workers()); err != nil {
		return nil, err
	}
	if flat := r.FlatSteps(); len(flat) > 0 {
		j.Log.Warnf("no variance, and so no z, in %d of %d steps, where every cell is empty or holds the same value: %s",
			len(flat), g.Steps, firstFew(flat, func(step int) string { return stepName(g, step) }))
	}
	if len(r.empty) > 0 {
		j.Log.Warnf("%d of %d steps are empty; they count as zeros in the cube, which raises the z of the others: %s",
			len(r.empty), g.Steps, firstFew(r.empty, func(step int) string { return stepName(g, step) }))
	}
	if r.stencil.undefined() > 0 {
		j.Log.Warnf("some cells have no z, as their neighbourhood covers the whole grid; use a smaller --radius or --cell")
	}
	return r, nil
}

func (r *Result) measure() string {
	if r.value == events.Count {
		return "number of events"
	}
	return "sum of " + r.value
}

func describeSteps(g grid.Grid) string {
	if !g.Timed {
		return "one step, as the events have no times"
	}
	if g.Steps == 1 {
		return "one step, " + dates(g)
	}
	return fmt.Sprintf("%d steps of %v, %s", g.Steps, grid.Step(g.Step), dates(g))
}

func dates(g grid.Grid) string {
	first, last := g.Start/calendar.SecondsPerDay, g.End/calendar.SecondsPerDay-1
	if first == last {
		return calendar.FormatDate(first)
	}
	return calendar.FormatDate(first) + " to " + calendar.FormatDate(last)
}

func wholeDays(g grid.Grid) bool { return g.Step%calendar.SecondsPerDay == 0 }

func stepName(g grid.Grid, step int) string {
	start, _ := g.Span(step)
	if wholeDays(g) {
		return calendar.FormatDate(start / calendar.SecondsPerDay)
	}
	return calendar.FormatTimestamp(start)
}

func firstFew[T any](items []T, name func(T) string) string {
	const shown = 3
	names := make([]string, len(items))
	for i, item := range items[:min(shown, len(items))] { // the rest are only counted
		names[i] = name(item)
	}
	return words.FirstFew(names, shown)
}

func (j Job) readWeather(ctx context.Context) (weather.Record, error) {
	observations, report, err := ghcn.ReadWeather(ctx, j.Weather, j.Side, j.WeatherUnits)
	if err == nil && len(observations) == 0 {
		err = fmt.Errorf("%s holds no TAVG, TMAX, TMIN or PRCP", strings.Join(j.Weather, ", "))
	}
	if err != nil {
		return weather.Record{}, fmt.Errorf("--weather: %w", err)
	}
	record := weather.Average(observations)
	lines := append(report.Rows.Summary(), report.Notes()...)
	if record.Stations > 1 {
		lines = append(lines, fmt.Sprintf("each day is the mean of up to %d stations, wherever they are", record.Stations))
	}
	for _, line := range lines {
		j.Log.Notef("weather: %s", line)
	}
	return record, nil
}

func (j Job) matchWeather(record weather.Record, g grid.Grid) ([]weather.Day, error) {
	if !g.Timed {
		return nil, errors.New("--weather goes by date, but the events have no times; name their column with --time-column")
	}
	steps, gaps := record.BySteps(g)
	days := int((g.End - g.Start) / calendar.SecondsPerDay)
	if len(gaps.Temperature) == days && len(gaps.Precipitation) == days {
		return nil, fmt.Errorf("the weather (%s to %s) has no value for any day of the events (%s)",
			calendar.FormatDate(record.First), calendar.FormatDate(record.Last), dates(g))
	}
	report := func(what string, missing []int64) {
		if len(missing) > 0 {
			j.Log.Warnf("no %s for %d of %d days, and a step with none is left empty: %s", what, len(missing), days, firstFew(missing, calendar.FormatDate))
		}
	}
	if slices.Equal(gaps.Temperature, gaps.Precipitation) {
		report("weather", gaps.Temperature)
	} else {
		report("temperature", gaps.Temperature)
		report("precipitation", gaps.Precipitation)
	}
	return steps, nil
}
