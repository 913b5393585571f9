package network

import (
	"cmp"
	"context"
	"fmt"
	"math"
	"slices"
	"strings"
	"sync"

	"github.com/geokern/geokern/internal/base/notice"
	"github.com/geokern/geokern/internal/data/table"
	"github.com/geokern/geokern/train"
)

// CountsLayout says how to read a table of time, place and count. What is empty is found from the table.
type CountsLayout struct {
	Target, TimeColumn, ZoneColumn string
	Absent                         string            // what a row that is left out stands for: "zero" or "gap"
	Model                          *train.CountsInfo // of the model that the table is a history for, if there is one
}

// CountsTable is counts, with the centres of their zones if the table gives them.
type CountsTable struct {
	*train.Counts
	Centres map[string][2]float64 // lon and lat
}

// The columns of a table of counts.
const (
	countTime = iota
	countValue
	countZone
	countX
	countY
	countLon
	countLat
	countTemperature
	countPrecipitation
)

var (
	targetRole = table.Role{Name: "value", Names: []string{"value", "count", "counts", "trips", "n", "total", "events", "rides", "demand", "cnt"}}
	zoneRole   = table.Role{Name: "zone", Names: []string{"zone", "zone id", "location id", "place", "place id"}}
	// These are taken for the place only if there are no cells.
	otherZoneNames = slices.Concat([]string{"location", "area", "region", "district", "ward", "neighbourhood", "neighborhood", "cell"}, table.Station.Names, table.StationName.Names)
	// These are neither the place nor the target, unless the user says so.
	sideNames = []string{"dayofweek", "weekday", "dow", "z", "p", "bin"}
)

// onlyZone is the place of a table that names none.
const onlyZone = "all"

// DescribeCounts recognises a table of counts by its usual names, and returns the columns that would be read.
func DescribeCounts(f *table.File) (kind string, columns []table.Column, ok bool) {
	if f.Format == table.Other {
		return "", nil, false
	}
	cells := f.Find(xNames...) >= 0 && f.Find(yNames...) >= 0 && f.Find("z") >= 0 && f.Find("bin") >= 0
	// Events and readings can have a zone and a value too, but then they have a position of their own, and no z.
	own := f.Has(table.Lon, table.Lat) && f.Find("z") < 0
	if !f.Has(targetRole) || !cells && !f.Has(zoneRole) || own {
		return "", nil, false
	}
	columns, err := CountsLayout{}.columns(f, new(table.Names))
	return "table of counts", columns, err == nil
}

