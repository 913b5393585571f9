package table

import (
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/geokern/geokern/internal/base/calendar"
	"github.com/geokern/geokern/internal/base/lazy"
)

// clockRules are what has been settled about a column of times.
type clockRules struct {
	months   bool // cells are such as 2016-02
	hhmm     bool // 5 is 00:05, as other cells are such as 1405
	yearLast bool // the user has given the order of day and month, so 24 in 06/05/24 is the year
	zoned    bool // cells that state no offset have this one
	offset   int
}

// offsetInName finds the clock in a header such as "Hora UTC" or "Date Time, GMT+01:00".
var offsetInName = lazy.MustCompile(`(?i)(?:^|[^a-z])(?:utc|gmt)(?: ?([+-]\d{1,2}(?::?\d\d)?))?(?:$|[^a-z0-9+-])`)

func (s *source) prepareTimes() {
	f := s.file
	for i := range s.columns {
		c := &s.columns[i]
		if c.clock.yearLast = f.opt.DateOrder != calendar.Unknown; c.Kind != TimeOfDay {
			continue
		}
		cells := f.sampleOf(c.Index)
		long := countFunc(cells, func(cell string) bool {
			_, err := calendar.ParseTime(cell)
			return (len(cell) == 3 || len(cell) == 4) && isDigits(cell) && err == nil
		})
		c.clock.hhmm = 4*long > len(cells) || c.Index >= 0 && c.Index == f.Find("hhmm")
		// Beside a minute, bare hours are all that a cell can hold, and numbers are quicker to read.
		if i+1 < len(s.columns) && s.columns[i+1].role == minute.Name && f.most(c.Index, isDigits) && !c.clock.hhmm {
			c.Kind = Integer
		}
	}
	for i, c := range s.plan.Columns {
		if c.Kind != Timestamp || c.Index < 0 {
			continue
		}
		rules := &s.columns[i].clock
		rules.months = c.Parts == nil && f.holdsMonths(c.Index)
		if f.Grain(c) >= Days { // a day is the same on every clock
			continue
		}
		rules.zoned = c.UTC
		for _, part := range append([]Column{c}, c.Parts...) {
			if offset, stated := f.OffsetOf(part.Index); stated {
				rules.offset, rules.zoned = offset, true
			}
		}
	}
}

// OffsetOf returns the seconds east of UTC that a column's name, unit or Parquet type states.
func (f *File) OffsetOf(index int) (offset int, stated bool) {
	if index < 0 || index >= len(f.Header()) {
		return 0, false
	}
	if found := offsetInName.FindStringSubmatch(f.Header()[index] + "," + f.UnitOf(index)); found != nil {
		return calendar.ParseOffset("UTC" + found[1])
	}
	return 0, f.parquet != nil && f.parquet.fields[index].isUTC()
}

var shortYear = lazy.MustCompile(`^(?:\d\d?|\pL+)[^\pL\d]+(?:\d\d?|\pL+)[^\pL\d]+(\d\d)(?:$|\D)`)

// withCentury completes a date's two-digit year as POSIX does, to one from 1969 to 2068.
func withCentury(cell string) string {
	at := shortYear.Compiled().FindStringSubmatchIndex(cell)
	switch {
	case at == nil:
		return cell
	case cell[at[2]:at[3]] >= "69":
		return cell[:at[2]] + "19" + cell[at[2]:]
	}
	return cell[:at[2]] + "20" + cell[at[2]:]
}

func isDigits(s string) bool { return strings.Trim(s, "0123456789") == "" }

// Until setClocks has run, a time carries the offset that its cell states in
// the bits above the seconds, so that times without one cost nothing more.
const (
	offsetShift = 44
	offsetBias  = 1024 // minutes; it keeps 0 for a cell that states none
	inUTC       = offsetBias << offsetShift
)

func withOffset(t calendar.Stamp) int64 {
	seconds := t.Days*calendar.SecondsPerDay + t.Second
	if t.Zoned {
		seconds += int64(t.Offset/60+offsetBias) << offsetShift
	}
	return seconds
}

func offsetCode(v int64) int64 { return (v + 1<<(offsetShift-1)) >> offsetShift }
func asWritten(v int64) int64  { return v - offsetCode(v)<<offsetShift }

