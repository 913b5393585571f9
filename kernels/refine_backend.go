package kernels

import (
	"context"
	"math"
	"slices"
)

// Refiner is a [Resident] that can itself sum far queries again in float64. For
// others the host does it.
type Refiner interface {
	// Refine is [Visitor.Visit] with each exponent found in float64, as far
	// defines it. Its tasks are Precise, and out starts empty.
	Refine(ctx context.Context, task *Task, far *FarTask, visits [][]Visit, out []Sums) error
}

// FarTask is what float32 loses of a [Task], with an element for each of its terms and points.
type FarTask struct {
	Terms  []FarTerm
	Points []FarPoint
	Bias   []float64 // by packed reading; nil if Packed.Bias is
}

// FarTerm has the exponent Bias + (Date·d)² + |Whiten·(east, north, days, seconds)|².
// days is d less the whole YearDays that the gap in Season wraps off, and seconds
// is HourSeconds times the gap in Hour, to the nearest.
type FarTerm struct {
	Offset, Date float64
	Whiten       [4][4]float64 // lower triangular
	YearDays     float64       // 0 unless seasonal
	HourSeconds  float64
}

// FarPoint is a [Point]'s vectors. A reading may be left out if its exponent plus Offset is over Limit.
type FarPoint struct {
	Place, Antipode, East, North [3]float64
	Limit                        float64
}

// farTerms is terms in float64.
func (p *Packed) farTerms(k *Kernel, terms []Term) []FarTerm {
	root := func(unit, width float64) float64 { return math.Sqrt(-k.LogGaussian(unit, width) * math.Log2E) }
	_, hourUnit := k.units()
	far := make([]FarTerm, len(terms))
	for t, term := range terms {
		far[t] = FarTerm{Offset: term.Offset, Date: root(1/k.YearDays, k.yearWidth()), YearDays: p.yearDays, HourSeconds: 3600 * hourUnit}
		units, to := [4]float64{k.EarthKm, k.EarthKm, 1, 1.0 / 3600}, &far[t].Whiten
		if k.Form == Multivariate {
			whiten, _ := k.whitening()
			for i, row := range whiten {
				for j, unit := range units {
					to[i][j] = row[j] * unit * math.Sqrt(math.Log2E)
				}
			}
			continue
		}
		for i, factor := range [4]float32{term.Space, term.Space, term.Season, term.Hour} {
			if factor != 0 {
				to[i][i] = root(units[i], [4]float64{k.Km, k.Km, k.Days, k.Hours}[i])
			}
		}
	}
	return far
}

// fineEnough reports that packed places, with their 48 bits, serve far queries: no width is under about 5 m.
func fineEnough(terms []FarTerm) bool {
	return !slices.ContainsFunc(terms, func(t FarTerm) bool { return max(t.Whiten[0][0], t.Whiten[1][1]) > 1<<20 })
}

// refineOn has the back end sum some of a task's points again.
func (p *Packed) refineOn(ctx context.Context, refiner Refiner, task *Task, rows []int32, sums []Sums) error {
	f, far := p.floor(task.kernel), &FarTask{Terms: p.farTerms(task.kernel, task.Terms)}
	if p.Bias != nil {
		far.Bias = make([]float64, p.Len())
	}
	for i := 0; p.Bias != nil && p.source.LogWeight != nil && i < p.Len(); i++ {
		far.Bias[i] = (p.topLogWeight - p.source.LogWeight[p.input(i)]) * math.Log2E
	}
	for rows := range slices.Chunk(rows, p.pointsAtOnce()) {
		part, totals := task.part(rows), make([]Sums, len(rows))
		part.Precise, far.Points = true, make([]FarPoint, len(rows))
		for i, q := range part.queries {
			up, east, north := frame(q.Lat, q.Lon)
			far.Points[i] = FarPoint{East: east, North: north, Limit: p.limit(f, &sums[rows[i]])}
			for axis, x := range up {
				far.Points[i].Place[axis], far.Points[i].Antipode[axis] = x-p.origin[axis], -x-p.origin[axis]
			}
		}
		if err := refiner.Refine(ctx, part, far, p.farVisits(f, part, far.Points), totals); err != nil {
			return err
		}
		for i, row := range rows {
			sums[row] = totals[i]
		}
	}
	return nil
}

// farVisits has the leaves within each point's limit, or without a tree all the readings.
func (p *Packed) farVisits(f *floor, task *Task, points []FarPoint) (all [][]Visit) {
	if p.tree != nil {
		return p.visitsWithin(f, task, func(i int) float64 { return points[i].Limit })
	}
	for group := range slices.Chunk(points, VisitPoints) {
		var v Visit
		for i := range group {
			v.Points[i/64] |= 1 << (i % 64)
		}
		var visits []Visit
		for from := 0; from < p.Len(); from += VisitReadings {
			v.From, v.Len = int32(from), int32(min(VisitReadings, p.Len()-from))
			visits = append(visits, v)
		}
		all = append(all, visits)
	}
	return all
}
