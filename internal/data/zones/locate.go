package zones

import (
	"context"
	"math"
	"slices"

	"github.com/paulmach/orb"
	"github.com/paulmach/orb/planar"
)

// An edge runs from south to north, so that two polygons which share it work out the same crossings.
type edge struct{ south, north orb.Point }

func edgesOf(polygon orb.Polygon) (edges []edge) {
	for _, ring := range polygon {
		for i, p := range ring {
			if q := ring[(i+1)%len(ring)]; p.Lat() > q.Lat() {
				edges = append(edges, edge{q, p})
			} else if p != q {
				edges = append(edges, edge{p, q})
			}
		}
	}
	return edges
}

func (e edge) spans(lat float64) bool { return e.south[1] <= lat && lat < e.north[1] }

func (e edge) lonAt(lat float64) float64 {
	return e.south[0] + (lat-e.south[1])*(e.north[0]-e.south[0])/(e.north[1]-e.south[1])
}

func (e edge) bound() orb.Bound { return e.south.Bound().Extend(e.north) }

// slots cuts a range into equal parts.
type slots struct {
	low, perDegree float64
	count          int
}

func newSlots(low, high, count float64) slots {
	count = max(1, math.Floor(count))
	return slots{low, count / (high - low), int(count)}
}

func (s slots) of(degrees float64) int {
	return max(0, min(s.count-1, int((degrees-s.low)*s.perDegree)))
}

// banded is a polygon with its edges listed by bands of latitude, so that a point meets only a few.
type banded struct {
	zone  int
	bound orb.Bound
	edges []edge
	rows  slots
	bands [][]edge
}

func newBanded(zone int, polygon orb.Polygon) *banded {
	p := &banded{zone: zone, bound: polygon.Bound(), edges: edgesOf(polygon)}
	crossed := 0.0 // edges that a parallel meets, on average
	for _, e := range p.edges {
		crossed += (e.north.Lat() - e.south.Lat()) / (p.bound.Top() - p.bound.Bottom())
	}
	p.rows = newSlots(p.bound.Bottom(), p.bound.Top(), float64(len(p.edges))/max(1, crossed))
	p.bands = make([][]edge, p.rows.count)
	for _, e := range p.edges {
		for band := p.rows.of(e.south.Lat()); band <= p.rows.of(e.north.Lat()); band++ {
			p.bands[band] = append(p.bands[band], e)
		}
	}
	return p
}

// holds counts the edges east of a point. A polygon owns its west and south borders, as a cell does.
func (p *banded) holds(at orb.Point) (inside bool) {
	if !p.bound.Contains(at) {
		return false
	}
	for _, e := range p.bands[p.rows.of(at[1])] {
		if e.spans(at[1]) && at[0] < e.lonAt(at[1]) {
			inside = !inside
		}
	}
	return inside
}

// Locator finds the zone that holds a point. Several goroutines may use it at once.
type Locator struct {
	zones         int
	polygons      []*banded
	bound         orb.Bound
	columns, rows slots
	blocks        [][]*banded // the polygons whose bounds reach each block of a coarse grid
}

// Locator indexes the shapes.
func (s Shapes) Locator() *Locator {
	l := &Locator{zones: len(s), bound: s[0].Bound()}
	covered := 0.0
	for zone, shape := range s {
		for _, polygon := range shape {
			p := newBanded(zone, polygon)
			l.polygons, l.bound, covered = append(l.polygons, p), l.bound.Union(p.bound), covered+planar.Area(p.bound)
		}
	}
	side := min(1024, 4*math.Sqrt(float64(len(l.polygons))/max(1, covered/planar.Area(l.bound))))
	l.columns, l.rows = newSlots(l.bound.Left(), l.bound.Right(), side), newSlots(l.bound.Bottom(), l.bound.Top(), side)
	l.blocks = make([][]*banded, l.columns.count*l.rows.count)
	for _, p := range l.polygons {
		l.eachBlock(p.bound, func(block int) { l.blocks[block] = append(l.blocks[block], p) })
	}
	return l
}

func (l *Locator) eachBlock(b orb.Bound, visit func(block int)) {
	for y := l.rows.of(b.Bottom()); y <= l.rows.of(b.Top()) && l.bound.Intersects(b); y++ {
		for x := l.columns.of(b.Left()); x <= l.columns.of(b.Right()); x++ {
			visit(y*l.columns.count + x)
		}
	}
}

// Find returns the first zone that holds a position, or −1.
func (l *Locator) Find(lon, lat float64) int {
	for _, turn := range turns {
		if at := (orb.Point{lon + turn, lat}); l.bound.Contains(at) {
			for _, p := range l.blocks[l.rows.of(lat)*l.columns.count+l.columns.of(at[0])] {
				if p.holds(at) {
					return p.zone
				}
			}
		}
	}
	return -1
}

// nearness is the widest gap between zones that touch, in degrees: about 10 cm. Borders that met before
// they were projected or rounded no longer meet exactly.
const nearness = 1e-6

// Touching lists for each zone, in order, the others that share a point with it.
func (l *Locator) Touching(ctx context.Context) ([][]int, error) {
	touching := make([][]int, l.zones)
	for _, p := range l.polygons {
		for _, turn := range turns {
			shift := func(at orb.Point) orb.Point { return orb.Point{at[0] + turn, at[1]} }
			reach, tried := orb.Bound{Min: shift(p.bound.Min), Max: shift(p.bound.Max)}.Pad(nearness), make(map[*banded]bool)
			l.eachBlock(reach, func(block int) {
				for _, q := range l.blocks[block] {
					if q.zone <= p.zone || !q.bound.Intersects(reach) || tried[q] || slices.Contains(touching[p.zone], q.zone) {
						continue
					}
					tried[q] = true
					if slices.ContainsFunc(p.edges, func(e edge) bool { return q.nears(edge{shift(e.south), shift(e.north)}) }) ||
						q.holds(shift(p.edges[0].south)) || p.holds(orb.Point{q.edges[0].south[0] - turn, q.edges[0].south[1]}) {
						touching[p.zone], touching[q.zone] = append(touching[p.zone], q.zone), append(touching[q.zone], p.zone)
					}
				}
			})
		}
		if err := ctx.Err(); err != nil {
			return nil, err
		}
	}
	for _, others := range touching {
		slices.Sort(others)
	}
	return touching, nil
}

// nears reports whether an edge crosses one of the polygon's, or comes within nearness of one.
func (p *banded) nears(e edge) bool {
	reach := e.bound().Pad(nearness)
	if !reach.Intersects(p.bound) {
		return false
	}
	ends := func(a, b edge) bool {
		return min(planar.DistanceFromSegmentSquared(a.south, a.north, b.south), planar.DistanceFromSegmentSquared(a.south, a.north, b.north)) <= nearness*nearness
	}
	parts := func(a, b edge) bool {
		side := func(at orb.Point) float64 {
			return (a.north[0]-a.south[0])*(at[1]-a.south[1]) - (a.north[1]-a.south[1])*(at[0]-a.south[0])
		}
		return side(b.south)*side(b.north) < 0
	}
	for _, band := range p.bands[p.rows.of(reach.Bottom()) : p.rows.of(reach.Top())+1] {
		for _, own := range band {
			if reach.Intersects(own.bound()) && (ends(e, own) || ends(own, e) || parts(e, own) && parts(own, e)) {
				return true
			}
		}
	}
	return false
}
