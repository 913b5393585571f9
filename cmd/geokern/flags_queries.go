package main

import (
	"errors"
	"fmt"
	"math"
	"slices"
	"strings"

	"github.com/spf13/cobra"

	"github.com/geokern/geokern"
	"github.com/geokern/geokern/internal/job/forecast"
)

// maxHours is one for each second of the day.
const maxHours = 86401

// hoursValue is a flag such as 6,12:30,18 or 4,6,...,24.
type hoursValue []float64

func (h *hoursValue) Type() string { return "LIST" }

func (h *hoursValue) String() string {
	return strings.ReplaceAll(strings.Trim(fmt.Sprint(*h), "[]"), " ", ",")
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

// firstGiven returns the first of the flags that is on the command line, or "".
func firstGiven(cmd *cobra.Command, names ...string) string {
	if i := slices.IndexFunc(names, cmd.Flags().Changed); i >= 0 {
		return names[i]
	}
	return ""
}

// bindPlace adds the flags for one place and, unless the command explains one forecast, --queries.
func bindPlace(cmd *cobra.Command, p *geokern.Places) {
	flags := cmd.Flags()
	flags.Float64Var(&p.Lat, "lat", 0, "latitude of the place, in `DEGREES` north")
	flags.Float64Var(&p.Lon, "lon", 0, "longitude of the place, in `DEGREES` east")
	flags.StringVar(&p.Date, "date", "", "the `DATE`, such as 2013-07-04, or a range such as 2013-07-01..2013-07-31")
	flags.Var((*hoursValue)(&p.Hours), "hours", "hours of the day from 0 to 24, such as 14, or 6:30,12, or 0,1,...,23 (default 4,6,...,24)")
	flags.Float64Var(ifGiven(cmd, "elevation", &p.Elevation), "elevation", 0, "height of the place in `METRES`; readings are first moved to it by --lapse")
	flags.StringVar(&p.ElevationRaster, "elevation-raster", "", "take each place's height from this GeoTIFF `FILE`; --elevation then fills its gaps")
	if cmd.Name() != "explain" {
		flags.StringVar(&p.Queries, "queries", "", "forecast for each row of `FILE`, with the columns lat, lon, date, hour and optionally elevation")
	}
	checkBefore(cmd, func() error {
		given := flags.Changed
		if given("lapse") && given("date") && firstGiven(cmd, "elevation", "elevation-raster") == "" {
			notef(cmd, "note: --lapse changes nothing without --elevation")
		}
		// The options cannot tell a latitude of 0 from none.
		if firstGiven(cmd, "queries", "bbox", "cell") == "" && firstGiven(cmd, "lat", "lon", "date") != "" && (!given("lat") || !given("lon")) {
			return errors.New("say where and when, with --lat, --lon and --date")
		}
		return nil
	})
}
