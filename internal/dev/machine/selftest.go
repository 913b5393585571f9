package machine

import (
	"context"
	"fmt"

	"github.com/geokern/geokern/internal/base/notice"
	"github.com/geokern/geokern/internal/base/progress"
	"github.com/geokern/geokern/internal/dev/conformance"
	"github.com/geokern/geokern/internal/report/output"
	"github.com/geokern/geokern/kernels"
)

var selftestLayout = output.Layout{Columns: []output.Column{
	{Name: "backend"}, {Name: "passed", Kind: output.Integer}, {Name: "failed", Kind: output.Integer},
	{Name: "skipped", Kind: output.Integer}, {Name: "worst", Kind: output.Float, Decimals: 3}, {Name: "worst_case"},
}}

// selftestTally is one back end's row.
type selftestTally struct {
	passed, failed, skipped int64
	worst                   float64
	worstCase               string
}

// Selftest runs the cases on each back end, notes each failure in log, and gives write a row for
// each back end. Any failure is an error.
func Selftest(ctx context.Context, backends []kernels.Backend, cases []conformance.Case, quick bool, log *notice.Log,
	write func(output.Layout, func(*output.Writer) error) error,
) error {
	bar := progress.Start(ctx, "checking", int64(len(backends)*len(cases)))
	defer bar.Done()
	tallies := make([]selftestTally, len(backends))
	failures := 0
	for i, backend := range backends {
		tally := &tallies[i]
		for _, c := range cases {
			bar.Add(1)
			if c.Large && quick {
				tally.skipped++
				continue
			}
			worst, err := c.Run(ctx, backend)
			switch {
			case ctx.Err() != nil:
				return ctx.Err()
			case err != nil:
				log.Notef("FAIL %s, %s: %v", backend.Name(), c.Name, err)
				tally.failed++
				failures++
			default:
				tally.passed++
				if worst > tally.worst {
					tally.worst, tally.worstCase = worst, c.Name
				}
			}
		}
	}
	bar.Done()
	err := write(selftestLayout, func(w *output.Writer) error {
		for i, t := range tallies {
			if err := w.Text(backends[i].Name()).Int(t.passed).Int(t.failed).Int(t.skipped).Float(t.worst).Text(t.worstCase).EndRow(); err != nil {
				return err
			}
		}
		return nil
	})
	if failures > 0 {
		return fmt.Errorf("%d checks failed; do not trust the back ends named above", failures)
	}
	return err
}
