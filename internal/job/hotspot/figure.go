package hotspot

import (
	"context"
	"fmt"
	"image/color"
	"math"
	"slices"

	"github.com/geokern/geokern/internal/base/grid"
	"github.com/geokern/geokern/internal/report/chart"
)

// MaxMapCells is the largest raster that is drawn.
const MaxMapCells = 25_000_000

// Plot draws each place's z or class in a file. Where one step's confidence does not follow from z, it gets a second map.
func (r *Result) Plot(ctx context.Context, path string) error {
	g := r.grid
	if g.Places() > MaxMapCells {
		return fmt.Errorf("a map of %d × %d cells is over the limit of %d; use a larger --cell or a smaller --bbox", g.Columns, g.Rows, MaxMapCells)
	}
	f := chart.Figure{Title: "Hotspots", Note: "Red is hot and blue is cold."}
	painters := []func(context.Context) ([]float64, chart.Scale, error){r.paintZ}
	switch byZ := !r.method.FDR && r.stepsBy(Exact)+r.stepsBy(Permutation) == 0; {
	case r.job.Emerging:
		f.Title, f.Note, painters[0] = "Emerging hotspots", "Hot and cold are at 95 % confidence.", r.paintClasses
	case byZ:
		f.Note += " In one step, a z beyond ±1.96 is significant at 95 %."
	case g.Steps == 1:
		f.Note += fmt.Sprintf(" Confidence is by the %s test", r.testOf(0))
		if painters = append(painters, r.paintBins); r.method.FDR {
			f.Note += ", corrected for the false discovery rate"
		}
		f.Note += "."
	}
	for _, paint := range painters {
		values, scale, err := paint(ctx)
		if err != nil {
			return err
		}
		f.Panels = append(f.Panels, r.mapOf(values, scale))
	}
	f.Subtitle = fmt.Sprintf("Gi* of the %s in cells of %s", r.measure(), r.cellSize())
	if r.job.ByZone {
		f.Subtitle = fmt.Sprintf("Gi* of the %s in %s", r.measure(), r.describePlaces())
	}
	if r.method.Cube {
		f.Subtitle = "Space–time " + f.Subtitle
	}
	if g.Timed {
		f.Subtitle += "; " + describeSteps(g)
	}
	if box := g.Box(); box.East-box.West > 2*(box.North-box.South) {
		f.Columns = 1
	}
	f.Note += " Input: " + r.source
	return f.Save(ctx, path)
}

// mapOf lays a value for each place on the cells or zones.
func (r *Result) mapOf(values []float64, scale chart.Scale) chart.Map {
	m, g, box := chart.Map{Outline: r.outline, Scale: scale}, r.grid, r.grid.Box()
	if r.job.ByZone {
		for zone, shape := range r.counted.Shapes.Together() {
			m.Regions = append(m.Regions, chart.Region{Shape: shape, Value: values[zone]})
		}
		return m
	}
	m.Grid = chart.Grid{
		West: grid.Degrees(box.West), South: grid.Degrees(box.South), Cell: grid.Degrees(g.Across()), Height: grid.Degrees(g.Cell),
		Columns: g.Columns, Rows: g.Rows, Values: values,
	}
	if r.study.Mask != nil {
		for place := range values {
			m.Grid.Inside = append(m.Grid.Inside, r.study.Mask.Has(g.Raster, place))
		}
	}
	return m
}

// paintZ gives each place its z, or the mean over the steps.
func (r *Result) paintZ(ctx context.Context) ([]float64, chart.Scale, error) {
	values, err := r.MeanZ(ctx)
	// The scale reaches at least to 99 % confidence, so that noise alone never looks deep red.
	size := z99
	for _, z := range values {
		if math.Abs(z) > size {
			size = math.Abs(z)
		}
	}
	scale := chart.Scale{Label: "z", Diverging: true, Min: -size, Max: size, Knee: 2}
	if r.grid.Steps > 1 {
		scale.Label = "mean z of the steps"
	}
	return values, scale, err
}

// classes is a map's class for each place, and the number of places in each.
type classes struct {
	values []float64
	counts map[int]int
}

func (r *Result) newClasses() classes {
	return classes{slices.Repeat([]float64{math.NaN()}, r.grid.Places()), make(map[int]int)}
}

func (c classes) set(place, class int) {
	c.values[place] = float64(class)
	c.counts[class]++
}

func (c classes) scale(label string, colours []uint32, name func(class int) string) chart.Scale {
	scale := chart.Scale{Label: label}
	for class, rgb := range colours {
		scale.Classes = append(scale.Classes, chart.Class{
			Label:  fmt.Sprintf("%s (%d)", name(class), c.counts[class]),
			Colour: color.NRGBA{R: uint8(rgb >> 16), G: uint8(rgb >> 8), B: uint8(rgb), A: 255},
		})
	}
	return scale
}

func (r *Result) paintBins(ctx context.Context) ([]float64, chart.Scale, error) {
	names := []string{"hot, 99 %", "hot, 95 %", "hot, 90 %", "neither", "cold, 90 %", "cold, 95 %", "cold, 99 %"}
	colours := []uint32{0xb2182b, 0xef8a62, 0xfddbc7, 0xf4f4f4, 0xd1e5f0, 0x67a9cf, 0x2166ac}
	c := r.newClasses()
	err := r.Cells(ctx, func(cell Cell) error {
		if !math.IsNaN(cell.Z) {
			c.set(cell.Place, 3-cell.Bin)
		}
		return nil
	})
	return c.values, c.scale("Confidence ("+r.place()+"s)", colours, func(class int) string { return names[class] }), err
}

// classColours run from intensifying hot to intensifying cold: warm against cool, and darker for the settled classes.
var classColours = [...]uint32{
	0x67001f, 0xc0262d, 0xe58a87, 0xe66101, 0xffd22e, 0xfdc58f, 0xc51b8a, 0xa68c72,
	0xf4f4f4,
	0x8795a3, 0x6a51a3, 0xc6e2f2, 0x5fe0d0, 0x01857a, 0x86b3de, 0x2166ac, 0x052450,
}

func (r *Result) paintClasses(ctx context.Context) ([]float64, chart.Scale, error) {
	c := r.newClasses()
	err := r.Emerging(ctx, func(h History) error {
		if h.Steps > 0 {
			c.set(h.Place, int(Intensifying-h.Class))
		}
		return nil
	})
	return c.values, c.scale("Class ("+r.place()+"s)", classColours[:], func(class int) string { return (Intensifying - Class(class)).String() }), err
}
