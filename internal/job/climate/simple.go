package climate

import (
	"context"
	"fmt"
	"math"
	"math/bits"
	"slices"

	"github.com/geokern/geokern/internal/base/words"
	"github.com/geokern/geokern/internal/data/ghcn"
)

// countryYears is what the three simple methods need, for each year of a span.
type countryYears struct {
	span   Years
	years  []countryYear
	filled int64
	// stations counts those with a value in the years to report, and steady those
	// with one in nine of ten such years.
	steady, stations int
}

type countryYear struct {
	means    average // of the country-day means
	highest  float64
	changes  average // from the same country and date a year before
	months   uint16  // a bit for each month with a value
	stations int
}

func (r *Records) countryYears(ctx context.Context, fill int, shown Years) (*countryYears, error) {
	span := r.Span()
	t := &countryYears{span: span, years: make([]countryYear, span.count())}
	h := history{records: r, fill: fill}
	yearsOf := map[*station]int{}
	var last *station
	var lastYear int
	all, err := h.countryMonths(ctx, func(s *station, m ghcn.Month) {
		if s != last || m.Year() != lastYear {
			last, lastYear = s, m.Year()
			t.years[lastYear-span.First].stations++
			if shown.has(lastYear) {
				yearsOf[s]++
			}
		}
	})
	if err != nil {
		return nil, err
	}
	t.filled, t.stations = h.filled, len(yearsOf)

	type key struct {
		country string
		month   int
	}
	latest := map[key]*countryMonth{}
	for _, m := range all {
		year, k := &t.years[m.month.Year()-span.First], key{m.country, m.month.OfYear()}
		year.add(m, latest[k], r.monthly)
		latest[k] = m
	}
	reported := 0
	for _, year := range t.years[shown.First-span.First : shown.Last-span.First+1] {
		reported += min(year.stations, 1)
	}
	for _, n := range yearsOf {
		if 10*n >= 9*reported {
			t.steady++
		}
	}
	return t, nil
}

// add takes a country's month, and the last earlier one of that name, if any.
// Monthly records have no country-days, so their mean is that of the station-months.
func (y *countryYear) add(m, earlier *countryMonth, monthly bool) {
	y.months |= 1 << (m.month % 12)
	for day, count := range m.count {
		if count == 0 {
			continue
		}
		celsius := m.celsius(day)
		if y.means.n == 0 || celsius > y.highest {
			y.highest = celsius
		}
		if monthly {
			y.means.sum += m.tenths[day] / 10
			y.means.n += int(count)
		} else {
			y.means.add(celsius)
		}
		if earlier != nil && earlier.month == m.month-12 && earlier.count[day] > 0 {
			y.changes.add(celsius - earlier.celsius(day))
		}
	}
}

// curve returns the years of a simple method that lie in the span. The base
// period may lie outside it.
func (t *countryYears) curve(method Method, o Options, span Years) (*Curve, error) {
	c := &Curve{Method: method}
	c.noteFilled(t.filled, o.Fill)
	var base average
	var running float64
	var seen int
	var partial, unlinked []int
	for i, y := range t.years {
		if y.means.n == 0 {
			continue
		}
		year, value := t.span.First+i, y.means.mean()
		switch method {
		case Max:
			value = y.highest
		case YearOnYear:
			if y.changes.n > 0 {
				running += y.changes.mean()
			} else if seen > 0 {
				unlinked = append(unlinked, year)
			}
			value = running
		}
		seen++
		if o.Base.Years.has(year) {
			base.add(value)
		}
		if span.has(year) {
			c.Years = append(c.Years, newYear(year, value, y.stations))
			if bits.OnesCount16(y.months) < 12 {
				partial = append(partial, year)
			}
		}
	}
	switch {
	case len(c.Years) == 0:
		return nil, fmt.Errorf("no usable value lies in %v; the records span %v", span, t.span)
	case method == YearOnYear && len(unlinked) == seen-1:
		return nil, fmt.Errorf("year-on-year needs a country with the same date in two years running, and the records (%v) have none", t.span)
	case !o.Base.Lowest && base.n == 0:
		return nil, fmt.Errorf("no year of the base period %v has data; the records span %v: choose --base within them, or --base min", o.Base, t.span)
	}
	if !o.Base.Lowest {
		c.shift(-base.mean())
		if base.n < o.Base.Years.count() {
			c.Notef("the base is the mean of the %s of %v with data", words.Plural(base.n, "year"), o.Base)
		}
	}
	if len(partial) > 0 {
		c.Warnf("whole months are missing from %s, so the seasons bias those values", listYears(partial))
	}
	if unlinked = slices.DeleteFunc(unlinked, func(y int) bool { return y <= span.First || y > span.Last }); len(unlinked) > 0 {
		c.Warnf("no country and date is shared with the year before in %s; the running sum is carried over unchanged", listYears(unlinked))
	}
	t.warnOfTurnover(c)
	return c, nil
}

// warnOfTurnover warns when more than a fifth of the stations come or go. Their
// number alone would miss cold stations being replaced by as many warm ones.
func (t *countryYears) warnOfTurnover(c *Curve) {
	fewest, most := math.MaxInt, 0
	for _, y := range c.Years {
		fewest, most = min(fewest, y.Stations), max(most, y.Stations)
	}
	if 5*t.steady < 4*t.stations || 5*fewest < 4*most {
		c.Warnf("the stations behind this curve change a lot (%d to %d a year; %d of %d report throughout), so it shows where they stand as much as how warm it was; --method gridded allows for that",
			fewest, most, t.steady, t.stations)
	}
}
