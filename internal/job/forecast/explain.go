package forecast

import (
	"cmp"
	"context"
	"fmt"
	"maps"
	"math"
	"slices"
	"strings"

	"github.com/geokern/geokern/internal/base/calendar"
	"github.com/geokern/geokern/internal/base/progress"
	"github.com/geokern/geokern/internal/base/series"
	"github.com/geokern/geokern/internal/report/chart"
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
	byKm, byDays, byHours map[float64]float64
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
func (j *Job) Explain(ctx context.Context, k kernels.Kernel, q kernels.Query) (*Explanation, error) {
	if err := j.Hold(ctx); err != nil {
		return nil, err
	}
	if err := j.archive.Survey(ctx); err != nil {
		return nil, err
	}
	k = withLapse([]kernels.Kernel{k}, !math.IsNaN(q.Elevation))[0]
	if err := j.checkElevations([]kernels.Kernel{k}); err != nil {
		return nil, err
	}
	bar := progress.Start(ctx, "weighing", j.Report().Readings)
	defer bar.Done()
	sites := j.archive.Sites()
	s := &scales{
		backend: j.backend, sites: sites, total: noEstimates(1, 1)[0][0], kernel: k, query: q,
		bySite: make([]float64, len(sites)), valueBySite: make([]float64, len(sites)),
		firstDay: int(j.Report().First/calendar.SecondsPerDay) - 1, bySecond: make([]float64, calendar.SecondsPerDay),
	}
	s.byDay = make([]float64, int(j.Report().Last/calendar.SecondsPerDay)+1-s.firstDay)
	err := j.archive.Scan(ctx, nil, func(b *series.Batch) func() error {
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
		if s.kernel.Lapse != 0 {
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
		byKm: map[float64]float64{}, byDays: map[float64]float64{}, byHours: map[float64]float64{},
	}
	for i, share := range s.bySite {
		if site := s.sites[i]; share > 0 {
			km := k.Distance(q.Lat, q.Lon, site.Lat, site.Lon)
			e.Stations = append(e.Stations, StationShare{site, km, share, s.valueBySite[i] / share})
			e.byKm[km] += share
		}
	}
	slices.SortStableFunc(e.Stations, func(a, b StationShare) int { return cmp.Compare(b.Share, a.Share) })
	for i, share := range s.byDay {
		if share > 0 {
			e.byDays[math.Abs(k.DayGap(s.firstDay+i-q.Day))] += share
		}
	}
	for second, share := range s.bySecond {
		if share > 0 {
			e.byHours[math.Abs(k.HourGap(second-q.Second()))] += share
		}
	}
	return e
}

// ExplanationFigure draws, for each kernel, the weight against km, days and
// hours, and the stations that count most.
func ExplanationFigure(all []*Explanation) chart.Figure {
	const bars = 8
	q := all[0].Query
	figure := chart.Figure{
		Title:    fmt.Sprintf("What the forecast for %s at %s rests on", longDate(q.Day), Clock(q.Hour)),
		Subtitle: placeName(q) + ".", Columns: 2,
	}
	var ks []kernels.Kernel
	for _, e := range all {
		ks = append(ks, e.Kernel)
		figure.Subtitle += fmt.Sprintf(" The %s kernel gives %.1f °C, from %.0f effective readings.", e.Kernel.Form, e.Value, e.Effective)
		title := func(what string) string {
			if len(all) == 1 {
				return strings.ToUpper(what[:1]) + what[1:]
			}
			return kernelTitle(e.Kernel) + ": " + what
		}
		width, _ := splitCovariance(e.Kernel)
		days := "Days apart"
		if e.Kernel.Seasonal {
			days += " within the year"
		}
		stations := chart.Bars{Title: title("stations that count most"), X: chart.Axis{Label: "Share of the weight (%)"}}
		for _, s := range e.Stations[:min(bars, len(e.Stations))] {
			name := cmp.Or(s.Name, s.ID, fmt.Sprintf("%g, %g", s.Lat, s.Lon))
			stations.Bars = append(stations.Bars, chart.Bar{Name: name, Value: 100 * s.Share, Label: fmt.Sprintf("%.0f km", s.Km), Colour: chart.Vermilion})
		}
		figure.Panels = append(figure.Panels,
			weightPlot(title("distance"), "Distance (km)", math.Sqrt(width[0]*width[1]), e.byKm),
			weightPlot(title("date"), days, width[2], e.byDays),
			weightPlot(title("time of day"), "Hours apart", width[3], e.byHours), stations)
	}
	figure.Note = kernelNote(ks)
	return figure
}

// weightPlot sets the Gaussian beside the share of the weight that lies within each gap.
func weightPlot(title, label string, deviation float64, shares map[float64]float64) chart.Plot {
	const points = 200
	gaps := slices.Sorted(maps.Keys(shares))
	within := chart.Series{Name: "share of the weight within", Style: chart.Area, Colour: chart.Vermilion}
	sum, end := 0.0, min(3.5*deviation, gaps[len(gaps)-1])
	for _, gap := range gaps {
		if sum < 0.995 {
			end = max(end, gap)
		}
		within.X, within.Y = append(within.X, gap, gap), append(within.Y, sum, sum+shares[gap])
		sum += shares[gap]
	}
	if end == 0 {
		end = min(3.5*deviation, 1)
	}
	within.X, within.Y = append(within.X, max(end, gaps[len(gaps)-1])), append(within.Y, sum)
	gaussian := chart.Series{Name: "Gaussian", Colour: chart.Blue}
	for i := range points + 1 {
		gap := end * math.Pow(float64(i)/points, 2) // closer where a narrow curve falls
		gaussian.X, gaussian.Y = append(gaussian.X, gap), append(gaussian.Y, math.Exp(-gap*gap/deviation/deviation/2))
	}
	return chart.Plot{Title: title, X: chart.Axis{Label: label, Max: end}, Y: chart.Axis{Label: "Weight", Max: 1.03}, Series: []chart.Series{gaussian, within}}
}
