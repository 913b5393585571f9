package hotspot

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"path/filepath"
	"slices"
	"strings"

	"github.com/paulmach/orb"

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

	Zones, Area, Outline string // files of shapes
	ZoneProperty         string
	ByZone, Mean         bool

	Weather      []string
	WeatherUnits units.System // 0 to tell by the values

	Method   Method
	Emerging bool
	Top      int // 0 for every row
	Log      *notice.Log
}

// Check refuses a job that no input could satisfy.
func (j Job) Check() error {
	switch {
	case j.WeatherUnits != 0 && len(j.Weather) == 0:
		return errors.New("--weather-units needs --weather")
	case j.ByZone && j.zones() == "":
		return errors.New("--by zone needs the zones' shapes; give them with --zones")
	case j.ZoneProperty != "" && j.zones() == "":
		return errors.New("--zone-property needs --zones")
	case j.ByZone && j.Settings.Cell != 0:
		return errors.New("--by zone has no cells, so it cannot take --cell")
	case j.ByZone && j.Method.Disc:
		return errors.New("--by zone takes zones that touch as neighbours, so it cannot take --neighbourhood disc")
	case j.Mean && j.Method.Test == Exact:
		return errors.New("--test exact is for numbers of events, so it cannot take --statistic mean; use --test permutation")
	case j.Top < 0 || j.Top > MaxTop:
		return fmt.Errorf("--top must be from 1 to %d, or 0 for every cell", MaxTop)
	case j.Emerging && len(j.Weather) > 0:
		return errors.New("--emerging has a row for each place and none for a day, so it cannot take --weather")
	case j.Emerging && j.Settings.Step == grid.All:
		return errors.New("--emerging follows places from step to step, so it cannot take --step all")
	}
	return cmp.Or(j.Method.check(), j.Settings.Check())
}

// zones is the file of the zones. By zone, the shapes of the area serve if there are no others.
func (j Job) zones() string {
	if j.ByZone {
		return cmp.Or(j.Zones, j.Area)
	}
	return j.Zones
}

// Result is what a Job found. Its tables and maps are worked out when they are asked for.
type Result struct {
	*Analysis
	job     Job
	outline []shapes.Feature
	source  string // the inputs, for a caption
	counted *events.Field
	middles []orb.Point   // by zone, or nil
	written int           // the place of the row that is being written
	weather []weather.Day // by step, or nil
}

func (j Job) shapeOptions() shapes.Options {
	return shapes.Options{Layer: j.Reading.Layer, CRS: j.Side.CRS}
}

// input reads the shapes that are needed to count the events.
func (j Job) input() (in events.Input, err error) {
	in = events.Input{Paths: j.Paths, Options: j.Reading, Zoned: j.zones() != "", ZoneProperty: j.ZoneProperty}
	if j.ByZone {
		if in.ByZone, err = zones.Read(j.zones(), j.shapeOptions()); err != nil {
			return in, err
		}
	}
	if j.Area != "" && (!j.ByZone || j.Area != j.zones()) {
		file, err := zones.Read(j.Area, j.shapeOptions())
		if err != nil {
			return in, err
		}
		in.Area = file.Area()
	}
	return in, nil
}

// Count reads the events and stops there, for a part.
func (j Job) Count(ctx context.Context) (*events.Counts, error) {
	in, err := j.input()
	if err != nil {
		return nil, err
	}
	return events.Read(ctx, in, j.Settings, j.Log)
}

// Run reads the small files first, so that a fault in one does not waste the reading of the events.
func (j Job) Run(ctx context.Context) (*Result, error) {
	var record weather.Record
	r := &Result{job: j}
	in, err := j.input()
	layout := events.Layout{Zones: in.ByZone, ZoneProperty: j.ZoneProperty, Mean: j.Mean, Threads: j.Reading.Workers()}
	if err == nil && j.Zones != "" && !j.ByZone {
		layout.Zones, err = zones.Read(j.Zones, j.shapeOptions())
	}
	if err == nil && j.Outline != "" {
		r.outline, err = shapes.ReadFileWith(j.Outline, j.shapeOptions())
	} else if in.Area != nil {
		for _, shape := range in.Area.Shapes {
			r.outline = append(r.outline, shapes.Feature{Geometry: shape})
		}
	}
	if err == nil && len(j.Weather) > 0 {
		record, err = j.readWeather(ctx)
	}
	if err != nil {
		return nil, err
	}
	counts, err := events.Read(ctx, in, j.Settings, j.Log)
	if err != nil {
		return nil, err
	}
	if r.counted, err = counts.Field(ctx, layout, j.Log); err != nil {
		return nil, err
	}
	for _, shape := range r.counted.Shapes {
		r.middles = append(r.middles, zones.Middle(shape))
	}
	origins := counts.Origins()
	if origins == nil {
		origins = j.Paths
	}
	r.source = firstFew(origins, filepath.Base)
	g := r.counted.Grid()
	j.Log.Notef("%s in %s; %s", r.measure(), r.describePlaces(), describeSteps(g))
	if len(j.Weather) > 0 {
		if r.weather, err = j.matchWeather(record, g); err != nil {
			return nil, err
		}
	}
	if r.Analysis, err = Analyse(ctx, r.counted, j.Method, j.Reading.Workers()); err != nil {
		return nil, err
	}
	r.advise()
	return r, nil
}

func (r *Result) measure() string {
	switch {
	case r.job.Mean:
		return "mean of " + r.counted.Value
	case r.counted.Value == events.Count:
		return "number of events"
	}
	return "sum of " + r.counted.Value
}

// place is what a place is called.
func (r *Result) place() string {
	if r.job.ByZone {
		return "zone"
	}
	return "cell"
}

func (r *Result) cellSize() string {
	if size := r.counted.Cell; size.Metres > 0 {
		return size.String()
	}
	return r.counted.Cell.String() + "°"
}

func (r *Result) describePlaces() string {
	g, mask := r.counted.Grid(), r.counted.Study().Mask
	if r.job.ByZone {
		return words.Plural(g.Columns, "zone")
	}
	size := r.cellSize()
	if g.Width != 0 {
		size += fmt.Sprintf(" (%s° × %s°)", grid.Format(g.Width), grid.Format(g.Cell))
	}
	text := fmt.Sprintf("%d × %d cells of %s that cover %v", g.Columns, g.Rows, size, g.Box())
	if mask != nil {
		text += fmt.Sprintf(", %d of them in --area", mask.Places(g.Raster))
	}
	return text
}

func describeSteps(g grid.Grid) string {
	if !g.Timed {
		return "one step, as the events have no times"
	}
	if g.Steps == 1 {
		return "one step, " + dates(g)
	}
	return fmt.Sprintf("%d steps of %v, %s", g.Steps, g.Length(), dates(g))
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
