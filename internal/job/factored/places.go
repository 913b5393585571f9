package factored

import (
	"context"
	"fmt"
	"maps"
	"math"
	"slices"

	"github.com/geokern/geokern/internal/base/calendar"
	"github.com/geokern/geokern/internal/base/series"
	"github.com/geokern/geokern/kernels"
)

const (
	// passPlaces share a pass. Each takes 28 MB for a century of hours.
	passPlaces = 4
	// maxOddInstants bounds the totals for times off the hour, at about 1 GiB.
	maxOddInstants = 1 << 24
)

var errTooManyInstants = fmt.Errorf("the readings are at too many distinct times for the factored method, whose limit is %d; use --method dense", maxOddInstants)

// placeSums is the first stage for one place and one way to weigh sites: the
// totals of each instant, at sea level.
type placeSums struct {
	placeKey
	weights []weight  // by site
	lifts   []float64 // what each site's values gain at sea level

	first int32 // day
	days  []*[hours]kernels.Sums
	odd   map[int64]kernels.Sums // by time, off the hour
}

type placeKey struct {
	place
	gaussian           kernels.Gaussian
	km, earthKm, lapse float64
	// heightless chooses, if there is a lapse rate, the sites that it cannot move.
	heightless bool
}

func newPlaceKey(p place, k *kernels.Kernel, heightless bool) placeKey {
	if math.IsInf(k.Km, 1) {
		p.lat, p.lon = 0, 0
	}
	return placeKey{p, k.Gaussian, k.Km, k.EarthKm, k.Lapse, heightless}
}

func (p *placeSums) addBatch(b *series.Batch, sites []series.Site) error {
	k := kernels.Kernel{Gaussian: p.gaussian, Km: p.km, EarthKm: p.earthKm}
	for i := len(p.weights); i < len(sites); i++ {
		p.weights, p.lifts = append(p.weights, weightOf(logNearness(&k, p.place, &sites[i]))), append(p.lifts, 0)
		switch {
		case p.lapse == 0:
		case math.IsNaN(sites[i].Elevation) != p.heightless:
			p.weights[i] = weight{}
		case !p.heightless:
			p.lifts[i] = p.lapse * sites[i].Elevation / 1000
		}
	}
	p.reserve(b.FirstDay, b.LastDay)
	for r, site := range b.Site {
		w, lift, second := p.weights[site], p.lifts[site], b.Second[r]
		for i, end := b.Run(r); i < end && w.factor > 0; i++ {
			s, day := w.of(b.Value[i]+lift), b.Day[i]
			if second%3600 != 0 {
				time := int64(day)*calendar.SecondsPerDay + int64(second)
				total := p.odd[time]
				total.Add(s)
				p.odd[time] = total
				continue
			}
			if p.days[day-p.first] == nil {
				p.days[day-p.first] = new([hours]kernels.Sums)
			}
			add(&p.days[day-p.first][second/3600], s)
		}
	}
	if len(p.odd) > maxOddInstants {
		return errTooManyInstants
	}
	return nil
}

func (p *placeSums) reserve(first, last int32) {
	if p.days == nil {
		p.first, p.odd = first, map[int64]kernels.Sums{}
	}
	if first < p.first {
		p.days, p.first = append(make([]*[hours]kernels.Sums, p.first-first), p.days...), first
	}
	if n := int(last-p.first) + 1 - len(p.days); n > 0 {
		p.days = append(p.days, make([]*[hours]kernels.Sums, n)...)
	}
}

// atTimes weighs the instants' totals by date and hour, and applies the cut-off.
func (p *placeSums) atTimes(ctx context.Context, backend kernels.Backend, t *term, queries []kernels.Query) ([]kernels.Estimate, error) {
	var instants pooled
	for i, day := range p.days {
		for hour := 0; day != nil && hour < hours; hour++ {
			if day[hour].Weight > 0 {
				instants.add(0, 0, (int64(p.first)+int64(i))*calendar.SecondsPerDay+int64(hour)*3600, day[hour])
			}
		}
	}
	for _, time := range slices.Sorted(maps.Keys(p.odd)) {
		instants.add(0, 0, time, p.odd[time])
	}
	times := make([]kernels.Query, len(queries))
	for i := range queries {
		times[i] = kernels.Query{Day: queries[i].Day, Hour: queries[i].Hour}
	}
	k := t.Kernel
	k.Km, k.Lapse = infinite, 0
	estimates, err := instants.forecast(ctx, backend, k, times)
	if err != nil || p.heightless {
		return estimates, err
	}
	return lowered(estimates, t.Lapse, queries)
}

func (r *request) byPlace(ctx context.Context, backend kernels.Backend) error {
	places := groupBy(r.queries, placeOf)
	if len(places) > passPlaces {
		if err := prepareForPasses(ctx, r.archive); err != nil {
			return err
		}
	}
	for share := range slices.Chunk(places, passPlaces) {
		sums, err := r.sumInstants(ctx, share)
		if err != nil {
			return err
		}
		for _, p := range share {
			for i := range r.terms {
				t := &r.terms[i]
				estimates, err := sums[newPlaceKey(p.key, &t.Kernel, false)].atTimes(ctx, backend, t, gather(r.queries, p.rows))
				if err != nil {
					return err
				}
				if t.Lapse != 0 {
					unmoved, err := sums[newPlaceKey(p.key, &t.Kernel, true)].atTimes(ctx, backend, t, gather(r.queries, p.rows))
					if err != nil {
						return err
					}
					for i, e := range unmoved {
						estimates[i] = estimates[i].Merge(e)
					}
				}
				t.addTo(r.out[t.owner], p.rows, estimates)
			}
		}
	}
	return nil
}

func (r *request) sumInstants(ctx context.Context, places []group[place]) (map[placeKey]*placeSums, error) {
	sums := map[placeKey]*placeSums{}
	for _, p := range places {
		for i := range r.terms {
			for _, heightless := range []bool{false, r.terms[i].Lapse != 0} {
				key := newPlaceKey(p.key, &r.terms[i].Kernel, heightless)
				sums[key] = &placeSums{placeKey: key}
			}
		}
	}
	err := r.archive.Scan(ctx, nil, func(b *series.Batch) func() error {
		return func() error {
			for _, s := range sums {
				if err := s.addBatch(b, r.archive.Sites()); err != nil {
					return err
				}
			}
			return nil
		}
	})
	return sums, err
}
