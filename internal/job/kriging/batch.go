package kriging

import (
	"cmp"
	"context"
	"math"
	"slices"

	"github.com/geokern/geokern/internal/base/series"
	"github.com/geokern/geokern/kernels"
)

// A batch turns queries into systems for a back end, and their solutions into
// estimates. It is one goroutine's.
type batch struct {
	kriger *Kriger
	kernel kernels.Kernel
	gatherer
	tiler tiler

	numbers map[tile]int
	groups  []group
	spots   []spot // one for each query

	model   *Model // of the systems so far
	sill    float64
	systems kernels.Systems
	points  []point
	waiting []waiting
}

// A group is a tile's queries, as a chain through spots.
type group struct {
	tile
	first, last int32
}

type spot struct {
	at   vector
	next int32 // or −1
}

// waiting is what a query needs besides its solution.
type waiting struct {
	query, readings int32
	usual, swing    float64
	scale           float64 // of the system's values
	doubt           float64 // the variance that comes of not knowing the height
	floor, ahead    float64
}

func newBatch(k *Kriger, all *record, kernel kernels.Kernel) *batch {
	b := &batch{kriger: k, kernel: kernel, tiler: tiler{record: all}, numbers: map[tile]int{}}
	b.record = all
	return b
}

// systemsAtOnce is few on a processor, so that they stay in its cache until they are solved, and more on a card.
func (k *Kriger) systemsAtOnce() int { return max(256, kernels.PricesOf(k.Backend).Batch/8) }

func (b *batch) answer(ctx context.Context, queries []kernels.Query, out []kernels.Estimate) error {
	fewSystems := b.kriger.systemsAtOnce()
	if err := b.group(queries); err != nil {
		return err
	}
	// Systems are solved together only if they have one model, which goes by the deadline.
	slices.SortStableFunc(b.groups, func(x, y group) int { return cmp.Compare(x.deadline, y.deadline) })
	for i := range out {
		out[i] = kernels.Estimate{Value: math.NaN(), Spread: math.NaN(), LogWeight: math.Inf(-1)}
	}
	for i := range b.groups {
		m, err := b.modelFor(ctx, b.groups[i].deadline)
		if err == nil && (m != b.model || len(b.systems.Sizes) >= fewSystems) {
			err = b.solve(ctx, out)
			b.begin(m)
		}
		if err != nil {
			return err
		}
		b.add(&b.groups[i], queries)
	}
	return b.solve(ctx, out)
}

// group sorts the queries that see a reading into tiles.
func (b *batch) group(queries []kernels.Query) error {
	clear(b.numbers)
	b.groups, b.spots = b.groups[:0], series.Sized(b.spots, len(queries))
	number := -1
	for i := range queries {
		q := &queries[i]
		if err := checkQuery(q); err != nil {
			return err
		}
		b.spots[i] = spot{vectorOf(q.Lat, q.Lon), -1}
		t, sees := b.tiler.tileOf(b.momentOf(&b.kernel, q), q, &b.spots[i].at)
		if !sees {
			continue
		}
		if known := number >= 0 && b.groups[number].tile == t; !known {
			if number, known = b.numbers[t]; !known {
				number, b.numbers[t], b.groups = len(b.groups), len(b.groups), append(b.groups, group{t, int32(i), int32(i)})
				continue
			}
		}
		g := &b.groups[number]
		b.spots[g.last].next, g.last = int32(i), int32(i)
	}
	return nil
}

func (b *batch) modelFor(ctx context.Context, deadline int64) (*Model, error) {
	if b.kriger.Model != nil {
		return b.kriger.Model, nil
	}
	f, err := b.kriger.Fit(ctx, b.kernel, b.rung(deadline, rungsToDouble))
	if err != nil {
		return nil, err
	}
	return f.Model, nil
}

// begin sets the systems' covariance, with a sill of 1. The coordinates are x
// and y; height, if there are heights; and if there are times, x and y as the
// moving terms see them, hours, and the place on the day's circle.
func (b *batch) begin(m *Model) {
	b.model, b.sill = m, m.sill()
	b.systems.Terms, b.systems.Ridge = nil, []float64{b.sill / m.Level}
	if m.Recent > 0 {
		b.systems.Ridge = append(b.systems.Ridge, b.sill/m.Recent)
	}
	if b.heights {
		b.systems.Ridge = append(b.systems.Ridge, b.sill/m.Slope)
	}
	for i := range m.Terms {
		s := m.Terms[i].scales()
		scale, moving := []float64{s[bySpace], s[bySpace]}, 0.0
		if b.heights {
			scale = append(scale, s[byHeight])
		}
		if b.timing != series.Timeless {
			if m.Terms[i].Moving {
				scale[0], scale[1], moving = 0, 0, s[bySpace]
			}
			scale = append(scale, moving, moving, s[byTime], s[byCycle], s[byCycle])
		}
		b.systems.Terms = append(b.systems.Terms, kernels.Covariance{Variance: m.Terms[i].Variance / b.sill, Smooth: m.Terms[i].Smooth, Scale: scale})
	}
}

