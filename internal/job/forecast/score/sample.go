package score

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"math"
	"slices"

	"github.com/geokern/geokern/internal/base/calendar"
	"github.com/geokern/geokern/internal/base/series"
	"github.com/geokern/geokern/internal/job/forecast"
	"github.com/geokern/geokern/kernels"
)

const (
	// MaxSample bounds the held-out readings.
	MaxSample = 2_000_000
	// ManyReadings is the size of archive above which a sample should keep to few dates.
	ManyReadings = 500_000
)

// Sampling says which readings to hold out.
type Sampling struct {
	Holdout forecast.Holdout
	Size    int // readings, at most
	// Dates, if not 0, takes them from at most so many dates. The factored
	// method's work grows with the dates, and hardly with the readings on each.
	Dates int
	Seed  uint64
}

// Sample is held-out readings, with the queries that ask for them.
type Sample struct {
	Holdout forecast.Holdout
	Queries []kernels.Query
	Truth   []float64

	mean    []float64 // of the readings that each query may see
	nearest []neighbour
	keys    []uint64 // each reading's place in the seeded order
}

// Dates is the number of different dates in the sample.
func (s *Sample) Dates() int {
	return len(slices.CompactFunc(slices.Clone(s.Queries), func(a, b kernels.Query) bool { return a.Day == b.Day }))
}

// total is a count of readings and the sum of their values.
type total struct {
	count int64
	sum   float64
}

// totals totals the readings by date and by station.
type totals struct {
	firstDay  int
	byDay     []total
	byStation map[int32]total
	all       total
}

func addUp(ctx context.Context, j *forecast.Job) (*totals, error) {
	first, _ := calendar.Split(j.Report().First)
	last, _ := calendar.Split(j.Report().Last)
	c := &totals{firstDay: int(first), byDay: make([]total, last-first+1), byStation: map[int32]total{}}
	sites := j.Archive.Sites()
	bySite := make([]total, len(sites))
	err := j.Archive.Each(ctx, func(r series.Reading) {
		day, _ := calendar.Split(r.Time)
		c.byDay[day-first].add(total{1, r.Value})
		bySite[r.Site].add(total{1, r.Value})
	})
	for i, t := range bySite {
		if c.all.add(t); t.count > 0 {
			t.add(c.byStation[sites[i].Station])
			c.byStation[sites[i].Station] = t
		}
	}
	return c, err
}

func (t *total) add(other total) { t.count, t.sum = t.count+other.count, t.sum+other.sum }

// scramble is the finaliser of SplitMix64.
func scramble(x uint64) uint64 {
	x = (x ^ x>>30) * 0xbf58476d1ce4e5b9
	x = (x ^ x>>27) * 0x94d049bb133111eb
	return x ^ x>>31
}

// rates gives each date the chance that a reading on it is a candidate. Every
// reading is as likely as any other to be drawn: a date is chosen in proportion
// to its readings, and then gives the same number as any other.
func (c *totals) rates(s Sampling) []float64 {
	days := slices.Clone(c.byDay)
	if s.Holdout == forecast.HoldFuture {
		days[0] = total{} // nothing comes before it
	}
	var eligible, dates int64
	for _, t := range days {
		eligible, dates = eligible+t.count, dates+min(t.count, 1)
	}
	// The margin makes it all but certain that there are enough candidates.
	wanted := float64(s.Size) + 6*math.Sqrt(float64(s.Size)) + 20
	rates := make([]float64, len(days))
	if s.Dates == 0 || dates <= int64(s.Dates) {
		for i, t := range days {
			rates[i] = float64(min(t.count, 1)) * wanted / float64(eligible)
		}
		return rates
	}
	day, passed := 0, int64(0)
	for i := range s.Dates { // one from each of so many equal stretches of the readings
		chance := float64(scramble(scramble(s.Seed)+uint64(i)+1)>>11) / (1 << 53)
		for target := min(int64((float64(i)+chance)/float64(s.Dates)*float64(eligible)), eligible-1); passed+days[day].count <= target; day++ {
			passed += days[day].count
		}
		rates[day] += wanted / float64(s.Dates) / float64(days[day].count)
	}
	return rates
}

