package events

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"
	"strconv"

	"github.com/geokern/geokern/internal/base/grid"
	"github.com/geokern/geokern/internal/base/notice"
	"github.com/geokern/geokern/internal/base/words"
	"github.com/geokern/geokern/internal/data/zones"
)

// zoned is the zones of a file and the events in each. It is empty if no event has a zone.
type zoned struct {
	zones.Set
	events []uint64
}

// matchZones finds the shape of each id, and gives the field its events by zone.
func (c *Counts) matchZones(ctx context.Context, f *Field, l Layout, log *notice.Log) (z zoned, err error) {
	var steps [layers][]packed
	var used []string
	events, names := make(map[string]uint64), c.names.All()
	idOf := func(layer int, s spot) string {
		if layer == inNames {
			return names[s]
		}
		return strconv.FormatInt(int64(s), 10)
	}
	spots := make(map[int][]spot)
	for _, layer := range []int{inZones, inNames} {
		if steps[layer], err = c.bySteps(ctx, layer, f.grid, l.Threads); err != nil {
			return z, err
		}
		for r := range total(steps[layer]...).records() {
			id := idOf(layer, r.spot)
			used, spots[layer] = append(used, id), append(spots[layer], r.spot)
			events[id] += r.events
		}
	}
	if f.zones = steps[inZones]; len(used) == 0 {
		return z, nil
	}
	slices.SortFunc(used, shortFirst)
	used = slices.Compact(used)
	set := c.placing
	if set == nil {
		if set, err = l.Zones.Zones(l.ZoneProperty, c.settings.ZoneColumn, used); err != nil {
			return z, err
		}
	}
	if l.ZoneProperty == "" {
		log.Notef("the zones of %s go by %s; --zone-property chooses other ids", l.Zones.Path, set.Source)
	}
	z = zoned{*set, make([]uint64, len(set.IDs))}
	var lost leftOut
	for _, id := range used {
		if zone := set.Find(id); zone >= 0 {
			z.events[zone] += events[id]
		} else {
			lost.add(id, events[id])
		}
	}
	if lost.events > 0 {
		log.Warnf("left out %s", lost.in("that have no shape"))
	}
	for layer, all := range spots {
		zoneOf := make(map[spot]int, len(all))
		for _, s := range all {
			zoneOf[s] = set.Find(idOf(layer, s))
		}
		if err := moveAll(ctx, steps[layer], l.Threads, func(r *record) (spot, bool) { zone := zoneOf[r.spot]; return spot(zone), zone >= 0 }); err != nil {
			return z, err
		}
	}
	for step, named := range steps[inNames] {
		f.zones[step] = total(f.zones[step], named)
	}
	return z, nil
}

// shortFirst puts whole numbers in their order.
func shortFirst(a, b string) int { return cmp.Or(len(a)-len(b), cmp.Compare(a, b)) }

// leftOut is some zones and the number of their events.
type leftOut struct {
	ids    []string
	events uint64
}

func (l *leftOut) add(id string, events uint64) {
	if events > 0 {
		l.ids, l.events = append(l.ids, id), l.events+events
	}
}

func (l *leftOut) in(which string) string {
	return fmt.Sprintf("%s in zones %s: %s", words.Plural(l.events, "event"), which, words.FirstFew(l.ids, 8))
}

// layZones makes a place of each zone whose middle is in the box and the area, and gives it all of that zone's events.
func (c *Counts) layZones(ctx context.Context, f *Field, z zoned, log *notice.Log) (shares [][]grid.Entry, err error) {
	shares = make([][]grid.Entry, len(z.IDs))
	var outside leftOut
	var inside uint64
	var empty []string
	for zone, shape := range z.Shapes {
		middle := zones.Middle(shape)
		lon, lat := grid.Nano(middle.Lon()), grid.Nano(middle.Lat())
		if box := c.settings.Box; box != nil && !box.Holds(lon, lat) || c.area != nil && !c.area.Holds(lon, lat) {
			outside.add(z.IDs[zone], z.events[zone])
			continue
		}
		shares[zone], inside = []grid.Entry{{Place: len(f.IDs), Value: 1}}, inside+z.events[zone]
		f.IDs, f.Shapes = append(f.IDs, z.IDs[zone]), append(f.Shapes, shape)
		if z.events[zone] == 0 {
			empty = append(empty, z.IDs[zone])
		}
	}
	switch {
	case inside == 0:
		return nil, errors.New("no event is in a zone whose middle is inside --bbox and --area")
	case len(f.IDs) > grid.MaxSide:
		return nil, fmt.Errorf("there are %d zones, and the limit is %d; choose some with --bbox or --area", len(f.IDs), grid.MaxSide)
	case outside.events > 0:
		log.Notef("left out %s", outside.in("whose middle is outside --bbox or --area"))
	}
	if !f.study.Gaps && len(empty) > 0 && inside >= plenty*uint64(len(f.IDs)) {
		log.Notef("no event is in %d of %d zones, which count as zeros: %s; if the data do not cover them, leave them out with --area or --bbox",
			len(empty), len(f.IDs), words.FirstFew(empty, 8))
	}
	f.grid.Raster = grid.Raster{Columns: len(f.IDs), Rows: 1}
	f.study.Touching, err = f.Shapes.Locator().Touching(ctx)
	return shares, err
}
