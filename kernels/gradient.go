package kernels

import (
	"context"
	"fmt"
	"math"
	"math/bits"
	"slices"
)

// Gradient holds the slopes of one number, such as a loss, against what a forecast
// depends on. That of a setting which the kernel does not use is 0.
type Gradient struct {
	LogWidths [4]float64 // against the natural logarithms of Km, Days, Hours and Years
	LogMix    [3]float64 // against those of Mix
	// Factor is against the lower triangular L, with a positive diagonal, whose
	// L·Lᵀ is the multivariate kernel's covariance.
	Factor [4][4]float64
	Lapse  float64   // against Lapse, unless that is 0, which turns it off
	Values []float64 // one for each reading, in input order
}

// Differentiator is a [Resident] that has its own way to do [Forecaster.Gradient].
type Differentiator interface {
	// Slopes passes over all pairs of a point and a reading once. In a term, a pair has
	//
	//	w = Scale·2^(Shift − Offset − exponent),  c = w·(Value − Pivot)
	//
	// from the point's pull. It adds Σw over points and terms to the reading's place
	// in values, which is in packed order, and the sums of c to the term's in terms.
	Slopes(ctx context.Context, task *Task, pulls []Pull, terms []TermSlopes, values []float64) error
}

// RunDifferentiator is a [Resident] that can also leave out the pairs that weigh nothing.
type RunDifferentiator interface {
	// RunSlopes is [Differentiator.Slopes] over just the pairs in runs, which do not overlap.
	RunSlopes(ctx context.Context, task *Task, runs []Run, pulls []Pull, terms []TermSlopes, values []float64) error
}

// Run is at most [VisitReadings] packed readings, and the points that need them.
type Run struct {
	From, Len int
	Points    []int32
}

// Pull is what a point's forecast hands back to its readings. Shift makes their
// weights add up to 1 at most, Pivot is the forecast as a packed value, and Scale,
// from −1 to 1, is the slope against it.
type Pull struct{ Shift, Pivot, Scale float64 }

// TermSlopes holds sums over one term's pairs. With u = Whiten·(east, north, s, h),
// Products has Σc·uᵢ·uⱼ for j ≤ i, row by row. A term without Whiten has u =
// (√Space·east, √Space·north, Season·s, Hour·h); then only the diagonal counts,
// and of its first two numbers only their sum.
type TermSlopes struct {
	Total    float64 // Σc
	Date     float64 // Σc·(Date·d)²
	Products [10]float64
}

// Add adds other to s.
func (s *TermSlopes) Add(other TermSlopes) {
	s.Total, s.Date = s.Total+other.Total, s.Date+other.Date
	for i, x := range other.Products {
		s.Products[i] += x
	}
}

func (s *TermSlopes) product(i, j int) float64 {
	i, j = max(i, j), min(i, j)
	return s.Products[i*(i+1)/2+j]
}

// Gradient gives the slopes of Σ slopes[i]·estimates[i].Value, where estimates is
// what Forecast gave for the same kernel and queries. A query that saw no reading
// counts for nothing. With p the readings' shares of a query's weight, the slope of
// its forecast m against a setting is Σ p·(value − m)·(the slope of ln weight).
//
// Back ends agree with the reference to 1e-4 of the largest slope.
func (f *Forecaster) Gradient(ctx context.Context, kernel Kernel, queries []Query, estimates []Estimate, slopes []float64) (*Gradient, error) {
	if len(estimates) != len(queries) || len(slopes) != len(queries) {
		return nil, fmt.Errorf("%d queries need as many estimates and slopes, not %d and %d", len(queries), len(estimates), len(slopes))
	}
	b := &backward{}
	for i, e := range estimates {
		if math.IsInf(e.LogWeight, -1) || slopes[i] == 0 {
			continue
		}
		if !within(slopes[i]+e.Value+e.LogWeight, -math.MaxFloat64, math.MaxFloat64) {
			return nil, fmt.Errorf("query %d has the slope %g and the estimate %+v; they must be finite", i, slopes[i], e)
		}
		b.queries, b.estimates, b.slopes = append(b.queries, queries[i]), append(b.estimates, e), append(b.slopes, slopes[i])
		b.unit = max(b.unit, math.Abs(slopes[i]))
	}
	if err := kernel.Check(); err != nil {
		return nil, err
	}
	sets := []readingSet{{f, kernel}}
	if kernel.Lapse != 0 && slices.ContainsFunc(f.readings.Elevation, math.IsNaN) {
		flat := kernel
		flat.Lapse = 0
		_, err := f.byHeight(ctx, kernel, nil) // splits the readings
		if err == nil {
			b.unmoved, err = f.parts[0].Forecast(ctx, flat, b.queries)
		}
		if err != nil {
			return nil, err
		}
		if sets = []readingSet{{f.parts[0], flat}}; f.parts[1].readings.Value != nil {
			sets = append(sets, readingSet{f.parts[1], kernel})
		}
	}
	if err := b.refineFar(ctx, &f.readings, sets); err != nil {
		return nil, err
	}
	var values [2][]float64
	for i, set := range sets {
		var err error
		if values[i], err = b.over(ctx, set.Forecaster, set.kernel); err != nil {
			return nil, err
		}
	}
	if b.Values = values[0]; len(sets) > 1 {
		b.Values = interleaved(&f.readings, values)
	}
	if kernel.Lapse != 0 {
		b.lapse(&f.readings)
	}
	b.settings(&kernel)
	return &b.Gradient, nil
}

