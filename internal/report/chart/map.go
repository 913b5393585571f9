package chart

import (
	"cmp"
	"errors"
	"fmt"
	"image"
	"image/color"
	"math"
	"slices"
	"strconv"
	"strings"

	"gonum.org/v1/plot/vg"
	"gonum.org/v1/plot/vg/draw"

	"github.com/geokern/geokern/internal/base/grid"
	"github.com/geokern/geokern/internal/data/shapes"
)

// Map is a panel of cells and places, with shapes true at its middle latitude
// (a map of more than 180° of longitude has square degrees). Across the date line, the longitudes
// of its Grid or Regions run on past 180; those of places and outlines may be spelled either way.
type Map struct {
	Title   string
	Grid    Grid     // may be empty, for a map of places alone
	Regions []Region // in place of a Grid
	Scale   Scale
	Places  []Place
	Outline []shapes.Feature
}

// Grid is a value for each cell of longitude and latitude.
type Grid struct {
	West, South   float64 // the outer corner of the first cell, in degrees
	Cell          float64 // degrees
	Height        float64 // of a cell, if it is not square in degrees
	Columns, Rows int
	// Values[y*Columns+x] has y = 0 in the south. NaN is drawn grey. Cells
	// smaller than a pixel are averaged.
	Values []float64
	Inside []bool // if set, the other cells are left blank
}

func (g Grid) height() float64 { return cmp.Or(g.Height, g.Cell) }

// Place is a dot on a map. Labels that would collide are left out, the later first.
type Place struct {
	Lon, Lat float64
	Label    string
	Radius   float64     // points; 0 is a small dot
	Colour   color.Color // nil is Ink
}

func (m Map) title() string { return m.Title }

func (m Map) check() error {
	g := m.Grid
	switch {
	case g.Columns < 0 || g.Rows < 0 || len(g.Values) != g.Columns*g.Rows:
		return fmt.Errorf("a grid of %d × %d cells has %d values", g.Columns, g.Rows, len(g.Values))
	case len(g.Values) > 0 && !(g.Cell > 0 && finite(g.West+g.South+g.Cell)):
		return errors.New("the grid has no position or cell size")
	case len(g.Values)+len(m.Regions)+len(m.Places) == 0:
		return errors.New("the map is empty")
	}
	return nil
}

// axes returns the view, and its width over its height.
func (m Map) axes() (x, y Axis, aspect float64) {
	if g := m.Grid; len(g.Values) > 0 {
		x = Axis{Min: g.West, Max: g.West + g.Cell*float64(g.Columns)}
		y = Axis{Min: g.South, Max: g.South + g.height()*float64(g.Rows)}
	}
	lons, lats, spare := m.reach()
	x, y = x.fitted(lons, spare), y.fitted(lats, spare)
	shrink := 1.0
	if x.Max-x.Min <= 180 {
		shrink = max(0.05, math.Cos((y.Min+y.Max)/2*math.Pi/180))
	} else {
		x.Step, y.Step = 30, 15
	}
	// A sliver would leave no room for its ticks; show more of its surroundings.
	const narrowest = 0.25
	if extra := narrowest*(y.Max-y.Min)/shrink - (x.Max - x.Min); extra > 0 {
		x.Min, x.Max = x.Min-extra/2, x.Max+extra/2
	}
	if extra := narrowest*(x.Max-x.Min)*shrink - (y.Max - y.Min); extra > 0 {
		y.Min, y.Max = y.Min-extra/2, y.Max+extra/2
	}
	x.Format, y.Format = func(lon float64) string { return degrees("W", "E")(grid.Signed(lon)) }, degrees("S", "N")
	return x, y, (x.Max - x.Min) * shrink / (y.Max - y.Min)
}