// Draw picks readings to hold out. Which they are depends on the seed and on
// the readings, not on their order or the kind of file. It keeps the archive in memory.
func Draw(ctx context.Context, j *forecast.Job, s Sampling) (*Sample, error) {
	if s.Size < 1 || s.Size > 2*MaxSample || s.Dates < 0 || s.Holdout != forecast.HoldFuture && s.Holdout != forecast.HoldStation {
		return nil, fmt.Errorf("cannot draw %d readings from %d dates for the holdout %q", s.Size, s.Dates, s.Holdout)
	}
	if err := j.Arrange(ctx); err != nil {
		return nil, err
	}
	if j.Report().Readings == 0 {
		return nil, forecast.ErrNoReadings
	}
	c, err := addUp(ctx, j)
	switch {
	case err != nil:
		return nil, err
	case s.Holdout == forecast.HoldFuture && len(c.byDay) < 2:
		return nil, errors.New("all readings are of one date, so none can be predicted from earlier dates; use --holdout station")
	case s.Holdout == forecast.HoldStation && len(c.byStation) < 2:
		return nil, errors.New("all readings are of one station, so none can be predicted from the others; use --holdout future")
	}
	drawn, err := draw(ctx, j, s, c)
	if err != nil {
		return nil, err
	}
	sample, sites := &Sample{Holdout: s.Holdout}, j.Archive.Sites()
	withHeights := j.Archive.WithoutElevation() == nil
	var earlier total
	next := c.firstDay
	for _, r := range drawn {
		site := &sites[r.Site]
		day, second := calendar.Split(r.Time)
		q := kernels.Query{Lat: site.Lat, Lon: site.Lon, Day: int(day), Hour: float64(second) / 3600, Elevation: math.NaN()}
		if withHeights {
			q.Elevation = site.Elevation
		}
		for ; next < q.Day; next++ {
			earlier.add(c.byDay[next-c.firstDay])
		}
		seen := earlier
		if s.Holdout == forecast.HoldStation {
			own := c.byStation[site.Station]
			q.Omit, q.Station, seen = true, site.Station, total{c.all.count - own.count, c.all.sum - own.sum}
		}
		sample.Queries, sample.Truth = append(sample.Queries, q), append(sample.Truth, r.Value)
		sample.mean, sample.keys = append(sample.mean, seen.sum/float64(seen.count)), append(sample.keys, r.key)
	}
	sample.nearest, err = findNearest(ctx, j, sample, c)
	return sample, err
}

// candidate is a reading with its place in the seeded order.
type candidate struct {
	series.Reading
	key  uint64
	rank float64 // the key over its date's rate; the least are drawn
}

// draw returns the sampled readings in the order of time.
func draw(ctx context.Context, j *forecast.Job, s Sampling, c *totals) (drawn []candidate, err error) {
	rates, sites := c.rates(s), j.Archive.Sites()
	seeds := make([]uint64, len(sites))
	for i, site := range sites {
		seeds[i] = scramble(scramble(scramble(s.Seed)^math.Float64bits(site.Lat)) ^ math.Float64bits(site.Lon))
	}
	err = j.Archive.Scan(ctx, nil, func(b *series.Batch) func() error {
		var found []candidate
		for r := range b.All() {
			day, _ := calendar.Split(r.Time)
			if rate := rates[int(day)-c.firstDay]; rate > 0 {
				key := scramble(seeds[r.Site] + uint64(r.Time)*0x9e3779b97f4a7c15)
				if rank := float64(key>>11) / (1 << 53) / rate; rank < 1 {
					found = append(found, candidate{r, key, rank})
				}
			}
		}
		return func() error {
			drawn = append(drawn, found...)
			return nil
		}
	})
	slices.SortFunc(drawn, func(a, b candidate) int { return cmp.Or(cmp.Compare(a.rank, b.rank), cmp.Compare(a.Value, b.Value)) })
	drawn = drawn[:min(len(drawn), s.Size)]
	slices.SortStableFunc(drawn, func(a, b candidate) int { return cmp.Compare(a.Time, b.Time) })
	return drawn, err
}

// halves splits the sample in two. byDate keeps the readings of a date together,
// so that each half costs the factored method half as much.
func (s *Sample) halves(byDate bool) (first, second *Sample, err error) {
	halves := [2]Sample{{Holdout: s.Holdout}, {Holdout: s.Holdout}}
	byDate = byDate && s.Dates() > 1
	side := 0
	for i, q := range s.Queries {
		if !byDate {
			side = int(s.keys[i] & 1)
		} else if i > 0 && q.Day != s.Queries[i-1].Day {
			side = 1 - side
		}
		h := &halves[side]
		h.Queries, h.Truth = append(h.Queries, q), append(h.Truth, s.Truth[i])
		h.mean, h.nearest, h.keys = append(h.mean, s.mean[i]), append(h.nearest, s.nearest[i]), append(h.keys, s.keys[i])
	}
	if len(halves[0].Queries) == 0 || len(halves[1].Queries) == 0 {
		return nil, nil, fmt.Errorf("%d readings are too few to tune on some and test on the others", len(s.Queries))
	}
	return &halves[0], &halves[1], nil
}
