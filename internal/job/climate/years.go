package climate

import (
	"fmt"
	"strconv"
	"strings"

	"github.com/geokern/geokern/internal/base/lazy"
	"github.com/geokern/geokern/internal/base/words"
)

// Years is a span of calendar years, both ends included.
type Years struct{ First, Last int }

func (y Years) has(year int) bool { return y.First <= year && year <= y.Last }

func (y Years) count() int { return y.Last - y.First + 1 }

func (y Years) String() string {
	if y.First == y.Last {
		return strconv.Itoa(y.First)
	}
	return fmt.Sprintf("%d-%d", y.First, y.Last)
}

// Base says what an anomaly of zero means: the mean of some years, or the
// curve's lowest year.
type Base struct {
	Years  Years
	Lowest bool
}

// DefaultBase is NASA's base period.
var DefaultBase = Base{Years: Years{1951, 1980}}

var basePattern = lazy.MustCompile(`^(\d{4})(?:\s*(?:-|–|\.\.|:)\s*(\d{4}))?$`)

// ParseBase reads "1961-1990", a single year, or "min".
func ParseBase(text string) (Base, error) {
	text = strings.TrimSpace(text)
	if strings.EqualFold(text, "min") {
		return Base{Lowest: true}, nil
	}
	m := basePattern.FindStringSubmatch(text)
	if m == nil {
		return Base{}, fmt.Errorf("%q is not a span of years such as 1961-1990, or min", text)
	}
	first, _ := strconv.Atoi(m[1])
	last := first
	if m[2] != "" {
		last, _ = strconv.Atoi(m[2])
	}
	if last < first {
		return Base{}, fmt.Errorf("%q ends before it starts", text)
	}
	return Base{Years: Years{first, last}}, nil
}

func (b Base) String() string {
	if b.Lowest {
		return "the lowest year"
	}
	return b.Years.String()
}

// listYears writes ascending years as runs: "1880-1883, 1901".
func listYears(years []int) string {
	var runs []string
	for len(years) > 0 {
		n := 1
		for n < len(years) && years[n] == years[0]+n {
			n++
		}
		runs = append(runs, Years{years[0], years[n-1]}.String())
		years = years[n:]
	}
	return words.FirstFew(runs, 8)
}
