package server

import (
	"math"
	"slices"
	"strings"

	"github.com/geokern/geokern"
	"github.com/geokern/geokern/internal/base/grid"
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
func suitedReach(sites []geokern.Station, k kernels.Kernel) float64 {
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
func boxAround(sites []geokern.Station, marginKm float64) geokern.Box {
	spots := make([]grid.Box, len(sites))
	for i, s := range sites {
		lon := grid.Signed(s.Lon)
		spots[i] = grid.NewBox(lon, s.Lat, lon, s.Lat)
	}
	all, _ := grid.Around(spots)
	west, south, east, north := grid.Degrees(all.West), grid.Degrees(all.South), grid.Degrees(all.East), grid.Degrees(all.North)
	up := marginKm / kmPerDegree
	across := up / max(0.1, math.Cos(max(north, -south)*math.Pi/180))
	box := geokern.Box{West: max(west-across, -180), South: max(south-up, -90), East: min(east+across, 180), North: min(north+up, 90)}
	if east > 180 { // the stations lie across the date line
		box.East = min(east+across, box.West+360, 360)
	}
	return box
}

func cover(b geokern.Box, cell float64) grid.Raster {
	return grid.Cover(grid.NewBox(b.West, b.South, b.East, b.North), grid.Nano(cell))
}

// suitedCell is the smallest of 1, 2 or 5 times a power of ten that covers a box with so many cells.
func suitedCell(box geokern.Box, cells int) float64 {
	for power := int64(grid.MinCell); power <= 10*grid.Degree; power *= 10 {
		for _, cell := range []int64{power, 2 * power, 5 * power} {
			if p := cover(box, grid.Degrees(cell)); float64(p.Columns)*float64(p.Rows) <= float64(cells) {
				return grid.Degrees(cell)
			}
		}
	}
	return 90
}

func parseBox(text string, box *geokern.Box) (ok bool) {
	fields, edges := strings.Split(text, ","), []*float64{&box.West, &box.South, &box.East, &box.North}
	for i := 0; i < len(edges) && len(fields) == len(edges); i++ {
		if *edges[i], ok = parseNumber(strings.TrimSpace(fields[i]), -360, 360); !ok {
			return false
		}
	}
	return ok && box.Check() == nil && grid.Nano(box.West) != grid.Nano(box.East) && grid.Nano(box.South) != grid.Nano(box.North)
}
