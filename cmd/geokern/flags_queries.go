package main

import (
	"errors"
	"fmt"
	"math"
	"slices"
	"strconv"
	"strings"

	"github.com/spf13/cobra"

	"github.com/geokern/geokern/internal/data/table"
	"github.com/geokern/geokern/internal/job/forecast"
)

// maxHours is one for each second of the day.
const maxHours = 86401

// hoursValue is a flag such as 6,12:30,18 or 4,6,...,24.
type hoursValue []float64

func (h *hoursValue) Type() string { return "LIST" }

func (h *hoursValue) String() string {
	if slices.Equal(*h, forecast.DayHours()) {
		return "4,6,...,24"
	}
	words := make([]string, len(*h))
	for i, hour := range *h {
		words[i] = strconv.FormatFloat(hour, 'g', -1, 64)
	}
	return strings.Join(words, ",")
}

func (h *hoursValue) Set(text string) error {
	var hours []float64
	continued := false
	for word := range strings.SplitSeq(text, ",") {
		if word = strings.TrimSpace(word); word == "..." || word == "…" {
			continued = true
			continue
		}
		hour, err := forecast.ParseHour(word)
		if err != nil {
			return err
		}
		if continued {
			if hours, err = continueHours(hours, hour); err != nil {
				return err
			}
		}
		hours, continued = append(hours, hour), false
	}
	if continued {
		return errors.New("give the last hour after the dots, as in 4,6,...,24")
	}
	*h = hours
	return nil
}

// continueHours repeats the last step up to, but without, the last hour.
func continueHours(hours []float64, last float64) ([]float64, error) {
	n := len(hours)
	if n < 2 {
		return nil, errors.New("give two hours before the dots to show the step, as in 4,6,...,24")
	}
	from, step := hours[n-1], hours[n-1]-hours[n-2]
	steps := math.Round((last - from) / step)
	if !(steps >= 1 && float64(n)+steps <= maxHours && math.Abs(from+steps*step-last) < 1e-6) {
		return nil, fmt.Errorf("steps of %.6g from %g do not come to %g within %d hours", step, from, last, maxHours)
	}
	for i := 1.0; i < steps; i++ {
		hours = append(hours, math.Round((from+i*step)*3600)/3600)
	}
	return hours, nil
}

// queryFlags say where and when to forecast: at one place, for the rows of a
// file, or over a map.
type queryFlags struct {
	cmd                 *cobra.Command
	lat, lon, elevation float64
	dates               dateSpanValue
	hours               hoursValue

	path      string
	byteRange table.ByteRange

	box          boxValue
	cell, maskKm float64
	area         forecast.Map
}

// addPlaceFlags adds the flags for one place.
func addPlaceFlags(cmd *cobra.Command, hours ...float64) *queryFlags {
	q := &queryFlags{cmd: cmd, hours: hours}
	cmd.Flags().Float64Var(&q.lat, "lat", 0, "latitude of the place, in `DEGREES` north")
	cmd.Flags().Float64Var(&q.lon, "lon", 0, "longitude of the place, in `DEGREES` east")
	cmd.Flags().Var(&q.dates, "date", "the `DATE`, such as 2013-07-04, or a range such as 2013-07-01..2013-07-31")
	cmd.Flags().Var(&q.hours, "hours", "hours of the day from 0 to 24, such as 14, or 6:30,12, or 0,1,...,23")
	cmd.Flags().Float64Var(&q.elevation, "elevation", 0, "height of the place in `METRES`; readings are first moved to it by --lapse")
	checkBefore(cmd, q.check)
	return q
}

// addFile adds --queries.
func (q *queryFlags) addFile() {
	q.cmd.Flags().StringVar(&q.path, "queries", "", "forecast for each row of `FILE`, with the columns lat, lon, date, hour and optionally elevation")
}

