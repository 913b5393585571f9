package geokern

import (
	"context"
	"io"
	"iter"
	"math"
	"strconv"
	"time"

	"github.com/geokern/geokern/internal/base/calendar"
	"github.com/geokern/geokern/internal/data/ghcn"
	"github.com/geokern/geokern/internal/job/climate"
)

// DailyOptions are the options of Daily.
type DailyOptions struct {
	Records
	From, To string // a year, a month such as "2001-03" or a date; both are included
}

// Check returns an *OptionError for options that cannot work, and reads nothing.
func (o DailyOptions) Check() error {
	if _, _, err := o.span(); err != nil {
		return err
	}
	return o.Records.Check()
}

// span returns the first and last day to report.
func (o DailyOptions) span() (first, last int64, err error) {
	if first, _, err = parsePeriod("--from", o.From); err != nil {
		return 0, 0, err
	}
	if _, last, err = parsePeriod("--to", o.To); err == nil && last < first {
		err = optionf("--from %s is after --to %s", o.From, o.To)
	}
	return first, last, err
}

// parsePeriod returns the first and last day of a year, a month or a date. No text is all time.
func parsePeriod(flag, text string) (first, last int64, err error) {
	if year, err := strconv.Atoi(text); err == nil && len(text) == 4 {
		return calendar.Days(year, 1, 1), calendar.Days(year, 12, 31), nil
	}
	if start, ok := calendar.ParseMonth(text); ok {
		year, month, _ := calendar.Civil(start)
		return start, start + int64(calendar.DaysInMonth(year, month)) - 1, nil
	}
	day, err := parseDay(flag, text)
	if day == nil {
		return math.MinInt64, math.MaxInt64, err
	}
	return *day, *day, nil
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
	first, last, err := o.span()
	if err != nil {
		return nil, err
	}
	r, err := o.begin(ctx)
	if err != nil {
		return nil, err
	}
	records, names, err := o.load(ctx, r, false, true)
	if err != nil {
		return nil, err
	}
	days, err := records.Daily(ctx)
	if err == nil {
		err = days.Keep(first, last)
	}
	if err != nil {
		return nil, err
	}
	return &DailyResult{r.Messages, days, names}, nil
}

// DailyPart writes what Daily would read as a part, which Daily and Anomaly take among their Paths.
func DailyPart(ctx context.Context, o DailyOptions, w io.Writer) (Messages, error) {
	if o.From != "" || o.To != "" {
		return Messages{}, optionf("a part holds every date, so --from and --to belong to the run that merges the parts")
	}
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
