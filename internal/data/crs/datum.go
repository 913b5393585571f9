package crs

import "math"

// An ellipsoid has a semi-major axis in metres and a flattening.
type ellipsoid struct{ a, f float64 }

var wgs84 = ellipsoid{6378137, 1 / 298.257223563}

func (e ellipsoid) eccentricity() float64 { return math.Sqrt(e.f * (2 - e.f)) }

// cartesian gives the earth-centred position of a place on the ellipsoid.
func (e ellipsoid) cartesian(lon, lat float64) (x, y, z float64) {
	e2 := e.f * (2 - e.f)
	sin, cos := math.Sincos(lat)
	radius := e.a / math.Sqrt(1-e2*sin*sin)
	return radius * cos * math.Cos(lon), radius * cos * math.Sin(lon), radius * (1 - e2) * sin
}

// geodetic is Bowring's inverse of cartesian, good to a millimetre near the surface.
func (e ellipsoid) geodetic(x, y, z float64) (lon, lat float64) {
	e2, b, p := e.f*(2-e.f), e.a*(1-e.f), math.Hypot(x, y)
	sin, cos := math.Sincos(math.Atan2(z*e.a, p*b))
	return math.Atan2(y, x), math.Atan2(z+e2/(1-e2)*b*sin*sin*sin, p-e2*e.a*cos*cos*cos)
}

// A datum is an ellipsoid and the Helmert shift that takes it to WGS 84.
type datum struct {
	ellipsoid
	shift [7]float64 // metres in x, y, z; arcseconds about them (position vector); scale in parts per million
}

func (d *datum) shifted() bool { return d.shift != [7]float64{} }

func (d *datum) toWGS84(lon, lat float64) (float64, float64) {
	return d.move(d.ellipsoid, wgs84, 1, lon, lat)
}

// fromWGS84 negates the shift, which inverts it to within a centimetre or two.
func (d *datum) fromWGS84(lon, lat float64) (float64, float64) {
	return d.move(wgs84, d.ellipsoid, -1, lon, lat)
}

// move applies p' = t + (1 + s)(p + r × p).
func (d *datum) move(from, to ellipsoid, sign, lon, lat float64) (float64, float64) {
	if !d.shifted() {
		return lon, lat
	}
	const arcsecond = radians / 3600
	x, y, z := from.cartesian(lon, lat)
	rx, ry, rz := sign*d.shift[3]*arcsecond, sign*d.shift[4]*arcsecond, sign*d.shift[5]*arcsecond
	scale := 1 + sign*d.shift[6]*1e-6
	return to.geodetic(
		sign*d.shift[0]+scale*(x+ry*z-rz*y),
		sign*d.shift[1]+scale*(y+rz*x-rx*z),
		sign*d.shift[2]+scale*(z+rx*y-ry*x))
}
