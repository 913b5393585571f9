package kernels

import (
	"context"
	"math"
)

func (r referenceReadings) RunSlopes(ctx context.Context, task *Task, runs []Run, pulls []Pull, terms []TermSlopes, values []float64) error {
	f := newFormula(task.kernel, r.source)
	factors, mixes := f.factors()
	sums := make([][3]TermSlopes, len(runs))
	err := eachQuery(ctx, len(runs), func(run int) {
		for _, i := range runs[run].Points {
			if ctx.Err() != nil {
				return
			}
			q, pull := &task.queries[i], pulls[i]
			deadline := f.Deadline(*q)
			for at := runs[run].From; at < runs[run].From+runs[run].Len; at++ {
				j := r.input(at)
				if r.source.Time[j] >= deadline || q.Omit && r.source.Station[r.source.site(j)] == q.Station {
					continue
				}
				gaps, years := f.gaps(q, j)
				date := -f.LogGaussian(years, f.yearWidth()) * math.Log2E
				power := pull.Shift - date
				if r.source.LogWeight != nil {
					power += r.source.LogWeight[j] * math.Log2E
				}
				for t := range factors {
					u, square := whitened(&factors[t], gaps)
					if power+mixes[t]-square < -128 { // adds nothing to a float64 total of 1
						continue
					}
					w := pull.Scale * math.Exp2(power+mixes[t]-square)
					values[at] += w
					sums[run][t].addPair(w*(r.source.seaLevel(j, r.lapse)-r.centre-pull.Pivot), u, date)
				}
			}
		}
	})
	for _, run := range sums {
		for t := range terms {
			terms[t].Add(run[t])
		}
	}
	return err
}

// factors gives each term's matrix from gaps to u, and log₂ of its mix.
func (f *formula) factors() (factors [][4][4]float64, mixes []float64) {
	k := *f.Kernel
	if k.Form != Multivariate {
		k.Cov = [4][4]float64{}
	}
	w, _ := k.whitening()
	if k.Form != Sum {
		return [][4][4]float64{w}, []float64{0}
	}
	for i, factor := range [][4][4]float64{{w[0], w[1]}, {2: w[2]}, {3: w[3]}} {
		if k.Mix[i] > 0 {
			factors, mixes = append(factors, factor), append(mixes, math.Log2(k.Mix[i]))
		}
	}
	return factors, mixes
}

// gaps is reading j less the query, in km east and north, days and hours, and in years.
func (f *formula) gaps(q *Query, j int) (gaps [4]float64, years float64) {
	east, north := f.offset(q.Lat, q.Lon, f.readings.Lat[f.readings.site(j)], f.readings.Lon[f.readings.site(j)])
	day, second := splitTime(f.readings.Time[j])
	return [4]float64{east, north, f.DayGap(day - q.Day), f.HourGap(second - q.Second())}, float64(day-q.Day) / f.YearDays
}

// whitened scales u so that its square is the exponent of 2, not of e.
func whitened(factor *[4][4]float64, gaps [4]float64) (u [4]float64, square float64) {
	for i := range factor {
		for j, gap := range gaps[:i+1] {
			u[i] += math.Sqrt(math.Log2E) * factor[i][j] * gap
		}
		square += u[i] * u[i]
	}
	return u, square
}

func (s *TermSlopes) addPair(c float64, u [4]float64, date float64) {
	s.Total, s.Date = s.Total+c, s.Date+c*date
	for i := range u {
		for j := range i + 1 {
			s.Products[i*(i+1)/2+j] += c * u[i] * u[j]
		}
	}
}