// readTime reads a cell of the kind Timestamp or TimeOfDay.
func (b *Batch) readTime(c *column, cell string) (int64, error) {
	if c.clock.months {
		if days, ok := calendar.ParseMonth(cell); ok {
			return days * calendar.SecondsPerDay, nil
		}
	}
	var t calendar.Stamp
	var err error
	switch {
	case c.Kind == Timestamp:
		t, err = calendar.ParseStamp(cell, c.order)
	case c.clock.hhmm && len(cell) <= 2:
		t, err = calendar.ParseClock("0000"[len(cell):] + cell)
	default:
		t, err = parseClock(cell)
	}
	b.zoned = b.zoned || t.Zoned
	return withOffset(t), err
}

func parseClock(cell string) (calendar.Stamp, error) {
	t, err := calendar.ParseClock(cell)
	if err == nil {
		return t, nil
	}
	if whole, ok := strings.CutSuffix(cell, ".0"); ok && isDigits(whole) { // a column with gaps that went through floats
		return calendar.ParseClock(whole)
	}
	// Spreadsheets put a date of their own before a bare time.
	if t, err := calendar.ParseStamp(cell, calendar.OrderOf(cell)); err == nil && strings.Contains(cell, ":") {
		t.Days, t.Second = 0, t.Second%calendar.SecondsPerDay
		return t, nil
	}
	return t, err
}

// joinTime makes a time of the parts, in the place of the first.
func (b *Batch) joinTime(s *source, c *column) {
	times := b.Ints(c.parts[0])
	if len(c.parts) != 2 || c.Kind != Date {
		b.joinPieces(s, c, times)
		return
	}
	for row, second := range b.Ints(c.parts[1])[:len(times)] {
		if c.Presence == Optional && (times[row] == Missing || second == Missing) {
			times[row] = Missing
		} else {
			times[row] = times[row]*calendar.SecondsPerDay + second
		}
	}
}

// The places of a time's pieces in joinPieces.
const (
	atYear = iota
	atMonth
	atDay
	atOrdinal
	atDate
	atClock
	atHour
	atMinute
	atSecond
	pieces
)

func (b *Batch) joinPieces(s *source, c *column, times []int64) {
	roles := [pieces]string{year.Name, month.Name, dayOfMonth.Name, dayOfYear.Name, Day.Name, Clock.Name, "", minute.Name, second.Name}
	var places [pieces]int
	for k, i := range c.parts {
		if places[k] = slices.Index(roles[:], s.columns[i].role); places[k] == atClock && s.columns[i].Kind == Integer {
			places[k] = atHour
		}
	}
	for row := range times {
		p := [pieces]int64{atYear: 1970, atMonth: 1, atDay: 1, atOrdinal: 1}
		for k, i := range c.parts {
			p[places[k]] = b.values[i][row]
		}
		if times[row] = Missing; slices.Contains(p[:], Missing) {
			continue
		}
		seconds, err := joinedSeconds(&p)
		if times[row] = seconds; err != nil {
			var written []string
			for _, at := range places[:len(c.parts)] {
				written = append(written, formatPiece(at, p[at]))
			}
			b.faults = append(b.faults, fault{row: row, cause: "unreadable time", name: "time", value: strings.Join(written, " "), err: err})
		}
	}
}

var errMinuteTwice = errors.New("has minutes in two columns")

func joinedSeconds(p *[pieces]int64) (int64, error) {
	within := func(at int, least, greatest int64) bool { return p[at] >= least && p[at] <= greatest }
	y, clock := int(p[atYear]), asWritten(p[atClock])
	second := p[atHour]*3600 + p[atMinute]*60 + p[atSecond]
	switch {
	case within(atYear, 0, 99):
		return 0, calendar.ErrShortYear
	case !calendar.Valid(y, int(p[atMonth]), int(p[atDay])) || !within(atOrdinal, 1, int64(337+calendar.DaysInMonth(y, 2))):
		return 0, calendar.ErrNoSuchDay
	case !within(atHour, 0, 24) || !within(atMinute, 0, 59) || !within(atSecond, 0, 60) || clock+second > calendar.SecondsPerDay:
		return 0, calendar.ErrTime
	case p[atMinute] != 0 && clock%3600 != 0:
		return 0, errMinuteTwice
	}
	days := calendar.Days(y, int(p[atMonth]), int(p[atDay])) + p[atOrdinal] - 1 + p[atDate]
	return days*calendar.SecondsPerDay + p[atClock] + second, nil
}

