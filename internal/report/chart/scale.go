package chart

import (
	"image"
	"image/color"
	"math"

	"gonum.org/v1/plot/vg"
	"gonum.org/v1/plot/vg/draw"
)

// Scale turns a map's values into colours. The zero Scale is sequential, from
// dark for the least value to bright for the greatest.
type Scale struct {
	Label     string
	Diverging bool    // blue below 0, pale at 0, red above
	Min, Max  float64 // the range, if Min < Max; the legend shows when values go beyond it
	// Knee, if positive, makes the scale linear within about ±Knee and
	// logarithmic beyond, so that a few extreme cells do not wash out the rest.
	Knee  float64
	Ticks []Tick // replaces the legend's computed ticks
	// Classes, if given, replace the ramp: a cell's value is then an index into them.
	Classes []Class
}

// Class is one category of a map.
type Class struct {
	Label  string
	Colour color.Color // nil takes Colour(i) for the i-th class
}

// Stops of viridis (van der Walt and Smith) and of ColorBrewer's RdBu (Brewer).
var (
	sequentialStops = []uint32{0x440154, 0x472d7b, 0x3b528b, 0x2c728e, 0x21918c, 0x28ae80, 0x5ec962, 0xaddc30, 0xfde725}
	divergingStops  = []uint32{0x053061, 0x2166ac, 0x4393c3, 0x92c5de, 0xd1e5f0, 0xf7f7f7, 0xfddbc7, 0xf4a582, 0xd6604d, 0xb2182b, 0x67001f}
)

func (s Scale) bend(x float64) float64 {
	if s.Knee > 0 {
		return math.Asinh(x / s.Knee)
	}
	return x
}

func (s Scale) fitted(values extent) Scale {
	if s.Diverging && values.low <= values.high {
		size := max(-values.low, values.high)
		values = extent{-size, size}
	}
	axis := Axis{Min: s.Min, Max: s.Max}.fitted(values, 0)
	s.Min, s.Max = axis.Min, axis.Max
	return s
}

// share is a value's place along the legend, from 0 to 1.
func (s Scale) share(x float64) float64 {
	return (s.bend(x) - s.bend(s.Min)) / (s.bend(s.Max) - s.bend(s.Min))
}

func (s Scale) colourOf(value float64) color.NRGBA {
	switch {
	case s.Classes == nil && finite(value):
		return s.colourAt(s.share(value))
	case value >= 0 && value < float64(len(s.Classes)):
		colour := s.Classes[int(value)].Colour
		if colour == nil {
			colour = Colour(int(value))
		}
		return color.NRGBAModel.Convert(colour).(color.NRGBA)
	case s.Diverging: // dark enough not to pass for the pale colour of 0
		return rgb(0xcfd1d4)
	}
	return rgb(0xe6e7e9)
}

func (s Scale) colourAt(share float64) color.NRGBA {
	stops, share := sequentialStops, max(0, min(1, share))
	if s.Diverging { // equal steps of colour on both sides of 0, whatever the range
		low, high := s.bend(s.Min), s.bend(s.Max)
		stops, share = divergingStops, 0.5+0.5*(low+share*(high-low))/max(math.Abs(low), math.Abs(high))
	}
	position := share * float64(len(stops)-1)
	i := max(0, min(int(position), len(stops)-2))
	a, b := rgb(stops[i]), rgb(stops[i+1])
	mix := func(a, b uint8) uint8 { return uint8(float64(a) + (position-float64(i))*(float64(b)-float64(a)) + 0.5) }
	return color.NRGBA{R: mix(a.R, b.R), G: mix(a.G, b.G), B: mix(a.B, b.B), A: 255}
}

func (s Scale) ticks() []Tick {
	axis := Axis{Min: s.Min, Max: s.Max, Ticks: s.Ticks}
	size := max(-s.Min, s.Max)
	if s.Ticks == nil && s.Knee > 0 && size > 6*s.Knee {
		axis.Ticks = []Tick{{0, "0"}}
		for _, t := range logTicks(s.Knee, size, 6) {
			if t.Value > 0.9*s.Knee {
				axis.Ticks = append(axis.Ticks, t, Tick{-t.Value, "−" + t.Label})
			}
		}
	}
	return axis.ticks(8)
}

const legendBar vg.Length = 10

func (s Scale) legendWidth() vg.Length {
	if s.Classes == nil {
		return legendBar + 6 + widestLabel(s.ticks()) + roomFor(s.Label)
	}
	width := labelFace.width(s.Label)
	for _, class := range s.Classes {
		width = max(width, legendBar+6+tickFace.width(class.Label))
	}
	return width
}

// drawClasses lists the classes down the left edge of c.
func (s Scale) drawClasses(c draw.Canvas) {
	row := min(15, c.Size().Y/vg.Length(len(s.Classes)+1))
	y := c.Center().Y + row*vg.Length(len(s.Classes))/2
	labelFace.write(c, c.Min.X, y, alignLeft, s.Label)
	for i, class := range s.Classes {
		y -= row
		swatch := vg.Rectangle{Min: vg.Point{X: c.Min.X, Y: y - row/3}, Max: vg.Point{X: c.Min.X + legendBar, Y: y + row/3}}
		fill(c, s.colourOf(float64(i)), swatch)
		c.SetLineStyle(draw.LineStyle{Color: Grey, Width: 0.4})
		c.Stroke(swatch.Path())
		tickFace.write(c, swatch.Max.X+6, y, alignLeft, class.Label)
	}
}

// drawLegend draws the colour bar up the left edge of c, with a point at each
// end beyond which values lie.
func (s Scale) drawLegend(c draw.Canvas, values extent) {
	if s.Classes != nil {
		s.drawClasses(c)
		return
	}
	const steps = 256
	ramp := image.NewNRGBA(image.Rect(0, 0, 8, steps))
	for i := range 8 * steps {
		ramp.SetNRGBA(i%8, i/8, s.colourAt(1-float64(i/8)/(steps-1)))
	}
	left, right := c.Min.X, c.Min.X+legendBar
	c.DrawImage(vg.Rectangle{Min: c.Min, Max: vg.Point{X: right, Y: c.Max.Y}}, ramp)
	tip := func(share float64, base, height vg.Length) {
		c.FillPolygon(s.colourAt(share), []vg.Point{{X: left, Y: base}, {X: right, Y: base}, {X: left + legendBar/2, Y: base + height}})
	}
	if values.low < s.Min {
		tip(0, c.Min.Y+0.3, -8)
	}
	if values.high > s.Max {
		tip(1, c.Max.Y-0.3, 8)
	}
	for _, t := range s.ticks() {
		y := c.Y(s.share(t.Value))
		rule(c, Grey, right, y, right+3, y)
		tickFace.write(c, right+5, y, alignLeft, t.Label)
	}
	labelFace.writeUp(c, left+s.legendWidth()-labelFace.size/2, c.Center().Y, s.Label)
}
