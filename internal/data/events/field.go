package events

import (
	"context"
	"fmt"
	"maps"
	"math"
	"slices"
	"strings"
	"sync"

	"github.com/geokern/geokern/internal/base/grid"
	"github.com/geokern/geokern/internal/base/notice"
	"github.com/geokern/geokern/internal/base/parallel"
	"github.com/geokern/geokern/internal/base/words"
	"github.com/geokern/geokern/internal/data/zones"
)

// Field is counts laid out on their grid. It implements grid.Field.
type Field struct {
	// Value says what is summed: a column, or Count.
	Value string

	grid         grid.Grid
	cells, zones []packed // by step
	// Zones are shared out only when a step is asked for, as each covers many cells.
	shares  map[spot][]grid.Entry // with Place an index in zoned
	zoned   []int                 // the places that any zone touches, in order
	scratch sync.Pool             // of *[]float64 beside zoned, all zero
}

// Grid returns the cells and steps.
func (f *Field) Grid() grid.Grid { return f.grid }

// AppendStep appends the occupied places of a step.
func (f *Field) AppendStep(entries []grid.Entry, step int) []grid.Entry {
	var shared []float64
	if f.zones[step] != nil {
		scratch := f.scratch.Get().(*[]float64)
		defer func() { clear(*scratch); f.scratch.Put(scratch) }()
		shared = *scratch
		for r := range f.zones[step].records() {
			sum := r.sum.float()
			for _, share := range f.shares[r.spot] {
				shared[share.Place] += float64(sum * share.Value)
			}
		}
	}
	next := 0 // in shared
	sharedBefore := func(place int) {
		for ; next < len(shared) && f.zoned[next] < place; next++ {
			if shared[next] != 0 {
				entries = append(entries, grid.Entry{Place: f.zoned[next], Value: shared[next]})
			}
		}
	}
	for r := (unpacker{rest: f.cells[step]}); r.next(); {
		e := grid.Entry{Place: f.grid.Place(r.spot.xy()), Value: r.sum.float()}
		if sharedBefore(e.Place); next < len(shared) && f.zoned[next] == e.Place {
			e.Value += shared[next]
			next++
		}
		entries = append(entries, e)
	}
	sharedBefore(math.MaxInt)
	return entries
}

// Field settles what only the whole input can tell (the bad-row rule, the span, the extent), and lays the counts out.
// shapes may be nil if no event has a zone. The counts cannot be used afterwards.
func (c *Counts) Field(ctx context.Context, shapes zones.Shapes, threads int, log *notice.Log) (*Field, error) {
	if err := c.account(log); err != nil {
		return nil, err
	}
	if len(c.layers[inZones].periods) > 0 && shapes == nil {
		return nil, errNeedZones(c.scope.file)
	}
	if len(c.layers[inZones].periods) == 0 && shapes != nil {
		log.Warnf("--zones is not used, as the events have coordinates; --zone-column takes zone ids in their place")
	}
	c.settleZeros(log)
	f := &Field{Value: c.scope.Value, grid: c.span(log)}
	f.grid.Raster = grid.Raster{Cell: c.settings.Cell}
	if err := f.grid.Check(); err != nil {
		return nil, err
	}
	var err error
	if f.cells, err = c.bySteps(ctx, &c.layers[inCells], f.grid, threads); err != nil {
		return nil, err
	}
	if f.zones, err = c.bySteps(ctx, &c.layers[inZones], f.grid, threads); err != nil {
		return nil, err
	}
	trips := make(map[int64]uint64)
	for _, s := range f.zones {
		for r := range s.records() {
			trips[int64(r.spot)] += r.events
		}
	}
	shaped := slices.DeleteFunc(slices.Sorted(maps.Keys(trips)), func(id int64) bool { return shapes[id] == nil })
	anyCells := slices.ContainsFunc(f.cells, func(s packed) bool { return s != nil })
	if n, ids := tripsIn(trips, func(id int64) bool { return shapes[id] == nil }); n > 0 {
		if len(shaped) == 0 && !anyCells {
			return nil, fmt.Errorf("none of the events' zones (%s) has a shape in --zones; name the property that holds their ids with --zone-property", ids)
		}
		log.Warnf("left out %s in zones that have no shape: %s", words.Plural(n, "event"), ids)
	}
	box := c.scope.Box
	if box == nil {
		box = new(ownExtent(f.cells, c.settings.Cell, shapes, shaped, log))
	}
	f.grid.Raster = grid.Cover(*box, c.settings.Cell)
	if err := f.grid.Check(); err != nil {
		return nil, err
	}
	shares, err := shapes.Shares(ctx, shaped, f.grid.Raster, *box)
	if err != nil {
		return nil, err
	}
	if len(shares) == 0 && !anyCells {
		return nil, fmt.Errorf("no event's zone is inside the box %v; change --bbox", box)
	}
	if n, ids := tripsIn(trips, func(id int64) bool { return shapes[id] != nil && shares[id] == nil }); n > 0 {
		log.Notef("left out %s in zones outside the box: %s", words.Plural(n, "event"), ids)
	}
	f.index(shares)
	return f, nil
}

