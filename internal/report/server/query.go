package server

import (
	"fmt"
	"maps"
	"net/http"
	"net/url"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/geokern/geokern/internal/base/calendar"
	"github.com/geokern/geokern/internal/base/words"
	"github.com/geokern/geokern/internal/job/forecast"
	"github.com/geokern/geokern/internal/report/output"
)

// query reads a request's parameters, and keeps the first fault for end to return.
type query struct {
	given map[string][]string
	known []string
	fault error
}

// newQuery splits the text itself, since url.ParseQuery does not say which parameter is malformed.
func newQuery(r *http.Request) *query {
	q := &query{given: map[string][]string{}}
	for pair := range strings.SplitSeq(r.URL.RawQuery, "&") {
		name, escaped, _ := strings.Cut(pair, "=")
		if plain, err := url.QueryUnescape(name); err == nil {
			name = plain
		}
		value, err := url.QueryUnescape(escaped)
		if err != nil {
			q.fail(name, "has a malformed %% escape")
		}
		if pair != "" {
			q.given[name] = append(q.given[name], strings.TrimSpace(value))
		}
	}
	return q
}

func (q *query) fail(name, format string, args ...any) {
	if name = fmt.Sprintf("%.40s", name); q.fault == nil {
		q.fault = &problem{http.StatusBadRequest, name + " " + fmt.Sprintf(format, args...), name}
	}
}

// end refuses the parameters that nothing asked for, so that a mistyped one is not silently a default.
func (q *query) end() error {
	for _, name := range slices.Sorted(maps.Keys(q.given)) {
		if !slices.Contains(q.known, name) && name != "_" { // jQuery adds _ to get past caches
			q.fail(name, "is not a parameter here; use %s", words.Or(q.known))
		}
	}
	return q.fault
}

func (q *query) has(name string) bool {
	if !slices.Contains(q.known, name) {
		q.known = append(q.known, name)
	}
	return len(q.given[name]) > 0
}

// read hands a required parameter to parse, which says whether it is what was wanted.
func (q *query) read(name string, parse func(string) bool, wanted string, args ...any) {
	switch texts := q.given[name]; {
	case !q.has(name):
		q.fail(name, "is missing; give %s", fmt.Sprintf(wanted, args...))
	case len(texts) > 1:
		q.fail(name, "is given %d times", len(texts))
	case !parse(texts[0]):
		q.fail(name, "is %.40q; give %s", texts[0], fmt.Sprintf(wanted, args...))
	}
}

func parseNumber(text string, least, most float64) (float64, bool) {
	x, err := strconv.ParseFloat(text, 64)
	return x, err == nil && x >= least && x <= most
}

func (q *query) number(name, what string, least, most float64) (x float64) {
	q.read(name, func(text string) (ok bool) {
		x, ok = parseNumber(text, least, most)
		return ok
	}, "%s from %g to %g", what, least, most)
	return x
}

func (q *query) integer(name, what string, least, most int) (n int) {
	q.read(name, func(text string) bool {
		var err error
		n, err = strconv.Atoi(text)
		return err == nil && n >= least && n <= most
	}, "%s, a whole number from %d to %d", what, least, most)
	return n
}

func (q *query) date(name string) (date string) {
	q.read(name, func(text string) bool {
		_, err := calendar.ParseDate(text, calendar.Unknown)
		date = text
		_, layoutErr := time.Parse(time.DateOnly, text)
		return err == nil && layoutErr == nil
	}, "a date such as 2013-07-04")
	return date
}

func (q *query) hours(name string, most int) (hours []float64) {
	wanted := "an hour from 0 to 24"
	if most > 1 {
		wanted = fmt.Sprintf("up to %d hours from 0 to 24, such as 6,12:30,18", most)
	}
	q.read(name, func(text string) bool {
		for word := range strings.SplitSeq(text, ",") {
			hour, err := forecast.ParseHour(word)
			if hours = append(hours, hour); err != nil || len(hours) > most {
				return false
			}
		}
		return true
	}, "%s", wanted)
	return hours
}

// format is one of the choices, by default the first.
func (q *query) format(choices ...output.Format) output.Format {
	format := choices[0]
	if q.has("format") {
		q.read("format", func(text string) bool {
			format = output.Format(strings.ToLower(text))
			return slices.Contains(choices, format)
		}, "one of %s", words.Or(choices))
	}
	return format
}
