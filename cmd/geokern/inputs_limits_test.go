package main

import (
	"archive/tar"
	"bytes"
	"compress/gzip"
	"encoding/binary"
	"os"
	"runtime"
	"strings"
	"testing"
	"time"

	"github.com/parquet-go/parquet-go"
	"github.com/parquet-go/parquet-go/encoding/thrift"
	"github.com/parquet-go/parquet-go/format"

	"github.com/geokern/geokern/internal/store/sealed"
)

// gzipLayers compresses text n times over.
func gzipLayers(text string, n int) string {
	for range n {
		var packed strings.Builder
		w := gzip.NewWriter(&packed)
		_, _ = w.Write([]byte(text))
		w.Close()
		text = packed.String()
	}
	return text
}

// tarLayers puts text in n archives, one within the other.
func tarLayers(text string, n int) string {
	for range n {
		var packed strings.Builder
		w := tar.NewWriter(&packed)
		_ = w.WriteHeader(&tar.Header{Name: "inner", Size: int64(len(text))})
		_, _ = w.Write([]byte(text))
		w.Close()
		text = packed.String()
	}
	return text
}

// sealedStart is the start of a model, part or pack index that declares these sizes.
func sealedStart(kind string, sections uint32, header, section uint64) string {
	start := append([]byte(sealed.Magic+kind), make([]byte, 32-len(kind))...)
	for _, field := range []any{uint32(1), sections, header, [32]byte{'a'}, section, [64]byte{}} {
		start, _ = binary.Append(start, binary.LittleEndian, field)
	}
	return string(start)
}

// parquetWithPage is a file of one event, whose first page declares these sizes.
func parquetWithPage(t *testing.T, size, values int32) string {
	var file bytes.Buffer
	if err := parquet.Write(&file, []struct{ Lon, Lat float64 }{{1, 2}}); err != nil {
		t.Fatal(err)
	}
	header, err := thrift.Marshal(new(thrift.CompactProtocol), &format.PageHeader{
		UncompressedPageSize: size, DataPageHeader: thrift.New(format.DataPageHeader{NumValues: values}),
	})
	if err != nil {
		t.Fatal(err)
	}
	copy(file.Bytes()[len("PAR1"):], header)
	return file.String()
}

