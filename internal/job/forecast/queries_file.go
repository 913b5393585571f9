package forecast

import (
	"context"
	"fmt"
	"math"
	"sync/atomic"

	"github.com/geokern/geokern/internal/base/calendar"
	"github.com/geokern/geokern/internal/base/pages"
	"github.com/geokern/geokern/internal/base/series"
	"github.com/geokern/geokern/internal/data/readings"
	"github.com/geokern/geokern/internal/data/table"
	"github.com/geokern/geokern/kernels"
)

// QueryFile is a table with the columns lat, lon, date and hour, or one
// timestamp for the last two, and optionally elevation. For daily readings the
// hour may be left out, and for readings without times the date too.
type QueryFile struct {
	Path      string
	Options   table.Options
	Elevation float64 // for rows that have none; NaN for no height correction
	Timing    series.Timing
	Columns   readings.Columns // the readings', which are tried first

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
		columns, err := f.columns(file)
		return &table.Plan{Columns: columns, InOrder: func(rows *table.Batch) error {
			f.rows.Add(int64(rows.Len()))
			if need := len(batch) + rows.Len(); need > cap(batch) { // in one step, by the likely length of the file
				batch = pages.Grow(batch, min(max(2*need, int(f.Len())), batchQueries)+rows.Len())
			}
			batch = f.appendRows(batch, rows, columns)
			for len(batch) >= batchQueries {
				full := batch[:batchQueries:batchQueries]
				batch = batch[batchQueries:len(batch):len(batch)]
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
	var named calendar.Stamp // the clock that the header states
	if named.Offset, named.Zoned = rows.File.OffsetOf(columns[hourColumn].Index); !named.Zoned {
		named.Offset, named.Zoned = rows.File.OffsetOf(columns[dateColumn].Index)
	}
	clock := calendar.Clock{Zone: f.Options.Zone}
	for i := range rows.Len() {
		q := kernels.Query{Lat: lats[i], Lon: lons[i], Day: int(dates[i]), Elevation: elevations[i]}
		if math.IsNaN(q.Elevation) {
			q.Elevation = f.Elevation
		}
		if err := CheckPlace(q.Lat, q.Lon, q.Elevation); err != nil {
			rows.Reject(i, "place out of range", "%v", err)
			continue
		}
		switch {
		case columns[dateColumn].Index < 0:
			q.Day = 0
		case columns[dateColumn].Kind == table.Timestamp:
			day, second := calendar.Split(dates[i])
			q.Day, q.Hour = int(day), float64(second)/3600
		case columns[hourColumn].Index < 0:
			q.Hour = Noon
		default:
			var err error
			if q.Hour, err = hourIn(rows.Text(hourColumn, i)); err != nil {
				rows.Reject(i, "unreadable hour", "%v", err)
				continue
			}
			if clock.Zone != nil {
				moveTo(&clock, &q, named, rows.Text(hourColumn, i))
			}
		}
		batch = append(batch, q)
	}
	return batch
}

// moveTo puts a query on the clock if its hour, or else the header, states an offset.
func moveTo(clock *calendar.Clock, q *kernels.Query, stated calendar.Stamp, hour []byte) {
	if own, err := calendar.ParseClock(string(hour)); err == nil && own.Zoned {
		stated = own
	}
	if !stated.Zoned {
		return
	}
	instant := int64(q.Day)*calendar.SecondsPerDay + int64(q.Hour*3600) - int64(stated.Offset)
	if shift := clock.Offset(instant) - int64(stated.Offset); shift != 0 {
		q.Hour += float64(shift) / 3600
		days := math.Floor(q.Hour / 24)
		q.Day, q.Hour = q.Day+int(days), q.Hour-24*days
	}
}

// hourIn is ParseHour, with a short cut for whole hours.
func hourIn(text []byte) (float64, error) {
	if n := len(text); n == 1 && text[0]-'0' <= 9 {
		return float64(text[0] - '0'), nil
	} else if n == 2 && text[0]-'0' <= 1 && text[1]-'0' <= 9 || n == 2 && text[0] == '2' && text[1]-'0' <= 4 {
		return float64(10*(text[0]-'0') + text[1] - '0'), nil
	}
	return ParseHour(string(text))
}

func (f *QueryFile) columns(file *table.File) ([]table.Column, error) {
	columns := []table.Column{
		table.Lat.At(latColumn, table.Float, table.Required),
		table.Lon.At(lonColumn, table.Float, table.Required),
		{Name: "date", Index: dateColumn, Kind: table.Date},
		{Name: "hour", Index: hourColumn, Kind: table.Text},
		table.Elevation.At(-1, table.Float, table.Optional),
	}
	date, hour := &columns[dateColumn], &columns[hourColumn]
	if file.Header() == nil {
		if file.Width() < 4 || file.Width() > 5 || !file.Looks(dateColumn, table.Date) {
			return nil, fmt.Errorf("%s: queries without a header must have the columns lat, lon, date, hour and optionally elevation, in that order", file.Name)
		}
		if file.Width() > elevationColumn {
			columns[elevationColumn].Index = elevationColumn
		}
		return columns, nil
	}
	lon, lat, _ := file.Place(table.Lon.First(f.Columns.Lon), table.Lat.First(f.Columns.Lat))
	if lon < 0 {
		return nil, file.Lacks(table.Lat, table.Lon)
	}
	columns[latColumn].Index, columns[lonColumn].Index, columns[elevationColumn].Index = lat, lon, file.IndexOf(table.Elevation.First(f.Columns.Elevation))
	// The hour is read here and not joined to the date, as it may be 14.25, or 24 of the same day.
	date.Index, hour.Index = file.IndexOf(table.Day), file.IndexOf(table.Clock.First("hour", "hours"))
	if pieces, _ := file.Time(table.Time); pieces.Parts != nil && pieces.Parts[0].Kind != table.Date { // year, month, day and so on
		if file.Grain(pieces) == table.Moments || f.Timing == series.Daily {
			*date, hour.Index, hour.Presence = pieces, -1, table.Optional
			return columns, nil
		}
		date.Index = -1
	}
	if date.Index >= 0 && hour.Index >= 0 {
		return columns, nil
	}
	hour.Index, hour.Presence = -1, table.Optional
	if f.Timing == series.Daily && date.Index >= 0 && file.Looks(date.Index, table.Date) {
		return columns, nil
	}
	switch *date, _ = file.Time(table.Time.First(f.Columns.Time)); {
	case file.Has(table.Stamp) || file.Looks(date.Index, table.Timestamp):
	case f.Timing == series.Timeless:
		*date = table.Column{Name: "date", Index: -1, Kind: table.Date, Presence: table.Optional}
	default:
		return nil, fmt.Errorf("%s: queries need the columns date and hour, or one timestamp; %s", file.Name, file.Choices())
	}
	return columns, nil
}

// Describe recognises a query file: places and times without a temperature.
func Describe(f *table.File) (kind string, columns []table.Column, ok bool) {
	columns, err := new(QueryFile).columns(f)
	if err != nil || f.Header() == nil || f.Find("hour") < 0 || f.Find("temperature", "temp", "value") >= 0 {
		return "", nil, false
	}
	return "forecast queries", columns, true
}
