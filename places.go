package geokern

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"maps"
	"math"
	"slices"
	"time"

	"github.com/geokern/geokern/internal/base/calendar"
	"github.com/geokern/geokern/internal/base/series"
	"github.com/geokern/geokern/internal/base/words"
	"github.com/geokern/geokern/internal/data/readings"
	"github.com/geokern/geokern/internal/data/table"
	"github.com/geokern/geokern/internal/job/forecast"
	"github.com/geokern/geokern/kernels"
)

// Places say where and when to forecast: at Lat and Lon, or over BBox, on Date;
// or for each row of Queries or QueryRows. Daily readings need no Hours, and
// readings without times no Date.
type Places struct {
	Lat, Lon  float64   // degrees
	Date      string    // "2013-07-04", or "2013-07-01..2013-07-31"
	Hours     []float64 // 0 to 24; nil is 4, 6, …, 24 at one place
	Elevation *float64  // metres, of places without their own; nil is no height correction
	// ElevationRaster is a GeoTIFF that gives places their heights. Elevation then serves only where it has none.
	ElevationRaster string

	Queries    string // a file with the columns lat, lon, date, hour and optionally elevation
	QueryRange string // "A-B": only its lines that start at these offsets
	QueryRows  []Query

	BBox   Box
	Cell   float64 // degrees; 0 is 0.02
	MaskKm float64 // cells further than this from every station are NaN; 0 is three widths
}

// A Query is a place and time to forecast.
type Query struct {
	Lat, Lon  float64
	Time      time.Time // as its clock shows it, or that of Input.TimeZone if one is set and the readings are not daily
	Elevation *float64
}

func (p Places) stated() bool {
	return p.Lat != 0 || p.Lon != 0 || p.Date != "" || p.Hours != nil || p.Elevation != nil || p.ElevationRaster != "" || p.Queries != "" || p.QueryRows != nil || p.BBox != Box{}
}

// conflict names options that do not go together.
func (p Places) conflict(paths []string) error {
	first := func(stated map[string]bool) string {
		maps.DeleteFunc(stated, func(_ string, is bool) bool { return !is })
		return cmp.Or(slices.Sorted(maps.Keys(stated))...)
	}
	isMap, isList := p.BBox != Box{}, p.Queries != "" || p.QueryRows != nil
	place, ofMap := first(map[string]bool{"lat": p.Lat != 0, "lon": p.Lon != 0}), first(map[string]bool{"cell": p.Cell != 0, "mask-km": p.MaskKm != 0})
	switch other := cmp.Or(place, first(map[string]bool{"date": p.Date != "", "hours": p.Hours != nil, "bbox": isMap}), ofMap); {
	case p.Elevation != nil && math.IsNaN(*p.Elevation):
		return errors.New("--elevation is not a number")
	case !(p.MaskKm >= 0):
		return errors.New("--mask-km must be positive; inf masks nothing")
	case p.QueryRange != "" && p.Queries == "":
		return errors.New("--query-range needs --queries")
	case p.Queries != "" && p.QueryRows != nil:
		return errors.New("give the queries as either Queries or QueryRows")
	case isList && other != "":
		return fmt.Errorf("--queries gives the places and times, so it does not go with --%s", other)
	case p.Queries == "-" && slices.Contains(paths, "-"):
		return errors.New("standard input can hold the readings or the queries, not both")
	case isMap && place != "":
		return fmt.Errorf("--bbox makes a map, so it does not go with --%s", place)
	case !isMap && ofMap != "" && (p.stated() || p.Cell != 0): // the parts of a map are masked when they are merged
		return fmt.Errorf("--%s belongs to a map; add --bbox", ofMap)
	case slices.ContainsFunc(p.Hours, func(hour float64) bool { return !(hour >= 0 && hour <= 24) }):
		return errors.New("--hours must be from 0 to 24")
	}
	return nil
}

var errNowhere = optionf("say where and when, with --lat, --lon and --date, or with --queries FILE, or for a map with --bbox, --date and --hours")

// queries checks what can be checked before the readings are open, when they may yet have no times.
func (p Places) queries(options table.Options, paths []string) (forecast.Queries, error) {
	return p.queriesFor(options, paths, series.Timeless, readings.Columns{})
}

// ask returns the queries for the work's readings.
func (w *work) ask(p Places, r Readings) (forecast.Queries, error) {
	terrain := forecast.Terrain{Path: p.ElevationRaster, Otherwise: *cmp.Or(p.Elevation, new(math.NaN())), Log: w.log}
	if terrain.Path != "" {
		p.Elevation = nil
	}
	queries, err := p.queriesFor(w.side, r.Paths, w.job.Archive.Timing(), readings.Columns{Time: r.TimeColumn, Lat: r.LatColumn, Lon: r.LonColumn, Elevation: r.ElevationColumn})
	if err != nil || terrain.Path == "" {
		return queries, err
	}
	return terrain.Under(context.Background(), queries) // only places held in memory are looked up here
}

