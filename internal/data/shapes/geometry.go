package shapes

import (
	"bytes"
	"encoding/json"
	"errors"
	"fmt"
	"math"
	"strconv"

	"github.com/paulmach/orb"
)

// object is any GeoJSON object. orb's own decoder is not used, as it reads a
// missing or null coordinate as zero.
type object struct {
	Type        string          `json:"type"`
	ID          any             `json:"id"`
	Properties  map[string]any  `json:"properties"`
	Features    []object        `json:"features"`
	Geometry    *object         `json:"geometry"`
	Geometries  []object        `json:"geometries"`
	Coordinates json.RawMessage `json:"coordinates"`
}

func (o *object) appendFeatures(features []Feature) (_ []Feature, err error) {
	if o.Type == "FeatureCollection" {
		for i := range o.Features {
			if features, err = o.Features[i].appendFeatures(features); err != nil {
				return nil, err
			}
		}
		return features, nil
	}
	feature, shape := Feature{ID: o.ID, Properties: o.Properties}, o
	if o.Type == "Feature" {
		shape = o.Geometry
	}
	if shape != nil {
		if feature.Geometry, err = shape.geometry(); err != nil {
			return nil, fmt.Errorf("feature %d: %w", len(features)+1, err)
		}
	}
	return append(features, feature), nil
}

func (o *object) geometry() (orb.Geometry, error) {
	switch o.Type {
	case "Point":
		return coordinates(o, toPoint)
	case "MultiPoint":
		return coordinates(o, each[orb.MultiPoint](toPoint))
	case "LineString":
		return coordinates(o, each[orb.LineString](toPoint))
	case "MultiLineString":
		return coordinates(o, each[orb.MultiLineString](each[orb.LineString](toPoint)))
	case "Polygon":
		return coordinates(o, each[orb.Polygon](toRing))
	case "MultiPolygon":
		return coordinates(o, each[orb.MultiPolygon](each[orb.Polygon](toRing)))
	case "GeometryCollection":
		var members orb.Collection
		for i := range o.Geometries {
			member, err := o.Geometries[i].geometry()
			if err != nil {
				return nil, err
			}
			if member != nil {
				members = append(members, member)
			}
		}
		return members, nil
	}
	return nil, fmt.Errorf("%.40q is not a GeoJSON type", o.Type)
}

// coordinates gives nil for an empty array, which RFC 7946 allows for "no shape".
func coordinates[In any, Out orb.Geometry](o *object, convert func(In) Out) (orb.Geometry, error) {
	if len(o.Coordinates) > 0 && string(bytes.TrimSpace(o.Coordinates[1:])) == "]" {
		return nil, nil
	}
	var decoded In
	err := json.Unmarshal(o.Coordinates, &decoded)
	if _, ok := errors.AsType[*json.UnmarshalTypeError](err); ok || len(o.Coordinates) == 0 || bytes.Contains(o.Coordinates, []byte("null")) {
		return nil, fmt.Errorf("the coordinates are not those of a %s", o.Type)
	}
	if err != nil {
		return nil, err
	}
	return convert(decoded), nil
}

func each[List ~[]Out, In, Out any](convert func(In) Out) func([]In) List {
	return func(in []In) List {
		out := make(List, len(in))
		for i := range in {
			out[i] = convert(in[i])
		}
		return out
	}
}

func toPoint(p position) orb.Point { return orb.Point(p) }

// toRing closes a ring that was left open.
func toRing(positions []position) orb.Ring {
	ring := each[orb.Ring](toPoint)(positions)
	if len(ring) > 0 && ring[0] != ring[len(ring)-1] {
		ring = append(ring, ring[0])
	}
	return ring
}

// position is [longitude, latitude], ignoring any height.
type position [2]float64

func (p *position) UnmarshalJSON(text []byte) error {
	rest, isArray := bytes.CutPrefix(text, []byte("["))
	rest = bytes.TrimSuffix(rest, []byte("]"))
	for i := range p {
		var field []byte
		field, rest, _ = bytes.Cut(rest, []byte(","))
		degrees, err := strconv.ParseFloat(string(bytes.TrimSpace(field)), 64)
		if err != nil || !isArray {
			return fmt.Errorf("%.40q is not a position [longitude, latitude]", bytes.Join(bytes.Fields(text), nil))
		}
		p[i] = degrees
	}
	// Shapes that cross the date line run past 180; world outlines overshoot the poles by rounding.
	if math.Abs(p[0]) > 360 || math.Abs(p[1]) > 90.001 {
		return fmt.Errorf("%v, %v is not a longitude and a latitude; if the file is projected, convert it to EPSG:4326", p[0], p[1])
	}
	return nil
}
