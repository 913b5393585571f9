package calendar

import (
	"fmt"
	"math"
	"strings"
	"time"
	_ "time/tzdata" // Windows and small containers have no zone database
)

// LoadZone returns the clock with a name such as UTC, Europe/Paris or +01:00.
// The empty name gives nil.
func LoadZone(name string) (*time.Location, error) {
	if name = strings.TrimSpace(name); name == "" {
		return nil, nil
	}
	if offset, ok := ParseOffset(name); ok {
		return time.FixedZone(FormatOffset(offset), offset), nil
	}
	// A result must not depend on the machine's own zone.
	zone, err := time.LoadLocation(name)
	if err != nil || strings.HasPrefix(strings.ToLower(name), "local") {
		return nil, fmt.Errorf("%q is not a time zone such as UTC, Europe/Paris, America/New_York or +01:00", name)
	}
	return zone, nil
}

// ParseOffset returns the seconds by which Z, UTC, +02:00 or GMT-5 is ahead of UTC.
func ParseOffset(s string) (offset int, ok bool) {
	var t Stamp
	c := cursor(s)
	ok = c.zone(&t)
	return t.Offset, ok && t.Zoned
}

// FormatOffset writes seconds ahead of UTC as UTC or UTC+02:00.
func FormatOffset(offset int) string {
	if offset == 0 {
		return "UTC"
	}
	return time.Unix(0, 0).In(time.FixedZone("", offset)).Format("UTC-07:00")
}

// A Clock looks up a zone's offsets. It keeps the period of the latest, as
// times in a file follow each other.
type Clock struct {
	Zone             *time.Location
	from, to, offset int64
}

// Offset returns the seconds by which the clock is ahead of UTC at an instant.
func (c *Clock) Offset(instant int64) int64 {
	if instant < c.from || instant >= c.to {
		t := time.Unix(instant, 0).In(c.Zone)
		_, offset := t.Zone()
		start, end := t.ZoneBounds()
		c.from, c.to, c.offset = start.Unix(), end.Unix(), int64(offset)
		if end.IsZero() {
			c.to = math.MaxInt64
		}
	}
	return c.offset
}

// Instant returns when the clock shows a time: one of the two, in the hour that it shows twice.
func (c *Clock) Instant(shown int64) int64 { return shown - c.Offset(shown-c.Offset(shown)) }
