package network

import (
	"testing"

	"github.com/geokern/geokern/internal/base/notice"
	"github.com/geokern/geokern/train"
)

func TestOnlyAModelFarWorseThanItsBaselineIsCalledPoor(t *testing.T) {
	for scores, want := range map[train.Scores]bool{
		{Network: 1.8e7, Baseline: 0.08}: true, {Network: 0.2, Baseline: 0.08}: true,
		{Network: 0.1, Baseline: 0.08}: false, {Network: 0.001}: false,
	} {
		log := new(notice.Log)
		if warnOfPoorFit(train.Info{Validation: &scores}, log); (log.Warnings() != nil) != want {
			t.Errorf("%+v: warning %q", scores, log.Warnings())
		}
	}
}
