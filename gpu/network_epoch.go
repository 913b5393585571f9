//go:build gpu

package gpu

// #include "layout.h"
import "C"

import (
	"context"
	"fmt"
	"slices"
	"unsafe"

	"gorgonia.org/cu"

	"github.com/geokern/geokern/kernels"
)

const (
	// maxBlocks each keep a gradient of their own, and together at most
	// gradientWords. Neither depends on the card, so the order of summation does not.
	maxBlocks     = 256
	gradientWords = 1 << 24
	// classWords bounds the gradients of the networks that train together.
	classWords = 1 << 25
	// A burst is at most so many steps, or as few as reach burstRows a network.
	burstSteps = 64
	burstRows  = 1 << 17
)

// A pupil is a learner with an epoch to take.
type pupil struct {
	*learner
	shuffle kernels.Shuffle
	steps   []kernels.Step
	blocks  int
	loss    *float64
}

// GroupSize is 16 networks a card: at a batch of 1,024 rows, that is 1,024 blocks.
func (b *backend) GroupSize() int { return 16 * len(b.devices) }

// TrainGroup has each card train its own learners, all in the same launches.
func (b *backend) TrainGroup(ctx context.Context, learners []kernels.Learner, epochs []kernels.Epoch) ([]float64, error) {
	if len(learners) != len(epochs) {
		return nil, fmt.Errorf("%d learners were given %d epochs", len(learners), len(epochs))
	}
	losses, classes := make([]float64, len(learners)), make([][]pupil, len(b.devices))
	for i := range learners {
		l, ok := learners[i].(*learner)
		if !ok || !slices.Contains(b.devices, l.device) || slices.Contains(learners[:i], learners[i]) {
			return nil, fmt.Errorf("learner %d is of another back end, or is given twice", i)
		}
		p, err := l.enrol(epochs[i], &losses[i])
		if err != nil {
			return nil, err
		}
		card := slices.Index(b.devices, l.device)
		classes[card] = append(classes[card], p)
	}
	return losses, b.share(ctx, len(b.devices), func(card, _, _ int) {
		// Those that finish first go last, so that a launch can leave them off.
		class := classes[card]
		slices.SortStableFunc(class, func(x, y pupil) int { return len(y.steps) - len(x.steps) })
		for len(class) > 0 {
			n, words := 1, class[0].gradientWords()
			for ; n < len(class) && class[0].table != nil && class[n].table != nil && words+class[n].gradientWords() <= classWords; n++ {
				words += class[n].gradientWords()
			}
			b.devices[card].teach(class[:n])
			class = class[n:]
		}
	})
}

// Train is a class of one.
func (l *learner) Train(ctx context.Context, epoch kernels.Epoch) (loss float64, err error) {
	p, err := l.enrol(epoch, &loss)
	if err == nil {
		err = l.run(ctx, func() { l.teach([]pupil{p}) })
	}
	if err != nil {
		return 0, err
	}
	return loss, nil
}

func (l *learner) enrol(epoch kernels.Epoch, loss *float64) (pupil, error) {
	if l.closed {
		return pupil{}, errClosed
	}
	shuffle, steps, err := epoch.Plan(l.rows)
	if err != nil {
		return pupil{}, err
	}
	return pupil{l, shuffle, steps, min(ceilDiv(steps[0].Rows, C.TILE_ROWS), maxBlocks, gradientWords/l.parameters()), loss}, nil
}

func (p *pupil) gradientWords() int { return p.blocks * p.parameters() }

// teach queues two launches for each step, and copies back only the losses, at the
// end. A pupil whose table is streamed must be alone.
func (d *device) teach(class []pupil) {
	pupils, losses, blocks := d.seat(class)
	first, rows := &class[0], 0
	for _, p := range class {
		rows += p.steps[0].Rows
	}
	burst := min(burstSteps, ceilDiv(min(burstRows, first.chunk)*len(class), rows), len(first.steps))
	var gathered []uint32
	if first.table == nil {
		gathered = make([]uint32, burst*rows*(1+first.stride))
	}
	for from := 0; from < len(first.steps) && d.going(); from += burst {
		to := min(from+burst, len(first.steps))
		take := func(records, order cu.DevicePtr, origin int) {
			for step := from; step < to; step++ {
				learn, update := gridsOf(class, step)
				d.launch("train_step", learn, pupils, step, records, order, origin)
				d.launch("update", update, pupils, step)
			}
			d.pace()
		}
		if first.table != nil {
			take(0, 0, 0)
		} else {
			first.gather(first.steps[from:to], gathered, take)
		}
	}
	fetch(d, losses, blocks, func(parts []float64) {
		for _, p := range class {
			for _, part := range parts[:p.blocks] {
				*p.loss += part
			}
			last := p.steps[len(p.steps)-1]
			*p.loss /= float64(last.First + last.Rows)
			parts = parts[p.blocks:]
		}
	})
}

