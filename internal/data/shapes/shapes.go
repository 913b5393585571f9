// Package shapes reads outlines, areas and zones whole, in degrees of longitude and latitude,
// from any format that package features knows or a table with a column of shapes; plain, zipped, gzip or zstd.
package shapes

import (
	"bufio"
	"fmt"
	"os"
	"strings"

	"github.com/paulmach/orb"

	"github.com/geokern/geokern/internal/data/features"
	"github.com/geokern/geokern/internal/data/table"
)

const maxFeatures = 1 << 21

// Feature is a shape with its attributes.
type Feature struct {
	ID         any            // a string, or nil
	Properties map[string]any // strings, so long ids keep their digits; those that are null or empty are left out
	Geometry   orb.Geometry   // nil for a feature without a shape
}

// Options say what a file may leave open.
type Options = features.Options

// ReadFile returns the features of a file, at least one. "wards.gpkg:2021" names a layer of it.
func ReadFile(path string) ([]Feature, error) { return ReadFileWith(path, Options{}) }

// ReadFileWith is ReadFile with options.
func ReadFileWith(path string, o Options) ([]Feature, error) {
	file, err := os.Open(path)
	if colon := strings.LastIndexByte(path, ':'); err != nil && colon > 1 {
		if whole, failed := os.Open(path[:colon]); failed == nil {
			file, err, path, o.Layer = whole, nil, path[:colon], path[colon+1:]
		}
	}
	if err != nil {
		return nil, err
	}
	defer file.Close()
	content, compressed, done, err := table.Unpacked(file, path)
	if err != nil {
		return nil, err
	}
	defer done()
	buffered := bufio.NewReader(content)
	if head, _ := buffered.Peek(64); isTable(head) {
		return readTable(path, buffered, o)
	}
	o.ByColon = true
	source := features.Source{Name: path, Content: buffered}
	if info, err := file.Stat(); err == nil && info.Mode().IsRegular() && !compressed {
		source.Path = path
	}
	layer, err := features.Open(source, o)
	if err != nil {
		return nil, err
	}
	defer layer.Close()
	return collect(layer, path)
}

func collect(layer *features.Layer, name string) (all []Feature, _ error) {
	for r, err := range layer.Records() {
		switch {
		case err != nil:
			return nil, err
		case r.Fault != nil:
			return nil, layer.Blame(r, r.Fault)
		case len(all) == maxFeatures:
			return nil, fmt.Errorf("%s: there are more than the limit of %d shapes", name, maxFeatures)
		}
		feature := Feature{Properties: map[string]any{}, Geometry: r.Geometry}
		if r.ID != "" {
			feature.ID = r.ID
		}
		for i, value := range r.Values {
			if value != "" {
				feature.Properties[layer.Columns[i]] = value
			}
		}
		all = append(all, feature)
	}
	if len(all) == 0 {
		return nil, fmt.Errorf("%s: the %s holds no feature", name, layer.Format)
	}
	return all, nil
}
