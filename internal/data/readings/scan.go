package readings

import (
	"context"
	"errors"
	"slices"

	"github.com/geokern/geokern/internal/base/parallel"
	"github.com/geokern/geokern/internal/base/series"
	"github.com/geokern/geokern/internal/data/table"
	"github.com/geokern/geokern/internal/store/pack"
)

// A Visitor is called on all workers at once with batches that are not empty,
// and must not change them. What it returns, unless nil, is called one at a time
// and in a fixed order; the batch stays valid until then. Batches and order are
// the same at any thread count: packs first, then tables, each in input order.
type Visitor func(*series.Batch) (commit func() error)

// A piece is a batch in memory, or a block of a pack.
type piece struct {
	batch *series.Batch
	pack  *packed
	block int
}

// A pass is one call of Scan.
type pass struct {
	*Archive
	visit  Visitor
	survey *survey     // nil if the archive has been surveyed
	labels table.Names // the parameters and units of long tables
	long   []*converter
}

// Scan passes over the readings. If wanted is not nil, it says which of Blocks to read.
func (a *Archive) Scan(ctx context.Context, wanted []bool, visit Visitor) error {
	if a.omitted != nil {
		visit = a.omitted.before(visit)
	}
	p := &pass{Archive: a, visit: visit}
	if !a.counted {
		p.survey = newSurvey(a)
	}
	known := len(a.pieces)
	if err := p.readPieces(ctx, 0, wanted); err != nil {
		return err
	}
	if a.hasTables() {
		if err := p.readTables(ctx); err != nil {
			return err
		}
		// A pack that came through a pipe has only now been met.
		if err := p.readPieces(ctx, known, nil); err != nil {
			return err
		}
	}
	if p.survey != nil {
		p.survey.finish()
		a.finishCount()
	}
	return nil
}

// Survey makes a first pass, unless there has been one. What comes through a pipe is held.
func (a *Archive) Survey(ctx context.Context) error {
	switch {
	case a.counted:
		return nil
	case !a.Repeatable():
		return a.Hold(ctx)
	}
	return a.Scan(ctx, nil, func(*series.Batch) func() error { return nil })
}

// Each calls visit for every reading, one at a time, in the order of Scan.
func (a *Archive) Each(ctx context.Context, visit func(series.Reading)) error {
	return a.Scan(ctx, nil, func(b *series.Batch) func() error {
		return func() error {
			for r := range b.All() {
				visit(r)
			}
			return nil
		}
	})
}

func (p *pass) readPieces(ctx context.Context, from int, wanted []bool) error {
	var chosen []int
	for i := from; i < len(p.pieces); i++ {
		if wanted == nil || wanted[i] {
			chosen = append(chosen, i)
		}
	}
	decoders := make([]pack.Decoder, p.Workers())
	slots := make([]struct {
		series.Batch
		marks []mark
	}, parallel.Slots(p.Workers()))
	sites := len(p.sites.all)
	return parallel.InOrder(ctx, len(chosen), p.Workers(), func(i, worker, slot int) (func() error, error) {
		piece, b, removed, name := p.pieces[chosen[i]], &slots[slot].Batch, 0, ""
		if piece.batch != nil {
			shared := *piece.batch
			b = &shared
		} else {
			if err := piece.pack.Read(piece.block, &decoders[worker], b); err != nil {
				return nil, err
			}
			removed, name = piece.pack.translate(b), piece.pack.Name
		}
		b.Sites, b.Worker, b.Block = sites, worker, -1
		if p.blocks != nil {
			b.Block = chosen[i]
		}
		var commit func() error
		if b.Len() > 0 {
			commit = p.visit(b)
		}
		if p.survey == nil {
			return commit, nil
		}
		slots[slot].marks = appendMarks(slots[slot].marks[:0], b, &p.qualities.clocks)
		return func() error {
			p.survey.enter(slots[slot].marks, name)
			p.survey.sign(b)
			p.survey.unwanted += int64(removed)
			return call(commit)
		}, nil
	})
}

func call(commit func() error) error {
	if commit == nil {
		return nil
	}
	return commit()
}

func (p *pass) readTables(ctx context.Context) error {
	if p.drained {
		return errors.New("a pipe can be read only once; save the readings to a file")
	}
	if p.piped {
		p.drained = true
	}
	workers := make([]converted, p.Workers())
	opened := len(p.packs)
	rows, err := table.Read(ctx, p.paths, p.options.Table, func(f *table.File) (*table.Plan, error) {
		if pack.Recognise(f.Head) {
			if slices.ContainsFunc(p.packs[:opened], func(known *packed) bool { return known.Name == f.Name }) {
				return nil, nil
			}
			return nil, p.openPack(f)
		}
		if isBeside(f) {
			return nil, nil
		}
		l, err := p.layoutOf(f)
		switch {
		case err == nil:
			return p.plan(l, workers)
		case p.isStationList(l, err) && (f.Name == "stdin" || isPipe(f.Name)):
			return nil, errors.New(f.Name + " holds stations and no readings; give it with --stations")
		case p.isStationList(l, err) || f.Found && !resemblesReadings(l, err):
			return nil, nil // Open has dealt with it
		}
		return nil, err
	})
	switch {
	case err != nil:
		return err
	case p.survey != nil:
		p.report.Table = *rows
		p.tableRows = rows.Used()
		for _, c := range p.long {
			if err := c.parameters.finish(c.layout, &p.report); err != nil {
				return err
			}
		}
		return p.admitPacks()
	case rows.Used() != p.tableRows:
		return errChanged
	}
	return nil
}

var errChanged = errors.New("the readings changed while they were being read")

// plan converts a table's batches in parallel where the sites are known. Where
// rows bring new sites, it does so in order, which fixes the sites' numbers.
func (p *pass) plan(l *layout, workers []converted) (*table.Plan, error) {
	c, err := newConverter(p, l)
	if err != nil {
		return nil, err
	}
	convert := func(rows *table.Batch) error {
		w := &workers[rows.Worker]
		if err := c.convert(rows, w); err != nil {
			return err
		}
		if w.commit = nil; w.Len() > 0 {
			w.commit = p.visit(&w.Batch)
		}
		if p.survey != nil {
			w.marks = appendMarks(w.marks[:0], &w.Batch, &p.qualities.clocks)
		}
		return nil
	}
	commit := func(rows *table.Batch) error {
		w := &workers[rows.Worker]
		if p.survey != nil {
			p.survey.enter(w.marks, l.file.Name)
			p.survey.sign(&w.Batch)
			p.survey.enterRows(c, w)
		}
		return call(w.commit)
	}
	plan := &table.Plan{Columns: c.columns, Filters: c.filters(), Width: l.width, Batch: convert, InOrder: commit}
	if c.parameters != nil {
		p.long = append(p.long, c)
	}
	if c.inOrder {
		plan.Batch, plan.InOrder = nil, func(rows *table.Batch) error {
			if err := convert(rows); err != nil {
				return err
			}
			return commit(rows)
		}
	}
	return plan, nil
}