// row appends a point's coordinates and drifts.
func (b *batch) row(rows []float32, p *point) []float32 {
	x, y := b.model.plane(p.east, p.north)
	if rows = append(rows, float32(x), float32(y)); b.heights {
		rows = append(rows, float32(p.height))
	}
	if v := &b.model.Velocity; b.timing != series.Timeless {
		rows = append(rows, float32(x-v[0]*p.hours), float32(y-v[1]*p.hours), float32(p.hours), float32(p.cos), float32(p.sin))
	}
	if rows = append(rows, 1); b.model.Recent > 0 {
		rows = append(rows, float32(math.Exp(-math.Abs(p.hours)/recentHours)))
	}
	if b.heights {
		rows = append(rows, float32(p.height))
	}
	return rows
}

// add makes a system of a group.
func (b *batch) add(g *group, queries []kernels.Query) {
	v := g.from(g.middle())
	u := b.kriger.usualFor(b.record, &v, b.lapseOf(&b.kernel))
	b.choose(v, neighbours)
	b.points = b.gather(u, &v, b.points[:0])
	w := waiting{readings: int32(len(b.points)), scale: 1e-100, floor: u.floor(), ahead: aheadOf(b.points)}
	for i := range b.points {
		w.scale = max(w.scale, math.Abs(b.points[i].anomaly))
	}
	for i := range b.points {
		p := &b.points[i]
		b.systems.Readings = append(b.row(b.systems.Readings, p), float32(p.anomaly/w.scale), float32(b.model.Nugget/b.sill))
	}
	var locals [nearSites]float64
	usual := b.usualAt(u, v.time)
	for i, h := range b.near {
		locals[i] = u.local(h.site, &usual.waves)
	}
	now, before := b.clock.at(v.time), len(b.waiting)
	for w.query = g.first; w.query >= 0; w.query = b.spots[w.query].next {
		at, height, local := &b.spots[w.query].at, queries[w.query].Elevation/1000, 0.0
		unknown := b.heights && math.IsNaN(height)
		if w.doubt = 0; !b.heights {
			height = 0
		}
		if unknown || u.anchors != nil {
			var total, sum, squares float64
			for i, h := range b.near {
				s := &b.sites[h.site]
				weight := closeness(at.square(&s.at))
				total, local, sum, squares = total+weight, local+weight*locals[i], sum+weight*s.height, squares+weight*s.height*s.height
			}
			if local /= total; unknown {
				height = sum / total
				w.doubt = square(usual.plane[slopes-1]) * max(0, squares/total-height*height)
			}
		}
		p := point{height: height - b.height, cos: now.dayCos, sin: now.daySin}
		p.east, p.north = b.frame.project(at)
		f := u.slopesAt(at, height)
		w.usual, w.swing = usual.plane.at(f)+local, usual.swings.swing(f)
		b.systems.Queries, b.waiting = b.row(b.systems.Queries, &p), append(b.waiting, w)
	}
	b.systems.Sizes = append(b.systems.Sizes, kernels.SystemSize{Readings: len(b.points), Queries: len(b.waiting) - before})
}

// solve answers the waiting queries.
func (b *batch) solve(ctx context.Context, out []kernels.Estimate) error {
	if len(b.waiting) == 0 {
		return nil
	}
	solutions, err := kernels.Solve(ctx, b.kriger.Backend, &b.systems)
	floor, ceiling := b.archive.Variable().Bounds()
	for i, s := range solutions {
		w := &b.waiting[i]
		e := evidence{s.Variance + b.model.Nugget/b.sill, s.Misfit * w.scale * w.scale / b.sill, w.ahead, int(w.readings)}
		variance := b.model.Band.Factor * b.sill * math.Exp(b.model.Band.shape(e))
		out[w.query] = kernels.Estimate{Value: min(max(w.usual+w.swing*w.scale*s.Mean, w.floor, floor), ceiling), Spread: math.Sqrt(square(w.swing)*variance + w.doubt)}
	}
	b.systems.Sizes, b.systems.Readings, b.systems.Queries, b.waiting = b.systems.Sizes[:0], b.systems.Readings[:0], b.systems.Queries[:0], b.waiting[:0]
	return err
}

// floor is 0 for an amount such as rain, which is never negative, and else −Inf.
func (u *usual) floor() float64 {
	if u.negative || u.archive.Variable().IsTemperature() {
		return math.Inf(-1)
	}
	return 0
}
