package events

import (
	"context"
	"errors"
	"fmt"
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

// Layout says how counts become a field.
type Layout struct {
	Zones        *zones.File // may be nil if no event has a zone
	ZoneProperty string
	Mean         bool // a place's value is the mean of its events, and without any it has none
	Threads      int
}

// Field is counts laid out on their grid or in their zones. It implements grid.Field.
type Field struct {
	Value  string    // what is summed: a column, or Count
	Cell   grid.Size // as it was given
	Events uint64    // in all steps
	IDs    []string  // if the places are zones, their ids and shapes
	Shapes zones.Shapes

	grid         grid.Grid
	study        grid.Study
	cells, zones []packed // by step; a zone's spot is its index in shares
	// Zones are shared out only when a step is asked for, as each covers many cells.
	shares  [][]grid.Entry // with Place an index in zoned
	zoned   []int          // the places that any zone touches, in order
	scratch sync.Pool      // of *[]portion beside zoned, all zero
}

// portion is what falls to one place.
type portion struct{ sum, events float64 }

// Grid returns the cells and steps. Zones are one row of cells.
func (f *Field) Grid() grid.Grid { return f.grid }

// Study says which places take part.
func (f *Field) Study() grid.Study { return f.study }

// AppendStep appends the occupied places of a step.
func (f *Field) AppendStep(entries []grid.Entry, step int) []grid.Entry {
	var shared []portion
	if len(f.zones[step]) > 0 {
		scratch := f.scratch.Get().(*[]portion)
		defer func() { clear(*scratch); f.scratch.Put(scratch) }()
		shared = *scratch
		for r := range f.zones[step].records() {
			sum := r.sum.float()
			for _, share := range f.shares[r.spot] {
				shared[share.Place].sum += float64(sum * share.Value)
				shared[share.Place].events += float64(float64(r.events) * share.Value)
			}
		}
	}
	add := func(place int, p portion) {
		if f.study.Gaps {
			p.sum /= p.events
		}
		entries = append(entries, grid.Entry{Place: place, Value: p.sum})
	}
	next := 0 // in shared
	sharedBefore := func(place int) {
		for ; next < len(shared) && f.zoned[next] < place; next++ {
			if shared[next].events != 0 {
				add(f.zoned[next], shared[next])
			}
		}
	}
	for r := (unpacker{rest: f.cells[step]}); r.next(); {
		place, p := f.grid.Place(r.spot.xy()), portion{r.sum.float(), float64(r.events)}
		if sharedBefore(place); next < len(shared) && f.zoned[next] == place {
			p = portion{p.sum + shared[next].sum, p.events + shared[next].events}
			next++
		}
		add(place, p)
	}
	sharedBefore(math.MaxInt)
	return entries
}

// Field settles what only the whole input can tell (the bad-row rule, the span, the extent), and lays the counts out.
// The counts cannot be used afterwards.
func (c *Counts) Field(ctx context.Context, l Layout, log *notice.Log) (*Field, error) {
	if err := c.account(l.Mean, log); err != nil {
		return nil, err
	}
	switch anyZones := len(c.layers[inZones].periods)+len(c.layers[inNames].periods) > 0; {
	case anyZones && l.Zones == nil:
		return nil, errNeedZones(c.scope.file)
	case !anyZones && l.Zones != nil:
		log.Warnf("--zones is not used, as the events have coordinates; --by zone counts them in the zones, and --zone-column takes zone ids in their place")
	}
	c.settleZeros(log)
	f := &Field{Value: c.scope.Value, Cell: c.settings.size(), grid: c.span(log), study: grid.Study{Gaps: l.Mean}}
	if err := f.grid.Check(); err != nil {
		return nil, err
	}
	var err error
	if f.cells, err = c.bySteps(ctx, inCells, f.grid, l.Threads); err != nil {
		return nil, err
	}
	zoned, err := c.matchZones(ctx, f, l, log)
	if err != nil {
		return nil, err
	}
	var shares [][]grid.Entry
	if c.byZone {
		shares, err = c.layZones(ctx, f, zoned, log)
	} else {
		shares, err = c.layCells(ctx, f, zoned, l.Threads, log)
	}
	if err != nil {
		return nil, err
	}
	f.study.Counted = f.Value == Count && (c.byZone || len(shares) == 0)
	for zone, n := range zoned.events {
		if len(shares[zone]) > 0 {
			f.Events += n
		}
	}
	f.index(shares)
	return f, f.grid.Check()
}

func errNeedZones(file string) error {
	return fmt.Errorf("%s has zone ids and no coordinates, so its events have no place without the zones' shapes; give them with --zones", file)
}

func (f *Field) index(shares [][]grid.Entry) {
	for _, e := range slices.Concat(shares...) {
		f.zoned = append(f.zoned, e.Place)
	}
	slices.Sort(f.zoned)
	f.zoned, f.shares = slices.Compact(f.zoned), shares
	for _, entries := range shares {
		for i := range entries {
			entries[i].Place, _ = slices.BinarySearch(f.zoned, entries[i].Place)
		}
	}
	f.scratch.New = func() any { return new(make([]portion, len(f.zoned))) }
}

// account reports the rows, and refuses counts that are empty or whose sums would not be exact.
func (c *Counts) account(mean bool, log *notice.Log) error {
	r := &c.report
	if r.Used() == 0 && r.FilteredRows() > r.BadRows() {
		summary := strings.Join(r.Summary(), "\n")
		switch {
		case r.Filtered[outsideDates] > 0:
			return fmt.Errorf("no event is between --from and --to: %s", summary)
		case r.Filtered[outsideArea]+r.Filtered[outsideZones] > 0:
			return fmt.Errorf("no event is inside the shapes; check that they are of the same region, and that longitude and latitude are not swapped: %s", summary)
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
	if n := r.Filtered["missing value"]; n > 0 && !mean {
		log.Warnf("left out %s with no value, and in a sum a place without one holds 0; for measurements use --statistic mean", words.Plural(n, "row"))
	}
	if c.repeated != nil {
		log.Warnf("a file is given more than once, and its rows count each time")
	}
	switch {
	case mean && c.scope.Value == Count:
		return errors.New("--statistic mean needs a column to average; name it with --value")
	case c.sizes.Total >= maxTotal:
		return fmt.Errorf("the sizes of the values in %s add up to more than the limit of %.1e; give them in a larger unit", c.scope.Value, float64(maxTotal))
	case c.sizes.Largest > 0 && c.sizes.Largest < minScale:
		return fmt.Errorf("every value in %s is smaller than %g, too small to add exactly; give them in a smaller unit", c.scope.Value, minScale)
	}
	return nil
}

// bySteps empties a layer into one list for each step.
func (c *Counts) bySteps(ctx context.Context, layer int, g grid.Grid, threads int) ([]packed, error) {
	l, parts := &c.layers[layer], make([][]packed, g.Steps)
	for _, period := range l.sortedPeriods() {
		if second := int64(period) * c.settings.Step.Period(); second >= g.Start && second < g.End {
			step := g.StepOf(second)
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

// moveAll moves the records of every step. Several goroutines call move at once.
func moveAll(ctx context.Context, steps []packed, threads int, move func(*record) (spot, bool)) error {
	writers := make([]packer, max(1, threads))
	return parallel.Each(ctx, len(steps), threads, func(step, thread int) error {
		steps[step] = writers[thread].moved(steps[step], move)
		return nil
	})
}