// Each run has 512 MiB for its data, and dies if it takes more. With -v the times are shown.
func TestOverLimitInputsAreRefusedInLittleMemory(t *testing.T) {
	if runtime.GOOS != "linux" || testing.Short() {
		t.Skip("needs Linux's limit on data, which the race detector exceeds")
	}
	const (
		events   = "time,lon,lat\n2015-04-01 00:00:00,-73.95,40.71\n2015-04-02 00:00:00,-73.85,40.81\n"
		forecast = "forecast readings.csv --date 2013-07-06 "
		place    = " --lat 58 --lon 14 --date 2013-07-06"
		pack     = "\x89GKPACK\x00"
	)
	endless := func(piece string) string { // 4 GiB when unpacked
		return strings.Repeat(gzipLayers(strings.Repeat(piece, 1<<20/len(piece)), 1), 4096)
	}
	withFooter := func(footer string, size uint32) string {
		return "PAR1\x15" + footer + string(binary.LittleEndian.AppendUint32(nil, size)) + "PAR1"
	}
	withIndex := func(index string, size uint64) string {
		return pack + index + string(binary.LittleEndian.AppendUint64(nil, size)) + pack
	}
	hugeIndex := sealedStart("pack", 1, 2, 1<<40)
	t.Chdir(t.TempDir())
	write := func(name, content string) {
		if err := os.WriteFile(name, []byte(content), 0o666); err != nil {
			t.Fatal(err)
		}
	}
	write("events.csv", events)
	write("trips.csv", "tpep_dropoff_datetime,passenger_count,DOLocationID\n2016-07-31 00:45:13,1,1\n")
	write("readings.csv", "lat,lon,date,time,temperature\n"+strings.Repeat("58,14,2013-07-04,06:00,12.5\n", 50_000))
	write("table.csv", "dayofweek,x,y,avgtemp,precipitation,gi\n"+strings.Repeat("1,2,3,4.5,0,1.5\n2,3,3,9,2,-0.5\n", 50))
	for _, c := range []struct{ name, line, input, phrase string }{
		{"first line", "hotspots in", endless("x"), "in:1: the line is longer than the limit"},
		{"later line", "hotspots in", gzipLayers(events, 1) + endless("x"), "in:4: the line is longer than the limit"},
		{"fixed-width line", "climate daily in", endless("x"), "longer than the limit"},
		{"columns", "forecast in" + place, endless(strings.Repeat("1,", 20_000) + "\n"), "limit of 16384 columns"},
		{"layers of compression", "hotspots in", gzipLayers(events, 4), "compressed too many times"},
		{"archives", "hotspots in", tarLayers(events, 5), "nested more than 4"},
		{"zstd window", "hotspots in", "\x28\xb5\x2f\xfd\x00\xa8\x09\x00\x00a", "limit of 128 MiB"},
		{"Parquet footer", "hotspots in", withFooter("", 1<<31), "declares a footer"},
		{"Parquet list", "hotspots in", withFooter("\x15\x02\x19\xfc\xff\xff\xff\xff\x07", 9), "list declares"},
		{"Parquet page bytes", "hotspots in", parquetWithPage(t, 1<<30, 1), "page declares"},
		{"Parquet page values", "hotspots in", parquetWithPage(t, 8, 1<<30), "page declares"},
		{"GeoJSON nesting", "hotspots trips.csv --zones in", strings.Repeat("[", 1<<20), "max depth"},
		{"GeoJSON objects", "hotspots trips.csv --zones in", strings.Repeat("{}", 1<<22), "no feature"},
		{"GeoJSON bytes", "hotspots trips.csv --zones in", endless(" "), "limit of 128 MiB"},
		{"cells under zones", "hotspots trips.csv --zones in --bbox 0,0,80,80", `{"type":"Feature","id":1,"geometry":{"type":"Polygon","coordinates":[[[0,0],[80,0],[80,80]]]}}`, "limit"},
		{"params nesting", "forecast readings.csv --params in" + place, strings.Repeat("[", 1<<19), "depth"},
		{"params bytes", "forecast readings.csv --params in" + place, strings.Repeat(" ", 2<<20), "limit of 1 MiB"},
		{"grid side", "hotspots events.csv --bbox -170,0,170,50 --cell 0.00001", "", "limit"},
		{"grid steps", "hotspots events.csv --step 1h --from 1900-01-01 --to 2100-01-01", "", "limit"},
		{"grid cells", "hotspots events.csv --bbox -170,-80,170,80 --cell 0.0005 --top 1", "", "limit"},
		{"rows written", "hotspots events.csv --bbox -170,-80,170,80 --cell 0.01", "", "--top"},
		{"top", "hotspots events.csv --top 10000001", "", "--top"},
		{"radius", "hotspots events.csv --radius 201", "", "200"},
		{"emerging cells", "hotspots events.csv --bbox -80,30,-70,50 --cell 0.001 --from 2015-03-01 --emerging --top 1", "", "too many for --emerging"},
		{"plotted cells", "hotspots events.csv --bbox -80,30,-70,50 --cell 0.001 --top 1 --plot a.png", "", "limit"},
		{"map cells", forecast + "--hours 14 --bbox -170,-80,170,80 --cell 0.001", "", "limit"},
		{"GeoTIFF bytes", forecast + "--hours 1,2,3,4,5,6,7,8 --bbox 10,55,19,64 --cell 0.001 -o a.tif", "", "4 GB"},
		{"matrix bytes", "matrix readings.csv --lat 58 --lon 14 --date 2013-07-06..2043-07-06 -o a.npy", "", "--max-gb"},
		{"network width", "train table.csv --hidden 100000,100000 -o a.gkm", "", "100000"},
		{"model header", "predict in --day 1 --temp 5 --precip 0", sealedStart("model", 1, 1<<40, 0), "over the limit"},
		{"model sections", "predict in --day 1 --temp 5 --precip 0", sealedStart("model", 1<<31, 2, 0), "limit of 1024"},
		{"model bytes", "predict in --day 1 --temp 5 --precip 0", sealedStart("model", 1, 2, 1<<40), "over the limit"},
		{"part bytes", "hotspots in", sealedStart("hotspot-part", 1, 2, 1<<40), "over the limit"},
		{"part beyond its file", "hotspots in", sealedStart("hotspot-part", 1, 2, 1<<30), "cut off"},
		{"pack index", "forecast in" + place, withIndex(hugeIndex, 1<<40), "cut off or corrupt"},
		{"pack sections", "forecast in" + place, withIndex(hugeIndex, uint64(len(hugeIndex))), "over the limit"},
	} {
		t.Run(c.name, func(t *testing.T) {
			write("in", c.input)
			process := geokernProcess(t, strings.Fields(c.line)...)
			process.Path, process.Args = "/bin/sh", append([]string{"sh", "-c", `ulimit -d 524288 && exec "$0" "$@"`}, process.Args...)
			process.Env = append(process.Env, "GOMAXPROCS=2") // the stacks of threads count too
			var stderr strings.Builder
			process.Stderr = &stderr
			start := time.Now()
			err := process.Run()
			said := stderr.String()
			if t.Logf("%v: %.400s", time.Since(start).Round(time.Millisecond), said); err == nil ||
				!strings.Contains(said, "geokern: ") || !strings.Contains(said, c.phrase) {
				t.Errorf("%v, want a refusal with %q", err, c.phrase)
			}
		})
	}
}
