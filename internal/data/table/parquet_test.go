package table

import (
	"bytes"
	"encoding/binary"
	"fmt"
	"math"
	"slices"
	"testing"
	"time"

	"github.com/parquet-go/parquet-go"
	"github.com/parquet-go/parquet-go/compress"
	"github.com/parquet-go/parquet-go/encoding/thrift"
	"github.com/parquet-go/parquet-go/format"
)

type storedRow struct {
	Tags    []int32  `parquet:"tags,list"`
	Station string   `parquet:"station,dict"`
	Note    string   `parquet:"note,delta"`
	Time    int64    `parquet:"time,timestamp(microsecond),delta"`
	Day     int32    `parquet:"day,date"`
	Lon     float64  `parquet:"lon"`
	Price   int64    `parquet:"price,decimal(2:12)"`
	Value   *float32 `parquet:"value,optional"`
}

func storedColumns() []Column {
	return []Column{
		{Name: "station", Kind: ID, Names: new(Names)}, {Name: "note", Kind: Text}, {Name: "time", Kind: Timestamp}, {Name: "day", Kind: Date},
		{Name: "lon", Kind: Nanodegrees}, {Name: "price"}, {Name: "value", Presence: Optional},
	}
}

func storedFile(rows int, options ...parquet.WriterOption) (file []byte, want []string) {
	var out bytes.Buffer
	w := parquet.NewGenericWriter[storedRow](&out, options...)
	start, value := time.Date(1969, 12, 31, 23, 59, 58, 5e8, time.UTC), float32(13.4)
	for i := range rows {
		at, shown := start.Add(time.Duration(i)*time.Second), "NaN"
		row := storedRow{[]int32{1, 2}, fmt.Sprint("0", i%3), fmt.Sprint("note ", i), at.UnixMicro(), 15890, -73.9999999995, -5, nil}
		if i%4 > 0 {
			row.Value, shown = &value, "13.4"
		}
		must(w.Write([]storedRow{row}))
		want = append(want, fmt.Sprintf("%s|%s|%s|2013-07-04|-74000000000|-0.05|%s", row.Station, row.Note, at.Format(time.DateTime), shown))
	}
	must(0, w.Close())
	return out.Bytes(), want
}

func TestParquet(t *testing.T) {
	for i, codec := range []compress.Codec{&parquet.Uncompressed, &parquet.Snappy, &parquet.Zstd, &parquet.Gzip, &parquet.Brotli, &parquet.Lz4Raw} {
		file, want := storedFile(5000, parquet.Compression(codec), parquet.DataPageVersion(1+i%2), parquet.MaxRowsPerRowGroup(4500), parquet.PageBufferSize(8000))
		r := collect(t, saved(t, file), Options{Strict: true}, storedColumns()...).hasRows(t, want...)
		if last := r.lines[len(r.lines)-1]; last != 5000 {
			t.Errorf("%v: the last row is number %d", codec, last)
		}
	}
	file, want := storedFile(9)
	collect(t, []string{"-"}, Options{Stdin: bytes.NewReader(gzipped(string(file)))}, storedColumns()...).hasRows(t, want...)
	collect(t, saved(t, file), Options{}, Column{Name: "tags"}).fails(t, "tags holds lists")
	collect(t, saved(t, file), Options{Strict: true}, Column{Name: "note"}).fails(t, `in.csv:1: note "note 0" is not a number`)
}

