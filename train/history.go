package train

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"math"
	"slices"

	"github.com/geokern/geokern/internal/base/calendar"
	"github.com/geokern/geokern/kernels"
)

// CountsInfo is what [Info] says of a model of the history recipe.
type CountsInfo struct {
	Target       string `json:"target"`
	AbsentIsZero bool   `json:"absent_is_zero"`
	Step         Step   `json:"step"`
	Lead         int    `json:"lead"`    // steps
	Through      int64  `json:"through"` // the start of the last training step, in seconds since 1970
	Weather      bool   `json:"weather"`
	Outages      int    `json:"outages"` // steps of the table in which a usually busy map was empty

	// The network counts in units above a floor, which are 1 and 0 for whole numbers that are not negative.
	Floor float32 `json:"floor"`
	Unit  float32 `json:"unit"`
	Whole bool    `json:"whole"`

	Windows []Window `json:"windows"`
	// The keys of the embeddings. The busiest places have one each, beside one that the others share.
	KeyedPlaces int `json:"keyed_places"`
	DayParts    int `json:"day_parts"`
	Days        int `json:"days"`

	Scale  float64   `json:"scale"`  // of the network's target
	Linear []float32 `json:"linear"` // the regression's weight for each input
	// Trust is the share of the network's correction that is used. It is under 1 if that did better in validation.
	Trust float64 `json:"trust"`
	// Bands hold 90 % of the validation counts. GapBands are for a step whose last known count is missing.
	Bands    []Band `json:"bands"`
	GapBands []Band `json:"gap_bands"`
}

// History predicts a place's count from the recent counts there and elsewhere; see [Prepare]. It has strong decay and
// few epochs because the inputs that all places share tell the steps apart, so a network soon learns them by heart.
func History() Recipe {
	return Recipe{
		Name: "history", Hidden: []int{32, 32}, Activation: kernels.ReLU, Optimizer: kernels.Adam,
		Rate: 0.005, Decay: 0.3, Dropout: 0.1, Cosine: true, Epochs: 6, Patience: 6, Residual: true,
	}
}

// CountOptions say what is to be learned from [Counts].
type CountOptions struct {
	Lead    int // how many steps before a predicted one the last known step is; 0 is 1
	Split   Split
	Threads int // 0 is every core; no result depends on it
}

// Prepared is counts turned into examples. Any number of recipes may be fitted to it, also at once.
type Prepared struct {
	record         *record
	parts          [3][]int // the steps of each
	learn, heldOut kernels.Examples
}

// minTrainingSteps is the least that must be left to learn from, once the lead has been taken off.
const minTrainingSteps = 4

// Prepare makes the examples of the history recipe. The counts must not change while the result is in use.
func Prepare(ctx context.Context, c *Counts, o CountOptions) (*Prepared, error) {
	if err := cmp.Or(c.Check(), o.Split.Check()); err != nil {
		return nil, err
	}
	if o.Lead < 0 || o.Threads < 0 {
		return nil, fmt.Errorf("a lead of %d steps on %d threads; neither can be negative", o.Lead, o.Threads)
	}
	parts, split, err := o.Split.divideSteps(c)
	if err != nil {
		return nil, err
	}
	info := &CountsInfo{Target: c.Target, AbsentIsZero: c.AbsentIsZero, Step: c.Step, Lead: max(1, o.Lead), Through: c.Time(slices.Max(parts[training]))}
	if first, _ := slices.BinarySearch(parts[training], info.Lead); len(parts[training])-first < minTrainingSteps {
		return nil, fmt.Errorf("the record is too short: the training dates %v hold %d steps of %v, and a lead of %v needs %d; use a longer record, a shorter step or a shorter lead",
			split.Train, len(parts[training]), c.Step, c.Step.Times(info.Lead), info.Lead+minTrainingSteps)
	}
	m := &Model{info: Info{Counts: info, Split: split, CellSize: c.CellSize, CellWidth: c.CellWidth}}
	m.setPlaces(slices.SortedFunc(slices.Values(c.Places), Place.Compare))
	if size := len(m.places) * seasonOf(c.Step).talliesLen(); size > 2*maxSlots {
		return nil, fmt.Errorf("%d places by the steps of a week make %d means, and the limit is %d; use fewer places or longer steps", len(m.places), size/2, maxSlots)
	}
	// The tallies at the last training step are met a lead later.
	r, err := newRecord(m, c, c.Steps()+info.Lead, o.Threads)
	if err != nil {
		return nil, err
	}
	m.info.Table = c.fingerprint(r.places, r.values)
	r.measure(parts[training])
	if m.tallies, err = r.followAll(ctx); err != nil {
		return nil, err
	}
	p := &Prepared{record: r, parts: parts}
	return p, p.makeExamples(ctx)
}

