package cpu

import (
	"cmp"
	"context"
	"math/bits"
	"slices"

	"github.com/geokern/geokern/internal/base/pages"
	"github.com/geokern/geokern/kernels"
)

const (
	// A span starts without a total to measure its tiles against, so they are long.
	spanVisits = 256
	// Neighbouring groups visit mostly the same tiles, so a job takes up to so many, and copies each tile once.
	jobGroups = 16
)

// A stop is a visit of one of a job's groups.
type stop struct {
	*kernels.Visit
	first int32 // the group's first point among the job's
}

// Visit is Sums with each group's own list of tiles. A point takes its tiles in the
// order of the readings, so its total does not depend on which groups share a job.
func (r *readings) Visit(ctx context.Context, task *kernels.Task, visits [][]kernels.Visit, out []kernels.Sums) error {
	longest := 0
	for _, list := range visits {
		longest = max(longest, len(list))
	}
	spans := max(1, min(enoughJobs/max(len(visits), 1), longest/spanVisits))
	groups, totals := max(1, min(jobGroups, len(visits)/(8*r.threads))), out
	if spans > 1 {
		groups, totals = 1, pages.Make[kernels.Sums](spans*len(out))
		copy(totals, out)
	}
	terms, near := gaussians(task), nearGaussians(task)
	err := r.eachJob(ctx, ceilDiv(len(visits), groups)*spans, func(job int, t *tile) {
		group, span := job/spans*groups, job%spans
		var stops []stop
		for g, list := range visits[group:min(group+groups, len(visits))] {
			for i := len(list) * span / spans; i < len(list)*(span+1)/spans; i++ {
				stops = append(stops, stop{&list[i], int32(g * groupPoints)})
			}
		}
		from, to := group*groupPoints, min((group+groups)*groupPoints, len(out))
		own := totals[span*len(out):][from:to]
		// Neighbouring jobs' totals share cache lines, so sum in a copy.
		v := visitor{readings: r, tile: t, task: task, terms: terms, near: near, points: task.Points[from:to], sums: slices.Clone(own)}
		v.tour(ctx, stops)
		copy(own, v.sums)
	})
	addSpans(out, totals)
	return err
}

// A visitor sums tiles for one job's points.
type visitor struct {
	*readings
	tile        *tile
	task        *kernels.Task
	terms, near []gaussian
	points      []kernels.Point
	sums        []kernels.Sums
}

func (v *visitor) tour(ctx context.Context, stops []stop) {
	slices.SortFunc(stops, func(a, b stop) int { return cmp.Or(int(a.From-b.From), int(a.Len-b.Len), int(a.first-b.first)) })
	var chosen []int32
	for i, s := range stops {
		for word, set := range s.Points {
			for ; set != 0; set &= set - 1 {
				chosen = append(chosen, s.first+int32(64*word+bits.TrailingZeros64(set)))
			}
		}
		if i+1 < len(stops) && stops[i+1].From == s.From && stops[i+1].Len == s.Len {
			continue
		}
		if ctx.Err() != nil {
			return
		}
		v.tile.fillRun(v.readings, int(s.From), int(s.Len), v.task)
		for _, j := range v.addNear(int(s.From), chosen) {
			for k := range v.terms {
				v.addTile(v.tile, (*point)(&v.points[j]), &v.terms[k], &v.sums[j])
			}
		}
		chosen = chosen[:0]
	}
}

// A task is Precise if float32 cannot place all readings finely enough about one
// centre. A visit's readings and points lie close together, so about a centre of
// their own it can, and the loop for near places is several times as fast.
//
// Within this exponent of the origin (160 normal widths), rounding moves a place
// by under 1e-5 widths. Within this squared chord, kernels.NearSeries holds for any two.
const nearExponent, nearChord = 18000, 0.1

// nearGaussians is a Precise task's terms as if it were not, or nil if they need it.
func nearGaussians(task *kernels.Task) []gaussian {
	if !task.Precise || len(task.Terms) > 1 || task.Terms[0].Whiten != nil || task.Terms[0].Space == 0 {
		return nil
	}
	return gaussians(&kernels.Task{Terms: task.Terms})
}

// addNear adds the tile to those of the chosen points that can be measured from its first reading, and returns the others.
func (v *visitor) addNear(from int, chosen []int32) (others []int32) {
	if v.near == nil {
		return chosen
	}
	t, moved, limit := v.tile, &v.tile.point, min(nearChord, nearExponent/v.near[0].term.Space)
	originX, originY, originZ := t.x[0], t.y[0], t.z[0]
	if moved.Place = [3]float32{originX, originY, originZ}; v.routines.move(t, moved) > limit {
		t.fillRun(v.readings, from, t.len, v.task)
		return chosen
	}
	others = chosen[:0]
	for _, j := range chosen {
		p := &v.points[j]
		x, y, z := (p.Place[0]-originX)+p.PlaceRest[0], (p.Place[1]-originY)+p.PlaceRest[1], (p.Place[2]-originZ)+p.PlaceRest[2]
		if x*x+y*y+z*z > limit {
			others = append(others, j)
			continue
		}
		moved.Place[0], moved.Place[1], moved.Place[2] = x, y, z
		moved.Season, moved.Hour, moved.Date, moved.Base, moved.Limit = p.Season, p.Hour, p.Date, p.Base, p.Limit
		v.addTile(t, moved, &v.near[0], &v.sums[j])
	}
	if len(others) > 0 {
		t.fillRun(v.readings, from, t.len, v.task)
	}
	return others
}
