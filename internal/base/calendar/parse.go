package calendar

import (
	"errors"
	"fmt"
	"strings"

	"github.com/geokern/geokern/internal/base/lazy"
)

// Order settles dates such as 03/04/2015. It can serve as a flag value.
type Order uint8

// The orders. Unknown accepts only dates that can be read one way.
const (
	Unknown Order = iota
	DayFirst
	MonthFirst
)

func (o Order) String() string { return [...]string{"", "dmy", "mdy"}[o] }

// Type names the flag's values in help text.
func (Order) Type() string { return "dmy|mdy" }

// Set reads "dmy" or "mdy".
func (o *Order) Set(s string) error {
	switch strings.ToLower(s) {
	case "dmy":
		*o = DayFirst
	case "mdy":
		*o = MonthFirst
	default:
		return fmt.Errorf("date order %q is neither dmy nor mdy", s)
	}
	return nil
}

// The parsers' errors read as the end of a sentence that starts with the value.
var (
	ErrDate      = errors.New("is not a date such as 2013-07-04")
	ErrTime      = errors.New("is not a time such as 14:30:00")
	ErrNoSuchDay = errors.New("is not a day in the calendar")
	ErrShortYear = errors.New("has a two-digit year; write all four digits")
	ErrSerial    = errors.New("looks like a spreadsheet's day number; format the column as dates and save it again")
	ErrAmbiguous = errors.New("can be read day first or month first")
)

// A Stamp is a date, a time of day or both, as written.
type Stamp struct {
	Days, Second int64
	Timed        bool // a time of day is written
	Zoned        bool // Offset is known: it is written, or this is Unix time
	Offset       int  // seconds ahead of UTC
}

// ParseDate returns the day of a date or timestamp in any spelling that
// ParseStamp takes.
func ParseDate(s string, order Order) (int64, error) {
	t, err := ParseStamp(s, order)
	return t.Days, err
}

// ParseTimestamp is ParseStamp in seconds since 1970. A zone suffix changes nothing.
func ParseTimestamp(s string, order Order) (int64, error) {
	t, err := ParseStamp(s, order)
	return t.Days*SecondsPerDay + t.Second, err
}

// OrderOf returns the only order in which s is a date, or Unknown if both or
// neither will do.
func OrderOf(s string) Order {
	_, dayFirst := ParseStamp(s, DayFirst)
	_, monthFirst := ParseStamp(s, MonthFirst)
	switch {
	case dayFirst == nil && monthFirst != nil:
		return DayFirst
	case dayFirst != nil && monthFirst == nil:
		return MonthFirst
	}
	return Unknown
}

// ParseTime returns the second of the day, 0 to 86400, of 14:30, 14:30:00.5,
// 14.30.00, 2:30 PM, 1430, 143000 or a bare hour. Fractions of a second are dropped.
func ParseTime(s string) (int64, error) {
	t, err := ParseClock(s)
	return t.Second, err
}

// ParseClock is ParseTime with the offset of a zone suffix.
func ParseClock(s string) (Stamp, error) {
	c := cursor(strings.TrimSpace(s))
	hour, n := c.number()
	minute, second := 0, 0
	switch n {
	case 1, 2:
		mark := c.take(":.h")
		if mark == 0 {
			break
		}
		if minute, n = c.number(); n != 2 && (n != 1 || mark != ':') {
			return Stamp{}, ErrTime
		}
		if c.word(string(rune(mark))) {
			if second, n = c.number(); n != 1 && n != 2 {
				return Stamp{}, ErrTime
			}
			c.fraction()
		} else if mark == '.' || n == 1 {
			return Stamp{}, ErrTime // 14.50 may be a decimal hour, and 14:3 cut off
		}
	case 3, 4:
		hour, minute = hour/100, hour%100
	case 6:
		hour, minute, second = hour/10000, hour/100%100, hour%100
		c.fraction()
	default:
		return Stamp{}, ErrTime
	}
	c.spaces()
	if pm := c.word("pm") || c.word("p.m."); pm || c.word("am") || c.word("a.m.") {
		if hour < 1 || hour > 12 {
			return Stamp{}, ErrTime
		}
		if hour %= 12; pm {
			hour += 12
		}
	}
	total := hour*3600 + minute*60 + second
	t := Stamp{Second: int64(total), Timed: true}
	if !c.zone(&t) || minute > 59 || second > 60 || total > SecondsPerDay {
		return Stamp{}, ErrTime
	}
	return t, nil
}

