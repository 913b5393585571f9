package kernels

import (
	"math"
	"slices"
	"sync"

	"gorgonia.org/tensor"

	"github.com/geokern/geokern/internal/base/pages"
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
	span         float64 // from the least value to the greatest; +Inf if rows stand for unseen readings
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
	end := p.survey()
	p.packPlaces()
	n := p.Len()
	var season, hour, date, key []int32
	var value []float32
	season, p.Season = column[int32](n)
	hour, p.Hour = column[int32](n)
	date, p.Date = column[int32](n)
	key, p.Key = column[int32](n)
	value, p.Value = column[float32](n)
	// A season takes two divisions, and most days have many readings.
	firstDay, _ := splitTime(p.start)
	seasons := make([]int32, min(n/4, int((end-p.start)/daySeconds)+2))
	for i := range seasons {
		seasons[i] = l.season(firstDay + i)
	}
	inParallel(n, packGrain, func(from, to int) {
		for i := from; i < to; i++ {
			day, second := splitTime(r.Time[i])
			if hour[i], date[i] = l.hour(second), int32(day); day-firstDay < len(seasons) {
				season[i] = seasons[day-firstDay]
			} else {
				season[i] = l.season(day)
			}
		}
		for i := from; i < to; i++ {
			value[i] = float32(r.seaLevel(i, l.lapse) - p.centre)
			if !l.byStation {
				key[i] = int32(p.rank(r.Time[i]))
			} else if r.Station != nil {
				key[i] = r.Station[r.site(i)]
			}
		}
	})
	if r.LogWeight != nil || r.Variance != nil {
		p.packTotals()
	}
	p.arrange()
	return p
}

// packPlaces centres the places on the middle of a sample of them, so that each is worked out once.
func (p *Packed) packPlaces() {
	const sampled, worthSharing = 1 << 12, 4 // sites, and readings at a site
	r, all := p.source, emptyBox()
	for i := 0; i < len(r.Lat); i += 1 + (len(r.Lat)-1)/sampled {
		all.cover(placeAt(r.Lat[i], r.Lon[i]))
	}
	for axis := range p.origin {
		p.origin[axis] = (all.low[axis] + all.high[axis]) / 2
	}
	var place, rest [3][]float32
	for axis := range place {
		place[axis], p.Place[axis] = column[float32](p.Len())
		rest[axis], p.PlaceRest[axis] = column[float32](p.Len())
	}
	var sites []vector
	if r.sites != nil && worthSharing*len(r.Lat) <= p.Len() {
		sites = pages.Make[vector](len(r.Lat))
		for i := range sites {
			sites[i][0], sites[i][1], sites[i][2] = placeAt(r.Lat[i], r.Lon[i])
			all.cover(sites[i][0], sites[i][1], sites[i][2])
		}
	}
	var mu sync.Mutex
	inParallel(p.Len(), packGrain, func(from, to int) {
		var cache placeCache
		if r.sites == nil {
			cache = newPlaceCache(to - from)
		}
		own := emptyBox()
		for i := from; i < to; i++ {
			var x, y, z float64
			if site := r.site(i); sites != nil {
				x, y, z = sites[site][0], sites[site][1], sites[site][2]
			} else {
				x, y, z = cache.placeAt(r.Lat[site], r.Lon[site])
				own.cover(x, y, z)
			}
			place[0][i], rest[0][i] = split(x - p.origin[0])
			place[1][i], rest[1][i] = split(y - p.origin[1])
			place[2][i], rest[2][i] = split(z - p.origin[2])
		}
		mu.Lock()
		defer mu.Unlock()
		all.join(own)
	})
	var corner vector
	for axis, x := range p.origin {
		corner[axis] = max(all.high[axis]-x, x-all.low[axis])
	}
	p.radius = corner.distance(vector{})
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

// survey finds the centres that keep the packed values and times small, and returns the latest time.
func (p *Packed) survey() int64 {
	r := p.source
	sum, least, greatest, start, end := 0.0, math.Inf(1), math.Inf(-1), r.Time[0], r.Time[0]
	for i, t := range r.Time {
		v := r.seaLevel(i, p.lapse)
		if sum, start, end = sum+v, min(start, t), max(end, t); v < least {
			least = v
		}
		if v > greatest {
			greatest = v
		}
	}
	if p.centre, p.span, p.start = sum/float64(p.Len()), greatest-least, start; r.Variance != nil {
		p.span = math.Inf(1)
	}
	if !p.byStation && end-start >= math.MaxUint32 {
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
	return end
}

func column[T float32 | int32](n int) ([]T, *tensor.Dense) {
	data := pages.Make[T](n)
	return data, tensorOf(data)
}

func tensorOf[T float32 | int32](data []T) *tensor.Dense {
	return tensor.New(tensor.WithShape(len(data)), tensor.WithBacking(data))
}

// split gives x as two float32 numbers whose sum keeps 48 bits of it.
func split(x float64) (high, rest float32) {
	high = float32(x)
	return high, float32(x - float64(high))
}
