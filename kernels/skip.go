package kernels

import (
	"context"
	"math"
	"slices"
)

const (
	// VisitPoints in a row make a group, and are near each other.
	VisitPoints = 256
	// skippedShare of a query's weight may be left out. With all values within R
	// of each other, that moves the mean by at most 1e-10·R, the variance by
	// 1e-10·R², and so the spread by at most 1e-5·R.
	skippedShare = 1e-10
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
	part := &Task{Terms: t.Terms, Precise: t.Precise, kernel: t.kernel, Points: make([]Point, len(rows)), queries: make([]Query, len(rows))}
	for i, row := range rows {
		part.Points[i], part.queries[i] = t.Points[row], t.queries[row]
	}
	return part
}

// pointOrder lists a task's points in the order of the leaves that they lie in.
func (p *Packed) pointOrder(task *Task) []int32 {
	leaves, order := make([]int32, len(task.Points)), make([]int32, len(task.Points))
	for i := range task.Points {
		at := p.probe(nil, &task.Points[i])
		leaves[i] = p.tree.leaf(&spot{float32(at.place[0]), float32(at.place[1]), float32(at.place[2]), float32(at.Season), float32(at.Hour), float32(at.Date)})
	}
	p.tree.bucket(leaves, make([]int32, len(p.tree.nodes)+1), order)
	return order
}

// limit is the exponent from which all readings together weigh under
// skippedShare of a total, even if that was summed in float32.
func (p *Packed) limit(f *floor, total *Sums) float64 {
	if total.Weight == 0 {
		return math.MaxFloat64
	}
	return total.Shift + 1e-5*math.Abs(total.Shift-f.offset) - math.Log2(total.Weight*skippedShare/float64(p.Len()))
}

// sums skips what it can prove to be of no account. Each point first visits the
// leaf that may weigh most. Its total can then only grow, so every leaf beyond
// that total's limit can be left out.
func (l *loaded) sums(ctx context.Context, task *Task, out []Sums) error {
	visitor, ok := l.resident.(Visitor)
	if !ok || l.tree == nil {
		return l.resident.Sums(ctx, task, out)
	}
	f, most := l.floor(task.kernel), len(l.tree.nodes)/2+l.Len()/VisitReadings // visits for a group
	for rows := range slices.Chunk(l.pointOrder(task), VisitPoints*max(1, maxVisits/most)) {
		part, totals, first := task.part(rows), make([]Sums, len(rows)), make([]int32, len(rows))
		err := visitor.Visit(ctx, part, l.visits(f, part, func(i int, p *probe, leaves []int32) []int32 {
			if first[i], _ = l.tree.nearest(p, 0, p.least(&l.tree.nodes[0]), -1, math.Inf(1)); first[i] < 0 {
				return nil
			}
			return append(leaves, first[i])
		}), totals)
		if err != nil {
			return err
		}
		err = visitor.Visit(ctx, part, l.visits(f, part, func(i int, p *probe, leaves []int32) []int32 {
			return l.tree.within(p, 0, l.limit(f, &totals[i]), first[i], leaves)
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

// visits plans for each group of a task's points. choose appends point i's leaves.
func (p *Packed) visits(f *floor, task *Task, choose func(i int, p *probe, leaves []int32) []int32) [][]Visit {
	all := make([][]Visit, (len(task.Points)+VisitPoints-1)/VisitPoints)
	inParallel(len(all), 1, func(from, to int) {
		var leaves, met []int32
		var masks [][VisitPoints / 64]uint64
		places := make([]int32, len(p.tree.nodes)) // in met and masks, from 1
		for group := from; group < to; group++ {
			first := group * VisitPoints
			for i := range min(VisitPoints, len(task.Points)-first) {
				at := p.probe(f, &task.Points[first+i])
				leaves = choose(first+i, &at, leaves[:0])
				for _, leaf := range leaves {
					if places[leaf] == 0 {
						met, masks = append(met, leaf), append(masks, [VisitPoints / 64]uint64{})
						places[leaf] = int32(len(met))
					}
					masks[places[leaf]-1][i/64] |= 1 << (i % 64)
				}
			}
			all[group] = make([]Visit, 0, len(met))
			for i, leaf := range met {
				n := &p.tree.nodes[leaf]
				for done := int32(0); done < n.n; done += VisitReadings {
					all[group] = append(all[group], Visit{n.start + done, min(VisitReadings, n.n-done), masks[i]})
				}
				places[leaf] = 0
			}
			met, masks = met[:0], masks[:0]
		}
	})
	return all
}

// nearest returns the leaf with the least exponent: the best so far, or one
// below a node whose own is given.
func (t *tree) nearest(p *probe, at int32, least float64, best int32, bestLeast float64) (int32, float64) {
	// Within a halving, one leaf serves as well as another.
	if least+1 >= bestLeast {
		return best, bestLeast
	}
	a := t.nodes[at].children
	if a == 0 {
		return at, least
	}
	b, leastA, leastB := a+1, p.least(&t.nodes[a]), p.least(&t.nodes[a+1])
	if leastB < leastA {
		a, b, leastA, leastB = b, a, leastB, leastA
	}
	best, bestLeast = t.nearest(p, a, leastA, best, bestLeast)
	return t.nearest(p, b, leastB, best, bestLeast)
}

// within appends the leaves below a node, but for one, that may have an exponent under limit.
func (t *tree) within(p *probe, at int32, limit float64, except int32, leaves []int32) []int32 {
	n := &t.nodes[at]
	switch {
	case at == except || p.least(n) > limit:
		return leaves
	case n.children == 0:
		return append(leaves, at)
	}
	return t.within(p, n.children+1, limit, except, t.within(p, n.children, limit, except, leaves))
}
