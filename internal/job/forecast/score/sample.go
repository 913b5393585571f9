package score

import (
	"cmp"
	"context"
	"fmt"
	"math"
	"slices"
	"time"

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
	// Lead, if not 0, hides the readings less than that long before each, in place of its whole date.
	Lead time.Duration
	// From and To, if not nil, bound the dates of the held-out readings. Both are included.
	From, To *int64
}

// admits reports whether a reading at that time may be held out. In a forecast, some reading must come before it.
func (s Sampling) admits(time, first int64) bool {
	day, second := calendar.Split(time)
	if s.From != nil && day < *s.From || s.To != nil && day > *s.To {
		return false
	}
	k := kernels.Kernel{Cutoff: cutoffOf(s.Holdout, s.Lead), Lead: s.Lead}
	return first < k.Deadline(kernels.Query{Day: int(day), Hour: float64(second) / 3600})
}

func cutoffOf(holdout forecast.Holdout, lead time.Duration) kernels.Cutoff {
	if lead > 0 {
		return kernels.CutoffInstant
	}
	return holdout.Cutoff()
}

// Sample is held-out readings, with the queries that ask for them.
type Sample struct {
	Holdout  forecast.Holdout
	Lead     time.Duration
	Variable series.Variable
	Timing   series.Timing
	Level    float64         // of the band whose cover is scored; 0 is the usual one
	Twins    int             // stations that are hidden with another at the same spot
	Queries  []kernels.Query // in the order of time
	Truth    []float64

	mean    []float64 // of the readings that each query may see
	last    []float64 // the latest of them at its own station, or NaN; nil without a lead
	nearest []neighbour
	keys    []uint64 // each reading's place in the seeded order
}

// Hiding returns k with the cut-off and the lead that hide what the sample holds out.
func (s *Sample) Hiding(k kernels.Kernel) kernels.Kernel {
	k.Cutoff, k.Lead = cutoffOf(s.Holdout, s.Lead), s.Lead
	return k
}

// Dates is the number of different dates in the sample.
func (s *Sample) Dates() int {
	return len(slices.CompactFunc(slices.Clone(s.Queries), func(a, b kernels.Query) bool { return a.Day == b.Day }))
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
	report := j.Report()
	sample := &Sample{Holdout: s.Holdout, Lead: s.Lead, Variable: report.Variable, Timing: report.Timing}
	if s.Holdout == forecast.HoldStation {
		sample.Twins = j.Archive.JoinSpots()
	}
	c, err := addUp(ctx, j, s)
	if err = cmp.Or(err, c.check(s, report)); err != nil {
		return nil, err
	}
	drawn, err := draw(ctx, j, s, c)
	if err != nil {
		return nil, err
	}
	sites := j.Archive.Sites()
	for _, r := range drawn {
		site := &sites[r.Site]
		day, second := calendar.Split(r.Time)
		sample.Queries = append(sample.Queries, kernels.Query{
			Lat: site.Lat, Lon: site.Lon, Day: int(day), Hour: float64(second) / 3600, Elevation: site.Elevation,
			Omit: s.Holdout == forecast.HoldStation, Station: site.Station,
		})
		sample.Truth, sample.keys = append(sample.Truth, r.Value), append(sample.keys, r.key)
	}
	if sample.mean = c.means(sample); s.Lead > 0 {
		if sample.mean, sample.last, err = sample.known(ctx, j); err != nil {
			return nil, err
		}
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

// draw returns the sampled readings in the order of time. A reading that two
// stations at one spot both give is taken once.
func draw(ctx context.Context, j *forecast.Job, s Sampling, c *totals) ([]candidate, error) {
	rates, sites := c.rates(s), j.Archive.Sites()
	for {
		drawn, err := candidates(ctx, j, s, rates, c.firstDay)
		if err != nil {
			return nil, err
		}
		slices.SortFunc(drawn, func(a, b candidate) int { return cmp.Or(cmp.Compare(a.rank, b.rank), cmp.Compare(a.Value, b.Value)) })
		all := len(drawn)
		drawn = slices.CompactFunc(drawn, func(a, b candidate) bool {
			return a.key == b.key && a.Value == b.Value && a.Site != b.Site && sites[a.Site].Station == sites[b.Site].Station
		})
		if len(drawn) < min(all, s.Size) && slices.ContainsFunc(rates, func(rate float64) bool { return rate > 0 && rate < 1 }) {
			for i := range rates {
				rates[i] *= 2
			}
			continue
		}
		drawn = drawn[:min(len(drawn), s.Size)]
		slices.SortStableFunc(drawn, func(a, b candidate) int { return cmp.Compare(a.Time, b.Time) })
		return drawn, nil
	}
}

func candidates(ctx context.Context, j *forecast.Job, s Sampling, rates []float64, firstDay int) (drawn []candidate, err error) {
	sites, first := j.Archive.Sites(), j.Report().First
	seeds := make([]uint64, len(sites))
	for i, site := range sites {
		seeds[i] = scramble(scramble(scramble(s.Seed)^math.Float64bits(site.Lat)) ^ math.Float64bits(site.Lon))
	}
	err = j.Archive.Scan(ctx, nil, func(b *series.Batch) func() error {
		var found []candidate
		for r := range b.All() {
			day, _ := calendar.Split(r.Time)
			if rate := rates[int(day)-firstDay]; rate > 0 {
				key := scramble(seeds[r.Site] + uint64(r.Time)*0x9e3779b97f4a7c15)
				if rank := float64(key>>11) / (1 << 53) / rate; rank < 1 && s.admits(r.Time, first) {
					found = append(found, candidate{r, key, rank})
				}
			}
		}
		return func() error {
			drawn = append(drawn, found...)
			return nil
		}
	})
	return drawn, err
}

// halves splits the sample in two. byDate keeps the readings of a date together,
// so that each half costs the factored method half as much.
func (s *Sample) halves(byDate bool) (first, second *Sample, err error) {
	empty := Sample{Holdout: s.Holdout, Lead: s.Lead, Variable: s.Variable, Timing: s.Timing, Twins: s.Twins}
	halves := [2]Sample{empty, empty}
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
