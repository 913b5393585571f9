// Package network is the job around package train: it reads training tables and covariates, runs sweeps, and turns
// models into reports and figures.
package network

import (
	"cmp"
	"context"
	"fmt"
	"math"
	"slices"
	"strings"
	"sync"

	"github.com/geokern/geokern/internal/base/calendar"
	"github.com/geokern/geokern/internal/base/notice"
	"github.com/geokern/geokern/internal/data/table"
	"github.com/geokern/geokern/train"
)

// The columns of a training table, in the order in which they are asked for.
const (
	columnX = iota
	columnY
	columnZ
	columnTemperature
	columnPrecipitation
	columnWeekday
	columnTime
	columnHour
	columnLon
	columnLat
)

var xNames, yNames = []string{"x", "cell_x", "grid_x"}, []string{"y", "cell_y", "grid_y"}

// tableColumns gives each column's names, and its place in the two layouts that need no header.
var tableColumns = [...]struct {
	names           []string
	kind            table.Kind
	presence        table.Presence
	plain, hotspots int
}{
	columnX:             {xNames, table.Integer, table.Required, 1, 1},
	columnY:             {yNames, table.Integer, table.Required, 2, 2},
	columnZ:             {[]string{"z", "gi", "gi_star", "gi_z", "z_score"}, table.Float, table.Filtered, 5, 6},
	columnTemperature:   {[]string{"avgtemp", "temperature", "temp", "tavg"}, table.Float, table.Filtered, 3, 10},
	columnPrecipitation: {[]string{"precipitation", "precip", "prcp", "rain"}, table.Float, table.Filtered, 4, 11},
	columnWeekday:       {[]string{"dayofweek", "weekday", "dow"}, table.Integer, table.Filtered, 0, 9},
	columnTime:          {[]string{"time", "datetime", "timestamp", "date"}, table.Timestamp, table.Required, -1, 0},
	columnHour:          {[]string{"hour"}, table.Integer, table.Required, -1, -1},
	columnLon:           {table.Lon.Names, table.Float, table.Optional, -1, 3},
	columnLat:           {table.Lat.Names, table.Float, table.Optional, -1, 4},
}

// Describe recognises a training table, and returns the columns that would be read.
func Describe(f *table.File) (kind string, columns []table.Column, ok bool) {
	if f.Format == table.Other {
		return "", nil, false
	}
	columns, err := columnsOf(f)
	return "training table", columns, err == nil
}

func columnsOf(f *table.File) ([]table.Column, error) {
	columns := make([]table.Column, len(tableColumns))
	plain := f.Header() == nil && f.Width() == 6 && f.Looks(0, table.Integer) && f.Looks(1, table.Integer) && f.Looks(2, table.Integer)
	hotspots := f.Header() == nil && f.Width() == 12 && f.Looks(0, table.Date) && f.Looks(1, table.Integer) && f.Looks(2, table.Integer)
	for c, known := range tableColumns {
		index := f.Find(known.names...)
		if plain {
			index = known.plain
		} else if hotspots {
			index = known.hotspots
		}
		columns[c] = table.Column{Name: known.names[0], Index: index, Kind: known.kind, Presence: known.presence}
		if index >= 0 {
			continue
		}
		columns[c].Presence = table.Optional
		if c < columnWeekday || c == columnTime && columns[columnWeekday].Index < 0 {
			err := f.Lacks(table.Role{Name: tableColumns[min(c, columnWeekday)].names[0]})
			return nil, fmt.Errorf("%w\nA training table comes from 'geokern hotspots --weather FILE', or has the columns dayofweek,x,y,avgtemp,precipitation,gi.\n"+
				"For a table of time, place and count, use --recipe history", err)
		}
	}
	// A date and a time of day in two columns: the second serves as the hour.
	if date, clock := f.Find("date"), f.Find("time"); date >= 0 && clock >= 0 && !f.Looks(clock, table.Date) {
		columns[columnTime].Index = date
		columns[columnHour] = table.Column{Name: "time", Index: clock, Kind: table.TimeOfDay}
	}
	return columns, nil
}

// piece is the rows of one batch.
type piece struct {
	position      table.Position
	rows          []train.Row
	width         cellWidths
	height        cellSizes
	otherWeekdays int // rows whose dayofweek is not that of their date
}

// ReadTable reads training tables. Dated rows are put in order of time and cell, so that the order of the files
// changes no result.
func ReadTable(ctx context.Context, paths []string, options table.Options, log *notice.Log) (t train.Table, err error) {
	var (
		lock   sync.Mutex
		pieces []piece
		rows   int
		first  string
	)
	report, err := table.Read(ctx, paths, options, func(f *table.File) (*table.Plan, error) {
		columns, err := columnsOf(f)
		if err != nil {
			if f.Found && f.Format == table.Other {
				return nil, nil
			}
			return nil, err
		}
		dated := columns[columnTime].Index >= 0
		if first == "" {
			first, t.Dated = f.Name, dated
		} else if dated != t.Dated {
			return nil, fmt.Errorf("only one of %s and %s has a time column, so they cannot be split alike", first, f.Name)
		}
		return &table.Plan{Columns: columns, Batch: func(b *table.Batch) error {
			p := readPiece(b, columns)
			lock.Lock()
			defer lock.Unlock()
			if rows += len(p.rows); rows > train.MaxRows {
				return fmt.Errorf("%s: more than %d rows; use larger cells or longer steps", f.Name, train.MaxRows)
			}
			pieces = append(pieces, p)
			return nil
		}}, nil
	})
	if account("table", report, log); err == nil {
		err = report.Check()
	}
	if err == nil {
		err = join(&t, pieces, rows, log)
	}
	return t, err
}

