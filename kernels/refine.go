package kernels

import (
	"context"
	"math"
	"slices"
)

// A float32 exponent is good to about 3e-7 of its size. For a query far from
// every reading that is no longer enough, so such queries are done again in
// float64: here, unless the back end is a [Refiner].
const (
	// farSums is 19 normal widths, where the error could reach 0.001 °C.
	farSums = 256
	// farWeights is 5.8 normal widths, where it could reach 1e-5 of a weight.
	farWeights = 24
)

// leastOffset is the exponent of the most that one term can weigh.
func leastOffset(terms []Term) float64 {
	least := math.Inf(1)
	for _, term := range terms {
		least = min(least, term.Offset)
	}
	return least
}

// refineSums does the far points again.
func (l *loaded) refineSums(ctx context.Context, task *Task, sums []Sums) error {
	limit := leastOffset(task.Terms) + farSums
	var far []int32
	for i, s := range sums {
		if s.Weight > 0 && s.Shift > limit {
			far = append(far, int32(i))
		}
	}
	if far == nil {
		return nil
	}
	if l.tree != nil { // so that a group shares its visits
		order, _ := l.pointOrder(task.part(far))
		for i, at := range order {
			order[i] = far[at]
		}
		far = order
	}
	if on, ok := l.resident.(Refiner); ok && l.Len() <= math.MaxInt32 && fineEnough(l.farTerms(task.kernel, task.Terms)) {
		return l.refineOn(ctx, on, task, far, sums)
	}
	return l.refine(ctx, task, far, sums)
}

// refine sums some points in float64 on the host. It takes just the readings that
// matter beside the float32 total, which for a far query are few.
func (p *Packed) refine(ctx context.Context, task *Task, far []int32, sums []Sums) error {
	f, floor, c := newFormula(task.kernel, p.source), p.floor(task.kernel), p.columns()
	for rows := range slices.Chunk(far, p.pointsAtOnce()) {
		visits := make([][]Visit, len(rows))
		if p.tree != nil {
			visits = p.visitsWithin(floor, task.part(rows), func(i int) float64 { return p.limit(floor, &sums[rows[i]]) })
		}
		err := eachQuery(ctx, len(rows), func(i int) {
			total := &sums[rows[i]]
			r := refiner{Packed: p, formula: f, floor: floor, columns: c, query: &task.queries[rows[i]], point: &task.Points[rows[i]], limit: p.limit(floor, total), lat: math.NaN()}
			if p.tree == nil {
				r.add(ctx, 0, p.Len())
			}
			for _, v := range visits[i/VisitPoints] {
				if v.Points[i%VisitPoints/64]>>(i%64)&1 != 0 {
					r.add(ctx, int(v.From), int(v.From+v.Len))
				}
			}
			*total = r.total
		})
		if err != nil {
			return err
		}
	}
	return nil
}

// A refiner sums one query in float64.
type refiner struct {
	*Packed
	formula *formula
	floor   *floor
	columns *columns
	query   *Query
	point   *Point
	limit   float64
	total   Sums

	lat, lon, east, north float64 // of the last reading, which the next often shares
}

func (r *refiner) add(ctx context.Context, from, to int) {
	c, p := r.columns, r.point
	// No reading is within the limit that is further than this, however float32 rounds.
	reach := math.Sqrt((r.limit - r.floor.offset) / r.floor.space)
	if reach < math.Pi {
		reach = 2 * math.Sin(reach/2)
	}
	reach += 4e-7 * (reach + r.radius)
	squared, xs, ys, zs := float32(reach*reach), c.place[0][:to], c.place[1][:to], c.place[2][:to]
	for i := from; i < to; i++ {
		x, y, z := xs[i]-p.Place[0], ys[i]-p.Place[1], zs[i]-p.Place[2]
		chord := x*x + y*y + z*z
		if chord > squared {
			continue
		}
		if c.key[i]-p.Base < p.Limit && r.least(i, chord) <= r.limit {
			r.addOne(i)
		}
		if !running(ctx, i) {
			return
		}
	}
}

// least is the floor of reading i's exponent, given its squared chord in float32.
// It is far cheaper than the exponent itself.
func (r *refiner) least(i int, squared float32) float64 {
	times, p := &r.columns.times, r.point
	gap := func(steps int32) float64 { return math.Abs(math.Abs(float64(steps))-0.5) - 0.5 } // one step less, for rounding
	chord := math.Sqrt(float64(squared))
	chord = max(0, chord-4e-7*(chord+r.radius))
	return r.floor.at(chord*chord, gap(times[0][i]-p.Season), gap(times[1][i]-p.Hour), float64(times[2][i]-p.Date))
}

func (r *refiner) addOne(i int) {
	j, q := r.input(i), r.query
	site := r.source.site(j)
	if lat, lon := r.source.Lat[site], r.source.Lon[site]; lat != r.lat || lon != r.lon {
		r.lat, r.lon = lat, lon
		r.east, r.north = r.formula.offset(q.Lat, q.Lon, lat, lon)
	}
	if logWeight := r.formula.logWeightAt(q, j, r.east, r.north); -logWeight*math.Log2E <= r.limit {
		r.total.Add(r.single(j, logWeight))
	}
}

func (p *Packed) refineWeights(ctx context.Context, task *Task, weights []float32) error {
	limit := float32(math.Exp2(-leastOffset(task.Terms) - farWeights))
	for i := range task.queries {
		row := weights[i*p.Len():][:p.Len()]
		if slices.ContainsFunc(row, func(w float32) bool { return !(w < limit) }) {
			continue
		}
		alone := &Task{kernel: task.kernel, queries: task.queries[i : i+1]}
		if err := (referenceReadings{p}).Weights(ctx, alone, row); err != nil {
			return err
		}
	}
	return nil
}
