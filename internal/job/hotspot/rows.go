package hotspot

import (
	"context"
	"fmt"
	"io"
	"math"
	"slices"
	"sort"

	"github.com/geokern/geokern/internal/base/calendar"
	"github.com/geokern/geokern/internal/base/grid"
	"github.com/geokern/geokern/internal/report/output"
)

// MaxRows is the longest table that is written: some 30 GB of CSV.
const MaxRows = 400_000_000

// Write writes a row for each cell or, for an emerging job, each place.
func (r *Result) Write(ctx context.Context, w io.Writer, format output.Format) error {
	g := r.grid
	rows, columns, fill := r.places*g.Steps, r.cellColumns(), r.writeCells
	if r.job.Emerging {
		rows, columns, fill = r.places, slices.Concat(r.placeColumns(), historyColumns), r.writeHistories
	}
	if r.job.Top == 0 && rows > MaxRows {
		return fmt.Errorf("%s would be %d rows, and the limit is %d; use --top, a larger --cell or --step, or a smaller --bbox", r.describePlaces(), rows, MaxRows)
	}
	layout := output.Layout{Columns: columns, Cell: grid.Degrees(g.Cell)}
	if r.job.ByZone || g.Width != 0 {
		layout.Shape = func(b []byte) []byte { return r.appendShape(b, r.written) }
	}
	return output.Write(w, format, layout, func(w *output.Writer) error { return fill(ctx, w) })
}

func (r *Result) placeColumns() []output.Column {
	columns := []output.Column{{Name: "x", Kind: output.Integer}, {Name: "y", Kind: output.Integer}}
	if r.job.ByZone {
		columns = []output.Column{{Name: "zone", Kind: output.Text}}
	}
	return append(columns, output.Column{Name: "lon", Kind: output.Exact}, output.Column{Name: "lat", Kind: output.Exact},
		output.Column{Name: "value", Kind: output.Exact, Decimals: 2})
}

func (r *Result) writePlace(w *output.Writer, place int, value float64) *output.Writer {
	p := r.Place(place)
	if r.written = place; r.job.ByZone {
		w.Text(p.Zone)
	} else {
		w.Int(int64(p.X)).Int(int64(p.Y))
	}
	return w.Float(p.Lon).Float(p.Lat).Float(value)
}

func (r *Result) cellColumns() []output.Column {
	columns := slices.Concat([]output.Column{{Name: "time", Kind: output.Timestamp}}, r.placeColumns(), []output.Column{
		{Name: "z", Kind: output.Float, Decimals: 3}, {Name: "p", Kind: output.Float}, {Name: "bin", Kind: output.Integer},
	})
	if wholeDays(r.grid) {
		columns[0].Kind = output.Date
	}
	if r.weather != nil {
		columns = append(columns, output.Column{Name: "dayofweek", Kind: output.Integer},
			output.Column{Name: "avgtemp", Kind: output.Float, Decimals: 1}, output.Column{Name: "precipitation", Kind: output.Float, Decimals: 1})
	}
	return columns
}

func (r *Result) writeCells(ctx context.Context, w *output.Writer) error {
	g, step, start := r.grid, -1, int64(0)
	return r.EachCell(ctx, func(c Cell) error {
		if c.Step != step {
			step = c.Step
			start, _ = g.Span(step)
		}
		day, _ := calendar.Split(start)
		switch {
		case !g.Timed:
			w.Empty()
		case wholeDays(g):
			w.Date(day)
		default:
			w.Timestamp(start)
		}
		if r.writePlace(w, c.Place, c.Value); math.IsNaN(c.Z) {
			w.Empty().Empty().Empty()
		} else {
			w.Float(c.Z).Float(c.P).Int(int64(c.Bin))
		}
		if r.weather != nil {
			w.Int(int64(calendar.Weekday(day))).Float(r.weather[c.Step].Temperature).Float(r.weather[c.Step].Precipitation)
		}
		return w.EndRow()
	})
}

// Weather returns a step's temperature and precipitation, or NaN.
func (r *Result) Weather(step int) (celsius, mm float64) {
	if r.weather == nil {
		return math.NaN(), math.NaN()
	}
	return r.weather[step].Temperature, r.weather[step].Precipitation
}

// EachCell yields every cell, or the job's top hottest.
func (r *Result) EachCell(ctx context.Context, yield func(Cell) error) error {
	if r.job.Top == 0 {
		return r.Cells(ctx, yield)
	}
	cells, err := r.Top(ctx, r.job.Top)
	for i := 0; err == nil && i < len(cells); i++ {
		err = yield(cells[i])
	}
	return err
}

var historyColumns = []output.Column{
	{Name: "mean_z", Kind: output.Float, Decimals: 3},
	{Name: "steps", Kind: output.Integer}, {Name: "hot_steps", Kind: output.Integer}, {Name: "cold_steps", Kind: output.Integer},
	{Name: "trend_z", Kind: output.Float, Decimals: 3}, {Name: "trend_p", Kind: output.Float}, {Name: "class", Kind: output.Text},
}

func (r *Result) writeHistories(ctx context.Context, w *output.Writer) error {
	return r.EachHistory(ctx, func(h History) error {
		return r.writePlace(w, h.Place, h.Value).Float(h.MeanZ).Int(int64(h.Steps)).Int(int64(h.Hot)).Int(int64(h.Cold)).
			Float(h.Trend).Float(P(h.Trend)).Text(h.Class.String()).EndRow()
	})
}

// EachHistory yields every place, or the job's top with the highest mean z.
func (r *Result) EachHistory(ctx context.Context, yield func(History) error) error {
	n := r.job.Top
	if n == 0 {
		return r.Emerging(ctx, yield)
	}
	var best []History
	settle := func() {
		sort.SliceStable(best, func(i, j int) bool { return best[i].MeanZ > best[j].MeanZ })
		best = best[:min(n, len(best))]
	}
	err := r.Emerging(ctx, func(h History) error {
		if h.Steps > 0 {
			best = append(best, h)
		}
		if len(best) > 2*n {
			settle()
		}
		return nil
	})
	settle()
	for i := 0; err == nil && i < len(best); i++ {
		err = yield(best[i])
	}
	return err
}
