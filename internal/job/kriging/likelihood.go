package kriging

import (
	"math"

	"github.com/geokern/geokern/internal/base/series"
)

// A point is a reading as seen from a query.
type point struct {
	east, north, height float64 // km; the height is above the neighbours' mean
	hours, cos, sin     float64 // the last two place it on the day's circle
	anomaly             float64
}

// A trial is neighbours, and then the known reading that they are to predict.
type trial []point

// The fit's numbers: for each term the logarithms of its variance and of its
// ranges, and then these.
const (
	perTerm  = 1 + gaps
	atNugget = maxTerms*perTerm + iota - 1
	atLevel
	atSlope
	atStretch
	atShear
	atVelocity
	numbers = atVelocity + 2
)

// An outcome is how a trial came out.
type outcome struct {
	miss, variance, misfit float64
	// The derivatives of the prediction and of its variance by the fit's numbers.
	dMean, dVariance [numbers]float64
}

// A pair is two points of a trial.
type pair struct {
	x, y, hours, north float64 // gaps
	height, cycle      float64 // squared gaps
	mean, variance     float64 // how the prediction and its variance change with the pair's covariance
}

// A judge runs trials in float64, so that every back end gets the same fit. It is one goroutine's.
type judge struct {
	pairs           []pair
	sums            []float64
	parts           [maxTerms][]part
	matrix          []float64
	weights, solved []float64
}

// A part is one term's covariance for a pair, and its derivative by r².
type part struct{ covariance, slope float64 }

// cover sets the gaps and the covariance of each pair of a trial's points.
func (j *judge) cover(m *Model, t trial) {
	n := len(t) - 1
	j.pairs, j.sums = series.Sized(j.pairs, n*(n+1)/2), series.Sized(j.sums, n*(n+1)/2)
	p := 0
	for i := range t {
		a := &t[i]
		for k := range t[:i] {
			b, pair := &t[k], &j.pairs[p]
			pair.north, pair.hours = a.north-b.north, a.hours-b.hours
			pair.x, pair.y = m.Stretch*(a.east-b.east)+m.Shear*pair.north, pair.north*(1/m.Stretch)
			pair.height, pair.cycle = square(a.height-b.height), square(a.cos-b.cos)+square(a.sin-b.sin)
			j.sums[p] = m.Level + m.Slope*a.height*b.height
			p++
		}
	}
	for i := range m.Terms {
		j.parts[i] = series.Sized(j.parts[i], len(j.pairs))
		j.addTerm(&m.Terms[i], m.velocity(i), j.parts[i])
	}
}

// predict kriges a trial's last point from the others.
func (j *judge) predict(m *Model, t trial, o *outcome) {
	j.cover(m, t)
	n := len(t) - 1
	j.matrix, j.weights, j.solved = series.Sized(j.matrix, n*n), series.Sized(j.weights, n+1), series.Sized(j.solved, n+1)
	own := m.sill() + m.Level + m.Nugget
	for i := range n {
		copy(j.matrix[i*n:], j.sums[i*(i-1)/2:][:i])
		j.matrix[i*n+i], j.solved[i] = own+m.Slope*square(t[i].height), t[i].anomaly
	}
	last := j.sums[n*(n-1)/2:]
	copy(j.weights, last)
	cholesky(j.matrix, n)
	solve(j.matrix, j.weights[:n])
	solve(j.matrix, j.solved[:n])
	j.weights[n], j.solved[n] = -1, 0
	o.miss, o.misfit = t[n].anomaly-dot(last, j.solved), 0
	o.variance = max(m.Nugget, own+m.Slope*square(t[n].height)-dot(last, j.weights))
	for i := range n {
		o.misfit += j.solved[i] * t[i].anomaly
	}
}

func square(x float64) float64 { return x * x }

func (m *Model) velocity(term int) (v [2]float64) {
	if m.Terms[term].Moving {
		return m.Velocity
	}
	return v
}

