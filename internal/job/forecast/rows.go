package forecast

import (
	"context"

	"github.com/geokern/geokern/internal/base/grid"
	"github.com/geokern/geokern/internal/report/output"
	"github.com/geokern/geokern/kernels"
)

// Layout describes the rows of a forecast.
func Layout() output.Layout {
	return output.Layout{Columns: []output.Column{
		{Name: "lat", Kind: output.Exact}, {Name: "lon", Kind: output.Exact},
		{Name: "date", Kind: output.Date}, {Name: "hour", Kind: output.Exact}, {Name: "kernel", Kind: output.Text},
		{Name: "temperature", Kind: output.Float, Decimals: 2}, {Name: "spread", Kind: output.Float, Decimals: 2},
	}}
}

// Layout describes the rows of a map, which are squares in GeoJSON.
func (m Map) Layout() output.Layout {
	layout := Layout()
	layout.Cell = grid.Degrees(m.Raster.Cell)
	return layout
}

// WriteRows adds a row for each query and kernel.
func (b Batch) WriteRows(w *output.Writer, ks []kernels.Kernel) error {
	for i, q := range b.Queries {
		for k := range ks {
			e := &b.Estimates[k][i]
			w.Float(q.Lat).Float(q.Lon).Date(int64(q.Day)).Float(q.Hour).Text(string(ks[k].Form))
			if err := w.Float(e.Value).Float(e.Spread).EndRow(); err != nil {
				return err
			}
		}
	}
	return nil
}

// WriteRows adds a row for each cell, from the south-west. Masked cells have no values.
func (l *Layer) WriteRows(w *output.Writer) error {
	for y := range l.Rows {
		for x := range l.Columns {
			lon, lat := l.Centre(l.X+x, l.Y+y)
			i := y*l.Columns + x
			w.Float(lat).Float(lon).Date(int64(l.Day)).Float(l.Hour).Text(string(l.Kernel.Form))
			if err := w.Float(float64(l.Value[i])).Float(float64(l.Spread[i])).EndRow(); err != nil {
				return err
			}
		}
	}
	return nil
}

// List is queries in memory.
type List []kernels.Query

// Len is their number.
func (l List) Len() int64 { return int64(len(l)) }

// Each passes them on.
func (l List) Each(ctx context.Context, visit func([]kernels.Query) error) error {
	return generate(ctx, len(l), func(i int) kernels.Query { return l[i] }, visit)
}
