package main

import (
	"context"
	"fmt"
	"math"
	"os"
	"path/filepath"
	"time"

	"github.com/spf13/cobra"

	"github.com/geokern/geokern/internal/base/progress"
	"github.com/geokern/geokern/internal/data/events"
	"github.com/geokern/geokern/internal/data/table"
	"github.com/geokern/geokern/internal/dev/ceiling"
	"github.com/geokern/geokern/internal/dev/conformance"
	"github.com/geokern/geokern/internal/dev/synthetic"
	"github.com/geokern/geokern/internal/report/output"
	"github.com/geokern/geokern/kernels"
)

func init() { register(groupOther, newBenchCommand) }

func newBenchCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "bench",
		Short: "Time this machine's back ends side by side",
		Long: `Measures the processor's ceilings, then times each job on synthetic data on every
back end that works here, or on the one that --backend names.

"share" is a job's rate as a share of its ceiling: the FMA peak for arithmetic,
and the copying of a cached file for reading. A GPU's ceiling is not measured.
"error" is the largest error against float64 as a share of what is allowed; a
back end that fails that check is not timed. Run it on an idle machine.`,
		Example: "  geokern bench\n  geokern bench --backend avx2 --threads 1 --format json",
		Args:    cobra.NoArgs,
	}
	quick := cmd.Flags().Bool("quick", false, "use short runs, for a rough figure")
	threads := addThreadsFlag(cmd)
	choice, out := addBackendFlags(cmd), addOutputFlags(cmd, tableFormats)
	cmd.RunE = func(cmd *cobra.Command, _ []string) error {
		backends, err := choice.each(cmd)
		if err != nil {
			return err
		}
		if choice.cuda != nil && choice.cuda.emulated {
			notef(cmd, "cuda is emulated, so it is not timed")
			backends = backends[1:]
		}
		if *choice.name == backendAuto {
			backends = append(backends, kernels.Reference{})
		}
		b := benchRun{threads: *threads, each: 200 * time.Millisecond, trips: 1_000_000}
		if *quick {
			b.each, b.trips = 10*time.Millisecond, 50_000
		}
		notef(cmd, "synthetic data, %d threads", *threads)
		if err := b.run(cmd.Context(), backends); err != nil {
			return err
		}
		return out.writeTable(benchLayout, b.write)
	}
	return cmd
}

var benchLayout = output.Layout{Columns: []output.Column{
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
			if backend.Name() == backendCUDA || backend.Name() == backendReference {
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
