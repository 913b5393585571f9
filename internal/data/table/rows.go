package table

import "context"

// A Row is one row of a small table, valid during the call that is given it.
type Row struct {
	batch *Batch
	row   int
}

// Each reads small tables one row at a time, in order. choose picks each
// file's columns, or returns none to pass the file over.
func Each(ctx context.Context, paths []string, opt Options, choose func(*File) ([]Column, error), visit func(Row) error) (*Report, error) {
	return Read(ctx, paths, opt, func(f *File) (*Plan, error) {
		columns, err := choose(f)
		if err != nil || len(columns) == 0 {
			return nil, err
		}
		return &Plan{Columns: columns, InOrder: func(b *Batch) error {
			for i := range b.Len() {
				if err := visit(Row{b, i}); err != nil {
					return err
				}
			}
			return nil
		}}, nil
	})
}

// File returns the file that the row is from.
func (r Row) File() *File { return r.batch.File }

// Float returns a cell of a Float column.
func (r Row) Float(column int) float64 { return r.batch.Floats(column)[r.row] }

// Int returns a cell of any kind but Float and Text.
func (r Row) Int(column int) int64 { return r.batch.Ints(column)[r.row] }

// Text returns a cell of a Text column.
func (r Row) Text(column int) string { return string(r.batch.Text(column, r.row)) }

// Line is Batch.Line for this row.
func (r Row) Line() int64 { return r.batch.Line(r.row) }

// Errorf is Batch.Errorf for this row.
func (r Row) Errorf(format string, args ...any) error { return r.batch.Errorf(r.row, format, args...) }

// Reject is Batch.Reject for this row.
func (r Row) Reject(cause, format string, args ...any) { r.batch.Reject(r.row, cause, format, args...) }

// Filter counts this row as readable but not wanted.
func (r Row) Filter(cause string) { r.batch.Filter(cause, 1) }
