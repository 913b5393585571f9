//go:build gpu

package gpu

import (
	"context"
	"errors"
	"fmt"
	"slices"

	"golang.org/x/sync/errgroup"

	"github.com/geokern/geokern/kernels"
)

// chunkRows readings or examples are allocated, and if need be streamed, as one.
// It does not depend on the card's memory, so neither does the order of summation.
const chunkRows = 1 << 20

type backend struct {
	devices []*device
	chunk   int // chunkRows, but in tests of what happens between chunks
}

var (
	_ kernels.Sweeper      = (*backend)(nil)
	_ kernels.GroupTrainer = (*backend)(nil)
	_ kernels.Pricer       = (*backend)(nil)
	_ kernels.Visitor      = (*readings)(nil)
	_ kernels.Refiner      = (*readings)(nil)
)

func openChecked(indices []int) (Backend, error) {
	b, err := open(indices)
	if err != nil {
		return nil, err
	}
	for _, d := range b.devices {
		if err := check(&backend{[]*device{d}, b.chunk}); err != nil {
			return nil, errors.Join(err, b.Close())
		}
	}
	return b, nil
}

func open(indices []int) (*backend, error) {
	all, err := listDevices()
	if err != nil {
		return nil, err
	}
	if len(indices) == 0 {
		indices = []int{0}
	}
	for i, index := range indices {
		switch {
		case index < 0 || index >= len(all):
			return nil, fmt.Errorf("there is no GPU %d; the driver lists %d, counted from 0", index, len(all))
		case slices.Contains(indices[:i], index):
			return nil, fmt.Errorf("GPU %d is given twice", index)
		}
	}
	b := &backend{chunk: chunkRows}
	for _, index := range indices {
		d, err := openDevice(all[index])
		if err != nil {
			return nil, errors.Join(err, b.Close())
		}
		b.devices = append(b.devices, d)
	}
	return b, nil
}

func (*backend) Name() string { return "cuda" }

func (b *backend) Devices() (all []Device) {
	for _, d := range b.devices {
		all = append(all, d.Device)
	}
	return all
}

func (b *backend) Close() (err error) {
	for _, d := range b.devices {
		err = errors.Join(err, d.close())
	}
	return err
}

// share gives each card an equal run of n items, as a job of its own. The first
// to fail stops the others.
func (b *backend) share(ctx context.Context, n int, job func(card, from, to int)) error {
	group, ctx := errgroup.WithContext(ctx)
	for card, d := range b.devices {
		from, to := ceilDiv(n*card, len(b.devices)), ceilDiv(n*(card+1), len(b.devices))
		if from < to {
			group.Go(func() error { return d.run(ctx, func() { job(card, from, to) }) })
		}
	}
	return group.Wait()
}

func ceilDiv(a, b int) int { return (a + b - 1) / b }
