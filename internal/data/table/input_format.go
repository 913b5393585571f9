package table

import (
	"bytes"
	"fmt"

	"github.com/geokern/geokern/internal/data/features"
)

func (f *File) recognise() error {
	if bytes.HasPrefix(f.Head, []byte("PAR1")) && (len(f.Head) < 5 || f.Head[4] < ' ' || whyNotTable(f.Head) != "") {
		f.Format = Parquet
		return f.openParquet()
	}
	if features.Detect(f.Head) != "" {
		f.openFeatures(f.content())
		return nil
	}
	encoding := wideEncoding(f.Head)
	if encoding == "" {
		if why := whyNotTable(f.Head); why != "" {
			f.Format, f.refusal = Other, fmt.Errorf("%s %s", f.Name, why)
			return nil
		}
	}
	return f.openText(encoding)
}

var notTables = []struct{ magic, advice string }{
	{"\xd0\xcf\x11\xe0", "is an Excel workbook in the old format or with a password; save it as xlsx or CSV"},
	{"\xfd7zXZ\x00", "is compressed with xz; unpack it, or use gzip or zstd"},
	{"7z\xbc\xaf\x27\x1c", "is a 7-Zip archive; unpack it first"},
	{"\x04\x22\x4d\x18", "is compressed with lz4; unpack it, or use gzip or zstd"},
	{"\x89HDF", "is an HDF5 or NetCDF file; export it as CSV or Parquet"},
	{"CDF\x01", "is a NetCDF file; export it as CSV or Parquet"},
	{"CDF\x02", "is a NetCDF file; export it as CSV or Parquet"},
	{"ARROW1", "is an Arrow file; export it as CSV or Parquet"},
	{"%PDF-", "is a PDF document, not a table"},
	{"\xff\xfe\x00\x00", "is UTF-32 text; save it as UTF-8"},
	{"\x00\x00\xfe\xff", "is UTF-32 text; save it as UTF-8"},
	{"version https://git-lfs", "is a Git LFS pointer; fetch the data with git lfs pull"},
}

// whyNotTable says what a file is if it is neither text nor Parquet.
func whyNotTable(head []byte) string {
	for _, kind := range notTables {
		if bytes.HasPrefix(head, []byte(kind.magic)) {
			return kind.advice
		}
	}
	if len(head) > 10 && string(head[:3]) == "BZh" && string(head[4:10]) == "1AY&SY" {
		return "is compressed with bzip2; unpack it, or use gzip or zstd"
	}
	head = head[:min(len(head), 1024)]
	text := bytes.TrimSpace(bytes.TrimPrefix(head, []byte(byteOrderMark)))
	start := bytes.ToLower(bytes.Join(bytes.Fields(text[:min(len(text), 32)]), nil))
	for _, magic := range []string{"<!doctype", "<html", "<?xml", "<head", "<body", "<table", "<!--"} {
		if bytes.HasPrefix(start, []byte(magic)) {
			return "is an HTML or XML page, not a table; a download may have failed"
		}
	}
	for _, magic := range []string{`{"`, "{}", "[{", "[[", "[]"} {
		if bytes.HasPrefix(start, []byte(magic)) {
			return "is JSON, not a table; use CSV, Parquet or GeoJSON"
		}
	}
	controls := 0
	for _, c := range head {
		if c < '\t' || c > '\r' && c < ' ' && c != 0x1a {
			controls++
		}
	}
	if controls > 1 && bytes.IndexByte(head[:min(len(head), 16)], 0) >= 0 || controls*32 > len(head) {
		return "is a binary file, not a table that this command reads"
	}
	return ""
}
