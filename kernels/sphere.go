package kernels

import (
	"math"
	"math/bits"
)

// vector is a point in or on the unit sphere.
type vector [3]float64

func (v vector) distance(w vector) float64 {
	x, y, z := v[0]-w[0], v[1]-w[1], v[2]-w[2]
	return math.Sqrt(x*x + y*y + z*z)
}

// angle is the radians between two points on the sphere, accurate at every distance.
func (v vector) angle(w vector) float64 {
	return 2 * math.Atan2(v.distance(w), v.distance(vector{-w[0], -w[1], -w[2]}))
}

// frame gives a place on the unit sphere and the directions along the ground there.
func frame(lat, lon float64) (up, east, north vector) {
	sinLat, cosLat := math.Sincos(lat * radians)
	sinLon, cosLon := math.Sincos(lon * radians)
	return vector{cosLat * cosLon, cosLat * sinLon, sinLat},
		vector{-sinLon, cosLon, 0},
		vector{-sinLat * cosLon, -sinLat * sinLon, cosLat}
}

// placeCache saves the trigonometry for readings that share a station, and
// keeps the box around every place that it has seen.
type placeCache struct {
	slots     []placeSlot
	low, high vector
}

type placeSlot struct {
	lat, lon float64
	place    vector
	filled   bool
}

func newPlaceCache(readings int) *placeCache {
	slots := 1 << min(bits.Len(uint(readings)), 14)
	return &placeCache{slots: make([]placeSlot, slots), low: vector{1, 1, 1}, high: vector{-1, -1, -1}}
}

func (c *placeCache) vector(lat, lon float64) *vector {
	const golden = 0x9e3779b97f4a7c15
	hash := (math.Float64bits(lat) ^ bits.RotateLeft64(math.Float64bits(lon), 32)) * golden >> 50
	slot := &c.slots[int(hash)&(len(c.slots)-1)]
	if !slot.filled || slot.lat != lat || slot.lon != lon {
		place, _, _ := frame(lat, lon)
		*slot = placeSlot{lat, lon, place, true}
		c.cover(&place)
	}
	return &slot.place
}

func (c *placeCache) cover(place *vector) {
	for axis, x := range place {
		if x < c.low[axis] {
			c.low[axis] = x
		}
		if x > c.high[axis] {
			c.high[axis] = x
		}
	}
}