// divideSteps returns each part's steps, by the date on which they start.
func (s Split) divideSteps(c *Counts) (parts [3][]int, settled Split, err error) {
	var steps []int
	var dates []int32
	for t := range c.Steps() {
		if slices.ContainsFunc(c.Values, func(values []float32) bool { return known(values[t]) }) {
			date, _ := calendar.Split(c.Time(t))
			steps, dates = append(steps, t), append(dates, int32(date))
		}
	}
	if steps == nil {
		return parts, s, errors.New("the counts hold no value")
	}
	if settled, err = s.settle(slices.Compact(slices.Clone(dates))); err != nil {
		return parts, s, err
	}
	for i, t := range steps {
		if p := settled.partOf(dates[i]); p >= 0 {
			parts[p] = append(parts[p], t)
		}
	}
	return parts, settled, nil
}

// measure takes from the training steps the units, the table of means that is the baseline, and the weather's range.
func (r *record) measure(steps []int) {
	slots := r.season.slots()
	r.model.offsets, r.Whole, r.Unit = make([]float32, len(r.places)*slots), true, 1
	var all tally
	for p, values := range r.values {
		bySlot := make([]tally, slots)
		for _, t := range steps {
			if v := values[t]; known(v) {
				bySlot[r.slots[t]].add(float64(v))
				r.Floor, r.Whole = min(r.Floor, v), r.Whole && v == float32(int64(v))
			}
		}
		whole := merged(bySlot)
		all.merge(whole)
		for slot, t := range bySlot {
			r.model.offsets[p*slots+slot] = float32(t.meanOr(whole.meanOr(math.NaN())))
		}
	}
	for i, mean := range r.model.offsets {
		if !known(mean) {
			r.model.offsets[i] = float32(all.meanOr(0))
		}
	}
	// Other values are put on the scale of middling counts, as the priors are in counts.
	if mean := float32(all.meanOr(0)) - r.Floor; !r.Whole && mean > 1e-20 {
		r.Unit = mean / 20
	}
	r.Whole = r.Whole && r.Floor == 0
	for i, weather := range [][]float32{r.source.Temperature, r.source.Precipitation} {
		var values []float32
		for _, t := range steps {
			if v := at(weather, t); known(v) {
				values = append(values, v)
			}
		}
		if slices.Sort(values); 2*len(values) >= len(steps) {
			r.Weather = true
			*[]*Range{&r.model.info.Temperature, &r.model.info.Precipitation}[i] = Range{values[0], values[len(values)/2], values[len(values)-1]}
		}
	}
}

// An embedding learns noise unless each key has so many rows, or so many cycles of its own.
const (
	maxKeyedPlaces = 255
	minKeyRows     = 500
	minKeyCycles   = 8
)

// One training row in unkeyedShare is shown with the key that a new place has, so that it too is learned.
const unkeyedShare = 20

func (p *Prepared) makeExamples(ctx context.Context) (err error) {
	r, m, steps := p.record, p.record.model, p.parts[training]
	r.trainingSteps = len(steps)
	r.Windows, r.DayParts, r.Days = chooseWindows(r.season, r.Lead, len(steps)), 1, 1
	if len(steps) >= minKeyCycles*r.Step.within(calendar.SecondsPerDay) {
		r.DayParts = min(r.season.dayParts, 48)
	}
	if len(steps) >= minKeyCycles*r.season.steps {
		r.Days = r.season.days
	}
	// The usual level means little before a cycle has passed, but a short record cannot spare one.
	settled, _ := slices.BinarySearch(steps, r.all.first+min(r.season.steps, (len(steps)-r.Lead)/4))
	rows := r.draw(steps[settled:], maxLearnedRows)
	if rowsIn(rows) == 0 {
		return fmt.Errorf("no place has a value in the training dates %v and another at least %v before it", m.info.Split.Train, r.Step.Times(r.Lead))
	}
	busiest := make([]int, len(r.places))
	for i := range busiest {
		busiest[i] = i
	}
	slices.SortStableFunc(busiest, func(a, b int) int { return len(rows[b].steps) - len(rows[a].steps) })
	m.placeKeys = make([]int32, len(r.places))
	for _, place := range busiest[:min(len(busiest), maxKeyedPlaces)] {
		if len(steps) >= minKeyRows && len(rows[place].steps) >= minKeyRows {
			r.KeyedPlaces++
			m.placeKeys[place] = int32(r.KeyedPlaces)
		}
	}
	if m.cells == nil {
		if m.alike, err = r.findAlike(ctx, steps[settled:], busiest); err != nil {
			return err
		}
	}
	maker := r.newInputMaker()
	if p.learn, _, err = maker.examples(ctx, rows); err != nil {
		return err
	}
	for i, keys := 0, p.learn.Keys[0].Int32s(); i < len(keys); i += unkeyedShare {
		keys[i] = 0
	}
	if rows = r.draw(p.parts[validation], maxLearnedRows/4); rowsIn(rows) > 0 {
		p.heldOut, _, err = maker.examples(ctx, rows)
		m.info.ValidateRows = rowsIn(rows)
	}
	m.info.TrainRows = p.learn.Target.Size()
	for place := range r.places {
		for _, t := range p.parts[test] {
			if known(at(r.values[place], t)) {
				m.info.TestRows++
			}
		}
	}
	for _, out := range r.outage {
		if out {
			r.Outages++
		}
	}
	return err
}

