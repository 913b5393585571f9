package crs

import (
	"fmt"
	"math"
	"strconv"
	"strings"
)

var (
	geographicKeywords = []string{"GEOGCS", "GEOGCRS", "GEODCRS", "GEOGRAPHICCRS", "GEODETICCRS", "BASEGEOGCRS", "BASEGEODCRS"}
	projectedKeywords  = []string{"PROJCS", "PROJCRS", "PROJECTEDCRS"}
)

// methods has each dialect's names, squeezed.
var methods = map[string]method{
	"transversemercator": transverse, "gausskruger": transverse,
	"lambertconformalconic": conic, "lambertconformalconic1sp": conic, "lambertconformalconic2sp": conic,
	"lambertconicconformal1sp": conic, "lambertconicconformal2sp": conic,
	"lambertazimuthalequalarea": azimuthal,
	"mercatorauxiliarysphere":   web, "popularvisualisationpseudomercator": web,
}

func fromWKT(text string) (*System, error) {
	root, _, err := parseNode(text, 0)
	if err != nil {
		return nil, err
	}
	// Systems with heights, or with a way to WGS 84 attached, hold the horizontal one first.
	var attached *node
	for root.is("COMPD_CS", "COMPOUNDCRS", "BOUNDCRS", "SOURCECRS") && len(root.children) > 0 {
		if way := root.child("ABRIDGEDTRANSFORMATION"); way != nil {
			attached = way
		}
		root = root.children[0]
	}
	s, err := describedBy(root, attached)
	if code, notNumber := strconv.Atoi(root.code()); err != nil && notNumber == nil {
		if listed, unknown := FromCode(code); unknown == nil {
			return listed, nil
		}
	}
	return s, err
}

// describedBy builds a system from its parameters, whatever code it claims.
func describedBy(root, attached *node) (*System, error) {
	name := fmt.Sprintf("%.80q", root.text(0))
	if code := root.code(); code != "" {
		name += fmt.Sprintf(" (EPSG:%.10s)", code)
	}
	if root.is(geographicKeywords...) && !strings.EqualFold(root.child("CS").text(0), "Cartesian") {
		return baseOf(root, attached, name)
	}
	if !root.is(projectedKeywords...) {
		return nil, refusal("%s is neither a geographic nor a projected coordinate system", name)
	}
	conversion := root
	if c := root.child("CONVERSION"); c != nil {
		conversion = c
	}
	stated := conversion.child("PROJECTION", "METHOD").text(0)
	d := definition{method: methods[squeeze(stated)], scale: 1, unit: root.unit(1)}
	if d.method == "" && isWebMercator(root, stated) {
		return definition{method: web, scale: 1, unit: d.unit}.system(name, datum{ellipsoid: wgs84})
	}
	if d.method == "" {
		return nil, refusal("%s is in the projection %.60q, but geokern has only %s", name, stated, known)
	}
	for _, axis := range root.all("AXIS") {
		if direction := strings.ToLower(axis.text(1)); d.method != azimuthal && (direction == "west" || direction == "south") {
			return nil, refusal("%s has an axis that points %s", name, direction)
		}
	}
	geographic := root.child(geographicKeywords...)
	base, err := baseOf(geographic, attached, name)
	if err != nil {
		return nil, err
	}
	for _, p := range conversion.all("PARAMETER") {
		if !d.set(p, geographic.unit(radians)) {
			return nil, refusal("%s has the parameter %.60q, which geokern cannot apply", name, p.text(0))
		}
	}
	d.lon0 += base.meridian
	return d.system(name, base.datum)
}

// isWebMercator tells Web Mercator, which older dialects describe as plain Mercator, from the true one.
func isWebMercator(root *node, projection string) bool {
	name := squeeze(root.text(0))
	return strings.HasPrefix(squeeze(projection), "mercator") &&
		(strings.Contains(name, "pseudomercator") || strings.Contains(name, "webmercator") || strings.Contains(name, "popularvisualisation") || strings.Contains(name, "google"))
}

