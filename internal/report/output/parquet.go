package output

import (
	"io"
	"slices"
	"strings"

	"github.com/parquet-go/parquet-go"
	"github.com/parquet-go/parquet-go/compress/zstd"
)

const (
	parquetBatchRows = 1024
	// A row group is held in memory, compressed, until it is full.
	parquetGroupRows = 1024 * parquetBatchRows
)

// parquetEncoder writes nullable, zstd-compressed columns, a batch at a time.
type parquetEncoder struct {
	writer  *parquet.GenericWriter[any]
	columns []Column
	batch   [][]parquet.Value // by column
	text    []byte            // backs the batch's text values
	rows    int
}

// orderedGroup keeps the result's order of columns, which parquet.Group sorts by name.
type orderedGroup struct {
	parquet.Group
	fields []parquet.Field
}

func (g orderedGroup) Fields() []parquet.Field { return g.fields }

func newParquet(w io.Writer, layout Layout) *parquetEncoder {
	group := parquet.Group{}
	for _, c := range layout.Columns {
		group[c.Name] = parquet.Optional(parquetNode(c.Kind))
	}
	fields := group.Fields()
	slices.SortFunc(fields, func(a, b parquet.Field) int { return layout.index(a.Name()) - layout.index(b.Name()) })
	schema := parquet.NewSchema("geokern", orderedGroup{group, fields})
	return &parquetEncoder{
		writer:  parquet.NewGenericWriter[any](w, schema, parquet.Compression(&zstd.Codec{Level: zstd.SpeedFastest})),
		columns: layout.Columns,
		batch:   make([][]parquet.Value, len(layout.Columns)),
	}
}

func parquetNode(kind Kind) parquet.Node {
	switch kind {
	case Text:
		return parquet.Encoded(parquet.String(), &parquet.RLEDictionary)
	case Integer:
		return parquet.Int(64)
	case Date:
		return parquet.Date()
	case Timestamp:
		return parquet.TimestampAdjusted(parquet.Millisecond, false)
	default:
		return parquet.Leaf(parquet.DoubleType)
	}
}

func (e *parquetEncoder) row(values []value) error {
	for i := range values {
		var field parquet.Value
		defined := 1
		switch v, kind := &values[i], e.columns[i].Kind; {
		case v.empty:
			defined = 0
		case kind == Text:
			start := len(e.text)
			e.text = append(e.text, strings.ToValidUTF8(v.text, "\uFFFD")...)
			field = parquet.ByteArrayValue(e.text[start:])
		case kind == Integer:
			field = parquet.Int64Value(v.integer)
		case kind == Date:
			field = parquet.Int32Value(int32(v.integer))
		case kind == Timestamp:
			field = parquet.Int64Value(v.integer * 1000)
		default:
			field = parquet.DoubleValue(v.float)
		}
		e.batch[i] = append(e.batch[i], field.Level(0, defined, i))
	}
	if e.rows++; e.rows%parquetBatchRows != 0 {
		return nil
	}
	if err := e.writeBatch(); err != nil || e.rows%parquetGroupRows != 0 {
		return err
	}
	return e.writer.Flush()
}

func (e *parquetEncoder) writeBatch() error {
	for i, column := range e.writer.ColumnWriters() {
		if _, err := column.WriteRowValues(e.batch[i]); err != nil {
			return err
		}
		e.batch[i] = e.batch[i][:0]
	}
	e.text = e.text[:0]
	return nil
}

func (e *parquetEncoder) close() error {
	if e.rows%parquetBatchRows != 0 {
		if err := e.writeBatch(); err != nil {
			return err
		}
	}
	return e.writer.Close()
}
