package network

import (
	"context"
	"sync"
	"sync/atomic"

	"golang.org/x/sync/errgroup"

	"github.com/geokern/geokern/kernels"
)

// sideBySide runs jobs 0 to n−1, as many at once as the back end gains from and at most so many. Each is given the
// trainer to use, on which it gets the result that it would get alone.
func sideBySide(ctx context.Context, trainer kernels.Trainer, n, most int, job func(ctx context.Context, trainer kernels.Trainer, i int) error) error {
	workers, leave := 1, func(context.Context) {}
	switch t := trainer.(type) {
	case kernels.GroupTrainer:
		workers = max(1, min(n, most, t.GroupSize()))
		g := &group{GroupTrainer: t, members: workers}
		trainer, leave = g, g.leave
	case kernels.DividedTrainer:
		trainer, workers = t.Divide(max(1, min(n, most)))
	}
	var next atomic.Int64
	all, ctx := errgroup.WithContext(ctx)
	for range workers {
		all.Go(func() error {
			defer leave(ctx)
			for i := int(next.Add(1)) - 1; i < n; i = int(next.Add(1)) - 1 {
				if err := job(ctx, trainer, i); err != nil {
					return err
				}
			}
			return nil
		})
	}
	return all.Wait()
}

// A group holds each member's epoch back until all have one, and then gives them to the back end together.
type group struct {
	kernels.GroupTrainer

	lock    sync.Mutex
	members int
	round   *round
}

// A round is the epochs that are trained together.
type round struct {
	learners []kernels.Learner
	epochs   []kernels.Epoch
	done     chan struct{}
	losses   []float64
	err      error
}

type member struct {
	kernels.Learner
	group *group
}

func (g *group) NewLearner(n kernels.Network, x kernels.Examples) (kernels.Learner, error) {
	learner, err := g.GroupTrainer.NewLearner(n, x)
	if err != nil {
		return nil, err
	}
	return member{learner, g}, nil
}

func (m member) Train(ctx context.Context, epoch kernels.Epoch) (float64, error) {
	g := m.group
	g.lock.Lock()
	if g.round == nil {
		g.round = &round{done: make(chan struct{})}
	}
	r, i := g.round, len(g.round.learners)
	r.learners, r.epochs = append(r.learners, m.Learner), append(r.epochs, epoch)
	g.trainIfAllWait(ctx)
	g.lock.Unlock()
	if <-r.done; r.err != nil {
		return 0, r.err
	}
	return r.losses[i], nil
}

func (g *group) leave(ctx context.Context) {
	g.lock.Lock()
	defer g.lock.Unlock()
	g.members--
	g.trainIfAllWait(ctx)
}

func (g *group) trainIfAllWait(ctx context.Context) {
	if r := g.round; r != nil && len(r.learners) == g.members {
		g.round = nil
		r.losses, r.err = g.TrainGroup(ctx, r.learners, r.epochs)
		close(r.done)
	}
}
