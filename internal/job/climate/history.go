package climate

import (
	"math/bits"

	"github.com/geokern/geokern/internal/data/ghcn"
)

// minDays is how many days with both TMAX and TMIN a station-month needs.
const minDays = 20

// dayValues is a month of one element, unpacked. A day has one value unless the
// inputs disagree about it.
type dayValues struct {
	present uint32
	tenths  [31]float64 // the sum of the day's values; 0 without one
	count   [31]int32
}

func (d *dayValues) mean(day int) float64 { return d.tenths[day] / float64(d.count[day]) }

type dailyMonth struct {
	month    ghcn.Month
	elements [2]dayValues
}

// A history unpacks one station at a time, reusing its memory.
type history struct {
	records *Records
	fill    int   // the longest gap to interpolate, in days
	filled  int64 // values interpolated so far
	months  []dailyMonth
	means   []stationMean
}

// days returns the station's months in order, with short gaps filled. The result
// is valid until the next call.
func (h *history) days(s *station) []dailyMonth {
	r := h.records
	h.months = h.months[:0]
	var tenths [31]int32
	s.eachMonth(func(m ghcn.Month, number uint32) {
		// A gap that is short enough to fill may swallow whole months.
		if n := len(h.months); n > 0 && int(m-h.months[n-1].month-1)*28 <= h.fill {
			for empty := h.months[n-1].month + 1; empty < m; empty++ {
				h.months = append(h.months, dailyMonth{month: empty})
			}
		}
		h.months = append(h.months, dailyMonth{month: m})
		out := &h.months[len(h.months)-1].elements
		for e := range out {
			d := &out[e]
			d.present = r.months.at(number)[e].unpack(&r.wide, &tenths)
			for day, t := range tenths {
				has := int32(d.present >> day & 1)
				d.tenths[day], d.count[day] = float64(t*has), has
			}
		}
		for _, v := range r.rivals[number] {
			e, day, t := v.parts()
			out[e].tenths[day] += float64(t)
			out[e].count[day]++
		}
	})
	if h.fill > 0 {
		h.filled += fillGaps(h.months, ghcn.TMAX, h.fill) + fillGaps(h.months, ghcn.TMIN, h.fill)
	}
	return h.months
}

type stationMean struct {
	month   ghcn.Month
	celsius float64
}

// monthlyMeans returns the station's mean for each month that has one, in order,
// and how many months had values but not enough of them. The result is valid
// until the next call.
func (h *history) monthlyMeans(s *station) (means []stationMean, thin int) {
	h.means = h.means[:0]
	if len(s.means) > 0 {
		return h.publishedMeans(s.means)
	}
	months := h.days(s)
	for i := range months {
		high, low := &months[i].elements[ghcn.TMAX], &months[i].elements[ghcn.TMIN]
		both := high.present & low.present
		n := bits.OnesCount32(both)
		if n < minDays {
			if high.present|low.present != 0 {
				thin++
			}
			continue
		}
		var sum float64
		for ; both != 0; both &= both - 1 {
			day := bits.TrailingZeros32(both)
			sum += high.mean(day) + low.mean(day)
		}
		h.means = append(h.means, stationMean{months[i].month, sum / float64(20*n)})
	}
	return h.means, thin
}

// publishedMeans takes each month's TAVG, or else the middle of its TMAX and TMIN.
func (h *history) publishedMeans(values []monthlyMean) (means []stationMean, thin int) {
	for len(values) > 0 {
		month := values[0].month
		var of [ghcn.TAVG + 1]average
		for ; len(values) > 0 && values[0].month == month; values = values[1:] {
			of[values[0].element].add(float64(values[0].hundredths))
		}
		switch {
		case of[ghcn.TAVG].n > 0:
			h.means = append(h.means, stationMean{month, of[ghcn.TAVG].mean() / 100})
		case of[ghcn.TMAX].n > 0 && of[ghcn.TMIN].n > 0:
			h.means = append(h.means, stationMean{month, (of[ghcn.TMAX].mean() + of[ghcn.TMIN].mean()) / 200})
		default:
			thin++
		}
	}
	return h.means, thin
}

type average struct {
	sum float64
	n   int
}

func (a *average) add(x float64) { a.sum += x; a.n++ }

// mean is NaN for no values.
func (a average) mean() float64 { return a.sum / float64(a.n) }
