package events

import (
	"cmp"
	"context"
	"fmt"
	"maps"
	"math"
	"os"
	"slices"

	"github.com/geokern/geokern/internal/base/calendar"
	"github.com/geokern/geokern/internal/base/grid"
	"github.com/geokern/geokern/internal/base/notice"
	"github.com/geokern/geokern/internal/data/table"
	"github.com/geokern/geokern/internal/data/zones"
	"github.com/geokern/geokern/internal/store/sealed"
)

// Input is the files to count, and how to read them.
type Input struct {
	Paths   []string // event files and parts
	Options table.Options
	// Zoned allows files with zone ids. Their shapes are needed only by Field.
	Zoned bool
	// ByZone, if set, are the places: events with coordinates are put in them, and not in cells.
	ByZone       *zones.File
	ZoneProperty string
	// Area leaves out the events outside it. With ByZone it chooses whole zones, at the end.
	Area *zones.Area
}

// Read counts the events of all inputs. It does not judge them, since they may be only a part of the whole.
func Read(ctx context.Context, in Input, s Settings, log *notice.Log) (*Counts, error) {
	if err := s.Check(); err != nil {
		return nil, err
	}
	r := &reading{Counts: &Counts{area: in.Area, byZone: in.ByZone != nil}, Input: in, given: s, log: log, remarked: make(map[string]bool)}
	r.counters = make([]counter, in.Options.Workers())
	for i := range r.counters {
		r.counters[i].counts = r.Counts
	}
	in.Options.Part = r.addPart
	report, err := table.Read(ctx, in.Paths, in.Options, r.plan)
	if err != nil {
		return nil, err
	}
	r.settle(nil)
	r.report.Merge(report)
	in.Options.WarnOfOffsets(&r.report)
	for i := range r.counters {
		r.counters[i].finish()
	}
	return r.Counts, nil
}

// reading is the state of one Read.
type reading struct {
	*Counts
	Input
	given    Settings
	log      *notice.Log
	counters []counter
	remarked map[string]bool
	compared bool

	firstFound *table.File // in a folder or an archive
	mixed      bool

	locator   *zones.Locator // of Counts.placing
	zoneNames []spot
}

// settle fixes the settings at the first input, which is a part or nil.
func (r *reading) settle(part *partHeader) {
	if r.settings.Cell != 0 {
		return
	}
	part = cmp.Or(part, &partHeader{OpenStep: true})
	r.settings, r.openStep = r.given.or(part.Counting).or(defaults), part.OpenStep && r.given.Step == 0
	r.flags = joined(part.Flags, r.ownFlags())
	if r.Area == nil {
		delete(r.flags, areaFlag) // a part does not hold the shapes
	}
	r.ledger.Require(joined(r.settings.byFlag(), r.flags))
}

const areaFlag = "--area"

// ownFlags are those of this run that shape the counts, besides the Settings.
func (r *reading) ownFlags() sealed.Settings {
	flags := joined(r.Options.Settings(), nil)
	if r.Area != nil && !r.byZone {
		flags[areaFlag] = r.Area.Fingerprint()
	}
	return flags
}

func joined(a, b map[string]string) sealed.Settings {
	both := make(sealed.Settings)
	maps.Copy(both, a)
	maps.Copy(both, b)
	return both
}

// place gets ready to put positions in the zones.
func (r *reading) place() (err error) {
	if r.placing == nil {
		if r.placing, err = r.ByZone.Zones(r.ZoneProperty, "", nil); err != nil {
			return err
		}
		r.locator = r.placing.Shapes.Locator()
		for _, id := range r.placing.IDs {
			r.zoneNames = append(r.zoneNames, spot(r.names.Add(id)))
		}
	}
	return nil
}

func (r *reading) admit(s *scope) error {
	if r.scope == nil {
		r.scope = s
	}
	return r.scope.agrees(s, r.byZone)
}

