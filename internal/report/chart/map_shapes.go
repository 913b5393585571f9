package chart

import (
	"slices"

	"github.com/paulmach/orb"
	"gonum.org/v1/plot/vg"
	"gonum.org/v1/plot/vg/draw"
)

// Region is a shape that is filled with the colour of its value.
type Region struct {
	Shape orb.MultiPolygon
	Value float64
}

// line places points on the frame, so many degrees further east.
func (f frame) line(points []orb.Point, turn float64) []vg.Point {
	line := make([]vg.Point, len(points))
	for i, p := range points {
		line[i], _ = f.at(p.Lon()+turn, p.Lat())
	}
	return thinned(line)
}

func (f frame) drawRegions(regions []Region, scale Scale) {
	for _, region := range regions {
		var path vg.Path
		for _, polygon := range region.Shape {
			for i, ring := range polygon {
				line := f.line(ring, 0)
				// Holes run against their polygon, so that they stay open under either rule of filling.
				if (ring.Orientation() == orb.CCW) != (i == 0) {
					slices.Reverse(line)
				}
				path.Move(line[0])
				for _, p := range line[1:] {
					path.Line(p)
				}
				path.Close()
			}
		}
		f.SetColor(scale.colourOf(region.Value))
		f.Fill(path)
		f.SetLineStyle(draw.LineStyle{Color: Grey, Width: vg.Length(max(0.05, min(0.4, 200/float64(len(regions)))))})
		f.Stroke(path)
	}
}

func (f frame) drawOutline(geometry orb.Geometry) {
	switch g := geometry.(type) {
	case orb.LineString:
		bound := g.Bound()
		for _, turn := range []float64{-360, 0, 360} {
			if len(g) > 1 && bound.Right()+turn >= f.x.Min && bound.Left()+turn <= f.x.Max {
				f.StrokeLines(draw.LineStyle{Color: translucent(Ink, 0.7), Width: 0.45}, f.ClipLinesXY(f.line(g, turn))...)
			}
		}
	case orb.Ring:
		f.drawOutline(orb.LineString(g))
	case orb.Point:
		f.drawPlaces([]Place{{Lon: g.Lon(), Lat: g.Lat()}})
	case orb.MultiPoint:
		drawOutlines(f, g)
	case orb.MultiLineString:
		drawOutlines(f, g)
	case orb.Polygon:
		drawOutlines(f, g)
	case orb.MultiPolygon:
		drawOutlines(f, g)
	case orb.Collection:
		drawOutlines(f, g)
	}
}

func drawOutlines[G orb.Geometry](f frame, parts []G) {
	for _, part := range parts {
		f.drawOutline(part)
	}
}
