package kriging

import (
	"context"
	"math"
	"slices"

	"github.com/geokern/geokern/internal/base/parallel"
	"github.com/geokern/geokern/internal/base/series"
)

// tails are the degrees of freedom of the Student's t that scores an error: a
// wild reading cannot rule the fit, nor can many exact zeroes of rain.
const tails = 15.0

// An effort is how many readings a fit predicts, from how many neighbours each,
// and how many others then set the band.
type effort struct{ readings, neighbours, band int }

// effortFor gives a covariance in space alone, which has half the numbers, a smaller sample.
func effortFor(timing series.Timing) effort {
	if timing == series.Timeless {
		return effort{1600, 28, 1200}
	}
	return effort{4000, 36, 3000}
}

// leastTrials are needed to set the band.
const leastTrials = 30

// velocityUnit, in km an hour, makes the velocity a number like the others.
const velocityUnit = 20

// fit finds the model for the anomalies from a usual value, by Vecchia's
// likelihood on a sample: the product of each reading's density given its
// neighbours. A weak prior around the first guess settles what the readings do not.
func fit(ctx context.Context, u *usual) (*Fit, error) {
	e := effortFor(u.timing)
	drawn := u.sample(e.readings + e.band)
	trials, err := u.trials(ctx, drawn[:min(len(drawn), e.readings)], e.neighbours)
	if err != nil {
		return nil, err
	}
	f := &fitter{judges: make([]judge, u.archive.Workers())}
	varies := f.guess(u, drawn[:min(len(drawn), e.readings)], trials)
	at := f.start
	if varies {
		// Most steps are taken on a part of the sample, and a small sample can afford more.
		if part := trials[:len(trials)/4]; len(part) >= 100 {
			if at, err = f.descend(ctx, part, at, 10); err != nil {
				return nil, err
			}
		}
		if at, err = f.descend(ctx, trials, at, max(5, min(20, 5*e.readings/(len(trials)+1)/2))); err != nil {
			return nil, err
		}
	}
	found := &Fit{f.model(&at), f.model(&f.start), u}
	if trials, err = u.trials(ctx, drawn[max(0, len(drawn)-e.band):], neighbours); err != nil || !varies {
		return found, err
	}
	err = f.setBand(ctx, found.Model, trials)
	found.allowForSpells()
	return found, err
}

// allowForSpells adds what a few weeks cannot show. They hold one or two spells
// of weather, and the usual value has taken those in, so the fit expects too
// quick a return to it and too small an error ahead. The sizes were chosen on
// month-long stretches of a Dutch and a French station.
func (f *Fit) allowForSpells() {
	const spell, wider, enough = 0.5, 0.4, 45 * day
	short := 1 / (1 + square(float64(f.usual.last-f.usual.first)/enough))
	if f.usual.timing == series.Timeless || short < 0.02 {
		return
	}
	f.Recent = max(short*spell*(f.Terms[0].Variance+f.Terms[2].Variance), 1e-6*f.sill()) // the wide terms
	f.Band.Ahead *= 1 + short*wider
}

type fitter struct {
	shape       Model            // which terms there are, and which ranges they have
	start, sway [numbers]float64 // the prior's mean and standard deviation
	judges      []judge
}

// guess sets the prior from the size of the anomalies and the spacing of the
// readings. It reports whether there is anything to fit.
func (f *fitter) guess(u *usual, drawn []draw, trials []trial) bool {
	g := &gatherer{chooser: chooser{record: u.record}}
	var anomalies, spacings, steps []float64
	for _, d := range drawn {
		s := &u.sites[d.site]
		anomalies = append(anomalies, square(g.anomaly(u, d.pick)))
		if len(spacings) < 200 {
			if g.near = u.places.nearest(&view{at: s.at, deadline: u.end, hole: 1e-12}, 1, g.near); len(g.near) > 0 {
				spacings = append(spacings, math.Sqrt(g.near[0].square))
			}
		}
		if d.reading > s.from {
			steps = append(steps, float64(u.times[d.reading]-u.times[d.reading-1])/hour)
		}
	}
	// The very largest anomalies may be faults.
	variance, limit := 0.0, 100*quantile(anomalies, 0.99, 0)
	for _, x := range anomalies {
		if limit > 0 {
			x = min(x, limit)
		}
		variance += x / float64(len(anomalies))
	}
	least := square(1e-9 * max(math.Abs(u.level), 1e-6))
	varies := variance > least && len(trials) > 0
	variance = max(variance, least)
	near := quantile(spacings, 0.5, 50)
	far := max(u.radius, 2*near)
	between, slow := math.Sqrt(near*far), math.Sqrt(min(max(quantile(steps, 0.1, 1), 1), 24))
	f.shape = Model{Variable: u.archive.Variable().String(), Stretch: 1, Band: Band{Factor: 1, Power: 1, Ahead: 1, Trust: 16}, Terms: []Term{
		{Variance: 0.5, Smooth: true, Moving: true, Km: 3 * far, Metres: 5000, Hours: 12 * slow, Cycle: 10},
		{Variance: 0.15, Moving: true, Km: 2 * between, Metres: 2000, Hours: 6 * slow, Cycle: 5},
		{Variance: 0.2, Smooth: true, Km: 3 * far, Metres: 3000, Hours: 100 * slow, Cycle: 2},
		{Variance: 0.1, Km: near, Metres: 500, Hours: 1000 * slow, Cycle: 3},
	}}
	if u.timing == series.Timeless {
		f.shape.Terms = []Term{
			{Variance: 0.2, Smooth: true, Km: near, Metres: 500},
			{Variance: 0.4, Km: between, Metres: 1000},
			{Variance: 0.4, Km: far, Metres: 3000},
		}
	}
	for i := range f.sway {
		f.sway[i] = 1.5
	}
	for i := range f.shape.Terms {
		t := &f.shape.Terms[i]
		if !u.heights {
			t.Metres = 0
		}
		if u.timing == series.Daily {
			t.Cycle = 0
		}
		for k, x := range [perTerm]float64{t.Variance * variance, t.Km, t.Metres, t.Hours, t.Cycle} {
			if x > 0 {
				f.start[i*perTerm+k] = math.Log(x)
			}
		}
	}
	f.start[atNugget], f.start[atLevel], f.start[atSlope] = math.Log(0.03*variance), math.Log(0.2*variance), math.Log(0.5*variance)
	f.sway[atStretch], f.sway[atShear], f.sway[atVelocity], f.sway[atVelocity+1] = 0.1, 0.2, 1, 1
	return varies
}

