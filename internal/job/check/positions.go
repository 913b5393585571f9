package check

import (
	"context"
	"fmt"
	"math"
	"slices"

	"github.com/geokern/geokern/kernels"
)

// farSpacings is how many times the usual distance between stations makes one lone.
const farSpacings = 20

func (n *Network) findPositions(ctx context.Context) error {
	var lats, lons []float64
	heights := 0
	for _, s := range n.stations {
		if lats, lons = append(lats, s.Lat), append(lons, s.Lon); !math.IsNaN(s.Elevation) {
			heights++
		}
	}
	// An island is far from its neighbours too, but not by more than the network is wide.
	middle := &station{}
	middle.Lat, middle.Lon = median(lats), median(lons)
	var radii []float64
	for _, s := range n.stations {
		radii = append(radii, s.kmTo(middle))
	}
	spacing := n.usualSpacing()
	far := max(farSpacings*spacing, 2*median(radii), 1)
	return n.each(ctx, func(_ int, s *station) {
		// Several stations may share one wrong position, such as 0, 0.
		nearest := slices.IndexFunc(s.neighbours, func(other neighbour) bool { return other.km > 0 })
		switch {
		case nearest >= 0 && len(n.stations) > 3 && s.neighbours[nearest].km > far:
			detail := fmt.Sprintf("lat %v, lon %v is %s km from the nearest station, where %s is usual", s.Lat, s.Lon, brief(s.neighbours[nearest].km), brief(spacing))
			s.report(Position, 0, len(s.times)-1, detail+s.slip(middle, far))
		case math.IsNaN(s.Elevation) && 2*heights >= len(n.stations):
			s.report(Position, 0, len(s.times)-1, "no elevation, so its readings are not corrected for height").Harmless = true
		}
	})
}

// slip names the mistake that would bring a station within reach of the middle.
func (s *station) slip(middle *station, reach float64) string {
	for _, guess := range []struct {
		lat, lon float64
		question string
	}{{s.Lon, s.Lat, "are they swapped?"}, {s.Lat, -s.Lon, "is the longitude's sign wrong?"}, {-s.Lat, s.Lon, "is the latitude's sign wrong?"}} {
		moved := &station{}
		if moved.Lat, moved.Lon = guess.lat, guess.lon; moved.kmTo(middle) < reach {
			return "; " + guess.question
		}
	}
	return ""
}

func (s *station) kmTo(other *station) float64 {
	k := kernels.Default()
	return k.Distance(s.Lat, s.Lon, other.Lat, other.Lon)
}
