package score

import (
	"context"
	"math"
	"slices"

	"github.com/geokern/geokern/internal/base/calendar"
	"github.com/geokern/geokern/internal/base/parallel"
	"github.com/geokern/geokern/internal/base/series"
	"github.com/geokern/geokern/internal/job/forecast"
	"github.com/geokern/geokern/kernels"
)

// gaps is how far a reading lies from a query.
type gaps struct{ km, days, hours float64 }

// yardstick makes the gaps comparable. It is the default widths, whatever is
// being scored, so that the baseline stays the same.
var yardstick = kernels.Default()

// neighbour is the reading nearest to a query that the query may see.
type neighbour struct {
	gaps
	value, elevation float64
	distance         float64 // squared, in yardsticks
}

// gatheredReadings bounds those that are laid out by date at one time, at 16 bytes each.
const gatheredReadings = 1 << 22

// findNearest looks at the dates within a window of each query, and widens it
// for the queries whose nearest reading could still lie outside.
func findNearest(ctx context.Context, j *forecast.Job, s *Sample, c *totals) ([]neighbour, error) {
	sites, hiding := j.Archive.Sites(), s.Hiding(yardstick)
	points := make([]forecast.Point, len(sites))
	open := make([]int, len(s.Queries))
	for i, site := range sites {
		points[i] = forecast.PointAt(site.Lat, site.Lon)
	}
	for i := range open {
		open[i] = i
	}
	nearest := slices.Repeat([]neighbour{{distance: math.Inf(1)}}, len(s.Queries))
	for window := 4; len(open) > 0; window *= 4 {
		for rest := open; len(rest) > 0; {
			wanted, taken := c.around(s.Queries, rest, window)
			byDay, err := gather(ctx, j, c, wanted)
			if err != nil {
				return nil, err
			}
			_ = parallel.Each(ctx, taken, j.Archive.Workers(), func(n, _ int) error { // only ctx can fail it
				q, best := &s.Queries[rest[n]], &nearest[rest[n]]
				at, deadline := forecast.PointAt(q.Lat, q.Lon), hiding.Deadline(*q)
				for gap := 0; gap <= window && square(float64(gap)/yardstick.Days) <= best.distance && ctx.Err() == nil; gap++ {
					for _, day := range slices.Compact([]int{q.Day - gap, q.Day + gap}) {
						if i, midnight := day-c.firstDay, int64(day)*calendar.SecondsPerDay; i >= 0 && i < len(byDay) && midnight < deadline {
							seen := min(deadline, midnight+calendar.SecondsPerDay) - midnight
							best.improve(q, at, gap, int32(seen), byDay[i], sites, points)
						}
					}
				}
				return nil
			})
			rest = rest[taken:]
		}
		open = slices.DeleteFunc(open, func(i int) bool {
			return nearest[i].distance < square(float64(window+1)/yardstick.Days) || window >= len(c.byDay)
		})
	}
	return nearest, ctx.Err()
}

// around marks the dates within a window of the first open queries, as many as gatheredReadings allows.
func (c *totals) around(queries []kernels.Query, open []int, window int) (wanted []bool, taken int) {
	wanted = make([]bool, len(c.byDay))
	marked, count := 0, int64(0)
	for ; taken < len(open); taken++ { // in the order of time
		day := queries[open[taken]].Day - c.firstDay
		if count > gatheredReadings && day >= marked {
			break
		}
		for marked = max(marked, day-window); marked <= min(day+window, len(wanted)-1); marked++ {
			wanted[marked], count = true, count+c.byDay[marked].count
		}
	}
	return wanted, taken
}

// dayReading is a reading whose date is known from where it is kept.
type dayReading struct {
	site, second int32
	value        float64
}

func gather(ctx context.Context, j *forecast.Job, c *totals, wanted []bool) ([][]dayReading, error) {
	byDay, first, last := make([][]dayReading, len(wanted)), int32(math.MaxInt32), int32(0)
	for i := range byDay {
		if wanted[i] {
			byDay[i] = make([]dayReading, 0, c.byDay[i].count)
			first, last = min(first, int32(c.firstDay+i)), int32(c.firstDay+i)
		}
	}
	return byDay, j.Archive.Scan(ctx, nil, func(b *series.Batch) func() error {
		return func() error {
			for run, site := range b.Site {
				from, to := b.Run(run)
				skipped, _ := slices.BinarySearch(b.Day[from:to], first)
				for i := from + skipped; i < to && b.Day[i] <= last; i++ {
					if day := int(b.Day[i]) - c.firstDay; wanted[day] {
						byDay[day] = append(byDay[day], dayReading{site, b.Second[run], b.Value[i]})
					}
				}
			}
			return nil
		}
	})
}

// improve takes the nearest of one date's readings before a second, if it is nearer.
// Distance is the chord, and of equals the lowest value wins, whatever their order.
func (n *neighbour) improve(q *kernels.Query, at forecast.Point, days int, before int32, readings []dayReading, sites []series.Site, points []forecast.Point) {
	inTime, perChord := square(float64(days)/yardstick.Days), square(yardstick.EarthKm/yardstick.Km)
	for _, r := range readings {
		chord := at.SquaredChord(points[r.site])
		if inTime+perChord*chord > n.distance || r.second >= before || q.Omit && sites[r.site].Station == q.Station {
			continue
		}
		hours := math.Abs(yardstick.HourGap(int(r.second) - q.Second()))
		if distance := inTime + perChord*chord + square(hours/yardstick.Hours); distance < n.distance || distance == n.distance && r.value < n.value {
			*n = neighbour{gaps{math.Sqrt(chord) * yardstick.EarthKm, float64(days), hours}, r.value, sites[r.site].Elevation, distance}
		}
	}
}

func square(x float64) float64 { return x * x }

// usualGaps are those that 95 in 100 nearest readings stay within, each taken alone.
func (s *Sample) usualGaps() gaps {
	quantile := func(gap func(neighbour) float64) float64 {
		all := make([]float64, len(s.nearest))
		for i, n := range s.nearest {
			all[i] = gap(n)
		}
		slices.Sort(all)
		return all[len(all)*95/100]
	}
	return gaps{
		quantile(func(n neighbour) float64 { return n.km }),
		quantile(func(n neighbour) float64 { return n.days }),
		quantile(func(n neighbour) float64 { return n.hours }),
	}
}
