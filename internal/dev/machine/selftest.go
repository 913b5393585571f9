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
		tallies[i] = check(ctx, backend, cases, quick, func() { bar.Add(1) }, func(c conformance.Case, err error) {
			log.Notef("FAIL %s, %s: %v", backend.Name(), c.Name, err)
			failures++
		})
		if ctx.Err() != nil {
			return ctx.Err()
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

// check runs the cases on one back end, until ctx ends.
func check(ctx context.Context, backend kernels.Backend, cases []conformance.Case, quick bool, begin func(), fail func(conformance.Case, error)) (t selftestTally) {
	for _, c := range cases {
		if begin(); c.Large && quick {
			t.skipped++
			continue
		}
		worst, err := c.Run(ctx, backend)
		switch {
		case ctx.Err() != nil:
			return t
		case err != nil:
			fail(c, err)
			t.failed++
		default:
			if t.passed++; worst > t.worst {
				t.worst, t.worstCase = worst, c.Name
			}
		}
	}
	return t
}
