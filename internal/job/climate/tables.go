package climate

import (
	"bufio"
	"fmt"
	"io"

	"github.com/geokern/geokern/internal/report/output"
)

// A Table is a result that is ready to be written in any format.
type Table struct {
	Layout output.Layout
	Fill   func(*output.Writer) error
}

// Write writes the table in a format that --format takes.
func (t Table) Write(w io.Writer, format string) error {
	return output.Write(w, output.Format(format), t.Layout, t.Fill)
}

func celsiusColumn(name string) output.Column {
	return output.Column{Name: name, Kind: output.Float, Decimals: 3}
}

func countColumn(name string) output.Column { return output.Column{Name: name, Kind: output.Integer} }

var methodColumn = output.Column{Name: "method", Kind: output.Text}

// Table has a row for each country-day.
func (d *Days) Table() Table {
	return Table{
		output.Layout{Columns: []output.Column{
			{Name: "date", Kind: output.Date}, {Name: "country", Kind: output.Text},
			{Name: "temperature", Kind: output.Float, Decimals: 2}, countColumn("count"),
		}},
		func(w *output.Writer) error {
			for day := range d.All {
				if err := w.Date(day.Month.Date(day.Day)).Text(day.Country).Float(day.Celsius).Int(int64(day.Count)).EndRow(); err != nil {
					return err
				}
			}
			return nil
		},
	}
}

// WriteNested writes the temperatures as JSON keyed by year, then MMDD, then
// country, with a line for each date.
func (d *Days) WriteNested(w io.Writer) error {
	out := bufio.NewWriter(w)
	var last CountryDay
	for day := range d.All {
		switch year := day.Month.Year(); {
		case last.Day == 0:
			fmt.Fprintf(out, "{\n \"%04d\": {\n", year)
		case year != last.Month.Year():
			fmt.Fprintf(out, "}\n },\n \"%04d\": {\n", year)
		case day.Month != last.Month || day.Day != last.Day:
			fmt.Fprint(out, "},\n")
		}
		if day.Month != last.Month || day.Day != last.Day {
			fmt.Fprintf(out, "  \"%02d%02d\": {", day.Month.OfYear(), day.Day)
		} else {
			fmt.Fprint(out, ", ")
		}
		// A country code is letters or digits, which need no escapes.
		if _, err := fmt.Fprintf(out, "\"%s\": %.9g", day.Country, day.Celsius); err != nil {
			return err
		}
		last = day
	}
	fmt.Fprint(out, "}\n }\n}\n")
	return out.Flush()
}

// YearTable has a row for each year of each curve.
func YearTable(curves []*Curve) Table {
	columns := []output.Column{
		countColumn("year"), celsiusColumn("anomaly"), celsiusColumn("lowess"), countColumn("stations"),
		celsiusColumn("low"), celsiusColumn("high"), celsiusColumn("lowess_low"), celsiusColumn("lowess_high"),
		countColumn("cells"), methodColumn,
	}
	if curves[0].Comparison != nil {
		columns = append(columns, celsiusColumn("gistemp"))
	}
	return Table{output.Layout{Columns: columns}, func(w *output.Writer) error {
		for _, c := range curves {
			for i, y := range c.Years {
				w.Int(int64(y.Year)).Float(y.Anomaly).Float(y.Lowess).Int(int64(y.Stations))
				w.Float(y.Low).Float(y.High).Float(y.LowessLow).Float(y.LowessHigh)
				if c.Method == Gridded {
					w.Int(int64(y.Cells))
				} else {
					w.Empty()
				}
				w.Text(string(c.Method))
				if c.Comparison != nil {
					w.Float(c.Comparison.Published[i])
				}
				if err := w.EndRow(); err != nil {
					return err
				}
			}
		}
		return nil
	}}
}

var trendColumns = []output.Column{
	countColumn("from"), countColumn("to"), countColumn("years"),
	celsiusColumn("trend"), celsiusColumn("low"), celsiusColumn("high"), celsiusColumn("autocorrelation"),
}

func writeTrend(w *output.Writer, t Trend) error {
	if t.Years == 0 {
		w.Empty().Empty()
	} else {
		w.Int(int64(t.Span.First)).Int(int64(t.Span.Last))
	}
	return w.Int(int64(t.Years)).Float(t.PerDecade).Float(t.Low).Float(t.High).Float(t.Autocorrelation).EndRow()
}

// TrendTable has, for each curve, the trend over all of it and then within each decade.
func TrendTable(curves []*Curve) Table {
	return Table{output.Layout{Columns: append([]output.Column{methodColumn}, trendColumns...)}, func(w *output.Writer) error {
		for _, c := range curves {
			for i, t := range append([]Trend{c.Trend}, c.decadeTrends()...) {
				if i > 0 && t.Span == c.Trend.Span {
					continue
				}
				if err := writeTrend(w.Text(string(c.Method)), t); err != nil {
					return err
				}
			}
		}
		return nil
	}}
}

// CellTable has the trend of each cell of a Gridded curve.
func (c *Curve) CellTable() Table {
	columns := []output.Column{{Name: "lon", Kind: output.Exact}, {Name: "lat", Kind: output.Exact}, countColumn("stations")}
	return Table{output.Layout{Columns: append(columns, trendColumns...), Cell: CellDegrees}, func(w *output.Writer) error {
		for _, cell := range c.Cells {
			if err := writeTrend(w.Float(cell.Lon).Float(cell.Lat).Int(int64(cell.Stations)), cell.Trend); err != nil {
				return err
			}
		}
		return nil
	}}
}
