package table

import (
	"encoding/binary"
	"fmt"
	"io"
	"runtime/debug"

	"github.com/parquet-go/parquet-go/encoding/thrift"
	"github.com/parquet-go/parquet-go/format"
)

// parquet-go decodes the metadata and the values. The walk over pages is done
// here, because its own takes memory for whatever sizes a file declares.
const (
	maxFooter      = 64 << 20
	maxFooterItems = 1 << 20   // entries of all lists in the footer together
	maxPage        = 256 << 20 // bytes, packed or unpacked
	maxPageValues  = 1 << 24
	maxGroupRows   = 1 << 32
	parquetBatch   = 4096 // rows
)

type parquetFile struct {
	at       io.ReaderAt
	size     int64
	groups   []format.RowGroup
	firstRow []int64 // of each row group, from 1
	fields   []field
	head     *parquetFile // see frameHeadKey
	isHead   bool
}

// A field is a top-level column of a Parquet file.
type field struct {
	format.SchemaElement
	leaf    int // its place among a row group's column chunks
	nested  bool
	absent  bool // it is only in the head
	meaning meaning
	scale   int64  // decimal places, or ticks in a second
	system  string // of geometry, such as "EPSG:3435"; empty if it is not stated
}

func corrupt(what string, args ...any) error {
	return fmt.Errorf("the Parquet file is corrupt: "+what, args...)
}

// guard turns a panic in a decoder, which only a corrupt file causes, into an error.
func guard(decode func() error) (err error) {
	defer debug.SetPanicOnFault(debug.SetPanicOnFault(true))
	defer func() {
		if cause := recover(); cause != nil {
			err = corrupt("%v", cause)
		}
	}()
	return decode()
}

func (f *File) openParquet() error {
	p := &parquetFile{at: f.at, size: f.Size}
	if p.at == nil { // the index is at the end, so a stream must be stored first
		spool, size, err := f.spool()
		if err != nil {
			return err
		}
		p.at, p.size = spool, size
	}
	f.parquet, f.rest = p, io.NewSectionReader(p.at, int64(len(f.Head)), p.size-int64(len(f.Head)))
	return guard(p.readFooter)
}

func (p *parquetFile) readFooter() error {
	var tail [8]byte
	if _, err := p.at.ReadAt(tail[:], max(0, p.size-8)); p.size < 12 || err != nil || string(tail[4:]) != "PAR1" {
		return io.ErrUnexpectedEOF
	}
	size := int64(binary.LittleEndian.Uint32(tail[:]))
	if size > p.size-12 || size > maxFooter {
		return corrupt("it declares a footer of %d bytes, more than the file or the limit of %d", size, maxFooter)
	}
	footer := make([]byte, size)
	if _, err := p.at.ReadAt(footer, p.size-8-size); err != nil {
		return err
	}
	var meta format.FileMetaData
	if _, err := decodeThrift(footer, &meta); err != nil {
		return corrupt("its footer cannot be read (%v)", err)
	}
	leaves, err := p.readSchema(meta.Schema)
	if err != nil {
		return err
	}
	p.markGeometry(meta.KeyValueMetadata)
	var rows int64
	for _, group := range meta.RowGroups {
		if group.NumRows < 0 || group.NumRows > maxGroupRows || len(group.Columns) != leaves {
			return corrupt("a row group declares %d rows of %d columns", group.NumRows, len(group.Columns))
		}
		p.groups, p.firstRow = append(p.groups, group), append(p.firstRow, rows+1)
		rows += group.NumRows
	}
	if rows != meta.NumRows {
		return corrupt("it declares %d rows, but its row groups hold %d", meta.NumRows, rows)
	}
	return p.adoptFrameHead(meta.KeyValueMetadata)
}

// readSchema lists the top-level fields of a tree that is stored depth first.
func (p *parquetFile) readSchema(schema []format.SchemaElement) (leaves int, err error) {
	if len(schema) > MaxColumns {
		return 0, fmt.Errorf("the file has more than the limit of %d columns", MaxColumns)
	}
	inside := 0 // elements still to come within the current field
	for _, e := range schema[min(1, len(schema)):] {
		children := int(max(e.NumChildren.V, 0))
		if inside == 0 {
			f := field{SchemaElement: e, leaf: leaves, nested: children > 0 || !e.Type.Valid || e.RepetitionType.V == format.Repeated}
			f.meaning, f.scale = meaningOf(&e)
			p.fields, inside = append(p.fields, f), 1
		}
		if inside += children - 1; children == 0 && e.Type.Valid {
			leaves++
		}
	}
	if inside != 0 || len(p.fields) == 0 {
		return 0, corrupt("its schema is incomplete")
	}
	return leaves, nil
}

