// Package machine checks and times the back ends of the machine it runs on.
package machine

import (
	"context"
	"fmt"
	"math"
	"os"
	"path/filepath"
	"time"

	"github.com/geokern/geokern/internal/base/progress"
	"github.com/geokern/geokern/internal/data/events"
	"github.com/geokern/geokern/internal/data/table"
	"github.com/geokern/geokern/internal/dev/ceiling"
	"github.com/geokern/geokern/internal/dev/conformance"
	"github.com/geokern/geokern/internal/dev/synthetic"
	"github.com/geokern/geokern/internal/report/output"
	"github.com/geokern/geokern/kernels"
)

// BenchLayout has a row for each ceiling, and for each job on each back end.
var BenchLayout = output.Layout{Columns: []output.Column{
	{Name: "job"}, {Name: "backend"}, {Name: "rate", Kind: output.Float, Decimals: 2}, {Name: "unit"},
	{Name: "share", Kind: output.Float, Decimals: 3}, {Name: "error", Kind: output.Float, Decimals: 4},
}}

type benchRow struct {
	job, backend, unit string
	rate, share, worst float64 // NaN where there is none
}

type benchRun struct {
	threads, trips int
	each           time.Duration
	rows           []benchRow
}

// Bench times each job on synthetic data, and returns what fills the table.
func Bench(ctx context.Context, backends []kernels.Backend, threads int, quick bool) (func(*output.Writer) error, error) {
	b := benchRun{threads: threads, each: 200 * time.Millisecond, trips: 1_000_000}
	if quick {
		b.each, b.trips = 10*time.Millisecond, 50_000
	}
	return b.write, b.run(ctx, backends)
}

func (b *benchRun) addCeiling(job string, rate float64, unit string) {
	if rate > 0 {
		b.rows = append(b.rows, benchRow{"ceiling, " + job, "", unit, rate, math.NaN(), math.NaN()})
	}
}

func (b *benchRun) run(ctx context.Context, backends []kernels.Backend) error {
	workloads := conformance.Workloads()
	bar := progress.Start(ctx, "timing", int64(len(workloads)*len(backends)+1))
	defer bar.Done()
	// The peak is the best of several tries over the run, in case the machine is busy for some.
	peak := ceiling.FMA(b.threads)
	var rows []benchRow
	for _, w := range workloads {
		for _, backend := range backends {
			rate, worst, err := w.Measure(ctx, backend, b.each)
			if err != nil {
				return fmt.Errorf("%s on %s: %w", w.Name, backend.Name(), err)
			}
			flops := rate * w.Flops
			if backend.Name() == "cuda" || backend.Name() == "reference" {
				flops = math.NaN()
			}
			rows = append(rows, benchRow{w.Name, backend.Name(), "million " + w.Unit + "/s", rate / 1e6, flops, worst})
			bar.Add(1)
		}
		peak = max(peak, ceiling.FMA(b.threads))
	}
	b.addCeiling("FMA", peak/1e9, "GFLOP/s")
	b.addCeiling("memory", ceiling.Memory(b.threads)/1e9, "GB/s")
	for _, row := range rows {
		row.share /= peak
		b.rows = append(b.rows, row)
	}
	return b.timeReading(ctx)
}

// timeReading counts taxi trips into cells from a file that the system has cached.
func (b *benchRun) timeReading(ctx context.Context) error {
	folder, err := os.MkdirTemp("", "geokern-bench-")
	if err != nil {
		return err
	}
	defer os.RemoveAll(folder)
	file, err := os.Create(filepath.Join(folder, "trips.csv"))
	if err != nil {
		return err
	}
	defer file.Close()
	if err := (synthetic.City{Seed: 1, Trips: b.trips, Days: 31}).WriteTrips(ctx, file); err != nil {
		return err
	}
	info, err := file.Stat()
	if err != nil {
		return err
	}
	limit, err := ceiling.File(file.Name(), b.threads)
	if err != nil {
		return err
	}
	input, rate := events.Input{Paths: []string{file.Name()}, Options: table.Options{Threads: b.threads}}, 0.0
	for range 5 {
		start := time.Now()
		if _, err := events.Read(ctx, input, events.Settings{}, nil); err != nil {
			return err
		}
		rate = max(rate, float64(info.Size())/time.Since(start).Seconds())
	}
	b.addCeiling("cached file", limit/1e9, "GB/s")
	b.rows = append(b.rows, benchRow{"reading trips, CSV", "", "GB/s", rate / 1e9, rate / limit, math.NaN()})
	return nil
}

func (b *benchRun) write(w *output.Writer) error {
	for _, r := range b.rows {
		if err := w.Text(r.job).Text(r.backend).Float(r.rate).Text(r.unit).Float(r.share).Float(r.worst).EndRow(); err != nil {
			return err
		}
	}
	return nil
}
