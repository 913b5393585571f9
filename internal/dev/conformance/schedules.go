package conformance

import (
	"context"
	"errors"
	"math"
	"math/rand/v2"
	"reflect"

	"github.com/geokern/geokern/kernels"
)

func init() { families = append(families, scheduleCases) }

// scheduleCases take each form of exponent through each way that a card can lay
// out its work. Package gpu's tests fail if the suite leaves out one of its kernels.
func scheduleCases() []Case {
	return []Case{
		againstReference("many-queries", func() []scene { return everyExponent(1030, 256, 1) }),
		againstReference("many-readings", func() []scene { return everyExponent(8200, 3, 1) }),
		againstReference("many-skipped", func() []scene { return everyExponent(4000, 9, 0.03) }),
		againstReference("far-pooled", farPooled),
		{Name: "network-group", Run: trainsInAGroup},
	}
}

// everyExponent has widths that are some share of ones too wide to skip anything.
func everyExponent(readings, queries int, share float64) []scene {
	k, off := widths(2000*share, 300*share, 20*share), math.Inf(1)
	recent := k
	recent.Years = 100
	plain, pooled := sweden.scene(readings, queries, inEveryForm(k)...), sweden.scene(readings, queries, recent, widths(k.Km, off, off))
	pooled.pool(30)
	plain.noMatrix, pooled.noMatrix = true, true
	return []scene{plain, pooled}
}

// pool makes each reading stand for many, with log weights over the given range.
func (s *scene) pool(logWeights float64) {
	random := rand.New(rand.NewPCG(1, 1))
	for range s.readings.Value {
		s.readings.LogWeight = append(s.readings.LogWeight, 9-logWeights*random.Float64())
		s.readings.Variance = append(s.readings.Variance, 20*random.Float64())
	}
}

// farPooled has rows whose own weights are too small for float32 to keep their digits, and decide the answer.
func farPooled() []scene {
	off := math.Inf(1)
	s := sweden.scene(4000, 6, widths(2, off, off), widths(20, 0.1, 0.1))
	s.pool(3)
	for i := 1; i < len(s.readings.Value); i++ {
		s.readings.LogWeight[i] -= 1e5
	}
	s.readings.Time[0], s.noMatrix = int64(sweden.firstDay+2*sweden.days)*daySeconds, true // hidden from all
	return []scene{s}
}

// trainsInAGroup requires of networks that differ in shape, rows and steps the bits that each gives alone.
func trainsInAGroup(ctx context.Context, backend kernels.Backend) (_ float64, err error) {
	problems := []networkProblem{
		newNetworkProblem(taxiNetwork(kernels.ELU, 16), 40, 33, 2, kernels.Adam),
		newNetworkProblem(taxiNetwork(kernels.CReLU, 48, 16), 70, 18, 4, kernels.RMSProp),
		newNetworkProblem(taxiNetwork(kernels.Tanh, 32, 32), 90, 90, 1, kernels.SGD),
	}
	n := len(problems)
	learners, err := openLearners(backend, append(problems, problems...))
	if err != nil {
		return 0, err
	}
	defer func() { err = errors.Join(err, closeLearners(learners)) }()
	losses, err := trainTogether(ctx, backend, learners[:n], problems)
	alone := make([]float64, n)
	for i := 0; i < n && err == nil; i++ {
		alone[i], err = learners[n+i].Train(ctx, problems[i].epoch)
	}
	states := make([]kernels.NetworkState, 2*n)
	for i := 0; i < 2*n && err == nil; i++ {
		states[i], err = learners[i].State()
	}
	if err == nil && (!reflect.DeepEqual(losses, alone) || !reflect.DeepEqual(states[:n], states[n:])) {
		err = errors.New("networks trained together differ from the same trained alone")
	}
	return 0, err
}

func openLearners(backend kernels.Backend, problems []networkProblem) (learners []kernels.Learner, err error) {
	for _, p := range problems {
		l, err := backend.NewLearner(p.network, p.examples)
		if err == nil {
			learners, err = append(learners, l), l.SetState(p.start)
		}
		if err != nil {
			return nil, errors.Join(err, closeLearners(learners))
		}
	}
	return learners, nil
}

func closeLearners(learners []kernels.Learner) (err error) {
	for _, l := range learners {
		err = errors.Join(err, l.Close())
	}
	return err
}

// trainTogether takes the learners in turn on a back end that has no better way.
func trainTogether(ctx context.Context, backend kernels.Backend, learners []kernels.Learner, problems []networkProblem) (losses []float64, err error) {
	epochs := make([]kernels.Epoch, len(problems))
	for i, p := range problems {
		epochs[i] = p.epoch
	}
	if group, ok := backend.(kernels.GroupTrainer); ok {
		return group.TrainGroup(ctx, learners, epochs)
	}
	losses = make([]float64, len(learners))
	for i := 0; i < len(learners) && err == nil; i++ {
		losses[i], err = learners[i].Train(ctx, epochs[i])
	}
	return losses, err
}
