package kernels

import (
	"context"
	"math"
)

// Reference is the back end that defines the right answer: float64 and plain
// loops over the readings as they were given.
type Reference struct{}

// Name returns "reference".
func (Reference) Name() string { return "reference" }

// Load keeps the readings where they are.
func (Reference) Load(readings *Packed) (Resident, error) { return referenceReadings{readings}, nil }

type referenceReadings struct{ *Packed }

func (r referenceReadings) Sums(ctx context.Context, task *Task, out []Sums) error {
	f := newFormula(task.kernel, r.source)
	return eachQuery(ctx, len(out), func(i int) {
		out[i] = Sums{}
		for j := 0; j < r.Len() && running(ctx, j); j++ {
			out[i].Add(r.single(j, f.logWeight(&task.queries[i], j)))
		}
	})
}

func (r referenceReadings) Weights(ctx context.Context, task *Task, out []float32) error {
	f := newFormula(task.kernel, r.source)
	return eachQuery(ctx, len(task.queries), func(i int) {
		for j := 0; j < r.Len() && running(ctx, j); j++ {
			out[i*r.Len()+j] = float32(math.Exp(f.logWeight(&task.queries[i], j)))
		}
	})
}

func (referenceReadings) Close() error { return nil }

// single is the totals of reading j alone.
func (p *Packed) single(j int, logWeight float64) Sums {
	if math.IsInf(logWeight, -1) {
		return Sums{}
	}
	value := p.source.seaLevel(j, p.lapse) - p.centre
	sums := Sums{Shift: -logWeight * math.Log2E, Weight: 1, First: value, Second: value * value}
	if p.source.Variance != nil {
		sums.Second += p.source.Variance[j]
	}
	return sums
}

// formula is a valid kernel over a set of readings.
type formula struct {
	*Kernel
	readings *Readings
	whiten   [4][4]float64
}

func newFormula(k *Kernel, r *Readings) *formula {
	f := &formula{Kernel: k, readings: r}
	if k.Form == Multivariate {
		f.whiten, _ = k.whitening()
	}
	return f
}

// logWeight is the natural logarithm of the weight that q gives reading j.
func (f *formula) logWeight(q *Query, j int) float64 {
	r, site := f.readings, f.readings.site(j)
	if r.Time[j] >= f.Deadline(*q) || q.Omit && r.Station[site] == q.Station {
		return math.Inf(-1)
	}
	east, north := f.offset(q.Lat, q.Lon, r.Lat[site], r.Lon[site])
	return f.logWeightAt(q, j, east, north)
}

func (f *formula) logWeightAt(q *Query, j int, east, north float64) float64 {
	day, second := splitTime(f.readings.Time[j])
	days, hours := f.DayGap(day-q.Day), f.HourGap(second-q.Second())

	total := f.LogGaussian(float64(day-q.Day)/f.YearDays, f.yearWidth())
	if f.readings.LogWeight != nil {
		total += f.readings.LogWeight[j]
	}
	if f.Form == Multivariate {
		for _, row := range f.whiten {
			u := row[0]*east + row[1]*north + row[2]*days + row[3]*hours
			total -= u * u
		}
		return total
	}
	a := f.LogGaussian(math.Sqrt(east*east+north*north), f.Km)
	b := f.LogGaussian(days, f.Days)
	c := f.LogGaussian(hours, f.Hours)
	if f.Form == Product {
		return total + a + b + c
	}
	a, b, c = a+math.Log(f.Mix[0]), b+math.Log(f.Mix[1]), c+math.Log(f.Mix[2])
	top := max(a, b, c)
	return total + top + math.Log(math.Exp(a-top)+math.Exp(b-top)+math.Exp(c-top))
}

// eachQuery calls do for 0 to n−1 on all cores.
func eachQuery(ctx context.Context, n int, do func(i int)) error {
	inParallel(n, 1, func(from, to int) {
		for i := from; i < to; i++ {
			do(i)
		}
	})
	return ctx.Err()
}

// running looks at ctx on every 65,536th turn of a loop.
func running(ctx context.Context, turn int) bool {
	return turn%(1<<16) != 0 || ctx.Err() == nil
}
