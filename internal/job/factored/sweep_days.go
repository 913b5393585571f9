package factored

import (
	"math"

	"github.com/geokern/geokern/kernels"
)

// A Gaussian in the gap between a reading's day d and a query's D is the
// convolution of two narrower ones, whose variances add up to its own. The
// trapezoid rule turns that into a short sum over evenly spaced nodes x:
//
//	g(d − D) = h / (s·√2π) · Σ_x g₁(d − x) · g₂(x − D),   s = σ₁σ₂/σ
//
// Its relative error is 2·exp(−2π²s²/h²), at any gap (Poisson's summation formula).
// Unlike a Fourier series it has no negative terms to cancel, and a day touches
// only the nodes near it. Seasonal nodes go round the year, and serve all years.
const (
	// nodeStep is h/s, for a relative error of 8.5e-7.
	nodeStep = 1.16
	// nodeBand nodes around a day, and queryReach σ₂ around a date, leave out under faint.
	nodeBand, queryReach = 22, 8.6
	// widestDay caps σ₁, so that no float32 node takes more than some thousand days.
	widestDay = 100
	// The nodes give the sum of the Gaussians about every year's date, where the kernel
	// takes the nearest alone. With a year of at least leastWidths σ, that adds under 2e-8.
	leastWidths = 12
	// flatDays share a node if all days weigh the same.
	flatDays = 256
	// Limits on a worker's nodes (100 MB), on the days, and on the weights of all stops (256 MB).
	maxNodes, maxDays, maxWeights = 1 << 18, 1 << 20, 1 << 26
)

// A nodeLayout says which nodes a sweep keeps. Without a step, a node is grain
// whole days, and its weight is the kernel's own.
type nodeLayout struct {
	grain int
	arcs  arcs // if it has any, in place of all else

	step           float64 // h, in days
	near, far      float64 // σ₁ and σ₂
	period         float64 // if the nodes go round the year
	repeat, fading float64 // if not 0, the Gaussian comes again every repeat days, the nth time exp(−fading·n²) as high
	overlap        float64 // the most that other years add to a weight
	rows           float64 // about how many are added in all
}

// chooseNodes returns the cheapest layout for a day kernel, or nil if none fits in memory.
func chooseNodes(k *kernels.Kernel, s shape) *nodeLayout {
	deviation := func(width float64) float64 { return 1 / math.Sqrt(-2*k.LogGaussian(1, width)) }
	season, recency := math.Abs(deviation(k.Days)), infinite
	if k.Years != 0 {
		recency = math.Abs(deviation(k.Years * k.YearDays))
	}
	sigma := 1 / math.Hypot(1/season, 1/recency)
	if s.days > maxDays {
		return nil
	}
	if math.IsInf(sigma, 1) {
		return &nodeLayout{grain: flatDays, rows: s.siteDays + s.dates*(s.spanDays/flatDays+s.sites)}
	}
	// The share of a site's days that lie within reach of a date, and in how many runs.
	repeats, reach := k.Seasonal && !math.IsInf(season, 1), 2*queryReach*sigma
	share, runs := min(1, reach/s.days), 1.0
	if repeats {
		runs = 1 + min(s.days, 2*queryReach*recency)/k.YearDays
		share = min(1, runs*min(reach, k.YearDays)/s.days)
	}
	var best *nodeLayout
	if s.days <= maxNodes && s.dates*runs <= maxWeights/4 {
		best = &nodeLayout{grain: 1, rows: s.siteDays + s.dates*s.spanDays*share}
	}
	if repeats && k.YearDays < leastWidths*season {
		// The second sweep's nodes are many, and must be cleared for each site.
		arcs, read := chooseArcs(k.YearDays, season, s.days)
		rows := s.siteDays*float64(arcs.terms+1) + s.sites*(s.dates*read+s.days)
		if math.IsInf(recency, 1) && s.days <= maxNodes && s.dates*read <= maxWeights && (best == nil || rows < best.rows) {
			return &nodeLayout{arcs: arcs, rows: rows}
		}
		return best
	}
	l := &nodeLayout{near: min(sigma/math.Sqrt2, widestDay)}
	l.far = sigma * math.Sqrt(1-(l.near/sigma)*(l.near/sigma))
	l.step = nodeStep * l.near * (l.far / sigma)
	nodes, read := s.days/l.step, s.spanDays/s.days
	if repeats {
		if l.overlap = math.Exp(-k.YearDays * k.YearDays / (8 * season * season)); l.overlap < faint/10 {
			l.overlap = 0
		}
		l.repeat, l.fading = k.YearDays*(sigma/season)*(sigma/season), k.YearDays*k.YearDays/(2*(season*season+recency*recency))
	}
	if repeats && math.IsInf(recency, 1) {
		nodes, read, runs = math.Ceil(k.YearDays/l.step), s.sites, 1
		l.period, l.step = k.YearDays, k.YearDays/nodes
	}
	weights := s.dates * runs * min(2*queryReach*l.far/l.step, nodes+nodeBand)
	if l.rows = s.siteDays*nodeBand + weights*read; nodes > maxNodes || weights > maxWeights || best != nil && best.rows < l.rows {
		return best
	}
	return l
}

