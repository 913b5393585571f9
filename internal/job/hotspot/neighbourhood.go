package hotspot

import (
	"context"
	"fmt"
	"math"
	"slices"

	"github.com/geokern/geokern/internal/base/grid"
)

// MaxRadius is the widest neighbourhood, in cells.
const MaxRadius = 200

// Neighbourhood says which cells around a cell count towards its Gi*, and how much.
type Neighbourhood struct {
	Radius  int  // cells, or for zones the borders that may be crossed
	Disc    bool // only cells with dx² + dy² ≤ Radius²
	Inverse bool // weight 1 / max(1, distance in cells) in place of 1
	Cube    bool // also the steps before and after, with the mean and variance of all steps
}

func (n Neighbourhood) check() error {
	if n.Radius < 0 || n.Radius > MaxRadius {
		return fmt.Errorf("--radius must be from 0 to %d cells", MaxRadius)
	}
	return nil
}

// weight is zero outside the neighbourhood. One step counts as one cell of distance.
func (n Neighbourhood) weight(dx, dy, dt int) float64 {
	switch {
	case n.Disc && dx*dx+dy*dy > n.Radius*n.Radius:
		return 0
	case n.Inverse:
		return 1 / max(1, math.Sqrt(float64(dx*dx+dy*dy+dt*dt)))
	}
	return 1
}

// weights are W = Σ w and W₂ = Σ w² of some cells.
type weights struct{ sum, squares float64 }

func (w weights) plus(o weights, times float64) weights {
	return weights{w.sum + float64(times*o.sum), w.squares + float64(times*o.squares)}
}

// footprint is what the z of a cell needs to know of its weights.
type footprint struct {
	weight float64 // W
	spread float64 // √((n·W₂ − W²) / (n − 1)); NaN where all n cells have the same weight
}

func (w weights) among(cells float64) footprint {
	if excess := float64(cells*w.squares) - float64(w.sum*w.sum); excess > 0 {
		return footprint{w.sum, math.Sqrt(excess / (cells - 1))}
	}
	return footprint{w.sum, math.NaN()}
}

// segment is cells of a row whose neighbourhoods are cut alike by the edge of the grid or the area.
type segment struct {
	grid.Span
	footprints [3]footprint // by the number of other steps in reach
}

// stencil is a neighbourhood laid out for one raster.
type stencil struct {
	radius, columns int
	mask            grid.Mask
	laps            []int          // how far each copy of a row is shifted: three copies if it goes round the globe
	weights         [2][][]float64 // by |dt|, |dy| and dx + radius
	running         [2][][]weights // the same, summed outwards from dx = 0, which keeps sums of ones exact
	segments        [][]segment    // by row
}

func newStencil(n Neighbourhood, raster grid.Raster, mask grid.Mask) *stencil {
	r := n.Radius
	s := &stencil{radius: r, columns: raster.Columns, mask: mask.Filled(raster), laps: []int{0}}
	if raster.Box().Global() && raster.Columns > 2*r {
		s.laps = []int{-raster.Columns, 0, raster.Columns}
	}
	for dt := range s.weights {
		for dy := range r + 1 {
			row, running := make([]float64, 2*r+1), make([]weights, 2*r+2)
			for dx := range r + 1 {
				w := n.weight(dx, dy, dt)
				row[r-dx], row[r+dx] = w, w
				running[r+dx+1] = running[r+dx].plus(weights{w, w * w}, 1)
				if dx > 0 {
					running[r-dx] = running[r-dx+1].plus(weights{w, w * w}, -1)
				}
			}
			s.weights[dt], s.running[dt] = append(s.weights[dt], row), append(s.running[dt], running)
		}
	}
	return s
}

func (s *stencil) wraps() bool { return len(s.laps) > 1 }

// eachStretch visits the cells [from, to) of each row that are in the mask and in the square around (x, y).
// A cell's dx is its column less origin.
func (s *stencil) eachStretch(x, y int, visit func(row, from, to, origin int)) {
	for row := max(0, y-s.radius); row <= min(len(s.mask)-1, y+s.radius); row++ {
		for _, lap := range s.laps {
			from, to := x+lap-s.radius, x+lap+s.radius+1
			for _, span := range s.mask.From(from, row) {
				if span.From >= to {
					break
				}
				visit(row, max(from, span.From), min(to, span.To), x+lap)
			}
		}
	}
}

// measure finds the segments, for a z among so many cells, and returns the mean W within a step and in the next.
func (s *stencil) measure(ctx context.Context, cells float64) (mean [2]float64, err error) {
	s.segments = make([][]segment, len(s.mask))
	var rowSums [2]float64
	places, ahead, unchanged := 0, 0, 0 // unchanged counts the equal rows that end before ahead
	for y, spans := range s.mask {
		for ; ahead < min(len(s.mask), y+s.radius+1); ahead++ {
			if unchanged++; ahead > 0 && !slices.Equal(s.mask[ahead], s.mask[ahead-1]) {
				unchanged = 1
			}
		}
		if y+s.radius < len(s.mask) && unchanged > 2*s.radius+1 {
			s.segments[y] = s.segments[y-1]
		} else if s.segments[y], rowSums = s.measureRow(y, cells); ctx.Err() != nil {
			return mean, ctx.Err()
		}
		mean = [2]float64{mean[0] + rowSums[0], mean[1] + rowSums[1]}
		for _, span := range spans {
			places += span.To - span.From
		}
	}
	return [2]float64{mean[0] / float64(places), mean[1] / float64(places)}, nil
}

func (s *stencil) measureRow(y int, cells float64) (segments []segment, sums [2]float64) {
	for _, span := range s.mask[y] {
		for x := span.From; x < span.To; {
			var w [2]weights
			s.eachStretch(x, y, func(row, from, to, origin int) {
				for dt := range w {
					running := s.running[dt][abs(row-y)]
					w[dt] = w[dt].plus(running[to-origin+s.radius].plus(running[from-origin+s.radius], -1), 1)
				}
			})
			next := segment{Span: grid.Span{From: x, To: min(span.To, s.alikeUntil(x, y))}}
			for others := range next.footprints {
				next.footprints[others] = w[0].plus(w[1], float64(others)).among(cells)
			}
			length := float64(next.To - x)
			segments, sums, x = append(segments, next), [2]float64{sums[0] + length*w[0].sum, sums[1] + length*w[1].sum}, next.To
		}
	}
	return segments, sums
}

// alikeUntil returns the first column east of x at which an end of a span can come into reach.
func (s *stencil) alikeUntil(x, y int) int {
	if x < s.radius {
		return x + 1
	}
	end := s.columns
	for row := max(0, y-s.radius); row <= min(len(s.mask)-1, y+s.radius); row++ {
		if spans := s.mask.From(x-s.radius, row); len(spans) > 0 && spans[0].From > x-s.radius {
			end = min(end, spans[0].From)
		} else if len(spans) > 0 {
			end = min(end, spans[0].To)
		}
	}
	return max(x+1, end-s.radius)
}

func abs(n int) int { return max(n, -n) }