// quantile sorts xs, and gives its default if there are none.
func quantile(xs []float64, share, otherwise float64) float64 {
	if len(xs) == 0 {
		return otherwise
	}
	slices.Sort(xs)
	return xs[int(share*float64(len(xs)))]
}

func (f *fitter) model(at *[numbers]float64) *Model {
	m := f.shape
	m.Terms = slices.Clone(m.Terms)
	for i := range m.Terms {
		t := &m.Terms[i]
		for k, field := range [perTerm]*float64{&t.Variance, &t.Km, &t.Metres, &t.Hours, &t.Cycle} {
			if *field > 0 {
				*field = math.Exp(at[i*perTerm+k])
			}
		}
	}
	// This much noise keeps the systems within reach of float32.
	const leastNugget = 1e-4
	m.Nugget, m.Level, m.Slope = max(math.Exp(at[atNugget]), leastNugget*m.sill()), math.Exp(at[atLevel]), math.Exp(at[atSlope])
	m.Stretch, m.Shear = math.Exp(at[atStretch]), at[atShear]
	m.Velocity = [2]float64{velocityUnit * at[atVelocity], velocityUnit * at[atVelocity+1]}
	return &m
}

// A slope is the negative log posterior at one point, with its gradient and Fisher's information.
type slope struct {
	loss        float64
	gradient    [numbers]float64
	information [numbers * numbers]float64 // the lower triangle
}

func (s *slope) add(o *outcome) {
	z2 := o.miss * o.miss / o.variance
	s.loss += math.Log(o.variance)/2 + (tails+1)/2*math.Log1p(z2/tails)
	weight := (tails + 1) / (tails + z2)
	for a := range numbers {
		mean, variance := o.dMean[a]/o.variance, o.dVariance[a]/o.variance/2
		s.gradient[a] += variance*(1-weight*z2) - weight*o.miss*mean
		for b := range a + 1 {
			s.information[a*numbers+b] += mean*o.dMean[b] + variance/o.variance*o.dVariance[b]
		}
	}
}

func (f *fitter) slopeAt(ctx context.Context, trials []trial, at *[numbers]float64) (*slope, error) {
	const share = 32 // trials to a job
	m, total := f.model(at), new(slope)
	err := parallel.InOrder(ctx, (len(trials)+share-1)/share, len(f.judges), func(job, worker, _ int) (func() error, error) {
		var s slope
		var o outcome
		for _, t := range trials[job*share : min(len(trials), (job+1)*share)] {
			f.judges[worker].predict(m, t, &o)
			f.judges[worker].differentiate(m, t, &o)
			s.add(&o)
		}
		return func() error {
			total.loss += s.loss
			for i, x := range &s.gradient {
				total.gradient[i] += x
			}
			for i, x := range &s.information {
				total.information[i] += x
			}
			return nil
		}, nil
	})
	for i, x := range at {
		z := (x - f.start[i]) / f.sway[i]
		total.loss, total.gradient[i] = total.loss+z*z/2, total.gradient[i]+z/f.sway[i]
		total.information[i*numbers+i] += 1 / square(f.sway[i])
	}
	return total, err
}

// descend takes at most so many steps of Fisher scoring, damped as Levenberg and Marquardt do.
func (f *fitter) descend(ctx context.Context, trials []trial, at [numbers]float64, steps int) ([numbers]float64, error) {
	const longestStep, farthest, enough = 1.5, 8, 0.3 // in logarithms, in sways, and in log likelihood
	here, err := f.slopeAt(ctx, trials, &at)
	damping := 1.0
	for step := 0; step < steps && err == nil; step++ {
		var move [numbers]float64
		for {
			information := here.information
			for i := range numbers {
				information[i*numbers+i] += damping
			}
			move = here.gradient
			cholesky(information[:], numbers)
			if solve(information[:], move[:]); !(max(slices.Max(move[:]), -slices.Min(move[:])) > longestStep) {
				break
			}
			damping *= 2
		}
		if !(dot(move[:], here.gradient[:])/2 > enough) {
			break
		}
		next := at
		for i := range next {
			next[i] = min(max(at[i]-move[i], f.start[i]-farthest*f.sway[i]), f.start[i]+farthest*f.sway[i])
		}
		var there *slope
		if there, err = f.slopeAt(ctx, trials, &next); there.loss < here.loss {
			at, here, damping = next, there, damping/3
		} else {
			damping = max(8*damping, float64(len(trials))/200)
		}
	}
	return at, err
}
