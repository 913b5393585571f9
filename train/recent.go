package train

import (
	"context"
	"fmt"
	"math"
	"slices"

	"github.com/geokern/geokern/internal/base/calendar"
	"github.com/geokern/geokern/internal/base/parallel"
	"github.com/geokern/geokern/kernels"
)

// The history network corrects what is expected, e = usual · drift:
//
//	prediction = e + spread · (regression + output),   spread ≈ √e
//
// The target is linear in the count, so squared error leads to the mean count even where most counts are 0. Its
// inputs are anomalies, √(y+1) − √(e+1), over windows of the past: the place's own, its neighbours' and those of all
// places, each scaled to the size of what is predicted. The root evens out the noise of busy and quiet steps.

func anomaly(count, expected float32) float32 { return sqrt(count+1) - sqrt(expected+1) }

// The series that a window can look at.
const (
	ownSeries        = "own"
	neighboursSeries = "neighbours"
	allSeries        = "all"
)

// Window is an input of the history network: the mean anomaly of a series at Count steps, which are Stride apart and
// begin Lag steps before the one that is predicted.
type Window struct {
	Series string `json:"series"` // "own", "neighbours" or "all"
	Lag    int    `json:"lag"`
	Count  int    `json:"count"`
	Stride int    `json:"stride"`
	// Wave, if "sin" or "cos", multiplies the anomaly by that function of the predicted time of day.
	Wave string `json:"wave,omitempty"`
}

// reach is the age of the oldest step in the window.
func (w Window) reach() int { return w.Lag + (w.Count-1)*w.Stride }

func (w Window) name() string {
	if wave := w.Wave; wave != "" {
		w.Wave = ""
		return w.name() + " by " + wave
	}
	if w.Count == 1 {
		return fmt.Sprintf("%s at -%d", w.Series, w.Lag)
	}
	return fmt.Sprintf("%s at -%d to -%d by %d", w.Series, w.Lag, w.reach(), w.Stride)
}

// chooseWindows suits the windows to the step, the lead and the number of training steps.
func chooseWindows(s season, lead, steps int) (windows []Window) {
	// Whatever all places share is one number a step, so a short record can bear only a few such inputs.
	long := steps >= 1000
	add := func(lag, count, stride, series int) {
		for i, name := range []string{ownSeries, allSeries, neighboursSeries}[:series] {
			w := Window{Series: name, Lag: lag, Count: count, Stride: stride}
			if count == 1 {
				w.Stride = 1
			}
			if lag >= lead && (lag == lead && count == 1 || 2*w.reach() <= steps) && (i != 1 || long || lag == lead) && !slices.Contains(windows, w) {
				windows = append(windows, w)
			}
		}
	}
	// back is the latest known step that lies a whole number of periods before.
	back := func(period int) int { return (lead + period - 1) / period * period }
	add(lead, 1, 1, 3)
	add(lead+1, 1, 1, 3)
	add(lead+2, 1, 1, 2)
	add(lead+3, 1, 1, 1)
	add(lead, 6, 1, 3)
	cycle := s.steps
	if day := s.step.within(calendar.SecondsPerDay); day > 1 {
		if day > 48 {
			add(lead, day/24*2, 1, 3)
			add(lead, day/4, 1, 2)
		}
		add(lead, day, 1, 3)
		add(back(day), 1, 1, 3)
		add(back(day)-1, 1, 1, 2)
		add(back(day)+lead, 1, 1, 2)
		add(back(day)+day, 1, 1, 2)
		add(back(day), 7, day, 2)
		add(back(day)+lead, 7, day, 1)
	}
	add(lead, cycle, 1, 2)
	add(lead, 4*cycle, 1, 2)
	add(back(cycle), 1, 1, 2)
	add(back(cycle), 4, cycle, 2)
	if s.weekly {
		add(back(cycle)+lead, 1, 1, 2)
		add(back(cycle)+lead, 4, cycle, 1)
		add(lead, 13*cycle, 1, 1)
		add(back(s.step.within(52*secondsPerWeek)), 1, 1, 2)
	}
	// Hours ahead, how much of an anomaly lasts depends on the time of day, which a regression sees only in products.
	if long && s.dayParts > 3 && lead >= s.step.within(6*3600) {
		for _, w := range windows {
			if w.Lag == lead && w.Stride == 1 && w.Count <= s.step.within(calendar.SecondsPerDay) && w.Series != neighboursSeries {
				for _, w.Wave = range []string{"sin", "cos"} {
					windows = append(windows, w)
				}
			}
		}
	}
	return windows
}