func account(what string, rows *table.Report, log *notice.Log) {
	if rows != nil {
		log.Note(what + ": " + strings.Join(rows.Summary(), "\n"))
	}
}

func readPiece(b *table.Batch, columns []table.Column) piece {
	p := piece{position: b.Position, rows: make([]train.Row, 0, b.Len())}
	xs, ys, times, weekdays, hours := b.Ints(columnX), b.Ints(columnY), b.Ints(columnTime), b.Ints(columnWeekday), b.Ints(columnHour)
	zs, temperatures, rains := b.Floats(columnZ), b.Floats(columnTemperature), b.Floats(columnPrecipitation)
	lons, lats := b.Floats(columnLon), b.Floats(columnLat)
	for i := range b.Len() {
		var day int64
		weekday, hour := weekdays[i], int64(0)
		if times[i] != table.Missing {
			var second int64
			day, second = calendar.Split(times[i])
			hour = second / 3600
			if weekday == table.Missing {
				weekday = int64(calendar.Weekday(day))
			} else if weekday != int64(calendar.Weekday(day)) {
				p.otherWeekdays++
			}
		}
		if columns[columnHour].Kind == table.TimeOfDay {
			hour = hours[i] / 3600
		} else if hours[i] != table.Missing {
			hour = hours[i]
		}
		switch x, y, z, temperature, rain := xs[i], ys[i], zs[i], temperatures[i], rains[i]; {
		case table.MarksMissing(temperature) || table.MarksMissing(rain) || z < 0 && table.MarksMissing(z):
			b.Filter("a mark for a missing value", 1)
		case x != int64(int32(x)) || y != int64(int32(y)):
			b.Reject(i, "cell out of range", "cell %d,%d is out of range; x and y count cells", x, y)
		case weekday < 1 || weekday > 7:
			b.Reject(i, "dayofweek out of range", "dayofweek %d is out of range; use 1 for Monday to 7 for Sunday", weekday)
		case hour < 0 || hour > 23:
			b.Reject(i, "hour out of range", "hour %d is out of range; use 0 to 23", hour)
		case math.Abs(temperature) > 1000:
			b.Reject(i, "avgtemp out of range", "avgtemp %v is not a temperature", temperature)
		case rain < 0 || rain > 1e5:
			b.Reject(i, "precipitation out of range", "precipitation %v is not a day's rain in millimetres", rain)
		case math.Abs(z) > 1e9:
			b.Reject(i, "z out of range", "z %v is out of range", z)
		default:
			p.width.add(x, lons[i])
			p.height.add(y, lats[i])
			p.rows = append(p.rows, train.Row{
				Cell: train.Cell{X: int32(x), Y: int32(y)}, Date: int32(day), Weekday: uint8(weekday), Hour: uint8(hour),
				Temperature: float32(temperature), Precipitation: float32(rain), Z: float32(z),
			})
		}
	}
	return p
}

func join(t *train.Table, pieces []piece, rows int, log *notice.Log) (err error) {
	slices.SortFunc(pieces, func(a, b piece) int { return a.position.Compare(b.position) })
	t.Rows = make([]train.Row, 0, rows)
	var width cellWidths
	var height cellSizes
	otherWeekdays := 0
	for _, p := range pieces {
		t.Rows = append(t.Rows, p.rows...)
		width.merge(p.width)
		height.merge(p.height)
		otherWeekdays += p.otherWeekdays
	}
	if otherWeekdays > 0 {
		log.Warnf("in %d rows dayofweek is not the weekday of the date, with 1 for Monday; the column is used as it stands", otherWeekdays)
	}
	if i := slices.IndexFunc(t.Rows, func(r train.Row) bool { return r.Temperature > 60 }); i >= 0 {
		log.Warnf("avgtemp reaches %v, which is not °C; give predict its weather in the table's units", t.Rows[i].Temperature)
	}
	if t.Dated {
		order(t.Rows, log)
	}
	t.CellSize, t.CellWidth, err = settleCells(width, height)
	return err
}

func compareRows(a, b train.Row) int {
	if a.Date != b.Date || a.Hour != b.Hour {
		return cmp.Or(cmp.Compare(a.Date, b.Date), cmp.Compare(a.Hour, b.Hour))
	}
	return cmp.Or(cmp.Compare(a.Y, b.Y), cmp.Compare(a.X, b.X))
}

// order sorts the rows, and warns of those that are repeated or absent.
func order(rows []train.Row, log *notice.Log) {
	if !slices.IsSortedFunc(rows, compareRows) {
		slices.SortFunc(rows, func(a, b train.Row) int {
			return cmp.Or(compareRows(a, b), cmp.Compare(a.Z, b.Z), cmp.Compare(a.Weekday, b.Weekday),
				cmp.Compare(a.Temperature, b.Temperature), cmp.Compare(a.Precipitation, b.Precipitation))
		})
	}
	repeats, steps, fullest, inStep := 0, 0, 0, 0
	for i, r := range rows {
		if i == 0 || r.Date != rows[i-1].Date || r.Hour != rows[i-1].Hour {
			steps, inStep = steps+1, 0
		} else if r.Cell == rows[i-1].Cell {
			repeats++
			continue
		}
		inStep++
		fullest = max(fullest, inStep)
	}
	if repeats > 0 {
		log.Warnf("%d rows repeat the time and cell of another, as when files overlap; all are used", repeats)
	}
	if share := float64(len(rows)-repeats) / float64(steps) / float64(fullest); share < 0.9 {
		log.Warnf("the mean step has only %.0f %% of the cells of the fullest; a table cut by z, as by --top, teaches a biased map", 100*share)
	}
}
