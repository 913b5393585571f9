package forecast

import (
	"cmp"
	"context"
	"fmt"
	"math"
	"slices"
	"strconv"
	"strings"
	"sync/atomic"

	"github.com/geokern/geokern/internal/base/calendar"
	"github.com/geokern/geokern/internal/data/table"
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

// QueryFile is a table with the columns lat, lon, date and hour, or one
// timestamp for the last two, and optionally elevation.
type QueryFile struct {
	Path      string
	Options   table.Options
	Elevation float64 // for rows that have none; NaN for no height correction

	// Report accounts for the rows once Each has returned. Checking it is left to the caller.
	Report *table.Report

	rows, bytesRead, bytes atomic.Int64
}

// Len estimates the number of rows from the share of the file that has been read.
func (f *QueryFile) Len() int64 {
	return int64(float64(f.rows.Load()) * float64(f.bytes.Load()) / float64(max(1, f.bytesRead.Load())))
}

// Each reads the file.
func (f *QueryFile) Each(ctx context.Context, visit func([]kernels.Query) error) (err error) {
	options := f.Options
	options.Progress = func(done, total int64) { f.bytesRead.Store(done); f.bytes.Store(total) }
	f.rows.Store(0)
	var batch []kernels.Query
	f.Report, err = table.Read(ctx, []string{f.Path}, options, func(file *table.File) (*table.Plan, error) {
		columns, err := queryColumns(file)
		return &table.Plan{Columns: columns, InOrder: func(rows *table.Batch) error {
			f.rows.Add(int64(rows.Len()))
			batch = f.appendRows(slices.Grow(batch, rows.Len()), rows, columns)
			for len(batch) >= batchQueries {
				full := batch[:batchQueries:batchQueries]
				batch = slices.Clone(batch[batchQueries:])
				if err := visit(full); err != nil {
					return err
				}
			}
			return nil
		}}, err
	})
	if err != nil || len(batch) == 0 {
		return err
	}
	return visit(batch)
}

// The columns of a query file, in the order that they have without a header.
const (
	latColumn = iota
	lonColumn
	dateColumn
	hourColumn
	elevationColumn
)

func (f *QueryFile) appendRows(batch []kernels.Query, rows *table.Batch, columns []table.Column) []kernels.Query {
	lats, lons, dates, elevations := rows.Floats(latColumn), rows.Floats(lonColumn), rows.Ints(dateColumn), rows.Floats(elevationColumn)
	for i := range rows.Len() {
		q := kernels.Query{Lat: lats[i], Lon: lons[i], Day: int(dates[i]), Elevation: elevations[i]}
		if math.IsNaN(q.Elevation) {
			q.Elevation = f.Elevation
		}
		if err := CheckPlace(q.Lat, q.Lon, q.Elevation); err != nil {
			rows.Reject(i, "place out of range", "%v", err)
			continue
		}
		var err error
		if columns[dateColumn].Kind == table.Timestamp {
			day, second := calendar.Split(dates[i])
			q.Day, q.Hour = int(day), float64(second)/3600
		} else if q.Hour, err = ParseHour(string(rows.Text(hourColumn, i))); err != nil {
			rows.Reject(i, "unreadable hour", "%v", err)
			continue
		}
		batch = append(batch, q)
	}
	return batch
}

func queryColumns(f *table.File) ([]table.Column, error) {
	columns := []table.Column{
		table.Lat.At(latColumn, table.Float, table.Required),
		table.Lon.At(lonColumn, table.Float, table.Required),
		{Name: "date", Index: dateColumn, Kind: table.Date},
		{Name: "hour", Index: hourColumn, Kind: table.Text},
		table.Elevation.At(-1, table.Float, table.Optional),
	}
	date, hour := &columns[dateColumn], &columns[hourColumn]
	if f.Header() == nil {
		if f.Width() < 4 || f.Width() > 5 || !f.Looks(dateColumn, table.Date) {
			return nil, fmt.Errorf("%s: queries without a header must have the columns lat, lon, date, hour and optionally elevation, in that order", f.Name)
		}
		if f.Width() > elevationColumn {
			columns[elevationColumn].Index = elevationColumn
		}
		return columns, nil
	}
	lon, lat, _ := f.Place(table.Lon, table.Lat)
	if lon < 0 {
		return nil, f.Lacks(table.Lat, table.Lon)
	}
	columns[latColumn].Index, columns[lonColumn].Index, columns[elevationColumn].Index = lat, lon, f.IndexOf(table.Elevation)
	// The hour is read here and not joined to the date, as it may be 14.25, or 24 of the same day.
	if date.Index, hour.Index = f.IndexOf(table.Day), f.IndexOf(table.Clock.First("hour", "hours")); date.Index >= 0 && hour.Index >= 0 {
		return columns, nil
	}
	if *date, _ = f.Time(table.Time); !f.Has(table.Stamp) && !f.Looks(date.Index, table.Timestamp) {
		return nil, fmt.Errorf("%s: queries need the columns date and hour, or one timestamp; %s", f.Name, f.Choices())
	}
	hour.Index, hour.Presence = -1, table.Optional
	return columns, nil
}

// Describe recognises a query file: places and times without a temperature.
func Describe(f *table.File) (kind string, columns []table.Column, ok bool) {
	columns, err := queryColumns(f)
	if err != nil || f.Header() == nil || f.Find("hour") < 0 || f.Find("temperature", "temp", "value") >= 0 {
		return "", nil, false
	}
	return "forecast queries", columns, true
}
