package server

import (
	"bytes"
	"crypto/sha256"
	"encoding/json"
	"fmt"
	"io"
	"math"
	"net/http"
	"strconv"
	"strings"
	"sync"
	"time"

	"github.com/geokern/geokern/internal/base/grid"
	"github.com/geokern/geokern/internal/report/output"
)

const (
	jsonType    = "application/json"
	geoJSONType = "application/geo+json"

	geoTIFF output.Format = "tif"

	// An answer of up to heldBytes is sent in one piece, with its length.
	heldBytes = 1 << 20
)

var mediaTypes = map[output.Format]string{
	output.JSON: jsonType, output.GeoJSON: geoJSONType, output.CSV: "text/csv; charset=utf-8",
	output.Parquet: "application/vnd.apache.parquet", geoTIFF: "image/tiff",
}

var buffers = sync.Pool{New: func() any { return new([]byte) }}

// response holds back the start of an answer, so that an error can still take its place.
type response struct {
	http.ResponseWriter
	held    *[]byte
	started bool
}

// begin returns the buffer, to which a hot loop may append between calls of spill.
func (w *response) begin(mediaType string) *[]byte {
	w.Header().Set("Content-Type", mediaType)
	w.held = buffers.Get().(*[]byte)
	*w.held = (*w.held)[:0]
	return w.held
}

// warningHeader carries what the command line would print on standard error, whatever the format of the answer.
const warningHeader = "Geokern-Warning"

func (w *response) warn(warnings ...string) {
	for _, warning := range warnings {
		w.Header().Add(warningHeader, strings.Map(ascii, warning))
		w.Header().Set("Access-Control-Expose-Headers", warningHeader)
	}
}

// ascii drops what a header cannot hold.
func ascii(r rune) rune {
	if r < ' ' || r > '~' {
		return -1
	}
	return r
}

func (w *response) Write(p []byte) (int, error) {
	*w.held = append(*w.held, p...)
	return len(p), w.spill()
}

// spill sends the buffer if it is full.
func (w *response) spill() (err error) {
	if len(*w.held) >= heldBytes {
		_, err = w.ResponseWriter.Write(*w.held)
		w.started, *w.held = true, (*w.held)[:0]
	}
	return err
}

func (w *response) finish() {
	if w.held == nil {
		return
	}
	if !w.started {
		w.Header().Set("Content-Length", strconv.Itoa(len(*w.held)))
	}
	_, _ = w.ResponseWriter.Write(*w.held) // it fails only if the client has gone
	buffers.Put(w.held)
}

func (w *response) table(format output.Format, layout output.Layout, fill func(*output.Writer) error) error {
	w.begin(mediaTypes[format])
	return output.Write(w, format, layout, fill)
}

// result sends what a job of package geokern returned.
func (w *response) result(format output.Format, result interface{ Write(io.Writer, string) error }) error {
	w.begin(mediaTypes[format])
	return result.Write(w, string(format))
}

func (w *response) json(value any) error {
	w.begin(jsonType)
	return json.NewEncoder(w).Encode(value)
}

// fixed serves what never changes, and lets a browser keep it.
func fixed(mediaType string, content []byte) handler {
	tag := fmt.Sprintf(`"%.12x"`, sha256.Sum256(content))
	return func(w *response, r *http.Request) error {
		w.Header().Set("Content-Type", mediaType)
		w.Header().Set("ETag", tag)
		http.ServeContent(w.ResponseWriter, r, "", time.Time{}, bytes.NewReader(content))
		return nil
	}
}

// problem is an error that the client is told.
type problem struct {
	status    int
	Message   string `json:"error"`
	Parameter string `json:"parameter,omitempty"`
}

func (p *problem) Error() string { return p.Message }

func (p *problem) send(w http.ResponseWriter) {
	w.Header().Set("Content-Type", jsonType)
	if p.status == http.StatusServiceUnavailable {
		w.Header().Set("Retry-After", "1")
	}
	w.WriteHeader(p.status)
	_ = json.NewEncoder(w).Encode(p) // it fails only if the client has gone
}

// raster places the values of a grid, which run row by row from the south-west.
type raster struct {
	West    float64 `json:"west"`
	South   float64 `json:"south"`
	Cell    float64 `json:"cell"`
	Columns int     `json:"columns"`
	Rows    int     `json:"rows"`
	Width   float64 `json:"width,omitempty"` // of a cell, if it is not Cell
}

func rasterOf(p grid.Raster) raster {
	box := p.Box()
	return raster{grid.Degrees(box.West), grid.Degrees(box.South), grid.Degrees(p.Cell), p.Columns, p.Rows, grid.Degrees(p.Width)}
}

// values is a JSON array in which NaN is null.
type values []float32

func (v values) MarshalJSON() ([]byte, error) {
	b := append(make([]byte, 0, 12*len(v)+2), '[')
	for i, x := range v {
		if i > 0 {
			b = append(b, ',')
		}
		if math.Abs(float64(x)) <= math.MaxFloat32 {
			b = output.AppendFloat(b, float64(x))
		} else {
			b = append(b, "null"...)
		}
	}
	return append(b, ']'), nil
}
