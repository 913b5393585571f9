package readings

import (
	"cmp"
	"fmt"

	"github.com/geokern/geokern/internal/base/series"
	"github.com/geokern/geokern/internal/base/words"
)

// Air temperatures on record lie within these, in °C.
const coldest, hottest = -90, 60

// mostStations is more than one service has.
const mostStations = 10_000

// evidence sums up a file's values as they are written.
type evidence struct {
	count, implausible int64
	beyondFahrenheit   int64 // of the implausible
	sum                float64
	firstDay, lastDay  int32
	mark               float64 // the first value of another variable that looks like a mark for a missing one
}

func (e *evidence) merge(other evidence) {
	if e.count == 0 {
		*e = other
	} else if other.count > 0 {
		e.count, e.implausible, e.sum = e.count+other.count, e.implausible+other.implausible, e.sum+other.sum
		e.beyondFahrenheit, e.mark = e.beyondFahrenheit+other.beyondFahrenheit, cmp.Or(e.mark, other.mark)
		e.firstDay, e.lastDay = min(e.firstDay, other.firstDay), max(e.lastDay, other.lastDay)
	}
}

// doubt says why the values do not seem to be in these units, if they do not.
func (e *evidence) doubt(u Units, timing series.Timing) string {
	mean := e.sum / float64(e.count)
	likely := u
	switch {
	case u == Tenths:
	case mean > 200 && mean < 330:
		likely = Kelvin
	case u == Celsius && e.beyondFahrenheit*20 > e.count && mean > -500 && mean <= 200:
		return fmt.Sprintf("the values, with a mean of %.1f, were read as °C but look like tenths of a degree; if so, add --units tenths", mean)
	// So many values of one moment are a satellite's, and the ground gets hotter than the air.
	case u == Celsius && timing == series.Timeless && e.count > mostStations && e.implausible == 0:
	// No place has a mean of 38 °C for long, and hot days in °F pass 60.
	case u != Fahrenheit && mean < 110 && (mean > 38 || u == Celsius && mean > 25 && e.implausible*100 > e.count):
		likely = Fahrenheit
	// Only polar stations stay under 20 °F through most of a year.
	case u == Kelvin && mean < 38, u == Fahrenheit && mean < 20 && e.lastDay-e.firstDay > 300:
		likely = Celsius
	}
	switch {
	case likely != u:
		return fmt.Sprintf("the values, with a mean of %.1f, were read as %s but look like %s; if so, add --units %s", mean, u.symbol(), likely.symbol(), likely)
	case e.implausible > 0:
		return fmt.Sprintf("%s outside %d to %d °C, and used as given; check --units and the marks for missing values",
			words.Plural(e.implausible, "value"), coldest, hottest)
	}
	return ""
}
