package kernels

import (
	"context"
	"math"
)

type sweepRow [3][SweepColumns]float64

func (r *sweepRow) add(weight float32, other *sweepRow) {
	for power := range r {
		for c := range r[power] {
			r[power][c] += float64(weight) * other[power][c]
		}
	}
}

func (r *sweepRow) dot(columns *[SweepColumns]float32, power int) (sum float64) {
	for c, w := range columns {
		sum += float64(w) * r[power][c]
	}
	return sum
}

// Sweep is the definition on [Sweep] as code, in float64.
func (Reference) Sweep(ctx context.Context, s *Sweep, out []SweepSums) error {
	clear(out)
	nodes := make([]sweepRow, s.Nodes)
	for i := 0; i < len(s.Sites) && ctx.Err() == nil; i++ {
		clear(nodes)
		site, before := &s.Sites[i], SweepStop{}
		days := s.Days[site.FromDay:site.ToDay]
		for _, stop := range s.Stops {
			for ; len(days) > 0 && days[0].Day < stop.Day; days = days[1:] {
				row, day := s.row(days[0], 0), int(days[0].Day)
				for n, weight := range s.Spread[day*s.Band:][:s.Band] {
					nodes[int(s.FirstNode[day])+n].add(weight, &row)
				}
			}
			var past, today sweepRow
			for _, span := range s.Spans[before.ToSpan:stop.ToSpan] {
				for n := range span.Len {
					past.add(s.Weights[span.At+n], &nodes[span.Node+n])
				}
			}
			if len(days) > 0 && days[0].Day == stop.Day {
				row := s.row(days[0], 1)
				today.add(stop.Today, &row)
			}
			for p := before.ToPoint; p < stop.ToPoint; p++ {
				s.addSite(site, &past, &today, &s.Points[p], &out[p])
			}
			before = stop
		}
	}
	return ctx.Err()
}

func (s *Sweep) row(day SweepDay, table int) (row sweepRow) {
	for _, r := range s.Readings[day.From:day.To] {
		for c, weight := range s.Slots[r.Slot][table] {
			w, v := float64(weight), float64(r.Value)
			row[0][c], row[1][c], row[2][c] = row[0][c]+w, row[1][c]+w*v, row[2][c]+w*v*v
		}
	}
	return row
}

func (s *Sweep) addSite(site *SweepSite, past, today *sweepRow, p *SweepPoint, out *SweepSums) {
	chord := vector(p.Place).distance(site.Place)
	if chord*chord > p.Reach || site.Station == p.Omit {
		return
	}
	angle := vector(p.Place).angle(site.Place)
	var totals [3]float64
	factor := math.Exp(min(0, p.Least-s.Space*angle*angle))
	for power := range totals {
		totals[power] = factor * (past.dot(&s.Hours[p.Hour][0], power) + today.dot(&s.Hours[p.Hour][1], power))
		factor *= site.Scale
	}
	centre := site.Centre
	if site.Level {
		centre += p.Lift
	}
	out.Weight += totals[0]
	out.First += totals[1] + centre*totals[0]
	out.Second += totals[2] + centre*(2*totals[1]+centre*totals[0])
	out.Squares += totals[2]
}
