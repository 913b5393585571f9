package events

import (
	"context"
	"fmt"
	"os"

	"github.com/geokern/geokern/internal/base/calendar"
	"github.com/geokern/geokern/internal/base/grid"
	"github.com/geokern/geokern/internal/base/notice"
	"github.com/geokern/geokern/internal/data/table"
)

// Input is the files to count, and how to read them.
type Input struct {
	Paths   []string // event files and parts
	Options table.Options
	// Zoned allows files with zone ids. Their shapes are needed only by Field.
	Zoned bool
}

// Read counts the events of all inputs. It does not judge them, since they may be only a part of the whole.
func Read(ctx context.Context, in Input, s Settings, log *notice.Log) (*Counts, error) {
	if err := s.Check(); err != nil {
		return nil, err
	}
	r := &reading{Counts: new(Counts), Input: in, given: s, log: log, remarked: make(map[string]bool)}
	r.counters = make([]counter, in.Options.Workers())
	for i := range r.counters {
		r.counters[i].counts = r.Counts
	}
	in.Options.Part = r.addPart
	report, err := table.Read(ctx, in.Paths, in.Options, r.plan)
	if err != nil {
		return nil, err
	}
	r.settle(Settings{})
	r.report.Merge(report)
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
}

// settle fixes the settings at the first input.
func (r *reading) settle(ofPart Settings) {
	if r.settings.Cell == 0 {
		r.settings = r.given.or(ofPart).or(defaults)
		r.ledger.Require(r.settings.byFlag())
	}
}

func (r *reading) admit(s *scope) error {
	if r.scope == nil {
		r.scope = s
	}
	return r.scope.agrees(s)
}

func (r *reading) plan(f *table.File) (*table.Plan, error) {
	r.settle(Settings{})
	if f.Format == table.Other {
		return &table.Plan{}, nil // the reader says what it is
	}
	c, err := findColumns(f, r.settings)
	if err != nil {
		return nil, err
	}
	s := &scope{Box: r.settings.Box, Value: c.valueName, Timed: c.time.Index >= 0, file: f.Name}
	if s.Box == nil && c.taxi {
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
	if c.remark != "" && !r.remarked[c.remark] {
		r.remarked[c.remark] = true
		r.log.Notef("%s %s", f.Name, c.remark)
	}
	from, to := r.settings.days()
	rules := &rules{
		zoned: c.zone >= 0, boxed: s.Box != nil, box: grid.World,
		start: from * calendar.SecondsPerDay, end: (to + 1) * calendar.SecondsPerDay,
		cell: newDivider(r.settings.Cell, grid.World.West), period: newDivider(r.settings.Step.Period(), calendar.FirstDay*calendar.SecondsPerDay),
	}
	if rules.boxed {
		rules.box = *s.Box
	}
	plan := &table.Plan{Batch: func(b *table.Batch) error { r.counters[b.Worker].count(b, rules); return nil }}
	plan.Columns, rules.time, rules.value = c.plan(r.Options.Strict)
	return plan, nil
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