func (r *reading) plan(f *table.File) (*table.Plan, error) {
	r.settle(nil)
	if f.Format == table.Other {
		return &table.Plan{}, nil // the reader says what it is
	}
	if !r.compared { // the reader does not take its options from a part
		if err := sealed.Compare(r.flags, "the first part", r.ownFlags(), "the run that reads "+f.Name); err != nil {
			return nil, err
		}
		r.compared = true
	}
	c, err := findColumns(f, r.settings, r.ZoneProperty, r.Zoned)
	if err != nil {
		return nil, err
	}
	s := &scope{Box: r.settings.Box, Value: c.valueName, Timed: c.time.Index >= 0, file: f.Name}
	if s.Timed {
		grain := f.Grain(c.time)
		s.Grain, r.openStep = map[table.Grain]grid.Step{table.Months: grid.Months(1), table.Years: grid.Months(12)}[grain], r.openStep && grain != table.Moments
	}
	switch {
	case s.Box != nil:
	case r.Area != nil && !r.byZone:
		s.Box = new(r.Area.Shapes.Extent())
	case c.taxi:
		s.Box = &NewYork
	}
	switch {
	case c.zone >= 0 && !r.Zoned:
		return nil, errNeedZones(f.Name)
	case !s.Timed && (r.settings.From != nil || r.settings.To != nil):
		return nil, fmt.Errorf("%s has no times for --from and --to to select; name their column with --time-column", f.Name)
	}
	if err := r.admit(s); err != nil {
		return nil, err
	}
	if err := r.enter(f); err != nil {
		return nil, err
	}
	if f.Found && !c.taxi && !f.Shapes {
		r.compareHeader(f)
	}
	for _, remark := range c.remarks {
		if !r.remarked[remark] {
			r.remarked[remark] = true
			r.log.Notef("%s %s", f.Name, remark)
		}
	}
	rules, err := r.rulesFor(c, s.Box)
	plan := &table.Plan{Batch: func(b *table.Batch) error { r.counters[b.Worker].count(b, rules); return nil }}
	plan.Columns, rules.time, rules.value = c.plan(r.Options.Strict, &r.names)
	return plan, err
}

// compareHeader warns once of a folder or an archive with unlike tables, such as crimes beside their outcomes.
func (r *reading) compareHeader(f *table.File) {
	names := func(f *table.File) (all []string) {
		for _, name := range f.Header() {
			all = append(all, table.Normalize(name))
		}
		slices.Sort(all)
		return all
	}
	r.firstFound = cmp.Or(r.firstFound, f)
	if !r.mixed && !slices.Equal(names(r.firstFound), names(f)) {
		r.mixed = true
		r.log.Warnf("%s and %s have different columns, yet the rows of both count as events; if they are of different kinds, give only the files of one", r.firstFound.Name, f.Name)
	}
}

func (r *reading) rulesFor(c columns, box *grid.Box) (_ *rules, err error) {
	from, to := r.settings.days()
	cells, period := r.settings.cells(box), r.settings.Step.Period()
	u := &rules{
		box: grid.World, start: from * calendar.SecondsPerDay, end: (to + 1) * calendar.SecondsPerDay, latest: math.MaxInt32 * period,
		column: newDivider(cells.Across(), grid.World.West), row: newDivider(cells.Cell, grid.World.South),
		period: newDivider(period, calendar.FirstDay*calendar.SecondsPerDay),
	}
	switch {
	case c.zone >= 0 && c.taxi:
		u.ids = inZones
	case c.zone >= 0:
		u.ids = inNames
	case r.byZone:
		err = r.place()
		u.zones, u.zoneNames = r.locator, r.zoneNames
	}
	if box != nil && !r.byZone {
		u.boxed, u.box, u.area = true, *box, r.Area
	}
	return u, err
}

// enter records a raw file, so that no part can bring its rows again.
func (r *reading) enter(f *table.File) error {
	path := f.Name
	if _, err := os.Stat(path); err != nil || f.Size < 0 { // a pipe, or a member of an archive
		path = "-"
	}
	if err := r.ledger.AddFile(path, r.Options.Range.Start, r.Options.Range.End); err != nil {
		if r.hasParts {
			return err
		}
		r.repeated = err
	}
	return nil
}
