// Package series holds the shapes in which readings travel between the
// readers, the pack format and the factored forecast.
package series

import (
	"fmt"
	"iter"
	"math"

	"github.com/geokern/geokern/internal/base/calendar"
	"github.com/geokern/geokern/internal/base/pages"
)

// Limits on what an archive may hold.
const (
	MaxSites     = 1 << 24
	MaxQualities = 256 // distinct quality codes, the empty one included
	MaxValue     = 1e9 // in either direction
	MaxElevation = 1e5 // metres, in either direction
)

// A Site is a station at one position. A station that moved has several.
type Site struct {
	ID, Name  string  // either may be empty
	Lat, Lon  float64 // degrees
	Elevation float64 // metres, or NaN
	Station   int32   // the same for all sites of a station

	Count             int64 // readings; 0 for a listed station that has none
	FirstDay, LastDay int32 // of those readings
}

// Cover counts n more readings that lie from the first to the last day.
func (s *Site) Cover(n int64, first, last int32) {
	if s.Count == 0 {
		s.FirstDay, s.LastDay = first, last
	}
	s.Count, s.FirstDay, s.LastDay = s.Count+n, min(s.FirstDay, first), max(s.LastDay, last)
}

// Fault returns why a site cannot be, as a cause to count by and a message.
func (s *Site) Fault() (cause, message string) {
	switch {
	case !(math.Abs(s.Lat) <= 90):
		return "latitude out of range", fmt.Sprintf("latitude %v is out of range; are the columns swapped?", s.Lat)
	case !(s.Lon >= -180 && s.Lon <= 360):
		return "longitude out of range", fmt.Sprintf("longitude %v is out of range; it must be in degrees", s.Lon)
	case math.Abs(s.Elevation) > MaxElevation:
		return "elevation out of range", fmt.Sprintf("elevation %v is out of range; it must be in metres", s.Elevation)
	}
	return "", ""
}

// A Clock is the offset from UTC that a reading's time stated: 0 if none, and else 1441 + the minutes ahead.
type Clock int16

// ClockAt returns the clock that is so many seconds ahead of UTC.
func ClockAt(seconds int64) Clock { return Clock(1441 + seconds/60) }

// MayBe reports whether the same time on both clocks may be the same instant.
func (c Clock) MayBe(other Clock) bool { return c == other || c == 0 || other == 0 }

// A Reading is one measurement.
type Reading struct {
	Site    int32
	Quality uint8   // number of the code; 0 is none
	Time    int64   // seconds since 1970
	Value   float64 // in the unit of its Variable
}

// A Batch holds readings as runs that share a site, a time of day and a quality.
type Batch struct {
	// A value for each run. If End is nil, each run is one reading. If not, run
	// r ends before reading End[r], and its days never fall.
	Site, Second []int32
	Quality      []uint8
	End          []int32

	// A value for each reading.
	Day   []int32
	Value []float64

	// Bounds that every reading keeps. They need not be reached.
	FirstDay, LastDay int32
	Sites             int // above every site's number

	Worker int // for scratch space that needs no lock
	Input  int // rises with the file's place among the inputs
	Block  int // number among the blocks that a scan may skip, or -1
}

// Len is the number of readings.
func (b *Batch) Len() int { return len(b.Value) }

// Run returns the first reading of a run, and the one after its last.
func (b *Batch) Run(r int) (from, to int) {
	switch {
	case b.End == nil:
		return r, r + 1
	case r == 0:
		return 0, int(b.End[0])
	}
	return int(b.End[r-1]), int(b.End[r])
}

// All yields the readings in order.
func (b *Batch) All() iter.Seq[Reading] {
	return func(yield func(Reading) bool) {
		for r, site := range b.Site {
			second, quality := int64(b.Second[r]), b.Quality[r]
			for i, end := b.Run(r); i < end; i++ {
				if !yield(Reading{site, quality, int64(b.Day[i])*calendar.SecondsPerDay + second, b.Value[i]}) {
					return
				}
			}
		}
	}
}

// Resize sets the lengths of all columns but End, and keeps their content if
// they have room.
func (b *Batch) Resize(runs, readings int) {
	b.Site, b.Second, b.Quality = Sized(b.Site, runs), Sized(b.Second, runs), Sized(b.Quality, runs)
	b.Day, b.Value = Sized(b.Day, readings), Sized(b.Value, readings)
}

// Sized returns a slice of length n, which is s if that has room.
func Sized[T any](s []T, n int) []T {
	if cap(s) < n {
		return pages.Make[T](n + n/8)[:n]
	}
	return s[:n]
}

// Clone returns a copy that shares no memory with b.
func (b *Batch) Clone() *Batch {
	c := *b
	c.Site, c.Second, c.Quality, c.End = exact(b.Site), exact(b.Second), exact(b.Quality), exact(b.End)
	c.Day, c.Value = exact(b.Day), exact(b.Value)
	return &c
}

func exact[T any](s []T) []T {
	if s == nil {
		return nil
	}
	c := make([]T, len(s))
	copy(c, s)
	return c
}
