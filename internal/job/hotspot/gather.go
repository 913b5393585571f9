package hotspot

import (
	"context"
	"fmt"
	"math"

	"github.com/geokern/geokern/internal/base/grid"
)

// maxLinks bounds the neighbours of all zones together.
const maxLinks = 100_000_000

// link is a zone in another's neighbourhood, and the borders between them.
type link struct{ zone, borders int32 }

// linksOf returns each zone's neighbourhood, itself first, and the mean W within a step and in the next.
func linksOf(ctx context.Context, touching [][]int, n Neighbourhood) (links [][]link, mean [2]float64, err error) {
	links = make([][]link, len(touching))
	seenBy, count := make([]int, len(touching)), 0 // by zone: one more than the last zone that reached it
	for zone := range touching {
		found := []link{{int32(zone), 0}}
		seenBy[zone] = zone + 1
		for i := 0; i < len(found) && int(found[i].borders) < n.Radius; i++ {
			for _, next := range touching[found[i].zone] {
				if seenBy[next] != zone+1 {
					seenBy[next], found = zone+1, append(found, link{int32(next), found[i].borders + 1})
				}
			}
		}
		for _, l := range found {
			for dt := range mean {
				mean[dt] += n.weight(int(l.borders), 0, dt) / float64(len(touching))
			}
		}
		if links[zone], count = found, count+len(found); count > maxLinks {
			return nil, mean, fmt.Errorf("the zones have more than the limit of %d neighbours in all; use a smaller --radius", maxLinks)
		}
		if err := ctx.Err(); err != nil {
			return nil, mean, err
		}
	}
	return links, mean, nil
}

// mostNeighbours bounds the other cells in one neighbourhood. The draws depend on it, so a box that reaches beyond
// the area must not change it.
func (a *Analysis) mostNeighbours() int {
	most := 0
	for _, links := range a.links {
		most = max(most, len(links))
	}
	if a.stencil != nil {
		side, rows, west, east := 2*a.method.Radius+1, 0, a.grid.Columns, 0
		for _, spans := range a.stencil.mask {
			if len(spans) > 0 {
				rows, west, east = rows+1, min(west, spans[0].From), max(east, spans[len(spans)-1].To)
			}
		}
		most = min(side, east-west) * min(side, rows)
	}
	if a.method.Cube {
		most *= min(3, a.grid.Steps)
	}
	return most - 1
}

type neighbour struct{ weight, value float64 }

// neighbours lists the cells that take part in a place's neighbourhood, itself included.
func (s *scorer) neighbours(step, place int) []neighbour {
	s.around = s.around[:0]
	first, last := s.reach(step)
	for other := first; other <= last; other++ {
		entries, dt := s.entries(other), abs(other-step)
		if s.links != nil {
			for _, l := range s.links[place] {
				s.takeStretch(entries, int(l.zone), []float64{s.method.weight(int(l.borders), 0, dt)})
			}
			continue
		}
		columns, y := s.grid.Columns, place/s.grid.Columns
		s.stencil.eachStretch(place%columns, y, func(row, from, to, origin int) {
			s.takeStretch(entries, row*columns+from, s.stencil.weights[dt][abs(row-y)][from-origin+s.stencil.radius:][:to-from])
		})
	}
	return s.around
}

// takeStretch lists the places from first on, which have these weights.
func (s *scorer) takeStretch(entries []grid.Entry, first int, weights []float64) {
	entries = from(entries, first)
	for i, w := range weights {
		value, has := 0.0, len(entries) > 0 && entries[0].Place == first+i
		if has {
			value, entries = entries[0].Value, entries[1:]
		}
		if w > 0 && (has || !s.study.Gaps) {
			s.around = append(s.around, neighbour{w, value})
		}
	}
}

// gatherRows is scoreRows by the definition, one cell after another.
func (s *scorer) gatherRows(ctx context.Context, step, south, north int) ([]run, error) {
	m, columns, nan := s.moments[step], s.grid.Columns, math.NaN()
	own, deviation := from(s.entries(step), south*columns), m.deviation()
	mask := grid.Mask{{{To: columns}}}
	if s.stencil != nil {
		mask = s.stencil.mask
	}
	for y := south; y < north; y++ {
		for _, span := range mask[y] {
			for place, end := y*columns+span.From, y*columns+span.To; place < end; {
				r, next := run{place: place, cells: 1, p: nan}, end
				if len(own) > 0 {
					next = min(end, own[0].Place)
				}
				if next == place {
					r.value, own = own[0].Value, own[1:]
				} else if s.study.Gaps {
					s.runs, place = append(s.runs, run{place, next - place, nan, nan, nan, nan, nan}), next
					continue
				}
				if len(s.runs)%64 == 0 && ctx.Err() != nil {
					return nil, ctx.Err()
				}
				var w weights
				for _, n := range s.neighbours(step, place) {
					r.sum, w = r.sum+float64(n.weight*n.value), w.plus(weights{n.weight, n.weight * n.weight}, 1)
				}
				r.weight, r.z = w.sum, (r.sum-float64(m.mean*w.sum))/(deviation*w.among(m.cells).spread)
				s.runs, place = append(s.runs, r), place+1
			}
		}
	}
	return s.runs, ctx.Err()
}
