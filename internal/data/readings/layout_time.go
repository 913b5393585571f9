package readings

import (
	"cmp"
	"fmt"
	"math"
	"slices"
	"strings"

	"github.com/geokern/geokern/internal/base/calendar"
	"github.com/geokern/geokern/internal/base/lazy"
	"github.com/geokern/geokern/internal/base/series"
	"github.com/geokern/geokern/internal/base/words"
	"github.com/geokern/geokern/internal/data/table"
)

// The values of Options.Timing.
const (
	DailyValues   = "daily"
	InstantValues = "instant"
)

var (
	// timeLike are columns that no table of one moment has.
	timeLike = lazy.MustCompile(`^(t|ts|dt|epoch|unix.*|year|month|day|hour|week|step)$|time|date|datum|zeit`)
	// frameIndex is what pandas and others call the column that labels a frame's rows.
	frameIndex = lazy.MustCompile(`^(|index|indexlevel0|unnamed0)$`)
	// bookkeeping matches dates of a station or a record, and not of a reading.
	bookkeeping = lazy.MustCompile(`start|begin|end|first|last|from|open|clos|install|updat|creat|modif|chang`)
	// otherTimes are tried where the usual names find nothing, each as --time-column takes it.
	otherTimes = []string{"date gmt,time gmt", "date local,time local", "date local", "year,m,d,time", "year,m,d,hour",
		"vuosi,kuukausi,päivä,aika", "vuosi,kk,pv,klo"}
	// summary matches the name of a value that sums up a period.
	summary = lazy.MustCompile(`avg|average|mean|daily|sum|total|max|min|^tmed`)
)

// findTime takes rows to have no times only if no column could hold any.
func (l *layout) findTime(given string) (err error) {
	f, role := l.file, table.Time.By("--time-column", given)
	role.Given = cmp.Or(given, l.firstHeld(l.publisher.times))
	if l.time, err = f.Time(role); err != nil || l.time.Index >= 0 || given == table.NoTime {
		return err
	}
	if role.Given = l.firstHeld(otherTimes); role.Given != "" {
		l.time, err = f.Time(role)
		return err
	}
	if i := l.soleTime(); i >= 0 {
		l.time = table.TimeIn(i, -1)
		return nil
	}
	for i := range f.Width() {
		name := fmt.Sprint(i + 1)
		if i < len(l.header) && l.header[i] != "" {
			name = l.header[i]
		}
		if f.Looks(i, table.Timestamp) && !f.Looks(i, table.Float) || f.Looks(i, table.Date) && i != l.station {
			return fmt.Errorf("%s: no column is named date or time; add --time-column %s, or --time-column none if all readings are of one moment", f.Name, words.Shell(name))
		}
	}
	if l.lat < 0 && l.station < 0 || f.Has(table.Day, table.Clock) || slices.ContainsFunc(l.header, func(name string) bool { return timeLike.MatchString(key(name)) }) {
		return fmt.Errorf("%w; if all readings are of one moment, the choice is none", f.Lacks(table.Day.By("--time-column", "")))
	}
	return nil
}

// checkHalfDays refuses hours whose AM or PM stands apart, since they would all be read as mornings.
func (l *layout) checkHalfDays() error {
	for i := range l.file.Width() {
		if l.time.Index < 0 || !slices.Contains([]string{"", "ampm", "meridiem", "meridian"}, key(cell(l.header, i))) {
			continue
		}
		if cells := cellsOf(l.file, i); len(cells) > 0 && !slices.ContainsFunc(cells, func(cell string) bool { return key(cell) != "am" && key(cell) != "pm" }) {
			return fmt.Errorf("%s: AM and PM stand in column %d, apart from the hour; write the times as 3:00 PM or 15:00, and drop that column", l.file.Name, i+1)
		}
	}
	return nil
}

// zoneColumn returns the name of a column in which the first rows name different clocks, or "".
func (l *layout) zoneColumn() string {
	at := l.file.Find("time zone", "tz", "tz cd", "utc offset", "aikavyöhyke")
	if _, stated := l.file.OffsetOf(l.time.Index); stated || l.time.UTC || l.timing != series.Instants || len(cellsOf(l.file, at)) < 2 {
		return ""
	}
	if first := cellsOf(l.file, l.time.Index); len(first) > 0 {
		if t, err := calendar.ParseStamp(first[0], calendar.DayFirst); err == nil && t.Zoned {
			return ""
		}
	}
	return cell(l.header, at)
}

