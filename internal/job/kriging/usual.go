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
	// A site counts as at most so many readings, since its own quirks never average out.
	siteWorth = 200
)

// The usual value is what a place and time would have without weather:
//
//	usual(s, t) = level − lapse·height(s) + Σⱼ waveⱼ(t)·(Σₖ βⱼₖ·slopeₖ(s) + δⱼ(s))
//
// β is a ridge regression over all sites. δ is the same over the nearest sites'
// residuals, and needs a record of a year: in a shorter one it would be weather.
type usual struct {
	*record
	usualKey
	waves          int
	level          float64
	centre         vector
	radius, height float64 // km: of the sites about their centre, and their mean height
	first, last    int64
	count          int  // readings
	negative       bool // some reading that was looked at is
	beta           [allWaves][slopes]float64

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
type clock [256]struct {
	time int64
	angles
}

func (c *clock) at(time int64) *angles {
	e := &c[uint64(time)*0x9e3779b97f4a7c15>>56]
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
	p := plane{0: u.level, slopes - 1: -u.lapse}
	for j := range u.waves {
		for k, b := range &u.beta[j] {
			p[k] += w[j] * b
		}
	}
	return p
}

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

// regress sets β, and keeps the sums that δ needs.
func (u *usual) regress(used []int32) {
	const mostSites, mostReadings, leastForAnchor = 20_000, 1_000_000, 4
	size := u.waves * slopes
	normal, right := make([]float64, size*size), make([]float64, size)
	most := min(max(mostReadings/len(used), 50), 4000)
	u.sums = map[int32]*waveSums{}
	c, sums, total := new(clock), new(waveSums), 0.0
	var w [allWaves]float64
	for _, i := range used {
		s := &u.sites[i]
		count := u.before(s, u.end) - s.from
		anchor := u.waves == allWaves && count >= leastForAnchor
		if !anchor && fraction(s.key)*float64(len(used)) >= mostSites {
			continue
		}
		taken := min(count, most)
		weight := float64(count) / float64(taken) / (1 + float64(count)/siteWorth)
		for n := range taken {
			// One reading from each equal stretch, at a random place so that no hour is favoured.
			from, to := n*count/taken, (n+1)*count/taken
			reading := s.from + from + int(scramble(s.key+uint64(n))%uint64(to-from))
			value := u.values[reading]
			u.negative = u.negative || value < 0
			u.wavesAt(c, u.times[reading], &w)
			for j, x := range w[:u.waves] {
				sums.value[j] += weight * x * (value - u.level + u.lapse*(s.height-u.height))
				for k, y := range w[:j+1] {
					sums.square[j][k] += weight * x * y
				}
			}
		}
		f := u.slopesAt(&s.at, s.height)
		for a := range size {
			j, x := a/slopes, f[a%slopes]
			right[a] += x * sums.value[j]
			for k, square := range sums.square[j][:j+1] {
				row := normal[a*size+k*slopes:][:slopes]
				for b, y := range &f {
					row[b] += square * x * y
				}
			}
		}
		if total += sums.square[0][0]; anchor {
			u.sums[i], sums = sums, new(waveSums)
		}
		clear(sums.square[:u.waves])
		sums.value = [allWaves]float64{}
	}
	// A slope needs the evidence of about one site, and less if it is the first word on height.
	perSite := total / float64(min(len(used), mostSites))
	ridge := [slopes]float64{0, perSite / 2, perSite / 2, perSite / 2, perSite / 200}
	if u.lapse != 0 {
		ridge[slopes-1] *= 10
	}
	for a := range size {
		if j := a / slopes; j == 0 {
			normal[a*size+a] += ridge[a]
		} else {
			normal[a*size+a] += stiffness[j] * (1 + ridge[a%slopes])
		}
	}
	cholesky(normal, size)
	solve(normal, right)
	for a, x := range right {
		u.beta[a/slopes][a%slopes] = x
	}
	for i, sums := range u.sums { // from now on, of the residuals
		f := u.slopesAt(&u.sites[i].at, u.sites[i].height)
		for k := range u.waves {
			coefficient := (*plane)(&u.beta[k]).at(f)
			for j := range u.waves {
				sums.value[j] -= sums.square[max(j, k)][min(j, k)] * coefficient
			}
		}
	}
	if len(u.sums) > 0 {
		u.anchors = u.treeOf(func(i int) bool { return u.sums[int32(i)] != nil })
	}
}

// local is Σⱼ waveⱼ·δⱼ at a site.
func (u *usual) local(site int32, w *[allWaves]float64) float64 {
	if u.anchors == nil {
		return 0
	}
	delta, ok := u.deltas.Load(site)
	if !ok {
		delta, _ = u.deltas.LoadOrStore(site, u.delta(site))
	}
	return dot(delta.([]float64), w[:])
}

func (u *usual) delta(site int32) []float64 {
	hits := u.anchors.nearest(&view{at: u.sites[site].at, deadline: never}, 32, nil)
	normal, right := make([]float64, allWaves*allWaves), make([]float64, allWaves)
	for _, h := range hits {
		weight, sums := math.Exp(-3.0*math.Sqrt(h.square/(hits[len(hits)-1].square+1))), u.sums[h.site]
		for j := range right {
			right[j] += weight * sums.value[j]
			for k := range j + 1 {
				normal[j*allWaves+k] += weight * sums.square[j][k]
			}
		}
	}
	for j := range right {
		normal[j*allWaves+j] += 30.0 * max(stiffness[j], 0.5)
	}
	cholesky(normal, allWaves)
	solve(normal, right)
	return right
}
