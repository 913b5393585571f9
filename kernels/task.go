package kernels

import "math"

// Task is a kernel and a batch of queries, in the units of a [Packed].
type Task struct {
	Terms  []Term
	Points []Point

	// Precise tells the back end how to find the angle θ between two places.
	//
	// If it is false, they are close and the width is ample. With c the
	// squared length of Place − Point.Place, θ² = c·P(c), where P is the
	// polynomial [NearSeries].
	//
	// If it is true, take Δ = (Place − Point.Place) + (PlaceRest − Point.PlaceRest),
	// or the same from the antipode if c > 2, and G = [FarSeries] at |Δ|². Then
	// (east, north) = (Δ·East, Δ·North) times G. From the antipode, first add
	// 1e-9 to north, and multiply by π/|(east, north)| − G instead.
	// θ² = east² + north².
	Precise bool

	kernel  *Kernel
	queries []Query
}

// Term is one Gaussian, of weight 2^−(exponent + Offset). A product kernel is
// one term, and a sum kernel up to three. With s, h and d the gaps in Season,
// Hour and Date, the exponent is
//
//	Bias + Space·θ² + (Season·s)² + (Hour·h)² + (Date·d)² + |Whiten·(east, north, s, h)|²
//
// and a back end may skip the parts whose factor is 0.
type Term struct {
	Offset                    float64
	Space, Season, Hour, Date float32
	// Whiten is lower triangular. It is nil but in a multivariate kernel, whose
	// tasks are Precise and whose Space, Season and Hour are 0.
	Whiten *[4][4]float32
}

// Point is a query in the units of a [Packed].
type Point struct {
	Place, PlaceRest       [3]float32
	Antipode, AntipodeRest [3]float32
	East, North            [3]float32 // unit vectors; East[2] is 0
	Season, Hour, Date     int32
	Base, Limit            int32
}

// NearSeries returns the coefficients, constant first, of θ²/c in the squared
// chord c. They are good to 1.4e-7 for c up to 0.44 (4,300 km on Earth).
func NearSeries() [4]float32 {
	return [4]float32{1, 0.0833392739, 0.01103081, 0.00208835909}
}

// FarSeries returns the coefficients, constant first, of θ/sin θ in the squared
// chord c. They are good to 1e-7 for c up to 2, a quarter of the way round.
func FarSeries() [9]float32 {
	return [9]float32{
		1, 0.166662931, 0.033392027, 0.0068311193, 0.0023756444,
		-0.000716900046, 0.000909344177, -0.00032156604, 6.6977329e-05,
	}
}

const (
	nearChord = 0.66 // where NearSeries ends
	// A place that is x from the centre is rounded by about 6e-8·x. Up to this
	// many widths from the centre, that is under 1e-5 widths.
	nearWidths = 160
)

// units gives one step of Season in days, and one of Hour in hours.
func (k *Kernel) units() (season, hour float64) {
	season, hour = 1, 1.0/3600
	if k.Seasonal {
		season = k.YearDays / (1 << 32)
	}
	if k.HourWrap {
		hour = 24.0 / (1 << 32)
	}
	return season, hour
}

// terms compiles a valid kernel.
func (p *Packed) terms(k *Kernel) []Term {
	seasonUnit, hourUnit := k.units()
	exponent := func(unit, width float64) float64 { return -k.LogGaussian(unit, width) * math.Log2E }
	root := func(unit, width float64) float32 { return float32(math.Sqrt(exponent(unit, width))) }

	base := Term{Offset: -p.topLogWeight * math.Log2E, Date: root(1/k.YearDays, k.yearWidth())}
	space, season, hour := float32(exponent(k.EarthKm, k.Km)), root(seasonUnit, k.Days), root(hourUnit, k.Hours)
	switch k.Form {
	case Sum:
		var terms []Term
		for i, term := range []Term{{Space: space}, {Season: season}, {Hour: hour}} {
			if k.Mix[i] > 0 {
				term.Offset, term.Date = base.Offset-math.Log2(k.Mix[i]), base.Date
				terms = append(terms, term)
			}
		}
		return terms
	case Multivariate:
		whiten, _ := k.whitening()
		base.Whiten = new([4][4]float32)
		for i, row := range whiten {
			for j, unit := range []float64{k.EarthKm, k.EarthKm, seasonUnit, hourUnit} {
				base.Whiten[i][j] = float32(row[j] * unit * math.Sqrt(math.Log2E))
			}
		}
	default:
		base.Space, base.Season, base.Hour = space, season, hour
	}
	return []Term{base}
}

// point packs q, and says whether it needs a Precise task.
func (p *Packed) point(k *Kernel, q *Query, point *Point) (precise bool) {
	// This is frame, in numbers that stay in registers.
	sinLat, cosLat := sincos(q.Lat)
	sinLon, cosLon := sincos(q.Lon)
	reach := 0.0
	set := func(axis int, up, east, north float64) {
		x := up - p.origin[axis]
		reach += x * x
		point.Place[axis], point.PlaceRest[axis] = split(x)
		point.Antipode[axis], point.AntipodeRest[axis] = split(-up - p.origin[axis])
		point.East[axis], point.North[axis] = float32(east), float32(north)
	}
	set(0, cosLat*cosLon, -sinLon, -sinLat*cosLon)
	set(1, cosLat*sinLon, cosLon, -sinLat*sinLon)
	set(2, sinLat, 0, cosLat)
	point.Season, point.Hour, point.Date = p.season(q.Day), p.hour(q.Second()), int32(q.Day)

	// Adding 2³¹ to both sides turns an unsigned comparison into a signed one.
	switch {
	case !p.byStation:
		point.Base, point.Limit = math.MinInt32, int32(p.rank(k.Deadline(*q)))+math.MinInt32
	case q.Omit: // the omitted station, alone, lands on the largest int32
		point.Base, point.Limit = q.Station-math.MaxInt32, math.MaxInt32
	default:
		point.Base, point.Limit = math.MinInt32, math.MaxInt32
	}

	reach = math.Sqrt(reach)
	return k.Form == Multivariate || reach+p.radius > nearChord || max(reach, p.radius)*k.EarthKm > nearWidths*k.Km
}