// readingSet is all of the readings, or those without or with an elevation.
type readingSet struct {
	*Forecaster
	kernel Kernel
}

// farSlopes is the exponent, about 8 normal widths, from which a query is done in
// float64. A slope is a small difference of exponents, so it needs that sooner than a forecast.
const farSlopes = 48

// plannedPairs at a time keep the runs' lists of points to about 200 MB, if none is left out.
const plannedPairs = 1 << 34

// backward is one call of Gradient, with only the queries that count.
type backward struct {
	Gradient
	queries   []Query
	estimates []Estimate
	slopes    []float64
	far       []bool
	unit      float64 // the largest |slope|, by which back ends get them divided
	terms     []TermSlopes
	unmoved   []Estimate // from the readings without an elevation alone, if there are any
}

// refineFar marks the far queries, and forecasts them again in float64.
func (b *backward) refineFar(ctx context.Context, r *Readings, sets []readingSet) error {
	limit := -farSlopes * math.Ln2
	if r.LogWeight != nil {
		limit += slices.Max(r.LogWeight)
	}
	if k := sets[0].kernel; k.Form == Sum {
		limit += math.Log(slices.Max(k.Mix[:]))
	}
	var rows []int
	var queries []Query
	var rough []Sums
	for i, e := range b.estimates {
		if b.far = append(b.far, e.LogWeight < limit); b.far[i] {
			rows, queries, rough = append(rows, i), append(queries, b.queries[i]), append(rough, Sums{Shift: -e.LogWeight * math.Log2E, Weight: 1})
			b.estimates[i].LogWeight = math.Inf(-1)
		}
	}
	for _, set := range sets {
		err := set.withTree(&set.kernel, queries, func(l *loaded) error {
			task, _ := l.task(&set.kernel, queries)
			sums, all := slices.Clone(rough), make([]int32, len(rough))
			for i := range all {
				all[i] = int32(i)
			}
			err := l.refine(ctx, task, all, sums)
			for i, row := range rows {
				b.estimates[row] = l.estimate(sums[i], &queries[i]).Merge(b.estimates[row])
			}
			return err
		})
		if err != nil {
			return err
		}
	}
	return nil
}

// interleaved puts the slopes of the readings without and with an elevation in input order.
func interleaved(r *Readings, values [2][]float64) (all []float64) {
	for j := range r.Value {
		from := &values[1]
		if math.IsNaN(r.Elevation[r.site(j)]) {
			from = &values[0]
		}
		all, *from = append(all, (*from)[0]), (*from)[1:]
	}
	return all
}

// lapse follows from the slopes against the values, since a reading gains Lapse
// for each km that it lies above the query.
func (b *backward) lapse(r *Readings) {
	for j := range r.Value {
		if metres := r.Elevation[r.site(j)]; !math.IsNaN(metres) {
			b.Lapse += b.Values[j] * lift(1, metres)
		}
	}
	for i, q := range b.queries {
		moved := 1.0 // the share of its weight
		if b.unmoved != nil {
			moved -= math.Exp(b.unmoved[i].LogWeight - b.estimates[i].LogWeight)
		}
		b.Lapse -= b.slopes[i] * moved * lift(1, q.Elevation)
	}
}

// over adds the sums of one set of readings, and returns the slopes against their values.
func (b *backward) over(ctx context.Context, f *Forecaster, k Kernel) ([]float64, error) {
	values := make([]float64, len(f.readings.Value))
	err := f.withTree(&k, b.queries, func(l *loaded) (err error) {
		packed := make([]float64, l.Len())
		step := min(batchQueries, max(VisitPoints, plannedPairs/l.Len()))
		for from := 0; from < len(b.queries) && err == nil; from += step {
			err = b.batch(ctx, l, &k, from, min(from+step, len(b.queries)), packed)
		}
		for i, slope := range packed {
			values[l.input(i)] = slope * b.unit
		}
		return err
	})
	return values, err
}

