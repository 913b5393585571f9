package kriging

import "math"

const (
	earthKm = 6371.0088
	radians = math.Pi / 180
)

// A vector is a place, in km from the Earth's centre.
type vector [3]float64

func vectorOf(lat, lon float64) vector {
	sinLat, cosLat := math.Sincos(lat * radians)
	sinLon, cosLon := math.Sincos(lon * radians)
	return vector{earthKm * cosLat * cosLon, earthKm * cosLat * sinLon, earthKm * sinLat}
}

func (a *vector) dot(b *vector) float64 { return a[0]*b[0] + a[1]*b[1] + a[2]*b[2] }

// square is the squared chord to another place.
func (a *vector) square(b *vector) float64 {
	x, y, z := a[0]-b[0], a[1]-b[1], a[2]-b[2]
	return x*x + y*y + z*z
}

// A frame is the stereographic map around one place.
type frame struct{ east, north, up vector }

func frameAt(at vector) frame {
	up := vector{at[0] / earthKm, at[1] / earthKm, at[2] / earthKm}
	east := vector{0, 1, 0} // at a pole
	if across := math.Sqrt(up[0]*up[0] + up[1]*up[1]); across > 0 {
		east = vector{-up[1] / across, up[0] / across, 0}
	}
	return frame{east, vector{-up[2] * east[1], up[2] * east[0], up[0]*east[1] - up[1]*east[0]}, up}
}

// project gives km east and north.
func (f *frame) project(at *vector) (east, north float64) {
	const farSide = 1e-3 // keeps the antipode finite
	scale := 2 / max(farSide, 1+f.up.dot(at)/earthKm)
	east, north = scale*f.east.dot(at), scale*f.north.dot(at)
	if scale == 2/farSide {
		north += math.Pi * earthKm
	}
	return east, north
}