// queriesFor returns a forecast.Place, Map, List or *QueryFile, or nil if nothing is asked.
func (p Places) queriesFor(options table.Options, paths []string, timing series.Timing, columns readings.Columns) (queries forecast.Queries, err error) {
	if err := p.conflict(paths); err != nil || !p.stated() {
		return nil, asOption(err)
	}
	elevation := *cmp.Or(p.Elevation, new(math.NaN()))
	if err := forecast.CheckPlace(p.Lat, p.Lon, elevation); err != nil {
		return nil, asOption(err)
	}
	switch {
	case p.Queries != "":
		if p.QueryRange != "" {
			if err := options.Range.Set(p.QueryRange); err != nil {
				return nil, optionf("--query-range: %w", err)
			}
		}
		return &forecast.QueryFile{Path: p.Queries, Options: options, Elevation: elevation, Timing: timing, Columns: columns}, nil
	case p.QueryRows != nil:
		return p.list(elevation, timing, options.Zone)
	}
	times, err := p.times(timing)
	if err != nil || p.BBox == (Box{}) {
		return forecast.Place{Lat: p.Lat, Lon: p.Lon, Elevation: elevation, Times: times}, err
	}
	area, b := forecast.Map{Times: times, Elevation: elevation, MaskKm: p.MaskKm}, p.BBox
	if area.Raster, err = forecast.NewRaster(b.West, b.South, b.East, b.North, cmp.Or(p.Cell, 0.02)); cmp.Or(b.Check(), err) != nil {
		return nil, optionf("--bbox and --cell: %w", cmp.Or(b.Check(), err))
	}
	return area, nil
}

func (p Places) times(timing series.Timing) (forecast.Times, error) {
	times := forecast.Times{Hours: p.Hours}
	switch {
	case p.Date == "" && timing == series.Timeless:
		return forecast.Times{Hours: []float64{0}}, nil
	case p.BBox != Box{} && (p.Date == "" || len(p.Hours) == 0 && timing == series.Instants):
		return times, optionf("a map needs --date and --hours, such as --date 2013-07-04 --hours 14")
	case p.Date == "":
		return times, errNowhere
	case len(p.Hours) == 0 && timing == series.Instants:
		times.Hours = forecast.DayHours()
	case len(p.Hours) == 0:
		times.Hours = []float64{forecast.Noon}
	}
	first, last, err := parseDays("--date", p.Date)
	times.First, times.Last = int(first), int(last)
	return times, err
}

func (p Places) list(elevation float64, timing series.Timing, zone *time.Location) (forecast.Queries, error) {
	if timing != series.Instants { // a day is the same on every clock
		zone = nil
	}
	list := make(forecast.List, len(p.QueryRows))
	for i, q := range p.QueryRows {
		day, second := calendar.Split(onClock(q.Time, zone))
		if q.Time.IsZero() {
			if day, second = 0, 0; timing != series.Timeless {
				return nil, optionf("query %d has no time, and the readings have", i)
			}
		}
		list[i] = kernels.Query{Lat: q.Lat, Lon: q.Lon, Day: int(day), Hour: float64(second) / 3600, Elevation: *cmp.Or(q.Elevation, &elevation)}
		if err := forecast.CheckPlace(q.Lat, q.Lon, list[i].Elevation); err != nil {
			return nil, optionf("query %d: %w", i, err)
		}
	}
	return list, nil
}

func asOption(err error) error {
	if err == nil {
		return nil
	}
	return &OptionError{err}
}

// timesOf is nil unless the queries are a place or a map.
func timesOf(queries forecast.Queries) *forecast.Times {
	switch q := queries.(type) {
	case forecast.Place:
		return &q.Times
	case forecast.Map:
		return &q.Times
	}
	return nil
}

// rowsOf is nil unless the queries were read from a file.
func rowsOf(queries forecast.Queries) *table.Report {
	if file := forecast.FileOf(queries); file != nil {
		return file.Report
	}
	return nil
}

// judgeHeights is for places that have an elevation. It names the stations that
// cannot be moved to it, and fails if that is all of them.
func (w *work) judgeHeights() error {
	if !slices.ContainsFunc(w.Kernels, func(k kernels.Kernel) bool { return k.Lapse != 0 && k.Form != kernels.Kriging }) {
		return nil
	}
	names, all := w.job.WithoutHeight()
	if all && names != nil {
		return fmt.Errorf("the height correction needs elevations, and no station has one (%s); add them to the stations, or use --lapse 0", words.FirstFew(names, 2))
	} else if names != nil {
		w.log.Warnf("the height correction passes over %s, for want of an elevation", words.FirstFew(names, 5))
	}
	return nil
}
