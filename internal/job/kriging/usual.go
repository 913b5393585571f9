package kriging

import (
	"math"
	"sync"

	"github.com/geokern/geokern/internal/base/series"
)

const (
	yearSeconds = 365.2425 * day
	// Functions of time: 1 and two daily harmonics, and in a long record also
	// three yearly harmonics, the change of the daily cycle with the season, and a trend.
	dailyWaves, allWaves = 5, 16
	// Functions of place: 1, three coordinates and height.
	slopes = 5
)

// The usual value is what a place and time would have without weather:
//
//	usual(s, t) = level − lapse·height(s) + Σⱼ waveⱼ(t)·(Σₖ βⱼₖ·slopeₖ(s) + δⱼ(s))
//
// β is a ridge regression over all sites. δ is the same over the nearest sites'
// residuals, and needs a record of a year: in a shorter one it would be weather.
//
// Such a record also shows where and when the weather swings most, as in a
// northern winter. Anomalies are kriged in units of
//
//	swing(s, t) = 1 + Σⱼ Σₖ γⱼₖ·waveⱼ(t)·slopeₖ(s)
type usual struct {
	*record
	usualKey
	waves          int
	level          float64
	centre         vector
	radius, height float64 // km: of the sites about their centre, and their mean height
	first, last    int64
	count          int     // readings
	mass           float64 // their number, with a crowd as one
	negative       bool    // some reading that was looked at is
	beta, gamma    [allWaves][slopes]float64

	anchors *tree // the sites that have sums, or nil
	sums    map[int32]*waveSums
	deltas  sync.Map // by site
}

// usualKey says which readings a usual value is made from.
type usualKey struct {
	end   int64 // those before it
	lapse float64
	// Unless folds is 0, the stations whose number leaves this remainder are left out.
	folds, fold int32
}

// waveSums are one site's normal equations.
type waveSums struct {
	square [allWaves][allWaves]float64 // the lower triangle
	value  [allWaves]float64
}

// angles are the cosines and sines of a time within its day and its year.
type angles struct{ dayCos, daySin, yearCos, yearSin float64 }

// A clock remembers the angles of the times that it last saw.
type clock struct {
	seen [256]struct {
		time int64
		angles
	}
	waves [allWaves]float64 // scratch
}

func (c *clock) at(time int64) *angles {
	e := &c.seen[uint64(time)*0x9e3779b97f4a7c15>>56]
	if e.time != time || e.angles == (angles{}) {
		e.time = time
		e.daySin, e.dayCos = math.Sincos(2 * math.Pi * float64(time%day) / day)
		e.yearSin, e.yearCos = math.Sincos(2 * math.Pi * float64(time%yearSeconds) / yearSeconds)
	}
	return &e.angles
}

// stiffness is each wave's ridge: the fine ones need more evidence.
var stiffness = [allWaves]float64{0.01, 1, 1, 4, 4, 0.3, 0.3, 3, 3, 8, 8, 3, 3, 3, 3, 3}

func (u *usual) wavesAt(c *clock, time int64, w *[allWaves]float64) {
	if w[0] = 1; u.waves == 1 {
		return
	}
	a := *c.at(time)
	if u.timing == series.Daily {
		a.dayCos, a.daySin = 0, 0
	}
	w[1], w[2], w[3], w[4] = a.dayCos, a.daySin, a.dayCos*a.dayCos-a.daySin*a.daySin, 2*a.dayCos*a.daySin
	if u.waves == allWaves {
		w[5], w[6], w[7], w[8] = a.yearCos, a.yearSin, a.yearCos*a.yearCos-a.yearSin*a.yearSin, 2*a.yearCos*a.yearSin
		w[9], w[10] = w[7]*w[5]-w[8]*w[6], w[8]*w[5]+w[7]*w[6]
		w[11], w[12], w[13], w[14] = w[1]*w[5], w[1]*w[6], w[2]*w[5], w[2]*w[6]
		// The trend is not carried on past the record, and a short record has none.
		if w[15] = 0; u.last-u.first > 10*yearSeconds {
			w[15] = 2*float64(min(max(time, u.first), u.last)-u.first)/float64(u.last-u.first) - 1
		}
	}
}

func (u *usual) slopesAt(at *vector, height float64) [slopes]float64 {
	// Far outside the sites, the slopes level off.
	const reach = 3
	scale := 1 / u.radius
	if square := at.square(&u.centre); square > reach*reach*u.radius*u.radius {
		scale = reach / math.Sqrt(square)
	}
	return [slopes]float64{1, scale * (at[0] - u.centre[0]), scale * (at[1] - u.centre[1]), scale * (at[2] - u.centre[2]), height - u.height}
}

// A plane is the usual value at one time without δ, as a factor for each slope.
type plane [slopes]float64

func (u *usual) planeAt(w *[allWaves]float64) plane {
	return plane{0: u.level, slopes - 1: -u.lapse}.plus(u.beta[:u.waves], w)
}

// swingAt is to the swing what planeAt is to the usual value.
func (u *usual) swingAt(w *[allWaves]float64) plane {
	if u.waves < allWaves {
		return plane{1}
	}
	return plane{1}.plus(u.gamma[:], w)
}

func (p plane) plus(factors [][slopes]float64, w *[allWaves]float64) plane {
	for j := range factors {
		for k, b := range &factors[j] {
			p[k] += w[j] * b
		}
	}
	return p
}

func (p *plane) swing(s [slopes]float64) float64 { return min(max(p.at(s), 0.4), 2.5) }

func (p *plane) at(s [slopes]float64) float64 {
	return p[0] + p[1]*s[1] + p[2]*s[2] + p[3]*s[3] + p[4]*s[4]
}

func newUsual(r *record, key usualKey) *usual {
	u := &usual{record: r, usualKey: key, waves: 1, first: never, last: math.MinInt64}
	var used []int32
	for i := range r.sites {
		s := &r.sites[i]
		if end := r.before(s, key.end); end > s.from && (key.folds == 0 || r.station(int32(i))%key.folds != key.fold) {
			used, u.count = append(used, int32(i)), u.count+end-s.from
			u.mass += float64(end-s.from) / float64(s.crowd)
			u.first, u.last = min(u.first, r.times[s.from]), max(u.last, r.times[end-1])
			u.centre, u.height = vector{u.centre[0] + s.at[0], u.centre[1] + s.at[1], u.centre[2] + s.at[2]}, u.height+s.height
		}
	}
	if len(used) == 0 {
		return u
	}
	n := float64(len(used))
	u.centre, u.height = vector{u.centre[0] / n, u.centre[1] / n, u.centre[2] / n}, u.height/n
	for _, i := range used {
		s := &r.sites[i]
		u.radius += s.at.square(&u.centre) / n
		u.level += (r.values[s.from] + u.lapse*(s.height-u.height)) / n
	}
	u.radius = max(math.Sqrt(u.radius), 1e-3)
	// Less than two days cannot tell the daily cycle from the weather, nor less than a year the seasons.
	if span := u.last - u.first; span >= 350*day {
		u.waves = allWaves
	} else if span >= 2*day && r.timing == series.Instants {
		u.waves = dailyWaves
	}
	u.regress(used)
	return u
}
