// Package zones shares the area of each zone among grid cells.
package zones

import (
	"fmt"
	"maps"
	"math"
	"slices"
	"strconv"
	"strings"

	"github.com/paulmach/orb"
	"github.com/paulmach/orb/planar"

	"github.com/geokern/geokern/internal/data/shapes"
	"github.com/geokern/geokern/internal/data/table"
)

// Shapes are the polygons of each zone by its id, in degrees. Each has an area.
type Shapes map[int64]orb.MultiPolygon

// idNames are the properties that may hold a zone's id, as table.Normalize spells them.
var idNames = []string{"locationid", "zoneid", "geoid", "id", "zone"}

// Read reads zones from GeoJSON. Ids are whole numbers, in the named property or else in one with a usual name.
// Features with the same id make one zone.
func Read(path, property string) (Shapes, error) {
	features, err := shapes.ReadFile(path)
	if err != nil {
		return nil, err
	}
	zones := make(Shapes)
	for i, f := range features {
		polygons := polygonsOf(f.Geometry)
		if len(polygons) == 0 {
			continue
		}
		id, err := idOf(f, property)
		if err != nil {
			return nil, fmt.Errorf("%s: feature %d: %w", path, i+1, err)
		}
		for _, p := range polygons {
			// Some exports repeat a whole feature, which must not double its area.
			if !slices.ContainsFunc(zones[id], p.Equal) {
				zones[id] = append(zones[id], p)
			}
		}
	}
	if len(zones) == 0 {
		return nil, fmt.Errorf("%s: no feature is a polygon with an area", path)
	}
	return zones, nil
}

func polygonsOf(geometry orb.Geometry) (all orb.MultiPolygon) {
	switch g := geometry.(type) {
	case orb.Polygon:
		g = slices.DeleteFunc(g, func(r orb.Ring) bool { return len(r) == 0 })
		if planar.Area(flatten(g)) > 0 {
			all = append(all, g)
		}
	case orb.MultiPolygon:
		for _, member := range g {
			all = append(all, polygonsOf(member)...)
		}
	case orb.Collection:
		for _, member := range g {
			all = append(all, polygonsOf(member)...)
		}
	}
	return all
}

func idOf(f shapes.Feature, property string) (int64, error) {
	names, keys := idNames, slices.Sorted(maps.Keys(f.Properties))
	if property != "" {
		names = []string{table.Normalize(property)}
	}
	const advice = "name the property that holds the zone's id with --zone-property"
	for _, name := range names {
		value := f.ID
		if i := slices.IndexFunc(keys, func(key string) bool { return table.Normalize(key) == name }); i >= 0 {
			value = f.Properties[keys[i]]
		} else if name != "id" || f.ID == nil {
			continue
		}
		text := strings.TrimSpace(fmt.Sprint(value))
		if id, err := strconv.ParseInt(text, 10, 64); err == nil {
			return id, nil
		}
		if id, err := strconv.ParseFloat(text, 64); err == nil && id == math.Trunc(id) && math.Abs(id) < 1<<53 {
			return int64(id), nil
		}
		return 0, fmt.Errorf("its %s %.60q is not a whole number; %s", name, text, advice)
	}
	return 0, fmt.Errorf("it has no %s; %s, out of %.400q", names[0], advice, strings.Join(keys, ", "))
}
