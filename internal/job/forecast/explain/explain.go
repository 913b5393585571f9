// Package explain says where a forecast's weight comes from.
package explain

import (
	"cmp"
	"context"
	"fmt"
	"math"
	"slices"
	"strings"

	"github.com/geokern/geokern/internal/base/calendar"
	"github.com/geokern/geokern/internal/base/progress"
	"github.com/geokern/geokern/internal/base/series"
	"github.com/geokern/geokern/internal/base/words"
	"github.com/geokern/geokern/internal/job/forecast"
	"github.com/geokern/geokern/internal/job/kriging"
	"github.com/geokern/geokern/kernels"
)

// explainReadings are weighed at a time, which bounds the memory.
const explainReadings = 1 << 19

// Explanation says where one forecast's weight comes from.
type Explanation struct {
	Kernel kernels.Kernel
	Query  kernels.Query
	kernels.Estimate
	// Effective is the number of equally weighted readings that would average
	// out noise as well: (Σw)² / Σw².
	Effective float64
	// Stations are those with any weight, the largest share first.
	Stations []StationShare

	// Shares of the weight by the gap from the query.
	ByKm, ByDays, ByHours map[float64]float64

	// Kriging has these in place of Effective and the shares by gap.
	Kriging *kriging.Explanation
	Sites   []series.Site // by its neighbours' numbers
}

// Describe gives the forecast and what it comes from, in one line.
func (e *Explanation) Describe(s *forecast.Subject) string {
	number := "%.4g"
	if s.Variable.IsTemperature() {
		number = "%.2f"
	}
	text := strings.TrimSpace(fmt.Sprintf(number+" ± "+number+" %s", e.Value, e.Spread, s.Variable.Symbol()))
	if s.Timing == series.Instants {
		text += " at " + forecast.Clock(e.Query.Hour)
	}
	if k := e.Kriging; k != nil {
		return fmt.Sprintf("kriging: %s, where "+number+" is usual, from %s", text, k.Usual, words.Plural(len(k.Neighbours), "reading"))
	}
	return fmt.Sprintf("%s kernel: %s, from %.0f effective readings", e.Kernel.Form, text, e.Effective)
}

// StationShare is what one station, at one position, adds to a forecast.
type StationShare struct {
	series.Site
	Km          float64
	Share       float64 // of the total weight
	Temperature float64 // its readings' weighted mean, moved to the query's elevation
}

// Explain weighs every reading for one query. If the query sees none, the
// estimate is NaN and there are no stations.
func Explain(ctx context.Context, j *forecast.Job, k kernels.Kernel, q kernels.Query) (*Explanation, error) {
	if err := j.Hold(ctx); err != nil {
		return nil, err
	}
	if err := j.Archive.Survey(ctx); err != nil {
		return nil, err
	}
	if math.IsNaN(q.Elevation) {
		k.Lapse = 0
	}
	bar := progress.Start(ctx, "weighing", j.Report().Readings)
	defer bar.Done()
	sites := j.Archive.Sites()
	s := &scales{
		backend: j.Backend, sites: sites, total: kernels.Estimate{Value: math.NaN(), Spread: math.NaN(), LogWeight: math.Inf(-1)}, kernel: k, query: q,
		bySite: make([]float64, len(sites)), valueBySite: make([]float64, len(sites)),
		firstDay: int(j.Report().First/calendar.SecondsPerDay) - 1, bySecond: make([]float64, calendar.SecondsPerDay),
	}
	s.byDay = make([]float64, int(j.Report().Last/calendar.SecondsPerDay)+1-s.firstDay)
	err := j.Archive.Scan(ctx, nil, func(b *series.Batch) func() error {
		return func() error {
			bar.Add(int64(b.Len()))
			if s.block = slices.AppendSeq(s.block, b.All()); len(s.block) < explainReadings {
				return nil
			}
			return s.weigh(ctx)
		}
	})
	if err == nil && len(s.block) > 0 {
		err = s.weigh(ctx)
	}
	if err != nil {
		return nil, err
	}
	return s.explanation(), nil
}

