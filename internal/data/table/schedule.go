package table

import "slices"

// A task is one chunk of text or one Parquet row group.
type task struct {
	*source
	number         int64
	before, after  *link
	turn, nextTurn chan struct{}
}

// A worker fills its one batch again and again, so that the buffers stay in its core's cache.
type worker struct {
	Batch
	run      *run
	index    *index
	shape    shape
	shapeFor *source
	fields   splitter
}

func (r *run) update(change func()) {
	r.mu.Lock()
	change()
	r.mu.Unlock()
	r.changed.Broadcast()
}

// fail keeps the earliest error. Work before it goes on, as it may find an
// earlier one still.
func (r *run) fail(at Position, err error) {
	r.update(func() {
		if at.Compare(r.failedAt) < 0 {
			r.failedAt, r.err = at, err
		}
	})
}

func (r *run) stopped() bool {
	r.mu.Lock()
	defer r.mu.Unlock()
	return r.err != nil || r.ctx.Err() != nil
}

func (r *run) advance(bytes int64) {
	if r.opt.Progress == nil {
		return
	}
	r.progressMu.Lock()
	defer r.progressMu.Unlock()
	if r.done += bytes; r.total > 0 {
		r.done = min(r.done, r.total)
	}
	r.opt.Progress(r.done, r.total)
}

// take waits for the next task, and reports false when there will be no more.
func (r *run) take() (task, bool) {
	r.mu.Lock()
	defer r.mu.Unlock()
	for {
		for i := 0; i < len(r.queue); i++ {
			s := r.queue[i]
			if s.busy {
				if s.plan.InOrder != nil {
					break // turns are given out in input order
				}
				continue
			}
			if s.next == s.chunks || s.file.Index >= r.failedAt.File || r.ctx.Err() != nil {
				r.queue = slices.Delete(r.queue, i, i+1)
				i--
				s.release()
				r.changed.Broadcast()
				continue
			}
			t := task{source: s, number: s.next, before: s.link, after: newLink()}
			s.next, s.users, s.link, s.busy = s.next+1, s.users+1, t.after, s.stream != nil
			if s.plan.InOrder != nil {
				t.turn, t.nextTurn = r.turn, make(chan struct{})
				r.turn = t.nextTurn
			}
			return t, true
		}
		if r.opened && len(r.queue) == 0 {
			return task{}, false
		}
		r.changed.Wait()
	}
}

func (s *source) release() {
	if s.users--; s.users == 0 {
		s.file.close()
		close(s.finished)
	}
}

func (w *worker) work() {
	r := w.run
	for {
		t, ok := r.take()
		if !ok {
			return
		}
		var err error
		if t.file.Format == Parquet {
			err = w.readRowGroup(&t)
		} else {
			err = w.readChunk(&t)
		}
		if err != nil {
			r.fail(Position{t.file.Index, t.number}, err)
		}
		if t.nextTurn != nil {
			t.awaitTurn()
			close(t.nextTurn)
		}
		r.mu.Lock()
		t.release()
		r.mu.Unlock()
	}
}

func (t *task) awaitTurn() {
	if t.turn != nil {
		<-t.turn
	}
}

// deliver settles the batch's accounts and calls the plan's functions.
func (w *worker) deliver(t *task) error {
	w.finish(t.source)
	if err := w.settle(len(t.columns)); err != nil {
		return err
	}
	w.setClocks(t.source)
	if w.rows > 0 && t.plan.Batch != nil {
		if err := t.plan.Batch(&w.Batch); err != nil {
			return err
		}
	}
	if w.rows > 0 && t.plan.InOrder != nil {
		t.awaitTurn()
		if w.run.failedBefore(t) {
			return nil
		}
		if err := t.plan.InOrder(&w.Batch); err != nil {
			return err
		}
	}
	if w.run.opt.Strict && len(w.tally.Examples) > 0 {
		first := w.tally.Examples[0].placed()
		w.tally.Examples = nil
		return first
	}
	return nil
}

func (r *run) failedBefore(t *task) bool {
	r.mu.Lock()
	defer r.mu.Unlock()
	return r.failedAt.Compare(Position{t.file.Index, t.number}) < 0
}
