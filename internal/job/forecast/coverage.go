package forecast

import (
	"errors"
	"fmt"
	"iter"
	"math"

	"github.com/geokern/geokern/internal/base/calendar"
	"github.com/geokern/geokern/internal/base/pages"
	"github.com/geokern/geokern/internal/base/series"
	"github.com/geokern/geokern/internal/data/readings"
	"github.com/geokern/geokern/kernels"
)

// Station is a position from which readings came. A station that moved is several.
type Station struct {
	Lat      float64 `json:"lat"`
	Lon      float64 `json:"lon"`
	FirstDay int     `json:"first_day"` // of its readings
}

const (
	// A place is far if no station is within three widths, held to this range in km.
	leastFarKm, greatestFarKm = 100, 500
	// These bound the places that are compared with every station in vain, and those comparisons.
	maxFarPlaces, maxFarPairs = 1000, 4_000_000
	// firstStations are enough to find most places near, where each reading has a position of its own.
	firstStations  = 1 << 12
	cellsPerDegree = 4
	// leastLogWeight is that of one reading three standard deviations away.
	leastLogWeight = -4.5
)

// Coverage watches queries go by, and finds what a user should know of them.
type Coverage struct {
	Heights bool // some query has an elevation

	timing   series.Timing
	first    int64 // the time of the first reading
	latest   int64
	stations iter.Seq[Station]
	points   []Point // of the first stations, until a place is far from those
	partial  bool
	kernel   kernels.Kernel
	reach    float64 // squared chord
	recent   int     // the station that was near the last place
	// covered remembers cells that lie wholly within reach of a station, so that most places need no search.
	covered [1 << 12]int32
	inner   float64 // squared chord within which a place's whole cell is in reach

	last         kernels.Query
	seen, empty  int64
	far          int
	firstFar     kernels.Query
	firstSwapped *kernels.Query
	thin         int64 // queries with next to no weight
	firstThin    kernels.Query
	offSeason    string // the warning for the first such date
}

// NewCoverage judges places by the widest of the kernels.
func NewCoverage(report *readings.Report, stations iter.Seq[Station], ks []kernels.Kernel) *Coverage {
	c := &Coverage{timing: report.Timing, first: report.First, latest: report.Last, stations: stations, kernel: ks[0], last: kernels.Query{Lat: math.NaN()}}
	c.takePoints(firstStations)
	for _, k := range ks {
		chord := ChordOf(min(max(Map{}.ReachKm(k), leastFarKm), greatestFarKm), k.EarthKm)
		inner := max(0, chord-math.Sqrt2*math.Pi/180/cellsPerDegree)
		c.reach, c.inner = max(c.reach, chord*chord), max(c.inner, inner*inner)
	}
	return c
}

func (c *Coverage) takePoints(most int) {
	c.points, c.partial = c.points[:0], false
	for s := range c.stations {
		if c.partial = len(c.points) == most; c.partial {
			return
		}
		if len(c.points) == cap(c.points) {
			c.points = pages.Grow(c.points, 256+8*len(c.points))
		}
		c.points = append(c.points, PointAt(s.Lat, s.Lon))
	}
}

// Add takes account of queries.
func (c *Coverage) Add(queries []kernels.Query) {
	for _, q := range queries {
		c.seen, c.Heights = c.seen+1, c.Heights || !math.IsNaN(q.Elevation)
		if c.first >= c.kernel.Deadline(q) {
			c.empty++
		}
		if (q.Lat != c.last.Lat || q.Lon != c.last.Lon) && c.far < min(maxFarPlaces, 2+maxFarPairs/(1+len(c.points))) && c.firstSwapped == nil {
			c.AddPlace(q.Lat, q.Lon)
		}
		c.last = q
	}
}

// AddBatch takes account of queries, and of how much weight each one found.
func (c *Coverage) AddBatch(b Batch) {
	c.Add(b.Queries)
	for i, q := range b.Queries {
		for _, estimates := range b.Estimates {
			if weight := estimates[i].LogWeight; weight < leastLogWeight && !math.IsInf(weight, -1) {
				if c.thin++; c.thin == 1 {
					c.firstThin = q
				}
				break
			}
		}
	}
}

// AddLayer takes account of a map's date. A map keeps no weights, so this goes by the span of the readings.
func (c *Coverage) AddLayer(l *Layer) {
	k := l.Kernel
	first, _ := calendar.Split(c.first)
	last, _ := calendar.Split(min(c.latest, k.Deadline(kernels.Query{Day: l.Day, Hour: l.Hour})-1))
	if c.offSeason != "" || k.Form == kernels.Sum || c.timing == series.Timeless || last < first {
		return
	}
	gap := math.Abs(k.DayGap(l.Day - min(max(l.Day, int(first)), int(last))))
	for day := max(first, last-int64(min(k.YearDays, 1000))); day < last; day++ {
		gap = min(gap, math.Abs(k.DayGap(l.Day-int(day))))
	}
	logWeight := k.LogGaussian(gap, k.Days)
	if k.Form == kernels.Multivariate && k.Cov[2][2] > 0 {
		logWeight = -gap * gap / (2 * k.Cov[2][2])
	}
	if logWeight < leastLogWeight {
		c.offSeason = fmt.Sprintf("the nearest readings are %.0f days from %s, so they say little about it; the data run from %s to %s",
			gap, calendar.FormatDate(int64(l.Day)), c.timing.Format(c.first), c.timing.Format(c.latest))
	}
}

