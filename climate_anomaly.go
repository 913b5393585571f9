package geokern

import (
	"cmp"
	"context"
	"errors"
	"io"
	"slices"

	"github.com/geokern/geokern/internal/data/ghcn"
	"github.com/geokern/geokern/internal/data/shapes"
	"github.com/geokern/geokern/internal/job/climate"
)

// AnomalyOptions are the options of Anomaly.
type AnomalyOptions struct {
	Records
	Methods      []string // "gridded" (the default), "mean", "max", "year-on-year" or "all"
	Base         string   // the years whose mean is zero, by default "1951-1980"; or "min"
	MinBaseYears int      // that a station's calendar month needs; 15 by default
	From, To     int      // the years to report
	Fill         int      // first interpolate gaps of at most this many days
	Resamples    *int     // draws of the cells for the bands; 1000 by default, and 0 for no bands
	Seed         *uint64  // of those draws; 1 by default
	Compare      string   // a NASA GISTEMP table
	Outline      string   // a file of shapes for PlotMap
}

// Check returns an *OptionError for options that cannot work, and reads nothing.
func (o AnomalyOptions) Check() error {
	_, err := o.settings()
	return cmp.Or(err, o.Records.Check())
}

func (o AnomalyOptions) settings() (s climate.Options, err error) {
	s = climate.DefaultOptions()
	s.MinBaseYears, s.From, s.To, s.Fill = cmp.Or(o.MinBaseYears, s.MinBaseYears), o.From, o.To, o.Fill
	s.Resamples, s.Seed = *cmp.Or(o.Resamples, &s.Resamples), *cmp.Or(o.Seed, &s.Seed)
	if len(o.Methods) > 0 {
		if s.Methods, err = climate.ParseMethods(o.Methods); err != nil {
			return s, optionf("--method: %w", err)
		}
	}
	if s.Base, err = climate.ParseBase(cmp.Or(o.Base, s.Base.String())); err != nil {
		return s, optionf("--base: %w", err)
	}
	if err := s.Check(); err != nil {
		return s, &OptionError{err}
	}
	return s, nil
}

// A Year is one point of a Curve, in °C. The 95 % bands are NaN unless the
// method is gridded and the year has several cells.
type Year struct {
	Year                          int
	Anomaly, Low, High            float64
	Lowess, LowessLow, LowessHigh float64
	Stations, Cells               int
}

// A Curve is one method's result.
type Curve struct {
	Method                     string
	Years                      []Year
	Trend, TrendLow, TrendHigh float64 // °C a decade, with its 95 % interval
}

// An AnomalyResult has a curve for each method.
type AnomalyResult struct {
	Messages
	Curves  []Curve
	curves  []*climate.Curve
	region  string
	outline []shapes.Feature
}

// Anomaly computes each year's temperature anomaly, a smooth curve and the trend.
func Anomaly(ctx context.Context, o AnomalyOptions) (*AnomalyResult, error) {
	s, err := o.settings()
	r, errInput := o.begin(ctx)
	if err = cmp.Or(err, errInput); err != nil {
		return nil, err
	}
	// The side files come before the records, so that a wrong name fails at once.
	if s.Threads = r.workers; o.Compare != "" {
		if s.Compare, err = ghcn.ReadGISTEMP(ctx, o.Compare, r.side); err != nil {
			return nil, err
		}
		if s.Compare.Rows.BadRows() > 0 {
			r.account(o.Compare, s.Compare.Rows)
		}
	}
	result := &AnomalyResult{Messages: r.Messages}
	if o.Outline != "" {
		if result.outline, err = shapes.ReadFile(o.Outline); err != nil {
			return nil, err
		}
	}
	records, names, err := o.load(ctx, r, true, true)
	if err != nil {
		return nil, err
	}
	if result.curves, err = records.Anomalies(ctx, s); err != nil {
		return nil, err
	}
	result.region = records.Region(names)
	for _, c := range result.curves {
		r.log.Adopt(string(c.Method)+": ", &c.Log)
		curve := Curve{string(c.Method), make([]Year, len(c.Years)), c.Trend.PerDecade, c.Trend.Low, c.Trend.High}
		for i, y := range c.Years {
			curve.Years[i] = Year(y)
		}
		result.Curves = append(result.Curves, curve)
	}
	return result, nil
}

// AnomalyPart is DailyPart for what Anomaly would read: monthly records and positions too.
func AnomalyPart(ctx context.Context, o AnomalyOptions, w io.Writer) (Messages, error) {
	return o.writePart(ctx, true, w)
}

// Write writes a row for each year of each curve, as "table", "csv", "json" or "parquet".
func (r *AnomalyResult) Write(w io.Writer, format string) error {
	return climate.YearTable(r.curves).Write(w, format)
}

// WriteTrends writes each curve's trend over all years and within each decade.
func (r *AnomalyResult) WriteTrends(w io.Writer, format string) error {
	return climate.TrendTable(r.curves).Write(w, format)
}

// WriteCells writes the trend of each cell of the gridded method; the format may also be "geojson".
func (r *AnomalyResult) WriteCells(w io.Writer, format string) error {
	return r.withGridded(func(c *climate.Curve) error { return c.CellTable().Write(w, format) })
}

// Plot draws the curves and the station counts in a .png, .svg or .pdf file.
func (r *AnomalyResult) Plot(ctx context.Context, path string) error {
	return climate.Figure(r.curves, r.region).Save(ctx, path)
}

// PlotMap draws the trend of each cell of the gridded method.
func (r *AnomalyResult) PlotMap(ctx context.Context, path string) error {
	return r.withGridded(func(c *climate.Curve) error { return c.MapFigure(r.region, r.outline).Save(ctx, path) })
}

func (r *AnomalyResult) withGridded(use func(*climate.Curve) error) error {
	if i := slices.IndexFunc(r.curves, func(c *climate.Curve) bool { return c.Method == climate.Gridded }); i >= 0 {
		return use(r.curves[i])
	}
	return errors.New("only the gridded method has cells")
}