func (l CountsLayout) columns(f *table.File, zones *table.Names) ([]table.Column, error) {
	const hint = "\nThe history recipe takes the table that 'geokern hotspots' writes, or one with a time, a zone and a count"
	when, err := f.Time(table.Time.By("--time-column", l.TimeColumn))
	if year := f.Find("year"); err == nil && when.Index < 0 && year >= 0 {
		when = table.TimeOf(year)
	} else if err == nil && when.Index < 0 {
		err = fmt.Errorf("%w%s", f.Lacks(table.Time.By("--time-column", "")), hint)
	}
	if err != nil {
		return nil, err
	}
	target := targetRole.By("--target", l.Target)
	if l.Model != nil && l.Model.Target != "" {
		if target = target.First(l.Model.Target); !slices.Contains(targetRole.Names, table.Normalize(l.Model.Target)) {
			target.Name, target.Names = l.Model.Target, target.Names[:1] // a column of counts does not stand in for z
		}
	}
	value, err := f.Locate(target)
	if err != nil {
		return nil, err
	}
	zone, err := f.Locate(zoneRole.By("--zone-column", l.ZoneColumn))
	if err != nil {
		return nil, err
	}
	optional := func(c int) table.Column {
		return table.Column{Name: tableColumns[c].names[0], Index: f.Find(tableColumns[c].names...), Presence: table.Optional}
	}
	x, y := f.Find(xNames...), f.Find(yNames...)
	if zone >= 0 || x < 0 || y < 0 {
		if x, y = -1, -1; zone < 0 {
			zone = f.Find(otherZoneNames...)
		}
	}
	columns := []table.Column{
		countTime: when, countValue: {Index: value, Presence: table.Optional}, countZone: {Name: "zone", Index: zone, Kind: table.ID, Names: zones},
		countX: {Name: "x", Index: x, Kind: table.Integer}, countY: {Name: "y", Index: y, Kind: table.Integer},
		countLon: optional(columnLon), countLat: optional(columnLat), countTemperature: optional(columnTemperature), countPrecipitation: optional(columnPrecipitation),
	}
	// What no name has claimed is the place and then the count, if there is just enough of it.
	spare := spareColumns(f, columns)
	lacksValue := value < 0 && target.Name == targetRole.Name
	if zone < 0 && x < 0 && len(spare) > 0 && (!lacksValue || len(spare) > 1) {
		if len(spare) > 2 || len(spare) == 2 && !lacksValue {
			return nil, fmt.Errorf("%w%s", f.Lacks(zoneRole.By("--zone-column", "")), hint)
		}
		if len(spare) == 2 && !f.Looks(spare[1], table.Float) {
			slices.Reverse(spare)
		}
		columns[countZone].Index, spare = spare[0], spare[1:]
	}
	if spare = slices.DeleteFunc(spare, func(i int) bool { return !f.Looks(i, table.Float) }); lacksValue && len(spare) == 1 {
		value = spare[0]
	}
	if value < 0 {
		return nil, fmt.Errorf("%w%s", f.Lacks(target), hint)
	}
	columns[countValue].Index, columns[countValue].Name = value, "value"
	if header := f.Header(); value < len(header) {
		columns[countValue].Name = header[value]
	}
	for c := range columns {
		// The weather of a step is an input, so it cannot also be what is predicted.
		if c >= countTemperature && columns[c].Index == value {
			columns[c].Index = -1
		}
		if columns[c].Index < 0 {
			columns[c].Presence = table.Optional
		}
	}
	return columns, nil
}

func spareColumns(f *table.File, taken []table.Column) (spare []int) {
	for i := range f.Width() {
		at := func(c table.Column) bool { return c.Index == i }
		if header := f.Header(); i < len(header) && (header[i] == "" || slices.Contains(sideNames, table.Normalize(header[i]))) {
			continue
		}
		if !slices.ContainsFunc(taken, at) && !slices.ContainsFunc(taken[countTime].Parts, at) {
			spare = append(spare, i)
		}
	}
	return spare
}

// A countRow's place is a zone's number among the names, or a cell's x and y side by side.
type countRow struct {
	time  int64
	place uint64
	value float32
}

// countPiece is the rows of one batch.
type countPiece struct {
	position table.Position
	rows     []countRow
	weather  [2][]float32 // by row, if the file has the column
	centres  map[uint64][2]float64
	width    cellWidths
	height   cellSizes
}

