package network

import (
	"testing"

	"github.com/geokern/geokern/train"
)

func TestOnlyAModelFarWorseThanItsBaselineIsCalledPoor(t *testing.T) {
	for scores, want := range map[train.Scores]bool{
		{Network: 1.8e7, Baseline: 0.08}: true, {Network: 0.2, Baseline: 0.08}: true,
		{Network: 0.1, Baseline: 0.08}: false, {Network: 0.001}: false,
	} {
		if got := PoorFit(train.Info{Validation: &scores}); (got != "") != want {
			t.Errorf("%+v: warning %q", scores, got)
		}
	}
}