// levelInputs follow the windows. Each is a departure of the usual level from what is expected at the step.
var levelInputs = []string{"log expected", "usual", "usual at the last known step", "usual a day before", "drift of all places"}

// weatherNames follow them, if the model has weather. A change is since the last known step.
var weatherNames = []string{"avgtemp", "log(1+precipitation)", "change of avgtemp", "change of log(1+precipitation)"}

func (c *CountsInfo) inputNames() (names []string) {
	for _, w := range c.Windows {
		names = append(names, w.name())
	}
	if names = append(names, levelInputs...); c.Weather {
		names = append(names, weatherNames...)
	}
	return names
}

func (c *CountsInfo) network(recipe Recipe) kernels.Network {
	return kernels.Network{
		Embeddings: []kernels.Embedding{{Keys: 1 + c.KeyedPlaces, Width: 8}, {Keys: c.DayParts, Width: 6}, {Keys: c.Days, Width: 3}},
		Reals:      len(c.inputNames()), Hidden: recipe.Hidden, Activation: recipe.Activation,
	}
}

// spread is the size of the error to expect at a step, up to a factor. The last known count has a share in it, for a
// quiet place that has woken up.
func (r *record) spread(s *series, t int) float32 {
	level := s.expected(t)
	if past := t - r.Lead; past >= 0 {
		level += max(0, s.counts[past]-s.usual[past]*s.drift[t]-2) / 4
	}
	return sqrt(level + 0.02)
}

// running holds a series' running totals, each of every so many steps, from which any window is two subtractions.
type running struct {
	*series
	totals map[int][][2]float64 // by stride; entry t+stride is the counts and the usual at t, t−stride and so on
}

func (r *running) reset(s *series, windows []Window, name string) {
	if r.series = s; r.totals == nil {
		r.totals = map[int][][2]float64{}
		for _, w := range windows {
			if w.Series == name && w.Count > 1 {
				r.totals[w.Stride] = make([][2]float64, len(s.counts)+w.Stride)
			}
		}
	}
	for stride, totals := range r.totals {
		for t, y := range s.counts {
			totals[t+stride] = [2]float64{totals[t][0] + float64(y), totals[t][1] + float64(s.usual[t])}
		}
	}
}

// anomalies fills a window's column, and the roots of what was expected there. What lies before the record counts as usual.
func (r *running) anomalies(column, roots []float32, w Window, steps []int32) {
	totals, share := r.totals[w.Stride], 1/float32(w.Count)
	for i, t := range steps {
		var count, usual float32
		if past := int(t) - w.Lag; past >= 0 && w.Count == 1 {
			count, usual = r.counts[past], r.usual[past]
		} else if past >= 0 {
			to, from := totals[past+w.Stride], totals[max(0, past+w.Stride-w.Count*w.Stride)]
			count, usual = float32(to[0]-from[0])*share, float32(to[1]-from[1])*share
		}
		roots[i] = sqrt(usual*r.drift[t] + 1)
		column[i] = sqrt(count+1) - roots[i]
	}
}

// maxGain bounds how far an anomaly of a quiet time is magnified for a busy one.
const maxGain = 3

// resize turns anomalies into those that the same ratio of count to expected would be at the rows' own level, of which
// sizes are the roots. shares are the rows' roots against those of the window's series, at the rows' own steps.
func resize(column, roots, sizes, shares []float32) {
	for i := range column {
		gain := sizes[i] / roots[i]
		if most := maxGain * shares[i]; gain > most {
			gain = most
		}
		column[i] *= gain
	}
}

