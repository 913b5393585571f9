package geokern

import (
	"bytes"
	"context"
	"encoding/csv"
	"fmt"
	"io"
	"time"

	"github.com/geokern/geokern/internal/data/ghcn"
	"github.com/geokern/geokern/internal/data/weather/units"
	"github.com/geokern/geokern/internal/job/climate"
)

// Records are the station records that the climate jobs read.
type Records struct {
	Input
	Paths        []string     // GHCN-Daily, GHCN-Monthly, Climate Data Online exports, or parts
	Days         []StationDay // in place of Paths
	Stations     string       // a list of positions, for Anomaly
	Country      string       // keep one country, by name or FIPS code
	Countries    string       // a file of more country names
	WeatherUnits string       // of exports: "metric", "us" or "tenths"; by default worked out for each file
}

// A StationDay is one station's extremes for a date, in °C to a tenth. NaN is a missing value.
type StationDay struct {
	Station  string // starts with a two-letter country code, as GHCN's ids do
	Lat, Lon float64
	Date     time.Time
	Max, Min float64
}

// Check returns an *OptionError for options that cannot work, and reads nothing.
func (o Records) Check() error {
	if (len(o.Paths) == 0) == (len(o.Days) == 0) {
		return optionf("give the station records as either Paths or Days")
	}
	if _, err := units.Parse(o.WeatherUnits); err != nil && o.WeatherUnits != "" {
		return optionf("--weather-units: %w", err)
	}
	return o.check(o.Paths)
}

func (o Records) begin(ctx context.Context) (run, error) {
	r, _ := o.start(ctx, o.Paths) // Check finds the same faults
	return r, o.Check()
}

func (o Records) writePart(ctx context.Context, monthly bool, w io.Writer) (Messages, error) {
	r, err := o.begin(ctx)
	if err != nil {
		return r.Messages, err
	}
	records, _, err := o.load(ctx, r, monthly, false)
	if err != nil {
		return r.Messages, err
	}
	return r.Messages, records.WritePart(ctx, w)
}

// load reads the records and gives an account of them. Only the whole input is judged, not a part.
func (o Records) load(ctx context.Context, r run, monthly, whole bool) (_ *climate.Records, names ghcn.Countries, err error) {
	in := climate.Inputs{Paths: o.Paths, Stations: o.Stations, Log: r.log, Options: ghcn.Options{Table: r.main, Monthly: monthly}}
	in.Units, _ = units.Parse(o.WeatherUnits) // "" gives the zero value
	if len(o.Days) > 0 {
		in.Paths, in.Units, in.Table.Stdin = []string{"-"}, units.Metric, exportOf(o.Days)
	}
	if names = ghcn.KnownCountries(); o.Countries != "" {
		if err := names.Read(ctx, o.Countries, r.side); err != nil {
			return nil, names, err
		}
	}
	if o.Country != "" {
		if in.Country, err = names.Find(o.Country); err != nil {
			return nil, names, optionf("--country: %w", err)
		}
	}
	records, err := climate.Load(ctx, in)
	if err == nil && whole {
		err = records.Check()
	}
	if err != nil {
		return nil, names, err
	}
	if records.Country() != "" {
		r.log.Notef("country: %s", records.Region(names))
	}
	if records.Account(r.log); whole {
		r.log.Warn(records.Part().Gaps()...)
	}
	return records, names, nil
}

// exportOf spells days as Climate Data Online does, so that they pass the same checks as a file.
func exportOf(days []StationDay) io.Reader {
	text := bytes.NewBufferString("STATION,LATITUDE,LONGITUDE,DATE,TMAX,TMIN\n")
	w := csv.NewWriter(text)
	for _, d := range days {
		_ = w.Write([]string{d.Station, fmt.Sprint(d.Lat), fmt.Sprint(d.Lon), d.Date.Format(time.DateOnly), fmt.Sprint(d.Max), fmt.Sprint(d.Min)}) // to memory
	}
	w.Flush()
	return text
}
