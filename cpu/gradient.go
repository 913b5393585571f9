package cpu

import (
	"context"
	"math"

	"github.com/geokern/geokern/kernels"
)

// weightless is how far below a point's total, in halvings, a tile's largest weight
// may lie before the tile is left out. 10⁹ such readings weigh under 1e-5 of it.
const weightless = 47

// The rows of slopes.sums after those of kernels.TermSlopes.Products.
const (
	dateRow  = 10
	totalRow = 11
)

// slopes is one term's float32 sums over a tile, and the pull of the point in hand.
type slopes struct {
	sums                    [totalRow + 1][mostLanes]float32 // each lane has its own
	values                  [tileLen]float32
	top, pivot, scale, date float32
}

// slopeLoops is one level's inner loops. Each adds a point's pairs to s, from t.power.
type slopeLoops struct {
	diagonal, products func(t *tile, p *point, g *gaussian, s *slopes)
}

// gradientRoutines gains the assembly's levels from the generated files.
var gradientRoutines = map[Level]*slopeLoops{Portable: {diagonalPortable, productsPortable}}

// Slopes gives each job a tile, so that it alone adds to those readings' slopes.
// Few tiles are each shared among runs of the points, which are merged in order.
func (r *readings) Slopes(ctx context.Context, task *kernels.Task, pulls []kernels.Pull, terms []kernels.TermSlopes, values []float64) error {
	all := gaussians(task)
	runs := max(1, min(ceilDiv(len(pulls), groupPoints), enoughJobs/r.tiles()))
	sums, ofRuns := make([][3]kernels.TermSlopes, r.tiles()*runs), make([]float64, runs*len(values))
	err := r.eachJob(ctx, len(sums), func(job int, t *tile) {
		i, run := job/runs, job%runs
		t.fill(r, i, task)
		var s slopes
		end := len(pulls) * (run + 1) / runs
		for first := len(pulls) * run / runs; first < end && ctx.Err() == nil; first += slopePoints {
			for k := range all {
				if r.addPoints(t, &all[k], task.Points[first:min(first+slopePoints, end)], pulls[first:], &s) {
					s.flush(&sums[job][k], ofRuns[run*len(values)+i*tileLen:][:t.len])
				}
			}
		}
	})
	for _, job := range sums {
		for k := range terms {
			terms[k].Add(job[k])
		}
	}
	for i, x := range ofRuns {
		values[i%len(values)] += x
	}
	return err
}

// slopePoints are summed in float32.
const slopePoints = 64

// addPoints reports whether any of the points gave the tile weight.
func (r *readings) addPoints(t *tile, g *gaussian, points []kernels.Point, pulls []kernels.Pull, s *slopes) (added bool) {
	add := gradientRoutines[r.level].diagonal
	if g.shape == preciseShape {
		add = gradientRoutines[r.level].products
	}
	for j := range points {
		p, pull := (*point)(&points[j]), pulls[j]
		top := g.term.Offset - pull.Shift
		if float64(r.powers(t, p, g)) < top-weightless {
			continue
		}
		// The scale takes what rounding the top to float32 would lose.
		s.top, s.pivot, s.date, added = float32(top), float32(pull.Pivot), g.term.Date, true
		s.scale = float32(pull.Scale * (1 + math.Ln2*(float64(s.top)-top)))
		add(t, p, g, s)
	}
	return added
}

// flush moves the sums into float64 totals.
func (s *slopes) flush(term *kernels.TermSlopes, values []float64) {
	var rows [len(s.sums)]float64
	for row := range rows {
		for _, x := range s.sums[row] {
			rows[row] += float64(x)
		}
	}
	term.Add(kernels.TermSlopes{Total: rows[totalRow], Date: rows[dateRow], Products: [dateRow]float64(rows[:])})
	for i := range values {
		values[i] += float64(s.values[i])
	}
	*s = slopes{}
}

// pair adds what all kernels need of reading i, and returns its c.
func (s *slopes) pair(t *tile, i int, p *point) float32 {
	w := s.scale * exp2(t.power[i]-s.top)
	c, date := w*(t.value[i]-s.pivot), s.date*float32(t.date[i]-p.Date)
	s.values[i] += w
	s.sums[totalRow][i%mostLanes] += c
	s.sums[dateRow][i%mostLanes] += c * date * date
	return c
}

// diagonalPortable is for a term without Whiten, in a task that need not be Precise.
func diagonalPortable(t *tile, p *point, g *gaussian, s *slopes) {
	for i := range t.len {
		c, lane := s.pair(t, i, p), i%mostLanes
		days, hours := g.season*float32(t.season[i]-p.Season), g.hour*float32(t.hour[i]-p.Hour)
		s.sums[0][lane] += c * g.space(t.squaredChord(i, p))
		s.sums[5][lane] += c * days * days
		s.sums[9][lane] += c * hours * hours
	}
}

// productsPortable also reads t.east and t.north.
func productsPortable(t *tile, p *point, g *gaussian, s *slopes) {
	for i := range t.len {
		c, row := s.pair(t, i, p), 0
		if c == 0 {
			continue
		}
		gaps := [4]float32{t.east[i], t.north[i], float32(t.season[i] - p.Season), float32(t.hour[i] - p.Hour)}
		var u [4]float32
		for a := range u {
			for b, gap := range gaps[:a+1] {
				u[a] += g.whiten[a][b] * gap
			}
			for _, other := range u[:a+1] {
				s.sums[row][i%mostLanes] += c * u[a] * other
				row++
			}
		}
	}
}
