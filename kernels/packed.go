package kernels

import (
	"math"
	"slices"

	"gorgonia.org/tensor"
)

// Packed is a set of readings as 32-bit tensors, a column each. They are in input
// order if they are loaded for Weights.
type Packed struct {
	// Place is the reading's point on the unit sphere less a centre, and
	// PlaceRest is what rounding it to float32 lost.
	Place, PlaceRest [3]*tensor.Dense

	// Season, Hour and Date are int32. Subtracting a [Point]'s, with overflow,
	// gives the signed gap: a cycle that wraps is laid over all 2³² values.
	Season, Hour, Date *tensor.Dense

	// Key is int32. A point sees the reading if Key − Base < Limit, in int32
	// arithmetic with overflow. That is the cut-off, or the omitted station.
	Key *tensor.Dense

	// Value is float32, at sea level and less a centre.
	Value *tensor.Dense

	// Bias, which is added to the exponent and is never negative, and Variance
	// are float32. Both are nil, or neither.
	Bias, Variance *tensor.Dense

	source *Readings
	layout
	origin       vector  // centre of the places
	radius       float64 // no place is further from origin
	centre       float64 // of the values
	topLogWeight float64 // what a Bias of 0 stands for
	start        int64   // earliest time
	instants     []int64 // the distinct times, if their span is too long for Key to count seconds

	tree  *tree   // nil if they are in input order
	order []int32 // where each was in the input
}

// Len is the number of readings.
func (p *Packed) Len() int { return len(p.source.Value) }

// layout is the part of a kernel that packing depends on. Widths are in it only
// roughly, so a search over widths seldom packs again.
type layout struct {
	yearDays  float64 // 0 unless seasonal
	hourWrap  bool
	byStation bool // Key is the station, not the time
	lapse     float64
	scales    scales
}

func (k *Kernel) layout() layout {
	l := layout{hourWrap: k.HourWrap, byStation: k.SeesAll(), lapse: k.Lapse}
	if k.Seasonal {
		l.yearDays = k.YearDays
	}
	return l
}

// season puts dates half a year apart exactly 2³¹ apart, so that the tie gets
// the same sign as in DayGap.
func (l *layout) season(day int) int32 {
	if l.yearDays == 0 {
		return int32(day)
	}
	half := l.yearDays / 2
	halves := math.Floor(float64(day) / half)
	rest := float64(day) - halves*half
	return int32(int64(halves)<<31 + int64(rest/half*(1<<31)+0.5))
}

func (l *layout) hour(second int) int32 {
	if l.hourWrap {
		return int32(int64(second) << 32 / daySeconds)
	}
	return int32(second)
}

// rank maps times to unsigned numbers, so that a reading's time is less than t
// exactly when its rank is less than t's.
func (p *Packed) rank(t int64) uint32 {
	if p.instants != nil {
		i, _ := slices.BinarySearch(p.instants, t)
		return uint32(i)
	}
	return uint32(min(max(t-p.start, 0), math.MaxUint32))
}

func pack(r *Readings, l layout) *Packed {
	p := &Packed{source: r, layout: l}
	sites := p.survey()
	n := p.Len()
	var place, rest [3][]float32
	for axis := range place {
		place[axis], p.Place[axis] = column[float32](n)
		rest[axis], p.PlaceRest[axis] = column[float32](n)
	}
	var season, hour, date, key []int32
	var value []float32
	season, p.Season = column[int32](n)
	hour, p.Hour = column[int32](n)
	date, p.Date = column[int32](n)
	key, p.Key = column[int32](n)
	value, p.Value = column[float32](n)

	inParallel(n, packGrain, func(from, to int) {
		places := newPlaceCache(to - from)
		for i := from; i < to; i++ {
			site := r.site(i)
			var at *vector
			if sites != nil {
				at = &sites[site]
			} else {
				at = places.vector(r.Lat[site], r.Lon[site])
			}
			for axis, x := range at {
				place[axis][i], rest[axis][i] = split(x - p.origin[axis])
			}
			day, second := splitTime(r.Time[i])
			season[i], hour[i], date[i] = l.season(day), l.hour(second), int32(day)
			value[i] = float32(r.seaLevel(i, l.lapse) - p.centre)
			if !l.byStation {
				key[i] = int32(p.rank(r.Time[i]))
			} else if r.Station != nil {
				key[i] = r.Station[site]
			}
		}
	})
	if r.LogWeight != nil || r.Variance != nil {
		p.packTotals()
	}
	p.arrange()
	return p
}

func (p *Packed) packTotals() {
	var bias, variance []float32
	bias, p.Bias = column[float32](p.Len())
	variance, p.Variance = column[float32](p.Len())
	for i, w := range p.source.LogWeight {
		bias[i] = float32((p.topLogWeight - w) * math.Log2E)
	}
	for i, v := range p.source.Variance {
		variance[i] = float32(v)
	}
}

// survey finds the centres that keep the packed numbers small. If the readings
// share their places, it returns those.
func (p *Packed) survey() (sites []vector) {
	r := p.source
	places := newPlaceCache(len(r.Lat))
	if r.sites != nil {
		sites = make([]vector, len(r.Lat))
		inParallel(len(sites), packGrain, func(from, to int) {
			for i := from; i < to; i++ {
				sites[i], _, _ = frame(r.Lat[i], r.Lon[i])
			}
		})
	}
	for i := range r.Lat {
		if sites != nil {
			places.cover(&sites[i])
		} else {
			places.vector(r.Lat[i], r.Lon[i])
		}
	}
	for i := range r.Value {
		p.centre += r.seaLevel(i, p.lapse)
	}
	p.centre /= float64(p.Len())
	for axis := range p.origin {
		p.origin[axis] = (places.low[axis] + places.high[axis]) / 2
	}
	p.radius = places.high.distance(p.origin)

	p.start = slices.Min(r.Time)
	if !p.byStation && slices.Max(r.Time)-p.start >= math.MaxUint32 {
		seen := make(map[int64]struct{})
		for _, t := range r.Time {
			if _, ok := seen[t]; !ok {
				seen[t] = struct{}{}
				p.instants = append(p.instants, t)
			}
		}
		slices.Sort(p.instants)
	}
	if r.LogWeight != nil {
		p.topLogWeight = slices.Max(r.LogWeight)
	}
	return sites
}

func column[T float32 | int32](n int) ([]T, *tensor.Dense) {
	data := make([]T, n)
	return data, tensor.New(tensor.WithShape(n), tensor.WithBacking(data))
}

// split gives x as two float32 numbers whose sum keeps 48 bits of it.
func split(x float64) (high, rest float32) {
	high = float32(x)
	return high, float32(x - float64(high))
}