// firstHeld returns the first list of columns that the file has whole, or "".
func (l *layout) firstHeld(lists []string) string {
	for _, columns := range lists {
		if !slices.ContainsFunc(strings.Split(columns, ","), func(name string) bool { return l.file.Find(name) < 0 }) {
			return columns
		}
	}
	return ""
}

// soleTime returns the only column that has to do with time, if it holds
// dates and its name speaks of time or is an index's. Otherwise it is -1.
func (l *layout) soleTime() int {
	f, found := l.file, -1
	for i, name := range l.header {
		name = key(name)
		dated := f.Looks(i, table.Date) && !f.Looks(i, table.Float) || f.Looks(i, table.Timestamp) && !f.Looks(i, table.Float)
		named := timeLike.MatchString(name) && name != "timezone"
		switch {
		case dated && found < 0 && (named || frameIndex.MatchString(name)) && !bookkeeping.MatchString(name):
			found = i
		case dated || named && (f.Looks(i, table.Float) || hasColon(f, i)) || f.Looks(i, table.TimeOfDay) && hasColon(f, i) || i == f.IndexOf(table.Clock):
			return -1
		}
	}
	return found
}

// findTiming tells values of a whole day from those of an instant.
func (l *layout) findTiming(stated string) {
	if l.time.Index < 0 {
		l.timing = series.Timeless
		return
	}
	f := l.file
	l.period = f.Grain(l.time)
	switch daily := stated == DailyValues || l.publisher.daily; {
	case stated == InstantValues:
	case daily && l.time.Parts == nil && l.period < table.Days: // the date as written, on any clock
		l.timing, l.time.Kind = series.Daily, table.Date
	case daily:
		l.timing = series.Daily
	case l.period >= table.Days, l.period == table.Midnights && (l.time.Index == f.IndexOf(table.Day) || summary.MatchString(key(l.valueName()))):
		l.timing, l.guessed = series.Daily, true
	}
	l.time.UTC = l.publisher.utc && l.timing == series.Instants
}

// convertTimes gives every reading of a row the row's time.
func (c *converter) convertTimes(rows *table.Batch, w *converted) error {
	if c.timing == series.Timeless {
		clear(w.Day)
		clear(w.Second)
		w.FirstDay, w.LastDay = 0, 0
		return nil
	}
	dates := rows.Ints(c.at[timeColumn])
	if c.timing == series.Daily {
		if err := c.endPeriods(rows, dates); err != nil {
			return err
		}
	}
	days, seconds := w.Day[:len(dates)], w.Second[:len(dates)]
	first, last := int64(math.MaxInt64), int64(math.MinInt64)
	for i, stamp := range dates {
		day, second := calendar.Split(stamp)
		days[i], seconds[i], first, last = int32(day), int32(second), min(first, day), max(last, day)
	}
	w.FirstDay, w.LastDay = int32(first), int32(last)
	for i := len(w.Day) - 1; i > 0 && c.perRow > 1; i-- {
		w.Day[i], w.Second[i] = w.Day[i/c.perRow], w.Second[i/c.perRow]
	}
	return nil
}

// endPeriods moves each time to the last second of its day, month or year, before which the value is not known.
func (c *converter) endPeriods(rows *table.Batch, times []int64) error {
	for i, stamp := range times {
		day, second := calendar.Split(stamp)
		if c.time.Kind == table.Date {
			day, second = stamp, 0
		}
		if second != 0 && c.guessed {
			return rows.Errorf(i, "this reading has a time of day, and the first rows have none; add --timing instant, or --timing daily if each value is a whole day's")
		}
		switch year, month, _ := calendar.Civil(day); c.period {
		case table.Months:
			day = calendar.Days(year, month, calendar.DaysInMonth(year, month))
		case table.Years:
			day = calendar.Days(year, 12, 31)
		}
		times[i] = day*calendar.SecondsPerDay + series.EndOfDay
	}
	return nil
}