func rowsIn(rows []stepRows) (n int) {
	for _, some := range rows {
		n += len(some.steps)
	}
	return n
}

// maxLearnedRows bounds the time and memory of training. The network is too small to gain from more.
const maxLearnedRows = 1 << 20

// draw picks the rows to learn from. The error in counts is spread² times the network's, and the fused step has no
// weights, so a row is taken with a chance in proportion to spread², or several times if that is over 1. The empty
// cells of a grid then cost nothing.
func (r *record) draw(steps []int, most int) []stepRows {
	each := func(p int, visit func(t int, weight float64)) {
		s := &r.series[p]
		for _, t := range steps {
			if t >= s.first && known(r.count(p, t)) {
				spread := float64(r.spread(s, t))
				visit(t, spread*spread)
			}
		}
	}
	var weights tally
	for p := range r.places {
		each(p, func(_ int, weight float64) { weights.add(weight) })
	}
	// (Σw)² / Σw² rows of equal weight would tell as much as all of these. Half as many again make up for the draw.
	gain := min(1.5*weights.sum/weights.squares, weights.count/weights.sum, float64(most)/weights.sum)
	rows, owed := make([]stepRows, len(r.places)), 0.5
	for p := range rows {
		rows[p].place = p
		each(p, func(t int, weight float64) {
			for owed += weight * gain; owed >= 1; owed-- {
				rows[p].steps = append(rows[p].steps, int32(t))
			}
		})
	}
	return rows
}

// Fit trains a model on the examples, sets its bands and scores it. The split of the options is not used.
// The same counts, options and back end give the same model at any thread count.
func (p *Prepared) Fit(ctx context.Context, trainer kernels.Trainer, options Options) (*Model, Effort, error) {
	if err := options.Recipe.Check(); err != nil {
		return nil, Effort{}, err
	}
	m, counts := *p.record.model, *p.record.CountsInfo
	counts.Trust, m.info.Counts = 1, &counts
	m.start(options)
	r := run{model: &m, rows: p.learn, held: p.heldOut}
	err := r.train(ctx, trainer, options)
	if err == nil {
		err = p.finish(ctx, trainer, &m)
	}
	if err != nil {
		return nil, r.effort, err
	}
	m.info.Finished = true
	return &m, r.effort, nil
}

// finish sets the trust and the bands on the validation steps, or if there are none on the last training steps.
func (p *Prepared) finish(ctx context.Context, trainer kernels.Trainer, m *Model) error {
	r := *p.record
	r.model, r.CountsInfo = m, m.info.Counts
	steps, validated := p.parts[validation], m.info.ValidateRows > 0
	if !validated {
		steps = p.parts[training][len(p.parts[training])*3/4:]
	}
	maker := r.newInputMaker()
	made, err := maker.predict(ctx, trainer, m.weights, steps[0], steps[len(steps)-1]+1)
	if err != nil {
		return err
	}
	if validated {
		r.Trust = made.bestTrust()
	}
	if r.Bands, r.GapBands = made.bands(); validated {
		m.info.Validation = made.outlook().scores()
	}
	if steps = p.parts[test]; len(steps) > 0 {
		if made, err = maker.predict(ctx, trainer, m.weights, steps[0], steps[len(steps)-1]+1); err != nil {
			return err
		}
		m.info.Test = made.outlook().scores()
	}
	return nil
}
