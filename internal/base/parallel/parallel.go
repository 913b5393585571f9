// Package parallel runs numbered jobs on a few goroutines, with results that do
// not depend on how many.
package parallel

import (
	"context"
	"sync"
	"sync/atomic"

	"golang.org/x/sync/errgroup"
)

// Each runs jobs 0 to n−1 on so many workers, in no fixed order, until one
// fails or ctx ends. worker is below workers, and picks a job's scratch space.
func Each(ctx context.Context, n, workers int, job func(i, worker int) error) error {
	var next atomic.Int64
	group, ctx := errgroup.WithContext(ctx)
	for worker := range min(max(workers, 1), n) {
		group.Go(func() (err error) {
			for i := int(next.Add(1) - 1); i < n && err == nil; i = int(next.Add(1) - 1) {
				if err = ctx.Err(); err == nil {
					err = job(i, worker)
				}
			}
			return err
		})
	}
	return group.Wait()
}

// Slots is how many jobs of InOrder can be under way or waiting to commit.
func Slots(workers int) int { return 2 * workers }

// InOrder runs jobs 0 to n−1 on so many workers. What a job returns, unless it
// is nil, is called later: one at a time, in the order of the jobs. A job has
// its slot to itself until then. Sums that are added up in these commits do not
// depend on the number of workers. Of several errors, the earliest job's is returned.
func InOrder(ctx context.Context, n, workers int, job func(i, worker, slot int) (commit func() error, err error)) error {
	type outcome struct {
		commit func() error
		err    error
		ready  bool
	}
	var (
		mu                 sync.Mutex
		freed              = sync.NewCond(&mu)
		outcomes           = make([]outcome, Slots(workers))
		started, committed int
		committing         bool
		failure            error
		group              sync.WaitGroup
	)
	// Whoever finishes the oldest job commits it and those behind it, so that
	// no worker sleeps while there is a free slot.
	drain := func() {
		for committing = true; failure == nil && outcomes[committed%len(outcomes)].ready; committed++ {
			o := outcomes[committed%len(outcomes)]
			mu.Unlock()
			if o.err == nil && o.commit != nil {
				o.err = o.commit()
			}
			mu.Lock()
			outcomes[committed%len(outcomes)], failure = outcome{}, o.err
			freed.Broadcast()
		}
		committing = false
	}
	for worker := range min(workers, n) {
		group.Go(func() {
			mu.Lock()
			defer mu.Unlock()
			for failure == nil && started < n {
				if started-committed == len(outcomes) {
					freed.Wait()
					continue
				}
				i, o := started, outcome{err: ctx.Err(), ready: true}
				started++
				mu.Unlock()
				if o.err == nil {
					o.commit, o.err = job(i, worker, i%len(outcomes))
				}
				mu.Lock()
				if outcomes[i%len(outcomes)] = o; !committing {
					drain()
				}
			}
		})
	}
	group.Wait()
	return failure
}