// seat describes a class to the kernels. There is a loss for each block of each pupil.
func (d *device) seat(class []pupil) (pupils, losses cu.DevicePtr, blocks int) {
	words, steps := 0, make([][]byte, len(class))
	for i, p := range class {
		blocks, words, steps[i] = blocks+p.blocks, words+p.gradientWords(), bytesOf(stepsOnCard(p.steps))
	}
	words += blocks * wordsOf[float64]()
	losses = address(d.scratchOf(scratchResults, words), 0)
	d.zero(losses, words)

	all, at := make([]C.Pupil, len(class)), d.uploadTables(scratchLists, steps...)
	nextLosses, nextGradients := losses, element[float64](losses, blocks)
	for i, p := range class {
		all[i] = C.Pupil{
			net: C.Address(address(p.shapeOnCard, 0)), steps: C.Address(at[i]), records: C.Address(address(p.table, 0)),
			state: C.Address(address(p.state, 0)), transposed: C.Address(address(p.transposed, 0)), mirror: C.Address(address(p.mirrorOnCard, 0)),
			gradients: C.Address(nextGradients), losses: C.Address(nextLosses),
			shuffle: *(*C.Shuffle)(unsafe.Pointer(&p.shuffle)), blocks: C.int(p.blocks),
		}
		nextLosses, nextGradients = element[float64](nextLosses, p.blocks), element[float32](nextGradients, p.gradientWords())
	}
	return d.uploadTables(scratchSettings, bytesOf(all))[0], losses, blocks
}

func stepsOnCard(steps []kernels.Step) []C.Step {
	all := make([]C.Step, len(steps))
	for i, s := range steps {
		all[i] = C.Step{
			first: C.int(s.First), rows: C.int(s.Rows),
			dropout_key: C.uint(s.Dropout.Key), dropout_threshold: C.int(s.Dropout.Threshold), dropout_scale: C.float(s.Dropout.Scale),
			mean_decay: C.float(s.MeanDecay), mean_gain: C.float(s.MeanGain), square_decay: C.float(s.SquareDecay), square_gain: C.float(s.SquareGain),
			shrink: C.float(s.Shrink), rate: C.float(s.Rate), epsilon: C.float(s.Epsilon),
		}
	}
	return all
}

// gridsOf has a row of blocks for each pupil that takes the step, as long as the longest needs.
func gridsOf(class []pupil, step int) (learn, update grid) {
	for _, p := range class {
		if step < len(p.steps) {
			learn = grid{max(learn.x, min(p.blocks, ceilDiv(p.steps[step].Rows, C.TILE_ROWS))), learn.y + 1, max(learn.sharedBytes, p.sharedBytes())}
			update = grid{x: max(update.x, ceilDiv(p.parameters(), blockThreads)), y: learn.y}
		}
	}
	return learn, update
}

// gather collects a burst's rows on the host, while the card takes the burst before.
func (p *pupil) gather(steps []kernels.Step, buffer []uint32, take func(records, order cu.DevicePtr, origin int)) {
	origin, last := steps[0].First, steps[len(steps)-1]
	n := last.First + last.Rows - origin
	p.shuffle.Fill(buffer[:n], origin)
	for i, row := range buffer[:n] {
		copy(buffer[n+i*p.stride:], p.records[int(row)*p.stride:][:p.stride])
	}
	p.stream(len(buffer),
		func(at cu.DevicePtr) { p.upload(p.copies, at, bytesOf(buffer[:n*(1+p.stride)])) },
		func(at cu.DevicePtr) { take(element[uint32](at, n), at, origin) })
}
