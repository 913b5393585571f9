package grid

import (
	"cmp"
	"math"
	"slices"
)

// Circle is the way round the globe, in nanodegrees.
const Circle = 360 * Degree

// Box is [West, East) × [South, North) in nanodegrees. Across the date line, East runs on past 180°.
type Box struct{ West, South, East, North int64 }

// NewBox takes edges in degrees. A west beyond the east goes eastwards over the end of the longitudes:
// 175 to −175 becomes 175 to 185, and 355 to 5 becomes −5 to 5.
func NewBox(west, south, east, north float64) Box {
	return Box{Nano(west), Nano(south), Nano(east), Nano(north)}.Unwrapped()
}

// Unwrapped puts West below East in a box whose edges are as a user wrote them.
func (b Box) Unwrapped() Box {
	if b.West > b.East && b.West >= Circle/2 {
		b.West -= Circle
	}
	if b.West > b.East {
		b.East += Circle
	}
	return b
}

// Contains reports whether a position is in the box, with its longitude as it stands.
func (b Box) Contains(lon, lat int64) bool {
	return lon >= b.West && lon < b.East && lat >= b.South && lat < b.North
}

// Turn returns the same meridian as a longitude in [West, West + 360°).
func (b Box) Turn(lon int64) int64 { return lon - Floor(lon-b.West, Circle)*Circle }

// Holds is Contains for a longitude in any spelling.
func (b Box) Holds(lon, lat int64) bool { return b.Contains(b.Turn(lon), lat) }

// Global reports whether the box goes right round the globe.
func (b Box) Global() bool { return b.East-b.West >= Circle }

// String prints the box as --bbox takes it.
func (b Box) String() string {
	switch {
	case b.Global() && b.West >= 0 && b.East <= Circle:
	case b.Global():
		b.West, b.East = -Circle/2, Circle/2
	case b.West < -Circle/2:
		b.West += Circle
	case b.West >= Circle:
		b.West, b.East = b.West-Circle, b.East-Circle
	case b.East > Circle:
		b.East -= Circle
	}
	return Format(b.West) + "," + Format(max(b.South, -90*Degree)) + "," + Format(b.East) + "," + Format(min(b.North, 90*Degree))
}

// Signed spells a longitude in degrees from −180 up to 180.
func Signed(lon float64) float64 {
	if lon >= -180 && lon < 180 {
		return lon
	}
	// Half nanodegrees, as a cell's centre has them, keep their short decimal spelling.
	return math.Round(2*Degree*(lon-360*math.Floor((lon+180)/360))) / (2 * Degree)
}

// Around returns a box around others, at least one. It keeps their longitudes as they are written, unless that would
// part them at the date line, or at Greenwich for 0 to 360. It then goes the short way round, or right round if they
// are all over the globe, and turned is true: some of them must be turned to lie in it.
func Around(boxes []Box) (all Box, turned bool) {
	all = boxes[0]
	for _, b := range boxes {
		all = Box{min(all.West, b.West), min(all.South, b.South), max(all.East, b.East), max(all.North, b.North)}
	}
	if all.East-all.West <= Circle/2 {
		return all, false
	}
	seam := Circle - (all.East - all.West) // the gap that the spelling leaves out
	switch from, to := widestGap(boxes); {
	case to-from >= Circle/4 && to-from >= 2*seam:
		all.West = Box{West: -Circle / 2}.Turn(to)
		all.East = all.West + Circle - (to - from)
	case seam >= 10*Degree:
		return all, false
	case all.West >= 0:
		all.West, all.East = 0, Circle
	default:
		all.West, all.East = -Circle/2, Circle/2
	}
	return all, true
}

// widestGap returns the longest stretch of longitudes that none of the boxes reaches.
func widestGap(boxes []Box) (from, to int64) {
	boxes = slices.Clone(boxes)
	reached := int64(math.MinInt64)
	for i, b := range boxes {
		west := Box{}.Turn(b.West)
		boxes[i].West, boxes[i].East = west, west+b.East-b.West
		reached = max(reached, boxes[i].East-Circle)
	}
	slices.SortFunc(boxes, func(a, b Box) int { return cmp.Compare(a.West, b.West) })
	for _, b := range boxes {
		if b.West-reached > to-from {
			from, to = reached, b.West
		}
		reached = max(reached, b.East)
	}
	return from, to
}