type thriftReader = thrift.Reader

// A boundedReader refuses lists that are longer than the bytes they are in.
type boundedReader struct {
	thriftReader
	size, items int
}

func (r *boundedReader) ReadList() (thrift.List, error) {
	list, err := r.thriftReader.ReadList()
	if r.items += int(list.Size); err == nil && (list.Size < 0 || int(list.Size) > r.size-r.BytesRead() || r.items > maxFooterItems) {
		return thrift.List{}, fmt.Errorf("a list declares %d entries", list.Size)
	}
	return list, err
}

func decodeThrift(data []byte, into any) (size int, err error) {
	r := &boundedReader{thriftReader: new(thrift.CompactProtocol).NewReaderFromBytes(data), size: len(data)}
	err = thrift.NewDecoder(r).Decode(into)
	return r.BytesRead(), err
}

// layout presents the file as a table with a header. A column that cannot be
// read is empty in the sample, and is reported only if a plan asks for it.
func (p *parquetFile) layout() layout {
	if p.head != nil {
		return p.head.layout()
	}
	l := layout{width: len(p.fields), decimal: '.'}
	group := 0
	for group < len(p.groups) && p.groups[group].NumRows == 0 {
		group++
	}
	if group < len(p.groups) {
		for range min(p.groups[group].NumRows, sampleRows) {
			l.sample = append(l.sample, make([]string, l.width))
		}
	}
	for i := range p.fields {
		f := &p.fields[i]
		l.header = append(l.header, Decode(trim([]byte(f.Name))))
		if f.nested || l.sample == nil {
			continue
		}
		_ = guard(func() error {
			pages, err := p.openPages(f, group)
			for row := 0; err == nil && row < len(l.sample); row++ {
				var values *values
				var at int
				if values, at, err = pages.next(); values != nil {
					l.sample[row][i] = Decode(f.text(nil, values, at))
				}
			}
			return err
		})
	}
	return l
}

func (s *source) prepareParquet() error {
	p := s.file.parquet
	if s.plan.Lines {
		return fmt.Errorf("%s is a Parquet file where lines of text are expected", s.file.Name)
	}
	for _, c := range s.columns {
		if c.Index >= 0 && c.Index < len(p.fields) && p.fields[c.Index].nested {
			return fmt.Errorf("%s: the column %s holds lists or groups, not plain values", s.file.Name, p.fields[c.Index].Name)
		}
	}
	s.chunks = int64(len(p.groups))
	return s.requireFrameColumns()
}

func (w *worker) readRowGroup(t *task) error {
	p := t.file.parquet
	readers := make([]*pageReader, len(t.columns))
	rows := p.groups[t.number].NumRows
	for done := int64(0); done < rows && w.run.ctx.Err() == nil; done += parquetBatch {
		w.reset(t.file, len(t.columns))
		w.grow(len(t.columns), int(min(parquetBatch, rows-done)), 0)
		w.Position = Position{t.file.Index, p.firstRow[t.number] + done}
		w.zoned = true // a dictionary of texts may have been read for an earlier batch
		for i := range t.columns {
			c := &t.columns[i]
			err := guard(func() (err error) {
				if c.Index < 0 || c.Index >= len(p.fields) {
					w.fillMissing(c, w.Ints(i), 0)
					return nil
				}
				if readers[i] == nil {
					if readers[i], err = p.openPages(&p.fields[c.Index], int(t.number)); err != nil {
						return err
					}
				}
				if err = w.fillFromPages(c, readers[i], w.Ints(i)); err == nil && done+parquetBatch >= rows && !readers[i].finished() {
					return corrupt("a column holds more values than its row group has rows")
				}
				return err
			})
			if err != nil {
				return fmt.Errorf("%s: column %s: %w", t.file.Name, c.Name, err)
			}
		}
		if err := w.deliver(t); err != nil {
			return err
		}
	}
	if t.file.Path != "" {
		w.run.advance(p.size / t.chunks)
	}
	return nil
}