// reach returns what a map without a grid must show, and the share of that to leave around it.
func (m Map) reach() (lons, lats extent, spare float64) {
	lons, lats = emptyExtent(), emptyExtent()
	for _, r := range m.Regions {
		b := r.Shape.Bound()
		lons, lats = extent{min(lons.low, b.Left()), max(lons.high, b.Right())}, extent{min(lats.low, b.Bottom()), max(lats.high, b.Top())}
	}
	if len(m.Regions) > 0 {
		return lons, lats, 0.02
	}
	var spots []grid.Box
	for _, p := range m.Places {
		if lats.add(p.Lat); finite(p.Lon) {
			spots = append(spots, grid.NewBox(p.Lon, 0, p.Lon, 0))
		}
	}
	if len(spots) > 0 {
		all, _ := grid.Around(spots)
		lons = extent{grid.Degrees(all.West), grid.Degrees(all.East)}
	}
	return lons, lats, 0.1
}

func degrees(negative, positive string) func(float64) string {
	return func(value float64) string {
		text := strings.TrimSuffix(strings.TrimRight(strconv.FormatFloat(math.Abs(value), 'f', 9, 64), "0"), ".") + "°"
		switch {
		case text == "0°" || text == "180°":
			return text
		case value < 0:
			return text + negative
		}
		return text + positive
	}
}

func (m Map) size(columns int) vg.Point {
	sides := vg.Length(100) // ticks and legend, roughly
	if m.Scale.Classes != nil {
		sides = 55 + m.Scale.legendWidth()
	}
	_, _, aspect := m.axes()
	tallest := vg.Length(470)
	if columns > 1 {
		tallest = 340
	}
	width := min(max(panelSize(columns).X, 320)-80, tallest*vg.Length(aspect))
	return vg.Point{X: max(width+sides, 260), Y: width/vg.Length(aspect) + tickRoom + 5}
}

func (m Map) draw(c draw.Canvas) {
	x, y, aspect := m.axes()
	values := emptyExtent()
	for _, value := range m.Grid.Values {
		values.add(value)
	}
	for _, region := range m.Regions {
		values.add(region.Value)
	}
	scale, coloured := m.Scale.fitted(values), len(m.Grid.Values)+len(m.Regions) > 0
	const legendGap = 14
	left, right := widestLabel(y.ticks(int(c.Size().Y/40)))+6, vg.Length(10)
	if coloured {
		right = legendGap + scale.legendWidth()
	}
	room := draw.Crop(c, left, -right, tickRoom, -5)
	width := max(1, min(room.Size().X, room.Size().Y*vg.Length(aspect)))
	f := frame{room, x, y}
	f.Min.X += (room.Size().X - width) / 2
	f.Min.Y, f.Max.X = f.Max.Y-width/vg.Length(aspect), f.Min.X+width

	if len(m.Grid.Values) > 0 {
		c.DrawImage(f.Rectangle, m.Grid.raster(f, scale))
	}
	f.drawRegions(m.Regions, scale)
	if coloured {
		inset := max(8, (f.Size().Y-260)/2)
		scale.drawLegend(draw.Crop(f.Canvas, width+legendGap, right, inset, -inset), values)
	}
	for _, feature := range m.Outline {
		f.drawOutline(feature.Geometry)
	}
	f.drawXAxis()
	for _, t := range y.ticks(int(min(c.Size().Y, f.Size().Y) / 40)) {
		at := f.Y(y.share(t.Value))
		rule(c, Grey, f.Min.X-3, at, f.Min.X, at)
		tickFace.write(c, f.Min.X-5, at, alignRight, t.Label)
	}
	c.SetLineStyle(draw.LineStyle{Color: Grey, Width: 0.6})
	c.Stroke(f.Path())
	f.drawPlaces(m.Places)
}

