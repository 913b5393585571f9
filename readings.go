package geokern

import (
	"context"
	"math"
	"slices"
	"strings"
	"time"

	"github.com/geokern/geokern/internal/base/series"
	"github.com/geokern/geokern/internal/data/readings"
	"github.com/geokern/geokern/internal/data/table"
)

// Readings say what a job on station readings reads: Paths or Rows.
type Readings struct {
	Paths    []string  // tables, packs, folders of them, or "-"
	Rows     []Reading // held in memory
	Stations []string  // files that say where the stations of Paths stand
	Quality  []string  // the quality codes to use, such as G and Y; nil is all
	Units    string    // of temperatures: "C", "F", "K" or "tenths"; "" goes by the file, or else is C

	// Variable is what is measured: a common name such as "humidity", "rain" or
	// "pm2.5", or a column or parameter as the file writes it. "" is air
	// temperature, or what a pack holds. Any other is taken as it stands.
	Variable string

	// The columns, each by name or by number from 1, where their names do not tell.
	// StationColumn and those of the position are tried on the station lists too.
	// TimeColumn may list several, as in "date,hour", or be "none".
	ValueColumn, StationColumn, TimeColumn string
	LatColumn, LonColumn, ElevationColumn  string

	// Timing is "daily" if each value is a whole day's, and "instant" if none is.
	// "" goes by the times: those with no time of day are daily.
	Timing string

	Clean bool // leave out the readings that [Check] finds faulty
}

// A Reading is one measurement.
type Reading struct {
	Station   string    // "" makes each position a station of its own
	Lat, Lon  float64   // degrees
	Elevation *float64  // metres; nil is unknown
	Time      time.Time // as its clock shows it, or that of Input.TimeZone if one is set; to the second
	Value     float64   // NaN is missing
}

// options checks the readings' options and the input's, and returns them for the reader.
func (r Readings) options(in Input) (options readings.Options, err error) {
	options = readings.Options{Stations: r.Stations, Quality: r.Quality, Variable: strings.TrimSpace(r.Variable), Timing: r.Timing, Columns: readings.Columns{
		Value: r.ValueColumn, Station: r.StationColumn, Time: r.TimeColumn, Lat: r.LatColumn, Lon: r.LonColumn, Elevation: r.ElevationColumn,
	}}
	if options.Table, err = in.reading(r.Paths); err != nil {
		return options, err
	}
	blank := func(code string) bool { return strings.TrimSpace(code) == "" }
	switch {
	case (len(r.Paths) == 0) == (len(r.Rows) == 0):
		return options, optionf("give the readings as either Paths or Rows")
	case len(r.Rows) > 0 && (len(r.Stations) > 0 || r.Quality != nil):
		return options, optionf("Rows hold their positions and no quality codes; leave out Stations and Quality")
	case r.Quality != nil && len(r.Quality) == 0 || slices.ContainsFunc(r.Quality, blank):
		return options, optionf("--quality needs codes, such as G or G,Y")
	case slices.Contains(r.Stations, "-") && slices.Contains(r.Paths, "-"):
		return options, optionf("standard input cannot hold both the stations and the readings")
	case r.Units != "" && options.Units.Set(r.Units) != nil:
		return options, optionf("--units %s: use C, F, K or tenths", r.Units)
	case r.Units != "" && !options.IsTemperature():
		return options, optionf("--units is for temperature; any other variable is taken as it stands")
	case r.Timing != "" && r.Timing != readings.DailyValues && r.Timing != readings.InstantValues:
		return options, optionf("--timing %s: use daily or instant", r.Timing)
	case r.Clean && in.ByteRange != "":
		return options, errCleanPart
	}
	return options, nil
}

var errCleanPart = optionf("--clean compares each station with its neighbours, so it needs all readings at once; make parts from the output of 'geokern pack --clean'")

func (r Readings) checkWith(in Input) error {
	_, err := r.options(in)
	return err
}

// open starts a run, and looks at the inputs without reading them through. Close the archive.
func (r Readings) open(ctx context.Context, in Input) (run, *readings.Archive, error) {
	return r.openFor(ctx, in, false)
}

func (r Readings) openFor(ctx context.Context, in Input, packing bool) (run, *readings.Archive, error) {
	options, err := r.options(in)
	if err != nil {
		return run{}, nil, err
	}
	if options.Packing = packing; r.Clean && in.part != nil {
		in.part = func(*table.File) error { return errCleanPart }
	}
	started, err := in.start(ctx, r.Paths)
	if err != nil {
		return started, nil, err
	}
	var archive *readings.Archive
	if options.Table = started.main; len(r.Rows) > 0 {
		zone := options.Table.Zone
		if options.Timing == readings.DailyValues { // a day is the same on every clock
			zone = nil
		}
		archive, err = readings.OfRows(ctx, len(r.Rows), func(i int) readings.Row { return r.Rows[i].row(zone) }, options)
	} else {
		archive, err = readings.Open(ctx, r.Paths, options)
	}
	if err == nil && r.Clean && !archive.Empty() {
		if err = clean(ctx, archive, started.log); err != nil {
			archive.Close()
		}
	}
	return started, archive, err
}

func (r Reading) row(zone *time.Location) readings.Row {
	site := series.Site{ID: r.Station, Lat: r.Lat, Lon: r.Lon, Elevation: math.NaN()}
	if r.Elevation != nil {
		site.Elevation = *r.Elevation
	}
	return readings.Row{Site: site, Time: onClock(r.Time, zone), Value: r.Value}
}

// onClock returns the seconds since 1970 that the zone's clock shows, or the time's own if the zone is nil.
func onClock(t time.Time, zone *time.Location) int64 {
	if zone != nil && !t.IsZero() {
		t = t.In(zone)
	}
	_, offset := t.Zone()
	return t.Unix() + int64(offset)
}
