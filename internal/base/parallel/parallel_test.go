package parallel

import (
	"errors"
	"runtime"
	"slices"
	"testing"
)

func TestInOrderCommitsInOrderUpToTheFirstError(t *testing.T) {
	errFirst := errors.New("first")
	for _, workers := range []int{1, 2, 7} {
		slots := make([]int, Slots(workers))
		var committed []int
		err := InOrder(t.Context(), 500, workers, func(i, _, slot int) (func() error, error) {
			slots[slot] = i
			for range i * 7 % 5 {
				runtime.Gosched()
			}
			switch {
			case i == 300:
				return nil, errFirst
			case i > 300:
				return nil, errors.New("later")
			}
			return func() error {
				committed = append(committed, slots[slot])
				return nil
			}, nil
		})
		if !errors.Is(err, errFirst) || len(committed) != 300 || !slices.IsSorted(committed) || committed[299] != 299 {
			t.Errorf("%d workers: error %v after %v", workers, err, committed)
		}
	}
}