func TestDamagedParquet(t *testing.T) {
	file, _ := storedFile(20)
	footerAt := len(file) - 8 - int(binary.LittleEndian.Uint32(file[len(file)-8:]))
	withFooter := func(footer []byte) []byte {
		return slices.Concat(file[:footerAt], footer, binary.LittleEndian.AppendUint32(nil, uint32(len(footer))), []byte("PAR1"))
	}
	changed := func(change func(*format.FileMetaData)) []byte {
		var meta format.FileMetaData
		must(decodeThrift(slices.Clone(file[footerAt:]), &meta))
		change(&meta)
		return withFooter(must(thrift.Marshal(new(thrift.CompactProtocol), &meta)))
	}
	withRows := func(n int64) []byte {
		return changed(func(m *format.FileMetaData) { m.NumRows, m.RowGroups[0].NumRows = n, n })
	}
	lon := binary.LittleEndian.AppendUint64(nil, math.Float64bits(-73.9999999995))
	for phrase, damaged := range map[string][]byte{
		"cut off":                  file[:len(file)-9],
		"declares a footer":        append(slices.Clone(file[:len(file)-8]), "\xff\xff\xff\x7fPAR1"...),
		"list declares":            withFooter([]byte("\x15\x02\x19\xfc\xff\xff\xff\xff\x07")),
		"ends before its last row": withRows(1 << 30),
		"more values":              withRows(19),
		"outside the file":         changed(func(m *format.FileMetaData) { m.RowGroups[0].Columns[1].MetaData.TotalCompressedSize = 1 << 40 }),
		"checksum":                 bytes.Replace(file, bytes.Repeat(lon, 20), make([]byte, 8*20), 1),
	} {
		t.Run(phrase, func(t *testing.T) {
			collect(t, saved(t, damaged), Options{}, storedColumns()...).fails(t, "in.csv", phrase)
		})
	}
}

func FuzzParquet(f *testing.F) {
	for version := range 2 {
		file, _ := storedFile(5, parquet.DataPageVersion(1+version))
		f.Add(file)
	}
	f.Fuzz(func(t *testing.T, file []byte) {
		r := collect(t, []string{"-"}, Options{Threads: 1, Stdin: bytes.NewReader(tarred("a", string(file)))}, storedColumns()...)
		if r.err == nil && r.report.Used() != int64(len(r.rows)) {
			t.Errorf("%d rows came, but the report is %+v", len(r.rows), r.report)
		}
	})
}

// FuzzPage goes behind the checksums and headers that stop most of FuzzParquet.
func FuzzPage(f *testing.F) {
	f.Add([]byte("\x02\x00\x00\x00\x04\x01\x07\x00\x00\x00\x08\x00\x00\x00"), uint8(format.Int32), uint8(format.Plain), uint8(2))
	f.Add([]byte("\x02\x00\x00\x00\x04\x01\x80\x01\x04\x02\x02\x02\x00\x00\x00\x00"), uint8(format.Int64), uint8(format.DeltaBinaryPacked), uint8(2))
	f.Add([]byte("\x02\x00\x00\x00\x04\x01\x02\x04\x01"), uint8(format.ByteArray), uint8(format.RLEDictionary), uint8(2))
	f.Add([]byte("\x02\x00\x00\x0000\x7f\xff\xff\xff0{000000"), uint8(format.Int32), uint8(format.RLE), uint8(5))
	f.Fuzz(func(t *testing.T, data []byte, physical, encoding, rows uint8) {
		r := &pageReader{field: &field{}, entries: 3}
		r.field.Type.V, r.field.TypeLength.V, r.field.RepetitionType.V = format.Type(physical%8), 4, format.Optional
		h := format.PageHeader{DataPageHeader: thrift.New(format.DataPageHeader{NumValues: int32(rows), Encoding: format.Encoding(encoding % 10)})}
		err := guard(func() error { return r.decodePage(&h, append(make([]byte, 0, len(data)+pad), data...)) })
		if taken := cap(r.present) + cap(r.indexes) + cap(r.plain.numbers) + cap(r.plain.data); err == nil && r.rows != int(rows) || taken > maxPage {
			t.Errorf("%d rows of %d, in room for %d values", r.rows, rows, taken)
		}
	})
}

func TestValuesThatWouldUnpackWithoutBoundAreNotDecoded(t *testing.T) {
	const twoTrue, endless = "\x04\x01", "\xfe\xff\xff\xff\x0f\x01"
	if _, err := checkValues(format.Int32, format.RLE, []byte(endless+twoTrue), 2); err == nil {
		t.Error("run lengths are for booleans alone")
	}
	if got, err := checkValues(format.Boolean, format.RLE, []byte("\x08\x00\x00\x00"+twoTrue+endless), 2); string(got) != "\x02\x00\x00\x00"+twoTrue {
		t.Errorf("got %q (%v), want the first run alone", got, err)
	}
	if _, err := checkValues(format.Int32, format.DeltaBinaryPacked, []byte("\x80\x01\x04\x02\x02\x02\x21\x00\x00\x00"), 2); err == nil {
		t.Error("differences of 33 bits do not fit 32")
	}
}
