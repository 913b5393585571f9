package forecast

import (
	"cmp"
	"context"
	"fmt"
	"math"
	"slices"
	"strconv"
	"strings"

	"github.com/geokern/geokern/internal/base/calendar"
	"github.com/geokern/geokern/kernels"
)

// batchQueries bounds the queries in memory, and is enough to fill a GPU.
const batchQueries = 1 << 17

// The elevations that a query may have, in metres.
const (
	minElevation = -1000
	maxElevation = 20000
)

// Queries is a stream of queries. An Elevation of NaN asks for no height correction.
type Queries interface {
	// Each passes on the queries in order, in batches that visit may keep.
	Each(ctx context.Context, visit func([]kernels.Query) error) error
	// Len is their number, or an estimate from what Each has met so far, or 0.
	Len() int64
}

// Times is some hours on each of a run of dates.
type Times struct {
	First int       `json:"first"` // days since 1970
	Last  int       `json:"last"`  // included
	Hours []float64 `json:"hours"`
}

// DayHours are the hours of a day's curve: every second one from 04:00 to 24:00.
func DayHours() []float64 { return []float64{4, 6, 8, 10, 12, 14, 16, 18, 20, 22, 24} }

// Noon is the hour of a query for daily values that states none.
const Noon = 12

// Len is the number of moments.
func (t Times) Len() int { return (t.Last - t.First + 1) * len(t.Hours) }

// at is the query for moment i, by date and then by hour.
func (t Times) at(i int, lat, lon, elevation float64) kernels.Query {
	return kernels.Query{Lat: lat, Lon: lon, Elevation: elevation, Day: t.First + i/len(t.Hours), Hour: t.Hours[i%len(t.Hours)]}
}

// Latest is the moment that sees the most readings.
func (t Times) Latest() kernels.Query { return kernels.Query{Day: t.Last, Hour: slices.Max(t.Hours)} }

// Place is one place at some times.
type Place struct {
	Lat, Lon, Elevation float64
	Times
}

// Len is the number of queries.
func (p Place) Len() int64 { return int64(p.Times.Len()) }

// Each passes on the queries by date, and then by hour.
func (p Place) Each(ctx context.Context, visit func([]kernels.Query) error) error {
	return generate(ctx, p.Times.Len(), func(i int) kernels.Query { return p.at(i, p.Lat, p.Lon, p.Elevation) }, visit)
}

// List is queries in memory.
type List []kernels.Query

// Len is their number.
func (l List) Len() int64 { return int64(len(l)) }

// Each passes them on.
func (l List) Each(ctx context.Context, visit func([]kernels.Query) error) error {
	return generate(ctx, len(l), func(i int) kernels.Query { return l[i] }, visit)
}

func generate(ctx context.Context, n int, query func(int) kernels.Query, visit func([]kernels.Query) error) error {
	for from := 0; from < n; from += batchQueries {
		batch := make([]kernels.Query, min(batchQueries, n-from))
		for i := range batch {
			batch[i] = query(from + i)
		}
		if err := cmp.Or(visit(batch), ctx.Err()); err != nil {
			return err
		}
	}
	return nil
}

// CheckPlace reports a position or a height that does not exist. NaN is no elevation.
func CheckPlace(lat, lon, elevation float64) error {
	switch {
	case math.Abs(lat) > 90 && math.Abs(lon) <= 90:
		return fmt.Errorf("latitude %g is out of range; are latitude and longitude swapped?", lat)
	case !(math.Abs(lat) <= 90):
		return fmt.Errorf("latitude %g is not from -90 to 90", lat)
	case !(lon >= -180 && lon <= 360):
		return fmt.Errorf("longitude %g is not from -180 to 360", lon)
	case elevation < minElevation || elevation > maxElevation:
		return fmt.Errorf("elevation %g is not from %d to %d metres", elevation, minElevation, maxElevation)
	}
	return nil
}

// ParseHour reads an hour of the day from 0 to 24, written as 14, 14.5, 14:30,
// 2:30 PM or 1430.
func ParseHour(text string) (float64, error) {
	text = strings.TrimSpace(text)
	digits := strings.Trim(text, "0123456789") == ""
	if !digits || len(text) <= 2 {
		if hour, err := strconv.ParseFloat(strings.Replace(text, ",", ".", 1), 64); err == nil {
			if hour >= 0 && hour <= 24 {
				return math.Abs(hour), nil
			}
			return 0, fmt.Errorf("hour %s is not from 0 to 24", text)
		}
	}
	second, err := calendar.ParseTime(text)
	if err != nil {
		return 0, fmt.Errorf("hour %.40q is not from 0 to 24, or a time such as 14:30", text)
	}
	return float64(second) / 3600, nil
}
