package climate

import (
	"fmt"
	"slices"
	"time"

	"github.com/geokern/geokern/internal/base/notice"
	"github.com/geokern/geokern/internal/base/words"
	"github.com/geokern/geokern/internal/data/ghcn"
)

// The first years of the two archives: Milan's days and Berlin's months.
const (
	firstDailyYear   = 1763
	firstMonthlyYear = 1701
)

// Account says what was read and left out, and what looks wrong in the rest.
func (r *Records) Account(a *notice.Log) {
	a.Note(slices.Concat(r.report.Rows.Summary(), r.report.Notes())...)
	if len(r.stations) == 0 {
		return
	}
	months := int(r.months.count)
	for i := range r.stations {
		for j, m := range r.stations[i].means {
			if j == 0 || m.month != r.stations[i].means[j-1].month {
				months++
			}
		}
	}
	a.Notef("%s at %s, %v", words.Plural(months, "station-month"), words.Plural(len(r.stations), "station"), r.Span())
	if r.repeats > 0 {
		a.Warnf("the inputs overlap: %s dropped, so each value counts once", words.Plural(r.repeats, "duplicate"))
	}
	if n, first := r.disagreements(); n > 0 {
		a.Warnf("the inputs disagree: %s for a station, date and element that already had one (first: %s); all are averaged, so give one version of each station",
			words.Plural(n, "different value"), first)
	}
	r.warnOfImpossibleYears(a)
}

// disagreements counts the values beyond the first of their day or month.
func (r *Records) disagreements() (n int, first string) {
	found := func(count int, id string, e ghcn.Element, m ghcn.Month) {
		if n += count; first == "" {
			first = fmt.Sprintf("%v at %s in %v", e, id, m)
		}
	}
	for i := range r.stations {
		s := &r.stations[i]
		for j, m := range s.means {
			if j > 0 && m.month == s.means[j-1].month && m.element == s.means[j-1].element {
				found(1, s.id, m.element, m.month)
			}
		}
		if len(r.rivals) == 0 {
			continue
		}
		s.eachMonth(func(m ghcn.Month, number uint32) {
			if rivals := r.rivals[number]; len(rivals) > 0 {
				e, _, _ := rivals[0].parts()
				found(len(rivals), s.id, e, m)
			}
		})
	}
	return n, first
}

func (r *Records) warnOfImpossibleYears(a *notice.Log) {
	possible, archive := Years{firstDailyYear, time.Now().UTC().Year() + 1}, "GHCN-Daily"
	if r.monthly {
		possible.First, archive = firstMonthlyYear, "GHCN-Monthly"
	}
	var years []int
	var ids []string
	for i := range r.stations {
		s, before := &r.stations[i], len(years)
		for _, y := range s.years {
			if !possible.has(int(y.year)) {
				years = append(years, int(y.year))
			}
		}
		for _, m := range s.means {
			if !possible.has(m.month.Year()) {
				years = append(years, m.month.Year())
			}
		}
		if len(years) > before {
			ids = append(ids, s.id)
		}
	}
	if len(ids) > 0 {
		slices.Sort(years)
		a.Warnf("impossible year: %s at %s (%s); %s runs from %d to the present, so these dates are wrong. The values are kept; leave out the file to be rid of them",
			listYears(slices.Compact(years)), words.Plural(len(ids), "station"), words.FirstFew(ids, 2), archive, possible.First)
	}
}
