package series

import (
	"errors"
	"runtime"
	"slices"
	"testing"
)

func TestSpansHoldExactlyTheDaysOfTheSeason(t *testing.T) {
	for _, seasons := range [][2]int32{{0, YearSteps - 1}, {0, 399}, {70_000, 76_000}, {YearSteps - 300, YearSteps - 1}} {
		e := Extent{FirstDay: -2000, LastDay: 1500, FirstSeason: seasons[0], LastSeason: seasons[1]}
		var got, want []int32
		for first, last := range e.Spans() {
			for day := first; day <= last; day++ {
				got = append(got, day)
			}
		}
		for day := e.FirstDay; day <= e.LastDay; day++ {
			if s := Season(day); s >= seasons[0] && s <= seasons[1] {
				want = append(want, day)
			}
		}
		if len(want) == 0 || !slices.Equal(got, want) {
			t.Errorf("seasons %v: days %v, want %v", seasons, got, want)
		}
	}
}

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
