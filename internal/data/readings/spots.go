package readings

import (
	"math"
	"slices"
)

const (
	// Stations are at one spot if they lie within spotKm of each other, and
	// within spotShare of the network's spacing, so that a dense one stays apart.
	spotKm, spotShare = 0.5, 0.05
	// spacingRank is the neighbour whose distance is the spacing. The nearest may be a twin.
	spacingRank = 4
	// spacingProbes are the places at which the spacing is measured.
	spacingProbes = 101
	// A station with more positions than this is a moving sensor, and has no spot.
	mostMoves = 16
)

// JoinSpots gives stations at one spot the same Site.Station, so that a query
// which omits one omits all. It returns how many stations lost their number.
// The archive must be Surveyed, and not yet loaded on a back end.
func (a *Archive) JoinSpots() (joined int) {
	sites, moves := a.sites.all, map[int32]int{}
	for i := range sites {
		moves[sites[i].Station] += int(min(sites[i].Count, 1))
	}
	at := map[kmPoint][]int32{}
	var points []kmPoint
	for i := range sites {
		if s := &sites[i]; s.Count > 0 && moves[s.Station] <= mostMoves {
			p := kmPointAt(s.Lat, s.Lon)
			if at[p] = append(at[p], s.Station); len(at[p]) == 1 {
				points = append(points, p)
			}
		}
	}
	parent := map[int32]int32{}
	root := func(station int32) int32 {
		for next, ok := parent[station]; ok; next, ok = parent[station] {
			station = next
		}
		return station
	}
	join := func(a, b int32) {
		if a, b = root(a), root(b); a != b {
			parent[max(a, b)] = min(a, b)
		}
	}
	// Along the axis of their widest spread, only a few points lie within reach of each.
	axis := widestAxis(points)
	slices.SortFunc(points, func(p, q kmPoint) int {
		return slices.Compare([]float64{p[axis], p[0], p[1], p[2]}, []float64{q[axis], q[0], q[1], q[2]})
	})
	reach := min(spotKm, spotShare*spacingOf(points))
	for i, p := range points {
		for _, station := range at[p][1:] {
			join(at[p][0], station)
		}
		for j := i + 1; j < len(points) && points[j][axis]-p[axis] <= reach; j++ {
			if p.kmTo(points[j]) <= reach {
				join(at[p][0], at[points[j]][0])
			}
		}
	}
	for i := range sites {
		sites[i].Station = root(sites[i].Station)
	}
	return len(parent)
}

// A kmPoint is a place on the globe, in km from its centre.
type kmPoint [3]float64

func kmPointAt(lat, lon float64) kmPoint {
	const earthKm = 6371
	sinLat, cosLat := math.Sincos(lat * math.Pi / 180)
	sinLon, cosLon := math.Sincos(lon * math.Pi / 180)
	return kmPoint{earthKm * cosLat * cosLon, earthKm * cosLat * sinLon, earthKm * sinLat}
}

func (p kmPoint) kmTo(q kmPoint) float64 {
	x, y, z := p[0]-q[0], p[1]-q[1], p[2]-q[2]
	return math.Sqrt(x*x + y*y + z*z)
}

func widestAxis(points []kmPoint) int {
	var spread [3]float64
	for _, p := range points {
		for axis := range spread {
			spread[axis] += math.Abs(p[axis] - points[0][axis])
		}
	}
	return slices.Index(spread[:], slices.Max(spread[:]))
}

// spacingOf is the median distance to the spacingRank-th neighbour, or to the furthest if there are fewer.
func spacingOf(points []kmPoint) float64 {
	spacings := []float64{}
	for i := 0; i < len(points); i += (len(points) + spacingProbes - 1) / spacingProbes {
		nearest := slices.Repeat([]float64{math.Inf(1)}, min(spacingRank+1, len(points))) // itself comes first
		for _, q := range points {
			if km := points[i].kmTo(q); km < nearest[len(nearest)-1] {
				nearest[len(nearest)-1] = km
				slices.Sort(nearest)
			}
		}
		spacings = append(spacings, nearest[len(nearest)-1])
	}
	if slices.Sort(spacings); len(spacings) == 0 {
		return 0
	}
	return spacings[len(spacings)/2]
}
