package chart

import (
	"fmt"
	"image/color"
	"slices"

	"gonum.org/v1/plot/vg"
	"gonum.org/v1/plot/vg/draw"
)

// Plot is a panel of lines and points. Named series are listed above it.
type Plot struct {
	Title  string
	X, Y   Axis
	Series []Series
	// XMarks and YMarks are dotted lines across the plot at an x or a y value.
	XMarks, YMarks []Tick
}

// Style is how a series is drawn.
type Style uint8

// The styles of a series.
const (
	Line Style = iota
	Dots
	LineAndDots
	Thin // a fine line, for context behind another
	Dashed
	Area // filled down to the axis
)

// Series is a run of points. A NaN breaks its line.
type Series struct {
	Name      string
	X, Y      []float64
	Low, High []float64 // an optional band; Y may then be nil
	Style     Style
	Colour    color.Color // nil takes Colour(i) for the i-th series
}

func (p Plot) title() string { return p.Title }

func (p Plot) size(columns int) vg.Point { return panelSize(columns) }

func (p Plot) check() error {
	for _, s := range p.Series {
		for _, n := range []int{len(s.Y), max(len(s.Low), len(s.High))} {
			if n != 0 && n != len(s.X) || len(s.Low) != len(s.High) {
				return fmt.Errorf("the columns of series %q differ in length", s.Name)
			}
		}
	}
	return nil
}

func (p Plot) extents() (x, y extent) {
	x, y = emptyExtent(), emptyExtent()
	for _, s := range p.Series {
		for i, at := range s.X {
			x.add(p.X.transform(at))
			for _, column := range [][]float64{s.Y, s.Low, s.High} {
				if len(column) > 0 && (p.X.Min >= p.X.Max || p.X.Min <= at && at <= p.X.Max) {
					y.add(p.Y.transform(column[i]))
				}
			}
		}
	}
	for _, mark := range p.XMarks {
		x.add(p.X.transform(mark.Value))
	}
	for _, mark := range p.YMarks {
		y.add(p.Y.transform(mark.Value))
	}
	return x, y
}

const spareX, spareY = 0.02, 0.06

func shareY(panels []Panel) []Panel {
	all := emptyExtent()
	for _, panel := range panels {
		if p, ok := asPlot(panel); ok {
			_, y := p.extents()
			all.add(y.low)
			all.add(y.high)
		}
	}
	panels = slices.Clone(panels)
	for i, panel := range panels {
		if p, ok := asPlot(panel); ok {
			p.Y = p.Y.fitted(all, spareY)
			panels[i] = p
		}
	}
	return panels
}

func asPlot(panel Panel) (Plot, bool) {
	if p, ok := panel.(*Plot); ok {
		return *p, true
	}
	p, ok := panel.(Plot)
	return p, ok
}

// frame is the rectangle in which two axes place data.
type frame struct {
	draw.Canvas
	x, y Axis
}

// at reports false for a point that has no place, such as one with a NaN.
func (f frame) at(x, y float64) (vg.Point, bool) {
	across, up := f.x.share(x), f.y.share(y)
	return vg.Point{X: f.X(across), Y: f.Y(up)}, finite(across) && finite(up)
}

func (f frame) holds(p vg.Point) bool {
	const slack = 0.01
	return p.X > f.Min.X-slack && p.X < f.Max.X+slack && p.Y > f.Min.Y-slack && p.Y < f.Max.Y+slack
}

// The room below a frame for tick labels, and for an axis's label on either side.
const tickRoom, labelRoom vg.Length = 16, 16

func roomFor(label string) vg.Length {
	if label == "" {
		return 0
	}
	return labelRoom
}

// drawXAxis labels the bottom edge and returns the ticks' positions.
func (f frame) drawXAxis() (positions []vg.Length) {
	for _, t := range f.x.ticksAcross(f.Size().X) {
		x := f.X(f.x.share(t.Value))
		rule(f.Canvas, Grey, x, f.Min.Y, x, f.Min.Y-3)
		tickFace.write(f.Canvas, x, f.Min.Y-10, alignCentre, t.Label)
		positions = append(positions, x)
	}
	labelFace.write(f.Canvas, f.Center().X, f.Min.Y-tickRoom-labelRoom/2, alignCentre, f.x.Label)
	return positions
}

func (p Plot) draw(c draw.Canvas) {
	p.Series = slices.Clone(p.Series)
	for i := range p.Series {
		if s := &p.Series[i]; s.Colour == nil {
			s.Colour = Colour(i)
			if i >= len(palette) && s.Style == Line {
				s.Style = Dashed
			}
		}
	}
	drawLegend(&c, p.Series)
	x, y := p.extents()
	f := frame{draw.Crop(c, 0, -8, tickRoom+roomFor(p.X.Label), -5), p.X.fitted(x, spareX), p.Y.fitted(y, spareY)}
	ticks := f.y.ticks(int(f.Size().Y / 26))
	f.Min.X += roomFor(p.Y.Label) + max(widestLabel(ticks), 16) + 6
	labelFace.writeUp(c, c.Min.X+labelFace.size/2, f.Center().Y, p.Y.Label)
	for _, t := range ticks {
		y := f.Y(f.y.share(t.Value))
		rule(c, gridColour, f.Min.X, y, f.Max.X, y)
		tickFace.write(c, f.Min.X-5, y, alignRight, t.Label)
	}
	f.drawXAxis()
	rule(c, Grey, f.Min.X, f.Min.Y, f.Max.X, f.Min.Y)
	for _, s := range p.Series {
		s.drawBand(f)
	}
	f.drawMarks(p.XMarks, p.YMarks)
	for _, s := range p.Series {
		s.drawPoints(f)
	}
}