// set takes in one parameter. angles is the radians in a unit, unless the parameter has its own.
func (d *definition) set(p *node, angles float64) (ok bool) {
	value := p.number(1, math.NaN())
	angle, length := value*p.unit(angles)/radians, value*p.unit(d.unit)
	switch squeeze(p.text(0)) {
	case "latitudeoforigin", "latitudeofcenter", "latitudeofnaturalorigin", "latitudeoffalseorigin":
		d.lat0 = angle
	case "centralmeridian", "longitudeofcenter", "longitudeoforigin", "longitudeofnaturalorigin", "longitudeoffalseorigin":
		d.lon0 = angle
	case "standardparallel1", "latitudeof1ststandardparallel":
		if d.parallel1 = angle; d.parallel2 == 0 { // ESRI states just one for a cone that touches
			d.parallel2 = angle
		}
	case "standardparallel2", "latitudeof2ndstandardparallel":
		d.parallel2 = angle
	case "scalefactor", "scalefactoratnaturalorigin":
		d.scale = value * p.unit(1)
	case "falseeasting", "eastingatfalseorigin":
		d.x0 = length
	case "falsenorthing", "northingatfalseorigin":
		d.y0 = length
	default:
		return value == 0
	}
	return !math.IsNaN(angle + length)
}

// baseOf reads a geographic system. A datum that we know keeps our shift, so that
// every description of it gives the same places; any other must bring its own.
func baseOf(n, attached *node, name string) (*System, error) {
	stated := n.child("DATUM", "ENSEMBLE", "GEODETICDATUM", "TRF")
	spheroid := stated.child("SPHEROID", "ELLIPSOID")
	shape := ellipsoid{spheroid.number(1, 0) * spheroid.unit(1), 1 / spheroid.number(2, 0)}
	s := geographic(n.code(), stated.text(0), n.text(0))
	if s == nil || spheroid != nil && !(math.Abs(shape.a-s.datum.a) < 0.5) {
		shift, ok := shiftOf(stated.child("TOWGS84"), attached)
		// Tools that lose a datum's name keep its ellipsoid, and one of this shape is centred on the earth.
		nameless := strings.Contains(squeeze(stated.text(0)), "unknown") && shape.a == wgs84.a && math.Abs(shape.f-wgs84.f) < 1e-9
		if !ok && !nameless || !(math.Abs(shape.a-wgs84.a) < 1e4 && math.Abs(shape.f-wgs84.f) < 1e-3) {
			return nil, refusal("%s is on the datum %.60q, whose shift to WGS 84 geokern does not know", name, stated.text(0))
		}
		meridian := n.child("PRIMEM", "PRIMEMERIDIAN")
		s = &System{datum: datum{shape, shift}, meridian: meridian.number(1, 0) * meridian.unit(radians) / radians}
	}
	if s.name, s.unit = name, n.unit(radians)/radians; math.Abs(s.unit-1) < 1e-9 {
		s.unit = 1
	}
	return s, nil
}

// shiftOf reads a Helmert shift from WKT1's TOWGS84 or WKT2's ABRIDGEDTRANSFORMATION.
func shiftOf(list, attached *node) (shift [7]float64, ok bool) {
	if list != nil {
		for i := range shift {
			shift[i] = list.number(i, 0)
		}
		return shift, true
	}
	way, parameters := squeeze(attached.child("METHOD").text(0)), attached.all("PARAMETER")
	frame := strings.HasPrefix(way, "coordinateframe")
	if !frame && !strings.HasPrefix(way, "positionvector") && !strings.HasPrefix(way, "geocentrictranslation") || len(parameters) > len(shift) {
		return shift, false
	}
	for i, p := range parameters {
		switch shift[i] = p.number(1, 0); {
		case i == 6: // abridged, the scale is a ratio
			shift[i] = (shift[i] - 1) * 1e6
		case i >= 3 && frame:
			shift[i] = -shift[i]
		}
	}
	return shift, true
}
