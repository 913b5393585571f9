// Package chart draws figures in the house style, as PNG, SVG or PDF.
//
//	err := chart.Figure{Title: "Forecast for 4 July", Panels: []chart.Panel{chart.Plot{
//		X: chart.Axis{Label: "Hour", Step: 4}, Y: chart.Axis{Label: "°C"},
//		Series: []chart.Series{{Name: "product", X: hours, Y: mean, Low: low, High: high}},
//	}}}.Save(ctx, "day.png")
//
// It lays out its own axes on gonum/plot's canvases: the root plot package
// parses twelve fonts when a process starts, and cannot hold a map's aspect.
package chart

import (
	"context"
	"errors"
	"fmt"
	"image/color"
	"io"
	"path/filepath"
	"strings"

	"gonum.org/v1/plot/vg"
	"gonum.org/v1/plot/vg/draw"

	"github.com/geokern/geokern/internal/store/whole"
)

// Figure is a page of panels. Text may hold any characters; titles and notes wrap.
type Figure struct {
	Title    string
	Subtitle string
	Note     string // small print at the foot: sources, or that the data are synthetic
	Panels   []Panel
	Columns  int  // panels in a row; 0 means up to three, and 2 × 2 for four
	SharedY  bool // gives every Plot the same y range
	// PanelWidth and PanelHeight are in points; 0 picks a size that suits the panels.
	PanelWidth, PanelHeight float64
}

// Panel is a Plot, Bars or a Map.
type Panel interface {
	check() error
	title() string
	// size is the best size in a row of so many panels.
	size(columns int) vg.Point
	draw(c draw.Canvas)
}

const (
	margin vg.Length = 14
	gutter vg.Length = 18
)

type noteKey struct{}

// WithNote returns a context under which Save starts every figure's note with note.
func WithNote(ctx context.Context, note string) context.Context {
	return context.WithValue(ctx, noteKey{}, note)
}

// Save writes the figure whole or not at all, in the format of path's extension.
func (f Figure) Save(ctx context.Context, path string) error {
	if note, ok := ctx.Value(noteKey{}).(string); ok {
		f.Note = note + " " + f.Note
	}
	return whole.Write(ctx, path, func(w io.Writer) error {
		return f.Write(w, strings.ToLower(strings.TrimPrefix(filepath.Ext(path), ".")))
	})
}

// Write writes the figure as "png", "svg" or "pdf".
func (f Figure) Write(w io.Writer, format string) error {
	if len(f.Panels) == 0 {
		return errors.New("there is nothing to plot")
	}
	for _, panel := range f.Panels {
		if err := panel.check(); err != nil {
			return fmt.Errorf("cannot plot: %w", err)
		}
	}
	if f.SharedY {
		f.Panels = shareY(f.Panels)
	}
	columns, rows, cell := f.arrangement()
	width := vg.Length(columns)*(cell.X+gutter) - gutter
	head := []paragraph{wrap(titleFace, f.Title, width), wrap(subtitleFace, f.Subtitle, width)}
	foot := wrap(noteFace, f.Note, width)
	height := head[0].height() + head[1].height() + vg.Length(rows)*(cell.Y+gutter/2) + foot.height()
	page := vg.Point{X: width + 2*margin, Y: height + 2*margin}
	canvas, err := newCanvas(format, page)
	if err != nil {
		return err
	}
	c := draw.New(canvas)
	fill(c, color.White, c.Rectangle)
	c = draw.Crop(c, margin, -margin, margin, -margin)
	for _, p := range head {
		p.draw(&c)
	}
	for i, panel := range f.Panels {
		x := c.Min.X + vg.Length(i%columns)*(cell.X+gutter)
		y := c.Max.Y - vg.Length(i/columns+1)*(cell.Y+gutter/2)
		area := draw.Canvas{Canvas: c.Canvas, Rectangle: vg.Rectangle{Max: cell}.Add(vg.Point{X: x, Y: y})}
		wrap(headingFace, panel.title(), cell.X).draw(&area)
		panel.draw(area)
	}
	c.Max.Y = c.Min.Y + foot.height() - 5
	foot.draw(&c)
	_, err = canvas.WriteTo(w)
	return err
}

func (f Figure) arrangement() (columns, rows int, cell vg.Point) {
	switch n := len(f.Panels); {
	case f.Columns > 0:
		columns = min(f.Columns, n)
	case n == 4:
		columns = 2
	default:
		columns = min(n, 3)
	}
	for _, panel := range f.Panels {
		size := panel.size(columns)
		size.Y += wrap(headingFace, panel.title(), size.X).height()
		cell = vg.Point{X: max(cell.X, size.X), Y: max(cell.Y, size.Y)}
	}
	if f.PanelWidth > 0 {
		cell.X = vg.Length(f.PanelWidth)
	}
	if f.PanelHeight > 0 {
		cell.Y = vg.Length(f.PanelHeight)
	}
	return columns, (len(f.Panels) + columns - 1) / columns, cell
}

// panelSize is the size of a Plot in a row of so many.
func panelSize(columns int) vg.Point {
	switch columns {
	case 1:
		return vg.Point{X: 560, Y: 300}
	case 2:
		return vg.Point{X: 340, Y: 250}
	}
	return vg.Point{X: 245, Y: 215}
}
