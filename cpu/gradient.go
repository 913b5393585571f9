package cpu

import (
	"context"
	"math"
	"slices"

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

// RunSlopes gives each job a run of readings, so that it alone adds to their slopes.
// Few runs are each shared among spans of their points, which are merged in order.
func (r *readings) RunSlopes(ctx context.Context, task *kernels.Task, runs []kernels.Run, pulls []kernels.Pull, terms []kernels.TermSlopes, values []float64) error {
	type job struct {
		kernels.Run
		terms  [3]kernels.TermSlopes
		values []float64
		apart  bool // values is the job's own
	}
	var jobs []job
	for _, run := range runs {
		span, to := max(groupPoints, ceilDiv(len(run.Points), max(1, enoughJobs/len(runs)))), values[run.From:][:run.Len]
		for first := 0; first < len(run.Points); first += span {
			if first > 0 {
				to = make([]float64, run.Len)
			}
			jobs = append(jobs, job{Run: run, values: to, apart: first > 0})
			jobs[len(jobs)-1].Points = run.Points[first:min(first+span, len(run.Points))]
		}
	}
	all := gaussians(task)
	err := r.eachJob(ctx, len(jobs), func(i int, t *tile) {
		j := &jobs[i]
		t.fillRun(r, j.From, j.Len, task)
		var s slopes
		for points := range slices.Chunk(j.Points, slopePoints) {
			for k := 0; k < len(all) && ctx.Err() == nil; k++ {
				if r.addPoints(t, &all[k], task, points, pulls, &s) {
					s.flush(&j.terms[k], j.values)
				}
			}
		}
	})
	for _, j := range jobs {
		for k := range terms {
			terms[k].Add(j.terms[k])
		}
		for i := 0; i < j.Len && j.apart; i++ {
			values[j.From+i] += j.values[i]
		}
	}
	return err
}

// slopePoints are summed in float32.
const slopePoints = 64

// addPoints reports whether any of the points gave the tile weight.
func (r *readings) addPoints(t *tile, g *gaussian, task *kernels.Task, points []int32, pulls []kernels.Pull, s *slopes) (added bool) {
	add := gradientRoutines[r.level].diagonal
	if g.shape == preciseShape {
		add = gradientRoutines[r.level].products
	}
	for _, j := range points {
		p, pull := (*point)(&task.Points[j]), pulls[j]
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
