package cpu

import (
	"math"

	"github.com/geokern/geokern/internal/base/pages"
	"github.com/geokern/geokern/kernels"
)

// A sweep's factor for distance needs float64 only where its exponent is large. Up
// to easyExponent, float32 finds it to 1e-5, and a near site's to under 1e-6.
const (
	easyExponent = 44
	easyChord    = 0.43 // squared; kernels.NearSeries holds so far
	blockPoints  = 16
	// notEasy stands for a factor that must be found in float64.
	notEasy = -1
)

// A sweepBlock is some points, as sweepFactors takes them.
type sweepBlock struct {
	place, rest [3][blockPoints]float32
	easy, reach [blockPoints]float32 // squared chords: a site under the first is surely seen, and none from the second on
	least       [blockPoints]float32 // in halvings
	hour, omit  [blockPoints]int32
}

// A sweepPlace is a site, as sweepFactors takes it.
type sweepPlace struct {
	place, rest [3]float32
	series      [4]float32 // for Space·θ² in halvings
}

func twoFloats(x float64) (high, rest float32) { return float32(x), float32(x - float64(float32(x))) }

func sweepBlocks(s *kernels.Sweep) []sweepBlock {
	const (
		rounding    = 1e-6
		finestSpace = 1e14 // a width of half a metre, beside which two floats are coarse
	)
	blocks, easy := pages.Make[sweepBlock](ceilDiv(len(s.Points), blockPoints)), min(easyChord, easyExponent/1.04/s.Space)
	if !(s.Space < finestSpace) {
		easy = -1
	}
	for i := range s.Points {
		p, b, lane := &s.Points[i], &blocks[i/blockPoints], i%blockPoints
		for axis, x := range &p.Place {
			b.place[axis][lane], b.rest[axis][lane] = twoFloats(x)
		}
		b.easy[lane], b.reach[lane] = float32(min(easy, p.Reach*(1-rounding)-1e-20)), float32(p.Reach*(1+rounding)+1e-20)
		b.least[lane], b.hour[lane], b.omit[lane] = float32(p.Least*math.Log2E), p.Hour, p.Omit
	}
	return blocks
}

func placeOf(site *kernels.SweepSite, space float64) (p sweepPlace) {
	for axis, x := range site.Place {
		p.place[axis], p.rest[axis] = twoFloats(x)
	}
	for i, c := range kernels.NearSeries() {
		p.series[i] = float32(float64(c) * space * math.Log2E)
	}
	return p
}

// choose lists the points that see a site, with their hours and factors.
func (w *sweepWorker) choose(site *runningSite, from, to int32) (n int) {
	if first := from / blockPoints; to > (w.roughFrom+roughBlocks)*blockPoints {
		w.roughFrom = first
		w.sweepFactors(&w.rough[0], &w.blocks[first], min(roughBlocks, len(w.blocks)-int(first)), &site.near)
	}
	station, signs := site.Station, uint32(0)
	for i, factor := range w.rough[from-w.roughFrom*blockPoints:][:to-from] {
		row := uint32(from) + uint32(i)
		b, bits, at := &w.blocks[row/blockPoints], math.Float32bits(factor), n&(stopPoints-1)
		w.rows[at], w.hours[at], w.factors[at] = int32(row), b.hour[row%blockPoints], float64(factor)
		// Counting without a branch, since this one cannot be predicted.
		seen := 0
		if bits != 0 {
			seen = 1
		}
		if b.omit[row%blockPoints] == station {
			seen = 0
		}
		n, signs = n+seen, signs|bits
	}
	for i := 0; int32(signs) < 0 && i < n; i++ {
		if w.factors[i] == notEasy {
			w.factors[i] = w.exactFactor(site.SweepSite, &w.Points[w.rows[i]])
		}
	}
	return n
}

func (w *sweepWorker) exactFactor(site *kernels.SweepSite, p *kernels.SweepPoint) float64 {
	x, y, z := p.Place[0]-site.Place[0], p.Place[1]-site.Place[1], p.Place[2]-site.Place[2]
	c := x*x + y*y + z*z
	if c > p.Reach {
		return 0
	}
	squared := c * (1 + c*(1.0/12) + c*c*(1.0/90+c*(1.0/560)+c*c*(1.0/3150+c*(1.0/16632)))) // θ², to 2e-13
	if c > 0.05 {
		x, y, z := p.Place[0]+site.Place[0], p.Place[1]+site.Place[1], p.Place[2]+site.Place[2]
		angle := 2 * math.Atan2(math.Sqrt(c), math.Sqrt(x*x+y*y+z*z))
		squared = angle * angle
	}
	return decay(w.Space*squared - p.Least)
}

const decaySteps = 32

// decays holds exp(−x) at the middle of each step.
var decays = func() (table [64 * decaySteps]float64) {
	for i := range table {
		table[i] = math.Exp(-(float64(i) + 0.5) / decaySteps)
	}
	return table
}()

// decay is exp(−x) to 3e-9, and 1 if x is negative. From 64 on it is 0.
func decay(x float64) float64 {
	if !(x > 0) {
		return 1
	}
	if x >= 64 {
		return 0
	}
	step := int(x * decaySteps)
	r := (float64(step)+0.5)*(1.0/decaySteps) - x
	return decays[step&(len(decays)-1)] * (1 + r + r*r*(0.5+r*(1.0/6)))
}
