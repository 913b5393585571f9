package raster

import (
	"cmp"
	"errors"
	"fmt"
	"math"
	"strings"

	"github.com/geokern/geokern/internal/data/crs"
)

// The GeoKeys that are read.
const (
	keyModel        = 1024
	keyPixelKind    = 1025
	keyGeographic   = 2048
	keyDatum        = 2050
	keyEllipsoid    = 2056
	keyMajorAxis    = 2057
	keyProjected    = 3072
	keyProjection   = 3074
	keyMethod       = 3075
	keyUnit         = 3076
	keyUnitSize     = 3077
	keyVerticalUnit = 4099

	pixelIsPoint = 2
	userDefined  = 32767
)

// metresIn has the size of the units of length, by EPSG code.
var metresIn = map[float64]float64{9001: 1, 9002: 0.3048, 9003: 1200.0 / 3937}

// geoKeys holds the keys that have a number for a value.
type geoKeys map[uint64]float64

// readGeoKeys reads a header and then entries of four numbers each: the key, where its value is, a count, and the value or its index.
func readGeoKeys(d *directory) geoKeys {
	keys := geoKeys{}
	for i := 4; i+4 <= d.count(tagGeoKeys); i += 4 {
		switch key, value := d.integer(tagGeoKeys, i, 0), uint16(d.integer(tagGeoKeys, i+3, 0)); d.integer(tagGeoKeys, i+1, 0) {
		case 0:
			keys[key] = float64(value)
		case tagGeoNumbers:
			keys[key] = d.number(tagGeoNumbers, int(value))
		}
	}
	return keys
}

// code gives a key's EPSG code, or 0 if it has none.
func (k geoKeys) code(key uint64) int {
	if value := k[key]; value > 0 && value < userDefined || value > userDefined && value <= math.MaxUint16 {
		return int(value)
	}
	return 0
}

// system gives nil if the file does not say. text is the citations.
func (k geoKeys) system(text string) (*crs.System, error) {
	_, wkt, described := strings.Cut(text, "ESRI PE String = ")
	switch projected := k[keyModel] == 1 || k[keyProjected] != 0; {
	case k.code(keyProjected) != 0 && (k[keyUnit] == 0 || !described):
		return crs.FromCode(k.code(keyProjected))
	case described:
		return crs.Parse(wkt)
	case projected:
		return k.projection(text)
	case k[keyModel] == 0 && k[keyGeographic] == 0:
		return nil, nil
	}
	return crs.Parse(k.geographic())
}

// geographic describes the datum in WKT.
func (k geoKeys) geographic() string {
	code := k.code(keyGeographic)
	if datum := k.code(keyDatum); code == 0 && datum > 6000 && datum < 7000 { // the registry numbers them alike
		code = datum - 2000
	}
	if shape := k.code(keyEllipsoid); code == 0 && (shape == 7019 || shape == 7030 || k[keyMajorAxis] == 6378137) { // centred on the earth
		code = 4326
	}
	return fmt.Sprintf(`GEOGCS["the raster's datum",DATUM["number %d"],AUTHORITY["EPSG","%d"]]`, code, code)
}

var (
	methodNames = map[int]string{
		1: "Transverse_Mercator", 3: "Oblique_Mercator", 7: "Mercator", 8: "Lambert_Conformal_Conic_2SP", 9: "Lambert_Conformal_Conic_1SP",
		10: "Lambert_Azimuthal_Equal_Area", 11: "Albers", 12: "Azimuthal_Equidistant", 14: "Stereographic", 15: "Polar_Stereographic",
		16: "Oblique_Stereographic", 17: "Equirectangular", 24: "Sinusoidal",
	}
	// parameterNames are those of the keys from 3078 on.
	parameterNames = []string{
		"standard_parallel_1", "standard_parallel_2", "central_meridian", "latitude_of_origin", "false_easting", "false_northing",
		"central_meridian", "latitude_of_origin", "false_easting", "false_northing", "central_meridian", "latitude_of_origin",
		"false_easting", "false_northing", "scale_factor", "scale_factor",
	}
)

// projection reads a system that has no code, by way of WKT.
func (k geoKeys) projection(text string) (*crs.System, error) {
	name, _, _ := strings.Cut(strings.ReplaceAll(text, `"`, ""), "|")
	method, parameters := k.code(keyMethod), ""
	for i, parameter := range parameterNames {
		if value, ok := k[3078+uint64(i)]; ok {
			parameters += fmt.Sprintf(`PARAMETER[%q,%v],`, parameter, value)
		}
	}
	// The zones of UTM are 16001 to 16060 in the north, and 16101 to 16160 in the south.
	if zone := k.code(keyProjection) - 16000; method == 0 && zone > 0 && zone <= 160 && zone%100 <= 60 {
		method, parameters = 1, fmt.Sprintf(`PARAMETER["central_meridian",%d],PARAMETER["scale_factor",0.9996],PARAMETER["false_easting",5e5],PARAMETER["false_northing",%de7],`, zone%100*6-183, zone/100)
	}
	return crs.Parse(fmt.Sprintf(`PROJCS["%s",%s,PROJECTION[%q],%sUNIT["unit",%v]]`,
		name, k.geographic(), cmp.Or(methodNames[method], fmt.Sprint("number ", method)), parameters, cmp.Or(metresIn[k[keyUnit]], k[keyUnitSize], 1)))
}

// An affine map gives a·u + b·v + c in each of its rows.
type affine [2][3]float64

func (m affine) apply(u, v float64) (float64, float64) {
	return m[0][0]*u + m[0][1]*v + m[0][2], m[1][0]*u + m[1][1]*v + m[1][2]
}

func (m affine) inverse() affine {
	det := m[0][0]*m[1][1] - m[0][1]*m[1][0]
	inverse := affine{{m[1][1] / det, -m[0][1] / det}, {-m[1][0] / det, m[0][0] / det}}
	inverse[0][2], inverse[1][2] = inverse.apply(-m[0][2], -m[1][2])
	return inverse
}

// placement maps columns and rows, counted from the outer corner of the first pixel, to x and y.
func placement(d *directory, keys geoKeys) (m affine, err error) {
	if d.count(tagTransformation) == 16 {
		for row := range m {
			m[row] = [3]float64{d.number(tagTransformation, 4*row), d.number(tagTransformation, 4*row+1), d.number(tagTransformation, 4*row+3)}
		}
	} else {
		tie := func(i int) float64 { return d.number(tagTiePoints, i) }
		dx, dy := d.number(tagPixelScale, 0), -d.number(tagPixelScale, 1)
		m = affine{{dx, 0, tie(3) - dx*tie(0)}, {0, dy, tie(4) - dy*tie(1)}}
	}
	if keys[keyPixelKind] == pixelIsPoint {
		m[0][2], m[1][2] = m.apply(-0.5, -0.5)
	}
	if column, row := m.inverse().apply(m.apply(1, 1)); !(math.Abs(column-1)+math.Abs(row-1) < 0.01) {
		return m, errors.New("the TIFF does not say where on earth it lies; gdal_translate or gdalwarp turns a world file or control points into a GeoTIFF")
	}
	return m, nil
}
