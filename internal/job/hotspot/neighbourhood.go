package hotspot

import (
	"fmt"
	"math"
)

// MaxRadius is the widest neighbourhood, in cells.
const MaxRadius = 200

// Neighbourhood says which cells around a cell count towards its Gi*, and how much.
type Neighbourhood struct {
	Radius  int  // cells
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

// axis groups the positions along a side of the grid by how its ends cut their neighbourhoods.
// Each position within the radius of an end is a class of its own, and all others share one.
type axis struct{ length, radius int }

func (a axis) classes() int { return min(a.length, 2*a.radius+1) }

func (a axis) class(position int) int {
	if position <= a.radius {
		return position
	}
	return max(a.radius, position-(a.length-a.classes()))
}

// classEnd is the first position past those that share this one's class.
func (a axis) classEnd(position int) int {
	if position >= a.radius && position < a.length-a.radius {
		return a.length - a.radius
	}
	return position + 1
}

// reach gives the least and greatest offset that stays on the grid.
func (a axis) reach(class int) (low, high int) {
	return -min(class, a.radius), min(a.radius, a.classes()-1-class)
}

// footprint is what the z of a cell needs to know of its weights.
type footprint struct {
	weight float64 // W
	spread float64 // √((n·W₂ − W²) / (n − 1)); NaN where every cell of the grid has the same weight
}

// stencil is a neighbourhood laid out for one grid.
type stencil struct {
	x, y, t    axis
	weights    [2][][]float64 // by |dt|, |dy| and dx + radius
	footprints []footprint    // by class of t, y and x
}

func newStencil(n Neighbourhood, columns, rows, steps int) *stencil {
	r := n.Radius
	s := &stencil{x: axis{columns, r}, y: axis{rows, r}, t: axis{steps, 0}}
	cells := float64(columns * rows)
	if n.Cube {
		s.t.radius = 1
		cells *= float64(steps)
	}
	var quadrants [2]quadrant
	for dt := range s.t.radius + 1 {
		for dy := range r + 1 {
			row := make([]float64, 2*r+1)
			for i := range row {
				row[i] = n.weight(i-r, dy, dt)
			}
			s.weights[dt] = append(s.weights[dt], row)
		}
		quadrants[dt] = newQuadrant(s.weights[dt])
	}
	for t := range s.t.classes() {
		before, after := s.t.reach(t)
		for y := range s.y.classes() {
			south, north := s.y.reach(y)
			for x := range s.x.classes() {
				west, east := s.x.reach(x)
				var w, w2 float64
				for dt := before; dt <= after; dt++ {
					q := quadrants[abs(dt)]
					w += q.rectangle(0, -west, east, -south, north)
					w2 += q.rectangle(1, -west, east, -south, north)
				}
				f := footprint{weight: w, spread: math.NaN()}
				if excess := float64(cells*w2) - float64(w*w); excess > 0 {
					f.spread = math.Sqrt(excess / (cells - 1))
				}
				s.footprints = append(s.footprints, f)
			}
		}
	}
	return s
}

// row returns the footprints of a row of cells, by class of x.
func (s *stencil) row(y, step int) []footprint {
	first := (s.t.class(step)*s.y.classes() + s.y.class(y)) * s.x.classes()
	return s.footprints[first : first+s.x.classes()]
}

// undefined counts the classes of cells that can have no z.
func (s *stencil) undefined() int {
	n := 0
	for _, f := range s.footprints {
		if math.IsNaN(f.spread) {
			n++
		}
	}
	return n
}

// quadrant holds, at [dy][dx], the sums of w and of w² over offsets [0, dx] × [0, dy].
type quadrant [][][2]float64

func newQuadrant(weights [][]float64) quadrant {
	r := len(weights) - 1
	q := make(quadrant, r+1)
	for dy := range q {
		q[dy] = make([][2]float64, r+1)
		var w, w2 float64
		for dx, v := range weights[dy][r:] {
			w, w2 = w+v, w2+float64(v*v)
			q[dy][dx] = [2]float64{w, w2}
			if dy > 0 {
				q[dy][dx] = [2]float64{w + q[dy-1][dx][0], w2 + q[dy-1][dx][1]}
			}
		}
	}
	return q
}

// rectangle adds four quadrants, less the arms and the centre that they share. power is 0 for w and 1 for w².
func (q quadrant) rectangle(power, west, east, south, north int) float64 {
	half := func(dy int) float64 { return q[dy][west][power] + q[dy][east][power] - q[dy][0][power] }
	return half(south) + half(north) - half(0)
}

func abs(n int) int { return max(n, -n) }