// stepRows are the steps of one place that are rows of a table of examples. A step may be repeated.
type stepRows struct {
	place int
	steps []int32
}

// inputMaker turns rows into examples.
type inputMaker struct {
	*record
	shared      [][]float32 // by input and step, for those that are the same at every place; else nil
	sharedRoots [][]float32
	scratch     []placeScratch
}

type placeScratch struct {
	own, around running
	neighbours  series
	byRow       [6][]float32
}

func (r *record) newInputMaker() *inputMaker {
	m := &inputMaker{record: r, shared: make([][]float32, len(r.inputNames())), scratch: make([]placeScratch, r.workers)}
	steps := make([]int32, r.steps)
	for t := range steps {
		steps[t] = int32(t)
	}
	m.sharedRoots = make([][]float32, len(r.Windows))
	var all running
	all.reset(&r.all, r.Windows, allSeries)
	for c, w := range r.Windows {
		if w.Series == allSeries {
			m.shared[c], m.sharedRoots[c] = make([]float32, r.steps), make([]float32, r.steps)
			all.anomalies(m.shared[c], m.sharedRoots[c], w, steps)
		}
	}
	if r.Weather {
		// A day's weather is the same in all its steps, so a change is over at least a day.
		since, weather := max(r.Lead, r.Step.within(calendar.SecondsPerDay)), m.shared[len(m.shared)-len(weatherNames):]
		for t := range r.steps {
			temperature, rain := r.weather(t)
			earlierTemperature, earlierRain := r.weather(t - since)
			for c, value := range [...]float32{temperature, rain, temperature - earlierTemperature, rain - earlierRain} {
				weather[c] = append(weather[c], value)
			}
		}
	}
	return m
}

func (r *record) weather(t int) (temperature, logRain float32) {
	return at(r.source.Temperature, t), float32(math.Log1p(max(0, float64(at(r.source.Precipitation, t)))))
}

// examples returns the inputs and targets of some rows, and the regression's part, which the targets are without.
// If the model has no scaling and regression yet, they are taken from these rows.
func (m *inputMaker) examples(ctx context.Context, rows []stepRows) (_ kernels.Examples, linear []float32, _ error) {
	starts := make([]int, len(rows)+1)
	for i, some := range rows {
		starts[i+1] = starts[i] + len(some.steps)
	}
	inputs, total := len(m.shared), starts[len(rows)]
	keys, keyTensors := columns[int32](3, total)
	reals, realTensors := columns[float32](inputs+1, total)
	err := parallel.Each(ctx, len(rows), m.workers, func(i, worker int) error {
		if len(rows[i].steps) > 0 {
			m.fill(&m.scratch[worker], rows[i], window(keys, starts[i], starts[i+1]), window(reals, starts[i], starts[i+1]))
		}
		return nil
	})
	if err != nil {
		return kernels.Examples{}, nil, err
	}
	if info := &m.model.info; info.Inputs == nil {
		stride := total/scalingRows | 1
		for c, name := range append(m.inputNames(), "target") {
			info.Inputs = append(info.Inputs, scaling(name, (total+stride-1)/stride, func(i int) (float64, float64) { return float64(reals[c][i*stride]), 1 }))
		}
		target := info.Inputs[inputs]
		info.Inputs, m.Scale = info.Inputs[:inputs], max(1e-3, math.Hypot(target.Mean, target.Deviation))
	}
	err = parallel.Each(ctx, inputs+1, m.workers, func(c, _ int) error {
		input := Input{Deviation: m.Scale}
		if c < inputs {
			input = m.model.info.Inputs[c]
		}
		input.scaleAll(reals[c])
		return nil
	})
	if err == nil && m.Linear == nil {
		m.Linear, err = fitLinear(ctx, reals, ridgeFor(inputs, m.Lead, m.trainingSteps), m.workers)
	}
	if err == nil {
		linear, err = m.linear(ctx, reals)
	}
	for i, part := range linear {
		reals[inputs][i] -= part
	}
	return kernels.Examples{Keys: keyTensors, Reals: realTensors[:inputs], Target: realTensors[inputs]}, linear, err
}