// AddPlace takes account of a place alone.
func (c *Coverage) AddPlace(lat, lon float64) {
	if c.near(lat, lon) {
		return
	}
	q := kernels.Query{Lat: lat, Lon: lon}
	if c.far++; c.far == 1 {
		c.firstFar = q
	}
	if math.Abs(lon) <= 90 && c.near(lon, lat) {
		c.firstSwapped = &q
	}
}

func (c *Coverage) near(lat, lon float64) bool {
	row, column := int32((lat+91)*cellsPerDegree), int32((lon+360)*cellsPerDegree)
	cell, remembered := row<<12|column, &c.covered[row&63<<6|column&63]
	if *remembered == cell {
		return true
	}
	p := PointAt(lat, lon)
	for range c.points {
		if chord := p.SquaredChord(c.points[c.recent]); chord <= c.reach {
			if chord <= c.inner {
				*remembered = cell
			}
			return true
		}
		if c.recent++; c.recent == len(c.points) {
			c.recent = 0
		}
	}
	if !c.partial {
		return false
	}
	c.takePoints(math.MaxInt)
	return c.near(lat, lon)
}

// nearestKm needs a place to have been found far, so that the points are all there.
func (c *Coverage) nearestKm(lat, lon float64) float64 {
	p, least := PointAt(lat, lon), math.Inf(1)
	for _, station := range c.points {
		least = min(least, p.SquaredChord(station))
	}
	return 2 * c.kernel.EarthKm * math.Asin(min(1, math.Sqrt(least)/2))
}

// Warnings returns a sentence for each thing that looks wrong.
func (c *Coverage) Warnings() (warnings []string) {
	if q := c.firstSwapped; q != nil {
		warnings = append(warnings, fmt.Sprintf("lat %g, lon %g is %.0f km from the nearest station, but lat %g, lon %g is %.0f km from one; are latitude and longitude swapped?",
			q.Lat, q.Lon, c.nearestKm(q.Lat, q.Lon), q.Lon, q.Lat, c.nearestKm(q.Lon, q.Lat)))
	} else if q := c.firstFar; c.far > 0 {
		warning := fmt.Sprintf("lat %g, lon %g is %.0f km from the nearest station, so the readings say little about it", q.Lat, q.Lon, c.nearestKm(q.Lat, q.Lon))
		if c.far > 1 {
			warning += "; other places are far too"
		}
		warnings = append(warnings, warning)
	}
	if q := c.firstThin; c.thin > 0 && (c.far == 0 || c.thin < c.seen) {
		near := map[series.Timing]string{series.Instants: " in place, date and hour at once", series.Daily: " in place and date at once"}[c.timing]
		warnings = append(warnings, fmt.Sprintf(
			"%d of %d queries have no reading that is near%s, and rest on distant ones; the first is lat %g, lon %g%s, and 'geokern explain' shows its readings",
			c.thin, c.seen, near, q.Lat, q.Lon, when(c.timing, q)))
	}
	if c.offSeason != "" {
		warnings = append(warnings, c.offSeason)
	}
	if c.empty > 0 {
		warnings = append(warnings, fmt.Sprintf("%d of %d queries have no reading before the cut-off and are left empty; the data start at %s",
			c.empty, c.seen, c.timing.Format(c.first)))
	}
	return warnings
}

// ErrBeforeReadings is in the error of CheckCutoff.
var ErrBeforeReadings = errors.New("no reading comes before the cut-off")

// CheckCutoff is an error if the cut-off hides every reading from q.
func CheckCutoff(report *readings.Report, k kernels.Kernel, q kernels.Query) error {
	if report.First < k.Deadline(q) {
		return nil
	}
	advice := "use --cutoff none"
	if k.Lead > 0 {
		advice = "a shorter --lead"
	}
	return fmt.Errorf("%w%s: the data start at %s; ask for a later date, or %s", ErrBeforeReadings, when(report.Timing, q), report.Timing.Format(report.First), advice)
}

// when ends a sentence with the time of a query, as far as the readings have one.
func when(timing series.Timing, q kernels.Query) string {
	switch date := calendar.FormatDate(int64(q.Day)); timing {
	case series.Timeless:
		return ""
	case series.Daily:
		return " on " + date
	default:
		return " at " + date + " " + Clock(q.Hour)
	}
}