func errNeedZones(file string) error {
	return fmt.Errorf("%s has zone ids and no coordinates, so its trips cannot be put in cells without the zones' shapes; give them as GeoJSON with --zones", file)
}

// tripsIn adds up the trips of the chosen zones, and lists the first of their ids.
func tripsIn(trips map[int64]uint64, chosen func(id int64) bool) (total uint64, list string) {
	var ids []string
	for _, id := range slices.Sorted(maps.Keys(trips)) {
		if chosen(id) {
			total, ids = total+trips[id], append(ids, fmt.Sprint(id))
		}
	}
	return total, words.FirstFew(ids, 8)
}

func (f *Field) index(shares map[int64][]grid.Entry) {
	for _, entries := range shares {
		for _, e := range entries {
			f.zoned = append(f.zoned, e.Place)
		}
	}
	slices.Sort(f.zoned)
	f.zoned = slices.Compact(f.zoned)
	f.shares = make(map[spot][]grid.Entry, len(shares))
	for id, entries := range shares {
		for i := range entries {
			entries[i].Place, _ = slices.BinarySearch(f.zoned, entries[i].Place)
		}
		f.shares[spot(id)] = entries
	}
	f.scratch.New = func() any { return new(make([]float64, len(f.zoned))) }
}

// account reports the rows, and refuses counts that are empty or whose sums would not be exact.
func (c *Counts) account(log *notice.Log) error {
	r := &c.report
	if r.Used() == 0 && r.FilteredRows() > r.BadRows() {
		summary := strings.Join(r.Summary(), "\n")
		switch {
		case r.Filtered[outsideDates] > 0:
			return fmt.Errorf("no event is between --from and --to: %s", summary)
		case r.Filtered[outsideBox] > 0:
			return fmt.Errorf("no event is inside the box %v; change --bbox (west,south,east,north), or check that longitude and latitude are not swapped: %s",
				c.scope.Box, summary)
		}
	}
	if err := r.Check(); err != nil {
		return err
	}
	log.Note(r.Summary()...)
	log.Warn(c.ledger.Part().Gaps()...)
	if n := r.Filtered["missing "+passengers]; n > 0 {
		log.Warnf("left out %s with no passenger count; --value count takes every trip", words.Plural(uint64(n), "trip"))
	}
	if c.repeated != nil {
		log.Warnf("a file is given more than once, and its rows count each time")
	}
	switch {
	case c.sizes.Total >= maxTotal:
		return fmt.Errorf("the sizes of the values in %s add up to more than the limit of %.1e; give them in a larger unit", c.scope.Value, float64(maxTotal))
	case c.sizes.Largest > 0 && c.sizes.Largest < minScale:
		return fmt.Errorf("every value in %s is smaller than %g, too small to add exactly; give them in a smaller unit", c.scope.Value, minScale)
	}
	return nil
}

// bySteps empties a layer into one list for each step.
func (c *Counts) bySteps(ctx context.Context, l *layer, g grid.Grid, threads int) ([]packed, error) {
	parts := make([][]packed, g.Steps)
	for _, period := range l.sortedPeriods() {
		if second := int64(period) * c.settings.Step.Period(); second >= g.Start && second < g.End {
			step := (second - g.Start) / g.Step
			parts[step] = append(parts[step], l.periods[period].pile...)
		}
	}
	l.periods = nil
	lists := make([]packed, g.Steps)
	return lists, parallel.Each(ctx, g.Steps, threads, func(step, _ int) error {
		var p pile
		var w packer
		for i := 0; i < len(parts[step]) && ctx.Err() == nil; i++ {
			p = p.with(parts[step][i], &w)
		}
		lists[step], parts[step] = p.sum(&w), nil
		return ctx.Err()
	})
}
