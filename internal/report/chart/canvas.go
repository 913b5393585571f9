package chart

import (
	"bytes"
	"fmt"
	"image"
	"image/color"
	"image/draw"
	"image/png"
	"io"
	"math"
	"strings"
	"time"

	"codeberg.org/go-pdf/fpdf"
	imagefont "golang.org/x/image/font"
	"gonum.org/v1/plot/font"
	"gonum.org/v1/plot/vg"
	"gonum.org/v1/plot/vg/vgimg"
	"gonum.org/v1/plot/vg/vgsvg"
)

// pixelsPerPoint is the resolution of a PNG, and of a map's cells in any format.
const pixelsPerPoint = 2.5

func newCanvas(format string, size vg.Point) (vg.CanvasWriterTo, error) {
	switch format {
	case "png":
		pixels := vgimg.NewWith(vgimg.UseWH(size.X, size.Y), vgimg.UseDPI(72*pixelsPerPoint))
		return pngCanvas{vgimg.PngCanvas{Canvas: pixels}}, nil
	case "svg":
		return svgCanvas{vgsvg.New(size.X, size.Y)}, nil
	case "pdf":
		return newPDFCanvas(size), nil
	}
	return nil, fmt.Errorf("a plot is png, svg or pdf, not %q", format)
}

// drawable shows the letters that the font lacks as "?", where they would vanish.
// It has Latin, Greek and Cyrillic.
func drawable(f font.Face, text string) string {
	return strings.Map(func(r rune) rune {
		if glyph, _ := f.Face.GlyphIndex(nil, r); glyph == 0 || r > 0xffff {
			return '?'
		}
		return r
	}, text)
}

type pngCanvas struct{ vgimg.PngCanvas }

func (c pngCanvas) FillString(f font.Face, at vg.Point, text string) {
	c.PngCanvas.FillString(f, at, drawable(f, text))
}

// svgCanvas mends what vgsvg writes: it names fallback fonts of the same
// widths, and the true type of an embedded image.
type svgCanvas struct{ *vgsvg.Canvas }

func (c svgCanvas) WriteTo(w io.Writer) (int64, error) {
	var svg strings.Builder
	if _, err := c.Canvas.WriteTo(&svg); err != nil {
		return 0, err
	}
	// Each pattern holds a quote, which in users' text is escaped.
	n, err := strings.NewReplacer(
		`"font-family:Liberation Sans;`, `"font-family:Liberation Sans,Arial,Helvetica,sans-serif;`,
		`"data:image/jpg;`, `"data:image/png;`,
		"\uFFFE", "\uFFFD", "\uFFFF", "\uFFFD", // not characters in XML
	).WriteString(w, svg.String())
	return int64(n), err
}

// pdfCanvas stands in for vgpdf, which garbles text outside ASCII. It draws
// the lines, curves and transforms that this package uses.
type pdfCanvas struct {
	doc         *fpdf.Fpdf
	size        vg.Point
	imageWidths map[int]bool
}

func newPDFCanvas(size vg.Point) *pdfCanvas {
	doc := fpdf.NewCustom(&fpdf.InitType{UnitStr: "pt", Size: fpdf.SizeType{Wd: size.X.Points(), Ht: size.Y.Points()}})
	// Fixed dates and order give the same bytes for the same figure.
	doc.SetCreationDate(time.Unix(0, 0).UTC())
	doc.SetModificationDate(time.Unix(0, 0).UTC())
	doc.SetCatalogSort(true)
	doc.SetAutoPageBreak(false, 0)
	// fpdf writes into a font's bytes when it subsets them.
	doc.AddUTF8FontFromBytes("sans", "", bytes.Clone(fontFile(false)))
	doc.AddUTF8FontFromBytes("sans", "B", bytes.Clone(fontFile(true)))
	doc.AddPage()
	doc.SetLineJoinStyle("round")
	return &pdfCanvas{doc: doc, size: size, imageWidths: map[int]bool{}}
}

// flip converts to fpdf's coordinates, which run down from the top.
func (c *pdfCanvas) flip(p vg.Point) (x, y float64) { return p.X.Points(), (c.size.Y - p.Y).Points() }