func (j *judge) addTerm(t *Term, v [2]float64, parts []part) {
	s, variance, smooth := t.scales(), t.Variance, t.Smooth
	pairs, sums := j.pairs[:len(parts)], j.sums[:len(parts)]
	for i := range parts {
		p := &pairs[i]
		r := math.Sqrt(s[bySpace]*(square(p.x-v[0]*p.hours)+square(p.y-v[1]*p.hours)) + s[byHeight]*p.height + s[byTime]*p.hours*p.hours + s[byCycle]*p.cycle)
		c := variance * decay(r)
		if smooth {
			parts[i] = part{c * (1 + r), -c / 2}
		} else {
			parts[i] = part{c, -c / (2*r + 1e-30)}
		}
		sums[i] += parts[i].covariance
	}
}

// differentiate follows predict. With K the covariance of all the points,
// w = (C⁻¹c, −1) and a = (C⁻¹y, 0), a change dK moves the prediction by −wᵀ·dK·a
// and its variance by wᵀ·dK·w.
func (j *judge) differentiate(m *Model, t trial, o *outcome) {
	var ww, wa, w1, a1, wh, ah float64
	p := 0
	for i, w := range j.weights {
		a := j.solved[i]
		for k, other := range j.weights[:i] {
			j.pairs[p].mean, j.pairs[p].variance = -w*j.solved[k]-other*a, 2*w*other
			p++
		}
		ww, wa, w1, a1, wh, ah = ww+w*w, wa+w*a, w1+w, a1+a, wh+w*t[i].height, ah+a*t[i].height
	}
	o.dMean, o.dVariance = [numbers]float64{}, [numbers]float64{}
	o.dMean[atNugget], o.dVariance[atNugget] = -m.Nugget*wa, m.Nugget*ww
	o.dMean[atLevel], o.dVariance[atLevel] = -m.Level*w1*a1, m.Level*w1*w1
	o.dMean[atSlope], o.dVariance[atSlope] = -m.Slope*wh*ah, m.Slope*wh*wh
	for i := range m.Terms {
		term := &m.Terms[i]
		v, s, parts := m.velocity(i), term.scales(), j.parts[i]
		// Each sum is of the prediction's change, and of the variance's.
		var own, space, height, time, cycle, stretch, shear, alongX, alongY both
		pairs := j.pairs[:len(parts)]
		for k := range parts {
			p := &pairs[k]
			own = own.plus(both{p.mean, p.variance}, parts[k].covariance)
			d := both{p.mean * parts[k].slope, p.variance * parts[k].slope}
			x, y := p.x-v[0]*p.hours, p.y-v[1]*p.hours
			space, height = space.plus(d, x*x+y*y), height.plus(d, p.height)
			stretch, shear = stretch.plus(d, x*p.x-y*p.y), shear.plus(d, x*p.north)
			if p.hours != 0 {
				time, cycle = time.plus(d, p.hours*p.hours), cycle.plus(d, p.cycle)
				alongX, alongY = alongX.plus(d, x*p.hours), alongY.plus(d, y*p.hours)
			}
		}
		add := func(at int, b both, factor float64) {
			o.dMean[at], o.dVariance[at] = o.dMean[at]+factor*b.mean, o.dVariance[at]+factor*b.variance
		}
		add(i*perTerm, own.plus(both{-wa, ww}, term.Variance), 1)
		for gap, b := range [gaps]both{space, height, time, cycle} {
			add(i*perTerm+1+gap, b, -2*s[gap])
		}
		add(atStretch, stretch.plus(shear, -m.Shear), 2*s[bySpace])
		add(atShear, shear, 2*s[bySpace])
		if term.Moving {
			add(atVelocity, alongX, -2*s[bySpace]*velocityUnit)
			add(atVelocity+1, alongY, -2*s[bySpace]*velocityUnit)
		}
	}
}

type both struct{ mean, variance float64 }

func (b both) plus(other both, factor float64) both {
	return both{b.mean + factor*other.mean, b.variance + factor*other.variance}
}
