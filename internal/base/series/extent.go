package series

import "iter"

// A mean Gregorian year is yearSteps steps long, and a day daySteps.
const (
	YearSteps = 146097
	daySteps  = 400
)

// Season is a day's place in the mean Gregorian year, from 0 to YearSteps−1.
func Season(day int32) int32 {
	return int32((int64(day)*daySteps%YearSteps + YearSteps) % YearSteps)
}

// An Extent bounds what a block of readings holds, so that a forecast can judge
// the block without reading it. All bounds are inclusive.
type Extent struct {
	Readings                int32
	FirstSite, LastSite     int32
	FirstDay, LastDay       int32
	FirstSeason, LastSeason int32
	Least, Greatest         float64 // values
}

// ExtentOf measures a batch that is not empty.
func ExtentOf(b *Batch) Extent {
	season := Season(b.Day[0])
	e := Extent{int32(b.Len()), b.Site[0], b.Site[0], b.Day[0], b.Day[0], season, season, b.Value[0], b.Value[0]}
	for _, site := range b.Site {
		e.FirstSite, e.LastSite = min(e.FirstSite, site), max(e.LastSite, site)
	}
	for i, day := range b.Day {
		season = Season(day)
		e.FirstDay, e.LastDay = min(e.FirstDay, day), max(e.LastDay, day)
		e.FirstSeason, e.LastSeason = min(e.FirstSeason, season), max(e.LastSeason, season)
		if v := b.Value[i]; v < e.Least {
			e.Least = v
		} else if v > e.Greatest {
			e.Greatest = v
		}
	}
	return e
}

// Spans yields, for each year in turn, the first and last day that the block may hold.
func (e *Extent) Spans() iter.Seq2[int32, int32] {
	return func(yield func(first, last int32) bool) {
		end := int64(e.LastDay) * daySteps
		for year := int64(e.FirstDay)*daySteps - int64(Season(e.FirstDay)); year <= end; year += YearSteps {
			first := max(e.FirstDay, floorDay(year+int64(e.FirstSeason)+daySteps-1))
			last := min(e.LastDay, floorDay(year+int64(e.LastSeason)))
			if first <= last && !yield(first, last) {
				return
			}
		}
	}
}

func floorDay(steps int64) int32 {
	if steps < 0 {
		steps -= daySteps - 1
	}
	return int32(steps / daySteps)
}
