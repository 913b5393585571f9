package score

import (
	"context"
	"errors"
	"fmt"
	"math"
	"slices"
	"time"

	"github.com/geokern/geokern/internal/base/calendar"
	"github.com/geokern/geokern/internal/base/series"
	"github.com/geokern/geokern/internal/data/readings"
	"github.com/geokern/geokern/internal/job/forecast"
)

// total is a count of readings and the sum of their values.
type total struct {
	count int64
	sum   float64
}

// totals totals the readings by date and by station.
type totals struct {
	firstDay  int
	byDay     []total
	eligible  []int64 // of each date's readings, those that may be held out
	byStation map[int32]total
	all       total
}

func addUp(ctx context.Context, j *forecast.Job, s Sampling) (*totals, error) {
	first, _ := calendar.Split(j.Report().First)
	last, _ := calendar.Split(j.Report().Last)
	c := &totals{firstDay: int(first), byDay: make([]total, last-first+1), byStation: map[int32]total{}}
	sites, start := j.Archive.Sites(), j.Report().First
	// Only on one date can the time of day decide what is eligible.
	partDay, _ := calendar.Split(start + int64(s.Lead/time.Second))
	var onPartDay int64
	bySite := make([]total, len(sites))
	err := j.Archive.Each(ctx, func(r series.Reading) {
		day, _ := calendar.Split(r.Time)
		c.byDay[day-first].add(total{1, r.Value})
		if bySite[r.Site].add(total{1, r.Value}); day == partDay && s.admits(r.Time, start) {
			onPartDay++
		}
	})
	c.eligible = make([]int64, len(c.byDay))
	for i, t := range c.byDay {
		if day := first + int64(i); day == partDay {
			c.eligible[i] = onPartDay
		} else if s.admits(day*calendar.SecondsPerDay+series.EndOfDay, start) {
			c.eligible[i] = t.count
		}
	}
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
	days := c.eligible
	var eligible, dates int64
	for _, count := range days {
		eligible, dates = eligible+count, dates+min(count, 1)
	}
	// The margin makes it all but certain that there are enough candidates.
	wanted := float64(s.Size) + 6*math.Sqrt(float64(s.Size)) + 20
	rates := make([]float64, len(days))
	if s.Dates == 0 || dates <= int64(s.Dates) {
		for i, count := range days {
			rates[i] = float64(min(count, 1)) * wanted / float64(eligible)
		}
		return rates
	}
	day, passed := 0, int64(0)
	for i := range s.Dates { // one from each of so many equal stretches of the readings
		chance := float64(scramble(scramble(s.Seed)+uint64(i)+1)>>11) / (1 << 53)
		for target := min(int64((float64(i)+chance)/float64(s.Dates)*float64(eligible)), eligible-1); passed+days[day] <= target; day++ {
			passed += days[day]
		}
		rates[day] += wanted / float64(s.Dates) / float64(days[day])
	}
	return rates
}

// check says why no reading can be held out, if none can.
func (c *totals) check(s Sampling, report *readings.Report) error {
	span := fmt.Sprintf("the readings run from %s to %s", report.Timing.Format(report.First), report.Timing.Format(report.Last))
	switch future := s.Holdout == forecast.HoldFuture; {
	case future && report.Timing == series.Timeless:
		return errors.New("the readings have no times, so none can be predicted from earlier ones; use --holdout station")
	case future && s.Lead == 0 && len(c.byDay) < 2:
		return errors.New("all readings are of one date, so none can be predicted from earlier dates; use --holdout station")
	case !future && len(c.byStation) < 2:
		return errors.New("all readings are of one station, so none can be predicted from the others; use --holdout future")
	case slices.Max(c.eligible) > 0:
		return nil
	case s.From == nil && s.To == nil:
		return fmt.Errorf("%s, so none has another as long before it as --lead; use a shorter one", span)
	}
	return fmt.Errorf("%s, and none from --from to --to can be held out", span)
}

// means gives each query the mean of the other stations' readings, or of those of earlier dates.
func (c *totals) means(s *Sample) (means []float64) {
	var seen total
	next := c.firstDay
	for _, q := range s.Queries {
		if own := c.byStation[q.Station]; q.Omit {
			seen = total{c.all.count - own.count, c.all.sum - own.sum}
		}
		for ; next < q.Day && !q.Omit; next++ {
			seen.add(c.byDay[next-c.firstDay])
		}
		means = append(means, seen.sum/float64(seen.count))
	}
	return means
}
