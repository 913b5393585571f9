package crs

import (
	"math"
	"math/cmplx"
)

// A projection maps radians, with longitude from its own meridian, to metres from its origin.
type projection interface {
	forward(lon, lat float64) (x, y float64)
	inverse(x, y float64) (lon, lat float64)
}

// isometric is the isometric latitude ψ = asinh(tan φ) − e atanh(e sin φ).
func isometric(e, lat float64) float64 {
	return math.Asinh(math.Tan(lat)) - e*math.Atanh(e*math.Sin(lat))
}

// latitudeOf inverts isometric. Each round shrinks the error by e², so five leave under a millimetre.
func latitudeOf(e, psi float64) float64 {
	sin := math.Tanh(psi)
	for range 4 {
		sin = math.Tanh(psi + e*math.Atanh(e*sin))
	}
	return math.Atan(math.Sinh(psi + e*math.Atanh(e*sin)))
}

// webMercator is Mercator on a sphere, fed with WGS 84's latitudes as they stand.
type webMercator struct{}

func (webMercator) forward(lon, lat float64) (x, y float64) {
	return wgs84.a * lon, wgs84.a * math.Asinh(math.Tan(lat))
}

func (webMercator) inverse(x, y float64) (lon, lat float64) {
	return x / wgs84.a, math.Atan(math.Sinh(y / wgs84.a))
}

// transverseMercator is Krüger's series in n = f/(2−f), to n⁴. With ζ' = ξ' + iη' the
// projection of the conformal sphere, (y + ix)/radius = ζ' + Σ αⱼ sin 2jζ', and back with −βⱼ.
type transverseMercator struct {
	e, radius, north float64
	alpha, beta      [4]float64
}

func newTransverseMercator(on ellipsoid, d definition) *transverseMercator {
	n := on.f / (2 - on.f)
	n2, n3, n4 := n*n, n*n*n, n*n*n*n
	p := &transverseMercator{
		e:      on.eccentricity(),
		radius: d.scale * on.a / (1 + n) * (1 + n2/4 + n4/64),
		alpha:  [4]float64{n/2 - 2*n2/3 + 5*n3/16 + 41*n4/180, 13*n2/48 - 3*n3/5 + 557*n4/1440, 61*n3/240 - 103*n4/140, 49561 * n4 / 161280},
		beta:   [4]float64{n/2 - 2*n2/3 + 37*n3/96 - n4/360, n2/48 + n3/15 - 437*n4/1440, 17*n3/480 - 37*n4/840, 4397 * n4 / 161280},
	}
	_, p.north = p.forward(0, d.lat0*radians)
	return p
}

// sines gives Σ cⱼ sin 2jζ by Clenshaw's recurrence.
func sines(c *[4]float64, zeta complex128) complex128 {
	twiceCos := 2 * cmplx.Cos(2*zeta)
	var next, afterNext complex128
	for j := len(c) - 1; j >= 0; j-- {
		next, afterNext = complex(c[j], 0)+twiceCos*next-afterNext, next
	}
	return next * cmplx.Sin(2*zeta)
}

// maxEta is about 9,500 km from the meridian, beyond which the series is no longer good.
const maxEta = 1.5

func (p *transverseMercator) forward(lon, lat float64) (x, y float64) {
	psi := isometric(p.e, lat)
	sin, cos := math.Sincos(lon)
	zeta := complex(math.Atan2(math.Sinh(psi), cos), math.Atanh(sin/math.Cosh(psi)))
	if math.Abs(imag(zeta)) > maxEta {
		return math.NaN(), math.NaN()
	}
	zeta += sines(&p.alpha, zeta)
	return p.radius * imag(zeta), p.radius*real(zeta) - p.north
}

func (p *transverseMercator) inverse(x, y float64) (lon, lat float64) {
	zeta := complex((y+p.north)/p.radius, x/p.radius)
	if math.Abs(imag(zeta)) > maxEta || math.Abs(real(zeta)) > math.Pi {
		return math.NaN(), math.NaN()
	}
	zeta -= sines(&p.beta, zeta)
	sin, cos := math.Sincos(real(zeta))
	return math.Atan2(math.Sinh(imag(zeta)), cos), latitudeOf(p.e, math.Atanh(sin/math.Cosh(imag(zeta))))
}

