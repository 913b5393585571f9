package check

import (
	"context"
	"fmt"
	"math"
	"slices"
)

const (
	// An offset has so many days, each so many deviations out. Days that are half
	// as far out carry it on.
	offsetDays, offsetDeviations = 3, 5
	// seasonDays is the length of record from which a station's own scatter counts.
	// A coast or a valley differs from its neighbours by the season.
	seasonDays = 90
)

// A day is the median residual of a station's readings of one date.
type day struct {
	date        int64
	first, last int
	residual    float64
}

func (s *station) days(residuals []float64) (days []day) {
	for first, end := 0, 0; first < len(s.times); first = end {
		date := dayOf(s.times[first])
		for end = first; end < len(s.times) && dayOf(s.times[end]) == date; {
			end++
		}
		if residual := median(residuals[first:end]); !math.IsNaN(residual) {
			days = append(days, day{date, first, end - 1, residual})
		}
	}
	return days
}

func residualsOf(days []day) []float64 {
	residuals := make([]float64, len(days))
	for i, d := range days {
		residuals[i] = d.residual
	}
	return residuals
}

// findOffsets judges a day in two ways. Against 0, with the spread of all
// stations' days, it finds a sensor that was always wrong. Against the station's
// own usual residual, which is a finer measure, it finds one that went wrong.
func (n *Network) findOffsets(ctx context.Context) error {
	if n.intermittent() {
		return nil // a day's median is 0 everywhere
	}
	days := make([][]day, len(n.stations))
	if err := n.each(ctx, func(i int, s *station) { days[i] = s.days(n.residuals(s, 2)) }); err != nil {
		return err
	}
	var levels, scatters []float64
	byDate := map[int64][]float64{}
	for _, own := range days {
		residuals := residualsOf(own)
		usual := median(residuals)
		levels, scatters = append(levels, deviation(sizes(residuals, 0), 0.9)), append(scatters, deviation(sizes(residuals, usual), 0.9))
		for _, d := range own {
			byDate[d.date] = append(byDate[d.date], math.Abs(d.residual))
		}
	}
	// On a calm, clear date all stations differ more.
	const enoughStations = 10
	unrest := map[int64]float64{}
	for date, all := range byDate {
		if len(all) >= enoughStations {
			unrest[date] = deviation(all, 0.75)
		}
	}
	level, scatter, spacing := quantile(sample(levels), 0.7), median(scatters), n.usualSpacing()
	var heights []float64
	for _, s := range n.stations {
		heights = append(heights, s.Elevation)
	}
	byHeight := 0.0
	if n.slope != 0 {
		byHeight = math.Abs(n.slope) * deviation(sizes(heights, median(heights)), 0.9)
	}
	return n.each(ctx, func(i int, s *station) {
		residuals := residualsOf(days[i])
		usual, own, leeway := median(residuals), scatter, s.leeway(spacing)
		if len(residuals) >= seasonDays {
			own = max(own, deviation(sizes(residuals, usual), 0.5))
		}
		scores := make([]float64, len(residuals))
		for j, d := range days[i] {
			always := math.Abs(d.residual) / (leeway * max(level, own, unrest[d.date]))
			// Where most of a record is wrong, the right days are the unusual ones; the first measure clears them.
			lately := min(math.Abs(d.residual-usual)/(leeway*max(own, unrest[d.date])), 1.5*always)
			if math.IsNaN(s.Elevation) { // its height may be the reason
				always = min(always, math.Abs(d.residual)/byHeight)
			}
			if score := max(always, lately); !math.IsInf(score, 0) {
				scores[j] = math.Copysign(score, d.residual)
			}
		}
		n.reportOffsets(s, days[i], scores)
	})
}

// reportOffsets finds the runs of days that lie far out on one side.
func (n *Network) reportOffsets(s *station, days []day, scores []float64) {
	var residuals []float64
	for from, to := 0, 0; from < len(days); from = max(to, from+1) {
		sign, far := math.Copysign(1, scores[from]), 0
		for to = from; to < len(days) && sign*scores[to] > offsetDeviations/2.0 && (to == from || days[to].date-days[to-1].date <= offsetDays); to++ {
			if sign*scores[to] > offsetDeviations {
				far++
			}
		}
		if far < offsetDays || 3*far < to-from {
			continue
		}
		if residuals == nil {
			residuals = n.residuals(s, 2)
		}
		offset := median(residualsOf(days[from:to]))
		first, last := days[from].first, days[to-1].last
		early, _ := s.span(s.times[first]-86400, 0)
		_, late := s.span(0, s.times[last]+86400)
		first, last = edge(residuals, days[from].last, early, offset), edge(residuals, days[to-1].first, late, offset)
		if slices.Contains(s.doubted[first:last+1], false) {
			s.report(Offset, first, last, fmt.Sprintf("%s what the neighbours suggest, for %s", side(offset), duration(s.seconds(first, last))))
		}
	}
}

// edge finds where an offset starts or ends, going from a reading within it
// towards a limit: the point up to which the residuals are nearer to the offset
// than to 0 by the greatest sum.
func edge(residuals []float64, inside, limit int, offset float64) int {
	step := 1
	if limit < inside {
		step = -1
	}
	best, sum, most := inside, 0.0, 0.0
	for i := inside + step; i != limit+step; i += step {
		if !math.IsNaN(residuals[i]) {
			if sum += residuals[i]/offset - 0.5; sum > most {
				best, most = i, sum
			}
		}
	}
	return best
}