// scientificDate matches yyyymmdd as numpy's savetxt writes it, with no digit lost.
var scientificDate = lazy.MustCompile(`^(\d)[.,](\d{7})0*[eE]\+?0*7$`)

// ParseStamp takes 2013-07-04, 2013/7/4, 20130704, 4/7/2013, 4.7.2013,
// 4-Jul-2013 and July 4, 2013, each with an optional time of day after a space
// or T, and also 2013070414, 201307041430 and Unix seconds or milliseconds.
func ParseStamp(s string, order Order) (t Stamp, err error) {
	c := cursor(strings.TrimSpace(s))
	if c.name(weekdays) > 0 {
		c.take(",")
		c.spaces()
	}
	if len(c) > 10 && (c[1] == '.' || c[1] == ',') && c[len(c)-1] == '7' && strings.ContainsAny(string(c), "eE") {
		c = cursor(scientificDate.Compiled().ReplaceAllString(string(c), "$1$2"))
	}
	whole := c
	if v, n := whole.number(); n > 8 {
		return whole.digits(int64(v), n)
	} else if n == 8 && (whole == ".0" || whole == ",0") { // a column with gaps that went through floats
		c = c[:n]
	} else if whole.fraction(); n == 5 && whole == "" {
		return t, ErrSerial
	}
	year, month, day, err := c.date(order)
	if err != nil {
		return t, err
	}
	if !Valid(year, month, day) {
		return t, ErrNoSuchDay
	}
	if c != "" && c != "Z" && c != " UTC" {
		if c.take("Tt ,_:") == 0 {
			return t, ErrDate
		}
		if t, err = ParseClock(string(c)); err != nil {
			return t, err
		}
	}
	t.Days = Days(year, month, day)
	return t, nil
}

// digits takes the run of n digits before the cursor for yyyymmddhh[mm[ss]] or
// for Unix time. Ten digits could be either; as Unix time those taken here lie after 2027.
func (c *cursor) digits(v int64, n int) (Stamp, error) {
	if n == 10 && len(*c) == 3 && c.take(":") != 0 { // DWD writes 2013070414:30
		minute, size := c.number()
		if size != 2 {
			return Stamp{}, ErrDate
		}
		v, n = v*100+int64(minute), 12
	}
	t := Stamp{Timed: true}
	if c.fraction(); !c.zone(&t) {
		return Stamp{}, ErrDate
	}
	if n == 10 || n == 12 || n == 14 {
		full := v
		for i := n; i < 14; i++ {
			full *= 10
		}
		year, month, day := int(full/1e10), int(full/1e8%100), int(full/1e6%100)
		hour, minute, sec := full/1e4%100, full/100%100, full%100
		if year >= 1830 && year <= 2200 && Valid(year, month, day) && full%1e6 <= 240000 && minute < 60 && sec < 60 {
			t.Days, t.Second = Days(year, month, day), hour*3600+minute*60+sec
			return t, nil
		}
	}
	if n == 13 {
		v /= 1000
	}
	if n > 10 && n != 13 || v >= 1.9e9 && n == 10 || t.Offset != 0 {
		return Stamp{}, ErrDate
	}
	t.Days, t.Second = Split(v)
	t.Zoned = true
	return t, nil
}

// ParseMonth returns the first day of 2016-02, 2016/2, 2016M02, 201602, 02/2016 or Feb 2016.
func ParseMonth(s string) (days int64, ok bool) {
	c := cursor(strings.TrimSpace(s))
	var part, digits [2]int
	for i := range part {
		if part[i], digits[i] = c.number(); digits[i] == 0 {
			part[i] = c.name(months)
		}
		if i == 0 && digits[0] != 6 && c.take("-/ M") == 0 {
			return 0, false
		}
	}
	year, month := part[0], part[1]
	switch {
	case digits[0] == 6 && digits[1] == 0 && month == 0 && year >= 170001 && year <= 220012:
		year, month = year/100, year%100
	case digits[0] <= 2 && digits[1] == 4:
		year, month = month, year
	case digits[0] != 4 || digits[1] > 2:
		return 0, false
	}
	if c != "" || !Valid(year, month, 1) {
		return 0, false
	}
	return Days(year, month, 1), true
}

