package conformance

import (
	"context"
	"math"
	"slices"
	"testing"

	"github.com/geokern/geokern/cpu"
	"github.com/geokern/geokern/kernels"
)

// solveFault is a right back end that spoils its last answer.
type solveFault struct {
	*cpu.Backend
	spoil func(*kernels.Solution)
}

func (f solveFault) Solve(ctx context.Context, s *kernels.Systems, out []kernels.Solution) error {
	err := f.Backend.Solve(ctx, s, out)
	f.spoil(&out[len(out)-1])
	return err
}

func TestPlantedSolveErrorsFail(t *testing.T) {
	cases := solveCases()
	for name, spoil := range map[string]func(*kernels.Solution){
		"a mean 1 % off":                func(s *kernels.Solution) { s.Mean *= 1.01 },
		"a variance 1 % off":            func(s *kernels.Solution) { s.Variance *= 1.01 },
		"a misfit 5 % off":              func(s *kernels.Solution) { s.Misfit *= 1.05 },
		"a NaN variance":                func(s *kernels.Solution) { s.Variance = math.NaN() },
		"an easy query left unanswered": func(s *kernels.Solution) { s.Mean = math.NaN() },
	} {
		fault := solveFault{cpu.Fastest(), spoil}
		if !slices.ContainsFunc(cases, func(c Case) bool { _, err := c.Run(t.Context(), fault); return err != nil }) {
			t.Errorf("the suite passed a back end with %s", name)
		}
	}
}

func BenchmarkSolve(b *testing.B) {
	for _, level := range cpu.Levels() {
		for name, sizes := range map[string][]kernels.SystemSize{"own": alike(4096, 48, 1), "shared": alike(64, 48, 256)} {
			b.Run(string(level)+"/"+name, func(b *testing.B) {
				backend, _ := cpu.New(level, 1)
				s := weather.systems(sizes...)
				for b.Loop() {
					if _, err := kernels.Solve(b.Context(), backend, s); err != nil {
						b.Fatal(err)
					}
				}
				b.ReportMetric(float64(b.Elapsed().Nanoseconds())/float64(b.N*len(sizes)*sizes[0].Queries), "ns/query")
			})
		}
	}
}
