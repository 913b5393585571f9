package output

import (
	"context"
	"io"
	"path/filepath"
	"strings"

	"github.com/klauspost/compress/gzip"
	"github.com/klauspost/compress/zstd"

	"github.com/geokern/geokern/internal/store/whole"
)

// Format is a way to write a result, under the name that --format takes.
type Format string

// The formats of a table.
const (
	Table   Format = "table"
	CSV     Format = "csv"
	JSON    Format = "json"
	Parquet Format = "parquet"
	GeoJSON Format = "geojson"
)

// FormatOf returns the format that the extension of path asks for, looking past
// .gz and .zst. Any other extension is returned as it is, in lower case and
// without its dot.
func FormatOf(path string) Format {
	path = strings.ToLower(path)
	path = strings.TrimSuffix(strings.TrimSuffix(path, ".gz"), ".zst")
	switch extension := strings.TrimPrefix(filepath.Ext(path), "."); extension {
	case "txt":
		return Table
	case "pq":
		return Parquet
	case "tiff":
		return "tif"
	default:
		return Format(extension)
	}
}

// Save writes path whole or not at all, compressed if it ends in .gz or .zst.
func Save(ctx context.Context, path string, fill func(io.Writer) error) error {
	return whole.Write(ctx, path, func(w io.Writer) error {
		var compressor io.WriteCloser
		switch strings.ToLower(filepath.Ext(path)) {
		case ".gz":
			compressor = gzip.NewWriter(w)
		case ".zst":
			// One goroutine, so that a failed fill leaves none writing.
			var err error
			if compressor, err = zstd.NewWriter(w, zstd.WithEncoderConcurrency(1)); err != nil {
				return err
			}
		default:
			return fill(w)
		}
		if err := fill(compressor); err != nil {
			return err
		}
		return compressor.Close()
	})
}
