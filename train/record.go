package train

import (
	"cmp"
	"context"
	"fmt"
	"math"
	"runtime"
	"slices"

	"github.com/geokern/geokern/internal/base/parallel"
)

// A record is some counts as a history model sees them. Training, scoring and predicting all take their inputs from
// one, in which nothing at a step depends on a count less than the lead before it.
type record struct {
	*CountsInfo
	model   *Model
	source  *Counts
	steps   int // which may run past the counts
	workers int

	trainingSteps int // 0 when predicting

	places  []Place     // the model's and the counts', in order
	values  [][]float32 // as given; nil for a place that the counts lack
	ordinal []int       // each place's number in the model, or -1 if it is new
	trained []int       // the inverse of ordinal

	season    season
	tallier   tallier
	slots     []int32
	through   int // the last training step, which may lie outside the record
	driftKeep float32
	effects   [][2]float32
	outage    []bool
	series    []series
	all       series // the total of the model's places
}

// newRecord lays so many steps of the counts beside a model's places.
func newRecord(m *Model, c *Counts, steps, threads int) (*record, error) {
	info := m.info.Counts
	r := &record{
		CountsInfo: info, model: m, source: c, steps: steps, workers: cmp.Or(threads, runtime.GOMAXPROCS(0)),
		season: seasonOf(info.Step), through: c.Step.Index(c.Start, info.Through),
		slots: make([]int32, steps), effects: make([][2]float32, steps), outage: make([]bool, steps),
	}
	r.places = slices.Compact(slices.SortedFunc(slices.Values(slices.Concat(m.places, c.Places)), Place.Compare))
	if len(r.places) > 2*MaxRows/steps {
		return nil, fmt.Errorf("%d places by %d steps are too many; use a shorter history or nearer dates", len(r.places), steps)
	}
	r.values, r.ordinal = make([][]float32, len(r.places)), slices.Repeat([]int{-1}, len(r.places))
	for i, place := range c.Places {
		r.values[r.find(place)] = c.Values[i]
	}
	var zeros []float32
	for i, place := range m.places {
		p := r.find(place)
		if r.ordinal[p], r.trained = i, append(r.trained, p); r.values[p] == nil && c.AbsentIsZero {
			zeros = slices.Grow(zeros, c.Steps()-len(zeros))[:c.Steps()]
			r.values[p] = zeros
		}
	}
	for t := range r.slots {
		r.slots[t] = int32(r.season.slot(c.Time(t)))
	}
	r.tallier = newTallier(r.season)
	memory := 12.0 // steps, or a week if that is longer
	if r.season.weekly {
		memory = max(memory, float64(r.season.steps))
	}
	r.driftKeep = float32(math.Exp(-1 / memory))
	return r, nil
}

// find returns the number of a place, or -1.
func (r *record) find(place Place) int {
	if p, found := slices.BinarySearchFunc(r.places, place, Place.Compare); found {
		return p
	}
	return -1
}

// count is a place's value in the model's units, and unknown in a gap or an outage.
func (r *record) count(p, t int) float32 {
	if r.outage[t] {
		return unknown
	}
	return max(0, at(r.values[p], t)-r.Floor) / r.Unit
}

// followAll works out every series, and returns the tallies at the last training step.
func (r *record) followAll(ctx context.Context) ([]float32, error) {
	kept := make([]tallies, 1+len(r.places))
	kept[0], r.series = r.shareEffects(), make([]series, len(r.places))
	err := parallel.Each(ctx, len(r.places), r.workers, func(p, _ int) error {
		r.series[p], kept[1+p] = r.follow(p)
		return nil
	})
	if err != nil {
		return nil, err
	}
	r.sum(&r.all, r.trained)
	r.measureDrift(&r.all, nil)
	return slices.Concat(kept...), parallel.Each(ctx, len(r.places), r.workers, func(p, _ int) error {
		r.measureDrift(&r.series[p], &r.all)
		return nil
	})
}

// A zone's neighbours are the few whose departures from the usual have gone most with its own, among the busiest.
const (
	zoneNeighbours = 4
	maxCandidates  = 128
	maxCompared    = 2048 // steps
)

// neighbours lists the model's places around one. A place that has none is its own.
func (r *record) neighbours(p int) (around []int) {
	if place := r.places[p]; place.Zone == "" {
		for i := range int32(9) {
			if q := r.find(Place{Cell: Cell{place.X + i%3 - 1, place.Y + i/3 - 1}}); q >= 0 && q != p && r.ordinal[q] >= 0 {
				around = append(around, q)
			}
		}
	} else if i := r.ordinal[p]; i >= 0 {
		for _, j := range r.model.alike[i*zoneNeighbours:][:zoneNeighbours] {
			if j >= 0 {
				around = append(around, r.trained[j])
			}
		}
	}
	if around == nil {
		return []int{p}
	}
	return around
}

// findAlike chooses each zone's neighbours by correlation over some steps, with -1 where too few are clearly alike.
func (r *record) findAlike(ctx context.Context, steps []int, busiest []int) ([]int32, error) {
	stride := (len(steps)+maxCompared-1)/maxCompared | 1
	departures := func(p int) []float32 {
		s := &r.series[p]
		var values []float32
		squares := float32(1e-20)
		for i := 0; i < len(steps); i += stride {
			// What all places did at that step is taken out, or the busiest zones would be alike to every one.
			t := steps[i]
			v := anomaly(s.counts[t], s.usual[t]*(r.all.counts[t]+1)/(r.all.usual[t]+1))
			values, squares = append(values, v), squares+v*v
		}
		for i := range values {
			values[i] /= sqrt(squares)
		}
		return values
	}
	busiest = busiest[:min(len(busiest), maxCandidates)]
	candidates := make([][]float32, len(busiest))
	for i, p := range busiest {
		candidates[i] = departures(p)
	}
	alike := slices.Repeat([]int32{-1}, zoneNeighbours*len(r.places))
	return alike, parallel.Each(ctx, len(r.places), r.workers, func(p, _ int) error {
		own, correlations := departures(p), make([]float32, len(busiest))
		for i, other := range candidates {
			for t, v := range own {
				correlations[i] += v * other[t]
			}
		}
		// Among unrelated zones, chance gives a correlation of about 1/√n.
		for found := 0; found < zoneNeighbours; {
			best := slices.Index(correlations, slices.Max(correlations))
			if correlations[best] < 3/sqrt(float32(len(own))) {
				break
			}
			if correlations[best] = 0; busiest[best] != p {
				alike[p*zoneNeighbours+found] = int32(busiest[best])
				found++
			}
		}
		return nil
	})
}
