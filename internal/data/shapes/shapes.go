// Package shapes reads GeoJSON in degrees of longitude and latitude: a feature
// collection, one feature a line, or bare geometries; plain, gzip or zstd.
package shapes

import (
	"bytes"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"os"

	"github.com/paulmach/orb"

	"github.com/geokern/geokern/internal/data/table"
)

const (
	maxBytes   = 128 << 20 // after decompression
	maxNesting = 32        // a polygon in a collection needs 8
	maxObjects = 1 << 21   // JSON objects; each costs memory however short it is
)

// Feature is a shape with its attributes.
type Feature struct {
	ID         any            // a string, a json.Number, or nil
	Properties map[string]any // numbers are json.Number, so long ids keep their digits
	Geometry   orb.Geometry   // nil for a feature without a shape
}

// ReadFile returns the features of a GeoJSON file, at least one.
func ReadFile(path string) ([]Feature, error) {
	file, err := os.Open(path)
	if err != nil {
		return nil, err
	}
	defer file.Close()
	return Read(file, path)
}

// Read is ReadFile for a stream. name is used in messages.
func Read(r io.Reader, name string) ([]Feature, error) {
	text, err := table.ReadDocument(r, name, maxBytes)
	if err != nil {
		return nil, err
	}
	failAt := func(offset int64, err error) error {
		return fmt.Errorf("%s:%d: %w", name, 1+bytes.Count(text[:min(offset, int64(len(text)))], []byte("\n")), err)
	}
	if offset, err := checkStructure(text); err != nil {
		return nil, failAt(offset, err)
	}
	var features []Feature
	decoder := json.NewDecoder(bytes.NewReader(text))
	decoder.UseNumber()
	for {
		start := decoder.InputOffset()
		var o object
		err := decoder.Decode(&o)
		if errors.Is(err, io.EOF) {
			break
		}
		if err != nil {
			offset, err := explain(err, text[start:])
			return nil, failAt(start+offset, err)
		}
		if features, err = o.appendFeatures(features); err != nil {
			return nil, failAt(int64(len(text)-len(bytes.TrimSpace(text[start:]))-trailingSpace(text)), err)
		}
	}
	if len(features) == 0 {
		return nil, fmt.Errorf("%s: the GeoJSON holds no feature", name)
	}
	return features, nil
}

func trailingSpace(text []byte) int { return len(text) - len(bytes.TrimRight(text, " \t\r\n")) }

// explain puts a decoding error in a user's terms, with its offset in rest.
func explain(err error, rest []byte) (int64, error) {
	if e, ok := errors.AsType[*json.UnmarshalTypeError](err); ok {
		if e.Field == "" {
			return e.Offset, fmt.Errorf("this is not GeoJSON: found a JSON %s, not an object", e.Value)
		}
		return e.Offset, fmt.Errorf("this is not GeoJSON: %s is a JSON %s", e.Field, e.Value)
	}
	if errors.Is(err, io.ErrUnexpectedEOF) {
		return int64(len(rest)), errors.New("the file is cut off")
	}
	// A Decoder's offset counts from wherever its buffer starts; Unmarshal's is exact.
	var offset int64
	if e, ok := errors.AsType[*json.SyntaxError](json.Unmarshal(rest, new(struct{}))); ok {
		offset = max(0, e.Offset-1)
	}
	return offset, fmt.Errorf("this is not GeoJSON (%w); ogr2ogr -f GeoJSON -t_srs EPSG:4326 converts other formats", err)
}

// checkStructure applies the limits before anything is decoded, and blanks the
// record separators of a GeoJSON text sequence (RFC 8142).
func checkStructure(text []byte) (offset int64, err error) {
	depth, objects, quoted := 0, 0, false
	for i := 0; i < len(text); i++ {
		switch c := text[i]; {
		case c == '"':
			quoted = !quoted
		case quoted && c == '\\':
			i++
		case quoted:
		case c == 0x1e:
			text[i] = ' '
		case c == '}' || c == ']':
			depth--
		case c == '{' || c == '[':
			if depth++; depth > maxNesting {
				return int64(i), fmt.Errorf("the JSON is nested deeper than the limit of %d", maxNesting)
			}
			if c == '{' {
				if objects++; objects > maxObjects {
					return int64(i), fmt.Errorf("the JSON has more than the limit of %d objects", maxObjects)
				}
			}
		}
	}
	return 0, nil
}
