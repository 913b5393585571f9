package chart

import (
	"image/color"
	"math"
	"strings"
	"sync"

	"codeberg.org/go-fonts/liberation/liberationsansbold"
	"codeberg.org/go-fonts/liberation/liberationsansregular"
	imagefont "golang.org/x/image/font"
	"golang.org/x/image/font/opentype"
	"gonum.org/v1/plot/font"
	"gonum.org/v1/plot/vg"
	"gonum.org/v1/plot/vg/draw"

	"github.com/geokern/geokern/internal/report/output"
)

// The series colours are those of Okabe and Ito, which colour-blind readers can tell apart.
var (
	Blue      = rgb(0x0072b2)
	Vermilion = rgb(0xd55e00)
	Green     = rgb(0x009e73)
	Orange    = rgb(0xe69f00)
	Purple    = rgb(0xcc79a7)
	Sky       = rgb(0x56b4e9)
	Ink       = rgb(0x22262b)
	Grey      = rgb(0x8a9099)

	palette = []color.NRGBA{Blue, Vermilion, Green, Orange, Purple, Sky, Ink, Grey}

	mutedInk   = rgb(0x555c66)
	gridColour = rgb(0xe4e7eb)
)

// Colour is the colour of the i-th series of a plot.
func Colour(i int) color.Color { return palette[i%len(palette)] }

func rgb(hex uint32) color.NRGBA {
	return color.NRGBA{R: uint8(hex >> 16), G: uint8(hex >> 8), B: uint8(hex), A: 255}
}

func translucent(c color.Color, opacity float64) color.Color {
	n := color.NRGBAModel.Convert(c).(color.NRGBA)
	n.A = uint8(float64(n.A) * opacity)
	return n
}

// face is a role that text plays.
type face struct {
	size   vg.Length
	bold   bool
	colour color.Color
}

var (
	titleFace    = face{14, true, Ink}
	subtitleFace = face{10, false, mutedInk}
	headingFace  = face{10.5, true, Ink}
	labelFace    = face{9.5, false, Ink}
	tickFace     = face{9, false, mutedInk}
	noteFace     = face{8, false, mutedInk}
)

func fontFile(bold bool) []byte {
	if bold {
		return liberationsansbold.TTF
	}
	return liberationsansregular.TTF
}

var parsedFonts = sync.OnceValue(func() map[bool]*opentype.Font {
	fonts := map[bool]*opentype.Font{}
	for _, bold := range []bool{false, true} {
		parsed, err := opentype.Parse(fontFile(bold))
		if err != nil {
			panic(err) // the fonts are compiled in
		}
		fonts[bold] = parsed
	}
	return fonts
})

func (f face) font() font.Face {
	described := font.Font{Typeface: "Liberation", Variant: "Sans", Size: f.size}
	if f.bold {
		described.Weight = imagefont.WeightBold
	}
	return font.Face{Font: described, Face: parsedFonts()[f.bold]}
}

func (f face) width(text string) vg.Length {
	sized := f.font()
	return sized.Width(output.Printable(text))
}

// Where a point lies along its text.
const (
	alignLeft   = 0.0
	alignCentre = 0.5
	alignRight  = 1.0
)

// write draws one line, with the middle of its digits at height y.
func (f face) write(c draw.Canvas, x, y, align vg.Length, text string) {
	if text != "" {
		c.SetColor(f.colour)
		c.FillString(f.font(), vg.Point{X: x - align*f.width(text), Y: y - 0.35*f.size}, output.Printable(text))
	}
}

// writeUp draws one line upwards, centred on x and y.
func (f face) writeUp(c draw.Canvas, x, y vg.Length, text string) {
	c.Push()
	defer c.Pop()
	c.Translate(vg.Point{X: x, Y: y})
	c.Rotate(math.Pi / 2)
	f.write(c, 0, 0, alignCentre, text)
}

// shorten cuts text to a width, ending it with an ellipsis.
func (f face) shorten(text string, width vg.Length) string {
	if f.width(text) <= width {
		return text
	}
	runes := []rune(text)
	runes = runes[:min(len(runes), max(0, int(width)))] // no letter is narrower than a point
	for len(runes) > 0 && f.width(string(runes)+"…") > width {
		runes = runes[:len(runes)-1]
	}
	return string(runes) + "…"
}

type paragraph struct {
	face  face
	lines []string
}

func wrap(f face, text string, width vg.Length) paragraph {
	p := paragraph{face: f}
	for given := range strings.Lines(text) {
		for i, word := range strings.Fields(given) {
			if last := len(p.lines) - 1; i > 0 && f.width(p.lines[last]+" "+word) <= width {
				p.lines[last] += " " + word
			} else {
				p.lines = append(p.lines, f.shorten(word, width))
			}
		}
	}
	return p
}

func (p paragraph) leading() vg.Length { return 1.35 * p.face.size }

func (p paragraph) height() vg.Length { return vg.Length(len(p.lines)) * p.leading() }

// draw writes at the top of c and takes that room from it.
func (p paragraph) draw(c *draw.Canvas) {
	for _, line := range p.lines {
		p.face.write(*c, c.Min.X, c.Max.Y-p.face.size/2, alignLeft, line)
		c.Max.Y -= p.leading()
	}
}

func fill(c draw.Canvas, colour color.Color, r vg.Rectangle) {
	c.SetColor(colour)
	c.Fill(r.Path())
}

func rule(c draw.Canvas, colour color.Color, x0, y0, x1, y1 vg.Length) {
	c.StrokeLine2(draw.LineStyle{Color: colour, Width: 0.6}, x0, y0, x1, y1)
}

// dot draws a disc from four Bézier curves, which every canvas fills alike.
func dot(c draw.Canvas, colour color.Color, at vg.Point, radius vg.Length) {
	const handle = 0.5523
	var path vg.Path
	from := vg.Point{X: radius}
	path.Move(at.Add(from))
	for range 4 {
		to := vg.Point{X: -from.Y, Y: from.X}
		path.CubeTo(at.Add(from).Add(to.Scale(handle)), at.Add(to).Add(from.Scale(handle)), at.Add(to))
		from = to
	}
	path.Close()
	c.SetColor(colour)
	c.Fill(path)
}

func finite(x float64) bool { return math.Abs(x) <= math.MaxFloat64 }
