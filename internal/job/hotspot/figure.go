package hotspot

import (
	"context"
	"fmt"
	"image/color"
	"math"

	"github.com/geokern/geokern/internal/base/grid"
	"github.com/geokern/geokern/internal/report/chart"
)

// MaxMapCells is the largest raster that is drawn.
const MaxMapCells = 25_000_000

// Plot draws each place's z or class in a file.
func (r *Result) Plot(ctx context.Context, path string) error {
	g, box := r.grid, r.grid.Box()
	if g.Places() > MaxMapCells {
		return fmt.Errorf("a map of %d × %d cells is over the limit of %d; use a larger --cell or a smaller --bbox", g.Columns, g.Rows, MaxMapCells)
	}
	m := chart.Map{Outline: r.outline, Grid: chart.Grid{
		West: grid.Degrees(box.West), South: grid.Degrees(box.South), Cell: grid.Degrees(g.Cell), Columns: g.Columns, Rows: g.Rows,
	}}
	title, note, paint := "Hotspots", "Red is hot and blue is cold. In one step, a z beyond ±1.96 is significant at 95 %.", r.paintZ
	if r.job.Emerging {
		title, note, paint = "Emerging hotspots", "Hot and cold are at 95 % confidence.", r.paintClasses
	}
	if err := paint(ctx, &m); err != nil {
		return err
	}
	subtitle := fmt.Sprintf("Gi* of the %s in cells of %s°", r.measure(), grid.Format(g.Cell))
	if r.cube {
		subtitle = "Space–time " + subtitle
	}
	if g.Timed {
		subtitle += "; " + describeSteps(g)
	}
	return chart.Figure{Title: title, Subtitle: subtitle, Note: note + " Input: " + r.source, Panels: []chart.Panel{m}}.Save(ctx, path)
}

// paintZ gives each place its z, or the mean over the steps.
func (r *Result) paintZ(ctx context.Context, m *chart.Map) (err error) {
	m.Grid.Values, err = r.MeanZ(ctx)
	// The scale reaches at least to 99 % confidence, so that noise alone never looks deep red.
	size := plainCuts[2]
	for _, z := range m.Grid.Values {
		if math.Abs(z) > size {
			size = math.Abs(z)
		}
	}
	m.Scale = chart.Scale{Label: "z", Diverging: true, Min: -size, Max: size, Knee: 2}
	if r.grid.Steps > 1 {
		m.Scale.Label = "mean z of the steps"
	}
	return err
}

// classColours run from intensifying hot to intensifying cold: warm against cool, and darker for the settled classes.
var classColours = [...]uint32{
	0x67001f, 0xc0262d, 0xe58a87, 0xe66101, 0xffd22e, 0xfdc58f, 0xc51b8a, 0xa68c72,
	0xf4f4f4,
	0x8795a3, 0x6a51a3, 0xc6e2f2, 0x5fe0d0, 0x01857a, 0x86b3de, 0x2166ac, 0x052450,
}

func (r *Result) paintClasses(ctx context.Context, m *chart.Map) error {
	m.Grid.Values = make([]float64, r.grid.Places())
	places := make(map[Class]int)
	err := r.Emerging(ctx, func(h History) error {
		m.Grid.Values[h.Place] = float64(Intensifying - h.Class)
		places[h.Class]++
		return nil
	})
	m.Scale.Label = "Class (cells)"
	for class := Intensifying; class >= -Intensifying; class-- {
		rgb := classColours[Intensifying-class]
		m.Scale.Classes = append(m.Scale.Classes, chart.Class{
			Label:  fmt.Sprintf("%v (%d)", class, places[class]),
			Colour: color.NRGBA{R: uint8(rgb >> 16), G: uint8(rgb >> 8), B: uint8(rgb), A: 255},
		})
	}
	return err
}
