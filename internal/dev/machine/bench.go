// Package machine checks and times the back ends of the machine it runs on.
package machine

import (
	"context"
	"errors"
	"fmt"
	"math"
	"os"
	"path/filepath"
	"runtime"
	"slices"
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

// benchLayout has a row for each ceiling, and for each job on each back end.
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

// Cards is an open GPU back end.
type Cards struct {
	Backend  kernels.Backend
	Devices  []string // a description of each card in use
	Driver   int      // its CUDA version, such as 12090
	Emulated bool     // the driver is the test stand-in, whose speed means nothing
	Close    func() error
}

// Bench times each job on synthetic data.
type Bench struct {
	Cards   *Cards // nil if none is open
	Version string // of the program
	Threads int
	Quick   bool
}

// Run gives write one table. Cards that are emulated are not timed, nor are those
// that fail their selftest, which is an error once the table has been written.
func (o Bench) Run(ctx context.Context, backends []kernels.Backend, write func(output.Layout, func(*output.Writer) error) error) error {
	b := benchRun{threads: o.Threads, each: 200 * time.Millisecond, trips: 1_000_000}
	if o.Quick {
		b.each, b.trips = 10*time.Millisecond, 50_000
	}
	var failure error
	if o.Cards != nil {
		if failure = b.describe(ctx, o); failure != nil || o.Cards.Emulated {
			backends = slices.DeleteFunc(slices.Clone(backends), func(backend kernels.Backend) bool { return backend == o.Cards.Backend })
		}
	}
	if err := errors.Join(ctx.Err(), b.run(ctx, backends)); err != nil {
		return err
	}
	return errors.Join(write(benchLayout, b.write), failure)
}

// describe adds what a report of a card needs beside its rates. Every row has a number for a rate, as scripts expect.
func (b *benchRun) describe(ctx context.Context, o Bench) error {
	add := func(job, backend string, number float64, unit string, worst float64) {
		b.rows = append(b.rows, benchRow{job, backend, unit, number, math.NaN(), worst})
	}
	name := o.Cards.Backend.Name()
	add(fmt.Sprintf("geokern %s, %s/%s", o.Version, runtime.GOOS, runtime.GOARCH), "", float64(o.Threads), "threads", math.NaN())
	for _, device := range o.Cards.Devices {
		add(device, name, 1, "card", math.NaN())
	}
	add("driver", name, float64(o.Cards.Driver), "CUDA version code", math.NaN())

	cases := conformance.Cases()
	bar := progress.Start(ctx, "checking", int64(len(cases)))
	defer bar.Done()
	t := check(ctx, o.Cards.Backend, cases, o.Quick, func() { bar.Add(1) }, func(c conformance.Case, err error) {
		add(fmt.Sprintf("selftest, %s: %v", c.Name, err), name, 1, "case failed", math.NaN())
	})
	add("selftest", name, float64(t.passed), fmt.Sprintf("of %d cases passed", t.passed+t.failed), t.worst)
	if t.failed > 0 {
		return fmt.Errorf("%d checks failed, so %s was not timed; please send in the table", t.failed, name)
	}
	return nil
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
			if flops == 0 || backend.Name() == "cuda" || backend.Name() == "reference" {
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
