package climate

import (
	"math/bits"

	"github.com/geokern/geokern/internal/data/ghcn"
)

// maxFill bounds the gaps that may be filled, in days. A straight line across
// more than this ignores the seasons.
const maxFill = 90

// fillGaps draws a straight line across every run of at most longest days
// without a value, and returns how many values it made. Months that such a run
// crosses must be in the slice.
func fillGaps(months []dailyMonth, e ghcn.Element, longest int) (filled int64) {
	var last struct {
		index, day, date int
		tenths           float64
		known            bool
	}
	for i := range months {
		d := &months[i].elements[e]
		start := int(months[i].month.Date(1))
		for rest := d.present; rest != 0; rest &= rest - 1 {
			day := bits.TrailingZeros32(rest)
			tenths, steps := d.mean(day), start+day-last.date
			if last.known && steps-1 <= longest {
				at, gapDay := last.index, last.day
				for k := 1; k < steps; k++ {
					if gapDay++; gapDay == months[at].month.Days() {
						at, gapDay = at+1, 0
					}
					gap := &months[at].elements[e]
					gap.present |= 1 << gapDay
					gap.tenths[gapDay] = last.tenths + (tenths-last.tenths)*float64(k)/float64(steps)
					gap.count[gapDay] = 1
					filled++
				}
			}
			last.index, last.day, last.date, last.tenths, last.known = i, day, start+day, tenths, true
		}
	}
	return filled
}