func (f frame) drawMarks(xMarks, yMarks []Tick) {
	dotted := draw.LineStyle{Color: mutedInk, Width: 0.7, Dashes: []vg.Length{1.5, 2.5}}
	for i, mark := range xMarks {
		if at, _ := f.at(mark.Value, f.y.Min); f.holds(at) {
			f.StrokeLine2(dotted, at.X, f.Min.Y, at.X, f.Max.Y)
			if y := f.Max.Y - 5 - 11*vg.Length(i); at.X+4+tickFace.width(mark.Label) < f.Max.X {
				tickFace.write(f.Canvas, at.X+4, y, alignLeft, mark.Label)
			} else {
				tickFace.write(f.Canvas, at.X-4, y, alignRight, mark.Label)
			}
		}
	}
	for _, mark := range yMarks {
		if at, _ := f.at(f.x.Min, mark.Value); f.holds(at) {
			f.StrokeLine2(dotted, f.Min.X, at.Y, f.Max.X, at.Y)
			tickFace.write(f.Canvas, f.Max.X-2, at.Y+7, alignRight, mark.Label)
		}
	}
}

func (s Series) drawBand(f frame) {
	lows, highs := s.Low, s.High
	if s.Style == Area {
		lows, highs = slices.Repeat([]float64{f.y.Min}, len(s.Y)), s.Y
	}
	var lower, upper []vg.Point
	flush := func() {
		if len(lower) == 1 { // a lone interval would have no width
			lower = []vg.Point{lower[0].Add(vg.Point{X: -4}), lower[0].Add(vg.Point{X: 4})}
			upper = []vg.Point{upper[0].Add(vg.Point{X: -4}), upper[0].Add(vg.Point{X: 4})}
		}
		slices.Reverse(upper)
		f.FillPolygon(translucent(s.Colour, 0.17), f.ClipPolygonXY(append(lower, upper...)))
		lower, upper = nil, nil
	}
	for i := range lows {
		low, lowShown := f.at(s.X[i], lows[i])
		high, highShown := f.at(s.X[i], highs[i])
		if lowShown && highShown {
			lower, upper = append(lower, low), append(upper, high)
		} else {
			flush()
		}
	}
	flush()
}

func (s Series) lineStyle() draw.LineStyle {
	style := draw.LineStyle{Color: s.Colour, Width: 1.8}
	switch s.Style {
	case Thin, Area:
		style.Width = 0.8
	case Dashed:
		style.Width, style.Dashes = 1.4, []vg.Length{5, 3}
	}
	return style
}

func (s Series) drawPoints(f frame) {
	radius := vg.Length(2.6)
	if len(s.Y) > 40 {
		radius = 1.7
	}
	runs := [][]vg.Point{nil}
	for i := range s.Y {
		if at, shown := f.at(s.X[i], s.Y[i]); shown {
			runs[len(runs)-1] = append(runs[len(runs)-1], at)
		} else {
			runs = append(runs, nil)
		}
	}
	for _, run := range runs {
		if s.Style != Dots && len(run) > 1 {
			f.StrokeLines(s.lineStyle(), f.ClipLinesXY(thinned(run))...)
		}
		for _, at := range run {
			if (s.Style == Dots || s.Style == LineAndDots || len(run) == 1) && f.holds(at) {
				dot(f.Canvas, s.Colour, at, radius)
			}
		}
	}
}

// thinned drops points that lie within a pixel of the one before.
func thinned(line []vg.Point) (kept []vg.Point) {
	for i, p := range line {
		if i > 0 && i < len(line)-1 {
			if step := p.Sub(kept[len(kept)-1]); step.Dot(step) < 1/(pixelsPerPoint*pixelsPerPoint) {
				continue
			}
		}
		kept = append(kept, p)
	}
	return kept
}

// drawLegend lists the named series in rows at the top of c, and takes that room from it.
func drawLegend(c *draw.Canvas, series []Series) {
	const swatch, row, most vg.Length = 18, 14, 6
	top, x := c.Max.Y, c.Max.X
	for _, s := range series {
		if s.Name == "" {
			continue
		}
		name := labelFace.shorten(s.Name, c.Size().X-swatch-5)
		width := swatch + 5 + labelFace.width(name)
		if x+width > c.Max.X {
			if top-c.Max.Y >= most*row {
				labelFace.write(*c, x, c.Max.Y+row/2, alignLeft, "…")
				return
			}
			x, c.Max.Y = c.Min.X, c.Max.Y-row
		}
		y := c.Max.Y + row/2
		if len(s.Low) > 0 || s.Style == Area {
			fill(*c, translucent(s.Colour, 0.17), vg.Rectangle{Min: vg.Point{X: x, Y: y - 4.5}, Max: vg.Point{X: x + swatch, Y: y + 4.5}})
		}
		if s.Style != Dots && (len(s.Y) > 0 || len(s.Low) == 0) {
			c.StrokeLine2(s.lineStyle(), x, y, x+swatch, y)
		}
		if s.Style == Dots || s.Style == LineAndDots {
			dot(*c, s.Colour, vg.Point{X: x + swatch/2, Y: y}, 2.6)
		}
		labelFace.write(*c, x+swatch+5, y, alignLeft, name)
		x += width + 14
	}
}
