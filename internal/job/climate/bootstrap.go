package climate

import (
	"context"
	"math"
	"math/rand/v2"
	"slices"

	"github.com/geokern/geokern/internal/base/parallel"
)

// maxResamples bounds the bootstrap, which keeps two numbers a year for each.
const maxResamples = 10_000

// bootstrap sets the 95 % bands of the yearly values and of the smooth curve, by
// drawing as many cells as there are, with replacement. Cells are drawn, not
// stations, because neighbours share their weather. One cell says nothing about
// the spread between cells, so its years get no band.
func (g *grid) bootstrap(ctx context.Context, c *Curve, o Options) error {
	if o.Resamples == 0 {
		return nil
	}
	if len(g.cells) == 1 {
		c.Notef("all stations lie in one %d° cell, so low and high are empty", CellDegrees)
		return nil
	}
	yearly, smooth := make([][]float64, o.Resamples), make([][]float64, o.Resamples)
	err := parallel.Each(ctx, o.Resamples, o.Threads, func(i, _ int) error {
		// A stream for each resample keeps the draws the same at any thread count.
		yearly[i], smooth[i] = g.resample(c.Years, rand.New(rand.NewPCG(o.Seed, uint64(i))))
		return nil
	})
	if err != nil {
		return err
	}
	for i := range c.Years {
		if y := &c.Years[i]; y.Cells > 1 {
			y.Low, y.High = interval(yearly, i)
			y.LowessLow, y.LowessHigh = interval(smooth, i)
		}
	}
	return nil
}

// resample returns one draw's value and smooth value for each of the years: NaN
// where the cells drawn miss a month.
func (g *grid) resample(years []Year, random *rand.Rand) (yearly, smooth []float64) {
	times := make([]int, len(g.cells))
	for range times {
		times[random.IntN(len(times))]++
	}
	all := g.yearly(times)
	yearly, smooth = make([]float64, len(years)), make([]float64, len(years))
	var x, y []float64
	for i, year := range years {
		yearly[i] = all[year.Year-g.span.First]
		if !math.IsNaN(yearly[i]) {
			x, y = append(x, float64(year.Year)), append(y, yearly[i])
		}
	}
	fit := lowess(x, y)
	for i, value := range yearly {
		smooth[i] = value
		if !math.IsNaN(value) {
			smooth[i], fit = fit[0], fit[1:]
		}
	}
	return yearly, smooth
}

func interval(draws [][]float64, i int) (low, high float64) {
	values := make([]float64, 0, len(draws))
	for _, draw := range draws {
		if !math.IsNaN(draw[i]) {
			values = append(values, draw[i])
		}
	}
	if len(values) == 0 {
		return math.NaN(), math.NaN()
	}
	slices.Sort(values)
	return percentile(values, 0.025), percentile(values, 0.975)
}
