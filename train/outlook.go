package train

import (
	"context"
	"errors"
	"fmt"
	"math"
	"slices"

	"github.com/geokern/geokern/kernels"
)

// Outlook is what a history model predicts for a run of steps. Its matrices go by place and then step, and hold NaN
// where there is nothing to say.
type Outlook struct {
	Start  int64 // of the first step, in seconds since 1970
	Step   Step
	Places []Place // the model's and the history's, in order

	Value     [][]float32 // NaN for a place that had no count a lead before, in the history or in training
	Low, High [][]float32 // the 90 % band; NaN if training did not finish
	Observed  [][]float32 // the history's own values
	Mean      [][]float32 // the table of means: the place's training mean in that slot of the week or year
	Last      [][]float32 // the latest value at least the lead before

	// Stale counts the predictions whose place has no value exactly a lead before. They have the wider band.
	Stale int
}

// Steps returns the number of steps.
func (o *Outlook) Steps() int { return len(o.Value[0]) }

// Time returns the start of a step.
func (o *Outlook) Time(step int) int64 { return o.Step.After(o.Start, step) }

// maxOutlook bounds the places times the steps of an [Outlook], each of which takes 32 bytes.
const maxOutlook = 1 << 26

// Forecast predicts the steps of the history's timeline from first up to end, which may lie past its counts. Each is
// made from the counts at least the model's lead before it, and the weather of the step itself. threads may be 0 for
// every core.
func (m *Model) Forecast(ctx context.Context, trainer kernels.Trainer, history *Counts, first, end, threads int) (*Outlook, error) {
	info := m.info.Counts
	if info == nil {
		return nil, fmt.Errorf("a model of the recipe %s predicts from a weekday and its weather, not from a history", m.info.Recipe.Name)
	}
	if err := history.Check(); err != nil {
		return nil, err
	}
	kinds := map[bool]string{true: "cells", false: "zones"}
	switch {
	case history.Step != info.Step:
		return nil, fmt.Errorf("the history has steps of %v, and the model steps of %v", history.Step, info.Step)
	case (history.Places[0].Zone == "") != (m.cells != nil):
		return nil, fmt.Errorf("the history is of %s, and the model of %s", kinds[m.cells == nil], kinds[m.cells != nil])
	case first < 0 || end <= first || end > MaxSteps || threads < 0:
		return nil, fmt.Errorf("cannot predict the steps from %d up to %d on %d threads; use steps from 0 to %d", first, end, threads, MaxSteps)
	}
	r, err := newRecord(m, history, end, threads)
	if err != nil {
		return nil, err
	}
	if len(r.places) > maxOutlook/(end-first) {
		return nil, fmt.Errorf("%d places by %d steps are over the limit of %d predictions; ask for fewer dates at a time", len(r.places), end-first, maxOutlook)
	}
	if _, err := r.followAll(ctx); err != nil {
		return nil, err
	}
	made, err := r.newInputMaker().predict(ctx, trainer, m.weights, first, end)
	if err != nil {
		return nil, err
	}
	return made.outlook(), nil
}

// corrections are the network's outputs for a run of steps, in counts, by place and then step.
type corrections struct {
	*record
	first, end int
	values     [][]float32
	starts     [][]float32 // what they correct: the expected level, with the regression's part
}

// chunkRows bounds the examples that are held at once while predicting.
const chunkRows = 1 << 16

func (m *inputMaker) predict(ctx context.Context, trainer kernels.Trainer, weights []float32, first, end int) (*corrections, error) {
	made := &corrections{m.record, first, end, matrix(len(m.places), end-first), matrix(len(m.places), end-first)}
	steps := make([]int32, end-first)
	for i := range steps {
		steps[i] = int32(first + i)
	}
	var rows []stepRows
	held := 0
	for p := range m.places {
		rows = append(rows, stepRows{p, steps[max(0, min(m.series[p].first, end)-first):]})
		if held += len(rows[len(rows)-1].steps); held == 0 || held < chunkRows && p < len(m.places)-1 {
			continue
		}
		x, linear, err := m.examples(ctx, rows)
		if err != nil {
			return nil, err
		}
		out, err := predictOnce(ctx, trainer, m.model.network(), x, weights)
		if err != nil {
			return nil, err
		}
		if !finite(out) {
			return nil, errors.Join(ErrDiverged, errors.New("a prediction is not a finite number"))
		}
		for _, some := range rows {
			for i, t := range some.steps {
				s := &m.series[some.place]
				unit := float32(m.Scale) * m.spread(s, int(t))
				made.values[some.place][int(t)-first], made.starts[some.place][int(t)-first] = out[i]*unit, s.expected(int(t))+linear[i]*unit
			}
			out, linear = out[len(some.steps):], linear[len(some.steps):]
		}
		rows, held = rows[:0], 0
	}
	return made, nil
}