// lambertConic puts a place at the radius r = size·exp(−nψ) from the cone's tip, and the angle nλ.
// In the south n, size and r are all negative.
type lambertConic struct{ e, n, size, r0 float64 }

func newLambertConic(on ellipsoid, d definition) *lambertConic {
	e := on.eccentricity()
	first, second := d.parallel1*radians, d.parallel2*radians
	if first == 0 && second == 0 {
		first, second = d.lat0*radians, d.lat0*radians
	}
	parallelRadius := func(lat float64) float64 { return math.Cos(lat) / math.Sqrt(1-math.Pow(e*math.Sin(lat), 2)) }
	n := math.Sin(first)
	if math.Abs(first-second) > 1e-9 {
		n = math.Log(parallelRadius(first)/parallelRadius(second)) / (isometric(e, second) - isometric(e, first))
	}
	size := d.scale * on.a * parallelRadius(first) * math.Exp(n*isometric(e, first)) / n
	p := &lambertConic{e: e, n: n, size: size}
	if math.Abs(d.lat0) < 90-1e-9 {
		p.r0 = size * math.Exp(-n*isometric(e, d.lat0*radians))
	}
	return p
}

func (p *lambertConic) forward(lon, lat float64) (x, y float64) {
	r := p.size * math.Exp(-p.n*isometric(p.e, lat))
	sin, cos := math.Sincos(p.n * lon)
	return r * sin, p.r0 - r*cos
}

func (p *lambertConic) inverse(x, y float64) (lon, lat float64) {
	x, y = x/p.size, (p.r0-y)/p.size
	if lon = math.Atan2(x, y) / p.n; math.Abs(lon) > math.Pi { // in the gap of the unrolled cone
		return math.NaN(), math.NaN()
	}
	return lon, latitudeOf(p.e, -math.Log(math.Hypot(x, y))/p.n)
}

// lambertAzimuthal is the equal-area projection of the sphere that has the ellipsoid's area, on which
// a latitude becomes β = asin(q(φ)/q(90°)). stretch makes the scale at the origin the same in x and y.
type lambertAzimuthal struct{ e, pole, radius, stretch, sin0, cos0 float64 }

func newLambertAzimuthal(on ellipsoid, d definition) *lambertAzimuthal {
	p := &lambertAzimuthal{e: on.eccentricity(), stretch: 1}
	p.pole = p.q(1)
	p.radius = on.a * math.Sqrt(p.pole/2)
	sin, cos := math.Sincos(d.lat0 * radians)
	p.sin0 = p.q(sin) / p.pole
	if p.cos0 = math.Sqrt(max(0, 1-p.sin0*p.sin0)); p.cos0 > 1e-6 {
		p.stretch = on.a * cos / math.Sqrt(1-p.e*p.e*sin*sin) / (p.radius * p.cos0)
	}
	return p
}

func (p *lambertAzimuthal) q(sin float64) float64 {
	return (1 - p.e*p.e) * (sin/(1-p.e*p.e*sin*sin) + math.Atanh(p.e*sin)/p.e)
}

func (p *lambertAzimuthal) forward(lon, lat float64) (x, y float64) {
	sin := p.q(math.Sin(lat)) / p.pole
	cos := math.Sqrt(max(0, 1-sin*sin))
	sinLon, cosLon := math.Sincos(lon)
	b := p.radius * math.Sqrt(2/(1+p.sin0*sin+p.cos0*cos*cosLon))
	return b * p.stretch * cos * sinLon, b / p.stretch * (p.cos0*sin - p.sin0*cos*cosLon)
}

func (p *lambertAzimuthal) inverse(x, y float64) (lon, lat float64) {
	x, y = x/p.stretch, y*p.stretch
	rho := max(math.Hypot(x, y), 1e-9)
	sin, cos := math.Sincos(2 * math.Asin(rho/(2*p.radius)))
	beta := math.Asin(min(1, cos*p.sin0+y*sin*p.cos0/rho))
	e2 := p.e * p.e
	e4, e6 := e2*e2, e2*e2*e2
	lat = beta + (e2/3+31*e4/180+517*e6/5040)*math.Sin(2*beta) + (23*e4/360+251*e6/3780)*math.Sin(4*beta) + 761*e6/45360*math.Sin(6*beta)
	return math.Atan2(x*sin, rho*p.cos0*cos-y*p.sin0*sin), lat
}