// ReadCounts reads tables of time, place and count, whose rows may come in any order.
func ReadCounts(ctx context.Context, paths []string, layout CountsLayout, options table.Options, log *notice.Log) (CountsTable, error) {
	var (
		lock          sync.Mutex
		pieces        []countPiece
		zones         table.Names
		rows          int
		first, target string
		cells         bool
	)
	report, err := table.Read(ctx, paths, options, func(f *table.File) (*table.Plan, error) {
		if f.Format == table.Other {
			if f.Found {
				return nil, nil
			}
			return nil, f.Refusal()
		}
		columns, err := layout.columns(f, &zones)
		if err != nil {
			return nil, err
		}
		if has := columns[countX].Index >= 0; first == "" {
			first, target, cells = f.Name, columns[countValue].Name, has
		} else if has != cells {
			return nil, fmt.Errorf("one of %s and %s has cells and the other zones", first, f.Name)
		}
		return &table.Plan{Columns: columns, Batch: func(b *table.Batch) error {
			p := readCountPiece(b, columns, &zones)
			lock.Lock()
			defer lock.Unlock()
			if rows += len(p.rows); rows > train.MaxRows {
				return fmt.Errorf("%s: more than %d rows; use larger places or longer steps", f.Name, train.MaxRows)
			}
			pieces = append(pieces, p)
			return nil
		}}, nil
	})
	if account("table", report, log); err == nil {
		options.WarnOfOffsets(report)
		err = report.Check()
	}
	if err != nil {
		return CountsTable{}, err
	}
	slices.SortFunc(pieces, func(a, b countPiece) int { return a.position.Compare(b.position) })
	g := gatherer{CountsLayout: layout, pieces: pieces, strict: options.Strict, log: log}
	if !cells {
		g.zones = zones.All()
	}
	t, err := g.gather(strings.TrimSpace(target))
	if err != nil {
		return t, fmt.Errorf("%s: %w", first, err)
	}
	return t, nil
}

func readCountPiece(b *table.Batch, columns []table.Column, names *table.Names) countPiece {
	p := countPiece{position: b.Position, rows: make([]countRow, 0, b.Len())}
	times, values, zones, xs, ys := b.Ints(countTime), b.Floats(countValue), b.Ints(countZone), b.Ints(countX), b.Ints(countY)
	lons, lats, weather := b.Floats(countLon), b.Floats(countLat), [2][]float64{b.Floats(countTemperature), b.Floats(countPrecipitation)}
	cells, only := columns[countX].Index >= 0, int64(-1)
	if !cells && columns[countZone].Index < 0 {
		only = int64(names.Add(onlyZone))
	} else if !cells && columns[countLon].Index >= 0 {
		p.centres = map[uint64][2]float64{}
	}
	for i, value := range values {
		place := uint64(max(only, zones[i]))
		if value < 0 && table.MarksMissing(value) {
			value = math.NaN()
		}
		switch x, y := xs[i], ys[i]; {
		case math.Abs(value) > 1e15:
			b.Reject(i, "value out of range", "%s %v is out of range", columns[countValue].Name, value)
			continue
		case cells && (x != int64(int32(x)) || y != int64(int32(y))):
			b.Reject(i, "cell out of range", "cell %d,%d is out of range; x and y count cells", x, y)
			continue
		case cells:
			place = uint64(uint32(x))<<32 | uint64(uint32(y))
			p.width.add(x, lons[i])
			p.height.add(y, lats[i])
		case p.centres != nil && math.Abs(lons[i]) <= 360 && math.Abs(lats[i]) <= 90:
			p.centres[place] = [2]float64{lons[i], lats[i]}
		}
		p.rows = append(p.rows, countRow{times[i], place, float32(value)})
		for w, column := range weather {
			if v := column[i]; columns[countTemperature+w].Index >= 0 {
				if table.MarksMissing(v) || math.Abs(v) > 1e5 {
					v = math.NaN()
				}
				p.weather[w] = append(p.weather[w], float32(v))
			}
		}
	}
	return p
}

// Lead converts a length of time to steps. An empty one is a step.
func Lead(lead, step train.Step) (int, error) {
	switch {
	case lead == train.Step{}:
		return 1, nil
	case lead.Months > 0 && step.Months > 0 && lead.Months%step.Months == 0:
		return lead.Months / step.Months, nil
	case lead.Seconds > 0 && step.Seconds > 0 && lead.Seconds%step.Seconds == 0:
		return int(min(train.MaxSteps, lead.Seconds/step.Seconds)), nil
	}
	return 0, fmt.Errorf("--lead %v is not a whole number of the table's steps; use %v, %v and so on", lead, step, step.Times(2))
}

func (l CountsLayout) absent() string {
	if l.Model == nil {
		return l.Absent
	}
	return cmp.Or(l.Absent, map[bool]string{true: "zero", false: "gap"}[l.Model.AbsentIsZero])
}
