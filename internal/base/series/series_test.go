package series

import (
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