// sweeps is how many it takes. Their sums add up.
func (l *nodeLayout) sweeps() int { return 1 + min(1, l.arcs.count) }

// lay sets the nodes of one of the sweeps for so many days. addSpans adds the spans
// of a date that sees the days before stop. All days count from the first reading's.
func (l *nodeLayout) lay(number int, s *kernels.Sweep, rule *dayRule, days int) (addSpans func(date, stop int)) {
	switch {
	case number > 0:
		return l.arcs.layCorners(s, rule, days)
	case l.arcs.count > 0:
		return l.arcs.laySmooth(s, days)
	}
	s.FirstNode = make([]int32, days)
	if l.step == 0 {
		return l.layDays(s, rule, days)
	}
	const before = nodeBand/2 - 1 // nodes lie before day 0
	s.Band, s.Spread = nodeBand, make([]float32, days*nodeBand)
	for day := range days {
		at := l.phase(day) / l.step
		s.FirstNode[day] = int32(at)
		s.Nodes = max(s.Nodes, int(at)+nodeBand)
		gaussian(s.Spread[day*nodeBand:][:nodeBand], 1, math.Floor(at)-before-at, l.step/l.near)
	}
	height := l.step * math.Hypot(l.near, l.far) / (l.near * l.far * math.Sqrt(2*math.Pi))
	reach := queryReach * l.far
	return func(date, stop int) {
		at, low, high := l.phase(date), -before*l.step, float64(s.Nodes-before)*l.step
		if l.period == 0 {
			high = min(high, float64(stop)+nodeBand*l.step)
		}
		first, last := 0.0, 0.0
		if l.repeat != 0 {
			most := math.Sqrt(-math.Log(faint) / l.fading)
			first, last = math.Ceil(max(-most, (low-reach-at)/l.repeat)), min(most, (high+reach-at)/l.repeat)
		}
		for n := first; n <= last; n++ {
			centre := at + n*l.repeat
			from, to := math.Ceil(max(low, centre-reach)/l.step), math.Floor(min(high, centre+reach)/l.step)+1
			if from, to = max(from, -before), min(to, float64(s.Nodes-before)); from < to {
				span := kernels.SweepSpan{Node: int32(from) + before, At: int32(len(s.Weights)), Len: int32(to - from)}
				s.Spans, s.Weights = append(s.Spans, span), append(s.Weights, make([]float32, span.Len)...)
				gaussian(s.Weights[span.At:], height*math.Exp(-l.fading*n*n), from-centre/l.step, l.step/l.far)
			}
		}
	}
}

func (l *nodeLayout) phase(day int) float64 {
	if l.period == 0 {
		return float64(day)
	}
	return max(0, float64(day)-l.period*math.Floor(float64(day)/l.period))
}

// gaussian sets weights[i] to height·exp(−((first + i)·scale)²/2). The ratio of
// one to the next changes by a constant factor, which saves the exponentials.
func gaussian(weights []float32, height, first, scale float64) {
	a := scale * scale
	w, ratio, change := height*math.Exp(-a*first*first/2), math.Exp(-a*(first+0.5)), math.Exp(-a)
	for i := range weights {
		weights[i], w, ratio = float32(w), w*ratio, ratio*change
	}
}

// layDays gives every grain days a node. All dates share one table of weights by gap.
func (l *nodeLayout) layDays(s *kernels.Sweep, rule *dayRule, days int) (addSpans func(date, stop int)) {
	s.Nodes, s.Band, s.Spread = (days-1)/l.grain+1, 1, make([]float32, days)
	for day := range days {
		s.FirstNode[day], s.Spread[day] = int32(day/l.grain), 1
	}
	if l.grain > 1 {
		s.Weights = s.Spread
		return func(_, stop int) {
			s.Spans = append(s.Spans, kernels.SweepSpan{Len: int32(min(s.Nodes, max(stop, 0)/l.grain+1))})
		}
	}
	// A table serves the dates from first on, as many as there are days.
	var runs []kernels.SweepSpan // of weights that are not 0, with Node as the first gap
	first := math.MaxInt32
	return func(date, stop int) {
		if date < first || date >= first+days {
			first, runs = date, nil
			for gap, open := -first-days+1, false; gap < days-first; gap++ {
				w := unlessFaint(rule.logWeight(gap))
				if w != 0 && !open {
					runs = append(runs, kernels.SweepSpan{Node: int32(gap), At: int32(len(s.Weights))})
				}
				if open = w != 0; open {
					s.Weights = append(s.Weights, w)
					runs[len(runs)-1].Len++
				}
			}
		}
		for _, run := range runs {
			start := int(run.Node) + date
			if from, to := max(start, 0), min(start+int(run.Len), stop, days); from < to {
				s.Spans = append(s.Spans, kernels.SweepSpan{Node: int32(from), At: run.At + int32(from-start), Len: int32(to - from)})
			}
		}
	}
}
