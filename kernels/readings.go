package kernels

import (
	"errors"
	"fmt"
	"math"
	"slices"
	"time"
)

// Bounds on inputs. Dates reach over 10,000 years each side of 1970, and the
// square of a value must fit float32.
const (
	maxDay       = 4_000_000
	maxValue     = 1e15
	maxElevation = 1e6
	maxLogWeight = 1e30
)

// Readings holds observations, a slice for each column. The first four are
// required, and the others may be nil.
type Readings struct {
	Lat, Lon []float64 // degrees
	Time     []int64   // seconds since 1970-01-01 00:00, on the same clock as the queries
	Value    []float64

	Elevation []float64 // metres; needed if Kernel.Lapse is not 0; a reading with NaN is used as it stands
	Station   []int32   // any numbers from 0 up; needed for Query.Omit

	// LogWeight and Variance let one row stand for many readings. The row's
	// weight is multiplied by exp(LogWeight), and Variance, the spread² of the
	// readings about Value, counts towards the forecast's spread.
	LogWeight, Variance []float64

	sites []int32 // if not nil, each reading's index to Lat, Lon, Elevation and Station
}

// At returns readings that share their places, in under half the memory. r has
// Lat, Lon, and maybe Elevation and Station, for each site, and site[i] is that
// of reading i. The result keeps the slices, renumbers site, and serves only for
// a [Forecaster], whose checks a site out of range fails.
func (r Readings) At(site []int32, time []int64, value []float64) Readings {
	r.sites, r.Time, r.Value = site, time, value
	n := len(r.Lat)
	fits := len(r.Lon) == n && (r.Elevation == nil || len(r.Elevation) == n) && (r.Station == nil || len(r.Station) == n)
	if fits && !slices.ContainsFunc(site, func(site int32) bool { return site < 0 || int(site) >= n }) {
		r.dropUnusedSites()
	}
	return r
}

func (r *Readings) dropUnusedSites() {
	numbers, n := make([]int32, len(r.Lat)), int32(0) // from 1
	for _, site := range r.sites {
		numbers[site] = 1
	}
	for site, used := range numbers {
		n += used
		numbers[site] = n * used
	}
	if int(n) == len(numbers) {
		return
	}
	for i, site := range r.sites {
		r.sites[i] = numbers[site] - 1
	}
	used := func(site int) bool { return numbers[site] != 0 }
	r.Lat, r.Lon, r.Elevation, r.Station = chosen(r.Lat, used), chosen(r.Lon, used), chosen(r.Elevation, used), chosen(r.Station, used)
}

// site is reading i's index to Lat, Lon, Elevation and Station.
func (r *Readings) site(i int) int {
	if r.sites == nil {
		return i
	}
	return int(r.sites[i])
}

// Query is a place and time to forecast.
type Query struct {
	Lat, Lon  float64 // degrees
	Day       int     // days since 1970-01-01; see [Day]
	Hour      float64 // 0 to 24, taken to the nearest second; 24 keeps the date
	Elevation float64 // metres; used if Kernel.Lapse is not 0

	// Omit hides the readings of Station, to test a kernel on a place whose
	// answer is known. It needs CutoffNone and no Lead.
	Omit    bool
	Station int32
}

// Day returns the days from 1970-01-01 to a date.
func Day(year int, month time.Month, day int) int {
	return int(time.Date(year, month, day, 0, 0, 0, 0, time.UTC).Unix() / daySeconds)
}

// Second is the query's time of day, from 0 to 86400.
func (q Query) Second() int { return int(q.Hour*3600 + 0.5) }

func (r *Readings) validate() error {
	n := len(r.Value)
	if n == 0 {
		return errors.New("there are no readings")
	}
	return errors.Join(
		r.validateSites(),
		checkColumn("Time", r.Time, n, true, -maxDay*daySeconds, maxDay*daySeconds),
		checkColumn("Value", r.Value, n, true, -maxValue, maxValue),
		checkColumn("LogWeight", r.LogWeight, n, false, -maxLogWeight, maxLogWeight),
		checkColumn("Variance", r.Variance, n, false, 0, maxValue*maxValue),
	)
}

func (r *Readings) validateSites() error {
	n := len(r.Value)
	if r.sites != nil {
		n = len(r.Lat)
	}
	return errors.Join(
		checkColumn("the site", r.sites, len(r.Value), false, 0, int32(min(n-1, math.MaxInt32))),
		checkColumn("Lat", r.Lat, n, true, -90, 90),
		checkColumn("Lon", r.Lon, n, true, -360, 360),
		checkColumn("Elevation", r.Elevation, n, false, -maxElevation, maxElevation),
		checkColumn("Station", r.Station, n, false, 0, math.MaxInt32),
	)
}

func checkColumn[T float64 | int64 | int32](name string, column []T, n int, required bool, low, high T) error {
	if len(column) != n && (required || column != nil) {
		return fmt.Errorf("the readings have %d values, but %s has %d", n, name, len(column))
	}
	for i, x := range column {
		if ok := x >= low && x <= high || name == "Elevation" && math.IsNaN(float64(x)); !ok {
			return fmt.Errorf("reading %d: %s is %v; it must be from %v to %v", i, name, x, low, high)
		}
	}
	return nil
}

func (q *Query) validate(k *Kernel, r *Readings) error {
	switch {
	case !within(q.Lat, -90, 90):
		return fmt.Errorf("latitude %g is not from -90 to 90", q.Lat)
	case !within(q.Lon, -360, 360):
		return fmt.Errorf("longitude %g is not from -360 to 360", q.Lon)
	case q.Day < -maxDay || q.Day > maxDay:
		return fmt.Errorf("day %d is too far from 1970; is it in seconds?", q.Day)
	case !within(q.Hour, 0, 24):
		return fmt.Errorf("hour %g is not from 0 to 24", q.Hour)
	case k.Lapse != 0 && !within(q.Elevation, -maxElevation, maxElevation):
		return fmt.Errorf("elevation %g cannot be used with a lapse rate", q.Elevation)
	case q.Omit && (!k.SeesAll() || r.Station == nil || q.Station < 0):
		return errors.New("omitting a station needs CutoffNone, no lead, Readings.Station and a station from 0 up")
	}
	return nil
}

// where returns a copy of the readings that keep chooses.
func (r *Readings) where(keep func(i int) bool) Readings {
	kept := *r
	kept.Time, kept.Value, kept.LogWeight, kept.Variance = chosen(r.Time, keep), chosen(r.Value, keep), chosen(r.LogWeight, keep), chosen(r.Variance, keep)
	if r.sites != nil {
		kept.sites = chosen(r.sites, keep)
		kept.dropUnusedSites()
		return kept
	}
	kept.Lat, kept.Lon, kept.Elevation, kept.Station = chosen(r.Lat, keep), chosen(r.Lon, keep), chosen(r.Elevation, keep), chosen(r.Station, keep)
	return kept
}

func chosen[T any](column []T, keep func(i int) bool) (kept []T) {
	for i, x := range column {
		if keep(i) {
			kept = append(kept, x)
		}
	}
	return kept
}

// lift is what a reading at the given elevation gains by moving to sea level.
func lift(lapse, metres float64) float64 {
	if lapse == 0 {
		return 0
	}
	return lapse * metres / 1000
}

// seaLevel is reading i moved to elevation 0.
func (r *Readings) seaLevel(i int, lapse float64) float64 {
	if lapse == 0 {
		return r.Value[i]
	}
	return r.Value[i] + lift(lapse, r.Elevation[r.site(i)])
}
