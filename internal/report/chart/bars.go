package chart

import (
	"image/color"

	"gonum.org/v1/plot/vg"
	"gonum.org/v1/plot/vg/draw"
)

// Bars is a panel of horizontal bars, the first at the top.
type Bars struct {
	Title string
	X     Axis
	Bars  []Bar
}

// Bar is one named value.
type Bar struct {
	Name   string
	Value  float64
	Label  string      // written at the bar's end
	Colour color.Color // nil is Blue
}

func (b Bars) title() string { return b.Title }

func (b Bars) check() error { return nil }

func (b Bars) size(columns int) vg.Point {
	return vg.Point{X: panelSize(columns).X, Y: 40 + 17*vg.Length(min(len(b.Bars), 200))}
}

func (b Bars) draw(c draw.Canvas) {
	values := emptyExtent()
	var names, labels vg.Length
	for _, bar := range b.Bars {
		values.add(b.X.transform(bar.Value))
		names, labels = max(names, labelFace.width(bar.Name)), max(labels, tickFace.width(bar.Label))
	}
	names, labels = min(names, 0.45*c.Size().X), min(labels, 0.25*c.Size().X)
	b.X.Zero = true
	f := frame{Canvas: draw.Crop(c, names+7, -labels-8, tickRoom+roomFor(b.X.Label), -4), x: b.X.fitted(values, spareX)}
	for _, x := range f.drawXAxis() {
		rule(c, gridColour, x, f.Min.Y, x, f.Max.Y)
	}
	place := func(value float64) vg.Length { return f.X(max(0, min(1, f.x.share(value)))) }
	origin, row := f.Min.X, f.Size().Y/vg.Length(len(b.Bars))
	if !b.X.Log {
		origin = place(0)
	}
	for i, bar := range b.Bars {
		y, end, half := f.Max.Y-(vg.Length(i)+0.5)*row, origin, min(0.34*row, 10)
		if bar.Colour == nil {
			bar.Colour = Blue
		}
		if finite(f.x.share(bar.Value)) {
			end = place(bar.Value)
			fill(c, bar.Colour, vg.Rectangle{Min: vg.Point{X: origin, Y: y - half}, Max: vg.Point{X: end, Y: y + half}})
		}
		labelFace.write(c, f.Min.X-7, y, alignRight, labelFace.shorten(bar.Name, names))
		tickFace.write(c, max(origin, end)+4, y, alignLeft, tickFace.shorten(bar.Label, labels))
	}
	rule(c, Grey, origin, f.Min.Y, origin, f.Max.Y)
}
