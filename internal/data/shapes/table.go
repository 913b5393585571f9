package shapes

import (
	"bytes"
	"context"
	"fmt"
	"io"
	"slices"

	"github.com/geokern/geokern/internal/data/crs"
	"github.com/geokern/geokern/internal/data/features"
	"github.com/geokern/geokern/internal/data/table"
)

// isTable reports whether a file starts as Parquet or a header of names does, and not as JSON or a map format.
func isTable(head []byte) bool {
	head = bytes.TrimPrefix(head, []byte("\uFEFF"))
	if len(head) == 0 || features.Detect(head) != "" || bytes.HasPrefix(head, []byte("PK\x03\x04")) {
		return false
	}
	letter := head[0] | 0x20
	return head[0] == '"' || head[0] == ',' || head[0] == '_' || letter >= 'a' && letter <= 'z'
}

// readTable takes GeoParquet, and text with a column of shapes. Every row must be good, as a lost zone changes the others' z.
func readTable(name string, content io.Reader, o Options) ([]Feature, error) {
	var (
		records []features.Record
		columns []string
		system  *crs.System
	)
	options := table.Options{Threads: 1, Strict: true, Stdin: content, CRS: o.CRS}
	report, err := table.Read(context.Background(), []string{"-"}, options, func(f *table.File) (_ *table.Plan, err error) {
		f.Name = name
		at := f.ShapeColumn()
		if at < 0 {
			return nil, fmt.Errorf("%s is not GeoJSON, a GeoPackage, a shapefile or a table with a column of shapes; ogr2ogr converts other formats", name)
		}
		plan := &table.Plan{Columns: []table.Column{{Index: at, Kind: table.Text, Presence: table.Optional}}}
		for i, column := range f.Header() {
			// The lists and groups of Parquet, such as bbox, are empty in the sample.
			if i != at && (f.Format == table.PlainText || slices.ContainsFunc(f.Sample(), func(row []string) bool { return row[i] != "" })) {
				columns, plan.Columns = append(columns, column), append(plan.Columns, table.Column{Index: i, Kind: table.Text, Presence: table.Optional})
			}
		}
		plan.InOrder = func(b *table.Batch) error {
			for row := range b.Len() {
				records = append(records, recordOf(b, row, len(columns)))
			}
			return nil
		}
		system, err = f.SystemOf(at)
		return plan, err
	})
	if err == nil {
		err = report.Check()
	}
	if err != nil {
		return nil, err
	}
	return collect(features.FromRecords(name, columns, records, system, o), name)
}

func recordOf(b *table.Batch, row, properties int) (r features.Record) {
	for i := range properties {
		r.Values = append(r.Values, string(b.Text(1+i, row)))
	}
	if cell := b.Text(0, row); len(cell) > 0 {
		if r.Geometry, r.Fault = features.ParseShape(string(cell)); r.Fault != nil {
			r.Fault = fmt.Errorf("%.40q %w", cell, r.Fault)
		}
	}
	return r
}
