package conformance

import (
	"context"
	"slices"
	"testing"

	"github.com/geokern/geokern/cpu"
	"github.com/geokern/geokern/kernels"
)

// slopeFault is a right back end that spoils its gradient. A planted error shows
// only if the back end's own pass is the one that runs.
type slopeFault struct {
	kernels.Backend
	spoil func(terms []kernels.TermSlopes, values []float64)
}

type spoiltSlopes struct {
	kernels.Resident
	slopeFault
}

func (f slopeFault) Load(p *kernels.Packed) (kernels.Resident, error) {
	r, err := f.Backend.Load(p)
	return spoiltSlopes{r, f}, err
}

func (s spoiltSlopes) RunSlopes(ctx context.Context, task *kernels.Task, runs []kernels.Run, pulls []kernels.Pull, terms []kernels.TermSlopes, values []float64) error {
	err := s.Resident.(kernels.RunDifferentiator).RunSlopes(ctx, task, runs, pulls, terms, values)
	s.spoil(terms, values)
	return err
}

func TestPlantedGradientErrorsFail(t *testing.T) {
	cases := gradientCases()
	for name, spoil := range map[string]func([]kernels.TermSlopes, []float64){
		"a cross product 1 % off": func(s []kernels.TermSlopes, _ []float64) { s[0].Products[4] *= 1.01 },
		"the mix 1 % off":         func(s []kernels.TermSlopes, _ []float64) { s[0].Total *= 1.01 },
		"the years 1 % off":       func(s []kernels.TermSlopes, _ []float64) { s[0].Date *= 1.01 },
		"the last value left out": func(_ []kernels.TermSlopes, values []float64) { values[len(values)-1] = 0 },
	} {
		fault := slopeFault{cpu.Fastest(), spoil}
		if !slices.ContainsFunc(cases, func(c Case) bool { _, err := c.Run(t.Context(), fault); return err != nil }) {
			t.Errorf("the suite passed a back end with %s", name)
		}
	}
}
