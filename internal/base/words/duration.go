package words

import "time"

// Duration gives "90 minutes", "1 hour" or "2 days", in the largest unit that divides it.
func Duration(d time.Duration) string {
	for _, unit := range []struct {
		length time.Duration
		name   string
	}{{24 * time.Hour, "day"}, {time.Hour, "hour"}, {time.Minute, "minute"}, {time.Second, "second"}} {
		if d%unit.length == 0 {
			return Plural(int64(d/unit.length), unit.name)
		}
	}
	return d.String()
}