// scales add up the weights of blocks of readings, as shares of the total so far.
type scales struct {
	backend kernels.Backend
	sites   []series.Site
	kernel  kernels.Kernel
	query   kernels.Query

	block   []series.Reading
	columns kernels.Readings
	weights []float32

	total                                kernels.Estimate
	squares                              float64
	firstDay                             int
	bySite, valueBySite, byDay, bySecond []float64
}

func (s *scales) weigh(ctx context.Context) error {
	block, r := s.block, &s.columns
	s.block = s.block[:0]
	*r = kernels.Readings{Lat: r.Lat[:0], Lon: r.Lon[:0], Time: r.Time[:0], Value: r.Value[:0], LogWeight: r.LogWeight[:0]}
	for _, reading := range block {
		site := &s.sites[reading.Site]
		if s.kernel.Lapse != 0 && !math.IsNaN(site.Elevation) {
			reading.Value += s.kernel.Lapse * (site.Elevation - s.query.Elevation) / 1000
		}
		r.Lat, r.Lon, r.Time = append(r.Lat, site.Lat), append(r.Lon, site.Lon), append(r.Time, reading.Time)
		r.Value, r.LogWeight = append(r.Value, reading.Value), append(r.LogWeight, 0)
	}
	k := s.kernel
	k.Lapse = 0
	estimates, err := kernels.Forecast(ctx, s.backend, *r, k, s.query)
	if err != nil || math.IsNaN(estimates[0].Value) {
		return err
	}
	merged := s.total.Merge(estimates[0])
	s.rescale(math.Exp(s.total.LogWeight - merged.LogWeight))
	s.total = merged

	// Dividing by the total inside the exponent keeps a far query's weights from underflowing.
	for i := range r.LogWeight {
		r.LogWeight[i] = -merged.LogWeight
	}
	f, err := kernels.NewForecaster(s.backend, *r)
	if err != nil {
		return err
	}
	s.weights = series.Sized(s.weights, len(block))
	if err := cmp.Or(f.Matrix(ctx, k, []kernels.Query{s.query}, s.weights), f.Close()); err != nil {
		return err
	}
	for i, reading := range block {
		if w := float64(s.weights[i]); w > 0 {
			day, second := calendar.Split(reading.Time)
			s.squares += w * w
			s.bySite[reading.Site] += w
			s.valueBySite[reading.Site] += w * r.Value[i]
			s.byDay[int(day)-s.firstDay] += w
			s.bySecond[second] += w
		}
	}
	return nil
}

func (s *scales) rescale(factor float64) {
	s.squares *= factor * factor
	for _, shares := range [][]float64{s.bySite, s.valueBySite, s.byDay, s.bySecond} {
		for i := range shares {
			shares[i] *= factor
		}
	}
}

func (s *scales) explanation() *Explanation {
	k, q := &s.kernel, s.query
	e := &Explanation{
		Kernel: *k, Query: q, Estimate: s.total, Effective: 1 / s.squares,
		ByKm: map[float64]float64{}, ByDays: map[float64]float64{}, ByHours: map[float64]float64{},
	}
	for i, share := range s.bySite {
		if site := s.sites[i]; share > 0 {
			km := k.Distance(q.Lat, q.Lon, site.Lat, site.Lon)
			e.Stations = append(e.Stations, StationShare{site, km, share, s.valueBySite[i] / share})
			e.ByKm[km] += share
		}
	}
	slices.SortStableFunc(e.Stations, func(a, b StationShare) int { return cmp.Compare(b.Share, a.Share) })
	for i, share := range s.byDay {
		if share > 0 {
			e.ByDays[math.Abs(k.DayGap(s.firstDay+i-q.Day))] += share
		}
	}
	for second, share := range s.bySecond {
		if share > 0 {
			e.ByHours[math.Abs(k.HourGap(second-q.Second()))] += share
		}
	}
	return e
}