func formatPiece(at int, v int64) string {
	switch at {
	case atDate:
		return calendar.FormatDate(v)
	case atClock:
		return fmt.Sprintf("%02d:%02d", asWritten(v)/3600, asWritten(v)/60%60)
	}
	return fmt.Sprint(v)
}

// setClocks takes the offsets off the times, and moves those to Options.Zone:
// instant = written − offset, and shown = instant + the zone's offset then.
func (b *Batch) setClocks(s *source) {
	for len(b.instants) < len(s.plan.Columns) {
		b.instants = append(b.instants, nil)
	}
	for i, c := range s.plan.Columns {
		b.instants[i] = b.instants[i][:0]
		switch rules := s.columns[i].clock; {
		case c.Kind == TimeOfDay && b.zoned:
			for row, v := range b.Ints(i) {
				if v != Missing {
					b.values[i][row] = asWritten(v)
				}
			}
		case c.Kind != Timestamp || b.rows == 0:
		case b.zoned || rules.zoned && (rules.offset != 0 || b.File.opt.Zone != nil):
			b.setClock(i, rules)
		case rules.zoned:
			b.tally.addOffset(0)
		}
	}
}

func (b *Batch) setClock(column int, rules clockRules) {
	clock := calendar.Clock{Zone: b.File.opt.Zone}
	times, instants := b.Ints(column), b.instants[column]
	known, latest := false, int64(0)
	for row, v := range times {
		if v == Missing {
			instants = append(instants, v)
			continue
		}
		code, instant := offsetCode(v), asWritten(v)
		if times[row] = instant; code == 0 && rules.zoned {
			code = int64(rules.offset/60 + offsetBias)
		}
		if code != 0 {
			offset := (code - offsetBias) * 60
			if instant -= offset; code != latest {
				known, latest = true, code
				b.tally.addOffset(int(offset))
			}
			if clock.Zone != nil {
				times[row] = instant + clock.Offset(instant)
			}
		} else if clock.Zone != nil {
			instant = clock.Instant(instant)
		}
		instants = append(instants, instant)
	}
	if b.instants[column] = instants; !known {
		b.instants[column] = instants[:0]
	}
}

// HasOffsets reports whether Instants can differ from Ints.
func (b *Batch) HasOffsets(column int) bool {
	return len(b.instants[column]) > 0 || b.File.opt.Zone != nil
}

// Instants returns the times of a Timestamp column in UTC, which tells apart
// 02:00+02:00 and 02:00+01:00. A time that states no offset is taken to be in
// Options.Zone, or else in UTC. Call it before changing the column.
func (b *Batch) Instants(column int) []int64 {
	if !b.HasOffsets(column) {
		return b.Ints(column)
	}
	if len(b.instants[column]) == 0 {
		clock := calendar.Clock{Zone: b.File.opt.Zone}
		for _, v := range b.Ints(column) {
			if v != Missing {
				v = clock.Instant(v)
			}
			b.instants[column] = append(b.instants[column], v)
		}
	}
	return b.instants[column]
}

func (r *Report) addOffset(offset int) {
	if len(r.Offsets) != 2 {
		r.Offsets = []int{offset, offset}
	} else if offset < r.Offsets[0] || offset > r.Offsets[1] { // anew, as reports are copied by value
		r.Offsets = []int{min(offset, r.Offsets[0]), max(offset, r.Offsets[1])}
	}
}

// WarnOfOffsets tells the log, once, if times on several clocks were taken as
// written. Read calls it; call it again for a merged report.
func (o Options) WarnOfOffsets(r *Report) {
	const start = "the times' offsets differ"
	if o.Zone != nil || len(r.Offsets) != 2 || r.Offsets[0] == r.Offsets[1] ||
		slices.ContainsFunc(o.Log.Warnings(), func(text string) bool { return strings.HasPrefix(text, start) }) {
		return
	}
	o.Log.Warnf("%s, from %s to %s, and each was taken as written; to put them on one clock, add --time-zone UTC or a zone such as Europe/Paris",
		start, calendar.FormatOffset(r.Offsets[0]), calendar.FormatOffset(r.Offsets[1]))
}