// scalingRows are enough to measure an input's size by.
const scalingRows = 20_000

// maxDeviations bounds an input, so that one wild count cannot throw the predictions of weeks after it.
const maxDeviations = 50

// scaleAll is [Input.scale] for a column, in place.
func (in Input) scaleAll(column []float32) {
	mean, gain := float32(in.Mean), float32(0)
	if in.Deviation > 1e-6 {
		gain = float32(1 / in.Deviation)
	}
	for i, v := range column {
		switch v = (v - mean) * gain; {
		case v >= -maxDeviations && v <= maxDeviations:
		case v > 0:
			v = maxDeviations
		case v < 0:
			v = -maxDeviations
		default:
			v = 0
		}
		column[i] = v
	}
}

func window[T any](columns [][]T, from, to int) [][]T {
	part := make([][]T, len(columns))
	for c, column := range columns {
		part[c] = column[from:to]
	}
	return part
}

// fill makes the rows of one place.
func (m *inputMaker) fill(scratch *placeScratch, rows stepRows, keys [][]int32, reals [][]float32) {
	own, around, steps := &m.series[rows.place], &scratch.neighbours, rows.steps
	m.sum(around, m.neighbours(rows.place))
	m.measureDrift(around, &m.all)
	scratch.own.reset(own, m.Windows, ownSeries)
	scratch.around.reset(around, m.Windows, neighboursSeries)

	key, day := int32(0), m.Step.within(calendar.SecondsPerDay)
	if i := m.ordinal[rows.place]; i >= 0 {
		key = m.model.placeKeys[i]
	}
	byRow := &scratch.byRow
	for i := range byRow {
		byRow[i] = slices.Grow(byRow[i][:0], len(steps))[:len(steps)]
	}
	roots, ownSizes, sizes, ones, nearShare, allShare := byRow[0], byRow[1], byRow[2], byRow[3], byRow[4], byRow[5]
	levels, target := reals[len(m.Windows):], reals[len(reals)-1]
	for i, step := range steps {
		t, slot := int(step), int(m.slots[step])
		keys[0][i], keys[1][i], keys[2][i] = key, int32(slot%m.season.dayParts*m.DayParts/m.season.dayParts), int32(slot/m.season.dayParts%m.Days)
		expected, drift := own.expected(t), own.drift[t]
		ownSizes[i], sizes[i], ones[i] = sqrt(expected+1), sqrt(expected), 1
		nearShare[i] = sqrt(min(1, expected/(around.expected(t)+1)))
		allShare[i] = sqrt(min(1, expected/(m.all.expected(t)+1)))
		levels[0][i] = float32(math.Log(float64(expected) + 0.05))
		levels[1][i] = anomaly(own.usual[t], expected)
		levels[2][i] = anomaly(own.usual[max(own.first, t-m.Lead)]*drift, expected)
		levels[3][i] = anomaly(own.usual[max(own.first, t-day)]*drift, expected)
		levels[4][i] = anomaly(own.usual[t]*m.all.drift[t], expected)
		target[i] = (m.count(rows.place, t) - expected) / m.spread(own, t)
	}
	for c, column := range reals[:len(m.shared)] {
		switch shared := m.shared[c]; {
		case c >= len(m.Windows) && shared != nil:
			for i, t := range steps {
				column[i] = shared[t]
			}
		case c >= len(m.Windows):
		case shared != nil:
			for i, t := range steps {
				column[i], roots[i] = shared[t], m.sharedRoots[c][t]
			}
			resize(column, roots, sizes, allShare)
		case m.Windows[c].Series == ownSeries:
			scratch.own.anomalies(column, roots, m.Windows[c], steps)
			resize(column, roots, ownSizes, ones)
		default:
			scratch.around.anomalies(column, roots, m.Windows[c], steps)
			resize(column, roots, sizes, nearShare)
		}
		if c < len(m.Windows) && m.Windows[c].Wave != "" {
			wave := m.season.wave(m.Windows[c].Wave)
			for i, t := range steps {
				column[i] *= wave[int(m.slots[t])%len(wave)]
			}
		}
	}
}
