package hotspot

import (
	"context"
	"fmt"
	"math"
	"slices"
	"sort"

	"github.com/geokern/geokern/internal/base/calendar"
	"github.com/geokern/geokern/internal/base/grid"
	"github.com/geokern/geokern/internal/report/output"
)

// MaxRows is the longest table that is written: some 30 GB of CSV.
const MaxRows = 400_000_000

// Table is a result whose rows are worked out while they are written.
type Table struct {
	Layout output.Layout
	Fill   func(*output.Writer) error
}

func checkRows(g grid.Grid, rows int) error {
	if rows > MaxRows {
		return fmt.Errorf("%d × %d cells in the box %v would be %d rows, and the limit is %d; use --top, a larger --cell or --step, or a smaller --bbox",
			g.Columns, g.Rows, g.Box(), rows, MaxRows)
	}
	return nil
}

var placeColumns = []output.Column{
	{Name: "x", Kind: output.Integer}, {Name: "y", Kind: output.Integer},
	{Name: "lon", Kind: output.Exact}, {Name: "lat", Kind: output.Exact},
	{Name: "value", Kind: output.Exact, Decimals: 2},
}

func writePlace(w *output.Writer, g grid.Grid, place int, value float64) *output.Writer {
	x, y := g.XY(place)
	lon, lat := g.Centre(x, y)
	return w.Int(int64(x)).Int(int64(y)).Float(lon).Float(lat).Float(value)
}

// CellTable has a row for every cell, or for the top hottest if top is not 0.
func (r *Result) CellTable(ctx context.Context, top int) (Table, error) {
	g := r.grid
	if top == 0 {
		if err := checkRows(g, g.Cells()); err != nil {
			return Table{}, err
		}
	}
	columns := slices.Concat([]output.Column{{Name: "time", Kind: output.Timestamp}}, placeColumns, []output.Column{
		{Name: "z", Kind: output.Float, Decimals: 3}, {Name: "p", Kind: output.Float}, {Name: "bin", Kind: output.Integer},
	})
	if wholeDays(g) {
		columns[0].Kind = output.Date
	}
	if r.weather != nil {
		columns = append(columns, output.Column{Name: "dayofweek", Kind: output.Integer},
			output.Column{Name: "avgtemp", Kind: output.Float, Decimals: 1}, output.Column{Name: "precipitation", Kind: output.Float, Decimals: 1})
	}
	write := func(w *output.Writer, c Cell) error {
		start, _ := g.Span(c.Step)
		day, _ := calendar.Split(start)
		switch {
		case !g.Timed:
			w.Empty()
		case wholeDays(g):
			w.Date(day)
		default:
			w.Timestamp(start)
		}
		if writePlace(w, g, c.Place, c.Value); math.IsNaN(c.Z) {
			w.Empty().Empty().Empty()
		} else {
			w.Float(c.Z).Float(P(c.Z)).Int(int64(c.Bin))
		}
		if r.weather != nil {
			w.Int(int64(calendar.Weekday(day))).Float(r.weather[c.Step].Temperature).Float(r.weather[c.Step].Precipitation)
		}
		return w.EndRow()
	}
	return Table{output.Layout{Columns: columns, Cell: grid.Degrees(g.Cell)}, func(w *output.Writer) error {
		if top == 0 {
			return r.Cells(ctx, func(c Cell) error { return write(w, c) })
		}
		cells, err := r.Top(ctx, top)
		for i := 0; err == nil && i < len(cells); i++ {
			err = write(w, cells[i])
		}
		return err
	}}, nil
}

// EmergingTable has a row for every place, or for the top with the highest mean z if top is not 0.
func (r *Result) EmergingTable(ctx context.Context, top int) (Table, error) {
	g := r.grid
	if top == 0 {
		if err := checkRows(g, g.Places()); err != nil {
			return Table{}, err
		}
	}
	columns := slices.Concat(placeColumns, []output.Column{
		{Name: "mean_z", Kind: output.Float, Decimals: 3},
		{Name: "steps", Kind: output.Integer}, {Name: "hot_steps", Kind: output.Integer}, {Name: "cold_steps", Kind: output.Integer},
		{Name: "trend_z", Kind: output.Float, Decimals: 3}, {Name: "trend_p", Kind: output.Float}, {Name: "class", Kind: output.Text},
	})
	write := func(w *output.Writer, h History) error {
		return writePlace(w, g, h.Place, h.Value).Float(h.MeanZ).Int(int64(h.Steps)).Int(int64(h.Hot)).Int(int64(h.Cold)).
			Float(h.Trend).Float(P(h.Trend)).Text(h.Class.String()).EndRow()
	}
	return Table{output.Layout{Columns: columns, Cell: grid.Degrees(g.Cell)}, func(w *output.Writer) error {
		if top == 0 {
			return r.Emerging(ctx, func(h History) error { return write(w, h) })
		}
		histories, err := r.topHistories(ctx, top)
		for i := 0; err == nil && i < len(histories); i++ {
			err = write(w, histories[i])
		}
		return err
	}}, nil
}

func (r *Result) topHistories(ctx context.Context, n int) ([]History, error) {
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
	return best, err
}
