package forecast

import (
	"math"
	"slices"

	"github.com/geokern/geokern/internal/base/grid"
	"github.com/geokern/geokern/internal/base/series"
	"github.com/geokern/geokern/internal/report/output"
	"github.com/geokern/geokern/kernels"
)

// A Subject is what forecasts are of, as far as their rows and figures show it.
type Subject struct {
	Variable series.Variable
	Timing   series.Timing
	Kernels  []kernels.Kernel
	Band     Band
}

// Ends are those of the band, or NaN for a kernel whose spread is no error.
func (s *Subject) Ends(form kernels.Form, value, spread float64) (low, high float64) {
	if form != kernels.Kriging {
		return math.NaN(), math.NaN()
	}
	return s.Band.Around(value, spread)
}

// Banded reports whether any kernel gives a band.
func (s *Subject) Banded() bool {
	return slices.ContainsFunc(s.Kernels, func(k kernels.Kernel) bool { return k.Form == kernels.Kriging })
}

// Undated reports that a query has no time, as the readings have none.
func (s *Subject) Undated(day int, hour float64) bool {
	return s.Timing == series.Timeless && day == 0 && hour == 0
}

// Layout describes the rows. Those of a map, whose cell is in nanodegrees, are squares in GeoJSON.
func (s *Subject) Layout(cell int64) output.Layout {
	number := output.Column{Kind: output.Float}
	if s.Variable.IsTemperature() {
		number.Decimals = 2
	}
	layout := output.Layout{Cell: grid.Degrees(cell), Columns: []output.Column{
		{Name: "lat", Kind: output.Exact}, {Name: "lon", Kind: output.Exact},
		{Name: "date", Kind: output.Date}, {Name: "hour", Kind: output.Exact}, {Name: "kernel", Kind: output.Text},
	}}
	names := []string{s.Variable.Column(), "spread"}
	if s.Banded() {
		names = append(names, "low", "high")
	}
	for _, number.Name = range names {
		layout.Columns = append(layout.Columns, number)
	}
	return layout
}

func (s *Subject) writeRow(w *output.Writer, q *kernels.Query, form kernels.Form, banded bool, value, spread float64) error {
	if w.Float(q.Lat).Float(q.Lon); s.Undated(q.Day, q.Hour) {
		w.Empty().Empty()
	} else {
		w.Date(int64(q.Day)).Float(q.Hour)
	}
	if w.Text(string(form)).Float(value).Float(spread); banded {
		low, high := s.Ends(form, value, spread)
		w.Float(low).Float(high)
	}
	return w.EndRow()
}

// WriteBatch adds a row for each query and kernel.
func (s *Subject) WriteBatch(w *output.Writer, b Batch) error {
	banded := s.Banded()
	for i := range b.Queries {
		for k := range s.Kernels {
			if err := s.writeRow(w, &b.Queries[i], s.Kernels[k].Form, banded, b.Estimates[k][i].Value, b.Estimates[k][i].Spread); err != nil {
				return err
			}
		}
	}
	return nil
}

// WriteLayer adds a row for each cell, from the south-west. Masked cells have no values.
func (s *Subject) WriteLayer(w *output.Writer, l *Layer) error {
	q, banded := kernels.Query{Day: l.Day, Hour: l.Hour}, s.Banded()
	for y := range l.Rows {
		for x := range l.Columns {
			q.Lon, q.Lat = l.Centre(l.X+x, l.Y+y)
			i := y*l.Columns + x
			if err := s.writeRow(w, &q, l.Kernel.Form, banded, float64(l.Value[i]), float64(l.Spread[i])); err != nil {
				return err
			}
		}
	}
	return nil
}
