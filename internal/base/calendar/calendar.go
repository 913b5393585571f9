// Package calendar counts days and seconds from 1970-01-01 in the Gregorian
// calendar. A time is taken as it is written; zone.go moves it to another clock.
package calendar

import "time"

// SecondsPerDay ignores leap seconds.
const SecondsPerDay = 86400

// FirstDay and LastDay bound the dates that can be read: the years 1 to 9999.
const (
	FirstDay = -719162
	LastDay  = 2932896
)

// Days returns the day number of a valid date.
func Days(year, month, day int) int64 {
	// Years start in March here, which puts the leap day last. The 400 keeps
	// the divisions away from negative numbers.
	y, m := year+400, month-3
	if m < 0 {
		y, m = y-1, m+12
	}
	return int64(365*y+y/4-y/100+y/400+(153*m+2)/5+day) - 719469 - 146097
}

// Civil is the inverse of Days.
func Civil(days int64) (year, month, day int) {
	y, m, d := time.Unix(days*SecondsPerDay, 0).UTC().Date()
	return y, int(m), d
}

// DaysInMonth returns the length of a month, 1 to 12.
func DaysInMonth(year, month int) int {
	if month != 2 {
		return 30 + (month+month>>3)&1
	}
	if year%4 == 0 && (year%100 != 0 || year%400 == 0) {
		return 29
	}
	return 28
}

// Valid reports whether the date exists and lies in the years 1 to 9999.
func Valid(year, month, day int) bool {
	return year >= 1 && year <= 9999 && month >= 1 && month <= 12 && day >= 1 && day <= DaysInMonth(year, month)
}

// Weekday returns 1 for Monday up to 7 for Sunday.
func Weekday(days int64) int {
	return int((days%7+10)%7) + 1
}

// Split divides seconds since 1970 into the day and the second of that day.
func Split(seconds int64) (days, second int64) {
	days, second = seconds/SecondsPerDay, seconds%SecondsPerDay
	if second < 0 {
		return days - 1, second + SecondsPerDay
	}
	return days, second
}

// FormatDate writes a day as 2013-07-04.
func FormatDate(days int64) string {
	return time.Unix(days*SecondsPerDay, 0).UTC().Format(time.DateOnly)
}

// FormatTimestamp writes seconds since 1970 as 2013-07-04 14:00:00.
func FormatTimestamp(seconds int64) string {
	return time.Unix(seconds, 0).UTC().Format(time.DateTime)
}
