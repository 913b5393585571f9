package kriging

import (
	"math"

	"github.com/geokern/geokern/internal/base/series"
	"github.com/geokern/geokern/kernels"
)

// A tile is queries that have the same neighbours, which are chosen for its
// middle. Its side is a power of two in degrees, at most a quarter of the distance to
// the second nearest site. So a query's tile follows from the query alone, and a
// station is always the nearest to its own tile.
type tile struct {
	moment
	exponent    int32
	row, column int32
}

// A moment is a view without its place.
type moment struct {
	time, deadline int64
	omit           bool
	station        int32
}

func (m moment) from(at vector) view {
	return view{at: at, time: m.time, deadline: m.deadline, omit: m.omit, station: m.station}
}

func (r *record) momentOf(k *kernels.Kernel, q *kernels.Query) moment {
	m := moment{time: int64(q.Day)*day + int64(q.Second()), deadline: k.Deadline(*q)}
	switch r.timing {
	case series.Daily:
		m.time = int64(q.Day)*day + series.EndOfDay
	case series.Timeless:
		m.time, m.deadline = 0, never
	}
	if q.Omit {
		m.omit, m.station = true, q.Station
	}
	return m
}

func (t *tile) middle() vector {
	side := math.Ldexp(1, int(t.exponent))
	return vectorOf(min(max((float64(t.row)+0.5)*side, -90), 90), (float64(t.column)+0.5)*side)
}

// A tiler finds the tiles of queries. It is one goroutine's.
type tiler struct {
	*record
	found []hit
	// Within the root of slack from the last search, the side is the same.
	last    tile
	at      vector
	slack   float64
	perSide float64
}

// tileOf reports false if the query sees no reading.
func (t *tiler) tileOf(m moment, q *kernels.Query, at *vector) (tile, bool) {
	const smallest, largest = -20, 0 // about 0.1 m and 100 km
	const sidePerKm = 0.25 / (earthKm * radians)
	if m != t.last.moment || at.square(&t.at) >= t.slack {
		v := m.from(*at)
		if t.found = t.places.nearest(&v, 2, t.found); len(t.found) == 0 {
			return tile{}, false
		}
		side := sidePerKm * math.Sqrt(t.found[len(t.found)-1].square)
		exponent := min(max(math.Ilogb(side), smallest), largest)
		low, high := math.Ldexp(1, exponent), math.Ldexp(2, exponent)
		if exponent == largest {
			high = math.Inf(1)
		}
		t.last.moment, t.last.exponent, t.at, t.perSide = m, int32(exponent), *at, 1/low
		t.slack = 0.999 * square(max(0, min(side-low, high-side))/sidePerKm)
	}
	t.last.row, t.last.column = int32(math.Floor(q.Lat*t.perSide)), int32(math.Floor(q.Lon*t.perSide))
	return t.last, true
}
