// Package crs converts between projected coordinates and WGS 84 longitude and
// latitude. It knows transverse Mercator (which includes UTM), Lambert conformal
// conic, Lambert azimuthal and Web Mercator, by EPSG code or from WKT.
//
// Formulas are those of IOGP Guidance Note 7-2. x is always the easting or the
// longitude, as it is in files, whatever order the registry gives the axes.
package crs

import (
	"fmt"
	"math"
	"strconv"
	"strings"

	"github.com/geokern/geokern/internal/base/lazy"
)

const radians = math.Pi / 180

// A System is a coordinate reference system. Nil is WGS 84 in degrees.
type System struct {
	name       string
	datum      datum
	projection projection // nil if coordinates are angles
	meridian   float64    // where the projection's longitudes, or the angles, start; degrees east of Greenwich
	x0, y0     float64    // false easting and northing, metres
	unit       float64    // metres, or degrees, in one unit of x and y
}

var codePattern = lazy.MustCompile(`(?i)^(?:(?:urn:ogc:def:crs:|https?://www\.opengis\.net/def/crs/)?epsg(?:[:/][\d.]*)?[:/ ] *)?(\d{1,9})$`)

// Parse reads "EPSG:27700", a bare code, an OGC URN or URL, or WKT in the
// dialects of ESRI, GDAL and ISO 19162. Empty text gives nil.
func Parse(text string) (*System, error) {
	text = strings.Trim(text, " \t\r\n\x00\uFEFF")
	if match := codePattern.FindStringSubmatch(text); match != nil {
		code, _ := strconv.Atoi(match[1])
		return FromCode(code)
	}
	switch upper := strings.ToUpper(text); {
	case text == "":
		return nil, nil
	case strings.HasSuffix(upper, "CRS84"), upper == "CRS:84", upper == "WGS84":
		return FromCode(4326)
	case strings.ContainsAny(text, "[("):
		return fromWKT(text)
	}
	return nil, fmt.Errorf("%.80q is not a coordinate system; write its code, as in EPSG:27700", text)
}

// refusal says that something is beyond this package, and what to do.
func refusal(format string, args ...any) error {
	return fmt.Errorf(format+"; convert the file to longitude and latitude (EPSG:4326) first, with QGIS, ogr2ogr or gdalwarp", args...)
}

func (s *System) String() string {
	if s == nil {
		return "EPSG:4326"
	}
	return s.name
}

// Projected reports whether x and y are lengths, not angles.
func (s *System) Projected() bool { return s != nil && s.projection != nil }

// IsWGS84 reports whether x and y are already what LonLat would give.
func (s *System) IsWGS84() bool {
	return s == nil || s.projection == nil && !s.datum.shifted() && s.meridian == 0 && s.unit == 1
}

// LonLat gives the place at x, y in WGS 84 degrees, or NaN if there is none.
func (s *System) LonLat(x, y float64) (lon, lat float64) {
	if s.IsWGS84() {
		return x, y
	}
	lon, lat = x*s.unit*radians, y*s.unit*radians
	if s.projection != nil {
		lon, lat = s.projection.inverse(x*s.unit-s.x0, y*s.unit-s.y0)
	}
	if !(math.Abs(lon) <= 2*math.Pi && math.Abs(lat) <= math.Pi/2) {
		return math.NaN(), math.NaN()
	}
	lon, lat = s.datum.toWGS84(lon+s.meridian*radians, lat)
	if lon /= radians; math.Abs(lon) > 180+1e-6 { // the edge of a world map stays on its own side
		lon = math.Remainder(lon, 360)
	}
	return lon, lat / radians
}

// XY is the inverse of LonLat.
func (s *System) XY(lon, lat float64) (x, y float64) {
	if s.IsWGS84() {
		return lon, lat
	}
	lon, lat = s.datum.fromWGS84(lon*radians, lat*radians)
	lon = math.Remainder(lon-s.meridian*radians, 2*math.Pi)
	if s.projection == nil {
		return lon / radians / s.unit, lat / radians / s.unit
	}
	x, y = s.projection.forward(lon, lat)
	return (x + s.x0) / s.unit, (y + s.y0) / s.unit
}

// A definition holds a projected system's parameters, in degrees and metres.
type definition struct {
	method               method
	lat0, lon0, scale    float64
	parallel1, parallel2 float64 // of a cone; both 0 if it touches at lat0
	x0, y0, unit         float64
}

type method string

const (
	transverse method = "transverse"
	conic      method = "conic"
	azimuthal  method = "azimuthal"
	web        method = "web"
)

func (d definition) system(name string, on datum) (*System, error) {
	s := &System{name: name, datum: on, meridian: d.lon0, x0: d.x0, y0: d.y0, unit: d.unit}
	switch d.method {
	case transverse:
		s.projection = newTransverseMercator(on.ellipsoid, d)
	case conic:
		s.projection = newLambertConic(on.ellipsoid, d)
	case azimuthal:
		s.projection = newLambertAzimuthal(on.ellipsoid, d)
	case web:
		s.projection = webMercator{}
	}
	// Parameters that make no projection, such as a scale of 0, fail to bring a place by the origin back.
	near := (d.lat0 - math.Copysign(1, d.lat0)) * radians
	lon, lat := s.projection.inverse(s.projection.forward(0.01, near))
	if !(math.Hypot(lon-0.01, lat-near) < 1e-7 && d.unit > 0 && d.scale > 0) {
		return nil, refusal("the parameters of %s make no projection that geokern knows", name)
	}
	return s, nil
}
