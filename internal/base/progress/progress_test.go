package progress

import (
	"context"
	"fmt"
	"strings"
	"testing"
	"testing/synctest"
	"time"
)

func TestNothingWithoutATerminal(t *testing.T) {
	ctx, _ := On(t.Context(), new(strings.Builder))
	bar := Start(ctx, "work", 10)
	bar.Add(1)
	bar.Done()
	if bar != nil {
		t.Error("a bar was started")
	}
}

func TestBarWaitsAndMakesWayForMessages(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		var terminal strings.Builder
		s := &screen{w: &terminal, columns: func() int { return 80 }}
		ctx := context.WithValue(t.Context(), screenKey{}, s)
		quick := Start(ctx, "quick", 4)
		time.Sleep(quietPeriod / 2)
		quick.Done()

		bar := Start(ctx, "slow", 10)
		bar.Add(2)
		time.Sleep(quietPeriod + redrawEvery/2)
		fmt.Fprintln(s, "note")
		Clear(ctx)
		time.Sleep(time.Second)

		const line = "slow [====                ]  20%  2s left"
		if want := "\r" + line + "\r" + strings.Repeat(" ", len(line)) + "\rnote\n"; terminal.String() != want {
			t.Errorf("the terminal got %q, want %q", terminal.String(), want)
		}
	})
}