// matrix is unknown throughout.
func matrix(rows, columns int) [][]float32 {
	return slices.Collect(slices.Chunk(slices.Repeat([]float32{unknown}, rows*columns), columns))
}

// eachKnown visits the predictions whose count is known.
func (c *corrections) eachKnown(visit func(p, t int, count, correction float32)) {
	for p, values := range c.values {
		for i, correction := range values {
			if count := c.count(p, c.first+i); known(count) && known(correction) {
				visit(p, c.first+i, count, correction)
			}
		}
	}
}

// bestTrust is the least-squares share of the corrections, Σ(y − e)c / Σc², between 0 and 1.
func (c *corrections) bestTrust() float64 {
	along, size := 0.0, 1e-30
	c.eachKnown(func(p, t int, count, correction float32) {
		along += float64(count-c.starts[p][t-c.first]) * float64(correction)
		size += float64(correction) * float64(correction)
	})
	return max(0, min(1, along/size))
}

// predicted is in the model's units.
func (c *corrections) predicted(p, t int) float32 {
	return max(0, c.starts[p][t-c.first]+float32(c.Trust)*c.values[p][t-c.first])
}

func (c *corrections) outlook() *Outlook {
	steps, slots := c.end-c.first, c.season.slots()
	o := &Outlook{Start: c.source.Time(c.first), Step: c.Step, Places: c.places}
	for _, m := range []*[][]float32{&o.Value, &o.Low, &o.High, &o.Observed, &o.Mean, &o.Last} {
		*m = matrix(len(c.places), steps)
	}
	for p, values := range c.values {
		last, unrest := unknown, c.unrest(p)
		for t := range c.end {
			if v := at(c.record.values[p], t-c.Lead); known(v) {
				last = v
			}
			i := t - c.first
			if i < 0 {
				continue
			}
			o.Observed[p][i], o.Last[p][i] = at(c.record.values[p], t), last
			if c.ordinal[p] >= 0 {
				o.Mean[p][i] = c.model.offsets[c.ordinal[p]*slots+int(c.slots[t])]
			}
			if !known(values[i]) {
				continue
			}
			bands, value := c.Bands, c.predicted(p, t)
			if t < c.Lead || !known(c.count(p, t-c.Lead)) {
				bands = c.GapBands
				o.Stale++
			}
			low, high := c.band(bands, value, unrest[t])
			o.Value[p][i], o.Low[p][i], o.High[p][i] = c.Floor+c.Unit*value, c.Floor+c.Unit*low, c.Floor+c.Unit*high
		}
	}
	return o
}

// scores compares the three predictors on the rows for which all have something to say. It is nil if there are none.
func (o *Outlook) scores() *Scores {
	var s Scores
	for p, observed := range o.Observed {
		for i, y := range observed {
			value, mean, last := o.Value[p][i], o.Mean[p][i], o.Last[p][i]
			if !known(y + value + mean + last) {
				continue
			}
			square := func(v float32) float64 { return math.Pow(float64(v)-float64(y), 2) }
			s.Rows, s.Network, s.Baseline, s.Last = s.Rows+1, s.Network+square(value), s.Baseline+square(mean), s.Last+square(last)
			if o.Low[p][i] <= y && y <= o.High[p][i] {
				s.Coverage++
			}
		}
	}
	if s.Rows == 0 {
		return nil
	}
	for _, sum := range []*float64{&s.Network, &s.Baseline, &s.Last, &s.Coverage} {
		*sum /= float64(s.Rows)
	}
	return &s
}