// MonthNamed returns 1 to 12 for a month's English name or its first letters, and otherwise 0.
func MonthNamed(s string) int {
	c := cursor(s)
	if month := c.name(months); c == "" || c == "." {
		return month
	}
	return 0
}

var (
	months   = strings.Fields("january february march april may june july august september october november december")
	weekdays = strings.Fields("monday tuesday wednesday thursday friday saturday sunday")
)

// A cursor is the text that is still to be read.
type cursor string

func (c *cursor) date(order Order) (year, month, day int, err error) {
	var part, digits [3]int
	var marks [2]byte
	named := -1
	for i := range part {
		if part[i], digits[i] = c.number(); digits[i] == 8 && i == 0 {
			return part[0] / 10000, part[0] / 100 % 100, part[0] % 100, nil
		}
		if digits[i] == 0 {
			if part[i] = c.name(months); part[i] == 0 || named >= 0 || i == 2 {
				return 0, 0, 0, ErrDate
			}
			named = i
		}
		if i < 2 {
			_ = c.word("st") || c.word("nd") || c.word("rd") || c.word("th")
			marks[i] = c.take("-/., ")
			c.spaces()
		}
	}
	a, b := part[0], part[1]
	switch {
	case named < 0 && (marks[0] != marks[1] || marks[0] < '-'), digits[1] > 2:
		return 0, 0, 0, ErrDate
	case digits[0] == 4 && digits[2] <= 2:
		return a, b, part[2], nil
	case digits[0] <= 2 && digits[2] == 2:
		return 0, 0, 0, ErrShortYear
	case digits[0] > 2 || digits[2] != 4:
		return 0, 0, 0, ErrDate
	case named >= 0:
		order = [...]Order{MonthFirst, DayFirst}[named]
	case order != Unknown:
	case a > 12 || a == b:
		order = DayFirst
	case b > 12:
		order = MonthFirst
	default:
		return 0, 0, 0, ErrAmbiguous
	}
	if order == DayFirst {
		a, b = b, a
	}
	return part[2], a, b, nil
}

// number reads digits. The value means nothing beyond 18 of them.
func (c *cursor) number() (value, digits int) {
	s := *c
	for digits < len(s) && s[digits]-'0' <= 9 {
		value = value*10 + int(s[digits]-'0')
		digits++
	}
	*c = s[digits:]
	return value, digits
}

func (c *cursor) fraction() {
	if c.take(".,") != 0 {
		c.number()
	}
}

// take reads one byte of the set, or returns 0.
func (c *cursor) take(set string) byte {
	s := *c
	if s == "" || strings.IndexByte(set, s[0]) < 0 {
		return 0
	}
	*c = s[1:]
	return s[0]
}

// spaces also skips the no-break spaces that some locales put before AM.
func (c *cursor) spaces() {
	for c.take(" ") != 0 || c.word("\u202f") || c.word("\u00a0") {
		continue
	}
}

func (c *cursor) word(w string) bool {
	s := *c
	if len(s) < len(w) || !strings.EqualFold(string(s[:len(w)]), w) {
		return false
	}
	*c = s[len(w):]
	return true
}

// name reads a name, or three or more of its first letters, and returns its
// place from 1.
func (c *cursor) name(names []string) int {
	s, n := *c, 0
	for n < len(s) && s[n]|0x20-'a' < 26 {
		n++
	}
	if n < 3 {
		return 0
	}
	for i, name := range names {
		if n <= len(name) && c.word(name[:n]) {
			return i + 1
		}
	}
	return 0
}

// zone reports whether nothing but a zone suffix is left, and notes that in t.
func (c *cursor) zone(t *Stamp) bool {
	c.spaces()
	if *c == "" {
		return true
	}
	named := c.word("z") || c.word("utc") || c.word("gmt")
	if sign := c.take("+-"); sign != 0 {
		hours, n := c.number()
		minutes := 0
		if n == 4 {
			hours, minutes = hours/100, hours%100
		} else if n != 2 && (n != 1 || !named) {
			return false
		} else if c.take(":") != 0 {
			if minutes, n = c.number(); n != 2 {
				return false
			}
		}
		if hours > 14 || minutes > 59 {
			return false
		}
		if t.Offset = hours*3600 + minutes*60; sign == '-' {
			t.Offset = -t.Offset
		}
		c.spaces()
		c.word("utc")
	}
	t.Zoned = true
	return *c == ""
}