// raster paints the frame's pixels itself, as viewers would blur enlarged cells.
func (g Grid) raster(f frame, scale Scale) image.Image {
	across := pixelCells(f.x, f.Size().X, g.West, g.Cell, g.Columns)
	up := pixelCells(f.y, f.Size().Y, g.South, g.height(), g.Rows)
	picture := image.NewNRGBA(image.Rect(0, 0, len(across), len(up)))
	for j, rows := range up {
		line := picture.Pix[(len(up)-1-j)*picture.Stride:][:picture.Stride]
		if j > 0 && rows == up[j-1] {
			copy(line, picture.Pix[(len(up)-j)*picture.Stride:])
			continue
		}
		for i, columns := range across {
			if value := g.sample(columns, rows, scale.Classes != nil); finite(value) || !g.blank(columns, rows) {
				picture.SetNRGBA(i, len(up)-1-j, scale.colourOf(value))
			}
		}
	}
	return picture
}

// blank reports whether a block of cells is outside the area that is mapped.
func (g Grid) blank(columns, rows [2]int) bool {
	return g.Inside != nil && (columns[0] == columns[1] || rows[0] == rows[1] || !g.Inside[rows[0]*g.Columns+columns[0]])
}

// sample is the mean of a block of cells, or for classes its middle cell. It is
// NaN if the block has no value.
func (g Grid) sample(columns, rows [2]int, classes bool) float64 {
	if classes && columns[0] < columns[1] && rows[0] < rows[1] {
		return g.Values[(rows[0]+rows[1])/2*g.Columns+(columns[0]+columns[1])/2]
	}
	sum, n := 0.0, 0.0
	for y := rows[0]; y < rows[1]; y++ {
		for _, value := range g.Values[y*g.Columns+columns[0] : y*g.Columns+columns[1]] {
			if finite(value) {
				sum, n = sum+value, n+1
			}
		}
	}
	return sum / n
}

// pixelCells gives each pixel along an axis its half-open range of cells.
func pixelCells(axis Axis, length vg.Length, origin, cell float64, cells int) [][2]int {
	ranges := make([][2]int, max(1, int(math.Round(length.Points()*pixelsPerPoint))))
	perPixel := (axis.Max - axis.Min) / cell / float64(len(ranges))
	for i := range ranges {
		start := (axis.Min-origin)/cell + float64(i)*perPixel
		first, end := math.Round(start), math.Round(start+perPixel)
		if end <= first {
			first = math.Floor(start + perPixel/2)
			end = first + 1
		}
		ranges[i] = [2]int{max(0, min(cells, int(first))), max(0, min(cells, int(end)))}
	}
	return ranges
}

func (f frame) drawPlaces(places []Place) {
	var boxes []vg.Rectangle
	var labels []string
	for _, p := range places {
		at, _ := f.at(p.Lon-360*math.Round((p.Lon-(f.x.Min+f.x.Max)/2)/360), p.Lat)
		if !f.holds(at) {
			continue
		}
		radius := vg.Length(p.Radius)
		if !(radius > 0) {
			radius = 1.1
		}
		if p.Colour == nil {
			p.Colour = Ink
		}
		dot(f.Canvas, translucent(color.White, 0.8), at, radius+0.5)
		dot(f.Canvas, p.Colour, at, radius)
		if p.Label == "" {
			continue
		}
		label := noteFace.shorten(p.Label, f.Size().X/2)
		size := vg.Point{X: noteFace.width(label) + 4, Y: 11}
		for _, x := range []vg.Length{at.X + radius + 2, at.X - radius - 2 - size.X} {
			box := vg.Rectangle{Max: size}.Add(vg.Point{X: x, Y: at.Y - size.Y/2})
			if f.ContainsX(box.Min.X) && f.ContainsX(box.Max.X) && !slices.ContainsFunc(boxes, func(b vg.Rectangle) bool {
				return b.Min.X < box.Max.X && box.Min.X < b.Max.X && b.Min.Y < box.Max.Y && box.Min.Y < b.Max.Y
			}) {
				boxes, labels = append(boxes, box), append(labels, label)
				break
			}
		}
	}
	for i, box := range boxes {
		fill(f.Canvas, translucent(color.White, 0.8), box)
		face{noteFace.size, false, Ink}.write(f.Canvas, box.Min.X+2, (box.Min.Y+box.Max.Y)/2, alignLeft, labels[i])
	}
}
