package output

import (
	"bytes"
	"compress/gzip"
	"encoding/csv"
	"encoding/json"
	"errors"
	"io"
	"math"
	"os"
	"path/filepath"
	"strconv"
	"strings"
	"testing"
	"unicode/utf8"

	"github.com/klauspost/compress/zstd"
	"github.com/parquet-go/parquet-go"
)

var sampleLayout = Layout{Columns: []Column{
	{Name: "name", Kind: Text}, {Name: "n", Kind: Integer}, {Name: "z", Kind: Float, Decimals: 2},
	{Name: "lon", Kind: Exact}, {Name: "lat", Kind: Exact}, {Name: "day", Kind: Date}, {Name: "at", Kind: Timestamp},
}}

func sampleRows(w *Writer) error {
	_ = w.Text("Åre, by").Int(-3).Float(2.0 / 3).Float(-73.9845).Float(40.7565).Date(365).Timestamp(-1).EndRow()
	return w.Text("東京").Empty().Float(math.NaN()).Float(math.Inf(1)).Float(0).Date(0).Empty().EndRow()
}

func written(t testing.TB, format Format, layout Layout, fill func(*Writer) error) string {
	t.Helper()
	var b strings.Builder
	if err := Write(&b, format, layout, fill); err != nil {
		t.Fatal(err)
	}
	return b.String()
}

func TestTextFormats(t *testing.T) {
	const first = `{"name":"Åre, by","n":-3,"z":0.666666667,"lon":-73.9845,"lat":40.7565,"day":"1971-01-01","at":"1969-12-31T23:59:59"}`
	const second = `{"name":"東京","n":null,"z":null,"lon":null,"lat":0,"day":"1970-01-01","at":null}`
	for format, want := range map[Format]string{
		CSV: "name,n,z,lon,lat,day,at\n" +
			`"Åre, by",-3,0.666666667,-73.9845,40.7565,1971-01-01,1969-12-31T23:59:59` + "\n東京,,,,0,1970-01-01,\n",
		Table: "name      n     z       lon      lat         day                   at\n" +
			"Åre, by  -3  0.67  -73.9845  40.7565  1971-01-01  1969-12-31T23:59:59\n" +
			"東京      -     -         -        0  1970-01-01                    -\n",
		JSON: "[\n" + first + ",\n" + second + "\n]\n",
		GeoJSON: `{"type":"FeatureCollection","features":[` + "\n" +
			`{"type":"Feature","geometry":{"type":"Point","coordinates":[-73.9845,40.7565]},"properties":` + first + "},\n" +
			`{"type":"Feature","geometry":null,"properties":` + second + "}\n]}\n",
	} {
		if got := written(t, format, sampleLayout, sampleRows); got != want {
			t.Errorf("%s:\n%s\nwant\n%s", format, got, want)
		}
	}
}

func TestCellPolygonsAndEmptyTables(t *testing.T) {
	cells := sampleLayout
	cells.Cell = 0.009
	const ring = "[[[-73.989,40.752],[-73.98,40.752],[-73.98,40.761],[-73.989,40.761],[-73.989,40.752]]]"
	if got := written(t, GeoJSON, cells, sampleRows); !strings.Contains(got, ring) {
		t.Errorf("no ring %s in\n%s", ring, got)
	}
	for _, format := range []Format{JSON, GeoJSON} {
		if got := written(t, format, cells, func(*Writer) error { return nil }); !json.Valid([]byte(got)) {
			t.Errorf("%s without rows: %s", format, got)
		}
	}
}

func TestParquetReadsBack(t *testing.T) {
	type row struct {
		Name string   `parquet:"name,optional"`
		N    *int64   `parquet:"n,optional"`
		Z    *float64 `parquet:"z,optional"`
		Day  int32    `parquet:"day,optional,date"`
	}
	for _, count := range []int{0, parquetBatchRows, 2*parquetBatchRows + 7} {
		data := written(t, Parquet, sampleLayout, func(w *Writer) error {
			for i := range count {
				_ = w.Text(strconv.Itoa(i)).Empty().Float(float64(i) / 3).Float(1).Float(2).Date(int64(-i)).Timestamp(60).EndRow()
			}
			return nil
		})
		file, err := parquet.OpenFile(strings.NewReader(data), int64(len(data)))
		if err != nil {
			t.Fatal(err)
		}
		for i, field := range file.Schema().Fields() {
			if field.Name() != sampleLayout.Columns[i].Name {
				t.Errorf("column %d is %s", i, field.Name())
			}
		}
		rows, err := parquet.Read[row](strings.NewReader(data), int64(len(data)))
		if err != nil || len(rows) != count {
			t.Fatalf("%d rows of %d: %v", len(rows), count, err)
		}
		for i, r := range rows {
			if r.Name != strconv.Itoa(i) || r.N != nil || *r.Z != float64(i)/3 || r.Day != int32(-i) {
				t.Fatalf("row %d is %+v", i, r)
			}
		}
	}
}

func TestTextCannotBecomeAFormula(t *testing.T) {
	for text, want := range map[string]string{
		"=1+1": "'=1+1", "@SUM(A1)": "'@SUM(A1)", "-2+3": "'-2+3", "+A1": "'+A1", " =1": "' =1",
		"\t=1": "\"\t'=1\"", "a;=1": `"a;'=1"`, `"=1`: `"'""=1"`, "\x1b[2J": `\x1b[2J`,
		"-12.5": "-12.5", "a=b": "a=b", "00123": "00123",
	} {
		if got := string(appendCSVText(nil, text)); got != want {
			t.Errorf("%q is written %s, want %s", text, got, want)
		}
	}
}

