package main

import (
	"errors"
	"runtime"
	"slices"
	"strings"
	"testing"

	"github.com/geokern/geokern/cpu"
	"github.com/geokern/geokern/internal/dev/conformance"
)

func TestMissingBackendIsAnError(t *testing.T) {
	foreign := map[bool]string{true: "avx2", false: "neon"}[runtime.GOARCH == "arm64"]
	runGeokern(t, "selftest", "--backend", foreign).exits(statusFailed, "cannot run", foreign)
	runGeokern(t, "selftest", "--backend", "tpu").exits(statusUsage, "portable")
	runGeokern(t, "selftest", "--backend", "portable", "--device", "0").exits(statusUsage, "--device")
	runGeokern(t, "selftest", "--device", "1,1").exits(statusUsage, "twice")
	if _, err := listCUDADevices(); errors.Is(err, errNoCUDABuild) {
		runGeokern(t, "selftest", "--backend", "cuda").exits(statusFailed, "make gpu")
	}
}

func TestVersionNamesTheBackends(t *testing.T) {
	if got := runGeokern(t, "version").succeeds().stdout; !strings.Contains(got, string(cpu.Levels()[0])+", ") {
		t.Errorf("the version lacks %s:\n%s", cpu.Levels()[0], got)
	}
}

func TestSelftestRunsTheNamedBackend(t *testing.T) {
	if testing.Short() {
		t.Skip("package cpu runs the same suite")
	}
	level := string(cpu.Levels()[0])
	o := runGeokern(t, "selftest", "--quick", "--backend", level).succeeds()
	passed, skipped := o.numbers("passed")[0], o.numbers("skipped")[0]
	if !slices.Equal(o.column("backend"), []string{level}) || skipped != 1 || int(passed+skipped) != len(conformance.Cases()) {
		t.Errorf("selftest printed:\n%s", o.stdout)
	}
}

func TestBenchChecksAndTimesEveryJob(t *testing.T) {
	if testing.Short() {
		t.Skip("it measures the ceilings")
	}
	level := string(cpu.Levels()[0])
	o := runGeokern(t, "bench", "--quick", "--backend", level).succeeds("synthetic")
	jobs := o.column("job")
	for _, w := range conformance.Workloads() {
		if i := slices.Index(jobs, w.Name); i < 0 || o.column("backend")[i] != level || o.column("error")[i] == "" {
			t.Errorf("no checked row for %s on %s:\n%s", w.Name, level, o.stdout)
		}
	}
	if !slices.Contains(jobs, "reading trips, CSV") || slices.Min(o.numbers("rate")) <= 0 {
		t.Errorf("bench printed:\n%s", o.stdout)
	}
}