// batch runs near, precise and far queries apart. The far ones go to the reference.
func (b *backward) batch(ctx context.Context, l *loaded, k *Kernel, from, to int, values []float64) error {
	all, precise := l.task(k, b.queries[from:to])
	if b.terms == nil {
		b.terms = make([]TermSlopes, len(all.Terms))
	}
	var parts [3]struct {
		Task
		pulls []Pull
	}
	for i, q := range all.queries {
		e := b.estimates[from+i]
		pull := Pull{-e.LogWeight * math.Log2E, e.Value + lift(l.lapse, q.Elevation) - l.centre, b.slopes[from+i] / b.unit}
		part := &parts[0]
		if b.far[from+i] {
			part = &parts[2]
		} else if precise[i] {
			part = &parts[1]
		}
		part.Points, part.queries, part.pulls = append(part.Points, all.Points[i]), append(part.queries, q), append(part.pulls, pull)
	}
	for i, part := range parts {
		if part.Terms, part.Precise, part.kernel = all.Terms, i > 0, k; part.pulls == nil {
			continue
		}
		resident := l.resident
		if i == 2 {
			resident = referenceReadings{l.Packed}
		}
		var err error
		switch own := resident.(type) {
		case RunDifferentiator:
			err = own.RunSlopes(ctx, &part.Task, l.runs(&part.Task, part.pulls), part.pulls, b.terms, values)
		case Differentiator:
			err = own.Slopes(ctx, &part.Task, part.pulls, b.terms, values)
		default:
			err = referenceReadings{l.Packed}.RunSlopes(ctx, &part.Task, l.runs(&part.Task, part.pulls), part.pulls, b.terms, values)
		}
		if err != nil {
			return err
		}
	}
	return nil
}

// runs leaves out what the forecast may leave out, now that each point's total is known.
func (p *Packed) runs(task *Task, pulls []Pull) (runs []Run) {
	if p.tree == nil {
		all := make([]int32, len(pulls))
		for i := range all {
			all[i] = int32(i)
		}
		for from := 0; from < p.Len() && len(all) > 0; from += VisitReadings {
			runs = append(runs, Run{from, min(VisitReadings, p.Len()-from), all})
		}
		return runs
	}
	f, numbers := p.floor(task.kernel), map[int32]int{} // of the runs, by their first readings
	for group, visits := range p.visitsWithin(f, task, func(i int) float64 { return p.limit(f, &Sums{Shift: pulls[i].Shift, Weight: 1}) }) {
		for _, v := range visits {
			number, known := numbers[v.From]
			if !known {
				number, numbers[v.From] = len(runs), len(runs)
				runs = append(runs, Run{From: int(v.From), Len: int(v.Len)})
			}
			for word, set := range v.Points {
				for ; set != 0; set &= set - 1 {
					runs[number].Points = append(runs[number].Points, int32(group*VisitPoints+64*word+bits.TrailingZeros64(set)))
				}
			}
		}
	}
	slices.SortFunc(runs, func(a, b Run) int { return a.From - b.From })
	return runs
}

// settings turns the terms' sums into slopes. A term's ln weight is ln mix − ln 2·|u|²,
// and u is inversely proportional to its width. In the multivariate kernel u is a
// multiple of L⁻¹δ, so du = −L⁻¹·dL·u and the slope against L is 2 ln 2·L⁻ᵀ·u·uᵀ.
func (b *backward) settings(k *Kernel) {
	scale, terms := 2*math.Ln2*b.unit, b.terms
	for i := 0; len(terms) > 0; i++ {
		if k.Form == Sum && k.Mix[i] == 0 {
			continue
		}
		s := &terms[0]
		terms = terms[1:]
		if k.Form != Multivariate || k.Cov == [4][4]float64{} {
			b.LogWidths[0] += scale * (s.product(0, 0) + s.product(1, 1))
			b.LogWidths[1] += scale * s.product(2, 2)
			b.LogWidths[2] += scale * s.product(3, 3)
		}
		b.LogWidths[3] += scale * s.Date
		switch k.Form {
		case Sum:
			b.LogMix[i] = b.unit * s.Total
		case Multivariate:
			whiten, _ := k.whitening() // L⁻¹/√2
			for row := range whiten {
				for column := range row + 1 {
					for m := range whiten {
						b.Factor[row][column] += scale * math.Sqrt2 * whiten[m][row] * s.product(m, column)
					}
				}
			}
		}
	}
}
