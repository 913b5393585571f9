package conformance

import (
	"context"
	"math"
	"slices"
	"testing"

	"github.com/geokern/geokern/cpu"
	"github.com/geokern/geokern/kernels"
)

func TestReferenceGivesTheKnownAnswers(t *testing.T) {
	for _, c := range knownCases() {
		if _, err := c.Run(t.Context(), kernels.Reference{}); err != nil {
			t.Errorf("%s: %v", c.Name, err)
		}
	}
}

// forecastFault is a right back end with one thing made wrong.
type forecastFault struct {
	kernels.Backend
	kernels.Resident
	task    func(*kernels.Task)
	sums    func([]kernels.Sums)
	weights func([]float32)
}

func (f forecastFault) Load(p *kernels.Packed) (_ kernels.Resident, err error) {
	f.Resident, err = f.Backend.Load(p)
	return f, err
}

func (f forecastFault) Sums(ctx context.Context, task *kernels.Task, out []kernels.Sums) error {
	if f.task != nil {
		f.task(task)
	}
	err := f.Resident.Sums(ctx, task, out)
	if f.sums != nil {
		f.sums(out)
	}
	return err
}

func (f forecastFault) Weights(ctx context.Context, task *kernels.Task, out []float32) error {
	err := f.Resident.Weights(ctx, task, out)
	if f.weights != nil {
		f.weights(out)
	}
	return err
}

func TestPlantedForecastErrorsFail(t *testing.T) {
	cases := slices.DeleteFunc(forecastCases(), func(c Case) bool { return c.Large })
	for name, fault := range map[string]forecastFault{
		"a cut-off one second late": {task: func(task *kernels.Task) { task.Points[0].Limit++ }},
		"a width 0.01 % off":        {task: func(task *kernels.Task) { task.Terms[0].Hour *= 1.0001 }},
		"no precise distances":      {task: func(task *kernels.Task) { task.Precise = false }},
		"one NaN forecast":          {sums: func(s []kernels.Sums) { s[len(s)-1].First = math.NaN() }},
		"one wrong spread":          {sums: func(s []kernels.Sums) { s[0].Second *= 1.001 }},
		"one NaN weight":            {weights: func(w []float32) { w[len(w)/2] = float32(math.NaN()) }},
		"the last weight lost":      {weights: func(w []float32) { w[len(w)-1] = 0 }},
	} {
		fault.Backend = cpu.Fastest()
		if !slices.ContainsFunc(cases, func(c Case) bool { _, err := c.Run(t.Context(), fault); return err != nil }) {
			t.Errorf("the suite passed a back end with %s", name)
		}
	}
}
