package climate

import (
	"cmp"
	"context"
	"fmt"
	"math"
	"slices"
	"strings"

	"github.com/geokern/geokern/internal/base/notice"
	"github.com/geokern/geokern/internal/base/words"
	"github.com/geokern/geokern/internal/data/ghcn"
)

// A Method turns station records into one value a year.
type Method string

// Only Gridded is unmoved by stations that open and close.
const (
	Gridded    Method = "gridded"
	Mean       Method = "mean"
	Max        Method = "max"
	YearOnYear Method = "year-on-year"
)

// ParseMethods reads method names; "all" stands for the four of them.
func ParseMethods(names []string) ([]Method, error) {
	all := []Method{Gridded, Mean, Max, YearOnYear}
	var methods []Method
	for _, name := range names {
		m := Method(strings.ToLower(strings.TrimSpace(name)))
		switch {
		case m == "all":
			return all, nil
		case !slices.Contains(all, m):
			return nil, fmt.Errorf("unknown method %q; choose from gridded, mean, max, year-on-year and all", name)
		case !slices.Contains(methods, m):
			methods = append(methods, m)
		}
	}
	return methods, nil
}

// Options are the settings of Anomalies. Start from DefaultOptions.
type Options struct {
	Methods      []Method
	Base         Base
	MinBaseYears int // that a station's calendar month needs for a normal
	From, To     int // the years to report; 0 for no limit
	Fill         int // the longest gap to interpolate, in days
	Resamples    int // of the bootstrap; 0 for no bands
	Seed         uint64
	Threads      int
	Compare      *ghcn.GISTEMP // may be nil
}

// DefaultOptions returns the gridded method against 1951-1980.
func DefaultOptions() Options {
	return Options{Methods: []Method{Gridded}, Base: DefaultBase, MinBaseYears: 15, Resamples: 1000, Seed: 1}
}

// Check reports a setting that cannot work, by the name of its flag.
func (o Options) Check() error {
	switch {
	case o.Fill < 0 || o.Fill > maxFill:
		return fmt.Errorf("--fill %d: give 0 to %d days", o.Fill, maxFill)
	case o.Resamples < 0 || o.Resamples > maxResamples:
		return fmt.Errorf("--resamples %d: give 0 to %d", o.Resamples, maxResamples)
	case o.MinBaseYears < 1:
		return fmt.Errorf("--min-base-years %d: give 1 or more", o.MinBaseYears)
	case o.From < 0 || o.To < 0 || o.To != 0 && o.To < o.From:
		return fmt.Errorf("--from %d --to %d: give years, the earlier one first", o.From, o.To)
	}
	return nil
}

// A Year is one point of a Curve, in °C. The 95 % bands are NaN unless the
// method is Gridded and the year has several cells.
type Year struct {
	Year                          int
	Anomaly, Low, High            float64
	Lowess, LowessLow, LowessHigh float64
	Stations, Cells               int
}

func newYear(year int, anomaly float64, stations int) Year {
	nan := math.NaN()
	return Year{Year: year, Anomaly: anomaly, Stations: stations, Low: nan, High: nan, LowessLow: nan, LowessHigh: nan}
}

// A Curve is one method's result.
type Curve struct {
	Method     Method
	Base       Base
	Years      []Year // ascending, never empty
	Trend      Trend
	Cells      []Cell      // of the Gridded method
	Comparison *Comparison // if Options.Compare was set
	notice.Log
}

// Anomalies returns a curve for each of the methods.
func (r *Records) Anomalies(ctx context.Context, o Options) ([]*Curve, error) {
	if err := cmp.Or(o.Check(), r.Check()); err != nil {
		return nil, err
	}
	if r.monthly && o.Fill > 0 {
		return nil, fmt.Errorf("--fill interpolates days, and GHCN-Monthly has none")
	}
	span := r.Span()
	span.First = max(span.First, o.From)
	if o.To != 0 {
		span.Last = min(span.Last, o.To)
	}
	if span.count() < 1 {
		return nil, fmt.Errorf("no year lies within --from and --to; the records span %v", r.Span())
	}
	var curves []*Curve
	var simple *countryYears
	for _, method := range o.Methods {
		var c *Curve
		var err error
		if method == Gridded {
			c, err = r.gridded(ctx, o, span)
		} else {
			if simple == nil {
				if simple, err = r.countryYears(ctx, o.Fill, span); err != nil {
					return nil, err
				}
			}
			c, err = simple.curve(method, o, span)
		}
		if err != nil {
			return nil, err
		}
		c.finish(o.Base)
		if o.Compare != nil {
			if c.Comparison, err = c.compare(o.Compare); err != nil {
				return nil, err
			}
		}
		c.noteFindings()
		curves = append(curves, c)
	}
	return curves, nil
}

func (c *Curve) noteFindings() {
	c.Notef("trend %v: %v", c.Trend.Span, c.Trend)
	if other := c.Comparison; other != nil {
		c.Notef("against %s, %v (%s): correlation r = %.3f, RMSE %.3f °C", other.Name, other.Ours.Span, words.Plural(other.Ours.Years, "year"), other.Correlation, other.RMSE)
		c.Notef("  trend of these stations: %v", other.Ours)
		c.Notef("  trend of NASA's series:  %v", other.Theirs)
	}
}

func (c *Curve) finish(base Base) {
	c.Base = base
	if base.Lowest {
		_, values := c.series()
		c.shift(-slices.Min(values))
	}
	years, values := c.series()
	for i, smooth := range lowess(years, values) {
		c.Years[i].Lowess = smooth
	}
	c.Trend = fitTrend(years, values)
}

func (c *Curve) series() (years, anomalies []float64) {
	for _, y := range c.Years {
		years, anomalies = append(years, float64(y.Year)), append(anomalies, y.Anomaly)
	}
	return years, anomalies
}

func (c *Curve) shift(by float64) {
	for i := range c.Years {
		y := &c.Years[i]
		for _, v := range []*float64{&y.Anomaly, &y.Low, &y.High, &y.LowessLow, &y.LowessHigh} {
			*v += by
		}
	}
}

func (c *Curve) noteFilled(values int64, longest int) {
	if longest > 0 {
		c.Notef("interpolated %s in gaps of at most %s", words.Plural(values, "value"), words.Plural(longest, "day"))
	}
}
