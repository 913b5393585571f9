//go:build gpu

package gpu

import (
	"maps"
	"slices"
	"strings"
	"testing"

	"github.com/geokern/geokern/gpu/internal/standin"
	"github.com/geokern/geokern/internal/dev/conformance"
	"github.com/geokern/geokern/kernels"
)

// watch fails the test if it leaves a context behind, or breaks a rule of the stand-in's.
func watch(t *testing.T) {
	if !standin.Present() {
		return
	}
	violations, contexts := standin.Get("violations"), standin.Get("contexts")
	t.Cleanup(func() {
		if n := standin.Get("violations") - violations; n != 0 {
			t.Errorf("%d violations of the driver's rules", n)
		}
		if n := standin.Get("contexts") - contexts; n != 0 {
			t.Errorf("%d contexts were left open", n)
		}
	})
}

// opened leaves out the first-use check, so that it is the test that finds a fault.
func opened(t *testing.T, devices ...int) *backend {
	t.Helper()
	watch(t)
	b, err := open(devices)
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() {
		if err := b.Close(); err != nil {
			t.Error(err)
		}
	})
	return b
}

// eachWay runs a test on the real card, or in each of the stand-in's ways to run a kernel.
func eachWay(t *testing.T, test func(t *testing.T)) {
	if !standin.Present() {
		t.Run("card", test)
		return
	}
	for _, way := range []struct{ name, setting string }{{"source", ""}, {"source-reversed", "reversed"}, {"ptx", "ptx"}} {
		t.Run(way.name, func(t *testing.T) {
			if way.setting != "" {
				standin.Set(t, way.setting, 1)
			}
			test(t)
		})
	}
}

func TestConformance(t *testing.T) {
	cases := conformance.Cases()
	eachWay(t, func(t *testing.T) {
		b := opened(t)
		var worst float64
		quick, launched := 0, map[string]bool{}
		for _, c := range cases {
			t.Run(c.Name, func(t *testing.T) {
				if c.Large && testing.Short() {
					t.Skip("large")
				}
				before := b.devices[0].launches
				clear(b.devices[0].launched)
				share, err := c.Run(t.Context(), b)
				if err != nil {
					t.Error(err)
				}
				if b.devices[0].launches == before {
					t.Error("no kernel was launched")
				}
				if worst = max(worst, share); !c.Large {
					maps.Copy(launched, b.devices[0].launched)
					quick++
				}
			})
		}
		whole := quick == len(slices.DeleteFunc(slices.Clone(cases), func(c conformance.Case) bool { return c.Large }))
		if missing := leftOut(b.devices[0], launched); whole && missing != nil {
			t.Errorf("selftest --quick never launches %q", missing)
		}
		t.Logf("%d cases and %d launches on %s; the worst error is %.0f %% of what is allowed",
			len(cases), b.devices[0].launches, b.devices[0].Name, 100*worst)
	})
}

// leftOut lists the kernels in the shipped PTX that were not launched, and those
// that look at their block's row but were never given more than one.
func leftOut(d *device, launched map[string]bool) (missing []string) {
	for name, f := range d.functions {
		if !launched[name] {
			missing = append(missing, name)
		} else if f.rows && !launched[name+" in rows"] {
			missing = append(missing, name+" in rows")
		}
	}
	slices.Sort(missing)
	return missing
}

func TestAKernelThatIsLeftOutIsNoticed(t *testing.T) {
	b := opened(t)
	r, queries := scene(100, tiledQueries)
	forecast(t, b, r, kernels.Default(), queries)
	missing := leftOut(b.devices[0], b.devices[0].launched)
	for name, want := range map[string]bool{"tiled_product": false, "tiled_product in rows": true, "tiled_near": true, "sweep_rows": true} {
		if slices.Contains(missing, name) != want {
			t.Errorf("%s is wrongly in or out of %q", name, missing)
		}
	}
}

// With chunks this small and no room to keep them, the suite's sizes cross many edges between
// chunks, bursts and cards.
func TestConformanceWhenStreamedOverTwoCards(t *testing.T) {
	standin.Require(t)
	b := opened(t, 0, 1)
	b.chunk = 512
	keepNothing(b)
	for _, c := range conformance.Cases() {
		if c.Large {
			continue
		}
		if _, err := c.Run(t.Context(), b); err != nil {
			t.Errorf("%s: %v", c.Name, err)
		}
	}
}

// keepNothing makes a back end stream all its data.
func keepNothing(b *backend) {
	for _, d := range b.devices {
		d.reserve = d.Memory + 1
	}
}

func wantError(t *testing.T, err error, phrases ...string) {
	t.Helper()
	for _, phrase := range phrases {
		if err == nil || !strings.Contains(err.Error(), phrase) {
			t.Errorf("the error is %v; want one that says %q", err, phrase)
		}
	}
}
