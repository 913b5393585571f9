package table

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"math"
	"sync"

	"github.com/geokern/geokern/internal/store/sealed"
)

// Read reads every input: a file, a folder, an archive or "-". It calls
// plan for each file that is not empty, one at a time and in input order,
// while workers may still be busy with earlier files. A nil Plan passes the
// file over. Of several errors, the first in input order is returned.
func Read(ctx context.Context, paths []string, opt Options, plan func(*File) (*Plan, error)) (*Report, error) {
	inputs, err := list(paths)
	if err != nil {
		return nil, err
	}
	if opt.Range.IsSet() && len(inputs) != 1 {
		return nil, errors.New("--byte-range takes exactly one input file")
	}
	if opt.Level, err = opt.Level.resolve(); err != nil {
		return nil, err
	}
	if opt.chunkSize == 0 {
		opt.chunkSize = chunkSize
	}
	inner, cancel := context.WithCancel(ctx)
	defer cancel()
	r := &run{ctx: inner, opt: opt, plan: plan, failedAt: Position{File: math.MaxInt}}
	r.changed.L, r.checks = &r.mu, newChecks(opt.Where)
	for _, in := range inputs {
		if in.size < 0 {
			r.total = 0
			break
		}
		r.total += in.size
	}
	if opt.Range.IsSet() {
		r.total = max(0, min(r.total, opt.Range.End)-opt.Range.Start)
	}

	workers := make([]worker, opt.Workers())
	var group sync.WaitGroup
	for i := range workers {
		workers[i] = worker{run: r, index: new(index), Batch: Batch{Worker: i}}
		group.Go(workers[i].work)
	}
	r.openAll(inputs)
	group.Wait()
	if err := ctx.Err(); err != nil {
		return nil, err
	}
	if r.err != nil {
		return nil, r.err
	}
	report := &Report{Files: r.tables}
	if opt.Range.Start > 0 { // the file counts with its first range, so that merged parts count it once
		report.Files = 0
	}
	for i := range workers {
		report.addCounts(&workers[i].tally)
		for _, p := range workers[i].tally.Examples {
			report.addExample(p)
		}
	}
	for i, p := range report.Examples {
		report.Examples[i] = p.placedCheaply()
	}
	if report.Rows == 0 && len(inputs) == 1 && !opt.Range.IsSet() && (r.tables > 0 || r.files == r.blanks) {
		report.empty = inputs[0].name()
	}
	opt.WarnOfOffsets(report)
	r.judgeConditions(report)
	return report, nil
}

// A run is one call of Read. The calling goroutine opens and plans the files,
// a few ahead of the workers, which take chunks from the earliest that has one.
type run struct {
	ctx    context.Context
	opt    Options
	plan   func(*File) (*Plan, error)
	files  int // numbered so far
	tables int // of which planned
	blanks int // or blank

	checks      []*check
	filterNames Names // shared by all files, as each worker keeps a cache for it

	mu       sync.Mutex
	changed  sync.Cond
	queue    []*source
	opened   bool          // no more sources will come
	turn     chan struct{} // closed when the latest chunk with InOrder is done
	err      error
	failedAt Position // its Line is a chunk number

	progressMu  sync.Mutex
	done, total int64
}

// A source is a planned file that is being cut into chunks.
type source struct {
	file        *File
	checks      []*check // of Options.Where, if they apply
	plan        *Plan
	columns     []column
	rules       rowRules
	typed       bool        // some column refuses text, so a repeated header cannot pass for data
	delimiters  *delimiters // nil if every row needs care
	filters     []filter
	filterNames *Names
	places      []place // positions to be projected

	chunks     int64 // in all, or -1 for a stream, whose end must be met
	start, end int64 // the offsets between which lines start, for random access
	stream     *stream

	// Guarded by run.mu.
	next     int64
	busy     bool // a worker is reading from the stream
	users    int  // chunks in hand, plus one while queued
	link     *link
	finished chan struct{}
}

func (r *run) openAll(inputs []input) {
	defer r.update(func() { r.opened = true })
	for _, in := range inputs {
		if r.stopped() {
			return
		}
		if err := r.openInput(in); err != nil {
			r.fail(Position{File: r.files}, err)
		}
	}
}

func (r *run) submit(f *File, wait bool) error {
	f.Index = r.files
	s, err := r.prepare(f)
	if s == nil {
		f.close()
		if err == nil {
			r.files++
		}
		return err
	}
	r.files++
	r.tables++
	s.users, s.finished = 1, make(chan struct{})
	r.update(func() {
		for len(r.queue) > r.opt.Workers() {
			r.changed.Wait()
		}
		r.queue = append(r.queue, s)
	})
	if wait {
		<-s.finished
	}
	return nil
}

// prepare asks the caller for a plan, and returns nil if there is nothing to read.
func (r *run) prepare(f *File) (*source, error) {
	if f.Format == PlainText && len(f.Head) < headSize && isBlank(f.text.lines) {
		r.blanks++
		return nil, nil
	}
	if r.opt.Range.IsSet() && (f.Path == "" || f.Format != PlainText) {
		return nil, errNoRange(f)
	}
	if r.opt.Part != nil && bytes.HasPrefix(f.Head, []byte(sealed.Magic)) {
		return nil, r.opt.Part(f)
	}
	plan, err := r.plan(f)
	switch {
	case plan == nil && err == nil:
		return nil, nil
	case f.Found && !f.rawTaken && (err != nil || f.refusal != nil) && f.IsAside():
		r.opt.note("passed over " + f.Name + ", which is not a table")
		return nil, nil
	case f.Shapes && f.Found && (err != nil || !plan.Unfiltered):
		r.opt.note("passed over " + f.Name + ", which holds shapes and not points")
		return nil, nil
	case f.refusal != nil && !f.rawTaken:
		return nil, f.refusal
	case err != nil && f.sniffed.err != nil:
		return nil, fmt.Errorf("%s: %w", f.Name, f.sniffed.err)
	case err != nil:
		return nil, err
	case f.rawTaken:
		return nil, fmt.Errorf("%s: taken as a raw stream and also as a table", f.Name)
	case f.Shapes:
		r.opt.note(f.Name + " holds lines or polygons; each is taken to be at its centre")
	}
	s := &source{file: f, plan: plan, filterNames: &r.filterNames}
	if !plan.Unfiltered {
		s.checks = r.checks
	}
	if plan.Lines && len(s.checks) > 0 {
		return nil, fmt.Errorf("%s: --where needs columns, and this file has lines of fixed width", f.Name)
	}
	if !plan.Lines {
		if err := s.prepareColumns(r.ctx); err != nil {
			return nil, err
		}
	}
	if f.Format == Parquet {
		err = s.prepareParquet()
	} else {
		err = s.prepareText(r.ctx)
	}
	if err != nil {
		return nil, err
	}
	return s, nil
}

func errNoRange(f *File) error {
	return fmt.Errorf("%s: --byte-range needs a plain text file: not compressed, UTF-16, Parquet, an archive or a pipe", f.Name)
}

// Unseal reads a file that Options.Part was given, and unmarshals its header.
func (f *File) Unseal(format sealed.Format, header any) (*sealed.File, error) {
	if f.Path != "" { // with its size known, it is read without spare copies
		return format.Open(f.Path, header)
	}
	return format.Read(f.Raw(), f.Name, header)
}