// addMap adds the flags for a map.
func (q *queryFlags) addMap() {
	q.cmd.Flags().Var(&q.box, "bbox", "make a map of this box, in degrees")
	q.cmd.Flags().Float64Var(&q.cell, "cell", 0.02, "side of the map's cells, in `DEGREES`")
	q.cmd.Flags().Float64Var(&q.maskKm, "mask-km", 0, "leave out the cells further than `KM` from every station; inf keeps all (default 3 widths)")
}

// firstGiven returns the first of the flags that is on the command line, or "".
func firstGiven(cmd *cobra.Command, names ...string) string {
	if i := slices.IndexFunc(names, cmd.Flags().Changed); i >= 0 {
		return names[i]
	}
	return ""
}

// chosen reports whether the command line asks for anything.
func (q *queryFlags) chosen() bool {
	return firstGiven(q.cmd, "lat", "lon", "date", "hours", "elevation", "queries", "bbox", "cell") != ""
}

func (q *queryFlags) check() (err error) {
	given := q.cmd.Flags().Changed
	if !given("elevation") {
		q.elevation = math.NaN()
		if given("lapse") && given("date") {
			notef(q.cmd, "note: --lapse changes nothing without --elevation")
		}
	} else if math.IsNaN(q.elevation) {
		return errors.New("--elevation is not a number")
	}
	switch {
	case given("mask-km") && !(q.maskKm > 0):
		return errors.New("--mask-km must be positive; inf masks nothing")
	case given("query-range") && !given("queries"):
		return errors.New("--query-range needs --queries")
	case !q.chosen():
		return nil
	case given("queries"):
		if other := firstGiven(q.cmd, "lat", "lon", "date", "hours", "bbox", "cell", "mask-km", "outline"); other != "" {
			return fmt.Errorf("--queries gives the places and times, so it does not go with --%s", other)
		}
		if q.path == "-" && slices.Contains(q.cmd.Flags().Args(), "-") {
			return errors.New("standard input can hold the readings or the queries, not both")
		}
	case given("bbox"):
		if other := firstGiven(q.cmd, "lat", "lon"); other != "" {
			return fmt.Errorf("--bbox makes a map, so it does not go with --%s", other)
		}
		if !given("date") || !given("hours") {
			return errors.New("a map needs --date and --hours, such as --date 2013-07-04 --hours 14")
		}
		q.area = forecast.Map{Times: q.times(), Elevation: q.elevation, MaskKm: q.maskKm}
		if q.area.Raster, err = forecast.NewRaster(q.box.west, q.box.south, q.box.east, q.box.north, q.cell); err != nil {
			return fmt.Errorf("--bbox and --cell: %w", err)
		}
	case firstGiven(q.cmd, "cell", "mask-km", "outline") != "":
		return fmt.Errorf("--%s belongs to a map; add --bbox", firstGiven(q.cmd, "cell", "mask-km", "outline"))
	case !given("lat") || !given("lon") || !given("date"):
		return q.missing()
	}
	return forecast.CheckPlace(q.lat, q.lon, q.elevation)
}

func (q *queryFlags) missing() error {
	ways := []string{"--lat, --lon and --date"}
	if q.cmd.Flags().Lookup("queries") != nil {
		ways = append(ways, "--queries FILE")
	}
	if q.cmd.Flags().Lookup("bbox") != nil {
		ways = append(ways, "--bbox, --date and --hours")
	}
	return usagef("say where and when, with %s", strings.Join(ways, ", or with "))
}

func (q *queryFlags) times() forecast.Times {
	return forecast.Times{First: int(q.dates.first), Last: int(q.dates.last), Hours: q.hours}
}

// queries returns a forecast.Place, a *forecast.QueryFile or a forecast.Map.
func (q *queryFlags) queries(options table.Options) (forecast.Queries, error) {
	switch {
	case !q.chosen():
		return nil, q.missing()
	case q.cmd.Flags().Changed("queries"):
		options.Range = q.byteRange
		return &forecast.QueryFile{Path: q.path, Options: options, Elevation: q.elevation}, nil
	case q.box.given:
		return q.area, nil
	}
	return forecast.Place{Lat: q.lat, Lon: q.lon, Elevation: q.elevation, Times: q.times()}, nil
}
