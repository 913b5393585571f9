package cpu_test

import (
	"runtime"
	"slices"
	"testing"

	"github.com/geokern/geokern/cpu"
	"github.com/geokern/geokern/internal/dev/conformance"
)

func TestConformance(t *testing.T) {
	levels := []cpu.Level{cpu.Portable, cpu.AVX2, cpu.AVX512}
	if runtime.GOARCH == "arm64" {
		levels = []cpu.Level{cpu.Portable, cpu.NEON}
	}
	cases := conformance.Cases()
	for _, level := range levels {
		t.Run(string(level), func(t *testing.T) {
			if !slices.Contains(cpu.Levels(), level) {
				t.Skip("this processor lacks it")
			}
			backend, err := cpu.New(level, 0)
			if err != nil || backend.Name() != string(level) {
				t.Fatalf("asked for %s and got %v, %v", level, backend, err)
			}
			for _, c := range cases {
				t.Run(c.Name, func(t *testing.T) {
					if c.Large && testing.Short() {
						t.Skip("a large case")
					}
					worst, err := c.Run(t.Context(), backend)
					if err != nil {
						t.Fatal(err)
					}
					t.Logf("the worst error is %.2g of the tolerance", worst)
				})
			}
		})
	}
}
