package score

import (
	"context"
	"math"
	"slices"
	"time"

	"github.com/geokern/geokern/internal/base/series"
	"github.com/geokern/geokern/internal/job/forecast"
	"github.com/geokern/geokern/kernels"
)

// known returns, for each query, the mean of the readings before its deadline,
// and the latest of them at its own station. A reading is booked on the first
// query that sees it, and then carried forward to the later ones.
func (s *Sample) known(ctx context.Context, j *forecast.Job) (mean, last []float64, err error) {
	type queue struct {
		queries   []int
		deadlines []int64
	}
	all, byStation, hiding := make([]int64, len(s.Queries)), map[int32]*queue{}, s.Hiding(yardstick)
	for i, q := range s.Queries {
		if all[i] = hiding.Deadline(q); byStation[q.Station] == nil {
			byStation[q.Station] = new(queue)
		}
		own := byStation[q.Station]
		own.queries, own.deadlines = append(own.queries, i), append(own.deadlines, all[i])
	}
	sites := j.Archive.Sites()
	bySite := make([]*queue, len(sites))
	for i := range sites {
		bySite[i] = byStation[sites[i].Station]
	}
	sums, latest := make([]total, len(all)+1), slices.Repeat([]series.Reading{{Time: math.MinInt64, Value: math.NaN()}}, len(all))
	err = j.Archive.Each(ctx, func(r series.Reading) {
		first, _ := slices.BinarySearch(all, r.Time+1)
		sums[first].add(total{1, r.Value})
		if own := bySite[r.Site]; own != nil {
			if n, _ := slices.BinarySearch(own.deadlines, r.Time+1); n < len(own.queries) {
				// Of two at one time the lower wins, whatever their order.
				if held := &latest[own.queries[n]]; r.Time > held.Time || r.Time == held.Time && r.Value < held.Value {
					*held = r
				}
			}
		}
	})
	var seen total
	carried := map[int32]float64{}
	for i, q := range s.Queries {
		value, ok := carried[q.Station]
		if !ok || !math.IsNaN(latest[i].Value) {
			value, carried[q.Station] = latest[i].Value, latest[i].Value
		}
		seen.add(sums[i])
		mean, last = append(mean, seen.sum/float64(seen.count)), append(last, value)
	}
	return mean, last, err
}

// A LeadCurve is one predictor's error at several leads.
type LeadCurve struct {
	Kernel string
	Leads  []time.Duration
	RMSE   []float64
}

const day = 24 * time.Hour

var roundLeads = []time.Duration{10 * time.Minute, 30 * time.Minute, time.Hour, 2 * time.Hour, 3 * time.Hour, 6 * time.Hour, 12 * time.Hour,
	day, 2 * day, 3 * day, 5 * day, 7 * day, 14 * day, 30 * day}

// leads are the sample's own and round ones: from an hour to a day, or a day to a week for daily values, or further to reach it.
func (s *Sample) leads() []time.Duration {
	low, high := time.Hour, day
	if s.Timing == series.Daily {
		low, high = day, 7*day
	}
	return slices.Compact(slices.Sorted(slices.Values(append(slices.DeleteFunc(slices.Clone(roundLeads), func(lead time.Duration) bool {
		return lead < min(low, s.Lead) || lead > max(high, s.Lead)
	}), s.Lead))))
}

// ByLead scores the kernels and then the last known reading at several leads,
// each on those of the sample that have a reading of their own station so long before.
func ByLead(ctx context.Context, j *forecast.Job, s *Sample, ks []kernels.Kernel) ([]LeadCurve, error) {
	curves := make([]LeadCurve, len(ks)+1)
	for _, lead := range s.leads() {
		at := Sample{Holdout: s.Holdout, Lead: lead, Queries: s.Queries}
		_, last, err := at.known(ctx, j)
		if err != nil {
			return nil, err
		}
		moving := !slices.ContainsFunc(s.last, func(x float64) bool { return !math.IsNaN(x) })
		at.Queries = nil
		for i, q := range s.Queries {
			if hiding := at.Hiding(yardstick); !math.IsNaN(last[i]) || moving && j.Report().First < hiding.Deadline(q) {
				at.Queries, at.Truth, at.last = append(at.Queries, q), append(at.Truth, s.Truth[i]), append(at.last, last[i])
			}
		}
		if at.Queries == nil {
			break
		}
		scores, err := Kernels(ctx, j, &at, ks...)
		if err != nil {
			return nil, err
		}
		for i, score := range append(scores, at.score("last", func(i int) float64 { return at.last[i] })) {
			curves[i] = LeadCurve{score.Kernel, append(curves[i].Leads, lead), append(curves[i].RMSE, score.RMSE)}
		}
	}
	return curves, nil
}
