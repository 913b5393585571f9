package geokern

import (
	"context"
	"io"
	"iter"
	"time"

	"github.com/geokern/geokern/internal/data/ghcn"
	"github.com/geokern/geokern/internal/job/climate"
)

// DailyOptions are the options of Daily.
type DailyOptions struct {
	Records
}

// A CountryDay is the mean of all of a country's TMAX and TMIN values for a date.
type CountryDay struct {
	Date        time.Time
	Country     string  // the FIPS code
	Temperature float64 // °C
	Count       int
}

// A DailyResult has at least one row.
type DailyResult struct {
	Messages
	days  *climate.Days
	names ghcn.Countries
}

// Daily averages station records by country and date.
func Daily(ctx context.Context, o DailyOptions) (*DailyResult, error) {
	r, err := o.begin(ctx)
	if err != nil {
		return nil, err
	}
	records, names, err := o.load(ctx, r, false, true)
	if err != nil {
		return nil, err
	}
	days, err := records.Daily(ctx)
	if err != nil {
		return nil, err
	}
	return &DailyResult{r.Messages, days, names}, nil
}

// DailyPart writes what Daily would read as a part, which Daily and Anomaly take among their Paths.
func DailyPart(ctx context.Context, o DailyOptions, w io.Writer) (Messages, error) {
	return o.writePart(ctx, false, w)
}

// Rows yields the means in order of date and country.
func (r *DailyResult) Rows() iter.Seq[CountryDay] {
	return func(yield func(CountryDay) bool) {
		r.days.All(func(d climate.CountryDay) bool {
			return yield(CountryDay{time.Date(d.Month.Year(), time.Month(d.Month.OfYear()), d.Day, 0, 0, 0, 0, time.UTC), d.Country, d.Celsius, d.Count})
		})
	}
}

// Write writes the rows as "table", "csv", "json" or "parquet".
func (r *DailyResult) Write(w io.Writer, format string) error { return r.days.Table().Write(w, format) }

// WriteNested writes the temperatures as JSON keyed by year, then MMDD, then country.
func (r *DailyResult) WriteNested(w io.Writer) error { return r.days.WriteNested(w) }

// Plot draws the means of up to six countries in a .png, .svg or .pdf file.
func (r *DailyResult) Plot(ctx context.Context, path string) error {
	figure, err := r.days.Figure(r.names)
	if err != nil {
		return err
	}
	return figure.Save(ctx, path)
}
