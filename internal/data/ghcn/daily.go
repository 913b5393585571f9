package ghcn

import (
	"slices"

	"github.com/geokern/geokern/internal/base/calendar"
	"github.com/geokern/geokern/internal/data/table"
)

// dailyColumns are the places of id, date, element, value and quality flag.
type dailyColumns [5]int

// NOAA's order: id, date, element, value, then the measurement, quality and
// source flags and the time of observation.
var noaaColumns = dailyColumns{0, 1, 2, 3, 5}

const noaaWidth = 8

// dailyColumnsOf goes by the header's names, and failing that by NOAA's order.
func dailyColumnsOf(f *table.File) (dailyColumns, bool) {
	named := dailyColumns{
		f.Find("id", "station", "station id", "station identifier"),
		f.Find("date", "yyyymmdd", "year month day", "datetime"),
		f.Find("element", "elem"),
		f.Find("data value", "value", "element value"),
		f.Find("q flag", "quality flag", "quality", "qc flag"),
	}
	if !slices.Contains(named[:4], -1) {
		if named[4] < 0 && [4]int(named[:4]) == [4]int(noaaColumns[:4]) && f.Width() >= noaaWidth-1 {
			return noaaColumns, true
		}
		return named, true
	}
	// With NOAA's ids the dates need not be readable: bad rows say more than a file passed over.
	dated := f.Looks(1, table.Date) && !f.Looks(0, table.Float)
	return noaaColumns, mostly(f.Sample(), func(row []string) bool {
		return len(row) >= 4 && elementCode.MatchString(row[2]) && (dated || dailyID.MatchString(row[0]))
	})
}

func (r *reader) planDaily(f *table.File) *table.Plan {
	at, _ := dailyColumnsOf(f)
	plan := &table.Plan{
		Columns: []table.Column{
			{Name: "station", Index: at[0], Kind: table.ID, Names: &r.names},
			{Name: "date", Index: at[1], Kind: table.Date},
			{Name: "element", Index: at[2], Kind: table.Code},
			{Name: "value", Index: at[3], Kind: table.Integer, Presence: table.Optional},
			{Name: "quality flag", Index: at[4], Kind: table.Code, Presence: table.Optional},
		},
		Batch: r.batches((*worker).dailyRows),
	}
	if f.Header() == nil {
		plan.Width = max(noaaWidth, f.Width())
	}
	return plan
}

func (w *worker) dailyRows(b *table.Batch) {
	names, dates, codes, amounts, flags := b.Ints(0), b.Ints(1), b.Ints(2), b.Ints(3), b.Ints(4)
	rows := w.pickRows(codes)
	others, foreign := len(codes)-len(rows), 0
	for ; ; rows = rows[1:] {
		if rows = w.keepPlain(rows, b); len(rows) == 0 {
			break
		}
		i := int(rows[0])
		element := elementOf(uint32(codes[i]))
		switch {
		case !isElementCode(codes[i]):
			b.Reject(i, "unreadable element", "element %q is not a code of four characters such as TMAX", table.CodeText(codes[i]))
		case !w.wants(element):
			others++
		case w.station(names[i]) == abroad:
			foreign++
		case w.station(names[i]) == malformed:
			w.leaveOut(b, i, names[i])
		case w.admit(amounts[i], dailyLimits[element], flags[i] != 0):
			month, day := w.days.split(dates[i])
			w.keep(uint32(w.station(names[i])-1), month, day, element, amounts[i])
		}
	}
	b.Filter(causeElement, others)
	b.Filter(causeAbroad, foreign)
}

func isElementCode(code int64) bool { return uint64(code)-1<<24 < 1<<32-1<<24 }

// Element codes as a table.Code column has them, the first letter in the lowest byte.
const (
	codeTMAX  = 'T' | 'M'<<8 | 'A'<<16 | 'X'<<24
	codeTMIN  = 'T' | 'M'<<8 | 'I'<<16 | 'N'<<24
	lowerCase = 0x20202020
)

// pickRows lists the rows that are not plainly of an unwanted element. Stations
// differ in what they measure, so a branch on the element would often be mispredicted.
func (w *worker) pickRows(codes []int64) []int32 {
	w.rows = slices.Grow(w.rows[:0], len(codes))
	rows, n := w.rows[:len(codes)], 0
	mask, prefix := int64(0xffff&^lowerCase), int64(codeTMAX&0xffff)
	if w.weather {
		mask, prefix = 0, 0
	}
	for i, code := range codes {
		rows[n] = int32(i)
		differs := code&mask ^ prefix
		if !isElementCode(code) {
			differs = 0
		}
		if differs == 0 {
			n++
		}
	}
	return rows[:n]
}

// keepPlain takes rows while they are a sound TMAX or TMIN of a known station in
// the month at hand, and returns the rest. It makes no call, so its state stays in registers.
func (w *worker) keepPlain(rows []int32, b *table.Batch) []int32 {
	names, dates, codes, amounts, flags := b.Ints(0), b.Ints(1), b.Ints(2), b.Ints(3), b.Ints(4)
	w.values = slices.Grow(w.values, len(rows))
	values := w.values[len(w.values):][:len(rows)]
	n := 0
	for ; n < len(rows); n++ {
		i := rows[n]
		name, day, amount, element, code := uint64(names[i]), uint64(dates[i]-w.days.first), amounts[i], TMAX, int64(codeTMAX)
		if codes[i] == codeTMIN {
			element, code = TMIN, codeTMIN
		}
		if codes[i] != code || flags[i] != 0 || uint64(amount-Coldest) > Hottest-Coldest || day >= uint64(w.days.length) ||
			name >= uint64(len(w.stations)) || w.stations[name] <= unseen {
			break
		}
		v := &values[n]
		v.Station, v.Month, v.Day, v.Element, v.Amount = uint32(w.stations[name]-1), w.days.month, uint8(day+1), element, int32(amount)
	}
	w.values = w.values[:len(w.values)+n]
	return rows[n:]
}

// elementOf takes four characters, the first in the lowest byte, in either case.
func elementOf(code uint32) Element {
	switch code &^ lowerCase {
	case codeTMAX:
		return TMAX
	case codeTMIN:
		return TMIN
	case 'T' | 'A'<<8 | 'V'<<16 | 'G'<<24:
		return TAVG
	case 'P' | 'R'<<8 | 'C'<<16 | 'P'<<24:
		return PRCP
	}
	return otherElement
}

// A dayCache remembers one month, as consecutive rows are nearly always in the same.
type dayCache struct {
	first, length int64
	month         Month
}

func (c *dayCache) split(date int64) (Month, uint8) {
	if uint64(date-c.first) >= uint64(c.length) {
		c.moveTo(date)
	}
	return c.month, uint8(date - c.first + 1)
}

func (c *dayCache) moveTo(date int64) {
	year, month, day := calendar.Civil(date)
	c.month = MonthOf(year, month)
	c.first, c.length = date-int64(day-1), int64(c.month.Days())
}