func TestMisuseIsAnError(t *testing.T) {
	one := Layout{Columns: []Column{{Name: "n", Kind: Integer}}}
	for phrase, fill := range map[string]func(*Writer) error{
		"another kind":           func(w *Writer) error { return w.Float(1).EndRow() },
		"2 values for 1 columns": func(w *Writer) error { _ = w.Int(1).Int(2).EndRow(); return nil },
		"not ended":              func(w *Writer) error { w.Int(1); return nil },
	} {
		if err := Write(io.Discard, CSV, one, fill); err == nil || !strings.Contains(err.Error(), phrase) {
			t.Errorf("error %v, want %q", err, phrase)
		}
	}
	if _, err := New(io.Discard, GeoJSON, one); err == nil {
		t.Error("GeoJSON without places was accepted")
	}
}

func TestWriteErrorsAreReturned(t *testing.T) {
	reader, writer := io.Pipe()
	reader.Close()
	for _, format := range []Format{Table, CSV, JSON, GeoJSON, Parquet} {
		if err := Write(writer, format, sampleLayout, sampleRows); !errors.Is(err, io.ErrClosedPipe) {
			t.Errorf("%s: error %v", format, err)
		}
	}
}

func TestRowsDoNotAllocate(t *testing.T) {
	for _, format := range []Format{Table, CSV, JSON, GeoJSON, Parquet} {
		w, _ := New(io.Discard, format, sampleLayout)
		const rows = 10000
		if n := testing.AllocsPerRun(1, func() {
			for range rows / 2 {
				_ = sampleRows(w)
			}
		}); n > rows/20 {
			t.Errorf("%s: %v allocations for %d rows", format, n, rows)
		}
	}
}

func TestSaveCompressesByExtension(t *testing.T) {
	for name, open := range map[string]func(io.Reader) (io.Reader, error){
		"a.CSV.GZ":  func(r io.Reader) (io.Reader, error) { return gzip.NewReader(r) },
		"a.csv.zst": func(r io.Reader) (io.Reader, error) { return zstd.NewReader(r, zstd.WithDecoderConcurrency(1)) },
	} {
		path := filepath.Join(t.TempDir(), name)
		if err := Save(t.Context(), path, func(w io.Writer) error { return Write(w, FormatOf(path), sampleLayout, sampleRows) }); err != nil {
			t.Fatal(err)
		}
		stored, _ := os.ReadFile(path)
		r, err := open(bytes.NewReader(stored))
		if err != nil {
			t.Fatal(err)
		}
		if got, err := io.ReadAll(r); err != nil || string(got) != written(t, CSV, sampleLayout, sampleRows) {
			t.Errorf("%s holds %q (%v)", name, got, err)
		}
	}
}

func FuzzNumbers(f *testing.F) {
	for _, x := range []float64{0, 1e-4, 0.99999999996, -123456789012.4, 1e15, 0.1 + 0.2, -179.999999999, 5e-324, math.MaxFloat64} {
		f.Add(math.Float64bits(x))
	}
	f.Fuzz(func(t *testing.T, bits uint64) {
		for _, x := range []float64{math.Float64frombits(bits), float64(int64(bits)%360e9) / 1e9} {
			if math.IsNaN(x) || math.IsInf(x, 0) {
				continue
			}
			var exact, rounded float64
			if text := appendExact(nil, x); json.Unmarshal(text, &exact) != nil || exact != x {
				t.Errorf("%v is written exactly as %s", x, text)
			}
			if text := AppendFloat(nil, x); json.Unmarshal(text, &rounded) != nil || math.Abs(rounded-x) > 5.01e-9*math.Abs(x) {
				t.Errorf("%v is rounded to %s", x, text)
			}
		}
	})
}

func FuzzText(f *testing.F) {
	for _, seed := range []string{"", "=1", "a,\"b\"\r\n", "\x1b]0;x\a", "\xff\u009b\u202e", "\\"} {
		f.Add(seed)
	}
	f.Fuzz(func(t *testing.T, text string) {
		in := func(format Format) string {
			return written(t, format, Layout{Columns: []Column{{Name: "t"}}}, func(w *Writer) error { return w.Text(text).EndRow() })
		}
		var objects []struct{ T string }
		if err := json.Unmarshal([]byte(in(JSON)), &objects); err != nil || objects[0].T != string([]rune(text)) {
			t.Errorf("JSON %q: %v", in(JSON), err)
		}
		records, err := csv.NewReader(strings.NewReader(in(CSV))).ReadAll()
		if err != nil || len(records) != 2 || strings.IndexAny(records[1][0], "=@") == 0 {
			t.Errorf("CSV %q: %v", in(CSV), err)
		}
		if shown := strings.Replace(in(Table), "\n", "", 2); !utf8.ValidString(shown) || strings.ContainsAny(shown, "\x1b\r\n\a\b\u009b\u202e") {
			t.Errorf("table %q", shown)
		}
	})
}

func BenchmarkRow(b *testing.B) {
	for _, format := range []Format{CSV, JSON, Parquet} {
		b.Run(string(format), func(b *testing.B) {
			w, _ := New(io.Discard, format, sampleLayout)
			for i := 0; b.Loop(); i++ {
				x := float64(i % 997)
				_ = w.Text("product").Int(int64(i)).Float(float64(i) / 1234567).Float((x*9 - 74250) / 1000).Float((x + 40500) / 1000).
					Date(int64(i / 3000)).Timestamp(int64(i / 3000)).EndRow()
			}
		})
	}
}
