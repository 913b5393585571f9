package server

import (
	"math"
	"slices"
	"strings"

	"github.com/geokern/geokern/internal/base/grid"
	"github.com/geokern/geokern/internal/base/series"
	"github.com/geokern/geokern/internal/job/forecast"
	"github.com/geokern/geokern/kernels"
)

const (
	// pageCells is a map that looks smooth on a screen and still follows a slider.
	pageCells   = 100_000
	kmPerDegree = 111.2
)

// suitedReach is a distance that closes the gaps between stations without going
// far out to sea: twice that to the nearest neighbour, for all but the loneliest
// twentieth. It is at most the command line's three widths.
func suitedReach(sites []series.Site, k kernels.Kernel) float64 {
	const mostPairs = 1 << 21
	widest := forecast.Map{}.ReachKm(k)
	var gaps []float64
	for i := 0; i < len(sites); i += 1 + len(sites)/max(16, mostPairs/len(sites)) {
		nearest := math.Inf(1)
		for _, other := range sites {
			if math.Abs(other.Lat-sites[i].Lat)*kmPerDegree > nearest {
				continue
			}
			// A station that was moved a little is not its own neighbour.
			if km := k.Distance(sites[i].Lat, sites[i].Lon, other.Lat, other.Lon); km > 0 && (other.ID == "" || other.ID != sites[i].ID) {
				nearest = min(nearest, km)
			}
		}
		gaps = append(gaps, nearest)
	}
	slices.Sort(gaps)
	return math.Ceil(min(2*gaps[len(gaps)*19/20], widest))
}

// boxAround holds the sites and a margin.
func boxAround(sites []series.Site, marginKm float64) *grid.Box {
	west, south, east, north := 180.0, 90.0, -180.0, -90.0
	for _, s := range sites {
		lon := math.Remainder(s.Lon, 360)
		west, south, east, north = min(west, lon), min(south, s.Lat), max(east, lon), max(north, s.Lat)
	}
	up := marginKm / kmPerDegree
	across := up / max(0.1, math.Cos(max(north, -south)*math.Pi/180))
	return &grid.Box{
		West: grid.Nano(max(west-across, -180)), South: grid.Nano(max(south-up, -90)),
		East: grid.Nano(min(east+across, 180)), North: grid.Nano(min(north+up, 90)),
	}
}

// suitedCell is the smallest of 1, 2 or 5 times a power of ten that covers a box with so many cells.
func suitedCell(box grid.Box, cells int) float64 {
	for power := int64(grid.MinCell); power <= 10*grid.Degree; power *= 10 {
		for _, cell := range []int64{power, 2 * power, 5 * power} {
			if p := grid.Cover(box, cell); float64(p.Columns)*float64(p.Rows) <= float64(cells) {
				return grid.Degrees(cell)
			}
		}
	}
	return 90
}

func parseBox(text string, box *grid.Box) bool {
	var edges []int64
	for i, word := range strings.Split(text, ",") {
		limit := []float64{180, 90}[i%2]
		edge, ok := parseNumber(strings.TrimSpace(word), -limit, limit)
		if !ok {
			return false
		}
		edges = append(edges, grid.Nano(edge))
	}
	if len(edges) != 4 || edges[0] >= edges[2] || edges[1] >= edges[3] {
		return false
	}
	*box = grid.Box{West: edges[0], South: edges[1], East: edges[2], North: edges[3]}
	return true
}
