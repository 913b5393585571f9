package network

import (
	"cmp"
	"context"
	"math"
	"slices"

	"github.com/geokern/geokern/internal/base/calendar"
	"github.com/geokern/geokern/internal/base/grid"
	"github.com/geokern/geokern/internal/base/notice"
	"github.com/geokern/geokern/internal/base/parallel"
	"github.com/geokern/geokern/internal/job/hotspot"
	"github.com/geokern/geokern/kernels"
	"github.com/geokern/geokern/train"
)

// maxScoredCells bounds the rectangle around the cells whose Gi* is taken.
const maxScoredCells = 1 << 24

// A scorer gives the Gi* of a step of an outlook of cells.
type scorer struct {
	raster grid.Raster
	at     []int   // each place's number in the raster
	rest   float64 // what the raster's other cells hold: 0 if the table leaves out zeros, and otherwise NaN
}

// newScorer returns nil for zones, and for cells that lie too far apart.
func newScorer(info train.Info, places []train.Place, absentIsZero bool) *scorer {
	if places[0].Zone != "" {
		return nil
	}
	s := &scorer{raster: around(info, cellsOf(places)), rest: math.NaN()}
	if float64(s.raster.Columns)*float64(s.raster.Rows) > maxScoredCells {
		return nil
	}
	for _, place := range places {
		s.at = append(s.at, s.raster.Find(int(place.X), int(place.Y)))
	}
	if s.raster.Cell = cmp.Or(s.raster.Cell, grid.MinCell); absentIsZero {
		s.rest = 0
	}
	return s
}

func cellsOf(places []train.Place) []train.Cell {
	cells := make([]train.Cell, len(places))
	for i, place := range places {
		cells[i] = place.Cell
	}
	return cells
}

// z returns each place's score, or NaN.
func (s *scorer) z(values [][]float32, step int) []float64 {
	plane := slices.Repeat([]float64{s.rest}, s.raster.Places())
	for p, at := range s.at {
		plane[at] = float64(values[p][step])
	}
	plane = hotspot.Scores(s.raster, plane)
	z := make([]float64, len(s.at))
	for p, at := range s.at {
		z[p] = plane[at]
	}
	return z
}

// hottest returns the n places with the highest z, or fewer if not so many have one above 0. Ties go to the earlier.
func hottest(z []float64, n int) (top []int) {
	for p, score := range z {
		if score > 0 && (len(top) < n || score > z[top[n-1]]) {
			at, _ := slices.BinarySearchFunc(top, p, func(q, _ int) int { return cmp.Or(cmp.Compare(score, z[q]), -1) })
			top = slices.Insert(top, at, p)
			top = top[:min(len(top), n)]
		}
	}
	return top
}

// TopFound says how many of a step's hottest cells by Gi* are among those predicted to be the hottest.
type TopFound struct {
	Cells int
	Found [3]float64 // on average, by each of the predictors
}

// FindTop scores a history model's hotspots on its test dates, or else its validation dates. It returns nil for zones,
// and if no step there has a hotspot.
func FindTop(ctx context.Context, trainer kernels.Trainer, m *train.Model, c *train.Counts, workers int, log *notice.Log) (*TopFound, error) {
	const most, mostValues = 10, 1 << 24
	info := m.Info()
	s, span := newScorer(info, m.Places(), c.AbsentIsZero), cmp.Or(info.Split.Test, info.Split.Validate)
	if s == nil || span == nil {
		return nil, nil
	}
	first := max(0, stepFrom(c, int64(span.First)*calendar.SecondsPerDay))
	end := min(c.Steps(), stepFrom(c, int64(span.Last+1)*calendar.SecondsPerDay), first+max(1, mostValues/s.raster.Places()))
	o, err := m.Forecast(ctx, trainer, c, first, end, workers)
	if err != nil {
		return nil, err
	}
	top := &TopFound{Cells: max(1, min(most, len(o.Places)/5))}
	found := make([][4]int, o.Steps()) // by each predictor, and the cells that there were to find
	err = parallel.Each(ctx, o.Steps(), workers, func(step, _ int) error {
		hot := hottest(s.z(o.Observed, step), top.Cells)
		for i, values := range [][][]float32{o.Value, o.Mean, o.Last} {
			for _, p := range hottest(s.z(values, step), top.Cells) {
				if slices.Contains(hot, p) {
					found[step][i]++
				}
			}
		}
		found[step][3] = len(hot)
		return nil
	})
	var sums [4]int
	for _, step := range found {
		for i, n := range step {
			sums[i] += n
		}
	}
	if err != nil || sums[3] == 0 {
		return nil, err
	}
	for i := range top.Found {
		top.Found[i] = float64(top.Cells) * float64(sums[i]) / float64(sums[3])
	}
	log.Notef("of a step's %d hottest cells by Gi*, the network finds %.1f, the table of means %.1f and the last known value %.1f", top.Cells, top.Found[0], top.Found[1], top.Found[2])
	return top, nil
}

// stepFrom returns the first step that starts at or after a time.
func stepFrom(c *train.Counts, time int64) int { return c.Step.Index(c.Start, time-1) + 1 }
