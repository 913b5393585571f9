package climate

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"maps"
	"math"
	"slices"

	"github.com/geokern/geokern/internal/base/calendar"
	"github.com/geokern/geokern/internal/data/ghcn"
)

// A CountryDay is the mean of all of a country's TMAX and TMIN values for a date.
type CountryDay struct {
	Country string
	Month   ghcn.Month
	Day     int // from 1
	Celsius float64
	Count   int
}

// countryMonth holds a country's sums for each day of a month. Sums of whole
// tenths are exact in float64. A monthly mean stands as the month's first day.
type countryMonth struct {
	country string
	month   ghcn.Month
	tenths  [31]float64
	count   [31]int32
}

func (m *countryMonth) celsius(day int) float64 { return m.tenths[day] / (10 * float64(m.count[day])) }

// countryMonths sums the stations by country, and returns the sums ordered by
// month and country. It calls active for each month in which a station has a value.
func (h *history) countryMonths(ctx context.Context, active func(s *station, m ghcn.Month)) ([]*countryMonth, error) {
	var all []*countryMonth
	stations := h.records.stations
	for len(stations) > 0 { // they are in order of id, and so of country
		country := ghcn.CountryOf(stations[0].id)
		months := map[ghcn.Month]*countryMonth{}
		for ; len(stations) > 0 && ghcn.CountryOf(stations[0].id) == country; stations = stations[1:] {
			if err := ctx.Err(); err != nil {
				return nil, err
			}
			s := &stations[0]
			h.addStation(s, func(m ghcn.Month) *countryMonth {
				active(s, m)
				sums := months[m]
				if sums == nil {
					sums = &countryMonth{country: country, month: m}
					months[m] = sums
				}
				return sums
			})
		}
		all = slices.AppendSeq(all, maps.Values(months))
	}
	slices.SortFunc(all, func(a, b *countryMonth) int {
		return cmp.Or(cmp.Compare(a.month, b.month), cmp.Compare(a.country, b.country))
	})
	return all, nil
}

func (h *history) addStation(s *station, sumsOf func(ghcn.Month) *countryMonth) {
	if h.records.monthly {
		means, _ := h.monthlyMeans(s)
		for _, m := range means {
			sums := sumsOf(m.month)
			sums.tenths[0] += 10 * m.celsius
			sums.count[0]++
		}
		return
	}
	if r := h.records; h.fill == 0 { // nothing to interpolate, so the months need not be unpacked
		s.eachMonth(func(m ghcn.Month, number uint32) {
			sums := sumsOf(m)
			for e := range r.months.at(number) {
				r.months.at(number)[e].addTo(&r.wide, &sums.tenths, &sums.count)
			}
			for _, v := range r.rivals[number] {
				_, day, tenths := v.parts()
				sums.tenths[day] += float64(tenths)
				sums.count[day]++
			}
		})
		return
	}
	months := h.days(s)
	for i := range months {
		high, low := &months[i].elements[ghcn.TMAX], &months[i].elements[ghcn.TMIN]
		if high.present|low.present == 0 {
			continue
		}
		sums := sumsOf(months[i].month)
		for day := range sums.tenths {
			sums.tenths[day] += high.tenths[day] + low.tenths[day]
			sums.count[day] += high.count[day] + low.count[day]
		}
	}
}

// Days are the country-day means of some records; there is at least one.
type Days struct{ months []*countryMonth }

// Daily averages the records by country and date.
func (r *Records) Daily(ctx context.Context) (*Days, error) {
	if err := r.Check(); err != nil {
		return nil, err
	}
	if r.monthly {
		return nil, errors.New("GHCN-Monthly has no daily values; use it with `geokern climate anomaly`")
	}
	h := history{records: r}
	months, err := h.countryMonths(ctx, func(*station, ghcn.Month) {})
	return &Days{months}, err
}

// Keep leaves only the dates from first to last, in days since 1970. It is an error if none is left.
func (d *Days) Keep(first, last int64) error {
	var kept []*countryMonth
	earliest, latest := int64(math.MaxInt64), int64(math.MinInt64)
	for _, m := range d.months {
		start := calendar.Days(m.month.Year(), m.month.OfYear(), 1)
		for day, count := range m.count {
			if count == 0 {
				continue
			}
			date := start + int64(day)
			if earliest, latest = min(earliest, date), max(latest, date); date < first || date > last {
				m.tenths[day], m.count[day] = 0, 0
			}
		}
		if m.count != [31]int32{} {
			kept = append(kept, m)
		}
	}
	if d.months = kept; kept == nil {
		return fmt.Errorf("no temperature lies within --from and --to; the records run from %s to %s",
			calendar.FormatDate(earliest), calendar.FormatDate(latest))
	}
	return nil
}

// All yields the country-days in order of date and country.
func (d *Days) All(yield func(CountryDay) bool) {
	for rest := d.months; len(rest) > 0; {
		n := 1
		for n < len(rest) && rest[n].month == rest[0].month {
			n++
		}
		for day := range 31 {
			for _, m := range rest[:n] {
				if m.count[day] > 0 && !yield(CountryDay{m.country, m.month, day + 1, m.celsius(day), int(m.count[day])}) {
					return
				}
			}
		}
		rest = rest[n:]
	}
}
