// Package factored evaluates the sum and product kernels without visiting every
// query–reading pair.
//
// With s a site, and g the Gaussians over distance, days and hours, the weighted
// sum of 1, v or v² over the readings that the cut-off allows is
//
//	Σ_s g(km to s) · Σ_h g(h − hour) · Σ_d g(d − date) · x(s, d, h)
//
// For one date, a pass over the readings gives the inner sums for each site and
// hour of the day, and a place then costs one term a site. For one place, the
// sums are taken in the other order, and a time costs one term an instant. The
// first stage is in float64; the last is a dense kernel on a back end. For many
// dates, one sweep through time serves them all. A sum kernel is three products,
// each with two infinite widths.
package factored

import (
	"context"
	"fmt"
	"math"

	"github.com/geokern/geokern/internal/base/calendar"
	"github.com/geokern/geokern/internal/data/readings"
	"github.com/geokern/geokern/kernels"
)

var (
	infinite = math.Inf(1)
	nothing  = kernels.Estimate{Value: math.NaN(), Spread: math.NaN(), LogWeight: math.Inf(-1)}
)

// Forecast returns, for each kernel, an estimate for each query. Memory does not
// grow with the readings, unless they are tables that need a sweep, or come
// through a pipe and need several passes.
func Forecast(ctx context.Context, backend kernels.Backend, a *readings.Archive, ks []kernels.Kernel, queries []kernels.Query) ([][]kernels.Estimate, error) {
	r, err := newRequest(a, ks, queries)
	if err != nil {
		return nil, err
	}
	return r.answer(ctx, backend, r.costs(kernels.PricesOf(backend)).plan())
}

// A request is a batch of queries for some kernels.
type request struct {
	archive *readings.Archive
	kernels int
	terms   []term
	queries []kernels.Query
	moments []group[moment]
	out     [][]kernels.Estimate
}

func newRequest(a *readings.Archive, ks []kernels.Kernel, queries []kernels.Query) (*request, error) {
	terms, err := termsOf(ks)
	if err != nil {
		return nil, err
	}
	moments, err := groupByMoment(queries)
	return &request{archive: a, kernels: len(ks), terms: terms, queries: queries, moments: moments}, err
}

func (r *request) answer(ctx context.Context, backend kernels.Backend, plan plan) ([][]kernels.Estimate, error) {
	r.out = make([][]kernels.Estimate, r.kernels)
	for i := range r.out {
		r.out[i] = make([]kernels.Estimate, len(r.queries))
	}
	if len(r.queries) == 0 || r.kernels == 0 {
		return r.out, r.archive.Survey(ctx)
	}
	if err := plan(r, ctx, backend); err != nil {
		return nil, err
	}
	return r.out, nil
}

// A term is a product kernel that makes up all or part of another kernel.
type term struct {
	kernels.Kernel
	owner  int  // number of that kernel
	first  bool // of its terms
	logMix float64
}

func termsOf(ks []kernels.Kernel) (terms []term, err error) {
	for owner, k := range ks {
		if err := k.Check(); err != nil {
			return nil, err
		}
		form, mix := k.Form, k.Mix
		k.Form, k.Mix, k.Cov = kernels.Product, [3]float64{}, [4][4]float64{}
		switch form {
		case kernels.Product:
			terms = append(terms, term{k, owner, true, 0})
		case kernels.Sum:
			start := len(terms)
			for i, widths := range [3][3]float64{{k.Km, infinite, infinite}, {infinite, k.Days, infinite}, {infinite, infinite, k.Hours}} {
				k.Km, k.Days, k.Hours = widths[0], widths[1], widths[2]
				if mix[i] > 0 {
					terms = append(terms, term{k, owner, len(terms) == start, math.Log(mix[i])})
				}
			}
		default:
			return nil, fmt.Errorf("the %s kernel does not factor; use --method dense", form)
		}
	}
	return terms, nil
}

// addTo puts the term's estimates at the given rows of its kernel's.
func (t *term) addTo(out []kernels.Estimate, rows []int, estimates []kernels.Estimate) {
	for i, e := range estimates {
		if e.LogWeight += t.logMix; !t.first {
			e = out[rows[i]].Merge(e)
		}
		out[rows[i]] = e
	}
}

// A moment is a query's date and time of day.
type moment struct{ day, second int }

func momentOf(q *kernels.Query) moment { return moment{q.Day, q.Second()} }

func (m moment) query() kernels.Query {
	return kernels.Query{Day: m.day, Hour: float64(m.second) / 3600}
}

// A place is all of a query that decides a site's weight.
type place struct {
	lat, lon float64
	omit     int32 // a station, or −1
}

func placeOf(q *kernels.Query) place {
	if q.Omit {
		return place{q.Lat, q.Lon, q.Station}
	}
	return place{q.Lat, q.Lon, -1}
}

// A group lists the queries that share a key.
type group[K comparable] struct {
	key  K
	rows []int
}

// groupBy keeps the order in which keys first appear.
func groupBy[K comparable](queries []kernels.Query, keyOf func(*kernels.Query) K) []group[K] {
	var keys []K
	var counts []int
	numbers, groupOf := map[K]int32{}, make([]int32, len(queries))
	for row := range queries {
		key, number := keyOf(&queries[row]), groupOf[max(0, row-1)]
		if row == 0 || key != keys[number] {
			var known bool
			if number, known = numbers[key]; !known {
				number = int32(len(keys))
				numbers[key], keys, counts = number, append(keys, key), append(counts, 0)
			}
		}
		groupOf[row] = number
		counts[number]++
	}
	groups, rows := make([]group[K], len(keys)), make([]int, len(queries))
	for i, n := range counts {
		groups[i], rows = group[K]{keys[i], rows[:0:n]}, rows[n:]
	}
	for row, number := range groupOf {
		groups[number].rows = append(groups[number].rows, row)
	}
	return groups
}

func groupByMoment(queries []kernels.Query) ([]group[moment], error) {
	for i := range queries {
		q := &queries[i]
		if q.Day < calendar.FirstDay || q.Day > calendar.LastDay || !(q.Hour >= 0 && q.Hour <= 24) {
			return nil, fmt.Errorf("query %d: day %d, hour %g is not in the years 1 to 9999 and from 0 to 24", i, q.Day, q.Hour)
		}
		if !(math.Abs(q.Lat) <= 90 && math.Abs(q.Lon) <= 360) {
			return nil, fmt.Errorf("query %d: latitude %g, longitude %g is not on the globe", i, q.Lat, q.Lon)
		}
	}
	return groupBy(queries, momentOf), nil
}

// gather returns the queries at some rising rows. The result must not be changed.
func gather(queries []kernels.Query, rows []int) []kernels.Query {
	if first, last := rows[0], rows[len(rows)-1]; last-first+1 == len(rows) {
		return queries[first : last+1]
	}
	gathered := make([]kernels.Query, len(rows))
	for i, row := range rows {
		gathered[i] = queries[row]
	}
	return gathered
}
