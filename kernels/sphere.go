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
	sinLat, cosLat := sincos(lat)
	sinLon, cosLon := sincos(lon)
	return vector{cosLat * cosLon, cosLat * sinLon, sinLat},
		vector{-sinLon, cosLon, 0},
		vector{-sinLat * cosLon, -sinLat * sinLon, cosLat}
}

// placeAt is the first vector of frame, as numbers that can stay in registers.
func placeAt(lat, lon float64) (x, y, z float64) {
	sinLat, cosLat := sincos(lat)
	sinLon, cosLon := sincos(lon)
	return cosLat * cosLon, cosLat * sinLon, sinLat
}

const circleSteps = 512

// circle has the sine and cosine at even steps.
var circle = func() (table [circleSteps][2]float64) {
	for i := range circleSteps / 4 {
		sin, cos := math.Sincos(2 * math.Pi * float64(i) / circleSteps)
		for quarter := range 4 {
			table[quarter*circleSteps/4+i] = [2]float64{sin, cos}
			sin, cos = cos, -sin
		}
	}
	return table
}()

// sincos takes degrees from −360 to 360, and is good to 4e-16 in a third of the time of math.Sincos.
// It turns the nearest step of the circle by the angle that is left, whose series are short.
func sincos(degrees float64) (sin, cos float64) {
	step := int(degrees*(circleSteps/360.0)+(2*circleSteps+0.5)) - 2*circleSteps
	x, at := (degrees-float64(step)*(360.0/circleSteps))*radians, &circle[step&(circleSteps-1)]
	s, c := x+x*x*x*(-1.0/6+x*x*(1.0/120)), x*x*(-1.0/2+x*x*(1.0/24-x*x*(1.0/720))) // sin x, and cos x − 1
	return at[0] + (at[0]*c + at[1]*s), at[1] + (at[1]*c - at[0]*s)
}

// A placeCache saves the trigonometry for readings that share a station. A nil one keeps nothing.
type placeCache []placeSlot

type placeSlot struct {
	lat, lon, x, y, z float64
	filled            bool
}

func newPlaceCache(readings int) placeCache {
	return make(placeCache, 1<<min(bits.Len(uint(readings)), 14))
}

func (c placeCache) placeAt(lat, lon float64) (x, y, z float64) {
	if c == nil {
		return placeAt(lat, lon)
	}
	const golden = 0x9e3779b97f4a7c15
	hash := (math.Float64bits(lat) ^ bits.RotateLeft64(math.Float64bits(lon), 32)) * golden >> 50
	slot := &c[int(hash)&(len(c)-1)]
	if !slot.filled || slot.lat != lat || slot.lon != lon {
		slot.lat, slot.lon, slot.filled = lat, lon, true
		slot.x, slot.y, slot.z = placeAt(lat, lon)
	}
	return slot.x, slot.y, slot.z
}

// A box holds places, or their differences.
type box struct{ low, high vector }

func emptyBox() box { return box{vector{3, 3, 3}, vector{-3, -3, -3}} }

func (b *box) cover(x, y, z float64) {
	// Nearly all lie inside, and these branches are cheaper than min and max.
	if x < b.low[0] || y < b.low[1] || z < b.low[2] || x > b.high[0] || y > b.high[1] || z > b.high[2] {
		b.join(box{vector{x, y, z}, vector{x, y, z}})
	}
}

func (b *box) join(other box) {
	for axis := range b.low {
		b.low[axis], b.high[axis] = min(b.low[axis], other.low[axis]), max(b.high[axis], other.high[axis])
	}
}
