package calendar

import (
	"errors"
	"testing"
	"time"
)

func TestAgreesWithPackageTime(t *testing.T) {
	for day := int64(FirstDay); day <= LastDay; day += 13 {
		want := time.Unix(day*SecondsPerDay, 0).UTC()
		y, m, d := want.Year(), int(want.Month()), want.Day()
		last := time.Date(y, want.Month()+1, 0, 0, 0, 0, 0, time.UTC).Day()
		if Days(y, m, d) != day || DaysInMonth(y, m) != last || Weekday(day)%7 != int(want.Weekday()) || !Valid(y, m, d) {
			t.Fatalf("day %d, %v: Days %d, DaysInMonth %d, Weekday %d", day, want, Days(y, m, d), DaysInMonth(y, m), Weekday(day))
		}
	}
	if first, last := FormatDate(FirstDay), FormatDate(LastDay); first != "0001-01-01" || last != "9999-12-31" {
		t.Errorf("the range is %s to %s", first, last)
	}
	if day, second := Split(-1); day != -1 || second != 86399 {
		t.Errorf("Split(-1) = %d, %d", day, second)
	}
}

var spellings = map[string][]string{
	"2013-07-24 00:00:00": {
		"2013-07-24", "2013/7/24", "2013.07.24", "20130724", "24/07/2013", "7/24/2013", "24.7.2013", "24. 7. 2013", "24-Jul-2013", "24JUL2013",
		"July 24, 2013", "Wed, 24 Jul 2013", "24th July 2013", "2013-07-24Z", "2013-07-24 12:00 AM", "2013-07-23 24:00:00", " 2013-07-24 ",
	},
	"2013-07-24 14:30:00": {
		"2013-07-24 14:30", "2013-07-24T14:30:00Z", "2013-07-24 14:30:00 UTC", "2013-07-24T14:30:00.999+02:00", "2013-07-24 14:30:00-05",
		"7/24/2013 2:30:00 PM", "7/24/2013, 2:30\u202fpm", "20130724T143000Z", "201307241430", "20130724143000", "1374676200", "1374676200500",
		"24.07.2013 14.30.00", "2013 Jul 24 02:30:00 PM",
	},
	"2013-07-24 14:00:00": {"2013072414", "2013-07-24 14"},
	"2015-04-04 00:00:00": {"04/04/2015"},
}

func TestSpellings(t *testing.T) {
	for want, texts := range spellings {
		for _, text := range texts {
			if got, err := ParseTimestamp(text, Unknown); err != nil || FormatTimestamp(got) != want {
				t.Errorf("%q: got %s, %v; want %s", text, FormatTimestamp(got), err, want)
			}
		}
	}
}

func TestRefusals(t *testing.T) {
	for text, want := range map[string]error{
		"": ErrDate, "41479.5": ErrSerial, "2013-07": ErrDate, "2013-07-24x": ErrDate, "1,2,2013": ErrDate, "2013-07/24": ErrDate,
		"2013-02-29": ErrNoSuchDay, "1900-02-29": ErrNoSuchDay, "2013-13-01": ErrNoSuchDay, "0000-01-01": ErrNoSuchDay,
		"03/04/2015": ErrAmbiguous, "24/07/13": ErrShortYear,
		"2013-07-24 25:00": ErrTime, "2013-07-24 24:00:01": ErrTime, "2013-07-24 10:60": ErrTime, "2013-07-24 13:00 PM": ErrTime,
		"2013-07-24 14.50": ErrTime, "2013-07-24 14:3": ErrTime, "2013-07-24 14:30:": ErrTime, "2013-07-24 14:30 tomorrow": ErrTime,
	} {
		if _, err := ParseTimestamp(text, Unknown); !errors.Is(err, want) {
			t.Errorf("%q: got %v, want %v", text, err, want)
		}
	}
}

func TestOrder(t *testing.T) {
	for name, want := range map[string]string{"dmy": "2015-04-03", "MDY": "2015-03-04"} {
		var order Order
		if err := order.Set(name); err != nil {
			t.Fatal(err)
		}
		if got, err := ParseDate("03/04/2015", order); err != nil || FormatDate(got) != want {
			t.Errorf("%s: got %s, %v", name, FormatDate(got), err)
		}
	}
	for text, want := range map[string]Order{"13/04/2015": DayFirst, "04/13/2015": MonthFirst, "03/04/2015": Unknown, "2015-04-13": Unknown} {
		if got := OrderOf(text); got != want {
			t.Errorf("OrderOf(%q) = %q, want %q", text, got, want)
		}
	}
}

func FuzzTimestamp(f *testing.F) {
	for _, texts := range spellings {
		f.Add(texts[0])
		f.Add(texts[len(texts)/2])
	}
	f.Fuzz(func(t *testing.T, text string) {
		got, err := ParseTimestamp(text, MonthFirst)
		if err == nil && (got < FirstDay*SecondsPerDay || got > (LastDay+1)*SecondsPerDay) {
			t.Fatalf("%q gave %d, outside the calendar", text, got)
		}
		for _, layout := range []string{time.DateTime, time.DateOnly, "1/2/2006 3:04:05 PM", "2 Jan 2006"} {
			if want, e := time.Parse(layout, text); e == nil && want.Year() > 0 && want.Format(layout) == text && (err != nil || got != want.Unix()) {
				t.Fatalf("%q gave %d, %v; want %d", text, got, err, want.Unix())
			}
		}
	})
}
