package hotspot

import (
	"context"
	"math"
	"slices"

	"github.com/geokern/geokern/internal/base/grid"
)

// Scores returns the Gi* z of one step's values, which fill the raster place by place, over 3 × 3 cells.
// A place whose value is NaN takes no part. Every z is NaN if the values have no variance or the raster is no larger than a neighbourhood.
func Scores(raster grid.Raster, values []float64) []float64 {
	z := slices.Repeat([]float64{math.NaN()}, len(values))
	ctx := context.Background()
	if a, err := Analyse(ctx, oneStep{raster, values, slices.ContainsFunc(values, math.IsNaN)}, Method{Neighbourhood: Neighbourhood{Radius: 1}}, 1); err == nil {
		z, _ = a.MeanZ(ctx)
	}
	return z
}

type oneStep struct {
	raster grid.Raster
	values []float64
	gaps   bool
}

func (f oneStep) Grid() grid.Grid { return grid.Grid{Raster: f.raster, Steps: 1} }

func (f oneStep) Study() grid.Study { return grid.Study{Gaps: f.gaps} }

func (f oneStep) AppendStep(entries []grid.Entry, _ int) []grid.Entry {
	for place, v := range f.values {
		if (v != 0 || f.gaps) && !math.IsNaN(v) {
			entries = append(entries, grid.Entry{Place: place, Value: v})
		}
	}
	return entries
}