func (c *pdfCanvas) Size() (w, h vg.Length)   { return c.size.X, c.size.Y }
func (c *pdfCanvas) SetLineWidth(w vg.Length) { c.doc.SetLineWidth(w.Points()) }
func (c *pdfCanvas) Push()                    { c.doc.TransformBegin() }
func (c *pdfCanvas) Pop()                     { c.doc.TransformEnd() }
func (c *pdfCanvas) Stroke(path vg.Path)      { c.paint(path, "D") }
func (c *pdfCanvas) Fill(path vg.Path)        { c.paint(path, "F") }
func (c *pdfCanvas) Scale(x, y float64)       { c.doc.Transform(fpdf.TransformMatrix{A: x, D: y}) }

func (c *pdfCanvas) Translate(p vg.Point) {
	c.doc.Transform(fpdf.TransformMatrix{A: 1, D: 1, E: p.X.Points(), F: p.Y.Points()})
}

func (c *pdfCanvas) Rotate(radians float64) {
	sin, cos := math.Sincos(radians)
	c.doc.Transform(fpdf.TransformMatrix{A: cos, B: sin, C: -sin, D: cos})
}

func (c *pdfCanvas) SetLineDash(pattern []vg.Length, offset vg.Length) {
	dashes := make([]float64, len(pattern))
	for i, length := range pattern {
		dashes[i] = length.Points()
	}
	c.doc.SetDashPattern(dashes, offset.Points())
}

func (c *pdfCanvas) SetColor(colour color.Color) {
	n := color.NRGBAModel.Convert(colour).(color.NRGBA)
	r, g, b := int(n.R), int(n.G), int(n.B)
	c.doc.SetFillColor(r, g, b)
	c.doc.SetDrawColor(r, g, b)
	c.doc.SetTextColor(r, g, b)
	c.doc.SetAlpha(float64(n.A)/255, "Normal")
}

func (c *pdfCanvas) paint(path vg.Path, style string) {
	for _, step := range path {
		switch x, y := c.flip(step.Pos); step.Type {
		case vg.MoveComp:
			c.doc.MoveTo(x, y)
		case vg.LineComp:
			c.doc.LineTo(x, y)
		case vg.CurveComp:
			x0, y0 := c.flip(step.Control[0])
			x1, y1 := c.flip(step.Control[len(step.Control)-1])
			c.doc.CurveBezierCubicTo(x0, y0, x1, y1, x, y)
		case vg.CloseComp:
			c.doc.ClosePath()
		default:
			c.doc.SetErrorf("arcs cannot be drawn in a PDF")
		}
	}
	c.doc.DrawPath(style)
}

func (c *pdfCanvas) FillString(f font.Face, at vg.Point, text string) {
	style := ""
	if f.Font.Weight == imagefont.WeightBold {
		style = "B"
	}
	c.doc.SetFont("sans", style, f.Font.Size.Points())
	x, y := c.flip(at)
	c.doc.Text(x, y, drawable(f, text))
}

func (c *pdfCanvas) DrawImage(r vg.Rectangle, picture image.Image) {
	// fpdf orders images by width, and ties at random. Transparent padding breaks the ties.
	bounds := picture.Bounds()
	for c.imageWidths[bounds.Dx()] {
		bounds.Max.X++
	}
	c.imageWidths[bounds.Dx()] = true
	padded := image.NewNRGBA(bounds)
	draw.Draw(padded, bounds, picture, bounds.Min, draw.Src)
	var encoded bytes.Buffer
	if err := png.Encode(&encoded, padded); err != nil {
		c.doc.SetError(err)
		return
	}
	name, options := fmt.Sprint(bounds.Dx()), fpdf.ImageOptions{ImageType: "png"}
	c.doc.RegisterImageOptionsReader(name, options, &encoded)
	x, y := c.flip(vg.Point{X: r.Min.X, Y: r.Max.Y})
	width := r.Size().X.Points() * float64(bounds.Dx()) / float64(picture.Bounds().Dx())
	c.doc.SetAlpha(1, "Normal")
	c.doc.ImageOptions(name, x, y, width, r.Size().Y.Points(), false, options, 0, "")
}

func (c *pdfCanvas) WriteTo(w io.Writer) (int64, error) {
	var pdf bytes.Buffer
	if err := c.doc.Output(&pdf); err != nil {
		return 0, err
	}
	return pdf.WriteTo(w)
}
