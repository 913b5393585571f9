package kernels

import "context"

// GroupTrainer is a [Trainer] that gains from being given several networks' epochs at once, as a card does that one
// small network cannot fill. It is optional, as is [DividedTrainer]: without either, a sweep trains one
// network after another.
type GroupTrainer interface {
	Trainer
	// GroupSize is the most learners that are worth training together. A sweep may keep fewer open, to save memory.
	GroupSize() int
	// TrainGroup does what learners[i].Train(ctx, epochs[i]) does for every i, to the same bits, and returns the
	// losses. The learners come from this trainer, in no fixed order, and may differ in shape, rows and batch.
	// After an error the state of each is undefined.
	TrainGroup(ctx context.Context, learners []Learner, epochs []Epoch) (losses []float64, err error)
}

// DividedTrainer is a [Trainer] whose threads can be shared among networks that train at once, each at its own pace.
type DividedTrainer interface {
	Trainer
	// Divide returns how many networks are worth training at once, from 1 to most, and a trainer with the threads for one.
	Divide(most int) (each Trainer, networks int)
}
