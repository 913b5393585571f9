package kernels

import (
	"context"
	"math"
	"slices"

	"github.com/geokern/geokern/internal/base/pages"
)

const (
	// VisitPoints in a row make a group, and are near each other.
	VisitPoints = 256
	// maxVisits bounds those that are planned at a time, at 80 MB.
	maxVisits = 1 << 21
)

// Visit is a run of readings, and which points of a group need it: point i if
// bit i%64 of Points[i/64] is set.
type Visit struct {
	From, Len int32
	Points    [VisitPoints / 64]uint64
}

// Visitor is a [Resident] that can sum a part of its readings. Others are asked for all.
type Visitor interface {
	// Visit is Sums over just the readings that visits[g] lists for the points
	// from g·VisitPoints on. It adds to out, which may hold earlier totals.
	Visit(ctx context.Context, task *Task, visits [][]Visit, out []Sums) error
}

// part is the task for some of its points.
func (t *Task) part(rows []int32) *Task {
	part := &Task{Terms: t.Terms, Precise: t.Precise, kernel: t.kernel, Points: pages.Make[Point](len(rows)), queries: pages.Make[Query](len(rows))}
	inParallel(len(rows), packGrain, func(from, to int) {
		for i := from; i < to; i++ {
			part.Points[i], part.queries[i] = t.Points[rows[i]], t.queries[rows[i]]
		}
	})
	return part
}

// pointsAtOnce is how many have at most maxVisits, if each group visits every leaf.
func (p *Packed) pointsAtOnce() int {
	visits := 1 + p.Len()/VisitReadings
	if p.tree != nil {
		visits += len(p.tree.nodes) / 2
	}
	return VisitPoints * max(1, maxVisits/visits)
}

// pointOrder lists a task's points in the order of the leaves that they lie in, and gives each one's leaf.
func (p *Packed) pointOrder(task *Task) (order, leaves []int32) {
	order, leaves = make([]int32, len(task.Points)), make([]int32, len(task.Points))
	p.tree.leavesOf(leaves, func(from int, spots []spot) {
		for i := range spots {
			at := &task.Points[from+i]
			east, north, up := p.tree.turned(at.Place[0], at.Place[1], at.Place[2])
			spots[i] = spot{float32(east), float32(north), float32(up), float32(at.Season), float32(at.Hour), float32(at.Date)}
		}
	})
	places := slices.Clone(leaves)
	p.tree.rank(places)
	for i, place := range places {
		order[place] = int32(i)
	}
	return order, leaves
}

// limit is the exponent from which all readings together weigh too little beside a total to
// count, even if that was summed in float32.
//
// With all values within R of each other, leaving out a share s of the weight moves the mean by
// at most s·R and the variance by s·R². That moves the spread by at most √s·R, and also by at most
// s·R²/σ if the total already has the spread σ, since its sum of squared deviations can only grow.
// Either share below thus keeps the spread within 1e-5·R.
func (p *Packed) limit(f *floor, total *Sums) float64 {
	const anyShare, variedShare, varied = 1e-10, 1e-7, 0.0102 // a little over 1/100, for rounding
	if total.Weight == 0 {
		return math.MaxFloat64
	}
	share, least := anyShare, varied*p.span*total.Weight
	if total.Second*total.Weight-total.First*total.First > least*least {
		share = variedShare
	}
	return total.Shift + 1e-5*math.Abs(total.Shift-f.offset) - math.Log2(total.Weight*share/float64(p.Len()))
}

// sums skips what it can prove to be of no account. Each point first visits the
// leaf that may weigh most. Its total can then only grow, so every leaf beyond
// that total's limit can be left out.
func (l *loaded) sums(ctx context.Context, task *Task, out []Sums) error {
	visitor, ok := l.resident.(Visitor)
	if !ok || l.tree == nil {
		return l.resident.Sums(ctx, task, out)
	}
	f := l.floor(task.kernel)
	order, homes := l.pointOrder(task)
	for rows := range slices.Chunk(order, l.pointsAtOnce()) {
		part, totals, first := task.part(rows), pages.Make[Sums](len(rows)), make([]int32, len(rows))
		err := visitor.Visit(ctx, part, l.visits(f, part, func(from int, s *search) {
			for i := range s.probes {
				s.probes[i] = l.probe(&part.Points[from+i], 0)
				first[from+i] = s.nearest(uint8(i), homes[rows[from+i]])
			}
			s.visitEach(first[from:][:len(s.probes)])
		}), totals)
		if err != nil {
			return err
		}
		err = visitor.Visit(ctx, part, l.visits(f, part, func(from int, s *search) {
			for i := range s.probes {
				s.probes[i] = l.probe(&part.Points[from+i], l.limit(f, &totals[from+i]))
				s.probes[i].except = first[from+i]
			}
			s.visitWithin()
		}), totals)
		if err != nil {
			return err
		}
		for i, row := range rows {
			out[row] = totals[i]
		}
	}
	return nil
}

// visits plans for each group of a task's points. plan sets the probes of the points from some number on, and searches.
func (p *Packed) visits(f *floor, task *Task, plan func(from int, s *search)) [][]Visit {
	all := make([][]Visit, (len(task.Points)+VisitPoints-1)/VisitPoints)
	inParallel(len(all), 1, func(from, to int) {
		s, probes := p.search(f), make([]probe, VisitPoints)
		for group := from; group < to; group++ {
			s.probes, s.visits = probes[:min(VisitPoints, len(task.Points)-group*VisitPoints)], s.visits[:0]
			plan(group*VisitPoints, s)
			all[group] = slices.Clone(s.visits)
		}
	})
	return all
}

// visitsWithin has the leaves that may have an exponent under each point's limit.
func (p *Packed) visitsWithin(f *floor, task *Task, limit func(i int) float64) [][]Visit {
	return p.visits(f, task, func(from int, s *search) {
		for i := range s.probes {
			s.probes[i] = p.probe(&task.Points[from+i], limit(from+i))
		}
		s.visitWithin()
	})
}
